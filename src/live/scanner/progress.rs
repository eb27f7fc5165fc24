//! A scan's results as plain data.
//!
//! `S` is the type of the settings under which something was found. The scanner uses [`TransportConfig`]. The
//! default is for the page, which scans only serial lines.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::live::{LineSettings, TransportConfig};
use crate::protocol::{AddressRange, ExceptionCode, Table, UnitId};

/// How far a scan has come, and what it has found.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ScanProgress<S = LineSettings> {
    pub done: u32,
    pub total: u32,
    /// What is being tried, in words. `None` once the scan has ended.
    pub trying: Option<String>,
    pub time_left: Option<Duration>,
    pub units: Vec<FoundUnit<S>>,
    pub ranges: Vec<ReadableRange<S>>,
    /// Sentences about what was received and the lists do not show.
    pub remarks: Vec<String>,
    /// Set while nothing has answered.
    pub advice: Option<ScanAdvice>,
}

impl ScanProgress<TransportConfig> {
    /// Keeps only what was found on a serial line.
    pub fn on_serial_lines(self) -> ScanProgress {
        let Self { done, total, trying, time_left, units, ranges, remarks, advice } = self;
        let units = units.into_iter().filter_map(|FoundUnit { unit, settings, probe, exception, response_time }| {
            Some(FoundUnit { unit, settings: settings.serial_line()?, probe, exception, response_time })
        });
        let ranges = ranges.into_iter().filter_map(|ReadableRange { unit, settings, table, first, last }| {
            Some(ReadableRange { unit, settings: settings.serial_line()?, table, first, last })
        });
        ScanProgress {
            done,
            total,
            trying,
            time_left,
            units: units.collect(),
            ranges: ranges.collect(),
            remarks,
            advice,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FoundUnit<S = LineSettings> {
    pub unit: UnitId,
    pub settings: S,
    /// What it was asked for.
    pub probe: AddressRange,
    /// Set if it refused the read, which shows just as well that it is there.
    pub exception: Option<ExceptionCode>,
    pub response_time: Duration,
}

/// A run of addresses that were all read, both ends included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ReadableRange<S = LineSettings> {
    pub unit: UnitId,
    pub settings: S,
    pub table: Table,
    pub first: u16,
    pub last: u16,
}

impl<S> ReadableRange<S> {
    /// The whole run. One of all 65,536 addresses loses its last.
    pub fn access(self) -> AddressRange {
        AddressRange { table: self.table, address: self.first, quantity: (self.last - self.first).saturating_add(1) }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ScanAdvice {
    /// What was received, as a sentence.
    pub heard: String,
    /// What to check, the likeliest cause first.
    pub checks: Vec<String>,
}
