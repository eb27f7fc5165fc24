//! What every source of traffic is turned into.

use std::net::SocketAddr;

use serde::{Deserialize, Serialize};

use crate::event::Event;
use crate::time::{Clock, Timestamp};

/// Where devices are reached: a serial port, a capture's interface, a host and port, or a name in a log's lines.
///
/// The name is the bus's identity. Channels whose buses have the same name lead to the same devices.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Bus {
    pub name: String,
    pub medium: Medium,
}

impl Bus {
    /// The name of the bus of a source that does not say where its traffic went.
    pub const DEFAULT_NAME: &str = "default";

    pub fn unnamed(medium: Medium) -> Self {
        Self { name: Self::DEFAULT_NAME.to_owned(), medium }
    }
}

/// What carries a bus's traffic, as far as the source shows. A gateway may have a serial line behind a network.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Medium {
    Serial,
    Network,
    #[default]
    Unknown,
}

/// One conversation, within which replies are paired with requests. A bus can have many, one for each connection.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Channel {
    /// A serial line, or a log's lines about one bus.
    Line(Bus),
    /// A TCP connection or a pair of UDP ports in a packet capture. Its bus is the end that answers.
    ///
    /// `near` is the end more likely to be the master. The traffic has the last word on that.
    Network { transport: Transport, near: SocketAddr, far: SocketAddr },
}

impl Channel {
    pub fn is_connection(&self) -> bool {
        matches!(self, Self::Network { .. })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Transport {
    Tcp,
    Udp,
}

/// Given out by [`ChunkSink::open`]. The default is always open, and is a [`Channel::Line`] on the unnamed bus.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct ChannelId(pub u32);

/// Which way bytes went, as seen by whoever logged them or from a connection's near end. In a
/// server's log, what is sent is the reply.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Side {
    #[default]
    Unknown,
    Sent,
    Received,
}

impl Side {
    pub fn opposite(self) -> Self {
        match self {
            Self::Unknown => Self::Unknown,
            Self::Sent => Self::Received,
            Self::Received => Self::Sent,
        }
    }
}

/// Lines of a text or packets of a capture, counted from 1, both ends included. Zero means none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Place {
    pub first: u32,
    pub last: u32,
}

impl Place {
    pub fn at(number: u32) -> Self {
        Self { first: number, last: number }
    }

    /// The smallest place that covers both.
    pub fn join(self, other: Self) -> Self {
        Self { first: self.first.min(other.first), last: self.last.max(other.last) }
    }
}

/// When, where and which way some bytes travelled.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Origin {
    pub time: Option<Timestamp>,
    pub channel: ChannelId,
    pub side: Side,
    pub place: Place,
    /// Look-alike characters in the source were read as the hex digits that they resemble.
    pub repaired: bool,
}

/// Bytes that arrived together. A chunk may hold part of a frame, or many frames.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Chunk<'a> {
    /// As on the wire: an ASCII frame is its characters, from the colon on.
    pub bytes: &'a [u8],
    pub origin: Origin,
    /// The source hints that a frame starts here: a log's line, a packet, bytes after a silence.
    /// False for a cut that means nothing, such as a dump's next row or a file's next block.
    pub fresh: bool,
}

/// Where readers put what they find, in wire order.
pub trait ChunkSink {
    /// Says what the timestamps count from.
    fn set_clock(&mut self, clock: Clock);

    /// Channels are numbered from 1, in the order in which they are opened.
    fn open(&mut self, channel: Channel) -> ChannelId;

    fn push(&mut self, chunk: Chunk<'_>);

    /// Takes something that is no frame, at its place among the chunks. It changes no row.
    fn event(&mut self, event: Event);

    /// No frame continues past this point on the channel: bytes were lost, the connection closed,
    /// or the line fell silent.
    fn interrupt(&mut self, channel: ChannelId, side: Side);
}
