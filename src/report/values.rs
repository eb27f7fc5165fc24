//! What each register last held. The pass notes only which row last gave each address.

use std::ops::{Range, RangeInclusive};

use rustc_hash::FxHashMap;

use super::{Latest, Selection};
use crate::analysis::{AddressFilter, Analysis};
use crate::capture::{Buses, DeviceId, Entry};
use crate::map::{Point, Reading, RegisterMap};
use crate::protocol::{Access, Block, Direction, Table};
use crate::sort;

const PAGE_LEN: usize = 64;

/// For each address, one more than the number of the last row that gave it, or else 0.
type Page = [u32; PAGE_LEN];

#[derive(Default)]
pub(super) struct Images(FxHashMap<(DeviceId, Table, usize), Box<Page>>);

/// One name for tables of a kind that are the same memory.
pub(super) fn memory_of(map: Option<&RegisterMap>, table: Table) -> Table {
    let aliases = map.into_iter().flat_map(|map| map.layout().aliases(table));
    aliases.copied().filter(|alias| alias.holds_bits() == table.holds_bits()).max().unwrap_or(table)
}

impl Images {
    pub fn add_reply(&mut self, analysis: &Analysis, reply: Entry<'_>) {
        let Some(device) = reply.device_id() else { return };
        for (row, Block { access, .. }) in reply.confirmed_contents() {
            let table = memory_of(analysis.map_of(reply), access.table);
            let (mut address, end) = (usize::from(access.address), access.end().min(0x1_0000) as usize);
            while address < end {
                let page = self.0.entry((device, table, address / PAGE_LEN)).or_insert_with(|| Box::new([0; PAGE_LEN]));
                let cells = address % PAGE_LEN..PAGE_LEN.min(address % PAGE_LEN + end - address);
                address += cells.len();
                page.get_mut(cells).unwrap_or_default().fill((row.index() as u32).wrapping_add(1));
            }
        }
    }

    /// The first values by device, table and address, and how many more there are.
    pub fn list(&self, analysis: &Analysis, selection: &Selection) -> (Vec<Latest>, usize) {
        let mut listing = Listing::new(selection);
        for (row, addresses) in self.runs(analysis.capture().buses()) {
            if let Some(row) = analysis.capture().entry(row) {
                listing.add_run(analysis, row, addresses);
            }
        }
        (listing.values, listing.omitted)
    }

    /// Neighbouring addresses that the same row gave last, in order.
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

struct Listing {
    limit: usize,
    name: String,
    addresses: Option<AddressFilter>,
    values: Vec<Latest>,
    omitted: usize,
}

impl Listing {
    fn new(Selection { limit, search }: &Selection) -> Self {
        let (name, addresses) = (search.trim().to_lowercase(), AddressFilter::parse(search));
        Self { limit: *limit, name, addresses, values: Vec::new(), omitted: 0 }
    }

    /// Lists the points that start in the run, and the addresses around them as they are.
    fn add_run(&mut self, analysis: &Analysis, row: Entry<'_>, run: RangeInclusive<u16>) {
        let Some((device, block)) = row.device().zip(row.block()) else { return };
        let table = block.access.table;
        let bare = Latest {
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
        let (mut next, end) = (u32::from(*run.start()), u32::from(*run.end()) + 1);
        analysis.for_each_value(row, |reading| {
            let (value, extent) = (seen_from(table, reading.point.access()), seen_from(table, reading.point.extent()));
            self.add_plain(&bare, block, next..extent.start.min(end));
            next = next.max(extent.end);
            if (u32::from(*run.start())..end).contains(&value.start) {
                self.add_point(&bare, &reading);
            }
        });
        self.add_plain(&bare, block, next..end);
    }

    fn add_point(&mut self, bare: &Latest, reading: &Reading<'_>) {
        let point = reading.point;
        if self.admits(point.address, Some(point)) {
            self.values.push(Latest {
                table: point.table,
                address: point.address,
                name: Some(point.name.clone()),
                number: reading.number().ok().map(|number| number.to_printable_f64()),
                unit: point.unit.clone(),
                text: reading.text(),
                quality: reading.quality(),
                ..bare.clone()
            });
        }
    }

    fn add_plain(&mut self, bare: &Latest, block: Block<'_>, addresses: Range<u32>) {
        for address in addresses.filter_map(|address| u16::try_from(address).ok()) {
            if self.admits(address, None)
                && let Some(item) = block.get(address)
            {
                let text = if bare.table.holds_bits() { item.to_string() } else { format!("{item} (0x{item:04X})") };
                self.values.push(Latest { address, number: Some(item.into()), text, ..bare.clone() });
            }
        }
    }

    /// Whether a value is to be listed. One that is wanted but past the limit is counted.
    fn admits(&mut self, address: u16, point: Option<&Point>) -> bool {
        let is_wanted = self.name.is_empty()
            || self.addresses.as_ref().is_some_and(|wanted| wanted.addresses.contains(&address))
            || point.is_some_and(|point| point.name.to_lowercase().contains(&self.name));
        let has_room = self.values.len() < self.limit;
        self.omitted += usize::from(is_wanted && !has_room);
        is_wanted && has_room
    }
}

/// A point's addresses as those of the table that was read, where bits lie over registers.
fn seen_from(table: Table, access: Access) -> Range<u32> {
    let (start, end) = (u32::from(access.address), access.end());
    match (access.table.holds_bits(), table.holds_bits()) {
        (true, false) => start / 16..end.div_ceil(16),
        (false, true) => start * 16..end * 16,
        _ => start..end,
    }
}
