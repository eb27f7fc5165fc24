use super::{TestLine, definition, millis, point, target};
use crate::live::{LineSettings, PlainRange, PointKey, PollTarget, PolledPointId, TransactionFailure, ValueCondition};
use crate::map::{
    DataType, Gaps, Permission, Point, Quality, Reserved, StatusCode, StatusKind, StatusRegister, WordOrder,
};
use crate::protocol::{ExceptionCode, Table, UnitId};

const ROUND: std::time::Duration = millis(1000);

fn plain(unit: u8, addresses: impl IntoIterator<Item = u16>) -> PollTarget {
    target(unit, definition(addresses.into_iter().map(point)))
}

#[test]
fn nothing_is_sent_until_polling_is_started_nor_after_it_is_stopped() {
    let mut line = TestLine::new(&[plain(1, [7])], 0..10);
    assert_eq!(line.reads(ROUND * 10), []);
    line.client.set_polling(true);
    assert_eq!(line.reads(ROUND * 3), [(7, 1); 3]);
    assert_eq!(line.shown(), ["7"]);
    line.client.set_polling(false);
    assert_eq!(line.reads(ROUND * 10), []);
    assert_eq!(line.shown(), ["7?"]);
}

#[test]
fn gaps_are_crossed_only_where_the_map_allows_and_never_into_reserved_or_write_only_addresses() {
    let command = Point { permission: Permission::Write, ..point(25) };
    let mut map = definition([0, 1, 5, 20, 30].map(point).into_iter().chain([command]));
    map.reserved.push(Reserved { table: Table::Holding, first: 10, last: 11, reason: String::new() });
    assert_eq!(TestLine::polling(&[target(1, map.clone())], 0..40).reads(ROUND), [(0, 2), (5, 1), (20, 1), (30, 1)]);
    map.device_profile.gaps = Gaps::Allowed;
    assert_eq!(TestLine::polling(&[target(1, map)], 0..40).reads(ROUND), [(0, 6), (20, 1), (30, 1)]);
}

#[test]
fn chosen_points_are_read_together_across_those_left_out() {
    let chosen =
        PollTarget { points: Some([4, 2].map(|address| PointKey::of(&point(address))).into()), ..plain(1, 0..9) };
    let mut line = TestLine::polling(&[chosen], 0..9);
    assert_eq!(line.reads(ROUND), [(2, 3)]);
    assert_eq!(line.shown(), ["2", "4"]);
}

#[test]
fn a_value_stays_with_its_status_and_takes_its_quality_from_it() {
    let status = |address| Some(StatusRegister { address, kind: "s".to_owned() });
    let mut map = definition([(1, 0), (3, 2), (5, 4)].map(|(value, at)| Point { status: status(at), ..point(value) }));
    let code = |first, quality| StatusCode { first, last: first, quality, text: String::new() };
    let codes = vec![code(0, Quality::Good), code(2, Quality::Bad)];
    map.statuses.push(StatusKind { id: "s".to_owned(), mask: 0xFF, codes, bits: Vec::new(), write: 0 });
    map.device_profile.max_read = Some(5);
    let mut line = TestLine::polling(&[target(1, map)], 0..6);
    assert_eq!(line.reads(ROUND), [(0, 4), (4, 2)]);
    let conditions: Vec<_> = line.rows().iter().map(|row| row.condition).collect();
    assert_eq!(conditions, [ValueCondition::Good, ValueCondition::Bad, ValueCondition::Uncertain]);
}

#[test]
fn a_refused_block_is_narrowed_to_the_register_at_fault_and_joined_again_when_that_returns() {
    let mut line = TestLine::polling(&[plain(1, 0..40)], (0..40).filter(|address| *address != 13));
    line.run(ROUND * 70);
    assert_eq!(line.reads(ROUND), [(0, 13), (14, 26)]);
    let rows = line.rows();
    assert_eq!(rows[13].condition, ValueCondition::Refused(ExceptionCode::ILLEGAL_ADDRESS));
    assert_eq!(rows.iter().filter(|row| row.condition == ValueCondition::Good && !row.stale).count(), 39);

    line.registers.insert(13, 13);
    line.run(ROUND * 31);
    assert_eq!(line.reads(ROUND), [(0, 40)]);
}

#[test]
fn a_plain_range_is_read_in_whole_values() {
    let range =
        PlainRange { table: Table::Holding, address: 1, count: 70, data_type: DataType::U32, order: WordOrder::Cdab };
    let mut line =
        TestLine::polling(&[PollTarget { unit: UnitId(1), map: range.to_map().unwrap(), points: None }], 0..200);
    assert_eq!(line.reads(ROUND), [(1, 124), (125, 16)]);
    assert_eq!(line.shown()[0], 0x0002_0001.to_string());
    assert_eq!(PlainRange { address: 65_531, ..range }.to_map().unwrap().points().len(), 2);
}

#[test]
fn dead_units_back_off_and_leave_the_living_their_rate_and_are_found_when_they_return() {
    let targets: Vec<_> = (1..=6).map(|unit| plain(unit, [0, 5])).collect();
    let mut line = TestLine::polling(&targets, 0..10);
    line.ignores = |query| query.unit != UnitId(3);
    line.run(ROUND * 200);
    let (living, dead): (Vec<_>, Vec<_>) = line.run(ROUND * 60).into_iter().partition(|query| query.unit == UnitId(3));
    assert!(living.len() >= 116 && (5..=10).contains(&dead.len()), "{} and {}", living.len(), dead.len());
    assert_eq!(line.client.poller().targets()[0].dead, Some(TransactionFailure::Silence));
    assert_eq!(line.rows()[0].condition, ValueCondition::Failed(TransactionFailure::Silence));

    line.ignores = |_| false;
    line.run(ROUND * 40);
    assert_eq!(line.shown(), ["0", "5"].repeat(6));
}

#[test]
fn each_of_many_dead_units_gets_its_turn() {
    let mut line = TestLine::polling(&(1..=60).map(|unit| plain(unit, [0])).collect::<Vec<_>>(), 0..1);
    line.ignores = |query| query.unit != UnitId(1);
    line.run(ROUND * 600);
    let asked: std::collections::BTreeSet<_> = line.run(ROUND * 100).iter().map(|query| query.unit).collect();
    assert_eq!(asked.len(), 60);
}

#[test]
fn a_read_that_the_device_ignores_does_not_take_the_others_with_it() {
    let mut line = TestLine::polling(&[plain(1, [0, 5, 9])], 0..10);
    line.ignores = |query| query.pdu[2] == 5;
    line.run(ROUND);
    for _ in 0..100 {
        line.run(ROUND);
        assert_eq!(line.shown(), ["0", "", "9"]);
    }
    assert!(line.sent.iter().filter(|(_, query)| query.pdu[2] == 5).count() < 25);
}

#[test]
fn a_stall_makes_values_stale_and_leaves_a_gap_but_no_burst() {
    let mut line = TestLine::polling(&[plain(1, [7])], 0..10);
    line.client.poller_mut().set_charted(PolledPointId { target: 0, point: 0 }, true);
    line.run(ROUND);
    line.now = line.now + millis(60_700);
    assert_eq!(line.shown(), ["7?"]);
    assert_eq!(line.reads(millis(1990)), [(7, 1); 2]);
    let trend = &line.client.poller().trends(None)[0];
    assert_eq!(
        trend.samples.iter().map(|sample| sample.value).collect::<Vec<_>>(),
        [Some(7.0), None, Some(7.0), Some(7.0)]
    );
}

#[test]
fn a_failed_poll_is_retried_counted_and_recorded_without_a_value() {
    let formula = Point { name: "=A1, hot".to_owned(), unit: "°C".to_owned(), scale: -0.5, ..point(7) };
    let mut line = TestLine::polling(&[target(1, definition([formula]))], 0..10);
    line.run(ROUND);
    line.ignores = |_| true;
    assert_eq!(line.reads(ROUND), [(7, 1); 2]);
    assert_eq!(line.shown(), ["-3.5 °C?"]);
    let (_, tally) = line.client.statistics().next().unwrap();
    assert_eq!((tally.requests, tally.timeouts, tally.mean()), (3, 2, Some(millis(20))));

    let csv: String = line.client.poller().recording(false).collect();
    let lines = [
        "\u{FEFF}time (UTC),device,table,address,name,value,unit,quality",
        r#"2027-01-15 08:00:00.070,1,holding,7,"'=A1, hot",-3.5,"°C","Good""#,
        r#"2027-01-15 08:00:01.366,1,holding,7,"'=A1, hot",,"°C","No reply""#,
    ];
    assert_eq!(csv.lines().collect::<Vec<_>>(), lines);
}

#[test]
fn a_device_gets_the_rest_that_its_map_asks_for() {
    let mut map = definition([0, 5].map(point));
    map.device_profile.pause_ms = Some(80);
    let mut line = TestLine::polling(&[target(1, map)], 0..10);
    line.run(ROUND);
    assert_eq!(line.sent[1].0.since(line.sent[0].0), Some(millis(100)));
}

#[test]
fn a_reply_to_the_last_connection_is_not_taken_by_the_next() {
    let mut line = TestLine::polling(&[plain(1, [7])], 0..10);
    line.run(millis(51));
    line.client.connect(line.now, LineSettings::default());
    line.client.set_polling(true);
    assert_eq!(line.reads(millis(200)), []);
    assert_eq!(line.reads(millis(200)), [(7, 1)]);
}

#[test]
fn a_device_that_is_always_later_than_the_guard_time_gives_no_wrong_value() {
    for delay in (210..600).step_by(13) {
        let mut line = TestLine::polling(&[plain(1, [3, 5, 7])], 0..10);
        line.delay = millis(delay);
        for _ in 0..1000 {
            line.run(millis(50));
            let wrong = line.client.poller().latest().find(|(_, address, text)| text.parse() != Ok(*address));
            assert_eq!(wrong, None, "with replies after {delay} ms");
        }
    }
}

#[test]
fn values_outlast_a_spell_with_no_targets_unless_they_are_forgotten_in_it() {
    let mut line = TestLine::polling(&[plain(1, [7]), plain(2, [8])], 0..10);
    line.run(ROUND);
    line.client.set_polling(false);
    line.client.poller_mut().set_targets(&[]);
    line.client.poller_mut().set_targets(&[plain(1, [7]), plain(3, [8])]);
    assert_eq!(line.shown(), ["7?", ""]);

    line.client.poller_mut().set_targets(&[]);
    line.client.poller_mut().forget_values();
    line.client.poller_mut().set_targets(&[plain(1, [7])]);
    assert_eq!(line.shown(), [""]);
}
