//! Values whose scale factor cannot be read in the same request.
//!
//! Some devices change a scale factor while they run, so a factor from one response may not belong to a
//! value from another. Such a value is therefore held back until its factor has been read again, and is
//! scaled only if the factor was the same before and after it.
//!
//! A factor could also change and change back between those two reads. There are two defences. Two
//! requests in a row must have returned the same factor, which exposes one that changes with every request.
//! And once a factor is known to vary, its values are no longer called good.

use crate::map::Memory;
use crate::protocol::{AddressRange, DataBlock, Table};
use crate::time::Timestamp;

/// One change may be a setting that somebody altered. After this many, the device varies the factor itself.
const CHANGES_OF_A_VARYING_FACTOR: u8 = 2;
/// How often a factor is read again for the same values. Two reads are enough unless a response is lost.
const MAX_RECHECKS: u8 = 4;

/// What the reads around a value say about its factor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ScaleVerdict {
    /// It was the same before and after the value.
    Steady,
    /// It was the same before and after the value, but the device is known to vary it.
    Varying,
    /// It was not the same before and after the value.
    Changed,
    /// It could not be read before the value, or not after it.
    Unread,
}

/// A response that has values which wait for their factor.
pub struct HeldResponse {
    pub time: Timestamp,
    pub access: AddressRange,
    pub bytes: Vec<u8>,
    /// The indices of the points that wait.
    pub points: Vec<usize>,
}

/// Held values that wait no longer. As a [`Memory`] it holds their factor, if that is known.
pub struct ReleasedValues {
    pub verdict: ScaleVerdict,
    pub responses: Vec<HeldResponse>,
    factor: Option<(AddressRange, Vec<u16>)>,
}

impl Memory for ReleasedValues {
    fn get(&self, table: Table, address: u16) -> Option<u16> {
        let (span, words) = self.factor.as_ref().filter(|(span, _)| span.table == table)?;
        words.get(usize::from(address.checked_sub(span.address)?)).copied()
    }
}

/// The registers of one scale factor, and the values that wait for their next read.
pub struct ScaleFactor {
    pub span: AddressRange,
    /// The contents at the last read. `None` if that read failed, or a write came after it.
    words: Option<Vec<u16>>,
    /// Whether the unit's latest transaction returned this factor.
    in_latest_response: bool,
    /// Whether two transactions in a row have returned `words`.
    is_repeated: bool,
    changes: u8,
    held: Vec<HeldResponse>,
    rechecks: u8,
}

impl ScaleFactor {
    pub fn new(span: AddressRange) -> Self {
        Self {
            span,
            words: None,
            in_latest_response: false,
            is_repeated: false,
            changes: 0,
            held: Vec::new(),
            rechecks: 0,
        }
    }

    /// Whether values wait for this factor to be read again.
    pub fn is_awaited(&self) -> bool {
        !self.held.is_empty()
    }

    /// Takes every transaction with the unit, and the registers that it returned, if any.
    pub fn handle_response(&mut self, block: Option<DataBlock<'_>>) -> Option<ReleasedValues> {
        let words = block.and_then(|block| words_in(block, self.span));
        let follows_itself = std::mem::replace(&mut self.in_latest_response, words.is_some());
        let words = words?;
        match self.words.replace(words) {
            before if before == self.words => self.is_repeated |= follows_itself,
            before => {
                self.is_repeated = false;
                self.changes = self.changes.saturating_add(u8::from(before.is_some()));
                return self.release(ScaleVerdict::Changed);
            }
        }
        match self.changes {
            _ if !self.is_repeated => None,
            CHANGES_OF_A_VARYING_FACTOR.. => self.release(ScaleVerdict::Varying),
            _ => self.release(ScaleVerdict::Steady),
        }
    }

    /// Holds values back until the factor has been read again. With no earlier factor to compare that
    /// one with, they are released at once.
    pub fn hold(&mut self, response: HeldResponse) -> Option<ReleasedValues> {
        self.held.push(response);
        if self.words.is_some() { None } else { self.release(ScaleVerdict::Unread) }
    }

    /// Counts a read that is made for the held values, and gives up on them after too many.
    pub fn count_recheck(&mut self) -> Option<ReleasedValues> {
        self.rechecks += 1;
        if self.rechecks > MAX_RECHECKS { self.release(ScaleVerdict::Unread) } else { None }
    }

    /// The factor could not be read, or a write may have changed it.
    pub fn forget(&mut self) -> Option<ReleasedValues> {
        self.words = None;
        self.release(ScaleVerdict::Unread)
    }

    fn release(&mut self, verdict: ScaleVerdict) -> Option<ReleasedValues> {
        self.rechecks = 0;
        if self.held.is_empty() {
            return None;
        }
        let is_known = matches!(verdict, ScaleVerdict::Steady | ScaleVerdict::Varying);
        let factor = self.words.clone().filter(|_| is_known).map(|words| (self.span, words));
        Some(ReleasedValues { verdict, responses: std::mem::take(&mut self.held), factor })
    }
}

/// Returns the contents of `span`, if the block has all of it.
pub fn words_in(block: DataBlock<'_>, span: AddressRange) -> Option<Vec<u16>> {
    if block.access.table != span.table {
        return None;
    }
    (span.address..=u16::MAX).take(span.quantity.into()).map(|address| block.get(address)).collect()
}
