//! The user's note on a frame.

use serde::{Deserialize, Serialize};

use crate::time::Timestamp;

/// A note keeps a copy of its frame's bytes, so that it never appears on another frame after the input was edited.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FrameNote {
    pub anchor: NoteAnchor,
    pub bytes: Vec<u8>,
    pub text: String,
}

/// Says which frame a note belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum NoteAnchor {
    Row(usize),
    /// For live traffic, whose rows have other numbers after a reload.
    Time(Timestamp),
}
