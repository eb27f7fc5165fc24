//! Reads the pcap and pcapng file formats, block by block.

use pcap_parser::{
    Linktype, PcapHeader, parse_pcap_frame, parse_pcap_frame_be, parse_pcap_frame_modified, parse_pcap_header,
};

use super::PacketReader;
use super::pcapng::{ByteOrder, PcapngBlock, PcapngSection};
use crate::chunk::{ChunkSink, InputPlace, Origin};
use crate::input::{InputFormat, ReadSummary};
use crate::time::{Clock, Timestamp};
use crate::words::count;

/// A record that claims to be longer than this is damaged. Wireshark's limit for a packet is 256 KiB.
const MAX_RECORD_LEN: usize = 1 << 24;
/// The bits of a pcap header's link type field that hold the type. The others describe the frame check sequence.
const LINK_TYPE_BITS: i32 = 0xFFFF;
/// Where a pcap record's header has the number of captured bytes.
const CAPTURED_LEN_OFFSET: usize = 8;
/// A pcapng block has at least its type, and its length at both ends.
const MIN_BLOCK_LEN: usize = 12;

/// Why the next record cannot be read.
enum RecordError {
    Incomplete,
    Damaged,
}

enum FileLayout {
    Pcap(PcapHeader),
    Pcapng(PcapngSection),
}

pub struct CaptureFile {
    layout: FileLayout,
    packets: PacketReader,
    packet_count: u32,
    /// The start of a record that is not complete yet.
    unread: Vec<u8>,
    /// The number of bytes before `unread`.
    offset: u64,
    is_damaged: bool,
    skipped_blocks: u32,
}

impl CaptureFile {
    /// Returns a reader if a file that starts with `head` is a capture. The file must then be fed from its first byte.
    pub fn recognise(head: &[u8]) -> Option<Self> {
        let layout = match (parse_pcap_header(head), PcapngSection::starting(head)) {
            (Ok((_, header)), _) => FileLayout::Pcap(header),
            (_, Some(section)) => FileLayout::Pcapng(section),
            _ => return None,
        };
        Some(Self {
            layout,
            packets: PacketReader::default(),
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
        let error = loop {
            match self.record(unread.get(done..).unwrap_or_default(), sink) {
                Ok(len) => {
                    done += len;
                    self.offset += len as u64;
                }
                Err(error) => break error,
            }
        };
        self.is_damaged = matches!(error, RecordError::Damaged);
        unread.drain(..done);
        self.unread = unread;
    }

    pub fn finish(self, sink: &mut dyn ChunkSink) -> ReadSummary {
        let offset = self.offset;
        let packets = count(self.packet_count, "whole packet");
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
        let counters = self.packets.finish(sink);
        remarks.extend(counters.remarks("packet"));
        let format = if matches!(self.layout, FileLayout::Pcap(_)) { InputFormat::Pcap } else { InputFormat::Pcapng };
        ReadSummary { format, remarks, likeness: counters.likeness(), ..ReadSummary::default() }
    }

    /// Reads the record that `bytes` start with, and returns its length.
    fn record(&mut self, bytes: &[u8], sink: &mut dyn ChunkSink) -> Result<usize, RecordError> {
        let header = match &mut self.layout {
            FileLayout::Pcap(header) => header,
            FileLayout::Pcapng(section) => {
                let len = block_len(bytes, ByteOrder::of_section(bytes).unwrap_or(section.order))?;
                match section.read(bytes.get(..len).unwrap_or_default()) {
                    PcapngBlock::Packet(packet) => {
                        self.packet_count += 1;
                        let origin = Origin { place: InputPlace::at(self.packet_count), ..packet.origin };
                        self.packets.packet_on(packet.interface, &packet.bytes, origin, sink);
                    }
                    PcapngBlock::UnreadablePacket => {
                        self.packet_count += 1;
                        self.skipped_blocks += 1;
                    }
                    PcapngBlock::Unreadable => self.skipped_blocks += 1,
                    PcapngBlock::Other => {}
                }
                return Ok(len);
            }
        };
        if self.offset == 0 {
            return (bytes.len() >= header.size()).then_some(header.size()).ok_or(RecordError::Incomplete);
        }
        let order = if header.is_bigendian() { ByteOrder::Big } else { ByteOrder::Little };
        if len_at(bytes, CAPTURED_LEN_OFFSET, order)? > MAX_RECORD_LEN {
            return Err(RecordError::Damaged);
        }
        let parse = match header {
            _ if header.is_modified_format() => parse_pcap_frame_modified,
            _ if header.is_bigendian() => parse_pcap_frame_be,
            _ => parse_pcap_frame,
        };
        let (rest, record) = parse(bytes).map_err(|_| RecordError::Incomplete)?;
        let nanos = i64::from(record.ts_usec) * if header.is_nanosecond_precision() { 1 } else { 1000 };
        let time = Timestamp(i64::from(record.ts_sec) * Timestamp::NANOS_PER_SECOND + nanos);
        let link = Linktype(header.network.0 & LINK_TYPE_BITS);
        self.packet_count += 1;
        let origin = Origin { time: Some(time), place: InputPlace::at(self.packet_count), ..Origin::default() };
        self.packets.packet(link, record.data, origin, sink);
        Ok(bytes.len() - rest.len())
    }
}

/// Returns the length of the pcapng block that `bytes` start with. A block has its length at both ends, so a block with
/// a fault inside can be skipped.
fn block_len(bytes: &[u8], order: ByteOrder) -> Result<usize, RecordError> {
    bytes.get(..MIN_BLOCK_LEN).ok_or(RecordError::Incomplete)?;
    let len = len_at(bytes, 4, order)?;
    let is_valid = (MIN_BLOCK_LEN..=MAX_RECORD_LEN).contains(&len) && len_at(bytes, len - 4, order)? == len;
    if is_valid { Ok(len) } else { Err(RecordError::Damaged) }
}

fn len_at(bytes: &[u8], offset: usize, order: ByteOrder) -> Result<usize, RecordError> {
    order.word(bytes, offset).map(|len| len as usize).ok_or(RecordError::Incomplete)
}
