use super::*;
use crate::chunk::{PortError, Side};
use crate::live::SerialMode;

#[test]
fn opening_losing_and_closing_the_port_are_events() {
    let mut test = TestLoop::polling();
    test.session.handle_port_error(test.now, PortError::Lost);
    test.search_result = PortSearch::Found(PORT);
    test.run(SECOND);
    test.session.disconnect(test.now);
    let (opened, lost) = (EventKind::ConnectionOpened, EventKind::PortError(PortError::Lost));
    assert_eq!(test.events(), [opened, lost, opened, EventKind::ConnectionClosed]);
}

#[test]
fn a_storm_of_line_errors_is_counted_in_full_but_gives_few_events_and_hides_no_other_kind() {
    let mut test = TestLoop::new(serial(), &[]);
    test.connect(PORT, BusRole::Listener);
    for _ in 0..55_000 {
        test.session.handle_port_error(test.now, PortError::Framing);
        test.run(millis(1));
    }
    test.session.handle_port_error(test.now, PortError::Parity);
    let events = test.events();
    let count = |error| events.iter().filter(|kind| **kind == EventKind::PortError(error)).count();
    let meter = test.session.meter(test.now);
    assert_eq!((meter.framing_errors, meter.parity_errors), (55_000, 1));
    assert_eq!((count(PortError::Framing), count(PortError::Parity)), (15, 1));
}

#[test]
fn a_frame_is_cut_off_after_the_silence_that_suits_the_role_and_the_framing() {
    let cases = [
        (BusRole::Listener, SerialMode::Rtu, 50, Side::Unknown),
        (BusRole::Master, SerialMode::Rtu, 100, Side::Received),
        (BusRole::Listener, SerialMode::Ascii, 1000, Side::Unknown),
    ];
    for (role, mode, silence, side) in cases {
        for (pause, is_cut) in [(silence - 1, false), (silence + 1, true)] {
            let mut test = TestLoop::new(LineSettings { mode, ..LineSettings::default() }.into(), &[]);
            test.connect(PORT, role);
            test.run(SECOND);
            test.traffic.clear();
            test.session.handle_bytes(test.now, vec![1]);
            test.run(millis(pause));
            test.session.handle_bytes(test.now, vec![3]);
            test.run(SECOND);
            assert!(matches!(test.traffic[0], TrafficRecord::Bytes { side: found, .. } if found == side));
            assert_eq!(test.traffic[1] == TrafficRecord::Silence, is_cut, "{role:?} {mode:?} after {pause} ms");
        }
    }
}

#[test]
fn an_echo_counts_as_received_bytes_but_not_as_load() {
    let meter = |has_echo: bool| {
        let mut test = TestLoop::new(serial(), &[register(1, 0)]);
        let echo = SerialMode::Rtu.encode(UnitId(1), &[3, 0, 0, 0, 1]);
        test.deliver = Box::new(move |bytes| {
            has_echo.then(|| (millis(5), echo.clone())).into_iter().chain([(millis(20), bytes)]).collect()
        });
        test.connect(PORT, BusRole::Master);
        test.session.set_polling(true);
        test.run(SECOND);
        test.session.meter(test.now)
    };
    let (plain, echoing) = (meter(false), meter(true));
    assert_eq!((plain.bytes_sent, plain.bytes_heard, echoing.bytes_heard), (80, 70, 150));
    assert!(plain.load == echoing.load && (0.15..0.16).contains(&plain.load), "{plain:?} {echoing:?}");
}
