//! The overview of a capture: findings by kind and device, each device's traffic, a timeline, the latest values and the
//! writes.
//!
//! An [`OverviewBuilder`] makes one pass over the rows, in which it only counts and remembers row numbers. Texts are
//! made afterwards, and only for the entries that the [`Overview`] lists.

mod devices;
mod document;
mod groups;
mod history;
mod overview;

#[cfg(test)]
mod tests;
mod timeline;
mod values;
mod wording;
mod writes;

use std::ops::Range;

use serde::{Deserialize, Serialize};

use self::devices::DeviceStatistics;
pub use self::document::DocumentStyle;
use self::groups::FindingGrouper;
pub use self::history::{HistoryTarget, ValueHistory};
pub use self::overview::{
    DeviceReport, FindingGroup, LatestValue, ObservedWrite, ObservedWriteResult, Overview, Timeline, TimelineSlot,
};
use self::overview::{Omitted, Totals, VERSION};
use self::timeline::TimelineBuilder;
use self::values::LatestRowIndex;
pub use self::wording::{duration, timestamp};
use crate::analysis::Analysis;
use crate::capture::Entry;
use crate::findings::{Code, RawFinding};
use crate::framing::Kind;
use crate::protocol::Direction;

/// A step takes a few milliseconds, so that the page's worker can answer other messages between steps.
const ROWS_PER_STEP: usize = 8192;

/// How much an overview lists.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct OverviewSelection {
    /// The most entries in each list.
    pub limit: usize,
    /// Lists only values whose name has this text, or whose address is this number or in this range.
    pub search: String,
}

impl OverviewSelection {
    pub fn up_to(limit: usize) -> Self {
        Self { limit, search: String::new() }
    }
}

/// Collects the statistics from which overviews are made.
///
/// Create it with [`begin`](Self::begin), and call [`advance`](Self::advance) until that returns 0. To use several
/// threads instead, run [`check_rows`](Self::check_rows) on them, and pass the results to [`add_rows`](Self::add_rows)
/// in order. [`overview`](Self::overview) can then be called any number of times.
///
/// It covers the rows that the analysis had at the beginning, and refers to them by number. So every call must get the
/// same analysis, with the same maps.
pub struct OverviewBuilder {
    /// The rows that have not been added yet.
    pending: Range<usize>,
    totals: Totals,
    groups: FindingGrouper,
    devices: DeviceStatistics,
    timeline: TimelineBuilder,
    latest_rows: LatestRowIndex,
    writes: Vec<usize>,
}

impl OverviewBuilder {
    pub fn begin(analysis: &Analysis) -> Self {
        Self {
            pending: analysis.capture().indices(),
            totals: Totals::default(),
            groups: FindingGrouper::default(),
            devices: DeviceStatistics::default(),
            timeline: TimelineBuilder::over(analysis.capture()),
            latest_rows: LatestRowIndex::default(),
            writes: Vec::new(),
        }
    }

    /// Checks and adds the next rows, and returns their number. It returns 0 when none are left.
    pub fn advance(&mut self, analysis: &Analysis) -> usize {
        let step = self.pending.start..self.pending.end.min(self.pending.start + ROWS_PER_STEP);
        self.add_rows(analysis, step.clone(), &Self::check_rows(analysis, step.clone()));
        step.len()
    }

    /// Returns the findings of some rows, each with its row's number. This is most of the work, and needs no builder.
    pub fn check_rows(analysis: &Analysis, rows: Range<usize>) -> Vec<(usize, RawFinding)> {
        let mut found = Vec::new();
        for row in rows.filter_map(|index| analysis.capture().entry(index)) {
            analysis.checker().check(row, &mut |finding| found.push((row.index(), finding)));
        }
        found
    }

    /// Adds the next rows, with what [`Self::check_rows`] found in them.
    pub fn add_rows(&mut self, analysis: &Analysis, rows: Range<usize>, mut found: &[(usize, RawFinding)]) {
        self.pending.start = rows.end;
        for row in rows.filter_map(|index| analysis.capture().entry(index)) {
            let own_count = found.iter().take_while(|(index, _)| *index == row.index()).count();
            let (own, later) = found.split_at(own_count);
            self.add(analysis, row, own);
            found = later;
        }
    }

    /// Returns the share of the rows that have been added, from 0 to 1.
    pub fn progress(&self) -> f32 {
        self.totals.rows as f32 / (self.totals.rows + self.pending.len()).max(1) as f32
    }

    fn add(&mut self, analysis: &Analysis, row: Entry<'_>, findings: &[(usize, RawFinding)]) {
        let mut is_problem = false;
        let mut is_unanswered = false;
        for &(_, finding) in findings {
            let is_above_note = finding.severity().is_problem();
            is_problem |= is_above_note;
            is_unanswered |= is_above_note && finding.code() == Code::NoReply;
            self.groups.add(row, finding);
        }
        self.totals.rows += 1;
        self.totals.problems += usize::from(is_problem);
        self.timeline.add(row, is_problem);
        match row.direction().filter(|_| row.kind() != Kind::Echo) {
            Some(Direction::Request) => {
                self.totals.requests += 1;
                self.devices.add_request(row, is_unanswered);
                if writes::is_write(row) {
                    self.writes.push(row.index());
                }
            }
            Some(Direction::Response) => {
                self.totals.replies += 1;
                self.devices.add_reply(row);
                self.latest_rows.add_reply(analysis, row);
            }
            None => {}
        }
    }

    pub fn overview(&self, analysis: &Analysis, selection: &OverviewSelection) -> Overview {
        let capture = analysis.capture();
        let limit = selection.limit;
        let (findings, more_findings) = self.groups.list(analysis, limit);
        let (devices, more_devices) = self.devices.list(analysis, limit);
        let (values, more_values) = self.latest_rows.list(analysis, selection);
        let written = self.writes.iter().take(limit).filter_map(|index| capture.entry(*index));
        let span = self.timeline.span();
        Overview {
            version: VERSION,
            clock: capture.clock(),
            start: span.map(|(start, _)| start.seconds()),
            end: span.map(|(_, end)| end.seconds()),
            totals: self.totals,
            findings,
            devices,
            timeline: self.timeline.build(),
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
