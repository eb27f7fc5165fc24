//! Transactions: one request at a time, and no response given to the wrong request.

mod outcome;
mod unanswered;

use std::time::Duration;

pub use outcome::{CompletedTransaction, TransactionEvent, TransactionFailure, TransactionOutcome, UnitRequest};

use self::unanswered::UnansweredRequests;
use super::transport::{ClientTransport, TransportFrame};
use super::{Timing, TransportConfig};
use crate::time::Timestamp;

/// The most that an ambiguous response adds to the wait, as a number of failed transactions.
const MAX_BACKLOG: u32 = 3;
/// For how long there must have been no chance to send, apart from the client's own waits, to call it a jam.
const JAMMED_AFTER: Duration = Duration::from_secs(3);

struct OpenTransaction {
    request: UnitRequest,
    transaction_id: Option<u16>,
    expects_response: bool,
    started: Timestamp,
    /// When the response must have begun.
    deadline: Timestamp,
    /// What was wrong with the first valid frame that was not the response.
    wrong_frame: Option<TransactionFailure>,
}

/// Runs transactions on one connection, whatever its transport. It owns the client's end of the transport.
///
/// Its owner calls [`Self::start`] when [`Self::ready_at`] has come, and writes the bytes at once. It passes on all
/// received bytes, and calls [`Self::handle_timeout`] when [`Self::poll_timeout`] has come and no bytes are waiting.
/// Every started transaction ends in exactly one [`TransactionEvent::Done`], unless the manager is handed over
/// first. Nothing is ever sent twice: retries are the owner's decision.
///
/// A response counts only if its transaction id, unit, function and size all fit the request. Without transaction
/// ids a late response could still pass for the next one, since the response to a read names no address. There are
/// two defences. After a failure nothing is sent for the guard time. And unanswered requests are remembered, so
/// that a response which would also fit one of those is not believed.
pub struct TransactionManager {
    config: TransportConfig,
    transport: Box<dyn ClientTransport>,
    timing: Timing,
    open: Option<OpenTransaction>,
    unanswered: UnansweredRequests,
    /// Nothing is sent before this, because a late response may come.
    guarded_until: Timestamp,
    /// When a request could last have been sent.
    last_ready: Timestamp,
}

impl TransactionManager {
    /// The connection was opened at `now`.
    pub fn new(config: TransportConfig, timing: Timing, now: Timestamp) -> Self {
        Self {
            config,
            transport: config.client(now),
            timing,
            open: None,
            unanswered: UnansweredRequests::default(),
            guarded_until: Timestamp(0),
            last_ready: now,
        }
    }

    pub fn config(&self) -> TransportConfig {
        self.config
    }

    /// The timeout of a transaction that is already open stays as it is.
    pub fn set_timing(&mut self, timing: Timing) {
        self.timing = timing;
    }

    /// For how long an unanswered request keeps others from being sent.
    pub fn failure_cost(&self) -> Duration {
        self.timing.timeout + if self.config.has_transaction_ids() { Duration::ZERO } else { self.timing.guard_time() }
    }

    /// A late response may come until then. Nothing is sent before that, unless transaction ids will expose it.
    pub fn guard_until(&mut self, time: Timestamp) {
        if !self.config.has_transaction_ids() {
            self.guarded_until = self.guarded_until.max(time);
        }
    }

    /// When the guard time of the last request that may still be answered ends.
    pub fn guarded_until(&self) -> Timestamp {
        self.guarded_until
    }

    /// Prepares for another owner, who gets no event about any request of this one.
    pub fn hand_over(mut self) -> Self {
        if let Some(open) = self.open.take() {
            self.guard_until(open.deadline + self.timing.guard_time());
        }
        self.unanswered = UnansweredRequests::default();
        self
    }

    /// The earliest time for the next request, or `None` while a transaction is open.
    pub fn ready_at(&self) -> Option<Timestamp> {
        self.open.is_none().then(|| self.transport.ready_at(self.timing).max(self.guarded_until))
    }

    pub fn is_ready(&self, now: Timestamp) -> bool {
        self.ready_at().is_some_and(|ready| ready <= now)
    }

    /// When noise or other traffic will have left no chance to send for too long, if it goes on.
    pub fn jammed_at(&self) -> Timestamp {
        self.last_ready.max(self.guarded_until) + self.timing.pause + self.timing.silence + JAMMED_AFTER
    }

    pub fn is_jammed(&self, now: Timestamp) -> bool {
        self.ready_at().is_some_and(|ready| now < ready) && self.jammed_at() <= now
    }

    /// Opens a transaction and returns the bytes to write at once, or `None` if it is too early.
    pub fn start(&mut self, now: Timestamp, request: UnitRequest) -> Option<Vec<u8>> {
        if !self.is_ready(now) {
            return None;
        }
        let expects_response = request.expects_response(self.config);
        let framed = self.transport.send(now, &request);
        let wait = if expects_response { self.timing.timeout } else { self.timing.broadcast_delay };
        self.open = Some(OpenTransaction {
            request,
            transaction_id: framed.transaction_id,
            expects_response,
            started: now,
            deadline: framed.sent_by + wait,
            wrong_frame: None,
        });
        Some(framed.bytes)
    }

    pub fn handle_bytes(&mut self, now: Timestamp, bytes: &[u8]) -> Vec<TransactionEvent> {
        self.note_readiness(now);
        self.transport.handle_bytes(now, bytes);
        self.take_frames(now)
    }

    pub fn handle_line_error(&mut self, now: Timestamp) {
        self.note_readiness(now);
        self.transport.handle_line_error(now);
    }

    /// When the open transaction next needs [`Self::handle_timeout`].
    pub fn poll_timeout(&self) -> Option<Timestamp> {
        Some(self.transport.poll_timeout(self.open.as_ref()?.deadline, self.timing))
    }

    /// Ends the open transaction if its time is up. It does no harm to call this early.
    pub fn handle_timeout(&mut self, now: Timestamp) -> Vec<TransactionEvent> {
        if self.poll_timeout().is_none_or(|timeout| now < timeout) {
            return Vec::new();
        }
        self.transport.handle_timeout();
        let mut events = self.take_frames(now);
        let is_damaged = self.transport.response_was_damaged();
        if let Some(open) = self.open.take_if(|open| open.deadline <= now || (open.expects_response && is_damaged)) {
            events.push(self.end_unanswered(now, open, is_damaged));
        }
        events
    }

    fn note_readiness(&mut self, now: Timestamp) {
        if self.is_ready(now) {
            self.last_ready = now;
        }
    }

    fn take_frames(&mut self, now: Timestamp) -> Vec<TransactionEvent> {
        let mut events = Vec::new();
        while let Some(frame) = self.transport.poll_frame() {
            events.extend(self.take_frame(now, frame));
        }
        events
    }

    fn take_frame(&mut self, now: Timestamp, frame: TransportFrame) -> Option<TransactionEvent> {
        let Some(open) = self.open.as_mut().filter(|open| open.transaction_id == frame.transaction_id) else {
            let late = self.unanswered.take_late(&frame);
            if let (None, Some(open)) = (late, &mut self.open) {
                open.wrong_frame.get_or_insert(TransactionFailure::Mismatch);
            }
            return late.map(TransactionEvent::Late);
        };
        if !open.expects_response {
            return None;
        }
        if open.request.is_answered_by(&frame) {
            let open = self.open.take()?;
            return Some(self.end_answered(now, open, frame));
        }
        let is_other_unit = frame.unit != open.request.unit;
        let failure =
            if is_other_unit { TransactionFailure::OtherUnit(frame.unit) } else { TransactionFailure::Mismatch };
        open.wrong_frame.get_or_insert(failure);
        // A frame with the request's transaction id is the only response that will come.
        let open = self.open.take_if(|open| open.transaction_id.is_some())?;
        self.transport.handle_end(now, true);
        Some(self.end(now, open, TransactionOutcome::Failed(failure)))
    }

    fn end_answered(&mut self, now: Timestamp, open: OpenTransaction, frame: TransportFrame) -> TransactionEvent {
        self.transport.handle_end(now, true);
        let Some(sent) = self.unanswered.take_rival(&open.request, &frame) else {
            return self.end(now, open, TransactionOutcome::Answered(frame.pdu));
        };
        // If the response is that late, then so may be the responses to everything sent since.
        let lateness = now.since(sent).unwrap_or_default().min(self.failure_cost() * MAX_BACKLOG);
        self.guard_until(open.deadline.max(now + lateness) + self.timing.guard_time());
        self.end(now, open, TransactionOutcome::Failed(TransactionFailure::Ambiguous))
    }

    fn end_unanswered(&mut self, now: Timestamp, open: OpenTransaction, is_damaged: bool) -> TransactionEvent {
        let failure = match self.transport.failure() {
            // These are signs of the response itself, and so say more than any other frame does.
            failure @ (TransactionFailure::BadChecksum | TransactionFailure::CutShort) => failure,
            failure => open.wrong_frame.unwrap_or(failure),
        };
        self.transport.handle_end(now, false);
        if !open.expects_response {
            return self.end(now, open, TransactionOutcome::NoReplyDue);
        }
        if !is_damaged {
            self.unanswered.insert(open.request.clone(), open.transaction_id, open.started);
            // Counted from now and not from the deadline: after a stall, the response may be waiting to be read.
            self.guard_until(now + self.timing.guard_time());
        }
        self.end(now, open, TransactionOutcome::Failed(failure))
    }

    fn end(&mut self, now: Timestamp, open: OpenTransaction, outcome: TransactionOutcome) -> TransactionEvent {
        debug_assert!(self.open.is_none());
        self.last_ready = now;
        let elapsed = now.since(open.started).unwrap_or_default();
        TransactionEvent::Done(CompletedTransaction { request: open.request, outcome, elapsed })
    }
}
