//! ASCII frames. The colon and the line end delimit them, so damaged ones are found here as well.

use super::cursor::{Alignment, Decision, PieceMatch, ScanCursor};
use super::pdu_rules;
use super::rtu::past_unit;
use crate::hex::digit_value;
use crate::protocol::{Adu, Checksum, Framing, lrc_holds};

/// Unit, function and LRC.
const MIN_LEN: usize = 3;
const MAX_LEN: usize = pdu_rules::MAX_COUNTED_PDU_LEN + 2;

/// A frame or a fragment, with its line end if it has one.
pub fn frame(cursor: &ScanCursor<'_>) -> Decision<Option<PieceMatch>> {
    if cursor.bytes.first() != Some(&b':') {
        return Ok(None);
    }
    let mut buffer = [0; MAX_LEN];
    let bytes = read_digits(cursor, &mut buffer)?;
    let digits_end = 1 + 2 * bytes.len();
    let line_end = line_end_len(&cursor.after(digits_end))?;
    let is_delimited = line_end > 0 || (cursor.starts_line() && cursor.breaks_at(digits_end)?);
    let is_usual = cursor.history.framing == Some(Framing::Ascii) && cursor.is_near_traffic();
    let is_likely = cursor.alignment != Alignment::Unaligned && cursor.is_near_traffic() && !is_intel_hex(bytes);
    let has_function = pdu_rules::function_of(past_unit(bytes)).is_some();
    let is_believed = is_usual || (is_likely && pdu_rules::is_public(past_unit(bytes)));

    let len = digits_end + line_end;
    let frame = |checksum| PieceMatch::frame(Framing::Ascii, checksum, len);
    let adu = Adu::verified(Framing::Ascii, bytes);
    let matched = match adu.checksum {
        Checksum::Ok if is_intact(bytes) && (is_delimited || is_believed || pdu_rules::is_common(adu.pdu())) => {
            frame(Checksum::Ok)
        }
        Checksum::Ok if is_delimited && (is_usual || (is_likely && has_function)) => frame(Checksum::Ok),
        _ if !is_believed || bytes.is_empty() => return Ok(None),
        Checksum::Bad if pdu_rules::is_valid(adu.pdu()) => frame(Checksum::Bad),
        _ if is_delimited && pdu_rules::is_valid(past_unit(bytes)) => frame(Checksum::None),
        _ if bytes.len() < MIN_LEN || (line_end == 0 && pdu_rules::unfinished_len(past_unit(bytes), 1).is_some()) => {
            PieceMatch::fragment(Framing::Ascii, len)
        }
        checksum if is_delimited || checksum == Checksum::Ok => frame(checksum),
        _ => PieceMatch::fragment(Framing::Ascii, len),
    };
    Ok(Some(PieceMatch { in_digits: true, ..matched }))
}

/// Whether decoded bytes are a valid frame with a good LRC.
pub fn is_intact(bytes: &[u8]) -> bool {
    lrc_holds(bytes) && pdu_rules::is_valid(Adu::verified(Framing::Ascii, bytes).pdu())
}

/// Decodes as many pairs of digits as there are. They may go on in the next line, unless the frame is
/// whole and that line is a binary one that happens to start with two digits.
fn read_digits<'b>(cursor: &ScanCursor<'_>, buffer: &'b mut [u8; MAX_LEN]) -> Decision<&'b [u8]> {
    let digit = |offset| Ok(cursor.byte(offset)?.and_then(digit_value));
    let mut len = 0;
    while len < MAX_LEN {
        let offset = 1 + 2 * len;
        let Some(high) = digit(offset)? else { break };
        let is_text = |byte: u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
        if cursor.breaks_at(offset)?
            && buffer.get(..len).is_some_and(is_intact)
            && !cursor.byte(offset + 2)?.is_none_or(is_text)
        {
            break;
        }
        let Some((low, slot)) = digit(offset + 1)?.zip(buffer.get_mut(len)) else { break };
        *slot = high << 4 | low;
        len += 1;
    }
    Ok(buffer.get(..len).unwrap_or_default())
}

/// CR LF, either alone, or CR and the character that function 8/3 has put in place of LF.
fn line_end_len(cursor: &ScanCursor<'_>) -> Decision<usize> {
    Ok(match cursor.byte(0)? {
        Some(b'\n') => 1,
        Some(b'\r') => match cursor.byte(1)? {
            Some(b'\n') => 2,
            None | Some(b':') => 1,
            Some(_) => 2 - usize::from(cursor.breaks_at(1)?),
        },
        _ => 0,
    })
}

/// Intel HEX files have the same colon, digits and checksum: a count, an address, a type and the data.
fn is_intel_hex(bytes: &[u8]) -> bool {
    lrc_holds(bytes) && matches!(*bytes, [count, _, _, 0..=5, ref data @ .., _] if data.len() == usize::from(count))
}
