//! A checked map, and finding things in it.

use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::scaling::Scaling;
use super::tidy::tidy;
use super::{
    Definition, DeviceProfile, Label, MapProblem, Memory, MemoryLayout, Point, PointValue, Reserved, ScaleSource,
    Setting, StatusKind,
};
use crate::protocol::{AddressRange, DataBlock, Function, Table};
use crate::sort;

/// What a device's registers mean: a [`Definition`] that has passed its checks, with indexes for lookups.
///
/// It never changes, and clones share it, so cloning is cheap. Its points are sorted by table and address, and a
/// point's index in that order identifies it for as long as this map is used.
///
/// It holds no register contents. To decode, pass a block to `readings`. To write, call `encode_request`, which refuses
/// a value that does not fit exactly. Both ask a [`Memory`] for the registers that they need besides the point's own.
/// Neither panics, whatever the bytes or the input.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RegisterMap(Arc<Indexed>);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Indexed {
    /// With its points in order of table and address.
    definition: Definition,
    /// Each point's [`key`], packed for quick searching.
    keys: Vec<u32>,
    scalings: Vec<Scaling>,
    /// The [`key`] of each status register, in order.
    status_keys: Vec<u32>,
    /// The length of the longest point, in registers.
    widest: u16,
}

#[inline]
fn key(table: Table, address: u16) -> u32 {
    (table as u32) << 16 | u32::from(address)
}

impl RegisterMap {
    /// Refuses a definition that has errors, and returns them all. Warnings do not stop it: see
    /// [`Definition::warnings`]. Control characters in texts become spaces.
    pub(crate) fn new(mut definition: Definition) -> Result<Self, Vec<MapProblem>> {
        tidy(&mut definition);
        let errors = definition.errors();
        if !errors.is_empty() {
            return Err(errors);
        }
        sort::by_key(&mut definition.points, |point| key(point.table, point.address));
        let points = || definition.points.iter();
        let mut status_keys: Vec<_> =
            points().filter_map(|point| Some(key(point.table, point.status.as_ref()?.address))).collect();
        sort::by_key(&mut status_keys, |key| *key);
        Ok(Self(Arc::new(Indexed {
            keys: points().map(|point| key(point.table, point.address)).collect(),
            scalings: points().map(Scaling::of).collect(),
            status_keys,
            widest: points().map(|point| point.data_type.registers()).max().unwrap_or(1),
            definition,
        })))
    }

    #[inline]
    pub(crate) fn definition(&self) -> &Definition {
        &self.0.definition
    }

    pub(crate) fn name(&self) -> &str {
        &self.definition().name
    }

    #[inline]
    pub(crate) fn device_profile(&self) -> &DeviceProfile {
        &self.definition().device_profile
    }

    #[inline]
    pub(crate) fn layout(&self) -> MemoryLayout {
        self.definition().layout
    }

    /// In order of table and address. A point's place in this list is its index.
    #[inline]
    pub(crate) fn points(&self) -> &[Point] {
        &self.definition().points
    }

    pub(crate) fn settings(&self) -> &[Setting] {
        &self.definition().settings
    }

    /// The same map with one of its settings changed.
    pub(crate) fn with_setting(&self, id: &str, value: i32) -> Result<Self, String> {
        let mut changed = Indexed::clone(&self.0);
        let Some(setting) = changed.definition.settings.iter_mut().find(|setting| setting.id == id) else {
            return Err(format!("the map {} has no setting \"{id}\"", self.name()));
        };
        setting.value = value;
        setting.fault().map_or_else(|| Ok(Self(Arc::new(changed))), Err)
    }

    /// The value of each point that lies wholly in the block.
    #[inline]
    pub(crate) fn readings<'a>(
        &'a self,
        block: DataBlock<'a>,
        memory: &'a dyn Memory,
    ) -> impl Iterator<Item = PointValue<'a>> {
        self.indices_in(block.access).filter_map(move |index| self.reading(index, block, memory))
    }

    /// The indices of the points that start in the range, also through an overlaid table.
    #[inline]
    pub(crate) fn indices_in(&self, access: AddressRange) -> impl Iterator<Item = usize> {
        self.layout().project(access).flat_map(|(table, first, last)| self.starting_in(table, first, last))
    }

    /// The points that have at least one address in the range, also through an overlaid table.
    pub(crate) fn touching(&self, access: AddressRange) -> impl Iterator<Item = &Point> {
        self.layout().project(access).flat_map(move |(table, first, last)| {
            let near = self.starting_in(table, first.saturating_sub(self.0.widest.saturating_sub(1)), last);
            let near = self.points().get(near).unwrap_or_default();
            near.iter().filter(move |point| point.access().end() > u32::from(first))
        })
    }

    /// The points that start at an address, in this table or in one of the same kind that it overlays.
    pub(crate) fn starting_at(&self, table: Table, address: u16) -> impl Iterator<Item = &Point> {
        self.indices_at(table, address).filter_map(|index| self.points().get(index))
    }

    /// Whether the address belongs to a point, or is a point's status register.
    pub(crate) fn covers(&self, table: Table, address: u16) -> bool {
        let access = AddressRange { table, address, quantity: 1 };
        self.touching(access).next().is_some()
            || self.layout().project(access).any(|(table, address, _)| self.is_status(table, address))
    }

    /// The first reserved range that the addresses run into.
    pub(crate) fn reserved_in(&self, access: AddressRange) -> Option<&Reserved> {
        let ranges = &self.definition().reserved;
        self.layout().project(access).find_map(|span| ranges.iter().find(|range| range.meets(span)))
    }

    /// The registers that the point's scale comes from: a [`Memory`] must know them.
    pub(crate) fn scale_registers(&self, point: &Point) -> Option<AddressRange> {
        let ScaleSource::Register { table, address } = point.scale_from.as_ref()?.source else { return None };
        Some(
            self.starting_at(table, address).next().map_or(AddressRange { table, address, quantity: 1 }, Point::access),
        )
    }

    /// Whether, as far as the map knows, the device takes this function for this point.
    pub(crate) fn allows(&self, point: &Point, function: Function) -> bool {
        self.device_profile().supports(function) && (point.functions.is_empty() || point.functions.contains(&function))
    }

    /// What a value of function 5 means, if the map gives it a meaning beyond on and off.
    pub(crate) fn coil_command(&self, address: u16, value: u16) -> Option<(&Point, String)> {
        let index = self.starting_in(Table::Coil, address, address).next()?;
        let point = self.points().get(index)?;
        let text = if point.is_coil_word() {
            PointValue::of_bits(self, index, value.into())?.text()
        } else {
            Label::find(&self.device_profile().coil_values, value.into())?.to_owned()
        };
        Some((point, text))
    }

    pub(super) fn indices_at(&self, table: Table, address: u16) -> impl Iterator<Item = usize> {
        let alike = self.layout().aliases(table).iter().filter(move |alias| alias.holds_bits() == table.holds_bits());
        alike.flat_map(move |&alias| self.starting_in(alias, address, address))
    }

    #[inline]
    pub(super) fn stated_scaling(&self, index: usize) -> &Scaling {
        self.0.scalings.get(index).unwrap_or(&Scaling::NONE)
    }

    pub(crate) fn status_kind(&self, point: &Point) -> Option<&StatusKind> {
        let id = &point.status.as_ref()?.kind;
        self.definition().statuses.iter().find(|kind| kind.id == *id)
    }

    fn is_status(&self, table: Table, address: u16) -> bool {
        self.0.status_keys.binary_search(&key(table, address)).is_ok()
    }

    #[inline]
    fn starting_in(&self, table: Table, first: u16, last: u16) -> Range<usize> {
        let keys = &self.0.keys;
        let start = keys.partition_point(|&other| other < key(table, first));
        // Callers go through the points anyway, and a walk is quicker than a second search.
        start..start + keys.iter().skip(start).take_while(|&&other| other <= key(table, last)).count()
    }
}
