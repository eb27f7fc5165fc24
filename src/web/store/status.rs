//! The status of a capture, which the store sends to the page whenever it changes.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::capture::{Device, DeviceId, Entry};
use crate::input::ReadSummary;
use crate::map::{MapScope, Setting};
use crate::protocol::{Framing, Function};
use crate::time::{Clock, Timestamp};

/// More than this would not fit a select. The free text of the filter finds the others.
const MAX_DEVICES_LISTED: usize = 300;

/// All that the page needs to know about a source's capture, except its rows.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct CaptureStatus {
    /// Changes when the capture is replaced by another.
    pub generation: u32,
    /// Changes whenever an answer about the capture could: rows, maps or overrides changed.
    pub revision: u32,
    /// The numbers of the rows that are kept.
    pub rows: Range<usize>,
    /// While an input is being read, the share of it that is done.
    pub progress: Option<f32>,
    pub report: LoadReport,
    /// The rows are the simulated device's.
    pub simulated: bool,
    pub clock: Clock,
    pub first_time: Option<Timestamp>,
    /// The row to show while the user has selected none.
    pub suggested: Option<usize>,
    /// The rows and events that pass the filter.
    pub listed: SearchResult,
    /// How many of those are events.
    pub listed_events: usize,
    /// How many events are kept, listed or not.
    pub events: usize,
    /// How many of the events that are kept are failures.
    pub failure_events: usize,
    /// Some row or event is on a bus that has a name.
    pub has_named_bus: bool,
    pub problems: SearchResult,
    pub inventory: Inventory,
    /// The settings of the maps in use, each with the scope that the map is chosen for.
    pub settings: Vec<(MapScope, Setting)>,
    /// Why a chosen map is not in use.
    pub map_errors: Vec<String>,
}

impl CaptureStatus {
    /// How many rows pass the filter.
    pub fn listed_rows(&self) -> usize {
        self.listed.positions.len().saturating_sub(self.listed_events)
    }
}

/// How reading the input ended.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct LoadReport {
    pub summary: Option<ReadSummary>,
    pub failure: Option<String>,
    pub cancelled: Option<String>,
    pub no_modbus: Option<String>,
}

/// The rows found by a search that may still be running.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct SearchResult {
    /// Changes when the search is replaced by another.
    pub id: u32,
    /// Starts above 0 once found rows have been dropped.
    pub positions: Range<usize>,
    pub progress: Option<f32>,
}

/// The devices, functions and framings that occur in the traffic.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Inventory {
    pub devices: Vec<Device>,
    pub functions: Vec<Function>,
    pub framings: Vec<Framing>,
    /// The same devices, in the form in which each row is looked up quickly.
    #[serde(skip)]
    device_ids: Vec<DeviceId>,
}

impl Inventory {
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
        if self.devices.len() < MAX_DEVICES_LISTED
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
