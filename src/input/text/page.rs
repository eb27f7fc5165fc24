//! A stretch of a log, with everything that is known about it so far.

use super::number::{NumberToken, Separator};
use super::span::Span;
use super::timestamp::LogTime;
use crate::charset::Charset;
use crate::protocol::Direction;

/// The buffers are kept from page to page.
pub struct TextPage {
    pub text: String,
    pub charset: Charset,
    pub lines: Vec<TextLine>,
    pub numbers: Vec<NumberToken>,
    pub runs: Vec<ByteRun>,
    /// What the runs read as.
    pub bytes: Vec<u8>,
    /// The indices of the lines, oldest first.
    pub order: Vec<usize>,
}

#[derive(Clone, Copy, Debug)]
pub struct TextLine {
    /// Without a dump's column of characters.
    pub text: Span,
    pub runs: Span,
    pub stamp: Option<LogTime>,
}

/// How a run is written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum RunNotation {
    #[default]
    Numbers,
    /// Numbers such as `0x0A` and `0Ah`.
    MarkedNumbers,
    /// A string with backslashes.
    Escapes,
    /// Characters among codes such as `<SOH>`, `{0A}` and `^A`.
    Codes,
    /// Characters in columns of four, as from `od -c`.
    Columns,
    Base64,
    /// Pieced together from words that make no run.
    Scattered,
}

/// A part of a line that may stand for bytes. Runs of different notations can overlap.
#[derive(Clone, Copy, Debug, Default)]
pub struct ByteRun {
    pub text: Span,
    /// The text that leads up to it.
    pub label: Span,
    pub notation: RunNotation,
    pub numbers: Span,
    /// [`Separator::NONE`] for a single byte, which suits any spelling.
    pub separator: Separator,
    /// The first sign after it on the line: zero for none, `a` for a word.
    pub ending: u8,
    pub stamp: Option<LogTime>,
    pub template: usize,
    /// Empty if it cannot be read.
    pub bytes: Span,
    /// How many of its first numbers are not bytes.
    pub skipped: usize,
    /// It is a dump's next row.
    pub follows_row: bool,
    pub is_repaired: bool,
    pub proof: FrameProof,
}

/// What checksums and lengths say about a run.
#[derive(Clone, Copy, Debug, Default)]
pub struct FrameProof {
    /// How many of its bytes are in frames that check out.
    pub len: usize,
    /// It is whole frames and nothing else.
    pub is_whole: bool,
    pub starts_frame: bool,
    pub ends_frame: bool,
    /// Of the frame that it starts or continues, where the length tells.
    pub direction: Option<Direction>,
    /// The run with the previous bytes of the frame that it continues.
    pub continues: Option<usize>,
}

impl ByteRun {
    pub fn is_proven(&self) -> bool {
        self.proof.len > 0
    }

    /// Nothing is left to prove: all its bytes are in frames, or it has none.
    pub fn is_settled(&self) -> bool {
        self.proof.len == self.bytes.len()
    }

    pub fn has_numbers(&self) -> bool {
        matches!(self.notation, RunNotation::Numbers | RunNotation::MarkedNumbers)
    }

    /// Long enough to be data rather than part of a label.
    pub fn is_long(&self) -> bool {
        self.numbers.len() >= 5 || self.numbers.len() <= 1 && self.text.len() >= 12
    }

    /// Whether one piece of code could have printed both.
    pub fn is_spelled_like(&self, notation: RunNotation, separator: Separator) -> bool {
        let is_open = [self.notation, notation].contains(&RunNotation::Scattered);
        is_open
            || self.notation == notation
                && (self.separator == separator || [self.separator, separator].contains(&Separator::NONE))
    }
}

impl Default for TextPage {
    fn default() -> Self {
        let (text, charset) = (String::new(), Charset::UTF_8);
        Self { text, charset, lines: vec![], numbers: vec![], runs: vec![], bytes: vec![], order: vec![] }
    }
}

impl TextPage {
    pub fn text_of(&self, span: Span) -> &[u8] {
        span.of(self.text.as_bytes())
    }

    pub fn bytes_of(&self, run: &ByteRun) -> &[u8] {
        run.bytes.of(&self.bytes)
    }

    pub fn numbers_of(&self, run: &ByteRun) -> &[NumberToken] {
        run.numbers.of(&self.numbers)
    }

    /// The line's runs with their indices.
    pub fn runs_of<'a>(
        &'a self,
        line: &TextLine,
    ) -> impl DoubleEndedIterator<Item = (usize, &'a ByteRun)> + Clone + use<'a> {
        line.runs.range().zip(line.runs.of(&self.runs))
    }

    /// The last of the line's runs with the highest rank, and its index. A run with no rank is left out.
    pub fn best_run(&self, line: &TextLine, rank: fn(&ByteRun) -> Option<(usize, usize)>) -> Option<(usize, &ByteRun)> {
        let (mut best, mut best_rank) = (None, (0, 0));
        for (position, run) in line.runs.of(&self.runs).iter().enumerate() {
            if let Some(rank) = rank(run)
                && rank >= best_rank
            {
                (best, best_rank) = (Some((line.runs.start() + position, run)), rank);
            }
        }
        best
    }

    /// The lines with their indices, oldest first.
    pub fn ordered_lines(&self) -> impl Iterator<Item = (usize, &TextLine)> {
        self.order.iter().filter_map(|index| Some((*index, self.lines.get(*index)?)))
    }

    /// Keeps bytes for a run.
    pub fn store(&mut self, bytes: &[u8]) -> Span {
        self.bytes.extend_from_slice(bytes);
        Span::new(self.bytes.len() - bytes.len(), self.bytes.len())
    }
}
