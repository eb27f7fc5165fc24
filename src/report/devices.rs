//! Statistics for each device: what it is asked, how often, and how well it replies.

use std::cmp::Reverse;
use std::time::Duration;

use rustc_hash::FxHashMap;

use super::overview::{DeviceReport, DurationStatistics, FunctionUse, RangeUse};
use crate::analysis::Analysis;
use crate::capture::{DeviceId, Entry, Pairing};
use crate::protocol::{AddressRange, Function};
use crate::sort;
use crate::time::Timestamp;

/// No poll cycle has more ranges than this. Traffic with more is a scan of the address space.
const MAX_RANGES: usize = 1024;

#[derive(Default)]
pub(super) struct DeviceStatistics(FxHashMap<DeviceId, DeviceCounters>);

#[derive(Default)]
struct DeviceCounters {
    replies: usize,
    unanswered: usize,
    exceptions: usize,
    damaged: usize,
    response_times: Durations,
    functions: Vec<FunctionUse>,
    ranges: FxHashMap<(Function, AddressRange), RangeCounters>,
    other_requests: usize,
}

#[derive(Default)]
struct RangeCounters {
    requests: usize,
    last: Option<Timestamp>,
    intervals: Durations,
}

/// Durations in seconds. All are kept, at four bytes each, so that the median is exact.
#[derive(Default)]
struct Durations(Vec<f32>);

impl DeviceStatistics {
    /// A damaged request is ignored, because its unit id may be wrong and would add a device that does not exist.
    pub fn add_request(&mut self, row: Entry<'_>, is_unanswered: bool) {
        let Some((device, function)) = row.device_id().zip(row.function()).filter(|_| row.is_intact()) else { return };
        let counters = self.0.entry(device).or_default();
        counters.unanswered += usize::from(is_unanswered);
        match counters.functions.iter_mut().find(|used| used.function == function) {
            Some(used) => used.requests += 1,
            None => counters.functions.push(FunctionUse { function, requests: 1 }),
        }
        let Some(key) = row.access().map(|access| (function, access)) else { return };
        if counters.ranges.len() < MAX_RANGES {
            counters.ranges.entry(key).or_default().add(row.time());
        } else if let Some(range) = counters.ranges.get_mut(&key) {
            range.add(row.time());
        } else {
            counters.other_requests += 1;
        }
    }

    /// A damaged reply counts against the device that was asked.
    pub fn add_reply(&mut self, row: Entry<'_>) {
        let intact_row = if row.is_intact() { Some(row) } else { row.partner().filter(Entry::is_intact) };
        let Some(device) = intact_row.and_then(|intact_row| intact_row.device_id()) else { return };
        let counters = self.0.entry(device).or_default();
        counters.replies += 1;
        if !row.is_intact() || row.pairing() == Some(Pairing::Mismatch) {
            counters.damaged += 1;
            return;
        }
        counters.exceptions += usize::from(row.exception().is_some());
        if row.pairing() != Some(Pairing::Ambiguous) {
            counters.response_times.add(row.response_time());
        }
    }

    /// Returns at most `limit` devices, the busiest ones, and the number of those that are left out.
    pub fn list(&self, analysis: &Analysis, limit: usize) -> (Vec<DeviceReport>, usize) {
        let buses = analysis.capture().buses();
        let mut devices: Vec<_> = self.0.iter().collect();
        sort::by_key(&mut devices, |(id, counters)| {
            (Reverse(counters.requests() + counters.replies), buses.device(**id))
        });
        devices.truncate(limit);
        sort::by_key(&mut devices, |(id, _)| buses.device(**id));
        let reports = devices.into_iter().map(|(id, counters)| counters.report(*id, analysis, limit));
        (reports.collect(), self.0.len().saturating_sub(limit))
    }
}

impl DeviceCounters {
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
        let exchanges = self.replies + self.unanswered;
        let failures = self.unanswered + self.exceptions + self.damaged;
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
            response_time: self.response_times.statistics(),
            functions,
            ranges,
            other_requests: self.other_requests + left_out,
        }
    }
}

impl RangeCounters {
    fn add(&mut self, time: Option<Timestamp>) {
        self.requests += 1;
        self.intervals.add(time.zip(self.last).and_then(|(now, then)| now.since(then)));
        self.last = time;
    }

    fn report(&self, (function, access): (Function, AddressRange)) -> RangeUse {
        let AddressRange { table, address, quantity } = access;
        let period = self.intervals.statistics().map(|statistics| statistics.median);
        RangeUse { function, table, address, quantity, requests: self.requests, period }
    }
}

impl Durations {
    fn add(&mut self, duration: Option<Duration>) {
        self.0.extend(duration.map(|duration| duration.as_secs_f32()));
    }

    /// Returns the percentiles by the nearest-rank method, rounded to the microsecond.
    fn statistics(&self) -> Option<DurationStatistics> {
        let mut seconds = Some(self.0.clone()).filter(|seconds| !seconds.is_empty())?;
        let [min, median, p95, max] = [0, 50, 95, 100].map(|percent: u64| {
            let rank = (seconds.len() as u64 * percent).div_ceil(100).saturating_sub(1) as usize;
            (f64::from(*seconds.select_nth_unstable_by(rank, f32::total_cmp).1) * 1e6).round() / 1e6
        });
        Some(DurationStatistics { min, median, p95, max })
    }
}
