//! Text with tabs, semicolons, commas or bars between its cells.

use csv::{ReaderBuilder, StringRecord};

use super::grid::GridRow;

pub const SEPARATORS: [u8; 4] = *b"\t;,|";

/// The rows of text whose lines end in `\n` alone.
pub fn rows(text: &str, separator: u8) -> impl Iterator<Item = GridRow> {
    let mut reader = builder(separator).from_reader(text.as_bytes());
    let mut record = StringRecord::new();
    let (mut offset, mut line) = (0, 1);
    let records = std::iter::from_fn(move || {
        reader.read_record(&mut record).ok().filter(|more| *more)?;
        let end = usize::try_from(reader.position().byte()).ok()?;
        let (source, source_line) = (text.get(offset..end)?, line);
        offset = end;
        line += source.matches('\n').count();
        if source.trim().contains('\n') && !is_well_quoted(source, separator) {
            // A stray quote has swallowed the lines after it.
            let lines = source.lines().zip(source_line..);
            return Some(lines.filter_map(|(text, number)| single_line(text, number, separator)).collect());
        }
        let blank_lines = source.bytes().take_while(|byte| *byte == b'\n').count();
        Some(Vec::from_iter(row(&record, source_line + blank_lines, separator)))
    });
    records.flatten()
}

fn builder(separator: u8) -> ReaderBuilder {
    let mut builder = ReaderBuilder::new();
    builder.delimiter(separator).has_headers(false).flexible(true);
    builder
}

fn single_line(text: &str, number: usize, separator: u8) -> Option<GridRow> {
    if text.contains('"') && is_well_quoted(text, separator) {
        return row(&builder(separator).from_reader(text.as_bytes()).records().next()?.ok()?, number, separator);
    }
    GridRow::new(number, text.split(char::from(separator)))
}

/// Whether every quote that opens is closed, at the end of a cell.
fn is_well_quoted(source: &str, separator: u8) -> bool {
    let mut after_closing = source.split('"').step_by(2).skip(1);
    source.matches('"').count().is_multiple_of(2)
        && after_closing.all(|text| text.is_empty() || text.starts_with([char::from(separator), '\n']))
}

fn row(record: &StringRecord, number: usize, separator: u8) -> Option<GridRow> {
    if separator != b'|' {
        return GridRow::new(number, record.iter().map(unquote));
    }
    // Markdown, with its emphasis and the rule under its headings.
    let cells = record.iter().map(|cell| {
        let cell = cell.trim().trim_matches('`').trim_start_matches("**").trim_end_matches("**");
        ["<br>", "<br/>", "<br />"].iter().fold(cell.to_owned(), |cell, line_break| cell.replace(line_break, "\n"))
    });
    let row = GridRow::new(number, cells)?;
    let is_rule = row.filled().all(|cell| cell.contains("--") && cell.trim_matches(['-', ':', '+']).is_empty());
    (!is_rule).then_some(row)
}

/// The reader keeps the quotes of a cell that has a space before them.
fn unquote(cell: &str) -> &str {
    let quoted = cell.strip_prefix(' ').and_then(|cell| cell.trim().strip_prefix('"')?.strip_suffix('"'));
    quoted.unwrap_or(cell)
}
