//! The kept samples as CSV: a line for each poll of each value, in order of time.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Poller;
use super::history::PollSample;
use crate::spreadsheet::text_cell;
use crate::time::Timestamp;

/// Without the byte order mark, Excel takes "°C" for two letters of the local code page.
const HEADINGS: &str = "\u{FEFF}time (UTC),device,table,address,name,value,unit,quality\n";

struct RecordedSeries {
    /// The cells of the device, the table, the address and the name.
    source: String,
    measure: String,
    samples: Vec<PollSample>,
}

/// A copy of the samples, which returns its text a part at a time so that polling can go on meanwhile.
pub struct Recording {
    series: Vec<RecordedSeries>,
    /// The time, series and position of each series' next sample.
    next: BinaryHeap<Reverse<(Timestamp, usize, usize)>>,
    started: bool,
}

impl Poller {
    pub fn recording(&self, charted_only: bool) -> Recording {
        let wanted = self.chosen().filter(|(.., row)| row.charted || !charted_only);
        let series = wanted.map(|(_, unit, point, row)| RecordedSeries {
            source: format!("{unit},{},{},{}", point.table, point.address, text_cell(&point.name)),
            measure: text_cell(&point.unit),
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

    fn next_line(&mut self) -> Option<String> {
        let Reverse((_, at, position)) = self.next.pop()?;
        let series = self.series.get(at)?;
        self.next.extend(series.samples.get(position + 1).map(|later| Reverse((later.time, at, position + 1))));
        let PollSample { time, value, condition } = *series.samples.get(position)?;
        let value = if value.is_nan() { String::new() } else { value.to_string() };
        let (time, quality) = (time.date_and_time(), text_cell(&condition.to_string()));
        Some(format!("{time},{},{value},{},{quality}\n", series.source, series.measure))
    }
}

impl Iterator for Recording {
    type Item = String;

    fn next(&mut self) -> Option<String> {
        let mut part = String::from(if std::mem::replace(&mut self.started, true) { "" } else { HEADINGS });
        part.extend(std::iter::from_fn(|| self.next_line()).take(Self::LINES_A_PART));
        Some(part).filter(|part| !part.is_empty())
    }
}
