//! The user's notes on frames.

use std::collections::BTreeMap;

use super::Analysis;
use crate::capture::{Entry, FrameNote, NoteAnchor};

pub(super) type Notes = BTreeMap<NoteAnchor, FrameNote>;

impl Analysis {
    pub fn notes(&self) -> impl Iterator<Item = &FrameNote> {
        self.notes.values()
    }

    pub fn set_notes<'a>(&mut self, notes: impl IntoIterator<Item = &'a FrameNote>) {
        self.notes.clear();
        for note in notes {
            self.notes.insert(note.anchor, note.clone());
        }
    }

    /// Returns the row's note, if the row still has the bytes that the note was written for.
    pub fn note(&self, entry: Entry<'_>) -> Option<&str> {
        let by_time = || self.notes.get(&NoteAnchor::Time(entry.time()?));
        let note = self.notes.get(&NoteAnchor::Row(entry.index())).or_else(by_time)?;
        (note.bytes == entry.adu().bytes).then_some(&note.text)
    }
}
