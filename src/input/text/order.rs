//! Tells whether a log lists its newest line first: by its times, its counters and its pairs.

use std::cmp::Ordering;

use super::byte_format::value;
use super::page::{ByteRun, LineId, RunId, TextLine, TextPage};
use super::rules::thresholds::*;
use super::template::TemplateSet;
use super::timestamp::DAY;
use crate::protocol::{Direction, Function, MBAP_LEN, MbapHeader, Request};
use crate::time::Clock;

/// How often a sequence steps each way.
#[derive(Clone, Copy, Default)]
pub struct StepCounts {
    pub up: usize,
    pub down: usize,
}

impl StepCounts {
    fn of<T: Copy>(items: impl Iterator<Item = T> + Clone, step: impl Fn(T, T) -> Ordering) -> Self {
        items.clone().zip(items.skip(1)).fold(Self::default(), |trend, (earlier, later)| match step(earlier, later) {
            Ordering::Less => Self { up: trend.up + 1, ..trend },
            Ordering::Greater => Self { down: trend.down + 1, ..trend },
            Ordering::Equal => trend,
        })
    }

    fn falls(self) -> bool {
        self.down > FALLING_STEP_RATIO * self.up
    }
}

pub fn is_newest_first(page: &TextPage) -> bool {
    let times = StepCounts::of(page.lines.iter().filter_map(|line| line.stamp), |earlier, later| {
        let is_midnight = earlier.clock == Clock::TimeOfDay && earlier.time.0.abs_diff(later.time.0) > DAY as u64 / 2;
        match (earlier.clock == later.clock, earlier.month_first.or(later.month_first)) {
            (false, _) => Ordering::Equal,
            // The date can be read in two ways, so only times on one day can be compared.
            (_, Some(_)) if earlier.time.0 / DAY != later.time.0 / DAY => Ordering::Equal,
            _ if is_midnight => later.time.cmp(&earlier.time),
            _ => earlier.time.cmp(&later.time),
        }
    });
    if times.up > 0 && !times.falls() {
        return false;
    }
    let pairs = StepCounts::of(page.runs.iter().filter(|run| run.proof.is_whole), |earlier, later| {
        answers(page, earlier, later).cmp(&answers(page, later, earlier))
    });
    let is_by_clock = page.lines.iter().filter_map(|line| line.stamp).all(|stamp| stamp.clock != Clock::Elapsed);
    let counters = StepCounts::of(page.lines.iter().filter_map(|line| counter(page, line)), |earlier, later| {
        if earlier.abs_diff(later) <= MAX_COUNTER_STEP { earlier.cmp(&later) } else { Ordering::Less }
    });
    match times {
        StepCounts { up: 0, down: 0 } if counters.falls() && counters.down >= MIN_REVERSED_STEPS => {
            pairs.down >= pairs.up
        }
        StepCounts { up: 0, down: 0 } => {
            pairs.down >= MIN_REVERSED_STEPS && pairs.down > REVERSED_PAIR_RATIO * pairs.up
        }
        _ => times.falls() && (pairs.down >= pairs.up || (is_by_clock && times.down >= MIN_FALLING_TIMES)),
    }
}

/// Returns the number that a line of data starts with.
fn counter(page: &TextPage, line: &TextLine) -> Option<u64> {
    let runs = line.runs.of(page.runs.as_slice());
    let first = runs.first().filter(|first| !first.proof.is_whole || first.skipped > 0)?;
    let number = page.numbers_of(first).first().filter(|_| runs.iter().any(|run| run.proof.is_whole))?;
    value(page.text_of(number.digits), 10)
}

fn answers(page: &TextPage, reply: &ByteRun, request: &ByteRun) -> bool {
    let is_pair =
        reply.proof.direction == Some(Direction::Response) && request.proof.direction == Some(Direction::Request);
    if !is_pair {
        return false;
    }
    let (reply, request) = (page.bytes_of(reply), page.bytes_of(request));
    // Up to the function code, a reply repeats its request, but for the length and the exception bit.
    let (header, trailer) = match request {
        [b':', ..] => return request.get(..5) == reply.get(..5),
        _ if MbapHeader::parse(request).is_some_and(|header| header.frame_len() == request.len()) => (MBAP_LEN, 0),
        _ => (1, 2),
    };
    let is_addressed_alike = request.get(..header.min(2)) == reply.get(..header.min(2));
    let asked = request.get(header..request.len().saturating_sub(trailer)).unwrap_or_default();
    is_addressed_alike
        && match (asked, reply.get(header..).unwrap_or_default()) {
            ([function @ 1..=4, ..], [answered, count, ..]) if function == answered => Request::decode(asked)
                .ok()
                .and_then(|asked| asked.reads())
                .is_some_and(|read| read.byte_count() == usize::from(*count)),
            ([function, ..], [answered, ..]) => *function == answered & !Function::EXCEPTION_BIT,
            _ => false,
        }
}

/// Puts the page's lines oldest first. In a log with times, the lines without one stay under the line above.
pub fn arrange(page: &mut TextPage, templates: &mut TemplateSet, is_newest_first: bool) {
    page.order.clear();
    if !is_newest_first {
        return page.order.extend(page.lines.ids());
    }
    let has_times = page.lines.iter().any(|line| line.stamp.is_some());
    let mut end = page.lines.len();
    for (index, line) in page.lines.iter().enumerate().rev() {
        let goes_on = line.runs.of(page.runs.as_slice()).iter().any(|run| run.follows_row);
        let starts_record = !goes_on && (line.stamp.is_some() || !has_times);
        if starts_record || index == 0 {
            page.order.extend(LineId::range(index..end));
            end = index;
        }
    }
    templates.list_runs(page, page.ordered_lines().flat_map(|line| RunId::range(line.runs.range())));
}
