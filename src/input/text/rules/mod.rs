//! The rules that take or leave a line.

pub mod accept;
pub mod dedup;
