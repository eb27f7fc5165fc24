//! Which map applies to which unit.

use serde::{Deserialize, Serialize};

use super::RegisterMap;
use crate::protocol::UnitId;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Maps {
    all: Option<RegisterMap>,
    units: Vec<(UnitId, RegisterMap)>,
}

impl Maps {
    /// One map for every unit.
    #[cfg(test)]
    pub fn for_all(map: RegisterMap) -> Self {
        Self { all: Some(map), units: Vec::new() }
    }

    /// Sets or clears one unit's map or, with no unit, the map of all units that have none of their own.
    pub fn set(&mut self, unit: Option<UnitId>, map: Option<RegisterMap>) {
        match unit {
            Some(unit) => {
                self.units.retain(|(other, _)| *other != unit);
                self.units.extend(map.map(|map| (unit, map)));
            }
            None => self.all = map,
        }
    }

    #[inline]
    pub fn for_unit(&self, unit: UnitId) -> Option<&RegisterMap> {
        self.units.iter().find(|(other, _)| *other == unit).map(|(_, map)| map).or(self.all.as_ref())
    }

    /// What [`Self::set`] was given.
    pub fn iter(&self) -> impl Iterator<Item = (Option<UnitId>, &RegisterMap)> {
        self.all.iter().map(|map| (None, map)).chain(self.units.iter().map(|(unit, map)| (Some(*unit), map)))
    }
}
