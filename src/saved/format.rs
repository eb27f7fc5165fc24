//! The constants of the format of saved captures, which the reader and the writer share.

use crc::{CRC_32_ISO_HDLC, Crc};

use crate::chunk::{EventKind, IpProtocol, Medium, PortError, Side};
use crate::framing::Kind;
use crate::protocol::{Checksum, Direction, Framing};
use crate::time::Clock;

/// The first byte and the line end are changed by a program that treats the file as text, so such damage is noticed.
pub const MAGIC: &[u8] = b"\x89MODLOUPE\r\n";
/// Version 1 had no events, no names of buses and no maps of single devices.
pub const VERSION: u8 = 2;
pub static CRC_32: Crc<u32> = Crc::<u32>::new(&CRC_32_ISO_HDLC);

// The tags of the records.
pub const CLOCK: u8 = b'T';
pub const CHANNEL: u8 = b'C';
pub const MAP: u8 = b'M';
pub const ROW: u8 = b'R';
pub const EVENT: u8 = b'V';
pub const END: u8 = b'E';

// A value is stored as its position in one of these lists, here and in the browser's storage. New values may only be
// added at the end.
pub const CLOCKS: [Clock; 4] = [Clock::Utc, Clock::Wall, Clock::TimeOfDay, Clock::Elapsed];
pub const IP_PROTOCOLS: [Option<IpProtocol>; 3] = [None, Some(IpProtocol::Tcp), Some(IpProtocol::Udp)];
pub const MEDIA: [Medium; 3] = [Medium::Unknown, Medium::Serial, Medium::Network];
pub const EVENT_KINDS: [EventKind; 13] = [
    EventKind::ConnectionOpened,
    EventKind::ConnectionRefused,
    EventKind::ConnectionUnanswered,
    EventKind::ConnectionReset,
    EventKind::ConnectionClosed,
    EventKind::RequestAcknowledged,
    EventKind::PortError(PortError::Parity),
    EventKind::PortError(PortError::Framing),
    EventKind::PortError(PortError::Break),
    EventKind::PortError(PortError::Overrun),
    EventKind::PortError(PortError::Lost),
    EventKind::Timeout,
    EventKind::ChecksumError,
];
pub const KINDS: [Kind; 4] = [Kind::Frame, Kind::Echo, Kind::Fragment, Kind::Noise];
pub const FRAMINGS: [Framing; 3] = [Framing::Rtu, Framing::Ascii, Framing::Tcp];
pub const CHECKSUMS: [Checksum; 3] = [Checksum::Ok, Checksum::Bad, Checksum::None];
pub const SIDES: [Side; 3] = [Side::Unknown, Side::Sent, Side::Received];
pub const OVERRIDES: [Option<Direction>; 3] = [None, Some(Direction::Request), Some(Direction::Response)];
pub const DIRECTIONS: [Direction; 2] = [Direction::Request, Direction::Response];

// Flags in the second byte of a row or an event. The lowest two bits hold a row's override, or an event's side.
pub const HAS_TIME: u8 = 1 << 2;
pub const REPAIRED: u8 = 1 << 3;
pub const AFTER_LOSS: u8 = 1 << 4;

/// Whether a file that starts with these bytes is a saved capture, even one that is cut off or damaged.
pub fn is_saved(head: &[u8]) -> bool {
    head.starts_with(MAGIC.trim_ascii_end())
}

/// Returns the number that a value is stored as.
pub fn code_of<T: PartialEq>(list: &[T], value: T) -> u8 {
    let position = list.iter().position(|known| *known == value);
    debug_assert!(position.is_some(), "a new variant needs a place at the end of its list");
    position.unwrap_or(0) as u8
}

pub fn from_code<T: Copy>(list: &[T], code: u8) -> Option<T> {
    list.get(usize::from(code)).copied()
}
