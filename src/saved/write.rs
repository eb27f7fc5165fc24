//! Writes a saved capture, one row at a time.

use std::net::{IpAddr, SocketAddr};

use crc::Digest;

use super::MapUse;
use super::format::{
    AFTER_LOSS, CHANNEL, CHECKSUMS, CLOCK, CLOCKS, CRC_32, END, EVENT, EVENT_KINDS, FRAMINGS, HAS_TIME, IP_PROTOCOLS,
    KINDS, MAGIC, MAP, MEDIA, OVERRIDES, REPAIRED, ROW, SIDES, VERSION, code_of,
};
use crate::capture::{Capture, Entry};
use crate::chunk::{Channel, ChannelId, Event, InputPlace};
use crate::time::Timestamp;

/// Writes one saved capture. After [`start`](Self::start), pass it the rows in order, each after the events before it,
/// and then call [`finish`](Self::finish). The caller may empty `out` between calls.
pub struct SavedCaptureWriter {
    digest: Digest<'static, u32>,
    /// The body of the record that is being written.
    body: RecordWriter,
    /// Each time is stored as the difference from the previous one, which takes fewer bytes.
    previous_time: i64,
    next_channel: ChannelId,
    next_event: usize,
}

impl SavedCaptureWriter {
    pub fn start(capture: &Capture, maps: &[MapUse], out: &mut Vec<u8>) -> Self {
        // The first channel is always there, and is not stored.
        let mut writer = Self {
            digest: CRC_32.digest(),
            body: RecordWriter::default(),
            previous_time: 0,
            next_channel: ChannelId(1),
            next_event: 0,
        };
        let header = [MAGIC, &[VERSION]].concat();
        writer.digest.update(&header);
        out.extend(header);
        writer.body.0.push(code_of(&CLOCKS, capture.clock()));
        writer.end_record(CLOCK, out);
        for map in maps {
            writer.body.map(map);
            writer.end_record(MAP, out);
        }
        writer
    }

    /// Writes the events up to this row that have not been written yet, and that `is_wanted` accepts by number.
    pub fn events_before(
        &mut self,
        capture: &Capture,
        row: usize,
        is_wanted: &dyn Fn(usize) -> bool,
        out: &mut Vec<u8>,
    ) {
        let events = capture.events();
        self.next_event = self.next_event.max(events.numbers().start);
        while let Some(stored) = events.get(self.next_event).filter(|stored| stored.next_row <= row) {
            if is_wanted(self.next_event) {
                self.event(capture, &stored.event, out);
            }
            self.next_event += 1;
        }
    }

    fn event(&mut self, capture: &Capture, Event { kind, origin, text }: &Event, out: &mut Vec<u8>) {
        self.channels_up_to(capture, origin.channel, out);
        let has_time = if origin.time.is_some() { HAS_TIME } else { 0 };
        self.body.0.extend([code_of(&EVENT_KINDS, *kind), code_of(&SIDES, origin.side) | has_time]);
        self.origin(origin.channel, origin.place, origin.time);
        self.body.prefixed_bytes(text.as_bytes());
        self.end_record(EVENT, out);
    }

    fn channels_up_to(&mut self, capture: &Capture, last: ChannelId, out: &mut Vec<u8>) {
        while let Some(channel) = capture.channel(self.next_channel).filter(|_| self.next_channel <= last) {
            self.body.channel(channel);
            self.end_record(CHANNEL, out);
            self.next_channel.0 += 1;
        }
    }

    fn origin(&mut self, channel: ChannelId, place: InputPlace, time: Option<Timestamp>) {
        for number in [channel.0, place.first, place.last.wrapping_sub(place.first)] {
            self.body.number(number.into());
        }
        if let Some(time) = time {
            self.body.signed(time.0.wrapping_sub(self.previous_time));
            self.previous_time = time.0;
        }
    }

    pub fn row(&mut self, capture: &Capture, entry: Entry<'_>, note: Option<&str>, out: &mut Vec<u8>) {
        let adu = entry.adu();
        self.channels_up_to(capture, entry.channel(), out);
        let codes = code_of(&KINDS, entry.kind())
            | (code_of(&FRAMINGS, adu.framing) << 2)
            | (code_of(&CHECKSUMS, adu.checksum) << 4)
            | (code_of(&SIDES, entry.side()) << 6);
        let flags =
            [(HAS_TIME, entry.time().is_some()), (REPAIRED, entry.repaired()), (AFTER_LOSS, entry.after_loss())];
        let overridden = code_of(&OVERRIDES, capture.overrides().get(&entry.index()).copied());
        let flags = flags.iter().filter(|(_, is_set)| *is_set).fold(overridden, |all, (bit, _)| all | bit);
        self.body.0.extend([codes, flags]);
        self.origin(entry.channel(), entry.place(), entry.time());
        self.body.prefixed_bytes(note.unwrap_or_default().as_bytes());
        self.body.0.extend_from_slice(adu.bytes);
        self.end_record(ROW, out);
    }

    pub fn finish(self, out: &mut Vec<u8>) {
        let checksum = self.digest.finalize().to_le_bytes();
        out.extend([END, checksum.len() as u8]);
        out.extend(checksum);
    }

    fn end_record(&mut self, tag: u8, out: &mut Vec<u8>) {
        let start = out.len();
        let mut record = RecordWriter(std::mem::take(out));
        record.0.push(tag);
        record.prefixed_bytes(&self.body.0);
        *out = record.0;
        self.digest.update(out.get(start..).unwrap_or_default());
        self.body.0.clear();
    }
}

#[derive(Default)]
struct RecordWriter(Vec<u8>);

impl RecordWriter {
    /// Writes an unsigned LEB128 number.
    fn number(&mut self, mut number: u64) {
        while number >= 0x80 {
            self.0.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.0.push(number as u8);
    }

    /// Writes a number in zigzag encoding.
    fn signed(&mut self, number: i64) {
        self.number(((number << 1) ^ (number >> 63)).cast_unsigned());
    }

    /// Writes bytes after their length.
    fn prefixed_bytes(&mut self, bytes: &[u8]) {
        self.number(bytes.len() as u64);
        self.0.extend_from_slice(bytes);
    }

    fn map(&mut self, map: &MapUse) {
        self.number(map.scope.unit().map_or(0, |unit| u64::from(unit.0) + 1));
        self.prefixed_bytes(map.scope.bus().unwrap_or_default().as_bytes());
        self.prefixed_bytes(map.name.as_bytes());
        self.prefixed_bytes(map.toml.as_deref().unwrap_or_default().as_bytes());
        for (id, value) in &map.settings {
            self.prefixed_bytes(id.as_bytes());
            self.signed((*value).into());
        }
    }

    fn channel(&mut self, channel: &Channel) {
        match channel {
            Channel::Line(bus) => {
                self.0.extend([code_of(&IP_PROTOCOLS, None), code_of(&MEDIA, bus.medium)]);
                self.prefixed_bytes(bus.name.as_bytes());
            }
            Channel::Network { protocol, near, far } => {
                self.0.push(code_of(&IP_PROTOCOLS, Some(*protocol)));
                self.address(near);
                self.address(far);
            }
        }
    }

    fn address(&mut self, address: &SocketAddr) {
        match address.ip() {
            IpAddr::V4(ip) => self.prefixed_bytes(&ip.octets()),
            IpAddr::V6(ip) => self.prefixed_bytes(&ip.octets()),
        }
        self.number(address.port().into());
    }
}
