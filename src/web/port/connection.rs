//! One use of a port, from Connect to Disconnect, through any unplugging in between.

use std::time::Duration;

use super::adapter::{Adapter, Voice};
use super::clock::now;
use super::messages::{ControlSignals, Hookup, OpenError, PortId, Presence, Role};
use super::roster::{Roster, Search};
use super::wire::{Wire, simulator};
use crate::bus::{LineSettings, Master, Scanner, Simulator, Station, Target};
use crate::time::Timestamp;

/// How often an unplugged adapter is looked for.
const SEARCH_INTERVAL: Duration = Duration::from_millis(500);

/// Who is on this end of the line.
pub enum Duty {
    /// The session's [`Master`].
    Master,
    Scan(Box<Scanner>),
    /// There is nobody who could send, and the port is opened without a writer.
    Listen,
    Answer(Box<Simulator>),
}

pub struct Connection {
    pub hookup: Hookup,
    pub presence: Presence,
    pub duty: Duty,
    /// With the settings that it is open with, which during a scan are not the user's.
    pub wire: Option<(Wire, LineSettings)>,
    /// Polling starts again when the adapter returns.
    pub resume_polling: bool,
    next_search: Timestamp,
}

impl Duty {
    pub fn of(hookup: Hookup, targets: &[Target]) -> Self {
        match hookup.role {
            Role::Master => Self::Master,
            Role::Listener => Self::Listen,
            Role::Device => Self::Answer(Box::new(simulator(hookup.line, targets))),
        }
    }

    pub fn station<'a>(&'a mut self, master: &'a mut Master) -> Option<&'a mut dyn Station> {
        match self {
            Self::Master => Some(master),
            Self::Scan(scanner) => Some(scanner.as_mut()),
            Self::Listen => None,
            Self::Answer(simulator) => Some(simulator.as_mut()),
        }
    }
}

impl Connection {
    pub async fn open(hookup: Hookup, roster: &Roster, targets: &[Target]) -> Result<Self, OpenError> {
        let (presence, duty) = (Presence::Plugged, Duty::of(hookup, targets));
        let mut connection = Self { hookup, presence, duty, wire: None, resume_polling: false, next_search: now() };
        connection.tune(hookup.line, roster, targets).await.map(|()| connection)
    }

    /// Opens the port with these settings, unless it is so already.
    pub async fn tune(&mut self, line: LineSettings, roster: &Roster, targets: &[Target]) -> Result<(), OpenError> {
        if self.is_tuned_to(line) {
            return Ok(());
        }
        self.close().await;
        let Hookup { port, role, signals, .. } = self.hookup;
        let wire = if port == PortId::Simulated {
            // Like real ones, simulated devices understand only their own settings.
            Wire::simulated(line, role, if line == self.hookup.line { targets } else { &[] })
        } else {
            let voice = if role == Role::Listener { Voice::Mute } else { Voice::Speaking };
            Wire::Adapter(Adapter::open(roster.port(port).ok_or(OpenError::Missing)?, line, signals, voice).await?)
        };
        self.wire = Some((wire, line));
        Ok(())
    }

    /// The levels of the control signals, while an adapter is open.
    pub fn signals(&self) -> Option<ControlSignals> {
        match &self.wire {
            Some((Wire::Adapter(adapter), _)) => Some(adapter.signals()),
            _ => None,
        }
    }

    pub fn is_tuned_to(&self, line: LineSettings) -> bool {
        self.wire.as_ref().is_some_and(|(_, open)| *open == line)
    }

    pub async fn close(&mut self) {
        if let Some((wire, _)) = self.wire.take() {
            wire.close().await;
        }
    }

    /// Makes the simulated stations anew, for other units or maps.
    pub fn repopulate(&mut self, targets: &[Target]) {
        if matches!(self.duty, Duty::Answer(_)) {
            self.duty = Duty::of(self.hookup, targets);
        }
        if let Some((wire @ Wire::Simulated(_), line)) =
            self.wire.as_mut().filter(|(_, line)| *line == self.hookup.line)
        {
            *wire = Wire::simulated(*line, self.hookup.role, targets);
        }
    }

    pub async fn lose(&mut self) {
        (self.presence, self.next_search) = (Presence::Unplugged, now() + SEARCH_INTERVAL);
        if let Duty::Answer(simulator) = &mut self.duty {
            simulator.interrupt();
        }
        self.close().await;
    }

    pub fn is_lost(&self) -> bool {
        matches!(self.presence, Presence::Unplugged | Presence::Doubtful)
    }

    pub fn next_search(&self) -> Option<Timestamp> {
        self.is_lost().then_some(self.next_search)
    }

    /// Opens the lost adapter again if it is back.
    pub async fn search(&mut self, roster: &Roster, targets: &[Target]) {
        self.presence = match roster.search(self.hookup.port) {
            Search::Absent => Presence::Unplugged,
            Search::Doubtful => Presence::Doubtful,
            Search::Found(port) => {
                self.hookup.port = port;
                self.tune(self.hookup.line, roster, targets).await.map_or(Presence::Unplugged, |()| Presence::Returned)
            }
        };
        self.next_search = now() + SEARCH_INTERVAL;
    }
}
