//! One use of a port, from Connect to Disconnect, through any loss of the port in between.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{PortId, PortPresence};
use crate::live::{BusNode, Client, PollTarget, Scanner, Simulator, TransportConfig};
use crate::time::Timestamp;

/// How often a lost port is looked for.
const SEARCH_INTERVAL: Duration = Duration::from_millis(500);

/// The part that Modloupe takes on the bus.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum BusRole {
    #[default]
    Master,
    Listener,
    /// Answers as simulated devices.
    Device,
}

/// What the user asks to be connected to, and how.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ConnectionConfig {
    pub port: PortId,
    pub transport: TransportConfig,
    pub role: BusRole,
}

/// Who gets the port's bytes, and may send.
pub enum ActiveNode {
    /// The session's [`Client`].
    Client,
    Scanner(Box<Scanner>),
    /// Nobody: the session only listens.
    None,
    Simulator(Box<Simulator>),
}

impl ActiveNode {
    pub fn for_role(config: ConnectionConfig, targets: &[PollTarget], now: Timestamp) -> Self {
        match config.role {
            BusRole::Master => Self::Client,
            BusRole::Listener => Self::None,
            BusRole::Device => Self::Simulator(Box::new(Simulator::of_targets(targets, config.transport, now))),
        }
    }

    pub fn get<'a>(&'a self, client: &'a Client) -> Option<&'a dyn BusNode> {
        match self {
            Self::Client => Some(client),
            Self::Scanner(scanner) => Some(scanner.as_ref()),
            Self::None => None,
            Self::Simulator(simulator) => Some(simulator.as_ref()),
        }
    }

    pub fn get_mut<'a>(&'a mut self, client: &'a mut Client) -> Option<&'a mut dyn BusNode> {
        match self {
            Self::Client => Some(client),
            Self::Scanner(scanner) => Some(scanner.as_mut()),
            Self::None => None,
            Self::Simulator(simulator) => Some(simulator.as_mut()),
        }
    }
}

pub struct Connection {
    pub config: ConnectionConfig,
    /// `None` until the port has been opened for the first time.
    pub presence: Option<PortPresence>,
    pub node: ActiveNode,
    /// Polling starts as soon as the client has the port.
    pub polls_once_open: bool,
    /// When the lost port is next looked for. `None` if it is not lost, or has just been found.
    pub next_search: Option<Timestamp>,
}

impl Connection {
    pub fn new(config: ConnectionConfig, targets: &[PollTarget], now: Timestamp) -> Self {
        let node = ActiveNode::for_role(config, targets, now);
        Self { config, presence: None, node, polls_once_open: false, next_search: None }
    }

    /// The settings that the port should have. During a scan they may not be the user's.
    pub fn wanted_transport(&self) -> TransportConfig {
        match &self.node {
            ActiveNode::Scanner(scanner) => scanner.wanted_config().unwrap_or(self.config.transport),
            _ => self.config.transport,
        }
    }

    /// Returns the scanner if there is one, and makes the client the active node in its place.
    pub fn take_scanner(&mut self) -> Option<Box<Scanner>> {
        match std::mem::replace(&mut self.node, ActiveNode::Client) {
            ActiveNode::Scanner(scanner) => Some(scanner),
            other => {
                self.node = other;
                None
            }
        }
    }

    pub fn is_lost(&self) -> bool {
        matches!(self.presence, Some(PortPresence::Unplugged | PortPresence::Doubtful))
    }

    pub fn wait_for_port(&mut self, now: Timestamp, presence: PortPresence) {
        self.presence = Some(presence);
        self.next_search = Some(now + SEARCH_INTERVAL);
    }
}
