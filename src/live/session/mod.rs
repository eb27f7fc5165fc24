//! A session on one bus: all the logic of a live connection, with no I/O.
//!
//! This file has what the user asks of a session, and `io` has what its I/O loop calls.

mod connection;
mod io;
mod port;
mod simulated_line;
mod tap;
#[cfg(test)]
mod tests;

pub use connection::{BusRole, ConnectionConfig};
pub use port::{PortAccess, PortCommand, PortId, PortPresence, PortSearch};
pub use tap::{TrafficMeter, TrafficRecord};

use self::connection::{ActiveNode, Connection};
use self::io::PortStatus;
use self::simulated_line::SimulatedLine;
use self::tap::TrafficTap;
use super::{
    Client, PollSchedule, PollTarget, ScanPlan, ScanProgress, Scanner, SimulatorActivity, Timing, TransportConfig,
};
use crate::chunk::EventKind;
use crate::time::Timestamp;

/// Everything about one bus that does not need a clock or a port. A program has one session for each bus.
///
/// It owns the [`Client`] with its values, the scanner or the simulated devices while they run, and the record of
/// the traffic. It decides when the port is opened, with which settings, and who may send on it.
///
/// # Driving it
///
/// Every time is an argument, and times must never go backwards. The I/O loop repeats these steps:
///
/// 1. Carry out each command from [`Self::poll_command`], until there is none. No further command comes before an
///    `Open` or a `Search` has been answered. Other methods may be called meanwhile.
/// 2. Pass on what [`Self::poll_traffic`] returns.
/// 3. Wait for the first of these. If several are ready, take the first in this list, so that a flood of bytes cannot
///    lock the user out, and nothing times out while its response is waiting to be read.
///    - The user asks for something: call the method for it.
///    - The port has bytes or an error: call [`Self::handle_bytes`] or [`Self::handle_port_error`].
///    - [`Self::poll_timeout`] has come: call [`Self::poll_transmit`], and write what it returns at once. The more
///      exact this wait is, the faster the polling.
///    - [`Self::poll_chore_timeout`] has come: go back to step 1. This wait may be some milliseconds off.
///
/// # What it promises
///
/// - A listener's port is opened read-only, and nothing is ever returned to be written to it.
/// - A lost port is looked for, and polling resumes when it is back. Writing is off again, a scan has ended, and no
///   write is repeated.
/// - After a scan the port has the user's settings again, and the scan's last response cannot pass for a value.
/// - Values, scan results and traffic from one port never stand beside those from another.
pub struct Session {
    client: Client,
    targets: Vec<PollTarget>,
    /// The user's own times, before any map has made them longer.
    timing: Timing,
    connection: Option<Connection>,
    port: PortStatus,
    /// The port that the values and the traffic came through.
    last_port: Option<PortId>,
    last_scan: Option<ScanProgress<TransportConfig>>,
    tap: TrafficTap,
}

impl Session {
    pub fn new(now: Timestamp) -> Self {
        Self {
            client: Client::default(),
            targets: Vec::new(),
            timing: Timing::default(),
            connection: None,
            port: PortStatus::Closed,
            last_port: None,
            last_scan: None,
            tap: TrafficTap::new(now),
        }
    }

    /// `targets` are both what is polled and what is simulated. Simulated devices keep their registers as long as
    /// the units and their maps stay the same.
    pub fn configure(&mut self, now: Timestamp, timing: Timing, schedule: PollSchedule, targets: Vec<PollTarget>) {
        let has_same_devices = targets.iter().map(|target| (target.unit, &target.map)).eq(self.client.poller().maps());
        self.client.configure(timing, schedule, &targets);
        self.targets = targets;
        self.timing = timing;
        let Some(connection) = self.connection.as_mut().filter(|_| !has_same_devices) else { return };
        if matches!(connection.node, ActiveNode::Simulator(_)) {
            connection.node = ActiveNode::for_role(connection.config, &self.targets, now);
        }
        if let PortStatus::Open { transport, simulated: Some(line) } = &mut self.port {
            *line = simulated_line(connection.config, *transport, &self.targets, now);
        }
    }

    /// Ends any connection, and starts to make this one. If the port cannot be opened there is no connection.
    pub fn connect(&mut self, now: Timestamp, config: ConnectionConfig) {
        self.disconnect(now);
        self.connection = Some(Connection::new(config, &self.targets, now));
    }

    pub fn disconnect(&mut self, now: Timestamp) {
        self.end_scan(now);
        self.client.disconnect();
        if self.connection.take().is_some_and(|connection| connection.presence.is_some() && !connection.is_lost()) {
            self.tap.note_port_change(now, EventKind::ConnectionClosed);
        }
        self.port.close();
    }

    /// The user says that this port is on the same bus as the last one, so connecting to it will clear nothing.
    /// Simulated values are never kept in this way.
    pub fn set_same_bus(&mut self, port: PortId) {
        if let (Some(last_port @ PortId::Adapter(_)), PortId::Adapter(_)) = (&mut self.last_port, port) {
            *last_port = port;
        }
    }

    /// Polling can be started while the port is being opened, but not during a scan or while the port is lost.
    pub fn set_polling(&mut self, polling: bool) {
        self.client.set_polling(polling);
        if let Some(connection) = &mut self.connection {
            let can_start = matches!(connection.node, ActiveNode::Client) && !connection.is_lost();
            let must_wait = connection.polls_once_open || (can_start && !self.client.poller().is_running());
            connection.polls_once_open = polling && must_wait;
        }
    }

    /// Does nothing unless the client has the port. Polling stops, and writing is switched off.
    pub fn start_scan(&mut self, now: Timestamp, plan: ScanPlan, timing: Timing) {
        let Some(connection) = &mut self.connection else { return };
        let Some(transactions) = self.client.disconnect() else { return };
        let earlier_units = self.last_scan.take().map(|scan| scan.units).unwrap_or_default();
        connection.node = ActiveNode::Scanner(Box::new(Scanner::new(plan, transactions, timing, earlier_units, now)));
    }

    /// Ends a scan if there is one. What it found stays, and the client gets the port back.
    pub fn end_scan(&mut self, now: Timestamp) {
        let Some(connection) = &mut self.connection else { return };
        let Some(scanner) = connection.take_scanner() else { return };
        let (progress, mut transactions) = scanner.finish();
        self.last_scan = Some(progress);
        // A scan may have a shorter guard time than the devices need.
        transactions.guard_until(transactions.guarded_until().max(now) + self.timing.guard_time());
        self.client.attach(transactions);
        if self.port.transport() != Some(connection.config.transport) {
            // The client remembers the guard time for when the port has been opened again.
            self.client.disconnect();
        }
    }

    pub fn clear_statistics(&mut self, now: Timestamp) {
        self.client.clear_statistics();
        self.tap.clear_meter(now);
    }

    /// For its values, its statistics and the stage of a write.
    pub fn client(&self) -> &Client {
        &self.client
    }

    /// For writing and for charts.
    pub fn client_mut(&mut self) -> &mut Client {
        &mut self.client
    }

    pub fn targets(&self) -> &[PollTarget] {
        &self.targets
    }

    /// The connection, from the time that its port was first opened.
    pub fn connection(&self) -> Option<(ConnectionConfig, PortPresence)> {
        self.connection.as_ref().and_then(|connection| Some((connection.config, connection.presence?)))
    }

    /// The port that the values and the traffic came through.
    pub fn last_port(&self) -> Option<PortId> {
        self.last_port
    }

    /// Whether it is polling, or will be as soon as it has the port.
    pub fn is_polling(&self) -> bool {
        self.client.poller().is_running()
            || self.connection.as_ref().is_some_and(|connection| connection.polls_once_open)
    }

    pub fn is_scanning(&self) -> bool {
        matches!(self.active_node(), Some(ActiveNode::Scanner(_)))
    }

    /// The present scan, or else the last.
    pub fn scan_progress(&self) -> Option<ScanProgress<TransportConfig>> {
        match self.active_node() {
            Some(ActiveNode::Scanner(scanner)) => Some(scanner.progress()),
            Some(ActiveNode::Simulator(_)) => None,
            _ => self.last_scan.clone(),
        }
    }

    /// `None` unless the session answers as simulated devices.
    pub fn simulator_activity(&self) -> Option<SimulatorActivity> {
        match self.active_node()? {
            ActiveNode::Simulator(simulator) => Some(simulator.activity()),
            _ => None,
        }
    }

    pub fn meter(&self, now: Timestamp) -> TrafficMeter {
        self.tap.meter(now)
    }

    fn active_node(&self) -> Option<&ActiveNode> {
        self.connection.as_ref().map(|connection| &connection.node)
    }
}

/// Like real ones, simulated devices understand only the settings that the user gave them.
fn simulated_line(
    config: ConnectionConfig,
    transport: TransportConfig,
    targets: &[PollTarget],
    now: Timestamp,
) -> SimulatedLine {
    SimulatedLine::new(transport, config.role, if transport == config.transport { targets } else { &[] }, now)
}
