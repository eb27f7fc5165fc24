//! Bytes written as characters: string literals, terminals' codes, and base64.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::char_class::{self, CharClass};
use super::page::RunNotation;
use super::span::Span;
use crate::charset::Charset;

/// The ASCII control characters in the order of their codes, each padded to three letters.
const CONTROL_NAMES: &[u8] =
    b"NULSOHSTXETXEOTENQACKBELBS HT LF VT FF CR SO SI DLEDC1DC2DC3DC4NAKSYNETBCANEM SUBESCFS GS RS US ";

/// Whether some string in the text has a numbered escape. Then its plain strings may be data too.
pub fn has_escapes(text: &[u8]) -> bool {
    memchr::memchr_iter(b'\\', text).any(|at| matches!(text.get(at + 1), Some(b'x' | b'u' | b'0'..=b'9')))
}

/// Whether zero is written `\00`, as LabVIEW does. In octal and in decimal it has one digit or three.
pub fn has_hex_escapes(text: &[u8]) -> bool {
    text.windows(4).any(|escape| escape == br"\00\")
}

/// The kinds of string that a line may hold.
pub struct StringKinds {
    pub escapes: bool,
    pub codes: bool,
    pub base64: bool,
}

pub fn find(text: &[u8], line: Span, sought: StringKinds, mut found: impl FnMut(RunNotation, Span)) {
    let content = line.of(text);
    let mut report = |notation, start: usize, end: usize| {
        found(notation, Span::new(line.start() + start, line.start() + end));
    };
    if let Some(start) = columns_start(content) {
        report(RunNotation::Columns, start, content.len());
    } else if sought.escapes {
        find_escaped(content, |start, end| report(RunNotation::Escapes, start, end));
    }
    if sought.codes
        && let Some((start, end)) = find_codes(content)
    {
        report(RunNotation::Codes, start, end);
    }
    if sought.base64 {
        find_base64(content, |start, end| report(RunNotation::Base64, start, end));
    }
}

fn find_escaped(line: &[u8], mut found: impl FnMut(usize, usize)) {
    let mut at = 0;
    while let Some(rest @ [first, ..]) = line.get(at..) {
        if !CharClass::of(*first).has(CharClass::OPENS_STRING) {
            at += 1;
            continue;
        }
        let before = line.get(..at).unwrap_or_default();
        // An apostrophe, as in "it's" or "I'm", opens no string.
        let in_word =
            matches!(before, [.., a, b] if (a.is_ascii_alphabetic() && b.is_ascii_alphabetic()) || *b == b'I');
        let (start, len) = match first {
            b'"' | b'\'' if *first == b'"' || !in_word => (at + 1, quoted_len(rest)),
            b'\\' if has_escapes(rest.get(..8).unwrap_or(rest)) => (at, unquoted_len(rest)),
            _ => (at, 0),
        };
        // A message in quotes may hold a literal of its own.
        let message = line.get(start..start + len).and_then(|body| body.split(|byte| *byte == b'\\').next());
        if let Some(inner) =
            message.and_then(|message| message.windows(3).position(|text| matches!(text, b" b'" | b"(b'")))
        {
            at = start + inner + 2;
            continue;
        }
        if len > 0 {
            found(start, start + len);
        }
        at = start + len + 1;
    }
}

/// Returns the length inside the quotes. A string that is cut off runs to the end of the line.
fn quoted_len(text: &[u8]) -> usize {
    let Some((quote, body)) = text.split_first() else { return 0 };
    let mut at = 0;
    while let Some(byte) = body.get(at).filter(|byte| *byte != quote) {
        at += if *byte == b'\\' { 2 } else { 1 };
    }
    at.min(body.len())
}

/// Returns the length of a string without quotes. It ends before the first word that has no escape.
fn unquoted_len(text: &[u8]) -> usize {
    let mut len = 0;
    for word in text.split(|byte| *byte == b' ') {
        if word.len() > 1 && !word.contains(&b'\\') {
            break;
        }
        len += word.len() + 1;
    }
    text.get(..len).unwrap_or(text).trim_ascii_end().len()
}

/// Reads a string literal. Escapes that are only digits are octal in C, decimal in Lua and hex in LabVIEW.
pub fn unescape(text: &str, radix: u32, charset: Charset, out: &mut Vec<u8>) -> Option<()> {
    // A literal inside JSON or a second repr() has each backslash doubled.
    if text.contains(r"\\x") && !has_escapes(text.replace(r"\\", "").as_bytes()) {
        return unescape_once(&text.replace(r"\\", r"\"), radix, charset, out);
    }
    unescape_once(text, radix, charset, out)
}

fn unescape_once(mut text: &str, radix: u32, charset: Charset, out: &mut Vec<u8>) -> Option<()> {
    while let Some(first) = text.chars().next() {
        let len = match text.as_bytes() {
            [b'\\', escape @ ..] => {
                let (byte, len) = escaped_byte(escape, radix)?;
                out.push(byte);
                len + 1
            }
            _ => push_character(first, charset, out)?,
        };
        text = text.get(len..)?;
    }
    Some(())
}

/// Returns the byte and the length of what follows a backslash.
fn escaped_byte(text: &[u8], radix: u32) -> Option<(u8, usize)> {
    let numbered = |skip: usize, max_digits: usize, radix: u32| {
        let digits = text.iter().skip(skip).take(max_digits).map_while(|byte| char::from(*byte).to_digit(radix));
        let (value, len) = digits.fold((0, 0), |(value, len), digit| (value * radix + digit, len + 1));
        Some((u8::try_from(value).ok().filter(|_| len > 0)?, skip + len))
    };
    match text {
        [b'x', ..] => numbered(1, 2, 16),
        [b'u', b'{', ..] => numbered(2, 4, 16).map(|(byte, len)| (byte, len + 1)),
        [b'u', ..] => numbered(1, 4, 16),
        [b'0'..=b'9' | b'A'..=b'F', ..] => numbered(0, if radix == 16 { 2 } else { 3 }, radix),
        [letter, ..] => {
            let position = b"abtnvfres".iter().position(|known| known == letter);
            Some((position.and_then(|at| b"\x07\x08\t\n\x0B\x0C\r\x1B ".get(at)).copied().unwrap_or(*letter), 1))
        }
        [] => None,
    }
}

/// A byte that was printed as a character: of the file's own code page, or else of Latin-1.
fn push_character(character: char, charset: Charset, out: &mut Vec<u8>) -> Option<usize> {
    if character.is_ascii() || charset.name().starts_with("UTF") {
        out.push(u8::try_from(character).ok()?);
    } else {
        out.extend(charset.encode(character.encode_utf8(&mut [0; 4]))?);
    }
    Some(character.len_utf8())
}

/// Returns where the codes start and end, if two are adjacent and they are more than a run of numbers.
fn find_codes(line: &[u8]) -> Option<(usize, usize)> {
    let touches_next = |rest: &[u8]| {
        code(rest).is_some_and(|(_, len)| (0..3).any(|plain| rest.get(len + plain..).and_then(code).is_some()))
    };
    let mut start = 0;
    loop {
        start += line.get(start..)?.iter().position(|byte| CharClass::of(*byte).has(CharClass::OPENS_CODE))?;
        if touches_next(line.get(start..)?) {
            break;
        }
        start += 1;
    }
    let (mut at, mut end, mut is_numbers) = (start, start, true);
    while let Some(rest @ [_, ..]) = line.get(at..) {
        let Some((_, len)) = code(rest) else {
            at += 1;
            continue;
        };
        is_numbers &= numbered_code(rest).is_some() && line.get(end..at)?.trim_ascii().is_empty();
        at += len;
        end = at;
    }
    let glued = line.iter().skip(end).take_while(|byte| !byte.is_ascii_whitespace()).count();
    (!is_numbers || glued > 0).then_some((start, end + glued))
}

pub fn read_codes(mut text: &str, charset: Charset, out: &mut Vec<u8>) -> Option<()> {
    while let Some(first) = text.chars().next() {
        let len = match code(text.as_bytes()) {
            Some((byte, len)) => {
                out.push(byte);
                len
            }
            None => push_character(first, charset, out)?,
        };
        text = text.get(len..)?;
    }
    Some(())
}

/// Returns the byte and the length of a code at the start of `text`.
fn code(text: &[u8]) -> Option<(u8, usize)> {
    numbered_code(text).or_else(|| match text {
        [b'M', b'-', b'^', control @ b'?'..=b'_', ..] => Some((control ^ 0xC0, 4)),
        [b'M', b'-', plain @ b' '..=b'~', ..] => Some((plain | 0x80, 3)),
        [b'^', control @ b'?'..=b'_', ..] => Some((control ^ 0x40, 2)),
        &[b'<' | b'[', a @ b'A'..=b'Z', b @ b'A'..=b'Z', b'>' | b']', ..] => Some((control_code([a, b, b' '])?, 4)),
        &[b'<' | b'[', a, b, c @ b'1'..=b'Z', b'>' | b']', ..] => Some((control_code([a, b, c])?, 5)),
        _ => None,
    })
}

fn control_code(name: [u8; 3]) -> Option<u8> {
    match &name {
        b"DEL" => Some(0x7F),
        b"TAB" => Some(b'\t'),
        _ => CONTROL_NAMES.as_chunks().0.iter().position(|known| *known == name).map(|code| code as u8),
    }
}

fn numbered_code(text: &[u8]) -> Option<(u8, usize)> {
    let (high, low, len) = match text {
        [b'%', high, low, ..] => (high, low, 3),
        [b'<', high, low, b'>', ..] | [b'[', high, low, b']', ..] | [b'{', high, low, b'}', ..] => (high, low, 4),
        [b'<', b'0', b'x', high, low, b'>', ..] => (high, low, 6),
        _ => return None,
    };
    Some((char_class::hex_pair(*high, *low)?, len))
}

/// `od -c` gives an offset of seven digits, and then four columns to each byte.
fn columns_start(line: &[u8]) -> Option<usize> {
    let (offset, cells) = line.split_first_chunk::<7>()?;
    let is_row = matches!(cells, [b' ', ..]) && cells.len() % 4 == 0 && offset.iter().all(u8::is_ascii_digit);
    (is_row && cells.chunks(4).all(|cell| cell.starts_with(b" "))).then_some(offset.len())
}

pub fn read_columns(text: &[u8], out: &mut Vec<u8>) -> Option<()> {
    for cell in text.chunks(4) {
        out.push(match cell.trim_ascii_start() {
            [] => b' ',
            [plain] => *plain,
            [b'\\', escape @ ..] | escape @ [_, _, _] => escaped_byte(escape, 8)?.0,
            _ => return None,
        });
    }
    Some(())
}

fn find_base64(line: &[u8], mut found: impl FnMut(usize, usize)) {
    let mut start = 0;
    while start < line.len() {
        let mut end = CharClass::ALPHANUMERIC.end(line, start);
        while matches!(line.get(end), Some(b'+' | b'/')) {
            end = CharClass::ALPHANUMERIC.end(line, end + 1);
        }
        let is_complete = (end - start).is_multiple_of(4) || line.get(end) == Some(&b'=');
        if !is_complete || end == start {
            start = end + 1;
            continue;
        }
        let word = Span::new(start, end).of(line);
        let padding = line.iter().skip(end).take(2).take_while(|byte| **byte == b'=').count();
        let len = word.len() + padding;
        // Words have few capitals or digits after their first letter.
        let is_jumbled = || word.iter().skip(1).filter(|byte| !byte.is_ascii_lowercase()).count() > word.len() / 8;
        if len.is_multiple_of(4) && (padding == 2 || (word.iter().any(u8::is_ascii_alphabetic) && is_jumbled())) {
            found(start, end + padding);
        }
        start = end + 1;
    }
}

pub fn read_base64(text: &[u8], out: &mut Vec<u8>) -> Option<()> {
    STANDARD.decode_vec(text, out).ok()
}
