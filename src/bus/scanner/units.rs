//! The search for units, the likeliest first.
//!
//! The few units that devices are shipped with are tried under every line setting before the others
//! under any. Once a unit answers, the rest of its setting comes next, since a bus has only one.

use std::collections::VecDeque;
use std::ops::RangeInclusive;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{ScanProgress, ScanStrategy, is_from_unit};
use crate::bus::{CompletedTransaction, LineSettings, Parity, Timing, TransactionFailure, UnitRequest};
use crate::protocol::{Access, ExceptionCode, Table, UnitId};
use crate::sort;

const USUAL_UNITS: [u8; 9] = [1, 2, 3, 4, 5, 10, 16, 100, 247];

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct UnitPlan {
    pub units: RangeInclusive<u8>,
    pub bauds: Vec<u32>,
    pub parities: Vec<Parity>,
    /// Each unit is asked for this one item. Some devices keep silent about what they do not have.
    pub table: Table,
    pub address: u16,
}

impl UnitPlan {
    /// The likeliest first.
    pub const USUAL_BAUDS: [u32; 8] = [9600, 19_200, 115_200, 38_400, 4800, 2400, 57_600, 1200];

    /// Every baud rate with every parity. The port's own settings come first.
    fn lines(&self, own: LineSettings) -> Vec<LineSettings> {
        let with_parities = |&baud| self.parities.iter().map(move |&parity| LineSettings { baud, parity, ..own });
        let mut lines: Vec<_> = self.bauds.iter().flat_map(with_parities).collect();
        sort::by_key(&mut lines, |line| {
            let baud = Self::USUAL_BAUDS.iter().position(|baud| *baud == line.baud).unwrap_or(Self::USUAL_BAUDS.len());
            let parity = match line.parity {
                Parity::None => 0,
                Parity::Even => 1,
                Parity::Odd => 6,
            };
            (*line != own, baud + parity, baud, line.baud)
        });
        lines.dedup();
        lines
    }

    /// How long the scan takes if nothing answers.
    pub fn duration(&self, line: LineSettings, timing: Timing) -> Duration {
        UnitSearch::new(self, line, timing).time_left()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FoundUnit {
    pub unit: UnitId,
    pub line: LineSettings,
    /// What it was asked for.
    pub probe: Access,
    /// Set if it refused the read, which shows just as well that it is there.
    pub exception: Option<ExceptionCode>,
    pub response_time: Duration,
}

/// Units to try without reopening the port. Never empty.
struct Leg {
    line: LineSettings,
    units: VecDeque<UnitId>,
}

pub struct UnitSearch {
    legs: VecDeque<Leg>,
    probe: Access,
    timing: Timing,
    total: u32,
    found: Vec<FoundUnit>,
}

impl UnitSearch {
    pub fn new(plan: &UnitPlan, line: LineSettings, timing: Timing) -> Self {
        // Unit 0 is everyone.
        let units = plan.units.clone().map(UnitId).filter(|unit| *unit != UnitId::BROADCAST);
        let (usual, others): (VecDeque<_>, VecDeque<_>) = units.partition(|unit| USUAL_UNITS.contains(&unit.0));
        let (lines, mut legs) = (plan.lines(line), VecDeque::new());
        for units in [usual, others].iter().filter(|units| !units.is_empty()) {
            legs.extend(lines.iter().map(|&line| Leg { line, units: units.clone() }));
        }
        let probe = Access { table: plan.table, address: plan.address, quantity: 1 };
        Self { total: left(&legs), legs, probe, timing, found: Vec::new() }
    }

    fn time_left(&self) -> Duration {
        let Timing { timeout, pause, .. } = self.timing;
        let request_len = UnitRequest::read(UnitId::default(), self.probe).pdu.len();
        let each = |line: LineSettings| line.wire_time(line.mode.wire_len(request_len)) + timeout.max(pause);
        self.legs.iter().map(|leg| timeout + each(leg.line) * leg.units.len() as u32).sum()
    }
}

fn left(legs: &VecDeque<Leg>) -> u32 {
    legs.iter().map(|leg| leg.units.len() as u32).sum()
}

impl ScanStrategy for UnitSearch {
    fn next(&self) -> Option<(LineSettings, UnitRequest)> {
        let leg = self.legs.front()?;
        Some((leg.line, UnitRequest::read(*leg.units.front()?, self.probe)))
    }

    /// Whatever else was heard may have drowned the reply.
    fn doubts(&self, failure: TransactionFailure) -> bool {
        !matches!(failure, TransactionFailure::Silence | TransactionFailure::OnlyEcho)
    }

    fn record(&mut self, completion: &CompletedTransaction) {
        let Some(leg) = self.legs.front_mut() else { return };
        let line = leg.line;
        leg.units.pop_front();
        self.legs.pop_front_if(|leg| leg.units.is_empty());
        if is_from_unit(completion) {
            let (unit, exception) = (completion.query.unit, completion.exception());
            self.found.push(FoundUnit { unit, line, probe: self.probe, exception, response_time: completion.elapsed });
            sort::by_key(self.legs.make_contiguous(), |leg| leg.line != line);
        }
    }

    fn abandon_line(&mut self) {
        let line = self.legs.front().map(|leg| leg.line);
        self.legs.retain(|leg| Some(leg.line) != line);
    }

    fn progress(&self, _: Duration) -> ScanProgress {
        ScanProgress {
            done: self.total - left(&self.legs),
            total: self.total,
            trying: self.next().map(|(line, query)| format!("unit {} at {line}", query.unit)),
            time_left: Some(self.time_left()),
            units: self.found.clone(),
            ..ScanProgress::default()
        }
    }
}
