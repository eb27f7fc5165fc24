//! How each kind of input is written, in both directions.

use crate::hex::{self, Hex};
use crate::protocol::{FileRange, pack_bits};

/// Several times what the longest frame takes, however it is spelled.
const MAX_TEXT_LEN: usize = 16_384;
/// How much of a faulty word a message repeats.
const QUOTED_LEN: usize = 24;

#[derive(Clone, Copy, PartialEq)]
pub enum InputSyntax {
    Byte,
    Word,
    /// A word that is best read in hex.
    Pattern,
    /// A word that may be negative.
    Register,
    Registers,
    Bits,
    Bytes,
    FileRanges,
    FileWrites,
    /// The reply to function 20.
    Records,
    /// Device identification objects.
    Objects,
}

/// An input as it goes on the wire.
#[derive(Default)]
pub struct EncodedInput {
    pub bytes: Vec<u8>,
    pub items: usize,
}

type Parsed<T> = Result<T, String>;

impl InputSyntax {
    /// The number of bytes; `None` for a list.
    pub fn len(self) -> Option<usize> {
        match self {
            Self::Byte => Some(1),
            Self::Word | Self::Pattern | Self::Register => Some(2),
            _ => None,
        }
    }

    pub fn hint(self) -> Option<&'static str> {
        Some(match self {
            Self::Byte | Self::Word | Self::Pattern | Self::Register => return None,
            Self::Registers => "One number a register: 100 -5 0x41F0",
            Self::Bits => "Lowest address first: 1 0 1 1",
            Self::Bytes => "Hex bytes: 0A FF",
            Self::FileRanges => "File, first record and length, with ; between groups: 4 1 2; 3 9 2",
            Self::FileWrites => "File, first record and the registers, with ; between groups: 4 7 100 200; 3 9 5",
            Self::Records => "Each group's registers, with ; between groups: 100 200; 5",
            Self::Objects => "Id = text, with ; between objects: 0=Vendor; 1=Product",
        })
    }

    pub fn encode(self, text: &str) -> Parsed<EncodedInput> {
        if text.len() > MAX_TEXT_LEN {
            return Err("This is far more than a frame can carry.".into());
        }
        let one = |bytes| EncodedInput { bytes, items: 1 };
        let groups = text.split(';').filter(|group| !group.trim().is_empty());
        match self {
            Self::Byte => byte(text).map(|byte| one(vec![byte])),
            Self::Word | Self::Pattern => word(text).map(one),
            Self::Register => register(text).map(one),
            Self::Registers => list(words(text), "Value", register),
            Self::Bits => bits(text),
            Self::Bytes => list(words(text), "Word", hex_word),
            Self::FileRanges => list(groups, "Group", file_range),
            Self::FileWrites => list(groups, "Group", file_write),
            Self::Records => list(groups, "Group", record),
            Self::Objects => list(groups, "Object", object),
        }
    }

    /// The text for these bytes. `quantity` says how many packed bits are not padding.
    pub fn spell(self, bytes: &[u8], quantity: Option<usize>) -> Option<String> {
        match self {
            Self::Byte => bytes.first().map(u8::to_string),
            Self::Pattern => Some(format!("0x{}", Hex::packed(bytes))),
            Self::Word | Self::Register | Self::Registers => Some(spell_words(bytes)),
            Self::Bits => {
                let all = bytes.iter().flat_map(|byte| (0..8).map(move |bit| (byte >> bit & 1).to_string()));
                Some(all.take(quantity.unwrap_or(usize::MAX)).collect::<Vec<_>>().join(" "))
            }
            Self::Bytes => Some(Hex::spaced(bytes).to_string()),
            Self::FileRanges => spell_groups(bytes, |rest| {
                let ([_reference_type, range @ ..], rest) = rest.split_first_chunk::<7>()?;
                Some((spell_words(range), rest))
            }),
            Self::FileWrites => spell_groups(bytes, |rest| {
                let ([_reference_type, place @ .., high, low], rest) = rest.split_first_chunk::<7>()?;
                let (data, rest) = rest.split_at_checked(usize::from(u16::from_be_bytes([*high, *low])) * 2)?;
                Some((spell_words(&[place, data].concat()), rest))
            }),
            Self::Records => spell_groups(bytes, |rest| {
                let (record, rest) = split_counted(rest)?;
                Some((spell_words(record.get(1..)?), rest))
            }),
            Self::Objects => spell_groups(bytes, |rest| {
                let (id, rest) = rest.split_first()?;
                let (value, rest) = split_counted(rest)?;
                let text = str::from_utf8(value).ok().filter(|text| !text.contains(char::is_control))?;
                Some((format!("{id}={text}"), rest))
            }),
        }
    }
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|letter: char| letter.is_whitespace() || letter == ',').filter(|word| !word.is_empty())
}

fn list<'a>(
    items: impl Iterator<Item = &'a str>,
    noun: &str,
    read: fn(&str) -> Parsed<Vec<u8>>,
) -> Parsed<EncodedInput> {
    let mut list = EncodedInput::default();
    for item in items {
        list.items += 1;
        list.bytes.extend(read(item).map_err(|reason| format!("{noun} {}: {reason}", list.items))?);
    }
    Ok(list)
}

fn quoted(text: &str) -> String {
    let more = if text.chars().count() > QUOTED_LEN { "…" } else { "" };
    format!("“{}{more}”", text.chars().take(QUOTED_LEN).collect::<String>())
}

fn number(text: &str, least: i64, most: i64) -> Parsed<i64> {
    let text = text.trim();
    if text.is_empty() {
        return Err(format!("Enter a number from {least} to {most}."));
    }
    let lower = text.to_ascii_lowercase();
    let (sign, unsigned) = lower.strip_prefix('-').map_or((1, lower.as_str()), |unsigned| (-1, unsigned));
    let in_hex = unsigned.strip_prefix("0x").or(unsigned.strip_prefix("16#")).or(unsigned.strip_suffix('h'));
    let (digits, radix) = in_hex.map_or((unsigned, 10), |digits| (digits, 16));
    if digits.is_empty() || !digits.chars().all(|digit| digit.is_digit(radix)) {
        return Err(format!("{} is not a whole number. Write it as 31 or 0x1F.", quoted(text)));
    }
    let value = i64::from_str_radix(digits, radix).map(|value| sign * value).ok();
    match value.filter(|value| (least..=most).contains(value)) {
        // Manuals pad hex with zeros and leave it unmarked.
        Some(value) if radix == 10 && value > 9 && digits.starts_with('0') => {
            Err(format!("{} could be decimal or hex. Write {value} or 0x{value}.", quoted(text)))
        }
        Some(value) => Ok(value),
        None => Err(format!("{} is not in the range {least} to {most}.", quoted(text))),
    }
}

fn byte(text: &str) -> Parsed<u8> {
    number(text, 0, u8::MAX.into()).map(|value| value as u8)
}

fn word(text: &str) -> Parsed<Vec<u8>> {
    number(text, 0, u16::MAX.into()).map(|value| (value as u16).to_be_bytes().to_vec())
}

/// A negative value goes as its two's complement.
fn register(text: &str) -> Parsed<Vec<u8>> {
    number(text, i16::MIN.into(), u16::MAX.into()).map(|value| (value as u16).to_be_bytes().to_vec())
}

fn bits(text: &str) -> Parsed<EncodedInput> {
    let read = |(position, digit)| match digit {
        '0' | '1' => Ok(digit == '1'),
        _ => Err(format!("Bit {}: “{digit}” is neither 0 nor 1.", position + 1)),
    };
    let bits = words(text).flat_map(str::chars).enumerate().map(read).collect::<Parsed<Vec<bool>>>()?;
    Ok(EncodedInput { bytes: pack_bits(&bits), items: bits.len() })
}

/// `0A`, `0x0A`, `A`, or a run of pairs.
fn hex_word(text: &str) -> Parsed<Vec<u8>> {
    let digits = text.strip_prefix("0x").or(text.strip_prefix("0X")).unwrap_or(text);
    let bytes = match digits.as_bytes() {
        [] => None,
        [digit] => hex::digit_value(*digit).map(|byte| vec![byte]),
        _ => hex::parse(digits),
    };
    bytes.ok_or_else(|| format!("{} is not hex bytes, of two digits each.", quoted(text)))
}

fn file_range(group: &str) -> Parsed<Vec<u8>> {
    let range = list(words(group), "Number", word)?;
    if range.items != 3 {
        return Err("Give three numbers: file, first record and length.".into());
    }
    Ok([vec![FileRange::REFERENCE_TYPE], range.bytes].concat())
}

fn file_write(group: &str) -> Parsed<Vec<u8>> {
    let place = list(words(group).take(2), "Number", word)?;
    let data = list(words(group).skip(2), "Register", register)?;
    if data.items == 0 {
        return Err("Give the file, the first record and at least one register.".into());
    }
    Ok([&[FileRange::REFERENCE_TYPE][..], &place.bytes, &(data.items as u16).to_be_bytes(), &data.bytes].concat())
}

fn record(group: &str) -> Parsed<Vec<u8>> {
    let data = list(words(group), "Register", register)?.bytes;
    Ok([vec![(data.len() + 1) as u8, FileRange::REFERENCE_TYPE], data].concat())
}

fn object(group: &str) -> Parsed<Vec<u8>> {
    let (id, text) = group.split_once('=').ok_or("Write the id, then =, then the text.")?;
    let text = text.trim().as_bytes();
    Ok([&[byte(id)?, text.len() as u8], text].concat())
}

fn spell_words(bytes: &[u8]) -> String {
    bytes.as_chunks().0.iter().map(|word| u16::from_be_bytes(*word).to_string()).collect::<Vec<_>>().join(" ")
}

/// Returns the text of the first group, and the bytes after it.
type GroupSpeller = fn(&[u8]) -> Option<(String, &[u8])>;

fn spell_groups(mut bytes: &[u8], spell_first: GroupSpeller) -> Option<String> {
    let mut groups = Vec::new();
    while !bytes.is_empty() {
        let (group, rest) = spell_first(bytes)?;
        groups.push(group);
        bytes = rest;
    }
    Some(groups.join("; "))
}

fn split_counted(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let (count, rest) = bytes.split_first()?;
    rest.split_at_checked((*count).into())
}
