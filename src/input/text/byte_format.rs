//! The ways in which a run can be read as bytes.

use super::char_class::{self, CharClass};
use super::number::NumberToken;
use super::page::{ByteRun, RunNotation, TextPage};
use super::span::Span;
use super::strings;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ByteFormat {
    #[default]
    Hex,
    Decimal,
    /// The digits are themselves the characters of an ASCII frame.
    Characters,
    /// The same, from a logger that leaves out the colon.
    Colonless,
    /// Words with their low byte first, as plain `hexdump` prints them.
    SwappedHex,
    /// Each number is one byte, printed as a wider integer.
    WidenedHex,
    Octal,
    Binary,
    /// A string, with the radix of its escapes.
    Escapes(u32),
    Codes,
    Columns,
    Base64,
}

impl ByteFormat {
    /// Returns the formats that a notation can have, the most likely first.
    pub fn of(notation: RunNotation) -> &'static [Self] {
        use ByteFormat::*;
        match notation {
            RunNotation::Numbers => &[Hex, Decimal, Characters, SwappedHex, WidenedHex, Octal, Binary],
            RunNotation::MarkedNumbers => &[Hex, SwappedHex, WidenedHex],
            RunNotation::Escapes => &[Escapes(8), Escapes(10), Escapes(16)],
            RunNotation::Codes => &[Codes],
            RunNotation::Columns => &[Columns],
            RunNotation::Base64 => &[Base64],
            RunNotation::Scattered => &[Hex],
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Hex | Self::WidenedHex => "hex bytes",
            Self::Decimal => "decimal bytes",
            Self::Characters | Self::Colonless => "ASCII frames",
            Self::SwappedHex => "hex words, low byte first",
            Self::Octal => "octal numbers",
            Self::Binary => "bits",
            Self::Escapes(_) | Self::Columns => "escaped characters",
            Self::Codes => "characters and control codes",
            Self::Base64 => "base64",
        }
    }
}

/// Which of a run's numbers are bytes. Counters, lengths and offsets can stand right beside them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Trim {
    /// Without those at either end whose width shows that they are no bytes.
    #[default]
    ByWidth,
    /// Without this many at the front and at the back.
    Ends(usize, usize),
    /// One column.
    Only(usize),
}

/// How to turn a run into bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct RunDecoder {
    pub format: ByteFormat,
    pub trim: Trim,
}

impl RunDecoder {
    /// Appends the run's bytes, or nothing if it cannot be read this way. Returns the numbers kept.
    pub fn read(self, page: &TextPage, run: &ByteRun, out: &mut Vec<u8>) -> Span {
        let start = out.len();
        let kept = self.kept(page, page.numbers_of(run));
        let numbers = kept.of(page.numbers_of(run));
        let (text, string) = (page.text.as_bytes(), || run.text.of_str(&page.text));
        let outcome = match self.format {
            ByteFormat::Hex => push_hex_numbers(text, numbers, out),
            ByteFormat::Characters | ByteFormat::Colonless => push_characters(text, numbers, self.format, out),
            ByteFormat::Escapes(radix) => strings::unescape(string(), radix, page.charset, out),
            ByteFormat::Codes => strings::read_codes(string(), page.charset, out),
            ByteFormat::Columns => strings::read_columns(run.text.of(text), out),
            ByteFormat::Base64 => strings::read_base64(run.text.of(text), out),
            format => numbers.iter().try_for_each(|number| push_number(number.digits.of(text), number, format, out)),
        };
        if outcome.is_none() {
            out.truncate(start);
        }
        kept
    }

    pub fn kept(self, page: &TextPage, numbers: &[NumberToken]) -> Span {
        match self.trim {
            Trim::Ends(front, back) => Span::new(front, numbers.len().saturating_sub(back)),
            Trim::Only(column) => Span::new(column, column + 1),
            Trim::ByWidth => {
                let all = Span::new(usize::from(starts_with_offset(page, numbers)), numbers.len());
                let is_padded =
                    |number: &NumberToken| number.width().is_multiple_of(2) && is_padded(page.text_of(number.digits));
                let is_hex = matches!(self.format, ByteFormat::Hex | ByteFormat::Characters);
                let inner = if is_hex && numbers.len() > 1 { without_odd_ends(numbers, all) } else { all };
                if inner != all && all.of(numbers).iter().any(is_padded) { inner } else { all }
            }
        }
    }
}

/// Whether the digits are too many for a count, or start with a zero.
pub fn is_padded(digits: &[u8]) -> bool {
    digits.len() > 5 || matches!(digits, [b'0', _, ..])
}

/// C and Java print a byte above 0x7F like this when they take it for a negative number.
fn is_sign_extended(digits: &[u8]) -> bool {
    digits.len() == 8
        && digits
            .split_last_chunk::<2>()
            .is_some_and(|(sign, [high, _])| sign.eq_ignore_ascii_case(b"ffffff") && *high >= b'8')
}

/// Whether the first number is a dump's offset: it is wider than the others, or has the seven digits of `od`.
fn starts_with_offset(page: &TextPage, numbers: &[NumberToken]) -> bool {
    match numbers {
        [first, ..] if first.width() < 4 || is_sign_extended(page.text_of(first.digits)) => false,
        [first, rest @ ..] if first.width() <= 16 && !rest.is_empty() => {
            let widest = rest.iter().take(8).map(NumberToken::width).max().unwrap_or(0);
            let starts_row = rest.get(..4).is_some_and(|next| next.iter().all(|number| number.width() == 2));
            let is_frame = first.width() > 10 && !starts_row;
            !is_frame && (widest < first.width() || first.width() == 7)
        }
        _ => false,
    }
}

/// Drops the numbers with an odd count of digits at both ends. Among hex pairs, they are counters and lengths.
fn without_odd_ends(numbers: &[NumberToken], all: Span) -> Span {
    let is_odd = |number: &NumberToken| number.width() % 2 == 1;
    let members = all.of(numbers);
    let back = members.iter().rev().take(2).take_while(|number| is_odd(number)).count();
    let head = members.get(..3.min(members.len().saturating_sub(back + 1))).unwrap_or_default();
    let front = head.iter().rposition(is_odd).map_or(0, |last| last + 1);
    Span::new(all.start() + front, all.end() - back)
}

fn push_hex_numbers(text: &[u8], numbers: &[NumberToken], out: &mut Vec<u8>) -> Option<()> {
    let (start, mut is_narrow) = (out.len(), true);
    out.extend(numbers.iter().map(|number| {
        is_narrow &= number.width() <= 2;
        number.low_byte
    }));
    if is_narrow {
        return Some(());
    }
    out.truncate(start);
    let is_of_bytes =
        || numbers.iter().take(8).all(|number| number.width() <= 2 || is_sign_extended(number.digits.of(text)));
    for number in numbers {
        if number.width() <= 2 || (is_sign_extended(number.digits.of(text)) && is_of_bytes()) {
            out.push(number.low_byte);
        } else {
            push_hex(number.digits.of(text), out)?;
        }
    }
    Some(())
}

/// Appends the bytes of packed hex. An odd number of digits gets a leading zero.
pub fn push_hex(mut digits: &[u8], out: &mut Vec<u8>) -> Option<()> {
    if digits.len() % 2 == 1 {
        out.push(char_class::hex_pair(b'0', *digits.split_off_first()?)?);
    }
    while let [high, low, rest @ ..] = digits {
        out.push(char_class::hex_pair(*high, *low)?);
        digits = rest;
    }
    Some(())
}

fn push_characters(text: &[u8], numbers: &[NumberToken], format: ByteFormat, out: &mut Vec<u8>) -> Option<()> {
    let before = text.get(..numbers.first()?.word.start())?;
    let is_spaced_colon = matches!(before, [b':', b' '] | [.., b'\n' | b' ' | b'\t', b':', b' ']) && numbers.len() > 2;
    if before.ends_with(b":") || is_spaced_colon || format == ByteFormat::Colonless {
        out.push(b':');
    }
    numbers.iter().for_each(|number| out.extend_from_slice(number.digits.of(text)));
    Some(())
}

fn push_number(digits: &[u8], number: &NumberToken, format: ByteFormat, out: &mut Vec<u8>) -> Option<()> {
    let byte = |radix| u8::try_from(value(digits, radix)?).ok();
    match (format, digits.len()) {
        (ByteFormat::Decimal, ..=3) if number.is_negative => {
            out.push(byte(10).filter(|size| *size <= 128)?.wrapping_neg())
        }
        (ByteFormat::Decimal, ..=3) => out.push(byte(10)?),
        (ByteFormat::Octal, 3) => out.push(byte(8)?),
        // The words of plain `od`.
        (ByteFormat::Octal, 6) => out.extend(u16::try_from(value(digits, 8)?).ok()?.to_le_bytes()),
        (ByteFormat::Binary, ..=10) => {
            out.push(u8::try_from(value(digits.strip_prefix(b"0b").unwrap_or(digits), 2)?).ok()?)
        }
        (ByteFormat::SwappedHex, len @ (2 | 4 | 8)) => {
            out.extend(value(digits, 16)?.to_le_bytes().iter().take(len / 2))
        }
        (ByteFormat::WidenedHex, _) => {
            let (high, low) = digits.split_at(digits.len().saturating_sub(2));
            let is_filled = |fill: u8| high.iter().all(|digit| digit.eq_ignore_ascii_case(&fill));
            (is_filled(b'0') || is_filled(b'f')).then(|| push_hex(low, out))??;
        }
        _ => return None,
    }
    Some(())
}

pub fn value(digits: &[u8], radix: u32) -> Option<u64> {
    let mut value = 0_u64;
    for digit in digits {
        let class = CharClass::of(*digit);
        // No radix is above 16, so the next digit fits. A checked product would be a call in wasm.
        if !class.has(CharClass::HEX_DIGIT) || u32::from(class.value()) >= radix || value > u64::MAX >> 4 {
            return None;
        }
        value = value * u64::from(radix) + u64::from(class.value());
    }
    Some(value)
}
