use std::ops::RangeInclusive;

use super::*;
use crate::live::{LineSettings, Parity, SerialMode};
use crate::protocol::{AddressRange, Adu, Framing, Request, Response, Table, UnitId};

const TIMEOUT: Duration = Duration::from_millis(100);

/// What comes back for a read, each piece after so many milliseconds.
type Heard = Vec<(u64, Vec<u8>)>;

struct Run {
    scanner: Scanner,
    asked: Vec<(LineSettings, UnitId, AddressRange)>,
    took: Duration,
}

fn scanner(plan: ScanPlan) -> Scanner {
    let timing = Timing { timeout: TIMEOUT, ..Timing::default() };
    let transactions = TransactionManager::new(LineSettings::default().into(), timing, Timestamp(0));
    Scanner::new(plan, transactions, timing, Vec::new(), Timestamp(0))
}

/// Runs a scan to its end against a line that `respond` plays. Anything sent but a read fails the test.
fn run(plan: ScanPlan, mut respond: impl FnMut(LineSettings, UnitId, AddressRange) -> Heard) -> Run {
    let (mut scanner, mut now, mut line) = (scanner(plan), Timestamp(0), LineSettings::default());
    let (mut asked, mut coming) = (Vec::new(), Vec::<(Timestamp, Vec<u8>)>::new());
    while let Some(wanted) = scanner.wanted_config() {
        if wanted != line.into() {
            assert_eq!(scanner.poll_transmit(now), None);
            line = wanted.serial_line().unwrap();
            scanner.handle_reopened(now, wanted);
        }
        now = scanner.poll_timeout().into_iter().chain(coming.iter().map(|(at, _)| *at)).min().unwrap().max(now);
        coming.extract_if(.., |(at, _)| *at <= now).for_each(|(_, bytes)| scanner.handle_bytes(now, &bytes));
        if let Some(frame) = scanner.poll_transmit(now) {
            let adu = Adu::verified(Framing::Rtu, &frame);
            let (Some(unit), Ok(Request::Read(access))) = (adu.unit(), Request::decode(adu.pdu())) else { panic!() };
            asked.push((line, unit, access));
            let heard = respond(line, unit, access).into_iter();
            coming.extend(heard.map(|(millis, bytes)| (now + Duration::from_millis(millis), bytes)));
        }
    }
    Run { scanner, asked, took: now.since(Timestamp(0)).unwrap() }
}

fn units(units: RangeInclusive<u8>, bauds: &[u32], parities: &[Parity]) -> ScanPlan {
    let (bauds, parities) = (bauds.to_vec(), parities.to_vec());
    ScanPlan::Units(UnitPlan { units, bauds, parities, table: Table::Holding, address: 0 })
}

fn first_twenty() -> ScanPlan {
    units(0..=20, &[9600], &[Parity::None])
}

fn addresses(tables: &[Table], addresses: RangeInclusive<u16>) -> ScanPlan {
    ScanPlan::Addresses(AddressPlan { unit: UnitId(1), tables: tables.to_vec(), addresses })
}

fn values(unit: UnitId, access: AddressRange) -> Vec<u8> {
    SerialMode::Rtu.encode(unit, &Response::Read { table: access.table, data: &vec![7; access.byte_count()] }.encode())
}

fn refusal(unit: UnitId, access: AddressRange, code: u8) -> Vec<u8> {
    let function = access.table.read_function();
    SerialMode::Rtu.encode(unit, &Response::Exception { function, code: ExceptionCode(code) }.encode())
}

fn echo(unit: UnitId, access: AddressRange) -> (u64, Vec<u8>) {
    (9, SerialMode::Rtu.encode(unit, &Request::Read(access).encode()))
}

impl Run {
    fn found(&self) -> Vec<String> {
        self.scanner.progress().units.iter().map(|found| format!("{} at {}", found.unit, found.settings)).collect()
    }

    fn ranges(&self) -> Vec<(Table, u16, u16)> {
        self.scanner.progress().ranges.iter().map(|range| (range.table, range.first, range.last)).collect()
    }
}

#[test]
fn values_and_exceptions_count_as_found_but_not_an_echo_a_late_reply_or_a_gateways_excuse() {
    let run = run(first_twenty(), |_, unit, access| {
        let reply = match unit.0 {
            3 => Some((30, values(unit, access))),
            7 => Some((30, refusal(unit, access, 2))),
            12 => Some((150, values(unit, access))),
            19 => Some((30, refusal(unit, access, 11))),
            _ => None,
        };
        [echo(unit, access)].into_iter().chain(reply).collect()
    });
    assert_eq!(run.found(), ["3 at 9600 8N1 RTU", "7 at 9600 8N1 RTU"]);
    let progress = run.scanner.progress();
    assert_eq!(progress.units[1].exception, Some(ExceptionCode::ILLEGAL_ADDRESS));
    assert_eq!(progress.remarks, ["Heard out of turn, and not counted: unit 12. Try again with a longer wait."]);
    assert_eq!((progress.done, progress.total, progress.trying, progress.advice), (20, 20, None, None));
    assert!(run.asked.iter().all(|(_, unit, _)| *unit != UnitId::BROADCAST));
}

#[test]
fn a_late_reply_does_not_count_for_the_next_line_setting() {
    let plan = units(1..=1, &[9600], &[Parity::None, Parity::Even]);
    let late = |line: LineSettings, unit, access| {
        Vec::from_iter((line.parity == Parity::None).then(|| (190, values(unit, access))))
    };
    assert_eq!(run(plan, late).found(), [""; 0]);
}

#[test]
fn a_unit_whose_first_reply_was_damaged_is_asked_again() {
    let mut tries = 0;
    let run = run(units(4..=4, &[9600], &[Parity::None]), |_, unit, access| {
        let mut reply = values(unit, access);
        reply[4] ^= u8::from(tries == 0);
        tries += 1;
        vec![(30, reply)]
    });
    assert_eq!((run.found().len(), run.scanner.progress().remarks.len()), (1, 0));
}

#[test]
fn usual_units_and_settings_come_first_and_then_the_setting_that_got_an_answer() {
    let plan = units(1..=247, &[1200, 9600, 19_200], &[Parity::Odd, Parity::Even, Parity::None]);
    let run = run(plan, |line, unit, access| {
        let is_there = line.to_string() == "19200 8E1 RTU" && [16, 200].contains(&unit.0);
        Vec::from_iter(is_there.then(|| (30, values(unit, access))))
    });
    assert_eq!(run.found(), ["16 at 19200 8E1 RTU", "200 at 19200 8E1 RTU"]);
    let legs: Vec<_> =
        run.asked.chunk_by(|a, b| a.0 == b.0).map(|leg| format!("{} x{}", leg[0].0, leg.len())).collect();
    assert_eq!(legs[..4], ["9600 8N1 RTU x9", "9600 8E1 RTU x9", "19200 8N1 RTU x9", "19200 8E1 RTU x247"]);
    assert_eq!(run.asked.len(), 247 * 9);
}

#[test]
fn the_time_left_at_the_start_is_what_a_silent_line_takes() {
    let plan = units(1..=60, &[1200, 9600, 115_200], &[Parity::None, Parity::Even]);
    let promised = scanner(plan.clone()).progress().time_left.unwrap();
    let took = run(plan, |_, _, _| Vec::new()).took;
    assert!((0.97..1.03).contains(&promised.div_duration_f64(took)), "{promised:?} against {took:?}");
}

#[test]
fn the_advice_goes_by_what_was_heard() {
    let heard = |respond: fn(UnitId, AddressRange) -> Heard| {
        let run = run(first_twenty(), |_, unit, access| respond(unit, access));
        run.scanner.progress().advice.unwrap().heard
    };
    assert!(heard(|_, _| Vec::new()).contains("silent"));
    assert!(heard(|unit, access| vec![echo(unit, access)]).starts_with("Only the echo"));
    assert_eq!(heard(|_, _| vec![(30, vec![0xE6, 0x98, 0x7E])]), "Only garbage came back, at 9600 8N1 RTU.");
    assert!(heard(|_, access| vec![(30, values(UnitId(99), access))]).starts_with("Sound frames came"));
    assert!(heard(|_, _| (0..2000).map(|step| (step * 10, vec![0x55])).collect()).contains("never fell silent"));
}

#[test]
fn a_setting_that_the_adapter_refuses_is_left_out_and_named() {
    let mut scanner = scanner(units(1..=20, &[14_400], &[Parity::None]));
    scanner.handle_refused_config();
    assert_eq!(scanner.wanted_config(), None);
    assert_eq!(scanner.progress().remarks, ["The adapter could not be set to 14400 8N1 RTU."]);
}

#[test]
fn the_ranges_found_are_exactly_the_readable_addresses() {
    let mut rng = fastrand::Rng::with_seed(1);
    for first in [0, 1, 65_136, 65_135] {
        let (table, limit) = (rng.choice(Table::ALL).unwrap(), rng.u16(1..=125));
        let mut ranges = vec![(table, first, first + rng.u16(..150))];
        while let Some(start) = Some(ranges[ranges.len() - 1].2 - first + rng.u16(2..30)).filter(|start| *start < 350) {
            ranges.push((table, first + start, first + start + rng.u16(..20)));
        }
        ranges.push((table, first + 390, first + 399));
        let run = run(addresses(&[table], first..=first + 399), |_, unit, access| {
            let has =
                ranges.iter().any(|(_, first, last)| *first <= access.address && access.end() - 1 <= (*last).into());
            vec![(30, if has && access.quantity <= limit { values(unit, access) } else { refusal(unit, access, 2) })]
        });
        assert_eq!(run.ranges(), ranges);
    }
}

#[test]
fn a_meter_that_gives_only_whole_floats_and_lacks_a_function_is_mapped() {
    let run = run(addresses(&[Table::Coil, Table::Input], 0..=99), |_, unit, access| {
        let is_whole = access.address % 2 == 0 && access.quantity % 2 == 0;
        let reply = match access.table {
            Table::Input if is_whole && access.address >= 6 && access.end() <= 40 => values(unit, access),
            Table::Input => refusal(unit, access, 2),
            _ => refusal(unit, access, 1),
        };
        vec![(30, reply)]
    });
    assert_eq!(run.ranges(), [(Table::Input, 6, 39)]);
    assert_eq!(run.scanner.progress().remarks, ["Unit 1 has no function 1 (coils)."]);
}

#[test]
fn a_late_reply_makes_no_other_address_readable() {
    for delay in [150, 200, 250] {
        let run = run(addresses(&[Table::Coil], 3..=12), |_, unit, access| match (access.address, access.quantity) {
            (5, 1) => vec![(delay, values(unit, access))],
            _ => Vec::new(),
        });
        assert!(run.ranges().iter().all(|range| *range == (Table::Coil, 5, 5)), "{delay} ms: {:?}", run.ranges());
    }
}
