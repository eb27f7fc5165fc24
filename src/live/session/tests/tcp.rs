//! The same poller, writer and scanner as on a serial line, joined to the simulator over Modbus/TCP.

use super::scanning::units;
use super::*;
use crate::live::{AddressPlan, Delivery, ReadBack, TransactionFailure, UnitStatistics, WriteReport};
use crate::map::{Definition, Permission, Point, RegisterMap};

/// Each is read by itself, so that all responses have the same size.
const ADDRESSES: [u16; 3] = [0, 100, 1024];
const UNITS: [u8; 3] = [0, 1, 255];

fn connected() -> TestLoop {
    let point = |address| Point {
        permission: Permission::ReadWrite,
        ..Point::new(format!("P{address}"), Table::Holding, address, DataType::U16)
    };
    let map = RegisterMap::new(Definition {
        name: "Test".to_owned(),
        points: ADDRESSES.map(point).into(),
        ..Definition::default()
    })
    .unwrap();
    let targets = UNITS.map(|unit| PollTarget { unit: UnitId(unit), map: map.clone(), points: None });
    let mut test = TestLoop::new(TransportConfig::Tcp, &targets);
    test.connect(PORT, BusRole::Master);
    test
}

/// The value that tells which unit and address it came from.
fn own_value(unit: u8, address: u16) -> String {
    (u16::from(unit) * 100 + address + 2000 * u16::from(unit == 1)).to_string()
}

impl TestLoop {
    fn report(&mut self) -> WriteReport {
        self.run_until(|test| test.session.client().write_stage() != Some(WriteStage::Sending));
        let Some(WriteStage::Finished(report)) = self.session.client().write_stage() else { panic!() };
        report
    }

    fn write_own_values(&mut self) {
        for (target, unit) in UNITS.into_iter().enumerate() {
            for (index, address) in ADDRESSES.into_iter().enumerate() {
                let value = own_value(unit, address);
                let proposal = self.start_write(target, index, &value);
                assert_eq!(proposal.warnings, [""; 0]);
                let read_back = Some(ReadBack::Agrees(value));
                assert_eq!(self.report(), WriteReport { delivery: Delivery::Confirmed(proposal.query.pdu), read_back });
            }
        }
    }

    fn total(&self, count: fn(UnitStatistics) -> u64) -> u64 {
        self.session.client().statistics().map(|(_, statistics)| count(statistics)).sum()
    }

    fn check_values(&self) -> usize {
        let values = self.session.client().poller().latest();
        values.inspect(|(unit, address, text)| assert_eq!(*text, own_value(unit.0, *address))).count()
    }
}

#[test]
fn unit_0_is_written_and_polled_like_any_other() {
    let mut test = connected();
    test.write_own_values();
    test.start_write(0, 1, "7");
    test.report();
    test.session.set_polling(true);
    test.run(SECOND);
    let at_100 = test.session.client().poller().latest().filter(|(_, address, _)| *address == 100);
    assert_eq!(at_100.map(|(.., text)| text).collect::<Vec<_>>(), ["7", "2200", "25600"]);
}

#[test]
fn a_request_follows_a_response_or_a_timeout_with_no_wait() {
    let mut test = connected();
    test.session.set_polling(true);
    test.run(millis(990));
    assert_eq!(test.written.len(), 50);
    test.deliver = Box::new(|_| Vec::new());
    test.run(millis(500));
    assert_eq!(test.written.len(), 55);
}

#[test]
fn late_lost_repeated_split_and_joined_responses_put_no_value_at_a_wrong_address() {
    let mut test = connected();
    test.write_own_values();
    let mut rng = fastrand::Rng::with_seed(1);
    test.deliver = Box::new(move |mut bytes| {
        let delay = match rng.u32(..60) {
            0 => return Vec::new(),
            1 => return vec![(millis(1), bytes.repeat(2))],
            2 | 3 => millis(rng.u64(100..450)),
            _ => millis(rng.u64(..5)),
        };
        let rest = bytes.split_off(rng.usize(1..bytes.len()));
        let pause = if rng.u32(..60) == 0 { millis(120) } else { Duration::ZERO };
        vec![(delay, bytes), (delay + pause, rest)]
    });
    test.session.configure(
        test.now,
        TestLoop::timing(),
        PollSchedule { interval: Duration::ZERO, retries: 1 },
        test.session.targets().to_vec(),
    );
    test.session.set_polling(true);
    while test.written.len() < 20_000 {
        test.run(millis(2));
        test.check_values();
    }
    assert_eq!(test.check_values(), 9);
    let (answers, late) = (test.total(|unit| unit.answers), test.total(|unit| unit.late));
    assert!(answers > 16_000 && late > 1000, "{answers} answers, {late} late");
}

#[test]
fn a_write_whose_response_is_late_is_sent_once_and_not_confirmed_but_read_back() {
    let mut test = connected();
    test.deliver = Box::new(|bytes| vec![(millis(if bytes[7] == 6 { 150 } else { 1 }), bytes)]);
    test.start_write(1, 0, "5");
    let delivery = Delivery::Unconfirmed(TransactionFailure::Silence);
    assert_eq!(test.report(), WriteReport { delivery, read_back: Some(ReadBack::Agrees("5".to_owned())) });
    assert_eq!((test.total(|unit| unit.late), &test.written[..]), (1, &[3, 6, 3][..]));
}

#[test]
fn a_scan_finds_unit_0_and_its_addresses_on_the_one_connection() {
    let mut test = connected();
    let progress = test.scan(units(0..=255, &[9600, 19_200]));
    assert_eq!((progress.total, progress.units.iter().map(|found| found.unit.0).collect()), (256, vec![1, 0, 255]));
    let plan = AddressPlan { unit: UnitId(0), tables: vec![Table::Holding], addresses: 0..=120 };
    let ranges = test.scan(ScanPlan::Addresses(plan)).ranges;
    assert_eq!(ranges.iter().map(|range| (range.first, range.last)).collect::<Vec<_>>(), [(0, 0), (100, 100)]);
    assert_eq!(test.commands.len(), 1);
}

#[test]
fn a_scan_that_gets_no_answer_gives_no_advice_about_wires() {
    let checks = connected().scan(units(2..=9, &[9600])).advice.unwrap().checks.join(" ");
    assert!(checks.contains("RTU over TCP") && !checks.contains("baud"), "{checks}");
}

#[test]
fn the_late_response_to_a_scan_is_not_taken_by_the_poller() {
    let mut test = connected();
    test.deliver = Box::new(|bytes| vec![(millis(50), bytes)]);
    test.write_own_values();
    test.connect(PORT, BusRole::Master);
    let plan = AddressPlan { unit: UnitId(0), tables: vec![Table::Holding], addresses: 100..=100 };
    test.session.start_scan(test.now, ScanPlan::Addresses(plan), TestLoop::timing());
    test.run(millis(1));
    test.session.end_scan(test.now);
    test.session.set_polling(true);
    for _ in 0..200 {
        test.run(millis(1));
        test.check_values();
    }
    assert!(test.total(|unit| unit.answers) >= 3);
}
