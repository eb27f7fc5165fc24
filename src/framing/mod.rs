//! Chunks to frames, echoes, fragments and noise, incrementally.

mod piece;

pub use piece::{Kind, Piece};

use crate::hex;
use crate::input::{ChannelId, Chunk, Side};
use crate::protocol::{Adu, Framing};

/// Cuts the bytes of any number of channels into pieces.
pub struct Framer {
    forced: Option<Framing>,
}

impl Framer {
    /// With `None`, each channel's framing is detected.
    pub fn new(forced: Option<Framing>) -> Self {
        Self { forced }
    }

    /// Gives `out` every piece that these bytes settle.
    pub fn push(&mut self, chunk: Chunk<'_>, out: &mut impl FnMut(Piece<'_>)) {
        let text = chunk.bytes.strip_prefix(b":").and_then(|digits| hex::parse(std::str::from_utf8(digits).ok()?));
        let detected = match chunk.bytes {
            _ if text.is_some() => Framing::Ascii,
            [_, _, 0, 0, 0, length, rest @ ..] if usize::from(*length) == rest.len() => Framing::Tcp,
            _ => Framing::Rtu,
        };
        let adu = Adu::verified(self.forced.unwrap_or(detected), text.as_deref().unwrap_or(chunk.bytes));
        out(Piece { kind: Kind::Frame, adu, origin: chunk.origin });
    }

    /// No frame continues past this point. [`Side::Unknown`] means both sides.
    pub fn interrupt(&mut self, _channel: ChannelId, _side: Side, _out: &mut impl FnMut(Piece<'_>)) {}

    /// Gives `out` all that is left.
    pub fn finish(&mut self, _out: &mut impl FnMut(Piece<'_>)) {}
}
