//! Formats a row's time for display.

use crate::time::{Clock, Timestamp};

#[derive(Clone, Copy, Default, PartialEq)]
pub enum TimeMode {
    #[default]
    Clock,
    /// Since the first row.
    Relative,
    /// Since the row above.
    Delta,
}

/// "09:41:18.395", in the user's zone if the clock's zone is known.
pub fn clock_time(time: Timestamp, clock: Clock) -> String {
    clock.show(to_local_time(time, clock))
}

/// [`clock_time`], after the date if the clock has one.
pub fn date_and_time(time: Timestamp, clock: Clock) -> String {
    clock.show_dated(to_local_time(time, clock)) + if clock == Clock::Elapsed { " s" } else { "" }
}

/// Seconds from `earlier` to `time`, to a tenth of a millisecond.
pub fn time_since(time: Timestamp, earlier: Timestamp) -> String {
    seconds(time.0.saturating_sub(earlier.0))
}

fn seconds(nanos: i64) -> String {
    let ticks = (nanos.unsigned_abs() + 50_000) / 100_000;
    format!("{}{}.{:04}", if nanos < 0 { "−" } else { "" }, ticks / 10_000, ticks % 10_000)
}

fn to_local_time(time: Timestamp, clock: Clock) -> Timestamp {
    let minutes_behind = if clock == Clock::Utc { js_date(time).get_timezone_offset() as i64 } else { 0 };
    Timestamp(time.0.saturating_sub(minutes_behind * 60 * Timestamp::NANOS_PER_SECOND))
}

fn js_date(time: Timestamp) -> js_sys::Date {
    js_sys::Date::new(&(time.0.div_euclid(1_000_000) as f64).into())
}

#[cfg(test)]
mod tests {
    use wasm_bindgen_test::wasm_bindgen_test;

    use super::*;

    #[wasm_bindgen_test]
    fn a_log_with_no_zone_shows_the_time_that_it_states() {
        let time = Timestamp(1_709_251_199_250_000_000);
        assert_eq!(date_and_time(time, Clock::Wall), "2024-02-29 23:59:59.250");
    }

    #[wasm_bindgen_test]
    fn a_log_that_passes_midnight_starts_the_day_again() {
        assert_eq!(clock_time(Timestamp::from_millis(86_401_500.0), Clock::TimeOfDay), "00:00:01.500");
    }

    #[wasm_bindgen_test]
    fn time_that_runs_backwards_keeps_its_sign() {
        assert_eq!(time_since(Timestamp(0), Timestamp(31_250_000)), "−0.0313");
        assert_eq!(time_since(Timestamp(i64::MIN), Timestamp(1)), "−9223372036.8548");
    }
}
