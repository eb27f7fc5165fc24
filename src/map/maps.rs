//! Which map applies to which device.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::RegisterMap;
use crate::capture::{Device, Entry};
use crate::protocol::UnitId;

/// The devices that a map is chosen for. Where several scopes take in a device, the narrowest counts.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum MapScope {
    All,
    /// This unit on every bus.
    Unit(UnitId),
    Device {
        bus: Arc<str>,
        unit: UnitId,
    },
}

impl MapScope {
    pub fn of(device: &Device) -> Self {
        Self::Device { bus: device.bus.clone(), unit: device.unit }
    }

    pub fn unit(&self) -> Option<UnitId> {
        match self {
            Self::All => None,
            Self::Unit(unit) | Self::Device { unit, .. } => Some(*unit),
        }
    }

    pub fn bus(&self) -> Option<&str> {
        match self {
            Self::Device { bus, .. } => Some(bus),
            Self::All | Self::Unit(_) => None,
        }
    }

    /// This scope, and then each wider one.
    pub fn widening(&self) -> impl Iterator<Item = Self> + use<> {
        std::iter::successors(Some(self.clone()), |scope| match scope {
            Self::Device { unit, .. } => Some(Self::Unit(*unit)),
            Self::Unit(_) => Some(Self::All),
            Self::All => None,
        })
    }
}

impl fmt::Display for MapScope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::All => f.write_str("all units"),
            Self::Unit(unit) => write!(f, "unit {unit}"),
            Self::Device { bus, unit } => write!(f, "unit {unit} at {bus}"),
        }
    }
}

/// The maps in use, each with its scope.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Maps {
    all: Option<RegisterMap>,
    units: Vec<(UnitId, RegisterMap)>,
    devices: Vec<(UnitId, Arc<str>, RegisterMap)>,
}

impl Maps {
    /// One map for every device.
    #[cfg(test)]
    pub fn for_all(map: RegisterMap) -> Self {
        Self { all: Some(map), ..Self::default() }
    }

    /// Replaces any map that has the same scope.
    pub fn set(&mut self, scope: MapScope, map: RegisterMap) {
        match scope {
            MapScope::All => self.all = Some(map),
            MapScope::Unit(unit) => {
                self.units.retain(|(other, _)| *other != unit);
                self.units.push((unit, map));
            }
            MapScope::Device { bus, unit } => {
                self.devices.retain(|(other_unit, other_bus, _)| (*other_unit, other_bus) != (unit, &bus));
                self.devices.push((unit, bus, map));
            }
        }
    }

    pub fn for_device(&self, device: &Device) -> Option<&RegisterMap> {
        self.find(device.unit, || &device.bus)
    }

    /// The map of the device that the row is for, or from.
    #[inline]
    pub fn for_row(&self, row: Entry<'_>) -> Option<&RegisterMap> {
        self.find(row.unit()?, || row.bus_name())
    }

    /// The bus is looked up only if it matters, since this runs for every row.
    #[inline]
    fn find<'b>(&self, unit: UnitId, bus: impl Fn() -> &'b str) -> Option<&RegisterMap> {
        let own = self.devices.iter().find(|(other_unit, other_bus, _)| *other_unit == unit && **other_bus == *bus());
        let of_unit = || self.units.iter().find(|(other, _)| *other == unit).map(|(_, map)| map);
        own.map(|(.., map)| map).or_else(of_unit).or(self.all.as_ref())
    }

    /// What [`Self::set`] was given, the widest scopes first.
    pub fn iter(&self) -> impl Iterator<Item = (MapScope, &RegisterMap)> {
        let all = self.all.iter().map(|map| (MapScope::All, map));
        let units = self.units.iter().map(|(unit, map)| (MapScope::Unit(*unit), map));
        let devices =
            self.devices.iter().map(|(unit, bus, map)| (MapScope::Device { bus: bus.clone(), unit: *unit }, map));
        all.chain(units).chain(devices)
    }

    /// The maps that can apply to a device on this bus.
    pub fn on_bus(&self, bus: &str) -> impl Iterator<Item = (MapScope, &RegisterMap)> {
        self.iter().filter(move |(scope, _)| scope.bus().is_none_or(|own| own == bus))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::map::library;

    #[test]
    fn the_narrowest_scope_counts() {
        let device = |bus: &str, unit| Device { host: None, bus: bus.into(), unit: UnitId(unit) };
        let mut maps = Maps::default();
        maps.set(MapScope::of(&device("COM4", 16)), library::get("owen-pvt110").unwrap());
        assert_eq!(maps.for_device(&device("COM3", 16)), None);
        maps.set(MapScope::Unit(UnitId(16)), library::get("owen-trm201").unwrap());
        maps.set(MapScope::All, library::get("xy-md02").unwrap());
        let devices = [device("COM4", 1), device("COM3", 16), device("COM4", 16)];
        let expected = ["xy-md02", "owen-trm201", "owen-pvt110"].map(library::get);
        assert_eq!(devices.map(|device| maps.for_device(&device).cloned()), expected);
    }
}
