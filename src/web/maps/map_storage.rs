//! Saves the user's maps in local storage, and synchronises them between tabs. Each map has its own key, so that one
//! that is too large or damaged does not affect the others.

use std::rc::Rc;

use gloo::events::{EventListener, EventListenerOptions};
use gloo::utils::window;
use serde::{Deserialize, Serialize};
use wasm_bindgen::JsCast;
use web_sys::StorageEvent;
use yew::prelude::*;

use crate::web::state::{Action, App, MapAction, MapVersion, by_id, set_by_id, use_app};
use crate::web::storage::{self, StorageEntry, StorageError};
use crate::web::store::UserMap;
use crate::web::widgets::{Button, Notice, Tone};

const PREFIX: &str = "map.";
const CHANGED_ELSEWHERE: &str =
    "A map that is open here was changed in another tab, and now shows that change. Undo brings back what was here.";
const DELETED_ELSEWHERE: &str =
    "A map that is open here was deleted in another tab. It lasts until this tab closes; edit or export it to keep it.";

/// What is stored for one map.
#[derive(Serialize, Deserialize)]
struct StoredMap {
    title: String,
    toml: Rc<str>,
    draft: Option<Rc<str>>,
}

fn slot(key: &str) -> StorageEntry<'_> {
    StorageEntry { key, version: 1, contents: "some of your maps" }
}

fn load(id: &str) -> Result<Option<MapVersion>, StorageError> {
    let record: Option<StoredMap> = slot(&format!("{PREFIX}{id}")).load()?;
    Ok(record
        .map(|StoredMap { title, toml, draft }| MapVersion { draft, ..MapVersion::new(id.to_owned(), title, toml) }))
}

fn save(MapVersion { map, draft }: MapVersion) -> Result<(), StorageError> {
    slot(&format!("{PREFIX}{}", map.name.id)).save(&StoredMap { title: map.name.title, toml: map.toml, draft })
}

#[derive(Default)]
struct StorageMirror {
    /// The maps as the browser last had them, by id.
    versions: Vec<(String, MapVersion)>,
    /// The user's maps when they were last stored. Only one that has left these counts as deleted.
    last_listed: Rc<Vec<UserMap>>,
}

impl StorageMirror {
    /// Loads the map that is stored under an id: at the start, and when another tab has written it.
    fn fetch(&mut self, id: &str, app: &App, take: fn(MapVersion) -> MapAction) -> Vec<Action> {
        let mine = app.user_map(id);
        let is_in_use_here = mine
            .as_ref()
            .is_some_and(|mine| app.map_editor.open.as_deref() == Some(id) || by_id(&self.versions, id) != Some(mine));
        let warn = |text: &str| Action::Notify(Tone::Warning, text.to_owned());
        match load(id) {
            Ok(Some(theirs)) => {
                let warning = (is_in_use_here && mine.as_ref() != Some(&theirs)).then(|| warn(CHANGED_ELSEWHERE));
                set_by_id(&mut self.versions, id, Some(theirs.clone()));
                std::iter::once(Action::Maps(take(theirs))).chain(warning).collect()
            }
            // It stays counted as stored, so it is written again only if it is changed here.
            Ok(None) if is_in_use_here => vec![warn(DELETED_ELSEWHERE)],
            Ok(None) => vec![Action::Maps(MapAction::Remove(id.to_owned()))],
            Err(error) => vec![Action::Notify(Tone::Error, error.to_string())],
        }
    }

    /// Writes what differs. Returns the titles of the maps that could not be written, with the cause.
    fn store(&mut self, app: &App) -> Vec<(String, StorageError)> {
        let before = std::mem::replace(&mut self.last_listed, app.user_maps.clone());
        for id in before.iter().map(|map| &map.name.id).filter(|id| app.user_map(id).is_none()) {
            slot(&format!("{PREFIX}{id}")).remove();
            set_by_id(&mut self.versions, id, None);
        }
        let mut failures = Vec::new();
        for version in app.user_maps.iter().filter_map(|map| app.user_map(&map.name.id)) {
            if by_id(&self.versions, version.id()) != Some(&version) {
                match save(version.clone()) {
                    Ok(()) => set_by_id(&mut self.versions, version.id(), Some(version.clone())),
                    Err(error) => failures.push((version.map.name.title, error)),
                }
            }
        }
        failures
    }
}

/// Draws nothing, unless a map could not be saved.
#[component]
pub fn MapStorage() -> Html {
    let app = use_app();
    let (stored, latest) = (use_mut_ref(StorageMirror::default), use_mut_ref(|| app.clone()));
    let (failures, attempt) = (use_state_eq(Vec::new), use_state(|| 0_u32));
    latest.replace(app.clone());

    use_effect_with((app.user_maps.clone(), app.map_editor.drafts.clone(), *attempt), {
        let (app, stored, failures) = (app.clone(), stored.clone(), failures.setter());
        move |_| {
            let failed = stored.borrow_mut().store(&app);
            failures.set(failed);
        }
    });
    use_effect_with((), move |()| {
        let fetch = move |key: &str, take: fn(MapVersion) -> MapAction| {
            let Some(id) = key.strip_prefix(PREFIX) else { return };
            let app = latest.borrow().clone();
            // Dispatching may draw at once, so nothing stays borrowed.
            let actions = stored.borrow_mut().fetch(id, &app, take);
            actions.into_iter().for_each(|action| app.dispatch(action));
        };
        storage::keys().iter().for_each(|key| fetch(key, MapAction::Put));
        let listener = EventListener::new(&window(), "storage", move |event| {
            if let Some(key) = storage::key_of(event.unchecked_ref::<StorageEvent>()) {
                fetch(&key, MapAction::Adopt);
            }
        });
        || drop(listener)
    });
    use_effect_with(failures.is_empty(), |all_saved| {
        let options = EventListenerOptions::enable_prevent_default();
        let guard = (!all_saved)
            .then(|| EventListener::new_with_options(&window(), "beforeunload", options, Event::prevent_default));
        || drop(guard)
    });

    let Some((_, cause)) = failures.first() else { return Html::default() };
    let titles: Vec<_> = failures.iter().map(|(title, _)| format!("\"{title}\"")).collect();
    html! {
        <Notice tone={Tone::Error}>
            { format!("{cause} Not saved: {}. Nothing is lost while this tab stays open; export from the Maps tab, or delete maps that you don't need. ", titles.join(", ")) }
            <Button label="Try again" onclick={move |()| attempt.set(attempt.wrapping_add(1))} />
        </Notice>
    }
}
