//! The search for the addresses that a unit lets be read.
//!
//! A refusal does not say which address was at fault, so a gap must be crossed one address at a time.
//! Where reads succeed they double in size. A register at an even address is first tried with the next
//! one, since some meters give only whole floats.

use std::collections::VecDeque;
use std::ops::RangeInclusive;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{ReadableRange, ScanProgress, ScanStrategy, is_from_unit};
use crate::live::{CompletedTransaction, TransactionFailure, TransportConfig, UnitRequest};
use crate::protocol::{AddressRange, ExceptionCode, Table, UnitId};
use crate::words::count;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct AddressPlan {
    pub unit: UnitId,
    pub tables: Vec<Table>,
    pub addresses: RangeInclusive<u16>,
}

pub struct AddressSearch {
    plan: AddressPlan,
    config: TransportConfig,
    /// What is left of each table.
    pending: VecDeque<(Table, RangeInclusive<u16>)>,
    /// How many items to ask for next.
    size: u16,
    ranges: Vec<ReadableRange<TransportConfig>>,
    unsupported_tables: Vec<Table>,
    unanswered: u32,
}

impl AddressSearch {
    pub fn new(plan: AddressPlan, config: TransportConfig) -> Self {
        let tables = plan.tables.iter().filter(|_| !plan.addresses.is_empty());
        let pending = tables.map(|table| (*table, plan.addresses.clone())).collect();
        Self { plan, config, pending, size: 2, ranges: Vec::new(), unsupported_tables: Vec::new(), unanswered: 0 }
    }

    /// Sizes are powers of two, so that halving keeps pairs of registers together.
    fn access(&self) -> Option<AddressRange> {
        let (table, addresses) = self.pending.front()?;
        let max_quantity = addresses.len().min(self.size.min(table.read_limit()).into());
        Some(AddressRange { table: *table, address: *addresses.start(), quantity: 1 << max_quantity.checked_ilog2()? })
    }

    fn advance_past(&mut self, access: AddressRange, next_size: u16) {
        let Some((table, addresses)) = self.pending.pop_front() else { return };
        self.size = 2;
        if let Some(next) = u16::try_from(access.end()).ok().filter(|next| addresses.contains(next)) {
            self.pending.push_front((table, next..=*addresses.end()));
            self.size = next_size;
        }
    }

    fn note_readable(&mut self, AddressRange { table, address, quantity }: AddressRange) {
        let last = address + (quantity - 1);
        match self.ranges.last_mut() {
            Some(range) if range.table == table && range.last.checked_add(1) == Some(address) => range.last = last,
            _ => self.ranges.push(ReadableRange {
                unit: self.plan.unit,
                settings: self.config,
                table,
                first: address,
                last,
            }),
        }
    }

    fn remarks(&self) -> Vec<String> {
        let lack = |table: &Table| {
            format!("Unit {} has no function {} ({}s).", self.plan.unit, table.read_function().0, table.item_name())
        };
        let unanswered = (self.unanswered > 0).then(|| {
            format!("{} of one address got no usable reply. Those are not listed.", count(self.unanswered, "read"))
        });
        self.unsupported_tables.iter().map(lack).chain(unanswered).collect()
    }
}

impl ScanStrategy for AddressSearch {
    fn next(&self) -> Option<(TransportConfig, UnitRequest)> {
        Some((self.config, UnitRequest::read(self.plan.unit, self.access()?)))
    }

    fn retries_after(&self, _: TransactionFailure) -> bool {
        true
    }

    fn record(&mut self, ended: &CompletedTransaction) {
        let Some(access) = self.access() else { return };
        let is_first = access.address == *self.plan.addresses.start();
        if ended.block().is_some() {
            self.note_readable(access);
            self.advance_past(access, access.quantity * 2);
        } else if access.quantity > 1 {
            self.size = access.quantity / 2;
        } else if is_first && ended.exception() == Some(ExceptionCode::ILLEGAL_FUNCTION) {
            self.unsupported_tables.push(access.table);
            self.pending.pop_front();
            self.size = 2;
        } else {
            let is_conclusive = is_from_unit(ended) && ended.exception() != Some(ExceptionCode::BUSY);
            self.unanswered += u32::from(!is_conclusive);
            let next_starts_pair = access.address % 2 == 1 && !access.table.holds_bits();
            self.advance_past(access, if next_starts_pair { 2 } else { 1 });
        }
    }

    fn skip_config(&mut self) {
        self.pending.clear();
    }

    fn progress(&self, elapsed: Duration) -> ScanProgress<TransportConfig> {
        let each = self.plan.addresses.len() as u32;
        let total = each * self.plan.tables.len() as u32;
        let left: u32 = self.pending.iter().map(|(_, addresses)| addresses.len() as u32).sum();
        let tried = total - left - each * self.unsupported_tables.len() as u32;
        ScanProgress {
            done: total - left,
            total,
            trying: self.access().map(|access| access.to_string()),
            time_left: elapsed.checked_div(tried).map(|pace| pace * left),
            units: Vec::new(),
            ranges: self.ranges.clone(),
            remarks: self.remarks(),
            advice: None,
        }
    }
}
