//! Tables copied from a PDF, where only spaces are left between the cells and empty cells leave no trace.
//!
//! The headings give the order of the columns, and dynamic programming assigns each line's words to the columns in the
//! way that scores highest.

use rustc_hash::FxHashMap;

use super::columns::{fits, is_decimal_step};
use super::grid::{self, GridRow};
use super::headings::{self, normalize};
use super::section::heading_score;
use super::{address, amount, vocabulary};
use crate::map::import::choices::{Radix, Role};
use crate::map::import::number;

/// Words past this many stay together, and lines with more columns than this are not headings.
const MAX_WORDS: usize = 40;
const MAX_COLUMNS: usize = 16;
/// This many lines are enough to tell how the text is laid out.
const SAMPLE_LINES: usize = 200;

type ColumnRoles = &'static [Role];

pub fn rows(text: &str) -> impl Iterator<Item = GridRow> {
    let lines = || text.lines().filter(|line| !line.trim().is_empty()).take(SAMPLE_LINES);
    let is_aligned = lines().filter(|line| line.trim().contains("  ")).count() * 2 > lines().count();
    let has_headings = lines().any(|line| heading_row(&words(line, is_aligned), is_aligned, 0).is_some());
    let mut columns = if has_headings { Vec::new() } else { usual_order(lines().map(|line| words(line, is_aligned))) };
    let mut scores = Scores::default();
    text.lines().zip(1..).filter_map(move |(line, number)| {
        let words = words(line, is_aligned);
        if let Some(row) = heading_row(&words, is_aligned, number) {
            columns = row.cells.iter().map(|heading| headings::candidates(heading)).collect();
            return Some(row);
        }
        if has_headings && is_aligned && line.trim().contains("  ") && is_full(&words, &columns) {
            return GridRow::new(number, words.iter());
        }
        let cells = split_into_cells(&words, &columns, &mut scores).unwrap_or_else(|| vec![words.join(" ")]);
        GridRow::new(number, cells.iter())
    })
}

/// Where cells are aligned with runs of spaces, a "word" is a whole cell.
fn words(line: &str, is_aligned: bool) -> Vec<String> {
    let line = line.replace('\u{A0}', " ");
    let parts = line.split(if is_aligned && line.trim().contains("  ") { "  " } else { " " });
    let mut words: Vec<String> = parts.map(grid::clean).filter(|word| !word.is_empty()).collect();
    if words.len() > MAX_WORDS {
        let rest = words.split_off(MAX_WORDS).join(" ");
        words.push(rest);
    }
    words
}

fn heading_row(words: &[String], is_aligned: bool, number: usize) -> Option<GridRow> {
    if words.iter().any(|word| address::parse(word, Radix::Decimal).is_some()) {
        return None;
    }
    let cells = if is_aligned { words.to_vec() } else { group_headings(words) };
    let row = GridRow { number, cells };
    // A sentence may mention a register and a name, but it has many more words.
    let score = heading_score(&row);
    (row.cells.len() <= MAX_COLUMNS && score > 0 && words.len() <= 2 * score + 1).then_some(row)
}

/// Joins the words of `Modbus address`, `Data type` and `Length (bytes)`.
fn group_headings(words: &[String]) -> Vec<String> {
    let paired = join_where(words, |first, second| {
        const PAIRS: &str = "=datatype =dataformat =datalength =registertype =registername =parametername =functioncode \
            =valuerange =datarange =byteorder =wordorder =readwrite =defaultvalue =registernumber =registerno =типданных \
            =форматданных =типрегистра =кодфункции =адресрегистра =номеррегистра =единицаизмерения =единицыизмерения =едизм";
        headings::has_stem(&normalize(&format!("{first}{second}")), PAIRS)
    });
    join_where(&paired, |start, word| {
        let (alone, next) = (headings::candidates(start), headings::candidates(word));
        let is_open = start.matches('(').count() > start.matches(')').count();
        let is_same = alone.first() == next.first() && !headings::has_stem(&normalize(word), "=hex =dec =format");
        // A bracket ends a heading, and a Chinese one has no spaces in it.
        let is_complete =
            start.ends_with(')') || (start.ends_with(grid::is_chinese) && word.ends_with(grid::is_chinese));
        is_open || word.starts_with(['(', '[']) || (!is_complete && (alone.is_empty() || is_same))
    })
}

fn join_where(words: &[String], belong_together: fn(&str, &str) -> bool) -> Vec<String> {
    let mut joined: Vec<String> = Vec::new();
    for word in words {
        match joined.last_mut() {
            Some(last) if belong_together(last, word) => *last = format!("{last} {word}"),
            _ => joined.push(word.clone()),
        }
    }
    joined
}

/// Without headings: the commonest order of the kinds of words.
fn usual_order(lines: impl Iterator<Item = Vec<String>>) -> Vec<ColumnRoles> {
    let mut orders: FxHashMap<Vec<ColumnRoles>, usize> = FxHashMap::default();
    for words in lines {
        let mut order: Vec<ColumnRoles> = Vec::new();
        for word in &words {
            let kinds: [ColumnRoles; 4] = [&[Role::Type], &[Role::Access], &[Role::Address], &[Role::Unit]];
            let has_name = order.contains(&&[Role::Name][..]);
            let is_free = |kind: &ColumnRoles| !order.contains(kind) && (has_name || *kind != [Role::Unit]);
            let kind = kinds.into_iter().filter(is_free).find(|kind| kind.iter().any(|role| fits(*role, word)));
            let other: ColumnRoles = if number::real(word).is_some() { &[Role::Scale] } else { &[Role::Name] };
            order.extend(Some(kind.unwrap_or(other)).filter(|column| !order.contains(column)));
        }
        *orders.entry(order).or_default() += 1;
    }
    let usable = orders.into_iter().filter(|(order, _)| order.contains(&&[Role::Address][..]));
    usable.max_by_key(|(order, lines)| (lines * order.len(), order.len())).map(|(order, _)| order).unwrap_or_default()
}

/// Whether there is a cell for each column, with the address and the type in their places.
fn is_full(cells: &[String], columns: &[ColumnRoles]) -> bool {
    let is_in_place = |(cell, column): (&String, &ColumnRoles)| {
        !matches!(column.first(), Some(Role::Address | Role::Type)) || column.iter().any(|role| fits(*role, cell))
    };
    cells.len() == columns.len() && cells.iter().zip(columns).all(is_in_place)
}

/// The scores of cells that have been tried, since most come up line after line.
type Scores = FxHashMap<(ColumnRoles, String), Option<i32>>;

/// A cell for each column; `None` if the line is not a row of the table.
fn split_into_cells(words: &[String], columns: &[ColumnRoles], scores: &mut Scores) -> Option<Vec<String>> {
    // After each column, for each number of words used up: the best score, and where the column's cell starts.
    let mut steps: Vec<Vec<Option<(i32, usize)>>> = vec![vec![Some((0, 0))]];
    let cache_keys: Vec<String> = words.iter().map(|word| cache_key(word)).collect();
    for column in columns {
        let before = steps.last()?;
        let needs_numbers = column.iter().any(|role| matches!(role, Role::Address | Role::Values));
        let words = if needs_numbers { words } else { &cache_keys };
        let mut best_to = |end: usize| {
            let ways = before.iter().take(end + 1).enumerate().filter_map(|(start, reached)| {
                Some((reached.as_ref()?.0 + score(column, words.get(start..end)?, scores)?, start))
            });
            ways.max()
        };
        steps.push((0..=words.len()).map(&mut best_to).collect());
    }
    let (mut cells, mut end) = (Vec::new(), words.len());
    for step in steps.iter().skip(1).rev() {
        let (_, start) = (*step.get(end)?)?;
        cells.insert(0, words.get(start..end)?.join(" "));
        end = start;
    }
    let has = |role: Role| columns.iter().zip(&cells).any(|(column, cell)| column.contains(&role) && !cell.is_empty());
    // Page numbers and numbered titles have something like an address too.
    let lacks_type = columns.iter().any(|column| column.first() == Some(&Role::Type)) && !has(Role::Type);
    (has(Role::Address) && !lacks_type).then_some(cells)
}

/// Replaces a large number in a word by a fixed one, so that many lines share a cached score. The result scores the
/// same in every column but those of addresses and ranges.
fn cache_key(word: &str) -> String {
    let is_hex = |digits: &str| u16::from_str_radix(digits, 16).is_ok_and(|number| number > 0xFF);
    if word.strip_prefix("0x").is_some_and(is_hex) {
        return "0x1000".to_owned();
    }
    let stem = word.trim_end_matches(|character: char| character.is_ascii_digit());
    match word.as_bytes().get(stem.len()..) {
        Some(digits @ [b'1'..=b'9', ..]) if (4..=6).contains(&digits.len()) => format!("{stem}1000"),
        _ => word.to_owned(),
    }
}

fn is_text(role: Role) -> bool {
    matches!(role, Role::Name | Role::Description | Role::Group)
}

/// How well these words suit a column; `None` if they cannot be its cell.
fn score(column: ColumnRoles, words: &[String], scores: &mut Scores) -> Option<i32> {
    let Some(first) = words.first() else { return Some(0) };
    let main = column.first().copied().unwrap_or(Role::Unused);
    if is_text(main) {
        // A remark is often empty, and must not take the row's last word from the unit.
        let best = if main == Role::Description { 2 } else { 5 };
        return Some(if fits(main, first) { best } else { 1 });
    }
    let most_words = match main {
        Role::Values => MAX_WORDS,
        Role::Address | Role::Type | Role::Access | Role::Table | Role::Function => 3,
        _ => 2,
    };
    let starts_well = main != Role::Address || column.len() > 1 || first.contains(char::is_numeric);
    if words.len() > most_words || !starts_well {
        return None;
    }
    *scores.entry((column, words.join(" "))).or_insert_with_key(|(_, cell)| typed_score(column, cell, words.len()))
}

fn typed_score(column: ColumnRoles, cell: &str, words: usize) -> Option<i32> {
    let main = column.first().copied().unwrap_or(Role::Unused);
    match column.iter().find(|role| !is_text(**role) && fits(**role, cell)) {
        // `100 101` is more often two cells than a list.
        Some(Role::Address) => Some(if words == 2 { 6 } else { 8 }),
        Some(Role::Type) => Some(4 + i32::try_from(words).ok()?),
        Some(Role::Unit) => Some(3),
        Some(_) => Some(4),
        None if main == Role::Address => None,
        None if main == Role::Unit && is_decimal_step(cell) => Some(1),
        None if vocabulary::is_blank(cell) || (main == Role::Unused && number::real(cell).is_some()) => Some(2),
        None if main == Role::Type && amount::format_code(cell).is_some() => Some(2),
        None if main == Role::Values => Some(-2),
        None => (words == 1).then_some(-1),
    }
}
