//! The list of maps.

use yew::prelude::*;

use crate::web::state::{Action, MapAction, use_app};
use crate::web::store::MapName;
use crate::web::widgets::{LabelPosition, Select};

#[derive(Properties, PartialEq)]
pub struct LibraryProps {
    pub open: Option<String>,
}

#[component]
pub fn Library(props: &LibraryProps) -> Html {
    let app = use_app();
    let show = app.on(|id| Action::Maps(MapAction::Show(id)));
    let item = |name: &MapName| {
        let (id, is_open) = (name.id.clone(), props.open.as_ref() == Some(&name.id));
        html! {
            <li key={name.id.clone()}>
                <button type="button" aria-current={is_open.then_some("true")} onclick={show.reform(move |_| id.clone())}>
                    { &name.title }
                </button>
            </li>
        }
    };
    let choices: Vec<_> = app.map_choices("").into_iter().skip(1).collect();
    html! {
        <nav class="pane map-library" aria-label="Maps">
            <h2 class="pane-title">{ "Your maps" }</h2>
            if app.user_maps.is_empty() {
                <p class="muted">{ "Import the table from a manual, draft a map from traffic, or start a new one. They stay in this browser." }</p>
            } else {
                <ul>{ for app.user_maps.iter().map(|map| item(&map.name)) }</ul>
            }
            <h2 class="pane-title">{ "Library" }</h2>
            <ul>{ for app.bundled_maps.iter().map(item) }</ul>
            <Select label="Map" place={LabelPosition::Beside} {choices} value={props.open.clone().unwrap_or_default()} onchange={&show} />
        </nav>
    }
}
