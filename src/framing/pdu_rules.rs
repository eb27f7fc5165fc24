//! What can be told from a PDU, or from the start of one, without a checksum.

use crate::protocol::{
    Direction, ExceptionCode, FileRange, Function, MAX_PDU_LEN, PduLength, Table, Validity, pdu_length, validity,
};

/// The length of a function 23 request with a byte count of 255. That breaks the protocol's limit, but where a line
/// delimits such a frame it is shown as a frame with a mistake.
pub const MAX_COUNTED_PDU_LEN: usize = 265;

/// The function that a PDU starts with. There is no function 0.
pub fn function_of(pdu: &[u8]) -> Option<Function> {
    pdu.first().copied().map(Function::from_wire).filter(|function| function.0 != 0)
}

pub fn is_public(pdu: &[u8]) -> bool {
    function_of(pdu).is_some_and(Function::is_public)
}

/// The reads and writes that make up nearly all traffic.
pub fn is_common(pdu: &[u8]) -> bool {
    matches!(function_of(pdu), Some(Function(1..=6 | 15 | 16)))
}

pub fn is_user_defined(pdu: &[u8]) -> bool {
    function_of(pdu).is_some_and(Function::is_user_defined)
}

pub fn is_public_exception(code: u8) -> bool {
    ExceptionCode(code).name().is_some()
}

/// Whether a whole PDU has a public function and keeps its rules, in either direction.
pub fn is_valid(pdu: &[u8]) -> bool {
    let is_odd_exception = matches!(*pdu, [0x80..=0xFF, code] if !is_public_exception(code));
    is_public(pdu) && !is_odd_exception && Direction::BOTH.into_iter().any(|direction| is_valid_as(direction, pdu))
}

fn is_valid_as(direction: Direction, pdu: &[u8]) -> bool {
    let fits = match pdu_length(direction, pdu) {
        PduLength::Exact(len) => len == pdu.len(),
        PduLength::Needs(_) => false,
        PduLength::Unknown => true,
    };
    fits && validity(direction, pdu) == Validity::Valid
}

/// The lengths that the PDU at the start of `bytes` announces, as a request and as a reply.
pub fn announced_lens(bytes: &[u8]) -> impl Iterator<Item = usize> {
    Direction::BOTH.into_iter().filter_map(move |direction| match pdu_length(direction, bytes) {
        PduLength::Exact(len) => Some(len),
        _ => None,
    })
}

/// The length of the valid PDU that `bytes` start with, or can grow into. [`PduLength::Unknown`] if
/// there is none, or its function does not tell.
pub fn valid_len(direction: Direction, bytes: &[u8]) -> PduLength {
    const LOOP_BACK: [u8; 3] = [Function::DIAGNOSTICS.0, 0, 0];
    let len = match pdu_length(direction, bytes) {
        PduLength::Exact(len) => len,
        // It may carry any data, and nearly always carries one word.
        PduLength::Unknown if bytes.starts_with(&LOOP_BACK) => LOOP_BACK.len() + 2,
        PduLength::Needs(len) if len > MAX_PDU_LEN => return PduLength::Unknown,
        other => return other,
    };
    let is_valid = len <= MAX_PDU_LEN
        && counts_agree(direction, bytes)
        && bytes.get(..len).is_none_or(|pdu| validity(direction, pdu) == Validity::Valid);
    if is_valid { PduLength::Exact(len) } else { PduLength::Unknown }
}

/// Checks the rules that can be checked on the first bytes of a long PDU.
fn counts_agree(direction: Direction, bytes: &[u8]) -> bool {
    use Direction::{Request, Response};
    let fills =
        |table: Table, high, low, count| table.byte_count(u16::from_be_bytes([high, low])) == usize::from(count);
    match (direction, bytes) {
        (Response, &[3 | 4 | 23, count, ..]) => count % 2 == 0,
        (Request, &[15, _, _, high, low, count, ..]) => fills(Table::Coil, high, low, count),
        (Request, &[16, _, _, high, low, count, ..] | &[23, _, _, _, _, _, _, high, low, count, ..]) => {
            fills(Table::Holding, high, low, count)
        }
        (Request, &[20, _, kind, ..]) | (Response, &[20, _, _, kind, ..]) | (_, &[21, _, kind, ..]) => {
            kind == FileRange::REFERENCE_TYPE
        }
        _ => true,
    }
}

/// The length of the longest valid PDU that `bytes` can be the start of, without being all of it.
pub fn unfinished_len(bytes: &[u8], trailer: usize) -> Option<usize> {
    let lens = Direction::BOTH.into_iter().filter_map(|direction| match valid_len(direction, bytes) {
        PduLength::Exact(len) | PduLength::Needs(len) => Some(len),
        PduLength::Unknown => None,
    });
    lens.max().filter(|len| is_public(bytes) && len + trailer > bytes.len())
}
