//! Whether bytes of unknown purpose are Modbus at all.

use super::{Framer, Kind, Piece, mbap, pdu_rules};
use crate::chunk::{Chunk, Side};
use crate::protocol::{Checksum, Direction, Framing, Function, direction_of};

/// One convincing frame may still be chance.
const MIN_CONVINCING_FRAMES: usize = 2;

/// Decides for one connection. It needs more evidence than the [`Framer`] does: a capture can have thousands of
/// connections, and one frame that was found by chance would have all the bytes of its connection listed as noise.
pub struct Detector {
    framer: Framer,
    evidence: DetectorEvidence,
}

#[derive(Default)]
struct DetectorEvidence {
    len: usize,
    /// The bytes on the wire of the frames that are intact and valid.
    valid_len: usize,
    /// Frames of any quality.
    frames: usize,
    /// Frames that are unlikely to be chance, or another protocol.
    convincing_frames: usize,
    has_binary_frames: bool,
    /// The side, transaction id and function of the latest Modbus/TCP frame.
    latest: Option<(Side, Option<u16>, Option<Function>)>,
    master: Option<Side>,
}

impl Default for Detector {
    fn default() -> Self {
        Self { framer: Framer::new(None), evidence: DetectorEvidence::default() }
    }
}

impl Detector {
    pub fn push(&mut self, chunk: Chunk<'_>) {
        self.evidence.len = self.evidence.len.saturating_add(chunk.bytes.len());
        self.framer.push(chunk, &mut |piece| self.evidence.add(piece));
    }

    pub fn finish(&mut self) {
        self.framer.finish(&mut |piece| self.evidence.add(piece));
    }

    /// The number of bytes seen.
    pub fn len(&self) -> usize {
        self.evidence.len
    }

    pub fn is_convinced(&self) -> bool {
        self.evidence.convincing_frames >= MIN_CONVINCING_FRAMES || self.evidence.is_mostly_valid()
    }

    /// This is enough evidence where Modbus is expected anyway.
    pub fn has_seen_frame(&self) -> bool {
        self.evidence.frames > 0
    }

    pub fn is_mostly_binary_frames(&self) -> bool {
        self.evidence.has_binary_frames && self.evidence.is_mostly_valid()
    }

    /// The side that sends the requests, if a frame has shown it.
    pub fn master(&self) -> Option<Side> {
        self.evidence.master
    }
}

impl DetectorEvidence {
    fn is_mostly_valid(&self) -> bool {
        self.valid_len > self.len / 2
    }

    fn add(&mut self, Piece { kind, adu, origin }: Piece<'_>) {
        let is_tcp = adu.framing == Framing::Tcp;
        self.frames += usize::from(kind == Kind::Frame || (kind == Kind::Fragment && is_tcp));
        let has_true_header = adu.protocol_id() == Some(0)
            && adu.announced_length().map(|len| mbap::UNIT_OFFSET + usize::from(len)) == Some(adu.bytes.len());
        if kind != Kind::Frame || (adu.checksum != Checksum::Ok && !has_true_header) {
            return;
        }
        let pdu = adu.pdu();
        let is_valid = pdu_rules::is_valid(pdu);
        let wire_len = if adu.framing == Framing::Ascii { 2 * adu.bytes.len() } else { adu.bytes.len() };
        // A line of bare bytes with an LRC is shown as ASCII, but does not travel like that.
        if is_valid && wire_len <= self.len {
            self.valid_len += wire_len;
            let side_of_master =
                |direction| if direction == Direction::Request { origin.side } else { origin.side.opposite() };
            self.master = self.master.or(direction_of(pdu).map(side_of_master));
        }
        let (id, function) = (adu.transaction_id(), pdu_rules::function_of(pdu));
        let answers = self.latest.replace((origin.side, id, function)) == Some((origin.side.opposite(), id, function));
        let is_convincing =
            !is_tcp || answers || (is_valid && pdu_rules::is_common(pdu)) || pdu_rules::is_user_defined(pdu);
        self.convincing_frames += usize::from(is_convincing);
        self.has_binary_frames |= adu.framing != Framing::Ascii;
    }
}
