//! A summary of one device's traffic, from which maps are drafted and suggested.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::protocol::{AddressRange, DataBlock, Function};

/// The most samples that are kept of one range. They are enough to tell a counter from a float.
const MAX_SAMPLES: usize = 32;
const MAX_IDENTIFICATION_LEN: usize = 2000;

/// The ranges that one device was asked for, with samples of their contents, and what the device says about itself.
#[derive(Default, Serialize, Deserialize)]
pub struct DeviceSurvey {
    pub(super) ranges: BTreeMap<AddressRange, RangeSamples>,
    /// The functions that the device has carried out.
    pub(super) functions: Vec<Function>,
    /// The device's identification texts, in lower case.
    pub(super) identification: String,
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct RangeSamples {
    pub is_written: bool,
    /// The first contents that were seen. Each sample differs from the one before.
    samples: Vec<Vec<u8>>,
}

impl RangeSamples {
    pub fn blocks(&self, access: AddressRange) -> impl Iterator<Item = DataBlock<'_>> {
        self.samples.iter().map(move |bytes| DataBlock { access, bytes })
    }
}

impl DeviceSurvey {
    /// Records a range that was requested, but whose contents were not seen.
    pub fn note_request(&mut self, access: AddressRange) {
        self.ranges.entry(access).or_default();
    }

    /// Records contents that the device returned, or accepted in a write.
    pub fn note_contents(&mut self, block: DataBlock<'_>, is_written: bool) {
        let seen = self.ranges.entry(block.access).or_default();
        seen.is_written |= is_written;
        if seen.samples.len() < MAX_SAMPLES && seen.samples.last().is_none_or(|last| last != block.bytes) {
            seen.samples.push(block.bytes.to_vec());
        }
    }

    pub fn note_function(&mut self, function: Function) {
        if !self.functions.contains(&function) {
            self.functions.push(function);
        }
    }

    /// Records a text from the device's reply to function 17 or 43.
    pub fn note_identification(&mut self, text: &str) {
        let text = text.to_lowercase();
        if self.identification.len() < MAX_IDENTIFICATION_LEN && !self.identification.contains(&text) {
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
