//! The I/O loop around a [`Session`]: it opens and closes the port, carries the bytes, and keeps the time.

use std::time::Duration;

use futures::channel::mpsc::UnboundedReceiver;
use futures::future::{Either, pending, select};
use futures::{FutureExt, StreamExt};
use web_sys::Serial;

use super::adapter::Adapter;
use super::clock::{now, sleep_exactly_until, sleep_roughly_until, uncertainty};
use super::messages::{OpenError, PortEvent, PortInfo, PortRequest, PortState, SerialPortConfig};
use super::registry::PortRegistry;
use crate::chunk::PortError;
use crate::live::{PortAccess, PortCommand, PortId, Session, TrafficRecord, TransportConfig};
use crate::web::store::LiveInput;

/// Bytes take longer than this from the port to this worker and back, through another process, and the line is
/// silent meanwhile.
const MIN_ROUND_TRIP: Duration = Duration::from_micros(70);

pub struct PortWorker {
    pub(super) session: Session,
    pub(super) registry: PortRegistry,
    /// What the page last asked to be connected to.
    pub(super) config: Option<SerialPortConfig>,
    /// `None` until they have been listed.
    ports: Option<Vec<PortInfo>>,
    adapter: Option<Adapter>,
    /// Why the last attempt to connect failed.
    error: Option<OpenError>,
    /// A wait is made this much longer, so that a coarse clock cannot make it too short.
    clock_margin: Duration,
    reported_state: PortState,
    emit: Box<dyn Fn(PortEvent)>,
}

/// Why a wait has ended.
pub(super) enum WakeReason {
    Request(PortRequest),
    Read(Result<Vec<u8>, PortError>),
    /// It is time to send or to time out, and no input is waiting.
    Timeout,
    Chore,
}

impl PortWorker {
    pub fn new(serial: Option<Serial>, emit: Box<dyn Fn(PortEvent)>) -> Self {
        Self {
            session: Session::new(now()),
            registry: PortRegistry::new(serial),
            config: None,
            ports: None,
            adapter: None,
            error: None,
            clock_margin: uncertainty().saturating_sub(MIN_ROUND_TRIP),
            reported_state: PortState::default(),
            emit,
        }
    }

    pub async fn run(mut self, mut requests: UnboundedReceiver<PortRequest>) {
        self.list_ports().await;
        loop {
            self.run_commands().await;
            self.report();
            let reason = self.wait(requests.select_next_some().map(WakeReason::Request)).await;
            self.wake(reason).await;
        }
    }

    pub(super) async fn run_commands(&mut self) {
        while let Some(command) = self.session.poll_command(now()) {
            match command {
                PortCommand::Open { port, transport, access } => self.open(port, transport, access).await,
                PortCommand::Close => {
                    if let Some(adapter) = self.adapter.take() {
                        adapter.close().await;
                    }
                }
                PortCommand::Search(port) => {
                    self.list_ports().await;
                    self.session.handle_search(now(), self.registry.search(port));
                }
            }
        }
    }

    /// The order of the choices is the one that [`Session`] asks for: requests, input, and then the time.
    pub(super) async fn wait(&mut self, request: impl Future<Output = WakeReason> + Unpin) -> WakeReason {
        let timeout = sleep_exactly_until(self.session.poll_timeout().map(|timeout| timeout + self.clock_margin));
        let chore = sleep_roughly_until(self.session.poll_chore_timeout());
        let read = async {
            match &mut self.adapter {
                Some(adapter) => adapter.read().await,
                None => pending().await,
            }
        };
        let port = select(Box::pin(read), select(Box::pin(timeout), Box::pin(chore))).map(|first| match first {
            Either::Left((read, _)) => WakeReason::Read(read),
            Either::Right((Either::Left(_), _)) => WakeReason::Timeout,
            Either::Right((Either::Right(_), _)) => WakeReason::Chore,
        });
        select(request, port).await.factor_first().0
    }

    pub(super) async fn wake(&mut self, reason: WakeReason) {
        match reason {
            WakeReason::Request(request) => self.handle(request).await,
            WakeReason::Read(Ok(bytes)) => self.session.handle_bytes(now(), bytes),
            WakeReason::Read(Err(error)) => self.session.handle_port_error(now(), error),
            WakeReason::Timeout => {
                if let (Some(bytes), Some(adapter)) = (self.session.poll_transmit(now()), &mut self.adapter) {
                    adapter.write(&bytes);
                }
            }
            WakeReason::Chore => {}
        }
    }

    /// Sends the page the traffic that is due, and the state if it has changed.
    pub(super) fn report(&mut self) {
        if let Some(batch) = self.session.poll_traffic(now()) {
            let simulated = LiveInput::Simulated(self.session.last_port() == Some(PortId::Simulated));
            (self.emit)(PortEvent::Traffic(
                std::iter::once(simulated).chain(batch.into_iter().map(live_input)).collect(),
            ));
        }
        let (client, connection) = (self.session.client(), self.session.connection());
        if connection.is_some() {
            self.error = None;
        }
        let state = PortState {
            ports: self.ports.clone(),
            lacks_serial: !self.registry.has_serial(),
            // A port that has returned may have another id than the page asked for.
            connection: connection
                .zip(self.config)
                .map(|((open, presence), asked)| (SerialPortConfig { port: open.port, ..asked }, presence)),
            signals: self.adapter.as_ref().map(Adapter::signals),
            error: self.error.clone(),
            last_port: self.session.last_port(),
            has_old_values: connection.is_none() && client.poller().has_values(),
            polling: self.session.is_polling(),
            scanning: self.session.is_scanning(),
            writing_allowed: client.is_writing_allowed(),
            write: client.write_stage(),
        };
        if state != self.reported_state {
            self.reported_state = state.clone();
            (self.emit)(PortEvent::State(state));
        }
    }

    /// Returns the granted adapters in the browser's order.
    pub(super) async fn list_ports(&mut self) -> Vec<PortInfo> {
        let listed = self.registry.refresh().await;
        self.ports = Some(self.registry.present());
        listed.unwrap_or_else(|error| {
            self.error = Some(error);
            Vec::new()
        })
    }

    async fn open(&mut self, port: PortId, transport: TransportConfig, access: PortAccess) {
        let opened = match (self.registry.port(port), transport.serial_line(), self.config) {
            (Some(port), Some(line), Some(config)) => Adapter::open(port, line, config.signals, access).await,
            _ => Err(OpenError::Missing),
        };
        match opened {
            Ok(adapter) => {
                self.adapter = Some(adapter);
                self.session.handle_opened(now());
            }
            Err(error) => {
                self.error = Some(error);
                self.session.handle_open_failed(now());
            }
        }
    }
}

fn live_input(record: TrafficRecord) -> LiveInput {
    match record {
        TrafficRecord::Bytes { bytes, time, side, may_start_frame } => {
            LiveInput::Bytes { bytes, time, side, may_start_frame }
        }
        TrafficRecord::Silence => LiveInput::Silence,
        TrafficRecord::Clear => LiveInput::Clear,
        TrafficRecord::Event { kind, time } => LiveInput::Event { kind, time },
    }
}
