//! Keeps text in exported CSV from running as a spreadsheet formula.
//!
//! A spreadsheet takes a cell that starts with `=`, `+`, `-` or `@` for a formula, quoted or not, and
//! leaves it alone after an apostrophe. Only text needs this: write numbers as they are.

use std::borrow::Cow;

/// Returns `text` as a CSV cell, protected by [`defuse`]. It is always in quotes, so that a spreadsheet that splits at
/// semicolons finds no new cell in it.
pub fn text_cell(text: &str) -> String {
    if text.is_empty() { String::new() } else { format!("\"{}\"", defuse(text).replace('"', "\"\"")) }
}

/// Returns `text`, with an apostrophe before it if it could start a formula.
pub fn defuse(text: &str) -> Cow<'_, str> {
    if needs_apostrophe(text) { format!("'{text}").into() } else { text.into() }
}

/// Reverses [`defuse`].
pub fn restore(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|text| needs_apostrophe(text)).unwrap_or(cell)
}

/// Skips leading white space, because some spreadsheets trim it. It also skips leading apostrophes: text that already
/// has one gets another, so that [`restore`] returns it unchanged.
fn needs_apostrophe(text: &str) -> bool {
    const FORMULA_STARTS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];
    let text = text.trim_start_matches('\'');
    text.starts_with(['\t', '\r', '\n']) || text.trim_start().starts_with(FORMULA_STARTS)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_formula_gets_an_apostrophe() {
        for text in ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\tx", "\r=1", "＝1"] {
            assert_eq!(defuse(text), format!("'{text}"));
        }
    }

    #[test]
    fn other_text_is_left_alone() {
        for text in ["", "Voltage", "a=b", "'quoted'", "°C"] {
            assert_eq!(defuse(text), text);
            assert_eq!(restore(text), text);
        }
    }

    #[test]
    fn any_text_comes_back() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let text: String =
                (0..random.usize(..5)).filter_map(|_| random.choice(['\'', '=', '-', '\t', ' ', 'a'])).collect();
            assert_eq!(restore(&defuse(&text)), text);
        }
    }
}
