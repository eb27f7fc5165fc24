//! Reads a saved capture in blocks. The file may come from anyone, so every length and index in it is checked.

use std::net::{IpAddr, SocketAddr};
use std::rc::Rc;

use crc::Digest;

use super::format::{
    AFTER_LOSS, CHANNEL, CHECKSUMS, CLOCK, CLOCKS, CRC_32, END, EVENT, EVENT_KINDS, FRAMINGS, HAS_TIME, IP_PROTOCOLS,
    KINDS, MAGIC, MAP, MEDIA, OVERRIDES, REPAIRED, ROW, SIDES, VERSION, from_code,
};
use super::{Annotations, MapUse, SavedError};
use crate::capture::{FrameNote, NoteAnchor};
use crate::chunk::{Bus, Channel, ChannelId, ChunkSink, Event, InputPlace, Medium, Origin, Side};
use crate::framing::Piece;
use crate::input::InputError;
use crate::map::{MAX_FILE_LEN, MapScope};
use crate::protocol::{Adu, Checksum, UnitId};
use crate::time::Timestamp;

/// The longest record is a map's. It has the map's text, and a little more for its name and settings.
const MAX_RECORD_LEN: usize = MAX_FILE_LEN + (1 << 16);
/// Every map is parsed when the capture is opened, so their number is limited. The page lists at most 300 devices, and
/// there are 256 units.
const MAX_MAPS: usize = 1024;

/// Takes rows that are already framed, and events that are already in their positions among the rows.
pub trait PieceSink: ChunkSink {
    fn push_piece(&mut self, piece: Piece<'_>);

    fn push_stored_event(&mut self, event: Event);
}

/// Reads one saved capture. Pass it the file's blocks, of any size, and then call [`finish`](Self::finish).
///
/// Rows reach the sink before the file's checksum has been seen, so they can be trusted only if `finish` succeeds.
pub struct SavedCaptureReader {
    /// The start of a record that is not complete yet.
    pending: Vec<u8>,
    /// The number of bytes before `pending`.
    offset: u64,
    digest: Digest<'static, u32>,
    version: u8,
    has_ended: bool,
    rows: usize,
    channels: u32,
    /// The time of the previous row or event. Each time is stored as the difference from it.
    time: i64,
    annotations: Annotations,
}

impl Default for SavedCaptureReader {
    fn default() -> Self {
        Self {
            pending: Vec::new(),
            offset: 0,
            digest: CRC_32.digest(),
            version: VERSION,
            has_ended: false,
            rows: 0,
            channels: 1,
            time: 0,
            annotations: Annotations::default(),
        }
    }
}

impl SavedCaptureReader {
    /// Adds the block's rows to `sink`, which must have had no rows or channels before the first block.
    pub fn feed(&mut self, block: &[u8], sink: &mut dyn PieceSink) -> Result<(), SavedError> {
        self.read(block, Some(sink))
    }

    /// Reads the block and keeps only its annotations.
    pub fn check(&mut self, block: &[u8]) -> Result<(), SavedError> {
        self.read(block, None)
    }

    fn read(&mut self, block: &[u8], mut sink: Option<&mut (dyn PieceSink + '_)>) -> Result<(), SavedError> {
        let mut bytes = std::mem::take(&mut self.pending);
        bytes.extend_from_slice(block);
        let mut used = 0;
        while let Some(len) = self.read_next(bytes.get(used..).unwrap_or_default(), sink.as_deref_mut())? {
            self.digest.update(bytes.get(used..used + len).unwrap_or_default());
            self.offset += len as u64;
            used += len;
        }
        bytes.drain(..used);
        self.pending = bytes;
        Ok(())
    }

    pub fn finish(self) -> Result<Annotations, SavedError> {
        if self.has_ended {
            Ok(self.annotations)
        } else {
            Err(SavedError::CutOff(self.offset + self.pending.len() as u64))
        }
    }

    /// Reads the header or one record, and returns its length. Returns `None` if more bytes are needed.
    fn read_next(
        &mut self,
        bytes: &[u8],
        sink: Option<&mut (dyn PieceSink + '_)>,
    ) -> Result<Option<usize>, SavedError> {
        // A `u64` takes at most this many bytes in LEB128.
        const MAX_NUMBER_LEN: usize = 10;
        let damaged = SavedError::Damaged(self.offset);
        InputError::check_len(self.offset)?;
        if self.offset == 0 {
            return match bytes.get(..=MAGIC.len()).map(|header| header.strip_prefix(MAGIC)) {
                None => Ok(None),
                Some(Some(&[version @ 1..=VERSION])) => {
                    self.version = version;
                    Ok(Some(MAGIC.len() + 1))
                }
                Some(Some([version])) if *version > VERSION => Err(SavedError::Newer(*version)),
                Some(_) => Err(damaged),
            };
        }
        let mut rest = RecordReader(bytes);
        let Some(tag) = rest.byte() else { return Ok(None) };
        let len = match rest.number() {
            Some(len @ ..=MAX_RECORD_LEN) if !self.has_ended => len,
            None if bytes.len() <= MAX_NUMBER_LEN && !self.has_ended => return Ok(None),
            _ => return Err(damaged),
        };
        let Some(body) = rest.take(len) else { return Ok(None) };
        if tag == END {
            self.has_ended = true;
            if body != self.digest.clone().finalize().to_le_bytes() {
                return Err(SavedError::Altered);
            }
        } else {
            self.record(tag, RecordReader(body), sink).ok_or(damaged)?;
        }
        Ok(Some(bytes.len() - rest.0.len()))
    }

    fn record(&mut self, tag: u8, mut body: RecordReader<'_>, sink: Option<&mut (dyn PieceSink + '_)>) -> Option<()> {
        match tag {
            CLOCK => {
                let clock = from_code(&CLOCKS, body.byte()?)?;
                if let Some(sink) = sink {
                    sink.set_clock(clock);
                }
            }
            CHANNEL => {
                let channel = body.channel(self.version, self.channels)?;
                self.channels = self.channels.checked_add(1)?;
                if let Some(sink) = sink {
                    sink.open(channel);
                }
            }
            MAP if self.annotations.maps.len() < MAX_MAPS => self.annotations.maps.push(body.map(self.version)?),
            ROW => self.row(body, sink)?,
            EVENT if self.version >= 2 => self.event(body, sink)?,
            _ => return None,
        }
        Some(())
    }

    /// Reads the fields that rows and events share.
    fn origin(&mut self, body: &mut RecordReader<'_>, flags: u8, side: Side) -> Option<Origin> {
        let channel = ChannelId(body.number().filter(|channel| *channel < self.channels)?);
        let first: u32 = body.number()?;
        let place = InputPlace { first, last: first.wrapping_add(body.number()?) };
        let mut time = None;
        if flags & HAS_TIME != 0 {
            self.time = self.time.wrapping_add(body.signed()?);
            time = Some(Timestamp(self.time));
        }
        Some(Origin { time, channel, side, place, repaired: flags & REPAIRED != 0 })
    }

    fn event(&mut self, mut body: RecordReader<'_>, sink: Option<&mut (dyn PieceSink + '_)>) -> Option<()> {
        let kind = from_code(&EVENT_KINDS, body.byte()?)?;
        let flags = body.byte()?;
        let origin = self.origin(&mut body, flags, from_two_bits(&SIDES, flags)?)?;
        let text = body.line()?;
        if let Some(sink) = sink {
            sink.push_stored_event(Event { kind, origin, text });
        }
        Some(())
    }

    fn row(&mut self, mut body: RecordReader<'_>, sink: Option<&mut (dyn PieceSink + '_)>) -> Option<()> {
        let codes = body.byte()?;
        let flags = body.byte()?;
        let origin = self.origin(&mut body, flags, from_two_bits(&SIDES, codes >> 6)?)?;
        let text = body.line()?;
        let bytes = Some(body.0).filter(|bytes| (1..=u16::MAX.into()).contains(&bytes.len()))?;
        let adu = Adu {
            framing: from_two_bits(&FRAMINGS, codes >> 2)?,
            bytes,
            checksum: from_two_bits(&CHECKSUMS, codes >> 4)?,
        };
        // Values are shown only for a correct checksum, so the file's claim that it is correct is verified.
        if adu.checksum == Checksum::Ok && Adu::verified(adu.framing, bytes).checksum != Checksum::Ok {
            return None;
        }
        if let Some(direction) = from_two_bits(&OVERRIDES, flags)? {
            self.annotations.overrides.push((self.rows, direction));
        }
        if !text.is_empty() {
            self.annotations.notes.push(FrameNote { anchor: NoteAnchor::Row(self.rows), bytes: bytes.to_vec(), text });
        }
        self.rows += 1;
        if let Some(sink) = sink {
            if flags & AFTER_LOSS != 0 {
                sink.interrupt(origin.channel, Side::Unknown);
            }
            sink.push_piece(Piece { kind: from_two_bits(&KINDS, codes)?, adu, origin });
        }
        Some(())
    }
}

/// Returns the value whose code is in the lowest two bits.
fn from_two_bits<T: Copy>(list: &[T], bits: u8) -> Option<T> {
    from_code(list, bits & 0b11)
}

/// The bytes of a record that have not been read yet.
struct RecordReader<'a>(&'a [u8]);

impl<'a> RecordReader<'a> {
    fn take(&mut self, len: usize) -> Option<&'a [u8]> {
        self.0.split_off(..len)
    }

    fn byte(&mut self) -> Option<u8> {
        self.0.split_off_first().copied()
    }

    /// Reads an unsigned LEB128 number.
    fn number<T: TryFrom<u64>>(&mut self) -> Option<T> {
        let mut number = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            number |= u64::from(byte & 0x7F) << shift;
            if byte < 0x80 {
                return T::try_from(number).ok();
            }
        }
        None
    }

    /// Reads a number in zigzag encoding.
    fn signed(&mut self) -> Option<i64> {
        self.number::<u64>().map(|number| (number >> 1).cast_signed() ^ -(number & 1).cast_signed())
    }

    /// Reads bytes that follow their length.
    fn prefixed_bytes(&mut self) -> Option<&'a [u8]> {
        self.number().and_then(|len| self.take(len))
    }

    fn text(&mut self) -> Option<&'a str> {
        str::from_utf8(self.prefixed_bytes()?).ok()
    }

    /// Reads a text, and replaces its control characters, so that it is safe to print on a terminal.
    fn line(&mut self) -> Option<String> {
        Some(self.text()?.chars().map(|character| if character.is_control() { ' ' } else { character }).collect())
    }

    fn map(&mut self, version: u8) -> Option<MapUse> {
        let unit = self.number::<u16>()?.checked_sub(1).map(u8::try_from).transpose().ok()?.map(UnitId);
        let bus = if version >= 2 { self.line()? } else { String::new() };
        let scope = match unit {
            None => MapScope::All,
            Some(unit) if bus.is_empty() => MapScope::Unit(unit),
            Some(unit) => MapScope::Device { bus: bus.into(), unit },
        };
        let name = self.line()?;
        let toml = Some(self.text()?).filter(|toml| !toml.is_empty()).map(Rc::from);
        let mut settings = Vec::new();
        while !self.0.is_empty() {
            settings.push((self.line()?, self.signed()?.try_into().ok()?));
        }
        Some(MapUse { scope, name, toml, settings })
    }

    fn channel(&mut self, version: u8, id: u32) -> Option<Channel> {
        Some(match from_code(&IP_PROTOCOLS, self.byte()?)? {
            Some(protocol) => Channel::Network { protocol, near: self.address()?, far: self.address()? },
            // In version 1, only a packet capture's serial interfaces had such a record, and their names were not kept.
            None if version == 1 => Channel::Line(Bus { name: format!("line-{id}"), medium: Medium::Serial }),
            None => {
                let medium = from_code(&MEDIA, self.byte()?)?;
                Channel::Line(Bus { name: self.line().filter(|name| !name.is_empty())?, medium })
            }
        })
    }

    fn address(&mut self) -> Option<SocketAddr> {
        let octets = self.prefixed_bytes()?;
        let v4 = <[u8; 4]>::try_from(octets).map(IpAddr::from);
        let ip = v4.or_else(|_| <[u8; 16]>::try_from(octets).map(IpAddr::from)).ok()?;
        Some(SocketAddr::new(ip, self.number()?))
    }
}
