//! The MBAP header that starts a Modbus/TCP frame (Modbus Messaging on TCP/IP V1.0b, section 3.1.3).

use super::{MAX_PDU_LEN, UnitId};

/// The length of the Modbus/TCP header, unit id included.
pub const MBAP_LEN: usize = 7;

/// A valid header: its protocol id is zero, and it announces a PDU of 1 to [`MAX_PDU_LEN`] bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MbapHeader {
    pub transaction_id: u16,
    pub unit: UnitId,
    pub pdu_len: usize,
}

impl MbapHeader {
    /// Returns the valid header that `bytes` start with, if there is one.
    #[inline]
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let &[id_high, id_low, 0, 0, 0, length, unit, ..] = bytes else { return None };
        // The length field counts the unit id too.
        let pdu_len = usize::from(length).checked_sub(1).filter(|len| (1..=MAX_PDU_LEN).contains(len))?;
        Some(Self { transaction_id: u16::from_be_bytes([id_high, id_low]), unit: UnitId(unit), pdu_len })
    }

    /// Whether the bytes, however few, have zeros where a header has: in the protocol id, and in the high
    /// byte of the length.
    #[inline]
    pub fn can_start(bytes: &[u8]) -> bool {
        matches!(bytes, [] | [_] | [_, _] | [_, _, 0] | [_, _, 0, 0] | [_, _, 0, 0, 0, ..])
    }

    /// The length of the whole frame, header included.
    #[inline]
    pub fn frame_len(self) -> usize {
        MBAP_LEN + self.pdu_len
    }

    /// Returns the PDU of the frame that `bytes` start with, or `None` if it is not all there.
    #[inline]
    pub fn pdu(self, bytes: &[u8]) -> Option<&[u8]> {
        bytes.get(MBAP_LEN..self.frame_len())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hex::bytes;

    #[test]
    fn a_header_gives_its_fields_and_its_pdu_once_that_is_whole() {
        let frame = bytes("1234 0000 0003 11 8302 FF");
        let header = MbapHeader::parse(&frame).unwrap();
        assert_eq!(header, MbapHeader { transaction_id: 0x1234, unit: UnitId(0x11), pdu_len: 2 });
        assert_eq!((header.pdu(&frame), header.pdu(&frame[..8])), (Some(&[0x83, 2][..]), None));
        assert!((0..=frame.len()).all(|len| MbapHeader::can_start(&frame[..len])));
    }

    #[test]
    fn another_protocol_or_an_impossible_length_is_no_header() {
        assert!(MbapHeader::parse(&bytes("0001 0000 00FE 01")).is_some());
        for text in
            ["0001 0001 0006 01", "0001 0000 0001 01", "0001 0000 00FF 01", "0001 0000 0106 01", "0001 0000 0006"]
        {
            assert_eq!(MbapHeader::parse(&bytes(text)), None, "{text}");
        }
    }
}
