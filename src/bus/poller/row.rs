//! One point's latest value, and how far it can be trusted.

use std::fmt;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::history::{CHARTED_SAMPLES, History, Sample};
use crate::bus::Failure;
use crate::map::{Quality, Reading, Value};
use crate::protocol::{Access, ExceptionCode};
use crate::time::Timestamp;

/// How a point's last poll went.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Condition {
    #[default]
    Unread,
    WriteOnly,
    Good,
    /// By the device's own status, or because that status could not be read.
    Uncertain,
    /// By the device's own status.
    Bad,
    /// Outside what the map allows, which may well be the map's fault.
    OutOfRange,
    /// The registers were read, but make no value.
    NoValue,
    Refused(ExceptionCode),
    Failed(Failure),
}

impl Condition {
    /// Whether the last poll brought no registers.
    pub fn is_miss(self) -> bool {
        matches!(self, Self::Refused(_) | Self::Failed(_))
    }

    fn of(reading: &Reading<'_>, value: &Value) -> Self {
        match (reading.quality(), value) {
            (Some(Quality::Bad), _) => Self::Bad,
            (_, Value::Missing(_)) => Self::NoValue,
            (Some(Quality::Uncertain), _) => Self::Uncertain,
            (None, _) if reading.point.status.is_some() => Self::Uncertain,
            _ if reading.in_range() == Some(false) => Self::OutOfRange,
            _ => Self::Good,
        }
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Unread => "Not read",
            Self::WriteOnly => "Write only",
            Self::Good => "Good",
            Self::Uncertain => "Uncertain",
            Self::Bad => "Bad",
            Self::OutOfRange => "Out of range",
            Self::NoValue => "No value",
            Self::Refused(code) => return code.fmt(f),
            Self::Failed(failure) => return failure.fmt(f),
        })
    }
}

#[derive(Default)]
pub struct Row {
    pub chosen: bool,
    pub charted: bool,
    /// What a reply must cover for this row; `None` if it is not polled.
    pub span: Option<Access>,
    pub condition: Condition,
    /// The last value that was read, as text, and when.
    pub latest: Option<(String, Timestamp)>,
    pub history: History,
}

/// What rows need to know of the whole.
#[derive(Clone, Copy)]
pub struct Keeping {
    /// The samples kept of a value that is not charted.
    pub samples: usize,
    /// The age at which a value should long have been read again.
    pub stale_after: Duration,
}

impl Row {
    pub fn record(&mut self, now: Timestamp, reading: &Reading<'_>, keeping: Keeping) {
        if self.is_overdue(now, keeping) {
            self.history.interrupt(self.capacity(keeping));
        }
        let value = reading.value();
        self.condition = Condition::of(reading, &value);
        self.latest = Some((reading.text(), now));
        match value {
            Value::Text(_) => {}
            Value::Number(number) if self.condition != Condition::Bad => {
                self.sample(now, number.to_printable_f64(), keeping)
            }
            _ => self.sample(now, f64::NAN, keeping),
        }
    }

    pub fn miss(&mut self, now: Timestamp, condition: Condition, keeping: Keeping) {
        self.condition = condition;
        self.sample(now, f64::NAN, keeping);
    }

    pub fn forget(&mut self) {
        (self.latest, self.history) = Default::default();
        if self.condition != Condition::WriteOnly {
            self.condition = Condition::Unread;
        }
    }

    pub fn is_overdue(&self, now: Timestamp, keeping: Keeping) -> bool {
        self.latest.as_ref().is_some_and(|(_, time)| *time + keeping.stale_after < now)
    }

    pub fn capacity(&self, keeping: Keeping) -> usize {
        if self.charted { CHARTED_SAMPLES } else { keeping.samples }
    }

    fn sample(&mut self, time: Timestamp, value: f64, keeping: Keeping) {
        self.history.push(Sample { time, value, condition: self.condition }, self.capacity(keeping));
    }
}
