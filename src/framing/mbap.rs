//! Modbus/TCP frames whose header holds. They have no checksum, and zeros are common in any data, so
//! the length has to agree with the PDU or with where the next frame starts.

use super::habits::Habits;
use super::shape::{self, function_of};
use super::spot::{Cut, Footing, Spot, Verdict};
use crate::chunk::Chunk;
use crate::protocol::{Checksum, Framing, MAX_PDU_LEN, MBAP_LEN, MbapHeader};

pub const UNIT_OFFSET: usize = MBAP_LEN - 1;
pub const MIN_LEN: usize = MBAP_LEN + 1;
pub const MAX_LEN: usize = MBAP_LEN + MAX_PDU_LEN;

/// What follows the header.
pub fn past_header(bytes: &[u8]) -> &[u8] {
    bytes.get(MBAP_LEN..).unwrap_or_default()
}

pub fn cut(len: usize) -> Cut {
    Cut::frame(Framing::Tcp, Checksum::None, len)
}

/// The length of the frame, if a header and a function start here.
pub fn announced_len(spot: &Spot<'_>) -> Verdict<Option<usize>> {
    if !MbapHeader::can_start(spot.bytes) {
        return Ok(None);
    }
    Ok(spot.take(MIN_LEN)?.and_then(len_by_header))
}

/// `head` is a frame's first [`MIN_LEN`] bytes.
fn len_by_header(head: &[u8]) -> Option<usize> {
    let header = MbapHeader::parse(head)?;
    function_of(past_header(head)).map(|_| header.frame_len())
}

/// The usual case on a connection: where the last frame ended, one for a known unit, of a length that
/// suits its function.
pub fn familiar_frame(spot: &Spot<'_>) -> Verdict<Option<Cut>> {
    if spot.footing != Footing::Boundary {
        return Ok(None);
    }
    let Some(frame) = announced_frame(spot)? else { return Ok(None) };
    Ok((is_familiar(frame, spot.habits) && !swallows_next(spot, frame)?).then_some(cut(frame.len())))
}

/// Whether a chunk is one [`familiar_frame`] and nothing else.
pub fn is_familiar_packet(chunk: &Chunk<'_>, habits: &Habits) -> bool {
    chunk.fresh
        && habits.framing == Some(Framing::Tcp)
        && chunk.bytes.get(..MIN_LEN).and_then(len_by_header) == Some(chunk.bytes.len())
        && is_familiar(chunk.bytes, habits)
}

fn is_familiar(frame: &[u8], habits: &Habits) -> bool {
    let pdu = past_header(frame);
    frame.get(UNIT_OFFSET).is_some_and(|unit| habits.knows(*unit))
        && (shape::announced_lens(pdu).any(|len| len == pdu.len()) || !shape::is_public(pdu))
}

pub fn frame(spot: &Spot<'_>) -> Verdict<Option<Cut>> {
    let Some(frame) = announced_frame(spot)? else { return Ok(None) };
    Ok((is_believed(spot, frame)? && !swallows_next(spot, frame)?).then_some(cut(frame.len())))
}

fn announced_frame<'a>(spot: &Spot<'a>) -> Verdict<Option<&'a [u8]>> {
    announced_len(spot)?.map_or(Ok(None), |len| spot.take(len))
}

fn sound_frame<'a>(spot: &Spot<'a>) -> Verdict<Option<&'a [u8]>> {
    Ok(announced_frame(spot)?.filter(|frame| shape::is_sound(past_header(frame))))
}

fn is_believed(spot: &Spot<'_>, frame: &[u8]) -> Verdict<bool> {
    let (pdu, next) = (past_header(frame), spot.after(frame.len()));
    let is_usual = spot.habits.framing == Some(Framing::Tcp);
    let at_boundary = spot.footing == Footing::Boundary;
    // `01 03 00 00 00 02` and a spoilt CRC is a common RTU request, and a header as well.
    if !is_usual && matches!(frame, [1..=247, 1..=4, _, _, _, _, _, _]) {
        return Ok(sound_frame(&next)?.is_some());
    }
    if shape::is_sound(pdu) {
        let is_common = shape::is_common(pdu);
        return Ok(spot.is_near_traffic() && (at_boundary || is_usual && spot.knows_unit_at(UNIT_OFFSET))
            || (spot.starts_line() || is_common && !spot.is_deep_in_noise()) && spot.breaks_at(frame.len())?
            || (is_usual || is_common) && sound_frame(&next)?.is_some());
    }
    let is_likely = is_usual || spot.starts_line() || shape::is_user_defined(pdu);
    Ok(at_boundary
        && is_likely
        && spot.is_near_traffic()
        && (spot.breaks_at(frame.len())? || announced_len(&next)?.is_some()))
}

/// Whether the frame was cut off, and only reaches its length with bytes from the next one's line.
fn swallows_next(spot: &Spot<'_>, frame: &[u8]) -> Verdict<bool> {
    for offset in spot.line_breaks(frame.len()) {
        // The next frame may be cut off too, so only its start is asked for.
        let next = spot.after(offset);
        let Some(len) = announced_len(&next)? else { continue };
        let Some(head) = next.take(len.min(MIN_LEN + 1))? else { continue };
        let agrees = shape::announced_lens(past_header(head)).any(|pdu_len| MBAP_LEN + pdu_len == len);
        let is_known = head.get(UNIT_OFFSET) == frame.get(UNIT_OFFSET) || next.knows_unit_at(UNIT_OFFSET);
        if is_known && (agrees || sound_frame(&next)?.is_some()) {
            return Ok(true);
        }
    }
    Ok(false)
}
