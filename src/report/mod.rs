//! The overview of a capture: findings by cause and device, each device's traffic, a timeline, the
//! latest values and the writes.
//!
//! A [`Survey`] is one pass over the rows that only counts and remembers row numbers. Words are made
//! afterwards, for as many entries as an [`Overview`] is to list.

mod devices;
mod document;
mod groups;
mod history;
mod overview;
mod phrases;
#[cfg(test)]
mod tests;
mod timeline;
mod values;
mod writes;

use std::ops::Range;

use serde::{Deserialize, Serialize};

use self::devices::Devices;
pub use self::document::Style;
use self::groups::Groups;
pub use self::history::{History, Subject};
pub use self::overview::{DeviceReport, Group, Latest, Overview, Slot, Timeline, Write, WriteOutcome};
use self::overview::{Omitted, Totals, VERSION};
pub use self::phrases::{duration, timestamp};
use self::timeline::Slots;
use self::values::Images;
use crate::analysis::Analysis;
use crate::capture::Entry;
use crate::findings::{Code, Finding};
use crate::framing::Kind;
use crate::protocol::Direction;

const ROWS_PER_STEP: usize = 8192;

/// How much an overview lists.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Selection {
    /// The most entries in each list.
    pub limit: usize,
    /// Lists only values whose name has this text, or whose address is this number or in this range.
    pub search: String,
}

impl Selection {
    pub fn up_to(limit: usize) -> Self {
        Self { limit, search: String::new() }
    }
}

/// Covers the rows that the analysis had when it was begun, and refers to them by number.
pub struct Survey {
    /// The rows still to be looked at.
    pending: Range<usize>,
    totals: Totals,
    groups: Groups,
    devices: Devices,
    slots: Slots,
    images: Images,
    writes: Vec<usize>,
}

impl Survey {
    pub fn begin(analysis: &Analysis) -> Self {
        Self {
            pending: analysis.capture().indices(),
            totals: Totals::default(),
            groups: Groups::default(),
            devices: Devices::default(),
            slots: Slots::over(analysis.capture()),
            images: Images::default(),
            writes: Vec::new(),
        }
    }

    /// Looks at a few milliseconds' worth of rows, and says how many. None are left when that is 0.
    pub fn advance(&mut self, analysis: &Analysis) -> usize {
        let step = self.pending.start..self.pending.end.min(self.pending.start + ROWS_PER_STEP);
        self.take(analysis, step.clone(), &Self::check(analysis, step.clone()));
        step.len()
    }

    /// The findings of some rows, by row. This is most of the work, and needs no survey.
    pub fn check(analysis: &Analysis, rows: Range<usize>) -> Vec<(usize, Finding)> {
        let mut found = Vec::new();
        for row in rows.filter_map(|index| analysis.capture().entry(index)) {
            analysis.checker().check(row, &mut |finding| found.push((row.index(), finding)));
        }
        found
    }

    /// Counts the next rows, with what [`Self::check`] found in them.
    pub fn take(&mut self, analysis: &Analysis, rows: Range<usize>, mut found: &[(usize, Finding)]) {
        self.pending.start = rows.end;
        for row in rows.filter_map(|index| analysis.capture().entry(index)) {
            let own;
            (own, found) = found.split_at(found.iter().take_while(|(index, _)| *index == row.index()).count());
            self.add(analysis, row, own);
        }
    }

    /// The share of the rows that has been looked at.
    pub fn progress(&self) -> f32 {
        self.totals.rows as f32 / (self.totals.rows + self.pending.len()).max(1) as f32
    }

    fn add(&mut self, analysis: &Analysis, row: Entry<'_>, findings: &[(usize, Finding)]) {
        let (mut is_problem, mut is_unanswered) = (false, false);
        for &(_, finding) in findings {
            let is_grave = finding.severity().is_problem();
            is_problem |= is_grave;
            is_unanswered |= is_grave && finding.code() == Code::NoReply;
            self.groups.add(row, finding);
        }
        self.totals.rows += 1;
        self.totals.problems += usize::from(is_problem);
        self.slots.add(row, is_problem);
        match row.direction().filter(|_| row.kind() != Kind::Echo) {
            Some(Direction::Request) => {
                self.totals.requests += 1;
                self.devices.add_request(row, is_unanswered);
                self.writes.extend(writes::is_write(row).then_some(row.index()));
            }
            Some(Direction::Response) => {
                self.totals.replies += 1;
                self.devices.add_reply(row);
                self.images.add_reply(analysis, row);
            }
            None => {}
        }
    }

    pub fn overview(&self, analysis: &Analysis, selection: &Selection) -> Overview {
        let (capture, limit) = (analysis.capture(), selection.limit);
        let (findings, more_findings) = self.groups.list(analysis, limit);
        let (devices, more_devices) = self.devices.list(analysis, limit);
        let (values, more_values) = self.images.list(analysis, selection);
        let written = self.writes.iter().take(limit).filter_map(|index| capture.entry(*index));
        let span = self.slots.span();
        Overview {
            version: VERSION,
            clock: capture.clock(),
            start: span.map(|(start, _)| start.seconds()),
            end: span.map(|(_, end)| end.seconds()),
            totals: self.totals,
            findings,
            devices,
            timeline: self.slots.timeline(),
            values,
            writes: written.filter_map(|row| writes::describe(analysis, row)).collect(),
            omitted: Omitted {
                findings: more_findings,
                devices: more_devices,
                values: more_values,
                writes: self.writes.len().saturating_sub(limit),
            },
        }
    }
}
