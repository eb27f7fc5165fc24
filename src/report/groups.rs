//! Findings gathered by cause and device, and ranked.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use super::Group;
use crate::analysis::{Analysis, Filter};
use crate::capture::{Buses, DeviceId, Entry};
use crate::findings::{Code, Finding};
use crate::protocol::ExceptionCode;
use crate::sort;

/// A cause that more devices than this share becomes one group, as the silence that a scan meets does.
const MOST_DEVICES_APART: usize = 16;

type Cause = (Code, Option<ExceptionCode>);

#[derive(Default)]
pub(super) struct Groups(FxHashMap<(Cause, Option<DeviceId>), Tally>);

#[derive(Clone, Copy)]
struct Tally {
    cause: Cause,
    device: Option<DeviceId>,
    devices: usize,
    count: usize,
    first_row: usize,
    last_row: usize,
    example_row: usize,
    example: Finding,
}

impl Groups {
    pub fn add(&mut self, row: Entry<'_>, finding: Finding) {
        let cause = (finding.code(), row.exception().filter(|_| finding.code() == Code::Exception));
        let (device, index) = (row.device_id(), row.index());
        let one = Tally {
            cause,
            device,
            devices: device.is_some().into(),
            count: 1,
            first_row: index,
            last_row: index,
            example_row: index,
            example: finding,
        };
        self.0.entry((cause, device)).and_modify(|tally| *tally = tally.join(one)).or_insert(one);
    }

    /// The first groups, and how many more there are.
    pub fn list(&self, analysis: &Analysis, limit: usize) -> (Vec<Group>, usize) {
        let mut apart: Vec<Tally> = self.0.values().copied().collect();
        sort::by_key(&mut apart, |tally| tally.cause);
        let mut tallies = Vec::new();
        for alike in apart.chunk_by(|a, b| a.cause == b.cause) {
            if alike.len() > MOST_DEVICES_APART {
                let devices = alike.iter().map(|tally| tally.devices).sum();
                let all = alike.iter().copied().reduce(Tally::join);
                tallies.extend(all.map(|all| Tally { device: None, devices, ..all }));
            } else {
                tallies.extend(alike);
            }
        }
        sort::by_key(&mut tallies, |tally| tally.rank(analysis.capture().buses()));
        let groups = tallies.iter().take(limit).filter_map(|tally| tally.describe(analysis));
        (groups.collect(), tallies.len().saturating_sub(limit))
    }
}

impl Group {
    /// Lets through the rows that the group stands for.
    pub fn filter(&self) -> Filter {
        Filter { code: Some(self.code), exception: self.exception, device: self.device.clone(), ..Filter::default() }
    }
}

impl Tally {
    fn join(self, other: Self) -> Self {
        let weight = |tally: &Self| (tally.example.severity(), Reverse(tally.example_row));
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
            self.cause,
            self.device.map(|id| buses.device(id)),
        )
    }

    fn describe(&self, analysis: &Analysis) -> Option<Group> {
        let explanation = analysis.checker().explain(analysis.capture().entry(self.example_row)?, self.example);
        Some(Group {
            code: self.cause.0,
            exception: self.cause.1,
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
