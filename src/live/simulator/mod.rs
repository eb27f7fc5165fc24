//! Devices made from register maps, which answer on a bus.

mod diagnostics;
mod memory;
#[cfg(test)]
mod tests;
mod unit;
mod values;
mod waveform;

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use self::unit::{SimulatedUnit, UnitAddressing};
use super::transport::{ServerInput, ServerTransport, TransportFrame};
use super::{BusNode, PollTarget, TransportConfig};
use crate::map::RegisterMap;
use crate::protocol::{Function, UnitId};
use crate::time::Timestamp;

/// A client may send requests with transaction ids without waiting. Those beyond this many are ignored.
const MAX_PENDING_RESPONSES: usize = 16;

/// What the simulated devices have received and done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct SimulatorActivity {
    /// Exceptions included.
    pub replies: u64,
    pub exceptions: u64,
    /// Valid frames to and from units that are not simulated.
    pub for_others: u64,
    /// Runs of bytes that made no frame, and line errors.
    pub unreadable: u64,
}

/// Answers as one or more units on one connection. It is driven as a [`BusNode`], and sends only responses.
pub struct Simulator {
    config: TransportConfig,
    transport: Box<dyn ServerTransport>,
    units: Vec<SimulatedUnit>,
    /// Each response that is not yet sent, with the time at which its unit has it ready. They are sent in order.
    responses: VecDeque<(Timestamp, TransportFrame)>,
    activity: SimulatorActivity,
}

impl Simulator {
    /// Where a unit is given twice, the first map counts.
    pub fn new(
        units: impl IntoIterator<Item = (UnitId, RegisterMap)>,
        config: impl Into<TransportConfig>,
        now: Timestamp,
    ) -> Self {
        let config = config.into();
        Self {
            config,
            transport: config.server(),
            units: units
                .into_iter()
                .map(|(unit, map)| SimulatedUnit::new(unit, map, config.serial_line(), now))
                .collect(),
            responses: VecDeque::new(),
            activity: SimulatorActivity::default(),
        }
    }

    /// Simulates the units of `targets`, each by its map.
    pub fn of_targets(targets: &[PollTarget], config: TransportConfig, now: Timestamp) -> Self {
        Self::new(targets.iter().map(|target| (target.unit, target.map.clone())), config, now)
    }

    pub fn activity(&self) -> SimulatorActivity {
        self.activity
    }

    /// The connection is gone. A response that was sent on the next one would pass for that of another request.
    pub fn interrupt(&mut self) {
        self.responses.clear();
        self.transport = self.config.server();
    }

    fn handle(&mut self, now: Timestamp, input: ServerInput) {
        let ServerInput::Frame(frame) = input else {
            self.activity.unreadable += 1;
            self.units.iter_mut().for_each(SimulatedUnit::note_damaged_frame);
            return;
        };
        if frame.transaction_id.is_none() {
            // The client has stopped waiting, and would take an earlier response for that of this request.
            self.responses.clear();
        } else if self.responses.len() == MAX_PENDING_RESPONSES {
            return;
        }
        let own = self.units.iter().position(|unit| unit.id() == frame.unit);
        let addressed = own.or_else(|| self.units.iter().position(|unit| unit.also_answers(frame.unit)));
        let is_broadcast = self.config.is_broadcast(frame.unit);
        if addressed.is_none() && !is_broadcast {
            self.activity.for_others += 1;
        }
        for (position, unit) in self.units.iter_mut().enumerate() {
            let addressing = UnitAddressing { is_addressed: addressed == Some(position), is_broadcast };
            if let Some(pdu) = unit.handle(now, &frame.pdu, addressing) {
                self.responses.push_back((now + unit.response_delay(), TransportFrame { pdu, ..frame }));
            }
        }
    }

    fn next_response_at(&self) -> Option<Timestamp> {
        self.responses.front().map(|(ready, _)| self.transport.ready_at().max(*ready))
    }
}

impl BusNode for Simulator {
    fn handle_bytes(&mut self, now: Timestamp, bytes: &[u8]) {
        for input in self.transport.handle_bytes(now, bytes) {
            self.handle(now, input);
        }
    }

    fn handle_line_error(&mut self, now: Timestamp) {
        self.handle(now, ServerInput::Garbage);
    }

    fn poll_transmit(&mut self, now: Timestamp) -> Option<Vec<u8>> {
        for input in self.transport.handle_timeout(now) {
            self.handle(now, input);
        }
        self.next_response_at().filter(|due| *due <= now)?;
        let (_, response) = self.responses.pop_front()?;
        self.activity.replies += 1;
        self.activity.exceptions +=
            u64::from(response.pdu.first().is_some_and(|first| first & Function::EXCEPTION_BIT != 0));
        Some(self.transport.send(now, &response))
    }

    fn poll_timeout(&self) -> Option<Timestamp> {
        self.next_response_at().into_iter().chain(self.transport.poll_timeout()).min()
    }
}
