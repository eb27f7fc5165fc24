//! A PDU's length, predicted from its first bytes. This is how RTU is split without timing.

use super::response::READ_DEVICE_ID;
use super::{Direction, Function, diagnostic_name};

/// The longest PDU (section 4.1).
pub const MAX_PDU_LEN: usize = 253;

/// What the first bytes of a PDU say about its length, function byte included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PduLength {
    /// A faulty count can take this past [`MAX_PDU_LEN`].
    Exact(usize),
    /// The length shows once this many bytes are there.
    Needs(usize),
    /// Only the framing can tell: a vendor's function, or loop-back data.
    Unknown,
}

pub fn pdu_length(direction: Direction, prefix: &[u8]) -> PduLength {
    use Direction::{Request, Response};
    use PduLength::{Exact, Needs, Unknown};

    let Some(&first) = prefix.first() else { return Needs(1) };
    if first & Function::EXCEPTION_BIT != 0 {
        return if direction == Response { Exact(2) } else { Unknown };
    }
    let count_at = |offset: usize| match prefix.get(offset) {
        Some(&count) => Exact(offset + 1 + usize::from(count)),
        None => Needs(offset + 1),
    };
    let first_word = prefix.get(1..).and_then(<[u8]>::first_chunk).copied().map(u16::from_be_bytes);
    match (first, direction) {
        (1..=4, Request) | (5 | 6, _) | (11 | 15 | 16, Response) => Exact(5),
        (1..=4 | 12 | 17 | 23, Response) | (20 | 21, _) => count_at(1),
        (7 | 11 | 12 | 17, Request) => Exact(1),
        (7, Response) => Exact(2),
        (8, _) => match first_word {
            None => Needs(3),
            Some(sub_function) if has_one_data_word(sub_function) => Exact(5),
            Some(_) => Unknown,
        },
        (15 | 16, Request) => count_at(5),
        (22, _) => Exact(7),
        (23, Request) => count_at(9),
        (24, Request) => Exact(3),
        (24, Response) => first_word.map_or(Needs(3), |count| Exact(3 + usize::from(count))),
        (43, _) => match (prefix.get(1), direction) {
            (None, _) => Needs(2),
            (Some(&READ_DEVICE_ID), Request) => Exact(4),
            (Some(&READ_DEVICE_ID), Response) => identification_length(prefix),
            _ => Unknown,
        },
        _ => Unknown,
    }
}

/// Every public diagnostic carries one word, except the loop-back, which carries any data.
pub(super) fn has_one_data_word(sub_function: u16) -> bool {
    sub_function != 0 && diagnostic_name(sub_function).is_some()
}

/// An identification reply has no overall count: each object gives its own length.
fn identification_length(prefix: &[u8]) -> PduLength {
    const HEADER: usize = 7;
    let Some(&objects) = prefix.get(HEADER - 1) else { return PduLength::Needs(HEADER) };
    let mut end = HEADER;
    for _ in 0..objects {
        match prefix.get(end + 1) {
            _ if end > MAX_PDU_LEN => break,
            Some(&length) => end += 2 + usize::from(length),
            None => return PduLength::Needs(end + 2),
        }
    }
    PduLength::Exact(end)
}
