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

/// Every way to make the CRC good by changing one byte: its offset, and the bits to flip.
///
/// The CRC is linear, so over a damaged frame it equals the CRC of the error alone. Running the shift
/// register backwards, a byte at a time, leaves a value below 256 just where one wrong byte went in.
pub fn single_byte_errors(frame: &[u8]) -> impl Iterator<Item = (usize, u8)> {
    const POLYNOMIAL: u16 = 0xA001;
    let unshift = |state: u16, _| if state & 0x8000 == 0 { state << 1 } else { (state ^ POLYNOMIAL) << 1 | 1 };
    let mut state = crc16(frame);
    (0..frame.len()).rev().filter_map(move |offset| {
        state = (0..8).fold(state, unshift);
        Some((offset, state.try_into().ok()?))
    })
}

/// The LRC of an ASCII frame's body, taken over the decoded bytes rather than the characters.
pub fn lrc(body: &[u8]) -> u8 {
    body.iter().fold(0, |sum, byte| sum.wrapping_sub(*byte))
}

/// Whether the last byte is the LRC of those before it.
pub fn lrc_holds(frame: &[u8]) -> bool {
    frame.len() > 1 && lrc(frame) == 0
}
