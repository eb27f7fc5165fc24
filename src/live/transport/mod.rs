//! How requests and responses travel: framing, transaction ids, line timing and echoes.
//!
//! [`TransportConfig`] is all that the rest of the client knows of a transport. It makes the two ends, a
//! [`ClientTransport`] and a [`ServerTransport`], and answers the few questions whose answer differs.

mod serial;
mod tcp;

use std::fmt;
use std::time::Duration;

pub use serial::{DataBits, LineSettings, SerialMode, StopBits};

use super::{Timing, TransactionFailure, UnitRequest};
use crate::map::Parity;
use crate::protocol::UnitId;
use crate::time::Timestamp;

/// A transport with its settings. It does not say which port or host: that is the I/O loop's business.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TransportConfig {
    /// RTU or ASCII on a serial line.
    Serial(LineSettings),
    /// Modbus/TCP on one connection.
    #[cfg_attr(not(test), expect(dead_code, reason = "no I/O loop opens sockets yet"))]
    Tcp,
}

impl TransportConfig {
    /// Returns the client's end of a connection that was opened at `now`.
    pub(super) fn client(self, now: Timestamp) -> Box<dyn ClientTransport> {
        match self {
            Self::Serial(line) => Box::new(serial::SerialClient::new(line, now)),
            Self::Tcp => Box::new(tcp::TcpClient::default()),
        }
    }

    /// Returns the device's end of a connection.
    pub(super) fn server(self) -> Box<dyn ServerTransport> {
        match self {
            Self::Serial(line) => Box::new(serial::SerialServer::new(line)),
            Self::Tcp => Box::new(tcp::TcpServer::default()),
        }
    }

    /// Whether every device obeys this unit id, and none responds.
    pub fn is_broadcast(self, unit: UnitId) -> bool {
        match self {
            Self::Serial(_) => unit == UnitId::BROADCAST,
            Self::Tcp => false,
        }
    }

    /// Whether a response names its request, so that a late one cannot pass for the next.
    pub fn has_transaction_ids(self) -> bool {
        match self {
            Self::Serial(_) => false,
            Self::Tcp => true,
        }
    }

    pub fn serial_line(self) -> Option<LineSettings> {
        match self {
            Self::Serial(line) => Some(line),
            Self::Tcp => None,
        }
    }

    /// How long so many bytes occupy the medium. On a network that is too short to count.
    pub fn wire_time(self, bytes: usize) -> Duration {
        self.serial_line().map_or(Duration::ZERO, |line| line.wire_time(bytes))
    }

    /// The shortest pause that separates two frames.
    pub(super) fn frame_gap(self) -> Duration {
        self.serial_line().map_or(Duration::ZERO, LineSettings::t3_5)
    }

    /// The longest pause that the transport itself allows inside a frame. TCP sets no limit of its own.
    pub(super) fn max_pause_in_frame(self) -> Duration {
        self.serial_line().map_or(Duration::ZERO, LineSettings::max_pause_in_frame)
    }

    /// How long the frame of a PDU of this length occupies the medium.
    pub(super) fn frame_time(self, pdu_len: usize) -> Duration {
        self.serial_line().map_or(Duration::ZERO, |line| line.wire_time(line.mode.wire_len(pdu_len)))
    }

    /// Returns the settings that a scan for units tries, the likeliest first.
    pub(super) fn scan_variants(self, bauds: &[u32], parities: &[Parity]) -> Vec<Self> {
        match self {
            Self::Serial(line) => line.variants(bauds, parities).into_iter().map(Self::Serial).collect(),
            Self::Tcp => vec![self],
        }
    }

    /// Returns what the user should check when no unit answers, the likeliest cause first.
    pub(super) fn checklist(self, symptom: NoAnswerSymptom) -> Vec<&'static str> {
        match self {
            Self::Serial(_) => serial::checklist(symptom),
            Self::Tcp => tcp::checklist(symptom),
        }
    }
}

impl From<LineSettings> for TransportConfig {
    fn from(line: LineSettings) -> Self {
        Self::Serial(line)
    }
}

impl fmt::Display for TransportConfig {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Serial(line) => line.fmt(f),
            Self::Tcp => f.write_str("Modbus/TCP"),
        }
    }
}

/// What came back instead of answers.
#[derive(Clone, Copy)]
pub enum NoAnswerSymptom {
    Silence,
    OnlyEcho,
    Garbage,
    /// Valid frames that were late, or were for other requests.
    OutOfTurn,
    /// So many bytes that no request could be sent.
    NeverSilent,
}

/// A request or a response without its framing.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TransportFrame {
    /// `None` on a transport that has no transaction ids.
    pub transaction_id: Option<u16>,
    pub unit: UnitId,
    pub pdu: Vec<u8>,
}

/// A request in its framing.
pub struct FramedRequest {
    pub bytes: Vec<u8>,
    pub transaction_id: Option<u16>,
    /// When its last byte will have left, if it is written at once. The timeout counts from then.
    pub sent_by: Timestamp,
}

/// The client's end of a connection: it frames requests, and finds frames in the bytes that come back.
///
/// Only a [`super::TransactionManager`] drives it. That decides whether a frame is the response, when a
/// request has timed out, and what to do about late responses. Between [`Self::send`] and
/// [`Self::handle_end`] nothing else is sent. The methods with a default matter only where the timing of
/// bytes has a meaning.
pub trait ClientTransport {
    /// The earliest time at which the next request may be sent.
    fn ready_at(&self, timing: Timing) -> Timestamp;

    fn send(&mut self, now: Timestamp, request: &UnitRequest) -> FramedRequest;

    fn handle_bytes(&mut self, now: Timestamp, bytes: &[u8]);

    /// Returns the next valid frame that was received. An echo of the request is never returned.
    fn poll_frame(&mut self) -> Option<TransportFrame>;

    /// Says what was received since the request, other than valid frames.
    fn failure(&self) -> TransactionFailure;

    /// The transaction has ended. If it was not `answered`, its response may still be received.
    fn handle_end(&mut self, now: Timestamp, answered: bool);

    /// A parity, framing, break or overrun error: a byte was on the line, and it was lost.
    fn handle_line_error(&mut self, _now: Timestamp) {}

    /// When [`Self::handle_timeout`] is next due, given the time by which the response must have begun.
    /// The transaction does not time out before then.
    fn poll_timeout(&self, deadline: Timestamp, _timing: Timing) -> Timestamp {
        deadline
    }

    /// After this, [`Self::poll_frame`] may have frames that only a silence could show.
    fn handle_timeout(&mut self) {}

    /// Whether the response has come and was damaged, so that there is no use in waiting for it.
    fn response_was_damaged(&self) -> bool {
        false
    }
}

/// What a device finds in the bytes that it receives.
pub enum ServerInput {
    /// Any valid frame but the echo of its own response. On a serial line it may be another unit's response.
    Frame(TransportFrame),
    /// A run of bytes that make no frame.
    Garbage,
}

/// The device's end of a connection: it finds requests in the bytes, and frames responses.
pub trait ServerTransport {
    fn handle_bytes(&mut self, now: Timestamp, bytes: &[u8]) -> Vec<ServerInput>;

    /// Returns the bytes of a response, to be written at once.
    fn send(&mut self, now: Timestamp, response: &TransportFrame) -> Vec<u8>;

    /// The earliest time at which a response may be sent.
    fn ready_at(&self) -> Timestamp {
        Timestamp(0)
    }

    /// When [`Self::handle_timeout`] is next due.
    fn poll_timeout(&self) -> Option<Timestamp> {
        None
    }

    /// Returns what only a silence could show. It does no harm to call this early.
    fn handle_timeout(&mut self, _now: Timestamp) -> Vec<ServerInput> {
        Vec::new()
    }
}
