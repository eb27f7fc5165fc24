//! Each field's name, colour and value in words.

use super::field::{FieldKind, FieldRole, big_endian};
use super::{COIL_OFF, COIL_ON, Direction, ExceptionCode, Function, diagnostic_name, object_name};
use crate::hex::Hex;

impl FieldKind {
    pub fn name(self) -> &'static str {
        self.name_and_role().0
    }

    pub(super) fn role(self) -> FieldRole {
        self.name_and_role().1
    }

    fn name_and_role(self) -> (&'static str, FieldRole) {
        match self {
            Self::TransactionId => ("Transaction id", FieldRole::Header),
            Self::ProtocolId => ("Protocol id", FieldRole::Header),
            Self::Length => ("Length", FieldRole::Count),
            Self::Unit => ("Unit", FieldRole::Unit),
            Self::Function => ("Function", FieldRole::Function),
            Self::Exception => ("Exception", FieldRole::Fault),
            Self::Address => ("Address", FieldRole::Address),
            Self::ReadAddress => ("Read address", FieldRole::Address),
            Self::WriteAddress => ("Write address", FieldRole::Address),
            Self::Quantity => ("Quantity", FieldRole::Count),
            Self::ReadQuantity => ("Read quantity", FieldRole::Count),
            Self::WriteQuantity => ("Write quantity", FieldRole::Count),
            Self::ByteCount => ("Byte count", FieldRole::Count),
            Self::Bits => ("Bits", FieldRole::Data),
            Self::Registers => ("Registers", FieldRole::Data),
            Self::CoilValue => ("Coil value", FieldRole::Data),
            Self::AndMask => ("AND mask", FieldRole::Data),
            Self::OrMask => ("OR mask", FieldRole::Data),
            Self::ExceptionStatus => ("Exception status", FieldRole::Data),
            Self::SubFunction => ("Sub-function", FieldRole::Function),
            Self::DiagnosticData(_) | Self::Data => ("Data", FieldRole::Data),
            Self::Status => ("Status", FieldRole::Data),
            Self::EventCount => ("Event count", FieldRole::Data),
            Self::MessageCount => ("Message count", FieldRole::Data),
            Self::Events => ("Event", FieldRole::Data),
            Self::ServerId => ("Server id", FieldRole::Data),
            Self::RunIndicator => ("Run indicator", FieldRole::Data),
            Self::ServerData => ("Additional data", FieldRole::Data),
            Self::ReferenceType => ("Reference type", FieldRole::Header),
            Self::FileNumber => ("File number", FieldRole::Address),
            Self::RecordNumber => ("Record number", FieldRole::Address),
            Self::RecordLength => ("Record length", FieldRole::Count),
            Self::RecordByteCount => ("Record byte count", FieldRole::Count),
            Self::RecordData => ("Record data", FieldRole::Data),
            Self::FifoCount => ("FIFO count", FieldRole::Count),
            Self::FifoValues => ("FIFO value", FieldRole::Data),
            Self::MeiType => ("MEI type", FieldRole::Function),
            Self::IdCode => ("Read code", FieldRole::Function),
            Self::Conformity => ("Conformity level", FieldRole::Header),
            Self::MoreFollows => ("More follows", FieldRole::Header),
            Self::NextObject => ("Next object", FieldRole::Address),
            Self::ObjectCount => ("Number of objects", FieldRole::Count),
            Self::ObjectId => ("Object id", FieldRole::Address),
            Self::ObjectLength => ("Object length", FieldRole::Count),
            Self::ObjectValue(id) => (object_name(id), FieldRole::Data),
            Self::Checksum => ("Checksum", FieldRole::Checksum),
            Self::Undecoded => ("Not decoded", FieldRole::Fault),
        }
    }

    /// For a field that is a list, the bytes that one item takes.
    pub(super) fn item_len(self) -> Option<usize> {
        match self {
            Self::Bits | Self::Events => Some(1),
            Self::Registers | Self::RecordData | Self::FifoValues => Some(2),
            _ => None,
        }
    }

    /// The value of the field, or of one item of a list, as far as its own bytes tell.
    pub(super) fn describe(self, bytes: &[u8], direction: Direction) -> String {
        let number = big_endian(bytes);
        let byte = number as u8;
        let named = |name: &str| format!("{number}: {name}");
        match self {
            Self::Function if byte & Function::EXCEPTION_BIT != 0 && direction == Direction::Response => {
                format!("0x{byte:02X}: exception to {}", Function::from_wire(byte))
            }
            Self::Function => Function(byte).name().map_or_else(|| Function(byte).to_string(), named),
            Self::Exception => format!("{number}: {}. {}", ExceptionCode(byte), ExceptionCode(byte).meaning()),
            Self::Registers | Self::RecordData | Self::FifoValues if bytes.len() == 2 => word(number),
            Self::CoilValue => match number {
                COIL_ON => "0xFF00: on".into(),
                COIL_OFF => "0x0000: off".into(),
                _ => format!("0x{number:04X}: neither on (0xFF00) nor off (0x0000)"),
            },
            Self::AndMask | Self::OrMask => format!("0x{number:04X} ({number:016b})"),
            Self::ExceptionStatus => format!("0x{byte:02X} ({byte:08b})"),
            Self::SubFunction => named(diagnostic_name(number).unwrap_or("reserved or the vendor's own")),
            Self::DiagnosticData(sub_function) => diagnostic_data(sub_function, bytes, direction),
            Self::Status => match number {
                0 => "0x0000: ready".into(),
                0xFFFF => "0xFFFF: busy with an earlier command".into(),
                _ => format!("0x{number:04X}"),
            },
            Self::Events => format!("0x{byte:02X}: {}", event(byte)),
            Self::RunIndicator => {
                format!("0x{byte:02X}: {}, if the id ends here", if byte == 0 { "stopped" } else { "running" })
            }
            Self::MeiType => named(match byte {
                13 => "CANopen General Reference",
                14 => "Read Device Identification",
                _ => "reserved",
            }),
            Self::IdCode => named(if byte == 4 { "one object" } else { category(byte) }),
            Self::Conformity => {
                let access = if byte & 0x80 == 0 { "as a stream only" } else { "as a stream or one by one" };
                format!("0x{byte:02X}: {}, {access}", category(byte & 0x7F))
            }
            Self::MoreFollows => format!("0x{byte:02X}: {}", if byte == 0 { "no" } else { "yes" }),
            Self::ObjectId => named(object_name(byte)),
            Self::ObjectValue(_) | Self::ServerId | Self::ServerData => text_or_hex(bytes),
            Self::Data | Self::Undecoded | Self::Registers | Self::RecordData | Self::FifoValues => {
                Hex::spaced(bytes).to_string()
            }
            _ => number.to_string(),
        }
    }
}

fn word(number: u16) -> String {
    match number.cast_signed() {
        signed @ ..0 => format!("{number} (0x{number:04X}, signed {signed})"),
        _ => format!("{number} (0x{number:04X})"),
    }
}

/// Printable text as it is, and anything else as hex.
pub fn text_or_hex(bytes: &[u8]) -> String {
    match std::str::from_utf8(bytes).map(|text| text.trim_end_matches('\0')) {
        Ok(text) if bytes.len() > 1 && !text.is_empty() && !text.contains(char::is_control) => text.to_owned(),
        Ok(text) if text.len() == 1 && !text.contains(char::is_control) => format!("{text} (0x{})", Hex::packed(bytes)),
        _ => Hex::spaced(bytes).to_string(),
    }
}

fn category(code: u8) -> &'static str {
    match code {
        1 => "basic objects",
        2 => "regular objects",
        3 => "extended objects",
        _ => "not a valid category",
    }
}

/// Section 6.8.1.
fn diagnostic_data(sub_function: u16, bytes: &[u8], direction: Direction) -> String {
    let number = big_endian(bytes);
    match (sub_function, direction, bytes) {
        (1, _, [0xFF, 0]) => "0xFF00: clear the event log too".into(),
        (1, _, [0, 0]) => "0x0000: keep the event log".into(),
        (2, Direction::Response, _) => format!("0x{number:04X} ({number:016b})"),
        (3, _, [delimiter, _]) => format!("new delimiter 0x{delimiter:02X} ('{}')", delimiter.escape_ascii()),
        (11..=18, Direction::Response, _) => format!("count {number}"),
        _ => Hex::spaced(bytes).to_string(),
    }
}

/// An event byte of function 12 (section 6.10).
fn event(byte: u8) -> String {
    const RECEIVED: [(u8, &str); 4] =
        [(1, "communication error"), (4, "character overrun"), (5, "in listen-only mode"), (6, "broadcast")];
    const SENT: [(u8, &str); 6] = [
        (0, "read exception (1 to 3)"),
        (1, "abort exception (4)"),
        (2, "busy exception (5 or 6)"),
        (3, "negative acknowledge (7)"),
        (4, "write timeout"),
        (5, "in listen-only mode"),
    ];
    let (what, flags): (_, &[_]) = match byte {
        0x80.. => ("received", &RECEIVED),
        0x40.. => ("sent", &SENT),
        0x04 => ("entered listen-only mode", &[]),
        0x00 => ("communication restarted", &[]),
        _ => ("not a defined event", &[]),
    };
    let set = flags.iter().filter(|(bit, _)| byte >> bit & 1 == 1).map(|(_, name)| *name);
    std::iter::once(what).chain(set).collect::<Vec<_>>().join(", ")
}
