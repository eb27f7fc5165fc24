//! Values whose scale factor is in another register, on a device that changes the factor while it runs.

use std::time::Duration;

use super::{Registers, TestLine, definition, millis, point, target};
use crate::hex::{Hex, bytes};
use crate::live::{PointKey, PointWrite, PollTarget, ReadBack, SerialMode, ValueCondition, WriteCommand, WriteStage};
use crate::map::{Definition, Gaps, MemoryLayout, Permission, Point, Reserved, ScaleFrom, ScaleRule, ScaleSource};
use crate::protocol::{Function, Table, UnitId};

const ROUND: Duration = millis(1000);
const VALUE: u16 = 12;
const FACTOR: u16 = 50;

/// A value whose number of decimals is in the holding register at `factor`.
fn scaled(address: u16, factor: u16) -> Point {
    let source = ScaleSource::Register { table: Table::Holding, address: factor };
    Point { scale_from: Some(ScaleFrom { source, rule: ScaleRule::Decimals }), ..point(address) }
}

/// One value, whose factor can be in the same read only if `gaps` are allowed.
fn meter(gaps: Gaps) -> Definition {
    let mut map = definition([scaled(VALUE, FACTOR)]);
    map.device_profile.gaps = gaps;
    map
}

/// Makes the meter measure 25, with so many decimals.
fn set_decimals(registers: &mut Registers, decimals: u16) {
    registers.extend([(VALUE, 25 * 10_u16.pow(decimals.into())), (FACTOR, decimals)]);
}

/// A meter that asks `decimals` before each request how many it is to use.
fn line(gaps: Gaps, mut decimals: impl FnMut() -> u16 + 'static) -> TestLine {
    let mut line = TestLine::new(&[target(1, meter(gaps))], 0..=FACTOR);
    line.before_request = Box::new(move |registers| set_decimals(registers, decimals()));
    line.client.allow_writing(true);
    line
}

fn cycle(decimals: &'static [u16]) -> impl FnMut() -> u16 {
    let mut decimals = decimals.iter().cycle();
    move || *decimals.next().unwrap()
}

/// Polls for a minute, and returns each condition and text that the value had.
fn poll(mut line: TestLine) -> Vec<(ValueCondition, String)> {
    line.client.set_polling(true);
    let mut seen = Vec::new();
    for _ in 0..6000 {
        line.run(millis(10));
        let row = line.rows().remove(0);
        seen.extend(row.latest.map(|(text, _)| (row.condition, text)).filter(|shown| !seen.contains(shown)));
    }
    seen
}

fn is_right(text: &str) -> bool {
    text.parse() == Ok(25.0)
}

#[test]
fn a_value_shares_a_read_with_its_factor_and_is_right_although_that_changes_with_every_request() {
    let seen = poll(line(Gaps::Allowed, cycle(&[0, 1, 2])));
    assert_eq!(seen.len(), 3);
    assert!(seen.iter().all(|(condition, text)| *condition == ValueCondition::Good && is_right(text)), "{seen:?}");
}

#[test]
fn a_read_is_not_filled_up_at_the_cost_of_parting_a_value_from_its_factor() {
    let mut map = definition((0..7).map(point).chain([scaled(7, 9), scaled(8, 9), point(9)]));
    map.device_profile.max_read = Some(8);
    assert_eq!(TestLine::polling(&[target(1, map)], 0..10).reads(ROUND), [(7, 3), (0, 7)]);
}

#[test]
fn a_factor_is_read_by_itself_where_a_limit_of_the_map_forbids_sharing() {
    let limits: [fn(&mut Definition); 3] = [
        |map| map.device_profile.gaps = Gaps::Unknown,
        |map| map.device_profile.max_read = Some(38),
        |map| map.reserved.push(Reserved { table: Table::Holding, first: 20, last: 20, reason: String::new() }),
    ];
    for limit in limits {
        let mut map = meter(Gaps::Allowed);
        limit(&mut map);
        let mut line = TestLine::polling(&[target(1, map)], 0..=FACTOR);
        set_decimals(&mut line.registers, 1);
        assert_eq!(line.reads(ROUND), [(FACTOR, 1), (VALUE, 1), (FACTOR, 1), (FACTOR, 1)]);
        assert_eq!((line.shown(), line.rows()[0].condition), (vec!["25.0".to_owned()], ValueCondition::Good));
        assert_eq!(line.reads(ROUND), [(FACTOR, 1), (VALUE, 1), (FACTOR, 1)]);
        assert_eq!(line.client.poller().targets()[0].reads, 3);
    }
}

#[test]
fn a_factor_in_an_overlaid_table_shares_the_read_unless_its_functions_forbid_that() {
    for (functions, expected) in [(vec![], vec![4]), (vec![Function(3)], vec![3, 4, 3, 3])] {
        let value = Point { table: Table::Input, permission: Permission::Read, ..scaled(0, 1) };
        let factor = Point { functions, permission: Permission::Read, ..point(1) };
        let chosen = Some(vec![PointKey::of(&value)]);
        let map = Definition { layout: MemoryLayout::Overlaid, ..definition([value, factor]) };
        let mut line = TestLine::polling(&[PollTarget { points: chosen, ..target(1, map) }], 0..2);
        assert_eq!(line.run(ROUND).iter().map(|request| request.pdu[0]).collect::<Vec<_>>(), expected);
        assert_eq!(line.shown(), ["0.0"]);
    }
}

#[test]
fn a_separate_factor_that_changes_with_every_request_never_gives_a_number() {
    // With two values in turn, the factor is the same before and after the value, and yet not the value's.
    for decimals in [&[1, 2][..], &[0, 1, 2], &[0, 1, 0, 2]] {
        let seen = poll(line(Gaps::Unknown, cycle(decimals)));
        let is_withheld = |(condition, text): &(_, String)| {
            *condition == ValueCondition::NoValue && text.ends_with("it changed while the value was read)")
        };
        assert!(!seen.is_empty() && seen.iter().all(is_withheld), "{decimals:?}: {seen:?}");
    }
}

#[test]
fn one_change_of_a_separate_factor_at_any_request_gives_no_wrong_value_and_good_ones_return() {
    for change_at in 0..15 {
        let mut requests = 0..;
        let seen = poll(line(Gaps::Unknown, move || if requests.next() < Some(change_at) { 1 } else { 2 }));
        assert!(
            seen.iter().all(|(condition, text)| *condition == ValueCondition::NoValue || is_right(text)),
            "{seen:?}"
        );
        assert_eq!(seen.last(), Some(&(ValueCondition::Good, "25.00".to_owned())));
    }
}

#[test]
fn once_a_separate_factor_is_known_to_vary_its_values_are_no_longer_good() {
    // It changes in the second and third rounds. Then it changes only for the value's own read, which no read of the factor can see.
    let mut decimals = [1, 1, 1, 1, 2, 2, 2, 2].into_iter().chain([1; 4]).chain([1, 2, 1].into_iter().cycle());
    let seen = poll(line(Gaps::Unknown, move || decimals.next().unwrap()));
    assert!(seen.iter().all(|(condition, text)| *condition != ValueCondition::Good || is_right(text)), "{seen:?}");
    let last = (ValueCondition::Uncertain, "250.0 (its scale varies, and is read separately)".to_owned());
    assert_eq!(seen.last(), Some(&last));
}

#[test]
fn a_factor_never_outlives_a_failed_read_of_it() {
    let mut line = TestLine::polling(&[target(1, meter(Gaps::Unknown))], []);
    set_decimals(&mut line.registers, 1);
    line.run(ROUND);
    line.registers.remove(&FACTOR);
    line.run(ROUND);
    assert_eq!(line.rows()[0].condition, ValueCondition::NoValue);
}

#[test]
fn a_value_whose_factor_cannot_be_read_after_it_is_not_scaled() {
    let mut line = TestLine::polling(&[target(1, meter(Gaps::Unknown))], []);
    set_decimals(&mut line.registers, 1);
    while line.sent.len() < 2 {
        line.run(millis(1));
    }
    line.ignores = |request| request.pdu[2] == FACTOR as u8;
    line.run(millis(800));
    assert_eq!(line.shown(), ["raw 250 (scale not known: holding register 50 has not been read)"]);
}

#[test]
fn two_reads_that_each_have_the_others_factor_give_values_in_the_first_round() {
    let mut line =
        TestLine::polling(&[target(1, definition([scaled(0, 41), point(1), scaled(40, 1), point(41)]))], 0..42);
    line.registers.extend([(0, 123), (41, 2)]);
    line.run(ROUND);
    assert_eq!(line.shown(), ["1.23", "1", "4.0", "2"]);
}

#[test]
fn a_refused_register_between_values_and_their_factor_parts_only_those_before_it() {
    let map = definition((0..20).map(|address| scaled(address, 20)).chain([point(20)]));
    let mut line = TestLine::polling(&[target(1, map)], (0..20).filter(|address| *address != 5));
    line.registers.insert(20, 1);
    line.run(ROUND * 70);
    assert_eq!(line.reads(ROUND), [(6, 15), (0, 5), (20, 1)]);
    assert_eq!(line.rows().iter().filter(|row| row.condition == ValueCondition::Good).count(), 20);
}

fn new_value(line: &TestLine) -> PointWrite {
    line.point_write(0, "30")
}

#[test]
fn a_write_reads_the_value_and_its_factor_together_and_apart_if_the_device_refuses_that() {
    for refuses in [false, true] {
        let mut line = TestLine::new(&[target(1, meter(Gaps::Allowed))], (0..FACTOR).filter(|_| !refuses));
        set_decimals(&mut line.registers, 1);
        line.client.allow_writing(true);
        let proposal = line.propose(new_value(&line));
        assert_eq!((proposal.before.as_deref(), line.sent.len()), (Some("25.0"), if refuses { 5 } else { 2 }));
        assert_eq!(line.sent[0].1.pdu, [3, 0, 12, 0, 39]);
        let WriteStage::Finished(report) = line.confirm(&proposal) else { panic!() };
        assert_eq!(report.read_back, Some(ReadBack::Agrees("30.0".to_owned())));
        assert_eq!((line.registers[&VALUE], line.shown()), (300, vec!["30.0?".to_owned()]));
    }
}

#[test]
fn nothing_is_written_while_the_factor_changes_with_every_request() {
    for gaps in [Gaps::Allowed, Gaps::Unknown] {
        let mut line = line(gaps, || 1);
        let proposal = line.propose(new_value(&line));
        let mut decimals = cycle(&[1, 2]);
        line.before_request = Box::new(move |registers| set_decimals(registers, decimals()));
        for stage in [line.confirm(&proposal), line.prepare(new_value(&line))] {
            assert!(
                matches!(&stage, WriteStage::Refused(reason) if reason.contains("register 50 changed")),
                "{stage:?}"
            );
        }
        assert!(line.writes().is_empty());
    }
}

#[test]
fn a_factor_that_changes_just_before_the_write_is_not_hidden_by_the_read_back() {
    for gaps in [Gaps::Allowed, Gaps::Unknown] {
        let mut line = TestLine::new(&[target(1, meter(gaps))], 0..FACTOR);
        set_decimals(&mut line.registers, 1);
        line.client.allow_writing(true);
        let proposal = line.propose(new_value(&line));
        let read_back = line.read_back_after_change(&proposal, FACTOR, 2);
        assert_eq!(read_back, Some(ReadBack::Differs("3.00".to_owned())));
    }
}

#[test]
fn decoding_a_capture_also_prefers_the_factor_in_the_same_response() {
    let map = r#"
        version = 1
        name = "Meter"
        holding = [{ address = 0, name = "Level", scale_from = { holding = 1, as = "decimals" } }]"#;
    let frames = ["03 0001 0001", "03 02 0002", "03 0000 0002", "03 04 00FA 0001"];
    let lines = frames.map(|pdu| Hex::spaced(&SerialMode::Rtu.encode(UnitId(1), &bytes(pdu))).to_string());
    let decoded =
        crate::decode(lines.join("\n"), &crate::Options::new().map(crate::RegisterMap::from_toml(map).unwrap()))
            .unwrap();
    assert_eq!(decoded.row(3).unwrap().values()[0].text(), "25.0");
}

#[test]
fn a_value_that_waits_for_its_factor_is_forgotten_with_the_others() {
    let mut line = line(Gaps::Unknown, || 1);
    line.client.prepare_write(WriteCommand::Point(new_value(&line)));
    while line.sent.len() < 3 {
        line.run(millis(1));
    }
    line.client.dismiss_write();
    line.client.poller_mut().forget_values();
    line.ignores = |request| request.pdu[2] == VALUE as u8;
    line.propose(new_value(&line));
    assert_eq!(line.shown(), [""]);
}

/// Random maps on a device that ignores some requests, and changes each of its factors once.
#[test]
fn every_value_that_is_called_good_is_right_whatever_the_map_and_the_losses() {
    const FACTORS: [u16; 3] = [3, 17, 29];
    let mut good_values = 0;
    for seed in 0..60 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let addresses: Vec<u16> = (0..32).filter(|address| !FACTORS.contains(address) && rng.bool()).collect();
        let values: Vec<_> = addresses.iter().map(|address| (*address, rng.choice(FACTORS).unwrap())).collect();
        let mut map = definition(values.iter().map(|(address, factor)| scaled(*address, *factor)));
        map.device_profile.gaps = if rng.bool() { Gaps::Allowed } else { Gaps::Unknown };
        map.device_profile.max_read = Some(rng.u16(1..32));
        let mut line = TestLine::polling(&[target(1, map)], 0..32);
        let changes = FACTORS.map(|factor| (factor, rng.u32(..150)));
        let mut requests = 0;
        line.before_request = Box::new(move |registers| {
            requests += 1;
            registers.extend(changes.map(|(factor, change_at)| (factor, if requests < change_at { 1 } else { 2 })));
            for (address, factor) in &values {
                registers.insert(*address, 25 * 10_u16.pow(registers[factor].into()));
            }
        });
        for step in 0..1500 {
            line.ignores = if step < 600 && rng.u8(..10) == 0 { |_| true } else { |_| false };
            line.run(millis(50));
            for row in line.rows().into_iter().filter(|row| row.condition == ValueCondition::Good) {
                assert!(is_right(&row.latest.unwrap().0), "seed {seed}, step {step}");
                good_values += 1;
            }
        }
        assert!(line.rows().iter().all(|row| row.condition == ValueCondition::Good && !row.stale), "seed {seed}");
    }
    assert!(good_values > 1_000_000);
}
