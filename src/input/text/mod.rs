//! Logs, dumps and pasted frames to chunks.

mod clean;
mod source;
mod summary;

pub use summary::{TextSummary, Unused, UnusedLines};

use super::{Chunk, ChunkSink, Origin, Place, Side};
use crate::charset::Charset;
use crate::hex;
use source::Source;

/// Whether a file that starts like this is text. Raw Modbus is full of small numbers, which text lacks.
pub fn looks_like_text(head: &[u8]) -> bool {
    let text = Charset::detect_unicode(head).unwrap_or(Charset::UTF_8).decode(head);
    let controls = text.bytes().filter(|byte| matches!(byte, 0..=6 | 0x0E..=0x19 | 0x1C..=0x1F)).count();
    controls <= head.len() / 50
}

/// Reads one text of any length.
#[derive(Default)]
pub struct TextReader {
    source: Source,
    summary: TextSummary,
}

impl TextReader {
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads the next block, of any size.
    pub fn feed(&mut self, bytes: &[u8], sink: &mut dyn ChunkSink) {
        for block in bytes.chunks(source::PAGE_LEN) {
            self.read(block, false, sink);
        }
    }

    pub fn finish(mut self, sink: &mut dyn ChunkSink) -> TextSummary {
        self.read(&[], true, sink);
        TextSummary { encoding: self.source.charset().name().into(), ..self.summary }
    }

    fn read(&mut self, block: &[u8], last: bool, sink: &mut dyn ChunkSink) {
        self.source.push(block, last);
        let mut page = String::new();
        while self.source.next_page(last, &mut page) {
            let mut text = String::new();
            clean::clean(&page, &mut text);
            for line in text.lines().map(str::trim) {
                self.summary.lines += 1;
                let (side, rest) = match (line.strip_prefix("Tx"), line.strip_prefix("Rx")) {
                    (Some(rest), _) => (Side::Sent, rest.trim_start_matches(':').trim()),
                    (_, Some(rest)) => (Side::Received, rest.trim_start_matches(':').trim()),
                    _ => (Side::Unknown, line),
                };
                let origin = Origin { side, place: Place::at(self.summary.lines), ..Origin::default() };
                match if rest.starts_with(':') { Some(rest.into()) } else { hex::parse(rest) } {
                    Some(bytes) => sink.push(Chunk { bytes: &bytes, origin, fresh: true }),
                    None => self.summary.add_unused(self.summary.lines, Unused::NoTraffic, false),
                }
            }
        }
    }
}
