//! A master's use of the line: one transaction at a time, and no reply given to the wrong request.
//!
//! A read's reply names no address, so a late one could pass for the answer to the next request.
//! There are two defences. After a failure nothing is sent for the guard time. And a request that
//! stays unanswered is remembered, so that a reply which would fit it too is not believed.

mod outcome;
mod reception;
#[cfg(test)]
mod tests;

use std::time::Duration;

pub use outcome::{CompletedTransaction, TransactionEvent, TransactionFailure, TransactionOutcome, UnitRequest};
use reception::Reception;

use super::hearing::{Echo, is_glitch};
use super::{LineSettings, Timing};
use crate::protocol::MAX_PDU_LEN;
use crate::time::Timestamp;

/// Enough for a few requests to each of many dead units.
const MAX_OWED: usize = 256;
/// The most that a suspect reply adds to the wait, in timeouts with their guard times.
const LONGEST_BACKLOG: u32 = 3;
const JAMMED_AFTER: Duration = Duration::from_secs(3);

struct Transaction {
    reception: Reception,
    started: Timestamp,
    /// When the reply must have begun.
    deadline: Timestamp,
    /// When the line will count as silent, if bytes have come since it last did.
    settles: Option<Timestamp>,
}

enum State {
    Idle,
    Waiting(Transaction),
    /// The transaction has failed, and its reply may still come.
    Draining(Reception),
}

pub struct TransactionManager {
    line: LineSettings,
    timing: Timing,
    state: State,
    /// When the last byte, sent or heard, was on the line.
    last_byte: Timestamp,
    /// Nothing is sent before this.
    held_until: Timestamp,
    /// When the line was last seen to be clear.
    last_clear: Timestamp,
    echo: Echo,
    /// Other units' frames turn up here, so a damaged frame may not have been the reply.
    crowded: bool,
    /// Requests whose replies never came and when each was first sent, oldest first.
    owed: Vec<(UnitRequest, Timestamp)>,
}

impl TransactionManager {
    /// The port was opened at `now`, perhaps in the middle of a frame, so the link listens first.
    pub fn new(line: LineSettings, timing: Timing, now: Timestamp) -> Self {
        let (state, echo, held_until) = (State::Idle, Echo::Unknown, now + timing.silence);
        Self {
            line,
            timing,
            state,
            last_byte: now,
            held_until,
            last_clear: now,
            echo,
            crowded: false,
            owed: Vec::new(),
        }
    }

    /// Applies from the next transaction on.
    pub fn set_timing(&mut self, timing: Timing) {
        self.timing = timing;
    }

    /// The earliest time for the next request; `None` while a transaction is open.
    pub fn clear_at(&self) -> Option<Timestamp> {
        let after_pause = self.last_byte + self.timing.pause.max(self.line.t3_5());
        (!matches!(self.state, State::Waiting(_))).then_some(after_pause.max(self.held_until))
    }

    pub fn is_clear(&self, now: Timestamp) -> bool {
        self.clear_at().is_some_and(|clear| clear <= now)
    }

    /// When no reply to this link's requests can come any more.
    pub fn settled_at(&self) -> Timestamp {
        match &self.state {
            State::Waiting(transaction) => transaction.deadline + self.timing.guard_time(),
            State::Idle | State::Draining(_) => self.held_until,
        }
    }

    /// Whether noise or other traffic has long left no gap to send in.
    pub fn is_jammed(&self, now: Timestamp) -> bool {
        let own_holds = self.timing.timeout + self.timing.guard_time() + self.timing.pause;
        self.clear_at().is_some_and(|clear| now < clear) && self.last_clear + own_holds + JAMMED_AFTER < now
    }

    /// Opens a transaction and gives the bytes to write at once; `None` unless the line is clear.
    pub fn start(&mut self, now: Timestamp, query: UnitRequest) -> Option<Vec<u8>> {
        if !self.is_clear(now) {
            return None;
        }
        let wait = if query.expects_reply() { self.timing.timeout } else { self.timing.broadcast_delay };
        let reception = Reception::new(query, self.line.mode, self.echo);
        let frame = reception.sent().to_vec();
        // A port takes the bytes at once, and sends them at the line's pace.
        self.last_byte = now + self.line.wire_time(frame.len());
        self.state =
            State::Waiting(Transaction { reception, started: now, deadline: self.last_byte + wait, settles: None });
        Some(frame)
    }

    pub fn handle_bytes(&mut self, now: Timestamp, bytes: &[u8]) -> Option<TransactionEvent> {
        self.note_activity(now);
        if let State::Waiting(transaction) = &mut self.state {
            transaction.settles = Some(now + self.timing.silence);
            let reply = transaction.reception.push(bytes).filter(|_| transaction.reception.query.expects_reply())?;
            return self.finish(now, Some(reply));
        }
        if !bytes.iter().all(is_glitch) {
            self.hold(now, self.timing.silence);
        }
        let State::Draining(reception) = &mut self.state else { return None };
        reception.push(bytes)?;
        let unit = reception.query.unit;
        self.state = State::Idle;
        Some(TransactionEvent::Late(unit))
    }

    pub fn handle_line_error(&mut self, now: Timestamp) {
        self.note_activity(now);
        if let State::Waiting(transaction) = &mut self.state {
            transaction.reception.note_line_error();
            transaction.settles = Some(now + self.timing.silence);
        }
    }

    /// Ends the open transaction if its time is up. It does no harm to call this early.
    pub fn handle_timeout(&mut self, now: Timestamp) -> Option<TransactionEvent> {
        let due = self.poll_timeout().is_some_and(|timeout| timeout <= now);
        let State::Waiting(transaction) = &mut self.state else { return None };
        if !due {
            return None;
        }
        let expects_reply = transaction.reception.query.expects_reply();
        let reply = transaction.settles.take().filter(|_| expects_reply).and_then(|_| transaction.reception.settle());
        let hopeless = expects_reply && transaction.reception.reply_was_damaged() && !self.crowded;
        if reply.is_some() || hopeless || transaction.deadline <= now { self.finish(now, reply) } else { None }
    }

    /// When the open transaction next needs [`TransactionManager::handle_timeout`].
    pub fn poll_timeout(&self) -> Option<Timestamp> {
        let State::Waiting(transaction) = &self.state else { return None };
        // A reply that has begun may run past the deadline, but endless noise may not.
        let longest = self.line.wire_time(self.line.mode.wire_len(MAX_PDU_LEN)) * 2 + self.timing.silence;
        Some(transaction.settles.map_or(transaction.deadline, |settles| settles.min(transaction.deadline + longest)))
    }

    fn note_activity(&mut self, now: Timestamp) {
        if self.is_clear(now) {
            self.last_clear = now;
        }
        self.last_byte = self.last_byte.max(now);
    }

    fn finish(&mut self, now: Timestamp, reply: Option<Vec<u8>>) -> Option<TransactionEvent> {
        let State::Waiting(transaction) = std::mem::replace(&mut self.state, State::Idle) else { return None };
        let Transaction { reception, started, deadline, .. } = transaction;
        let query = reception.query.clone();
        self.last_clear = now;
        self.echo = reception.echo_lesson(reply.is_some());
        self.crowded |= reception.heard_other_unit();
        let outcome = match reply {
            _ if !query.expects_reply() => TransactionOutcome::NoReplyDue,
            Some(pdu) if let Some(sent) = self.owed_since(&query, &pdu) => {
                self.owed.retain(|(owed, _)| owed.unit != query.unit);
                // If it is that late, then so may be the replies to everything sent since.
                let longest = (self.timing.timeout + self.timing.guard_time()) * LONGEST_BACKLOG;
                let lateness = now.since(sent).unwrap_or_default().min(longest);
                self.hold(deadline.max(now + lateness), self.timing.guard_time());
                TransactionOutcome::Failed(TransactionFailure::Ambiguous)
            }
            Some(pdu) => {
                self.note_answer(now, &reception);
                TransactionOutcome::Answered(pdu)
            }
            None => TransactionOutcome::Failed(self.give_up(now, started, reception)),
        };
        Some(TransactionEvent::Done(CompletedTransaction {
            query,
            outcome,
            elapsed: now.since(started).unwrap_or_default(),
        }))
    }

    /// When another request was sent that is still unanswered, and that this reply would fit.
    fn owed_since(&self, query: &UnitRequest, pdu: &[u8]) -> Option<Timestamp> {
        let fits =
            |owed: &UnitRequest| owed.unit == query.unit && owed != query && owed.is_answered_by(query.unit, pdu);
        self.owed.iter().find(|(owed, _)| fits(owed)).map(|(_, sent)| *sent)
    }

    fn is_owed(&self, query: &UnitRequest) -> bool {
        self.owed.iter().any(|(owed, _)| owed == query)
    }

    fn note_answer(&mut self, now: Timestamp, reception: &Reception) {
        // The request has left, even on a virtual port that is faster than its baud rate.
        self.last_byte = self.last_byte.min(now);
        if reception.has_leftovers() {
            self.hold(now, self.timing.silence);
        }
        // A device answers in order, so it owes nothing more, unless this was the earlier try's reply.
        if !self.is_owed(&reception.query) {
            self.owed.retain(|(owed, _)| owed.unit != reception.query.unit);
        }
    }

    fn give_up(&mut self, now: Timestamp, started: Timestamp, reception: Reception) -> TransactionFailure {
        let failure = reception.failure();
        if reception.reply_was_damaged() && !self.crowded {
            return failure;
        }
        if !self.is_owed(&reception.query) {
            self.owed.drain(..self.owed.len().saturating_sub(MAX_OWED - 1));
            self.owed.push((reception.query.clone(), started));
        }
        // Counted from now and not from the deadline: after a stall, the reply may be waiting to be read.
        self.hold(now, self.timing.guard_time());
        self.state = State::Draining(reception);
        failure
    }

    fn hold(&mut self, from: Timestamp, duration: Duration) {
        self.held_until = self.held_until.max(from + duration);
    }
}
