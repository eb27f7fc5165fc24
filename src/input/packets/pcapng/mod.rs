//! Reads the blocks of a pcapng file (draft-ietf-opsawg-pcapng). A file has one or more sections, each with its own
//! byte order and interfaces.

#[cfg(test)]
mod tests;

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
/// The most characters of an interface's name that are kept. It becomes a bus's name, which every row shows.
const MAX_NAME_LEN: usize = 80;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ByteOrder {
    Little,
    Big,
}

impl ByteOrder {
    /// Returns the byte order of the section that starts here, if one does.
    pub fn of_section(bytes: &[u8]) -> Option<Self> {
        Self::Little.word(bytes, 0).filter(|kind| *kind == SHB_MAGIC)?;
        [Self::Little, Self::Big].into_iter().find(|order| order.word(bytes, 8) == Some(BYTE_ORDER_MAGIC))
    }

    pub fn word(self, bytes: &[u8], offset: usize) -> Option<u32> {
        let word = *bytes.get(offset..)?.first_chunk()?;
        Some(self.pick(u32::from_le_bytes(word), u32::from_be_bytes(word)))
    }

    /// Reads the first of two 16-bit fields.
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

pub enum PcapngBlock<'a> {
    Packet(Packet<'a>),
    /// The packet is damaged, or its interface is not known. It still counts when packets are numbered.
    UnreadablePacket,
    Unreadable,
    Other,
}

pub struct PcapngSection {
    pub order: ByteOrder,
    /// It is false for another major version, whose blocks may have any layout.
    is_readable: bool,
    /// Packets refer to an interface by its position, so a damaged description stays in the list as `None`.
    interfaces: Vec<Option<InterfaceDescription>>,
    /// How many interfaces the sections before this one have.
    earlier_interfaces: u32,
}

impl PcapngSection {
    /// Returns the section whose header `bytes` start with.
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
    pub fn read<'a>(&'a mut self, block: &'a [u8]) -> PcapngBlock<'a> {
        if let Some(next) = Self::starting(block) {
            *self = Self { earlier_interfaces: self.earlier_interfaces + self.interfaces.len() as u32, ..next };
        }
        let packet = match self.order.word(block, 0) {
            _ if !self.is_readable => return PcapngBlock::Unreadable,
            Some(IDB_MAGIC) => {
                let interface = InterfaceDescription::read(block, self.order);
                let block = if interface.is_some() { PcapngBlock::Other } else { PcapngBlock::Unreadable };
                self.interfaces.push(interface);
                return block;
            }
            Some(EPB_MAGIC) => self.enhanced_packet(block),
            Some(SPB_MAGIC) => self.simple_packet(block),
            Some(OBSOLETE_PACKET_BLOCK) => self.obsolete_packet(block),
            _ => return PcapngBlock::Other,
        };
        packet.map_or(PcapngBlock::UnreadablePacket, PcapngBlock::Packet)
    }

    /// An interface's id is valid only within its section.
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
        let time = description.time((u64::from(packet.ts_high) << 32) | u64::from(packet.ts_low));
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
        let bytes = unpadded(packet.data, packet.origlen.min(description.snapshot_len));
        Some(Packet { interface, bytes, origin: Origin::default() })
    }

    /// pcap-parser does not know this block, so it is converted to an enhanced packet block. They differ only in their
    /// type, and in a count of dropped packets that takes half of the interface's field.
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
    snapshot_len: u32,
    ticks_per_second: u64,
    offset_seconds: i64,
}

impl InterfaceDescription {
    /// The time's resolution and offset are worked out here, because pcap-parser refuses binary resolutions, and reads
    /// the offset as little-endian in any file.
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
            snapshot_len: if block.snaplen == 0 { u32::MAX } else { block.snaplen },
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
