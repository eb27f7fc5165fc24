//! The maps that can be chosen, each parsed when first wanted.

use std::rc::Rc;

use super::messages::{MapName, UserMap};
use super::{MapChoice, MapSelection, PackedMap};
use crate::analysis::MapCandidate;
use crate::map::{self, Maps, RegisterMap, library};

#[derive(Default)]
pub struct MapCache {
    user_maps: Rc<Vec<UserMap>>,
    parsed: Vec<(String, RegisterMap)>,
}

impl MapCache {
    pub fn bundled() -> Vec<MapName> {
        library::names().map(|(id, name)| MapName { id: id.to_owned(), title: name.to_owned() }).collect()
    }

    pub fn set_user_maps(&mut self, user_maps: Rc<Vec<UserMap>>) {
        self.parsed.retain(|(id, _)| source_of(&self.user_maps, id) == source_of(&user_maps, id));
        self.user_maps = user_maps;
    }

    pub fn user_map(&self, id: &str) -> Option<&UserMap> {
        self.user_maps.iter().find(|map| map.name.id == id)
    }

    pub fn get(&mut self, id: &str) -> Result<RegisterMap, String> {
        if let Some((_, map)) = self.parsed.iter().find(|(known, _)| known == id) {
            return Ok(map.clone());
        }
        let map = match source_of(&self.user_maps, id) {
            Some(toml) => map::parse(toml).map_err(|error| format!("The map \"{id}\" cannot be used: {error}."))?,
            None => library::get(id).ok_or_else(|| format!("There is no map \"{id}\" in this browser."))?,
        };
        self.parsed.push((id.to_owned(), map.clone()));
        Ok(map)
    }

    /// Every map that can be used.
    pub fn candidates(&mut self) -> Vec<MapCandidate> {
        let own: Vec<_> = self.user_maps.iter().map(|map| (map.name.id.clone(), true)).collect();
        let ids = own.into_iter().chain(library::ids().map(|id| (id.to_owned(), false)));
        ids.filter_map(|(id, is_users_own)| Some(MapCandidate { map: self.get(&id).ok()?, id, is_users_own })).collect()
    }

    /// The chosen maps with the user's settings, and why any cannot be had.
    pub fn resolve(&mut self, choice: &MapChoice) -> (Maps, Vec<String>) {
        let (mut maps, mut errors) = (Maps::default(), Vec::new());
        for (scope, id) in choice.iter() {
            let settings = choice.settings_of(scope).map(|setting| (setting.id.as_str(), setting.value));
            let map = self.with_settings(id, settings).or_else(|error| {
                errors.push(error);
                // An empty map stands in, since that of a wider scope would give the registers the wrong names.
                RegisterMap::new(map::Definition { name: id.to_owned(), ..Default::default() })
            });
            if let Ok(map) = map {
                maps.set(scope.clone(), map);
            }
        }
        (maps, errors)
    }

    pub fn pack(&mut self, selection: &MapSelection) -> Result<PackedMap, String> {
        let settings = selection.settings.iter().map(|(id, value)| (id.as_str(), *value));
        self.with_settings(&selection.id, settings).map(|map| PackedMap::new(&map))
    }

    /// A setting that an edit has since taken out of the map is passed over.
    fn with_settings<'a>(
        &mut self,
        id: &str,
        settings: impl Iterator<Item = (&'a str, i32)>,
    ) -> Result<RegisterMap, String> {
        Ok(settings.fold(self.get(id)?, |map, (id, value)| map.with_setting(id, value).unwrap_or(map)))
    }
}

fn source_of<'a>(user_maps: &'a [UserMap], id: &str) -> Option<&'a str> {
    user_maps.iter().find(|map| map.name.id == id).map(|map| &*map.toml)
}
