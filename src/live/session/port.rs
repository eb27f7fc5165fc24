//! What a session and its I/O loop say to each other about the port.

use serde::{Deserialize, Serialize};

use crate::live::TransportConfig;

/// Where a session connects to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum PortId {
    /// A line in memory. The session runs it itself, and gives its I/O loop no commands for it.
    Simulated,
    /// The I/O loop's own number for a port. It never uses one number for two ports.
    Adapter(u32),
}

/// Whether a port is opened with the means to send.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PortAccess {
    ReadWrite,
    ReadOnly,
}

/// What the I/O loop must do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PortCommand {
    /// Open the port, and then call [`super::Session::handle_opened`] or [`super::Session::handle_open_failed`].
    Open { port: PortId, transport: TransportConfig, access: PortAccess },
    /// Close the open port, and drop whatever it has not yet sent or delivered. There is no answer.
    Close,
    /// Look for a port that was lost, and then call [`super::Session::handle_search`].
    Search(PortId),
}

/// What has become of a port that was lost.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PortSearch {
    Absent,
    /// It is back, perhaps under a new number.
    Found(PortId),
    /// A port like it is there, but that may be another one.
    Doubtful,
}

/// Whether a connection has its port.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum PortPresence {
    #[default]
    Plugged,
    /// It was lost, and is being waited for.
    Unplugged,
    /// It was lost, and is open again.
    Returned,
    /// It was lost. A port like it is there, but is not opened because it may be another one.
    Doubtful,
}
