//! Modbus bytes to typed messages and fields with byte spans, and back.
//!
//! Section numbers refer to the Modbus Application Protocol Specification V1.1b3. Nothing here
//! panics, whatever the bytes.

mod address_range;
mod adu;
mod checksum;
mod codes;
mod defect;
mod describe;
mod dissect;
mod field;
mod file_record;
mod length;
mod mbap;
mod request;
mod response;
#[cfg(test)]
pub mod samples;
mod serial;
#[cfg(test)]
mod tests;

pub use address_range::{AddressRange, DataBlock, Table, pack_bits};
pub use adu::{Adu, Checksum, Direction, Framing, ascii_line, wrap};
pub use checksum::{CRC, crc_holds, crc16, lrc, lrc_holds, single_byte_errors};
pub use codes::{ExceptionCode, Function, UnitId, diagnostic_name, object_name};
pub use defect::{Defect, Validity, direction_of, validity};
pub use describe::text_or_hex;
pub use dissect::{Dissection, FieldRow, dissect, field_span};
pub use field::{DecodeError, FieldKind, FieldRole};
pub use file_record::{FileData, FileRange};
pub use length::{MAX_PDU_LEN, PduLength, pdu_length};
pub use mbap::{MBAP_LEN, MbapHeader};
pub use request::{COIL_OFF, COIL_ON, RESTART, Request};
pub use response::{Identification, Response};
pub use serial::{LocalEcho, RTU_OVERHEAD, ascii_frame_bytes, is_own_response, is_stray_byte, rtu_frame_len};
