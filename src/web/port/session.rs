//! The worker's loop: it carries bytes between the port and whoever is on duty, and keeps the time.

use std::time::Duration;

use futures::channel::mpsc::UnboundedReceiver;
use futures::future::{Either, select};
use futures::{FutureExt, StreamExt};
use web_sys::Serial;

use super::adapter::Input;
use super::clock::{doze_until, now, sleep_until, uncertainty};
use super::connection::{Connection, Duty};
use super::messages::{Event, OpenError, PortId, PortInfo, PortState, Request, Role};
use super::roster::Roster;
use super::tap::Tap;
use super::wire;
use crate::bus::{Master, Mode, ScanProgress, Target, Timing};
use crate::chunk::Side;
use crate::web::store::LiveInput;

/// The pause that the standard allows between two characters of an ASCII frame.
const ASCII_SILENCE: Duration = Duration::from_secs(1);
/// Bytes take longer than this from the port to this worker and back, through another process, and the line is
/// silent meanwhile.
const LEAST_TRAVEL: Duration = Duration::from_micros(70);

pub struct Session {
    pub(super) roster: Roster,
    pub(super) ports: Option<Vec<PortInfo>>,
    pub(super) connection: Option<Connection>,
    pub(super) error: Option<OpenError>,
    pub(super) origin: Option<PortId>,
    pub(super) master: Master,
    pub(super) targets: Vec<Target>,
    pub(super) timing: Timing,
    pub(super) last_scan: Option<ScanProgress>,
    pub(super) tap: Tap,
    /// A wait is made this much longer, so that a coarse clock cannot make it too short.
    margin: Duration,
    told: PortState,
    tell: Box<dyn Fn(Event)>,
}

pub(super) enum Wake {
    Input(Input),
    Request(Request),
    /// The station's time has come, and no input is waiting.
    Due,
    Chore,
}

impl Session {
    pub fn new(serial: Option<Serial>, tell: Box<dyn Fn(Event)>) -> Self {
        Self {
            roster: Roster::new(serial),
            ports: None,
            connection: None,
            error: None,
            origin: None,
            master: Master::default(),
            targets: Vec::new(),
            timing: Timing::default(),
            last_scan: None,
            tap: Tap::new(now()),
            margin: uncertainty().saturating_sub(LEAST_TRAVEL),
            told: PortState::default(),
            tell,
        }
    }

    pub async fn run(mut self, mut requests: UnboundedReceiver<Request>) {
        self.list_ports().await;
        loop {
            self.act().await;
            let wake = self.wait(requests.select_next_some().map(Wake::Request)).await;
            self.take(wake).await;
        }
    }

    /// Does the chores that are due.
    pub(super) async fn act(&mut self) {
        self.search_for_adapter().await;
        self.steer_scan().await;
        self.report();
    }

    pub(super) async fn take(&mut self, wake: Wake) {
        match wake {
            Wake::Input(input) => self.receive(input).await,
            Wake::Request(request) => self.handle(request).await,
            Wake::Due => self.transmit(),
            Wake::Chore => {}
        }
    }

    /// Requests come first, so that a flood of bytes cannot keep the user from stopping it, and the
    /// time last, so that nothing times out, and nothing is sent, while bytes are waiting to be read.
    pub(super) async fn wait(&mut self, request: impl Future<Output = Wake> + Unpin) -> Wake {
        let chores =
            self.tap.poll_timeout().into_iter().chain(self.connection.as_ref().and_then(Connection::next_search)).min();
        let (wire, deadline) = match &mut self.connection {
            Some(Connection { wire: Some((wire, _)), duty, .. }) => {
                (Some(wire), duty.station(&mut self.master).and_then(|station| station.poll_timeout()))
            }
            _ => (None, None),
        };
        let deadline = deadline.map(|deadline| deadline + self.margin);
        let time = select(Box::pin(sleep_until(deadline)), Box::pin(doze_until(chores)));
        let line = select(Box::pin(wire::read(wire)), time).map(|woken| match woken {
            Either::Left((input, _)) => Wake::Input(input),
            Either::Right((Either::Left(_), _)) => Wake::Due,
            Either::Right((Either::Right(_), _)) => Wake::Chore,
        });
        select(request, line).await.factor_first().0
    }

    async fn receive(&mut self, input: Input) {
        let now = now();
        let Some(Connection { wire: Some((_, line)), duty, hookup, .. }) = &mut self.connection else { return };
        let station = duty.station(&mut self.master);
        match input {
            Input::Bytes(bytes) => {
                station.into_iter().for_each(|station| station.handle_bytes(now, &bytes));
                // A master waits for the rest of a reply until its timeout, and the list should agree.
                let patience = if hookup.role == Role::Master { self.timing.timeout } else { Duration::ZERO };
                let least = if line.mode == Mode::Ascii { ASCII_SILENCE } else { line.t3_5() };
                let side = if hookup.role == Role::Listener { Side::Unknown } else { Side::Received };
                self.tap.heard(now, *line, bytes, side, self.timing.silence.max(patience).max(least));
            }
            Input::Error(error) => {
                station.into_iter().for_each(|station| station.handle_line_error(now));
                self.tap.count(error);
            }
            Input::Gone => self.lose_adapter().await,
        }
    }

    fn transmit(&mut self) {
        let Some(Connection { wire: Some((wire, line)), duty, .. }) = &mut self.connection else { return };
        let now = now();
        if let Some(frame) = duty.station(&mut self.master).and_then(|station| station.poll_transmit(now)) {
            wire.write(&frame);
            self.tap.sent(now, *line, frame);
        }
    }

    fn report(&mut self) {
        if let Some(batch) = self.tap.poll_batch(now()) {
            let kind = LiveInput::Simulated(self.origin == Some(PortId::Simulated));
            (self.tell)(Event::Traffic(std::iter::once(kind).chain(batch).collect()));
        }
        let connection = self.connection.as_ref();
        let state = PortState {
            ports: self.ports.clone(),
            lacks_serial: !self.roster.has_serial(),
            connection: connection.map(|connection| (connection.hookup, connection.presence)),
            signals: connection.and_then(Connection::signals),
            error: self.error.clone(),
            origin: self.origin,
            has_old_values: connection.is_none() && self.master.poller().has_values(),
            polling: self.master.poller().is_running()
                || connection.is_some_and(|connection| connection.resume_polling),
            scanning: connection.is_some_and(|connection| matches!(connection.duty, Duty::Scan(_))),
            writing_allowed: self.master.is_writing_allowed(),
            write: self.master.write_stage(),
        };
        if state != self.told {
            self.told = state.clone();
            (self.tell)(Event::State(state));
        }
    }

    /// Returns the granted adapters in the browser's order.
    pub(super) async fn list_ports(&mut self) -> Vec<PortInfo> {
        let listed = self.roster.refresh().await;
        self.ports = Some(self.roster.present());
        listed.unwrap_or_else(|error| {
            self.error = Some(error);
            Vec::new()
        })
    }

    async fn lose_adapter(&mut self) {
        self.end_scan();
        let Some(connection) = &mut self.connection else { return };
        connection.resume_polling = self.master.poller().is_running();
        self.master.disconnect();
        connection.lose().await;
    }

    async fn search_for_adapter(&mut self) {
        if self.connection.as_ref().and_then(Connection::next_search).is_none_or(|due| now() < due) {
            return;
        }
        self.list_ports().await;
        let Some(connection) = &mut self.connection else { return };
        connection.search(&self.roster, &self.targets).await;
        if connection.is_lost() {
            return;
        }
        self.origin = Some(connection.hookup.port);
        // A simulated device keeps its registers. Only the master needs a new start.
        if matches!(connection.duty, Duty::Master) {
            self.master.connect(now(), connection.hookup.line);
            self.master.set_polling(std::mem::take(&mut connection.resume_polling));
        }
    }

    /// Gives the port the settings that a scan wants next, and the user's again when it is over.
    async fn steer_scan(&mut self) {
        while let Some(connection) = &mut self.connection {
            let Duty::Scan(scanner) = &connection.duty else { return };
            if scanner.is_done() {
                return self.return_to_master().await;
            }
            let line = scanner.line();
            if connection.is_tuned_to(line) {
                return;
            }
            let tuned = connection.tune(line, &self.roster, &self.targets).await;
            match (&mut connection.duty, tuned) {
                (Duty::Scan(scanner), Ok(())) => scanner.handle_reopened(now()),
                (Duty::Scan(scanner), Err(_)) => scanner.handle_refused_line(),
                _ => {}
            }
        }
    }

    async fn return_to_master(&mut self) {
        self.end_scan();
        let Some(connection) = &mut self.connection else { return };
        match connection.tune(connection.hookup.line, &self.roster, &self.targets).await {
            Ok(()) => self.master.connect(now(), connection.hookup.line),
            Err(_) => connection.lose().await,
        }
    }

    pub(super) fn end_scan(&mut self) {
        let Some(Connection { duty, .. }) = &mut self.connection else { return };
        if let Duty::Scan(scanner) = duty {
            scanner.stop();
            self.master.expect_stray_reply(scanner.settled_at().max(now()) + self.timing.guard_time());
            self.last_scan = Some(scanner.progress());
            *duty = Duty::Master;
        }
    }

    pub(super) async fn disconnect(&mut self) {
        self.end_scan();
        self.master.disconnect();
        if let Some(mut connection) = self.connection.take() {
            connection.close().await;
        }
    }
}
