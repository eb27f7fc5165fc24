use super::{TestLine, definition, millis, point, target};
use crate::hex::{Hex, bytes};
use crate::live::{
    BusNode, Delivery, LineSettings, NewValue, PointWrite, ReadBack, TransactionFailure, UnitRequest, WriteCommand,
    WriteProposal, WriteReport, WriteStage,
};
use crate::map::{DataType, Label, Meaning, Permission, Point, ScaleFrom, ScaleRule, ScaleSource};
use crate::protocol::{ExceptionCode, Function, Table, UnitId};

const SETPOINT: usize = 0;
const MODE: usize = 1;
const RELAYS: usize = 2;
const MEASURED: usize = 3;
const TOTAL: usize = 4;

fn writable_device() -> TestLine {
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
    let mut line = TestLine::new(&[target(1, definition(points))], 0..6);
    line.client.allow_writing(true);
    line
}

impl TestLine {
    pub fn point_write(&self, index: usize, typed: &str) -> PointWrite {
        let (unit, map) = self.client.poller().maps().next().unwrap();
        PointWrite { unit, map: map.clone(), index, value: NewValue::Typed(typed.to_owned()), function: None }
    }

    pub fn prepare(&mut self, write: PointWrite) -> WriteStage {
        self.client.prepare_write(WriteCommand::Point(write));
        self.settle()
    }

    pub fn propose(&mut self, write: PointWrite) -> WriteProposal {
        match self.prepare(write) {
            WriteStage::Proposed(proposal) => proposal,
            other => panic!("{other:?}"),
        }
    }

    pub fn confirm(&mut self, proposal: &WriteProposal) -> WriteStage {
        self.client.confirm_write(self.now, proposal.ticket);
        self.settle()
    }

    /// Confirms the proposal, and changes a register between the write and the read that follows it.
    pub fn read_back_after_change(&mut self, proposal: &WriteProposal, address: u16, value: u16) -> Option<ReadBack> {
        self.client.confirm_write(self.now, proposal.ticket);
        while self.writes().is_empty() {
            self.run(millis(1));
        }
        self.registers.insert(address, value);
        let WriteStage::Finished(report) = self.settle() else { panic!() };
        report.read_back
    }

    fn settle(&mut self) -> WriteStage {
        self.run(millis(20_000));
        self.client.write_stage().unwrap()
    }

    pub fn writes(&self) -> Vec<String> {
        let writes = self.sent.iter().filter(|(_, query)| !query.decoded().unwrap().only_reads());
        writes.map(|(_, query)| Hex::spaced(&query.pdu).to_string()).collect()
    }
}

fn finished(delivery: Delivery, read_back: Option<ReadBack>) -> WriteStage {
    WriteStage::Finished(WriteReport { delivery, read_back })
}

fn refused(reason: &str) -> WriteStage {
    WriteStage::Refused(reason.to_owned())
}

#[test]
fn the_frame_that_was_shown_is_sent_once_after_confirmation_and_read_back() {
    for echo in [false, true] {
        let mut line = writable_device();
        line.echo = echo;
        line.client.set_polling(true);
        let proposal = line.propose(line.point_write(SETPOINT, "45.5"));
        assert_eq!((proposal.before.as_deref(), proposal.after.as_deref()), (Some("0.0 °C"), Some("45.5 °C")));
        assert!(line.writes().is_empty());
        let agrees = Some(ReadBack::Agrees("45.5 °C".to_owned()));
        assert_eq!(line.confirm(&proposal), finished(Delivery::Confirmed(proposal.query.pdu.clone()), agrees));
        line.confirm(&proposal);
        assert_eq!(line.writes(), ["06 00 00 01 C7"]);
    }
}

#[test]
fn nothing_is_sent_while_writing_is_off_and_every_connection_starts_that_way() {
    let mut line = writable_device();
    let proposal = line.propose(line.point_write(SETPOINT, "1"));
    line.client.confirm_write(line.now, proposal.ticket);
    line.client.connect(line.now, LineSettings::default());
    line.sent.clear();
    assert_eq!(line.confirm(&proposal), refused("the connection ended"));
    assert_eq!(line.prepare(line.point_write(SETPOINT, "1")), refused("writing is switched off"));
    line.client.prepare_write(WriteCommand::Frame(UnitRequest { unit: UnitId(1), pdu: bytes("03 0000 0001") }));
    assert_eq!(line.settle(), refused("writing is switched off"));
    assert_eq!(line.sent, []);
}

#[test]
fn switching_off_or_a_newer_proposal_voids_a_ticket() {
    let mut line = writable_device();
    let first = line.propose(line.point_write(SETPOINT, "1"));
    let second = line.propose(line.point_write(SETPOINT, "2"));
    assert_eq!(line.confirm(&first), WriteStage::Proposed(second.clone()));
    line.client.allow_writing(false);
    line.client.allow_writing(true);
    assert_eq!(line.confirm(&second), refused("writing is switched off"));
    assert!(line.writes().is_empty());
}

#[test]
fn range_access_and_an_impossible_function_are_refused_before_anything_is_sent() {
    let mut line = writable_device();
    assert_eq!(line.prepare(line.point_write(SETPOINT, "100.1")), refused("P0 takes at most 100 °C"));
    assert_eq!(line.prepare(line.point_write(MEASURED, "1")), refused("P3 is read-only"));
    let split = PointWrite { function: Some(Function(6)), ..line.point_write(TOTAL, "1") };
    assert_eq!(line.prepare(split), refused("function 6 cannot carry this value of 2 holding registers at 4"));
    assert_eq!(line.sent, []);
}

#[test]
fn the_function_is_the_maps_unless_the_user_picks_one() {
    let mut line = writable_device();
    let by_map = line.propose(line.point_write(MODE, "cooler"));
    assert_eq!((by_map.query.pdu, by_map.warnings.len()), (bytes("10 0001 0001 02 0002"), 0));
    let picked = line.propose(PointWrite { function: Some(Function(6)), ..line.point_write(MODE, "cooler") });
    assert_eq!((picked.query.pdu, picked.warnings.len()), (bytes("06 0001 0002"), 1));
}

#[test]
fn a_bit_is_not_written_over_others_that_changed_while_the_user_was_asked() {
    let mut line = writable_device();
    let first = line.propose(PointWrite { value: NewValue::Bit { bit: 4, on: true }, ..line.point_write(RELAYS, "") });
    assert_eq!(first.query.pdu, bytes("06 0002 0012"));
    line.registers.insert(2, 0x8000);
    let WriteStage::Proposed(second) = line.confirm(&first) else { panic!() };
    line.confirm(&second);
    assert_eq!(line.writes(), ["06 00 02 80 10"]);

    let third = line.propose(PointWrite { value: NewValue::Bit { bit: 0, on: true }, ..line.point_write(RELAYS, "") });
    line.ignores = |_| true;
    assert_eq!(line.confirm(&third), refused("the frame depends on holding register 2, which could not be read"));
}

#[test]
fn an_unanswered_write_is_not_retried_and_its_echo_confirms_nothing() {
    let mut line = writable_device();
    line.echo = true;
    line.ignores = |query| query.pdu[0] == 6;
    let proposal = line.propose(line.point_write(SETPOINT, "1"));
    let differs = Some(ReadBack::Differs("0.0 °C".to_owned()));
    assert_eq!(line.confirm(&proposal), finished(Delivery::Unconfirmed(TransactionFailure::OnlyEcho), differs));
    assert_eq!(line.writes().len(), 1);
}

#[test]
fn a_value_that_did_not_stick_and_an_exception_are_reported() {
    let mut line = writable_device();
    line.forgetful = true;
    let proposal = line.propose(line.point_write(SETPOINT, "1"));
    let WriteStage::Finished(report) = line.confirm(&proposal) else { panic!() };
    assert_eq!(report.read_back, Some(ReadBack::Differs("0.0 °C".to_owned())));

    let proposal = line.propose(line.point_write(SETPOINT, "1"));
    line.registers.clear();
    assert_eq!(line.confirm(&proposal), finished(Delivery::Exception(ExceptionCode::ILLEGAL_ADDRESS), None));
}

#[test]
fn a_write_whose_reply_a_gateway_lost_is_not_called_refused_and_is_read_back() {
    let mut line = writable_device();
    line.write_exception = Some(ExceptionCode::GATEWAY_TARGET);
    let proposal = line.propose(line.point_write(SETPOINT, "1"));
    let WriteStage::Finished(report) = line.confirm(&proposal) else { panic!() };
    assert!(report.delivery.to_string().contains("may or may not have acted"), "{}", report.delivery);
    assert_eq!(report.read_back, Some(ReadBack::Agrees("1.0 °C".to_owned())));
}

#[test]
fn a_write_cut_off_by_unplugging_is_not_sent_again() {
    let mut line = writable_device();
    let proposal = line.propose(line.point_write(SETPOINT, "1"));
    line.client.confirm_write(line.now, proposal.ticket);
    line.run(millis(1));
    line.client.connect(line.now, LineSettings::default());
    line.client.allow_writing(true);
    assert_eq!(line.confirm(&proposal), finished(Delivery::Interrupted, None));
    assert_eq!(line.writes().len(), 1);
}

#[test]
fn a_confirmed_write_does_not_lie_in_wait_for_a_jammed_line() {
    let mut line = writable_device();
    let proposal = line.propose(line.point_write(SETPOINT, "1"));
    line.client.confirm_write(line.now, proposal.ticket);
    for _ in 0..500 {
        line.client.handle_bytes(line.now, &[0x55]);
        line.run(millis(10));
    }
    assert_eq!(line.settle(), refused("the line did not come free in time"));
    assert!(line.writes().is_empty());
}

#[test]
fn a_broadcast_is_announced_and_reads_nothing() {
    let mut line = writable_device();
    let proposal = line.propose(PointWrite { unit: UnitId::BROADCAST, ..line.point_write(SETPOINT, "1") });
    assert!(proposal.warnings[0].contains("every device"));
    assert_eq!(line.confirm(&proposal), finished(Delivery::NoReplyDue, None));
    assert_eq!(line.sent.len(), 1);
}

#[test]
fn a_scale_written_in_the_middle_of_a_round_is_read_again_before_its_values() {
    let source = ScaleSource::Register { table: Table::Holding, address: 1 };
    let scaled = Point { scale_from: Some(ScaleFrom { source, rule: ScaleRule::Decimals }), ..point(120) };
    let mut line = TestLine::new(&[target(1, definition([point(1), scaled]))], [1, 120]);
    line.client.allow_writing(true);
    let proposal = line.propose(line.point_write(0, "2"));
    line.client.set_polling(true);
    assert_eq!(line.reads(millis(1)), [(1, 1)]);
    line.client.confirm_write(line.now, proposal.ticket);
    line.run(millis(500));
    assert_eq!(line.shown(), ["2", "1.20"]);
}

#[test]
fn withdrawing_stops_a_write_that_still_waits_and_lets_one_that_has_gone_be_reported() {
    let mut line = writable_device();
    let proposal = line.propose(line.point_write(SETPOINT, "1"));
    line.client.confirm_write(line.now, proposal.ticket);
    line.client.withdraw_write();
    assert_eq!(line.settle(), refused("it was called off before it had the line"));
    assert!(line.writes().is_empty());

    let proposal = line.propose(line.point_write(SETPOINT, "1"));
    line.client.confirm_write(line.now, proposal.ticket);
    line.run(millis(1));
    line.client.withdraw_write();
    let agrees = Some(ReadBack::Agrees("1.0 °C".to_owned()));
    assert_eq!(line.settle(), finished(Delivery::Confirmed(proposal.query.pdu), agrees));
}

#[test]
fn a_write_that_failed_half_way_or_got_an_unknown_exception_is_not_called_refused_and_is_read_back() {
    for (code, words) in [(4, "may be half done"), (0x55, "may or may not have acted")] {
        let mut line = writable_device();
        line.write_exception = Some(ExceptionCode(code));
        let proposal = line.propose(line.point_write(TOTAL, "65537"));
        let WriteStage::Finished(report) = line.confirm(&proposal) else { panic!() };
        let told = report.delivery.to_string();
        assert!(told.contains(words) && !told.contains("refused"), "{told}");
        assert_eq!(report.read_back, Some(ReadBack::Agrees("65537".to_owned())));
        assert_eq!(line.writes().len(), 1);
    }
}

/// An EPEver controller with its usual twelve charging voltages, and a write to change the sixth.
fn charge_controller() -> (TestLine, PointWrite) {
    let map = crate::map::library::get("epever-tracer").unwrap();
    let index = map.points().iter().position(|point| point.name == "Float voltage").unwrap();
    let mut line = TestLine::new(&[target(1, map.definition().clone())], []);
    line.registers.extend((0x9003..).zip([1600, 1500, 1500, 1460, 1440, 1380, 1320, 1260, 1220, 1200, 1110, 1060]));
    line.client.allow_writing(true);
    let write = line.point_write(index, "13.6");
    (line, write)
}

#[test]
fn one_value_of_a_write_group_is_sent_with_all_the_others_in_one_request() {
    let (mut line, write) = charge_controller();
    let proposal = line.propose(write);
    let frame = bytes("10 9003 000C 18 0640 05DC 05DC 05B4 05A0 0550 0528 04EC 04C4 04B0 0456 0424");
    assert_eq!(proposal.query.pdu, frame);
    assert_eq!((proposal.before.as_deref(), proposal.after.as_deref()), (Some("13.80 V"), Some("13.60 V")));
    assert!(proposal.warnings[0].contains("12 holding registers at 36867 only together"), "{:?}", proposal.warnings);
    let agrees = Some(ReadBack::Agrees("13.60 V".to_owned()));
    assert_eq!(line.confirm(&proposal), finished(Delivery::Confirmed(frame[..5].to_vec()), agrees));
    let (read, sent) = (bytes("03 9003 000C"), line.sent.iter().map(|(_, query)| &query.pdu));
    assert_eq!(sent.collect::<Vec<_>>(), [&read, &read, &frame, &read]);
}

#[test]
fn a_write_group_is_never_written_singly_unread_or_from_old_values() {
    let (mut line, write) = charge_controller();
    let WriteStage::Refused(reason) = line.prepare(PointWrite { function: Some(Function(6)), ..write.clone() }) else {
        panic!()
    };
    assert!(reason.contains("only function 16"), "{reason}");
    let unread = refused("the frame depends on 12 holding registers at 36867, which could not be read");
    assert_eq!(line.prepare(PointWrite { unit: UnitId::BROADCAST, ..write.clone() }), unread);

    let first = line.propose(write);
    line.registers.insert(0x900E, 1000);
    let WriteStage::Proposed(second) = line.confirm(&first) else { panic!() };
    assert!(second.query.pdu.ends_with(&[0x03, 0xE8]));
    line.registers.remove(&0x9003);
    assert_eq!(line.confirm(&second), unread);
    assert!(line.writes().is_empty());
}

#[test]
fn a_change_to_another_register_of_the_group_shows_in_the_read_back() {
    let (mut line, write) = charge_controller();
    let proposal = line.propose(write);
    let read_back = line.read_back_after_change(&proposal, 0x900E, 0);
    assert_eq!(read_back, Some(ReadBack::GroupDiffers("13.60 V".to_owned())));
}

#[test]
fn a_state_code_agrees_with_the_command_of_the_same_name() {
    let labels = [(1, "on"), (2, "off"), (16, "off"), (17, "on")].map(|(code, text)| Label::new(code, text));
    let pump = Point { meaning: Meaning::Enum(labels.into()), write_values: vec![1, 2], ..point(0) };
    for (state, expected) in [(17, ReadBack::Agrees("on".to_owned())), (16, ReadBack::Differs("off".to_owned()))] {
        let mut line = TestLine::new(&[target(1, definition([pump.clone()]))], [0]);
        line.client.allow_writing(true);
        let proposal = line.propose(line.point_write(0, "on"));
        assert_eq!(line.read_back_after_change(&proposal, 0, state), Some(expected));
        assert_eq!(line.writes(), ["06 00 00 00 01"]);
    }
}
