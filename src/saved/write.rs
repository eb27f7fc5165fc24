//! Writing a saved capture, a row at a time.

use std::net::{IpAddr, SocketAddr};

use crc::Digest;

use super::*;
use crate::capture::{Capture, Entry};
use crate::chunk::{Channel, ChannelId, Place};
use crate::event::Event;
use crate::time::Timestamp;

pub struct Encoder {
    digest: Digest<'static, u32>,
    /// The record being put together.
    body: Body,
    /// Each time is stored as the step from the one before, which is short.
    previous_time: i64,
    next_channel: ChannelId,
    next_event: usize,
}

impl Encoder {
    pub fn start(capture: &Capture, maps: &[MapUse], out: &mut Vec<u8>) -> Self {
        // The first channel is always there, and is not stored.
        let mut encoder = Self {
            digest: CRC_32.digest(),
            body: Body::default(),
            previous_time: 0,
            next_channel: ChannelId(1),
            next_event: 0,
        };
        let header = [MAGIC, &[VERSION]].concat();
        encoder.digest.update(&header);
        out.extend(header);
        encoder.body.0.push(code_of(&CLOCKS, capture.clock()));
        encoder.end_record(CLOCK, out);
        for map in maps {
            encoder.body.map(map);
            encoder.end_record(MAP, out);
        }
        encoder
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
        self.where_and_when(origin.channel, origin.place, origin.time);
        self.body.counted(text.as_bytes());
        self.end_record(EVENT, out);
    }

    fn channels_up_to(&mut self, capture: &Capture, last: ChannelId, out: &mut Vec<u8>) {
        while let Some(channel) = capture.channel(self.next_channel).filter(|_| self.next_channel <= last) {
            self.body.channel(channel);
            self.end_record(CHANNEL, out);
            self.next_channel.0 += 1;
        }
    }

    fn where_and_when(&mut self, channel: ChannelId, place: Place, time: Option<Timestamp>) {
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
        let shape = code_of(&KINDS, entry.kind())
            | code_of(&FRAMINGS, adu.framing) << 2
            | code_of(&CHECKSUMS, adu.checksum) << 4
            | code_of(&SIDES, entry.side()) << 6;
        let flags =
            [(HAS_TIME, entry.time().is_some()), (REPAIRED, entry.repaired()), (AFTER_LOSS, entry.after_loss())];
        let overridden = code_of(&OVERRIDES, capture.overrides().get(&entry.index()).copied());
        let flags = flags.iter().filter(|(_, is_set)| *is_set).fold(overridden, |all, (bit, _)| all | bit);
        self.body.0.extend([shape, flags]);
        self.where_and_when(entry.channel(), entry.place(), entry.time());
        self.body.counted(note.unwrap_or_default().as_bytes());
        self.body.0.extend_from_slice(adu.bytes);
        self.end_record(ROW, out);
    }

    pub fn finish(self, out: &mut Vec<u8>) {
        out.extend([END, 4].into_iter().chain(self.digest.finalize().to_le_bytes()));
    }

    fn end_record(&mut self, tag: u8, out: &mut Vec<u8>) {
        let start = out.len();
        let mut record = Body(std::mem::take(out));
        record.0.push(tag);
        record.counted(&self.body.0);
        *out = record.0;
        self.digest.update(out.get(start..).unwrap_or_default());
        self.body.0.clear();
    }
}

#[derive(Default)]
struct Body(Vec<u8>);

impl Body {
    /// LEB128.
    fn number(&mut self, mut number: u64) {
        while number >= 0x80 {
            self.0.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.0.push(number as u8);
    }

    fn signed(&mut self, number: i64) {
        self.number((number << 1 ^ number >> 63).cast_unsigned());
    }

    fn counted(&mut self, bytes: &[u8]) {
        self.number(bytes.len() as u64);
        self.0.extend_from_slice(bytes);
    }

    fn map(&mut self, map: &MapUse) {
        self.number(map.scope.unit().map_or(0, |unit| u64::from(unit.0) + 1));
        self.counted(map.scope.bus().unwrap_or_default().as_bytes());
        self.counted(map.name.as_bytes());
        self.counted(map.toml.as_deref().unwrap_or_default().as_bytes());
        for (id, value) in &map.settings {
            self.counted(id.as_bytes());
            self.signed((*value).into());
        }
    }

    fn channel(&mut self, channel: &Channel) {
        match channel {
            Channel::Line(bus) => {
                self.0.extend([code_of(&TRANSPORTS, None), code_of(&MEDIA, bus.medium)]);
                self.counted(bus.name.as_bytes());
            }
            Channel::Network { transport, near, far } => {
                self.0.push(code_of(&TRANSPORTS, Some(*transport)));
                self.address(near);
                self.address(far);
            }
        }
    }

    fn address(&mut self, address: &SocketAddr) {
        match address.ip() {
            IpAddr::V4(ip) => self.counted(&ip.octets()),
            IpAddr::V6(ip) => self.counted(&ip.octets()),
        }
        self.number(address.port().into());
    }
}
