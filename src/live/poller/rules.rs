//! Which addresses a map allows in one read.

use super::plan::{PlannedRead, join};
use crate::map::{Gaps, Point, RegisterMap};
use crate::protocol::{AddressRange, Table};
use crate::sort;

/// Moves addresses of a point into a table that the device lets it be read from, if there is one.
fn readable(map: &RegisterMap, point: &Point, access: AddressRange) -> Option<AddressRange> {
    let mut tables = map.layout().aliases(point.table).iter().copied();
    let table = tables
        .find(|table| table.holds_bits() == point.table.holds_bits() && map.allows(point, table.read_function()))?;
    (point.permission.can_read() && !point.is_coil_word()).then_some(AddressRange { table, ..access })
}

/// The read of a point by itself, with a status register that adjoins it.
pub fn own_read(map: &RegisterMap, point: &Point) -> Option<AddressRange> {
    readable(map, point, point.extent())
}

/// The read of the registers that a point takes its scale factor from. Where tables are laid over each other,
/// it is in the table of the point's own read if it can be, so that one request can have both.
pub fn scale_read(map: &RegisterMap, point: &Point) -> Option<AddressRange> {
    let access = map.scale_registers(point)?;
    let source = map.starting_at(access.table, access.address).next();
    let can_share = |table: &Table| {
        map.layout().aliases(access.table).contains(table)
            && table.holds_bits() == access.table.holds_bits()
            && source.is_none_or(|source| map.allows(source, table.read_function()))
    };
    let shared =
        own_read(map, point).map(|own| own.table).filter(can_share).map(|table| AddressRange { table, ..access });
    Some(shared.or_else(|| readable(map, source?, access)).unwrap_or(access))
}

/// Returns one read that has both a value and its scale factor, if the map allows one.
pub fn shared_read(map: &RegisterMap, value: AddressRange, scale: AddressRange) -> Option<AddressRange> {
    join(value, scale).filter(|both| *both == value || ReadRules::new(map, &[]).allow(*both))
}

/// A set of addresses that can be counted by range.
struct AddressSet(Vec<(Table, u32)>);

impl AddressSet {
    fn of(accesses: impl Iterator<Item = AddressRange>) -> Self {
        let each =
            |access: AddressRange| (access.address.into()..access.end()).map(move |address| (access.table, address));
        let mut addresses: Vec<_> = accesses.flat_map(each).collect();
        sort::by_key(&mut addresses, |address| *address);
        addresses.dedup();
        Self(addresses)
    }

    fn count_in(&self, access: AddressRange) -> usize {
        let below = |address| self.0.partition_point(|other| *other < (access.table, address));
        below(access.end()) - below(access.address.into())
    }
}

pub struct ReadRules<'a> {
    map: &'a RegisterMap,
    /// What the device has refused even by itself.
    holes: &'a [AddressRange],
    listed: AddressSet,
    forbidden: AddressSet,
}

impl<'a> ReadRules<'a> {
    pub fn new(map: &'a RegisterMap, holes: &'a [AddressRange]) -> Self {
        let parts = |point| [own_read(map, point), status_read(map, point), scale_read(map, point)];
        let listed = AddressSet::of(map.points().iter().flat_map(parts).flatten());
        let unreadable = map.points().iter().filter(|point| own_read(map, point).is_none()).map(Point::access);
        // A command may share its address with a value that can be read.
        let unreadable = unreadable.filter(|access| listed.count_in(*access) == 0);
        let forbidden = AddressSet::of(unreadable.chain(holes.iter().copied()));
        Self { map, holes, listed, forbidden }
    }

    /// Reading an address that the map doesn't list may upset a device, so the map must allow it.
    pub fn allow(&self, access: AddressRange) -> bool {
        self.is_within_limits(access)
            && self.forbidden.count_in(access) == 0
            && (self.map.device_profile().gaps == Gaps::Allowed
                || self.listed.count_in(access) == usize::from(access.quantity))
    }

    /// The addresses that must come in one reply for a point to be known: its value with its status,
    /// unless the device cannot give both at once.
    pub fn span(&self, point: &Point) -> Option<AddressRange> {
        let value = readable(self.map, point, point.access())?;
        let both = status_read(self.map, point).and_then(|status| join(value, status));
        let adjoining = own_read(self.map, point);
        let possible =
            |both: &AddressRange| !self.holes.contains(both) && (Some(*both) == adjoining || self.allow(*both));
        Some(both.filter(|both| self.is_within_limits(*both)).filter(possible).unwrap_or(value))
    }

    /// Returns one read for a value and its scale factor if the map allows that, and otherwise one for each.
    pub fn reads_of(&self, value: AddressRange, scale: Option<AddressRange>) -> Vec<PlannedRead> {
        let spans: Vec<_> = scale.into_iter().chain([value]).collect();
        match PlannedRead::around(&spans).filter(|read| self.allow(read.access)) {
            Some(together) => vec![together],
            None => spans.into_iter().map(PlannedRead::of).collect(),
        }
    }

    fn is_within_limits(&self, access: AddressRange) -> bool {
        access.quantity <= self.map.device_profile().read_limit(access.table) && self.map.reserved_in(access).is_none()
    }
}

fn status_read(map: &RegisterMap, point: &Point) -> Option<AddressRange> {
    readable(map, point, AddressRange { address: point.status.as_ref()?.address, quantity: 1, ..point.access() })
}
