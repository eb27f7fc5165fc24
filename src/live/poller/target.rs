//! What the user asks to have polled.

use serde::{Deserialize, Serialize};

use crate::map::{DataType, Definition, Permission, Point, RegisterMap, WordOrder};
use crate::protocol::{Table, UnitId};

#[derive(Clone, Debug, PartialEq)]
pub struct PollTarget {
    pub unit: UnitId,
    pub map: RegisterMap,
    /// `None` is every point.
    pub points: Option<Vec<PointKey>>,
}

/// Names a point so that it is still found after the rest of its map has changed.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct PointKey {
    pub table: Table,
    pub address: u16,
    pub name: String,
}

impl PointKey {
    pub fn of(point: &Point) -> Self {
        Self { table: point.table, address: point.address, name: point.name.clone() }
    }

    /// Whether a search in lower case finds the point.
    pub fn fits(&self, search: &str) -> bool {
        fits(&self.name, self.address, search)
    }
}

pub(super) fn fits(name: &str, address: u16, search: &str) -> bool {
    search.is_empty() || name.to_lowercase().contains(search) || search.parse() == Ok(address)
}

/// A run of values of one type, for a device that has no map.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PlainRange {
    pub table: Table,
    pub address: u16,
    /// Of values, each of which may take several registers.
    pub count: u16,
    /// Bit tables ignore these two.
    pub data_type: DataType,
    pub order: WordOrder,
}

impl PlainRange {
    pub const MAX_COUNT: u16 = 2000;

    fn value_type(self) -> DataType {
        if self.table.holds_bits() { DataType::Bool } else { self.data_type }
    }

    /// The most values that fit between the first address and the table's end.
    pub fn room(self) -> u16 {
        let room = (0x1_0000 - u32::from(self.address)) / u32::from(self.value_type().registers().max(1));
        u16::try_from(room).unwrap_or(u16::MAX).min(Self::MAX_COUNT)
    }

    /// A map with a point for each value, so that a range is polled and written like any other.
    pub fn to_map(self) -> Option<RegisterMap> {
        let (table, data_type) = (self.table, self.value_type());
        let writable = matches!(table, Table::Coil | Table::Holding);
        let addresses = (self.address..=u16::MAX).step_by(data_type.registers().max(1).into());
        let points = addresses.take(self.count.min(self.room()).into()).map(|address| Point {
            order: if table.holds_bits() { WordOrder::Abcd } else { self.order },
            permission: if writable { Permission::ReadWrite } else { Permission::Read },
            ..Point::new(format!("{} {address}", table.item_name()), table, address, data_type)
        });
        RegisterMap::new(Definition { name: "No map".to_owned(), points: points.collect(), ..Definition::default() })
            .ok()
    }
}
