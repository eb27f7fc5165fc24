//! Groups findings by kind and device, and ranks the groups.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use super::FindingGroup;
use crate::analysis::{Analysis, Filter};
use crate::capture::{Buses, DeviceId, Entry};
use crate::findings::{Code, RawFinding};
use crate::protocol::ExceptionCode;
use crate::sort;

/// If more devices than this have the same kind of finding, they form one group, like the silent units of a scan.
const MAX_SEPARATE_DEVICES: usize = 16;

/// A finding's code, with the exception's number if it is an exception.
type FindingKind = (Code, Option<ExceptionCode>);

#[derive(Default)]
pub(super) struct FindingGrouper(FxHashMap<(FindingKind, Option<DeviceId>), GroupCounters>);

#[derive(Clone, Copy)]
struct GroupCounters {
    kind: FindingKind,
    device: Option<DeviceId>,
    devices: usize,
    count: usize,
    first_row: usize,
    last_row: usize,
    example_row: usize,
    example: RawFinding,
}

impl FindingGrouper {
    pub fn add(&mut self, row: Entry<'_>, finding: RawFinding) {
        let kind = (finding.code(), row.exception().filter(|_| finding.code() == Code::Exception));
        let device = row.device_id();
        let index = row.index();
        let one = GroupCounters {
            kind,
            device,
            devices: device.is_some().into(),
            count: 1,
            first_row: index,
            last_row: index,
            example_row: index,
            example: finding,
        };
        self.0.entry((kind, device)).and_modify(|counters| *counters = counters.join(one)).or_insert(one);
    }

    /// Returns the first `limit` groups, and the number of those that are left out.
    pub fn list(&self, analysis: &Analysis, limit: usize) -> (Vec<FindingGroup>, usize) {
        let mut per_device: Vec<GroupCounters> = self.0.values().copied().collect();
        sort::by_key(&mut per_device, |counters| counters.kind);
        let mut ranked = Vec::new();
        for same_kind in per_device.chunk_by(|a, b| a.kind == b.kind) {
            if same_kind.len() > MAX_SEPARATE_DEVICES {
                let devices = same_kind.iter().map(|counters| counters.devices).sum();
                let all = same_kind.iter().copied().reduce(GroupCounters::join);
                ranked.extend(all.map(|all| GroupCounters { device: None, devices, ..all }));
            } else {
                ranked.extend(same_kind);
            }
        }
        sort::by_key(&mut ranked, |counters| counters.rank(analysis.capture().buses()));
        let groups = ranked.iter().take(limit).filter_map(|counters| counters.describe(analysis));
        (groups.collect(), ranked.len().saturating_sub(limit))
    }
}

impl FindingGroup {
    /// Returns the filter that selects the group's rows.
    pub fn filter(&self) -> Filter {
        Filter { code: Some(self.code), exception: self.exception, device: self.device.clone(), ..Filter::default() }
    }
}

impl GroupCounters {
    /// Adds the counts. The example is the earliest of the most severe findings.
    fn join(self, other: Self) -> Self {
        let weight = |counters: &Self| (counters.example.severity(), Reverse(counters.example_row));
        Self {
            count: self.count + other.count,
            first_row: self.first_row.min(other.first_row),
            last_row: self.last_row.max(other.last_row),
            ..if weight(&self) >= weight(&other) { self } else { other }
        }
    }

    /// Problems come before notes, and the frequent before the rare: ten thousand timeouts matter more
    /// than one bad checksum, although that is an error and they are warnings.
    fn rank(&self, buses: &Buses) -> impl Ord + use<> {
        let severity = self.example.severity();
        (
            !severity.is_problem(),
            Reverse(self.count.ilog10()),
            Reverse(severity),
            Reverse(self.count),
            self.kind,
            self.device.map(|id| buses.device(id)),
        )
    }

    fn describe(&self, analysis: &Analysis) -> Option<FindingGroup> {
        let explanation = analysis.checker().explain(analysis.capture().entry(self.example_row)?, self.example);
        Some(FindingGroup {
            code: self.kind.0,
            exception: self.kind.1,
            severity: explanation.severity,
            device: self.device.map(|id| analysis.capture().buses().device(id)),
            devices: self.devices,
            count: self.count,
            first_row: self.first_row,
            last_row: self.last_row,
            example_row: self.example_row,
            message: explanation.message,
            correction: explanation.correction.map(|correction| correction.to_string()),
        })
    }
}
