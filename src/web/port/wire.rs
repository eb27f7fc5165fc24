//! An open port: an adapter, or a line in memory.

use std::time::Duration;

use futures::future::pending;

use super::adapter::{Adapter, Input};
use super::clock::{doze_until, now};
use super::messages::Role;
use crate::bus::{LineSettings, Master, Schedule, Simulator, Station, Target, Timing, VirtualLine};

pub enum Wire {
    Adapter(Adapter),
    Simulated(VirtualLine),
}

impl Wire {
    /// A line with simulated stations in the roles that the user has not taken.
    pub fn simulated(line: LineSettings, role: Role, targets: &[Target]) -> Self {
        let mut stations: Vec<Box<dyn Station>> = Vec::new();
        if role != Role::Device {
            stations.push(Box::new(simulator(line, targets)));
        }
        if role != Role::Master {
            let mut master = Master::default();
            master.configure(Timing::default(), Schedule { interval: Duration::from_secs(1), retries: 0 }, targets);
            master.connect(now(), line);
            master.set_polling(true);
            stations.push(Box::new(master));
        }
        Self::Simulated(VirtualLine::new(line, stations))
    }

    pub fn write(&mut self, bytes: &[u8]) {
        match self {
            Self::Adapter(adapter) => adapter.write(bytes),
            Self::Simulated(line) => line.write(now(), bytes),
        }
    }

    /// Nothing is lost if this is dropped before it is done.
    pub async fn read(&mut self) -> Input {
        match self {
            Self::Adapter(adapter) => adapter.read().await,
            Self::Simulated(line) => loop {
                if let Some(bytes) = line.poll_read(now()) {
                    return Input::Bytes(bytes);
                }
                doze_until(line.poll_timeout()).await;
            },
        }
    }

    pub async fn close(self) {
        if let Self::Adapter(adapter) = self {
            adapter.close().await;
        }
    }
}

pub fn simulator(line: LineSettings, targets: &[Target]) -> Simulator {
    Simulator::new(targets.iter().map(|target| (target.unit, target.map.clone())), line, now())
}

pub async fn read(wire: Option<&mut Wire>) -> Input {
    match wire {
        Some(wire) => wire.read().await,
        None => pending().await,
    }
}
