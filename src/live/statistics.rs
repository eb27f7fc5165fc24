//! How well each unit answers, and how busy the line is.

use std::collections::VecDeque;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{CompletedTransaction, TransactionFailure, TransactionOutcome};
use crate::time::Timestamp;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct UnitStatistics {
    pub requests: u64,
    /// Exceptions included.
    pub answers: u64,
    pub exceptions: u64,
    /// Requests that got nothing, or only their echo.
    pub timeouts: u64,
    pub bad_checksums: u64,
    /// Requests that got something other than their response.
    pub other_failures: u64,
    /// Replies that came after their timeout, and were dropped.
    pub late: u64,
    pub fastest: Duration,
    pub slowest: Duration,
    total_time: Duration,
}

impl UnitStatistics {
    pub fn count(&mut self, ended: &CompletedTransaction) {
        self.requests += 1;
        match ended.outcome {
            TransactionOutcome::Answered(_) => {
                self.fastest = if self.answers == 0 { ended.elapsed } else { self.fastest.min(ended.elapsed) };
                self.slowest = self.slowest.max(ended.elapsed);
                self.total_time = self.total_time.saturating_add(ended.elapsed);
                self.answers += 1;
                self.exceptions += u64::from(ended.exception().is_some());
            }
            TransactionOutcome::NoReplyDue => {}
            TransactionOutcome::Failed(TransactionFailure::Silence | TransactionFailure::OnlyEcho) => {
                self.timeouts += 1
            }
            TransactionOutcome::Failed(TransactionFailure::BadChecksum) => self.bad_checksums += 1,
            TransactionOutcome::Failed(_) => self.other_failures += 1,
        }
    }

    /// The mean time from sending a request to having its whole reply.
    pub fn mean(&self) -> Option<Duration> {
        (self.answers > 0).then(|| self.total_time.div_f64(self.answers as f64))
    }
}

/// The share of the last few seconds in which bytes were on the line.
pub struct LineLoad {
    since: Timestamp,
    /// When each slot began, and for how long the line was busy in it.
    slots: VecDeque<(Timestamp, Duration)>,
}

impl LineLoad {
    const WINDOW: Duration = Duration::from_secs(10);
    const SLOT: Duration = Duration::from_millis(100);

    pub fn new(now: Timestamp) -> Self {
        Self { since: now, slots: VecDeque::new() }
    }

    pub fn add(&mut self, now: Timestamp, busy: Duration) {
        self.slots.retain(|(start, _)| now < *start + Self::WINDOW);
        match self.slots.back_mut() {
            Some((start, total)) if now < *start + Self::SLOT => *total += busy,
            _ => self.slots.push_back((now, busy)),
        }
    }

    /// From 0 to 1.
    pub fn share(&self, now: Timestamp) -> f64 {
        let recent = self.slots.iter().filter(|(start, _)| now < *start + Self::WINDOW);
        let busy: Duration = recent.map(|(_, busy)| *busy).sum();
        busy.div_duration_f64(now.since(self.since).unwrap_or_default().clamp(Self::SLOT, Self::WINDOW)).min(1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_load_is_that_of_the_last_ten_seconds() {
        let at = |millis: u32| Timestamp::from_millis(millis.into());
        let mut load = LineLoad::new(at(0));
        for tick in 1..=2000 {
            load.add(at(tick * 50), Duration::from_micros(12_500));
        }
        assert!((load.share(at(100_000)) - 0.25).abs() < 0.01);
        assert!((load.share(at(105_000)) - 0.125).abs() < 0.01);
        assert_eq!(load.share(at(111_000)), 0.0);
        assert!(load.slots.len() <= 101);
    }
}
