//! Cuts a page into lines, and finds in each line every run that could be bytes.

use super::char_class::CharClass;
use super::ids::IdVec;
use super::lexer::Lexer;
use super::number::{NumberToken, Separator};
use super::page::{ByteRun, RunEnding, RunNotation, TextLine, TextPage};
use super::span::Span;
use super::strings::StringKinds;
use super::template::{LabelHash, TemplateSet};
use super::timestamp::LogTime;
use super::{dump, strings};
use crate::time::Clock;

/// One byte has at most this many digits, in decimal.
const MAX_BYTE_DIGITS: usize = 3;
/// How many of a line's times are searched for a clock time. The limit keeps a line with many records cheap.
const MAX_STAMPS_SEARCHED: usize = 4;

pub fn scan(page: &mut TextPage, templates: &mut TemplateSet) {
    let TextPage { text, lines, numbers, runs, .. } = page;
    let text = text.as_bytes();
    lines.clear();
    numbers.clear();
    runs.clear();
    let has_escapes = strings::has_escapes(text);
    let mut lexer = Lexer::default();
    let mut start = 0;
    for end in memchr::memchr_iter(b'\n', text).chain((!text.ends_with(b"\n")).then_some(text.len())) {
        let (first_number, first_run) = (numbers.len(), runs.len());
        let mut line = Span::new(start, end);
        start = end + 1;
        lexer.read(text, line, numbers);
        let without_column = add_number_runs(text, line, numbers, first_number, runs);
        // The end of a string with escapes can look like a column of characters.
        if !has_escapes || without_column == line || !strings::has_escapes(without_column.of(text)) {
            line = without_column;
        }
        let first_string = runs.len();
        let has_data = Span::new(first_run, first_string).of(runs.as_slice()).iter().any(ByteRun::is_long);
        let sought = StringKinds {
            escapes: has_escapes && lexer.punctuation.has(CharClass::OPENS_STRING),
            codes: lexer.punctuation.has(CharClass::OPENS_CODE),
            base64: !has_data,
        };
        strings::find(text, line, sought, |notation, span| {
            runs.add(ByteRun { text: span, notation, separator: Separator::PACKED, ..ByteRun::default() });
        });
        let (of_numbers, of_strings) =
            runs.as_mut_slice().get_mut(first_run..).unwrap_or_default().split_at_mut(first_string - first_run);
        for runs in [of_numbers, of_strings] {
            describe(text, line, &lexer.stamps, runs, templates);
        }
        lines.add(TextLine {
            text: line,
            message_start: lexer.message_start as u32,
            runs: Span::new(first_run, runs.len()),
            stamp: best_stamp(&lexer.stamps),
            ..TextLine::default()
        });
    }
}

/// Groups the numbers from `first` on into runs. Returns the line without a dump's column of characters.
fn add_number_runs(
    text: &[u8],
    line: Span,
    numbers: &[NumberToken],
    mut first: usize,
    runs: &mut IdVec<ByteRun>,
) -> Span {
    while let Some(rest @ [head, ..]) = numbers.get(first..) {
        let all = rest.get(..run_len(rest)).unwrap_or_default();
        // A short row can lose its last byte to the digits in its column of characters.
        let with_next =
            || rest.get(..=all.len()).filter(|row| row.last().is_some_and(|next| next.separator == Separator::SPACE));
        let row = dump::row_before_characters(text, all, line.end())
            .or_else(|| dump::row_before_characters(text, with_next()?, line.end()));
        let members = row.unwrap_or(all);
        let span = Span::new(head.word.start(), members.last().unwrap_or(head).word.end());
        let separator = match members {
            [_, second, ..] => second.separator,
            _ if head.width() > MAX_BYTE_DIGITS => Separator::PACKED,
            _ => Separator::NONE,
        };
        let notation = if head.is_marked { RunNotation::MarkedNumbers } else { RunNotation::Numbers };
        // Numbers with backslashes between them are a string's escapes, which have a radix of their own.
        if separator != Separator::of(b"\\") {
            let numbers = Span::new(first, first + members.len());
            runs.add(ByteRun { text: span, notation, numbers, separator, ..ByteRun::default() });
        }
        if row.is_some() {
            return Span::new(line.start(), span.end());
        }
        first += members.len();
    }
    line
}

/// Returns how many of the first numbers make one run. A number between two kinds of separator joins the longer run.
fn run_len(numbers: &[NumberToken]) -> usize {
    let len = evenly_joined(numbers);
    let rival = evenly_joined(numbers.get(len - 1..).unwrap_or_default());
    let [first, second, ..] = numbers.get(..len).unwrap_or_default() else { return 1 };
    let (narrow, wide) = (first.width().min(second.width()), first.width().max(second.width()));
    // A dump's last row may have an offset, one byte, and then a column of one character.
    let is_offset_and_byte = len == 2 || (len == 3 && second.separator == Separator::of(b"|"));
    if second.separator != Separator::SPACE && wide > narrow.max(MAX_BYTE_DIGITS) && is_offset_and_byte {
        return 1;
    }
    let is_address = len >= 3 && second.separator.is_address_separator();
    let is_minutes = second.separator == Separator::of(b":") && (narrow, wide) == (2, 2);
    len - usize::from(rival >= len && !is_address && !is_minutes)
}

/// Returns how many of the first numbers have the same separator between them.
fn evenly_joined(numbers: &[NumberToken]) -> usize {
    let separator = match numbers {
        [_, second, ..] if !matches!(second.separator, Separator::NONE | Separator::BRACKET) => second.separator,
        _ => return 1,
    };
    let mut len = 2;
    while let Some(number) = numbers.get(len)
        && (number.separator == separator
            || (separator == Separator::SPACE && (dump::divides_row(numbers, len) || brackets_a_part(numbers, len))))
    {
        len += 1;
    }
    len
}

/// Some loggers put brackets round a frame's header or its checksum.
fn brackets_a_part(numbers: &[NumberToken], position: usize) -> bool {
    let around = numbers.get(position - 1..=position + 1).filter(|around| around.iter().all(|it| it.width() == 2));
    matches!(around, Some([_, first, second]) if first.separator == Separator::BRACKET && second.separator == Separator::SPACE)
}

/// Sets each run's label, template, ending and time. Data ends a label, because a line may hold many records.
fn describe(text: &[u8], line: Span, stamps: &[(usize, LogTime)], runs: &mut [ByteRun], templates: &mut TemplateSet) {
    let (mut label, mut label_start, mut hashed) = (LabelHash::default(), line.start(), line.start());
    let mut stamps = stamps;
    for run in runs {
        run.label = Span::new(label_start, run.text.start());
        // The colon of an ASCII frame and the sign of a number are data.
        let end = run.label.end() - usize::from(matches!(run.label.of(text), [.., b':' | b'-']));
        label.extend(Span::new(hashed, end).of(text));
        hashed = hashed.max(end);
        run.template = templates.id_of(label, run.notation);
        run.ending = ending(Span::new(run.text.end(), line.end()).of(text));
        let (earlier, later) = stamps.split_at(stamps.partition_point(|(at, _)| *at < run.text.start()));
        run.stamp = best_stamp(earlier);
        let is_data = if run.has_numbers() { run.is_long() } else { run.text.of(text).contains(&b'\\') };
        if is_data {
            label = LabelHash::AFTER_DATA;
            label_start = run.text.end();
            hashed = run.text.end();
            stamps = later;
        }
    }
}

fn ending(rest: &[u8]) -> RunEnding {
    match rest.trim_ascii_start().first() {
        None => RunEnding::EndOfLine,
        Some(byte) if byte.is_ascii_alphanumeric() => RunEnding::Word,
        Some(byte) => RunEnding::Punctuation(*byte),
    }
}

/// Returns the first time, unless it could be a duration and a clock time follows.
fn best_stamp(stamps: &[(usize, LogTime)]) -> Option<LogTime> {
    if let [(_, only)] = stamps {
        return Some(*only);
    }
    let by_clock = stamps.iter().take(MAX_STAMPS_SEARCHED).find(|(_, stamp)| stamp.clock != Clock::Elapsed);
    by_clock.or(stamps.first()).map(|(_, stamp)| *stamp)
}
