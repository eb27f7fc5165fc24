//! The log reader: turns logs, dumps and pasted frames into chunks.
//!
//! It has no parser for any one program. It learns how a log is written from the log itself:
//!
//! - Any list of numbers or any string in a line is a *run*, and may stand for bytes. The text before it is its
//!   *label*.
//! - Runs with the same label were printed by the same code, and share a *template*. Each template gets the
//!   *decoder* that puts the most bytes into valid frames.
//! - A run in a valid frame is *proven*, and a template with enough of them is *trusted*.
//! - Named [`rules`] then take or leave each run, proven or not, and leave out bytes that are printed twice.
//! - The hosts and ports that the lines name become buses, and the log's own reports of failures become events.
//!
//! [`pipeline`] runs the stages and states their order. `docs/log-reader.md` follows one log through all of them.

mod address;
mod byte_format;
mod carry;
mod char_class;
mod clean;
mod clock;
mod dump;
mod evidence;
mod explain;
mod fallback;
mod fast_path;
mod ids;
mod learn;
mod lexer;
mod marks;
mod mixed_hosts;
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
mod run_address;
mod scan;
mod sides;
mod span;
mod strings;
mod summary;
mod template;
#[cfg(test)]
mod tests;
mod timestamp;
mod words;

pub use explain::{ExplainLine, LineExplanation};
pub use rules::Rule;
pub use summary::TextSummary;

use crate::charset::Charset;
use crate::chunk::ChunkSink;
use paging::PageSplitter;
use pipeline::PagePipeline;

/// Whether a file that starts like this is text. Raw Modbus is full of control characters, and text has few.
pub fn looks_like_text(head: &[u8]) -> bool {
    const MIN_BYTES_PER_CONTROL: usize = 50;
    let text = Charset::detect_unicode(head).unwrap_or(Charset::UTF_8).decode(head);
    let controls = text.bytes().filter(|byte| matches!(byte, 0..=6 | 0x0E..=0x19 | 0x1C..=0x1F)).count();
    controls <= head.len() / MIN_BYTES_PER_CONTROL
}

/// Reads one text of any length.
///
/// Call [`feed`](Self::feed) with each block, and then [`finish`](Self::finish), always with the same sink. The
/// result does not depend on how the text is cut into blocks. The reader holds one page of text, so the sink hears
/// of a line only when its page is full. Only a newest-first log has its bytes held until the end.
#[derive(Default)]
pub struct TextReader {
    splitter: PageSplitter,
    pipeline: Box<PagePipeline>,
}

impl TextReader {
    pub fn new() -> Self {
        Self::default()
    }

    /// Returns a reader that also tells `explain` about every line, in the order of the text. It holds nothing back,
    /// so the chunks of a newest-first log are not in wire order.
    pub fn explaining(explain: ExplainLine) -> Self {
        Self { splitter: PageSplitter::default(), pipeline: Box::new(PagePipeline::explaining(explain)) }
    }

    /// Reads the next block, of any size.
    pub fn feed(&mut self, bytes: &[u8], sink: &mut dyn ChunkSink) {
        for block in bytes.chunks(paging::PAGE_LEN) {
            self.splitter.push(block, false);
            self.read_full_pages(sink);
        }
    }

    pub fn finish(mut self, sink: &mut dyn ChunkSink) -> TextSummary {
        self.splitter.push(&[], true);
        self.read_full_pages(sink);
        self.pipeline.read_page(self.splitter.rest(), self.splitter.charset(), true, sink);
        TextSummary { encoding: self.splitter.charset().name().into(), ..self.pipeline.finish(sink) }
    }

    fn read_full_pages(&mut self, sink: &mut dyn ChunkSink) {
        while let Some((page, charset)) = self.splitter.next_page() {
            self.pipeline.read_page(page, charset, false, sink);
        }
    }
}
