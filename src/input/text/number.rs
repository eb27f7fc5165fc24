//! A word that could be a number, and what stands between two of them.

use super::span::Span;

#[derive(Clone, Copy, Debug)]
pub struct NumberToken {
    /// With its prefix and suffix.
    pub word: Span,
    pub digits: Span,
    /// The value of its last two digits, in hex.
    pub low_byte: u8,
    /// A prefix or suffix says that it is hex.
    pub is_marked: bool,
    pub is_negative: bool,
    /// What joins it to the number before.
    pub separator: Separator,
    /// More than a single space comes before it, as between two columns.
    pub has_wide_gap: bool,
}

impl NumberToken {
    #[inline(always)]
    pub fn width(&self) -> usize {
        self.digits.len()
    }
}

/// The punctuation between two numbers, without the spaces around it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Separator(u32);

impl Separator {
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

    /// Whether it is one character that also joins the parts of a name or an address.
    pub fn is_address_separator(self) -> bool {
        matches!(self.0.to_be_bytes(), [0, 0, 0, b'-' | b':' | b'.' | b'/' | b'_'])
    }

    pub fn between(text: &[u8]) -> Self {
        if matches!(text, b" " | b"") {
            return Self::SPACE;
        }
        const MAX_MARKS: usize = size_of::<u32>();
        let (mut marks, mut count) = (0, 0);
        for byte in text.iter().filter(|byte| !matches!(byte, b' ' | b'\t')) {
            let ends_label = *byte == b'=' || (*byte == b':' && text.len() > 1);
            if ends_label || !byte.is_ascii_punctuation() || count == MAX_MARKS {
                return Self::NONE;
            }
            marks = marks << 8 | u32::from(*byte);
            count += 1;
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
