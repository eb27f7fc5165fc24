//! RTU frames that are damaged, cut off, or of a length that their function does not tell.

use super::{breaks_at, cut_off_len, line};
use crate::framing::ascii;
use crate::framing::cursor::{Alignment, PieceMatch, ScanCursor, StreamSource};
use crate::framing::gap::GapPart;
use crate::framing::pdu_rules::{self, announced_lens, function_of};
use crate::framing::rtu::{MAX_LEN, MIN_LEN, is_cut_reply, past_unit};
use crate::protocol::{
    Adu, CRC, Checksum, Direction, Framing, PduLength, RTU_OVERHEAD, UnitId, crc16, pdu_length, single_byte_errors,
};

/// The number of possible ends at which a repair is tried.
const MAX_REPAIRS: usize = 4;
/// The unit and the function.
const HEAD_LEN: usize = 2;
const CRC_LEN: usize = 2;

/// Returns a frame that a checksum or an exact length supports.
pub fn clear_part(cursor: &ScanCursor<'_>) -> Option<GapPart> {
    if let Some(len) = checked_len(cursor) {
        return Some(GapPart { matched: PieceMatch::frame(Framing::Rtu, Checksum::Ok, len), is_guess: false });
    }
    if let Some(len) = repairable_len(cursor) {
        return Some(GapPart { matched: bad_frame(len), is_guess: false });
    }
    let has_likely_start = cursor.alignment != Alignment::Unaligned || (is_familiar(cursor) && opens_frame(cursor));
    if !has_likely_start || is_leading_stray(cursor) {
        return None;
    }
    let is_one_frame = |len: &usize| {
        is_edge(cursor, *len)
            && !is_short_reply(cursor, *len)
            && !cursor.line_breaks(*len).any(|offset| starts_new_frame(cursor, &cursor.after(offset)))
    };
    let matched = valid_lens(cursor).filter(is_one_frame).max().map(bad_frame).or_else(|| without_crc(cursor))?;
    Some(GapPart { matched, is_guess: !is_familiar(cursor) })
}

/// Returns a frame or a fragment that only its first few bytes suggest.
pub fn vague_part(cursor: &ScanCursor<'_>) -> Option<GapPart> {
    if cursor.alignment == Alignment::Unaligned || is_leading_stray(cursor) {
        return None;
    }
    let matched = fragment(cursor).or_else(|| whole_line(cursor)).or_else(|| announced_frame(cursor))?;
    Some(GapPart { matched, is_guess: !is_familiar(cursor) })
}

fn bad_frame(len: usize) -> PieceMatch {
    PieceMatch::frame(Framing::Rtu, Checksum::Bad, len)
}

fn is_familiar(cursor: &ScanCursor<'_>) -> bool {
    cursor.knows_unit_at(0) && cursor.is_near_traffic()
}

fn is_whole_line(cursor: &ScanCursor<'_>, len: usize) -> bool {
    line(cursor, len).is_some_and(|line| line.len() == len)
}

/// Whether a known unit and a likely function come next.
fn opens_frame(cursor: &ScanCursor<'_>) -> bool {
    cursor.knows_unit_at(0) && (pdu_rules::is_common(past_unit(cursor.bytes)) || has_latest_function(cursor))
}

/// Whether the line at `next` is a frame of its own, rather than more of the one at `cursor`.
fn starts_new_frame(cursor: &ScanCursor<'_>, next: &ScanCursor<'_>) -> bool {
    opens_frame(next) || (next.bytes.first() == cursor.bytes.first() && pdu_rules::is_public(past_unit(next.bytes)))
}

/// A zero before unit 3 is not a broadcast with function 3.
fn is_leading_stray(cursor: &ScanCursor<'_>) -> bool {
    cursor.strays() > 0 && !cursor.knows_unit_at(0) && opens_frame(&cursor.after(cursor.strays()))
}

fn has_latest_function(cursor: &ScanCursor<'_>) -> bool {
    function_of(past_unit(cursor.bytes)).is_some_and(|function| cursor.history.function == Some(function))
}

/// Whether a frame may end after `len` bytes: a line or another frame starts there, or after some stray bytes.
/// A line that starts with a frame is taken to hold no second damaged one.
fn is_edge(cursor: &ScanCursor<'_>, len: usize) -> bool {
    let in_stream = line(cursor, MAX_LEN).is_none() && cursor.alignment != Alignment::Unaligned;
    let ends_at = |len| breaks_at(cursor, len) || (in_stream && opens_frame(&cursor.after(len)));
    (len..=len + cursor.after(len).strays()).any(ends_at)
}

/// The lengths up to `limit` at which the CRC holds.
fn crc_ends(bytes: &[u8], limit: usize) -> impl Iterator<Item = usize> {
    let mut digest = CRC.digest();
    bytes.iter().zip(1..=limit).filter_map(move |(byte, len)| {
        digest.update(&[*byte]);
        (len >= MIN_LEN && digest.clone().finalize() == 0).then_some(len)
    })
}

/// A frame with a good CRC, and a vendor's function or an invalid PDU. One start in 256 has a
/// good CRC at some length, so that alone says little.
fn checked_len(cursor: &ScanCursor<'_>) -> Option<usize> {
    let pdu = past_unit(cursor.bytes);
    function_of(pdu)?;
    let limit = match cursor.is_near_traffic() || cursor.knows_unit_at(0) {
        true => MAX_LEN,
        false => line(cursor, MAX_LEN)?.len(),
    };
    let is_announced =
        |len: usize| pdu_rules::is_public(pdu) && announced_lens(pdu).any(|pdu| pdu + RTU_OVERHEAD == len);
    // A zero after a good CRC is its last byte once in 256 frames, and on some lines a stray far more often.
    let takes_zero = |len: usize| {
        cursor.bytes.get(len) == Some(&0)
            && len < MAX_LEN
            && !is_announced(len)
            && !breaks_at(cursor, len)
            && (is_announced(len + 1) || is_whole_line(cursor, len + 1) || !cursor.history.has_strays)
    };
    let is_aligned = cursor.alignment != Alignment::Unaligned;
    let is_believed = |len: &usize| match *len {
        len if is_announced(len) => is_familiar(cursor) || (is_aligned && cursor.is_near_traffic()),
        len if cursor.bytes.get(..len).is_some_and(is_cut_reply) => false,
        len if is_followed_by_same_head(cursor, len) => true,
        len if is_familiar(cursor) => {
            (has_latest_function(cursor) && !pdu_rules::is_public(pdu)) || is_edge(cursor, len)
        }
        len if is_whole_line(cursor, len) => cursor.is_near_traffic() || cursor.source == StreamSource::Port,
        len => {
            let is_likely =
                pdu_rules::is_user_defined(pdu) || pdu_rules::is_public(pdu) || !cursor.history.knows_any_unit();
            is_aligned && is_likely && cursor.is_near_traffic() && is_edge(cursor, len)
        }
    };
    crc_ends(cursor.bytes, limit).map(|len| len + usize::from(takes_zero(len))).find(is_believed)
}

/// Whether the same unit and function come next, with a good CRC again: a reply, or a retry.
fn is_followed_by_same_head(cursor: &ScanCursor<'_>, len: usize) -> bool {
    let head = |bytes: &[u8]| (bytes.first().copied(), function_of(past_unit(bytes)));
    let next = cursor.after(len);
    [next, next.after(next.strays())]
        .iter()
        .any(|next| head(next.bytes) == head(cursor.bytes) && crc_ends(next.bytes, MAX_LEN).next().is_some())
}

/// A frame that is valid once one byte is corrected, which may be its function or its count. Or a
/// line with the bytes of its CRC swapped.
fn repairable_len(cursor: &ScanCursor<'_>) -> Option<usize> {
    if !cursor.is_near_traffic() || cursor.alignment == Alignment::Unaligned {
        return None;
    }
    let is_swapped = |line: &&[u8]| {
        line.len() >= MIN_LEN && line.split_last_chunk().is_some_and(|(body, crc)| crc16(body).to_be_bytes() == *crc)
    };
    if let Some(line) = line(cursor, MAX_LEN).filter(is_swapped) {
        return Some(line.len());
    }
    let stretch = cursor.line_breaks(MAX_LEN).next().unwrap_or(MAX_LEN).min(cursor.bytes.len());
    let edges = (MIN_LEN..stretch).filter(|len| is_edge(cursor, *len)).take(MAX_REPAIRS);
    let mut lens = std::iter::once(stretch).filter(|len| *len >= MIN_LEN && is_edge(cursor, *len)).chain(edges);
    lens.find(|len| cursor.bytes.get(..*len).is_some_and(|frame| is_repairable(cursor, frame)))
}

fn is_repairable(cursor: &ScanCursor<'_>, frame: &[u8]) -> bool {
    single_byte_errors(frame).any(|(offset, error)| {
        let mut buffer = [0; MAX_LEN];
        for (position, (slot, byte)) in buffer.iter_mut().zip(frame).enumerate() {
            *slot = byte ^ if position == offset { error } else { 0 };
        }
        let repaired = Adu::verified(Framing::Rtu, buffer.get(..frame.len()).unwrap_or_default());
        let is_known = repaired.unit().is_some_and(|unit| cursor.history.knows(unit.0));
        pdu_rules::is_valid(repaired.pdu()) && (is_known || error.is_power_of_two())
    })
}

/// The lengths at which the bytes are a valid frame but for the CRC.
fn valid_lens(cursor: &ScanCursor<'_>) -> impl Iterator<Item = usize> {
    let pdu = past_unit(cursor.bytes);
    let is_valid =
        move |len: &usize| len + RTU_OVERHEAD <= cursor.bytes.len() && pdu.get(..*len).is_some_and(pdu_rules::is_valid);
    announced_lens(pdu).filter(is_valid).map(|len| len + RTU_OVERHEAD)
}

/// Whether `len` bytes are only the start of the reply that is due.
fn is_short_reply(cursor: &ScanCursor<'_>, len: usize) -> bool {
    cursor.history.expected_direction(cursor.bytes, cursor.side) == Direction::Response
        && matches!(pdu_length(Direction::Response, past_unit(cursor.bytes)), PduLength::Exact(pdu) if pdu + RTU_OVERHEAD > len)
}

/// A line that was written down without its CRC, or with an ASCII frame's LRC in its place.
fn without_crc(cursor: &ScanCursor<'_>) -> Option<PieceMatch> {
    let line =
        line(cursor, MAX_LEN).filter(|line| line.len() >= RTU_OVERHEAD || pdu_rules::is_valid(past_unit(line)))?;
    if cursor.source == StreamSource::Port || is_short_reply(cursor, line.len() + CRC_LEN) {
        None
    } else if cursor.history.framing != Some(Framing::Rtu) && ascii::is_intact(line) {
        Some(PieceMatch::frame(Framing::Ascii, Checksum::Ok, line.len()))
    } else {
        let pdu = past_unit(line);
        let is_whole = pdu_rules::is_valid(pdu) && announced_lens(pdu).any(|len| len == pdu.len());
        is_whole.then_some(PieceMatch::frame(Framing::Rtu, Checksum::None, line.len()))
    }
}

fn fragment(cursor: &ScanCursor<'_>) -> Option<PieceMatch> {
    let len = cut_off_len(cursor, MAX_LEN, |next| starts_new_frame(cursor, next));
    let available = cursor.bytes.get(..len.unwrap_or(MAX_LEN))?;
    let first_line = line(cursor, MAX_LEN);
    let unfinished = |bytes: &&[u8]| pdu_rules::unfinished_len(past_unit(bytes), CRC_LEN).is_some();
    let bytes = [Some(available), first_line].into_iter().flatten().find(unfinished)?;
    (is_familiar(cursor) || (first_line.is_some() && bytes.len() > HEAD_LEN))
        .then_some(PieceMatch::fragment(Framing::Rtu, bytes.len()))
}

/// A line with a bad CRC or none, and an invalid PDU as well.
fn whole_line(cursor: &ScanCursor<'_>) -> Option<PieceMatch> {
    let line = line(cursor, MAX_LEN).filter(|line| line.len() >= MIN_LEN)?;
    let (unit, pdu) = (UnitId(*line.first()?), past_unit(line));
    function_of(pdu)?;
    let is_likely = (pdu_rules::is_public(pdu) || pdu_rules::is_user_defined(pdu))
        && unit != UnitId::BROADCAST
        && unit <= UnitId::MAX_SERIAL
        && !cursor.history.knows_any_unit()
        && cursor.source != StreamSource::Port;
    let lacks_crc = cursor.source != StreamSource::Port && announced_lens(pdu).any(|len| len == pdu.len());
    let checksum = if lacks_crc { Checksum::None } else { Adu::verified(Framing::Rtu, line).checksum };
    (is_familiar(cursor) || is_likely).then_some(PieceMatch::frame(Framing::Rtu, checksum, line.len()))
}

/// In a stream, a known unit's frame with a bad CRC: one with an invalid PDU as well, or with noise after it.
fn announced_frame(cursor: &ScanCursor<'_>) -> Option<PieceMatch> {
    let pdu = past_unit(cursor.bytes);
    let faulty =
        || announced_lens(pdu).map(|len| len + RTU_OVERHEAD).find(|len| *len <= MAX_LEN && is_edge(cursor, *len));
    let is_likely = is_familiar(cursor) && opens_frame(cursor);
    is_likely.then(|| faulty().or_else(|| valid_lens(cursor).max()))?.map(bad_frame)
}
