//! Reading a saved capture in blocks. The file may come from anyone.

use std::net::{IpAddr, SocketAddr};

use crc::Digest;

use super::*;
use crate::capture::Anchor;
use crate::chunk::{Bus, Channel, ChannelId, ChunkSink, Origin, Place};
use crate::event::Event;
use crate::framing::Piece;
use crate::input::InputError;
use crate::map::MAX_FILE_LEN;
use crate::protocol::{Adu, UnitId};
use crate::time::Timestamp;

/// A map's text is the longest thing in a record.
const LONGEST_RECORD: usize = MAX_FILE_LEN + (1 << 16);
/// Each one is parsed when the capture is opened. The page lists at most 300 devices, and there are 256 units.
const MOST_MAPS: usize = 1024;

/// Takes rows that are already framed, and events that are already in their places among them.
pub trait PieceSink: ChunkSink {
    fn push_piece(&mut self, piece: Piece<'_>);

    fn push_stored_event(&mut self, event: Event);
}

pub struct Decoder {
    /// The start of a record whose end has not come.
    pending: Vec<u8>,
    /// The number of bytes before `pending`.
    offset: u64,
    digest: Digest<'static, u32>,
    version: u8,
    has_ended: bool,
    rows: usize,
    channels: u32,
    time: i64,
    annotations: Annotations,
}

impl Default for Decoder {
    fn default() -> Self {
        let (pending, digest, annotations) = (Vec::new(), CRC_32.digest(), Annotations::default());
        Self {
            pending,
            offset: 0,
            digest,
            version: VERSION,
            has_ended: false,
            rows: 0,
            channels: 1,
            time: 0,
            annotations,
        }
    }
}

impl Decoder {
    /// Adds the block's rows to `sink`, which has none of its own.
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
        while let Some(len) = self.step(bytes.get(used..).unwrap_or_default(), sink.as_deref_mut())? {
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

    /// Reads the header or one record and gives its length, unless more bytes are needed.
    fn step(&mut self, bytes: &[u8], sink: Option<&mut (dyn PieceSink + '_)>) -> Result<Option<usize>, SavedError> {
        const LONGEST_NUMBER: usize = 10;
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
        let mut rest = Fields(bytes);
        let Some(tag) = rest.byte() else { return Ok(None) };
        let len = match rest.number() {
            Some(len @ ..=LONGEST_RECORD) if !self.has_ended => len,
            None if bytes.len() <= LONGEST_NUMBER && !self.has_ended => return Ok(None),
            _ => return Err(damaged),
        };
        let Some(body) = rest.take(len) else { return Ok(None) };
        if tag == END {
            self.has_ended = true;
            (body == self.digest.clone().finalize().to_le_bytes()).then_some(()).ok_or(SavedError::Altered)?;
        } else {
            self.record(tag, Fields(body), sink).ok_or(damaged)?;
        }
        Ok(Some(bytes.len() - rest.0.len()))
    }

    fn record(&mut self, tag: u8, mut body: Fields<'_>, sink: Option<&mut (dyn PieceSink + '_)>) -> Option<()> {
        match tag {
            CLOCK => {
                let clock = from_code(&CLOCKS, body.byte()?)?;
                sink.into_iter().for_each(|sink| sink.set_clock(clock));
            }
            CHANNEL => {
                let channel = body.channel(self.version, self.channels)?;
                self.channels = self.channels.checked_add(1)?;
                sink.map(|sink| sink.open(channel));
            }
            MAP if self.annotations.maps.len() < MOST_MAPS => self.annotations.maps.push(body.map(self.version)?),
            ROW => self.row(body, sink)?,
            EVENT if self.version >= 2 => self.event(body, sink)?,
            _ => return None,
        }
        Some(())
    }

    /// Reads the fields that rows and events share.
    fn origin(&mut self, body: &mut Fields<'_>, flags: u8, side: Side) -> Option<Origin> {
        let channel = ChannelId(body.number().filter(|channel| *channel < self.channels)?);
        let first: u32 = body.number()?;
        let place = Place { first, last: first.wrapping_add(body.number()?) };
        let mut time = None;
        if flags & HAS_TIME != 0 {
            self.time = self.time.wrapping_add(body.signed()?);
            time = Some(Timestamp(self.time));
        }
        Some(Origin { time, channel, side, place, repaired: flags & REPAIRED != 0 })
    }

    fn event(&mut self, mut body: Fields<'_>, sink: Option<&mut (dyn PieceSink + '_)>) -> Option<()> {
        let (kind, flags) = (from_code(&EVENT_KINDS, body.byte()?)?, body.byte()?);
        let origin = self.origin(&mut body, flags, listed(&SIDES, flags)?)?;
        let text = body.line()?;
        if let Some(sink) = sink {
            sink.push_stored_event(Event { kind, origin, text });
        }
        Some(())
    }

    fn row(&mut self, mut body: Fields<'_>, sink: Option<&mut (dyn PieceSink + '_)>) -> Option<()> {
        let (shape, flags) = (body.byte()?, body.byte()?);
        let origin = self.origin(&mut body, flags, listed(&SIDES, shape >> 6)?)?;
        let (text, bytes) = (body.line()?, Some(body.0).filter(|bytes| (1..=u16::MAX.into()).contains(&bytes.len()))?);
        let adu = Adu { framing: listed(&FRAMINGS, shape >> 2)?, bytes, checksum: listed(&CHECKSUMS, shape >> 4)? };
        // The file's word that a checksum holds is not enough to show values.
        if adu.checksum == Checksum::Ok && Adu::verified(adu.framing, bytes).checksum != Checksum::Ok {
            return None;
        }
        self.annotations.overrides.extend(listed(&OVERRIDES, flags)?.map(|direction| (self.rows, direction)));
        if !text.is_empty() {
            self.annotations.notes.push(Note { anchor: Anchor::Row(self.rows), bytes: bytes.to_vec(), text });
        }
        self.rows += 1;
        if let Some(sink) = sink {
            if flags & AFTER_LOSS != 0 {
                sink.interrupt(origin.channel, Side::Unknown);
            }
            sink.push_piece(Piece { kind: listed(&KINDS, shape)?, adu, origin });
        }
        Some(())
    }
}

/// The value at the position in the lowest two bits.
fn listed<T: Copy>(list: &[T], bits: u8) -> Option<T> {
    from_code(list, bits & 3)
}

struct Fields<'a>(&'a [u8]);

impl<'a> Fields<'a> {
    fn take(&mut self, len: usize) -> Option<&'a [u8]> {
        self.0.split_off(..len)
    }

    fn byte(&mut self) -> Option<u8> {
        self.0.split_off_first().copied()
    }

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

    fn signed(&mut self) -> Option<i64> {
        self.number::<u64>().map(|number| (number >> 1).cast_signed() ^ -(number & 1).cast_signed())
    }

    fn counted(&mut self) -> Option<&'a [u8]> {
        self.number().and_then(|len| self.take(len))
    }

    fn text(&mut self) -> Option<&'a str> {
        str::from_utf8(self.counted()?).ok()
    }

    /// Text that is safe to print on a terminal.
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
        let (name, toml) = (self.line()?, Some(self.text()?).filter(|toml| !toml.is_empty()).map(Rc::from));
        let mut settings = Vec::new();
        while !self.0.is_empty() {
            settings.push((self.line()?, self.signed()?.try_into().ok()?));
        }
        Some(MapUse { scope, name, toml, settings })
    }

    fn channel(&mut self, version: u8, id: u32) -> Option<Channel> {
        Some(match from_code(&TRANSPORTS, self.byte()?)? {
            Some(transport) => Channel::Network { transport, near: self.address()?, far: self.address()? },
            // In version 1, only a packet capture's serial interfaces had such a record, and their names were not kept.
            None if version == 1 => Channel::Line(Bus { name: format!("line-{id}"), medium: Medium::Serial }),
            None => {
                let medium = from_code(&MEDIA, self.byte()?)?;
                Channel::Line(Bus { name: self.line().filter(|name| !name.is_empty())?, medium })
            }
        })
    }

    fn address(&mut self) -> Option<SocketAddr> {
        let octets = self.counted()?;
        let v4 = <[u8; 4]>::try_from(octets).map(IpAddr::from);
        let ip = v4.or_else(|_| <[u8; 16]>::try_from(octets).map(IpAddr::from)).ok()?;
        Some(SocketAddr::new(ip, self.number()?))
    }
}
