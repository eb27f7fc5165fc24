//! Chunks to frames, echoes, fragments and noise, incrementally.
//!
//! Each side of each channel is a stream of its own, and goes through four steps:
//!
//! 1. `search` moves along it and takes the frames whose checksum or header is valid (`rtu`, `ascii`, `mbap`).
//! 2. `gap` reads what lies between those as damaged frames, fragments and noise (`damage`).
//! 3. `reorder` merges the pieces of all streams back into wire order.
//! 4. `echo` marks those that repeat what was just sent.
//!
//! No step decides anything that later bytes could change, so it makes no difference how a stream is
//! cut into chunks. None looks more than a few frames ahead, so time is linear and memory bounded.

mod ascii;
mod buffer;
mod cursor;
mod damage;
mod detector;
mod echo;
mod gap;
mod history;
mod mbap;
mod pdu_rules;
mod piece;
mod reorder;
mod rtu;
mod search;
#[cfg(test)]
mod tests;

use rustc_hash::FxHashMap;

use self::buffer::StreamBuffer;
use self::cursor::StreamSource;
pub use self::detector::Detector;
use self::echo::EchoDetector;
use self::history::ChannelHistory;
pub use self::piece::{Kind, Piece};
use self::reorder::{ReorderBuffer, StampedPiece};
use crate::chunk::{ChannelId, Chunk, Side};
use crate::protocol::{Adu, Checksum, Framing};

/// A long chunk is taken in slices of this size, so that it is never copied whole.
const SLICE_LEN: usize = 8192;
const SIDES: [Side; 3] = [Side::Unknown, Side::Sent, Side::Received];

/// Cuts the bytes of any number of channels into pieces. Every byte ends up in exactly one piece.
///
/// It owns a buffer for each stream that has undecided bytes, and a short history for each channel. Its owner calls
/// [`push`](Self::push) with each chunk in wire order, and [`finish`](Self::finish) at the end.
///
/// A valid frame comes out with its last byte. Anything else comes out once the next valid frame, or
/// an [`interrupt`](Self::interrupt), shows where it ends. Bytes with a place come from a file, so
/// no user is waiting for them, and they may be held a little longer to get order and echoes right.
pub struct Framer {
    forced: Option<Framing>,
    channels: FxHashMap<ChannelId, ChannelStreams>,
    /// Emptied buffers, for the next stream that needs one.
    #[expect(clippy::vec_box, reason = "they move in and out of channels with every chunk")]
    spare: Vec<Box<StreamBuffer>>,
    reorder: ReorderBuffer,
    echoes: EchoDetector,
}

struct ChannelStreams {
    history: ChannelHistory,
    /// By side; `None` where every byte is accounted for.
    buffers: [Option<Box<StreamBuffer>>; SIDES.len()],
}

impl Framer {
    /// With `None`, the framing is detected frame by frame.
    pub fn new(forced: Option<Framing>) -> Self {
        Self {
            forced,
            channels: FxHashMap::default(),
            spare: Vec::new(),
            reorder: ReorderBuffer::default(),
            echoes: EchoDetector::default(),
        }
    }

    /// Calls `out` with every piece that is decided by these bytes.
    pub fn push(&mut self, chunk: Chunk<'_>, out: &mut impl FnMut(Piece<'_>)) {
        self.take(chunk, out);
    }

    /// No frame continues past this point. [`Side::Unknown`] stands for all sides.
    pub fn interrupt(&mut self, channel: ChannelId, side: Side, out: &mut impl FnMut(Piece<'_>)) {
        for side in SIDES.into_iter().filter(|other| side == Side::Unknown || side == *other) {
            self.advance(channel, side, None, out);
        }
    }

    /// Calls `out` with all that is left.
    pub fn finish(&mut self, out: &mut impl FnMut(Piece<'_>)) {
        let mut ids: Vec<ChannelId> = self.channels.keys().copied().collect();
        ids.sort_unstable();
        for channel in ids {
            self.interrupt(channel, Side::Unknown, out);
        }
        self.echoes.release(out);
    }

    fn take(&mut self, chunk: Chunk<'_>, out: &mut dyn FnMut(Piece<'_>)) {
        let (channel, side, source) = (chunk.origin.channel, chunk.origin.side, StreamSource::of(&chunk.origin));
        if source == StreamSource::Port {
            // A serial line has one sender at a time.
            for other in SIDES.into_iter().filter(|other| *other != side) {
                self.advance(channel, other, None, out);
            }
        }
        for (number, bytes) in chunk.bytes.chunks(SLICE_LEN).enumerate() {
            self.advance(
                channel,
                side,
                Some(Chunk { bytes, may_start_frame: chunk.may_start_frame && number == 0, ..chunk }),
                out,
            );
        }
    }

    /// Adds a chunk to a stream, or with `None` ends the stream, and passes on the pieces that this decides.
    fn advance(&mut self, channel: ChannelId, side: Side, chunk: Option<Chunk<'_>>, out: &mut dyn FnMut(Piece<'_>)) {
        let Self { forced, channels, spare, reorder, echoes } = self;
        let ChannelStreams { history, buffers } = channels
            .entry(channel)
            .or_insert_with(|| ChannelStreams { history: ChannelHistory::new(*forced), buffers: Default::default() });
        let Some(slot) = buffers.get_mut(side as usize).filter(|slot| slot.is_some() || chunk.is_some()) else {
            return;
        };
        let mut in_order = |found: StampedPiece<'_>| echoes.pass(found, out);
        let source = match chunk {
            // The usual packet on a connection is one whole frame, which need not be copied to a buffer.
            Some(chunk) if slot.is_none() && mbap::is_familiar_packet(&chunk, history) => {
                let adu = Adu { framing: Framing::Tcp, bytes: chunk.bytes, checksum: Checksum::None };
                history.take_frame(adu, side);
                let (piece, stamp) = (Piece { kind: Kind::Frame, adu, origin: chunk.origin }, reorder.next_stamp());
                reorder.pass(StampedPiece { piece, stamp, starts_line: true }, &mut in_order);
                StreamSource::of(&chunk.origin)
            }
            _ => {
                let buffer = slot.get_or_insert_with(|| spare.pop().unwrap_or_default());
                if let Some(chunk) = chunk {
                    buffer.append(chunk, reorder.next_stamp());
                }
                reorder.set_undecided((channel, side), None);
                buffer.settle(chunk.is_none(), history, &mut |found| reorder.pass(found, &mut in_order));
                reorder.set_undecided((channel, side), buffer.oldest_stamp());
                buffer.source()
            }
        };
        reorder.release(&mut in_order);
        if source != StreamSource::File {
            echoes.release(out);
        }
        if let Some(emptied) = slot.take_if(|buffer| buffer.oldest_stamp().is_none()) {
            spare.push(emptied);
        }
    }
}
