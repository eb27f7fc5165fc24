//! Small helpers for messages.

use std::fmt::Display;

/// "1 byte", "3 bytes".
pub fn count<N: Display + PartialEq + From<u8>>(number: N, noun: &str) -> String {
    let plural = if number == N::from(1) { "" } else { "s" };
    format!("{number} {noun}{plural}")
}
