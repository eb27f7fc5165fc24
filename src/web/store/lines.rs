//! Finds the lines of a text input by their numbers. They are not kept, but read from the input again.

use std::cell::RefCell;
use std::io::Read;

use flate2::read::MultiGzDecoder;
use serde::{Deserialize, Serialize};

use super::content::Content;
use crate::charset::Charset;
use crate::chunk::InputPlace;
use crate::web::messaging::yield_now;

const BLOCK_LEN: u64 = 1 << 20;
/// In bytes. The longest frame takes less, in any common spelling.
const MAX_SHOWN_LEN: usize = 2000;
const MAX_LINES: usize = 500;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SourceLine {
    pub number: u32,
    pub text: String,
}

pub struct LineFinder {
    content: Content,
    charset: Charset,
    gzipped: bool,
    /// The start of each block that has been passed, so that no part is searched twice.
    block_starts: RefCell<Vec<BlockStart>>,
}

#[derive(Clone, Copy)]
struct BlockStart {
    offset: u64,
    line: u32,
    /// How many carriage returns came last, up to two.
    returns: u8,
}

const START: BlockStart = BlockStart { offset: 0, line: 1, returns: 0 };

impl LineFinder {
    pub fn new(content: Content, charset: Charset, gzipped: bool) -> Self {
        Self { content, charset, gzipped, block_starts: RefCell::default() }
    }

    /// `places` must be in order.
    pub async fn fetch(&self, places: &[InputPlace]) -> Vec<SourceLine> {
        let mut wanted = places.iter().flat_map(|place| place.first..=place.last).take(MAX_LINES).peekable();
        let mut at = self.block_before(wanted.peek().copied().unwrap_or_default());
        let cursor = self.content.read_from(at.offset);
        let mut input: Box<dyn Read> =
            if self.gzipped { Box::new(MultiGzDecoder::new(cursor)) } else { Box::new(cursor) };
        let (newline, carriage_return) = (self.encoded("\n"), self.encoded("\r"));
        let (mut lines, mut line) = (Vec::new(), Vec::new());
        while wanted.peek().is_some() {
            let mut block = Vec::with_capacity(BLOCK_LEN as usize);
            // Damage ends the search; reading the input has already reported it.
            input.by_ref().take(BLOCK_LEN).read_to_end(&mut block).unwrap_or_default();
            for unit in block.chunks_exact(newline.len()) {
                let (is_newline, is_return) = (unit.iter().eq(&newline), unit.iter().eq(&carriage_return));
                // As in the log reader, CR CR LF is one line end. So a second CR counts only once no LF has followed it.
                let ends_line = match at.returns {
                    0 => is_return || is_newline,
                    1 => false,
                    _ => !is_newline,
                };
                if ends_line {
                    lines.extend(wanted.next_if_eq(&at.line).map(|number| self.take_line(number, &mut line)));
                    at.line = at.line.saturating_add(1);
                }
                if !is_newline && !is_return && wanted.peek() == Some(&at.line) && line.len() < MAX_SHOWN_LEN {
                    line.extend_from_slice(unit);
                }
                at.returns = if is_return { (at.returns + 1).min(2) } else { 0 };
            }
            if (block.len() as u64) < BLOCK_LEN {
                lines.extend(wanted.next_if_eq(&at.line).map(|number| self.take_line(number, &mut line)));
                break;
            }
            at.offset += BLOCK_LEN;
            self.remember(at);
            yield_now().await;
        }
        lines
    }

    fn block_before(&self, line: u32) -> BlockStart {
        self.block_starts.borrow().iter().rfind(|start| start.line < line).copied().unwrap_or(START)
    }

    /// Gzip can only be read from its start.
    fn remember(&self, start: BlockStart) {
        let mut block_starts = self.block_starts.borrow_mut();
        if !self.gzipped && block_starts.last().is_none_or(|last| last.offset < start.offset) {
            block_starts.push(start);
        }
    }

    fn encoded(&self, line_end: &str) -> Vec<u8> {
        self.charset.encode(line_end).unwrap_or_else(|| line_end.into())
    }

    fn take_line(&self, number: u32, bytes: &mut Vec<u8>) -> SourceLine {
        let cut = if bytes.len() >= MAX_SHOWN_LEN { " …" } else { "" };
        let text = self.charset.decode(bytes).replace(char::is_control, " ") + cut;
        bytes.clear();
        SourceLine { number, text }
    }
}

#[cfg(test)]
mod tests {
    use wasm_bindgen_test::wasm_bindgen_test;

    use super::*;

    async fn texts(lines: &LineFinder, first: u32, last: u32) -> Vec<String> {
        lines.fetch(&[InputPlace { first, last }]).await.into_iter().map(|line| line.text).collect()
    }

    #[wasm_bindgen_test]
    async fn every_kind_of_line_end_counts_once() {
        let lines = LineFinder::new(Content::Text("a\r\nb\rc\n\nd\r\r\ne\r\rf".into()), Charset::UTF_8, false);
        assert_eq!(texts(&lines, 2, 9).await, ["b", "c", "", "d", "e", "", "f"]);
    }

    #[wasm_bindgen_test]
    async fn a_line_that_straddles_two_blocks_is_whole_each_time() {
        let text: String = (1..=110_000).map(|number| format!("{number:08}\r\n")).collect();
        let lines = LineFinder::new(Content::Text(text.into()), Charset::UTF_8, false);
        for number in [104_859, 104_858, 104_859, 7] {
            assert_eq!(texts(&lines, number, number).await, [format!("{number:08}")]);
        }
    }
}
