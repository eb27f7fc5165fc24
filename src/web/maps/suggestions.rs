//! The banner in Analyze that offers a map for a device.

use std::rc::Rc;

use yew::prelude::*;

use crate::analysis::MapSuggestion;
use crate::map::MapScope;
use crate::map::aids::SuggestionReason;
use crate::web::state::{Action, use_app};
use crate::web::store::{MapAid, Source, StoreRequest, Tool, use_status, use_stored};
use crate::web::widgets::{Button, Notice, Tone, set};
use crate::words::count;

/// The others come up as these are accepted or dismissed.
const MAX_SHOWN: usize = 3;

#[derive(Properties, PartialEq)]
pub struct MapSuggestionsProps {
    pub source: Source,
}

/// Suggesting reads every map, which must not hold up the first rows.
#[component]
pub fn MapSuggestions(&MapSuggestionsProps { source }: &MapSuggestionsProps) -> Html {
    const ROWS_HEAD_START_MS: u32 = 300;
    let is_due = use_state_eq(|| false);
    let setter = is_due.setter();
    let status = use_status(source);
    use_effect_with(status.rows.is_empty(), move |is_empty| {
        let timer =
            (!is_empty).then(|| gloo::timers::callback::Timeout::new(ROWS_HEAD_START_MS, move || setter.set(true)));
        move || drop(timer)
    });
    html! { if *is_due { <Suggestions {source} /> } }
}

#[component]
fn Suggestions(&MapSuggestionsProps { source }: &MapSuggestionsProps) -> Html {
    let (app, status) = (use_app(), use_status(source));
    let dismissed = use_state(Vec::new);
    let choice = &app.views[source].maps;
    // An input is looked at once it is read. Live traffic is looked at again each time that it has doubled, or a device has joined.
    let stage = match source {
        Source::Input => status.progress.is_none().then_some((status.revision, 0)),
        Source::Live => status.rows.end.checked_ilog2().map(|doublings| (doublings, status.inventory.devices.len())),
    };
    let key = (source, status.generation, stage, Rc::clone(choice), app.user_maps.clone());
    let suggestions =
        use_stored(key, |(source, ..), reply| StoreRequest::Tool(Tool::MapAid(*source, MapAid::Suggest(reply))));

    let is_news = |MapSuggestion { device, id, .. }: &&MapSuggestion| {
        choice.in_use(device) != Some(id)
            && !dismissed.contains(&(device.unit, id.clone()))
            && status.inventory.devices.contains(device)
    };
    // The same unit with the same map on several buses, such as a row of inverters, is offered once.
    let mut offers: Vec<Vec<&MapSuggestion>> = Vec::new();
    for suggestion in suggestions.iter().flat_map(|all| all.iter()).filter(is_news) {
        let is_alike =
            |other: &&MapSuggestion| (other.device.unit, &other.id) == (suggestion.device.unit, &suggestion.id);
        match offers.iter_mut().find(|offer| offer.iter().any(is_alike)) {
            Some(offer) => offer.push(suggestion),
            None => offers.push(vec![suggestion]),
        }
    }
    let notice = |offer: &Vec<&MapSuggestion>| {
        let MapSuggestion { device, id, reason } = offer.first()?;
        let title = app.map_title(id)?;
        let why = match reason {
            SuggestionReason::Identification(name) => format!("it calls itself {name}"),
            SuggestionReason::Points(points) => {
                format!("its addresses and values fit {} of that map", count(*points, "point"))
            }
        };
        let (subject, object) = match offer.len() {
            1 => (device.title(), device.to_string()),
            buses => {
                (format!("On {buses} buses, unit {}", device.unit), format!("unit {} on {buses} buses", device.unit))
            }
        };
        let is_alone = status.inventory.devices.len() == 1 && choice.narrow_scopes().next().is_none();
        let mut accepted = (**choice).clone();
        for MapSuggestion { device, .. } in offer {
            let scope = if is_alone { MapScope::All } else { choice.scope_for(device, &status.inventory) };
            accepted = accepted.with(scope, id.clone());
        }
        let accept = app.on(move |()| Action::UseMaps(source, accepted.clone()));
        let with_this = [dismissed.as_slice(), &[(device.unit, id.clone())]].concat();
        Some(html! {
            <Notice tone={Tone::Info} ondismiss={set(&dismissed).reform(move |()| with_this.clone())}>
                { format!("{subject} looks like {title}: {why}. ") }
                <Button label="Use this map" name={format!("Use this map for {object}")} onclick={accept} />
            </Notice>
        })
    };
    offers.iter().filter_map(notice).take(MAX_SHOWN).collect()
}
