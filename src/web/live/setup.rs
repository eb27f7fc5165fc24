//! Turns the user's settings into what the workers need: the maps themselves, and validated numbers.

use std::rc::Rc;

use yew::prelude::*;

use super::settings::LiveSettings;
use crate::map::MapScope;
use crate::web::port::{PollSetup, PollSubject};
use crate::web::state::{Action, use_app};
use crate::web::store::{MapChoice, MapSelection, MapSetting, PackedMap, Source, StoreRequest, Tool, use_stored};

/// The settings, validated and with their maps loaded.
#[derive(Default, PartialEq)]
pub struct ResolvedSetup {
    /// For each device, its map or the error in it. `None` if it has no map, or while the map is loading.
    pub maps: Vec<Option<Result<PackedMap, String>>>,
    /// It has no devices unless all of them are valid.
    pub setup: PollSetup,
    /// All settings are valid and all maps are loaded, so polling may start.
    pub complete: bool,
}

type LoadedMaps = Vec<(MapSelection, Result<PackedMap, String>)>;

#[hook]
pub fn use_resolved_setup(settings: &LiveSettings) -> Rc<ResolvedSetup> {
    let app = use_app();
    let use_maps = app.on(|choice| Action::UseMaps(Source::Live, choice));
    use_effect_with(map_choice(settings), move |choice| use_maps.emit(choice.clone()));
    let selections: Vec<_> = settings.devices.iter().filter_map(|device| device.map.clone()).collect();
    let key = (selections, app.user_maps.clone(), app.store_epoch);
    let loaded = use_stored(key, |(selections, ..), reply| {
        StoreRequest::Tool(Tool::PackMaps { selections: selections.clone(), reply })
    });
    use_memo((settings.clone(), loaded.unwrap_or_default()), |(settings, loaded)| resolve(settings, loaded))
}

/// The same maps for the frame list.
fn map_choice(settings: &LiveSettings) -> MapChoice {
    let mut choice = MapChoice::default();
    for device in &settings.devices {
        let scope = if settings.maps_all_units() { Some(MapScope::All) } else { device.unit_id().map(MapScope::Unit) };
        let Some((scope, selection)) = scope.zip(device.map.as_ref()) else { continue };
        choice = choice.with(scope.clone(), selection.id.clone());
        let setting = |(id, value)| MapSetting { scope: scope.clone(), map: selection.id.clone(), id, value };
        choice.settings.extend(selection.settings.iter().cloned().map(setting));
    }
    choice
}

fn resolve(settings: &LiveSettings, loaded: &LoadedMaps) -> ResolvedSetup {
    // After a map's setting is changed, the previous version of the map is used until the new one arrives.
    let find_map = |selection: &MapSelection| {
        let same_map = loaded.iter().filter(|(asked, _)| asked.id == selection.id);
        same_map.max_by_key(|(asked, _)| asked == selection).map(|(_, map)| map.clone())
    };
    let maps: Vec<_> = settings.devices.iter().map(|device| find_map(device.map.as_ref()?)).collect();
    let devices = settings.devices.iter().zip(&maps).map(|(device, map)| {
        let subject = match device.map {
            Some(_) => PollSubject::Map(map.clone()?.ok()?, device.points.clone()),
            None => PollSubject::Range(device.range()?),
        };
        Some((device.unit_id()?, subject))
    });
    let devices = devices.collect::<Option<Vec<_>>>();
    let timing_and_schedule = settings.timing_and_schedule();
    let complete = timing_and_schedule.is_some() && devices.is_some();
    // The defaults never reach the line, because nothing can be started while a timing setting is invalid.
    let (timing, schedule) = timing_and_schedule.unwrap_or_default();
    let setup = PollSetup { timing, schedule, devices: devices.unwrap_or_default() };
    ResolvedSetup { maps, setup, complete }
}
