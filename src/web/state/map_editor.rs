//! The state of the user's work on maps: which is open, text that has errors, and undo.

use std::rc::Rc;

use super::{AppState, Tab};
use crate::map::MapScope;
use crate::web::store::{MapName, Source, UserMap};

const MAX_UNDO_STEPS: usize = 200;
/// Each step keeps a whole text, so large maps keep fewer.
const MAX_UNDO_BYTES: usize = 64 << 20;
/// Typing with pauses shorter than this is one step.
const TYPING_PAUSE_MS: f64 = 1000.0;

/// The editor's part of the application state. Only [`AppState::apply_to_maps`] changes it. It holds text, never a
/// parsed map: the maps worker does all parsing, and a text is used only after the worker has found it valid.
#[derive(Clone, Default, PartialEq)]
pub struct MapEditorState {
    /// The id of the map that the tab shows.
    pub open: Option<String>,
    /// By id: typed text that is not yet known to be a valid map. The last valid text stays in use.
    pub drafts: Rc<Vec<(String, Rc<str>)>>,
    histories: Rc<Vec<(String, UndoHistory)>>,
    /// The last draft that came from another tab.
    adopted: Option<Rc<str>>,
    last_typed_ms: f64,
}

/// One state of a user's map: its last valid text, and any newer text that is not known to be valid.
#[derive(Clone, PartialEq)]
pub struct MapVersion {
    pub map: UserMap,
    pub draft: Option<Rc<str>>,
}

#[derive(Clone, Default, PartialEq)]
struct UndoHistory {
    undo: Vec<MapVersion>,
    redo: Vec<MapVersion>,
}

pub enum MapAction {
    /// Chooses the map that the Maps tab shows.
    Show(String),
    /// Shows a map, and goes to the Maps tab.
    Open(String),
    /// Adds a map or replaces it, as a step that can be undone.
    Put(MapVersion),
    /// As `Put`, for what another tab has stored.
    Adopt(MapVersion),
    /// The user has typed in a map's text, at this time.
    Type {
        id: String,
        text: Rc<str>,
        at_ms: f64,
    },
    /// This text has turned out valid. If it is still what the user has typed, it becomes the map.
    Accept(UserMap),
    Remove(String),
    Undo(String),
    Redo(String),
    /// Chooses a map for some of a source's devices.
    Use {
        id: String,
        source: Source,
        scope: MapScope,
    },
    /// Whatever uses the first map uses the second instead.
    Replace {
        old: String,
        new: String,
    },
}

impl MapVersion {
    pub fn new(id: String, title: String, toml: Rc<str>) -> Self {
        let title = if title.is_empty() { "Unnamed map".into() } else { title };
        Self { map: UserMap { name: MapName { id, title }, toml }, draft: None }
    }

    pub fn id(&self) -> &str {
        &self.map.name.id
    }

    /// What the editor shows.
    pub fn text(&self) -> Rc<str> {
        self.draft.clone().unwrap_or_else(|| self.map.toml.clone())
    }
}

/// An id for a new map. It is random, so that two tabs never choose the same.
pub fn new_id() -> String {
    format!("my-{:012x}", (js_sys::Math::random() * 2_f64.powi(48)) as u64)
}

impl MapEditorState {
    pub fn can_undo(&self, id: &str) -> bool {
        by_id(&self.histories, id).is_some_and(|history| !history.undo.is_empty())
    }

    pub fn can_redo(&self, id: &str) -> bool {
        by_id(&self.histories, id).is_some_and(|history| !history.redo.is_empty())
    }

    /// A draft that came from another tab is for that tab to accept: it may have typed on since.
    pub fn is_typed_here(&self, id: &str, text: &Rc<str>) -> bool {
        by_id(&self.drafts, id) == Some(text) && self.adopted.as_ref() != Some(text)
    }

    fn change_history<T>(&mut self, id: &str, change: impl FnOnce(&mut UndoHistory) -> T) -> T {
        let mut history = by_id(&self.histories, id).cloned().unwrap_or_default();
        let result = change(&mut history);
        set_by_id(Rc::make_mut(&mut self.histories), id, Some(history));
        result
    }
}

/// A user has few maps, and a list adds far less to the download than a `BTreeMap`.
pub fn by_id<'a, T>(list: &'a [(String, T)], id: &str) -> Option<&'a T> {
    list.iter().find(|(other, _)| other == id).map(|(_, value)| value)
}

pub fn set_by_id<T>(list: &mut Vec<(String, T)>, id: &str, value: Option<T>) {
    list.retain(|(other, _)| other != id);
    list.extend(value.map(|value| (id.to_owned(), value)));
}

impl AppState {
    /// `None` for a bundled map.
    pub fn user_map(&self, id: &str) -> Option<MapVersion> {
        let map = self.user_maps.iter().find(|map| map.name.id == id)?.clone();
        Some(MapVersion { map, draft: by_id(&self.map_editor.drafts, id).cloned() })
    }

    pub fn map_title(&self, id: &str) -> Option<&str> {
        self.map_names().find(|name| name.id == id).map(|name| name.title.as_str())
    }

    /// `wanted`, with a number after it if a map already has that title.
    pub fn free_map_title(&self, wanted: &str) -> String {
        let numbered = (2..).map(|number: u32| format!("{wanted} {number}"));
        let mut titles = std::iter::once(wanted.to_owned()).chain(numbered);
        titles.find(|title| self.map_names().all(|name| name.title != *title)).unwrap_or_default()
    }

    pub fn apply_to_maps(&mut self, action: MapAction) {
        match action {
            MapAction::Show(id) => self.map_editor.open = Some(id),
            MapAction::Open(id) => {
                self.tab = Tab::Maps;
                self.map_editor.open = Some(id);
            }
            MapAction::Put(version) => self.step_to(version),
            MapAction::Adopt(version) => {
                self.map_editor.adopted.clone_from(&version.draft);
                self.step_to(version);
            }
            MapAction::Type { id, text, at_ms } => self.take_typing(&id, text, at_ms),
            MapAction::Accept(map) if self.map_editor.is_typed_here(&map.name.id, &map.toml) => {
                self.set_version(MapVersion { map, draft: None });
            }
            MapAction::Accept(_) => {}
            MapAction::Remove(id) => self.remove_map(&id),
            MapAction::Undo(id) => self.undo_or_redo(&id, |history| (&mut history.undo, &mut history.redo)),
            MapAction::Redo(id) => self.undo_or_redo(&id, |history| (&mut history.redo, &mut history.undo)),
            MapAction::Use { id, source, scope } => {
                self.views[source].maps = Rc::new(self.views[source].maps.with(scope, id));
            }
            MapAction::Replace { old, new } => self.replace_in_use(&old, Some(&new)),
        }
    }

    fn step_to(&mut self, version: MapVersion) {
        if let Some(before) = self.user_map(version.id()).filter(|before| *before != version) {
            let steps = MAX_UNDO_STEPS.min(MAX_UNDO_BYTES / before.text().len().max(1)).max(1);
            self.map_editor.change_history(version.id(), |UndoHistory { undo, redo }| {
                undo.push(before);
                undo.drain(..undo.len().saturating_sub(steps));
                redo.clear();
            });
        }
        self.map_editor.last_typed_ms = 0.0;
        self.set_version(version);
    }

    fn take_typing(&mut self, id: &str, text: Rc<str>, at_ms: f64) {
        let Some(before) = self.user_map(id) else { return };
        let version = MapVersion { draft: Some(text), ..before };
        if at_ms - self.map_editor.last_typed_ms < TYPING_PAUSE_MS && self.map_editor.can_undo(id) {
            self.set_version(version);
        } else {
            self.step_to(version);
        }
        self.map_editor.last_typed_ms = at_ms;
    }

    fn undo_or_redo(
        &mut self,
        id: &str,
        direction: fn(&mut UndoHistory) -> (&mut Vec<MapVersion>, &mut Vec<MapVersion>),
    ) {
        let present = self.user_map(id);
        let step = |history: &mut UndoHistory| {
            let (from, to) = direction(history);
            from.pop().inspect(|_| to.extend(present))
        };
        let Some(version) = self.map_editor.change_history(id, step) else { return };
        self.map_editor.last_typed_ms = 0.0;
        self.set_version(version);
    }

    fn set_version(&mut self, MapVersion { map, draft }: MapVersion) {
        set_by_id(Rc::make_mut(&mut self.map_editor.drafts), &map.name.id, draft);
        if !self.user_maps.contains(&map) {
            let maps = Rc::make_mut(&mut self.user_maps);
            maps.retain(|other| other.name.id != map.name.id);
            maps.insert(maps.partition_point(|other| other.name.title <= map.name.title), map);
        }
    }

    fn remove_map(&mut self, id: &str) {
        Rc::make_mut(&mut self.user_maps).retain(|map| map.name.id != id);
        set_by_id(Rc::make_mut(&mut self.map_editor.drafts), id, None);
        set_by_id(Rc::make_mut(&mut self.map_editor.histories), id, None);
        self.map_editor.open.take_if(|open| open == id);
        self.replace_in_use(id, None);
    }

    fn replace_in_use(&mut self, old: &str, new: Option<&str>) {
        for source in Source::ALL {
            Rc::make_mut(&mut self.views[source].maps).replace_map(old, new);
        }
    }
}
