//! Everything that a map says, before it is checked.

use serde::{Deserialize, Serialize};

use super::{DeviceProfile, Point, StatusKind, WriteGroup};
use crate::protocol::{AddressRange, Table};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Definition {
    pub name: String,
    pub description: String,
    pub layout: MemoryLayout,
    pub device_profile: DeviceProfile,
    pub settings: Vec<Setting>,
    pub statuses: Vec<StatusKind>,
    pub reserved: Vec<Reserved>,
    pub points: Vec<Point>,
}

impl Definition {
    /// Returns the write groups that have any of these addresses, also through an overlaid table.
    pub fn write_groups_in(&self, access: AddressRange) -> impl Iterator<Item = WriteGroup> {
        let holding = self.layout.project(access).find(|(table, ..)| *table == Table::Holding);
        let groups = self.device_profile.write_groups.iter().copied();
        groups.filter(move |group| holding.is_some_and(|(_, first, last)| group.meets(first, last)))
    }

    /// Returns the registers that a write to this point must carry, if the point is in a write group.
    pub fn write_group_of(&self, point: &Point) -> Option<WriteGroup> {
        self.write_groups_in(point.extent()).next()
    }
}

/// Which of the four tables are the same memory. Where bits lie over registers, bit `n` is bit
/// `n % 16` of register `n / 16`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum MemoryLayout {
    #[default]
    Separate,
    /// Functions 3 and 4 read the same registers.
    SharedRegisters,
    /// Coils lie over the holding registers, and discrete inputs over the input registers.
    BitsOverRegisters,
    /// All four are one.
    Overlaid,
}

impl MemoryLayout {
    /// The tables that are the same memory as this one, starting with itself.
    #[inline]
    pub fn aliases(self, table: Table) -> &'static [Table] {
        use Table::{Coil, Discrete, Holding, Input};
        match (self, table) {
            (Self::Overlaid, Coil) => &[Coil, Discrete, Holding, Input],
            (Self::Overlaid, Discrete) => &[Discrete, Coil, Input, Holding],
            (Self::Overlaid, Input) => &[Input, Holding, Discrete, Coil],
            (Self::Overlaid, Holding) => &[Holding, Input, Coil, Discrete],
            (Self::BitsOverRegisters, Coil) => &[Coil, Holding],
            (Self::BitsOverRegisters, Discrete) => &[Discrete, Input],
            (Self::BitsOverRegisters, Input) => &[Input, Discrete],
            (Self::BitsOverRegisters, Holding) => &[Holding, Coil],
            (Self::SharedRegisters, Input) => &[Input, Holding],
            (Self::SharedRegisters, Holding) => &[Holding, Input],
            (_, Coil) => &[Coil],
            (_, Discrete) => &[Discrete],
            (_, Input) => &[Input],
            (_, Holding) => &[Holding],
        }
    }

    /// The first and last addresses that `access` touches, in each table that is the same memory.
    #[inline]
    pub(super) fn project(self, access: AddressRange) -> impl Iterator<Item = (Table, u16, u16)> {
        self.aliases(access.table).iter().filter_map(move |&table| {
            let first = u32::from(access.address);
            let last = first + u32::from(access.quantity.checked_sub(1)?);
            let (first, last) = match (access.table.holds_bits(), table.holds_bits()) {
                (true, false) => (first / 16, last / 16),
                (false, true) => (first * 16, last * 16 + 15),
                _ => (first, last),
            };
            Some((table, u16::try_from(first).ok()?, u16::try_from(last).unwrap_or(u16::MAX)))
        })
    }
}

/// Something about the device that the traffic does not show, such as the place of a decimal point.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Setting {
    pub id: String,
    pub name: String,
    pub value: i32,
    pub min: i32,
    pub max: i32,
}

/// Addresses that requests should keep out of.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Reserved {
    pub table: Table,
    pub first: u16,
    pub last: u16,
    pub reason: String,
}

impl Reserved {
    pub(super) fn meets(&self, (table, first, last): (Table, u16, u16)) -> bool {
        self.table == table && self.first <= last && first <= self.last
    }
}
