//! Polling over a line with every fault at once. Each register's value tells which unit and address
//! it came from, and all reads have replies of the same size, so that any mix-up would pass unseen
//! but for the master's own care.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::Duration;

use fastrand::Rng;

use super::{definition, millis, point, request_in, target};
use crate::live::{BusNode, Client, LineSettings, PollSchedule, SerialMode, Timing, UnitStatistics};
use crate::protocol::{Response, Table, UnitId};
use crate::time::Timestamp;

const TIMEOUT: Duration = millis(100);
/// Late replies begin within this time after the timeout.
const GUARD: Duration = millis(100);
const UNITS: [u8; 2] = [1, 2];
/// The echo of a read at 1024 starts like its reply.
const BLOCKS: [u16; 3] = [0, 100, 1024];

fn truth(unit: u8, address: u16) -> u16 {
    u16::from(unit) * 2000 + address
}

struct FaultyLine {
    settings: LineSettings,
    echo: bool,
    rng: Rng,
    arriving: BinaryHeap<Reverse<(Timestamp, u64, Vec<u8>)>>,
    pieces: u64,
}

impl FaultyLine {
    fn chance(&mut self, one_in: u32) -> bool {
        self.rng.u32(..one_in) == 0
    }

    fn up_to(&mut self, most: Duration) -> Duration {
        most.mul_f64(self.rng.f64())
    }

    fn reply(&self, unit: u8, address: u16) -> Vec<u8> {
        let data = [address, address + 1].map(|address| truth(unit, address).to_be_bytes()).concat();
        self.settings.mode.encode(UnitId(unit), &Response::Read { table: Table::Holding, data: &data }.encode())
    }

    /// Delivers bytes, perhaps in pieces, and returns the time of the last.
    fn deliver(&mut self, mut time: Timestamp, bytes: &[u8]) -> Timestamp {
        let size = if self.chance(5) { self.rng.usize(1..=bytes.len()) } else { bytes.len() };
        for piece in bytes.chunks(size) {
            time = time + self.settings.wire_time(piece.len()) + self.up_to(millis(4));
            self.pieces += 1;
            self.arriving.push(Reverse((time, self.pieces, piece.to_vec())));
        }
        time
    }

    fn maybe_stray(&mut self, time: Timestamp) -> Timestamp {
        let stray = match self.rng.u32(..30) {
            0 => vec![0],
            1 => vec![0xFF],
            2 => std::iter::repeat_with(|| self.rng.u8(..)).take(3).collect(),
            _ => return time,
        };
        self.deliver(time, &stray)
    }

    fn carry(&mut self, now: Timestamp, request: &[u8]) {
        let query = request_in(self.settings.mode, request);
        let address = query.decoded().unwrap().reads().unwrap().address;
        let left = now + self.settings.wire_time(request.len());
        let mut time = if self.echo { self.deliver(now, request) } else { left };
        if self.chance(25) {
            let other = self.reply(3 - query.unit.0, address ^ 100);
            time = self.deliver(time, &other);
        }
        time = match self.rng.u32(..40) {
            0 => return,
            1 | 2 => time.max(left + TIMEOUT + self.up_to(GUARD - millis(10))),
            _ => time + self.up_to(millis(20)),
        };
        let mut reply = self.reply(query.unit.0, address);
        let at = self.rng.usize(1..reply.len());
        match self.rng.u32(..40) {
            0 | 1 => reply[at] ^= self.rng.u8(1..),
            2 => reply.truncate(at),
            _ => {}
        }
        time = self.maybe_stray(time);
        time = self.deliver(time, &reply);
        self.maybe_stray(time);
    }
}

/// Polls until so many transactions are done, checking the values after each.
fn simulate(seed: u64, mode: SerialMode, echo: bool, transactions: u64) -> Vec<UnitStatistics> {
    let settings = LineSettings { baud: 115_200, mode, ..LineSettings::default() };
    let mut line = FaultyLine { settings, echo, rng: Rng::with_seed(seed), arriving: BinaryHeap::new(), pieces: 0 };
    let points = || BLOCKS.into_iter().flat_map(|address| [address, address + 1].map(point));
    let timing = Timing { timeout: TIMEOUT, guard: Some(GUARD), ..Timing::default() };
    let (mut client, mut now, mut last_heard) = (Client::default(), Timestamp(0), Timestamp(0));
    client.configure(
        timing,
        PollSchedule { interval: Duration::ZERO, retries: 1 },
        &UNITS.map(|unit| target(unit, definition(points()))),
    );
    client.connect(now, settings);
    client.set_polling(true);
    let mut sent = 0;
    while sent <= transactions {
        let arrival = line.arriving.peek().map(|Reverse((time, ..))| *time);
        now = now.max(arrival.into_iter().chain(client.poll_timeout()).min().unwrap());
        if arrival.is_some_and(|arrival| arrival <= now) {
            client.handle_bytes(now, &line.arriving.pop().unwrap().0.2);
            last_heard = now;
        }
        if let Some(request) = client.poll_transmit(now) {
            assert!(last_heard + settings.t3_5() <= now, "request {sent} came too soon");
            for (unit, address, text) in client.poller().latest() {
                assert_eq!(text.parse(), Ok(truth(unit.0, address)), "seed {seed}, after {sent} transactions");
            }
            line.carry(now, &request);
            sent += 1;
        }
    }
    client.statistics().map(|(_, tally)| tally).collect()
}

fn no_value_is_misplaced_in(transactions: u64) {
    let lines =
        [(SerialMode::Rtu, false), (SerialMode::Rtu, true), (SerialMode::Ascii, false), (SerialMode::Ascii, true)];
    for (seed, (mode, echo)) in (1..).zip(lines) {
        for tally in simulate(seed, mode, echo, transactions / 4) {
            // The faults did bite, and polling went on in spite of them.
            assert!(
                tally.timeouts > 0 && tally.late > 0 && tally.bad_checksums > 0 && tally.other_failures > 0,
                "{tally:?}"
            );
            assert!(tally.answers * 10 > tally.requests * 7, "{mode:?}, echo {echo}: {tally:?}");
        }
    }
}

#[test]
fn no_value_is_misplaced_on_a_faulty_line() {
    no_value_is_misplaced_in(20_000);
}

#[test]
#[ignore = "slow in a debug build; scripts/test runs it"]
fn no_value_is_misplaced_in_a_million_transactions() {
    no_value_is_misplaced_in(1_000_000);
}
