//! One stream's bytes that are in no piece yet, and the walk that settles them.

use super::gap::{self, Part};
use super::habits::Habits;
use super::order::{Found, Stamp};
use super::spot::{Cut, End, Footing, Source, Spot, Undecided};
use super::{Kind, Piece, search};
use crate::chunk::{Chunk, Origin, Side};
use crate::protocol::{Adu, ascii_frame_bytes, is_stray_byte};

/// A gap of this length is dealt with before its end is known.
const LONGEST_GAP: usize = 3072;
/// What is then kept back, which is more than any reading of a gap looks ahead.
const GAP_LOOKAHEAD: usize = 1024;

/// Where the bytes before `end` came from.
struct Mark {
    end: usize,
    origin: Origin,
    stamp: Stamp,
}

#[derive(Default)]
pub struct Backlog {
    bytes: Vec<u8>,
    line_starts: Vec<bool>,
    marks: Vec<Mark>,
    source: Source,
    side: Side,
    /// The first byte that is in no piece. The gap reaches from here to the cursor.
    start: Position,
    /// The first byte at which a frame may yet turn out to start.
    cursor: Position,
    /// The bytes in the gap that are not stray ones.
    gap_noise: usize,
    /// Kept for their capacity.
    parts: Vec<Part>,
    decoded: Vec<u8>,
}

#[derive(Clone, Copy, Default)]
struct Position {
    offset: usize,
    footing: Footing,
}

impl Backlog {
    pub fn append(&mut self, chunk: Chunk<'_>, stamp: Stamp) {
        self.bytes.extend_from_slice(chunk.bytes);
        self.line_starts.push(chunk.fresh);
        self.line_starts.resize(self.bytes.len(), false);
        self.marks.push(Mark { end: self.bytes.len(), origin: chunk.origin, stamp });
        (self.source, self.side) = (Source::of(&chunk.origin), chunk.origin.side);
    }

    pub fn source(&self) -> Source {
        self.source
    }

    /// When the oldest unsettled byte arrived, if there is one.
    pub fn oldest_stamp(&self) -> Option<Stamp> {
        self.marks.first().map(|mark| mark.stamp)
    }

    /// Gives `out` the pieces that no further bytes can change: all of them, if the stream `has_ended`.
    pub fn settle(&mut self, has_ended: bool, habits: &mut Habits, out: &mut dyn FnMut(Found<'_>)) {
        let end = if has_ended { End::Line } else { End::Open };
        while let Some(&byte) = self.bytes.get(self.cursor.offset) {
            let spot = self.spot(self.cursor, self.bytes.len(), end, habits);
            match search::frame_at(&Spot { noise: spot.noise.saturating_add(self.gap_noise), ..spot }) {
                Err(Undecided) => break,
                Ok(Some(cut)) => self.accept(cut, habits, out),
                Ok(None) => {
                    self.cursor = Position { offset: self.cursor.offset + 1, footing: spot.footing.past(byte) };
                    self.gap_noise += usize::from(!is_stray_byte(byte));
                    if self.cursor.offset - self.start.offset >= LONGEST_GAP {
                        self.settle_gap(End::Open, habits, out);
                    }
                }
            }
        }
        if has_ended {
            self.settle_gap(End::Line, habits, out);
        }
        self.discard_settled();
    }

    fn spot<'a>(&'a self, from: Position, to: usize, end: End, habits: &'a Habits) -> Spot<'a> {
        let line_starts = self.line_starts.get(from.offset..to).unwrap_or_default();
        Spot {
            bytes: self.bytes.get(from.offset..to).unwrap_or_default(),
            line_starts,
            end,
            footing: if line_starts.first() == Some(&true) { Footing::Boundary } else { from.footing },
            noise: habits.noise,
            source: self.source,
            side: self.side,
            habits,
        }
    }

    /// Passes on the gap, and then the frame at the cursor.
    fn accept(&mut self, cut: Cut, habits: &mut Habits, out: &mut dyn FnMut(Found<'_>)) {
        let at = self.cursor.offset;
        if at > self.start.offset {
            // The frame after a gap says as much about it as those before.
            if cut.kind == Kind::Frame {
                habits.learn(adu(cut, self.bytes.get(at..).unwrap_or_default(), &mut self.decoded));
            }
            let end = if self.line_starts.get(at) == Some(&true) { End::Line } else { End::Frame };
            self.settle_gap(end, habits, out);
        }
        self.emit(cut, habits, out);
        self.cursor = self.start;
    }

    fn settle_gap(&mut self, end: End, habits: &mut Habits, out: &mut dyn FnMut(Found<'_>)) {
        let kept = if end == End::Open { GAP_LOOKAHEAD } else { 0 };
        let mut parts = std::mem::take(&mut self.parts);
        let footing = gap::explain(self.spot(self.start, self.cursor.offset, end, habits), kept, &mut parts);
        for part in parts.drain(..) {
            self.emit(part.cut, habits, out);
        }
        self.parts = parts;
        self.start.footing = footing;
        self.gap_noise = noise_in(self.bytes.get(self.start.offset..self.cursor.offset).unwrap_or_default());
    }

    /// Makes a piece of the first unsettled bytes.
    fn emit(&mut self, cut: Cut, habits: &mut Habits, out: &mut dyn FnMut(Found<'_>)) {
        let (from, to) = (self.start.offset, self.start.offset + cut.len);
        self.start = Position { offset: to, footing: Footing::Boundary };
        let Some((origin, stamp)) = self.origin_of(from, to) else { return };
        let adu = adu(cut, self.bytes.get(from..).unwrap_or_default(), &mut self.decoded);
        match cut.kind {
            Kind::Frame => habits.take_frame(adu, self.side),
            Kind::Noise => {
                let noise = noise_in(adu.bytes);
                habits.noise = habits.noise.saturating_add(noise);
                habits.has_strays |= noise == 0;
            }
            Kind::Echo | Kind::Fragment => {}
        }
        let starts_line = self.line_starts.get(from) == Some(&true);
        out(Found { piece: Piece { kind: cut.kind, adu, origin }, stamp, starts_line });
    }

    fn origin_of(&self, from: usize, to: usize) -> Option<(Origin, Stamp)> {
        let mut marks = self.marks.get(self.marks.partition_point(|mark| mark.end <= from)..)?.iter();
        let mut last = marks.next()?;
        let mut origin = last.origin;
        while last.end < to {
            last = marks.next()?;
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
            self.marks.clear();
            (self.start, self.cursor) = Default::default();
        } else if settled > 0 {
            self.bytes.drain(..settled);
            self.line_starts.drain(..settled);
            self.marks.retain_mut(|mark| {
                mark.end = mark.end.saturating_sub(settled);
                mark.end > 0
            });
            self.cursor.offset -= settled;
        }
    }
}

/// What `cut` makes of the first of `bytes`.
fn adu<'a>(cut: Cut, bytes: &'a [u8], decoded: &'a mut Vec<u8>) -> Adu<'a> {
    let mut bytes = bytes.get(..cut.len).unwrap_or_default();
    if cut.in_digits {
        decoded.clear();
        decoded.extend(ascii_frame_bytes(bytes));
        bytes = decoded;
    }
    Adu { framing: cut.framing, bytes, checksum: cut.checksum }
}

fn noise_in(bytes: &[u8]) -> usize {
    bytes.iter().filter(|byte| !is_stray_byte(**byte)).count()
}
