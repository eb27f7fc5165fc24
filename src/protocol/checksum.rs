//! The serial line's two checksums (Modbus over Serial Line V1.02, section 6.2).

use crc::{CRC_16_MODBUS, Crc};

/// For feeding bytes piece by piece, through `CRC.digest()`.
pub static CRC: Crc<u16> = Crc::<u16>::new(&CRC_16_MODBUS);

/// The CRC of an RTU frame's body. It goes on the wire low byte first.
pub fn crc16(body: &[u8]) -> u16 {
    CRC.checksum(body)
}

/// Whether the last two bytes are the CRC of those before them.
pub fn crc_holds(frame: &[u8]) -> bool {
    frame.len() > 2 && crc16(frame) == 0
}

/// The LRC of an ASCII frame's body, taken over the decoded bytes rather than the characters.
pub fn lrc(body: &[u8]) -> u8 {
    body.iter().fold(0, |sum, byte| sum.wrapping_sub(*byte))
}

/// Whether the last byte is the LRC of those before it.
pub fn lrc_holds(frame: &[u8]) -> bool {
    frame.len() > 1 && lrc(frame) == 0
}
