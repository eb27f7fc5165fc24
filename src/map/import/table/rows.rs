//! Reads a section's rows as far as that is possible before any question is answered.

use super::addressing::{Addressing, RowAddress};
use super::amount::DecimalMark;
use super::entry::{RowCells, RowOutcome, TableEntry};
use super::known_layout::KnownLayout;
use super::section::TableSection;
use super::sizing::Sizing;
use super::titles::TitleTracker;
use super::{columns, pairs, value, vocabulary};
use crate::map::import::choices::{Radix, Role};
use crate::map::import::outcome::{NoteKind, Reason};
use crate::map::{DataType, Permission, Point};
use crate::protocol::{Function, Table};
use crate::sort;

/// Every row of the section, in order. `titles` goes on from section to section.
pub fn read_section(
    section: &TableSection,
    radix: Radix,
    usual_mark: DecimalMark,
    titles: &mut TitleTracker,
) -> Vec<RowOutcome> {
    let mark = value::decimal_mark(section, usual_mark);
    let cells = |row| RowCells { section, row, mark };
    let mut lines: Vec<RowOutcome> =
        section.preamble.iter().map(|row| cells(row).skipped("it is above the headings")).collect();
    let Some(addressing) = Addressing::of(section) else {
        lines.extend(section.rows.iter().map(|row| cells(row).skipped("no column of addresses was found")));
        return lines;
    };
    section.preamble.iter().for_each(|row| titles.follow(&row.text()));
    titles.follow_name(section.heading(addressing.column));
    let addresses = locate(section, &addressing, addressing.radix.unwrap_or(radix));
    let sizing = Sizing::of(section, &addresses);
    for (index, (row, address)) in section.rows.iter().zip(&addresses).enumerate() {
        let (cells, spelling) = (cells(row), row.cell(addressing.column));
        lines.push(match address {
            Some(Ok(address)) => RowOutcome {
                is_joined: false,
                origin: cells.origin(),
                texts: cells.texts().map(str::to_owned).collect(),
                entry: read(cells, address, spelling)
                    .and_then(|entry| sizing.apply(cells, index, entry))
                    .map(|entry| titles.place(entry)),
            },
            Some(Err(reason)) => cells.skipped(reason),
            None if spelling.is_empty() || row.filled().nth(1).is_none() => {
                if row.filled().nth(2).is_none() {
                    titles.follow(&row.text());
                }
                cells.skipped(if row.filled().nth(1).is_some() {
                    "it has no address"
                } else {
                    "it does not fit the columns"
                })
            }
            None => cells.skipped(format!("its address \"{spelling}\" is not understood")),
        });
    }
    if section.known_layout != KnownLayout::Modloupe {
        pairs::join(&mut lines);
    }
    lines
}

/// A row with a bit but no address is about the register above it.
fn locate(section: &TableSection, addressing: &Addressing, radix: Radix) -> Vec<Option<Result<RowAddress, Reason>>> {
    let mut above = None;
    let located = section.rows.iter().map(|row| {
        let has_bit = section.columns(Role::Bit).any(|column| !row.cell(column).is_empty());
        if !(has_bit && row.cell(addressing.column).is_empty()) {
            above = addressing.locate(row, radix);
        }
        above.clone()
    });
    located.collect()
}

fn read(cells: RowCells<'_>, address: &RowAddress, spelling: &str) -> Result<TableEntry, Reason> {
    let known_layout = cells.section.known_layout;
    let name = cells.texts().next().map(|_| cells.origin().name);
    if name.as_deref().is_some_and(vocabulary::is_reserved) && known_layout != KnownLayout::Modloupe {
        return Err("it is reserved".to_owned());
    }
    let functions: Vec<Function> = cells.all(Role::Function).filter_map(vocabulary::functions).flatten().collect();
    let mut point =
        Point::new(name.unwrap_or_else(|| format!("Register {spelling}")), Table::Holding, 0, DataType::U16);
    point.permission = permission(cells, &functions);
    if known_layout == KnownLayout::Modloupe {
        point.functions.clone_from(&functions);
    }
    let descriptions = cells.all(Role::Description).skip(usize::from(cells.get(Role::Name).is_none()));
    point.description = descriptions.collect::<Vec<_>>().join("; ");
    let mut entry = TableEntry {
        address: address.clone(),
        spelling: spelling.to_owned(),
        tables: tables(cells, &functions)?,
        titled: None,
        title_doubt: None,
        point,
        order: None,
        factor: None,
        range: (None, None),
        repeat: 1,
        is_typed: false,
        known_layout,
        remarks: Vec::new(),
    };
    if let Some(cell) = cells.all(Role::Access).find(|cell| !columns::fits(Role::Access, cell)) {
        entry.remarks.push((NoteKind::Incomplete, format!("its access \"{cell}\" is not understood")));
    }
    // A separator inside a cell that is not quoted moves the cells after it.
    let headed = cells.section.headings.iter().rposition(|heading| !heading.is_empty());
    if headed.is_some_and(|last| cells.row.cells.len() > last + 1 && cells.section.sheet.is_none()) {
        entry.remarks.push((NoteKind::Check, "it has more cells than there are headings".to_owned()));
    }
    Ok(entry)
}

fn tables(cells: RowCells<'_>, functions: &[Function]) -> Result<Vec<Table>, Reason> {
    if let Some(table) = cells.parsed(Role::Table, vocabulary::table)? {
        return Ok(vec![table]);
    }
    if functions.is_empty() {
        cells.parsed(Role::Function, vocabulary::functions)?;
    }
    let table_of = |function: &Function| match *function {
        Function::WRITE_COIL | Function::WRITE_COILS => Table::Coil,
        read => Table::read_by(read).unwrap_or(Table::Holding),
    };
    let mut functions = functions.to_vec();
    sort::by_key(&mut functions, |function| function.0);
    Ok(functions.iter().map(table_of).collect())
}

/// Read-only unless the row says otherwise: a write is the user's to allow.
fn permission(cells: RowCells<'_>, functions: &[Function]) -> Permission {
    let writable = |is_writable| if is_writable { Permission::ReadWrite } else { Permission::Read };
    let stated = cells
        .all(Role::Access)
        .filter_map(|cell| vocabulary::access(cell).or_else(|| vocabulary::yes(cell).map(writable)));
    let stated = stated.reduce(|first, second| if first == second { first } else { Permission::ReadWrite });
    let stated =
        stated.or_else(|| vocabulary::yes(cells.get(Role::ReadOnly)?).map(|is_read_only| writable(!is_read_only)));
    match (stated, cells.section.known_layout) {
        // Their W means "writable".
        (Some(Permission::Write), KnownLayout::Victron | KnownLayout::ProtocolGateway) => Permission::ReadWrite,
        (Some(permission), _) => permission,
        (None, _) => writable(functions.iter().any(|function| Table::read_by(*function).is_none())),
    }
}
