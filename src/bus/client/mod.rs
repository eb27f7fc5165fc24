//! The line's master: the poller and the writer, taking turns on one link.

#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::time::Duration;

use super::poller::Poller;
use super::writer::{WriteCommand, Writer};
use super::{
    BusNode, LineSettings, PollSchedule, PollTarget, Timing, TransactionEvent, TransactionManager, UnitStatistics,
    WriteStage, WriteTicket,
};
use crate::map::Habits;
use crate::protocol::UnitId;
use crate::time::Timestamp;

/// How long a confirmed write may wait, besides the time that a few failed reads can take.
const WRITE_PATIENCE: Duration = Duration::from_secs(3);

/// It keeps its values from one connection to the next. It sends nothing until told to poll or write.
#[derive(Default)]
pub struct Client {
    link: Option<TransactionManager>,
    /// Until then a reply may still come to a request of the last connection.
    settled_at: Timestamp,
    timing: Timing,
    poller: Poller,
    writer: Writer,
    tallies: BTreeMap<UnitId, UnitStatistics>,
}

impl Client {
    pub fn configure(&mut self, timing: Timing, schedule: PollSchedule, targets: &[PollTarget]) {
        self.poller.schedule = schedule;
        self.poller.set_targets(targets);
        self.timing = targets.iter().fold(timing, |timing, target| respect(timing, target.map.habits()));
        self.link.iter_mut().for_each(|link| link.set_timing(self.timing));
    }

    /// A port has been opened.
    pub fn connect(&mut self, now: Timestamp, line: LineSettings) {
        let start = self.disconnect().max(now);
        self.link = Some(TransactionManager::new(line, self.timing, start));
    }

    /// The port is gone. Polling stops and writing is switched off. Gives the time until which a reply
    /// may still come.
    pub fn disconnect(&mut self) -> Timestamp {
        self.settled_at = self.link.take().map_or(self.settled_at, |link| link.settled_at());
        self.poller.set_running(false);
        self.writer.interrupt();
        self.settled_at
    }

    /// Another station had the port, and may be answered until then. The next connection waits for that.
    pub fn expect_stray_reply(&mut self, until: Timestamp) {
        self.settled_at = self.settled_at.max(until);
    }

    pub fn set_polling(&mut self, polling: bool) {
        self.poller.set_running(polling && self.link.is_some());
    }

    /// Lasts for this connection only.
    pub fn allow_writing(&mut self, allowed: bool) {
        self.writer.set_enabled(allowed && self.link.is_some());
    }

    pub fn is_writing_allowed(&self) -> bool {
        self.writer.is_enabled()
    }

    pub fn prepare_write(&mut self, order: WriteCommand) {
        let is_broadcast = order.unit() == UnitId::BROADCAST;
        self.writer.prepare(order, is_broadcast);
    }

    pub fn confirm_write(&mut self, now: Timestamp, ticket: WriteTicket) {
        self.writer.confirm(ticket, now + WRITE_PATIENCE + self.failure_cost() * 3);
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

    pub fn tallies(&self) -> impl Iterator<Item = (UnitId, UnitStatistics)> {
        self.tallies.iter().map(|(unit, tally)| (*unit, *tally))
    }

    pub fn clear_tallies(&mut self) {
        self.tallies.clear();
    }

    /// Whether there has long been something to send, and other traffic or noise has left no gap for it.
    pub fn is_crowded_out(&self, now: Timestamp) -> bool {
        self.link.as_ref().is_some_and(|link| link.is_jammed(now))
            && (self.poller.is_running() || self.writer.has_request())
    }

    fn failure_cost(&self) -> Duration {
        self.timing.timeout + self.timing.guard_time()
    }

    fn dispatch(&mut self, now: Timestamp, event: Option<TransactionEvent>) {
        match event {
            Some(TransactionEvent::Done(completion)) => {
                let unit = completion.query.unit;
                self.tallies.entry(unit).or_default().count(&completion);
                // Each knows whether the transaction was its own.
                self.poller.handle(now, &completion, self.failure_cost());
                if !completion.query.only_reads() {
                    self.poller.note_write(now, unit);
                }
                if self.writer.handle(&completion, self.poller.schedule.retries)
                    && let Some(block) = completion.block()
                {
                    self.poller.observe(now, unit, block);
                }
            }
            Some(TransactionEvent::Late(unit)) => self.tallies.entry(unit).or_default().late += 1,
            None => {}
        }
    }
}

/// Stretches the user's times to what a device needs. A pause is kept before every request, since a
/// device hears the others' traffic too.
fn respect(timing: Timing, habits: &Habits) -> Timing {
    let millis = |millis: Option<u32>| Duration::from_millis(millis.unwrap_or(0).into());
    Timing {
        pause: timing.pause.max(millis(habits.pause_ms)),
        broadcast_delay: timing.broadcast_delay.max(millis(habits.broadcast_ms)),
        guard: Some(timing.guard_time().max(millis(habits.reply_ms).saturating_sub(timing.timeout))),
        ..timing
    }
}

impl BusNode for Client {
    fn handle_bytes(&mut self, now: Timestamp, bytes: &[u8]) {
        let event = self.link.as_mut().and_then(|link| link.handle_bytes(now, bytes));
        self.dispatch(now, event);
    }

    fn handle_line_error(&mut self, now: Timestamp) {
        self.link.iter_mut().for_each(|link| link.handle_line_error(now));
    }

    fn poll_transmit(&mut self, now: Timestamp) -> Option<Vec<u8>> {
        let event = self.link.as_mut()?.handle_timeout(now);
        self.dispatch(now, event);
        self.writer.handle_timeout(now);
        let link = self.link.as_mut().filter(|link| link.is_clear(now))?;
        let query = self.writer.next_request().or_else(|| self.poller.next_request(now))?;
        link.start(now, query)
    }

    fn poll_timeout(&self) -> Option<Timestamp> {
        let link = self.link.as_ref()?;
        let wanted = if self.writer.has_request() { Some(Timestamp(0)) } else { self.poller.ready_at() };
        let sending = link.clear_at().zip(wanted).map(|(clear, wanted)| clear.max(wanted));
        [link.poll_timeout(), sending, self.writer.expiry()].into_iter().flatten().min()
    }
}
