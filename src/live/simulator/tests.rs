use std::collections::BTreeSet;
use std::time::Duration;

use super::*;
use crate::hex::{Hex, bytes};
use crate::live::{LineSettings, SerialMode};
use crate::map::{
    DataType, DecodedValue, Definition, DeviceProfile, Gaps, Label, MemoryLayout, NoMemory, Permission, Point, Quality,
    Reserved, ScaleFrom, ScaleRule, ScaleSource, library,
};
use crate::protocol::samples::{random_bytes, typical_exchange};
use crate::protocol::{Adu, Checksum, Request, Response, Table};

const MODES: [SerialMode; 2] = [SerialMode::Rtu, SerialMode::Ascii];
const READ_SETPOINT: &str = "03 0002 0001";

/// Holding registers 0-1: a measurement. 2: a setpoint. 3-4: the same as a float. 10-11: a float setting.
fn controller() -> Definition {
    let writable = |point| Point { permission: Permission::ReadWrite, ..point };
    let holding = |name, address, data_type| Point::new(name, Table::Holding, address, data_type);
    let points = vec![
        Point { unit: "°C".into(), ..holding("Temperature", 0, DataType::F32) },
        writable(Point { scale: 0.1, min: Some(0.0), max: Some(80.0), ..holding("Target", 2, DataType::U16) }),
        holding("Target (float)", 3, DataType::F32),
        writable(holding("Gain", 10, DataType::F32)),
        writable(Point::new("Relay", Table::Coil, 100, DataType::Bool)),
    ];
    Definition { name: "Controller".into(), points, ..Definition::default() }
}

fn with_habits(device_profile: DeviceProfile) -> TestSimulator {
    TestSimulator::new(SerialMode::Rtu, Definition { device_profile, ..controller() })
}

/// Units 1 and 2 with the same map, and a clock.
struct TestSimulator {
    simulator: Simulator,
    mode: SerialMode,
    now: Timestamp,
}

impl TestSimulator {
    fn new(mode: SerialMode, definition: Definition) -> Self {
        Self::of(mode, &RegisterMap::new(definition).unwrap())
    }

    fn of(mode: SerialMode, map: &RegisterMap) -> Self {
        let (line, now) = (LineSettings { mode, ..LineSettings::default() }, Timestamp(0));
        Self { simulator: Simulator::new([1, 2].map(|unit| (UnitId(unit), map.clone())), line, now), mode, now }
    }

    fn frame(&self, unit: u8, pdu: &str) -> Vec<u8> {
        self.mode.encode(UnitId(unit), &bytes(pdu))
    }

    fn wait(&mut self, millis: u64) {
        self.now = self.now + Duration::from_millis(millis);
    }

    /// Lets the simulator receive bytes, and runs it until it has sent something or has nothing left to do.
    fn receive(&mut self, heard: &[u8]) -> Option<Vec<u8>> {
        self.simulator.handle_bytes(self.now, heard);
        loop {
            if let Some(sent) = self.simulator.poll_transmit(self.now) {
                return Some(sent);
            }
            self.now = self.simulator.poll_timeout()?;
        }
    }

    fn exchange(&mut self, unit: u8, pdu: &[u8]) -> Option<Vec<u8>> {
        self.wait(200);
        let sent = self.receive(&self.mode.encode(UnitId(unit), pdu))?;
        let frame = if self.mode == SerialMode::Rtu { sent } else { bytes(str::from_utf8(&sent[1..]).unwrap()) };
        let adu = Adu::verified(self.mode.framing(), &frame);
        assert_eq!((adu.checksum, adu.unit()), (Checksum::Ok, Some(UnitId(unit))));
        Some(adu.pdu().to_vec())
    }

    /// Each step is a unit, a request and the reply, which is empty if there must be none.
    #[track_caller]
    fn expect(&mut self, steps: &[(u8, &str, &str)]) {
        for (unit, request, reply) in steps {
            let answered = self.exchange(*unit, &bytes(request)).unwrap_or_default();
            assert_eq!(Hex::spaced(&answered).to_string(), Hex::spaced(&bytes(reply)).to_string(), "{request}");
        }
    }
}

#[test]
fn a_written_value_is_kept_by_that_unit_in_all_its_forms() {
    for mode in MODES {
        TestSimulator::new(mode, controller()).expect(&[
            (1, "06 0002 012C", "06 0002 012C"),
            (2, "10 0002 0001 02 0064", "10 0002 0001"),
            (1, "03 0002 0003", "03 06 012C 41F0 0000"),
            (2, "03 0002 0003", "03 06 0064 4120 0000"),
            (1, "16 0002 00FF 0200", "16 0002 00FF 0200"),
            (1, "17 0002 0001 000A 0002 04 3F80 0000", "17 02 022C"),
            (1, "03 000A 0002", "03 04 3F80 0000"),
            (1, "0F 0064 0001 01 01", "0F 0064 0001"),
            (1, "01 0064 0001", "01 01 01"),
            (3, READ_SETPOINT, ""),
        ]);
    }
}

#[test]
fn what_the_map_does_not_allow_is_refused_and_changes_nothing() {
    TestSimulator::new(SerialMode::Rtu, controller()).expect(&[
        (1, "06 0002 0007", "06 0002 0007"),
        (1, "06 0002 0321", "86 03"),
        (1, "10 0002 0002 04 0001 0001", "90 02"),
        (1, "06 000A 0001", "86 02"),
        (1, "03 0000 0006", "83 02"),
        (1, "04 0000 0001", "84 02"),
        (1, "03 0000 007E", "83 03"),
        (1, "03 FFFF 0002", "83 02"),
        (1, "03 0000", "83 03"),
        (1, "05 0064 5500", "85 03"),
        (1, "41 00", "C1 01"),
        (1, READ_SETPOINT, "03 02 0007"),
    ]);
}

#[test]
fn the_maps_habits_apply() {
    let functions = vec![Function(3), Function(16)];
    with_habits(DeviceProfile { functions, max_read: Some(2), ..DeviceProfile::default() })
        .expect(&[(1, "06 0002 0001", "86 01"), (1, "03 0000 0003", "83 03")]);
    with_habits(DeviceProfile { also_answers: vec![UnitId(0), UnitId(248)], ..DeviceProfile::default() })
        .expect(&[(248, "06 0002 0009", "06 0002 0009"), (0, READ_SETPOINT, "03 02 0009")]);
    with_habits(DeviceProfile { coil_values: vec![Label::new(0x5500, "toggle")], ..DeviceProfile::default() })
        .expect(&[(1, "05 0064 5500", "05 0064 5500"), (1, "01 0064 0001", "01 01 01")]);
    with_habits(DeviceProfile { vendor_functions: vec![Label::new(0x42, "Reset")], ..DeviceProfile::default() })
        .expect(&[(1, "42", "42")]);
}

#[test]
fn a_read_may_cross_a_gap_where_the_map_says_so_but_never_a_reserved_range() {
    let device_profile = DeviceProfile { gaps: Gaps::Allowed, ..DeviceProfile::default() };
    let reserved = vec![Reserved { table: Table::Holding, first: 7, last: 7, reason: String::new() }];
    TestSimulator::new(SerialMode::Rtu, Definition { device_profile, reserved, ..controller() }).expect(&[
        (1, "06 0002 0000", "06 0002 0000"),
        (1, "03 0003 0004", "03 08 0000 0000 0000 0000"),
        (1, "03 0003 0005", "83 02"),
        (1, "03 0100 0001", "83 02"),
    ]);
}

#[test]
fn overlaid_tables_are_one_memory() {
    TestSimulator::new(SerialMode::Rtu, Definition { layout: MemoryLayout::Overlaid, ..controller() }).expect(&[
        (1, "06 0002 0005", "06 0002 0005"),
        (1, "02 0020 0004", "02 01 05"),
        (1, "05 0021 FF00", "05 0021 FF00"),
        (1, "04 0002 0001", "04 02 0007"),
    ]);
}

#[test]
fn every_unit_obeys_a_broadcast_and_none_replies() {
    TestSimulator::new(SerialMode::Rtu, controller()).expect(&[
        (0, "06 0002 0009", ""),
        (0, READ_SETPOINT, ""),
        (1, READ_SETPOINT, "03 02 0009"),
        (2, READ_SETPOINT, "03 02 0009"),
    ]);
}

#[test]
fn a_reply_waits_for_t3_5_or_the_maps_delay_and_the_device_then_rests() {
    let request = SerialMode::Rtu.encode(UnitId(1), &bytes(READ_SETPOINT));
    let mut quick = with_habits(DeviceProfile::default());
    assert!(quick.receive(&request).is_some());
    assert_eq!(quick.now.since(Timestamp(0)), Some(LineSettings::default().t3_5()));

    let mut slow = with_habits(DeviceProfile { reply_ms: Some(100), pause_ms: Some(30), ..DeviceProfile::default() });
    assert!(slow.receive(&request).is_some());
    assert_eq!(slow.now.since(Timestamp(0)), Some(Duration::from_millis(50)));
    slow.wait(29);
    assert_eq!(slow.receive(&request), None);
    slow.wait(1);
    assert!(slow.receive(&request).is_some());
}

#[test]
fn diagnostics_count_and_listen_only_mode_lasts_until_a_restart() {
    TestSimulator::new(SerialMode::Rtu, controller()).expect(&[
        (1, "08 0000 A537", "08 0000 A537"),
        (1, "04 0000 0001", "84 02"),
        (9, READ_SETPOINT, ""),
        (1, "08 000B 0000", "08 000B 0004"),
        (1, "08 000D 0000", "08 000D 0001"),
        (1, "0B", "0B 0000 0003"),
        (1, "08 0004 0000", ""),
        (1, READ_SETPOINT, ""),
        (1, "08 0001 FF00", ""),
        (1, "0C", "0C 09 0000 0001 0001 80 40 00"),
        (1, "2B 0E 04 01", "2B 0E 04 81 00 00 01 01 0A 436F6E74726F6C6C6572"),
    ]);
}

#[test]
fn its_own_echo_is_never_answered() {
    for (mode, request) in MODES.into_iter().flat_map(|mode| [(mode, READ_SETPOINT), (mode, "06 0002 0001")]) {
        let mut test = TestSimulator::new(mode, controller());
        for _ in 0..3 {
            let reply = test.receive(&test.frame(1, request)).unwrap();
            test.wait(20);
            assert_eq!(test.receive(&reply), None, "{mode:?} {request}");
        }
        assert_eq!(test.simulator.activity(), SimulatorActivity { replies: 3, ..SimulatorActivity::default() });
    }
}

#[test]
fn a_write_repeated_at_once_is_answered_once_the_line_is_known_to_have_no_echo() {
    let mut test = TestSimulator::new(SerialMode::Rtu, controller());
    let write = test.frame(1, "06 0002 0001");
    test.receive(&test.frame(1, READ_SETPOINT));
    assert!((0..3).all(|_| test.receive(&write) == Some(write.clone())));
}

#[test]
fn a_request_is_found_in_pieces_and_behind_noise_and_other_units_traffic() {
    for mode in MODES {
        let mut test = TestSimulator::new(mode, controller());
        let request = test.frame(1, READ_SETPOINT);
        let others = [test.frame(7, "03 0000 0001"), test.frame(7, "03 02 1234")].concat();
        for before in [vec![0], bytes("55 10 E6 98 7E 80 FE"), others] {
            for byte in before.iter().chain(&request[..request.len() - 1]) {
                test.simulator.handle_bytes(test.now, &[*byte]);
                assert_eq!(test.simulator.poll_transmit(test.now), None);
            }
            assert!(test.receive(&request[request.len() - 1..]).is_some(), "{mode:?} {before:?}");
        }
        assert_eq!(
            test.simulator.activity(),
            SimulatorActivity { replies: 3, exceptions: 0, for_others: 2, unreadable: 1 }
        );
    }
}

#[test]
fn a_request_inside_another_frames_data_is_not_obeyed() {
    let mut test = TestSimulator::new(SerialMode::Rtu, controller());
    let inner = Hex::spaced(&test.frame(1, "06 0002 0009")).to_string();
    let mut outer = test.frame(7, &format!("03 08 {inner}"));
    assert_eq!(test.receive(&outer), None);
    outer[0] = 8;
    assert_eq!(test.receive(&outer), None);
}

#[test]
fn a_damaged_request_gets_no_reply_nor_does_one_that_the_master_has_given_up() {
    let mut test = TestSimulator::new(SerialMode::Rtu, controller());
    let mut request = test.frame(1, READ_SETPOINT);
    assert_eq!(test.receive(&[request.clone(), test.frame(7, READ_SETPOINT)].concat()), None);
    request[3] ^= 1;
    assert_eq!(test.receive(&request), None);
}

#[test]
fn any_request_gets_a_reply_that_fits_it_even_after_random_bytes() {
    let mut rng = fastrand::Rng::with_seed(1);
    for mode in MODES {
        let mut test = TestSimulator::new(mode, controller());
        for _ in 0..500 {
            let len = rng.usize(..40);
            assert_eq!(test.receive(&random_bytes(&mut rng, len)), None);
            let (request, _) = typical_exchange(&mut rng);
            let reply = test.exchange(1, &request).unwrap();
            assert!(Response::decode(&reply).unwrap().answers(&Request::decode(&request).unwrap()));
        }
    }
}

impl TestSimulator {
    /// What a point shows, read by itself from unit 1, after checking that it is a valid value.
    fn text_of(&mut self, map: &RegisterMap, index: usize) -> String {
        let point = &map.points()[index];
        let request = Request::Read(point.extent());
        let reply = self.exchange(1, &request.encode()).unwrap();
        let block = Response::decode(&reply).unwrap().values(&request);
        let reading = map.reading(index, block.expect(&point.name), &NoMemory).unwrap();
        let is_sound = reading.in_range() != Some(false) && reading.quality().is_none_or(|q| q == Quality::Good);
        assert!(is_sound && !matches!(reading.value(), DecodedValue::Missing(_)), "{}: {reading}", point.name);
        reading.text()
    }

    fn texts_of(&mut self, map: &RegisterMap, name: &str) -> BTreeSet<String> {
        let index = map.points().iter().position(|point| point.name == name).unwrap();
        (0..50).map(|_| self.text_of(map, index)).collect()
    }
}

#[test]
fn every_point_of_every_bundled_map_stays_in_range_with_a_good_status() {
    for (_, map) in library::all() {
        let mut test = TestSimulator::of(SerialMode::Rtu, &map);
        for millis in [0, 7_000, 400 * 86_400_000] {
            test.wait(millis);
            let readable = map.points().iter().enumerate().filter(|(_, point)| point.permission.can_read());
            readable.for_each(|(index, point)| assert_ne!(test.text_of(&map, index), "", "{}", point.name));
        }
    }
}

#[test]
fn measurements_move_until_they_are_written_and_the_rest_stands_still() {
    let trm201 = library::get("owen-trm201").unwrap();
    let mut test = TestSimulator::of(SerialMode::Rtu, &trm201);
    assert_eq!(Vec::from_iter(test.texts_of(&trm201, "Device name")), ["ТРМ201"]);
    assert_eq!(test.texts_of(&trm201, "Setpoint").len(), 1);
    assert!(test.texts_of(&trm201, "Measurement").len() > 5);

    let rsg35 = library::get("endress-rsg35").unwrap();
    let mut test = TestSimulator::of(SerialMode::Rtu, &rsg35);
    assert!(test.texts_of(&rsg35, "Universal input 1").len() > 5);
    test.expect(&[(1, "10 00C8 0003 06 0080 40F0 0000", "10 00C8 0003")]);
    assert_eq!(Vec::from_iter(test.texts_of(&rsg35, "Universal input 1")), ["7.5"]);
    assert_eq!(Vec::from_iter(test.texts_of(&rsg35, "Universal input 1, 64-bit")), ["7.5"]);
    assert!(test.texts_of(&rsg35, "Universal input 2").iter().all(|text| text.parse::<f64>().is_ok()));
}

#[test]
fn any_type_scale_and_range_gets_a_value_that_it_can_hold() {
    let ranges = [(None, None), (Some(3.0), Some(4.0)), (Some(90.0), None), (None, Some(2.0))];
    for (data_type, (min, max)) in DataType::FIXED[1..].iter().flat_map(|kind| ranges.map(|range| (*kind, range))) {
        let point = Point { min, max, unit: "V".into(), ..Point::new("Level", Table::Input, 0, data_type) };
        let map = RegisterMap::new(Definition { points: vec![point], ..controller() }).unwrap();
        let mut test = TestSimulator::of(SerialMode::Rtu, &map);
        assert_ne!(Vec::from_iter(test.texts_of(&map, "Level")), ["0 V"], "{data_type} {min:?} {max:?}");
    }
}

#[test]
fn a_scale_register_that_is_no_point_can_be_read() {
    let from =
        ScaleFrom { source: ScaleSource::Register { table: Table::Input, address: 9 }, rule: ScaleRule::Decimals };
    let point = Point { scale_from: Some(from), ..Point::new("Level", Table::Input, 0, DataType::I16) };
    TestSimulator::new(SerialMode::Rtu, Definition { points: vec![point], ..controller() }).expect(&[(
        1,
        "04 0009 0001",
        "04 02 0001",
    )]);
}

#[test]
fn a_reply_that_was_due_when_the_port_went_is_not_sent_on_its_return() {
    let mut test = TestSimulator::new(SerialMode::Rtu, controller());
    test.simulator.handle_bytes(test.now, &test.frame(1, READ_SETPOINT));
    test.simulator.interrupt();
    test.wait(5000);
    assert_eq!(test.simulator.poll_transmit(test.now), None);
    assert!(test.exchange(1, &bytes(READ_SETPOINT)).is_some());
}

#[test]
fn a_write_group_is_taken_only_whole() {
    TestSimulator::of(SerialMode::Rtu, &library::get("epever-tracer").unwrap()).expect(&[
        (1, "06 9008 0550", "86 02"),
        (1, "10 9003 0002 04 0640 05DC", "90 02"),
        (1, "10 9003 000C 18 0640 05DC 05DC 05B4 05A0 0550 0528 04EC 04C4 04B0 0456 0424", "10 9003 000C"),
        (1, "03 9008 0001", "03 02 0550"),
    ]);
}
