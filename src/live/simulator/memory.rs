//! A device's four tables, laid over each other as its map says.

use rustc_hash::FxHashMap;

use crate::map::{Memory, MemoryLayout};
use crate::protocol::{AddressRange, DataBlock, Table, pack_bits};

/// Whatever was never set is zero.
pub struct DataTables {
    layout: MemoryLayout,
    words: FxHashMap<(Table, u16), u16>,
}

impl DataTables {
    pub fn new(layout: MemoryLayout) -> Self {
        Self { layout, words: FxHashMap::default() }
    }

    /// The word that holds an item, and for a bit its place in that word.
    fn locate(&self, table: Table, address: u16) -> ((Table, u16), Option<u16>) {
        // Registers sort after bits, so bits that lie over registers are kept in those.
        let home = self.layout.aliases(table).iter().copied().max().unwrap_or(table);
        if table.holds_bits() { ((home, address / 16), Some(address % 16)) } else { ((home, address), None) }
    }

    pub fn item(&self, table: Table, address: u16) -> u16 {
        let (key, bit) = self.locate(table, address);
        let word = self.words.get(&key).copied().unwrap_or_default();
        bit.map_or(word, |bit| word >> bit & 1)
    }

    pub fn set(&mut self, table: Table, address: u16, item: u16) {
        let (key, bit) = self.locate(table, address);
        let word = self.words.entry(key).or_default();
        *word = bit.map_or(item, |bit| (*word & !(1 << bit)) | ((item & 1) << bit));
    }

    /// The contents as on the wire.
    pub fn load(&self, access: AddressRange) -> Vec<u8> {
        let items = addresses(access).map(|address| self.item(access.table, address));
        if access.table.holds_bits() {
            pack_bits(&items.map(|bit| bit == 1).collect::<Vec<_>>())
        } else {
            items.flat_map(u16::to_be_bytes).collect()
        }
    }

    pub fn store(&mut self, block: DataBlock<'_>) {
        for (address, item) in block.items() {
            self.set(block.access.table, address, item);
        }
    }
}

impl Memory for DataTables {
    fn get(&self, table: Table, address: u16) -> Option<u16> {
        Some(self.item(table, address))
    }
}

pub fn addresses(access: AddressRange) -> impl Iterator<Item = u16> {
    (access.address..=u16::MAX).take(access.quantity.into())
}
