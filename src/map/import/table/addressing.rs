//! Which column has a section's addresses, and what the section itself says about how to read them.

use super::address::{self, WrittenAddress};
use super::address_columns::{ColumnRelation, radix};
use super::grid::GridRow;
use super::headings::{has_stem, normalize};
use super::known_layout::KnownLayout;
use super::section::TableSection;
use crate::map::import::choices::{Base, Radix, Role};
use crate::protocol::Table;

/// An address cell, with what the rest of the row adds to it.
#[derive(Clone)]
pub struct RowAddress {
    pub written: WrittenAddress,
    /// The table that a second spelling, such as 40001, names.
    pub table: Option<Table>,
    /// A second spelling, or our own format, shows this to be the wire's address.
    pub is_wire: bool,
}

pub struct Addressing {
    pub column: usize,
    /// `None` while it is in doubt.
    pub radix: Option<Radix>,
    second: Option<(ColumnRelation, Radix)>,
    is_wire: bool,
}

impl Addressing {
    pub fn of(section: &TableSection) -> Option<Self> {
        let mut columns = section.columns(Role::Address);
        let (first, rows) = (columns.next()?, &section.rows);
        let radix_of = |column| radix(section.heading(column), rows, column);
        let Some(relation) =
            columns.next().and_then(|second| ColumnRelation::find(&section.headings, rows, [first, second]))
        else {
            return Some(Self {
                column: first,
                radix: radix_of(first),
                second: None,
                is_wire: section.known_layout == KnownLayout::Modloupe,
            });
        };
        let other = (relation.other, radix_of(relation.other).unwrap_or(Radix::Decimal));
        let agrees = |radix: &Radix| ColumnRelation::between(rows, (relation.plain, *radix), other).is_some();
        let radix = radix_of(relation.plain).or_else(|| Radix::ALL.iter().copied().find(agrees));
        Some(Self { column: relation.plain, radix, second: Some((relation, other.1)), is_wire: relation.is_wire })
    }

    /// `Err` if the row's two spellings disagree.
    pub fn locate(&self, row: &GridRow, radix: Radix) -> Option<Result<RowAddress, String>> {
        let written = address::parse(row.cell(self.column), radix)?;
        let Some((relation, other_radix)) = self.second else {
            return Some(Ok(RowAddress { written, table: None, is_wire: self.is_wire }));
        };
        let other = address::parse(row.cell(relation.other), other_radix);
        if other.as_ref().is_some_and(|other| !ColumnRelation::agree(&written, other, relation.is_wire.into())) {
            return Some(Err(format!(
                "its addresses {} and {} disagree",
                row.cell(self.column),
                row.cell(relation.other)
            )));
        }
        let modicon = other.and_then(|other| other.as_modicon());
        let table = modicon.filter(|(_, within)| within.abs_diff(written.number) <= 1).map(|(table, _)| table);
        Some(Ok(RowAddress { written, table, is_wire: self.is_wire }))
    }
}

/// The base that an address column's heading states.
pub fn base_in_heading(heading: &str) -> Option<Base> {
    let heading = normalize(heading);
    let bases = [
        (Base::Zero, "wire pdu 0based zerobased base0 protocoladdr physicaladdr =offset 协议地址"),
        (Base::One, "1based onebased base1"),
        (Base::Modicon, "modicon plc 4xxxx 3xxxx 组态地址"),
    ];
    bases.into_iter().find(|(_, stems)| has_stem(&heading, stems)).map(|(base, _)| base)
}
