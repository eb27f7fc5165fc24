use super::*;
use crate::chunk::PortError;
use crate::live::{Delivery, PolledPointId, WriteReport};

const RETURNED_PORT: PortId = PortId::Adapter(2);

impl TestLoop {
    fn unplug(&mut self) {
        self.session.handle_port_error(self.now, PortError::Lost);
        self.run(SECOND);
        self.written.clear();
    }

    fn plug_in(&mut self) {
        self.search_result = PortSearch::Found(RETURNED_PORT);
        self.run(SECOND * 2);
    }
}

#[test]
fn polling_resumes_when_the_port_returns_but_a_write_does_not() {
    let mut test = TestLoop::polling();
    test.start_write(0, 0, "1");
    test.run_until(|test| test.written.contains(&6));
    test.unplug();
    assert_eq!((test.presence(), test.open, test.session.is_polling()), (Some(PortPresence::Unplugged), None, true));
    assert!(test.session.client().poller().values(test.now, "", 1).0[0].stale);

    test.plug_in();
    let client = test.session.client();
    assert_eq!((test.presence(), test.session.last_port()), (Some(PortPresence::Returned), Some(RETURNED_PORT)));
    assert!(test.written.len() > 2 && test.written.iter().all(|function| *function == 3), "{:?}", test.written);
    assert!(!client.is_writing_allowed());
    assert_eq!(
        client.write_stage(),
        Some(WriteStage::Finished(WriteReport { delivery: Delivery::Interrupted, read_back: None }))
    );
}

#[test]
fn polling_that_was_stopped_while_the_port_was_lost_stays_stopped() {
    let mut test = TestLoop::polling();
    test.unplug();
    test.session.set_polling(false);
    test.plug_in();
    assert_eq!((test.presence(), test.written.len()), (Some(PortPresence::Returned), 0));
}

#[test]
fn a_lost_port_is_looked_for_twice_a_second_and_one_that_may_be_another_is_not_opened() {
    let mut test = TestLoop::polling();
    test.unplug();
    test.commands.clear();
    test.search_result = PortSearch::Doubtful;
    test.run(SECOND * 5);
    assert_eq!((test.presence(), test.commands), (Some(PortPresence::Doubtful), vec![PortCommand::Search(PORT); 10]));
}

#[test]
fn a_returned_port_that_will_not_open_is_tried_again() {
    let mut test = TestLoop::polling();
    test.unplug();
    test.refuses = |_| true;
    test.plug_in();
    assert_eq!(test.presence(), Some(PortPresence::Unplugged));
    test.refuses = |_| false;
    test.run(SECOND);
    assert!(test.presence() == Some(PortPresence::Returned) && !test.written.is_empty());
}

#[test]
fn a_port_that_will_not_open_leaves_no_connection_and_clears_nothing() {
    let mut test = TestLoop::polling();
    test.refuses = |_| true;
    test.connect(RETURNED_PORT, BusRole::Master);
    assert_eq!((test.presence(), test.session.last_port(), test.value().is_some()), (None, Some(PORT), true));
}

#[test]
fn a_port_that_opens_after_its_connection_has_ended_is_closed_before_the_next_is_opened() {
    let now = Timestamp(0);
    let mut session = Session::new(now);
    let config = |port| ConnectionConfig { port, transport: serial(), role: BusRole::Master };
    let open = |port| Some(PortCommand::Open { port, transport: serial(), access: PortAccess::ReadWrite });
    session.connect(now, config(PORT));
    assert_eq!(session.poll_command(now), open(PORT));
    session.connect(now, config(RETURNED_PORT));
    session.set_polling(true);
    assert_eq!(session.poll_command(now), None);
    session.handle_opened(now);
    assert_eq!((session.connection(), session.poll_command(now)), (None, Some(PortCommand::Close)));
    assert_eq!(session.poll_command(now), open(RETURNED_PORT));
    session.handle_opened(now);
    assert!(session.client().poller().is_running());
}

#[test]
fn a_listener_opens_its_port_read_only_and_neither_polls_nor_writes_nor_scans() {
    let mut test = TestLoop::new(serial(), &[register(1, 0)]);
    test.connect(PORT, BusRole::Listener);
    test.session.set_polling(true);
    test.session.client_mut().allow_writing(true);
    test.session.start_scan(test.now, super::scanning::units(1..=1, &[9600]), TestLoop::timing());
    test.run(SECOND * 5);
    assert_eq!(test.commands, [PortCommand::Open { port: PORT, transport: serial(), access: PortAccess::ReadOnly }]);
    assert_eq!(
        (test.session.is_polling(), test.session.client().is_writing_allowed(), test.written.len()),
        (false, false, 0)
    );
}

#[test]
fn simulated_values_need_no_port_and_are_gone_once_a_real_one_is_connected() {
    let mut test = TestLoop::new(serial(), &[register(1, 0)]);
    test.connect(PortId::Simulated, BusRole::Master);
    test.session.set_polling(true);
    test.run(SECOND);
    assert!(test.value().is_some() && test.commands.is_empty() && test.written.is_empty());
    test.session.set_same_bus(PORT);
    test.connect(PORT, BusRole::Master);
    test.run(SECOND);
    assert_eq!((test.value(), test.traffic.contains(&TrafficRecord::Clear)), (None, true));
}

#[test]
fn values_go_with_a_change_of_port_unless_it_is_on_the_same_bus() {
    let mut test = TestLoop::polling();
    test.session.client_mut().poller_mut().set_charted(PolledPointId { target: 0, point: 0 }, true);
    test.connect(PORT, BusRole::Master);
    test.session.set_same_bus(RETURNED_PORT);
    test.connect(RETURNED_PORT, BusRole::Master);
    assert!(test.value().is_some());
    test.connect(PORT, BusRole::Master);
    assert_eq!((test.value(), test.session.client().poller().trends(None)[0].samples.len()), (None, 0));
}

#[test]
fn a_simulated_client_polls_the_session_that_answers_as_its_devices_also_after_they_change() {
    let mut test = TestLoop::new(serial(), &[register(1, 0)]);
    test.connect(PortId::Simulated, BusRole::Device);
    test.run(SECOND * 3);
    assert_eq!(test.session.simulator_activity().unwrap().replies, 3);
    test.session.configure(test.now, TestLoop::timing(), PollSchedule::default(), vec![register(2, 5), register(3, 5)]);
    test.run(SECOND * 3);
    assert_eq!(test.session.simulator_activity(), Some(SimulatorActivity { replies: 6, ..Default::default() }));
}
