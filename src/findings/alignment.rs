//! How a request's address range lines up with the points of a map.

use crate::map::{Gaps, Point, RegisterMap};
use crate::protocol::{AddressRange, Table};

/// How an address range lines up with a map's values.
#[derive(Clone, Copy, Default)]
pub(super) struct MapAlignment<'a> {
    /// It covers at least a part of some value.
    pub touches: bool,
    /// It starts exactly where a value does, with or without the value's status register.
    pub starts: bool,
    /// It ends exactly where a value does, with or without the value's status register.
    pub ends: bool,
    /// It starts at a value, and leaves out the status register before it.
    pub skips_status: bool,
    /// The value that its start splits, and the value that its end splits.
    pub splits: [Option<&'a Point>; 2],
}

impl<'a> MapAlignment<'a> {
    pub fn of(map: &'a RegisterMap, access: AddressRange) -> Self {
        let first = u32::from(access.address);
        let end = access.end();
        // One more address on each side also finds the values of which only the status register is in the range.
        let wider = AddressRange {
            address: access.address.saturating_sub(1),
            quantity: access.quantity.saturating_add(2),
            ..access
        };
        let mut alignment = Self::default();
        map.touching(wider).filter(|point| point.table.holds_bits() == access.table.holds_bits()).for_each(|point| {
            let value = point.access();
            // Most values are well inside the range, status register and all, and say nothing about its edges.
            if first + 1 < u32::from(value.address) && value.end() + 1 < end {
                alignment.touches = true;
                return;
            }
            let extent = point.extent();
            alignment.touches |= u32::from(extent.address) < end && first < extent.end();
            alignment.starts |= [extent.address, value.address].contains(&access.address);
            alignment.ends |= [extent.end(), value.end()].contains(&end);
            alignment.skips_status |= value.address == access.address && extent.address < value.address;
            for (split, edge) in alignment.splits.iter_mut().zip([first, end]) {
                if u32::from(value.address) < edge && edge < value.end() {
                    *split = Some(point);
                }
            }
        });
        // Values may overlap. Splitting one is not a fault at an address where another value starts or ends.
        let [start, end] = alignment.splits;
        Self { splits: [start.filter(|_| !alignment.starts), end.filter(|_| !alignment.ends)], ..alignment }
    }

    pub fn is_exact(&self) -> bool {
        self.starts && self.ends
    }

    pub fn split_points(&self) -> impl Iterator<Item = &'a Point> + use<'a> {
        self.splits.into_iter().flatten()
    }
}

/// Whether the map has any point in the table. If it has none, it says nothing about that table: many maps list only
/// the measurements, and the same addresses in another table are other registers.
pub(super) fn describes_table(map: &RegisterMap, table: Table) -> bool {
    map.touching(AddressRange { table, address: 0, quantity: u16::MAX }).next().is_some() || map.covers(table, u16::MAX)
}

/// Returns the first address of the range that belongs to no value.
pub(super) fn first_gap(map: &RegisterMap, access: AddressRange) -> Option<u16> {
    (access.address..=u16::MAX).take(access.quantity.into()).find(|address| !map.covers(access.table, *address))
}

/// Whether someone who knows the device would ask for this range: it starts and ends at values, and has no address that
/// the device refuses.
pub(super) fn is_plausible_range(map: &RegisterMap, access: AddressRange) -> bool {
    // Most ranges fail at their start, and checking only the start is faster.
    MapAlignment::of(map, AddressRange { quantity: 1, ..access }).starts
        && MapAlignment::of(map, access).is_exact()
        && map.reserved_in(access).is_none()
        && (map.device_profile().gaps != Gaps::Refused || first_gap(map, access).is_none())
}
