//! Rows of cells, whatever they were read from.

use std::ops::Range;

use crate::map::import::column_names::MAX_COLUMNS;

/// The most rows with anything in them, in all sheets together.
pub const MAX_ROWS: usize = 200_000;

#[derive(Default)]
pub struct Sheet {
    /// Only a workbook's sheets have names.
    pub name: Option<String>,
    /// In order, without the empty ones.
    pub rows: Vec<GridRow>,
    pub merges: Vec<Merge>,
}

#[derive(Clone, Default)]
pub struct GridRow {
    /// The line or row where the user finds it, from 1.
    pub number: usize,
    pub cells: Vec<String>,
}

/// Cells of one column that were merged into the first of them.
pub struct Merge {
    pub column: usize,
    /// By [`GridRow::number`].
    pub rows: Range<usize>,
}

impl GridRow {
    /// `None` for an empty row.
    pub fn new(number: usize, cells: impl Iterator<Item: AsRef<str>>) -> Option<Self> {
        let mut cells: Vec<String> = cells.take(MAX_COLUMNS).map(|cell| clean(cell.as_ref())).collect();
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty())? + 1);
        Some(Self { number, cells })
    }

    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    pub fn set(&mut self, column: usize, text: String) {
        if self.cells.len() <= column {
            self.cells.resize(column + 1, String::new());
        }
        if let Some(cell) = self.cells.get_mut(column) {
            *cell = text;
        }
    }

    pub fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(String::as_str).filter(|cell| !cell.is_empty())
    }

    pub fn text(&self) -> String {
        self.filled().collect::<Vec<_>>().join(" ")
    }
}

/// A cell without what typing, typesetting and spreadsheets add to it. Line breaks stay.
pub fn clean(cell: &str) -> String {
    let cell = cell.trim();
    // `="0010"` is how an export keeps a spreadsheet from dropping the zeros.
    let cell = cell.strip_prefix("=\"").and_then(|rest| rest.strip_suffix('"')).unwrap_or(cell);
    // Full-width digits and punctuation belong in Chinese text, and creep into the numbers beside it.
    let is_chinese = cell.contains(is_chinese);
    let mut cleaned = String::with_capacity(cell.len());
    for character in crate::spreadsheet::restore(cell).chars() {
        match character {
            '\u{200B}' | '\u{200E}' | '\u{200F}' | '\u{2060}' | '\u{FEFF}' | '\u{AD}' => {}
            '\n' | '\r' => cleaned.push('\n'),
            '\u{2212}' => cleaned.push('-'),
            '\u{FF01}'..='\u{FF5E}' if !is_chinese => cleaned.extend(char::from_u32(u32::from(character) - 0xFEE0)),
            _ if character.is_whitespace() || character.is_control() => cleaned.push(' '),
            _ => cleaned.push(character),
        }
    }
    if cleaned.trim().len() == cleaned.len() { cleaned } else { cleaned.trim().to_owned() }
}

pub fn is_chinese(character: char) -> bool {
    ('\u{4E00}'..='\u{9FFF}').contains(&character)
}
