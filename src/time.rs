//! Points in time. The core reads no clock: times come from the input, or as arguments.

use std::time::Duration;

use serde::{Deserialize, Serialize};

/// Nanoseconds since the zero of a [`Clock`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Timestamp(pub i64);

impl Timestamp {
    pub const NANOS_PER_SECOND: i64 = 1_000_000_000;

    pub fn from_millis(millis: f64) -> Self {
        Self((millis * 1e6) as i64)
    }

    /// Returns the time since `earlier`, or `None` if `earlier` is in fact later.
    pub fn since(self, earlier: Self) -> Option<Duration> {
        u64::try_from(self.0.checked_sub(earlier.0)?).ok().map(Duration::from_nanos)
    }

    pub fn seconds(self) -> f64 {
        (self.0 / Self::NANOS_PER_SECOND) as f64 + (self.0 % Self::NANOS_PER_SECOND) as f64 / 1e9
    }

    /// Returns a text such as "2024-02-29 10:00:18.427", for a clock that counts from the Unix epoch.
    pub fn date_and_time(self) -> String {
        // This is the `civil_from_days` algorithm. Its years start in March, so that a leap day is the last day of a
        // year. An era is 400 years, or 146,097 days. The epoch is 719,468 days after 1 March of the year 0.
        let days = self.0.div_euclid(86_400 * Self::NANOS_PER_SECOND) + 719_468;
        let era = days / 146_097;
        let day_of_era = days % 146_097;
        let year_of_era = (day_of_era - day_of_era / 1460 + day_of_era / 36_524 - day_of_era / 146_096) / 365;
        let day_of_year = day_of_era - (365 * year_of_era + year_of_era / 4 - year_of_era / 100);
        let months_since_march = (5 * day_of_year + 2) / 153;
        let year = era * 400 + year_of_era + i64::from(months_since_march >= 10);
        let month = (months_since_march + 2) % 12 + 1;
        let day = day_of_year - (153 * months_since_march + 2) / 5 + 1;
        format!("{year:04}-{month:02}-{day:02} {}", Clock::Utc.show(self))
    }
}

impl std::ops::Add<Duration> for Timestamp {
    type Output = Self;

    fn add(self, duration: Duration) -> Self {
        Self(self.0.saturating_add(i64::try_from(duration.as_nanos()).unwrap_or(i64::MAX)))
    }
}

/// What the timestamps of a capture count from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Clock {
    /// The Unix epoch: packet captures and the live port.
    Utc,
    /// The Unix epoch in the local time of the computer that wrote a log. The time zone is not known.
    Wall,
    /// The midnight before the first line of a log that gives no dates.
    TimeOfDay,
    /// A moment that only the source knows, such as a device's boot.
    #[default]
    Elapsed,
}

impl Clock {
    /// Like [`Self::show`], with the date in front if the clock has dates.
    pub fn show_dated(self, time: Timestamp) -> String {
        if matches!(self, Self::Utc | Self::Wall) { time.date_and_time() } else { self.show(time) }
    }

    /// Returns a text such as "10:00:18.427", or "18.427" if the clock has no time of day.
    pub fn show(self, time: Timestamp) -> String {
        const MILLIS_PER_DAY: i64 = 86_400_000;
        if self == Self::Elapsed {
            return format!("{:.3}", time.seconds());
        }
        let millis = time.0.div_euclid(1_000_000).rem_euclid(MILLIS_PER_DAY);
        let seconds = millis / 1000;
        format!("{:02}:{:02}:{:02}.{:03}", seconds / 3600, seconds / 60 % 60, seconds % 60, millis % 1000)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dates_follow_the_calendar() {
        let date = |seconds: i64| Timestamp(seconds * Timestamp::NANOS_PER_SECOND).date_and_time();
        assert_eq!(date(-1), "1969-12-31 23:59:59.000");
        assert_eq!(date(951_782_400), "2000-02-29 00:00:00.000");
        assert_eq!(date(4_107_542_400), "2100-03-01 00:00:00.000");
    }

    #[test]
    fn only_a_clock_with_dates_shows_one() {
        let shown = [Clock::Wall, Clock::TimeOfDay].map(|clock| clock.show_dated(Timestamp::from_millis(86_401_500.0)));
        assert_eq!(shown, ["1970-01-02 00:00:01.500", "00:00:01.500"]);
    }
}
