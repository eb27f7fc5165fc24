use super::bench::{Bench, definition, millis, point, target};
use crate::bus::{
    Delivery, Failure, LineSettings, NewValue, Order, PointOrder, Proposal, Query, ReadBack, Report, Stage, Station,
};
use crate::hex::{Hex, bytes};
use crate::map::{DataType, Label, Meaning, Permission, Point, ScaleFrom, ScaleRule, ScaleSource};
use crate::protocol::{ExceptionCode, Function, Table, UnitId};

const SETPOINT: usize = 0;
const MODE: usize = 1;
const RELAYS: usize = 2;
const MEASURED: usize = 3;
const TOTAL: usize = 4;

fn bench() -> Bench {
    let points = [
        Point { scale: 0.1, unit: "°C".to_owned(), max: Some(100.0), ..point(0) },
        Point {
            meaning: Meaning::Enum(vec![Label::new(2, "Cooler")]),
            functions: vec![Function(3), Function(16)],
            ..point(1)
        },
        Point { meaning: Meaning::Bits(Vec::new()), ..point(2) },
        Point { permission: Permission::Read, ..point(3) },
        Point { data_type: DataType::U32, ..point(4) },
    ];
    let mut bench = Bench::new(&[target(1, definition(points))], 0..6);
    bench.master.allow_writing(true);
    bench
}

impl Bench {
    fn order(&self, index: usize, typed: &str) -> PointOrder {
        let (unit, map) = self.master.poller().maps().next().unwrap();
        PointOrder { unit, map: map.clone(), index, value: NewValue::Typed(typed.to_owned()), function: None }
    }

    fn prepare(&mut self, order: PointOrder) -> Stage {
        self.master.prepare_write(Order::Point(order));
        self.settle()
    }

    fn propose(&mut self, order: PointOrder) -> Proposal {
        match self.prepare(order) {
            Stage::Proposed(proposal) => proposal,
            other => panic!("{other:?}"),
        }
    }

    fn confirm(&mut self, proposal: &Proposal) -> Stage {
        self.master.confirm_write(self.now, proposal.ticket);
        self.settle()
    }

    fn settle(&mut self) -> Stage {
        self.run(millis(20_000));
        self.master.write_stage().unwrap()
    }

    fn writes(&self) -> Vec<String> {
        let writes = self.sent.iter().filter(|(_, query)| !query.request().unwrap().only_reads());
        writes.map(|(_, query)| Hex::spaced(&query.pdu).to_string()).collect()
    }
}

fn finished(delivery: Delivery, read_back: Option<ReadBack>) -> Stage {
    Stage::Finished(Report { delivery, read_back })
}

fn refused(reason: &str) -> Stage {
    Stage::Refused(reason.to_owned())
}

#[test]
fn the_frame_that_was_shown_is_sent_once_after_confirmation_and_read_back() {
    for echo in [false, true] {
        let mut bench = bench();
        bench.echo = echo;
        bench.master.set_polling(true);
        let proposal = bench.propose(bench.order(SETPOINT, "45.5"));
        assert_eq!((proposal.before.as_deref(), proposal.after.as_deref()), (Some("0.0 °C"), Some("45.5 °C")));
        assert!(bench.writes().is_empty());
        let agrees = Some(ReadBack::Agrees("45.5 °C".to_owned()));
        assert_eq!(bench.confirm(&proposal), finished(Delivery::Confirmed(proposal.query.pdu.clone()), agrees));
        bench.confirm(&proposal);
        assert_eq!(bench.writes(), ["06 00 00 01 C7"]);
    }
}

#[test]
fn nothing_is_sent_while_writing_is_off_and_every_connection_starts_that_way() {
    let mut bench = bench();
    let proposal = bench.propose(bench.order(SETPOINT, "1"));
    bench.master.confirm_write(bench.now, proposal.ticket);
    bench.master.connect(bench.now, LineSettings::default());
    bench.sent.clear();
    assert_eq!(bench.confirm(&proposal), refused("the connection ended"));
    assert_eq!(bench.prepare(bench.order(SETPOINT, "1")), refused("writing is switched off"));
    bench.master.prepare_write(Order::Frame(Query { unit: UnitId(1), pdu: bytes("03 0000 0001") }));
    assert_eq!(bench.settle(), refused("writing is switched off"));
    assert_eq!(bench.sent, []);
}

#[test]
fn switching_off_or_a_newer_proposal_voids_a_ticket() {
    let mut bench = bench();
    let first = bench.propose(bench.order(SETPOINT, "1"));
    let second = bench.propose(bench.order(SETPOINT, "2"));
    assert_eq!(bench.confirm(&first), Stage::Proposed(second.clone()));
    bench.master.allow_writing(false);
    bench.master.allow_writing(true);
    assert_eq!(bench.confirm(&second), refused("writing is switched off"));
    assert!(bench.writes().is_empty());
}

#[test]
fn range_access_and_an_impossible_function_are_refused_before_anything_is_sent() {
    let mut bench = bench();
    assert_eq!(bench.prepare(bench.order(SETPOINT, "100.1")), refused("P0 takes at most 100 °C"));
    assert_eq!(bench.prepare(bench.order(MEASURED, "1")), refused("P3 is read-only"));
    let split = PointOrder { function: Some(Function(6)), ..bench.order(TOTAL, "1") };
    assert_eq!(bench.prepare(split), refused("function 6 cannot carry this value of 2 holding registers at 4"));
    assert_eq!(bench.sent, []);
}

#[test]
fn the_function_is_the_maps_unless_the_user_picks_one() {
    let mut bench = bench();
    let by_map = bench.propose(bench.order(MODE, "cooler"));
    assert_eq!((by_map.query.pdu, by_map.warnings.len()), (bytes("10 0001 0001 02 0002"), 0));
    let picked = bench.propose(PointOrder { function: Some(Function(6)), ..bench.order(MODE, "cooler") });
    assert_eq!((picked.query.pdu, picked.warnings.len()), (bytes("06 0001 0002"), 1));
}

#[test]
fn a_bit_is_not_written_over_others_that_changed_while_the_user_was_asked() {
    let mut bench = bench();
    let first = bench.propose(PointOrder { value: NewValue::Bit { bit: 4, on: true }, ..bench.order(RELAYS, "") });
    assert_eq!(first.query.pdu, bytes("06 0002 0012"));
    bench.registers.insert(2, 0x8000);
    let Stage::Proposed(second) = bench.confirm(&first) else { panic!() };
    bench.confirm(&second);
    assert_eq!(bench.writes(), ["06 00 02 80 10"]);

    let third = bench.propose(PointOrder { value: NewValue::Bit { bit: 0, on: true }, ..bench.order(RELAYS, "") });
    bench.ignores = |_| true;
    assert_eq!(bench.confirm(&third), refused("the frame depends on holding register 2, which could not be read"));
}

#[test]
fn an_unanswered_write_is_not_retried_and_its_echo_confirms_nothing() {
    let mut bench = bench();
    bench.echo = true;
    bench.ignores = |query| query.pdu[0] == 6;
    let proposal = bench.propose(bench.order(SETPOINT, "1"));
    let differs = Some(ReadBack::Differs("0.0 °C".to_owned()));
    assert_eq!(bench.confirm(&proposal), finished(Delivery::Unconfirmed(Failure::OnlyEcho), differs));
    assert_eq!(bench.writes().len(), 1);
}

#[test]
fn a_value_that_did_not_stick_and_an_exception_are_reported() {
    let mut bench = bench();
    bench.forgetful = true;
    let proposal = bench.propose(bench.order(SETPOINT, "1"));
    let Stage::Finished(report) = bench.confirm(&proposal) else { panic!() };
    assert_eq!(report.read_back, Some(ReadBack::Differs("0.0 °C".to_owned())));

    let proposal = bench.propose(bench.order(SETPOINT, "1"));
    bench.registers.clear();
    assert_eq!(bench.confirm(&proposal), finished(Delivery::Exception(ExceptionCode::ILLEGAL_ADDRESS), None));
}

#[test]
fn a_write_whose_reply_a_gateway_lost_is_not_called_refused_and_is_read_back() {
    let mut bench = bench();
    bench.write_exception = Some(ExceptionCode::GATEWAY_TARGET);
    let proposal = bench.propose(bench.order(SETPOINT, "1"));
    let Stage::Finished(report) = bench.confirm(&proposal) else { panic!() };
    assert!(report.delivery.to_string().contains("may or may not have acted"), "{}", report.delivery);
    assert_eq!(report.read_back, Some(ReadBack::Agrees("1.0 °C".to_owned())));
}

#[test]
fn a_write_cut_off_by_unplugging_is_not_sent_again() {
    let mut bench = bench();
    let proposal = bench.propose(bench.order(SETPOINT, "1"));
    bench.master.confirm_write(bench.now, proposal.ticket);
    bench.run(millis(1));
    bench.master.connect(bench.now, LineSettings::default());
    bench.master.allow_writing(true);
    assert_eq!(bench.confirm(&proposal), finished(Delivery::Interrupted, None));
    assert_eq!(bench.writes().len(), 1);
}

#[test]
fn a_confirmed_write_does_not_lie_in_wait_for_a_jammed_line() {
    let mut bench = bench();
    let proposal = bench.propose(bench.order(SETPOINT, "1"));
    bench.master.confirm_write(bench.now, proposal.ticket);
    for _ in 0..500 {
        bench.master.handle_bytes(bench.now, &[0x55]);
        bench.run(millis(10));
    }
    assert_eq!(bench.settle(), refused("the line did not come free in time"));
    assert!(bench.writes().is_empty());
}

#[test]
fn a_broadcast_is_announced_and_reads_nothing() {
    let mut bench = bench();
    let proposal = bench.propose(PointOrder { unit: UnitId::BROADCAST, ..bench.order(SETPOINT, "1") });
    assert!(proposal.warnings[0].contains("every device"));
    assert_eq!(bench.confirm(&proposal), finished(Delivery::NoReplyDue, None));
    assert_eq!(bench.sent.len(), 1);
}

#[test]
fn a_scale_written_in_the_middle_of_a_round_is_read_again_before_its_values() {
    let source = ScaleSource::Register { table: Table::Holding, address: 1 };
    let scaled = Point { scale_from: Some(ScaleFrom { source, rule: ScaleRule::Decimals }), ..point(120) };
    let mut bench = Bench::new(&[target(1, definition([point(1), scaled]))], [1, 120]);
    bench.master.allow_writing(true);
    let proposal = bench.propose(bench.order(0, "2"));
    bench.master.set_polling(true);
    assert_eq!(bench.reads(millis(1)), [(1, 1)]);
    bench.master.confirm_write(bench.now, proposal.ticket);
    bench.run(millis(500));
    assert_eq!(bench.shown(), ["2", "1.20"]);
}

#[test]
fn withdrawing_stops_a_write_that_still_waits_and_lets_one_that_has_gone_be_reported() {
    let mut bench = bench();
    let proposal = bench.propose(bench.order(SETPOINT, "1"));
    bench.master.confirm_write(bench.now, proposal.ticket);
    bench.master.withdraw_write();
    assert_eq!(bench.settle(), refused("it was called off before it had the line"));
    assert!(bench.writes().is_empty());

    let proposal = bench.propose(bench.order(SETPOINT, "1"));
    bench.master.confirm_write(bench.now, proposal.ticket);
    bench.run(millis(1));
    bench.master.withdraw_write();
    let agrees = Some(ReadBack::Agrees("1.0 °C".to_owned()));
    assert_eq!(bench.settle(), finished(Delivery::Confirmed(proposal.query.pdu), agrees));
}

#[test]
fn a_write_that_failed_half_way_or_got_an_unknown_exception_is_not_called_refused_and_is_read_back() {
    for (code, words) in [(4, "may be half done"), (0x55, "may or may not have acted")] {
        let mut bench = bench();
        bench.write_exception = Some(ExceptionCode(code));
        let proposal = bench.propose(bench.order(TOTAL, "65537"));
        let Stage::Finished(report) = bench.confirm(&proposal) else { panic!() };
        let told = report.delivery.to_string();
        assert!(told.contains(words) && !told.contains("refused"), "{told}");
        assert_eq!(report.read_back, Some(ReadBack::Agrees("65537".to_owned())));
        assert_eq!(bench.writes().len(), 1);
    }
}

/// An EPEver controller with its usual twelve charging voltages, and an order to change the sixth.
fn charge_controller() -> (Bench, PointOrder) {
    let map = crate::map::library::get("epever-tracer").unwrap();
    let index = map.points().iter().position(|point| point.name == "Float voltage").unwrap();
    let mut bench = Bench::new(&[target(1, map.definition().clone())], []);
    bench.registers.extend((0x9003..).zip([1600, 1500, 1500, 1460, 1440, 1380, 1320, 1260, 1220, 1200, 1110, 1060]));
    bench.master.allow_writing(true);
    let order = bench.order(index, "13.6");
    (bench, order)
}

#[test]
fn one_value_of_a_write_group_is_sent_with_all_the_others_in_one_request() {
    let (mut bench, order) = charge_controller();
    let proposal = bench.propose(order);
    let frame = bytes("10 9003 000C 18 0640 05DC 05DC 05B4 05A0 0550 0528 04EC 04C4 04B0 0456 0424");
    assert_eq!(proposal.query.pdu, frame);
    assert_eq!((proposal.before.as_deref(), proposal.after.as_deref()), (Some("13.80 V"), Some("13.60 V")));
    assert!(proposal.warnings[0].contains("12 holding registers at 36867 only together"), "{:?}", proposal.warnings);
    let agrees = Some(ReadBack::Agrees("13.60 V".to_owned()));
    assert_eq!(bench.confirm(&proposal), finished(Delivery::Confirmed(frame[..5].to_vec()), agrees));
    let (read, sent) = (bytes("03 9003 000C"), bench.sent.iter().map(|(_, query)| &query.pdu));
    assert_eq!(sent.collect::<Vec<_>>(), [&read, &read, &frame, &read]);
}

#[test]
fn a_write_group_is_never_written_singly_unread_or_from_old_values() {
    let (mut bench, order) = charge_controller();
    let Stage::Refused(reason) = bench.prepare(PointOrder { function: Some(Function(6)), ..order.clone() }) else {
        panic!()
    };
    assert!(reason.contains("only function 16"), "{reason}");
    let unread = refused("the frame depends on 12 holding registers at 36867, which could not be read");
    assert_eq!(bench.prepare(PointOrder { unit: UnitId::BROADCAST, ..order.clone() }), unread);

    let first = bench.propose(order);
    bench.registers.insert(0x900E, 1000);
    let Stage::Proposed(second) = bench.confirm(&first) else { panic!() };
    assert!(second.query.pdu.ends_with(&[0x03, 0xE8]));
    bench.registers.remove(&0x9003);
    assert_eq!(bench.confirm(&second), unread);
    assert!(bench.writes().is_empty());
}

/// Confirms the proposal, and changes a register between the write and the read that follows it.
fn read_back_after_change(bench: &mut Bench, proposal: &Proposal, address: u16, value: u16) -> Option<ReadBack> {
    bench.master.confirm_write(bench.now, proposal.ticket);
    while bench.writes().is_empty() {
        bench.run(millis(1));
    }
    bench.registers.insert(address, value);
    let Stage::Finished(report) = bench.settle() else { panic!() };
    report.read_back
}

#[test]
fn a_change_to_another_register_of_the_group_shows_in_the_read_back() {
    let (mut bench, order) = charge_controller();
    let proposal = bench.propose(order);
    let read_back = read_back_after_change(&mut bench, &proposal, 0x900E, 0);
    assert_eq!(read_back, Some(ReadBack::GroupDiffers("13.60 V".to_owned())));
}

#[test]
fn a_state_code_agrees_with_the_command_of_the_same_name() {
    let labels = [(1, "on"), (2, "off"), (16, "off"), (17, "on")].map(|(code, text)| Label::new(code, text));
    let pump = Point { meaning: Meaning::Enum(labels.into()), write_values: vec![1, 2], ..point(0) };
    for (state, expected) in [(17, ReadBack::Agrees("on".to_owned())), (16, ReadBack::Differs("off".to_owned()))] {
        let mut bench = Bench::new(&[target(1, definition([pump.clone()]))], [0]);
        bench.master.allow_writing(true);
        let proposal = bench.propose(bench.order(0, "on"));
        assert_eq!(read_back_after_change(&mut bench, &proposal, 0, state), Some(expected));
        assert_eq!(bench.writes(), ["06 00 00 00 01"]);
    }
}
