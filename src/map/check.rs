//! What can be wrong with a map.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::data_type::Family;
use super::{DataType, Definition, DeviceProfile, Label, Meaning, Point, ScaleSource, Setting, text};
use crate::protocol::{Function, Table};
use crate::sort;

pub const MAX_POINTS: usize = 100_000;
/// Settings, kinds of status and reserved ranges are searched one by one.
const MAX_LIST: usize = 1000;
const MAX_DECIMALS: u8 = 20;
/// A point is compared with at most this many earlier ones, so that many points at one address take linear time.
const MAX_OVERLAP_CANDIDATES: usize = 64;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct MapProblem {
    /// The point's place in the definition; `None` if the problem is with the map as a whole.
    pub point: Option<usize>,
    /// A clause in lower case that does not name the point.
    pub message: String,
}

impl fmt::Display for MapProblem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

/// The message of the first condition that holds.
macro_rules! first_fault {
    ($($condition:expr => $message:literal,)*) => {
        $(if $condition { Some(format!($message)) } else)* { None }
    };
}

impl Definition {
    /// Returns the errors that make this definition unusable: at most one problem a point.
    pub fn errors(&self) -> Vec<MapProblem> {
        if let Some(message) = self.size_fault() {
            return vec![MapProblem { point: None, message }];
        }
        let general = self
            .device_profile
            .fault()
            .into_iter()
            .chain(self.list_fault())
            .map(|message| MapProblem { point: None, message });
        let of_points = self.points.iter().enumerate().filter_map(|(index, point)| {
            let message = self.error(point)?;
            Some(MapProblem { point: Some(index), message })
        });
        general.chain(of_points).collect()
    }

    /// Returns what is probably a mistake: overlaps, and limits that the type cannot reach.
    pub fn warnings(&self) -> Vec<MapProblem> {
        let mut order: Vec<_> = self.points.iter().enumerate().collect();
        sort::by_key(&mut order, |(_, point)| (point.table, point.address));
        let mut problems = Vec::new();
        // The earlier points that extend to the present address.
        let mut open: Vec<&Point> = Vec::new();
        for (index, point) in order {
            open.retain(|other| other.table == point.table && other.access().end() > point.address.into());
            let message = self.warning(point, open.iter().copied());
            problems.extend(message.map(|message| MapProblem { point: Some(index), message }));
            open.truncate(MAX_OVERLAP_CANDIDATES);
            open.push(point);
        }
        problems
    }

    /// Returns the error, if any, that a point would have in this map.
    pub fn error(&self, point: &Point) -> Option<String> {
        point.fault().or_else(|| self.reference_fault(point)).or_else(|| self.write_group_fault(point))
    }

    /// Returns what is probably a mistake in a point, given the points that it could overlap.
    pub fn warning<'a>(&self, point: &Point, mut others: impl Iterator<Item = &'a Point>) -> Option<String> {
        let overlap = others.find(|other| overlaps(other, point));
        let overlap = overlap.map(|other| format!("it overlaps \"{}\" ({})", other.name, other.access()));
        overlap.or_else(|| self.reserved_fault(point)).or_else(|| unreachable_range(point))
    }

    fn size_fault(&self) -> Option<String> {
        let lists =
            [self.settings.len(), self.statuses.len(), self.reserved.len(), self.device_profile.write_groups.len()];
        let (points, longest) = (self.points.len(), lists.into_iter().max().unwrap_or(0));
        first_fault! {
            points > MAX_POINTS => "the map has {points} points; the limit is {MAX_POINTS}",
            longest > MAX_LIST => "a map may have {MAX_LIST} settings, statuses, reserved ranges and write groups each",
        }
    }

    fn list_fault(&self) -> Option<String> {
        let setting = self.settings.iter().find_map(Setting::fault);
        let range = self.reserved.iter().find(|range| range.first > range.last);
        setting.or(range.map(|range| format!("the reserved range {} to {} runs backwards", range.first, range.last)))
    }

    fn reference_fault(&self, point: &Point) -> Option<String> {
        let is_writable =
            self.layout.aliases(point.table).iter().any(|table| matches!(table, Table::Coil | Table::Holding));
        if point.permission.can_write() && !is_writable {
            return Some(format!("{}s cannot be written", point.table.item_name()));
        }
        if let Some(status) =
            point.status.as_ref().filter(|status| self.statuses.iter().all(|kind| kind.id != status.kind))
        {
            return Some(format!("the map has no status \"{}\"", status.kind));
        }
        match &point.scale_from.as_ref()?.source {
            ScaleSource::Setting(id) => first_fault! {
                self.settings.iter().all(|setting| setting.id != *id) => "the map has no setting \"{id}\"",
            },
            ScaleSource::Register { table, address } => first_fault! {
                table.holds_bits() => "its scale must come from a register, not from a bit",
                *table == point.table && point.access().contains(*address) => "its scale comes from its own register",
            },
        }
    }

    /// A write to one point of a group first reads the whole group, and then writes it with function 16.
    fn write_group_fault(&self, point: &Point) -> Option<String> {
        let group = self.write_group_of(point).filter(|_| point.permission.can_write())?;
        let takes_function_16 = point.functions.is_empty() || point.functions.contains(&Function::WRITE_REGISTERS);
        first_fault! {
            !group.holds(point.extent()) => "it cannot be written as a part of the write group {group}, which it overlaps",
            !point.permission.can_read() => "it is in the write group {group}, so it must be readable",
            !takes_function_16 => "it is in the write group {group}, so its functions must include 16",
        }
    }

    fn reserved_fault(&self, point: &Point) -> Option<String> {
        let range = self
            .layout
            .project(point.access())
            .find_map(|span| self.reserved.iter().find(|range| range.meets(span)))?;
        Some(format!("it lies in the reserved range {} to {}", range.first, range.last))
    }
}

impl Setting {
    pub(super) fn fault(&self) -> Option<String> {
        let Self { id, value, min, max, .. } = self;
        first_fault! {
            !(min..=max).contains(&value) => "the setting \"{id}\" goes from {min} to {max}, so it cannot be {value}",
        }
    }
}

impl DeviceProfile {
    pub(super) fn fault(&self) -> Option<String> {
        let outside = |value: Option<u16>, most| value.is_some_and(|value| !(1..=most).contains(&value));
        let any_outside = |labels: &[Label], range: std::ops::RangeInclusive<i64>| {
            labels.iter().any(|label| !range.contains(&label.value))
        };
        first_fault! {
            self.functions.iter().any(|function| !(1..=127).contains(&function.0)) || any_outside(&self.vendor_functions, 1..=127)
                => "function codes go from 1 to 127",
            any_outside(&self.coil_values, 0..=0xFFFF) => "coil values go from 0 to 0xFFFF",
            outside(self.max_read, 125) => "the longest read must be 1 to 125 registers",
            outside(self.max_write, 123) => "the longest write must be 1 to 123 registers",
            self.serial.baud == Some(0) => "the baud rate cannot be 0",
            !matches!(self.serial.data_bits, None | Some(7 | 8)) => "there are 7 or 8 data bits",
            !matches!(self.serial.stop_bits, None | Some(1 | 2)) => "there are 1 or 2 stop bits",
        }
        .or_else(|| self.write_group_fault())
    }

    fn write_group_fault(&self) -> Option<String> {
        let limit = self.read_limit(Table::Holding).min(self.write_limit(Table::Holding));
        let mut groups = self.write_groups.clone();
        sort::by_key(&mut groups, |group| group.first);
        if let Some([left, right]) = groups.array_windows().find(|[left, right]| right.first <= left.last) {
            return Some(format!("the write groups {left} and {right} overlap"));
        }
        groups.into_iter().find_map(|group| {
            first_fault! {
                group.first >= group.last => "the write group {group} needs at least two registers",
                group.access().quantity > limit => "the write group {group} is longer than one read or write may be: {limit} registers",
                !self.supports(Function::WRITE_REGISTERS) => "a write group needs function 16, which the device's functions lack",
            }
        })
    }
}

impl Point {
    /// What is wrong with the point, leaving aside the rest of its map.
    pub fn fault(&self) -> Option<String> {
        self.place_fault()
            .or_else(|| self.number_fault())
            .or_else(|| self.meaning_fault())
            .or_else(|| self.write_value_fault())
    }

    fn place_fault(&self) -> Option<String> {
        let (data_type, registers, item) = (self.data_type, self.data_type.registers(), self.table.item_name());
        let fits_table = !self.table.holds_bits()
            || data_type == DataType::Bool
            || (self.table, data_type) == (Table::Coil, DataType::U16);
        let room = u32::from(registers) * 16;
        let field_end = self.field.map_or(0, |field| u32::from(field.shift) + u32::from(field.width));
        let encoding = &self.encoding;
        first_fault! {
            self.name.trim().is_empty() => "it has no name",
            !fits_table => "a {item} is one bit, so its type is bool and not {data_type}",
            self.is_coil_word() && self.permission.can_read() => "a coil of type u16 can only be written; one that is read has the type bool",
            !(1..=125).contains(&registers) => "a string takes 1 to 125 registers, not {registers}",
            self.access().end() > 0x1_0000 => "it runs past the last address, 65535",
            self.field.is_some() && self.table.holds_bits() => "a {item} has no bits to choose from",
            self.field.is_some() && (data_type.is_float() || data_type.is_text()) => "a bit field cannot have the type {data_type}",
            self.field.is_some_and(|field| field.width == 0) => "its bit field is empty",
            field_end > room => "its bit field does not fit in the {room} bits of its registers",
            self.inverted && !self.is_bool() => "only a bool can be inverted",
            !encoding.is_empty() && !data_type.is_text() => "only a string has an encoding",
            !text::is_known(encoding) => "\"{encoding}\" is not a known encoding",
            self.status.is_some() && self.table.holds_bits() => "a {item} cannot have a status register",
            self.status.as_ref().is_some_and(|status| self.access().contains(status.address)) => "its status register lies inside the value",
            self.functions.iter().any(|function| !(1..=127).contains(&function.0)) => "function codes go from 1 to 127",
        }
    }

    fn number_fault(&self) -> Option<String> {
        let (min, max) = (self.min.unwrap_or(f64::MIN), self.max.unwrap_or(f64::MAX));
        let (raw_min, raw_max) = self.raw_range.unwrap_or_default();
        let data_type = self.data_type;
        first_fault! {
            !self.scale.is_finite() || self.scale == 0.0 => "its scale must be a number other than 0",
            !self.offset.is_finite() || !min.is_finite() || !max.is_finite() => "its offset and range must be finite numbers",
            min > max => "its range is impossible: {min} is above {max}",
            raw_min > raw_max => "its raw range is impossible: {raw_min} is above {raw_max}",
            self.decimals.is_some_and(|decimals| decimals > MAX_DECIMALS) => "at most {MAX_DECIMALS} decimals can be shown",
            self.is_scaled() && (self.is_bool() || data_type.is_text()) => "a {data_type} cannot be scaled",
        }
    }

    fn write_value_fault(&self) -> Option<String> {
        if self.write_values.is_empty() {
            return None;
        }
        let (data_type, item) = (self.data_type, self.table.item_name());
        let room = u32::from(data_type.registers().min(4)) * 16;
        let fitting = -(1_i128 << room) / 2..1 << room;
        first_fault! {
            self.table.holds_bits() => "a {item} cannot have write values",
            !matches!(data_type.family(), Family::Bool | Family::Unsigned | Family::Signed) => "write values need a bool or an integer type, not {data_type}",
            matches!(self.meaning, Meaning::Bits(_)) => "a bit set cannot have write values",
            self.write_values.iter().any(|code| !fitting.contains(code)) => "one of its write values does not fit in the {room} bits of its registers",
        }
    }

    fn meaning_fault(&self) -> Option<String> {
        let (data_type, width) = (self.data_type, self.width());
        match &self.meaning {
            Meaning::Number => None,
            Meaning::Enum(_) => first_fault! {
                data_type.is_text() => "a string cannot have named values",
            },
            Meaning::Bits(names) => first_fault! {
                !matches!(data_type.family(), Family::Unsigned | Family::Signed) => "a bit set needs an integer type, not {data_type}",
                self.is_scaled() => "a bit set cannot be scaled",
                names.iter().any(|name| !(0..i64::from(width)).contains(&name.value)) => "it names a bit outside its {width} bits, which count from 0",
            },
        }
    }
}

/// Fields of one value are meant to share its registers, with each other and with the whole.
pub(super) fn overlaps(one: &Point, other: &Point) -> bool {
    let meet =
        one.table == other.table && (one.access().contains(other.address) || other.access().contains(one.address));
    meet && match (one.field, other.field) {
        (Some(first), Some(second)) => one.access() == other.access() && first.mask() & second.mask() != 0,
        // One address may mean one thing when read and another when written.
        (None, None) => one.permission.can_read() == other.permission.can_read(),
        _ => one.data_type.is_float() || other.data_type.is_float(),
    }
}

fn unreachable_range(point: &Point) -> Option<String> {
    if point.scale_from.is_some() || point.data_type.is_float() || point.data_type.is_text() {
        return None;
    }
    let (low, high) = point.capacity().into_inner();
    let [low, high] = [low, high].map(|raw| raw as f64 * point.scale + point.offset);
    let slack = point.scale.abs() / 2.0;
    let held = low.min(high) - slack..=low.max(high) + slack;
    let limit = [point.min, point.max].into_iter().flatten().find(|limit| !held.contains(limit))?;
    Some(format!("its range goes to {limit}, which a {} with this scale cannot hold", point.data_type))
}
