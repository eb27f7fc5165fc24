//! What a master and a device have in common as they pick frames out of a line's bytes.

use super::SerialMode;
use crate::hex;
use crate::protocol::{Adu, Checksum, MAX_PDU_LEN, UnitId};

/// Whether the adapter hears its own bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Echo {
    Unknown,
    Present,
    Absent,
}

/// What a line driver leaves on the line as it switches on or off.
pub fn is_glitch(byte: &u8) -> bool {
    matches!(byte, 0x00 | 0xFF)
}

/// The unit and the PDU of a frame whose checksum is good.
pub fn verify(mode: SerialMode, frame: &[u8]) -> Option<(UnitId, Vec<u8>)> {
    let adu = Adu::verified(mode.framing(), frame);
    adu.unit().filter(|_| adu.checksum == Checksum::Ok).map(|unit| (unit, adu.pdu().to_vec()))
}

/// What some characters begin with.
pub enum AsciiLine {
    /// The bytes that a line spells, and how many characters it took.
    Whole(Vec<u8>, usize),
    Unfinished,
    Junk,
}

impl AsciiLine {
    /// Any character may follow the CR, since function 8 can change it.
    pub fn starting(characters: &[u8]) -> Self {
        let Some((b':', line)) = characters.split_first() else { return Self::Junk };
        let (digits, end) = line.split_at(line.iter().take_while(|digit| digit.is_ascii_hexdigit()).count());
        let len = digits.len() + ":\r\n".len();
        match end {
            _ if len > SerialMode::Ascii.wire_len(MAX_PDU_LEN) => Self::Junk,
            [] | [b'\r'] => Self::Unfinished,
            [b'\r', _, ..] => {
                str::from_utf8(digits).ok().and_then(hex::parse).map_or(Self::Junk, |frame| Self::Whole(frame, len))
            }
            _ => Self::Junk,
        }
    }
}
