//! Chunks: the form into which every source of traffic is turned, with the buses and channels that they arrive on.

mod event;

use std::net::SocketAddr;

use serde::{Deserialize, Serialize};

pub use self::event::{Event, EventKind, PortError};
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

/// What carries a bus's traffic, as far as the source shows. A network may still have a serial line behind a gateway.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Medium {
    Serial,
    Network,
    #[default]
    Unknown,
}

/// One path between a master and its devices. Replies are paired with requests only within a channel. A bus can have
/// many channels, one for each connection.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Channel {
    /// A serial line, or a log's lines about one bus.
    Line(Bus),
    /// A TCP connection or a pair of UDP ports in a packet capture. Its bus is the end that replies.
    ///
    /// `near` is the end that is more likely to be the master. If the frames show otherwise, they decide.
    Network { protocol: IpProtocol, near: SocketAddr, far: SocketAddr },
}

impl Channel {
    pub fn is_connection(&self) -> bool {
        matches!(self, Self::Network { .. })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum IpProtocol {
    Tcp,
    Udp,
}

/// A channel's number, as returned by [`ChunkSink::open`]. The default channel is always open, and is a
/// [`Channel::Line`] on the unnamed bus.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct ChannelId(pub u32);

/// Whether bytes were sent or received, as seen by the program that logged them or by a connection's near end. This is
/// not their direction: in a device's log, the replies are sent.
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

/// Where something is in the input: a range of a text's lines or of a capture's packets. They count from 1, and both
/// ends are included. Zero means that the source has neither.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct InputPlace {
    pub first: u32,
    pub last: u32,
}

impl InputPlace {
    pub fn at(number: u32) -> Self {
        Self { first: number, last: number }
    }

    /// Returns the smallest range that covers both.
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
    pub place: InputPlace,
    /// Look-alike characters in the source were read as the hex digits that they resemble.
    pub repaired: bool,
}

/// Bytes that arrived together. A chunk may hold part of a frame, or many frames.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Chunk<'a> {
    /// As on the wire: an ASCII frame is its characters, from the colon on.
    pub bytes: &'a [u8],
    pub origin: Origin,
    /// The source hints that a frame starts here, as at the start of a log's line or a packet, or after a silence. It
    /// is false where the boundary has no meaning, such as at a dump's next row or a file's next block.
    pub may_start_frame: bool,
}

/// Receives what a reader finds, in wire order. Every reader and the live port write to this trait, so they all feed
/// the same pipeline.
pub trait ChunkSink {
    /// Says what the timestamps count from. If it is called again, the last call wins.
    fn set_clock(&mut self, clock: Clock);

    /// Channels are numbered from 1, in the order in which they are opened.
    fn open(&mut self, channel: Channel) -> ChannelId;

    /// Takes the next bytes of a channel that is open.
    fn push(&mut self, chunk: Chunk<'_>);

    /// Takes an event, at its position among the chunks. It changes no row.
    fn event(&mut self, event: Event);

    /// No frame continues past this point on the channel: bytes were lost, the connection closed,
    /// or the line fell silent.
    fn interrupt(&mut self, channel: ChannelId, side: Side);
}
