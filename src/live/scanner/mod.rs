//! Finding the units on a bus, and the addresses that a unit lets be read. It only ever reads.

mod addresses;
mod evidence;
mod progress;
#[cfg(test)]
mod tests;
mod units;

use std::time::Duration;

pub use addresses::AddressPlan;
pub use progress::{FoundUnit, ReadableRange, ScanAdvice, ScanProgress};
use serde::{Deserialize, Serialize};
pub use units::UnitPlan;

use self::addresses::AddressSearch;
use self::evidence::ScanEvidence;
use self::units::UnitSearch;
use super::{
    BusNode, CompletedTransaction, Timing, TransactionEvent, TransactionFailure, TransactionManager,
    TransactionOutcome, TransportConfig, UnitRequest,
};
use crate::protocol::ExceptionCode;
use crate::time::Timestamp;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ScanPlan {
    Units(UnitPlan),
    Addresses(AddressPlan),
}

/// What a scan asks, and what it concludes from the answers.
trait ScanStrategy {
    /// Returns the next request and the settings that it needs, or `None` when nothing is left to ask.
    fn next(&self) -> Option<(TransportConfig, UnitRequest)>;

    /// Whether a request that failed in this way is sent a second time.
    fn retries_after(&self, failure: TransactionFailure) -> bool;

    /// Takes the final result of the request from [`Self::next`].
    fn record(&mut self, ended: &CompletedTransaction);

    /// Returns up all requests that need the same settings as the next one.
    fn skip_config(&mut self);

    fn progress(&self, elapsed: Duration) -> ScanProgress<TransportConfig>;
}

/// Runs one scan. It is driven as a [`BusNode`], and owns the connection's [`TransactionManager`] until
/// [`Self::finish`].
///
/// A scan for units may need other settings than the connection has. Whenever [`Self::wanted_config`] changes, nothing
/// is sent until the owner has opened the connection again, or has reported that it cannot.
pub struct Scanner {
    strategy: Box<dyn ScanStrategy>,
    timing: Timing,
    transactions: TransactionManager,
    evidence: ScanEvidence,
    /// What an earlier scan found.
    earlier_units: Vec<FoundUnit<TransportConfig>>,
    is_second_try: bool,
    started: Timestamp,
    last_progress: Timestamp,
}

impl Scanner {
    /// A scan for addresses goes on listing `earlier_units`, which may have taken long to find.
    pub fn new(
        plan: ScanPlan,
        mut transactions: TransactionManager,
        mut timing: Timing,
        mut earlier_units: Vec<FoundUnit<TransportConfig>>,
        now: Timestamp,
    ) -> Self {
        let strategy: Box<dyn ScanStrategy> = match plan {
            ScanPlan::Units(plan) => {
                // A late response names its unit, so it cannot pass for the next unit's.
                timing.guard = Some(Duration::ZERO);
                earlier_units.clear();
                Box::new(UnitSearch::new(&plan, transactions.config(), timing))
            }
            ScanPlan::Addresses(plan) => Box::new(AddressSearch::new(plan, transactions.config())),
        };
        transactions.set_timing(timing);
        Self {
            strategy,
            timing,
            transactions,
            evidence: ScanEvidence::default(),
            earlier_units,
            is_second_try: false,
            started: now,
            last_progress: now,
        }
    }

    /// The settings that the connection must have for the next request, or `None` when the scan has ended.
    pub fn wanted_config(&self) -> Option<TransportConfig> {
        self.strategy.next().map(|(config, _)| config)
    }

    /// The connection has been opened again, with these settings.
    pub fn handle_reopened(&mut self, now: Timestamp, config: TransportConfig) {
        let guarded_until = self.transactions.guarded_until();
        self.transactions = TransactionManager::new(config, self.timing, now);
        // A late response to a request under the old settings must not count for the new ones.
        self.transactions.guard_until(guarded_until.max(now + self.timing.timeout));
    }

    /// The connection cannot be given [`Self::wanted_config`]. The scan goes on without those settings.
    pub fn handle_refused_config(&mut self) {
        if let Some(config) = self.wanted_config() {
            self.evidence.note_refused(config);
            self.strategy.skip_config();
        }
    }

    /// Ends the scan. Returns its result, and the connection that it used last.
    pub fn finish(self) -> (ScanProgress<TransportConfig>, TransactionManager) {
        (self.summary(true), self.transactions.hand_over())
    }

    pub fn progress(&self) -> ScanProgress<TransportConfig> {
        self.summary(self.wanted_config().is_none())
    }

    fn summary(&self, has_ended: bool) -> ScanProgress<TransportConfig> {
        let mut progress = self.strategy.progress(self.last_progress.since(self.started).unwrap_or_default());
        if has_ended {
            progress.trying = None;
            progress.time_left = None;
        }
        progress.units.extend(&self.earlier_units);
        progress.remarks.extend(self.evidence.remarks(&progress.units));
        progress.advice = self.evidence.advice(self.transactions.config(), has_ended);
        progress
    }

    /// The next request, if the connection has the settings for it.
    fn next_request(&self) -> Option<UnitRequest> {
        self.strategy.next().filter(|(config, _)| *config == self.transactions.config()).map(|(_, request)| request)
    }

    fn dispatch(&mut self, now: Timestamp, events: Vec<TransactionEvent>) {
        for event in events {
            match event {
                TransactionEvent::Done(ended) => self.complete(now, &ended),
                TransactionEvent::Late(unit) => self.evidence.note_out_of_turn(unit),
            }
        }
    }

    fn complete(&mut self, now: Timestamp, ended: &CompletedTransaction) {
        self.last_progress = now;
        self.evidence.note(self.transactions.config(), ended);
        let is_inconclusive = match ended.outcome {
            TransactionOutcome::Failed(TransactionFailure::Ambiguous) => return,
            TransactionOutcome::Failed(failure) => self.strategy.retries_after(failure),
            _ => ended.exception() == Some(ExceptionCode::BUSY),
        };
        self.is_second_try = is_inconclusive && !self.is_second_try;
        if !self.is_second_try {
            self.strategy.record(ended);
        }
    }
}

impl BusNode for Scanner {
    fn handle_bytes(&mut self, now: Timestamp, bytes: &[u8]) {
        let events = self.transactions.handle_bytes(now, bytes);
        self.dispatch(now, events);
    }

    fn handle_line_error(&mut self, now: Timestamp) {
        self.transactions.handle_line_error(now);
    }

    fn poll_transmit(&mut self, now: Timestamp) -> Option<Vec<u8>> {
        let events = self.transactions.handle_timeout(now);
        self.dispatch(now, events);
        let request = self.next_request()?;
        if self.transactions.is_jammed(now) {
            self.evidence.note_jam();
            self.strategy.skip_config();
            self.last_progress = now;
        }
        self.transactions.start(now, request)
    }

    fn poll_timeout(&self) -> Option<Timestamp> {
        self.next_request()?;
        let sending = self.transactions.ready_at().map(|ready| ready.min(self.transactions.jammed_at()));
        self.transactions.poll_timeout().or(sending)
    }
}

/// Whether the unit itself answered. A gateway's two exceptions say that the unit is not there.
fn is_from_unit(ended: &CompletedTransaction) -> bool {
    let is_from_gateway =
        matches!(ended.exception(), Some(ExceptionCode::GATEWAY_PATH | ExceptionCode::GATEWAY_TARGET));
    matches!(ended.outcome, TransactionOutcome::Answered(_)) && !is_from_gateway
}
