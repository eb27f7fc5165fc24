//! Events: evidence other than frames, such as what happened to a connection or a port, and errors that a log reports.

use serde::{Deserialize, Serialize};

use super::Origin;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Event {
    pub kind: EventKind,
    /// In a packet capture, the side tells which end of the connection caused the event.
    pub origin: Origin,
    /// The text of the log's line. It is empty for other sources.
    pub text: String,
}

impl Event {
    pub fn new(kind: EventKind, origin: Origin) -> Self {
        Self { kind, origin, text: String::new() }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum EventKind {
    /// A connection or a serial port was opened.
    ConnectionOpened,
    ConnectionRefused,
    /// An attempt to connect got no answer of any kind, and was repeated.
    ConnectionUnanswered,
    ConnectionReset,
    /// A connection or a serial port was closed.
    ConnectionClosed,
    /// The device's TCP confirmed that a request arrived, and no reply followed at once.
    RequestAcknowledged,
    PortError(PortError),
    /// A log says that no reply came in time.
    Timeout,
    /// A log says that a CRC or an LRC was wrong.
    ChecksumError,
}

/// What a serial port's driver reports.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum PortError {
    Parity,
    Framing,
    Break,
    Overrun,
    /// The adapter was unplugged, or its driver failed.
    Lost,
}

impl EventKind {
    /// Whether it shows that something failed. The other events are a normal part of a connection.
    pub fn is_failure(self) -> bool {
        !matches!(self, Self::ConnectionOpened | Self::ConnectionClosed | Self::RequestAcknowledged)
    }
}
