//! Polling one target: its reads, their order, and what to do when they fail.

use std::collections::VecDeque;
use std::time::Duration;

use super::plan::{PlannedRead, plan};
use super::point::{PolledPoint, Retention, ValueCondition};
use super::rules::{ReadRules, own_read, scale_read};
use super::scales::{HeldResponse, ReleasedValues, ScaleFactor};
use super::{PointKey, PollSchedule, PollTarget};
use crate::live::{CompletedTransaction, TransactionFailure, TransactionOutcome, UnitRequest};
use crate::map::{NoMemory, RegisterMap};
use crate::protocol::{AddressRange, DataBlock, ExceptionCode, UnitId};
use crate::sort;
use crate::time::Timestamp;

/// After this many unanswered requests in a row, the unit counts as dead.
const DEAD_AFTER: u32 = 3;
/// How long a read is left out after it has failed twice in a row. Each further failure doubles this.
const FIRST_BACK_OFF: Duration = Duration::from_millis(500);
/// The longest time for which a dead unit, or a read that keeps failing, is not tried.
const MAX_BACK_OFF: Duration = Duration::from_secs(30);
/// A round that starts less than one part in this many of the interval late keeps to the schedule.
const LATENESS_DIVISOR: u32 = 8;

/// Returns `first` doubled so many times, but at most [`MAX_BACK_OFF`].
pub fn back_off(first: Duration, doublings: u32) -> Duration {
    first.saturating_mul(1 << doublings.min(16)).min(MAX_BACK_OFF)
}

/// A planned read, and how its last tries went.
struct ScheduledRead {
    read: PlannedRead,
    /// It is sent once, only for its scale factors, and is no part of the plan.
    is_scale_check: bool,
    failures_in_a_row: u32,
    not_before: Timestamp,
    response_time: Duration,
}

impl ScheduledRead {
    fn new(read: PlannedRead) -> Self {
        Self {
            read,
            is_scale_check: false,
            failures_in_a_row: 0,
            not_before: Timestamp(0),
            response_time: Duration::ZERO,
        }
    }

    fn scale_check(read: PlannedRead) -> Self {
        Self { is_scale_check: true, ..Self::new(read) }
    }

    fn covers(&self, span: AddressRange) -> bool {
        self.read.access.covers(span)
    }

    /// The first failure has no effect. After each further one, the read is left out for twice as long.
    fn note_failure(&mut self, now: Timestamp) {
        if let Some(doublings) = self.failures_in_a_row.checked_sub(1) {
            self.not_before = now + back_off(FIRST_BACK_OFF, doublings);
        }
        self.failures_in_a_row = self.failures_in_a_row.saturating_add(1);
    }
}

/// The polling of one unit by one map. A round sends each planned read once.
pub struct PollTask {
    pub unit: UnitId,
    pub map: RegisterMap,
    /// One for each of the map's points.
    pub rows: Vec<PolledPoint>,
    /// The reads that are left of this round. The first is sent next.
    round: VecDeque<ScheduledRead>,
    /// All the other planned reads.
    done: Vec<ScheduledRead>,
    /// When the next round starts.
    due: Timestamp,
    retries_used: u8,
    unanswered_in_a_row: u32,
    /// Why the unit counts as dead.
    pub dead: Option<TransactionFailure>,
    /// The scale factors of the chosen points, in order of address.
    scales: Vec<ScaleFactor>,
    /// The spans of each scaled value and of its factor, in order.
    scaled_spans: Vec<(AddressRange, AddressRange)>,
    /// Spans that the device refuses even by themselves.
    holes: Vec<AddressRange>,
    holes_changed: bool,
}

impl PollTask {
    pub fn new(unit: UnitId, map: RegisterMap) -> Self {
        let condition = |point| own_read(&map, point).map_or(ValueCondition::WriteOnly, |_| ValueCondition::Unread);
        let row = |point| PolledPoint { condition: condition(point), ..PolledPoint::default() };
        let rows = map.points().iter().map(row).collect();
        Self::with_rows(unit, map, rows)
    }

    fn with_rows(unit: UnitId, map: RegisterMap, rows: Vec<PolledPoint>) -> Self {
        Self {
            unit,
            map,
            rows,
            round: VecDeque::new(),
            done: Vec::new(),
            due: Timestamp(0),
            retries_used: 0,
            unanswered_in_a_row: 0,
            dead: None,
            scales: Vec::new(),
            scaled_spans: Vec::new(),
            holes: Vec::new(),
            holes_changed: false,
        }
    }

    pub fn choose(&mut self, target: &PollTarget) {
        let mut keys = target.points.as_ref().map(Vec::from_iter);
        if let Some(keys) = &mut keys {
            sort::by_key(keys, |key| *key);
        }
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
        let mut wanted = Vec::new();
        self.scaled_spans.clear();
        for (row, point) in self.rows.iter_mut().zip(self.map.points()) {
            row.span = rules.span(point).filter(|_| row.chosen);
            row.scale_span = row.span.and_then(|_| scale_read(&self.map, point));
            self.scaled_spans.extend(row.span.zip(row.scale_span));
            wanted.extend(row.span.into_iter().flat_map(|span| rules.reads_of(span, row.scale_span)));
        }
        let reads = plan(wanted, |access| rules.allow(access));
        sort::by_key(&mut self.scaled_spans, |spans| *spans);

        // Only a restart changes which factors there are, and what is known of them must outlast a new plan.
        if self.scales.is_empty() {
            let mut spans: Vec<_> = self.scaled_spans.iter().map(|(_, scale)| *scale).collect();
            sort::by_key(&mut spans, |span| *span);
            spans.dedup();
            self.scales = spans.into_iter().map(ScaleFactor::new).collect();
        }

        let mut old = std::mem::take(&mut self.done);
        let schedule = |read: PlannedRead| match old.iter().position(|scheduled| scheduled.read == read) {
            Some(position) => old.swap_remove(position),
            None => ScheduledRead::new(read),
        };
        self.done = reads.into_iter().map(schedule).collect();
    }

    fn planned(&self) -> impl Iterator<Item = &ScheduledRead> {
        self.round.iter().chain(&self.done).filter(|scheduled| !scheduled.is_scale_check)
    }

    /// The factors that the values of a read need, and that the read does not cover.
    fn separate_scales(&self, read: &PlannedRead) -> impl Iterator<Item = AddressRange> {
        let of_value = |span: &AddressRange| {
            let first = self.scaled_spans.partition_point(|(value, _)| value < span);
            let count = self.scaled_spans.partition_point(|(value, _)| value <= span) - first;
            self.scaled_spans.iter().skip(first).take(count).map(|(_, scale)| *scale)
        };
        read.spans.iter().flat_map(of_value).filter(|scale| !read.access.covers(*scale))
    }

    pub fn has_reads(&self) -> bool {
        self.planned().next().is_some()
    }

    /// How many requests a round takes while the scale factors stay the same.
    pub fn requests_a_round(&self) -> usize {
        let mut separate: Vec<_> = self.planned().flat_map(|scheduled| self.separate_scales(&scheduled.read)).collect();
        sort::by_key(&mut separate, |span| *span);
        separate.dedup();
        let is_read_again = |scheduled: &ScheduledRead| separate.iter().any(|scale| scheduled.covers(*scale));
        self.planned().map(|scheduled| 1 + usize::from(is_read_again(scheduled))).sum()
    }

    /// The sum of the last response times of all planned reads.
    pub fn round_time(&self) -> Duration {
        self.planned().map(|scheduled| scheduled.response_time).sum()
    }

    pub fn is_mid_round(&self) -> bool {
        !self.round.is_empty() && self.unanswered_in_a_row == 0 && self.retries_used == 0
    }

    /// When there is next something to read.
    pub fn ready_at(&self) -> Option<Timestamp> {
        if self.round.is_empty() {
            self.done.iter().map(|scheduled| scheduled.not_before.max(self.due)).min()
        } else {
            Some(self.dead.map_or(Timestamp(0), |_| self.due))
        }
    }

    /// Returns the read to send. Call it only when [`Self::ready_at`] has come.
    pub fn next_request(&mut self, now: Timestamp, schedule: PollSchedule) -> Option<UnitRequest> {
        if self.round.is_empty() {
            self.round.extend(self.done.extract_if(.., |scheduled| scheduled.not_before <= now));
            self.order_round();
            // After a stall the schedule starts again, so that no burst of missed rounds follows.
            let on_time = now <= self.due + schedule.interval / LATENESS_DIVISOR;
            self.due = if on_time { self.due } else { now } + schedule.interval;
        }
        self.round.front().map(|scheduled| UnitRequest::read(self.unit, scheduled.read.access))
    }

    /// A write may have changed a scale factor, so no factor that was read before it is used after it.
    pub fn note_write(&mut self, now: Timestamp) {
        for scale in &mut self.scales {
            // The values that were held for it keep their last text until they are read again.
            scale.forget();
        }
        if !self.round.is_empty() && !self.scales.is_empty() && self.dead.is_none() {
            let has_scale = |scheduled: &ScheduledRead| self.scales.iter().any(|scale| scheduled.covers(scale.span));
            self.round
                .extend(self.done.extract_if(.., |scheduled| scheduled.not_before <= now && has_scale(scheduled)));
            self.order_round();
        }
    }

    /// Puts the round in order of address, except that every factor is read before the values that need it.
    fn order_round(&mut self) {
        let mut reads: Vec<_> = self.round.drain(..).filter(|scheduled| !scheduled.is_scale_check).collect();
        let scales_in = |read: &ScheduledRead| -> Vec<AddressRange> {
            self.scales.iter().map(|scale| scale.span).filter(|span| read.covers(*span)).collect()
        };
        sort::by_key(&mut reads, |scheduled| (scales_in(scheduled).is_empty(), scheduled.read.access));
        let mut still_unread: Vec<AddressRange> = reads.iter().flat_map(scales_in).collect();
        let mut round = VecDeque::new();
        for scheduled in reads {
            // A read that has one factor may also have a value whose own factor comes later in the round.
            for span in self.separate_scales(&scheduled.read) {
                if still_unread.extract_if(.., |unread| *unread == span).count() > 0 {
                    round.push_back(ScheduledRead::scale_check(PlannedRead::of(span)));
                }
            }
            still_unread.retain(|span| !scheduled.covers(*span));
            round.push_back(scheduled);
        }
        self.round = round;
    }

    /// At the end of a round, asks for factors that held values wait for: those of one planned read at a time.
    fn schedule_scale_check(&mut self, retention: Retention) {
        while let Some(first) = self.scales.iter().find(|scale| scale.is_awaited()).map(|scale| scale.span) {
            let planned = self.done.iter().find(|scheduled| scheduled.covers(first));
            let limits = planned.map_or(first, |scheduled| scheduled.read.access);
            let mut spans = Vec::new();
            self.update_scales(retention, |scale| {
                if !scale.is_awaited() || !limits.covers(scale.span) {
                    return None;
                }
                let given_up = scale.count_recheck();
                spans.extend(given_up.is_none().then_some(scale.span));
                given_up
            });
            if let Some(read) = PlannedRead::around(&spans) {
                return self.round.push_back(ScheduledRead::scale_check(read));
            }
        }
    }

    /// Puts off the next request to a dead unit. `delay` is told how often it has been tried since it died.
    pub fn postpone(&mut self, now: Timestamp, delay: impl FnOnce(u32) -> Duration) {
        self.due = self.due.max(now + delay(self.unanswered_in_a_row.saturating_sub(DEAD_AFTER)));
    }

    /// Takes the end of the transaction that [`Self::next_request`] asked for.
    pub fn handle(
        &mut self,
        now: Timestamp,
        ended: &CompletedTransaction,
        schedule: PollSchedule,
        retention: Retention,
    ) {
        let Some(scheduled) = self.round.pop_front() else { return };
        self.update_scales(retention, |scale| scale.handle_response(ended.block()));
        match (ended.block(), ended.exception(), &ended.outcome) {
            (Some(block), ..) => {
                self.note_response(now + schedule.interval);
                self.take_values(now, scheduled, block, ended.elapsed, retention);
            }
            (_, Some(code), _) => {
                self.note_response(now + schedule.interval);
                self.take_exception(now, scheduled, code, retention);
            }
            (.., TransactionOutcome::Failed(failure)) if *failure != TransactionFailure::Ambiguous => {
                self.take_failure(now, scheduled, *failure, schedule, retention);
            }
            _ => {
                self.note_response(now + schedule.interval);
                self.round.push_front(scheduled);
            }
        }
        if self.round.is_empty() {
            self.schedule_scale_check(retention);
        }
        if self.round.is_empty() && std::mem::take(&mut self.holes_changed) {
            self.replan();
        }
    }

    /// Takes registers that were read from the unit for another purpose.
    pub fn observe(&mut self, now: Timestamp, block: DataBlock<'_>, retention: Retention) {
        self.update_scales(retention, |scale| scale.handle_response(Some(block)));
        self.record(now, block, |_| true, retention);
    }

    fn note_response(&mut self, next_round: Timestamp) {
        self.unanswered_in_a_row = 0;
        self.retries_used = 0;
        if self.dead.take().is_some() {
            self.due = next_round;
        }
    }

    fn take_values(
        &mut self,
        now: Timestamp,
        scheduled: ScheduledRead,
        block: DataBlock<'_>,
        response_time: Duration,
        retention: Retention,
    ) {
        if scheduled.is_scale_check {
            return;
        }
        self.holes_changed |= self.holes.extract_if(.., |hole| block.access.covers(*hole)).count() > 0;
        self.record(now, block, |span| scheduled.read.is_for(span), retention);
        self.done.push(ScheduledRead { response_time, ..ScheduledRead::new(scheduled.read) });
    }

    /// Records the values that the block has. One whose factor is not in the block is held back if the block
    /// `is_meant_for` its span, and is otherwise left to the read that is.
    fn record(
        &mut self,
        now: Timestamp,
        block: DataBlock<'_>,
        is_meant_for: impl Fn(AddressRange) -> bool,
        retention: Retention,
    ) {
        let mut held: Vec<(AddressRange, usize)> = Vec::new();
        for (index, row) in self.rows.iter_mut().enumerate() {
            let Some(span) = row.span.filter(|span| block.access.covers(*span)) else { continue };
            if let Some(scale) = row.scale_span.filter(|scale| !block.access.covers(*scale)) {
                held.extend(is_meant_for(span).then_some((scale, index)));
            } else if let Some(reading) = self.map.reading(index, block, &NoMemory) {
                row.record(now, &reading, None, retention);
            }
        }
        self.update_scales(retention, |scale| {
            let points: Vec<_> = held.iter().filter(|(span, _)| *span == scale.span).map(|(_, index)| *index).collect();
            if points.is_empty() {
                return None;
            }
            scale.hold(HeldResponse { time: now, access: block.access, bytes: block.bytes.to_vec(), points })
        });
    }

    /// Applies `update` to every factor, and records the values that it releases.
    fn update_scales(&mut self, retention: Retention, update: impl FnMut(&mut ScaleFactor) -> Option<ReleasedValues>) {
        for released in self.scales.iter_mut().filter_map(update) {
            for response in &released.responses {
                let block = DataBlock { access: response.access, bytes: &response.bytes };
                for &index in &response.points {
                    if let Some((row, reading)) =
                        self.rows.get_mut(index).zip(self.map.reading(index, block, &released))
                    {
                        row.record(response.time, &reading, Some(released.verdict), retention);
                    }
                }
            }
        }
    }

    fn take_exception(&mut self, now: Timestamp, scheduled: ScheduledRead, code: ExceptionCode, retention: Retention) {
        use ExceptionCode as Code;
        // These say nothing about the addresses, so a narrower read would not help.
        let is_temporary = matches!(code, Code::ACKNOWLEDGE | Code::BUSY | Code::GATEWAY_PATH | Code::GATEWAY_TARGET);
        if !is_temporary && !scheduled.is_scale_check {
            if let Some([first, second]) = scheduled.read.halves() {
                self.round.push_front(ScheduledRead::new(second));
                self.round.push_front(ScheduledRead::new(first));
                return;
            }
            if !self.holes.contains(&scheduled.read.access) {
                self.holes.push(scheduled.read.access);
                self.holes_changed = true;
            }
        }
        self.give_up(now, scheduled, ValueCondition::Refused(code), retention);
    }

    fn take_failure(
        &mut self,
        now: Timestamp,
        mut scheduled: ScheduledRead,
        failure: TransactionFailure,
        schedule: PollSchedule,
        retention: Retention,
    ) {
        // A damaged response still shows that the unit is alive.
        let is_damaged = failure == TransactionFailure::BadChecksum && self.dead.is_none();
        self.unanswered_in_a_row = if is_damaged { 0 } else { self.unanswered_in_a_row.saturating_add(1) };
        // One read and its retries are never enough: the unit may ignore just that one.
        let is_dead = self.unanswered_in_a_row >= DEAD_AFTER.max(u32::from(schedule.retries) + 2);
        if !is_dead && self.retries_used < schedule.retries {
            self.retries_used += 1;
            self.round.push_front(scheduled);
            return;
        }
        self.retries_used = 0;
        let condition = ValueCondition::Failed(failure);
        if !is_dead {
            return self.give_up(now, scheduled, condition, retention);
        }
        self.dead = Some(failure);
        self.update_scales(retention, ScaleFactor::forget);
        for row in self.rows.iter_mut().filter(|row| row.span.is_some()) {
            row.miss(now, condition, retention);
        }
        // The reads take turns at trying the unit, since it may ignore only some of them.
        scheduled.note_failure(now);
        self.round.extend(self.done.drain(..));
        self.round.push_back(scheduled);
        self.round.retain(|scheduled| !scheduled.is_scale_check);
    }

    /// Ends a read that has brought no registers in this round.
    fn give_up(
        &mut self,
        now: Timestamp,
        mut scheduled: ScheduledRead,
        condition: ValueCondition,
        retention: Retention,
    ) {
        self.update_scales(retention, |scale| if scheduled.read.is_for(scale.span) { scale.forget() } else { None });
        if scheduled.is_scale_check {
            return;
        }
        for row in self.rows.iter_mut().filter(|row| row.span.is_some_and(|span| scheduled.read.is_for(span))) {
            row.miss(now, condition, retention);
        }
        // A damaged response took little of the line's time, so the read need not back off.
        if condition != ValueCondition::Failed(TransactionFailure::BadChecksum) {
            scheduled.note_failure(now);
        }
        self.done.push(scheduled);
    }
}
