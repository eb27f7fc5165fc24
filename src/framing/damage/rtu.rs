//! RTU frames that are damaged, cut off, or of a length that their function does not tell.

use super::{breaks_at, cut_off_len, line};
use crate::framing::ascii;
use crate::framing::gap::Part;
use crate::framing::rtu::{MAX_LEN, MIN_LEN, is_cut_reply, past_unit};
use crate::framing::shape::{self, announced_lens, function_of};
use crate::framing::spot::{Cut, Footing, Source, Spot};
use crate::protocol::{
    Adu, CRC, Checksum, Direction, Framing, PduLength, RTU_OVERHEAD, UnitId, crc16, pdu_length, single_byte_errors,
};

/// The number of possible ends at which a repair is tried.
const MOST_REPAIRS: usize = 4;

/// The readings that a checksum or an exact length speaks for.
pub fn clear_part(spot: &Spot<'_>) -> Option<Part> {
    if let Some(len) = checked_len(spot) {
        return Some(Part { cut: Cut::frame(Framing::Rtu, Checksum::Ok, len), is_guess: false });
    }
    if let Some(len) = repairable_len(spot) {
        return Some(Part { cut: bad_frame(len), is_guess: false });
    }
    if spot.footing == Footing::Adrift && !(is_familiar(spot) && opens_frame(spot)) || is_leading_stray(spot) {
        return None;
    }
    let is_one_frame = |len: &usize| {
        is_edge(spot, *len)
            && !is_short_reply(spot, *len)
            && !spot.line_breaks(*len).any(|offset| starts_anew(spot, &spot.after(offset)))
    };
    let cut = sound_lens(spot).filter(is_one_frame).max().map(bad_frame).or_else(|| without_crc(spot))?;
    Some(Part { cut, is_guess: !is_familiar(spot) })
}

/// The readings that rest on the first few bytes.
pub fn vague_part(spot: &Spot<'_>) -> Option<Part> {
    if spot.footing == Footing::Adrift || is_leading_stray(spot) {
        return None;
    }
    let cut = fragment(spot).or_else(|| whole_line(spot)).or_else(|| announced_frame(spot))?;
    Some(Part { cut, is_guess: !is_familiar(spot) })
}

fn bad_frame(len: usize) -> Cut {
    Cut::frame(Framing::Rtu, Checksum::Bad, len)
}

fn is_familiar(spot: &Spot<'_>) -> bool {
    spot.knows_unit_at(0) && spot.is_near_traffic()
}

fn is_whole_line(spot: &Spot<'_>, len: usize) -> bool {
    line(spot, len).is_some_and(|line| line.len() == len)
}

/// Whether a known unit and a likely function come next.
fn opens_frame(spot: &Spot<'_>) -> bool {
    spot.knows_unit_at(0) && (shape::is_common(past_unit(spot.bytes)) || has_latest_function(spot))
}

/// Whether the line at `next` is a frame of its own, rather than more of the one at `spot`.
fn starts_anew(spot: &Spot<'_>, next: &Spot<'_>) -> bool {
    opens_frame(next) || next.bytes.first() == spot.bytes.first() && shape::is_public(past_unit(next.bytes))
}

/// A zero before unit 3 is not a broadcast with function 3.
fn is_leading_stray(spot: &Spot<'_>) -> bool {
    spot.strays() > 0 && !spot.knows_unit_at(0) && opens_frame(&spot.after(spot.strays()))
}

fn has_latest_function(spot: &Spot<'_>) -> bool {
    function_of(past_unit(spot.bytes)).is_some_and(|function| spot.habits.function == Some(function))
}

/// Whether a frame may end after `len` bytes: there, or after some strays, comes a break or a frame.
/// A line that starts with a frame is taken to hold no second damaged one.
fn is_edge(spot: &Spot<'_>, len: usize) -> bool {
    let in_stream = line(spot, MAX_LEN).is_none() && spot.footing != Footing::Adrift;
    let ends_at = |len| breaks_at(spot, len) || in_stream && opens_frame(&spot.after(len));
    (len..=len + spot.after(len).strays()).any(ends_at)
}

/// The lengths up to `limit` at which the CRC holds.
fn crc_ends(bytes: &[u8], limit: usize) -> impl Iterator<Item = usize> {
    let mut digest = CRC.digest();
    bytes.iter().zip(1..=limit).filter_map(move |(byte, len)| {
        digest.update(&[*byte]);
        (len >= MIN_LEN && digest.clone().finalize() == 0).then_some(len)
    })
}

/// A frame with a good CRC, and a vendor's function or a fault in its form. One start in 256 has a
/// good CRC at some length, so that alone says little.
fn checked_len(spot: &Spot<'_>) -> Option<usize> {
    let pdu = past_unit(spot.bytes);
    function_of(pdu)?;
    let limit = match spot.is_near_traffic() || spot.knows_unit_at(0) {
        true => MAX_LEN,
        false => line(spot, MAX_LEN)?.len(),
    };
    let is_announced = |len: usize| shape::is_public(pdu) && announced_lens(pdu).any(|pdu| pdu + RTU_OVERHEAD == len);
    // A zero after a good CRC is its last byte once in 256 frames, and on some lines a stray far more often.
    let takes_zero = |len: usize| {
        spot.bytes.get(len) == Some(&0)
            && len < MAX_LEN
            && !is_announced(len)
            && !breaks_at(spot, len)
            && (is_announced(len + 1) || is_whole_line(spot, len + 1) || !spot.habits.has_strays)
    };
    let is_aligned = spot.footing != Footing::Adrift;
    let is_believed = |len: &usize| match *len {
        len if is_announced(len) => is_familiar(spot) || is_aligned && spot.is_near_traffic(),
        len if spot.bytes.get(..len).is_some_and(is_cut_reply) => false,
        len if has_twin(spot, len) => true,
        len if is_familiar(spot) => has_latest_function(spot) && !shape::is_public(pdu) || is_edge(spot, len),
        len if is_whole_line(spot, len) => spot.is_near_traffic() || spot.source == Source::Port,
        len => {
            let is_likely = shape::is_user_defined(pdu) || shape::is_public(pdu) || !spot.habits.knows_any_unit();
            is_aligned && is_likely && spot.is_near_traffic() && is_edge(spot, len)
        }
    };
    crc_ends(spot.bytes, limit).map(|len| len + usize::from(takes_zero(len))).find(is_believed)
}

/// Whether the same unit and function come next, with a good CRC again: a reply, or a retry.
fn has_twin(spot: &Spot<'_>, len: usize) -> bool {
    let head = |bytes: &[u8]| (bytes.first().copied(), function_of(past_unit(bytes)));
    let next = spot.after(len);
    [next, next.after(next.strays())]
        .iter()
        .any(|next| head(next.bytes) == head(spot.bytes) && crc_ends(next.bytes, MAX_LEN).next().is_some())
}

/// A frame that is sound once one byte is put right, which may be its function or its count. Or a
/// line with the bytes of its CRC the wrong way round.
fn repairable_len(spot: &Spot<'_>) -> Option<usize> {
    if !spot.is_near_traffic() || spot.footing == Footing::Adrift {
        return None;
    }
    let is_swapped = |line: &&[u8]| {
        line.len() >= MIN_LEN && line.split_last_chunk().is_some_and(|(body, crc)| crc16(body).to_be_bytes() == *crc)
    };
    if let Some(line) = line(spot, MAX_LEN).filter(is_swapped) {
        return Some(line.len());
    }
    let stretch = spot.line_breaks(MAX_LEN).next().unwrap_or(MAX_LEN).min(spot.bytes.len());
    let edges = (MIN_LEN..stretch).filter(|len| is_edge(spot, *len)).take(MOST_REPAIRS);
    let mut lens = std::iter::once(stretch).filter(|len| *len >= MIN_LEN && is_edge(spot, *len)).chain(edges);
    lens.find(|len| spot.bytes.get(..*len).is_some_and(|frame| is_repairable(spot, frame)))
}

fn is_repairable(spot: &Spot<'_>, frame: &[u8]) -> bool {
    single_byte_errors(frame).any(|(offset, error)| {
        let mut buffer = [0; MAX_LEN];
        for (position, (slot, byte)) in buffer.iter_mut().zip(frame).enumerate() {
            *slot = byte ^ if position == offset { error } else { 0 };
        }
        let repaired = Adu::verified(Framing::Rtu, buffer.get(..frame.len()).unwrap_or_default());
        let is_known = repaired.unit().is_some_and(|unit| spot.habits.knows(unit.0));
        shape::is_sound(repaired.pdu()) && (is_known || error.is_power_of_two())
    })
}

/// The lengths at which the bytes are a sound frame but for the CRC.
fn sound_lens(spot: &Spot<'_>) -> impl Iterator<Item = usize> {
    let pdu = past_unit(spot.bytes);
    let is_sound =
        move |len: &usize| len + RTU_OVERHEAD <= spot.bytes.len() && pdu.get(..*len).is_some_and(shape::is_sound);
    announced_lens(pdu).filter(is_sound).map(|len| len + RTU_OVERHEAD)
}

/// Whether `len` bytes are only the start of the reply that is due.
fn is_short_reply(spot: &Spot<'_>, len: usize) -> bool {
    spot.habits.expected_direction(spot.bytes, spot.side) == Direction::Response
        && matches!(pdu_length(Direction::Response, past_unit(spot.bytes)), PduLength::Exact(pdu) if pdu + RTU_OVERHEAD > len)
}

/// A line that was written down without its CRC, or with an ASCII frame's LRC in its place.
fn without_crc(spot: &Spot<'_>) -> Option<Cut> {
    let line = line(spot, MAX_LEN).filter(|line| line.len() >= RTU_OVERHEAD || shape::is_sound(past_unit(line)))?;
    if spot.source == Source::Port || is_short_reply(spot, line.len() + 2) {
        None
    } else if spot.habits.framing != Some(Framing::Rtu) && ascii::is_intact(line) {
        Some(Cut::frame(Framing::Ascii, Checksum::Ok, line.len()))
    } else {
        let pdu = past_unit(line);
        let is_whole = shape::is_sound(pdu) && announced_lens(pdu).any(|len| len == pdu.len());
        is_whole.then_some(Cut::frame(Framing::Rtu, Checksum::None, line.len()))
    }
}

fn fragment(spot: &Spot<'_>) -> Option<Cut> {
    let len = cut_off_len(spot, MAX_LEN, |next| starts_anew(spot, next));
    let available = spot.bytes.get(..len.unwrap_or(MAX_LEN))?;
    let first_line = line(spot, MAX_LEN);
    let unfinished = |bytes: &&[u8]| shape::unfinished_len(past_unit(bytes), 2).is_some();
    let bytes = [Some(available), first_line].into_iter().flatten().find(unfinished)?;
    (is_familiar(spot) || first_line.is_some() && bytes.len() > 2).then_some(Cut::fragment(Framing::Rtu, bytes.len()))
}

/// A line with a bad CRC or none, and faults in its form as well.
fn whole_line(spot: &Spot<'_>) -> Option<Cut> {
    let line = line(spot, MAX_LEN).filter(|line| line.len() >= MIN_LEN)?;
    let (unit, pdu) = (UnitId(*line.first()?), past_unit(line));
    function_of(pdu)?;
    let is_likely = (shape::is_public(pdu) || shape::is_user_defined(pdu))
        && unit != UnitId::BROADCAST
        && unit <= UnitId::MAX_SERIAL
        && !spot.habits.knows_any_unit()
        && spot.source != Source::Port;
    let lacks_crc = spot.source != Source::Port && announced_lens(pdu).any(|len| len == pdu.len());
    let checksum = if lacks_crc { Checksum::None } else { Adu::verified(Framing::Rtu, line).checksum };
    (is_familiar(spot) || is_likely).then_some(Cut::frame(Framing::Rtu, checksum, line.len()))
}

/// In a stream, a known unit's frame with a bad CRC: one with faults in its form as well, or with noise after it.
fn announced_frame(spot: &Spot<'_>) -> Option<Cut> {
    let pdu = past_unit(spot.bytes);
    let faulty =
        || announced_lens(pdu).map(|len| len + RTU_OVERHEAD).find(|len| *len <= MAX_LEN && is_edge(spot, *len));
    let is_likely = is_familiar(spot) && opens_frame(spot);
    is_likely.then(|| faulty().or_else(|| sound_lens(spot).max()))?.map(bad_frame)
}
