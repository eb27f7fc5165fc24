//! Tables copied from a PDF, where only spaces are left between the cells and empty cells leave no trace.
//!
//! The headings give the order of the columns, and each line's words are dealt out to the columns in the
//! way that fits best.

use rustc_hash::FxHashMap;

use super::columns::fits;
use super::grid::{self, Row};
use super::headings::{self, squash};
use super::section::heading_score;
use super::{address, vocabulary};
use crate::map::import::{Radix, Role, number};

/// Words past this many stay together, and lines with more columns than this are not headings.
const MAX_WORDS: usize = 40;
const MAX_COLUMNS: usize = 16;
/// The most words in a cell that is not free text, as in `32 bit float` or `10 - 13`.
const MAX_TYPED_WORDS: usize = 3;

type Column = &'static [Role];

pub fn rows(text: &str) -> impl Iterator<Item = Row> {
    let lines = || text.lines().filter(|line| !line.trim().is_empty()).take(200);
    let is_aligned = lines().filter(|line| line.trim().contains("  ")).count() * 2 > lines().count();
    let has_headings = lines().any(|line| heading_row(&words(line, is_aligned), is_aligned, 0).is_some());
    let mut columns = if has_headings { Vec::new() } else { usual_order(lines().map(|line| words(line, is_aligned))) };
    text.lines().zip(1..).filter_map(move |(line, number)| {
        let words = words(line, is_aligned);
        if let Some(row) = heading_row(&words, is_aligned, number) {
            columns = row.cells.iter().map(|heading| headings::candidates(heading)).collect();
            return Some(row);
        }
        let cells = deal(&words, &columns).unwrap_or_else(|| vec![words.join(" ")]);
        Row::new(number, cells.iter().map(String::as_str))
    })
}

/// Where cells are aligned with runs of spaces, a "word" is a whole cell.
fn words(line: &str, is_aligned: bool) -> Vec<String> {
    let parts = line.split(if is_aligned && line.trim().contains("  ") { "  " } else { " " });
    let mut words: Vec<String> = parts.map(grid::clean).filter(|word| !word.is_empty()).collect();
    if words.len() > MAX_WORDS {
        let rest = words.split_off(MAX_WORDS).join(" ");
        words.push(rest);
    }
    words
}

fn heading_row(words: &[String], is_aligned: bool, number: usize) -> Option<Row> {
    if words.iter().any(|word| address::parse(word, Radix::Decimal).is_some()) {
        return None;
    }
    let cells = if is_aligned { words.to_vec() } else { group_headings(words) };
    let row = Row { number, cells };
    // A sentence may mention a register and a name, but it has many more words.
    let score = heading_score(&row);
    (row.cells.len() <= MAX_COLUMNS && score > 0 && words.len() <= 2 * score + 1).then_some(row)
}

/// Joins the words of `Modbus address`, `Data type` and `Length (bytes)`.
fn group_headings(words: &[String]) -> Vec<String> {
    let mut headings: Vec<String> = Vec::new();
    for word in words {
        match headings.last_mut() {
            Some(last) if continues_heading(last, word) => *last = format!("{last} {word}"),
            _ => headings.push(word.clone()),
        }
    }
    headings
}

fn continues_heading(start: &str, word: &str) -> bool {
    const PAIRS: &str = "datatype dataformat registertype registername parametername functioncode valuerange \
        byteorder wordorder readwrite типданных форматданных типрегистра кодфункции адресрегистра номеррегистра \
        единицаизмерения единицыизмерения едизм defaultvalue registernumber registerno";
    let (alone, next) = (headings::candidates(start), headings::candidates(word));
    let pair = squash(&format!("{start}{word}"));
    let is_open = start.matches('(').count() > start.matches(')').count();
    is_open
        || word.starts_with(['(', '['])
        || alone.is_empty()
        || alone.first() == next.first() && !headings::has_stem(&squash(word), "=hex =dec")
        || PAIRS.split_whitespace().any(|known| pair.ends_with(known))
}

/// Without headings: the commonest order of the kinds of words.
fn usual_order(lines: impl Iterator<Item = Vec<String>>) -> Vec<Column> {
    let mut orders: FxHashMap<Vec<Column>, usize> = FxHashMap::default();
    for words in lines {
        let mut order: Vec<Column> = Vec::new();
        for word in &words {
            let kinds: [Column; 4] = [&[Role::Type], &[Role::Access], &[Role::Address], &[Role::Unit]];
            let has_name = order.contains(&&[Role::Name][..]);
            let is_free = |kind: &Column| !order.contains(kind) && (has_name || *kind != [Role::Unit]);
            let kind = kinds.into_iter().filter(is_free).find(|kind| kind.iter().any(|role| fits(*role, word)));
            let other: Column = if number::real(word).is_some() { &[Role::Scale] } else { &[Role::Name] };
            order.extend(Some(kind.unwrap_or(other)).filter(|column| !order.contains(column)));
        }
        *orders.entry(order).or_default() += 1;
    }
    let usable = orders.into_iter().filter(|(order, _)| order.contains(&&[Role::Address][..]));
    usable.max_by_key(|(order, lines)| (lines * order.len(), order.len())).map(|(order, _)| order).unwrap_or_default()
}

/// A cell for each column; `None` unless one of them is an address.
fn deal(words: &[String], columns: &[Column]) -> Option<Vec<String>> {
    // For each number of words used up: the best score so far, and where each cell ended.
    let mut best: Vec<Option<(i32, Vec<usize>)>> = vec![None; words.len() + 1];
    *best.first_mut()? = Some((0, Vec::new()));
    for column in columns {
        let extend = |end: usize| {
            let reached = best.iter().enumerate().take(end + 1).filter_map(|(start, way)| Some((start, way.as_ref()?)));
            let ways =
                reached.filter_map(|(start, (sum, ends))| Some((sum + score(column, words.get(start..end)?)?, ends)));
            ways.max_by_key(|(sum, _)| *sum).map(|(sum, ends)| (sum, [ends.as_slice(), &[end]].concat()))
        };
        best = (0..=words.len()).map(extend).collect();
    }
    let (_, ends) = best.pop()??;
    let starts = [0].into_iter().chain(ends.iter().copied());
    let cells: Vec<String> =
        starts.zip(&ends).filter_map(|(start, end)| Some(words.get(start..*end)?.join(" "))).collect();
    let mut filled = columns.iter().zip(&cells).filter(|(_, cell)| !cell.is_empty());
    filled.any(|(column, _)| column.contains(&Role::Address)).then_some(cells)
}

/// How well these words suit a column; `None` if they cannot be its cell.
fn score(column: Column, words: &[String]) -> Option<i32> {
    let is_text = |role: &Role| matches!(role, Role::Name | Role::Description | Role::Group);
    let Some(first) = words.first() else { return Some(0) };
    let main = column.first().copied().unwrap_or(Role::Unused);
    if is_text(&main) {
        return Some(if fits(main, first) { 5 } else { 1 });
    }
    if words.len() > MAX_TYPED_WORDS {
        return (main == Role::Values).then(|| if fits(main, &words.join(" ")) { 4 } else { -2 });
    }
    let cell = words.join(" ");
    let is_number = || words.len() == 1 && number::real(first).is_some();
    match column.iter().find(|role| !is_text(role) && fits(**role, &cell)) {
        // `100 101` is more often two cells than a list, and `0.1 V` a scale and a unit.
        Some(Role::Address) => Some(if words.len() == 2 { 6 } else { 8 }),
        Some(Role::Type) => Some(4 + i32::try_from(words.len()).ok()?),
        Some(Role::Unit) => Some(3),
        Some(_) => Some(4),
        None if main == Role::Address => None,
        None if vocabulary::is_blank(&cell) || (main == Role::Unused && is_number()) => Some(2),
        None => (words.len() == 1).then_some(-1),
    }
}
