//! The reads before and after a write: the registers that it replaces, and their scale factor.

use std::collections::VecDeque;

use super::command::{PointWrite, ShownValue};
use crate::live::poller::{shared_read, words_in};
use crate::live::register_cache::RegisterCache;
use crate::live::{CompletedTransaction, TransactionFailure, TransactionOutcome};
use crate::map::Memory;
use crate::protocol::{AddressRange, DataBlock};

/// One look at a point.
///
/// A scale factor is read in the same request as the value where the map allows that, and otherwise before
/// and after it. In both cases two requests in a row read it: no write can be scaled for a device that changes
/// the factor from one request to the next.
#[derive(Default)]
pub struct PointReads {
    value: Option<AddressRange>,
    scale: Option<AddressRange>,
    /// The reads that are left. The first is sent next.
    pending: VecDeque<AddressRange>,
    retries_used: u8,
    registers: RegisterCache,
    /// The addresses and the bytes of the latest response that had the value.
    value_response: Option<(AddressRange, Vec<u8>)>,
    /// The scale factor in each read of it. `None` for a read that failed.
    factors: Vec<Option<Vec<u16>>>,
}

impl PointReads {
    /// The reads on which a write is based.
    pub fn before(write: &PointWrite) -> Self {
        let mut reads = Self { value: write.value_read(), scale: write.scale_read(), ..Self::default() };
        reads.pending = match reads.shared(write) {
            Some(shared) => [shared, shared].into(),
            None => reads.separate(),
        };
        reads
    }

    /// The reads that check a write. One response with both the value and its factor is enough for that.
    pub fn after(write: &PointWrite) -> Self {
        let mut reads = Self::before(write);
        if reads.shared(write).is_some() {
            reads.pending.truncate(1);
        }
        reads
    }

    fn shared(&self, write: &PointWrite) -> Option<AddressRange> {
        shared_read(&write.map, self.value?, self.scale?)
    }

    fn separate(&self) -> VecDeque<AddressRange> {
        let first = self.scale.filter(|_| self.value.is_some());
        [first, self.value, self.scale, self.scale].into_iter().flatten().collect()
    }

    /// Returns what to read next, or `None` when all has been read or has failed.
    pub fn next(&self) -> Option<AddressRange> {
        self.pending.front().copied()
    }

    /// Takes the end of the read that [`Self::next`] named.
    pub fn handle(&mut self, ended: &CompletedTransaction, retries: u8) {
        match ended.outcome {
            TransactionOutcome::Failed(TransactionFailure::Ambiguous) => return,
            TransactionOutcome::Failed(_) if self.retries_used < retries => {
                self.retries_used += 1;
                return;
            }
            _ => self.retries_used = 0,
        }
        let Some(asked) = self.pending.pop_front() else { return };
        let is_shared = Some(asked) != self.value && Some(asked) != self.scale;
        if is_shared && ended.exception().is_some() {
            // The device does not allow the read that its map allows.
            self.pending = self.separate();
            return;
        }
        let block = ended.block();
        self.registers.forget(asked);
        if let Some(block) = block {
            self.registers.remember(block);
        }
        if self.value.is_some_and(|value| asked.covers(value)) {
            self.value_response = block.map(|block| (block.access, block.bytes.to_vec()));
        }
        if let Some(scale) = self.scale.filter(|scale| asked.covers(*scale)) {
            self.factors.push(block.and_then(|block| words_in(block, scale)));
            if self.factors.contains(&None) {
                self.registers.forget(scale);
            }
        }
    }

    /// What was read. It lacks the scale factor if any read of that failed.
    pub fn memory(&self) -> &dyn Memory {
        &self.registers
    }

    /// Returns the registers of the scale factor, if they were not the same in all reads.
    pub fn changed_scale(&self) -> Option<AddressRange> {
        let mut factors = self.factors.iter().flatten();
        let first = factors.next()?;
        self.scale.filter(|_| factors.any(|factor| factor != first))
    }

    /// Returns the point's value, unless it or its scale factor is not known.
    pub fn value(&self, write: &PointWrite) -> Option<ShownValue> {
        if self.changed_scale().is_some() || self.factors.contains(&None) {
            return None;
        }
        write.shown(self.value_block()?, &self.registers)
    }

    /// Whether the registers that the write replaces were read to hold these bytes.
    pub fn holds(&self, bytes: &[u8]) -> bool {
        let words = self.value_block().zip(self.value).and_then(|(block, value)| words_in(block, value));
        words.is_some_and(|words| words.into_iter().flat_map(u16::to_be_bytes).eq(bytes.iter().copied()))
    }

    fn value_block(&self) -> Option<DataBlock<'_>> {
        self.value_response.as_ref().map(|(access, bytes)| DataBlock { access: *access, bytes })
    }
}
