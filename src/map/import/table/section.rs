//! Cuts a sheet at its rows of headings. Manuals repeat them on each page and change them for each table.

use super::columns::{self, RowSample};
use super::grid::{GridRow, Merge, Sheet};
use super::known_layout::KnownLayout;
use super::{address, headings};
use crate::map::import::choices::{Radix, Role};

/// Rows under one set of headings.
pub struct TableSection {
    pub sheet: Option<String>,
    /// The rows before the first headings of the sheet.
    pub preamble: Vec<GridRow>,
    /// Empty strings if the table has none.
    pub headings: Vec<String>,
    pub roles: Vec<Role>,
    pub known_layout: KnownLayout,
    pub rows: Vec<GridRow>,
}

impl TableSection {
    fn new(sheet: Option<String>, preamble: Vec<GridRow>, mut headings: Vec<String>, mut rows: Vec<GridRow>) -> Self {
        if rows.first().is_some_and(is_second_heading_row) {
            join_headings(&mut headings, &rows.remove(0));
        }
        headings.resize(headings.len().max(RowSample::new(&rows).width()), String::new());
        let known_layout = KnownLayout::recognize(&headings, &rows);
        let mut roles = columns::roles(&headings, &rows);
        known_layout.correct(&headings, &mut roles);
        Self { sheet, preamble, headings, roles, known_layout, rows }
    }

    pub fn columns(&self, wanted: Role) -> impl Iterator<Item = usize> {
        self.roles.iter().enumerate().filter(move |(_, role)| **role == wanted).map(|(column, _)| column)
    }

    pub fn heading(&self, column: usize) -> &str {
        self.headings.get(column).map_or("", String::as_str)
    }

    /// The lines above the headings, and those of one cell among the rows.
    pub fn prose(&self) -> impl Iterator<Item = String> {
        self.preamble.iter().chain(self.rows.iter().filter(|row| row.filled().nth(1).is_none())).map(GridRow::text)
    }

    pub fn has_headings(&self) -> bool {
        self.headings.iter().any(|heading| !heading.is_empty())
    }

    /// Copies a merged cell into every row that it spans. An address or a name belongs to one row only.
    fn spread(&mut self, merges: &[Merge]) {
        for merge in merges {
            let start = self.rows.partition_point(|row| row.number < merge.rows.start);
            let spreads = !matches!(self.roles.get(merge.column), None | Some(Role::Address | Role::Name));
            let mut rows = self.rows.iter_mut().skip(start).take_while(|row| merge.rows.contains(&row.number));
            if let Some(first) = rows.next().filter(|first| spreads && first.number == merge.rows.start) {
                rows.for_each(|row| row.set(merge.column, first.cell(merge.column).to_owned()));
            }
        }
    }
}

/// A sheet without headings is one section.
pub fn sections(sheet: Sheet) -> impl Iterator<Item = TableSection> {
    let (mut preamble, mut blocks) = (Vec::new(), Vec::<(Vec<String>, Vec<GridRow>)>::new());
    for row in sheet.rows {
        match blocks.last_mut() {
            Some((headings, _)) if *headings == row.cells => {}
            Some((above, rows)) if rows.is_empty() && is_second_heading_row(&row) && !is_title_before(above, &row) => {
                rows.push(row);
            }
            _ if heading_score(&row) > 0 => blocks.push((row.cells, Vec::new())),
            Some((_, rows)) => rows.push(row),
            None => preamble.push(row),
        }
    }
    if blocks.is_empty() {
        blocks.push((Vec::new(), std::mem::take(&mut preamble)));
    }
    blocks.into_iter().map(move |(headings, rows)| {
        let mut section = TableSection::new(sheet.name.clone(), std::mem::take(&mut preamble), headings, rows);
        section.spread(&sheet.merges);
        section
    })
}

/// A full row of headings straight after another: the first was a title that looked like headings.
fn is_title_before(above: &[String], row: &GridRow) -> bool {
    heading_score(row) >= 3 && row.cells.len() >= above.len() && row.cells.iter().all(|cell| !cell.is_empty())
}

fn has_number(row: &GridRow) -> bool {
    row.filled().any(|cell| address::parse(cell, Radix::Decimal).is_some())
}

/// How many known headings the row has; 0 unless it can head a register table.
pub fn heading_score(row: &GridRow) -> usize {
    if row.filled().nth(1).is_none() || has_number(row) || !headings::may_head_addresses(&row.text()) {
        return 0;
    }
    let known: Vec<_> = row.filled().map(headings::candidates).filter(|roles| !roles.is_empty()).collect();
    let is_data = row.filled().any(|cell| columns::fits(Role::Type, cell) && headings::candidates(cell).is_empty());
    let can_head = known.len() >= 2 && known.iter().any(|roles| roles.contains(&Role::Address));
    if can_head && !is_data { known.len() } else { 0 }
}

/// Such as `Dec | Hex` under `Address`.
fn is_second_heading_row(row: &GridRow) -> bool {
    let known = row.filled().filter(|cell| !headings::candidates(cell).is_empty()).count();
    known >= 2 && known * 2 > row.filled().count() && !has_number(row)
}

fn join_headings(headings: &mut Vec<String>, second: &GridRow) {
    headings.resize(headings.len().max(second.cells.len()), String::new());
    let mut above = String::new();
    for (heading, below) in headings.iter_mut().zip(&second.cells) {
        if !heading.is_empty() {
            above.clone_from(heading);
        }
        // The lower heading is the more exact one, and what stands before a bracket counts first.
        if !below.is_empty() {
            *heading = if above.is_empty() { below.clone() } else { format!("{below} ({above})") };
        }
    }
}
