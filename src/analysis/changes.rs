//! Finds the values that have changed since the previous poll.

use super::Analysis;
use crate::capture::Entry;
use crate::map::PointValue;
use crate::protocol::{DataBlock, Direction};

/// The previous poll of the same addresses is searched for within this many rows.
const MAX_POLL_CYCLE_ROWS: usize = 4000;

impl Analysis {
    /// Returns the values of the last earlier reply in which the same device returned the same addresses.
    pub(super) fn previous_poll<'a>(&'a self, entry: Entry<'a>) -> Option<DataBlock<'a>> {
        let request = entry.partner().filter(|_| entry.direction() == Some(Direction::Response))?;
        entry.request()?.reads()?;
        let earlier = (entry.index().saturating_sub(MAX_POLL_CYCLE_ROWS)..request.index()).rev();
        earlier
            .map_while(|index| self.capture().entry(index))
            .filter(|other| other.adu().pdu() == request.adu().pdu() && other.device_id() == request.device_id())
            .find_map(|other| other.partner()?.block())
    }
}

/// Whether a value of `block` differs from the same value in the `previous` poll.
pub(super) fn has_changed(
    reading: &PointValue<'_>,
    block: Option<DataBlock<'_>>,
    previous: Option<DataBlock<'_>>,
) -> bool {
    block.zip(previous).is_some_and(|(block, previous)| block.bytes != previous.bytes && reading.differs_from(previous))
}
