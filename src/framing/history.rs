//! What a channel's earlier frames say about its next one: the framing, the units, and the response that is due.

use crate::chunk::Side;
use crate::protocol::{Adu, Checksum, Direction, Framing, Function, Request};

#[derive(Clone, Copy, Default)]
pub struct ChannelHistory {
    /// The framing that the user has chosen.
    pub forced: Option<Framing>,
    /// The framing of the latest intact frame.
    pub framing: Option<Framing>,
    /// A bit for each unit that an intact frame has named.
    units: [u64; 4],
    /// The latest intact frame's function.
    pub function: Option<Function>,
    /// The bytes of noise since the latest frame, not counting stray ones.
    pub noise: usize,
    /// Stray bytes have been seen.
    pub has_strays: bool,
    last_request: Option<RtuRequest>,
}

/// The latest RTU request.
#[derive(Clone, Copy)]
struct RtuRequest {
    side: Side,
    /// Unit and function.
    head: [u8; 2],
    crc: [u8; 2],
    /// For a read, the byte count of its reply.
    byte_count: Option<usize>,
    answered: bool,
}

impl ChannelHistory {
    pub fn new(forced: Option<Framing>) -> Self {
        Self { forced, framing: forced, ..Self::default() }
    }

    pub fn allows(&self, framing: Framing) -> bool {
        self.forced.is_none_or(|forced| forced == framing)
    }

    pub fn knows(&self, unit: u8) -> bool {
        self.units.get(usize::from(unit / 64)).is_some_and(|bits| bits >> (unit % 64) & 1 == 1)
    }

    pub fn knows_any_unit(&self) -> bool {
        self.units != [0; 4]
    }

    pub fn has_seen_request(&self) -> bool {
        self.last_request.is_some()
    }

    /// Takes note of the stream's next frame.
    pub fn take_frame(&mut self, adu: Adu<'_>, side: Side) {
        self.learn(adu);
        self.track_request(adu, side);
        self.noise = 0;
    }

    /// Takes note of a frame's framing, unit and function, unless it is damaged.
    pub fn learn(&mut self, adu: Adu<'_>) {
        if adu.checksum != Checksum::Ok && adu.protocol_id() != Some(0) {
            return;
        }
        self.framing = Some(adu.framing);
        self.function = adu.pdu().first().copied().map(Function::from_wire);
        if let Some(unit) = adu.unit()
            && let Some(bits) = self.units.get_mut(usize::from(unit.0 / 64))
        {
            *bits |= 1 << (unit.0 % 64);
        }
    }

    /// Keeps track of which RTU reply is due.
    fn track_request(&mut self, adu: Adu<'_>, side: Side) {
        let (Framing::Rtu, Checksum::Ok, Some(head), Some(crc)) =
            (adu.framing, adu.checksum, adu.bytes.first_chunk(), adu.bytes.last_chunk())
        else {
            return;
        };
        let is_exception = head[1] & Function::EXCEPTION_BIT != 0;
        match Request::decode(adu.pdu()) {
            // After an echo or a retry, the response is still due.
            Ok(_) if self.repeats_request(adu.bytes) => {}
            Ok(request) if !is_exception => {
                let byte_count = request.reads().map(|access| access.byte_count());
                self.last_request = Some(RtuRequest { side, head: *head, crc: *crc, byte_count, answered: false });
            }
            _ => {
                if let Some(last_request) = &mut self.last_request {
                    last_request.answered = true;
                }
            }
        }
    }

    /// The direction in which an RTU frame that starts with these bytes fits the traffic so far.
    pub fn expected_direction(&self, bytes: &[u8], side: Side) -> Direction {
        let answers = |last_request: RtuRequest| {
            (side == Side::Unknown || side != last_request.side)
                && bytes.starts_with(&last_request.head)
                && last_request
                    .byte_count
                    .is_none_or(|count| bytes.get(2).map(|byte| usize::from(*byte)) == Some(count))
        };
        if self.unanswered().is_some_and(answers) { Direction::Response } else { Direction::Request }
    }

    /// Whether an RTU frame is a copy of the request that is waiting for its reply.
    pub fn repeats_request(&self, frame: &[u8]) -> bool {
        self.unanswered()
            .is_some_and(|last_request| frame.starts_with(&last_request.head) && frame.ends_with(&last_request.crc))
    }

    fn unanswered(&self) -> Option<RtuRequest> {
        self.last_request.filter(|last_request| !last_request.answered)
    }
}
