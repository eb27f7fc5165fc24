//! The encodings as the browser has them. It can only decode, so guessing and encoding are done here.

use std::borrow::Cow;
use std::cell::RefCell;

use web_sys::{TextDecodeOptions, TextDecoder};

/// The encoding's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct EncodingTable(&'static str);

pub const UTF_8: EncodingTable = EncodingTable("UTF-8");
pub const UTF_16LE: EncodingTable = EncodingTable("UTF-16LE");
pub const UTF_16BE: EncodingTable = EncodingTable("UTF-16BE");
const WESTERN: EncodingTable = EncodingTable("windows-1252");
const CYRILLIC: EncodingTable = EncodingTable("windows-1251");
const CHINESE: EncodingTable = EncodingTable("GBK");

thread_local! {
    /// Each label that has been asked for. The standard has about two hundred.
    static KNOWN: RefCell<Vec<(String, EncodingTable, TextDecoder)>> = RefCell::default();
    /// For the encoding that was last written, what its first codes stand for. Each costs a call to the browser.
    static DECODED: RefCell<(EncodingTable, Vec<Option<char>>)> = const { RefCell::new((UTF_8, Vec::new())) };
}

fn look_up(label: &str) -> Option<(EncodingTable, TextDecoder)> {
    let label = label.trim();
    KNOWN.with_borrow_mut(|known| {
        if let Some((_, table, decoder)) = known.iter().find(|(other, ..)| other.eq_ignore_ascii_case(label)) {
            return Some((*table, decoder.clone()));
        }
        let decoder = TextDecoder::new_with_label(label).ok()?;
        let name = decoder.encoding();
        let usual = [UTF_8, UTF_16LE, UTF_16BE, CHINESE].into_iter().find(|table| table.0.eq_ignore_ascii_case(&name));
        let table = usual.unwrap_or_else(|| EncodingTable(name.leak()));
        known.push((label.to_owned(), table, decoder.clone()));
        Some((table, decoder))
    })
}

impl EncodingTable {
    pub fn by_label(label: &str) -> Option<Self> {
        look_up(label).map(|(table, _)| table)
    }

    /// Returns the encoding in which the text's non-ASCII words are most probable.
    pub fn guess(head: &[u8]) -> Self {
        let words =
            || head.split(|byte| byte.is_ascii() && !byte.is_ascii_alphabetic()).filter(|word| !word.is_ascii());
        let cost = |of_word: fn(&[u8]) -> usize| words().map(of_word).sum::<usize>();
        let guesses = [(WESTERN, cost(as_western)), (CYRILLIC, cost(as_cyrillic)), (CHINESE, cost(as_chinese))];
        guesses.into_iter().min_by_key(|(_, bits)| *bits).map_or(WESTERN, |(table, _)| table)
    }

    pub fn name(self) -> &'static str {
        self.0
    }

    pub fn decode(self, bytes: &[u8]) -> Cow<'_, str> {
        if self == UTF_8 {
            return String::from_utf8_lossy(bytes.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(bytes));
        }
        look_up(self.0).and_then(|(_, decoder)| decoder.decode_with_u8_array(bytes).ok()).unwrap_or_default().into()
    }

    pub fn decoder(self) -> StreamDecoder {
        StreamDecoder(TextDecoder::new_with_label(self.0).ok())
    }

    /// Finds each character's code by decoding one code after another, and caches the results.
    pub fn encode(self, text: &str) -> Option<Vec<u8>> {
        DECODED.with_borrow_mut(|(table, characters)| {
            if std::mem::replace(table, self) != self {
                characters.clear();
            }
            let mut bytes = Vec::new();
            for wanted in text.chars() {
                let mut position = characters.iter().position(|known| *known == Some(wanted));
                while position.is_none() {
                    let character = self.character(&code(characters.len())?);
                    position = (character == Some(wanted)).then_some(characters.len());
                    characters.push(character);
                }
                bytes.extend(code(position?)?);
            }
            Some(bytes)
        })
    }

    /// Returns the one character that a code stands for.
    fn character(self, code: &[u8]) -> Option<char> {
        self.decode(code).parse().ok().filter(|character| *character != char::REPLACEMENT_CHARACTER)
    }
}

/// Returns the code at a position in the list of all single bytes, followed by the pairs of the East Asian encodings.
fn code(position: usize) -> Option<Vec<u8>> {
    let Some(pair) = position.checked_sub(0x100) else { return Some(vec![position as u8]) };
    let (mut leads, mut trails) = (0x81..=0xFE, 0x40..=0xFE_u8);
    Some(vec![leads.nth(pair / trails.len())?, trails.nth(pair % trails.len())?])
}

// The next three return how improbable a word is in one encoding's languages, roughly in bits.

/// Accented letters stand singly among plain ones.
fn as_western(word: &[u8]) -> usize {
    // ä ö ü ß é è à ç ñ á í ó ú Ä Ö Ü ° µ ² ³
    const COMMON: &[u8] = b"\xE4\xF6\xFC\xDF\xE9\xE8\xE0\xE7\xF1\xE1\xED\xF3\xFA\xC4\xD6\xDC\xB0\xB5\xB2\xB3";
    let letters = word.iter().filter(|byte| !byte.is_ascii()).map(|byte| if COMMON.contains(byte) { 5 } else { 8 });
    letters.sum::<usize>() + 4 * neighbours(word, |one, next| !one.is_ascii() && !next.is_ascii())
}

/// Words are Cyrillic throughout, with no capital after a small letter.
fn as_cyrillic(word: &[u8]) -> usize {
    // о е а и н т с р в л
    const COMMON: &[u8] = b"\xEE\xE5\xE0\xE8\xED\xF2\xF1\xF0\xE2\xEB";
    const DEGREE: u8 = 0xB0;
    let letters = word.iter().map(|byte| match byte {
        ..0x80 => 0,
        0xC0.. if COMMON.contains(byte) => 4,
        0xC0.. if COMMON.contains(&(byte | 0x20)) => 5,
        0xC0.. | &DEGREE => 6,
        _ => 11,
    });
    let mixed_scripts = neighbours(word, |one, next| one.min(next).is_ascii() && one.max(next) >= 0xC0);
    let mixed_cases = neighbours(word, |one, next| one >= 0xE0 && (0xC0..0xE0).contains(&next));
    letters.sum::<usize>() + 7 * (mixed_scripts + mixed_cases)
}

/// Characters take two bytes, and the everyday ones and the symbols lie in the first rows of GB 2312.
fn as_chinese(word: &[u8]) -> usize {
    let characters = word.split(u8::is_ascii).flat_map(|run| run.chunks(2));
    let bits = characters.map(|character| match character {
        [0xA1..=0xA3 | 0xB0..=0xD7, 0xA1..=0xFE] => 11,
        [_, _] => 18,
        _ => 20,
    });
    bits.sum()
}

fn neighbours(word: &[u8], test: fn(u8, u8) -> bool) -> usize {
    word.array_windows().filter(|[one, next]| test(*one, *next)).count()
}

/// Keeps a character that is cut between two blocks.
pub struct StreamDecoder(Option<TextDecoder>);

impl StreamDecoder {
    /// Appends the block's text. Nothing may follow the `last` block.
    pub fn decode(&mut self, block: &[u8], last: bool, text: &mut String) {
        let options = TextDecodeOptions::new();
        options.set_stream(!last);
        text.extend(self.0.as_ref().and_then(|decoder| decoder.decode_with_u8_array_and_options(block, &options).ok()));
    }
}
