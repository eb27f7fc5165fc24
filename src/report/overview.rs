//! The overview as plain data. Its JSON is described in `docs/findings.md`; keys may be added, but
//! renaming or removing one needs a new [`VERSION`]. Times and durations are in seconds.

use serde::{Deserialize, Serialize};

use crate::capture::Device;
use crate::chunk::Medium;
use crate::findings::{Code, Severity};
use crate::map::Quality;
use crate::protocol::{ExceptionCode, Function, Table};
use crate::time::Clock;

pub const VERSION: u32 = 1;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Overview {
    pub version: u32,
    pub clock: Clock,
    pub start: Option<f64>,
    pub end: Option<f64>,
    pub totals: Totals,
    /// The most important group comes first.
    pub findings: Vec<FindingGroup>,
    pub devices: Vec<DeviceReport>,
    pub timeline: Timeline,
    pub values: Vec<LatestValue>,
    pub writes: Vec<ObservedWrite>,
    pub omitted: Omitted,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Totals {
    pub rows: usize,
    pub requests: usize,
    pub replies: usize,
    /// Rows with a warning or an error.
    pub problems: usize,
}

/// How many entries of each list are past the limit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Omitted {
    pub findings: usize,
    pub devices: usize,
    pub values: usize,
    pub writes: usize,
}

/// All the findings of one kind on one device.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct FindingGroup {
    pub code: Code,
    /// Different exceptions are in different groups.
    pub exception: Option<ExceptionCode>,
    pub severity: Severity,
    /// `None` for noise, and where one group stands for many devices.
    pub device: Option<Device>,
    pub devices: usize,
    pub count: usize,
    pub first_row: usize,
    pub last_row: usize,
    /// The first of the most severe rows. The message and the correction are about this row.
    pub example_row: usize,
    pub message: String,
    pub correction: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct DeviceReport {
    pub device: Device,
    /// The medium of its bus.
    pub medium: Medium,
    /// The name of its map.
    pub map: Option<String>,
    pub requests: usize,
    pub replies: usize,
    pub unanswered: usize,
    pub exceptions: usize,
    /// Replies that are cut off, fail their checksum or do not fit their request.
    pub damaged: usize,
    /// The share of exchanges that ended unanswered, with an exception or with a damaged reply.
    pub error_rate: Option<f64>,
    /// The period of its most frequent read.
    pub poll_period: Option<f64>,
    pub response_time: Option<DurationStatistics>,
    pub functions: Vec<FunctionUse>,
    /// The most requested range comes first.
    pub ranges: Vec<RangeUse>,
    /// Requests for ranges that are not listed.
    pub other_requests: usize,
}

/// The distribution of some durations.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct DurationStatistics {
    pub min: f64,
    pub median: f64,
    pub p95: f64,
    pub max: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FunctionUse {
    pub function: Function,
    pub requests: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct RangeUse {
    pub function: Function,
    pub table: Table,
    pub address: u16,
    pub quantity: u16,
    pub requests: usize,
    /// The median time from one such request to the next.
    pub period: Option<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Timeline {
    /// The length of a slot. Without times, slots hold equal numbers of rows.
    pub step: Option<f64>,
    pub slots: Vec<TimelineSlot>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct TimelineSlot {
    pub time: Option<f64>,
    pub first_row: Option<usize>,
    pub last_row: Option<usize>,
    pub rows: usize,
    pub problems: usize,
}

/// The last value of a point of the map, or of a register or bit that no point covers.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LatestValue {
    pub device: Device,
    pub table: Table,
    pub address: u16,
    pub name: Option<String>,
    pub number: Option<f64>,
    pub unit: String,
    pub text: String,
    /// What its status register says, if it has one and that was read with it.
    pub quality: Option<Quality>,
    pub row: usize,
    pub time: Option<f64>,
    /// It comes from a write that the device accepted, rather than from a read.
    pub written: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ObservedWrite {
    pub row: usize,
    pub time: Option<f64>,
    pub device: Device,
    pub function: Function,
    /// These three are `None` for a file record.
    pub table: Option<Table>,
    pub address: Option<u16>,
    pub quantity: Option<u16>,
    /// The values, named if there is a map.
    pub text: String,
    pub outcome: ObservedWriteResult,
    pub exception: Option<ExceptionCode>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ObservedWriteResult {
    Accepted,
    Refused,
    Broadcast,
    /// There is no reply that can be trusted, or the reply is an exception that does not clearly refuse the write. The
    /// write may or may not have happened.
    Unconfirmed,
}
