//! Help in making and choosing maps, from what a device has been seen to hold.

mod draft;
mod find;
mod suggest;
mod survey;
#[cfg(test)]
mod tests;

pub use find::{Finder, Hit};
pub use suggest::Reason;
pub use survey::Survey;

/// Whether a measurement or a setting could well be this float. Bytes that are something else
/// mostly make one that is absurdly small or large.
fn is_everyday(value: f64) -> bool {
    value == 0.0 || (1e-4..1e9).contains(&value.abs())
}
