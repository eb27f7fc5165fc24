//! RTU frames with a good CRC.
//!
//! In random bytes, about one position in a million starts a valid frame with a good CRC. So the more
//! positions have been tried in vain, the more other evidence a frame needs.

use super::cursor::{Alignment, CursorEnd, Decision, PieceMatch, ScanCursor, StreamSource, Undecided};
use super::pdu_rules::{self, announced_lens, function_of, valid_len};
use crate::protocol::{Checksum, Direction, Framing, Function, MAX_PDU_LEN, PduLength, RTU_OVERHEAD, crc_holds};

pub const MIN_LEN: usize = RTU_OVERHEAD + 1;
pub const MAX_LEN: usize = RTU_OVERHEAD + MAX_PDU_LEN;
/// After so few bytes of noise, any valid frame is believed.
const MAX_SHORT_BURST: usize = 16;

/// What follows the unit.
pub fn past_unit(bytes: &[u8]) -> &[u8] {
    bytes.get(1..).unwrap_or_default()
}

/// A valid frame, of the length that its function announces.
pub fn frame(cursor: &ScanCursor<'_>) -> Decision<Option<PieceMatch>> {
    let Some(frame) = valid_frame(cursor)? else { return Ok(None) };
    Ok(is_believed(cursor, frame)?.then_some(PieceMatch::frame(Framing::Rtu, Checksum::Ok, frame.len())))
}

/// A line with a good CRC, whatever is in it.
pub fn whole_line(cursor: &ScanCursor<'_>) -> Decision<Option<PieceMatch>> {
    if !cursor.is_near_traffic() && !cursor.knows_unit_at(0) {
        return Ok(None);
    }
    let Some(line) = cursor
        .line(RTU_OVERHEAD + pdu_rules::MAX_COUNTED_PDU_LEN)?
        .filter(|line| line.len() >= MIN_LEN && crc_holds(line))
    else {
        return Ok(None);
    };
    // Zeros after a frame leave its CRC good.
    let is_padded = |len: &usize| line.get(*len..).is_some_and(|rest| rest.iter().all(|byte| *byte == 0));
    let len = announced_lens(past_unit(line)).map(|len| len + RTU_OVERHEAD).filter(is_padded).max();
    let is_frame = function_of(past_unit(line)).is_some() && (len.is_some() || !is_cut_reply(line));
    Ok(is_frame.then_some(PieceMatch::frame(Framing::Rtu, Checksum::Ok, len.unwrap_or(line.len()))))
}

/// Whether bytes with a good CRC are the start of a longer register reply all the same. A device that
/// gets its count wrong still sends whole registers.
pub fn is_cut_reply(bytes: &[u8]) -> bool {
    matches!(*bytes, [_, 3 | 4 | 23, count, ref rest @ ..] if rest.len() % 2 == 1 && rest.len() < usize::from(count))
}

fn valid_frame<'a>(cursor: &ScanCursor<'a>) -> Decision<Option<&'a [u8]>> {
    if !announces_length(cursor)? {
        return Ok(None);
    }
    let (request, reply) = (read_as(Direction::Request, cursor), read_as(Direction::Response, cursor));
    let (short, long, long_direction) = match (request, reply) {
        (Ok(None), only) | (only, Ok(None)) | (only @ Err(_), Err(_)) => return only,
        (Ok(Some(request)), Ok(Some(reply))) if reply.len() <= request.len() => {
            (reply, Ok(Some(request)), Direction::Request)
        }
        (Ok(Some(request)), reply) => (request, reply, Direction::Response),
        (request, Ok(Some(reply))) => (reply, request, Direction::Request),
    };
    if is_start_of_longer_frame(cursor, short, long_direction)? { long } else { Ok(Some(short)) }
}

/// Whether the function is one that announces a length. Half of all bytes would pass for an
/// exception, so an exception needs a public function and code, or a known unit.
fn announces_length(cursor: &ScanCursor<'_>) -> Decision<bool> {
    let Some(byte) = cursor.byte(1)? else { return Ok(false) };
    let function = Function::from_wire(byte);
    if function.0 == byte {
        return Ok(function.is_public());
    }
    Ok((cursor.knows_unit_at(0) && cursor.history.function == Some(function))
        || (function.is_public() && cursor.byte(2)?.is_some_and(pdu_rules::is_public_exception)))
}

fn read_as<'a>(direction: Direction, cursor: &ScanCursor<'a>) -> Decision<Option<&'a [u8]>> {
    match valid_len(direction, past_unit(cursor.bytes)) {
        PduLength::Exact(len) => Ok(cursor.take(len + RTU_OVERHEAD)?.filter(|frame| crc_holds(frame))),
        PduLength::Needs(_) if cursor.end == CursorEnd::Open => Err(Undecided),
        _ => Ok(None),
    }
}

/// Whether a frame is rather the start of a longer one that goes the other way. That is common: any
/// frame whose CRC ends in zero passes without its last byte, and any frame passes with a zero added.
fn is_start_of_longer_frame(cursor: &ScanCursor<'_>, short: &[u8], long_direction: Direction) -> Decision<bool> {
    let expected = cursor.history.expected_direction(short, cursor.side);
    if long_direction == Direction::Request {
        return Ok(expected == Direction::Request);
    }
    if expected == Direction::Response {
        // One reply in 256 to function 7 starts with the whole of its request.
        let may_start_alike = function_of(past_unit(short)) == Some(Function::READ_EXCEPTION_STATUS);
        return Ok(may_start_alike || !cursor.history.repeats_request(short));
    }
    // In a log of responses with no requests, only the length of the line can decide.
    let trusts_lines = cursor.source == StreamSource::File && !cursor.history.has_seen_request();
    Ok(trusts_lines && cursor.line(short.len() + 1)?.is_some_and(|line| line.len() > short.len()))
}

fn is_believed(cursor: &ScanCursor<'_>, frame: &[u8]) -> Decision<bool> {
    let pdu = past_unit(frame);
    let is_unremarkable =
        cursor.alignment != Alignment::Unaligned || cursor.noise <= MAX_SHORT_BURST || pdu_rules::is_common(pdu);
    // The quantity of a register request has so few valid values that random bytes seldom match it.
    let is_rare_by_chance = matches!(pdu, [3 | 4, _, _, _, _, _, _] | [16, _, _, _, _, _, _, _, ..]);
    if (cursor.is_near_traffic() && is_unremarkable)
        || (!cursor.is_deep_in_noise() && (is_rare_by_chance || cursor.knows_unit_at(0)))
        || (cursor.starts_line() && (cursor.source == StreamSource::Port || cursor.breaks_at(frame.len())?))
    {
        return Ok(true);
    }
    let next = cursor.after(frame.len());
    Ok(valid_frame(&next)?.is_some() || (next.strays() > 0 && valid_frame(&next.after(1))?.is_some()))
}
