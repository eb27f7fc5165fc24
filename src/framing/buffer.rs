//! The bytes of one stream that are in no piece yet, and the loop that makes pieces of them.

use super::cursor::{Alignment, CursorEnd, PieceMatch, ScanCursor, StreamSource, Undecided};
use super::gap::{self, GapPart};
use super::history::ChannelHistory;
use super::reorder::{ArrivalStamp, StampedPiece};
use super::{Kind, Piece, search};
use crate::chunk::{Chunk, Origin, Side};
use crate::protocol::{Adu, ascii_frame_bytes, is_stray_byte};

/// A gap that reaches this length is classified before its end is known, so that memory stays bounded.
const MAX_GAP_LEN: usize = 3072;
/// How many of its bytes then stay in the buffer. No rule for gaps looks further ahead than this.
const GAP_LOOKAHEAD: usize = 1024;

/// Where the bytes before `end` came from.
struct ChunkEnd {
    end: usize,
    origin: Origin,
    stamp: ArrivalStamp,
}

#[derive(Default)]
pub struct StreamBuffer {
    bytes: Vec<u8>,
    line_starts: Vec<bool>,
    chunk_ends: Vec<ChunkEnd>,
    source: StreamSource,
    side: Side,
    /// The first byte that is in no piece. The gap reaches from here to `search_position`.
    start: StreamPosition,
    /// The first byte at which a frame may yet turn out to start.
    search_position: StreamPosition,
    /// The bytes in the gap that are not stray ones.
    gap_noise: usize,
    /// Scratch space, kept so that it is allocated only once.
    parts: Vec<GapPart>,
    decoded: Vec<u8>,
}

#[derive(Clone, Copy, Default)]
struct StreamPosition {
    offset: usize,
    alignment: Alignment,
}

impl StreamBuffer {
    pub fn append(&mut self, chunk: Chunk<'_>, stamp: ArrivalStamp) {
        self.bytes.extend_from_slice(chunk.bytes);
        self.line_starts.push(chunk.may_start_frame);
        self.line_starts.resize(self.bytes.len(), false);
        self.chunk_ends.push(ChunkEnd { end: self.bytes.len(), origin: chunk.origin, stamp });
        self.source = StreamSource::of(&chunk.origin);
        self.side = chunk.origin.side;
    }

    pub fn source(&self) -> StreamSource {
        self.source
    }

    /// When the oldest byte in the buffer arrived, if there is one.
    pub fn oldest_stamp(&self) -> Option<ArrivalStamp> {
        self.chunk_ends.first().map(|chunk_end| chunk_end.stamp)
    }

    /// Calls `out` with the pieces that no further bytes can change: all of them, if the stream `has_ended`.
    pub fn settle(&mut self, has_ended: bool, history: &mut ChannelHistory, out: &mut dyn FnMut(StampedPiece<'_>)) {
        let end = if has_ended { CursorEnd::Line } else { CursorEnd::Open };
        while let Some(&byte) = self.bytes.get(self.search_position.offset) {
            let cursor = self.cursor_at(self.search_position, self.bytes.len(), end, history);
            match search::frame_at(&ScanCursor { noise: cursor.noise.saturating_add(self.gap_noise), ..cursor }) {
                Err(Undecided) => break,
                Ok(Some(matched)) => self.accept(matched, history, out),
                Ok(None) => {
                    self.search_position = StreamPosition {
                        offset: self.search_position.offset + 1,
                        alignment: cursor.alignment.past(byte),
                    };
                    self.gap_noise += usize::from(!is_stray_byte(byte));
                    if self.search_position.offset - self.start.offset >= MAX_GAP_LEN {
                        self.settle_gap(CursorEnd::Open, history, out);
                    }
                }
            }
        }
        if has_ended {
            self.settle_gap(CursorEnd::Line, history, out);
        }
        self.discard_settled();
    }

    fn cursor_at<'a>(
        &'a self,
        from: StreamPosition,
        to: usize,
        end: CursorEnd,
        history: &'a ChannelHistory,
    ) -> ScanCursor<'a> {
        let line_starts = self.line_starts.get(from.offset..to).unwrap_or_default();
        ScanCursor {
            bytes: self.bytes.get(from.offset..to).unwrap_or_default(),
            line_starts,
            end,
            alignment: if line_starts.first() == Some(&true) { Alignment::Boundary } else { from.alignment },
            noise: history.noise,
            source: self.source,
            side: self.side,
            history,
        }
    }

    /// Passes on the gap, and then the frame at the search position.
    fn accept(&mut self, matched: PieceMatch, history: &mut ChannelHistory, out: &mut dyn FnMut(StampedPiece<'_>)) {
        let at = self.search_position.offset;
        if at > self.start.offset {
            // The frame after a gap is as good a hint about its framing and units as the frames before it.
            if matched.kind == Kind::Frame {
                history.learn(adu(matched, self.bytes.get(at..).unwrap_or_default(), &mut self.decoded));
            }
            let end = if self.line_starts.get(at) == Some(&true) { CursorEnd::Line } else { CursorEnd::Frame };
            self.settle_gap(end, history, out);
        }
        self.emit(matched, history, out);
        self.search_position = self.start;
    }

    fn settle_gap(&mut self, end: CursorEnd, history: &mut ChannelHistory, out: &mut dyn FnMut(StampedPiece<'_>)) {
        let kept = if end == CursorEnd::Open { GAP_LOOKAHEAD } else { 0 };
        let mut parts = std::mem::take(&mut self.parts);
        let alignment =
            gap::split_gap(self.cursor_at(self.start, self.search_position.offset, end, history), kept, &mut parts);
        for part in parts.drain(..) {
            self.emit(part.matched, history, out);
        }
        self.parts = parts;
        self.start.alignment = alignment;
        self.gap_noise = noise_in(self.bytes.get(self.start.offset..self.search_position.offset).unwrap_or_default());
    }

    /// Makes a piece of the first bytes in the buffer.
    fn emit(&mut self, matched: PieceMatch, history: &mut ChannelHistory, out: &mut dyn FnMut(StampedPiece<'_>)) {
        let (from, to) = (self.start.offset, self.start.offset + matched.len);
        self.start = StreamPosition { offset: to, alignment: Alignment::Boundary };
        let Some((origin, stamp)) = self.origin_of(from, to) else { return };
        let adu = adu(matched, self.bytes.get(from..).unwrap_or_default(), &mut self.decoded);
        match matched.kind {
            Kind::Frame => history.take_frame(adu, self.side),
            Kind::Noise => {
                let noise = noise_in(adu.bytes);
                history.noise = history.noise.saturating_add(noise);
                history.has_strays |= noise == 0;
            }
            Kind::Echo | Kind::Fragment => {}
        }
        let starts_line = self.line_starts.get(from) == Some(&true);
        out(StampedPiece { piece: Piece { kind: matched.kind, adu, origin }, stamp, starts_line });
    }

    fn origin_of(&self, from: usize, to: usize) -> Option<(Origin, ArrivalStamp)> {
        let mut chunk_ends =
            self.chunk_ends.get(self.chunk_ends.partition_point(|chunk_end| chunk_end.end <= from)..)?.iter();
        let mut last = chunk_ends.next()?;
        let mut origin = last.origin;
        while last.end < to {
            last = chunk_ends.next()?;
            origin = Origin {
                time: last.origin.time.or(origin.time),
                place: origin.place.join(last.origin.place),
                repaired: origin.repaired || last.origin.repaired,
                ..origin
            };
        }
        Some((origin, last.stamp))
    }

    fn discard_settled(&mut self) {
        let settled = std::mem::take(&mut self.start.offset);
        if settled == self.bytes.len() {
            self.bytes.clear();
            self.line_starts.clear();
            self.chunk_ends.clear();
            self.start = StreamPosition::default();
            self.search_position = StreamPosition::default();
        } else if settled > 0 {
            self.bytes.drain(..settled);
            self.line_starts.drain(..settled);
            self.chunk_ends.retain_mut(|chunk_end| {
                chunk_end.end = chunk_end.end.saturating_sub(settled);
                chunk_end.end > 0
            });
            self.search_position.offset -= settled;
        }
    }
}

/// Returns the piece that `matched` describes at the start of `bytes`. ASCII digits are decoded into `decoded`.
fn adu<'a>(matched: PieceMatch, bytes: &'a [u8], decoded: &'a mut Vec<u8>) -> Adu<'a> {
    let mut bytes = bytes.get(..matched.len).unwrap_or_default();
    if matched.in_digits {
        decoded.clear();
        decoded.extend(ascii_frame_bytes(bytes));
        bytes = decoded;
    }
    Adu { framing: matched.framing, bytes, checksum: matched.checksum }
}

fn noise_in(bytes: &[u8]) -> usize {
    bytes.iter().filter(|byte| !is_stray_byte(**byte)).count()
}
