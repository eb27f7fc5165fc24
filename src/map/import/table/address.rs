//! Address cells: `16`, `0x10`, `10h`, `16#10`, `40017`, `4x0017`, with a range, a bit or a count.

use std::ops::RangeInclusive;

use crate::map::import::choices::{Base, Radix};
use crate::protocol::Table;

/// How a number was written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AddressNotation {
    /// With this many digits, leading zeros included.
    Decimal(usize),
    Hex,
    /// `4x0001`: the number counts within this table.
    Prefixed(Table),
}

/// An address as the table spells it, before its base is known.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct WrittenAddress {
    pub number: u32,
    pub notation: AddressNotation,
    /// How many addresses a range covers.
    pub span: Option<u32>,
    /// After a dot: bits, or in Kepware a string's length.
    pub suffix: Option<RangeInclusive<u32>>,
    /// `[8]`: so many values in a row.
    pub repeat: Option<u32>,
}

/// A longer cell is a sentence.
const MAX_ADDRESS_LEN: usize = 60;
/// The thousands of the highest Modicon number, 465,536.
const MAX_THOUSANDS: u32 = 465;

const RANGE_MARKS: [&str; 11] = ["...", "..", "…", "-", "–", "—", "~", "÷", "to ", "bis ", "до "];

/// `radix` applies to digits that have no prefix or suffix.
pub fn parse(cell: &str, radix: Radix) -> Option<WrittenAddress> {
    if cell.len() > MAX_ADDRESS_LEN || !cell.bytes().any(|byte| byte.is_ascii_hexdigit()) {
        return None;
    }
    // A Cyrillic х or a multiplication sign is a common typing mistake in `0x`.
    let cell = cell.to_lowercase().replace(['х', '×'], "x");
    let cell = ungroup(&cell, radix).unwrap_or(cell);
    let (number, notation, rest) = take_number(&cell, radix)?;
    let mut written = WrittenAddress { number, notation, span: None, suffix: None, repeat: None };
    let rest = take_span(rest, &mut written, radix)?;
    let rest = take_suffix(rest, &mut written);
    let rest = take_repeat(rest, &mut written).trim();
    // A second spelling may follow: `16 (0x10)`.
    let is_aside = rest.starts_with('(') && rest.ends_with(')') && !rest.contains("bit");
    (rest.is_empty() || is_aside).then_some(written)
}

/// Joins `40,001`, `40.001` and `40 001`, and in hex `00 1A`.
fn ungroup(cell: &str, radix: Radix) -> Option<String> {
    let (high, low) = cell.split_once([',', '.', ' ', '\'', '’'])?;
    let grouped = match radix {
        Radix::Decimal => {
            let (thousands, rest): (u32, u32) = (high.parse().ok()?, low.parse().ok()?);
            // `100,101` lists two registers.
            (1..=MAX_THOUSANDS).contains(&thousands) && low.len() == 3 && rest != thousands + 1
        }
        Radix::Hex => high.len() == 2 && low.len() == 2 && cell.contains(' '),
    };
    grouped.then(|| format!("{high}{low}"))
}

fn split_digits(text: &str, radix: u32) -> (&str, &str) {
    text.split_at(text.find(|character: char| !character.is_digit(radix)).unwrap_or(text.len()))
}

pub fn take_decimal(text: &str) -> Option<(u32, &str)> {
    let (digits, rest) = split_digits(text, 10);
    Some((digits.parse().ok()?, rest))
}

fn take_number(text: &str, radix: Radix) -> Option<(u32, AddressNotation, &str)> {
    let text = text.trim_start();
    for (prefix, table) in [("4x", Table::Holding), ("3x", Table::Input), ("1x", Table::Discrete)] {
        // In `4x0017 (0x10)`, the hex is the second spelling.
        let base = if radix == Radix::Hex && !text.contains("(0x") { 16 } else { 10 };
        if let Some((digits, rest)) = text.strip_prefix(prefix).map(|rest| split_digits(rest.trim_start(), base))
            && let Ok(number) = u32::from_str_radix(digits, base)
        {
            return Some((number, AddressNotation::Prefixed(table), rest));
        }
    }
    let marked = ["0x", "16#", "&h", "$", "x"].iter().find_map(|mark| text.strip_prefix(mark));
    let (digits, rest) = split_digits(marked.unwrap_or(text), 16);
    let after_mark = ["hex", " hex", "h", " h"].iter().find_map(|mark| rest.strip_prefix(mark));
    // Without a decimal digit, `face` or `each` is a word.
    let is_number = digits.bytes().any(|byte| byte.is_ascii_digit()) || (digits.len() == 4 && after_mark.is_some());
    if marked.is_some() || (is_number && (after_mark.is_some() || radix == Radix::Hex)) {
        return Some((u32::from_str_radix(digits, 16).ok()?, AddressNotation::Hex, after_mark.unwrap_or(rest)));
    }
    let (number, rest) = take_decimal(text)?;
    Some((number, AddressNotation::Decimal(text.len() - rest.len()), rest))
}

fn after_range_mark(text: &str) -> Option<&str> {
    RANGE_MARKS.iter().find_map(|mark| text.trim_start().strip_prefix(mark)).map(str::trim_start)
}

/// `10-13`, or `10, 11, 12, 13`.
fn take_span<'a>(mut text: &'a str, written: &mut WrittenAddress, radix: Radix) -> Option<&'a str> {
    let radix = if written.notation == AddressNotation::Hex { Radix::Hex } else { radix };
    if let Some(end) = after_range_mark(text) {
        let (last, _, rest) = take_number(end, radix)?;
        written.span = Some(last.checked_sub(written.number)?.checked_add(1)?);
        return Some(rest);
    }
    while let Some((next, _, rest)) = take_number(text.trim_start_matches([',', '/', '+', '&', ';', ' ']), radix) {
        let span = written.span.unwrap_or(1);
        if next.checked_sub(written.number) != Some(span) {
            return None;
        }
        written.span = Some(span + 1);
        text = rest;
    }
    Some(text)
}

fn take_suffix<'a>(text: &'a str, written: &mut WrittenAddress) -> &'a str {
    let suffix = text.strip_prefix(['.', ':']).or_else(|| text.strip_prefix(' ').filter(|rest| rest.starts_with('b')));
    let Some((bits, rest)) = suffix.and_then(take_bits) else { return text };
    written.suffix = Some(bits);
    // Kepware ends a string's length with the order of its bytes.
    rest.strip_prefix(['h', 'l']).unwrap_or(rest)
}

fn take_repeat<'a>(text: &'a str, written: &mut WrittenAddress) -> &'a str {
    let counted = text.trim_start().strip_prefix('[').and_then(take_decimal);
    let Some((count, rest)) = counted.and_then(|(count, rest)| Some((count, rest.strip_prefix(']')?))) else {
        return text;
    };
    written.repeat = Some(count);
    rest
}

fn after_bit_word(text: &str) -> &str {
    ["bits", "bit", "биты", "бит", "b"].iter().find_map(|word| text.strip_prefix(word)).unwrap_or(text).trim_start()
}

/// `3`, `b3`, `bit 0-3` or `7..4`, in lower case.
pub fn take_bits(text: &str) -> Option<(RangeInclusive<u32>, &str)> {
    let (first, rest) = take_decimal(after_bit_word(text))?;
    let end = after_range_mark(rest).or_else(|| rest.strip_prefix(':'));
    let (last, rest) = end.and_then(|end| take_decimal(after_bit_word(end))).unwrap_or((first, rest));
    Some((first.min(last)..=first.max(last), rest))
}

/// A cell that holds nothing but bit numbers.
pub fn bits(cell: &str) -> Option<RangeInclusive<u32>> {
    take_bits(&cell.to_lowercase()).filter(|(_, rest)| rest.is_empty()).map(|(bits, _)| bits)
}

impl WrittenAddress {
    /// The table that a number like 40001 names, and the number within it.
    pub fn as_modicon(&self) -> Option<(Table, u32)> {
        let size = match self.notation {
            AddressNotation::Prefixed(table) => return Some((table, self.number)),
            AddressNotation::Decimal(5) => 10_000,
            AddressNotation::Decimal(6) => 100_000,
            AddressNotation::Decimal(_) | AddressNotation::Hex => return None,
        };
        let table = Table::ALL.into_iter().find(|table| u32::from(table.modicon_digit()) == self.number / size)?;
        Some((table, self.number % size))
    }

    /// The wire address, and the table if the number names one.
    pub fn resolve(&self, base: Base) -> Result<(Option<Table>, u16), String> {
        let (table, number, first) = match (base, self.as_modicon(), self.notation) {
            (Base::Modicon, Some((table, number)), _) => (Some(table), number, 1),
            (Base::ModiconZero, Some((table, number)), _) => (Some(table), number, 0),
            (Base::Modicon | Base::ModiconZero, None, AddressNotation::Hex) => (None, self.number, 0),
            // A spreadsheet drops the zeros that make 00017 a coil.
            (Base::Modicon, None, AddressNotation::Decimal(..5)) => (Some(Table::Coil), self.number, 1),
            (Base::ModiconZero, None, AddressNotation::Decimal(..5)) => (Some(Table::Coil), self.number, 0),
            (Base::Modicon | Base::ModiconZero, None, _) => {
                return Err("its address does not start with a table's digit (0, 1, 3 or 4)".to_owned());
            }
            (_, _, AddressNotation::Prefixed(table)) => (Some(table), self.number, u32::from(base == Base::One)),
            (Base::Zero, ..) => (None, self.number, 0),
            (Base::One, ..) => (None, self.number, 1),
        };
        let wire = number.checked_sub(first).ok_or("its address is 0, but addresses count from 1")?;
        Ok((table, u16::try_from(wire).map_err(|_| "its address is past 65535")?))
    }
}
