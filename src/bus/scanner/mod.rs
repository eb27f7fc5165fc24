//! Finding units on a line, and the addresses that a unit lets be read. It only ever reads.

mod addresses;
mod evidence;
#[cfg(test)]
mod tests;
mod units;

use std::time::Duration;

use addresses::AddressSearch;
pub use addresses::{AddressPlan, ReadableRange};
pub use evidence::ScanAdvice;
use evidence::ScanEvidence;
use serde::{Deserialize, Serialize};
use units::UnitSearch;
pub use units::{FoundUnit, UnitPlan};

use super::{
    BusNode, CompletedTransaction, LineSettings, Timing, TransactionEvent, TransactionFailure, TransactionManager,
    TransactionOutcome, UnitRequest,
};
use crate::protocol::ExceptionCode;
use crate::time::Timestamp;

/// How long a line may stay too busy for a request before the scan moves on.
const PATIENCE: Duration = Duration::from_secs(3);

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ScanPlan {
    Units(UnitPlan),
    Addresses(AddressPlan),
}

/// How far a scan has come, and what it has found.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct ScanProgress {
    pub done: u32,
    pub total: u32,
    /// What is being tried, in words. `None` once the scan has ended.
    pub trying: Option<String>,
    pub time_left: Option<Duration>,
    pub units: Vec<FoundUnit>,
    pub ranges: Vec<ReadableRange>,
    /// Things heard that the lists do not show.
    pub remarks: Vec<String>,
    /// Set while nothing has answered.
    pub advice: Option<ScanAdvice>,
}

/// What to ask, and what to make of the answers.
trait ScanStrategy {
    /// `None` when there is nothing left to ask.
    fn next(&self) -> Option<(LineSettings, UnitRequest)>;

    /// Whether a request that ended so is worth a second try.
    fn doubts(&self, failure: TransactionFailure) -> bool;

    /// The last word on the request from [`ScanStrategy::next`].
    fn record(&mut self, completion: &CompletedTransaction);

    /// Gives up what was to be asked with the present line settings.
    fn abandon_line(&mut self);

    fn inherit(&mut self, _units: Vec<FoundUnit>) {}

    fn progress(&self, elapsed: Duration) -> ScanProgress;
}

pub struct Scanner {
    search: Box<dyn ScanStrategy>,
    timing: Timing,
    /// The settings that `link` was made for.
    open_line: LineSettings,
    link: TransactionManager,
    evidence: ScanEvidence,
    is_second_try: bool,
    is_stopped: bool,
    started: Timestamp,
    /// When the last transaction ended, or the port was opened.
    idle_since: Timestamp,
}

impl Scanner {
    /// The port is open with `line`. Of `timing`, a unit scan leaves out the guard time: a late reply
    /// names its unit, so it cannot pass for another's.
    pub fn new(plan: ScanPlan, line: LineSettings, timing: Timing, now: Timestamp) -> Self {
        let (search, timing): (Box<dyn ScanStrategy>, _) = match plan {
            ScanPlan::Units(plan) => {
                (Box::new(UnitSearch::new(&plan, line, timing)), Timing { guard: Some(Duration::ZERO), ..timing })
            }
            ScanPlan::Addresses(plan) => (Box::new(AddressSearch::new(plan, line)), timing),
        };
        let (link, evidence) = (TransactionManager::new(line, timing, now), ScanEvidence::default());
        let (is_second_try, is_stopped) = (false, false);
        Self {
            search,
            timing,
            open_line: line,
            link,
            evidence,
            is_second_try,
            is_stopped,
            started: now,
            idle_since: now,
        }
    }

    /// An address scan goes on listing the units that an earlier scan found, which may have taken long.
    pub fn after(mut self, earlier: Option<ScanProgress>) -> Self {
        self.search.inherit(earlier.unwrap_or_default().units);
        self
    }

    /// The settings that the port must have. When they change, nothing is sent until
    /// [`Scanner::handle_reopened`].
    pub fn line(&self) -> LineSettings {
        self.next().map_or(self.open_line, |(line, _)| line)
    }

    pub fn handle_reopened(&mut self, now: Timestamp) {
        self.open_line = self.line();
        // The link listens for this long first, which lets a reply under the old settings pass.
        let first_wait = Timing { silence: self.timing.timeout, ..self.timing };
        self.link = TransactionManager::new(self.open_line, first_wait, now);
        self.link.set_timing(self.timing);
        self.idle_since = now;
    }

    /// The adapter cannot be set to [`Scanner::line`]; the scan goes on without it.
    pub fn handle_refused_line(&mut self) {
        self.evidence.note_refused(self.line());
        self.search.abandon_line();
    }

    /// Nothing more is sent. What was found stays.
    pub fn stop(&mut self) {
        self.is_stopped = true;
    }

    /// When the last request's time is up.
    pub fn settled_at(&self) -> Timestamp {
        self.link.settled_at()
    }

    pub fn is_done(&self) -> bool {
        self.next().is_none()
    }

    pub fn progress(&self) -> ScanProgress {
        let mut progress = self.search.progress(self.idle_since.since(self.started).unwrap_or_default());
        if self.is_done() {
            (progress.trying, progress.time_left) = (None, None);
        }
        progress.remarks.extend(self.evidence.remarks(&progress.units));
        progress.advice = self.evidence.advice(self.is_done());
        progress
    }

    fn next(&self) -> Option<(LineSettings, UnitRequest)> {
        self.search.next().filter(|_| !self.is_stopped)
    }

    /// The request that the port is ready for.
    fn next_query(&self) -> Option<UnitRequest> {
        self.next().filter(|(line, _)| *line == self.open_line).map(|(_, query)| query)
    }

    fn handle_event(&mut self, now: Timestamp, event: Option<TransactionEvent>) {
        match event {
            Some(TransactionEvent::Done(completion)) if !self.is_stopped => self.complete(now, &completion),
            Some(TransactionEvent::Late(unit)) => self.evidence.note_out_of_turn(unit),
            _ => {}
        }
    }

    fn complete(&mut self, now: Timestamp, completion: &CompletedTransaction) {
        self.idle_since = now;
        self.evidence.note(self.open_line, completion);
        let is_doubtful = match completion.outcome {
            TransactionOutcome::Failed(TransactionFailure::Ambiguous) => return,
            TransactionOutcome::Failed(failure) => self.search.doubts(failure),
            TransactionOutcome::Answered(_) | TransactionOutcome::NoReplyDue => {
                completion.exception() == Some(ExceptionCode::BUSY)
            }
        };
        self.is_second_try = is_doubtful && !self.is_second_try;
        if !self.is_second_try {
            self.search.record(completion);
        }
    }

    fn gives_up_at(&self) -> Timestamp {
        self.idle_since + self.timing.timeout + self.timing.guard_time() + self.timing.pause + PATIENCE
    }
}

impl BusNode for Scanner {
    fn handle_bytes(&mut self, now: Timestamp, bytes: &[u8]) {
        let event = self.link.handle_bytes(now, bytes);
        self.handle_event(now, event);
    }

    fn handle_line_error(&mut self, now: Timestamp) {
        self.link.handle_line_error(now);
    }

    fn poll_transmit(&mut self, now: Timestamp) -> Option<Vec<u8>> {
        let event = self.link.handle_timeout(now);
        self.handle_event(now, event);
        let query = self.next_query()?;
        if self.link.clear_at()? > now && self.gives_up_at() <= now {
            self.evidence.note_busy();
            self.search.abandon_line();
            self.idle_since = now;
        }
        self.link.start(now, query)
    }

    fn poll_timeout(&self) -> Option<Timestamp> {
        self.next_query()?;
        self.link.poll_timeout().or(self.link.clear_at().map(|clear| clear.min(self.gives_up_at())))
    }
}

/// A gateway's two exceptions say that the unit is not there.
fn is_from_unit(completion: &CompletedTransaction) -> bool {
    let is_from_gateway =
        matches!(completion.exception(), Some(ExceptionCode::GATEWAY_PATH | ExceptionCode::GATEWAY_TARGET));
    matches!(completion.outcome, TransactionOutcome::Answered(_)) && !is_from_gateway
}
