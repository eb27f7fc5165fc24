//! What the worker does with each of the page's requests.

use js_sys::{Array, Uint8Array};
use wasm_bindgen::JsValue;
use wasm_bindgen_futures::spawn_local;
use web_sys::{Blob, BlobPropertyBag};

use super::adapter::Adapter;
use super::clock::now;
use super::form::WriteOptions;
use super::messages::{
    MAX_SNAPSHOT_ROWS, OpenError, PollSetup, PollSubject, PortQuestion, PortRequest, SerialPortConfig, Snapshot,
    WriteRequest,
};
use super::worker::PortWorker;
use crate::live::{
    ConnectionConfig, PointKey, PointWrite, PollTarget, PortAccess, Recording, ScanProgress, WriteCommand,
};
use crate::protocol::UnitId;
use crate::web::messaging::{ReplyHandle, yield_now};

impl PortWorker {
    pub(super) async fn handle(&mut self, request: PortRequest) {
        match request {
            PortRequest::ListPorts => drop(self.list_ports().await),
            PortRequest::AskPorts(reply) => reply.send(&self.list_ports().await),
            PortRequest::ProbePort(config, reply) => reply.send(&self.probe(config).await),
            PortRequest::Configure(setup) => self.configure(setup),
            PortRequest::Connect(config @ SerialPortConfig { port, line, role, .. }) => {
                self.config = Some(config);
                self.session.connect(now(), ConnectionConfig { port, transport: line.into(), role });
            }
            PortRequest::SameLine(port) => self.session.set_same_bus(port),
            PortRequest::Disconnect => self.session.disconnect(now()),
            PortRequest::SetPolling(polling) => self.session.set_polling(polling),
            PortRequest::AllowWriting(allowed) => self.session.client_mut().allow_writing(allowed),
            PortRequest::Write(request) => self.write(request),
            PortRequest::Scan(plan, timing) => self.session.start_scan(now(), plan, timing),
            PortRequest::StopScan => self.session.end_scan(now()),
            PortRequest::Chart(row, charted) => self.session.client_mut().poller_mut().set_charted(row, charted),
            PortRequest::ClearStatistics => self.session.clear_statistics(now()),
            PortRequest::Ask(question) => self.answer(question),
        }
    }

    fn configure(&mut self, setup: PollSetup) {
        // Leaving out a target that cannot be made would shift the others' positions, by which the page knows them.
        let targets: Option<Vec<_>> = setup.devices.into_iter().map(|(unit, subject)| target(unit, subject)).collect();
        self.session.configure(now(), setup.timing, setup.schedule, targets.unwrap_or_default());
    }

    async fn probe(&self, SerialPortConfig { port, line, signals, .. }: SerialPortConfig) -> Result<(), OpenError> {
        let port = self.registry.port(port).ok_or(OpenError::Missing)?;
        Adapter::open(port, line, signals, PortAccess::ReadOnly).await?.close().await;
        Ok(())
    }

    fn write(&mut self, request: WriteRequest) {
        match request {
            WriteRequest::Point { row, value, function } => {
                if let Some(PollTarget { unit, map, .. }) = self.session.targets().get(row.target).cloned() {
                    let write = PointWrite { unit, map, index: row.point, value, function };
                    self.session.client_mut().prepare_write(WriteCommand::Point(write));
                }
            }
            WriteRequest::Frame(request) => self.session.client_mut().prepare_write(WriteCommand::Frame(request)),
            WriteRequest::Confirm(ticket) => self.session.client_mut().confirm_write(now(), ticket),
            WriteRequest::Withdraw => self.session.client_mut().withdraw_write(),
            WriteRequest::Dismiss => self.session.client_mut().dismiss_write(),
        }
    }

    fn answer(&self, question: PortQuestion) {
        let poller = self.session.client().poller();
        let map = |target: usize| self.session.targets().get(target).map(|target| &target.map);
        match question {
            PortQuestion::Snapshot { filter, reply } => reply.send(&self.snapshot(&filter)),
            PortQuestion::Trends { span, reply } => reply.send(&poller.trends(span)),
            PortQuestion::Points { target, reply } => {
                reply.send(&map(target).iter().flat_map(|map| map.points()).map(PointKey::of).collect());
            }
            PortQuestion::Form { row, reply } => {
                reply.send(&map(row.target).and_then(|map| Some(WriteOptions::of(map, map.points().get(row.point)?))));
            }
            PortQuestion::Recording { charted_only, reply } => {
                spawn_local(export(poller.recording(charted_only), reply))
            }
        }
    }

    pub(super) fn snapshot(&self, filter: &str) -> Snapshot {
        let (now, client) = (now(), self.session.client());
        let (rows, matching) = client.poller().values(now, filter, MAX_SNAPSHOT_ROWS);
        Snapshot {
            rows,
            matching,
            charted: client.poller().charted(),
            targets: client.poller().targets(),
            statistics: client.statistics().collect(),
            meter: self.session.meter(now),
            crowded_out: client.is_crowded_out(now),
            scan: self.session.scan_progress().map(ScanProgress::on_serial_lines),
            activity: self.session.simulator_activity(),
        }
    }
}

fn target(unit: UnitId, subject: PollSubject) -> Option<PollTarget> {
    Some(match subject {
        PollSubject::Map(packed, points) => PollTarget { unit, map: packed.unpack()?, points },
        PollSubject::Range(range) => PollTarget { unit, map: range.to_map()?, points: None },
    })
}

async fn export(recording: Recording, reply: ReplyHandle<()>) {
    let parts = Array::new();
    for part in recording {
        parts.push(&Uint8Array::from(part.as_bytes()));
        yield_now().await;
    }
    let options = BlobPropertyBag::new();
    options.set_type("text/csv;charset=utf-8");
    reply.send_with(
        &(),
        &Blob::new_with_u8_array_sequence_and_options(&parts, &options).map_or(JsValue::UNDEFINED, Into::into),
    );
}
