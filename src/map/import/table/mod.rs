//! Vendors' register tables.
//!
//! Text or a workbook becomes rows of cells, which headings cut into sections. Each row is read as far as
//! it goes by itself, the questions that remain are asked or answered from evidence, and only then do rows become
//! points.
//!
//! | Stage | Modules |
//! |---|---|
//! | The meaning of one cell | `headings`, `address`, `vocabulary`, `type_names`, `amount`, `labels`, `text_hints` |
//! | Rows of cells | `grid`; from `delimited`, from `xlsx` and `workbook`, or from `spaced`, which uses the next stage |
//! | Columns and sections | `address_columns`, `columns`, `known_layout`, `section`, `addressing` |
//! | Each row by itself | `entry`, `value`, `sizing`, `titles`, `pairs`, `rows` |
//! | Questions and points | `evidence`, `answers`, `questions` |

mod address;
mod address_columns;
mod addressing;
mod amount;
mod answers;
mod columns;
mod delimited;
mod entry;
mod evidence;
mod grid;
mod headings;
mod known_layout;
mod labels;
mod pairs;
mod questions;
mod rows;
mod section;
mod sizing;
mod spaced;
#[cfg(test)]
pub mod tests;
mod text_hints;
mod titles;
mod type_names;
mod value;
mod vocabulary;
mod workbook;
mod xlsx;

use amount::DecimalMark;
use answers::TableAnswers;
use entry::{RowOutcome, TableEntry};
use grid::{GridRow, MAX_ROWS, Sheet};
use known_layout::KnownLayout;
pub use known_layout::OWN_COLUMNS;
pub use labels::parse as parse_labels;
use questions::Questionnaire;
use section::{TableSection, heading_score};
use titles::TitleTracker;

use super::choices::{Choices, Radix, Role};
use super::collector::Collector;
use super::column_names::column_letters;
use super::outcome::{Column, ImportError, NoteKind, excerpt};
use crate::map::DataType;

/// This many lines are enough to find the separator and the headings.
const HEAD_LINES: usize = 100;
/// Lines with only spaces between their cells are slow to read. A text with more of them is a log, not a table.
const MAX_SPACED_LINES: usize = 20_000;
/// More sets of headings than this are not a register table.
const MAX_SECTIONS: usize = 2000;

/// Returns the name of the format.
pub fn import_workbook(bytes: &[u8], choices: &Choices, collector: &mut Collector) -> Result<String, ImportError> {
    let format = import(workbook::sheets(bytes)?, DecimalMark::Point, choices, collector)?;
    Ok(format!("{format} in a workbook"))
}

/// Returns the name of the format.
pub fn import_text(text: &str, choices: &Choices, collector: &mut Collector) -> Result<String, ImportError> {
    let separator = separator(text);
    if separator.is_none() && text.lines().nth(MAX_SPACED_LINES).is_some() {
        let message = format!(
            "the text has no tabs, commas or semicolons between its cells, and more than {MAX_SPACED_LINES} lines"
        );
        return Err(ImportError::Unsupported(message));
    }
    let rows: Vec<GridRow> = rows(text, separator).take(MAX_ROWS + 1).collect();
    // Where commas separate the cells, they are hardly the decimal mark as well.
    let mark = if separator == Some(b',') { DecimalMark::Point } else { DecimalMark::Unknown };
    import(vec![Sheet { rows, ..Sheet::default() }], mark, choices, collector).map(str::to_owned)
}

/// How many known headings the text has, however its cells are separated.
pub fn headings_in(text: &str) -> usize {
    layouts(text).map(|(_, (headings, _))| headings).max().unwrap_or(0)
}

/// `None` stands for spaces.
fn rows(text: &str, separator: Option<u8>) -> Box<dyn Iterator<Item = GridRow> + '_> {
    match separator {
        Some(separator) => Box::new(delimited::rows(text, separator)),
        None => Box::new(spaced::rows(text)),
    }
}

/// Returns each separator, with the number of known headings and of rows with an address that it yields.
fn layouts(text: &str) -> impl Iterator<Item = (Option<u8>, (usize, usize))> {
    [None].into_iter().chain(delimited::SEPARATORS.into_iter().rev().map(Some)).map(|separator| {
        let head: Vec<GridRow> = rows(text, separator).take(HEAD_LINES).collect();
        let has_address = |row: &&GridRow| {
            row.filled().nth(1).is_some() && row.filled().any(|cell| columns::fits(Role::Address, cell))
        };
        (separator, (head.iter().map(heading_score).max().unwrap_or(0), head.iter().filter(has_address).count()))
    })
}

/// Spaces are the last resort, since a line can always be cut at them.
fn separator(text: &str) -> Option<u8> {
    let layouts: Vec<_> = layouts(text).collect();
    let most_rows = layouts.iter().map(|(_, (_, rows))| *rows).max()?;
    let usable = layouts.into_iter().filter(|(_, (_, rows))| rows * 2 > most_rows || most_rows == 0);
    usable.max_by_key(|(separator, (headings, rows))| (*headings > 0, separator.is_some(), *headings, *rows))?.0
}

fn import(
    sheets: Vec<Sheet>,
    mark: DecimalMark,
    choices: &Choices,
    collector: &mut Collector,
) -> Result<&'static str, ImportError> {
    if sheets.iter().map(|sheet| sheet.rows.len()).sum::<usize>() > MAX_ROWS {
        return Err(ImportError::TooManyRows { limit: MAX_ROWS });
    }
    let mut sections = register_sections(sheets, collector)?;
    let Some(main) = sections.iter().rev().max_by_key(|section| section.rows.len()).map(|main| main.headings.clone())
    else {
        return Ok("a table");
    };
    for section in sections.iter_mut().filter(|section| section.headings == main) {
        for (column, role) in &choices.columns {
            if let Some(guess) = section.roles.get_mut(*column) {
                *guess = *role;
            }
        }
    }
    let main = sections.iter().find(|section| section.headings == main);
    collector.columns = main.map(describe_columns).unwrap_or_default();
    collector.questions.extend(questions::radix(&sections, choices));
    let lines = read_lines(&sections, choices.radix.unwrap_or(Radix::Decimal), mark);
    let entries: Vec<_> = lines.iter().flatten().filter_map(|line| line.entry.as_ref().ok()).collect();
    let questionnaire = Questionnaire::run(&sections, &entries, choices);
    collector.questions.extend(questionnaire.questions);
    for (section, lines) in sections.iter().zip(&lines) {
        if let Some(sheet) = &section.sheet {
            collector.enter(sheet, None);
        }
        remark_on(section, lines, questionnaire.answers, collector);
        lines.iter().for_each(|line| add(line, questionnaire.answers, collector));
    }
    Ok(main.map_or("a table", |main| main.known_layout.name()))
}

/// Returns the sections of the sheets that have a register table's headings. If no sheet has them, all are kept.
fn register_sections(sheets: Vec<Sheet>, collector: &mut Collector) -> Result<Vec<TableSection>, ImportError> {
    let mut sections = Vec::new();
    for sheet in sheets.into_iter().filter(|sheet| !sheet.rows.is_empty()) {
        sections.extend(section::sections(sheet).take(MAX_SECTIONS + 1));
        if sections.len() > MAX_SECTIONS {
            return Err(ImportError::Unsupported(format!("the file has more than {MAX_SECTIONS} different tables")));
        }
    }
    let is_table = |section: &TableSection| section.has_headings() && section.columns(Role::Address).next().is_some();
    let wanted: Vec<_> =
        sections.iter().filter(|section| is_table(section)).map(|section| section.sheet.clone()).collect();
    sections.retain(|section| {
        let is_wanted = wanted.is_empty() || wanted.contains(&section.sheet);
        if let Some(sheet) = section.sheet.as_ref().filter(|_| !is_wanted) {
            collector.remark(NoteKind::Skipped, &format!("the sheet \"{sheet}\" has no register table"));
        }
        is_wanted
    });
    Ok(sections)
}

fn read_lines(sections: &[TableSection], radix: Radix, mark: DecimalMark) -> Vec<Vec<RowOutcome>> {
    let (mut sheet, mut titles) = (None, TitleTracker::default());
    let lines = sections.iter().map(|section| {
        if std::mem::replace(&mut sheet, section.sheet.as_ref()) != section.sheet.as_ref() {
            titles = TitleTracker::of_sheet(section.sheet.as_deref());
        }
        rows::read_section(section, radix, mark, &mut titles)
    });
    lines.collect()
}

fn describe_columns(section: &TableSection) -> Vec<Column> {
    let columns = section.roles.iter().enumerate().map(|(column, role)| {
        let cells = section.rows.iter().filter(|row| row.filled().nth(1).is_some()).map(|row| row.cell(column));
        let examples = cells.filter(|cell| !cell.is_empty()).take(3).map(|cell| excerpt(cell, 30)).collect();
        Column { letters: column_letters(column), heading: excerpt(section.heading(column), 60), examples, role: *role }
    });
    columns.collect()
}

/// States what was assumed about the section as a whole.
fn remark_on(section: &TableSection, lines: &[RowOutcome], answers: TableAnswers, collector: &mut Collector) {
    let entries = || lines.iter().filter_map(|line| line.entry.as_ref().ok());
    let mut remark = |holds: bool, text: &str| {
        if holds && entries().next().is_some() {
            collector.remark(NoteKind::Check, text);
        }
    };
    let is_unused = |column: &Column| {
        column.role == Role::Unused && !column.examples.is_empty() && !headings::numbers_rows(&column.heading)
    };
    let unused = describe_columns(section).into_iter().filter(is_unused);
    let unused: Vec<_> =
        unused.map(|column| format!("{} {}", column.letters, column.heading).trim().to_owned()).collect();
    let is_unknown = section.known_layout == KnownLayout::Unknown;
    remark(is_unknown && !unused.is_empty(), &format!("columns not used: {}", unused.join(", ")));
    for column in
        section.columns(Role::Unused).filter(|column| headings::candidates(section.heading(*column)).is_empty())
    {
        let text = format!("column {} may hold scales; none is applied", column_letters(column));
        remark(is_unknown && columns::looks_like_scales(&section.rows, column), &text);
    }
    remark(
        is_unknown && !section.has_headings(),
        "the table has no headings, so its columns were told from their cells",
    );
    let is_untyped = |entry: &TableEntry| {
        !entry.is_typed && answers.point(entry).is_ok_and(|point| point.data_type == DataType::U16)
    };
    remark(entries().any(is_untyped), "registers with no type are read as unsigned 16-bit numbers");
    remark(
        entries().all(is_untyped) && sizing::step_by_two(entries().map(|entry| entry.address.written.number)),
        "the addresses go in steps of two, so the values may have 32 bits; they are read as 16",
    );
    remark(
        entries().any(|entry| !entry.is_typed && entry.point.data_type.is_float()),
        "registers with no type are read as floats, going by the text around the table",
    );
    remark(is_unknown && entries().any(|entry| entry.point.field.is_some()), "bits are counted from 0, the lowest");
    remark(
        is_unknown && entries().any(|entry| entry.address.is_wire),
        "of the two spellings of each address, the lower is taken as the wire's",
    );
    remark(is_unknown && entries().any(|entry| entry.point.offset != 0.0), "offsets are added, after any scaling");
    remark(answers.follows_titles, "rows that name no table are in the one that the title above them names");
    let doubts = entries().filter_map(|entry| entry.title_doubt.as_ref().filter(|_| answers.goes_by_title(entry)));
    doubts.for_each(|doubt| remark(true, doubt));
}

fn add(line: &RowOutcome, answers: TableAnswers, collector: &mut Collector) {
    if let (Err(reason), true) = (&line.entry, line.is_joined) {
        return collector.note(NoteKind::Check, &line.origin, reason);
    }
    collector.attempt(&line.origin, |collector| {
        let entry = line.entry.as_ref()?;
        let point = answers.point(entry)?;
        entry.remarks.iter().for_each(|(kind, remark)| collector.note(*kind, &line.origin, remark));
        collector.add_run(&line.origin, point, entry.repeat)
    });
}
