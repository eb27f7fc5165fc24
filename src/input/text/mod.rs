//! Logs, dumps and pasted frames to chunks, with no pattern for any one tool.
//!
//! The text is taken a page at a time ([`log`]). Every run of numbers or string in a line is a candidate
//! ([`scan`]). Runs under the same label have one template, and a template gets the byte format under which the most
//! bytes pass a checksum ([`learn`], [`prove`]). Runs that check out are traffic, and so are the damaged ones
//! printed like them ([`accept`]). Labels give the sides ([`sides`]), and second prints are dropped
//! ([`repeats`]).

mod byte_format;
mod char_class;
mod clean;
mod clock;
mod dump;
mod evidence;
mod fallback;
mod fast_path;
mod learn;
mod lexer;
mod marks;
mod number;
mod order;
mod output;
mod packet;
mod page;
mod paging;
mod pipeline;
mod prove;
mod radix;
mod rules;
mod scan;
mod sides;
mod span;
mod strings;
mod summary;
mod template;
#[cfg(test)]
mod tests;
mod timestamp;

pub use summary::{TextSummary, Unused};

use crate::charset::Charset;
use crate::chunk::ChunkSink;
use paging::PageSplitter;
use pipeline::PagePipeline;

/// Whether a file that starts like this is text. Raw Modbus is full of small numbers, which text lacks.
pub fn looks_like_text(head: &[u8]) -> bool {
    let text = Charset::detect_unicode(head).unwrap_or(Charset::UTF_8).decode(head);
    let controls = text.bytes().filter(|byte| matches!(byte, 0..=6 | 0x0E..=0x19 | 0x1C..=0x1F)).count();
    controls <= head.len() / 50
}

/// Reads one text of any length.
#[derive(Default)]
pub struct TextReader {
    source: PageSplitter,
    log: Box<PagePipeline>,
}

impl TextReader {
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads the next block, of any size.
    pub fn feed(&mut self, bytes: &[u8], sink: &mut dyn ChunkSink) {
        for block in bytes.chunks(paging::PAGE_LEN) {
            self.source.push(block, false);
            self.read_full_pages(sink);
        }
    }

    pub fn finish(mut self, sink: &mut dyn ChunkSink) -> TextSummary {
        self.source.push(&[], true);
        self.read_full_pages(sink);
        self.log.read(self.source.rest(), self.source.charset(), true, sink);
        TextSummary { encoding: self.source.charset().name().into(), ..self.log.finish(sink) }
    }

    fn read_full_pages(&mut self, sink: &mut dyn ChunkSink) {
        while let Some((page, charset)) = self.source.next_page() {
            self.log.read(page, charset, false, sink);
        }
    }
}
