//! Reading several units again and again, and keeping their values.

mod history;
mod plan;
mod point;
mod recording;
mod rules;
mod scales;
mod target;
mod task;
mod view;

use std::time::Duration;

pub use history::{CHARTED_SAMPLES, MAX_CHARTED, SHARED_SAMPLES};
pub use point::ValueCondition;
pub use recording::Recording;
pub(super) use rules::{own_read, scale_read, shared_read};
pub(super) use scales::words_in;
use serde::{Deserialize, Serialize};
pub use target::{PlainRange, PointKey, PollTarget};
pub use view::{PolledPointId, PolledValue, TargetState, ValueTrend};

use self::point::{PolledPoint, Retention};
use self::task::{PollTask, back_off};
use super::{CompletedTransaction, UnitRequest};
use crate::map::RegisterMap;
use crate::protocol::{DataBlock, UnitId};
use crate::time::Timestamp;

/// A value is stale when it has not been read for the time of this many rounds.
const STALE_AFTER_ROUNDS: u32 = 3;
/// No value is called stale sooner than this, however fast the polling.
const MIN_STALE_AGE: Duration = Duration::from_secs(2);
/// While no other unit answers, a dead one is tried at least this often.
const MAX_LONE_BACK_OFF: Duration = Duration::from_secs(3);
/// For each second that is spent on dead units, the units that answer get at least this many seconds.
const RESPONSIVE_UNITS_SHARE: u32 = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PollSchedule {
    /// From the start of one round of a unit's reads to the start of the next.
    pub interval: Duration,
    /// How often a read that failed is sent again before its values count as missed.
    pub retries: u8,
}

impl Default for PollSchedule {
    fn default() -> Self {
        Self { interval: Duration::from_secs(1), retries: 1 }
    }
}

/// Decides what is read when, and owns every polled value with its history.
///
/// Its owner sends what [`Self::next_request`] returns once [`Self::ready_at`] has come, and passes every completed
/// transaction to [`Self::handle`]. It only ever asks for reads, and only for those that the targets' maps allow.
#[derive(Default)]
pub struct Poller {
    tasks: Vec<PollTask>,
    /// The last tasks, while there are no targets. A half-typed address must not erase the history of the others.
    set_aside: Vec<PollTask>,
    pub schedule: PollSchedule,
    running: bool,
    /// The task that sent the last request.
    turn: usize,
    /// Whether the open transaction is that task's, and its result is still wanted.
    owns_transaction: bool,
    /// No dead unit is tried before this.
    next_probe: Timestamp,
    chosen_rows: usize,
}

impl Poller {
    /// A target whose unit and map stay the same keeps its values and their history.
    pub fn set_targets(&mut self, targets: &[PollTarget]) {
        let mut old = std::mem::take(&mut self.set_aside);
        old.append(&mut self.tasks);
        for target in targets {
            let kept = old.iter().position(|task| task.unit == target.unit && task.map == target.map);
            let mut task = kept.map_or_else(|| PollTask::new(target.unit, target.map.clone()), |at| old.remove(at));
            task.choose(target);
            self.tasks.push(task);
        }
        if targets.is_empty() {
            self.set_aside = old;
        }
        self.owns_transaction = false;
        self.chosen_rows = self.tasks.iter().flat_map(|task| &task.rows).filter(|row| row.chosen).count();
        self.trim_histories();
    }

    pub fn has_values(&self) -> bool {
        self.tasks.iter().chain(&self.set_aside).flat_map(|task| &task.rows).any(|row| row.latest.is_some())
    }

    pub fn forget_values(&mut self) {
        self.set_aside.clear();
        for task in &mut self.tasks {
            task.rows.iter_mut().for_each(PolledPoint::forget);
            // This also drops the scale factors, and any values that wait for one.
            task.restart();
        }
    }

    pub fn maps(&self) -> impl Iterator<Item = (UnitId, &RegisterMap)> {
        self.tasks.iter().map(|task| (task.unit, &task.map))
    }

    pub fn is_running(&self) -> bool {
        self.running
    }

    pub fn set_running(&mut self, running: bool) {
        if running == self.running {
            return;
        }
        self.running = running;
        self.owns_transaction = false;
        self.next_probe = Timestamp(0);
        self.turn = self.tasks.len();
        let retention = self.retention();
        for task in &mut self.tasks {
            task.restart();
            for row in &mut task.rows {
                row.history.interrupt(row.capacity(retention));
            }
        }
    }

    /// When there is next something to read.
    pub fn ready_at(&self) -> Option<Timestamp> {
        self.readiness().map(|(_, at)| at).min()
    }

    /// Returns the read to send now. A unit keeps its turn until its round is over or a read fails.
    pub fn next_request(&mut self, now: Timestamp) -> Option<UnitRequest> {
        let stays = self.tasks.get(self.turn).is_some_and(PollTask::is_mid_round);
        let first = self.turn + usize::from(!stays);
        let ready = self.readiness().filter(|(_, at)| *at <= now);
        self.turn = ready.map(|(turn, _)| turn).min_by_key(|turn| (*turn < first, *turn))?;
        self.owns_transaction = true;
        self.tasks.get_mut(self.turn)?.next_request(now, self.schedule)
    }

    /// Takes the end of a transaction. `cost` is the time for which a failure delays other requests.
    pub fn handle(&mut self, now: Timestamp, ended: &CompletedTransaction, cost: Duration) {
        let retention = self.retention();
        let has_other_live_unit = self.has_other_live_unit(self.turn);
        let asked = std::mem::take(&mut self.owns_transaction);
        let Some(task) = self.tasks.get_mut(self.turn).filter(|_| asked) else { return };
        task.handle(now, ended, self.schedule, retention);
        if task.dead.is_some() && has_other_live_unit {
            task.postpone(now, |tries| back_off(cost * RESPONSIVE_UNITS_SHARE, tries));
            self.next_probe = now + cost * (RESPONSIVE_UNITS_SHARE + 1);
        } else if task.dead.is_some() {
            task.postpone(now, |tries| back_off(cost, tries).min(MAX_LONE_BACK_OFF));
        }
    }

    /// Shows values that were read for another purpose.
    pub(super) fn observe(&mut self, now: Timestamp, unit: UnitId, block: DataBlock<'_>) {
        let retention = self.retention();
        for task in self.tasks.iter_mut().filter(|task| task.unit == unit) {
            task.observe(now, block, retention);
        }
    }

    /// Something was sent that may have changed a unit, or with `None` all of them.
    pub(super) fn note_write(&mut self, now: Timestamp, unit: Option<UnitId>) {
        for task in self.tasks.iter_mut().filter(|task| unit.is_none_or(|unit| task.unit == unit)) {
            task.note_write(now);
        }
    }

    fn has_other_live_unit(&self, turn: usize) -> bool {
        self.tasks.iter().enumerate().any(|(other, task)| other != turn && task.dead.is_none() && task.has_reads())
    }

    /// When each task next has something to read. Of the dead units, only the one that is due first is listed.
    fn readiness(&self) -> impl Iterator<Item = (usize, Timestamp)> {
        let tasks = || self.tasks.iter().enumerate().filter(|_| self.running);
        let ready = move |dead| {
            let alike = tasks().filter(move |(_, task)| task.dead.is_some() == dead);
            alike.filter_map(|(turn, task)| Some((turn, task.ready_at()?)))
        };
        let probe = ready(true).min_by_key(|(_, at)| *at).map(|(turn, at)| (turn, at.max(self.next_probe)));
        ready(false).chain(probe)
    }

    fn retention(&self) -> Retention {
        let round_time: Duration = self.tasks.iter().map(PollTask::round_time).sum();
        Retention {
            samples: (SHARED_SAMPLES / self.chosen_rows.max(1)).min(CHARTED_SAMPLES),
            stale_after: (self.schedule.interval + round_time).saturating_mul(STALE_AFTER_ROUNDS).max(MIN_STALE_AGE),
        }
    }

    fn trim_histories(&mut self) {
        let retention = self.retention();
        for row in self.tasks.iter_mut().flat_map(|task| &mut task.rows) {
            row.history.trim(if row.chosen { row.capacity(retention) } else { 0 });
        }
    }
}
