//! Modbus/TCP frames with a valid header. They have no checksum, and zeros are common in any data, so
//! the length has to agree with the PDU or with where the next frame starts.

use super::cursor::{Alignment, Decision, PieceMatch, ScanCursor};
use super::history::ChannelHistory;
use super::pdu_rules::{self, function_of};
use crate::chunk::Chunk;
use crate::protocol::{Checksum, Framing, MAX_PDU_LEN, MBAP_LEN, MbapHeader};

pub const UNIT_OFFSET: usize = MBAP_LEN - 1;
pub const MIN_LEN: usize = MBAP_LEN + 1;
pub const MAX_LEN: usize = MBAP_LEN + MAX_PDU_LEN;

/// What follows the header.
pub fn past_header(bytes: &[u8]) -> &[u8] {
    bytes.get(MBAP_LEN..).unwrap_or_default()
}

pub fn frame_match(len: usize) -> PieceMatch {
    PieceMatch::frame(Framing::Tcp, Checksum::None, len)
}

/// The length of the frame, if a header and a function start here.
pub fn announced_len(cursor: &ScanCursor<'_>) -> Decision<Option<usize>> {
    if !MbapHeader::can_start(cursor.bytes) {
        return Ok(None);
    }
    Ok(cursor.take(MIN_LEN)?.and_then(len_by_header))
}

/// `head` is a frame's first [`MIN_LEN`] bytes.
fn len_by_header(head: &[u8]) -> Option<usize> {
    let header = MbapHeader::parse(head)?;
    function_of(past_header(head)).map(|_| header.frame_len())
}

/// The usual case on a connection: a frame that starts where the last one ended, is for a known unit, and has the
/// length that its function needs.
pub fn familiar_frame(cursor: &ScanCursor<'_>) -> Decision<Option<PieceMatch>> {
    if cursor.alignment != Alignment::Boundary {
        return Ok(None);
    }
    let Some(frame) = announced_frame(cursor)? else { return Ok(None) };
    Ok((is_familiar(frame, cursor.history) && !swallows_next(cursor, frame)?).then_some(frame_match(frame.len())))
}

/// Whether a chunk is one [`familiar_frame`] and nothing else.
pub fn is_familiar_packet(chunk: &Chunk<'_>, history: &ChannelHistory) -> bool {
    chunk.may_start_frame
        && history.framing == Some(Framing::Tcp)
        && chunk.bytes.get(..MIN_LEN).and_then(len_by_header) == Some(chunk.bytes.len())
        && is_familiar(chunk.bytes, history)
}

fn is_familiar(frame: &[u8], history: &ChannelHistory) -> bool {
    let pdu = past_header(frame);
    frame.get(UNIT_OFFSET).is_some_and(|unit| history.knows(*unit))
        && (pdu_rules::announced_lens(pdu).any(|len| len == pdu.len()) || !pdu_rules::is_public(pdu))
}

pub fn frame(cursor: &ScanCursor<'_>) -> Decision<Option<PieceMatch>> {
    let Some(frame) = announced_frame(cursor)? else { return Ok(None) };
    Ok((is_believed(cursor, frame)? && !swallows_next(cursor, frame)?).then_some(frame_match(frame.len())))
}

fn announced_frame<'a>(cursor: &ScanCursor<'a>) -> Decision<Option<&'a [u8]>> {
    announced_len(cursor)?.map_or(Ok(None), |len| cursor.take(len))
}

fn valid_frame<'a>(cursor: &ScanCursor<'a>) -> Decision<Option<&'a [u8]>> {
    Ok(announced_frame(cursor)?.filter(|frame| pdu_rules::is_valid(past_header(frame))))
}

fn is_believed(cursor: &ScanCursor<'_>, frame: &[u8]) -> Decision<bool> {
    let (pdu, next) = (past_header(frame), cursor.after(frame.len()));
    let is_usual = cursor.history.framing == Some(Framing::Tcp);
    let at_boundary = cursor.alignment == Alignment::Boundary;
    // `01 03 00 00 00 02` with a damaged CRC is a common RTU request, and also a valid header.
    if !is_usual && matches!(frame, [1..=247, 1..=4, _, _, _, _, _, _]) {
        return Ok(valid_frame(&next)?.is_some());
    }
    if pdu_rules::is_valid(pdu) {
        let is_common = pdu_rules::is_common(pdu);
        let is_expected_here = at_boundary || (is_usual && cursor.knows_unit_at(UNIT_OFFSET));
        let has_likely_start = cursor.starts_line() || (is_common && !cursor.is_deep_in_noise());
        return Ok((cursor.is_near_traffic() && is_expected_here)
            || (has_likely_start && cursor.breaks_at(frame.len())?)
            || ((is_usual || is_common) && valid_frame(&next)?.is_some()));
    }
    let is_likely = is_usual || cursor.starts_line() || pdu_rules::is_user_defined(pdu);
    Ok(at_boundary
        && is_likely
        && cursor.is_near_traffic()
        && (cursor.breaks_at(frame.len())? || announced_len(&next)?.is_some()))
}

/// Whether the frame was cut off, and only reaches its length with bytes from the next one's line.
fn swallows_next(cursor: &ScanCursor<'_>, frame: &[u8]) -> Decision<bool> {
    for offset in cursor.line_breaks(frame.len()) {
        // The next frame may be cut off too, so only its start is asked for.
        let next = cursor.after(offset);
        let Some(len) = announced_len(&next)? else { continue };
        let Some(head) = next.take(len.min(MIN_LEN + 1))? else { continue };
        let agrees = pdu_rules::announced_lens(past_header(head)).any(|pdu_len| MBAP_LEN + pdu_len == len);
        let is_known = head.get(UNIT_OFFSET) == frame.get(UNIT_OFFSET) || next.knows_unit_at(UNIT_OFFSET);
        if is_known && (agrees || valid_frame(&next)?.is_some()) {
            return Ok(true);
        }
    }
    Ok(false)
}
