//! From the user's settings to what the two workers need: the maps themselves, and checked numbers.

use std::rc::Rc;

use yew::prelude::*;

use super::settings::Settings;
use crate::map::MapScope;
use crate::web::port::{Setup, Subject};
use crate::web::state::{Action, use_app};
use crate::web::store::{MapChoice, MapSetting, MapWish, PackedMap, Request, Source, Tool, use_stored};

#[derive(Default, PartialEq)]
pub struct Prepared {
    /// For each device, its map or why that cannot be had. `None` without one, or while it is fetched.
    pub maps: Vec<Option<Result<PackedMap, String>>>,
    /// It has no devices unless all of them are in order.
    pub setup: Setup,
    /// The setup is all that the settings say, so polling may start.
    pub complete: bool,
}

type Answers = Vec<(MapWish, Result<PackedMap, String>)>;

#[hook]
pub fn use_prepared(settings: &Settings) -> Rc<Prepared> {
    let app = use_app();
    let use_maps = app.on(|choice| Action::UseMaps(Source::Live, choice));
    use_effect_with(map_choice(settings), move |choice| use_maps.emit(choice.clone()));
    let wishes: Vec<_> = settings.devices.iter().filter_map(|device| device.map.clone()).collect();
    let key = (wishes, app.user_maps.clone(), app.store_epoch);
    let answers =
        use_stored(key, |(wishes, ..), reply| Request::Tool(Tool::PackMaps { wishes: wishes.clone(), reply }));
    use_memo((settings.clone(), answers.unwrap_or_default()), |(settings, answers)| prepare(settings, answers))
}

/// The same maps for the frame list.
fn map_choice(settings: &Settings) -> MapChoice {
    let mut choice = MapChoice::default();
    for device in &settings.devices {
        let scope = if settings.maps_all_units() { Some(MapScope::All) } else { device.unit_id().map(MapScope::Unit) };
        let Some((scope, wish)) = scope.zip(device.map.as_ref()) else { continue };
        choice = choice.with(scope.clone(), wish.id.clone());
        let setting = |(id, value)| MapSetting { scope: scope.clone(), map: wish.id.clone(), id, value };
        choice.settings.extend(wish.settings.iter().cloned().map(setting));
    }
    choice
}

fn prepare(settings: &Settings, answers: &Answers) -> Prepared {
    // For the moment that a changed setting takes to come back, the map stands as it was.
    let answer = |wish: &MapWish| {
        let same_map = answers.iter().filter(|(asked, _)| asked.id == wish.id);
        same_map.max_by_key(|(asked, _)| asked == wish).map(|(_, map)| map.clone())
    };
    let maps: Vec<_> = settings.devices.iter().map(|device| answer(device.map.as_ref()?)).collect();
    let devices = settings.devices.iter().zip(&maps).map(|(device, map)| {
        let subject = match device.map {
            Some(_) => Subject::Map(map.clone()?.ok()?, device.points.clone()),
            None => Subject::Range(device.range()?),
        };
        Some((device.unit_id()?, subject))
    });
    let (pace, devices) = (settings.pace(), devices.collect::<Option<Vec<_>>>());
    let complete = pace.is_some() && devices.is_some();
    // Nothing that goes by the times can be started while one of them is wrong.
    let (timing, schedule) = pace.unwrap_or_default();
    let setup = Setup { timing, schedule, devices: devices.unwrap_or_default() };
    Prepared { maps, setup, complete }
}
