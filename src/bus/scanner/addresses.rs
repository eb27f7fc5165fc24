//! The search for the addresses that a unit lets be read.
//!
//! A refusal does not say which address was at fault, so a gap must be crossed one address at a time.
//! Where reads succeed they double in size. A register at an even address is first tried with the next
//! one, since some meters give only whole floats.

use std::collections::VecDeque;
use std::ops::RangeInclusive;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{FoundUnit, ScanProgress, ScanStrategy, is_from_unit};
use crate::bus::{CompletedTransaction, LineSettings, TransactionFailure, UnitRequest};
use crate::protocol::{Access, ExceptionCode, Table, UnitId};
use crate::words::count;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct AddressPlan {
    pub unit: UnitId,
    pub tables: Vec<Table>,
    pub addresses: RangeInclusive<u16>,
}

/// A run of addresses that were all read, both ends included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ReadableRange {
    pub unit: UnitId,
    pub line: LineSettings,
    pub table: Table,
    pub first: u16,
    pub last: u16,
}

impl ReadableRange {
    /// All of the run, but for the last address of one that has all 65,536.
    pub fn access(self) -> Access {
        Access { table: self.table, address: self.first, quantity: (self.last - self.first).saturating_add(1) }
    }
}

pub struct AddressSearch {
    plan: AddressPlan,
    line: LineSettings,
    /// What is left of each table.
    pending: VecDeque<(Table, RangeInclusive<u16>)>,
    /// How many items to ask for next.
    size: u16,
    ranges: Vec<ReadableRange>,
    lacking: Vec<Table>,
    unanswered: u32,
    known_units: Vec<FoundUnit>,
}

impl AddressSearch {
    pub fn new(plan: AddressPlan, line: LineSettings) -> Self {
        let tables = plan.tables.iter().filter(|_| !plan.addresses.is_empty());
        let pending = tables.map(|table| (*table, plan.addresses.clone())).collect();
        Self {
            plan,
            line,
            pending,
            size: 2,
            ranges: Vec::new(),
            lacking: Vec::new(),
            unanswered: 0,
            known_units: Vec::new(),
        }
    }

    /// Sizes are powers of two, so that halving keeps pairs of registers together.
    fn access(&self) -> Option<Access> {
        let (table, addresses) = self.pending.front()?;
        let most = addresses.len().min(self.size.min(table.read_limit()).into());
        Some(Access { table: *table, address: *addresses.start(), quantity: 1 << most.checked_ilog2()? })
    }

    fn pass(&mut self, access: Access, next_size: u16) {
        let Some((table, addresses)) = self.pending.pop_front() else { return };
        self.size = 2;
        if let Some(next) = u16::try_from(access.end()).ok().filter(|next| addresses.contains(next)) {
            self.pending.push_front((table, next..=*addresses.end()));
            self.size = next_size;
        }
    }

    fn note_readable(&mut self, Access { table, address, quantity }: Access) {
        let last = address + (quantity - 1);
        match self.ranges.last_mut() {
            Some(range) if range.table == table && range.last.checked_add(1) == Some(address) => range.last = last,
            _ => self.ranges.push(ReadableRange { unit: self.plan.unit, line: self.line, table, first: address, last }),
        }
    }

    fn remarks(&self) -> Vec<String> {
        let lack = |table: &Table| {
            format!("Unit {} has no function {} ({}s).", self.plan.unit, table.read_function().0, table.item_name())
        };
        let unanswered = (self.unanswered > 0).then(|| {
            format!("{} of one address got no usable reply. Those are not listed.", count(self.unanswered, "read"))
        });
        self.lacking.iter().map(lack).chain(unanswered).collect()
    }
}

impl ScanStrategy for AddressSearch {
    fn next(&self) -> Option<(LineSettings, UnitRequest)> {
        Some((self.line, UnitRequest::read(self.plan.unit, self.access()?)))
    }

    fn doubts(&self, _: TransactionFailure) -> bool {
        true
    }

    fn record(&mut self, completion: &CompletedTransaction) {
        let Some(access) = self.access() else { return };
        let is_first = access.address == *self.plan.addresses.start();
        if completion.block().is_some() {
            self.note_readable(access);
            self.pass(access, access.quantity * 2);
        } else if access.quantity > 1 {
            self.size = access.quantity / 2;
        } else if is_first && completion.exception() == Some(ExceptionCode::ILLEGAL_FUNCTION) {
            self.lacking.push(access.table);
            self.pending.pop_front();
            self.size = 2;
        } else {
            let is_verdict = is_from_unit(completion) && completion.exception() != Some(ExceptionCode::BUSY);
            self.unanswered += u32::from(!is_verdict);
            let next_starts_pair = access.address % 2 == 1 && !access.table.holds_bits();
            self.pass(access, if next_starts_pair { 2 } else { 1 });
        }
    }

    fn abandon_line(&mut self) {
        self.pending.clear();
    }

    fn inherit(&mut self, units: Vec<FoundUnit>) {
        self.known_units = units;
    }

    fn progress(&self, elapsed: Duration) -> ScanProgress {
        let each = self.plan.addresses.len() as u32;
        let total = each * self.plan.tables.len() as u32;
        let left: u32 = self.pending.iter().map(|(_, addresses)| addresses.len() as u32).sum();
        let tried = total - left - each * self.lacking.len() as u32;
        ScanProgress {
            done: total - left,
            total,
            trying: self.access().map(|access| access.to_string()),
            time_left: elapsed.checked_div(tried).map(|pace| pace * left),
            units: self.known_units.clone(),
            ranges: self.ranges.clone(),
            remarks: self.remarks(),
            advice: None,
        }
    }
}
