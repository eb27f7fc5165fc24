//! TCP reassembly: puts one direction of a connection back in order, with each byte once.
//!
//! A *position* counts bytes from the first sequence number that was seen. It has 64 bits, so it does not wrap.

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Duration;

use crate::chunk::Origin;

/// A segment further than this from the last one belongs to a new connection between the same ports.
const MAX_WINDOW: i64 = 1 << 24;
/// The reassembler stops waiting for missing bytes when this many later segments are held, or one has been held this
/// long.
const MAX_HELD_SEGMENTS: usize = 1024;
const MAX_HOLD_TIME: Duration = Duration::from_secs(10);
/// This many skipped ranges are remembered, so that their bytes are still passed on if they arrive after all.
const MAX_HOLES: usize = 16;

/// What comes out of the reassembler.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StreamItem<'a> {
    Bytes(&'a [u8], Origin),
    /// The capture lacks the next bytes. The origin is that of the segment that showed the loss.
    Loss(Origin),
    /// The next bytes do not continue the previous ones, although no bytes need be missing.
    Break(Origin),
}

impl StreamItem<'_> {
    pub fn origin(&self) -> Origin {
        let (Self::Bytes(_, origin) | Self::Loss(origin) | Self::Break(origin)) = *self;
        origin
    }
}

/// What a segment carries.
#[derive(Clone, Copy)]
pub struct SegmentData<'a> {
    pub bytes: &'a [u8],
    /// The bytes after them that the capture left out.
    pub missing: usize,
    pub origin: Origin,
}

/// A segment that arrived before the bytes that precede it.
struct EarlySegment {
    bytes: Vec<u8>,
    missing: usize,
    origin: Origin,
}

/// Reassembles one direction. Pass it that direction's segments with [`push`](Self::push), and the other direction's
/// acknowledgements with [`acknowledge`](Self::acknowledge).
///
/// No byte comes out twice. Bytes come out in order, unless a [`StreamItem::Loss`] or a [`StreamItem::Break`] is
/// between them. The memory for segments that are held back is bounded.
#[derive(Default)]
pub struct Reassembler {
    /// The sequence number of position 0.
    base: Option<u32>,
    /// The position of the next byte to pass on.
    next: i64,
    /// The highest sequence number that the other end has confirmed.
    acknowledged: Option<u32>,
    /// The acknowledgement numbers have advanced. In a synthetic capture, they may stay the same.
    has_real_acknowledgements: bool,
    early: BTreeMap<i64, EarlySegment>,
    /// Ranges before `next` that were never passed on.
    holes: Vec<Range<i64>>,
}

impl Reassembler {
    /// Takes a SYN.
    pub fn open(&mut self, sequence: u32) {
        self.base.get_or_insert(sequence.wrapping_add(1));
    }

    /// Whether a SYN with this number starts some other stream.
    pub fn has_other_start(&self, sequence: u32) -> bool {
        self.base.is_some_and(|base| base != sequence.wrapping_add(1))
    }

    pub fn push(&mut self, sequence: u32, data: SegmentData<'_>, out: &mut dyn FnMut(StreamItem<'_>)) {
        if self.position(sequence).is_some_and(|start| (start - self.next).abs() > MAX_WINDOW) {
            self.flush(out);
            out(StreamItem::Break(data.origin));
            *self = Self::default();
        }
        let Some(start) = self.position(sequence) else {
            // A keep-alive repeats the last sequence number, with one meaningless byte.
            if data.bytes.len() != 1 || self.acknowledged != Some(sequence.wrapping_add(1)) {
                self.base = Some(sequence);
                self.holes.push(-MAX_WINDOW..0);
                self.pass(0, data, out);
            }
            return;
        };
        if start > self.next {
            self.hold(start, data);
            self.give_up_while(|stream| stream.has_waited_too_long(data.origin) || stream.has_missed_bytes(), out);
        } else {
            self.fill_holes(start, data, out);
            self.pass(start, data, out);
            self.pass_early(Some(data.origin), out);
        }
    }

    /// Takes the acknowledgement number of a segment from the other end.
    pub fn acknowledge(&mut self, sequence: Option<u32>, has_payload: bool, out: &mut dyn FnMut(StreamItem<'_>)) {
        if let Some(sequence) = sequence {
            let advances = self.acknowledged.map(|before| sequence.wrapping_sub(before).cast_signed() > 0);
            self.has_real_acknowledgements |= advances == Some(true);
            if advances != Some(false) {
                self.acknowledged = Some(sequence);
            }
        }
        // Without usable acknowledgements, a payload from the other end shows that it is not waiting for the missing
        // bytes.
        let is_answered =
            |stream: &Self| has_payload && !stream.has_real_acknowledgements && stream.confirmed() != Some(stream.next);
        self.give_up_while(|stream| stream.has_missed_bytes() || is_answered(stream), out);
    }

    /// Passes on all the segments that are held back.
    pub fn flush(&mut self, out: &mut dyn FnMut(StreamItem<'_>)) {
        self.give_up_while(|_| true, out);
    }

    fn position(&self, sequence: u32) -> Option<i64> {
        let expected = self.base?.wrapping_add(self.next as u32);
        Some(self.next + i64::from(sequence.wrapping_sub(expected).cast_signed()))
    }

    fn confirmed(&self) -> Option<i64> {
        self.position(self.acknowledged?)
    }

    /// Whether the other end has the bytes that the capture lacks, so that they will not be sent again.
    fn has_missed_bytes(&self) -> bool {
        let waits_for = self.early.keys().next().zip(self.confirmed());
        waits_for.is_some_and(|(start, confirmed)| (*start..start + MAX_WINDOW).contains(&confirmed))
    }

    fn has_waited_too_long(&self, now: Origin) -> bool {
        let since = self.early.values().next().and_then(|early| early.origin.time);
        let waited = now.time.zip(since).and_then(|(now, since)| now.since(since));
        self.early.len() > MAX_HELD_SEGMENTS || waited.is_some_and(|waited| waited > MAX_HOLD_TIME)
    }

    fn hold(&mut self, start: i64, SegmentData { bytes, missing, origin }: SegmentData<'_>) {
        if self.early.get(&start).is_none_or(|early| early.bytes.len() < bytes.len()) {
            self.early.insert(start, EarlySegment { bytes: bytes.to_vec(), missing, origin });
        }
    }

    fn give_up_while(&mut self, condition: impl Fn(&Self) -> bool, out: &mut dyn FnMut(StreamItem<'_>)) {
        while let Some((&start, early)) = self.early.first_key_value().filter(|_| condition(self)) {
            self.skip_to(start, early.origin, out);
            self.pass_early(None, out);
        }
    }

    fn skip_to(&mut self, position: i64, origin: Origin, out: &mut dyn FnMut(StreamItem<'_>)) {
        self.add_hole(self.next..position);
        self.next = position;
        out(StreamItem::Loss(origin));
    }

    fn add_hole(&mut self, hole: Range<i64>) {
        if self.holes.len() >= MAX_HOLES {
            self.holes.remove(0);
        }
        if !hole.is_empty() {
            self.holes.push(hole);
        }
    }

    /// Passes on what is new in a segment that starts no later than `next`.
    fn pass(&mut self, start: i64, data: SegmentData<'_>, out: &mut dyn FnMut(StreamItem<'_>)) {
        let end = start + data.bytes.len() as i64;
        if end > self.next {
            out(StreamItem::Bytes(part(data.bytes, start, self.next..end), data.origin));
            self.next = end;
        }
        if end + data.missing as i64 > self.next {
            self.skip_to(end + data.missing as i64, data.origin, out);
        }
    }

    /// Passes on the held segments that are now in order. The receiver could use them only when the segment that they
    /// `waited_for` arrived, so they get its time if that is later.
    fn pass_early(&mut self, waited_for: Option<Origin>, out: &mut dyn FnMut(StreamItem<'_>)) {
        while let Some(entry) = self.early.first_entry().filter(|entry| *entry.key() <= self.next) {
            let (start, EarlySegment { bytes, missing, origin }) = entry.remove_entry();
            let time = origin.time.max(waited_for.and_then(|origin| origin.time));
            self.pass(start, SegmentData { bytes: &bytes, missing, origin: Origin { time, ..origin } }, out);
        }
    }

    /// Passes on, out of order, the bytes of a late segment that had been skipped.
    fn fill_holes(&mut self, start: i64, data: SegmentData<'_>, out: &mut dyn FnMut(StreamItem<'_>)) {
        let end = start + data.bytes.len() as i64;
        let is_keep_alive = data.bytes.len() == 1 && end == self.next;
        let overlap = |hole: &Range<i64>| hole.start.max(start)..hole.end.min(end);
        while let Some(index) = self.holes.iter().position(|hole| !overlap(hole).is_empty() && !is_keep_alive) {
            let hole = self.holes.remove(index);
            let filled = overlap(&hole);
            self.add_hole(hole.start..filled.start);
            self.add_hole(filled.end..hole.end);
            out(StreamItem::Break(data.origin));
            out(StreamItem::Bytes(part(data.bytes, start, filled), data.origin));
            out(StreamItem::Break(data.origin));
        }
    }
}

/// Returns the bytes at `positions`. The first of `bytes` is at the position `start`.
fn part(bytes: &[u8], start: i64, positions: Range<i64>) -> &[u8] {
    bytes.get((positions.start - start) as usize..(positions.end - start) as usize).unwrap_or_default()
}
