//! Recognising damaged and cut-off frames among the bytes between two intact frames. The whole gap is known by
//! then, so nothing here waits for more bytes.

mod mbap;
mod rtu;

use super::cursor::{Alignment, PieceMatch, ScanCursor};
use super::gap::GapPart;
use crate::protocol::{Adu, Framing};

/// Returns the likeliest interpretation of the bytes that start here, or `None` if they are noise.
pub fn part_at(cursor: &ScanCursor<'_>) -> Option<GapPart> {
    if cursor.alignment == Alignment::Unaligned && cursor.is_deep_in_noise() {
        return None;
    }
    let attempt =
        |framing, read: fn(&ScanCursor<'_>) -> Option<GapPart>| cursor.history.allows(framing).then(|| read(cursor))?;
    let as_tcp = || attempt(Framing::Tcp, mbap::part);
    let clearly_rtu = || attempt(Framing::Rtu, rtu::clear_part);
    let likeliest = match cursor.history.framing {
        Some(Framing::Tcp) => as_tcp().or_else(clearly_rtu),
        _ => clearly_rtu().or_else(as_tcp),
    };
    likeliest.or_else(|| attempt(Framing::Rtu, rtu::vague_part)).or_else(|| forced_line(cursor))
}

/// A user who has chosen the framing wants to see each line read that way.
fn forced_line(cursor: &ScanCursor<'_>) -> Option<GapPart> {
    let framing = cursor.history.forced?;
    let line = line(cursor, super::mbap::MAX_LEN)?;
    let adu = Adu::verified(framing, line);
    let is_long_enough = line.len() > framing.header_len() + framing.checksum_len();
    is_long_enough.then_some(GapPart { matched: PieceMatch::frame(framing, adu.checksum, line.len()), is_guess: false })
}

fn line<'a>(cursor: &ScanCursor<'a>, limit: usize) -> Option<&'a [u8]> {
    cursor.line(limit).ok()?
}

fn breaks_at(cursor: &ScanCursor<'_>, len: usize) -> bool {
    cursor.breaks_at(len) == Ok(true)
}

/// How far a frame of `full_len` bytes gets if it is cut off: to the end of the gap, or to the first
/// line that `starts_new_frame`. `None` if it gets to its end, unless that is in the middle of a later line.
fn cut_off_len(
    cursor: &ScanCursor<'_>,
    full_len: usize,
    starts_new_frame: impl Fn(&ScanCursor<'_>) -> bool,
) -> Option<usize> {
    let restart = cursor.line_breaks(full_len).find(|offset| starts_new_frame(&cursor.after(*offset)));
    let gap_end = Some(cursor.bytes.len()).filter(|len| *len < full_len);
    restart.or(gap_end).or_else(|| cursor.line_breaks(full_len).last())
}
