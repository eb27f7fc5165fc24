//! Finds the words of a line that could be numbers, and what stands between them.

use super::span::Span;
use super::stamp::{self, Stamp};

#[derive(Clone, Copy, Debug)]
pub struct Number {
    /// With its prefix and suffix.
    pub word: Span,
    pub digits: Span,
    /// A prefix or suffix says that it is hex.
    pub is_marked: bool,
    pub is_negative: bool,
    /// What joins it to the number before.
    pub gap: Gap,
    /// The gap could divide two columns.
    pub is_set_off: bool,
}

impl Number {
    pub fn width(&self) -> usize {
        self.digits.len()
    }
}

/// The punctuation between two numbers, without the spaces around it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Gap(u32);

impl Gap {
    /// Nothing that joins bytes: a word, or the start of the line.
    pub const NONE: Self = Self(0);
    pub const SPACE: Self = Self::of(b" ");
    /// Several bytes in one word.
    pub const PACKED: Self = Self(1);

    /// A bracket that only opens or only closes. It mostly sets a count apart from the bytes.
    pub const BRACKET: Self = Self(2);

    pub const fn of(text: &[u8]) -> Self {
        match text {
            [first @ .., last] => Self(Self::of(first).0 << 8 | *last as u32),
            [] => Self::NONE,
        }
    }

    /// One character that also joins the parts of a name or an address.
    pub fn is_tight(self) -> bool {
        matches!(self.0.to_be_bytes(), [0, 0, 0, b'-' | b':' | b'.' | b'/' | b'_'])
    }

    fn between(text: &[u8]) -> Self {
        if matches!(text, b" " | b"") {
            return Self::SPACE;
        }
        let (mut marks, mut count) = (0, 0);
        for byte in text.iter().filter(|byte| !matches!(byte, b' ' | b'\t')) {
            // These end a label or an offset.
            if !byte.is_ascii_punctuation() || *byte == b'=' || *byte == b':' && text.len() > 1 || count == 4 {
                return Self::NONE;
            }
            (marks, count) = (marks << 8 | u32::from(*byte), count + 1);
        }
        let is_unpaired = |[open, close]: [u8; 2]| text.contains(&open) != text.contains(&close);
        match count {
            0 => Self::SPACE,
            1 if is_unpaired(*b"[]") || is_unpaired(*b"()") => Self::BRACKET,
            _ if [*b"()", *b"[]", *b"{}", *b"<>"].into_iter().any(is_unpaired) => Self::NONE,
            _ => Self(marks),
        }
    }
}

/// Appends the line's numbers, and its timestamps with their positions.
pub fn find(text: &[u8], line: Span, numbers: &mut Vec<Number>, stamps: &mut Vec<(usize, Stamp)>) {
    let text = text.get(..line.end()).unwrap_or_default();
    let mut at = line.start();
    // The end of the previous number, and whether it was marked, unless a word came since.
    let mut previous: Option<(usize, bool)> = None;
    while let Some(rest @ [first, ..]) = text.get(at..) {
        if !first.is_ascii_alphanumeric() {
            // An escaped line end divides words as a real one would.
            at += if matches!(rest, [b'\\', b'n' | b'r' | b't', ..]) { 2 } else { 1 };
            continue;
        }
        let before = Span::new(line.start(), at).of(text);
        let is_joined = previous
            .is_some_and(|(end, _)| end + 1 == at && !matches!(before.last(), Some(b' ' | b'\t' | b',' | b';')));
        if let Some((len, stamp)) =
            could_be_stamp(rest).then(|| stamp::read(before, rest).filter(|_| !is_joined)).flatten()
        {
            stamps.extend(stamp.map(|stamp| (at, stamp)));
            (at, previous) = (at + len, None);
        } else if let Some(word) = Word::read(before, rest) {
            let number = word.placed(text, line, at, previous);
            numbers.push(number);
            at = take_spaced_pairs(text, number, numbers);
            previous = Some((at, number.is_marked));
        } else {
            at += label_len(rest);
            previous = None;
        }
    }
}

/// The fast way through the commonest spelling of all. Gives the end of the last number.
fn take_spaced_pairs(text: &[u8], first: Number, numbers: &mut Vec<Number>) -> usize {
    let mut end = first.word.end();
    while let Some([b' ', high, low, b' ', next, ..]) = text.get(end..)
        && !first.is_marked
        && high.is_ascii_hexdigit() & low.is_ascii_hexdigit() & next.is_ascii_hexdigit()
    {
        let digits = Span::new(end + 1, end + 3);
        numbers.push(Number {
            word: digits,
            digits,
            is_marked: false,
            is_negative: false,
            gap: Gap::SPACE,
            is_set_off: false,
        });
        end += 3;
    }
    end
}

/// The length of a word that is no number. "TX01 03" has no space after its label.
fn label_len(text: &[u8]) -> usize {
    let len = text.iter().take_while(|byte| byte.is_ascii_alphanumeric()).count();
    match text.get(..len) {
        Some([b'T' | b't' | b'R' | b'r', b'X' | b'x', digits @ ..])
            if len % 2 == 0 && digits.iter().all(u8::is_ascii_hexdigit) =>
        {
            2
        }
        _ => len,
    }
}

/// A quick test that spares most bytes the search for a timestamp.
fn could_be_stamp(text: &[u8]) -> bool {
    match text {
        [b'0'..=b'9', b'0'..=b'9', b' ' | b',', ..] | [b'0'..=b'9', b' ' | b',', ..] => false,
        [b'0'..=b'9', b'0'..=b'9' | b':' | b'.' | b'/' | b'-' | b')', ..] => true,
        _ => false,
    }
}

/// The lengths of a number's parts.
struct Word {
    prefix: usize,
    digits: usize,
    suffix: usize,
    is_marked: bool,
}

impl Word {
    fn read(before: &[u8], text: &[u8]) -> Option<Self> {
        let prefix = match text {
            [b'b', b'\'' | b'"', ..] if !before.ends_with(b"'") && !before.ends_with(b"\"") => return None,
            [b'0', b'x' | b'X', ..] => 2,
            [b'1', b'6', b'#', ..] => 3,
            [b'B' | b'W', b'#', b'1', b'6', b'#', ..] => 5,
            [b'x', _, _, rest @ ..] if before.ends_with(b"\\") => {
                // Escapes with nothing between them belong to a string.
                (before.ends_with(b" \\") && !rest.starts_with(b"\\") || rest.starts_with(b" \\")).then_some(1)?
            }
            [b'x' | b'H' | b'h', ..] => 1,
            _ => 0,
        };
        let body = text.get(prefix..)?;
        let mut digits = body.iter().take_while(|byte| byte.is_ascii_hexdigit()).count();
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
        let ends = !body.get(digits + suffix).is_some_and(u8::is_ascii_alphanumeric);
        let has_digits = if prefix == 1 && !before.ends_with(b"&") { matches!(digits, 2 | 4) } else { digits > 0 };
        (ends && has_digits).then_some(Self { prefix, digits, suffix, is_marked: prefix > 0 || marks })
    }

    fn placed(&self, text: &[u8], line: Span, at: usize, previous: Option<(usize, bool)>) -> Number {
        let before = Span::new(line.start(), at).of(text);
        let is_negative = matches!(before, [b'-'] | [.., b' ' | b'\t' | b',' | b';' | b'[' | b'{' | b'(', b'-']);
        let joined = previous.filter(|(_, is_marked)| *is_marked == self.is_marked);
        let between = joined.map(|(end, _)| Span::new(end, at - usize::from(is_negative)).of(text));
        let digits = Span::new(at + self.prefix, at + self.prefix + self.digits);
        Number {
            word: Span::new(at, digits.end() + self.suffix),
            digits,
            is_marked: self.is_marked,
            is_negative,
            gap: between.map_or(Gap::NONE, Gap::between),
            is_set_off: between != Some(b" "),
        }
    }
}
