//! What has been seen of one device.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::protocol::{Access, Block, Function};

/// Enough to tell a counter from a float, however long the capture.
const MOST_SAMPLES: usize = 32;
const MOST_IDENTIFICATION_LEN: usize = 2000;

#[derive(Default, Serialize, Deserialize)]
pub struct Survey {
    pub(super) ranges: BTreeMap<Access, Seen>,
    /// The functions that it has carried out.
    pub(super) functions: Vec<Function>,
    /// In lower case.
    pub(super) identification: String,
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Seen {
    pub is_written: bool,
    /// The first contents, each differing from the one before.
    samples: Vec<Vec<u8>>,
}

impl Seen {
    pub fn blocks(&self, access: Access) -> impl Iterator<Item = Block<'_>> {
        self.samples.iter().map(move |bytes| Block { access, bytes })
    }
}

impl Survey {
    /// A range that was asked for, with no contents to show for it.
    pub fn note_request(&mut self, access: Access) {
        self.ranges.entry(access).or_default();
    }

    /// Contents that the device gave, or accepted.
    pub fn note_contents(&mut self, block: Block<'_>, is_written: bool) {
        let seen = self.ranges.entry(block.access).or_default();
        seen.is_written |= is_written;
        if seen.samples.len() < MOST_SAMPLES && seen.samples.last().is_none_or(|last| last != block.bytes) {
            seen.samples.push(block.bytes.to_vec());
        }
    }

    pub fn note_function(&mut self, function: Function) {
        if !self.functions.contains(&function) {
            self.functions.push(function);
        }
    }

    /// What the device says of itself in answer to function 17 or 43.
    pub fn note_identification(&mut self, text: &str) {
        let text = text.to_lowercase();
        if self.identification.len() < MOST_IDENTIFICATION_LEN && !self.identification.contains(&text) {
            self.identification += &text;
            self.identification.push('\n');
        }
    }

    /// Whether there is anything to draft a map from.
    pub fn has_addresses(&self) -> bool {
        !self.ranges.is_empty()
    }

    pub fn is_empty(&self) -> bool {
        !self.has_addresses() && self.identification.is_empty()
    }
}
