//! Modbus/TCP frames that are cut off, or whose header is wrong.

use super::{breaks_at, cut_off_len, line};
use crate::framing::cursor::{Alignment, PieceMatch, ScanCursor};
use crate::framing::gap::GapPart;
use crate::framing::mbap::{MIN_LEN, UNIT_OFFSET, announced_len, frame_match, past_header};
use crate::framing::pdu_rules;
use crate::protocol::{Adu, Framing, MBAP_LEN, MbapHeader};

/// Any two bytes could be a transaction id, so a fragment must have more.
const TRANSACTION_ID_LEN: usize = 2;

pub fn part(cursor: &ScanCursor<'_>) -> Option<GapPart> {
    if cursor.alignment != Alignment::Boundary {
        return None;
    }
    let matched = fragment(cursor).or_else(|| valid_pdu(cursor)).or_else(|| whole_line(cursor))?;
    Some(GapPart { matched, is_guess: !is_usual(cursor) })
}

fn is_usual(cursor: &ScanCursor<'_>) -> bool {
    cursor.history.framing == Some(Framing::Tcp) && cursor.is_near_traffic()
}

fn has_header(cursor: &ScanCursor<'_>) -> bool {
    cursor.bytes.len() >= MIN_LEN && Adu::verified(Framing::Tcp, cursor.bytes).protocol_id() == Some(0)
}

/// A frame that has fewer bytes than its header announces, unless its PDU announces another length.
fn fragment(cursor: &ScanCursor<'_>) -> Option<PieceMatch> {
    let starts_new_frame = |next: &ScanCursor<'_>| matches!(announced_len(next), Ok(Some(_)));
    if let Some(len) = cut_off_len(cursor, MIN_LEN, starts_new_frame).filter(|len| *len == cursor.bytes.len()) {
        let is_header = is_usual(cursor) && len > TRANSACTION_ID_LEN && MbapHeader::can_start(cursor.bytes);
        return is_header.then_some(PieceMatch::fragment(Framing::Tcp, len));
    }
    let full_len = announced_len(cursor).ok()??;
    let len = cut_off_len(cursor, full_len, starts_new_frame)?;
    let pdu = past_header(cursor.bytes.get(..len)?);
    let agrees = pdu_rules::announced_lens(pdu).any(|pdu_len| MBAP_LEN + pdu_len == full_len);
    let pdu_tells_no_length = if pdu_rules::is_public(pdu) { !pdu_rules::is_valid(pdu) } else { is_usual(cursor) };
    (agrees || pdu_tells_no_length).then_some(PieceMatch::fragment(Framing::Tcp, len))
}

/// A valid PDU after a header in which either the length or the protocol id is wrong.
fn valid_pdu(cursor: &ScanCursor<'_>) -> Option<PieceMatch> {
    let announced = Adu::verified(Framing::Tcp, cursor.bytes).announced_length().map(usize::from)?;
    let fits = |len: &usize| {
        (has_header(cursor) || UNIT_OFFSET + announced == *len)
            && cursor.bytes.get(MBAP_LEN..*len).is_some_and(pdu_rules::is_valid)
            && (breaks_at(cursor, *len) || (has_header(cursor) && is_usual(cursor) && has_header(&cursor.after(*len))))
    };
    pdu_rules::announced_lens(past_header(cursor.bytes)).map(|len| MBAP_LEN + len).filter(fits).max().map(frame_match)
}

fn whole_line(cursor: &ScanCursor<'_>) -> Option<PieceMatch> {
    let line = line(cursor, MBAP_LEN + pdu_rules::MAX_COUNTED_PDU_LEN)
        .filter(|line| line.len() >= MIN_LEN && has_header(cursor))?;
    let pdu = past_header(line);
    let is_likely =
        (is_usual(cursor) && cursor.knows_unit_at(UNIT_OFFSET)) || (pdu_rules::is_common(pdu) && line.len() > MIN_LEN);
    (is_likely && pdu_rules::function_of(pdu).is_some()).then_some(frame_match(line.len()))
}
