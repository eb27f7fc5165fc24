//! The history of one value over the whole capture, for a chart. It is collected on demand, in a pass of its own.

use std::rc::Rc;

use serde::{Deserialize, Serialize};

use super::LatestValue;
use super::timeline::time_span;
use super::values::canonical_table;
use crate::analysis::Analysis;
use crate::capture::{Device, Entry, RequestOutcome};
use crate::map::{Point, Quality, RegisterMap};
use crate::plot::{ChartSample, Downsampler};
use crate::protocol::{AddressRange, DataBlock, Table};
use crate::time::Clock;

/// The value to draw. It is a point of the device's map or, if it has no name, a single register or bit.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct HistoryTarget {
    pub device: Device,
    pub table: Table,
    pub address: u16,
    pub name: Option<String>,
}

impl HistoryTarget {
    pub fn of(value: &LatestValue) -> Self {
        Self { device: value.device.clone(), table: value.table, address: value.address, name: value.name.clone() }
    }

    /// Returns a title such as "Temperature" or "holding register 7".
    pub fn title(&self) -> String {
        self.name.clone().unwrap_or_else(|| format!("{} {}", self.table.item_name(), self.address))
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ValueHistory {
    pub subject: HistoryTarget,
    pub unit: String,
    /// `None` if the capture has no times, so that the samples are placed by row number.
    pub clock: Option<Clock>,
    /// Downsampled for drawing. A poll that failed, or that returned no valid value, is a gap.
    pub samples: Rc<Vec<ChartSample>>,
}

impl ValueHistory {
    pub fn of(analysis: &Analysis, subject: HistoryTarget) -> Self {
        let capture = analysis.capture();
        let map = analysis.maps().for_device(&subject.device);
        let named = |point: &&Point| Some(&point.name) == subject.name.as_ref();
        let point = map.and_then(|map| map.starting_at(subject.table, subject.address).find(named));
        let sampler = ValueSampler { subject: &subject, map, point };
        let span = time_span(capture).filter(|(start, end)| start < end);
        let rows = capture.indices();
        let mut downsampler =
            Downsampler::new(span.map_or(rows.start as i64..=rows.end as i64, |(start, end)| start.0..=end.0));
        let device = capture.buses().device_id(&subject.device);
        for request in
            capture.entries().filter(|row| row.outcome().is_some() && device.is_some() && row.device_id() == device)
        {
            let Some((row, value)) = sampler.sample(analysis, request) else { continue };
            let at = if span.is_some() { row.time().map(|time| time.0) } else { Some(row.index() as i64) };
            if let Some(at) = at {
                downsampler.push(ChartSample { at, value });
            }
        }
        let unit = point.map(|point| point.unit.clone()).unwrap_or_default();
        Self { subject, unit, clock: span.map(|_| capture.clock()), samples: Rc::new(downsampler.finish()) }
    }
}

/// Finds one value in the exchanges of its device.
struct ValueSampler<'a> {
    subject: &'a HistoryTarget,
    map: Option<&'a RegisterMap>,
    point: Option<&'a Point>,
}

impl ValueSampler<'_> {
    /// Returns the value that one exchange shows, with the row that has it. The value is `None` for a failed poll. The
    /// whole result is `None` if the exchange is about other addresses.
    fn sample<'r>(&self, analysis: &Analysis, request: Entry<'r>) -> Option<(Entry<'r>, Option<f64>)> {
        let rows = request.partner().into_iter().flat_map(Entry::confirmed_contents);
        let seen = rows.filter_map(|(row, block)| Some((row, self.value_in(analysis, row, block)?))).last();
        seen.or_else(|| {
            let was_due = matches!(request.outcome()?, RequestOutcome::Answered | RequestOutcome::Unanswered);
            (was_due && self.is_in(request.request()?.reads()?)).then_some((request, None))
        })
    }

    fn is_in(&self, access: AddressRange) -> bool {
        let last = self.point.map_or(self.subject.address.into(), |point| point.access().end() - 1);
        access.contains(self.subject.address)
            && last < access.end()
            && canonical_table(self.map, access.table) == canonical_table(self.map, self.subject.table)
    }

    /// Returns `None` if the block does not hold the value, and `Some(None)` if the value in it is not valid.
    fn value_in(&self, analysis: &Analysis, row: Entry<'_>, block: DataBlock<'_>) -> Option<Option<f64>> {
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
