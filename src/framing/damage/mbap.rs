//! Modbus/TCP frames that are cut off, or whose header is wrong.

use super::{breaks_at, cut_off_len, line};
use crate::framing::gap::Part;
use crate::framing::mbap::{MIN_LEN, UNIT_OFFSET, announced_len, cut, past_header};
use crate::framing::shape;
use crate::framing::spot::{Cut, Footing, Spot};
use crate::protocol::{Adu, Framing, MBAP_LEN, MbapHeader};

pub fn part(spot: &Spot<'_>) -> Option<Part> {
    if spot.footing != Footing::Boundary {
        return None;
    }
    let cut = fragment(spot).or_else(|| sound_pdu(spot)).or_else(|| whole_line(spot))?;
    Some(Part { cut, is_guess: !is_usual(spot) })
}

fn is_usual(spot: &Spot<'_>) -> bool {
    spot.habits.framing == Some(Framing::Tcp) && spot.is_near_traffic()
}

fn has_header(spot: &Spot<'_>) -> bool {
    spot.bytes.len() >= MIN_LEN && Adu::verified(Framing::Tcp, spot.bytes).protocol_id() == Some(0)
}

/// Less than the header announces, where the PDU announces the same.
fn fragment(spot: &Spot<'_>) -> Option<Cut> {
    let starts_anew = |next: &Spot<'_>| matches!(announced_len(next), Ok(Some(_)));
    if let Some(len) = cut_off_len(spot, MIN_LEN, starts_anew).filter(|len| *len == spot.bytes.len()) {
        let is_header = is_usual(spot) && len > 2 && MbapHeader::can_start(spot.bytes);
        return is_header.then_some(Cut::fragment(Framing::Tcp, len));
    }
    let full_len = announced_len(spot).ok()??;
    let len = cut_off_len(spot, full_len, starts_anew)?;
    let pdu = past_header(spot.bytes.get(..len)?);
    let agrees = shape::announced_lens(pdu).any(|pdu_len| MBAP_LEN + pdu_len == full_len);
    let has_no_say = if shape::is_public(pdu) { !shape::is_sound(pdu) } else { is_usual(spot) };
    (agrees || has_no_say).then_some(Cut::fragment(Framing::Tcp, len))
}

/// A sound PDU after a header in which either the length or the protocol id is wrong.
fn sound_pdu(spot: &Spot<'_>) -> Option<Cut> {
    let announced = Adu::verified(Framing::Tcp, spot.bytes).announced_length().map(usize::from)?;
    let fits = |len: &usize| {
        (has_header(spot) || UNIT_OFFSET + announced == *len)
            && spot.bytes.get(MBAP_LEN..*len).is_some_and(shape::is_sound)
            && (breaks_at(spot, *len) || has_header(spot) && is_usual(spot) && has_header(&spot.after(*len)))
    };
    shape::announced_lens(past_header(spot.bytes)).map(|len| MBAP_LEN + len).filter(fits).max().map(cut)
}

fn whole_line(spot: &Spot<'_>) -> Option<Cut> {
    let line =
        line(spot, MBAP_LEN + shape::LONGEST_COUNTED_PDU).filter(|line| line.len() >= MIN_LEN && has_header(spot))?;
    let pdu = past_header(line);
    let is_likely = is_usual(spot) && spot.knows_unit_at(UNIT_OFFSET) || shape::is_common(pdu) && line.len() > MIN_LEN;
    (is_likely && shape::function_of(pdu).is_some()).then_some(cut(line.len()))
}
