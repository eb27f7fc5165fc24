//! A serial device's counters, event log and listen-only mode (sections 6.8 to 6.10).

use std::collections::VecDeque;

use crate::protocol::{ExceptionCode, Function, RESTART, Response};

const LOG_LEN: usize = 64;

/// The event bytes of section 6.10.
const RECEIVED: u8 = 0x80;
const BY_BROADCAST: u8 = 0x40;
const SENT: u8 = 0x40;
const WITH_EXCEPTION: u8 = 0x01;
const ENTERED_LISTEN_ONLY: u8 = 0x04;
const RESTARTED: u8 = 0x00;

/// They count in 16 bits, and wrap.
#[derive(Default)]
struct Counters {
    bus_messages: u16,
    bus_errors: u16,
    exceptions: u16,
    own_messages: u16,
    unanswered: u16,
    events: u16,
}

#[derive(Default)]
pub struct SerialDiagnostics {
    counters: Counters,
    /// Newest first.
    log: VecDeque<u8>,
    pub listens_only: bool,
}

fn bump(counter: &mut u16) {
    *counter = counter.wrapping_add(1);
}

impl SerialDiagnostics {
    pub fn note_frame(&mut self) {
        bump(&mut self.counters.bus_messages);
    }

    pub fn note_damaged_frame(&mut self) {
        bump(&mut self.counters.bus_errors);
    }

    pub fn note_request(&mut self, is_broadcast: bool) {
        bump(&mut self.counters.own_messages);
        self.record(if is_broadcast { RECEIVED | BY_BROADCAST } else { RECEIVED });
    }

    pub fn note_outcome(&mut self, function: Function, refused: bool, replied: bool) {
        if refused {
            bump(&mut self.counters.exceptions);
        } else if function != Function::GET_EVENT_COUNTER {
            bump(&mut self.counters.events);
        }
        if !replied {
            bump(&mut self.counters.unanswered);
        }
        self.record(if refused { SENT | WITH_EXCEPTION } else { SENT });
    }

    /// Carries out function 8, and returns the reply's data.
    pub fn run(&mut self, sub_function: u16, data: &[u8]) -> Result<Vec<u8>, ExceptionCode> {
        let count = |count: u16| Ok(count.to_be_bytes().to_vec());
        match (sub_function, data) {
            (0, _) | (3, [_, 0]) | (20, [0, 0]) => {}
            (RESTART, [0x00 | 0xFF, 0]) => self.restart(data == [0xFF, 0]),
            (4, [0, 0]) => {
                self.listens_only = true;
                self.record(ENTERED_LISTEN_ONLY);
            }
            (10, [0, 0]) => self.counters = Counters::default(),
            (11, [0, 0]) => return count(self.counters.bus_messages),
            (12, [0, 0]) => return count(self.counters.bus_errors),
            (13, [0, 0]) => return count(self.counters.exceptions),
            (14, [0, 0]) => return count(self.counters.own_messages),
            (15, [0, 0]) => return count(self.counters.unanswered),
            // It has no faults to flag, is never busy, and never overruns.
            (2 | 16..=18, [0, 0]) => return count(0),
            (1..=4 | 10..=18 | 20, _) => return Err(ExceptionCode::ILLEGAL_VALUE),
            _ => return Err(ExceptionCode::ILLEGAL_FUNCTION),
        }
        Ok(data.to_vec())
    }

    pub fn event_counter(&self) -> Vec<u8> {
        Response::EventCounter { status: 0, event_count: self.counters.events }.encode()
    }

    pub fn event_log(&mut self) -> Vec<u8> {
        let Counters { events: event_count, bus_messages: message_count, .. } = self.counters;
        Response::EventLog { status: 0, event_count, message_count, events: self.log.make_contiguous() }.encode()
    }

    fn restart(&mut self, clears_log: bool) {
        let log = if clears_log { VecDeque::new() } else { std::mem::take(&mut self.log) };
        *self = Self { log, ..Self::default() };
        self.record(RESTARTED);
    }

    fn record(&mut self, event: u8) {
        self.log.truncate(LOG_LEN - 1);
        self.log.push_front(event);
    }
}
