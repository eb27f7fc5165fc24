//! One value's recent past, of bounded length.

use std::collections::VecDeque;
use std::ops::RangeInclusive;

use super::ValueCondition;
use crate::plot::{ChartSample, Downsampler};
use crate::time::Timestamp;

/// How many values can be charted at once.
pub const MAX_CHARTED: usize = 8;
/// The samples kept of each charted value.
pub const CHARTED_SAMPLES: usize = 100_000;
/// The samples that all other values share equally.
pub const SHARED_SAMPLES: usize = 500_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PollSample {
    pub time: Timestamp,
    /// NaN marks a gap, and the condition says why.
    pub value: f64,
    pub condition: ValueCondition,
}

#[derive(Clone, Default)]
pub struct SampleHistory(VecDeque<PollSample>);

impl SampleHistory {
    pub fn push(&mut self, sample: PollSample, capacity: usize) {
        self.trim(capacity.saturating_sub(1));
        self.0.push_back(sample);
    }

    /// Drops the oldest samples, and frees memory that is far more than they need.
    pub fn trim(&mut self, capacity: usize) {
        self.0.drain(..self.0.len().saturating_sub(capacity));
        if self.0.capacity() > capacity.saturating_mul(2) + 8 {
            self.0.shrink_to(capacity + 1);
        }
    }

    /// Puts a gap after the last sample, so that a chart's line ends there.
    pub fn interrupt(&mut self, capacity: usize) {
        if let Some(&last) = self.0.back().filter(|last| !last.value.is_nan()) {
            self.push(PollSample { value: f64::NAN, condition: ValueCondition::Unread, ..last }, capacity);
        }
    }

    /// The outcome of each poll, oldest first.
    pub fn polls(&self) -> Vec<PollSample> {
        self.0.iter().filter(|sample| sample.condition != ValueCondition::Unread).copied().collect()
    }

    /// The samples in a stretch of time, thinned to what a chart can show.
    pub fn outline(&self, times: RangeInclusive<i64>) -> Vec<ChartSample> {
        let first = self.0.partition_point(|sample| sample.time.0 < *times.start());
        let mut downsampler = Downsampler::new(times);
        for sample in self.0.range(first..) {
            downsampler.push(ChartSample { at: sample.time.0, value: Some(sample.value) });
        }
        downsampler.finish()
    }

    /// The times of the oldest sample and the newest.
    pub fn times(&self) -> Option<(Timestamp, Timestamp)> {
        Some((self.0.front()?.time, self.0.back()?.time))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn history(values: impl IntoIterator<Item = f64>, capacity: usize) -> SampleHistory {
        let mut history = SampleHistory::default();
        for (time, value) in (0..).zip(values) {
            history.push(PollSample { time: Timestamp(time), value, condition: ValueCondition::Good }, capacity);
        }
        history
    }

    #[test]
    fn only_the_newest_samples_are_kept() {
        let kept: Vec<_> = history((0..1000).map(f64::from), 3).polls().iter().map(|sample| sample.value).collect();
        assert_eq!(kept, [997.0, 998.0, 999.0]);
    }
}
