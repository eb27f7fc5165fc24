//! The latest value of each register. The pass over the rows only records which row last carried each address.

use std::ops::{Range, RangeInclusive};

use rustc_hash::FxHashMap;

use super::{LatestValue, OverviewSelection};
use crate::analysis::{AddressFilter, Analysis};
use crate::capture::{Buses, DeviceId, Entry};
use crate::map::{Point, PointValue, RegisterMap};
use crate::protocol::{AddressRange, DataBlock, Direction, Table};
use crate::sort;

const PAGE_LEN: usize = 64;
/// A table has this many addresses. A faulty request may run past the last one.
const ADDRESS_COUNT: u32 = 0x1_0000;

/// For each address, the number of the last row that carried it plus 1, or 0 if no row did.
type IndexPage = [u32; PAGE_LEN];

#[derive(Default)]
pub(super) struct LatestRowIndex(FxHashMap<(DeviceId, Table, usize), Box<IndexPage>>);

/// A map can declare that two tables are the same memory. Returns the same table for both of them.
pub(super) fn canonical_table(map: Option<&RegisterMap>, table: Table) -> Table {
    let aliases = map.into_iter().flat_map(|map| map.layout().aliases(table));
    aliases.copied().filter(|alias| alias.holds_bits() == table.holds_bits()).max().unwrap_or(table)
}

impl LatestRowIndex {
    pub fn add_reply(&mut self, analysis: &Analysis, reply: Entry<'_>) {
        let Some(device) = reply.device_id() else { return };
        for (row, DataBlock { access, .. }) in reply.confirmed_contents() {
            let table = canonical_table(analysis.map_of(reply), access.table);
            let mut address = usize::from(access.address);
            let end = access.end().min(ADDRESS_COUNT) as usize;
            while address < end {
                let page = self.0.entry((device, table, address / PAGE_LEN)).or_insert_with(|| Box::new([0; PAGE_LEN]));
                let cells = address % PAGE_LEN..PAGE_LEN.min(address % PAGE_LEN + end - address);
                address += cells.len();
                page.get_mut(cells).unwrap_or_default().fill((row.index() as u32).wrapping_add(1));
            }
        }
    }

    /// Returns the first values, ordered by device, table and address, and the number of those that are left out.
    pub fn list(&self, analysis: &Analysis, selection: &OverviewSelection) -> (Vec<LatestValue>, usize) {
        let mut listing = ValueListBuilder::new(selection);
        for (row, addresses) in self.runs(analysis.capture().buses()) {
            if let Some(row) = analysis.capture().entry(row) {
                listing.add_run(analysis, row, addresses);
            }
        }
        (listing.values, listing.omitted)
    }

    /// Returns, in order, each run of consecutive addresses that have the same last row, with that row.
    fn runs(&self, buses: &Buses) -> Vec<(usize, RangeInclusive<u16>)> {
        let mut pages: Vec<_> = self.0.iter().collect();
        sort::by_key(&mut pages, |((device, table, number), _)| (buses.device(*device), *table, *number));
        let mut runs: Vec<(usize, RangeInclusive<u16>)> = Vec::new();
        for ((.., number), page) in pages {
            for (address, cell) in (number * PAGE_LEN..).map(|address| address as u16).zip(page.iter()) {
                let Some(row) = (*cell as usize).checked_sub(1) else { continue };
                match runs.last_mut() {
                    Some((last, run)) if *last == row && run.end().checked_add(1) == Some(address) => {
                        *run = *run.start()..=address;
                    }
                    _ => runs.push((row, address..=address)),
                }
            }
        }
        runs
    }
}

struct ValueListBuilder {
    limit: usize,
    name: String,
    addresses: Option<AddressFilter>,
    values: Vec<LatestValue>,
    omitted: usize,
}

impl ValueListBuilder {
    fn new(OverviewSelection { limit, search }: &OverviewSelection) -> Self {
        let name = search.trim().to_lowercase();
        let addresses = AddressFilter::parse(search);
        Self { limit: *limit, name, addresses, values: Vec::new(), omitted: 0 }
    }

    /// Lists the points that start in the run, and the raw contents of the addresses between them.
    fn add_run(&mut self, analysis: &Analysis, row: Entry<'_>, run: RangeInclusive<u16>) {
        let Some((device, block)) = row.device().zip(row.block()) else { return };
        let table = block.access.table;
        let template = LatestValue {
            device,
            table,
            address: 0,
            name: None,
            number: None,
            unit: String::new(),
            text: String::new(),
            quality: None,
            row: row.index(),
            time: row.time().map(|time| time.seconds()),
            written: row.direction() == Some(Direction::Request),
        };
        let mut next = u32::from(*run.start());
        let end = u32::from(*run.end()) + 1;
        analysis.for_each_value(row, |reading| {
            let value = addresses_in(table, reading.point.access());
            let extent = addresses_in(table, reading.point.extent());
            self.add_raw(&template, block, next..extent.start.min(end));
            next = next.max(extent.end);
            if (u32::from(*run.start())..end).contains(&value.start) {
                self.add_point(&template, &reading);
            }
        });
        self.add_raw(&template, block, next..end);
    }

    fn add_point(&mut self, template: &LatestValue, reading: &PointValue<'_>) {
        let point = reading.point;
        if self.admits(point.address, Some(point)) {
            self.values.push(LatestValue {
                table: point.table,
                address: point.address,
                name: Some(point.name.clone()),
                number: reading.number().ok().map(|number| number.to_printable_f64()),
                unit: point.unit.clone(),
                text: reading.text(),
                quality: reading.quality(),
                ..template.clone()
            });
        }
    }

    fn add_raw(&mut self, template: &LatestValue, block: DataBlock<'_>, addresses: Range<u32>) {
        for address in addresses.filter_map(|address| u16::try_from(address).ok()) {
            if self.admits(address, None)
                && let Some(item) = block.get(address)
            {
                let text =
                    if template.table.holds_bits() { item.to_string() } else { format!("{item} (0x{item:04X})") };
                self.values.push(LatestValue { address, number: Some(item.into()), text, ..template.clone() });
            }
        }
    }

    /// Whether a value is to be listed. A value that matches the search but is past the limit is counted as omitted.
    fn admits(&mut self, address: u16, point: Option<&Point>) -> bool {
        let is_wanted = self.name.is_empty()
            || self.addresses.as_ref().is_some_and(|wanted| wanted.addresses.contains(&address))
            || point.is_some_and(|point| point.name.to_lowercase().contains(&self.name));
        let has_room = self.values.len() < self.limit;
        self.omitted += usize::from(is_wanted && !has_room);
        is_wanted && has_room
    }
}

/// Converts a point's addresses to those of the table that was read. They differ if the map lays bits over registers.
fn addresses_in(table: Table, access: AddressRange) -> Range<u32> {
    let start = u32::from(access.address);
    let end = access.end();
    match (access.table.holds_bits(), table.holds_bits()) {
        (true, false) => start / 16..end.div_ceil(16),
        (false, true) => start * 16..end * 16,
        _ => start..end,
    }
}
