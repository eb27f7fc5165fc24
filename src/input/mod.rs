//! Turns logs, dumps and captures into chunks: bytes, with their time, channel and place in the source.

mod foreign;
mod gzip;
mod packets;
mod reader;
mod summary;
#[cfg(test)]
mod tests;
mod text;

pub use reader::InputReader;
pub use summary::{InputError, InputFormat, ReadSummary};
pub use text::{LineExplanation, Rule, TextSummary};
#[cfg(any(test, fuzzing))]
pub use {packets::reassembly, text::TextReader};
