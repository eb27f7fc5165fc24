//! The Maps tab, and the parts of other tabs that make or choose maps.

mod draft;
mod editor;
mod export;
mod find;
mod header;
mod import;
mod library;
mod make_point;
mod map_storage;
mod messages;
mod point_editor;
mod point_fields;
mod points;
mod service;
mod suggestions;
mod toml_text;
mod traffic;
pub mod worker;

use super::state::MapAction;
pub use make_point::MakePoint;
pub use map_storage::MapStorage;
pub use suggestions::MapSuggestions;
use yew::prelude::*;

use self::draft::DraftDialog;
use self::editor::Editor;
use self::find::FindDialog;
use self::library::Library;
use self::messages::MapText;
use self::service::use_service;
use super::widgets::{Button, set};
use crate::map::MapScope;

#[derive(Clone, Copy, PartialEq)]
enum Aid {
    Draft,
    Find,
}

#[component]
pub fn MapsTab() -> Html {
    let service = use_service();
    let app = &service.app;
    let aid = use_state(|| None);
    let show = |shown| set(&aid).reform(move |()| shown);
    let exists = |id: &&String| app.map_title(id).is_some();
    let in_use = app.views[app.source].maps.get(&MapScope::All).map(str::to_owned);
    let wanted = [&app.map_editor.open, &in_use].into_iter().flatten().find(exists);
    let open = wanted.or(app.map_names().next().map(|name| &name.id)).cloned();
    // Once it is shown it stays, whatever is added to the list.
    use_effect_with((open.clone().filter(|_| app.map_editor.open.is_none()), service.clone()), |(first, service)| {
        if let Some(id) = first {
            service.dispatch(MapAction::Show(id.clone()));
        }
    });
    let new_map = {
        let service = service.clone();
        move |()| service.add("New map", MapText::Blank, Callback::noop())
    };
    html! {
        <>
            <div class="toolbar">
                <import::Importer />
                <Button label="New map" onclick={new_map} />
                <Button label="Draft from traffic" onclick={show(Some(Aid::Draft))} />
                <Button label="Find a value" onclick={show(Some(Aid::Find))} />
            </div>
            if *aid == Some(Aid::Draft) {
                <DraftDialog onclose={show(None)} />
            } else if *aid == Some(Aid::Find) {
                <FindDialog onclose={show(None)} />
            }
            <div class="split maps">
                <Library open={open.clone()} />
                if let Some(id) = open {
                    <Editor key={id.clone()} id={id.clone()} />
                }
            </div>
        </>
    }
}
