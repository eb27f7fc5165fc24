//! The page's handle on the maps worker.

use wasm_bindgen_futures::spawn_local;
use yew::prelude::*;

use super::messages::{Edit, EditedMap, MapText, MapsProtocol, MapsRequest};
use crate::web::messaging::{WorkerHandle, use_worker_failure};
use crate::web::state::{Action, App, AppState, MapAction, MapVersion, new_id, use_app};
use crate::web::widgets::Tone;

pub type MapsLink = WorkerHandle<MapsProtocol>;

/// The shared state with the worker, which starts when it is first asked.
#[derive(Clone, PartialEq)]
pub struct MapService {
    pub app: App,
    pub link: MapsLink,
}

#[hook]
pub fn use_service() -> MapService {
    thread_local!(static LINK: MapsLink = MapsLink::default());
    let (app, link) = (use_app(), LINK.with(MapsLink::clone));
    let (notify, restartable) = (app.on(|text| Action::Notify(Tone::Error, text)), link.clone());
    use_worker_failure(&link, move |dead| {
        restartable.restart();
        notify.emit(format!("The map editor's worker stopped: {dead}. Your maps are unharmed; try again."));
    });
    MapService { app, link }
}

impl MapService {
    pub fn dispatch(&self, action: MapAction) {
        self.app.dispatch(Action::Maps(action));
    }

    /// A callback that dispatches the action made from a map's id.
    pub fn on(&self, id: &str, action: fn(String) -> MapAction) -> Callback<()> {
        let id = id.to_owned();
        self.app.on(move |()| Action::Maps(action(id.clone())))
    }

    pub async fn edit(&self, map: MapText, edit: Edit) -> Result<EditedMap, String> {
        self.link.ask(|reply| MapsRequest::Edit(map, edit, reply)).await.map_err(|dead| dead.to_string())?
    }

    /// Makes the result of an edit the map with this id.
    pub fn keep(&self, id: &str, edited: &EditedMap) {
        self.dispatch(MapAction::Put(self.app.edited_map(id, edited)));
    }

    /// Edits one of the user's maps, and tells the user if that fails.
    pub fn change(&self, id: &str, edit: Edit, done: Callback<EditedMap>) {
        let (service, id) = (self.clone(), id.to_owned());
        spawn_local(async move {
            match service.edit(service.app.map_text(&id), edit).await {
                Ok(edited) => {
                    service.keep(&id, &edited);
                    done.emit(edited);
                }
                Err(reason) => service.app.report(Err(format!("The map was not changed: {reason}."))),
            }
        });
    }

    /// Adds a map to the user's, under a title that no other has, and opens it. `done` gets its id.
    pub fn add(&self, title: &str, map: MapText, done: Callback<String>) {
        let (service, title) = (self.clone(), self.app.free_map_title(title));
        spawn_local(async move {
            match service.edit(map, Edit::Rename(title)).await {
                Ok(edited) => {
                    let id = new_id();
                    service.keep(&id, &edited);
                    service.dispatch(MapAction::Open(id.clone()));
                    done.emit(id);
                }
                Err(reason) => service.app.report(Err(format!("The map was not added: {reason}."))),
            }
        });
    }
}

impl AppState {
    pub fn map_text(&self, id: &str) -> MapText {
        self.user_map(id).map_or_else(|| MapText::Bundled(id.to_owned()), |version| MapText::Toml(version.text()))
    }

    /// The map with this id after an edit. While it has errors, its last valid text stays in use.
    pub fn edited_map(&self, id: &str, edited: &EditedMap) -> MapVersion {
        match self.user_map(id).filter(|_| !edited.is_valid) {
            Some(version) => MapVersion { draft: Some(edited.toml.clone()), ..version },
            None => MapVersion::new(id.to_owned(), edited.name.clone(), edited.toml.clone()),
        }
    }
}
