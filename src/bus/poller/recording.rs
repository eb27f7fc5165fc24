//! The kept samples as CSV: a line for each poll of each value, in order of time.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Poller;
use super::history::Sample;
use crate::spreadsheet::defuse;
use crate::time::Timestamp;

const HEADINGS: [&str; 8] = ["time (UTC)", "device", "table", "address", "name", "value", "unit", "quality"];

struct Series {
    /// The device, the table, the address and the name.
    source: [String; 4],
    measure: String,
    samples: Vec<Sample>,
}

/// A copy of the samples, which gives its text a part at a time so that polling can go on meanwhile.
pub struct Recording {
    series: Vec<Series>,
    /// The time, series and position of each series' next sample.
    next: BinaryHeap<Reverse<(Timestamp, usize, usize)>>,
    started: bool,
}

impl Poller {
    pub fn recording(&self, charted_only: bool) -> Recording {
        let wanted = self.chosen().filter(|(.., row)| row.charted || !charted_only);
        let series = wanted.map(|(_, unit, point, row)| Series {
            source: [unit.to_string(), point.table.to_string(), point.address.to_string(), defuse(&point.name).into()],
            measure: defuse(&point.unit).into(),
            samples: row.history.polls(),
        });
        let series: Vec<_> = series.collect();
        let firsts =
            series.iter().enumerate().filter_map(|(at, series)| Some(Reverse((series.samples.first()?.time, at, 0))));
        Recording { next: firsts.collect(), series, started: false }
    }
}

impl Recording {
    const LINES_A_PART: usize = 2000;

    fn write_line(&mut self, csv: &mut csv::Writer<Vec<u8>>) -> Option<()> {
        let Reverse((_, at, position)) = self.next.pop()?;
        let series = self.series.get(at)?;
        self.next.extend(series.samples.get(position + 1).map(|later| Reverse((later.time, at, position + 1))));
        let Sample { time, value, condition } = *series.samples.get(position)?;
        let value = if value.is_nan() { String::new() } else { value.to_string() };
        let (time, condition) = (time.date_and_time(), condition.to_string());
        csv.write_record([&time].into_iter().chain(&series.source).chain([&value, &series.measure, &condition])).ok()
    }
}

impl Iterator for Recording {
    type Item = Vec<u8>;

    fn next(&mut self) -> Option<Vec<u8>> {
        let first = !std::mem::replace(&mut self.started, true);
        // Without a byte order mark, Excel takes "°C" for two letters of the local code page.
        let mut csv = csv::Writer::from_writer(if first { "\u{FEFF}".into() } else { Vec::new() });
        if first {
            csv.write_record(HEADINGS).ok()?;
        }
        (0..Self::LINES_A_PART).try_for_each(|_| self.write_line(&mut csv));
        csv.into_inner().ok().filter(|part| !part.is_empty())
    }
}
