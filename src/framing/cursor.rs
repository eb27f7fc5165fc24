//! A position in a stream, with all the context that decides whether a frame starts there.

use super::Kind;
use super::history::ChannelHistory;
use crate::chunk::{InputPlace, Origin, Side};
use crate::protocol::{Checksum, Framing, is_stray_byte};

/// Up to this much noise since the last frame, a good checksum is nearly enough evidence for a frame.
const MAX_NOISE_NEAR_TRAFFIC: usize = 256;
/// After more noise than this, even a known unit's frame counts only if another frame follows it.
const DEEP_NOISE: usize = 4096;
/// The longest run of stray bytes that is skipped in looking for a frame.
const MAX_STRAY_RUN: usize = 8;

/// The bytes that are needed for a decision have not arrived yet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Undecided;

pub type Decision<T> = Result<T, Undecided>;

/// How many bytes from a cursor on make one piece, and what kind of piece.
#[derive(Clone, Copy)]
pub struct PieceMatch {
    /// The number of bytes on the wire.
    pub len: usize,
    pub kind: Kind,
    pub framing: Framing,
    pub checksum: Checksum,
    /// The bytes are a colon and hex digits, which are yet to be decoded.
    pub in_digits: bool,
}

impl PieceMatch {
    pub fn frame(framing: Framing, checksum: Checksum, len: usize) -> Self {
        Self { len, kind: Kind::Frame, framing, checksum, in_digits: false }
    }

    pub fn fragment(framing: Framing, len: usize) -> Self {
        Self { kind: Kind::Fragment, ..Self::frame(framing, Checksum::None, len) }
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum StreamSource {
    /// Lines or packets.
    File,
    /// A live port, whose frames are shown as they come.
    Port,
    /// Bytes with no boundaries and no times.
    #[default]
    Raw,
}

impl StreamSource {
    pub fn of(origin: &Origin) -> Self {
        match origin.time {
            _ if origin.place != InputPlace::default() => Self::File,
            Some(_) => Self::Port,
            None => Self::Raw,
        }
    }
}

/// How a position relates to the last place where a frame could be expected.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Alignment {
    /// At the start of the stream or of a line, or right after a frame.
    #[default]
    Boundary,
    /// Only stray bytes lie between here and a boundary.
    AfterStrays,
    Unaligned,
}

impl Alignment {
    /// The alignment after a byte that starts no frame.
    pub fn past(self, byte: u8) -> Self {
        if self != Self::Unaligned && is_stray_byte(byte) { Self::AfterStrays } else { Self::Unaligned }
    }
}

/// What is known of what comes after the bytes at hand.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum CursorEnd {
    /// More may come.
    Open,
    /// A frame starts, on the same line.
    Frame,
    /// The line ends, or the stream does.
    Line,
}

/// A position in a stream. "Line" stands for a chunk that may start a frame: a log's line, a packet, a burst on a port.
#[derive(Clone, Copy)]
pub struct ScanCursor<'a> {
    /// From here on.
    pub bytes: &'a [u8],
    /// For each of `bytes`, whether a line starts with it.
    pub line_starts: &'a [bool],
    pub end: CursorEnd,
    pub alignment: Alignment,
    /// The bytes since the last frame that could have started one, and did not.
    pub noise: usize,
    pub source: StreamSource,
    pub side: Side,
    pub history: &'a ChannelHistory,
}

impl<'a> ScanCursor<'a> {
    /// The position after a frame of `len` bytes.
    pub fn after(&self, len: usize) -> Self {
        Self {
            bytes: self.bytes.get(len..).unwrap_or_default(),
            line_starts: self.line_starts.get(len..).unwrap_or_default(),
            alignment: Alignment::Boundary,
            ..*self
        }
    }

    /// The next `len` bytes, or `None` if the stream ends before them.
    pub fn take(&self, len: usize) -> Decision<Option<&'a [u8]>> {
        match self.bytes.get(..len) {
            None if self.end == CursorEnd::Open => Err(Undecided),
            bytes => Ok(bytes),
        }
    }

    pub fn byte(&self, offset: usize) -> Decision<Option<u8>> {
        Ok(self.take(offset + 1)?.and_then(<[u8]>::last).copied())
    }

    pub fn starts_line(&self) -> bool {
        self.line_starts.first() == Some(&true)
    }

    /// Whether a line starts, or the bytes end, after `len` of them.
    pub fn breaks_at(&self, len: usize) -> Decision<bool> {
        match self.line_starts.get(len) {
            Some(starts) => Ok(*starts),
            None if self.end == CursorEnd::Open => Err(Undecided),
            None => Ok(len == self.bytes.len()),
        }
    }

    /// The offsets below `limit` at which a new line starts.
    pub fn line_breaks(&self, limit: usize) -> impl Iterator<Item = usize> + use<'a> {
        let (starts, mut offset) = (self.line_starts.get(..limit).unwrap_or(self.line_starts), 0);
        // A plain loop, since this runs over every byte and the page is compiled for size.
        std::iter::from_fn(move || {
            loop {
                offset += 1;
                if *starts.get(offset)? {
                    return Some(offset);
                }
            }
        })
    }

    /// The line that starts here, if one does and has at most `limit` bytes.
    pub fn line(&self, limit: usize) -> Decision<Option<&'a [u8]>> {
        if !self.starts_line() {
            return Ok(None);
        }
        match (self.line_breaks(limit + 1).next(), self.end) {
            (Some(len), _) => self.take(len),
            _ if self.bytes.len() > limit => Ok(None),
            (None, CursorEnd::Open) => Err(Undecided),
            (None, CursorEnd::Frame) => Ok(None),
            (None, CursorEnd::Line) => Ok(Some(self.bytes)),
        }
    }

    /// The number of stray bytes at hand from here on.
    pub fn strays(&self) -> usize {
        self.bytes.iter().take(MAX_STRAY_RUN).take_while(|byte| is_stray_byte(**byte)).count()
    }

    /// Whether the byte at `offset` is the address of a unit that has been seen on this channel.
    pub fn knows_unit_at(&self, offset: usize) -> bool {
        self.bytes.get(offset).is_some_and(|unit| self.history.knows(*unit))
    }

    /// Whether so few positions have been tried in vain that a match by chance is unlikely.
    pub fn is_near_traffic(&self) -> bool {
        self.noise <= MAX_NOISE_NEAR_TRAFFIC
    }

    pub fn is_deep_in_noise(&self) -> bool {
        self.noise > DEEP_NOISE
    }
}
