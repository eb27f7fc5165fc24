//! The poller's values as plain data, for drawing.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::point::PolledPoint;
use super::target::fits;
use super::{MAX_CHARTED, PointKey, Poller, ValueCondition};
use crate::live::TransactionFailure;
use crate::map::Point;
use crate::plot::ChartSample;
use crate::protocol::UnitId;
use crate::time::Timestamp;

/// A target's place in the list, and a point's place in that target's map.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PolledPointId {
    pub target: usize,
    pub point: usize,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PolledValue {
    pub id: PolledPointId,
    pub unit: UnitId,
    pub key: PointKey,
    /// The last value that was read, and its age.
    pub latest: Option<(String, Duration)>,
    pub condition: ValueCondition,
    /// The device may well hold another value by now.
    pub stale: bool,
    pub writable: bool,
    /// `None` for what cannot be charted.
    pub charted: Option<bool>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TargetState {
    pub unit: UnitId,
    /// How many requests a round takes.
    pub reads: usize,
    /// Why the unit is only tried now and then.
    pub dead: Option<TransactionFailure>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ValueTrend {
    pub unit: UnitId,
    pub name: String,
    /// What the value is measured in.
    pub measure: String,
    pub samples: Vec<ChartSample>,
}

impl Poller {
    pub(super) fn chosen(&self) -> impl Iterator<Item = (PolledPointId, UnitId, &Point, &PolledPoint)> {
        self.tasks.iter().enumerate().flat_map(|(target, task)| {
            let rows = task.map.points().iter().zip(&task.rows).enumerate().filter(|(_, (_, row))| row.chosen);
            rows.map(move |(index, (point, row))| (PolledPointId { target, point: index }, task.unit, point, row))
        })
    }

    /// The first `limit` rows whose name holds `filter` or whose address it is, and how many there are in all.
    pub fn values(&self, now: Timestamp, filter: &str, limit: usize) -> (Vec<PolledValue>, usize) {
        let (retention, filter) = (self.retention(), filter.trim().to_lowercase());
        let mut matching = self.chosen().filter(|(_, _, point, _)| fits(&point.name, point.address, &filter));
        let rows = matching.by_ref().take(limit).map(|(id, unit, point, row)| PolledValue {
            id,
            unit,
            key: PointKey::of(point),
            latest: row.latest.as_ref().map(|(text, time)| (text.clone(), now.since(*time).unwrap_or_default())),
            condition: row.condition,
            stale: row.latest.is_some() && (!self.running || row.condition.is_miss() || row.is_overdue(now, retention)),
            writable: point.permission.can_write(),
            charted: (row.span.is_some() && !point.data_type.is_text()).then_some(row.charted),
        });
        let rows: Vec<_> = rows.collect();
        let total = rows.len() + matching.count();
        (rows, total)
    }

    /// Each value's unit, address and text, cheaply enough to check after every transaction.
    #[cfg(test)]
    pub fn latest(&self) -> impl Iterator<Item = (UnitId, u16, &str)> {
        self.chosen().filter_map(|(_, unit, point, row)| Some((unit, point.address, row.latest.as_ref()?.0.as_str())))
    }

    pub fn targets(&self) -> Vec<TargetState> {
        self.tasks
            .iter()
            .map(|task| TargetState { unit: task.unit, reads: task.requests_a_round(), dead: task.dead })
            .collect()
    }

    pub fn charted(&self) -> usize {
        self.chosen().filter(|(.., row)| row.charted).count()
    }

    /// Does nothing to chart one value more than there is room for.
    pub fn set_charted(&mut self, id: PolledPointId, charted: bool) {
        let allowed = !charted || self.charted() < MAX_CHARTED;
        let row = self.tasks.get_mut(id.target).and_then(|task| task.rows.get_mut(id.point));
        if let Some(row) = row.filter(|row| allowed && row.chosen) {
            row.charted = charted;
        }
        self.trim_histories();
    }

    /// The charted values over the last `span`, or as far back as they are kept.
    pub fn trends(&self, span: Option<Duration>) -> Vec<ValueTrend> {
        let charted = || self.chosen().filter(|(.., row)| row.charted);
        let kept = || charted().filter_map(|(.., row)| row.history.times());
        let (first, last) = (kept().map(|(first, _)| first.0).min(), kept().map(|(_, last)| last.0).max());
        let (first, last) = first.zip(last).unwrap_or_default();
        let from = span.map_or(first, |span| last.saturating_sub((Timestamp(0) + span).0).max(first));
        let trends = charted().map(|(_, unit, point, row)| ValueTrend {
            unit,
            name: point.name.clone(),
            measure: point.unit.clone(),
            samples: row.history.outline(from..=last),
        });
        trends.collect()
    }
}
