//! What the blocks of a pcapng file hold (draft-ietf-opsawg-pcapng). A file is one or more sections, each with
//! a byte order and interfaces of its own.

use std::borrow::Cow;

use pcap_parser::{
    EPB_MAGIC, IDB_MAGIC, Linktype, OptionCode, SHB_MAGIC, SPB_MAGIC, parse_enhancedpacketblock_be,
    parse_enhancedpacketblock_le, parse_interfacedescriptionblock_be, parse_interfacedescriptionblock_le,
    parse_simplepacketblock_be, parse_simplepacketblock_le,
};

use super::Interface;
use crate::chunk::{Origin, Side};
use crate::time::Timestamp;

const BYTE_ORDER_MAGIC: u32 = 0x1A2B_3C4D;
const OBSOLETE_PACKET_BLOCK: u32 = 2;
const FLAGS_OPTION: OptionCode = OptionCode(2);
const NAME_OPTION: OptionCode = OptionCode(2);
/// In characters. An interface's name becomes a bus's name, which every row shows.
const MAX_NAME_LEN: usize = 80;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ByteOrder {
    Little,
    Big,
}

impl ByteOrder {
    /// Of the section that starts here, if one does.
    pub fn of_section(bytes: &[u8]) -> Option<Self> {
        Self::Little.word(bytes, 0).filter(|kind| *kind == SHB_MAGIC)?;
        [Self::Little, Self::Big].into_iter().find(|order| order.word(bytes, 8) == Some(BYTE_ORDER_MAGIC))
    }

    pub fn word(self, bytes: &[u8], offset: usize) -> Option<u32> {
        let word = *bytes.get(offset..)?.first_chunk()?;
        Some(self.pick(u32::from_le_bytes(word), u32::from_be_bytes(word)))
    }

    /// The first of two 16-bit fields.
    fn half_word(self, bytes: &[u8], offset: usize) -> Option<u32> {
        self.word(bytes, offset).map(|word| self.pick(word & 0xFFFF, word >> 16))
    }

    fn pick<T>(self, little: T, big: T) -> T {
        if self == Self::Little { little } else { big }
    }
}

pub struct Packet<'a> {
    pub(super) interface: Interface<'a>,
    pub bytes: Cow<'a, [u8]>,
    pub origin: Origin,
}

pub enum Block<'a> {
    Packet(Packet<'a>),
    /// It is damaged, or its interface is not known. It still has a number.
    UnreadablePacket,
    Unreadable,
    Other,
}

pub struct Section {
    pub order: ByteOrder,
    /// Another major version may lay its blocks out in any way.
    is_readable: bool,
    /// Packets name them by position, so a damaged one keeps its place.
    interfaces: Vec<Option<InterfaceDescription>>,
    /// How many interfaces the sections before this one have.
    earlier_interfaces: u32,
}

impl Section {
    /// The section whose header `bytes` start with.
    pub fn starting(bytes: &[u8]) -> Option<Self> {
        let order = ByteOrder::of_section(bytes)?;
        Some(Self {
            order,
            is_readable: order.half_word(bytes, 12) == Some(1),
            interfaces: Vec::new(),
            earlier_interfaces: 0,
        })
    }

    /// Takes one whole block.
    pub fn read<'a>(&'a mut self, block: &'a [u8]) -> Block<'a> {
        if let Some(next) = Self::starting(block) {
            *self = Self { earlier_interfaces: self.earlier_interfaces + self.interfaces.len() as u32, ..next };
        }
        let packet = match self.order.word(block, 0) {
            _ if !self.is_readable => return Block::Unreadable,
            Some(IDB_MAGIC) => {
                let interface = InterfaceDescription::read(block, self.order);
                let block = if interface.is_some() { Block::Other } else { Block::Unreadable };
                self.interfaces.push(interface);
                return block;
            }
            Some(EPB_MAGIC) => self.enhanced_packet(block),
            Some(SPB_MAGIC) => self.simple_packet(block),
            Some(OBSOLETE_PACKET_BLOCK) => self.obsolete_packet(block),
            _ => return Block::Other,
        };
        packet.map_or(Block::UnreadablePacket, Block::Packet)
    }

    /// An interface's id holds only within its section.
    fn interface(&self, id: u32) -> Option<(Interface<'_>, &InterfaceDescription)> {
        let description = self.interfaces.get(id as usize)?.as_ref()?;
        let number = self.earlier_interfaces + id;
        Some((Interface { link: description.link, number, name: &description.name }, description))
    }

    fn enhanced_packet<'a>(&'a self, block: &'a [u8]) -> Option<Packet<'a>> {
        let (_, packet) = match self.order {
            ByteOrder::Little => parse_enhancedpacketblock_le(block).ok()?,
            ByteOrder::Big => parse_enhancedpacketblock_be(block).ok()?,
        };
        let (interface, description) = self.interface(packet.if_id)?;
        let time = description.time(u64::from(packet.ts_high) << 32 | u64::from(packet.ts_low));
        let flags = packet.options.iter().find(|option| option.code == FLAGS_OPTION);
        let side = match flags.and_then(|option| self.order.word(&option.value, 0)).map(|flags| flags & 0b11) {
            Some(1) => Side::Received,
            Some(2) => Side::Sent,
            _ => Side::Unknown,
        };
        let origin = Origin { time, side, ..Origin::default() };
        Some(Packet { interface, bytes: unpadded(packet.data, packet.caplen), origin })
    }

    fn simple_packet<'a>(&'a self, block: &'a [u8]) -> Option<Packet<'a>> {
        let (_, packet) = match self.order {
            ByteOrder::Little => parse_simplepacketblock_le(block).ok()?,
            ByteOrder::Big => parse_simplepacketblock_be(block).ok()?,
        };
        let (interface, description) = self.interface(0)?;
        let bytes = unpadded(packet.data, packet.origlen.min(description.longest_packet));
        Some(Packet { interface, bytes, origin: Origin::default() })
    }

    /// pcap-parser does not know this block. It is an enhanced one but for its type, and for a count of
    /// drops that takes half of the interface's field.
    fn obsolete_packet(&self, block: &[u8]) -> Option<Packet<'_>> {
        let head = [EPB_MAGIC, self.order.word(block, 4)?, self.order.half_word(block, 8)?];
        let head = head.map(|word| self.order.pick(word.to_le_bytes(), word.to_be_bytes()));
        let enhanced = [head.as_flattened(), block.get(size_of_val(&head)..)?].concat();
        let Packet { bytes, origin, .. } = self.enhanced_packet(&enhanced)?;
        let (interface, _) = self.interface(self.order.half_word(block, 8)?)?;
        Some(Packet { interface, bytes: bytes.into_owned().into(), origin })
    }
}

fn unpadded(data: &[u8], len: u32) -> Cow<'_, [u8]> {
    data.get(..len as usize).unwrap_or(data).into()
}

struct InterfaceDescription {
    link: Linktype,
    name: String,
    longest_packet: u32,
    ticks_per_second: u64,
    offset_seconds: i64,
}

impl InterfaceDescription {
    /// pcap-parser refuses every binary resolution, and reads the offset as little-endian in any file.
    fn read(block: &[u8], order: ByteOrder) -> Option<Self> {
        let (_, block) = match order {
            ByteOrder::Little => parse_interfacedescriptionblock_le(block).ok()?,
            ByteOrder::Big => parse_interfacedescriptionblock_be(block).ok()?,
        };
        let base: u64 = if block.if_tsresol & 0x80 == 0 { 10 } else { 2 };
        let name = block.options.iter().find(|option| option.code == NAME_OPTION);
        let name = String::from_utf8_lossy(name.and_then(|option| option.as_bytes().ok()).unwrap_or_default());
        // A `=` would end the name in `--map BUS/UNIT=ID`.
        let is_kept = |character: &char| !character.is_control() && *character != '=';
        Some(Self {
            link: block.linktype,
            name: name.trim().chars().filter(is_kept).take(MAX_NAME_LEN).collect(),
            longest_packet: if block.snaplen == 0 { u32::MAX } else { block.snaplen },
            ticks_per_second: base.saturating_pow(u32::from(block.if_tsresol & 0x7F)),
            offset_seconds: order.pick(block.if_tsoffset, block.if_tsoffset.swap_bytes()),
        })
    }

    fn time(&self, ticks: u64) -> Option<Timestamp> {
        let per_second = i128::from(Timestamp::NANOS_PER_SECOND);
        let nanos = i128::from(ticks) * per_second / i128::from(self.ticks_per_second);
        (nanos + i128::from(self.offset_seconds) * per_second).try_into().ok().map(Timestamp)
    }
}

#[cfg(test)]
mod tests {
    use super::ByteOrder::{self, Big, Little};
    use crate::chunk::Side;
    use crate::hex::bytes;
    use crate::input::tests::{analyse, read};

    const REQUEST: &str = "010300000001840A";
    const REPLY: &str = "0103020007F986";
    /// The first of the user link types, which hold serial frames.
    const SERIAL: u16 = 147;
    const WIRELESS: u16 = 105;

    fn words(order: ByteOrder, words: &[u32]) -> Vec<u8> {
        words.iter().flat_map(|word| order.pick(word.to_le_bytes(), word.to_be_bytes())).collect()
    }

    fn halves(order: ByteOrder, halves: [u16; 2]) -> Vec<u8> {
        halves.iter().flat_map(|half| order.pick(half.to_le_bytes(), half.to_be_bytes())).collect()
    }

    /// Each part is padded.
    fn block(order: ByteOrder, kind: u32, parts: &[Vec<u8>]) -> Vec<u8> {
        let padded = |part: &Vec<u8>| [part.clone(), vec![0; part.len().wrapping_neg() % 4]].concat();
        let body: Vec<u8> = parts.iter().flat_map(padded).collect();
        let len = body.len() as u32 + 12;
        [words(order, &[kind, len]), body, words(order, &[len])].concat()
    }

    fn section(order: ByteOrder, major: u16) -> Vec<u8> {
        block(order, 0x0A0D_0D0A, &[words(order, &[0x1A2B_3C4D]), halves(order, [major, 0]), vec![0xFF; 8]])
    }

    fn interface(order: ByteOrder, link: u16, snap_len: u32) -> Vec<u8> {
        block(order, 1, &[halves(order, [link, 0]), words(order, &[snap_len])])
    }

    fn packet(order: ByteOrder, interface: u32, frame: &str) -> Vec<u8> {
        let len = frame.len() as u32 / 2;
        block(order, 6, &[words(order, &[interface, 0, 0, len, len]), bytes(frame)])
    }

    #[test]
    fn an_obsolete_packet_block_has_its_interface_time_and_direction() {
        for order in [Little, Big] {
            let (drops, inbound) = (9, [halves(order, [2, 4]), words(order, &[1])].concat());
            let parts = [halves(order, [1, drops]), words(order, &[0, 1_500_000, 7, 7]), bytes(REPLY), inbound];
            let interfaces = [interface(order, WIRELESS, 0), interface(order, SERIAL, 0)].concat();
            let (analysis, _) = analyse(&[section(order, 1), interfaces, block(order, 2, &parts)].concat(), 5);
            let rows = analysis.capture().entries();
            let rows = rows.map(|row| (row.adu().bytes.to_vec(), row.time().unwrap().seconds(), row.side()));
            assert_eq!(rows.collect::<Vec<_>>(), [(bytes(REPLY), 1.5, Side::Received)]);
        }
    }

    #[test]
    fn the_padding_of_a_shortened_simple_packet_is_not_traffic() {
        let shortened = block(Little, 3, &[words(Little, &[20]), bytes(REPLY)]);
        assert_eq!(read(&[section(Little, 1), interface(Little, SERIAL, 7), shortened].concat()).0, [REPLY]);
    }

    #[test]
    fn each_section_has_its_own_byte_order_and_interfaces() {
        let first = [section(Big, 1), interface(Big, WIRELESS, 0), interface(Big, SERIAL, 0), packet(Big, 1, REQUEST)];
        let second = [section(Little, 1), interface(Little, SERIAL, 0), packet(Little, 0, REPLY)];
        let (rows, summary) = read(&[first.concat(), second.concat()].concat());
        assert_eq!((rows, summary.remarks), (vec![REQUEST.to_owned(), REPLY.to_owned()], vec![]));
    }

    #[test]
    fn each_serial_interface_of_each_section_is_a_bus_of_its_own() {
        let named = |name: &str| {
            let option = [halves(Little, [2, name.len() as u16]), name.as_bytes().to_vec()].concat();
            block(Little, 1, &[halves(Little, [SERIAL, 0]), words(Little, &[0]), option])
        };
        let one_section =
            [named("COM3"), interface(Little, SERIAL, 0), packet(Little, 0, REQUEST), packet(Little, 1, REPLY)];
        let one_section = [section(Little, 1), one_section.concat()].concat();
        let (analysis, _) = analyse(&one_section.repeat(2), 5);
        let rows: Vec<_> = analysis.capture().entries().map(|row| (row.bus_name(), row.partner().is_some())).collect();
        assert_eq!(rows, [("COM3", false), ("interface-1", false), ("COM3-2", false), ("interface-3", false)]);
    }

    #[test]
    fn a_section_of_another_major_version_is_left_out() {
        let with = |major, frame| [section(Little, major), interface(Little, SERIAL, 0), packet(Little, 0, frame)];
        let (rows, summary) = read(&[with(2, REQUEST).concat(), with(1, REPLY).concat()].concat());
        assert_eq!(rows, [REPLY]);
        assert_eq!(summary.remarks, ["Left out: 3 blocks that could not be read."]);
    }

    #[test]
    fn a_damaged_interface_or_packet_does_not_renumber_the_later_ones() {
        let interfaces = [block(Little, 1, &[]), interface(Little, SERIAL, 0)].concat();
        let packets = [packet(Little, 0, REQUEST), block(Little, 6, &[]), packet(Little, 1, REPLY)].concat();
        let (analysis, summary) = analyse(&[section(Little, 1), interfaces, packets].concat(), 5);
        let rows = analysis.capture().entries().map(|row| (row.adu().bytes.to_vec(), row.place().first));
        assert_eq!(rows.collect::<Vec<_>>(), [(bytes(REPLY), 3)]);
        assert_eq!(summary.remarks, ["Left out: 3 blocks that could not be read."]);
    }
}
