//! Both checksums of any bytes.

use super::syntax::InputSyntax;
use crate::protocol::{crc_holds, crc16, lrc, lrc_holds};

#[derive(Debug, PartialEq, Eq)]
pub struct Checksums {
    pub len: usize,
    pub crc: u16,
    pub lrc: u8,
    /// Set when the bytes seem to end in a checksum already.
    pub remark: Option<&'static str>,
}

impl Checksums {
    /// Takes hex bytes, or an ASCII frame from its colon on.
    pub fn of(text: &str) -> Result<Self, String> {
        let bytes = InputSyntax::Bytes.encode(text.trim_start().trim_start_matches(':'))?.bytes;
        let remark = match bytes.split_last_chunk() {
            _ if crc_holds(&bytes) => Some("These bytes already end in their CRC."),
            Some((body @ [_, ..], last)) if crc16(body) == u16::from_be_bytes(*last) => {
                Some("These bytes end in their CRC with its two bytes swapped: the low byte must come first.")
            }
            _ if lrc_holds(&bytes) => Some("These bytes already end in their LRC."),
            _ => None,
        };
        Ok(Self { len: bytes.len(), crc: crc16(&bytes), lrc: lrc(&bytes), remark })
    }
}
