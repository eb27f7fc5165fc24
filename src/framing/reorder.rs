//! Merging the pieces of all streams in the order in which their last bytes arrived.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{Kind, Piece};
use crate::chunk::{ChannelId, Origin, Side};
use crate::protocol::{Adu, Checksum, Framing};

/// A stream that keeps this many pieces waiting loses its place in the order.
const MAX_WAITING: usize = 4096;
/// Of more than this many streams with undecided bytes, the oldest loses its place in the order.
const MAX_UNDECIDED_STREAMS: usize = 64;

/// Counts chunks as they arrive.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct ArrivalStamp(u64);

/// A piece, with what the later steps need to know of it.
#[derive(Clone, Copy)]
pub struct StampedPiece<'a> {
    pub piece: Piece<'a>,
    /// The stamp of its last byte.
    pub stamp: ArrivalStamp,
    pub starts_line: bool,
}

/// A [`StampedPiece`] that owns its bytes.
pub struct OwnedPiece {
    bytes: Vec<u8>,
    kind: Kind,
    framing: Framing,
    checksum: Checksum,
    origin: Origin,
    stamp: ArrivalStamp,
    starts_line: bool,
}

impl OwnedPiece {
    /// Takes over the allocation of `old`.
    pub fn new(found: StampedPiece<'_>, old: Option<Self>) -> Self {
        let StampedPiece { piece: Piece { kind, adu, origin }, stamp, starts_line } = found;
        let mut bytes = old.map(|old| old.bytes).unwrap_or_default();
        adu.bytes.clone_into(&mut bytes);
        Self { bytes, kind, framing: adu.framing, checksum: adu.checksum, origin, stamp, starts_line }
    }

    pub fn get(&self) -> StampedPiece<'_> {
        let adu = Adu { framing: self.framing, bytes: &self.bytes, checksum: self.checksum };
        let piece = Piece { kind: self.kind, adu, origin: self.origin };
        StampedPiece { piece, stamp: self.stamp, starts_line: self.starts_line }
    }
}

/// Holds pieces back while another stream has older bytes that are undecided.
#[derive(Default)]
pub struct ReorderBuffer {
    latest: ArrivalStamp,
    /// Each stream that has undecided bytes, with the stamp of the oldest.
    undecided: Vec<((ChannelId, Side), ArrivalStamp)>,
    /// Stamp, serial number and slot of each waiting piece.
    waiting: BinaryHeap<Reverse<(ArrivalStamp, u64, usize)>>,
    serial_number: u64,
    slots: Vec<Option<OwnedPiece>>,
    free_slots: Vec<usize>,
}

impl ReorderBuffer {
    pub fn next_stamp(&mut self) -> ArrivalStamp {
        self.latest.0 += 1;
        self.latest
    }

    pub fn set_undecided(&mut self, stream: (ChannelId, Side), oldest: Option<ArrivalStamp>) {
        self.undecided.retain(|(other, _)| *other != stream);
        if let Some(oldest) = oldest {
            self.undecided.insert(self.undecided.partition_point(|(_, stamp)| *stamp < oldest), (stream, oldest));
        }
    }

    pub fn pass(&mut self, found: StampedPiece<'_>, out: &mut impl FnMut(StampedPiece<'_>)) {
        if self.waiting.is_empty() && self.is_due(found.stamp) {
            return out(found);
        }
        let index = self.free_slots.pop().unwrap_or_else(|| {
            self.slots.push(None);
            self.slots.len() - 1
        });
        if let Some(slot) = self.slots.get_mut(index) {
            *slot = Some(OwnedPiece::new(found, slot.take()));
        }
        self.serial_number += 1;
        self.waiting.push(Reverse((found.stamp, self.serial_number, index)));
    }

    /// Calls `out` with the pieces that no longer have to wait.
    pub fn release(&mut self, out: &mut impl FnMut(StampedPiece<'_>)) {
        if self.undecided.len() > MAX_UNDECIDED_STREAMS {
            self.undecided.remove(0);
        }
        while let Some(&Reverse((stamp, _, index))) = self.waiting.peek() {
            if self.is_due(stamp) {
                self.waiting.pop();
                self.free_slots.push(index);
                if let Some(Some(owned)) = self.slots.get(index) {
                    out(owned.get());
                }
            } else if self.waiting.len() > MAX_WAITING {
                self.undecided.remove(0);
            } else {
                break;
            }
        }
    }

    fn is_due(&self, stamp: ArrivalStamp) -> bool {
        self.undecided.first().is_none_or(|(_, oldest)| stamp <= *oldest)
    }
}
