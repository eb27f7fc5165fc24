//! The contents that a device's scale registers had at each point of the capture.

use std::sync::{Mutex, PoisonError};

use rustc_hash::FxHashMap;

use super::Analysis;
use crate::capture::{DeviceId, Entry};
use crate::map::Memory;
use crate::protocol::Table;

/// Every change of the registers that scales are read from. It is filled only when a value needs such a register, so
/// maps without them cost nothing.
#[derive(Default)]
pub(super) struct ScaleHistory(Mutex<ScaleChanges>);

#[derive(Default)]
struct ScaleChanges {
    /// The rows before this one have been scanned.
    scanned: usize,
    /// The sorted addresses of the scale registers of all maps in use.
    watched: Option<Vec<u16>>,
    /// The row of each change, with the new contents.
    by_register: FxHashMap<(DeviceId, Table, u16), Vec<(usize, u16)>>,
}

impl ScaleHistory {
    /// Returns the scale registers of the row's device, as they were just before the row.
    pub fn before<'a>(&'a self, analysis: &'a Analysis, entry: Entry<'a>) -> impl Memory + 'a {
        ScalesBeforeRow { history: self, analysis, entry }
    }

    /// Forgets the changes in rows that were dropped, except for the last change of each register.
    pub fn forget_before(&mut self, first_kept: usize) {
        for changes in self.0.get_mut().unwrap_or_else(PoisonError::into_inner).by_register.values_mut() {
            let dropped = changes.partition_point(|(row, _)| *row < first_kept);
            changes.drain(..dropped.saturating_sub(1));
        }
    }
}

struct ScalesBeforeRow<'a> {
    history: &'a ScaleHistory,
    analysis: &'a Analysis,
    entry: Entry<'a>,
}

impl Memory for ScalesBeforeRow<'_> {
    fn get(&self, table: Table, address: u16) -> Option<u16> {
        let mut changes = self.history.0.lock().unwrap_or_else(PoisonError::into_inner);
        changes.scan_to(self.entry.index(), self.analysis);
        let changes = changes.by_register.get(&(self.entry.device_id()?, table, address))?;
        let earlier = changes.partition_point(|(row, _)| *row < self.entry.index());
        changes.get(earlier.checked_sub(1)?).map(|(_, contents)| *contents)
    }
}

impl ScaleChanges {
    fn scan_to(&mut self, end: usize, analysis: &Analysis) {
        let watched = self.watched.get_or_insert_with(|| watched_addresses(analysis));
        let capture = analysis.capture();
        for entry in (self.scanned.max(capture.indices().start)..end).filter_map(|index| capture.entry(index)) {
            let Some(device) = entry.device_id() else { continue };
            for (_, block) in entry.confirmed_contents() {
                let from = watched.partition_point(|address| *address < block.access.address);
                for (address, contents) in
                    watched.iter().skip(from).map_while(|address| Some((*address, block.get(*address)?)))
                {
                    let changes = self.by_register.entry((device, block.access.table, address)).or_default();
                    if changes.last().is_none_or(|(_, last)| *last != contents) {
                        changes.push((entry.index(), contents));
                    }
                }
            }
        }
        self.scanned = self.scanned.max(end);
    }
}

fn watched_addresses(analysis: &Analysis) -> Vec<u16> {
    let maps = analysis.maps().iter().map(|(_, map)| map);
    let sources = maps.flat_map(|map| map.points().iter().filter_map(|point| map.scale_registers(point)));
    let mut addresses: Vec<u16> =
        sources.flat_map(|access| (access.address..=u16::MAX).take(access.quantity.into())).collect();
    addresses.sort_unstable();
    addresses.dedup();
    addresses
}
