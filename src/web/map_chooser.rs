//! Choosing the maps that annotate a capture, and their settings.

use yew::prelude::*;

use crate::map::{MapScope, Setting};
use crate::web::state::{Action, App, SourceProps, use_app};
use crate::web::store::{MapSetting, Source, use_status};
use crate::web::widgets::{Button, Dialog, LabelPosition, Select, TextInput, select_of, set_to};

/// A setting with more values than this is typed, not picked.
const MAX_LIST_LEN: i64 = 32;

#[component]
pub fn MapChooser(props: &SourceProps) -> Html {
    let (app, source) = (use_app(), props.source);
    let (status, open) = (use_status(source), use_state(|| false));
    let maps = &app.views[source].maps;
    let noun = if status.inventory.has_several_buses() { "device" } else { "unit" };
    let label = match maps.narrow_scopes().count() {
        0 => format!("Per {noun}"),
        count => format!("Per {noun} ({count})"),
    };
    let settings_of = |scope: &MapScope| {
        let settings = status.settings.iter().filter(|(owner, _)| owner == scope).map(|(_, setting)| {
            let key = format!("{} {}", maps.get(scope).unwrap_or_default(), setting.id);
            html! { <SettingInput {key} setting={setting.clone()} onchange={setter(&app, source, scope, setting)} /> }
        });
        html! { <>{ for settings }</> }
    };
    let mut scopes: Vec<_> =
        status.inventory.devices.iter().map(|device| maps.scope_for(device, &status.inventory)).collect();
    for scope in maps.narrow_scopes() {
        if !scopes.contains(scope) {
            scopes.push(scope.clone());
        }
    }
    let row = |scope| html! { <div class="cluster">{ map_select(&app, source, scope) }{ settings_of(scope) }</div> };
    html! {
        <div class="cluster map-chooser">
            { map_select(&app, source, &MapScope::All) }
            <Button {label} disabled={scopes.is_empty()} onclick={set_to(&open, true)} />
            { settings_of(&MapScope::All) }
            if *open {
                <Dialog title={format!("A map for each {noun}")} class="unit-maps" onclose={set_to(&open, false)}>
                    { for scopes.iter().map(row) }
                </Dialog>
            }
        </div>
    }
}

fn map_select(app: &App, source: Source, scope: &MapScope) -> Html {
    let (maps, scope) = (app.views[source].maps.clone(), scope.clone());
    let (label, choices) = match scope {
        MapScope::All => ("Device map".to_owned(), app.map_choices("None")),
        MapScope::Device { unit, .. } if maps.get(&MapScope::Unit(unit)).is_some() => {
            (format!("Map of {scope}"), app.map_choices("Same as for the unit"))
        }
        _ => (format!("Map of {scope}"), app.map_choices("Same as for all")),
    };
    let value = maps.get(&scope).unwrap_or_default().to_owned();
    let onchange = app.on(move |id| Action::UseMaps(source, maps.with(scope.clone(), id)));
    html! { <Select {label} {choices} {value} {onchange} place={LabelPosition::Beside} class="map-select" /> }
}

fn setter(app: &App, source: Source, scope: &MapScope, setting: &Setting) -> Callback<i32> {
    let (maps, scope, id) = (app.views[source].maps.clone(), scope.clone(), setting.id.clone());
    app.on(move |value| {
        let map = maps.get(&scope).unwrap_or_default().to_owned();
        Action::UseMaps(source, maps.with_setting(MapSetting { scope: scope.clone(), map, id: id.clone(), value }))
    })
}

#[derive(Properties, PartialEq)]
pub struct SettingInputProps {
    pub setting: Setting,
    pub onchange: Callback<i32>,
    #[prop_or(LabelPosition::Beside)]
    pub place: LabelPosition,
}

#[component]
pub fn SettingInput(props: &SettingInputProps) -> Html {
    let typed = use_state(|| None::<String>);
    let (setting, onchange, place) = (&props.setting, props.onchange.clone(), props.place);
    let (label, range) = (AttrValue::from(setting.name.clone()), setting.min..=setting.max);
    if i64::from(setting.max) - i64::from(setting.min) < MAX_LIST_LEN {
        let select = select_of("", range.map(|value| (value, value.to_string())), setting.value, onchange);
        return html! { <Select {label} {place} ..select /> };
    }
    let read = move |text: &str| text.trim().parse().ok().filter(|value| range.contains(value));
    let value = (*typed).clone().unwrap_or_else(|| setting.value.to_string());
    let problem =
        read(&value).is_none().then(|| format!("{} to {}; still {}", setting.min, setting.max, setting.value));
    let onchange = move |text: String| {
        if let Some(value) = read(&text) {
            onchange.emit(value);
        }
        typed.set(Some(text));
    };
    html! { <TextInput {label} {value} {problem} {onchange} {place} class="numeric" /> }
}
