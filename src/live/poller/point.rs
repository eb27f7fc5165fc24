//! One point's latest value, and how far it can be trusted.

use std::fmt;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::history::{CHARTED_SAMPLES, PollSample, SampleHistory};
use super::scales::ScaleVerdict;
use crate::live::TransactionFailure;
use crate::map::{DecodedValue, Missing, PointValue, Quality};
use crate::protocol::{AddressRange, ExceptionCode};
use crate::time::Timestamp;

/// How a point's last poll went.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum ValueCondition {
    #[default]
    Unread,
    WriteOnly,
    Good,
    /// By the device's own status, because that status could not be read, or because a scale factor that varies
    /// had to be read in another request.
    Uncertain,
    /// By the device's own status.
    Bad,
    /// Outside what the map allows, which may well be the map's fault.
    OutOfRange,
    /// The registers were read, but make no value.
    NoValue,
    Refused(ExceptionCode),
    Failed(TransactionFailure),
}

impl ValueCondition {
    /// Whether the last poll brought no registers.
    pub fn is_miss(self) -> bool {
        matches!(self, Self::Refused(_) | Self::Failed(_))
    }

    fn of(reading: &PointValue<'_>, value: &DecodedValue) -> Self {
        match (reading.quality(), value) {
            (Some(Quality::Bad), _) => Self::Bad,
            (_, DecodedValue::Missing(_)) => Self::NoValue,
            (Some(Quality::Uncertain), _) => Self::Uncertain,
            (None, _) if reading.point.status.is_some() => Self::Uncertain,
            _ if reading.in_range() == Some(false) => Self::OutOfRange,
            _ => Self::Good,
        }
    }
}

impl fmt::Display for ValueCondition {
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
pub struct PolledPoint {
    pub chosen: bool,
    pub charted: bool,
    /// What a reply must cover for this row; `None` if it is not polled.
    pub span: Option<AddressRange>,
    /// Where its scale factor is read, if it is polled and has one.
    pub scale_span: Option<AddressRange>,
    pub condition: ValueCondition,
    /// The last value that was read, as text, and when.
    pub latest: Option<(String, Timestamp)>,
    pub history: SampleHistory,
}

/// How much history each point keeps, and for how long its value counts as fresh.
#[derive(Clone, Copy)]
pub struct Retention {
    /// The samples kept of a value that is not charted.
    pub samples: usize,
    /// The age at which a value should long have been read again.
    pub stale_after: Duration,
}

impl PolledPoint {
    /// `scale` is given for a value whose scale factor was not in the same response.
    pub fn record(
        &mut self,
        now: Timestamp,
        reading: &PointValue<'_>,
        scale: Option<ScaleVerdict>,
        retention: Retention,
    ) {
        if self.is_overdue(now, retention) {
            self.history.interrupt(self.capacity(retention));
        }
        let value = reading.value();
        self.condition = ValueCondition::of(reading, &value);
        let text = match (scale, &value, reading.raw()) {
            (Some(ScaleVerdict::Changed), DecodedValue::Missing(Missing::ScaleUnseen { .. }), Ok(raw)) => {
                format!("raw {raw} (scale not known: it changed while the value was read)")
            }
            (Some(ScaleVerdict::Varying), DecodedValue::Number(_), _) => {
                if self.condition == ValueCondition::Good {
                    self.condition = ValueCondition::Uncertain;
                }
                format!("{reading} (its scale varies, and is read separately)")
            }
            _ => reading.text(),
        };
        self.latest = Some((text, now));
        match value {
            DecodedValue::Text(_) => {}
            DecodedValue::Number(number) if self.condition != ValueCondition::Bad => {
                self.sample(now, number.to_printable_f64(), retention)
            }
            _ => self.sample(now, f64::NAN, retention),
        }
    }

    pub fn miss(&mut self, now: Timestamp, condition: ValueCondition, retention: Retention) {
        self.condition = condition;
        self.sample(now, f64::NAN, retention);
    }

    pub fn forget(&mut self) {
        self.latest = None;
        self.history = SampleHistory::default();
        if self.condition != ValueCondition::WriteOnly {
            self.condition = ValueCondition::Unread;
        }
    }

    pub fn is_overdue(&self, now: Timestamp, retention: Retention) -> bool {
        self.latest.as_ref().is_some_and(|(_, time)| *time + retention.stale_after < now)
    }

    pub fn capacity(&self, retention: Retention) -> usize {
        if self.charted { CHARTED_SAMPLES } else { retention.samples }
    }

    fn sample(&mut self, time: Timestamp, value: f64, retention: Retention) {
        self.history.push(PollSample { time, value, condition: self.condition }, self.capacity(retention));
    }
}
