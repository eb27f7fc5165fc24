//! A line with no wire: stations in memory, at the pace of a real one.

use std::collections::VecDeque;

use super::{BusNode, LineSettings};
use crate::time::Timestamp;

/// A frame on its way.
struct Flight {
    arrival: Timestamp,
    /// A position among the stations; `None` for the port.
    sender: Option<usize>,
    bytes: Vec<u8>,
}

/// Joins a port to some stations. Each hears what all the others send, once its last byte has left.
pub struct VirtualLine {
    line: LineSettings,
    stations: Vec<Box<dyn BusNode>>,
    flights: VecDeque<Flight>,
}

impl VirtualLine {
    pub fn new(line: LineSettings, stations: Vec<Box<dyn BusNode>>) -> Self {
        Self { line, stations, flights: VecDeque::new() }
    }

    pub fn write(&mut self, now: Timestamp, bytes: &[u8]) {
        self.launch(now, None, bytes.to_vec());
    }

    /// Runs the stations up to `now`, and gives the next frame that has reached the port.
    pub fn poll_read(&mut self, now: Timestamp) -> Option<Vec<u8>> {
        loop {
            for position in 0..self.stations.len() {
                if let Some(bytes) = self.stations.get_mut(position)?.poll_transmit(now) {
                    self.launch(now, Some(position), bytes);
                }
            }
            let flight = self.flights.pop_front_if(|flight| flight.arrival <= now)?;
            let hearers = self.stations.iter_mut().enumerate().filter(|(position, _)| Some(*position) != flight.sender);
            hearers.for_each(|(_, station)| station.handle_bytes(now, &flight.bytes));
            if flight.sender.is_some() {
                return Some(flight.bytes);
            }
        }
    }

    pub fn poll_timeout(&self) -> Option<Timestamp> {
        let timeouts = self.stations.iter().filter_map(|station| station.poll_timeout());
        timeouts.chain(self.flights.front().map(|flight| flight.arrival)).min()
    }

    fn launch(&mut self, now: Timestamp, sender: Option<usize>, bytes: Vec<u8>) {
        let start = self.flights.back().map_or(now, |last| last.arrival.max(now));
        self.flights.push_back(Flight { arrival: start + self.line.wire_time(bytes.len()), sender, bytes });
    }
}
