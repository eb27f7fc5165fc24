//! The pcap and pcapng file formats, read as their blocks arrive.

use pcap_parser::{
    Linktype, PcapHeader, parse_pcap_frame, parse_pcap_frame_be, parse_pcap_frame_modified, parse_pcap_header,
};

use super::Packets;
use super::section::{Block, ByteOrder, Section};
use crate::chunk::{ChunkSink, Origin, Place};
use crate::input::{Format, ReadSummary};
use crate::time::{Clock, Timestamp};
use crate::words::count;

/// A record that claims to be longer than this is damaged. Wireshark's limit for a packet is 256 KiB.
const LONGEST_RECORD: usize = 1 << 24;
/// The rest of a pcap header's link type field is about the frame check sequence.
const LINK_TYPE_BITS: i32 = 0xFFFF;

/// Why the next record cannot be read.
enum Halt {
    Incomplete,
    Damaged,
}

enum Layout {
    Pcap(PcapHeader),
    Pcapng(Section),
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
        let layout = match (parse_pcap_header(head), Section::starting(head)) {
            (Ok((_, header)), _) => Layout::Pcap(header),
            (_, Some(section)) => Layout::Pcapng(section),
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
            Layout::Pcapng(section) => {
                let len = block_len(bytes, ByteOrder::of_section(bytes).unwrap_or(section.order))?;
                match section.read(bytes.get(..len).unwrap_or_default()) {
                    Block::Packet(packet) => {
                        self.packet_count += 1;
                        let origin = Origin { place: Place::at(self.packet_count), ..packet.origin };
                        self.packets.packet_on(packet.interface, &packet.bytes, origin, sink);
                    }
                    Block::UnreadablePacket => {
                        self.packet_count += 1;
                        self.skipped_blocks += 1;
                    }
                    Block::Unreadable => self.skipped_blocks += 1,
                    Block::Other => {}
                }
                return Ok(len);
            }
        };
        if self.offset == 0 {
            return (bytes.len() >= header.size()).then_some(header.size()).ok_or(Halt::Incomplete);
        }
        let order = if header.is_bigendian() { ByteOrder::Big } else { ByteOrder::Little };
        if len_at(bytes, 8, order)? > LONGEST_RECORD {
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
        self.packet_count += 1;
        let origin = Origin { time: Some(time), place: Place::at(self.packet_count), ..Origin::default() };
        self.packets.packet(link, record.data, origin, sink);
        Ok(bytes.len() - rest.len())
    }
}

/// A block has its length at both ends, so one with a fault inside can be stepped over.
fn block_len(bytes: &[u8], order: ByteOrder) -> Result<usize, Halt> {
    const SHORTEST: usize = 12;
    bytes.get(..SHORTEST).ok_or(Halt::Incomplete)?;
    let len = len_at(bytes, 4, order)?;
    let is_sound = (SHORTEST..=LONGEST_RECORD).contains(&len) && len_at(bytes, len - 4, order)? == len;
    if is_sound { Ok(len) } else { Err(Halt::Damaged) }
}

fn len_at(bytes: &[u8], offset: usize, order: ByteOrder) -> Result<usize, Halt> {
    order.word(bytes, offset).map(|len| len as usize).ok_or(Halt::Incomplete)
}
