//! Puts a log's timestamps on one clock.

use super::rules::thresholds::FALLING_DURATION_SHARE;
use super::timestamp::{DAY, DateOrder, LogTime};
use crate::time::{Clock, Timestamp};

#[derive(Clone, Copy, Default)]
pub struct LogClock {
    clock: Option<Clock>,
    order: Option<DateOrder>,
    /// The numbers that looked like times go up and down: they are delays, or measurements.
    are_durations: bool,
    /// The fractions have nine digits but count microseconds, as socat 1.7.4 prints them.
    has_padded_micros: bool,
    latest: Timestamp,
}

impl LogClock {
    pub fn clock(&self) -> Option<Clock> {
        self.clock
    }

    /// The first page with times settles the clock.
    pub fn survey(&mut self, stamps: impl Iterator<Item = LogTime> + Clone) {
        let stamps = || stamps.clone();
        self.order = self.order.or_else(|| stamps().find_map(|stamp| stamp.order));
        if self.clock.is_some() || self.are_durations {
            return;
        }
        let count = |clock: &Clock| stamps().filter(|stamp| stamp.clock == *clock).count();
        let clocks = [Clock::Elapsed, Clock::TimeOfDay, Clock::Utc, Clock::Wall].into_iter();
        self.clock = clocks.max_by_key(count).filter(|clock| count(clock) > 0);
        // It is better to show no date than to guess which number is the month.
        if self.order.is_none() && stamps().any(|stamp| stamp.month_first.is_some()) {
            self.clock = Some(Clock::TimeOfDay);
        }
        let fractions = || stamps().map(|stamp| stamp.time.0 % Timestamp::NANOS_PER_SECOND);
        self.has_padded_micros = stamps().all(|stamp| stamp.clock == Clock::Wall)
            && fractions().all(|nanos| nanos < 1_000_000)
            && fractions().any(|nanos| nanos % 1000 != 0);
        let falls = stamps().zip(stamps().skip(1)).filter(|(earlier, later)| later.time < earlier.time).count();
        if self.clock == Some(Clock::Elapsed) && falls * FALLING_DURATION_SHARE > stamps().count() {
            self.clock = None;
            self.are_durations = true;
        }
    }

    /// Returns the time on the log's clock, or `None` if the timestamp is on another one.
    pub fn time(&mut self, stamp: LogTime) -> Option<Timestamp> {
        let time = match (self.clock?, stamp.clock) {
            (Clock::TimeOfDay, Clock::Wall | Clock::Utc) => Timestamp(stamp.time.0.rem_euclid(DAY)),
            (chosen, found) if chosen != found => return None,
            _ => match (stamp.month_first, self.order) {
                (None, _) | (_, Some(DateOrder::DayFirst)) => stamp.time,
                (Some(time), Some(DateOrder::MonthFirst)) => time,
                (Some(time), None) => std::cmp::min_by_key(stamp.time, time, |time| time.0.abs_diff(self.latest.0)),
            },
        };
        self.latest = time;
        let padded =
            Some(time.0 % Timestamp::NANOS_PER_SECOND).filter(|nanos| self.has_padded_micros && *nanos < 1_000_000);
        Some(padded.map_or(time, |micros| Timestamp(time.0 - micros + micros * 1000)))
    }
}

/// Counts the midnights in a log that gives no dates.
#[derive(Clone, Copy, Default)]
pub struct MidnightCounter {
    latest: Option<Timestamp>,
}

impl MidnightCounter {
    /// Returns the time since the midnight before the log's first line.
    pub fn since_first(&mut self, time_of_day: Timestamp) -> Timestamp {
        // Lines can be a little out of order, and clocks are set back by an hour.
        const SLACK: i64 = DAY / 12;
        let earliest = self.latest.map_or(0, |latest| latest.0 - SLACK).max(0);
        let time = Timestamp(earliest.saturating_add((time_of_day.0 - earliest).rem_euclid(DAY)));
        *self.latest.insert(time)
    }
}
