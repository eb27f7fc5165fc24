//! The record of all that happens on the port: counted here, and batched for the frame list.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::chunk::{EventKind, PortError, Side};
use crate::live::TransportConfig;
use crate::live::statistics::LineLoad;
use crate::time::Timestamp;

/// Each batch wakes whoever shows the traffic, and on a small computer that work delays the port.
const BATCH_TIME: Duration = Duration::from_millis(250);
/// At a wrong baud rate nearly every byte is an error. So of each kind only this many in a row become events,
/// and after them one in each [`ERROR_EVENT_INTERVAL`]. The meter counts them all.
const MAX_ERROR_EVENT_BURST: u32 = 10;
const ERROR_EVENT_INTERVAL: Duration = Duration::from_secs(10);

/// One thing that happened on the port.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum TrafficRecord {
    /// Bytes as on the wire, with the time of the last. `may_start_frame` means that a frame may start with them.
    Bytes {
        bytes: Vec<u8>,
        time: Timestamp,
        side: Side,
        may_start_frame: bool,
    },
    /// No frame continues past this point.
    Silence,
    /// All earlier records came from another bus, and should be forgotten.
    Clear,
    Event {
        kind: EventKind,
        time: Timestamp,
    },
}

/// What has crossed the port.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct TrafficMeter {
    pub bytes_sent: u64,
    pub bytes_heard: u64,
    /// The share of the last ten seconds in which bytes were on the line.
    pub load: f64,
    pub parity_errors: u64,
    pub framing_errors: u64,
    pub breaks: u64,
    pub overruns: u64,
}

/// A leaky bucket for the events of one kind of error.
#[derive(Clone, Copy, Default)]
struct EventLimit {
    empty_at: Timestamp,
}

impl EventLimit {
    fn admit(&mut self, now: Timestamp) -> bool {
        let empty_at = self.empty_at.max(now) + ERROR_EVENT_INTERVAL;
        let has_room = empty_at <= now + ERROR_EVENT_INTERVAL * MAX_ERROR_EVENT_BURST;
        if has_room {
            self.empty_at = empty_at;
        }
        has_room
    }
}

pub struct TrafficTap {
    batch: Vec<TrafficRecord>,
    batch_due: Option<Timestamp>,
    last_received: Timestamp,
    /// When a frame that is still unfinished will count as cut off.
    silent_at: Option<Timestamp>,
    /// What was last sent and has not come back, so that an echo does not count twice as load.
    unechoed: Vec<u8>,
    load: LineLoad,
    meter: TrafficMeter,
    /// For parity errors, framing errors, breaks and overruns.
    error_limits: [EventLimit; 4],
}

impl TrafficTap {
    pub fn new(now: Timestamp) -> Self {
        Self {
            batch: Vec::new(),
            batch_due: None,
            last_received: now,
            silent_at: None,
            unechoed: Vec::new(),
            load: LineLoad::new(now),
            meter: TrafficMeter::default(),
            error_limits: Default::default(),
        }
    }

    pub fn meter(&self, now: Timestamp) -> TrafficMeter {
        TrafficMeter { load: self.load.share(now), ..self.meter }
    }

    pub fn clear_meter(&mut self, now: Timestamp) {
        self.meter = TrafficMeter::default();
        self.load = LineLoad::new(now);
        self.error_limits = Default::default();
    }

    pub fn clear_traffic(&mut self, now: Timestamp) {
        self.push(now, TrafficRecord::Clear);
    }

    /// The port was opened, closed or lost. No frame continues across that.
    pub fn note_port_change(&mut self, now: Timestamp, kind: EventKind) {
        self.silent_at = None;
        self.push(now, TrafficRecord::Silence);
        self.push(now, TrafficRecord::Event { kind, time: now });
    }

    pub fn note_error(&mut self, now: Timestamp, error: PortError) {
        let kind = EventKind::PortError(error);
        let [parity, framing, breaks, overruns] = &mut self.error_limits;
        let (count, limit) = match error {
            PortError::Parity => (&mut self.meter.parity_errors, parity),
            PortError::Framing => (&mut self.meter.framing_errors, framing),
            PortError::Break => (&mut self.meter.breaks, breaks),
            PortError::Overrun => (&mut self.meter.overruns, overruns),
            PortError::Lost => return self.note_port_change(now, kind),
        };
        *count += 1;
        if limit.admit(now) {
            self.push(now, TrafficRecord::Event { kind, time: now });
        }
    }

    pub fn note_sent(&mut self, now: Timestamp, transport: TransportConfig, bytes: Vec<u8>) {
        self.end_frame(now);
        self.meter.bytes_sent += bytes.len() as u64;
        self.load.add(now, transport.wire_time(bytes.len()));
        self.unechoed.clone_from(&bytes);
        self.push(now, TrafficRecord::Bytes { bytes, time: now, side: Side::Sent, may_start_frame: true });
        self.push(now, TrafficRecord::Silence);
    }

    /// `silence` is the pause after which no more of the same frame is expected.
    pub fn note_received(
        &mut self,
        now: Timestamp,
        transport: TransportConfig,
        bytes: Vec<u8>,
        side: Side,
        silence: Duration,
    ) {
        self.meter.bytes_heard += bytes.len() as u64;
        let echo_len = self.take_echo(&bytes);
        self.load.add(now, transport.wire_time(bytes.len() - echo_len));
        let follows_gap = self.last_received + transport.wire_time(bytes.len()) + transport.frame_gap() <= now;
        let may_start_frame = self.silent_at.is_none() || follows_gap;
        self.last_received = now;
        self.silent_at = Some(now + silence);
        self.push(now, TrafficRecord::Bytes { bytes, time: now, side, may_start_frame });
    }

    pub fn poll_batch(&mut self, now: Timestamp) -> Option<Vec<TrafficRecord>> {
        if self.silent_at.is_some_and(|silent| silent <= now) {
            self.end_frame(now);
        }
        self.batch_due.take_if(|due| *due <= now).map(|_| std::mem::take(&mut self.batch))
    }

    pub fn poll_timeout(&self) -> Option<Timestamp> {
        self.batch_due.into_iter().chain(self.silent_at).min()
    }

    /// Returns how many of the bytes repeat what was sent. Once other bytes have come, no echo is expected.
    fn take_echo(&mut self, bytes: &[u8]) -> usize {
        let len = bytes.len().min(self.unechoed.len());
        if bytes.get(..len) != self.unechoed.get(..len) {
            self.unechoed.clear();
            return 0;
        }
        self.unechoed.drain(..len);
        len
    }

    fn end_frame(&mut self, now: Timestamp) {
        if self.silent_at.take().is_some() {
            self.push(now, TrafficRecord::Silence);
        }
    }

    fn push(&mut self, now: Timestamp, record: TrafficRecord) {
        self.batch_due.get_or_insert(now + BATCH_TIME);
        self.batch.push(record);
    }
}
