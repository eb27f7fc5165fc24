//! The sheets of an XLSX workbook, read cell by cell so that a sparse or inflated one costs little.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::io::{self, Cursor, Read};

use calamine::{DataRef, Reader, SheetType, Xlsx};

use super::grid::{self, MAX_COLUMNS, MAX_ROWS, Merge, Row, Sheet};
use crate::map::import::{ImportError, number};

/// The most that a workbook may unpack to, and the most that its cells may hold.
const MAX_EXPANSION: usize = 64 << 20;
/// What an empty cell before a filled one costs to keep.
const CELL_COST: usize = size_of::<String>();

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

pub fn sheets(bytes: &[u8]) -> Result<Vec<Sheet>, ImportError> {
    check_unpacked_size(bytes)?;
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let worksheets = workbook.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let names: Vec<String> = worksheets.map(|sheet| sheet.name.clone()).collect();
    let mut budget = Budget(MAX_EXPANSION);
    names.iter().map(|name| sheet(&mut workbook, name, &mut budget)).collect()
}

fn damaged(cause: impl Display) -> ImportError {
    ImportError::Workbook(cause.to_string())
}

fn too_large() -> ImportError {
    ImportError::Workbook(format!("it unpacks to more than {} MB", MAX_EXPANSION >> 20))
}

struct Budget(usize);

impl Budget {
    fn spend(&mut self, bytes: usize) -> Result<(), ImportError> {
        self.0 = self.0.checked_sub(bytes).ok_or_else(too_large)?;
        Ok(())
    }
}

/// Unpacks every part, since the sizes that an archive declares may be false.
fn check_unpacked_size(bytes: &[u8]) -> Result<(), ImportError> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let mut budget = Budget(MAX_EXPANSION);
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(damaged)?;
        if part.size() > budget.0 as u64 {
            return Err(too_large());
        }
        let unpacked = io::copy(&mut part.take(budget.0 as u64 + 1), &mut io::sink()).map_err(damaged)?;
        budget.spend(usize::try_from(unpacked).unwrap_or(usize::MAX))?;
    }
    Ok(())
}

fn sheet(workbook: &mut Workbook<'_>, name: &str, budget: &mut Budget) -> Result<Sheet, ImportError> {
    let rows = rows(workbook, name, budget)?;
    let mut merges = Vec::new();
    for area in workbook.merge_cells_by_sheet_name(name).map_err(damaged)? {
        let ((top, column), (bottom, _)) = (area.start, area.end);
        let numbers = row_number(top)..row_number(bottom).saturating_add(1);
        let (Some(first), true) = (rows.get(&numbers.start), top < bottom) else { continue };
        let copy_cost = first.cell(column as usize).len() + CELL_COST * (column as usize).min(MAX_COLUMNS) + 1;
        budget.spend(rows.range(numbers.clone()).count().saturating_mul(copy_cost))?;
        merges.push(Merge { column: column as usize, rows: numbers });
    }
    Ok(Sheet { name: Some(grid::clean(name)), rows: rows.into_values().collect(), merges })
}

fn row_number(index: u32) -> usize {
    (index as usize).saturating_add(1)
}

fn rows(workbook: &mut Workbook<'_>, name: &str, budget: &mut Budget) -> Result<BTreeMap<usize, Row>, ImportError> {
    let mut rows = BTreeMap::new();
    let mut cells = workbook.worksheet_cells_reader(name).map_err(damaged)?;
    while let Some((cell, style)) = cells.next_cell_with_style_id().map_err(damaged)? {
        let format = cells.styles().get(style).and_then(|style| style.number_format.as_ref());
        let text = cell_text(cell.get_value(), format.map_or("", |format| &format.format_code));
        let (number, column) = (row_number(cell.get_position().0), cell.get_position().1 as usize);
        budget.spend(text.len() + 1)?;
        let text = grid::clean(&text);
        if text.is_empty() || column >= MAX_COLUMNS {
            continue;
        }
        let row = rows.entry(number).or_insert_with(|| Row { number, cells: Vec::new() });
        budget.spend((column + 1).saturating_sub(row.cells.len()) * CELL_COST)?;
        row.set(column, text);
        if rows.len() > MAX_ROWS {
            return Err(ImportError::TooManyRows);
        }
    }
    Ok(rows)
}

/// What the cell shows. A typed `0.1%` is stored as 0.001, and `0010` as 10.
fn cell_text(value: &DataRef<'_>, format: &str) -> String {
    match value {
        DataRef::String(text) => text.clone(),
        DataRef::SharedString(text) => (*text).to_owned(),
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) if format.ends_with('%') => format!("{}%", number::tidy(number * 100.0)),
        DataRef::Float(number) if (2..=6).contains(&format.len()) && format.bytes().all(|digit| digit == b'0') => {
            format!("{number:0width$}", width = format.len())
        }
        DataRef::Float(number) => number::tidy(*number).to_string(),
        DataRef::Bool(flag) => flag.to_string(),
        // A spreadsheet makes a date of a range such as 1-3. Its serial number must not pass for an address.
        DataRef::DateTime(_) | DataRef::DateTimeIso(_) | DataRef::DurationIso(_) => "(a date)".to_owned(),
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    }
}
