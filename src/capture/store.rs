//! Stores rows in pages. A page never moves, so the memory grows evenly, and the oldest pages can be dropped.

use std::collections::VecDeque;
use std::ops::Range;

use super::Pairing;
use crate::chunk::{ChannelId, InputPlace, Side};
use crate::framing::{Kind, Piece};
use crate::protocol::{Adu, Checksum, Direction, Framing};
use crate::time::Timestamp;

const ROWS_PER_PAGE: usize = 4096;
/// The store stops growing while this much memory is still free, so that what was read can be shown.
const HEADROOM: usize = 32 << 20;
/// Checking the headroom grows the memory, which is slow. So it is done only once for this many pages.
const PAGES_PER_PROBE: usize = 8;
/// Captures with fewer pages than this are too small to need the headroom checked.
const MIN_PAGES_TO_PROBE: usize = 64;
/// Stands for "no time", which saves the eight bytes that an `Option` would take in each record.
const NO_TIME: Timestamp = Timestamp(i64::MIN);

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("memory ran out after {rows} rows; those are kept, and the rest of the input was not read")]
pub struct OutOfMemory {
    pub rows: usize,
}

/// How a row is linked to its request or its reply.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum PairLink {
    None,
    /// A request that the master gave up on.
    Abandoned,
    /// The partner's row number, and how certain the pairing is.
    To(u32, Pairing),
}

impl PairLink {
    pub fn to(index: usize, pairing: Pairing) -> Self {
        Self::To(index as u32, pairing)
    }
}

/// What is stored of a row besides its bytes.
pub(super) struct RowRecord {
    time: Timestamp,
    pub link: PairLink,
    pub channel: ChannelId,
    /// Where the row's bytes start in its page.
    start: u32,
    first_place: u32,
    /// How many lines or packets the row spans after the first.
    further_places: u16,
    len: u16,
    pub kind: Kind,
    framing: Framing,
    checksum: Checksum,
    pub side: Side,
    pub direction: Option<Direction>,
    pub repaired: bool,
    pub after_loss: bool,
}

const _: () = assert!(size_of::<RowRecord>() <= 40);

impl RowRecord {
    #[inline]
    pub fn time(&self) -> Option<Timestamp> {
        (self.time != NO_TIME).then_some(self.time)
    }

    pub fn place(&self) -> InputPlace {
        InputPlace { first: self.first_place, last: self.first_place.saturating_add(self.further_places.into()) }
    }
}

/// A record with its bytes.
#[derive(Clone, Copy)]
pub(super) struct StoredRow<'a> {
    pub record: &'a RowRecord,
    pub adu: Adu<'a>,
}

#[derive(Default)]
struct RowPage {
    records: Vec<RowRecord>,
    bytes: Vec<u8>,
}

#[derive(Default)]
pub(super) struct RowStore {
    pages: VecDeque<RowPage>,
    /// The number of the first page's first row.
    first: usize,
    end: usize,
}

impl RowStore {
    /// Returns the new row's number.
    pub fn push(&mut self, piece: Piece<'_>, after_loss: bool) -> Result<usize, OutOfMemory> {
        let full = OutOfMemory { rows: self.end - self.first };
        if self.end.is_multiple_of(ROWS_PER_PAGE) && self.pages.len() * ROWS_PER_PAGE == full.rows {
            self.add_page().map_err(|_| full)?;
        }
        let page = self.pages.back_mut().ok_or(full)?;
        let Piece { kind, adu, origin } = piece;
        page.bytes.try_reserve(adu.bytes.len()).map_err(|_| full)?;
        page.records.push(RowRecord {
            time: origin.time.unwrap_or(NO_TIME),
            link: PairLink::None,
            channel: origin.channel,
            start: page.bytes.len() as u32,
            first_place: origin.place.first,
            further_places: origin.place.last.saturating_sub(origin.place.first).try_into().unwrap_or(u16::MAX),
            len: adu.bytes.len().try_into().unwrap_or(u16::MAX),
            kind,
            framing: adu.framing,
            checksum: adu.checksum,
            side: origin.side,
            direction: None,
            repaired: origin.repaired,
            after_loss,
        });
        page.bytes.extend_from_slice(adu.bytes);
        self.end += 1;
        Ok(self.end - 1)
    }

    fn add_page(&mut self) -> Result<(), std::collections::TryReserveError> {
        let mut page = RowPage::default();
        if self.pages.len() >= MIN_PAGES_TO_PROBE && self.pages.len().is_multiple_of(PAGES_PER_PROBE) {
            let mut probe = Vec::<u8>::new();
            probe.try_reserve_exact(HEADROOM)?;
            std::hint::black_box(probe);
        }
        if let Some(previous) = self.pages.back_mut() {
            previous.bytes.shrink_to_fit();
            page.bytes.try_reserve_exact(previous.bytes.len() + previous.bytes.len() / 8)?;
        }
        page.records.try_reserve_exact(ROWS_PER_PAGE)?;
        self.pages.push_back(page);
        Ok(())
    }

    pub fn indices(&self) -> Range<usize> {
        self.first..self.end
    }

    #[inline]
    pub fn get(&self, index: usize) -> Option<StoredRow<'_>> {
        let page = self.pages.get(index.checked_sub(self.first)? / ROWS_PER_PAGE)?;
        let record = page.records.get(index % ROWS_PER_PAGE)?;
        let bytes = page.bytes.get(record.start as usize..)?.get(..record.len.into())?;
        Some(StoredRow { record, adu: Adu { framing: record.framing, bytes, checksum: record.checksum } })
    }

    /// Returns the first row that ends after this packet. The rows of a packet capture are nearly in order, so a binary
    /// search is good enough.
    pub fn first_row_after(&self, packet: u32) -> usize {
        let Range { mut start, mut end } = self.indices();
        while start < end {
            let middle = start.midpoint(end);
            if self.get(middle).is_some_and(|row| row.record.place().last <= packet) {
                start = middle + 1;
            } else {
                end = middle;
            }
        }
        start
    }

    pub fn link(&mut self, index: usize, link: PairLink) {
        if let Some(record) = self.record_mut(index) {
            record.link = link;
        }
    }

    pub fn set_direction(&mut self, index: usize, direction: Direction) {
        if let Some(record) = self.record_mut(index) {
            record.direction = Some(direction);
        }
    }

    fn record_mut(&mut self, index: usize) -> Option<&mut RowRecord> {
        self.pages.get_mut(index.checked_sub(self.first)? / ROWS_PER_PAGE)?.records.get_mut(index % ROWS_PER_PAGE)
    }

    pub fn keep_newest(&mut self, keep: usize) {
        while self.end - self.first >= keep.saturating_add(ROWS_PER_PAGE) {
            self.pages.pop_front();
            self.first += ROWS_PER_PAGE;
        }
    }
}
