//! Taking one whole frame from a line's bytes, as both the client and the simulated devices do.

use super::SerialMode;
use crate::live::transport::TransportFrame;
use crate::protocol::{Adu, Checksum, MAX_PDU_LEN, ascii_frame_bytes};

/// Returns the frame if its checksum is good. For ASCII, `bytes` are the decoded ones.
pub fn verified(mode: SerialMode, bytes: &[u8]) -> Option<TransportFrame> {
    let adu = Adu::verified(mode.framing(), bytes);
    let unit = adu.unit().filter(|_| adu.checksum == Checksum::Ok)?;
    Some(TransportFrame { transaction_id: None, unit, pdu: adu.pdu().to_vec() })
}

/// What the characters on an ASCII line begin with.
pub enum AsciiLine {
    /// The decoded bytes, and the number of characters from the colon to the line end.
    Whole(Vec<u8>, usize),
    Unfinished,
    Invalid,
}

impl AsciiLine {
    /// Any character may follow the CR, since function 8 can change it.
    pub fn parse(characters: &[u8]) -> Self {
        let Some((b':', after_colon)) = characters.split_first() else { return Self::Invalid };
        let bytes: Vec<u8> = ascii_frame_bytes(characters).collect();
        let len = 2 * bytes.len() + ":\r\n".len();
        match after_colon.get(2 * bytes.len()..).unwrap_or_default() {
            _ if len > SerialMode::Ascii.wire_len(MAX_PDU_LEN) => Self::Invalid,
            [] | [b'\r'] => Self::Unfinished,
            [digit] if digit.is_ascii_hexdigit() => Self::Unfinished,
            [b'\r', _, ..] => Self::Whole(bytes, len),
            _ => Self::Invalid,
        }
    }
}
