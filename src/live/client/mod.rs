//! The client (master): the poller and the writer, which take turns on one connection.

#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::time::Duration;

use super::poller::Poller;
use super::writer::{WriteCommand, Writer};
use super::{
    BusNode, CompletedTransaction, PollSchedule, PollTarget, Timing, TransactionEvent, TransactionManager,
    TransportConfig, UnitStatistics, WriteStage, WriteTicket,
};
use crate::protocol::UnitId;
use crate::time::Timestamp;

/// How long a confirmed write may wait for its turn, besides the time for failed transactions before it.
const MAX_WRITE_WAIT: Duration = Duration::from_secs(3);
/// How many failed transactions a confirmed write may wait for.
const MAX_FAILURES_BEFORE_WRITE: u32 = 3;

/// Polls and writes the units of one bus. It is driven as a [`BusNode`].
///
/// It owns the poller with its values, the writer, and each unit's statistics, which all last from one connection
/// to the next. While connected it also owns the [`TransactionManager`]. On each connection it sends nothing
/// until it is told to poll or write. The writer's requests go before the poller's.
#[derive(Default)]
pub struct Client {
    transactions: Option<TransactionManager>,
    /// Until then a response may still come to a request of the last connection.
    guarded_until: Timestamp,
    timing: Timing,
    poller: Poller,
    writer: Writer,
    statistics: BTreeMap<UnitId, UnitStatistics>,
}

impl Client {
    pub(super) fn configure(&mut self, timing: Timing, schedule: PollSchedule, targets: &[PollTarget]) {
        self.poller.schedule = schedule;
        self.poller.set_targets(targets);
        self.timing = targets.iter().fold(timing, |timing, target| timing.stretched_for(&target.map));
        if let Some(transactions) = &mut self.transactions {
            transactions.set_timing(self.timing);
        }
    }

    /// A connection has been opened.
    pub(super) fn connect(&mut self, now: Timestamp, config: impl Into<TransportConfig>) {
        self.attach(TransactionManager::new(config.into(), self.timing, now));
    }

    /// Takes over a connection that is already open.
    pub(super) fn attach(&mut self, mut transactions: TransactionManager) {
        self.disconnect();
        transactions.set_timing(self.timing);
        transactions.guard_until(self.guarded_until);
        self.transactions = Some(transactions);
    }

    /// Returns up the connection, and returns it for the case that it is still open. Polling stops and writing is
    /// switched off.
    pub(super) fn disconnect(&mut self) -> Option<TransactionManager> {
        self.poller.set_running(false);
        self.writer.interrupt();
        let transactions = self.transactions.take()?.hand_over();
        self.guarded_until = transactions.guarded_until();
        Some(transactions)
    }

    pub(super) fn set_polling(&mut self, polling: bool) {
        self.poller.set_running(polling && self.transactions.is_some());
    }

    /// Lasts for this connection only.
    pub fn allow_writing(&mut self, allowed: bool) {
        self.writer.set_enabled(allowed && self.transactions.is_some());
    }

    pub fn is_writing_allowed(&self) -> bool {
        self.writer.is_enabled()
    }

    pub fn prepare_write(&mut self, command: WriteCommand) {
        let is_broadcast = self.is_broadcast(command.unit());
        self.writer.prepare(command, is_broadcast);
    }

    pub fn confirm_write(&mut self, now: Timestamp, ticket: WriteTicket) {
        self.writer.confirm(ticket, now + MAX_WRITE_WAIT + self.failure_cost() * MAX_FAILURES_BEFORE_WRITE);
    }

    pub fn withdraw_write(&mut self) {
        self.writer.withdraw();
    }

    pub fn dismiss_write(&mut self) {
        self.writer.dismiss();
    }

    pub fn write_stage(&self) -> Option<WriteStage> {
        self.writer.stage()
    }

    pub fn poller(&self) -> &Poller {
        &self.poller
    }

    pub fn poller_mut(&mut self) -> &mut Poller {
        &mut self.poller
    }

    pub fn statistics(&self) -> impl Iterator<Item = (UnitId, UnitStatistics)> {
        self.statistics.iter().map(|(unit, statistics)| (*unit, *statistics))
    }

    pub(super) fn clear_statistics(&mut self) {
        self.statistics.clear();
    }

    /// Whether there is something to send, and other traffic or noise has long left no gap for it.
    pub fn is_crowded_out(&self, now: Timestamp) -> bool {
        self.transactions.as_ref().is_some_and(|transactions| transactions.is_jammed(now))
            && (self.poller.is_running() || self.writer.has_request())
    }

    fn is_broadcast(&self, unit: UnitId) -> bool {
        self.transactions.as_ref().is_some_and(|transactions| transactions.config().is_broadcast(unit))
    }

    fn failure_cost(&self) -> Duration {
        self.transactions.as_ref().map_or(Duration::ZERO, TransactionManager::failure_cost)
    }

    fn dispatch(&mut self, now: Timestamp, events: Vec<TransactionEvent>) {
        for event in events {
            match event {
                TransactionEvent::Done(ended) => self.complete(now, &ended),
                TransactionEvent::Late(unit) => self.statistics.entry(unit).or_default().late += 1,
            }
        }
    }

    /// The poller and the writer each know whether the transaction was their own.
    fn complete(&mut self, now: Timestamp, ended: &CompletedTransaction) {
        let unit = ended.request.unit;
        self.statistics.entry(unit).or_default().count(ended);
        self.poller.handle(now, ended, self.failure_cost());
        if !ended.request.only_reads() {
            self.poller.note_write(now, Some(unit).filter(|unit| !self.is_broadcast(*unit)));
        }
        if self.writer.handle(ended, self.poller.schedule.retries)
            && let Some(block) = ended.block()
        {
            self.poller.observe(now, unit, block);
        }
    }
}

impl BusNode for Client {
    fn handle_bytes(&mut self, now: Timestamp, bytes: &[u8]) {
        let Some(transactions) = &mut self.transactions else { return };
        let events = transactions.handle_bytes(now, bytes);
        self.dispatch(now, events);
    }

    fn handle_line_error(&mut self, now: Timestamp) {
        if let Some(transactions) = &mut self.transactions {
            transactions.handle_line_error(now);
        }
    }

    fn poll_transmit(&mut self, now: Timestamp) -> Option<Vec<u8>> {
        let events = self.transactions.as_mut()?.handle_timeout(now);
        self.dispatch(now, events);
        self.writer.handle_timeout(now);
        let transactions = self.transactions.as_mut().filter(|transactions| transactions.is_ready(now))?;
        let request = self.writer.next_request().or_else(|| self.poller.next_request(now))?;
        transactions.start(now, request)
    }

    fn poll_timeout(&self) -> Option<Timestamp> {
        let transactions = self.transactions.as_ref()?;
        let wanted = if self.writer.has_request() { Some(Timestamp(0)) } else { self.poller.ready_at() };
        let sending = transactions.ready_at().zip(wanted).map(|(ready, wanted)| ready.max(wanted));
        [transactions.poll_timeout(), sending, self.writer.expiry()].into_iter().flatten().min()
    }
}
