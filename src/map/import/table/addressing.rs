//! Which column has a section's addresses, and what the section itself says about how to read them.

use super::address::{self, Notation, Written};
use super::dialect::Dialect;
use super::grid::Row;
use super::headings::{has_stem, squash};
use super::section::Section;
use crate::map::import::{Base, Radix, Role};
use crate::protocol::Table;

/// The radix of a column's unmarked addresses; `None` if nothing tells, as with `0010`.
pub fn radix(heading: &str, rows: &[Row], column: usize) -> Option<Radix> {
    let heading = squash(heading);
    let says_hex = has_stem(&heading, "hex шестнадцат 十六进制 16进制");
    let says_decimal =
        has_stem(&heading.replace("hexadecimal", "").replace("hexadezimal", ""), "dec dez десятичн 十进制 10进制");
    if says_hex != says_decimal {
        return Some(if says_hex { Radix::Hex } else { Radix::Decimal });
    }
    let (mut decimal, mut only_hex) = (Vec::new(), 0);
    for cell in rows.iter().map(|row| row.cell(column)) {
        match address::parse(cell, Radix::Decimal).map(|written| (written.number, written.notation)) {
            Some((number, Notation::Decimal(digits))) => decimal.push((number, digits)),
            Some(_) => {}
            None => {
                only_hex +=
                    usize::from(cell.len() > 1 && !cell.contains(' ') && address::parse(cell, Radix::Hex).is_some())
            }
        }
    }
    let is_padded = decimal.iter().all(|(_, digits)| *digits == 4) && decimal.iter().any(|(number, _)| *number < 1000);
    // In hex, 0009 is followed by 000A and 0008 by 000A.
    let steps_over_nine = decimal
        .iter()
        .zip(decimal.iter().skip(1))
        .any(|((number, _), (next, _))| next % 10 == 0 && matches!(next.checked_sub(*number), Some(1 | 2)));
    if only_hex > 0 && (is_padded || !steps_over_nine) {
        (only_hex > 1 || is_padded).then_some(Radix::Hex)
    } else {
        (!is_padded || steps_over_nine || decimal.iter().all(|(number, _)| *number < 10)).then_some(Radix::Decimal)
    }
}

/// How two columns spell the same addresses.
#[derive(Clone, Copy)]
pub struct Relation {
    /// The column to read: the lower number, or the one in hex.
    plain: usize,
    other: usize,
    /// The other column counts from 1, so this one has the wire's addresses.
    is_wire: bool,
}

impl Relation {
    pub fn find(headings: &[String], rows: &[Row], columns: [usize; 2]) -> Option<Self> {
        let [first, second] = columns.map(|column| {
            let heading = headings.get(column).map_or("", String::as_str);
            (column, radix(heading, rows, column))
        });
        // Two spellings that agree also settle whether `0010` is hex.
        let radixes = |radix: Option<Radix>| radix.map_or(Radix::ALL.to_vec(), |radix| vec![radix]);
        let ways = [(first, second), (second, first)].into_iter().flat_map(|((plain, radix), (other, other_radix))| {
            radixes(radix)
                .into_iter()
                .map(move |radix| ((plain, radix), (other, other_radix.unwrap_or(Radix::Decimal))))
        });
        let related = ways.filter_map(|(plain, other)| Self::between(rows, plain, other));
        related.max_by_key(|(relation, is_hex)| (relation.is_wire, *is_hex)).map(|(relation, _)| relation)
    }

    /// Also tells whether the plain column is in hex.
    fn between(rows: &[Row], plain: (usize, Radix), other: (usize, Radix)) -> Option<(Self, bool)> {
        let read = |row: &Row, (column, radix): (usize, Radix)| address::parse(row.cell(column), radix);
        let pairs: Vec<_> = rows.iter().filter_map(|row| read(row, plain).zip(read(row, other))).collect();
        let is_hex = pairs.first()?.0.notation == Notation::Hex;
        let holds = |step: u32| {
            let agree = pairs.iter().filter(|(plain, other)| Self::agree(plain, other, step)).count();
            agree * 10 >= pairs.len() * 8
        };
        let is_wire = [true, false].into_iter().find(|is_wire| holds(u32::from(*is_wire)))?;
        Some((Self { plain: plain.0, other: other.0, is_wire }, is_hex))
    }

    fn agree(plain: &Written, other: &Written, step: u32) -> bool {
        let within = other.as_modicon().map(|(_, number)| number);
        [Some(other.number), within].contains(&plain.number.checked_add(step).or(Some(0)))
    }
}

/// An address cell, with what the rest of the row adds to it.
#[derive(Clone)]
pub struct Located {
    pub written: Written,
    /// The table that a second spelling, such as 40001, names.
    pub table: Option<Table>,
    /// A second spelling, or our own format, shows this to be the wire's address.
    pub is_wire: bool,
}

pub struct Addressing {
    pub column: usize,
    /// `None` while it is in doubt.
    pub radix: Option<Radix>,
    second: Option<(Relation, Radix)>,
    is_wire: bool,
}

impl Addressing {
    pub fn of(section: &Section) -> Option<Self> {
        let mut columns = section.columns(Role::Address);
        let (first, rows) = (columns.next()?, &section.rows);
        let radix_of = |column| radix(section.heading(column), rows, column);
        let Some(relation) = columns.next().and_then(|second| Relation::find(&section.headings, rows, [first, second]))
        else {
            return Some(Self {
                column: first,
                radix: radix_of(first),
                second: None,
                is_wire: section.dialect == Dialect::Modloupe,
            });
        };
        let other = (relation.other, radix_of(relation.other).unwrap_or(Radix::Decimal));
        let agrees = |radix: &Radix| Relation::between(rows, (relation.plain, *radix), other).is_some();
        let radix = radix_of(relation.plain).or_else(|| Radix::ALL.iter().copied().find(agrees));
        Some(Self { column: relation.plain, radix, second: Some((relation, other.1)), is_wire: relation.is_wire })
    }

    /// `Err` if the row's two spellings disagree.
    pub fn locate(&self, row: &Row, radix: Radix) -> Option<Result<Located, String>> {
        let written = address::parse(row.cell(self.column), radix)?;
        let Some((relation, other_radix)) = self.second else {
            return Some(Ok(Located { written, table: None, is_wire: self.is_wire }));
        };
        let other = address::parse(row.cell(relation.other), other_radix);
        if other.as_ref().is_some_and(|other| !Relation::agree(&written, other, relation.is_wire.into())) {
            return Some(Err(format!(
                "its addresses {} and {} disagree",
                row.cell(self.column),
                row.cell(relation.other)
            )));
        }
        let modicon = other.and_then(|other| other.as_modicon());
        let table = modicon.filter(|(_, within)| within.abs_diff(written.number) <= 1).map(|(table, _)| table);
        Some(Ok(Located { written, table, is_wire: self.is_wire }))
    }
}

/// The base that an address column's heading states.
pub fn base_in_heading(heading: &str) -> Option<Base> {
    let heading = squash(heading);
    let bases = [
        (Base::Zero, "wire pdu 0based zerobased base0 protocoladdr physicaladdr =offset 协议地址"),
        (Base::One, "1based onebased base1"),
        (Base::Modicon, "modicon plc 4xxxx 3xxxx 组态地址"),
    ];
    bases.into_iter().find(|(_, stems)| has_stem(&heading, stems)).map(|(base, _)| base)
}
