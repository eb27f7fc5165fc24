//! What the worker does with each of the page's requests.

use js_sys::{Array, Uint8Array};
use wasm_bindgen::JsValue;
use wasm_bindgen_futures::spawn_local;
use web_sys::{Blob, BlobPropertyBag};

use super::adapter::{Adapter, Voice};
use super::clock::now;
use super::connection::{Connection, Duty};
use super::form::PointForm;
use super::messages::{
    Hookup, MOST_ROWS, OpenError, PortId, Question, Request, Role, Setup, Snapshot, Subject, WriteRequest,
};
use super::session::Session;
use crate::bus::{Order, PointKey, PointOrder, Recording, ScanPlan, Scanner, Target, Timing};
use crate::protocol::UnitId;
use crate::web::link::{Reply, next_turn};

impl Session {
    pub(super) async fn handle(&mut self, request: Request) {
        match request {
            Request::ListPorts => drop(self.list_ports().await),
            Request::AskPorts(reply) => reply.send(&self.list_ports().await),
            Request::ProbePort(hookup, reply) => reply.send(&self.probe(hookup).await),
            Request::Configure(setup) => self.configure(setup),
            Request::Connect(hookup) => self.connect(hookup).await,
            Request::SameLine(port) => {
                if let (Some(origin @ PortId::Adapter(_)), PortId::Adapter(_)) = (&mut self.origin, port) {
                    *origin = port;
                }
            }
            Request::Disconnect => self.disconnect().await,
            Request::SetPolling(polling) => self.set_polling(polling),
            Request::AllowWriting(allowed) => self.master.allow_writing(allowed),
            Request::Write(request) => self.write(request),
            Request::Scan(plan, timing) => self.scan(plan, timing),
            Request::StopScan => {
                if let Some(Connection { duty: Duty::Scan(scanner), .. }) = &mut self.connection {
                    scanner.stop();
                }
            }
            Request::Chart(row, charted) => self.master.poller_mut().set_charted(row, charted),
            Request::ClearStatistics => self.clear_statistics(),
            Request::Ask(question) => self.answer(question),
        }
    }

    fn configure(&mut self, setup: Setup) {
        // A target that cannot be made would shift the others' places, by which the page knows them.
        let targets =
            setup.devices.into_iter().map(|(unit, subject)| target(unit, subject)).collect::<Option<Vec<_>>>();
        let targets = targets.unwrap_or_default();
        let same_devices = targets.iter().map(|new| (new.unit, &new.map)).eq(self.master.poller().maps());
        (self.targets, self.timing) = (targets, setup.timing);
        self.master.configure(setup.timing, setup.schedule, &self.targets);
        if let Some(connection) = self.connection.as_mut().filter(|_| !same_devices) {
            connection.repopulate(&self.targets);
        }
    }

    async fn connect(&mut self, hookup: Hookup) {
        self.disconnect().await;
        match Connection::open(hookup, &self.roster, &self.targets).await {
            Ok(connection) => (self.connection, self.error) = (Some(connection), None),
            Err(error) => return self.error = Some(error),
        }
        // Unit 1 of another line is another device, and simulated values must never stand beside real ones.
        if self.origin.replace(hookup.port).is_some_and(|origin| origin != hookup.port) {
            self.tap.clear_traffic(now());
            self.master.poller_mut().forget_values();
            self.last_scan = None;
        }
        self.tap.note_opening(now());
        self.clear_statistics();
        if hookup.role == Role::Master {
            self.master.connect(now(), hookup.line);
        }
    }

    async fn probe(&self, Hookup { port, line, signals, .. }: Hookup) -> Result<(), OpenError> {
        let port = self.roster.port(port).ok_or(OpenError::Missing)?;
        Adapter::open(port, line, signals, Voice::Mute).await?.close().await;
        Ok(())
    }

    fn clear_statistics(&mut self) {
        self.master.clear_tallies();
        self.tap.clear_meter(now());
    }

    fn set_polling(&mut self, polling: bool) {
        self.master.set_polling(polling);
        if let Some(connection) = &mut self.connection {
            connection.resume_polling &= polling;
        }
    }

    fn write(&mut self, request: WriteRequest) {
        match request {
            WriteRequest::Point { row, value, function } => {
                if let Some(Target { unit, map, .. }) = self.targets.get(row.target).cloned() {
                    self.master.prepare_write(Order::Point(PointOrder {
                        unit,
                        map,
                        index: row.point,
                        value,
                        function,
                    }));
                }
            }
            WriteRequest::Frame(query) => self.master.prepare_write(Order::Frame(query)),
            WriteRequest::Confirm(ticket) => self.master.confirm_write(now(), ticket),
            WriteRequest::Withdraw => self.master.withdraw_write(),
            WriteRequest::Dismiss => self.master.dismiss_write(),
        }
    }

    fn scan(&mut self, plan: ScanPlan, timing: Timing) {
        if let Some(Connection { duty: duty @ Duty::Master, wire: Some((_, line)), .. }) = &mut self.connection {
            let start = self.master.disconnect().max(now());
            *duty = Duty::Scan(Box::new(Scanner::new(plan, *line, timing, start).after(self.last_scan.take())));
        }
    }

    fn answer(&self, question: Question) {
        let map = |target: usize| self.targets.get(target).map(|target| &target.map);
        match question {
            Question::Snapshot { filter, reply } => reply.send(&self.snapshot(&filter)),
            Question::Trends { span, reply } => reply.send(&self.master.poller().trends(span)),
            Question::Points { target, reply } => {
                reply.send(&map(target).iter().flat_map(|map| map.points()).map(PointKey::of).collect());
            }
            Question::Form { row, reply } => {
                reply.send(&map(row.target).and_then(|map| Some(PointForm::of(map, map.points().get(row.point)?))));
            }
            Question::Recording { charted_only, reply } => {
                spawn_local(export(self.master.poller().recording(charted_only), reply));
            }
        }
    }

    pub(super) fn snapshot(&self, filter: &str) -> Snapshot {
        let (now, poller) = (now(), self.master.poller());
        let (rows, matching) = poller.values(now, filter, MOST_ROWS);
        let (scan, activity) = match self.connection.as_ref().map(|connection| &connection.duty) {
            Some(Duty::Scan(scanner)) => (Some(scanner.progress()), None),
            Some(Duty::Answer(simulator)) => (None, Some(simulator.activity())),
            _ => (self.last_scan.clone(), None),
        };
        Snapshot {
            rows,
            matching,
            charted: poller.charted(),
            targets: poller.targets(),
            tallies: self.master.tallies().collect(),
            meter: self.tap.meter(now),
            crowded_out: self.master.is_crowded_out(now),
            scan,
            activity,
        }
    }
}

fn target(unit: UnitId, subject: Subject) -> Option<Target> {
    Some(match subject {
        Subject::Map(packed, points) => Target { unit, map: packed.unpack()?, points },
        Subject::Range(range) => Target { unit, map: range.to_map()?, points: None },
    })
}

async fn export(recording: Recording, reply: Reply<()>) {
    let parts = Array::new();
    for part in recording {
        parts.push(&Uint8Array::from(part.as_bytes()));
        next_turn().await;
    }
    let options = BlobPropertyBag::new();
    options.set_type("text/csv;charset=utf-8");
    reply.send_with(
        &(),
        &Blob::new_with_u8_array_sequence_and_options(&parts, &options).map_or(JsValue::UNDEFINED, Into::into),
    );
}
