//! How the shared state takes in kept work, saved captures and notes.

use std::rc::Rc;

use web_sys::File;

use super::{AppState, MapAction, MapVersion, Tab, UserInput, new_id};
use crate::capture::FrameNote;
use crate::saved::{Annotations, MapUse};
use crate::web::store::persistence::Work;
use crate::web::store::{MapChoice, MapSetting, PerSource, Source};

/// A larger file is not copied into the browser's storage.
const MAX_STORED_FILE_LEN: f64 = 32.0 * 1024.0 * 1024.0;

pub enum WorkAction {
    /// Brings back what the browser kept. What the user has put in meanwhile comes first.
    Restore(UserInput, Work),
    /// Opens a file that has been checked, with its annotations if it is a saved capture.
    Open(File, Option<Annotations>),
    /// A file that was offered has been refused.
    Refuse,
    /// An empty text removes the note.
    SetNote(Source, FrameNote),
    /// Forgets the live traffic's notes.
    ClearLive,
}

impl AppState {
    pub fn stored_file(&self) -> Option<File> {
        self.input.file.clone().filter(|file| file.size() <= MAX_STORED_FILE_LEN)
    }

    pub fn work(&self) -> Work {
        // If the file is too large to store, the pasted text comes back after a reload. The file's overrides do not fit it.
        let is_kept = self.stored_file() == self.input.file;
        Work {
            framing: self.input.framing,
            overrides: if is_kept { self.views[Source::Input].overrides.clone() } else { Rc::default() },
            maps: PerSource::from_fn(|source| self.views[source].maps.clone()),
            notes: self.notes.clone(),
        }
    }

    pub fn apply_to_work(&mut self, action: WorkAction) {
        match action {
            WorkAction::Restore(input, work) => self.restore(input, work),
            WorkAction::Open(file, annotations) => {
                self.offered_file.take_if(|offered| *offered == file);
                self.set_input(UserInput { file: Some(file), ..self.input.clone() });
                if let Some(annotations) = annotations {
                    self.annotate(annotations);
                }
            }
            WorkAction::Refuse => self.offered_file = None,
            WorkAction::SetNote(source, note) => {
                let notes = Rc::make_mut(&mut self.notes[source]);
                notes.retain(|other| other.anchor != note.anchor);
                notes.extend(Some(note).filter(|note| !note.text.is_empty()));
            }
            WorkAction::ClearLive => self.notes[Source::Live] = Rc::default(),
        }
    }

    fn restore(&mut self, input: UserInput, work: Work) {
        let takes_input = self.input.is_empty() && self.offered_file.is_none();
        for source in Source::ALL.into_iter().filter(|source| takes_input || *source == Source::Live) {
            self.notes[source] = work.notes[source].clone();
            if *self.views[source].maps == MapChoice::default() {
                self.views[source].maps = work.maps[source].clone();
            }
        }
        if takes_input && !input.is_empty() {
            self.input = UserInput { framing: work.framing, ..input };
            self.views[Source::Input].overrides = work.overrides;
        }
    }

    fn annotate(&mut self, Annotations { maps, overrides, notes }: Annotations) {
        let mut choice = MapChoice::default();
        for map in maps {
            let (scope, id) = (map.scope.clone(), self.id_of(&map));
            let settings = map.settings.into_iter();
            choice.settings.extend(settings.map(|(name, value)| MapSetting {
                scope: scope.clone(),
                map: id.clone(),
                id: name,
                value,
            }));
            choice = choice.with(scope, id);
        }
        let view = &mut self.views[Source::Input];
        view.maps = Rc::new(choice);
        Rc::make_mut(&mut view.overrides).extend(overrides);
        self.notes[Source::Input] = Rc::new(notes);
        self.tab = Tab::Analyze;
    }

    /// A capture's own map joins the user's, unless it is among them. It never replaces one.
    fn id_of(&mut self, map: &MapUse) -> String {
        let Some(toml) = &map.toml else { return map.name.clone() };
        if let Some(known) = self.user_maps.iter().find(|known| known.toml == *toml) {
            return known.name.id.clone();
        }
        let id = new_id();
        self.apply_to_maps(MapAction::Put(MapVersion::new(id.clone(), self.free_map_title(&map.name), toml.clone())));
        id
    }
}
