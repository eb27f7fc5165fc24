//! What the cells of address columns show by themselves: their radix, and whether two spell the same addresses.

use super::address::{self, AddressNotation, WrittenAddress};
use super::grid::GridRow;
use super::headings::{has_stem, normalize};
use crate::map::import::choices::Radix;

/// Two columns spell the same addresses if this share of the rows agree. The rest may be misprints.
const MIN_AGREEING_PERCENT: usize = 80;

/// Returns the radix of a column's addresses that have no prefix or suffix. `None` if nothing shows it, as with `0010`.
pub fn radix(heading: &str, rows: &[GridRow], column: usize) -> Option<Radix> {
    let heading = normalize(heading);
    let says_hex = has_stem(&heading, "hex шестнадцат 十六进制 16进制");
    let says_decimal =
        has_stem(&heading.replace("hexadecimal", "").replace("hexadezimal", ""), "dec dez десятичн 十进制 10进制");
    if says_hex != says_decimal {
        return Some(if says_hex { Radix::Hex } else { Radix::Decimal });
    }
    let (mut decimal, mut only_hex) = (Vec::new(), 0);
    for cell in rows.iter().map(|row| row.cell(column)) {
        match address::parse(cell, Radix::Decimal).map(|written| (written.number, written.notation)) {
            Some((number, AddressNotation::Decimal(digits))) => decimal.push((number, digits)),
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
pub struct ColumnRelation {
    /// The column to read: the lower number, or the one in hex.
    pub plain: usize,
    pub other: usize,
    /// The other column counts from 1, so this one has the wire's addresses.
    pub is_wire: bool,
}

impl ColumnRelation {
    pub fn find(headings: &[String], rows: &[GridRow], columns: [usize; 2]) -> Option<Self> {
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
    pub fn between(rows: &[GridRow], plain: (usize, Radix), other: (usize, Radix)) -> Option<(Self, bool)> {
        let read = |row: &GridRow, (column, radix): (usize, Radix)| address::parse(row.cell(column), radix);
        let pairs: Vec<_> = rows.iter().filter_map(|row| read(row, plain).zip(read(row, other))).collect();
        let is_hex = pairs.first()?.0.notation == AddressNotation::Hex;
        let holds = |step: u32| {
            let agree = pairs.iter().filter(|(plain, other)| Self::agree(plain, other, step)).count();
            agree * 100 >= pairs.len() * MIN_AGREEING_PERCENT
        };
        let is_wire = [true, false].into_iter().find(|is_wire| holds(u32::from(*is_wire)))?;
        Some((Self { plain: plain.0, other: other.0, is_wire }, is_hex))
    }

    pub fn agree(plain: &WrittenAddress, other: &WrittenAddress, step: u32) -> bool {
        let within = other.as_modicon().map(|(_, number)| number);
        [Some(other.number), within].contains(&plain.number.checked_add(step).or(Some(0)))
    }
}
