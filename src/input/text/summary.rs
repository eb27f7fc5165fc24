//! What the log reader tells about a text, besides its traffic.

use serde::{Deserialize, Serialize};

use super::rules::Rule;
use crate::chunk::InputPlace;

/// Enough to page through. The limit is needed because the summary is sent to the page in one message.
const MAX_RANGES: usize = 10_000;
pub(super) const MAX_REMARKS: usize = 5;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct TextSummary {
    /// The name of the character encoding.
    pub encoding: String,
    /// How the log was read, such as "decimal bytes, newest line first". Empty if it held no bytes.
    pub layout: String,
    pub lines: u32,
    /// The number of lines that were not used, without the blank ones.
    pub unused_lines: u32,
    /// Those lines in order, up to 10,000 ranges of them.
    pub unused: Vec<UnusedLines>,
    /// Sentences about lines that look like traffic but could not be read, or not with certainty.
    pub remarks: Vec<String>,
}

/// Lines that the same rule left. There may be blank lines among them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct UnusedLines {
    pub place: InputPlace,
    pub rule: Rule,
}

impl TextSummary {
    /// Returns the number of a line, from its index among the lines that are not yet counted.
    pub(super) fn number_of(&self, index: usize) -> u32 {
        self.lines.saturating_add(index as u32 + 1)
    }

    pub(super) fn add_remark(&mut self, line: u32, fault: &str) {
        if self.remarks.len() < MAX_REMARKS {
            self.remarks.push(format!("Line {line}: {fault}."));
        }
    }

    /// `adjoins` says that no line was used since the previous unused one.
    pub(super) fn add_unused(&mut self, line: u32, rule: Rule, adjoins: bool) {
        self.unused_lines = self.unused_lines.saturating_add(1);
        if self.unused.len() == MAX_RANGES {
            return;
        }
        match self.unused.last_mut().filter(|last| adjoins && last.rule == rule) {
            Some(last) => last.place.last = line,
            None => self.unused.push(UnusedLines { place: InputPlace::at(line), rule }),
        }
    }
}
