//! A row of a table, as cells and as what they say about a value.

use super::addressing::RowAddress;
use super::amount::DecimalMark;
use super::grid::GridRow;
use super::known_layout::KnownLayout;
use super::section::TableSection;
use super::vocabulary;
use crate::map::import::choices::Role;
use crate::map::import::collector::PointOrigin;
use crate::map::import::outcome::{NoteKind, Reason};
use crate::map::{DataType, Point, WordOrder};
use crate::protocol::Table;

/// A row that describes a value.
#[derive(Clone)]
pub struct TableEntry {
    pub address: RowAddress,
    /// The address as the row spells it.
    pub spelling: String,
    /// The tables that the row names; two if functions 3 and 4 both read it.
    pub tables: Vec<Table>,
    /// The table that a title above the row names.
    pub titled: Option<Table>,
    /// What to tell the user if that table is used, where a nearer title names none.
    pub title_doubt: Option<String>,
    /// All but the table, the address, and what the next two fields leave open.
    pub point: Point,
    pub order: Option<WordOrder>,
    /// A number to multiply or divide by.
    pub factor: Option<f64>,
    /// The limits that the row gives, which may be raw or scaled.
    pub range: (Option<f64>, Option<f64>),
    /// How many such values follow one another.
    pub repeat: u32,
    /// Whether the row names a type.
    pub is_typed: bool,
    pub known_layout: KnownLayout,
    pub remarks: Vec<(NoteKind, Reason)>,
}

impl TableEntry {
    pub fn needs_order(&self) -> bool {
        self.order.is_none() && self.point.data_type.bits() > 16
    }

    pub fn may_be_coil(&self) -> bool {
        let is_bit = !self.is_typed || (self.point.data_type == DataType::Bool && self.point.field.is_none());
        self.tables.contains(&Table::Coil) || (self.tables.is_empty() && is_bit)
    }
}

/// What became of one row.
pub struct RowOutcome {
    pub origin: PointOrigin,
    /// The row's name and description cells.
    pub texts: Vec<String>,
    pub entry: Result<TableEntry, Reason>,
    /// Whether it has no entry because it was merged into the row above.
    pub is_joined: bool,
}

/// A row seen through its section's columns.
#[derive(Clone, Copy)]
pub struct RowCells<'a> {
    pub section: &'a TableSection,
    pub row: &'a GridRow,
    pub mark: DecimalMark,
}

impl<'a> RowCells<'a> {
    /// Whether every cell means just what it says.
    pub fn is_literal(self) -> bool {
        self.section.known_layout == KnownLayout::Modloupe
    }

    pub fn all(self, role: Role) -> impl Iterator<Item = &'a str> {
        let cells = self.section.columns(role).map(|column| self.row.cell(column));
        cells.filter(move |cell| !cell.is_empty() && (self.is_literal() || !vocabulary::is_blank(cell)))
    }

    pub fn get(self, role: Role) -> Option<&'a str> {
        self.all(role).next()
    }

    /// A cell that is there but cannot be read is an error.
    pub fn parsed<T>(self, role: Role, read: impl FnOnce(&'a str) -> Option<T>) -> Result<Option<T>, Reason> {
        let unreadable = |cell| format!("its {} \"{cell}\" is not understood", role.label().to_lowercase());
        self.get(role).map(|cell| read(cell).ok_or_else(|| unreadable(cell))).transpose()
    }

    /// Its names and descriptions.
    pub fn texts(self) -> impl Iterator<Item = &'a str> {
        self.all(Role::Name).chain(self.all(Role::Description))
    }

    pub fn origin(self) -> PointOrigin {
        let name = self.texts().next().map_or_else(|| self.row.text(), str::to_owned);
        let name = if self.is_literal() { name } else { name.split_whitespace().collect::<Vec<_>>().join(" ") };
        let mut origin = PointOrigin::new(Some(self.row.number), &name);
        if let Some(sheet) = &self.section.sheet {
            origin.place = format!("{sheet}, row {}", self.row.number);
        }
        origin.group = PointOrigin::new(None, self.get(Role::Group).unwrap_or_default()).name;
        origin
    }

    pub fn skipped(self, reason: impl Into<Reason>) -> RowOutcome {
        let origin = PointOrigin { name: self.row.text(), ..self.origin() };
        RowOutcome { origin, texts: Vec::new(), entry: Err(reason.into()), is_joined: false }
    }
}
