//! What each device is asked, how often, and how well it answers.

use std::cmp::Reverse;
use std::time::Duration;

use rustc_hash::FxHashMap;

use super::overview::{DeviceReport, FunctionUse, RangeUse, Spread};
use crate::analysis::Analysis;
use crate::capture::{DeviceId, Entry, Pairing};
use crate::protocol::{Access, Function};
use crate::sort;
use crate::time::Timestamp;

/// No poll cycle has more ranges than this. Past it, the traffic is a sweep of the address space.
const MOST_RANGES: usize = 1024;

#[derive(Default)]
pub(super) struct Devices(FxHashMap<DeviceId, Tally>);

#[derive(Default)]
struct Tally {
    replies: usize,
    unanswered: usize,
    exceptions: usize,
    damaged: usize,
    response_times: Durations,
    functions: Vec<FunctionUse>,
    ranges: FxHashMap<(Function, Access), RangeTally>,
    other_requests: usize,
}

#[derive(Default)]
struct RangeTally {
    requests: usize,
    last: Option<Timestamp>,
    intervals: Durations,
}

/// Seconds, all kept so that the median is exact, at four bytes each.
#[derive(Default)]
struct Durations(Vec<f32>);

impl Devices {
    /// A damaged frame's unit may itself be the damage, so it brings no device into being.
    pub fn add_request(&mut self, row: Entry<'_>, is_unanswered: bool) {
        let Some((device, function)) = row.device_id().zip(row.function()).filter(|_| row.is_intact()) else { return };
        let tally = self.0.entry(device).or_default();
        tally.unanswered += usize::from(is_unanswered);
        match tally.functions.iter_mut().find(|used| used.function == function) {
            Some(used) => used.requests += 1,
            None => tally.functions.push(FunctionUse { function, requests: 1 }),
        }
        let Some(key) = row.access().map(|access| (function, access)) else { return };
        if tally.ranges.len() < MOST_RANGES {
            tally.ranges.entry(key).or_default().add(row.time());
        } else if let Some(range) = tally.ranges.get_mut(&key) {
            range.add(row.time());
        } else {
            tally.other_requests += 1;
        }
    }

    /// A damaged reply counts against the device that was asked.
    pub fn add_reply(&mut self, row: Entry<'_>) {
        let witness = if row.is_intact() { Some(row) } else { row.partner().filter(Entry::is_intact) };
        let Some(device) = witness.and_then(|witness| witness.device_id()) else { return };
        let tally = self.0.entry(device).or_default();
        tally.replies += 1;
        if !row.is_intact() || row.pairing() == Some(Pairing::Mismatch) {
            tally.damaged += 1;
            return;
        }
        tally.exceptions += usize::from(row.exception().is_some());
        if row.pairing() != Some(Pairing::Ambiguous) {
            tally.response_times.add(row.response_time());
        }
    }

    /// The first devices, and how many more there are. Under a limit, the busiest are kept.
    pub fn list(&self, analysis: &Analysis, limit: usize) -> (Vec<DeviceReport>, usize) {
        let buses = analysis.capture().buses();
        let mut devices: Vec<_> = self.0.iter().collect();
        sort::by_key(&mut devices, |(id, tally)| (Reverse(tally.requests() + tally.replies), buses.device(**id)));
        devices.truncate(limit);
        sort::by_key(&mut devices, |(id, _)| buses.device(**id));
        let reports = devices.into_iter().map(|(id, tally)| tally.report(*id, analysis, limit));
        (reports.collect(), self.0.len().saturating_sub(limit))
    }
}

impl Tally {
    fn requests(&self) -> usize {
        self.functions.iter().map(|used| used.requests).sum()
    }

    fn report(&self, id: DeviceId, analysis: &Analysis, limit: usize) -> DeviceReport {
        let buses = analysis.capture().buses();
        let device = buses.device(id);
        let mut ranges: Vec<RangeUse> = self.ranges.iter().map(|(key, range)| range.report(*key)).collect();
        sort::by_key(&mut ranges, |range| (Reverse(range.requests), range.function, range.address, range.quantity));
        let is_read = |range: &&RangeUse| !range.function.writes() || range.function == Function::READ_WRITE_REGISTERS;
        let poll_period = ranges.iter().find(is_read).and_then(|range| range.period);
        let left_out: usize = ranges.drain(limit.min(ranges.len())..).map(|range| range.requests).sum();
        let mut functions = self.functions.clone();
        sort::by_key(&mut functions, |used| used.function);
        let (exchanges, failures) = (self.replies + self.unanswered, self.unanswered + self.exceptions + self.damaged);
        DeviceReport {
            map: analysis.maps().for_device(&device).map(|map| map.name().to_owned()),
            device,
            medium: buses.medium(id.bus),
            requests: self.requests(),
            replies: self.replies,
            unanswered: self.unanswered,
            exceptions: self.exceptions,
            damaged: self.damaged,
            error_rate: (exchanges > 0).then(|| failures as f64 / exchanges as f64),
            poll_period,
            response_time: self.response_times.spread(),
            functions,
            ranges,
            other_requests: self.other_requests + left_out,
        }
    }
}

impl RangeTally {
    fn add(&mut self, time: Option<Timestamp>) {
        self.requests += 1;
        self.intervals.add(time.zip(self.last).and_then(|(now, then)| now.since(then)));
        self.last = time;
    }

    fn report(&self, (function, access): (Function, Access)) -> RangeUse {
        let Access { table, address, quantity } = access;
        let period = self.intervals.spread().map(|spread| spread.median);
        RangeUse { function, table, address, quantity, requests: self.requests, period }
    }
}

impl Durations {
    fn add(&mut self, duration: Option<Duration>) {
        self.0.extend(duration.map(|duration| duration.as_secs_f32()));
    }

    /// By nearest rank, to the microsecond.
    fn spread(&self) -> Option<Spread> {
        let mut seconds = Some(self.0.clone()).filter(|seconds| !seconds.is_empty())?;
        let [min, median, p95, max] = [0, 50, 95, 100].map(|percent: u64| {
            let rank = (seconds.len() as u64 * percent).div_ceil(100).saturating_sub(1) as usize;
            (f64::from(*seconds.select_nth_unstable_by(rank, f32::total_cmp).1) * 1e6).round() / 1e6
        });
        Some(Spread { min, median, p95, max })
    }
}
