//! Which maps the user has chosen for a capture.

use serde::{Deserialize, Serialize};

use super::status::Inventory;
use crate::capture::Device;
use crate::map::MapScope;

/// Maps by their ids. The store turns a choice into the maps themselves.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct MapChoice {
    /// In the order of the scopes, each of which stands once.
    maps: Vec<(MapScope, String)>,
    pub settings: Vec<MapSetting>,
}

/// The user's value for a setting of the map that is chosen for a scope.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct MapSetting {
    pub scope: MapScope,
    pub map: String,
    pub id: String,
    pub value: i32,
}

impl MapChoice {
    pub fn iter(&self) -> impl Iterator<Item = (&MapScope, &str)> {
        self.maps.iter().map(|(scope, id)| (scope, id.as_str()))
    }

    /// The scopes that have a map of their own, beside the one for all units.
    pub fn narrow_scopes(&self) -> impl Iterator<Item = &MapScope> {
        self.iter().map(|(scope, _)| scope).filter(|scope| **scope != MapScope::All)
    }

    /// The map chosen for exactly this scope.
    pub fn get(&self, scope: &MapScope) -> Option<&str> {
        self.iter().find(|(other, _)| *other == scope).map(|(_, id)| id)
    }

    /// The map that names a device's values.
    pub fn in_use(&self, device: &Device) -> Option<&str> {
        MapScope::of(device).widening().find_map(|scope| self.get(&scope))
    }

    /// The scope in which to choose a map for this device alone. While the traffic has one bus, that is the unit,
    /// so that the choice also holds for the next log, whatever that calls its bus.
    pub fn scope_for(&self, device: &Device, inventory: &Inventory) -> MapScope {
        let own = MapScope::of(device);
        if inventory.has_several_buses() || self.get(&own).is_some() { own } else { MapScope::Unit(device.unit) }
    }

    /// The same with one scope's map changed. An empty id takes the choice back.
    pub fn with(&self, scope: MapScope, id: String) -> Self {
        let mut choice = self.clone();
        choice.maps.retain(|(other, _)| *other != scope);
        if !id.is_empty() {
            choice.maps.insert(choice.maps.partition_point(|(other, _)| *other < scope), (scope, id));
        }
        choice
    }

    pub fn with_setting(&self, setting: MapSetting) -> Self {
        let mut choice = self.clone();
        choice.settings.retain(|old| (&old.scope, &old.map, &old.id) != (&setting.scope, &setting.map, &setting.id));
        choice.settings.push(setting);
        choice
    }

    /// The user's settings for the map that is chosen for a scope.
    pub fn settings_of<'a>(&'a self, scope: &'a MapScope) -> impl Iterator<Item = &'a MapSetting> {
        let id = self.get(scope);
        self.settings.iter().filter(move |setting| setting.scope == *scope && Some(setting.map.as_str()) == id)
    }

    /// Wherever the old map is chosen, chooses the new one, or none.
    pub fn replace_map(&mut self, old: &str, new: Option<&str>) {
        let replace = |id: &mut String| match new {
            _ if id != old => true,
            Some(new) => {
                new.clone_into(id);
                true
            }
            None => false,
        };
        self.maps.retain_mut(|(_, id)| replace(id));
        self.settings.retain_mut(|setting| replace(&mut setting.map));
    }
}
