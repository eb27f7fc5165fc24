//! The Maps tab, and the parts of other tabs that make or choose maps.

mod desk;
mod editor;
mod export;
mod header;
mod keeper;
mod library;
mod messages;
mod point_editor;
mod point_fields;
mod points;
mod service;
mod toml_text;
pub mod worker;

pub use desk::{Desk, MapAction};
pub use keeper::MapKeeper;
use yew::prelude::*;

use self::editor::Editor;
use self::library::Library;
use self::messages::MapText;
use self::service::use_service;
use super::widgets::Button;

#[component]
pub fn MapsTab() -> Html {
    let service = use_service();
    let app = &service.app;
    let exists = |id: &&String| app.map_title(id).is_some();
    let wanted = [&app.desk.open, &app.views[app.source].maps.all].into_iter().flatten().find(exists);
    let open = wanted.or(app.map_names().next().map(|name| &name.id)).cloned();
    // Once it is shown it stays, whatever is added to the list.
    use_effect_with((open.clone().filter(|_| app.desk.open.is_none()), service.clone()), |(first, service)| {
        first.iter().for_each(|id| service.dispatch(MapAction::Show(id.clone())));
    });
    let new_map = {
        let service = service.clone();
        move |()| service.add("New map", MapText::Blank, Callback::noop())
    };
    html! {
        <>
            <div class="toolbar">
                <Button label="New map" onclick={new_map} />
            </div>
            <div class="split maps">
                <Library open={open.clone()} />
                if let Some(id) = open {
                    <Editor key={id.clone()} id={id.clone()} />
                }
            </div>
        </>
    }
}
