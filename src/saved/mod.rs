//! Saved captures: the rows and events, with their maps, overrides and notes. docs/stored-formats.md gives the layout.

mod read;
#[cfg(test)]
pub mod tests;
mod write;

use std::rc::Rc;

use crc::{CRC_32_ISO_HDLC, Crc};
use serde::{Deserialize, Serialize};

pub use self::read::{Decoder, PieceSink};
pub use self::write::Encoder;
use crate::capture::Note;
use crate::chunk::{Medium, Side, Transport};
use crate::event::{EventKind, PortError};
use crate::framing::Kind;
use crate::input::InputError;
use crate::map::{self, MapScope, RegisterMap, library};
use crate::protocol::{Checksum, Direction, Framing};
use crate::time::Clock;

/// The first byte and the line end show whether something has treated the file as text.
const MAGIC: &[u8] = b"\x89MODLOUPE\r\n";
/// Version 1 had no events, no names of buses and no maps of single devices.
const VERSION: u8 = 2;
static CRC_32: Crc<u32> = Crc::<u32>::new(&CRC_32_ISO_HDLC);

const CLOCK: u8 = b'T';
const CHANNEL: u8 = b'C';
const MAP: u8 = b'M';
const ROW: u8 = b'R';
const EVENT: u8 = b'V';
const END: u8 = b'E';

// A value is stored as its position in one of these lists, here and in the browser. They only ever grow at the end.
const CLOCKS: [Clock; 4] = [Clock::Utc, Clock::Wall, Clock::TimeOfDay, Clock::Elapsed];
const TRANSPORTS: [Option<Transport>; 3] = [None, Some(Transport::Tcp), Some(Transport::Udp)];
const MEDIA: [Medium; 3] = [Medium::Unknown, Medium::Serial, Medium::Network];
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
const KINDS: [Kind; 4] = [Kind::Frame, Kind::Echo, Kind::Fragment, Kind::Noise];
pub const FRAMINGS: [Framing; 3] = [Framing::Rtu, Framing::Ascii, Framing::Tcp];
const CHECKSUMS: [Checksum; 3] = [Checksum::Ok, Checksum::Bad, Checksum::None];
pub const SIDES: [Side; 3] = [Side::Unknown, Side::Sent, Side::Received];
const OVERRIDES: [Option<Direction>; 3] = [None, Some(Direction::Request), Some(Direction::Response)];
pub const DIRECTIONS: [Direction; 2] = [Direction::Request, Direction::Response];

// The second byte of a row, above the two bits of its override, or of an event, above the two of its side.
const HAS_TIME: u8 = 1 << 2;
const REPAIRED: u8 = 1 << 3;
const AFTER_LOSS: u8 = 1 << 4;

/// What the user added to the traffic.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Annotations {
    pub maps: Vec<MapUse>,
    pub overrides: Vec<(usize, Direction)>,
    pub notes: Vec<Note>,
}

/// A map, and the devices that it is used for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct MapUse {
    pub scope: MapScope,
    /// The id of a bundled map, or the title of one that comes with its text.
    pub name: String,
    pub toml: Option<Rc<str>>,
    pub settings: Vec<(String, i32)>,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum SavedError {
    #[error("A newer version of Modloupe saved this capture (format {0}). Update Modloupe to open it.")]
    Newer(u8),
    #[error("This saved capture is damaged at byte {0}. Get another copy of it.")]
    Damaged(u64),
    #[error("This saved capture is damaged: its checksum does not match. Get another copy of it.")]
    Altered,
    #[error("This saved capture is cut off after {0} bytes. Get another copy of it.")]
    CutOff(u64),
    #[error("This capture's map \"{name}\" cannot be used: {reason}.")]
    Map { name: String, reason: String },
    #[error(transparent)]
    TooLarge(#[from] InputError),
}

/// Whether a file that starts like this is a saved capture, even a cut-off or mangled one.
pub fn is_saved(head: &[u8]) -> bool {
    head.starts_with(MAGIC.trim_ascii_end())
}

/// The number that a value is stored as.
pub fn code_of<T: PartialEq>(list: &[T], value: T) -> u8 {
    let position = list.iter().position(|known| *known == value);
    debug_assert!(position.is_some(), "a new variant needs a place at the end of its list");
    position.unwrap_or(0) as u8
}

pub fn from_code<T: Copy>(list: &[T], code: u8) -> Option<T> {
    list.get(usize::from(code)).copied()
}

impl MapUse {
    pub fn load(&self) -> Result<RegisterMap, SavedError> {
        let map = match &self.toml {
            Some(toml) => map::parse(toml).map_err(|error| error.to_string()),
            None => library::get(&self.name).ok_or_else(|| "this version of Modloupe lacks it".into()),
        };
        let map = map.map_err(|reason| SavedError::Map { name: self.name.clone(), reason })?;
        Ok(self.settings.iter().fold(map, |map, (id, value)| map.with_setting(id, *value).unwrap_or(map)))
    }
}
