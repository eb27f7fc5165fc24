//! The pcap and pcapng file formats, read as their blocks arrive.

use pcap_parser::{
    Block, EnhancedPacketBlock, InterfaceDescriptionBlock, Linktype, OptionCode, PcapHeader, parse_block_be,
    parse_block_le, parse_pcap_frame, parse_pcap_frame_be, parse_pcap_frame_modified, parse_pcap_header,
};

use super::Packets;
use crate::input::{ChannelId, ChunkSink, Format, Origin, Place, ReadSummary, Side};
use crate::time::{Clock, Timestamp};
use crate::words::count;

/// A record that claims to be longer than this is damaged. Wireshark's limit for a packet is 256 KiB.
const LONGEST_RECORD: usize = 1 << 24;
const SECTION_START: [u8; 4] = [0x0A, 0x0D, 0x0D, 0x0A];
const BYTE_ORDER_MAGIC: u32 = 0x1A2B_3C4D;
/// pcap-parser does not read it, but the traffic in it must not go unmentioned.
const OBSOLETE_PACKET_BLOCK: usize = 2;
const FLAGS_OPTION: OptionCode = OptionCode(2);
/// The rest of a pcap header's link type field is about the frame check sequence.
const LINK_TYPE_BITS: i32 = 0xFFFF;

/// Why the next record cannot be read.
enum Halt {
    Incomplete,
    Damaged,
}

enum Layout {
    Pcap(PcapHeader),
    Pcapng { is_big_endian: bool, interfaces: Vec<Interface> },
}

#[derive(Clone, Copy)]
struct Interface {
    link: Linktype,
    ticks_per_second: u64,
    offset_seconds: i64,
}

pub struct CaptureFile {
    layout: Layout,
    packets: Packets,
    packet_count: u32,
    /// The start of a record that is not complete yet.
    unread: Vec<u8>,
    /// The number of bytes before `unread`.
    offset: u64,
    is_damaged: bool,
    skipped_blocks: u32,
}

impl CaptureFile {
    /// If a file that starts with `head` is a capture. It is then to be fed from its first byte.
    pub fn recognise(head: &[u8]) -> Option<Self> {
        let layout = match (parse_pcap_header(head), section_is_big_endian(head)) {
            (Ok((_, header)), _) => Layout::Pcap(header),
            (_, Some(is_big_endian)) => Layout::Pcapng { is_big_endian, interfaces: Vec::new() },
            _ => return None,
        };
        let packets = Packets::default();
        Some(Self {
            layout,
            packets,
            packet_count: 0,
            unread: Vec::new(),
            offset: 0,
            is_damaged: false,
            skipped_blocks: 0,
        })
    }

    pub fn feed(&mut self, bytes: &[u8], sink: &mut dyn ChunkSink) {
        if self.is_damaged {
            return;
        }
        if self.offset == 0 {
            sink.set_clock(Clock::Utc);
        }
        let mut unread = std::mem::take(&mut self.unread);
        unread.extend_from_slice(bytes);
        let mut done = 0;
        let halt = loop {
            match self.record(unread.get(done..).unwrap_or_default(), sink) {
                Ok(len) => (done, self.offset) = (done + len, self.offset + len as u64),
                Err(halt) => break halt,
            }
        };
        self.is_damaged = matches!(halt, Halt::Damaged);
        unread.drain(..done);
        self.unread = unread;
    }

    pub fn finish(self, sink: &mut dyn ChunkSink) -> ReadSummary {
        let (offset, packets) = (self.offset, count(self.packet_count, "whole packet"));
        let mut remarks = Vec::new();
        if self.is_damaged {
            remarks.push(format!("The capture is damaged at byte {offset}, after {packets}. The rest cannot be read."));
        } else if !self.unread.is_empty() {
            let end = offset + self.unread.len() as u64;
            remarks.push(format!("The capture is cut off: it ends at byte {end}, inside the record after {packets}."));
        }
        if self.skipped_blocks > 0 {
            remarks.push(format!("Left out: {} that could not be read.", count(self.skipped_blocks, "block")));
        }
        let tally = self.packets.finish(sink);
        remarks.extend(tally.remarks("packet"));
        let format = if matches!(self.layout, Layout::Pcap(_)) { Format::Pcap } else { Format::Pcapng };
        ReadSummary { format, remarks, likeness: tally.likeness(), ..ReadSummary::default() }
    }

    /// Reads the record that `bytes` start with, and returns its length.
    fn record(&mut self, bytes: &[u8], sink: &mut dyn ChunkSink) -> Result<usize, Halt> {
        let header = match &mut self.layout {
            Layout::Pcap(header) => header,
            Layout::Pcapng { is_big_endian, .. } => {
                *is_big_endian = section_is_big_endian(bytes).unwrap_or(*is_big_endian);
                let is_big_endian = *is_big_endian;
                return self.block(bytes, is_big_endian, sink);
            }
        };
        if self.offset == 0 {
            return (bytes.len() >= header.size()).then_some(header.size()).ok_or(Halt::Incomplete);
        }
        if word(bytes, 8, header.is_bigendian())? > LONGEST_RECORD {
            return Err(Halt::Damaged);
        }
        let parse = match header {
            _ if header.is_modified_format() => parse_pcap_frame_modified,
            _ if header.is_bigendian() => parse_pcap_frame_be,
            _ => parse_pcap_frame,
        };
        let (rest, record) = parse(bytes).map_err(|_| Halt::Incomplete)?;
        let nanos = i64::from(record.ts_usec) * if header.is_nanosecond_precision() { 1 } else { 1000 };
        let time = Timestamp(i64::from(record.ts_sec) * Timestamp::NANOS_PER_SECOND + nanos);
        let link = Linktype(header.network.0 & LINK_TYPE_BITS);
        self.packet(Some(link), record.data, Origin { time: Some(time), ..Origin::default() }, sink);
        Ok(bytes.len() - rest.len())
    }

    /// A block has its length at both ends, so one with a fault inside can be stepped over.
    fn block(&mut self, bytes: &[u8], is_big_endian: bool, sink: &mut dyn ChunkSink) -> Result<usize, Halt> {
        const SHORTEST: usize = 12;
        bytes.get(..SHORTEST).ok_or(Halt::Incomplete)?;
        let len = word(bytes, 4, is_big_endian)?;
        if !(SHORTEST..=LONGEST_RECORD).contains(&len) || word(bytes, len - 4, is_big_endian)? != len {
            return Err(Halt::Damaged);
        }
        let Layout::Pcapng { interfaces, .. } = &mut self.layout else { return Err(Halt::Damaged) };
        let parse = if is_big_endian { parse_block_be } else { parse_block_le };
        match parse(bytes.get(..len).unwrap_or_default()).map(|(_, block)| block) {
            Ok(Block::SectionHeader(_)) => interfaces.clear(),
            Ok(Block::InterfaceDescription(block)) => interfaces.push(Interface::new(&block, is_big_endian)),
            Ok(Block::EnhancedPacket(block)) => {
                let interface = interfaces.get(block.if_id as usize).copied();
                let time = interface
                    .and_then(|interface| interface.time(u64::from(block.ts_high) << 32 | u64::from(block.ts_low)));
                let origin = Origin {
                    time,
                    channel: ChannelId(block.if_id),
                    side: side(&block, is_big_endian),
                    ..Origin::default()
                };
                self.packet(
                    interface.map(|interface| interface.link),
                    unpadded(block.data, block.caplen),
                    origin,
                    sink,
                );
            }
            Ok(Block::SimplePacket(block)) => {
                let link = interfaces.first().map(|interface| interface.link);
                self.packet(link, unpadded(block.data, block.origlen), Origin::default(), sink);
            }
            Ok(_) if word(bytes, 0, is_big_endian)? == OBSOLETE_PACKET_BLOCK => self.skipped_blocks += 1,
            Ok(_) => {}
            Err(_) => self.skipped_blocks += 1,
        }
        Ok(len)
    }

    fn packet(&mut self, link: Option<Linktype>, bytes: &[u8], origin: Origin, sink: &mut dyn ChunkSink) {
        self.packet_count += 1;
        match link {
            Some(link) => {
                self.packets.packet(link, bytes, Origin { place: Place::at(self.packet_count), ..origin }, sink)
            }
            None => self.skipped_blocks += 1,
        }
    }
}

impl Interface {
    /// pcap-parser refuses every binary resolution, and reads the offset as little-endian in any file.
    fn new(block: &InterfaceDescriptionBlock<'_>, is_big_endian: bool) -> Self {
        let base: u64 = if block.if_tsresol & 0x80 == 0 { 10 } else { 2 };
        Self {
            link: block.linktype,
            ticks_per_second: base.saturating_pow(u32::from(block.if_tsresol & 0x7F)),
            offset_seconds: if is_big_endian { block.if_tsoffset.swap_bytes() } else { block.if_tsoffset },
        }
    }

    fn time(self, ticks: u64) -> Option<Timestamp> {
        let per_second = i128::from(Timestamp::NANOS_PER_SECOND);
        let nanos = i128::from(ticks) * per_second / i128::from(self.ticks_per_second);
        (nanos + i128::from(self.offset_seconds) * per_second).try_into().ok().map(Timestamp)
    }
}

/// The byte order of the section that starts here, if one does.
fn section_is_big_endian(bytes: &[u8]) -> Option<bool> {
    let has_magic =
        |is_big_endian: &bool| word(bytes, 8, *is_big_endian).is_ok_and(|word| word == BYTE_ORDER_MAGIC as usize);
    bytes.starts_with(&SECTION_START).then(|| [false, true].into_iter().find(has_magic))?
}

fn word(bytes: &[u8], offset: usize, is_big_endian: bool) -> Result<usize, Halt> {
    let word = *bytes.get(offset..).and_then(<[u8]>::first_chunk).ok_or(Halt::Incomplete)?;
    Ok(if is_big_endian { u32::from_be_bytes(word) } else { u32::from_le_bytes(word) } as usize)
}

fn unpadded(data: &[u8], len: u32) -> &[u8] {
    data.get(..len as usize).unwrap_or(data)
}

/// The direction in a packet's flags.
fn side(block: &EnhancedPacketBlock<'_>, is_big_endian: bool) -> Side {
    let flags = block.options.iter().find(|option| option.code == FLAGS_OPTION);
    match flags.and_then(|option| word(&option.value, 0, is_big_endian).ok()).map(|flags| flags & 0b11) {
        Some(1) => Side::Received,
        Some(2) => Side::Sent,
        _ => Side::Unknown,
    }
}
