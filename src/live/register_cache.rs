//! What some of a device's registers were last read to hold.

use std::collections::BTreeMap;

use crate::map::Memory;
use crate::protocol::{AddressRange, DataBlock, Table};

#[derive(Clone, Default)]
pub struct RegisterCache(BTreeMap<(Table, u16), u16>);

impl RegisterCache {
    pub fn remember(&mut self, block: DataBlock<'_>) {
        self.0.extend(block.items().map(|(address, item)| ((block.access.table, address), item)));
    }

    pub fn forget(&mut self, access: AddressRange) {
        self.0.retain(|(table, address), _| *table != access.table || !access.contains(*address));
    }
}

impl Memory for RegisterCache {
    fn get(&self, table: Table, address: u16) -> Option<u16> {
        self.0.get(&(table, address)).copied()
    }
}
