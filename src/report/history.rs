//! One value over the whole capture, for a chart. It is gathered on demand, in a pass of its own.

use std::rc::Rc;

use serde::{Deserialize, Serialize};

use super::Latest;
use super::timeline::time_span;
use super::values::memory_of;
use crate::analysis::Analysis;
use crate::capture::{Device, Entry, Outcome};
use crate::map::{Point, Quality, RegisterMap};
use crate::plot::{Sample, Thinner};
use crate::protocol::{Access, Block, Table};
use crate::time::Clock;

/// A point of the device's map or, with no name, a single register or bit.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Subject {
    pub device: Device,
    pub table: Table,
    pub address: u16,
    pub name: Option<String>,
}

impl Subject {
    pub fn of(value: &Latest) -> Self {
        Self { device: value.device.clone(), table: value.table, address: value.address, name: value.name.clone() }
    }

    /// "Temperature", or "holding register 7".
    pub fn title(&self) -> String {
        self.name.clone().unwrap_or_else(|| format!("{} {}", self.table.item_name(), self.address))
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct History {
    pub subject: Subject,
    pub unit: String,
    /// `None` if the samples are placed by row, for want of times.
    pub clock: Option<Clock>,
    /// Thinned out for drawing. A poll that failed, or gave no valid value, is a gap.
    pub samples: Rc<Vec<Sample>>,
}

impl History {
    pub fn of(analysis: &Analysis, subject: Subject) -> Self {
        let (capture, map) = (analysis.capture(), analysis.maps().for_device(&subject.device));
        let named = |point: &&Point| Some(&point.name) == subject.name.as_ref();
        let point = map.and_then(|map| map.starting_at(subject.table, subject.address).find(named));
        let target = Target { subject: &subject, map, point };
        let span = time_span(capture).filter(|(start, end)| start < end);
        let rows = capture.indices();
        let mut thinner =
            Thinner::new(span.map_or(rows.start as i64..=rows.end as i64, |(start, end)| start.0..=end.0));
        let device = capture.buses().device_id(&subject.device);
        for request in
            capture.entries().filter(|row| row.outcome().is_some() && device.is_some() && row.device_id() == device)
        {
            let Some((row, value)) = target.sample(analysis, request) else { continue };
            let at = if span.is_some() { row.time().map(|time| time.0) } else { Some(row.index() as i64) };
            at.into_iter().for_each(|at| thinner.push(Sample { at, value }));
        }
        let unit = point.map(|point| point.unit.clone()).unwrap_or_default();
        Self { subject, unit, clock: span.map(|_| capture.clock()), samples: Rc::new(thinner.finish()) }
    }
}

struct Target<'a> {
    subject: &'a Subject,
    map: Option<&'a RegisterMap>,
    point: Option<&'a Point>,
}

impl Target<'_> {
    /// What one exchange says of the value, and in which row. `None` if it is about something else.
    fn sample<'r>(&self, analysis: &Analysis, request: Entry<'r>) -> Option<(Entry<'r>, Option<f64>)> {
        let rows = request.partner().into_iter().flat_map(Entry::confirmed_contents);
        let seen = rows.filter_map(|(row, block)| Some((row, self.value_in(analysis, row, block)?))).last();
        seen.or_else(|| {
            let was_due = matches!(request.outcome()?, Outcome::Answered | Outcome::Unanswered);
            (was_due && self.is_in(request.request()?.reads()?)).then_some((request, None))
        })
    }

    fn is_in(&self, access: Access) -> bool {
        let last = self.point.map_or(self.subject.address.into(), |point| point.access().end() - 1);
        access.contains(self.subject.address)
            && last < access.end()
            && memory_of(self.map, access.table) == memory_of(self.map, self.subject.table)
    }

    fn value_in(&self, analysis: &Analysis, row: Entry<'_>, block: Block<'_>) -> Option<Option<f64>> {
        let Some(point) = self.point else {
            return self.is_in(block.access).then(|| block.get(self.subject.address).map(f64::from));
        };
        let is_overlay = point.table.holds_bits() != block.access.table.holds_bits();
        let mut value = None;
        if is_overlay || self.is_in(block.access) {
            analysis.for_each_value(row, |reading| {
                if std::ptr::eq(reading.point, point) {
                    let number = reading.number().ok().filter(|_| reading.quality() != Some(Quality::Bad));
                    value = Some(number.map(|number| number.to_f64()));
                }
            });
        }
        value
    }
}
