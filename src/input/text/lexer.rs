//! Finds the numbers and the timestamps of a line, in one pass over it.

use super::char_class::{self, CharClass};
use super::fast_path::SeparatorFastPath;
use super::number::{NumberToken, Separator};
use super::span::Span;
use super::timestamp::{self, LogTime};

#[derive(Default)]
pub struct Lexer {
    /// The timestamps of the latest line, with their positions.
    pub stamps: Vec<(usize, LogTime)>,
    /// If that line starts with a timestamp, perhaps in a bracket, where that ends. Otherwise, where the line starts.
    pub message_start: usize,
    /// The classes of all that line's punctuation. They tell which kinds of string it may have.
    pub punctuation: CharClass,
    /// How the latest list was written. The next one is most likely written so too.
    fast_path: Option<SeparatorFastPath>,
    /// Lets a test compare the fast path with the general one.
    #[cfg(test)]
    pub avoids_fast_path: bool,
}

impl Lexer {
    /// Appends the line's numbers.
    pub fn read(&mut self, page: &[u8], line: Span, numbers: &mut Vec<NumberToken>) {
        self.stamps.clear();
        self.punctuation = CharClass::default();
        let text = page.get(..line.end()).unwrap_or_default();
        let mut at = line.start();
        self.message_start = at;
        // The end of the previous number, and whether it was marked, unless a word came since.
        let mut previous: Option<(usize, bool)> = None;
        while let Some(rest @ [first, ..]) = text.get(at..) {
            let class = CharClass::of(*first);
            if !class.has(CharClass::ALPHANUMERIC) {
                self.punctuation = self.punctuation.with(class);
                // An escaped line end divides words as a real one would.
                at += if matches!(rest, [b'\\', b'n' | b'r' | b't', ..]) { 2 } else { 1 };
                continue;
            }
            let before = Span::new(line.start(), at).of(text);
            let is_joined = || {
                matches!(previous, Some((end, _)) if end + 1 == at)
                    && !matches!(before, [.., b' ' | b'\t' | b',' | b';'])
                    && !matches!(rest, [_, _, b':', _, _, b':', _, _, b'.', ..])
            };
            // Three bytes with colons look like a time, but this line has had its time.
            let is_three_bytes = || {
                rest.trim_ascii_end().len() == 8 && matches!(before, [.., b'<' | b'>', b' ']) && !self.stamps.is_empty()
            };
            if could_be_stamp(rest)
                && !is_joined()
                && !is_three_bytes()
                && let Some((len, stamp)) = timestamp::read(before, rest)
            {
                if let Some(stamp) = stamp {
                    self.stamps.push((at, stamp));
                    if before.len() <= 1 {
                        self.message_start = at + len;
                    }
                }
                at += len;
                previous = None;
            } else if could_be_number(*first)
                && let Some(word) = NumberParts::read(before, rest)
            {
                let number = word.to_token(text, line, at, previous);
                numbers.push(number);
                at = self.follow_list(page, line, number, previous.map(|(end, _)| end), numbers);
                previous = Some((at, number.is_marked));
            } else {
                at += label_len(rest);
                previous = None;
            }
        }
    }

    /// Takes the numbers after `last` that only repeat a known separator, and returns where the last one ends.
    fn follow_list(
        &mut self,
        page: &[u8],
        line: Span,
        last: NumberToken,
        previous_end: Option<usize>,
        numbers: &mut Vec<NumberToken>,
    ) -> usize {
        let end = last.word.end();
        #[cfg(test)]
        if self.avoids_fast_path {
            return end;
        }
        let suits = |fast_path: &SeparatorFastPath| fast_path.follows(page, &last);
        if !self.fast_path.as_ref().is_some_and(suits) {
            match previous_end
                .and_then(|previous_end| SeparatorFastPath::before(page, previous_end, last))
                .filter(suits)
            {
                Some(fast_path) => self.fast_path = Some(fast_path),
                None => return end,
            }
        }
        let Some(fast_path) = &self.fast_path else { return end };
        self.punctuation = self.punctuation.with(fast_path.punctuation);
        fast_path.take(page, end, line.end(), numbers)
    }
}

/// Returns the length of a word that is no number. "TX01 03" has no space after its label.
fn label_len(text: &[u8]) -> usize {
    let len = CharClass::ALPHANUMERIC.end(text, 0);
    match text.get(..len) {
        Some([b'T' | b't' | b'R' | b'r', b'X' | b'x', digits @ ..])
            if len.is_multiple_of(2) && digits.iter().all(u8::is_ascii_hexdigit) =>
        {
            2
        }
        _ => len,
    }
}

/// A quick test, so that most numbers need not be parsed as a timestamp.
fn could_be_stamp(text: &[u8]) -> bool {
    match text {
        [b'0'..=b'9', b'0'..=b'9', b' ' | b',', ..] | [b'0'..=b'9', b' ' | b',', ..] => false,
        [b'0'..=b'9', b'0'..=b'9' | b':' | b'.' | b'/' | b'-' | b')', ..] => true,
        _ => false,
    }
}

/// Whether a number or its prefix can start with this byte.
fn could_be_number(first: u8) -> bool {
    CharClass::of(first).has(CharClass::HEX_DIGIT) || matches!(first, b'x' | b'H' | b'h' | b'W')
}

/// The lengths of a number's parts.
struct NumberParts {
    prefix: usize,
    digits: usize,
    suffix: usize,
    is_marked: bool,
}

impl NumberParts {
    fn read(before: &[u8], text: &[u8]) -> Option<Self> {
        let prefix = match text {
            [b'b', b'\'' | b'"', ..] if !before.ends_with(b"'") && !before.ends_with(b"\"") => return None,
            [b'0', b'x' | b'X', ..] => 2,
            [b'1', b'6', b'#', ..] => 3,
            [b'B' | b'W', b'#', b'1', b'6', b'#', ..] => 5,
            [b'x', _, _, rest @ ..] if before.ends_with(b"\\") => {
                // Escapes with nothing between them belong to a string.
                let is_after_space = before.ends_with(b" \\") && !rest.starts_with(b"\\");
                (is_after_space || rest.starts_with(b" \\")).then_some(1)?
            }
            [b'x' | b'H' | b'h', ..] => 1,
            _ => 0,
        };
        let body = text.get(prefix..)?;
        let mut digits = CharClass::HEX_DIGIT.end(body, 0);
        let (suffix, marks) = match body.get(digits..)? {
            [b'x', ..] if prefix == 2 && digits > 1 && body.get(digits - 1) == Some(&b'0') => {
                digits -= 1;
                return Some(Self { prefix, digits, suffix: 0, is_marked: true });
            }
            [b'h' | b'H', ..] if digits == 2 || text.first()?.is_ascii_digit() => (1, true),
            [b'u', b'8' | b'y', ..] => (2, false),
            [b'u' | b'U', ..] if prefix == 2 => (1, false),
            _ => (0, false),
        };
        let ends = !CharClass::at(body, digits + suffix).has(CharClass::ALPHANUMERIC);
        let has_digits = if prefix == 1 && !before.ends_with(b"&") { matches!(digits, 2 | 4) } else { digits > 0 };
        (ends && has_digits).then_some(Self { prefix, digits, suffix, is_marked: prefix > 0 || marks })
    }

    /// Makes the token for a number at `at`. `previous` is as in [`Lexer::read`].
    fn to_token(&self, text: &[u8], line: Span, at: usize, previous: Option<(usize, bool)>) -> NumberToken {
        let before = Span::new(line.start(), at).of(text);
        let is_negative = matches!(before, [b'-'] | [.., b' ' | b'\t' | b',' | b';' | b'[' | b'{' | b'(', b'-']);
        let joined = previous.filter(|(_, is_marked)| *is_marked == self.is_marked);
        let between = joined.map(|(end, _)| Span::new(end, at - usize::from(is_negative)).of(text));
        let digits = Span::new(at + self.prefix, at + self.prefix + self.digits);
        NumberToken {
            word: Span::new(at, digits.end() + self.suffix),
            digits,
            low_byte: char_class::hex_digits(digits.of(text), self.digits.saturating_sub(2)).1,
            is_marked: self.is_marked,
            is_negative,
            separator: between.map_or(Separator::NONE, Separator::between),
            has_wide_gap: !matches!(between, Some([b' '])),
        }
    }
}
