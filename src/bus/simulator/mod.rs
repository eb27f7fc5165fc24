//! Devices made from register maps, answering on a line.

mod diagnostics;
mod memory;
mod receiver;
#[cfg(test)]
mod tests;
mod unit;
mod values;
mod waveform;

use receiver::{Heard, Receiver};
use serde::{Deserialize, Serialize};
use unit::SimulatedUnit;

use super::{BusNode, LineSettings};
use crate::map::RegisterMap;
use crate::protocol::{Function, UnitId};
use crate::time::Timestamp;

/// What the simulated devices have heard and done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct SimulatorActivity {
    /// Exceptions included.
    pub replies: u64,
    pub exceptions: u64,
    /// Sound frames to and from units that are not simulated.
    pub for_others: u64,
    /// Runs of bytes that made no frame, and line errors.
    pub unreadable: u64,
}

struct Reply {
    due: Timestamp,
    unit: UnitId,
    pdu: Vec<u8>,
}

pub struct Simulator {
    line: LineSettings,
    devices: Vec<SimulatedUnit>,
    receiver: Receiver,
    reply: Option<Reply>,
    activity: SimulatorActivity,
}

impl Simulator {
    /// One device for each unit. Where a unit is given twice, the first map counts.
    pub fn new(units: impl IntoIterator<Item = (UnitId, RegisterMap)>, line: LineSettings, now: Timestamp) -> Self {
        let devices = units.into_iter().map(|(unit, map)| SimulatedUnit::new(unit, map, line, now)).collect();
        Self { line, devices, receiver: Receiver::new(line), reply: None, activity: SimulatorActivity::default() }
    }

    pub fn activity(&self) -> SimulatorActivity {
        self.activity
    }

    /// The port is gone. A reply sent on its return would pass for the answer to something else.
    pub fn interrupt(&mut self) {
        (self.reply, self.receiver) = (None, Receiver::new(self.line));
    }

    fn handle(&mut self, now: Timestamp, heard: Heard) {
        let Heard::Frame { unit, pdu } = heard else {
            self.activity.unreadable += 1;
            return self.devices.iter_mut().for_each(SimulatedUnit::note_damaged_frame);
        };
        // The master has moved on, and a reply now would pass for the answer to something else.
        self.reply = None;
        let own = self.devices.iter().position(|device| device.unit() == unit);
        let addressed = own.or_else(|| self.devices.iter().position(|device| device.also_answers(unit)));
        if addressed.is_none() && unit != UnitId::BROADCAST {
            self.activity.for_others += 1;
        }
        for (position, device) in self.devices.iter_mut().enumerate() {
            if let Some(pdu) = device.handle(now, unit, &pdu, addressed == Some(position)) {
                self.reply = Some(Reply { due: now + device.reply_delay().max(self.line.t3_5()), unit, pdu });
            }
        }
    }
}

impl BusNode for Simulator {
    fn handle_bytes(&mut self, now: Timestamp, bytes: &[u8]) {
        for heard in self.receiver.push(now, bytes) {
            self.handle(now, heard);
        }
        if let Some(reply) = &mut self.reply {
            reply.due = reply.due.max(now + self.line.t3_5());
        }
    }

    fn handle_line_error(&mut self, now: Timestamp) {
        self.handle(now, Heard::Junk);
    }

    fn poll_transmit(&mut self, now: Timestamp) -> Option<Vec<u8>> {
        for heard in self.receiver.settle(now) {
            self.handle(now, heard);
        }
        let Reply { unit, pdu, .. } = self.reply.take_if(|reply| reply.due <= now)?;
        self.activity.replies += 1;
        self.activity.exceptions += u64::from(pdu.first().is_some_and(|first| first & Function::EXCEPTION_BIT != 0));
        let frame = self.line.mode.encode(unit, &pdu);
        self.receiver.note_sent(now, frame.clone(), &pdu);
        Some(frame)
    }

    fn poll_timeout(&self) -> Option<Timestamp> {
        self.reply.iter().map(|reply| reply.due).chain(self.receiver.poll_timeout()).min()
    }
}
