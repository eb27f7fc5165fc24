//! Traffic and faults over time, or over the rows where there are no times.

use super::{Timeline, TimelineSlot};
use crate::capture::{Capture, Entry};
use crate::plot::clock_step;
use crate::time::Timestamp;

/// This is also the width of the timeline on a terminal.
const MAX_SLOTS: i64 = 100;

pub(super) struct TimelineBuilder {
    span: Option<(Timestamp, Timestamp)>,
    /// Where the first slot starts, and how long each slot is. Both are in nanoseconds, or in rows if there are no
    /// times.
    origin: i64,
    step: i64,
    slots: Vec<TimelineSlot>,
    /// The slot of the latest row. A row without a time, among rows with times, goes into this slot too.
    current: usize,
}

/// Returns the earliest and the latest time. They need not be those of the first and the last row.
pub(super) fn time_span(capture: &Capture) -> Option<(Timestamp, Timestamp)> {
    let times = capture.entries().filter_map(|row| row.time());
    times.map(|time| (time, time)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
}

fn is_timed(span: Option<(Timestamp, Timestamp)>) -> bool {
    span.is_some_and(|(start, end)| start < end)
}

impl TimelineBuilder {
    pub fn over(capture: &Capture) -> Self {
        let span = time_span(capture);
        let rows = capture.indices();
        let (origin, step, last) = match span {
            Some((Timestamp(start), Timestamp(end))) if is_timed(span) => {
                let step = clock_step(end.saturating_sub(start) / (MAX_SLOTS - 1) + 1);
                (start.saturating_sub(start.rem_euclid(step)), step, end)
            }
            _ => (rows.start as i64, (rows.len() as i64 - 1) / MAX_SLOTS + 1, rows.end as i64 - 1),
        };
        let count = last.saturating_sub(origin).div_euclid(step) + 1;
        let time = |position: i64| Timestamp(origin.saturating_add(position.saturating_mul(step))).seconds();
        let slots = (0..count)
            .map(|position| TimelineSlot { time: is_timed(span).then(|| time(position)), ..TimelineSlot::default() });
        Self { span, origin, step, slots: slots.collect(), current: 0 }
    }

    pub fn add(&mut self, row: Entry<'_>, is_problem: bool) {
        let at = if is_timed(self.span) { row.time().map(|time| time.0) } else { Some(row.index() as i64) };
        if let Some(at) = at {
            self.current = (at.saturating_sub(self.origin) / self.step) as usize;
        }
        if let Some(slot) = self.slots.get_mut(self.current) {
            slot.first_row.get_or_insert(row.index());
            slot.last_row = Some(row.index());
            slot.rows += 1;
            slot.problems += usize::from(is_problem);
        }
    }

    pub fn span(&self) -> Option<(Timestamp, Timestamp)> {
        self.span
    }

    pub fn build(&self) -> Timeline {
        Timeline { step: is_timed(self.span).then(|| Timestamp(self.step).seconds()), slots: self.slots.clone() }
    }
}
