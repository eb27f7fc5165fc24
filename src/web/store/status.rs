//! What the store tells the page about a capture, unasked.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::capture::{Device, DeviceId, Entry};
use crate::input::ReadSummary;
use crate::map::{MapScope, Setting};
use crate::protocol::{Framing, Function};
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
    /// The rows and events that pass the filter.
    pub listed: Tally,
    /// How many of those are events.
    pub listed_events: usize,
    /// How many events are kept, listed or not.
    pub events: usize,
    /// How many of the events that are kept are failures.
    pub failure_events: usize,
    /// Some row or event is on a bus that has a name.
    pub has_named_bus: bool,
    pub problems: Tally,
    pub census: Census,
    /// The settings of the maps in use, each with the scope that the map is chosen for.
    pub settings: Vec<(MapScope, Setting)>,
    /// Why a chosen map is not in use.
    pub map_errors: Vec<String>,
}

impl Status {
    /// How many rows pass the filter.
    pub fn listed_rows(&self) -> usize {
        self.listed.positions.len().saturating_sub(self.listed_events)
    }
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
    /// The same devices, in the form in which each row is looked up quickly.
    #[serde(skip)]
    device_ids: Vec<DeviceId>,
}

impl Census {
    /// Damaged frames are left out, since their unit and function may never have been sent.
    pub fn count(&mut self, entry: Entry<'_>) {
        let framing = entry.adu().framing;
        if entry.direction().is_some() && !self.framings.contains(&framing) {
            self.framings.push(framing);
        }
        if !entry.is_intact() {
            return;
        }
        if let Some(function) = entry.function() {
            insert(&mut self.functions, function);
        }
        if self.devices.len() < MOST_DEVICES
            && entry.device_id().is_some_and(|id| insert(&mut self.device_ids, id))
            && let Some(device) = entry.device()
        {
            insert(&mut self.devices, device);
        }
    }

    pub fn has_several_buses(&self) -> bool {
        self.devices.windows(2).any(|pair| matches!(pair, [first, second] if first.bus != second.bus))
    }
}

/// Returns whether the item is new.
fn insert<T: Ord>(sorted: &mut Vec<T>, item: T) -> bool {
    let Err(position) = sorted.binary_search(&item) else { return false };
    sorted.insert(position, item);
    true
}
