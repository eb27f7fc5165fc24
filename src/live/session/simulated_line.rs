//! A line with no wire: nodes in memory, at the pace of a real line.

use std::collections::VecDeque;
use std::time::Duration;

use super::BusRole;
use crate::live::{BusNode, Client, PollSchedule, PollTarget, Simulator, Timing, TransportConfig};
use crate::time::Timestamp;

/// How the simulated client polls.
const SCHEDULE: PollSchedule = PollSchedule { interval: Duration::from_secs(1), retries: 0 };

struct FrameInFlight {
    arrival: Timestamp,
    /// A position among the nodes, or `None` for the port.
    sender: Option<usize>,
    bytes: Vec<u8>,
}

/// Joins a port to some nodes. Each receives what all the others send, once its last byte has left.
pub struct SimulatedLine {
    transport: TransportConfig,
    nodes: Vec<Box<dyn BusNode>>,
    in_flight: VecDeque<FrameInFlight>,
}

impl SimulatedLine {
    /// The line has a node for each role that the user has not taken: devices, a client that polls them, or both.
    pub fn new(transport: TransportConfig, users_role: BusRole, targets: &[PollTarget], now: Timestamp) -> Self {
        let mut nodes: Vec<Box<dyn BusNode>> = Vec::new();
        if users_role != BusRole::Device {
            nodes.push(Box::new(Simulator::of_targets(targets, transport, now)));
        }
        if users_role != BusRole::Master {
            let mut client = Client::default();
            client.configure(Timing::default(), SCHEDULE, targets);
            client.connect(now, transport);
            client.set_polling(true);
            nodes.push(Box::new(client));
        }
        Self { transport, nodes, in_flight: VecDeque::new() }
    }

    pub fn write(&mut self, now: Timestamp, bytes: Vec<u8>) {
        self.send(now, None, bytes);
    }

    /// Runs the nodes up to `now`, and returns the next frame that has reached the port.
    pub fn poll_read(&mut self, now: Timestamp) -> Option<Vec<u8>> {
        loop {
            for position in 0..self.nodes.len() {
                if let Some(bytes) = self.nodes.get_mut(position)?.poll_transmit(now) {
                    self.send(now, Some(position), bytes);
                }
            }
            let frame = self.in_flight.pop_front_if(|frame| frame.arrival <= now)?;
            for (position, node) in self.nodes.iter_mut().enumerate() {
                if Some(position) != frame.sender {
                    node.handle_bytes(now, &frame.bytes);
                }
            }
            if frame.sender.is_some() {
                return Some(frame.bytes);
            }
        }
    }

    pub fn poll_timeout(&self) -> Option<Timestamp> {
        let timeouts = self.nodes.iter().filter_map(|node| node.poll_timeout());
        timeouts.chain(self.in_flight.front().map(|frame| frame.arrival)).min()
    }

    fn send(&mut self, now: Timestamp, sender: Option<usize>, bytes: Vec<u8>) {
        let start = self.in_flight.back().map_or(now, |last| last.arrival.max(now));
        self.in_flight.push_back(FrameInFlight {
            arrival: start + self.transport.wire_time(bytes.len()),
            sender,
            bytes,
        });
    }
}
