//! A capture, or a part of it, in formats for other programs and for later.

pub mod json;
