//! The search for units, the likeliest first.
//!
//! The few units that devices are shipped with are tried under every line setting before the others
//! under any. Once a unit answers, the rest of its setting comes next, since a bus has only one.

use std::collections::VecDeque;
use std::ops::RangeInclusive;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{FoundUnit, ScanProgress, ScanStrategy, is_from_unit};
use crate::live::{CompletedTransaction, Parity, Timing, TransactionFailure, TransportConfig, UnitRequest};
use crate::protocol::{AddressRange, Table, UnitId};
use crate::sort;

/// The unit ids that devices are most often shipped with.
const COMMON_UNITS: [u8; 9] = [1, 2, 3, 4, 5, 10, 16, 100, 247];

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
    /// How long the scan takes if nothing answers.
    pub fn duration(&self, config: impl Into<TransportConfig>, timing: Timing) -> Duration {
        UnitSearch::new(self, config.into(), timing).time_left()
    }
}

/// Units to try without reopening the port. Never empty.
struct UnitBatch {
    config: TransportConfig,
    units: VecDeque<UnitId>,
}

pub struct UnitSearch {
    batches: VecDeque<UnitBatch>,
    probe: AddressRange,
    timing: Timing,
    total: u32,
    found: Vec<FoundUnit<TransportConfig>>,
}

impl UnitSearch {
    pub fn new(plan: &UnitPlan, config: TransportConfig, timing: Timing) -> Self {
        let units = plan.units.clone().map(UnitId).filter(|unit| !config.is_broadcast(*unit));
        let (usual, others): (VecDeque<_>, VecDeque<_>) = units.partition(|unit| COMMON_UNITS.contains(&unit.0));
        let configs = config.scan_variants(&plan.bauds, &plan.parities);
        let mut batches = VecDeque::new();
        for units in [usual, others].iter().filter(|units| !units.is_empty()) {
            batches.extend(configs.iter().map(|&config| UnitBatch { config, units: units.clone() }));
        }
        let probe = AddressRange { table: plan.table, address: plan.address, quantity: 1 };
        Self { total: units_left(&batches), batches, probe, timing, found: Vec::new() }
    }

    fn time_left(&self) -> Duration {
        let Timing { timeout, pause, .. } = self.timing;
        let request_len = UnitRequest::read(UnitId::default(), self.probe).pdu.len();
        let each = |config: TransportConfig| config.frame_time(request_len) + timeout.max(pause);
        self.batches.iter().map(|batch| timeout + each(batch.config) * batch.units.len() as u32).sum()
    }
}

fn units_left(batches: &VecDeque<UnitBatch>) -> u32 {
    batches.iter().map(|batch| batch.units.len() as u32).sum()
}

impl ScanStrategy for UnitSearch {
    fn next(&self) -> Option<(TransportConfig, UnitRequest)> {
        let batch = self.batches.front()?;
        Some((batch.config, UnitRequest::read(*batch.units.front()?, self.probe)))
    }

    /// Whatever else was received may have collided with the response.
    fn retries_after(&self, failure: TransactionFailure) -> bool {
        !matches!(failure, TransactionFailure::Silence | TransactionFailure::OnlyEcho)
    }

    fn record(&mut self, ended: &CompletedTransaction) {
        let Some(batch) = self.batches.front_mut() else { return };
        let config = batch.config;
        batch.units.pop_front();
        self.batches.pop_front_if(|batch| batch.units.is_empty());
        if is_from_unit(ended) {
            let (unit, exception) = (ended.request.unit, ended.exception());
            self.found.push(FoundUnit {
                unit,
                settings: config,
                probe: self.probe,
                exception,
                response_time: ended.elapsed,
            });
            sort::by_key(self.batches.make_contiguous(), |batch| batch.config != config);
        }
    }

    fn skip_config(&mut self) {
        let config = self.batches.front().map(|batch| batch.config);
        self.batches.retain(|batch| Some(batch.config) != config);
    }

    fn progress(&self, _: Duration) -> ScanProgress<TransportConfig> {
        ScanProgress {
            done: self.total - units_left(&self.batches),
            total: self.total,
            trying: self.next().map(|(config, query)| format!("unit {} at {config}", query.unit)),
            time_left: Some(self.time_left()),
            units: self.found.clone(),
            ranges: Vec::new(),
            remarks: Vec::new(),
            advice: None,
        }
    }
}
