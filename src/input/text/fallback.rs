//! The last attempt at a line in which no run is proven: its numbers are joined across words, and look-alike
//! letters are read as digits. Only a valid frame is taken.

use rustc_hash::FxHashMap;

use super::byte_format::{is_padded, push_hex};
use super::evidence::{self, FrameCheck, ValidFrame};
use super::page::{ByteRun, FrameProof, LineId, RunId, RunNotation, TextLine, TextPage};
use super::rules::Rule;
use super::rules::thresholds::{
    MAX_FALLBACK_FAILURES, MAX_TYPING_FAULTS, MIN_FRAME_LEN, MIN_FRAME_TEXT_LEN, MIN_SCATTERED_NUMBERS,
};
use super::span::Span;
use super::summary::MAX_REMARKS;
use super::template::{LabelHash, TemplateSet};
use crate::protocol::{MBAP_LEN, ascii_line};

/// Bounds the memory for text in which every line is different.
const MAX_KINDS: usize = 1 << 14;

/// Collects the hex digits of a line's words, and searches them for frames.
#[derive(Default)]
pub struct FallbackParser {
    bytes: Vec<u8>,
    words: Vec<HexWord>,
    digits: Vec<u8>,
    found: Vec<RecoveredFrame>,
    /// For each kind of line, how often it has given nothing; `None` once it has given a frame.
    failures: FxHashMap<LabelHash, Option<u8>>,
    /// Lines of this page that are nearly hex, each with what is wrong with it.
    pub faults: Vec<(LineId, String)>,
}

#[derive(Clone, Copy)]
struct HexWord {
    text: Span,
    bytes: Span,
    is_repaired: bool,
    /// It is written as hex is, and as a count would not be.
    is_hex: bool,
}

struct RecoveredFrame {
    text: Span,
    bytes: Vec<u8>,
    frame: ValidFrame,
    is_repaired: bool,
}

impl FallbackParser {
    /// Adds the frames of a line to the page as runs, and returns their ids. It also sets the line's hash.
    pub fn parse_line(
        &mut self,
        page: &mut TextPage,
        templates: &mut TemplateSet,
        line: LineId,
    ) -> impl Iterator<Item = RunId> + use<> {
        let first = page.runs.len();
        let kind = LabelHash::of(page.text_of(page.lines[line].text));
        page.lines[line].hash = Some(kind);
        if self.failures.len() == MAX_KINDS {
            self.failures.clear();
        }
        if self.failures.get(&kind) != Some(&Some(MAX_FALLBACK_FAILURES)) {
            self.find_frames(page, line);
            let failures = self.failures.entry(kind).or_insert(Some(0));
            *failures = failures.filter(|_| self.found.is_empty()).map(|count| count + 1);
            self.add_runs(page, templates, line);
        }
        RunId::range(first..page.runs.len())
    }

    fn find_frames(&mut self, page: &mut TextPage, id: LineId) {
        let line = page.lines[id];
        self.gather_fields(page, &line);
        if self.found.is_empty() {
            self.gather_words(page, &line);
            self.found.retain(|found| found.frame.check != FrameCheck::Lengths);
        }
        if self.found.is_empty()
            && let Some(fault) = typing_fault(line.text.of_str(&page.text))
        {
            page.lines[id].rule = Rule::MistypedFrame;
            if self.faults.len() < MAX_REMARKS {
                self.faults.push((id, fault));
            }
        }
    }

    fn add_runs(&mut self, page: &mut TextPage, templates: &mut TemplateSet, line: LineId) {
        let notation = RunNotation::Scattered;
        let mut label_start = page.lines[line].text.start();
        for RecoveredFrame { text, bytes, frame, is_repaired } in self.found.drain(..) {
            let label = Span::new(label_start, text.start());
            let template = templates.id_of(LabelHash::of(page.text_of(label)), notation);
            let proof = FrameProof::of_whole(bytes.len(), frame);
            let bytes = page.store(&bytes);
            page.runs.add(ByteRun { text, label, notation, template, bytes, is_repaired, proof, ..ByteRun::default() });
            label_start = text.end();
        }
    }

    /// Joins numbers with anything between them, as in a table's row or "unit=01 function=03".
    fn gather_fields(&mut self, page: &TextPage, line: &TextLine) {
        let numbers = || page.runs_of(line).flat_map(|(_, run)| page.numbers_of(run));
        if line.runs.len() < 2 || numbers().count() < MIN_SCATTERED_NUMBERS {
            return;
        }
        // Explanations between the fields have numbers too, but seldom in the same form.
        let forms: [fn(bool, usize) -> bool; 3] = [|_, _| true, |is_marked, _| is_marked, |_, width| width % 2 == 0];
        for keeps in forms {
            for number in numbers().filter(|number| keeps(number.is_marked, number.width())) {
                let digits = page.text_of(number.digits);
                let is_hex = number.is_marked || (digits.starts_with(b"0") && is_padded(digits));
                self.digits.extend_from_slice(digits);
                self.end_word(number.word, false, is_hex);
            }
            self.search();
            // Any number after a list would complete a frame that has no checksum.
            let has_list = page.runs_of(line).any(|(_, run)| run.bytes.len() > MBAP_LEN);
            self.found.retain(|found| found.frame.check != FrameCheck::Lengths || !has_list);
            if !self.found.is_empty() {
                return;
            }
        }
    }

    /// Joins words that are hex apart from look-alike characters, or from a label that touches them.
    fn gather_words(&mut self, page: &TextPage, line: &TextLine) {
        let text = line.text.of_str(&page.text);
        let (mut start, mut is_repaired) = (0, false);
        for (at, character) in text.char_indices().chain([(text.len(), ' ')]) {
            let word = Span::new(line.text.start() + start, line.text.start() + at);
            if let Some(digit) = resembled_digit(character) {
                is_repaired |= !character.is_ascii_hexdigit();
                self.digits.push(digit);
                continue;
            }
            if matches!(character, 'x' | 'X' | 'х' | 'Х') && self.digits == b"0" {
                is_repaired |= !character.is_ascii();
                self.digits.clear();
                continue;
            }
            let is_letter = character.is_ascii_alphabetic() && !matches!(character, 'h' | 'H');
            self.end_glued_word(&page.text, word, is_repaired);
            if is_letter {
                self.search();
            }
            start = at + character.len_utf8();
            is_repaired = false;
        }
        self.search();
    }

    /// Letters at either end may belong to words that touch the digits, as in "Data0103…OK".
    fn end_glued_word(&mut self, text: &str, word: Span, is_repaired: bool) {
        let letter = text.as_bytes().get(word.start().wrapping_sub(1)).filter(|byte| byte.is_ascii_alphabetic());
        let is_of_label = |byte: &u8| {
            byte.is_ascii_alphabetic()
                && letter.is_some_and(|letter| letter.is_ascii_lowercase() == byte.is_ascii_lowercase())
        };
        let cut = word.of_str(text).bytes().take_while(is_of_label).count().min(self.digits.len());
        let precedes_letter =
            text.as_bytes().get(word.end()).is_some_and(|next| next.is_ascii_alphabetic() && !b"hH".contains(next));
        let is_of_suffix = |byte: &u8| precedes_letter && byte.is_ascii_alphabetic() && !byte.is_ascii_hexdigit();
        let suffix = word.of_str(text).bytes().rev().take_while(is_of_suffix).count();
        self.digits.drain(..cut);
        self.digits.truncate(self.digits.len().saturating_sub(suffix));
        if !self.digits.is_empty() {
            let word = Span::new(word.start() + cut, word.end() - suffix);
            let is_repaired = is_repaired && !word.of_str(text).bytes().all(|byte| byte.is_ascii_hexdigit());
            self.end_word(word, is_repaired, self.digits.len().is_multiple_of(2));
        }
    }

    fn end_word(&mut self, text: Span, is_repaired: bool, is_hex: bool) {
        let start = self.bytes.len();
        push_hex(&self.digits, &mut self.bytes);
        self.digits.clear();
        self.words.push(HexWord { text, bytes: Span::new(start, self.bytes.len()), is_repaired, is_hex });
    }

    /// Finds frames that are made of whole words.
    fn search(&mut self) {
        let mut next = 0;
        while let Some(words @ [first, ..]) = self.words.get(next..).filter(|_| self.bytes.len() >= MIN_FRAME_LEN) {
            let rest = self.bytes.get(first.bytes.start()..).unwrap_or_default();
            let found = as_binary(words, rest).or_else(|| as_ascii(first, rest));
            next += found.as_ref().map_or(1, |(count, _)| *count);
            self.found.extend(found.map(|(_, found)| found));
        }
        self.words.clear();
        self.bytes.clear();
    }
}

/// Returns the RTU or TCP frame in the first words, and how many of them it takes.
fn as_binary(words: &[HexWord], bytes: &[u8]) -> Option<(usize, RecoveredFrame)> {
    let (first, frame) = words.first().zip(evidence::frame_at(bytes))?;
    let count = 1 + words.binary_search_by_key(&(first.bytes.start() + frame.len), |word| word.bytes.end()).ok()?;
    let words = words.get(..count)?;
    let is_repaired = words.iter().any(|word| word.is_repaired);
    let hex_words = words.iter().filter(|word| word.is_hex).count();
    // Without a checksum, nothing would show a wrong repair or a chance row of counts.
    let is_sure =
        if frame.check == FrameCheck::Lengths { !is_repaired && hex_words * 2 > count } else { hex_words > 0 };
    let text = Span::new(first.text.start(), words.last()?.text.end());
    is_sure.then(|| {
        (count, RecoveredFrame { text, bytes: bytes.get(..frame.len).unwrap_or_default().to_vec(), frame, is_repaired })
    })
}

/// Returns the ASCII frame in a word that has a look-alike character.
fn as_ascii(word: &HexWord, bytes: &[u8]) -> Option<(usize, RecoveredFrame)> {
    let body =
        bytes.get(..word.bytes.len()).filter(|body| word.is_repaired && word.is_hex && body.len() >= MIN_FRAME_LEN)?;
    let bytes = ascii_line(body).trim_end().as_bytes().to_vec();
    let frame = evidence::frame_at(&bytes)?;
    Some((1, RecoveredFrame { text: word.text, bytes, frame, is_repaired: true }))
}

/// Returns the digit that a character is, or that it is mistaken for in a screenshot or on a Cyrillic keyboard.
fn resembled_digit(character: char) -> Option<u8> {
    // A short Windows-1251 file can be misread as Windows-1252, so each Cyrillic letter is listed in both.
    Some(match character {
        '0'..='9' | 'a'..='f' | 'A'..='F' => character as u8,
        'O' | 'o' | 'О' | 'о' | 'Ο' | 'Ø' => b'0',
        'I' | 'l' => b'1',
        'З' => b'3',
        'S' | 's' => b'5',
        'А' | 'À' | 'а' | 'à' | 'Α' => b'A',
        'В' | 'Â' | 'в' | 'â' | 'Β' => b'B',
        'С' | 'Ñ' | 'с' | 'ñ' => b'C',
        'Е' | 'Å' | 'е' | 'å' | 'Ε' => b'E',
        _ => return None,
    })
}

/// Says what keeps a typed frame from being read, if the line is nearly one.
fn typing_fault(line: &str) -> Option<String> {
    let is_hex = |word: &str| word.bytes().all(|byte| byte.is_ascii_hexdigit());
    let is_pair = |word: &&str| word.len() == 2 && is_hex(word);
    let line = line.trim_ascii();
    let line = line.strip_prefix(':').unwrap_or(line);
    let words = || line.split_ascii_whitespace();
    let first = words().next().filter(|first| first.starts_with(|start: char| start.is_ascii_digit()))?;
    if first.len() == line.len() {
        let others = line.chars().filter(|character| !character.is_ascii_hexdigit());
        let starts_frame = line.len() > MIN_FRAME_TEXT_LEN
            && matches!(line.get(2..4), Some("01" | "02" | "03" | "04" | "05" | "06" | "0F" | "0f" | "10"));
        return match others.clone().next().filter(|_| starts_frame) {
            Some(other) if other.is_alphanumeric() && others.count() <= MAX_TYPING_FAULTS => {
                Some(format!("\"{other}\" is not a hex digit"))
            }
            None if starts_frame && line.len() % 2 == 1 => {
                Some("the number of hex digits is odd, so one is missing or extra".into())
            }
            _ => None,
        };
    }
    let is_short = |word: &str| word.chars().count() <= 3 && word.chars().all(char::is_alphanumeric);
    let pairs = words().map_while(|word| is_short(word).then_some(word)).filter(is_pair).count();
    let odd = words().find(|word| !is_hex(word))?;
    (pairs >= MIN_FRAME_LEN && words().count() <= pairs + MAX_TYPING_FAULTS && is_short(odd))
        .then(|| format!("\"{odd}\" is not a hex byte"))
}
