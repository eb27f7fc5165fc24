//! The worker's loop on a fake port, for what the end-to-end tests' pseudo-terminal cannot do.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::Duration;

use futures::FutureExt;
use gloo::timers::future::TimeoutFuture;
use wasm_bindgen::prelude::*;
use wasm_bindgen_test::wasm_bindgen_test;

use super::clock::now;
use super::session::{Session, Wake};
use super::*;
use crate::bus::{
    AddressPlan, Delivery, LineSettings, Parity, PlainRange, Query, Report, ScanPlan, Schedule, Stage, Timing, UnitPlan,
};
use crate::hex::bytes;
use crate::map::{DataType, Order};
use crate::protocol::{Table, UnitId};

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

struct Bench {
    serial: FakeSerial,
    session: Session,
    state: Rc<RefCell<PortState>>,
}

impl Bench {
    /// Set to poll one register of unit 1, with these adapters plugged in.
    async fn new(adapters: &[&str]) -> Self {
        let (serial, state) = (FakeSerial::new(), Rc::<RefCell<PortState>>::default());
        adapters.iter().for_each(|name| serial.plug(name));
        let told = state.clone();
        let tell = move |event| {
            if let Event::State(state) = event {
                told.replace(state);
            }
        };
        let session = Session::new(Some(JsValue::clone(&serial).unchecked_into()), Box::new(tell));
        let mut bench = Self { serial, session, state };
        let range =
            PlainRange { table: Table::Holding, address: 0, count: 1, data_type: DataType::U16, order: Order::Abcd };
        let schedule = Schedule { interval: Duration::from_millis(10), retries: 0 };
        let setup = Setup { timing: Timing::default(), schedule, devices: vec![(UnitId(1), Subject::Range(range))] };
        bench.send([Request::ListPorts, Request::Configure(setup)]).await;
        bench
    }

    async fn polling(adapters: &[&str]) -> Self {
        let mut bench = Self::new(adapters).await;
        bench.send([connect(Role::Master), Request::SetPolling(true)]).await;
        bench.until(|bench| bench.answers() > 0).await;
        bench
    }

    async fn send(&mut self, requests: impl IntoIterator<Item = Request>) {
        for request in requests {
            self.session.handle(request).await;
        }
        self.session.act().await;
    }

    async fn until(&mut self, condition: impl Fn(&Self) -> bool) {
        let deadline = now() + Duration::from_secs(20);
        while !condition(self) {
            assert!(now() < deadline, "still waiting in {:?}", self.state());
            // The session has no requests to wait for, so it is woken now and then instead.
            let wake = self.session.wait(TimeoutFuture::new(20).map(|()| Wake::Chore)).await;
            self.session.take(wake).await;
            self.session.act().await;
        }
    }

    async fn idle(&mut self) {
        let end = now() + Duration::from_millis(1200);
        self.until(|_| end < now()).await;
    }

    fn state(&self) -> PortState {
        self.state.borrow().clone()
    }

    fn presence(&self) -> Option<Presence> {
        self.state().connection.map(|(_, presence)| presence)
    }

    fn answers(&self) -> u64 {
        self.session.snapshot("").tallies.iter().map(|(_, tally)| tally.answers).sum()
    }

    fn value(&self) -> Option<String> {
        self.session.snapshot("").rows[0].latest.clone().map(|(text, _)| text)
    }

    fn writes_like(&self, start: &str) -> usize {
        self.serial.written().iter().filter(|write| write.starts_with(start)).count()
    }
}

fn connect(role: Role) -> Request {
    connect_to(PortId::Adapter(1), role)
}

fn connect_to(port: PortId, role: Role) -> Request {
    Request::Connect(Hookup {
        port,
        line: LineSettings::default(),
        role,
        signals: ControlSignals { rts: true, dtr: true },
    })
}

fn connect_with(signals: ControlSignals) -> Request {
    Request::Connect(Hookup { port: PortId::Adapter(1), line: LineSettings::default(), role: Role::Master, signals })
}

#[wasm_bindgen_test]
async fn the_control_signals_are_set_again_after_a_replug_and_at_each_speed_of_a_scan() {
    let mut bench = Bench::new(&["a"]).await;
    bench.send([connect_with(ControlSignals { rts: false, dtr: true })]).await;
    bench.serial.unplug("a");
    bench.until(|bench| bench.presence() == Some(Presence::Unplugged)).await;
    bench.serial.plug("again");
    bench.until(|bench| bench.presence() == Some(Presence::Returned)).await;
    assert_eq!(bench.serial.signal_levels(), ["01"; 2]);

    let plan = UnitPlan {
        units: 9..=9,
        bauds: vec![4800, 19_200],
        parities: vec![Parity::None],
        table: Table::Input,
        address: 0,
    };
    let hasty = Timing { timeout: Duration::from_millis(20), ..Timing::default() };
    bench.send([Request::Scan(ScanPlan::Units(plan), hasty)]).await;
    bench.until(|bench| !bench.state().scanning).await;
    let levels = bench.serial.signal_levels();
    assert!(levels.len() >= 4 && levels.iter().all(|levels| levels == "01"), "{levels:?}");
}

#[wasm_bindgen_test]
async fn a_port_that_refuses_one_signal_gets_the_other_and_still_works() {
    let mut bench = Bench::new(&["a"]).await;
    bench.serial.set_stuck_signal("requestToSend");
    bench.send([connect_with(ControlSignals { rts: false, dtr: false }), Request::SetPolling(true)]).await;
    bench.until(|bench| bench.answers() > 0).await;
    assert_eq!(bench.state().signals, Some(ControlSignals { rts: true, dtr: false }));
    assert_eq!(bench.serial.signal_levels(), ["10"]);
}

#[wasm_bindgen_test]
async fn a_port_object_that_comes_back_is_no_proof_that_the_same_twin_is_back() {
    let mut bench = Bench::polling(&["twin 1", "twin 2"]).await;
    bench.serial.set_reuses_ports(true);
    bench.serial.unplug("twin 1");
    bench.send([Request::ListPorts]).await;
    bench.until(|bench| bench.presence() == Some(Presence::Unplugged)).await;
    bench.serial.plug("twin 1");
    bench.until(|bench| bench.presence() == Some(Presence::Doubtful)).await;
    assert_eq!(bench.serial.signal_levels().len(), 1, "it was opened again");
}

#[wasm_bindgen_test]
async fn line_errors_are_counted_and_reading_goes_on() {
    let mut bench = Bench::polling(&["a"]).await;
    for error in ["ParityError", "ParityError", "FramingError", "BreakError", "BufferOverrunError"] {
        let before = bench.answers();
        bench.serial.fail("a", error);
        bench.until(|bench| bench.answers() > before + 1).await;
    }
    let meter = bench.session.snapshot("").meter;
    assert_eq!((meter.parity_errors, meter.framing_errors, meter.breaks, meter.overruns), (2, 1, 1, 1));
    assert_eq!(bench.presence(), Some(Presence::Plugged));
}

#[wasm_bindgen_test]
async fn polling_resumes_when_the_adapter_returns_but_a_write_does_not() {
    let mut bench = Bench::polling(&["a"]).await;
    let frame = WriteRequest::Frame(Query { unit: UnitId(1), pdu: bytes("06 0000 0001") });
    bench.send([Request::AllowWriting(true), Request::Write(frame)]).await;
    let Some(Stage::Proposed(proposal)) = bench.state().write else { panic!() };
    bench.send([Request::Write(WriteRequest::Confirm(proposal.ticket))]).await;
    bench.until(|bench| bench.writes_like("a 6") == 1).await;

    bench.serial.unplug("a");
    bench.until(|bench| bench.presence() == Some(Presence::Unplugged)).await;
    assert!(bench.session.snapshot("").rows[0].stale);
    bench.serial.plug("again");
    bench.until(|bench| bench.writes_like("again 3") > 2).await;
    let state = bench.state();
    assert_eq!((bench.presence(), state.polling, state.writing_allowed), (Some(Presence::Returned), true, false));
    assert_eq!(state.write, Some(Stage::Finished(Report { delivery: Delivery::Interrupted, read_back: None })));
    assert_eq!(bench.writes_like("again 6"), 0);
}

#[wasm_bindgen_test]
async fn polling_that_was_stopped_while_unplugged_stays_stopped() {
    let mut bench = Bench::polling(&["a"]).await;
    bench.serial.unplug("a");
    bench.until(|bench| bench.presence() == Some(Presence::Unplugged)).await;
    bench.send([Request::SetPolling(false)]).await;
    bench.serial.plug("again");
    bench.until(|bench| bench.presence() == Some(Presence::Returned)).await;
    bench.idle().await;
    assert_eq!(bench.writes_like("again"), 0);
}

#[wasm_bindgen_test]
async fn polling_never_resumes_on_what_could_be_another_adapter() {
    let mut bench = Bench::polling(&["twin 1", "twin 2"]).await;
    bench.serial.unplug("twin 1");
    bench.serial.plug("other make");
    bench.idle().await;
    assert_eq!(bench.presence(), Some(Presence::Unplugged));
    bench.serial.plug("twin 3");
    bench.until(|bench| bench.presence() == Some(Presence::Doubtful)).await;
    assert_eq!(bench.serial.written().len(), bench.writes_like("twin 1"));
}

#[wasm_bindgen_test]
async fn a_port_that_will_not_open_says_why() {
    let mut bench = Bench::new(&["a"]).await;
    for (name, error) in [("NetworkError", OpenError::Unavailable), ("SecurityError", OpenError::Forbidden)] {
        bench.serial.set_refusal(name);
        bench.send([connect(Role::Master)]).await;
        assert_eq!((bench.state().error, bench.presence()), (Some(error), None));
    }
    bench.serial.set_refusal("");
    bench.send([connect(Role::Master)]).await;
    assert_eq!((bench.state().error, bench.presence()), (None, Some(Presence::Plugged)));
}

#[wasm_bindgen_test]
async fn a_listener_has_no_writer_and_takes_no_orders() {
    let mut bench = Bench::new(&["a"]).await;
    bench.send([connect(Role::Listener), Request::SetPolling(true), Request::AllowWriting(true)]).await;
    bench.idle().await;
    let state = bench.state();
    assert_eq!((state.polling, state.writing_allowed, bench.serial.has_writer()), (false, false, false));
    assert_eq!(bench.writes_like(""), 0);
}

#[wasm_bindgen_test]
async fn simulated_values_are_gone_once_a_real_port_is_connected() {
    let mut bench = Bench::new(&["a"]).await;
    bench.send([connect_to(PortId::Simulated, Role::Master), Request::SetPolling(true)]).await;
    bench.until(|bench| bench.value().is_some()).await;
    bench.send([Request::SameLine(PortId::Adapter(1)), connect(Role::Master)]).await;
    assert_eq!((bench.state().is_simulated(), bench.value()), (false, None));
}

#[wasm_bindgen_test]
async fn values_go_with_a_change_of_adapter_unless_it_is_on_the_same_line() {
    let mut bench = Bench::polling(&["a", "b"]).await;
    bench.send([Request::Chart(bench.session.snapshot("").rows[0].id, true), connect(Role::Master)]).await;
    assert_eq!(bench.value().as_deref(), Some("7"));
    bench.send([Request::SameLine(PortId::Adapter(2)), connect_to(PortId::Adapter(2), Role::Master)]).await;
    assert_eq!(bench.value().as_deref(), Some("7"));
    bench.send([connect(Role::Master)]).await;
    assert_eq!((bench.value(), bench.session.master.poller().trends(None)[0].samples.len()), (None, 0));
}

#[wasm_bindgen_test]
async fn a_request_that_is_due_waits_for_bytes_that_came_while_the_worker_was_busy() {
    let mut bench = Bench::new(&["a"]).await;
    bench.send([connect(Role::Master)]).await;
    bench.idle().await;
    bench.serial.hear("a", bytes("55"));
    bench.send([Request::SetPolling(true)]).await;
    bench.until(|bench| bench.session.snapshot("").meter.bytes_heard > 0).await;
    assert_eq!(bench.writes_like(""), 0);
}

#[wasm_bindgen_test]
async fn polling_waits_out_the_last_request_of_a_scan_that_was_stopped() {
    let mut bench = Bench::new(&["a"]).await;
    let unanswered = AddressPlan { unit: UnitId(1), tables: vec![Table::Input], addresses: 0..=0 };
    let patient = Timing { timeout: Duration::from_secs(60), ..Timing::default() };
    bench.send([connect(Role::Master), Request::Scan(ScanPlan::Addresses(unanswered), patient)]).await;
    bench.until(|bench| bench.writes_like("a 4") == 1).await;
    bench.send([Request::StopScan]).await;
    bench.send([Request::SetPolling(true)]).await;
    bench.idle().await;
    assert_eq!((bench.state().polling, bench.writes_like("a 3")), (true, 0));
}
