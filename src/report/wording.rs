//! The texts for the overview's figures. They are the same on the page, on a terminal and in Markdown.

use super::overview::{DurationStatistics, RangeUse};
use super::{DeviceReport, FindingGroup, ObservedWrite, ObservedWriteResult, Overview};
use crate::protocol::AddressRange;
use crate::time::Timestamp;
use crate::words::{count, grouped};

/// Shown in place of a figure that the capture does not have.
const UNKNOWN: &str = "–";

/// Converts the overview's seconds back to a timestamp. It rounds to the microsecond, because an `f64` has lost the
/// digits after that.
pub fn timestamp(seconds: f64) -> Timestamp {
    Timestamp(((seconds * 1e6).round() as i64).saturating_mul(1000))
}

/// Formats a duration with about three digits: "0.42 ms", "31 ms", "1.50 s", "12.0 min".
pub fn duration(seconds: f64) -> String {
    let millis = seconds * 1000.0;
    match seconds {
        ..0.001 => format!("{millis:.2} ms"),
        ..0.01 => format!("{millis:.1} ms"),
        ..1.0 => format!("{millis:.0} ms"),
        ..10.0 => format!("{seconds:.2} s"),
        ..120.0 => format!("{seconds:.0} s"),
        ..7200.0 => format!("{:.1} min", seconds / 60.0),
        _ => format!("{:.1} h", seconds / 3600.0),
    }
}

impl Overview {
    /// For example: "412 rows over 3.2 min: 207 requests, 205 replies, 2 devices. 3 rows have a problem."
    pub fn headline(&self) -> String {
        let totals = self.totals;
        let length = self.start.zip(self.end).filter(|(start, end)| start < end);
        let over = length.map(|(start, end)| format!(" over {}", duration(end - start))).unwrap_or_default();
        let replies =
            if totals.replies == 1 { "1 reply".into() } else { format!("{} replies", grouped(totals.replies)) };
        let problems = match totals.problems {
            0 => "No problems found.".into(),
            1 => "1 row has a problem.".into(),
            rows => format!("{} rows have a problem.", grouped(rows)),
        };
        let devices = count(self.devices.len() + self.omitted.devices, "device");
        format!(
            "{}{over}: {}, {replies}, {devices}. {problems}",
            count(totals.rows, "row"),
            count(totals.requests, "request")
        )
    }
}

impl FindingGroup {
    /// For example: "No reply: unit 2", or "Exception 2 (illegal data address): 20 devices".
    pub fn heading(&self) -> String {
        let title = self.code.title();
        let kind = self.exception.map_or_else(
            || title.into(),
            |code| match code.name() {
                Some(name) => format!("{title} {} ({})", code.0, name.to_lowercase()),
                None => code.to_string(),
            },
        );
        match (&self.device, self.devices) {
            (Some(device), _) => format!("{kind}: {device}"),
            (None, 0) => kind,
            (None, devices) => format!("{kind}: {devices} devices"),
        }
    }
}

impl DeviceReport {
    /// For example: "2.5 % (3 unanswered, 2 exceptions)".
    pub fn errors(&self) -> String {
        let kinds = [
            (self.unanswered, format!("{} unanswered", self.unanswered)),
            (self.exceptions, count(self.exceptions, "exception")),
            (self.damaged, format!("{} damaged", self.damaged)),
        ];
        let kinds: Vec<String> = kinds.into_iter().filter(|(number, _)| *number > 0).map(|(_, text)| text).collect();
        match self.error_rate.map(|rate| rate * 100.0) {
            None => UNKNOWN.into(),
            Some(_) if kinds.is_empty() => "none".into(),
            Some(..0.1) => format!("under 0.1 % ({})", kinds.join(", ")),
            Some(percent) => format!("{percent:.1} % ({})", kinds.join(", ")),
        }
    }

    pub fn period(&self) -> String {
        self.poll_period.map_or_else(|| UNKNOWN.into(), duration)
    }

    /// For example: "31 ms (28 ms to 90 ms, 95 % within 40 ms)".
    pub fn response(&self) -> String {
        match self.response_time {
            None => UNKNOWN.into(),
            Some(DurationStatistics { min, median, max, .. }) if min == max => duration(median),
            Some(DurationStatistics { min, median, p95, max }) => {
                let [min, median, p95, max] = [min, median, p95, max].map(duration);
                format!("{median} ({min} to {max}, 95 % within {p95})")
            }
        }
    }

    /// For example: "3 (×200), 16 (×7)".
    pub fn function_list(&self) -> String {
        let uses: Vec<_> =
            self.functions.iter().map(|used| format!("{} (×{})", used.function.0, used.requests)).collect();
        if uses.is_empty() { UNKNOWN.into() } else { uses.join(", ") }
    }

    /// Returns a line for each of the first `limit` ranges, and one line for the rest.
    pub fn range_lines(&self, limit: usize) -> Vec<String> {
        let rest = self.other_requests + self.ranges.iter().skip(limit).map(|range| range.requests).sum::<usize>();
        let rest = (rest > 0).then(|| format!("{} for other ranges", count(rest, "request")));
        self.ranges.iter().take(limit).map(RangeUse::line).chain(rest).collect()
    }
}

impl RangeUse {
    fn line(&self) -> String {
        let access = AddressRange { table: self.table, address: self.address, quantity: self.quantity };
        let every = self.period.map(|period| format!(", every {}", duration(period))).unwrap_or_default();
        format!("Function {}, {access}: {}{every}", self.function.0, count(self.requests, "request"))
    }
}

impl ObservedWrite {
    /// For example: "2 holding registers at 2250".
    pub fn target(&self) -> String {
        match (self.table, self.address, self.quantity) {
            (Some(table), Some(address), Some(quantity)) => AddressRange { table, address, quantity }.to_string(),
            _ => self.function.to_string(),
        }
    }

    pub fn result(&self) -> String {
        let outcome = match self.outcome {
            ObservedWriteResult::Accepted => "accepted",
            ObservedWriteResult::Refused => "refused",
            ObservedWriteResult::Broadcast => "broadcast",
            ObservedWriteResult::Unconfirmed => "unconfirmed",
        };
        self.exception.map_or_else(|| outcome.into(), |code| format!("{outcome} (exception {})", code.0))
    }
}
