//! What dumps add to their bytes: offsets, a column of characters, and `*` for repeated rows.

use std::ops::RangeInclusive;

use super::byte_format::value;
use super::char_class::CharClass;
use super::number::{NumberToken, Separator};
use super::page::{ByteRun, LineId, RunId, TextLine, TextPage};
use super::rules::Rule;
use super::rules::thresholds::MIN_OFFSET_DIGITS;
use super::span::Span;

/// In bytes. Most dumps have 16 in a row, and `xxd -p` has 30.
const MAX_ROW_LEN: usize = 64;
/// The usual row of 16 bytes, alone or after an offset of up to four. A single space may end such a row.
const FULL_ROW_LENS: RangeInclusive<usize> = 16..=20;
/// Half of the usual row. Some dumps put a divider there, and every row of column numbers is at least as long.
const HALF_ROW_LEN: usize = 8;
/// The longest offset, in bytes.
const MAX_OFFSET_LEN: usize = 8;
/// The digits of an offset that stands alone on the last line.
const LAST_OFFSET_DIGITS: RangeInclusive<usize> = MIN_OFFSET_DIGITS..=8;
const RADIXES: [u32; 3] = [16, 8, 10];
/// How many bytes the `*` lines of one text may stand for. Two short lines can claim gigabytes.
pub const MAX_RESTORED_LEN: usize = 16 << 20;

/// Whether the number at `position` comes after the dash or bar that some dumps put in mid-row.
pub fn divides_row(numbers: &[NumberToken], position: usize) -> bool {
    let Some(around) = position.checked_sub(HALF_ROW_LEN).and_then(|start| numbers.get(start..=position)) else {
        return false;
    };
    let is_divider =
        around.last().is_some_and(|number| [Separator::of(b"-"), Separator::of(b"|")].contains(&number.separator));
    is_divider && around.iter().all(|number| number.width() == 2)
}

/// Returns the numbers of a row, if the rest of the line shows the same bytes as characters.
pub fn row_before_characters<'a>(
    text: &[u8],
    numbers: &'a [NumberToken],
    line_end: usize,
) -> Option<&'a [NumberToken]> {
    // An ordinary list ends its line and has no wide gap. Its end could be characters only if they were all hex.
    let past_offset = numbers.get(if numbers.len() == 2 { 1 } else { 2 }..).unwrap_or_default();
    if numbers.last()?.word.end() == line_end && !has_columns(past_offset) {
        return None;
    }
    let mut len = 0;
    let mut position = 0;
    while let Some([number, later @ ..]) = numbers.get(position..)
        && position <= MAX_ROW_LEN
    {
        len += number.width() / 2;
        position += 1;
        let is_amid = matches!(later, [next, ..] if !next.has_wide_gap && !FULL_ROW_LENS.contains(&len));
        if is_amid
            || !matches!(text.get(number.word.end()), Some(b' ' | b'\t' | b'|'))
            || len > MAX_ROW_LEN + MAX_OFFSET_LEN
        {
            continue;
        }
        let characters = Span::new(number.word.end(), line_end).of(text).trim_ascii();
        // A short row's column is padded up to its border.
        let unpadded = characters.strip_suffix(b"|").unwrap_or(characters).trim_ascii_end();
        let row = numbers.get(..position)?;
        // A character takes up to three bytes, and the column has a border.
        let fits = !characters.is_empty() && unpadded.len() <= 3 * len + 6;
        // With and without a first number that is the offset.
        if fits && (shows(text, row, characters) || shows(text, row.get(1..)?, characters)) {
            return Some(row);
        }
    }
    None
}

fn has_columns(numbers: &[NumberToken]) -> bool {
    let mut has_columns = false;
    for number in numbers {
        has_columns |= number.has_wide_gap;
    }
    has_columns
}

/// Whether the letters and digits are the same, and no visible byte lacks a character.
fn shows(text: &[u8], row: &[NumberToken], characters: &[u8]) -> bool {
    let is_alphanumeric = |byte: u8| CharClass::of(byte).has(CharClass::ALPHANUMERIC);
    let mut letters = characters.iter().copied().filter(|character| is_alphanumeric(*character));
    let mut visible = 0;
    let mut matches = |byte: u8| {
        visible += usize::from(byte != b' ');
        !is_alphanumeric(byte) || letters.next() == Some(byte)
    };
    for number in row {
        let is_shown = match number.width() {
            ..=2 => matches(number.low_byte),
            _ => {
                number.digits.of(text).rchunks(2).rev().all(|pair| value(pair, 16).is_some_and(|it| matches(it as u8)))
            }
        };
        if !is_shown {
            return false;
        }
    }
    !row.is_empty() && letters.next().is_none() && characters.iter().filter(|byte| **byte != b' ').count() >= visible
}

/// A line that starts with an offset.
#[derive(Clone, Copy)]
struct DumpRow {
    /// Its value in each of [`RADIXES`].
    offsets: [Option<u64>; 3],
    line: LineId,
    run: RunId,
    /// Zero for the last line of a dump, which gives only the total length.
    len: usize,
    /// The line with a `*` that comes before it.
    star: Option<LineId>,
}

/// Marks the rows that continue the row above, and restores what the offsets say is missing.
#[derive(Default)]
pub struct DumpRows {
    /// How often each radix made one offset follow from another.
    votes: [usize; 3],
    /// How many bytes the `*` lines have stood for so far.
    restored_len: usize,
    /// The page's first `*` that was past the limit.
    pub refused: Option<LineId>,
}

impl DumpRows {
    pub fn join(&mut self, page: &mut TextPage) {
        let mut pairs = Vec::new();
        let (mut above, mut star) = (None::<DumpRow>, None);
        let (mut heading, mut rulers) = (None, Vec::new());
        for (id, line) in page.lines.ids().zip(page.lines.iter()) {
            // The usual line of a log is one run that is all bytes. It has no offset, so it is no row.
            if let [run] = line.runs.of(page.runs.as_slice())
                && run.skipped == 0
                && run.numbers.len() > 1
            {
                above = None;
                star = None;
                heading = Some(id);
                continue;
            }
            if let text @ ([] | b"*") = page.text_of(line.text).trim_ascii() {
                star = star.or(text.first().map(|_| id));
                continue;
            }
            let row = DumpRow::of(page, id, star.take());
            if !line.runs.is_empty() {
                let is_first_row = matches!(row, Some(DumpRow { offsets: [Some(0), ..], .. }));
                if is_first_row && let Some(heading) = heading {
                    rulers.extend(find_ruler(page, &page.lines[heading]).map(|ruler| (heading, ruler)));
                }
                heading = Some(id);
            }
            if let (Some(above), Some(row)) = (above, row)
                && above.len > 0
            {
                let mut follows = false;
                for (votes, step) in self.votes.iter_mut().zip(above.steps_to(&row)) {
                    if above.explains(step, &row) {
                        *votes += 1;
                        follows = true;
                    }
                }
                if follows || row.star.is_some() {
                    pairs.push((above, row));
                }
            }
            above = row;
        }
        for (above, row) in pairs {
            self.link(page, above, row);
        }
        for (line, ruler) in rulers {
            page.runs[ruler].bytes = Span::default();
            page.lines[line].rule = Rule::DumpLayout;
        }
    }

    /// Makes `row` continue `above`, in the radix that has explained the most offsets.
    fn link(&mut self, page: &mut TextPage, above: DumpRow, row: DumpRow) {
        let steps = self.votes.into_iter().zip(above.steps_to(&row)).rev();
        let fits = |step: &usize| {
            if row.star.is_some() {
                row.len == 0 || step.is_multiple_of(above.len)
            } else {
                above.explains(Some(*step), &row)
            }
        };
        let Some((_, step)) =
            steps.filter_map(|(votes, step)| Some((votes, step.filter(fits)?))).max_by_key(|(votes, _)| *votes)
        else {
            return;
        };
        let mut bytes = page.runs[above.run].bytes;
        if step <= above.len {
            // Words are padded to their full width.
            bytes = Span::new(bytes.start(), bytes.start() + step);
        } else if step <= MAX_RESTORED_LEN - self.restored_len {
            self.restored_len += step;
            let repeated: Vec<u8> = bytes.of(&page.bytes).iter().copied().cycle().take(step).collect();
            bytes = page.store(&repeated);
        } else {
            self.refused = self.refused.or(row.star);
        }
        page.runs[above.run].bytes = bytes;
        page.runs[row.run].follows_row = true;
        if row.len == 0 {
            page.runs[row.run].bytes = Span::default();
            page.lines[row.line].rule = Rule::DumpLayout;
        }
        if let Some(star) = row.star {
            page.lines[star].rule = Rule::DumpLayout;
        }
    }
}

/// Returns the run that numbers a dump's columns.
fn find_ruler(page: &TextPage, line: &TextLine) -> Option<RunId> {
    let counts_up = |bytes: &[u8]| bytes.len() >= HALF_ROW_LEN && bytes.iter().copied().eq(0..bytes.len() as u8);
    page.runs_of(line).find(|(_, run)| run.skipped == 0 && counts_up(page.bytes_of(run))).map(|(id, _)| id)
}

impl DumpRow {
    fn of(page: &TextPage, line_id: LineId, star: Option<LineId>) -> Option<Self> {
        let line = &page.lines[line_id];
        let run_id = page.best_run(line, |run| Some((run.text.end(), run.text.len())))?;
        let run = &page.runs[run_id];
        let is_total = line.runs.len() == 1 && run.numbers.len() == 1 && LAST_OFFSET_DIGITS.contains(&run.text.len());
        let (offset, len) = match is_total {
            true => (page.numbers_of(run).first()?, 0),
            false => {
                (Self::offset(page, line, run)?, Some(run.bytes.len()).filter(|len| (1..=MAX_ROW_LEN).contains(len))?)
            }
        };
        let digits = Some(page.text_of(offset.digits)).filter(|digits| digits.len() > 1)?;
        Some(Self { offsets: RADIXES.map(|radix| value(digits, radix)), line: line_id, run: run_id, len, star })
    }

    /// Returns the number before the run's bytes.
    fn offset<'a>(page: &'a TextPage, line: &TextLine, run: &ByteRun) -> Option<&'a NumberToken> {
        let first = line.runs.of(page.runs.as_slice()).first().filter(|first| first.has_numbers())?.numbers.start();
        let position = if run.has_numbers() { (run.numbers.start() + run.skipped).checked_sub(1)? } else { first };
        page.numbers.get(position).filter(|_| position >= first)
    }

    fn steps_to(&self, next: &Self) -> [Option<usize>; 3] {
        let mut pairs = self.offsets.into_iter().zip(next.offsets);
        std::array::from_fn(|_| pairs.next().and_then(|(from, to)| usize::try_from(to?.checked_sub(from?)?).ok()))
    }

    /// Whether this row alone accounts for a step to the next offset.
    fn explains(&self, step: Option<usize>, next: &Self) -> bool {
        // The last word of a dump is padded to its full width, which is up to four bytes.
        const MAX_PADDING: usize = 3;
        let padding = step.filter(|step| *step > 0).and_then(|step| self.len.checked_sub(step));
        padding.is_some_and(|padding| {
            if next.len == 0 { padding <= MAX_PADDING } else { padding == 0 && self.len.is_multiple_of(4) }
        })
    }
}
