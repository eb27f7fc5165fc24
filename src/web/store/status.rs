//! What the store tells the page about a capture, unasked.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::capture::{Device, Entry};
use crate::input::ReadSummary;
use crate::map::Setting;
use crate::protocol::{Framing, Function, UnitId};
use crate::time::{Clock, Timestamp};

/// More than this would not fit a select. The free text of the filter finds the others.
const MOST_DEVICES: usize = 300;

/// How a source's capture stands.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Status {
    /// Changes when the capture is replaced by another.
    pub generation: u32,
    /// Changes whenever an answer about the capture could: rows, maps or overrides changed.
    pub revision: u32,
    /// The numbers of the rows that are kept.
    pub rows: Range<usize>,
    /// While an input is being read, the share of it that is done.
    pub progress: Option<f32>,
    pub report: Report,
    /// The rows are the simulated device's.
    pub simulated: bool,
    pub clock: Clock,
    pub first_time: Option<Timestamp>,
    /// The row to show while the user has selected none.
    pub suggested: Option<usize>,
    pub listed: Tally,
    pub problems: Tally,
    pub census: Census,
    /// The settings of the maps in use, each with the unit that the map is chosen for.
    pub settings: Vec<(Option<UnitId>, Setting)>,
    /// Why a chosen map is not in use.
    pub map_errors: Vec<String>,
}

/// How reading the input ended.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Report {
    pub summary: Option<ReadSummary>,
    pub failure: Option<String>,
    pub cancelled: Option<String>,
    pub no_modbus: Option<String>,
}

/// The rows found by a search that may still be running.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Tally {
    /// Changes when the search is replaced by another.
    pub id: u32,
    /// Starts above 0 once found rows have been let go.
    pub positions: Range<usize>,
    pub progress: Option<f32>,
}

/// What occurs in the traffic.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Census {
    pub devices: Vec<Device>,
    pub functions: Vec<Function>,
    pub framings: Vec<Framing>,
}

impl Census {
    /// Damaged frames are left out, since their unit and function may never have been sent.
    pub fn count(&mut self, entry: Entry<'_>) {
        let framing = entry.adu().framing;
        if entry.direction().is_some() && !self.framings.contains(&framing) {
            self.framings.push(framing);
        }
        if entry.is_intact() {
            entry.function().into_iter().for_each(|function| insert(&mut self.functions, function));
            let has_room = self.devices.len() < MOST_DEVICES;
            entry.device().filter(|_| has_room).into_iter().for_each(|device| insert(&mut self.devices, device));
        }
    }

    pub fn units(&self) -> Vec<UnitId> {
        let mut units = Vec::new();
        self.devices.iter().for_each(|device| insert(&mut units, device.unit));
        units
    }
}

fn insert<T: Ord>(sorted: &mut Vec<T>, item: T) {
    if let Err(position) = sorted.binary_search(&item) {
        sorted.insert(position, item);
    }
}
