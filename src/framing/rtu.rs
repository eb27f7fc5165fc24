//! RTU frames whose CRC holds.
//!
//! In random bytes, about one position in a million starts a sound frame with a good CRC. So the more
//! positions have been tried in vain, the more else a frame has to show.

use super::shape::{self, announced_lens, function_of, sound_len};
use super::spot::{Cut, End, Footing, Source, Spot, Undecided, Verdict};
use crate::protocol::{Checksum, Direction, Framing, Function, MAX_PDU_LEN, PduLength, RTU_OVERHEAD, crc_holds};

pub const MIN_LEN: usize = RTU_OVERHEAD + 1;
pub const MAX_LEN: usize = RTU_OVERHEAD + MAX_PDU_LEN;
/// After so few bytes of noise, any sound frame is believed.
const SHORT_BURST: usize = 16;

/// What follows the unit.
pub fn past_unit(bytes: &[u8]) -> &[u8] {
    bytes.get(1..).unwrap_or_default()
}

/// A sound frame, of the length that its function announces.
pub fn frame(spot: &Spot<'_>) -> Verdict<Option<Cut>> {
    let Some(frame) = sound_frame(spot)? else { return Ok(None) };
    Ok(is_believed(spot, frame)?.then_some(Cut::frame(Framing::Rtu, Checksum::Ok, frame.len())))
}

/// A line whose CRC holds, whatever is in it.
pub fn whole_line(spot: &Spot<'_>) -> Verdict<Option<Cut>> {
    if !spot.is_near_traffic() && !spot.knows_unit_at(0) {
        return Ok(None);
    }
    let Some(line) =
        spot.line(RTU_OVERHEAD + shape::LONGEST_COUNTED_PDU)?.filter(|line| line.len() >= MIN_LEN && crc_holds(line))
    else {
        return Ok(None);
    };
    // Zeros after a frame leave its CRC good.
    let is_padded = |len: &usize| line.get(*len..).is_some_and(|rest| rest.iter().all(|byte| *byte == 0));
    let len = announced_lens(past_unit(line)).map(|len| len + RTU_OVERHEAD).filter(is_padded).max();
    let is_frame = function_of(past_unit(line)).is_some() && (len.is_some() || !is_cut_reply(line));
    Ok(is_frame.then_some(Cut::frame(Framing::Rtu, Checksum::Ok, len.unwrap_or(line.len()))))
}

/// Whether bytes with a good CRC are the start of a longer register reply all the same. A device that
/// gets its count wrong still sends whole registers.
pub fn is_cut_reply(bytes: &[u8]) -> bool {
    matches!(*bytes, [_, 3 | 4 | 23, count, ref rest @ ..] if rest.len() % 2 == 1 && rest.len() < usize::from(count))
}

fn sound_frame<'a>(spot: &Spot<'a>) -> Verdict<Option<&'a [u8]>> {
    if !has_telling_function(spot)? {
        return Ok(None);
    }
    let (request, reply) = (read_as(Direction::Request, spot), read_as(Direction::Response, spot));
    let (short, long, long_direction) = match (request, reply) {
        (Ok(None), only) | (only, Ok(None)) | (only @ Err(_), Err(_)) => return only,
        (Ok(Some(request)), Ok(Some(reply))) if reply.len() <= request.len() => {
            (reply, Ok(Some(request)), Direction::Request)
        }
        (Ok(Some(request)), reply) => (request, reply, Direction::Response),
        (request, Ok(Some(reply))) => (reply, request, Direction::Request),
    };
    if goes_on(spot, short, long_direction)? { long } else { Ok(Some(short)) }
}

/// Whether the function is one that announces a length. Half of all bytes would pass for an
/// exception, so that takes a public function and code, or a known unit.
fn has_telling_function(spot: &Spot<'_>) -> Verdict<bool> {
    let Some(byte) = spot.byte(1)? else { return Ok(false) };
    let function = Function::from_wire(byte);
    if function.0 == byte {
        return Ok(function.is_public());
    }
    Ok(spot.knows_unit_at(0) && spot.habits.function == Some(function)
        || function.is_public() && spot.byte(2)?.is_some_and(shape::is_public_exception))
}

fn read_as<'a>(direction: Direction, spot: &Spot<'a>) -> Verdict<Option<&'a [u8]>> {
    match sound_len(direction, past_unit(spot.bytes)) {
        PduLength::Exact(len) => Ok(spot.take(len + RTU_OVERHEAD)?.filter(|frame| crc_holds(frame))),
        PduLength::Needs(_) if spot.end == End::Open => Err(Undecided),
        _ => Ok(None),
    }
}

/// Whether a frame is rather the start of a longer one that goes the other way. That is common: any
/// frame whose CRC ends in zero passes without its last byte, and any frame passes with a zero added.
fn goes_on(spot: &Spot<'_>, short: &[u8], long_direction: Direction) -> Verdict<bool> {
    let expected = spot.habits.expected_direction(short, spot.side);
    if long_direction == Direction::Request {
        return Ok(expected == Direction::Request);
    }
    if expected == Direction::Response {
        // One reply in 256 to function 7 starts with the whole of its request.
        let may_start_alike = function_of(past_unit(short)) == Some(Function::READ_EXCEPTION_STATUS);
        return Ok(may_start_alike || !spot.habits.repeats_request(short));
    }
    // In a list of replies, only the line can tell.
    let trusts_lines = spot.source == Source::File && !spot.habits.has_seen_request();
    Ok(trusts_lines && spot.line(short.len() + 1)?.is_some_and(|line| line.len() > short.len()))
}

fn is_believed(spot: &Spot<'_>, frame: &[u8]) -> Verdict<bool> {
    let pdu = past_unit(frame);
    let is_unremarkable = spot.footing != Footing::Adrift || spot.noise <= SHORT_BURST || shape::is_common(pdu);
    // The quantity of a register request leaves little room for chance.
    let is_narrow = matches!(pdu, [3 | 4, _, _, _, _, _, _] | [16, _, _, _, _, _, _, _, ..]);
    if spot.is_near_traffic() && is_unremarkable
        || !spot.is_deep_in_noise() && (is_narrow || spot.knows_unit_at(0))
        || spot.starts_line() && (spot.source == Source::Port || spot.breaks_at(frame.len())?)
    {
        return Ok(true);
    }
    let next = spot.after(frame.len());
    Ok(sound_frame(&next)?.is_some() || next.strays() > 0 && sound_frame(&next.after(1))?.is_some())
}
