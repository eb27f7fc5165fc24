//! Turns an entry into a point, once there are answers.

use super::address::AddressNotation;
use super::entry::TableEntry;
use super::known_layout::KnownLayout;
use super::labels;
use crate::map::import::choices::{Answer, Base, Operation};
use crate::map::import::number;
use crate::map::import::outcome::Reason;
use crate::map::{DataType, Meaning, Point, WordOrder};
use crate::protocol::Table;

/// One answer to each question: the user's, an assumed one, or one that is tried for a preview.
#[derive(Clone, Copy)]
pub struct TableAnswers {
    pub base: Base,
    pub table: Option<Table>,
    /// Whether titles above the rows say which table they are in.
    pub follows_titles: bool,
    pub order: WordOrder,
    pub operation: Operation,
}

impl TableAnswers {
    pub fn with(mut self, answer: &Answer) -> Self {
        match *answer {
            Answer::Base(base) => self.base = base,
            Answer::Table(table) => self.table = Some(table),
            Answer::Order(order) => self.order = order,
            Answer::Scale(operation) => self.operation = operation,
            Answer::Encoding(_) | Answer::Part(_) | Answer::Slot(_) | Answer::Radix(_) => {}
        }
        self
    }

    /// The wire address, and the table if the row or its title settles it.
    pub fn locate(self, entry: &TableEntry) -> Result<(Option<Table>, u16), Reason> {
        let written = &entry.address.written;
        let (digit, address) = written.resolve(if entry.address.is_wire { Base::Zero } else { self.base })?;
        if digit.is_some() && matches!(written.notation, AddressNotation::Decimal(..5)) && !entry.may_be_coil() {
            return Err("its address is too short to name a table, as 40001 does".to_owned());
        }
        let digit = digit.or(entry.address.table);
        // Where functions 3 and 4 both read the row, the digit or the user chooses between them.
        let agreed = [digit, self.table].into_iter().flatten().find(|table| entry.tables.contains(table));
        let titled = entry.titled.filter(|_| self.follows_titles);
        Ok((agreed.or(entry.tables.first().copied()).or(digit).or(titled), address))
    }

    /// Whether nothing but a title puts the entry in its table.
    pub fn goes_by_title(self, entry: &TableEntry) -> bool {
        let is_open = matches!(Self { follows_titles: false, ..self }.locate(entry), Ok((None, _)));
        is_open && (self.follows_titles || self.table == entry.titled)
    }

    pub fn scale(self, entry: &TableEntry) -> f64 {
        let Some(factor) = entry.factor else { return entry.point.scale };
        number::drop_rounding_error(match self.operation {
            Operation::Multiply => factor,
            Operation::Divide => 1.0 / factor,
            Operation::Exponent => 10_f64.powf(factor),
        })
    }

    /// Returns the entry's point. While its table is not known, it is taken as a holding register, so that the row's
    /// other faults can be found.
    pub fn point(self, entry: &TableEntry) -> Result<Point, Reason> {
        let (table, address) = self.locate(entry)?;
        let table = table.or(self.table).unwrap_or(Table::Holding);
        let mut point = Point { table, address, scale: self.scale(entry), ..entry.point.clone() };
        // The answer is about long values. Devices that swap their bytes still send one register the usual way.
        point.order = entry.order.unwrap_or(if entry.needs_order() { self.order } else { WordOrder::Abcd });
        if table.holds_bits() && point.data_type.registers() == 1 && entry.known_layout != KnownLayout::Modloupe {
            point.data_type = DataType::Bool;
            point.meaning = if let Meaning::Bits(_) = point.meaning { Meaning::Number } else { point.meaning };
            if let Meaning::Enum(labels) = &mut point.meaning {
                // Tables list what a request carries to switch a coil on.
                labels.iter_mut().filter(|label| label.value == 0xFF00).for_each(|label| label.value = 1);
            }
        } else {
            set_limits(entry, &mut point);
            allow_unlisted_values(entry, &mut point);
        }
        Ok(point)
    }
}

/// Tables give raw limits as often as scaled ones, and a wrong limit would raise false findings.
fn set_limits(entry: &TableEntry, point: &mut Point) {
    let (min, max) = entry.range;
    if entry.known_layout == KnownLayout::Modloupe {
        point.min = min;
        point.max = max;
        return;
    }
    let Some((min, max)) = min.zip(max).filter(|(min, max)| min < max) else { return };
    let (least, most) = point.capacity().into_inner();
    let fits = point.data_type.is_float() || (least as f64 <= min && max <= most as f64);
    let says_something = point.data_type.is_float() || min > least as f64 || max < most as f64;
    if entry.known_layout.is_nibe() && point.is_scaled() {
        point.raw_range = Some((min as i64, max as i64));
    } else if point.is_scaled() || !fits {
        let separator = if point.description.is_empty() { "Range" } else { "; range" };
        point.description.push_str(&format!("{separator} {min} to {max}"));
    } else if says_something {
        point.min = Some(min);
        point.max = Some(max);
    }
}

/// A lone `0=disabled` names a special value, and so does a label beside a range that was not kept.
fn allow_unlisted_values(entry: &TableEntry, point: &mut Point) {
    // A lone `1=reset` is all that may be written.
    let is_special = matches!(point.meaning.labels(), [only] if only.value == 0 || !point.permission.can_write());
    let is_special = is_special || point.meaning.labels().iter().all(labels::is_sentinel);
    let is_partial = is_special || (entry.range.0.is_some() && point.is_scaled());
    let is_number = point.permission.can_read() && !point.is_bool() && !point.data_type.is_float();
    if is_partial && is_number && point.is_closed_enum() && entry.known_layout != KnownLayout::Modloupe {
        let (least, most) = point.capacity().into_inner();
        point.raw_range = Some((least as i64, most.try_into().unwrap_or(i64::MAX)));
    }
}
