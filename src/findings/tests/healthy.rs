//! No false alarms.

use std::fs;
use std::path::Path;

use fastrand::Rng;
use serde_json::Value;

use super::*;
use crate::capture::tests::connection_of;
use crate::chunk::{Origin, Side};
use crate::framing::Piece;
use crate::map::{NoMemory, ValueInput};
use crate::protocol::samples::{exchange, public_functions, random_bytes};
use crate::protocol::{AddressRange, Framing, Function, Request, UnitId, wrap};
use crate::saved::PieceSink;
use crate::time::Timestamp;

#[test]
fn the_devices_own_exchanges_raise_nothing() {
    for line in include_str!("../../../tests/cases/device-exchanges.jsonl").lines() {
        let case: Value = serde_json::from_str(line).unwrap();
        let text = |key: &str| case[key].as_str().unwrap();
        for input in
            [format!("{}\n{}", text("request"), text("response")), text("request").into(), text("response").into()]
        {
            assert_eq!(brief(&all_of(&read(Some(text("map")), &input))), "", "{input}");
        }
    }
}

#[test]
fn logs_raise_only_the_problems_that_they_have() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases/logs");
    let mut faulty = Vec::new();
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.extension().is_some_and(|extension| extension == "txt") {
            let found = all_of(&read(None, fs::read(&path).unwrap())).into_iter().map(|(_, found)| found);
            let problems = found.filter(|found| found.severity.is_problem() && found.code != Code::Exception);
            let mut codes: Vec<_> = problems.map(|found| found.code.key()).collect();
            codes.dedup();
            faulty.extend(
                (!codes.is_empty()).then(|| format!("{}: {}", path.file_stem().unwrap().display(), codes.join(" "))),
            );
        }
    }
    faulty.sort();
    let expected = [
        "annotated-leading-zeros: wrong-baud-rate noise",
        "arduino-no-leading-zeros: noise",
        "esphome-uart-echo: echo",
        "evcc-ascii-as-hex: no-reply",
        "evcc-tcp-late-reply: late-reply",
        "goburrow-ascii-quoted: bad-checksum",
        "libmodbus-rtu-bad-crc: bit-error bad-checksum",
        "minimalmodbus-truncated-echo: echo",
        "modbus-poll: no-reply ambiguous-reply",
        "wb-mqtt-serial-noise: noise",
    ];
    assert_eq!(faulty, expected);
}

#[test]
#[ignore = "needs other people's files in the folder that MODLOUPE_SAMPLES names"]
fn the_captures_among_the_public_samples_raise_no_problem() {
    let folder = std::env::var_os("MODLOUPE_SAMPLES").expect("MODLOUPE_SAMPLES names the folder of samples");
    for entry in fs::read_dir(Path::new(&folder).join("captures")).unwrap() {
        let path = entry.unwrap().path();
        assert_eq!(problems(&read(None, fs::read(&path).unwrap())), "", "{}", path.display());
    }
}

fn push(analysis: &mut Analysis, framing: Framing, frame: &[u8], origin: Origin) {
    analysis.push_piece(Piece { kind: Kind::Frame, adu: Adu::verified(framing, frame), origin });
}

#[test]
fn any_stretch_of_generated_traffic_raises_no_problem() {
    let mut rng = Rng::with_seed(6);
    let all_sides = [[Side::Unknown; 2], [Side::Sent, Side::Received], [Side::Received, Side::Sent]];
    for round in 0..540 {
        let (framing, sides) = ([Framing::Rtu, Framing::Ascii, Framing::Tcp][round % 3], all_sides[round / 3 % 3]);
        let (mut frames, is_timed) = (Vec::new(), rng.bool());
        for id in 0..30 {
            let function = rng.choice(public_functions()).unwrap();
            let (request, reply) = exchange(&mut rng, function);
            let unit = UnitId(rng.choice([0, 1, 2, if framing == Framing::Tcp { 255 } else { 247 }]).unwrap());
            let is_broadcast = unit.0 == 0 && framing != Framing::Tcp;
            if !is_broadcast || matches!(function.0, 5 | 6 | 15 | 16) {
                frames.push((wrap(framing, id, unit, &request), sides[0]));
                frames.extend((!is_broadcast).then(|| (wrap(framing, id, unit, &reply), sides[1])));
            }
        }
        let mut analysis = Analysis::new(None, Maps::default());
        for (position, (frame, side)) in frames.iter().enumerate().skip(rng.usize(..4)).take(rng.usize(1..50)) {
            let time = is_timed.then(|| Timestamp::from_millis(position as f64 * 15.0));
            push(&mut analysis, framing, frame, Origin { side: *side, time, ..Origin::default() });
        }
        analysis.finish();
        assert_eq!(problems(&analysis), "", "round {round}");
    }
}

#[test]
fn reading_and_writing_each_point_as_its_map_says_raises_nothing() {
    for (id, map) in library::all() {
        let mut requests = Vec::new();
        for (index, point) in map.points().iter().enumerate() {
            requests.extend(point.permission.can_read().then(|| Request::Read(point.extent()).encode()));
            let write =
                map.encode(index, ValueInput::Nearest(1.0), &NoMemory).ok().filter(|_| point.permission.can_write());
            if let Some(write) =
                write.filter(|write| map.write_functions(point, write).contains(&Function::WRITE_REGISTERS))
            {
                let AddressRange { address, quantity, .. } = write.access;
                requests.push(Request::WriteRegisters { address, quantity, data: &write.bytes }.encode());
            }
        }
        for pdu in requests {
            let line = format!("01 {}", Hex::packed(&pdu));
            assert_eq!(raised(id, &[&line]), "", "{id}: {line}");
        }
    }
}

#[test]
fn one_direction_alone_is_no_problem() {
    let requests = ["01 03 0000 0001", "01 03 0010 0002", "02 04 0000 0001", "01 03 0000 0001"];
    assert_eq!(raised("", &requests), "0 (no-reply), 1 (no-reply), 2 (no-reply)");
    assert_eq!(raised("", &["Tx 01 03 0000 0001", "Tx 01 03 0010 0002"]), "0 (no-reply)");
    assert_eq!(raised("", &["01 03 02 0007", "01 03 02 0008", "02 04 02 0001"]), "");
}

#[test]
fn pipelined_requests_are_no_problem_even_where_the_capture_cuts_through_them() {
    let capture = connection_of(&[
        "Rx @0 #6 01 03 02 0000",
        "Tx @1 #8 01 03 0000 0001",
        "Rx @2 #7 01 03 02 0000",
        "Tx @3 #9 01 03 0000 0001",
        "Tx @4 #10 01 03 0002 0001",
        "Rx @9 #10 01 03 02 0002",
        "Rx @10 #8 01 03 02 0000",
    ]);
    assert_eq!(brief(&explained(&capture, &Maps::default())), "2 (unexpected-reply), 3 (no-reply)");
}

#[test]
fn a_raw_recording_may_start_and_end_inside_a_frame() {
    let exchange = [
        wrap(Framing::Rtu, 0, UnitId(1), &[3, 0, 0, 0, 4]),
        wrap(Framing::Rtu, 0, UnitId(1), b"\x03\x08\x91\x07\xA2\x00\x33\xC4\x10\x55"),
    ];
    let stream = exchange.concat().repeat(5);
    for splits in 1..21 {
        assert_eq!(problems(&read(None, &stream[splits..stream.len() - splits])), "", "cut {splits}");
    }
}

#[test]
fn no_bytes_make_a_rule_panic_or_point_outside_the_row() {
    let mut rng = Rng::with_seed(7);
    for (_, map) in library::all() {
        let mut analysis = Analysis::new(None, Maps::for_all(map.clone()));
        for _ in 0..400 {
            let function = rng.choice(public_functions()).unwrap();
            let (mut request, reply) = exchange(&mut rng, function);
            let near = rng.choice(map.points()).unwrap().address.wrapping_add(rng.u16(..3)).wrapping_sub(1);
            let address = rng.choice([near, near, near, 0, 40_001, u16::MAX]).unwrap();
            request.iter_mut().skip(1).zip(address.to_be_bytes()).for_each(|(byte, new)| *byte = new);
            let framing = rng.choice([Framing::Rtu, Framing::Ascii, Framing::Tcp]).unwrap();
            let refusal = vec![function.0 | 0x80, rng.u8(..13)];
            for mut pdu in [request, if rng.bool() { reply } else { refusal }] {
                match rng.u8(..8) {
                    0 => pdu.truncate(rng.usize(..pdu.len())),
                    1 => pdu.extend(random_bytes(&mut rng, 2)),
                    _ => {}
                }
                let mut frame = wrap(framing, 0, UnitId(rng.u8(..8).min(1)), &pdu);
                let kind = rng.choice([Kind::Echo, Kind::Fragment, Kind::Noise]).filter(|_| rng.u8(..8) == 0);
                if kind.is_some() || rng.u8(..8) == 0 {
                    frame.truncate(rng.usize(1..=frame.len()));
                }
                let adu = Adu::verified(framing, &frame);
                analysis.push_piece(Piece { kind: kind.unwrap_or(Kind::Frame), adu, origin: Origin::default() });
            }
        }
        assert!(all_of(&analysis).len() > 400);
    }
}
