//! One page of a log: about 256 KiB of text, with everything that the stages have found in it so far.

use super::ids::{Id, IdVec};
use super::number::{NumberToken, Separator};
use super::rules::Rule;
use super::rules::buses::AddressId;
use super::rules::thresholds::{MIN_DATA_NUMBERS, MIN_DATA_WORD_LEN};
use super::span::Span;
use super::template::{LabelHash, TemplateId};
use super::timestamp::LogTime;
use crate::charset::Charset;
use crate::chunk::Side;
use crate::protocol::Direction;

pub type LineId = Id<TextLine>;
pub type RunId = Id<ByteRun>;

/// The work area that all stages share. Its ids and spans hold for one page only. The buffers are reused.
pub struct TextPage {
    pub text: String,
    pub charset: Charset,
    pub lines: IdVec<TextLine>,
    pub numbers: Vec<NumberToken>,
    pub runs: IdVec<ByteRun>,
    /// The decoded bytes of all runs.
    pub bytes: Vec<u8>,
    /// The lines, oldest first.
    pub order: Vec<LineId>,
}

#[derive(Clone, Copy, Default)]
pub struct TextLine {
    /// Without a dump's column of characters.
    pub text: Span,
    /// Where its text starts, after a leading timestamp.
    pub message_start: u32,
    pub runs: Span,
    pub stamp: Option<LogTime>,
    /// At least one of its runs was accepted.
    pub has_traffic: bool,
    /// The hash of its whole text. It is set only for a line without a valid frame.
    pub hash: Option<LabelHash>,
    /// It has no traffic and names a host or a port, so it may be a heading for the lines below.
    pub has_address: bool,
    /// The rule that makes it an event. A line can give both bytes and an event.
    pub event: Option<Rule>,
    /// The bus of its first bytes, or else of its event.
    pub bus: AddressId,
    /// The rule that has taken or left it so far.
    pub rule: Rule,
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
    /// Collected by the fallback parser from words that make no run.
    Scattered,
}

/// What follows a run on its line, apart from spaces.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum RunEnding {
    #[default]
    EndOfLine,
    Word,
    /// The first byte of anything else.
    Punctuation(u8),
}

/// A part of a line that may stand for bytes. Runs of different notations can overlap.
#[derive(Clone, Copy, Default)]
pub struct ByteRun {
    pub text: Span,
    /// The text before it, from the start of the line or from the previous data on the line.
    pub label: Span,
    pub notation: RunNotation,
    pub numbers: Span,
    /// [`Separator::NONE`] for a single byte, which matches any separator.
    pub separator: Separator,
    pub ending: RunEnding,
    pub stamp: Option<LogTime>,
    pub template: TemplateId,
    /// Empty if it cannot be decoded.
    pub bytes: Span,
    /// How many of its first numbers are not bytes.
    pub skipped: usize,
    /// It is a dump's next row.
    pub follows_row: bool,
    pub is_repaired: bool,
    pub proof: FrameProof,
}

/// What checksums and lengths say about a run.
#[derive(Clone, Copy, Default)]
pub struct FrameProof {
    /// How many of its bytes are in valid frames.
    pub len: usize,
    /// It is whole frames and nothing else.
    pub is_whole: bool,
    pub starts_frame: bool,
    pub ends_frame: bool,
    /// The direction of the frame that it starts or continues, if the frame's length tells it.
    pub direction: Option<Direction>,
    /// The run with the previous bytes of the frame that it continues.
    pub continues: Option<RunId>,
}

/// A run that a rule has taken for traffic. Later stages fill in all but its first three fields.
#[derive(Clone, Copy)]
pub struct AcceptedRun {
    pub line: LineId,
    pub run: RunId,
    /// A later stage may replace it with a rule that leaves the run after all.
    pub rule: Rule,
    pub side: Side,
    pub stamp: Option<LogTime>,
    /// At first the address that its line names, and then the one after which its bus is named.
    pub address: AddressId,
}

impl AcceptedRun {
    pub fn may_share_side(&self, other: &Self) -> bool {
        self.side == other.side || [self.side, other.side].contains(&Side::Unknown)
    }
}

impl ByteRun {
    /// Whether some of its bytes are in a valid frame.
    pub fn is_proven(&self) -> bool {
        self.proof.len > 0
    }

    /// Whether nothing is left to prove: all its bytes are in valid frames, or it has none.
    pub fn is_settled(&self) -> bool {
        self.proof.len == self.bytes.len()
    }

    pub fn has_numbers(&self) -> bool {
        matches!(self.notation, RunNotation::Numbers | RunNotation::MarkedNumbers)
    }

    /// Whether it is long enough to be data, and not a part of a label.
    pub fn is_long(&self) -> bool {
        self.numbers.len() >= MIN_DATA_NUMBERS || (self.numbers.len() <= 1 && self.text.len() >= MIN_DATA_WORD_LEN)
    }

    /// Whether the same code could have printed this run and one with this notation and separator.
    pub fn is_spelled_like(&self, notation: RunNotation, separator: Separator) -> bool {
        let separators_match = self.separator == separator || [self.separator, separator].contains(&Separator::NONE);
        (self.notation == notation && separators_match) || [self.notation, notation].contains(&RunNotation::Scattered)
    }
}

impl Default for TextPage {
    fn default() -> Self {
        Self {
            text: String::new(),
            charset: Charset::UTF_8,
            lines: IdVec::default(),
            numbers: Vec::new(),
            runs: IdVec::default(),
            bytes: Vec::new(),
            order: Vec::new(),
        }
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

    pub fn runs_of<'a>(&'a self, line: &TextLine) -> impl Iterator<Item = (RunId, &'a ByteRun)> + Clone + use<'a> {
        RunId::range(line.runs.range()).zip(line.runs.of(self.runs.as_slice()))
    }

    /// Returns the last of the line's runs with the highest rank. A run with no rank is left out.
    pub fn best_run(&self, line: &TextLine, rank: fn(&ByteRun) -> Option<(usize, usize)>) -> Option<RunId> {
        let mut best = None;
        let mut best_rank = (0, 0);
        for (position, run) in line.runs.of(self.runs.as_slice()).iter().enumerate() {
            if let Some(rank) = rank(run)
                && rank >= best_rank
            {
                best = Some(RunId::new(line.runs.start() + position));
                best_rank = rank;
            }
        }
        best
    }

    /// Returns the lines, oldest first.
    pub fn ordered_lines(&self) -> impl Iterator<Item = &TextLine> {
        self.order.iter().map(|line| &self.lines[*line])
    }

    /// Keeps bytes for a run, and returns where they are.
    pub fn store(&mut self, bytes: &[u8]) -> Span {
        self.bytes.extend_from_slice(bytes);
        Span::new(self.bytes.len() - bytes.len(), self.bytes.len())
    }
}
