//! The facts about a serial line's bytes that every reader of them needs: the framer, the log reader, the
//! client and the simulator. Nothing here allocates, since the framer calls it for every frame.

use super::{Direction, Function, MAX_PDU_LEN, PduLength, Request, Response, pdu_length};
use crate::hex::digit_value;

/// The bytes of an RTU frame around its PDU: the unit id before it, and the CRC after it.
pub const RTU_OVERHEAD: usize = 3;

/// Whether a byte is one that an RS-485 driver can cause as it switches on or off.
#[inline]
pub fn is_stray_byte(byte: u8) -> bool {
    matches!(byte, 0x00 | 0xFF)
}

/// Returns the length of the RTU frame that `bytes` start with, as its function and byte count announce it.
/// `None` if they do not tell it, do not tell it yet, or announce more than the protocol allows.
#[inline]
pub fn rtu_frame_len(direction: Direction, bytes: &[u8]) -> Option<usize> {
    match pdu_length(direction, bytes.get(1..)?) {
        PduLength::Exact(len) if len <= MAX_PDU_LEN => Some(len + RTU_OVERHEAD),
        _ => None,
    }
}

/// Decodes the pairs of hex digits after the colon that `text` starts with, as far as they go. They end at
/// the offset of one plus twice the number of bytes. With no colon, there are no bytes.
#[inline]
pub fn ascii_frame_bytes(text: &[u8]) -> impl Iterator<Item = u8> {
    let (pairs, _) = text.strip_prefix(b":").unwrap_or_default().as_chunks();
    pairs.iter().map_while(|&[high, low]| Some(digit_value(high)? << 4 | digit_value(low)?))
}

/// Whether a copy of a request's PDU is also a valid response to it, as with functions 5 and 6. The bytes
/// alone then cannot tell the adapter's echo from the device's response.
pub fn is_own_response(request_pdu: &[u8]) -> bool {
    let Ok(response) = Response::decode(request_pdu) else { return false };
    match Request::decode(request_pdu) {
        Ok(request) => response.answers(&request),
        Err(_) => request_pdu.first().copied().map(Function::from_wire) == Some(response.function()),
    }
}

/// Whether an adapter receives the bytes that it sends, as two-wire RS-485 adapters may.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum LocalEcho {
    #[default]
    Unknown,
    Present,
    Absent,
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hex::bytes;

    #[test]
    fn an_rtu_frames_length_depends_on_its_direction() {
        let len = |direction, text| rtu_frame_len(direction, &bytes(text));
        assert_eq!(len(Direction::Request, "01 03 04"), Some(8));
        assert_eq!(len(Direction::Response, "01 03 04"), Some(9));
        assert_eq!(["01 03", "01 03 FC", "01 41 00"].map(|text| len(Direction::Response, text)), [None; 3]);
    }

    #[test]
    fn ascii_digits_are_decoded_up_to_the_first_pair_that_is_not_one() {
        let decoded = |text: &str| ascii_frame_bytes(text.as_bytes()).collect::<Vec<_>>();
        assert_eq!(decoded(":01aF3\r\n"), [0x01, 0xAF]);
        assert_eq!(decoded("01AF"), [0; 0]);
    }

    #[test]
    fn only_some_requests_are_their_own_response() {
        for (pdu, expected) in [("06 0001 0002", true), ("08 0000 ABCD", true), ("03 0000 0001", false), ("", false)] {
            assert_eq!(is_own_response(&bytes(pdu)), expected, "{pdu}");
        }
    }
}
