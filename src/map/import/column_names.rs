//! The letters by which users name a table's columns.

/// Columns past this one are not read. Register tables have a few dozen at most.
pub const MAX_COLUMNS: usize = 100;

/// The column's name in a spreadsheet: A, B, ... AA.
pub fn column_letters(column: usize) -> String {
    let letter = |index: usize| ('A'..='Z').nth(index);
    (column / 26).checked_sub(1).and_then(letter).into_iter().chain(letter(column % 26)).collect()
}

/// The inverse of [`column_letters`], in either case.
pub fn column_index(letters: &str) -> Option<usize> {
    (0..MAX_COLUMNS).find(|column| column_letters(*column).eq_ignore_ascii_case(letters))
}
