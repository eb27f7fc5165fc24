//! The worker's loop on a fake port, for what needs Web Serial and what the end-to-end tests' pseudo-terminal
//! cannot do. The session's own logic is tested natively.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::Duration;

use futures::FutureExt;
use gloo::timers::future::TimeoutFuture;
use wasm_bindgen::prelude::*;
use wasm_bindgen_test::wasm_bindgen_test;

use super::clock::now;
use super::worker::{PortWorker, WakeReason};
use super::*;
use crate::chunk::{EventKind, PortError};
use crate::hex::bytes;
use crate::live::{
    BusRole, LineSettings, Parity, PlainRange, PollSchedule, PortId, PortPresence, ScanPlan, Timing, UnitPlan,
};
use crate::map::{DataType, WordOrder};
use crate::protocol::{Table, UnitId};
use crate::web::store::LiveInput;

#[wasm_bindgen(module = "/tests/wasm/fake_serial.js")]
extern "C" {
    type FakeSerial;
    #[wasm_bindgen(constructor)]
    fn new() -> FakeSerial;
    #[wasm_bindgen(method)]
    fn plug(this: &FakeSerial, name: &str);
    #[wasm_bindgen(method)]
    fn unplug(this: &FakeSerial, name: &str);
    #[wasm_bindgen(method)]
    fn fail(this: &FakeSerial, name: &str, error: &str);
    #[wasm_bindgen(method)]
    fn hear(this: &FakeSerial, name: &str, bytes: Vec<u8>);
    #[wasm_bindgen(method, js_name = hasWriter)]
    fn has_writer(this: &FakeSerial) -> bool;
    #[wasm_bindgen(method, getter)]
    fn written(this: &FakeSerial) -> Vec<String>;
    #[wasm_bindgen(method, setter)]
    fn set_refusal(this: &FakeSerial, error: &str);
    #[wasm_bindgen(method, setter = stuckSignal)]
    fn set_stuck_signal(this: &FakeSerial, name: &str);
    #[wasm_bindgen(method, setter = reusesPorts)]
    fn set_reuses_ports(this: &FakeSerial, reuses: bool);
    #[wasm_bindgen(method, js_name = signalLevels)]
    fn signal_levels(this: &FakeSerial) -> Vec<String>;
}

struct TestWorker {
    serial: FakeSerial,
    worker: PortWorker,
    state: Rc<RefCell<PortState>>,
    traffic: Rc<RefCell<Vec<LiveInput>>>,
}

impl TestWorker {
    /// Set to poll one register of unit 1, with these adapters plugged in.
    async fn new(adapters: &[&str]) -> Self {
        let (serial, state) = (FakeSerial::new(), Rc::<RefCell<PortState>>::default());
        adapters.iter().for_each(|name| serial.plug(name));
        let traffic = Rc::<RefCell<Vec<LiveInput>>>::default();
        let (reported_state, reported_traffic) = (state.clone(), traffic.clone());
        let emit = move |event| match event {
            PortEvent::State(state) => drop(reported_state.replace(state)),
            PortEvent::Traffic(batch) => reported_traffic.borrow_mut().extend(batch),
        };
        let worker = PortWorker::new(Some(JsValue::clone(&serial).unchecked_into()), Box::new(emit));
        let mut test = Self { serial, worker, state, traffic };
        let range = PlainRange {
            table: Table::Holding,
            address: 0,
            count: 1,
            data_type: DataType::U16,
            order: WordOrder::Abcd,
        };
        let schedule = PollSchedule { interval: Duration::from_millis(10), retries: 0 };
        let setup =
            PollSetup { timing: Timing::default(), schedule, devices: vec![(UnitId(1), PollSubject::Range(range))] };
        test.send([PortRequest::ListPorts, PortRequest::Configure(setup)]).await;
        test
    }

    async fn polling(adapters: &[&str]) -> Self {
        let mut test = Self::new(adapters).await;
        test.send([connect(BusRole::Master), PortRequest::SetPolling(true)]).await;
        test.until(|test| test.answers() > 0).await;
        test
    }

    async fn send(&mut self, requests: impl IntoIterator<Item = PortRequest>) {
        for request in requests {
            self.worker.handle(request).await;
            self.worker.run_commands().await;
        }
        self.worker.report();
    }

    async fn until(&mut self, condition: impl Fn(&Self) -> bool) {
        let deadline = now() + Duration::from_secs(20);
        while !condition(self) {
            assert!(now() < deadline, "still waiting in {:?}", self.state());
            // The worker has no requests to wait for, so it is woken now and then instead.
            let wake = self.worker.wait(TimeoutFuture::new(20).map(|()| WakeReason::Chore)).await;
            self.worker.wake(wake).await;
            self.worker.run_commands().await;
            self.worker.report();
        }
    }

    async fn idle(&mut self) {
        let end = now() + Duration::from_millis(1200);
        self.until(|_| end < now()).await;
    }

    fn state(&self) -> PortState {
        self.state.borrow().clone()
    }

    fn presence(&self) -> Option<PortPresence> {
        self.state().connection.map(|(_, presence)| presence)
    }

    fn events(&self) -> Vec<EventKind> {
        let kind = |input: &LiveInput| match input {
            LiveInput::Event { kind, .. } => Some(*kind),
            _ => None,
        };
        self.traffic.borrow().iter().filter_map(kind).collect()
    }

    fn answers(&self) -> u64 {
        self.worker.snapshot("").statistics.iter().map(|(_, tally)| tally.answers).sum()
    }

    fn writes_like(&self, start: &str) -> usize {
        self.serial.written().iter().filter(|write| write.starts_with(start)).count()
    }
}

fn connect(role: BusRole) -> PortRequest {
    connect_to(PortId::Adapter(1), role)
}

fn connect_to(port: PortId, role: BusRole) -> PortRequest {
    PortRequest::Connect(SerialPortConfig {
        port,
        line: LineSettings::default(),
        role,
        signals: ControlSignals { rts: true, dtr: true },
    })
}

fn connect_with(signals: ControlSignals) -> PortRequest {
    PortRequest::Connect(SerialPortConfig {
        port: PortId::Adapter(1),
        line: LineSettings::default(),
        role: BusRole::Master,
        signals,
    })
}

#[wasm_bindgen_test]
async fn the_control_signals_are_set_again_after_a_replug_and_at_each_speed_of_a_scan() {
    let mut test = TestWorker::new(&["a"]).await;
    test.send([connect_with(ControlSignals { rts: false, dtr: true })]).await;
    test.serial.unplug("a");
    test.until(|test| test.presence() == Some(PortPresence::Unplugged)).await;
    test.serial.plug("again");
    test.until(|test| test.presence() == Some(PortPresence::Returned)).await;
    assert_eq!(test.serial.signal_levels(), ["01"; 2]);

    let plan = UnitPlan {
        units: 9..=9,
        bauds: vec![4800, 19_200],
        parities: vec![Parity::None],
        table: Table::Input,
        address: 0,
    };
    let hasty = Timing { timeout: Duration::from_millis(20), ..Timing::default() };
    test.send([PortRequest::Scan(ScanPlan::Units(plan), hasty)]).await;
    test.until(|test| !test.state().scanning).await;
    let levels = test.serial.signal_levels();
    assert!(levels.len() >= 4 && levels.iter().all(|levels| levels == "01"), "{levels:?}");
}

#[wasm_bindgen_test]
async fn a_port_that_refuses_one_signal_gets_the_other_and_still_works() {
    let mut test = TestWorker::new(&["a"]).await;
    test.serial.set_stuck_signal("requestToSend");
    test.send([connect_with(ControlSignals { rts: false, dtr: false }), PortRequest::SetPolling(true)]).await;
    test.until(|test| test.answers() > 0).await;
    assert_eq!(test.state().signals, Some(ControlSignals { rts: true, dtr: false }));
    assert_eq!(test.serial.signal_levels(), ["10"]);
}

#[wasm_bindgen_test]
async fn a_port_object_that_comes_back_is_no_proof_that_the_same_twin_is_back() {
    let mut test = TestWorker::polling(&["twin 1", "twin 2"]).await;
    test.serial.set_reuses_ports(true);
    test.serial.unplug("twin 1");
    test.send([PortRequest::ListPorts]).await;
    test.until(|test| test.presence() == Some(PortPresence::Unplugged)).await;
    test.serial.plug("twin 1");
    test.until(|test| test.presence() == Some(PortPresence::Doubtful)).await;
    assert_eq!(test.serial.signal_levels().len(), 1, "it was opened again");
}

#[wasm_bindgen_test]
async fn line_errors_are_counted_and_sent_as_events_and_reading_goes_on() {
    let mut test = TestWorker::polling(&["a"]).await;
    for error in ["ParityError", "ParityError", "FramingError", "BreakError", "BufferOverrunError"] {
        let before = test.answers();
        test.serial.fail("a", error);
        test.until(|test| test.answers() > before + 1).await;
    }
    let meter = test.worker.snapshot("").meter;
    assert_eq!((meter.parity_errors, meter.framing_errors, meter.breaks, meter.overruns), (2, 1, 1, 1));
    test.until(|test| test.events().len() == 6).await;
    let errors = [PortError::Parity, PortError::Parity, PortError::Framing, PortError::Break, PortError::Overrun];
    assert_eq!(
        test.events().split_first(),
        Some((&EventKind::ConnectionOpened, &errors.map(EventKind::PortError)[..]))
    );
    assert_eq!(test.presence(), Some(PortPresence::Plugged));
}

#[wasm_bindgen_test]
async fn polling_resumes_when_the_adapter_returns_under_a_new_id() {
    let mut test = TestWorker::polling(&["a"]).await;
    test.serial.unplug("a");
    test.until(|test| test.presence() == Some(PortPresence::Unplugged)).await;
    assert!(test.worker.snapshot("").rows[0].stale);
    test.serial.plug("again");
    test.until(|test| test.writes_like("again 3") > 2).await;
    let (config, presence) = test.state().connection.unwrap();
    assert_eq!((config.port, presence), (PortId::Adapter(2), PortPresence::Returned));
}

#[wasm_bindgen_test]
async fn polling_never_resumes_on_what_could_be_another_adapter() {
    let mut test = TestWorker::polling(&["twin 1", "twin 2"]).await;
    test.serial.unplug("twin 1");
    test.serial.plug("other make");
    test.idle().await;
    assert_eq!(test.presence(), Some(PortPresence::Unplugged));
    test.serial.plug("twin 3");
    test.until(|test| test.presence() == Some(PortPresence::Doubtful)).await;
    assert_eq!(test.serial.written().len(), test.writes_like("twin 1"));
}

#[wasm_bindgen_test]
async fn a_port_that_will_not_open_says_why() {
    let mut test = TestWorker::new(&["a"]).await;
    for (name, error) in [("NetworkError", OpenError::Unavailable), ("SecurityError", OpenError::Forbidden)] {
        test.serial.set_refusal(name);
        test.send([connect(BusRole::Master)]).await;
        assert_eq!((test.state().error, test.presence()), (Some(error), None));
    }
    test.serial.set_refusal("");
    test.send([connect(BusRole::Master)]).await;
    assert_eq!((test.state().error, test.presence()), (None, Some(PortPresence::Plugged)));
}

#[wasm_bindgen_test]
async fn a_listener_has_no_writer_and_takes_no_orders() {
    let mut test = TestWorker::new(&["a"]).await;
    test.send([connect(BusRole::Listener), PortRequest::SetPolling(true), PortRequest::AllowWriting(true)]).await;
    test.idle().await;
    let state = test.state();
    assert_eq!((state.polling, state.writing_allowed, test.serial.has_writer()), (false, false, false));
    assert_eq!(test.writes_like(""), 0);
}

#[wasm_bindgen_test]
async fn a_request_that_is_due_waits_for_bytes_that_came_while_the_worker_was_busy() {
    let mut test = TestWorker::new(&["a"]).await;
    test.send([connect(BusRole::Master)]).await;
    test.idle().await;
    test.serial.hear("a", bytes("55"));
    test.send([PortRequest::SetPolling(true)]).await;
    test.until(|test| test.worker.snapshot("").meter.bytes_heard > 0).await;
    assert_eq!(test.writes_like(""), 0);
}
