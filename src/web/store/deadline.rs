//! Long work is done in turns, between which the worker answers the page.

use js_sys::Date;

const TURN_MS: f64 = 40.0;

/// The end of the present turn.
#[derive(Clone, Copy)]
pub struct Deadline(f64);

impl Deadline {
    pub fn start_turn() -> Self {
        Self(Date::now() + TURN_MS)
    }

    pub fn has_passed(self) -> bool {
        Date::now() >= self.0
    }
}
