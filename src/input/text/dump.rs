//! What dumps add to their bytes: offsets, a column of characters, and `*` for repeated rows.

use super::byte_format::value;
use super::char_class::CharClass;
use super::number::{NumberToken, Separator};
use super::page::{ByteRun, TextLine, TextPage};
use super::span::Span;

const MAX_ROW_LEN: usize = 64;
const RADIXES: [u32; 3] = [16, 8, 10];
/// How many bytes the `*` lines of one text may stand for. Two short lines can claim gigabytes.
pub const MAX_RESTORED_LEN: usize = 16 << 20;

/// Whether the number at `position` comes after the dash or bar that some dumps put in mid-row.
pub fn divides_row(numbers: &[NumberToken], position: usize) -> bool {
    let Some(around) = position.checked_sub(8).and_then(|start| numbers.get(start..=position)) else { return false };
    let is_divider =
        around.last().is_some_and(|number| [Separator::of(b"-"), Separator::of(b"|")].contains(&number.separator));
    is_divider && around.iter().all(|number| number.width() == 2)
}

/// The numbers of a row, if the rest of the line shows the same bytes as characters.
pub fn row_before_characters<'a>(
    text: &[u8],
    numbers: &'a [NumberToken],
    line_end: usize,
) -> Option<&'a [NumberToken]> {
    // An ordinary list at the end of its line. A column that one space sets off would have to be all hex.
    let past_offset = numbers.get(if numbers.len() == 2 { 1 } else { 2 }..).unwrap_or_default();
    if numbers.last()?.word.end() == line_end && !has_columns(past_offset) {
        return None;
    }
    let mut len = 0;
    let mut position = 0;
    while let Some([number, later @ ..]) = numbers.get(position..)
        && position <= MAX_ROW_LEN
    {
        (len, position) = (len + number.width() / 2, position + 1);
        let is_amid = matches!(later, [next, ..] if !next.has_wide_gap && !matches!(len, 16..=20));
        if is_amid || !matches!(text.get(number.word.end()), Some(b' ' | b'\t' | b'|')) || len > MAX_ROW_LEN + 8 {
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
    run: usize,
    /// Zero for the last line of a dump, which gives only the total length.
    len: usize,
    /// The line with a `*` before it.
    star: Option<usize>,
}

/// Marks the rows that go on from the row above, and restores what the offsets say is missing.
#[derive(Default)]
pub struct DumpRows {
    /// How often each radix made one offset follow from another.
    votes: [usize; 3],
    squeezed: usize,
    /// The first `*` that was past the limit, as an index of the page's lines.
    pub refused: Option<usize>,
}

impl DumpRows {
    pub fn join(&mut self, page: &mut TextPage) {
        let mut pairs = Vec::new();
        let (mut above, mut star) = (None::<DumpRow>, None);
        let (mut heading, mut rulers) = (None, Vec::new());
        for (index, line) in page.lines.iter().enumerate() {
            if let text @ ([] | b"*") = page.text_of(line.text).trim_ascii() {
                star = star.or(text.first().map(|_| index));
                continue;
            }
            let row = DumpRow::of(page, line, star.take());
            if !line.runs.is_empty() {
                let is_first_row = matches!(row, Some(DumpRow { offsets: [Some(0), ..], .. }));
                if is_first_row && let Some(heading) = heading {
                    rulers.extend(find_ruler(page, heading));
                }
                heading = Some(line);
            }
            if let (Some(above), Some(row)) = (above, row)
                && above.len > 0
            {
                let votes = self.votes.iter_mut().zip(above.steps_to(&row));
                let follows = votes.filter(|(_, step)| above.explains(*step, &row)).map(|(votes, _)| *votes += 1);
                if follows.count() > 0 || row.star.is_some() {
                    pairs.push((above, row));
                }
            }
            above = row;
        }
        for (above, row) in pairs {
            self.link(page, above, row);
        }
        for ruler in rulers {
            page.runs.get_mut(ruler).into_iter().for_each(|run| run.bytes = Span::default());
        }
    }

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
        let Some(mut bytes) = page.runs.get(above.run).map(|run| run.bytes) else { return };
        if step <= above.len {
            // Words are padded to their full width.
            bytes = Span::new(bytes.start(), bytes.start() + step);
        } else if step <= MAX_RESTORED_LEN - self.squeezed {
            self.squeezed += step;
            let repeated: Vec<u8> = bytes.of(&page.bytes).iter().copied().cycle().take(step).collect();
            bytes = page.store(&repeated);
        } else {
            self.refused = self.refused.or(row.star);
        }
        if let Ok([upper, lower]) = page.runs.get_disjoint_mut([above.run, row.run]) {
            upper.bytes = bytes;
            lower.follows_row = true;
            if row.len == 0 {
                lower.bytes = Span::default();
            }
        }
    }
}

/// The run that numbers a dump's columns.
fn find_ruler(page: &TextPage, line: &TextLine) -> Option<usize> {
    let counts_up = |bytes: &[u8]| bytes.len() >= 8 && bytes.iter().copied().eq(0..bytes.len() as u8);
    page.runs_of(line).find(|(_, run)| run.skipped == 0 && counts_up(page.bytes_of(run))).map(|(index, _)| index)
}

impl DumpRow {
    fn of(page: &TextPage, line: &TextLine, star: Option<usize>) -> Option<Self> {
        let (index, run) = page.best_run(line, |run| Some((run.text.end(), run.text.len())))?;
        let is_total = line.runs.len() == 1 && run.numbers.len() == 1 && (6..=8).contains(&run.text.len());
        let (offset, len) = match is_total {
            true => (page.numbers_of(run).first()?, 0),
            false => {
                (Self::offset(page, line, run)?, Some(run.bytes.len()).filter(|len| (1..=MAX_ROW_LEN).contains(len))?)
            }
        };
        let digits = Some(page.text_of(offset.digits)).filter(|digits| digits.len() > 1)?;
        Some(Self { offsets: RADIXES.map(|radix| value(digits, radix)), run: index, len, star })
    }

    /// The number before the run's bytes.
    fn offset<'a>(page: &'a TextPage, line: &TextLine, run: &ByteRun) -> Option<&'a NumberToken> {
        let first = line.runs.of(&page.runs).first().filter(|first| first.has_numbers())?.numbers.start();
        let position = if run.has_numbers() { (run.numbers.start() + run.skipped).checked_sub(1)? } else { first };
        page.numbers.get(position).filter(|_| position >= first)
    }

    fn steps_to(&self, next: &Self) -> [Option<usize>; 3] {
        let mut pairs = self.offsets.into_iter().zip(next.offsets);
        std::array::from_fn(|_| pairs.next().and_then(|(from, to)| usize::try_from(to?.checked_sub(from?)?).ok()))
    }

    /// Whether this row alone accounts for a step to the next offset.
    fn explains(&self, step: Option<usize>, next: &Self) -> bool {
        const MAX_PADDING: usize = 3;
        let padding = step.filter(|step| *step > 0).and_then(|step| self.len.checked_sub(step));
        padding.is_some_and(|padding| {
            if next.len == 0 { padding <= MAX_PADDING } else { padding == 0 && self.len.is_multiple_of(4) }
        })
    }
}
