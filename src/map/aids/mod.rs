//! Aids for making and choosing maps from a device's traffic: drafting a map, suggesting one, and finding a value.

mod draft;
mod find;
mod suggest;
mod survey;
#[cfg(test)]
mod tests;

pub use find::{ValueFinder, ValueMatch};
pub use suggest::SuggestionReason;
pub use survey::DeviceSurvey;

/// Measurements and settings nearly always have a magnitude in this range, or are zero.
const PLAUSIBLE_MAGNITUDES: std::ops::Range<f64> = 1e-4..1e9;

/// Whether this float is plausible as a measurement or a setting. Other data that is read as a float is usually
/// extremely small or large.
fn is_plausible_float(value: f64) -> bool {
    value == 0.0 || PLAUSIBLE_MAGNITUDES.contains(&value.abs())
}
