//! Polling one target: its reads, their order, and what to do when they fail.

use std::collections::VecDeque;
use std::time::Duration;

use super::plan::{PlannedRead, covers, plan};
use super::point::{PolledPoint, Retention, ValueCondition};
use super::rules::{ReadRules, own_read, scale_read};
use super::{PointKey, PollSchedule, PollTarget};
use crate::bus::register_cache::RegisterCache;
use crate::bus::{CompletedTransaction, TransactionFailure, TransactionOutcome, UnitRequest};
use crate::map::{Memory, RegisterMap};
use crate::protocol::{Access, Block, ExceptionCode, UnitId};
use crate::sort;
use crate::time::Timestamp;

/// This many requests in a row with no sign of life, and the unit counts as dead.
const DEAD_AFTER: u32 = 3;
/// The longest that a dead unit, or a read that keeps failing, is left alone.
pub const MAX_BACK_OFF: Duration = Duration::from_secs(30);

/// `first` doubled so many times, up to the longest rest.
pub fn back_off(first: Duration, doublings: u32) -> Duration {
    first.saturating_mul(1 << doublings.min(16)).min(MAX_BACK_OFF)
}

/// A planned read, and how it has fared.
struct ScheduledRead {
    read: PlannedRead,
    /// Failures in a row.
    strikes: u32,
    rests_until: Timestamp,
    took: Duration,
}

impl ScheduledRead {
    fn new(read: PlannedRead) -> Self {
        Self { read, strikes: 0, rests_until: Timestamp(0), took: Duration::ZERO }
    }

    fn covers_any(&self, spans: &[Access]) -> bool {
        spans.iter().any(|span| covers(self.read.access, *span))
    }

    /// One failure is forgiven. After that the read leaves ever more of the line's time to the others.
    fn strike(&mut self, now: Timestamp) {
        if let Some(doublings) = self.strikes.checked_sub(1) {
            self.rests_until = now + back_off(Duration::from_millis(500), doublings);
        }
        self.strikes = self.strikes.saturating_add(1);
    }
}

pub struct PollTask {
    pub unit: UnitId,
    pub map: RegisterMap,
    /// One for each of the map's points.
    pub rows: Vec<PolledPoint>,
    /// The reads that are left of this round; the first is the next.
    round: VecDeque<ScheduledRead>,
    /// All the other reads.
    done: Vec<ScheduledRead>,
    due: Timestamp,
    retried: u8,
    /// Requests in a row that brought no sign of life.
    unanswered: u32,
    /// Why the unit counts as dead.
    pub dead: Option<TransactionFailure>,
    scale_spans: Vec<Access>,
    scales: RegisterCache,
    /// Spans that the device refuses even by themselves.
    holes: Vec<Access>,
    holes_changed: bool,
}

impl PollTask {
    pub fn new(unit: UnitId, map: RegisterMap) -> Self {
        let condition = |point| own_read(&map, point).map_or(ValueCondition::WriteOnly, |_| ValueCondition::Unread);
        let rows = map
            .points()
            .iter()
            .map(|point| PolledPoint { condition: condition(point), ..PolledPoint::default() })
            .collect();
        Self::with_rows(unit, map, rows)
    }

    fn with_rows(unit: UnitId, map: RegisterMap, rows: Vec<PolledPoint>) -> Self {
        let (round, done, due, scale_spans, scales, holes) = Default::default();
        Self {
            unit,
            map,
            rows,
            round,
            done,
            due,
            retried: 0,
            unanswered: 0,
            dead: None,
            scale_spans,
            scales,
            holes,
            holes_changed: false,
        }
    }

    pub fn choose(&mut self, target: &PollTarget) {
        let mut keys = target.points.as_ref().map(Vec::from_iter);
        keys.iter_mut().for_each(|keys| sort::by_key(keys, |key| *key));
        for (row, point) in self.rows.iter_mut().zip(self.map.points()) {
            row.chosen = keys.as_ref().is_none_or(|keys| keys.binary_search(&&PointKey::of(point)).is_ok());
            row.charted &= row.chosen;
        }
        self.restart();
    }

    /// Forgets all that was learnt about the device, but not its values.
    pub fn restart(&mut self) {
        *self = Self::with_rows(self.unit, self.map.clone(), std::mem::take(&mut self.rows));
        self.replan();
    }

    fn replan(&mut self) {
        let rules = ReadRules::new(&self.map, &self.holes);
        self.scale_spans.clear();
        for (row, point) in self.rows.iter_mut().zip(self.map.points()) {
            row.span = rules.span(point).filter(|_| row.chosen);
            self.scale_spans.extend(row.span.and(scale_read(&self.map, point)));
        }
        sort::by_key(&mut self.scale_spans, |span| *span);
        self.scale_spans.dedup();
        let spans = self.rows.iter().filter_map(|row| row.span).chain(self.scale_spans.iter().copied());
        let reads = plan(spans.collect(), |access| rules.allow(access));
        let mut old = std::mem::take(&mut self.done);
        let mut slot = |read: PlannedRead| match old.iter().position(|slot| slot.read == read) {
            Some(at) => old.swap_remove(at),
            None => ScheduledRead::new(read),
        };
        self.done = reads.into_iter().map(&mut slot).collect();
    }

    pub fn reads(&self) -> usize {
        self.round.len() + self.done.len()
    }

    /// How long the device took over its last answers to all the reads.
    pub fn round_time(&self) -> Duration {
        self.round.iter().chain(&self.done).map(|slot| slot.took).sum()
    }

    pub fn is_mid_round(&self) -> bool {
        !self.round.is_empty() && self.unanswered == 0 && self.retried == 0
    }

    /// When there is next something to read.
    pub fn ready_at(&self) -> Option<Timestamp> {
        if self.round.is_empty() {
            self.done.iter().map(|slot| slot.rests_until.max(self.due)).min()
        } else {
            Some(self.dead.map_or(Timestamp(0), |_| self.due))
        }
    }

    /// Only when [`Self::ready_at`] has come.
    pub fn next_query(&mut self, now: Timestamp, schedule: PollSchedule) -> Option<UnitRequest> {
        if self.round.is_empty() {
            self.round.extend(self.done.extract_if(.., |slot| slot.rests_until <= now));
            self.sort_round();
            // A round that is a little late keeps the beat. After a stall, nothing is caught up on.
            let on_time = now <= self.due + schedule.interval / 8;
            self.due = if on_time { self.due } else { now } + schedule.interval;
        }
        self.round.front().map(|slot| UnitRequest::read(self.unit, slot.read.access))
    }

    /// A write may have changed a scale, so the rest of the round must not go by what was read before it.
    pub fn note_write(&mut self, now: Timestamp) {
        if !self.round.is_empty() && !self.scale_spans.is_empty() && self.dead.is_none() {
            let again = |slot: &mut ScheduledRead| slot.rests_until <= now && slot.covers_any(&self.scale_spans);
            self.round.extend(self.done.extract_if(.., again));
            self.sort_round();
        }
    }

    /// Scales come first, so that no value is worked out with an old one.
    fn sort_round(&mut self) {
        sort::by_key(self.round.make_contiguous(), |slot| (!slot.covers_any(&self.scale_spans), slot.read.access));
    }

    /// Puts off the next request to a dead unit. `rest` gets how often it has been tried in vain.
    pub fn postpone(&mut self, now: Timestamp, rest: impl FnOnce(u32) -> Duration) {
        self.due = self.due.max(now + rest(self.unanswered.saturating_sub(DEAD_AFTER)));
    }

    /// Takes the end of the transaction that [`Self::next_query`] asked for.
    pub fn handle(
        &mut self,
        now: Timestamp,
        completion: &CompletedTransaction,
        schedule: PollSchedule,
        retention: Retention,
    ) {
        let Some(mut slot) = self.round.pop_front() else { return };
        match (completion.block(), completion.exception(), &completion.outcome) {
            (Some(block), ..) => {
                self.note_life(now + schedule.interval);
                self.take_values(now, block, retention);
                slot = ScheduledRead { took: completion.elapsed, ..ScheduledRead::new(slot.read) };
                self.done.push(slot);
            }
            (_, Some(code), _) => {
                self.note_life(now + schedule.interval);
                self.take_refusal(now, slot, code, retention);
            }
            (.., TransactionOutcome::Failed(failure)) if *failure != TransactionFailure::Ambiguous => {
                self.take_failure(now, slot, *failure, schedule, retention);
            }
            _ => {
                self.note_life(now + schedule.interval);
                self.round.push_front(slot);
            }
        }
        if self.round.is_empty() && std::mem::take(&mut self.holes_changed) {
            self.replan();
        }
    }

    fn note_life(&mut self, next_round: Timestamp) {
        (self.unanswered, self.retried) = (0, 0);
        if self.dead.take().is_some() {
            self.due = next_round;
        }
    }

    fn take_values(&mut self, now: Timestamp, block: Block<'_>, retention: Retention) {
        if self.scale_spans.iter().any(|span| covers(block.access, *span)) {
            self.scales.remember(block);
        }
        self.holes_changed |= self.holes.extract_if(.., |hole| covers(block.access, *hole)).count() > 0;
        let scales = std::mem::take(&mut self.scales);
        self.show(now, block, &scales, retention);
        self.scales = scales;
    }

    /// Gives each row that the block covers its new value.
    pub fn show(&mut self, now: Timestamp, block: Block<'_>, scales: &dyn Memory, retention: Retention) {
        let covered =
            self.rows.iter_mut().enumerate().filter(|(_, row)| row.span.is_some_and(|span| covers(block.access, span)));
        for (index, row) in covered {
            if let Some(reading) = self.map.reading(index, block, scales) {
                row.record(now, &reading, retention);
            }
        }
    }

    fn take_refusal(&mut self, now: Timestamp, mut slot: ScheduledRead, code: ExceptionCode, retention: Retention) {
        use ExceptionCode as Code;
        // These say nothing about the addresses, so a narrower read would fare no better.
        let passing = matches!(code, Code::ACKNOWLEDGE | Code::BUSY | Code::GATEWAY_PATH | Code::GATEWAY_TARGET);
        if let Some([first, second]) = slot.read.halves().filter(|_| !passing) {
            self.round.push_front(ScheduledRead::new(second));
            self.round.push_front(ScheduledRead::new(first));
            return;
        }
        if !passing && !self.holes.contains(&slot.read.access) {
            self.holes.push(slot.read.access);
            self.holes_changed = true;
        }
        self.miss(now, Some(&slot.read), ValueCondition::Refused(code), retention);
        slot.strike(now);
        self.done.push(slot);
    }

    fn take_failure(
        &mut self,
        now: Timestamp,
        mut slot: ScheduledRead,
        failure: TransactionFailure,
        schedule: PollSchedule,
        retention: Retention,
    ) {
        // A damaged reply is still a sign of life, and cost the line little.
        let damaged = failure == TransactionFailure::BadChecksum && self.dead.is_none();
        self.unanswered = if damaged { 0 } else { self.unanswered.saturating_add(1) };
        // One read and its retries are never enough: the unit may ignore just that one.
        let dead = self.unanswered >= DEAD_AFTER.max(u32::from(schedule.retries) + 2);
        if !dead && self.retried < schedule.retries {
            self.retried += 1;
            self.round.push_front(slot);
            return;
        }
        self.retried = 0;
        if !damaged {
            slot.strike(now);
        }
        if dead {
            self.dead = Some(failure);
            self.miss(now, None, ValueCondition::Failed(failure), retention);
            // The reads take turns at trying the unit, since it may ignore only some of them.
            self.round.extend(self.done.drain(..));
            self.round.push_back(slot);
            return;
        }
        self.miss(now, Some(&slot.read), ValueCondition::Failed(failure), retention);
        self.done.push(slot);
    }

    /// Marks the rows of one read, or of all.
    fn miss(&mut self, now: Timestamp, read: Option<&PlannedRead>, condition: ValueCondition, retention: Retention) {
        let hit = |span: &Access| read.is_none_or(|read| read.spans.binary_search(span).is_ok());
        self.scale_spans.iter().filter(|span| hit(span)).for_each(|span| self.scales.forget(*span));
        let rows = self.rows.iter_mut().filter(|row| row.span.as_ref().is_some_and(hit));
        rows.for_each(|row| row.miss(now, condition, retention));
    }
}
