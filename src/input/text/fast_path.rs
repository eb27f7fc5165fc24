//! The lexer's fast path through a list. Once two numbers have shown the separator, the text between the later
//! ones need only be compared with it. The result must be that of the general path, and a test checks this.

use super::char_class::{self, CharClass};
use super::number::{NumberToken, Separator};
use super::span::Span;

/// The text from one number of a list to the digits of the next: punctuation, and perhaps a prefix.
pub struct SeparatorFastPath {
    /// The text as a little-endian number, and the bits that it fills.
    text: u64,
    mask: u64,
    len: usize,
    prefix_len: usize,
    pub punctuation: CharClass,
    /// A number that came after this separator. The others differ from it only in their digits.
    model: NumberToken,
}

impl SeparatorFastPath {
    /// Longer numbers can be times.
    const MAX_DIGITS: usize = 8;
    /// It must fit into one word of the machine together with two digits.
    const MAX_LEN: usize = 6;

    /// Learns the separator before `model`. Returns `None` if its meaning depends on the digits after it.
    pub fn before(page: &[u8], previous_end: usize, model: NumberToken) -> Option<Self> {
        let (len, prefix_len) = (model.digits.start() - previous_end, model.digits.start() - model.word.start());
        let is_plain = model.separator != Separator::NONE && model.word.end() == model.digits.end() && prefix_len != 1;
        if !is_plain || len <= prefix_len || len > Self::MAX_LEN {
            return None;
        }
        let mask = (1 << (8 * len)) - 1;
        let between = Span::new(previous_end, model.word.start()).of(page);
        let punctuation = between.iter().fold(CharClass::default(), |all, byte| all.with(CharClass::of(*byte)));
        let text = Self::word_at(page, previous_end) & mask;
        (text != 0).then_some(Self { text, mask, len, prefix_len, punctuation, model })
    }

    /// Whether a list with this separator continues after this number.
    pub fn follows(&self, page: &[u8], number: &NumberToken) -> bool {
        self.model.is_marked == number.is_marked && self.is_at(page, number.word.end())
    }

    /// Zero, which no separator matches, at the very end of the page.
    #[inline(always)]
    fn word_at(page: &[u8], position: usize) -> u64 {
        match page.get(position..) {
            Some(&[a, b, c, d, e, f, g, h, ..]) => u64::from_le_bytes([a, b, c, d, e, f, g, h]),
            _ => 0,
        }
    }

    #[inline(always)]
    fn is_at(&self, page: &[u8], position: usize) -> bool {
        Self::word_at(page, position) & self.mask == self.text
    }

    /// Starts at `end`, where the separator is known to be, and returns the end of the last number taken. That is one
    /// with another after it, or with the line's end. Any other may be the start of a word or of a time.
    pub fn take(&self, page: &[u8], mut end: usize, line_end: usize, numbers: &mut Vec<NumberToken>) -> usize {
        let &Self { text, mask, len, prefix_len, model, .. } = self;
        let (given, mut has_next) = (numbers.len(), true);
        numbers.extend(std::iter::from_fn(|| {
            let start = end + len;
            let word = Self::word_at(page, start);
            let (stop, low_byte) = match char_class::hex_pair(word as u8, (word >> 8) as u8) {
                _ if end == line_end => return None,
                Some(byte) if word >> 16 & mask == text => (start + 2, byte),
                _ => {
                    let (stop, low_byte) = char_class::hex_digits(page, start);
                    has_next = stop > start;
                    if !has_next || stop - start > Self::MAX_DIGITS || (stop != line_end && !self.is_at(page, stop)) {
                        return None;
                    }
                    (stop, low_byte)
                }
            };
            end = stop;
            Some(NumberToken {
                word: Span::new(start - prefix_len, stop),
                digits: Span::new(start, stop),
                low_byte,
                ..model
            })
        }));
        // Leave to the general path what may be the hours and minutes of a time, or a number before its unit.
        let doubtful = if end != line_end && text == u64::from(b':') { 2 } else { usize::from(!has_next) };
        numbers.truncate(given.max(numbers.len().saturating_sub(doubtful)));
        numbers.last().map_or(end, |last| last.word.end())
    }
}
