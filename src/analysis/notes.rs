//! The user's notes on frames.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Analysis;
use crate::capture::Entry;
use crate::time::Timestamp;

/// A note keeps its frame's bytes, so that it never shows on another frame after the input was edited.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Note {
    pub anchor: Anchor,
    pub bytes: Vec<u8>,
    pub text: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Anchor {
    Row(usize),
    /// For live traffic, whose rows have other numbers after a reload.
    Time(Timestamp),
}

pub(super) type Notes = BTreeMap<Anchor, Note>;

impl Analysis {
    pub fn notes(&self) -> impl Iterator<Item = &Note> {
        self.notes.values()
    }

    pub fn set_notes<'a>(&mut self, notes: impl IntoIterator<Item = &'a Note>) {
        self.notes.clear();
        notes.into_iter().for_each(|note| _ = self.notes.insert(note.anchor, note.clone()));
    }

    pub fn note(&self, entry: Entry<'_>) -> Option<&str> {
        let by_time = || self.notes.get(&Anchor::Time(entry.time()?));
        let note = self.notes.get(&Anchor::Row(entry.index())).or_else(by_time)?;
        (note.bytes == entry.adu().bytes).then_some(&note.text)
    }
}
