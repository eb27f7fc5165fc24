//! The methods that a session's I/O loop calls. The session compares the state of the port with the state that
//! its connection needs, and asks for one step at a time from the one to the other.

use std::time::Duration;

use super::connection::ActiveNode;
use super::simulated_line::SimulatedLine;
use super::{
    BusRole, PortAccess, PortCommand, PortId, PortPresence, PortSearch, Session, TrafficRecord, simulated_line,
};
use crate::chunk::{EventKind, PortError, Side};
use crate::live::{BusNode, TransportConfig};
use crate::time::Timestamp;

/// What the I/O loop has done with the port, or is doing.
pub enum PortStatus {
    Closed,
    Searching,
    Opening(TransportConfig),
    /// The answer to an `Open` or a `Search` is still to come, and its connection has ended.
    Cancelled,
    Open {
        transport: TransportConfig,
        simulated: Option<SimulatedLine>,
    },
    /// The I/O loop has yet to be told to close it.
    Closing,
}

impl PortStatus {
    /// The settings of the port, if it is open.
    pub fn transport(&self) -> Option<TransportConfig> {
        match self {
            Self::Open { transport, .. } => Some(*transport),
            _ => None,
        }
    }

    pub fn close(&mut self) {
        *self = match self {
            Self::Closed | Self::Open { simulated: Some(_), .. } => Self::Closed,
            Self::Searching | Self::Opening(_) | Self::Cancelled => Self::Cancelled,
            Self::Open { simulated: None, .. } | Self::Closing => Self::Closing,
        };
    }

    fn simulated_mut(&mut self) -> Option<&mut SimulatedLine> {
        match self {
            Self::Open { simulated, .. } => simulated.as_mut(),
            _ => None,
        }
    }
}

impl Session {
    /// Does the chores that are due, and returns the next thing for the I/O loop to do.
    pub fn poll_command(&mut self, now: Timestamp) -> Option<PortCommand> {
        self.read_simulated_line(now);
        if matches!(self.active_node(), Some(ActiveNode::Scanner(scanner)) if scanner.wanted_config().is_none()) {
            self.end_scan(now);
        }
        let wanted = self.connection.as_ref().map(|connection| connection.wanted_transport());
        if self.port.transport().is_some_and(|open| Some(open) != wanted) {
            self.port.close();
        }
        match self.port {
            PortStatus::Closing => {
                self.port = PortStatus::Closed;
                Some(PortCommand::Close)
            }
            PortStatus::Closed => self.command_for_closed_port(now),
            _ => None,
        }
    }

    fn command_for_closed_port(&mut self, now: Timestamp) -> Option<PortCommand> {
        let connection = self.connection.as_ref()?;
        let (port, transport) = (connection.config.port, connection.wanted_transport());
        match connection.next_search {
            Some(due) if now < due => None,
            Some(_) => {
                self.port = PortStatus::Searching;
                Some(PortCommand::Search(port))
            }
            None if port == PortId::Simulated => {
                let simulated = Some(simulated_line(connection.config, transport, &self.targets, now));
                self.port = PortStatus::Open { transport, simulated };
                self.take_open_port(now, transport);
                None
            }
            None => {
                let is_listener = connection.config.role == BusRole::Listener;
                let access = if is_listener { PortAccess::ReadOnly } else { PortAccess::ReadWrite };
                self.port = PortStatus::Opening(transport);
                Some(PortCommand::Open { port, transport, access })
            }
        }
    }

    /// Answers [`PortCommand::Open`].
    pub fn handle_opened(&mut self, now: Timestamp) {
        if let PortStatus::Opening(transport) = self.port {
            self.port = PortStatus::Open { transport, simulated: None };
            self.take_open_port(now, transport);
        } else {
            debug_assert!(matches!(self.port, PortStatus::Cancelled), "no port was being opened");
            self.port = PortStatus::Closing;
        }
    }

    /// Answers [`PortCommand::Open`].
    pub fn handle_open_failed(&mut self, now: Timestamp) {
        let PortStatus::Opening(transport) = std::mem::replace(&mut self.port, PortStatus::Closed) else { return };
        let Some(connection) = &mut self.connection else { return };
        if connection.presence.is_none() {
            self.connection = None;
        } else if connection.is_lost() {
            connection.wait_for_port(now, PortPresence::Unplugged);
        } else if let ActiveNode::Scanner(scanner) = &mut connection.node {
            scanner.handle_refused_config();
        } else if transport == connection.config.transport {
            self.lose_port(now);
        }
    }

    /// Answers [`PortCommand::Search`].
    pub fn handle_search(&mut self, now: Timestamp, result: PortSearch) {
        let PortStatus::Searching = std::mem::replace(&mut self.port, PortStatus::Closed) else { return };
        let Some(connection) = &mut self.connection else { return };
        match result {
            PortSearch::Absent => connection.wait_for_port(now, PortPresence::Unplugged),
            PortSearch::Doubtful => connection.wait_for_port(now, PortPresence::Doubtful),
            PortSearch::Found(port) => {
                connection.config.port = port;
                connection.next_search = None;
            }
        }
    }

    pub fn handle_bytes(&mut self, now: Timestamp, bytes: Vec<u8>) {
        let (Some(connection), Some(transport)) = (&self.connection, self.port.transport()) else { return };
        let role = connection.config.role;
        if let Some(node) = self.node_mut() {
            node.handle_bytes(now, &bytes);
        }
        // A client waits for the rest of a response until its timeout, and the frame list should agree with it.
        let clients_wait = if role == BusRole::Master { self.timing.timeout } else { Duration::ZERO };
        let silence = self.timing.silence.max(clients_wait).max(transport.max_pause_in_frame());
        let side = if role == BusRole::Listener { Side::Unknown } else { Side::Received };
        self.tap.note_received(now, transport, bytes, side, silence);
    }

    /// After [`PortError::Lost`] the session asks for the port to be closed. After the others, reading goes on.
    pub fn handle_port_error(&mut self, now: Timestamp, error: PortError) {
        if self.port.transport().is_none() {
            return;
        }
        if error == PortError::Lost {
            return self.lose_port(now);
        }
        if let Some(node) = self.node_mut() {
            node.handle_line_error(now);
        }
        self.tap.note_error(now, error);
    }

    /// Acts on the timeouts that have passed, and returns bytes to write at once. Call it only when no input is waiting.
    pub fn poll_transmit(&mut self, now: Timestamp) -> Option<Vec<u8>> {
        self.read_simulated_line(now);
        let transport = self.port.transport()?;
        let bytes = self.node_mut()?.poll_transmit(now)?;
        self.tap.note_sent(now, transport, bytes.clone());
        let Some(line) = self.port.simulated_mut() else { return Some(bytes) };
        line.write(now, bytes);
        None
    }

    /// Returns what has happened on the port, in order, a few times a second.
    pub fn poll_traffic(&mut self, now: Timestamp) -> Option<Vec<TrafficRecord>> {
        self.tap.poll_batch(now)
    }

    /// When [`Self::poll_transmit`] is next due, if no input comes first.
    pub fn poll_timeout(&self) -> Option<Timestamp> {
        self.port.transport()?;
        self.active_node()?.get(&self.client)?.poll_timeout()
    }

    /// When [`Self::poll_command`] or [`Self::poll_traffic`] next has work, if no input comes first.
    pub fn poll_chore_timeout(&self) -> Option<Timestamp> {
        let port_chore = match &self.port {
            PortStatus::Closed => self.connection.as_ref().and_then(|connection| connection.next_search),
            PortStatus::Open { simulated: Some(line), .. } => line.poll_timeout(),
            _ => None,
        };
        port_chore.into_iter().chain(self.tap.poll_timeout()).min()
    }

    fn node_mut(&mut self) -> Option<&mut dyn BusNode> {
        self.connection.as_mut()?.node.get_mut(&mut self.client)
    }

    fn read_simulated_line(&mut self, now: Timestamp) {
        while let Some(bytes) = self.port.simulated_mut().and_then(|line| line.poll_read(now)) {
            self.handle_bytes(now, bytes);
        }
    }

    /// Returns a port that has just been opened to the active node.
    fn take_open_port(&mut self, now: Timestamp, transport: TransportConfig) {
        self.note_opening(now);
        let Some(connection) = &mut self.connection else { return };
        match &mut connection.node {
            ActiveNode::Scanner(scanner) => scanner.handle_reopened(now, transport),
            // With other settings, the port was opened for a scan that has ended meanwhile.
            ActiveNode::Client if transport == connection.config.transport => {
                self.client.connect(now, transport);
                self.client.set_polling(std::mem::take(&mut connection.polls_once_open));
            }
            _ => {}
        }
    }

    /// A scan's changes of settings are no events: the connection lasts through them.
    fn note_opening(&mut self, now: Timestamp) {
        let Some(connection) = &mut self.connection else { return };
        let previous_port = self.last_port.replace(connection.config.port);
        if connection.is_lost() {
            connection.presence = Some(PortPresence::Returned);
        } else if connection.presence.is_none() {
            connection.presence = Some(PortPresence::Plugged);
            // Unit 1 of another bus is another device, and simulated values must never stand beside real ones.
            if previous_port.is_some() && previous_port != self.last_port {
                self.tap.clear_traffic(now);
                self.client.poller_mut().forget_values();
                self.last_scan = None;
            }
            self.clear_statistics(now);
        } else {
            return;
        }
        self.tap.note_port_change(now, EventKind::ConnectionOpened);
    }

    fn lose_port(&mut self, now: Timestamp) {
        self.end_scan(now);
        let was_polling = self.is_polling();
        self.client.disconnect();
        self.port.close();
        self.tap.note_error(now, PortError::Lost);
        let Some(connection) = &mut self.connection else { return };
        connection.polls_once_open = was_polling;
        connection.wait_for_port(now, PortPresence::Unplugged);
        if let ActiveNode::Simulator(simulator) = &mut connection.node {
            simulator.interrupt();
        }
    }
}
