//! Input that comes in lines: pasted frames and logs.

use fastrand::Rng;

use super::*;
use crate::protocol::Function;
use crate::protocol::samples::{exchange, public_functions, random_bytes, typical_exchange};

#[track_caller]
fn check(cases: &[(&[&str], &str)]) {
    let wrong: Vec<_> = cases
        .iter()
        .map(|(lines, story)| (log(lines), story))
        .filter(|(rows, expected)| story(rows) != **expected)
        .collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn a_list_of_good_frames_of_any_function_and_framing_gives_just_those() {
    let mut rng = Rng::with_seed(1);
    let functions = [public_functions(), vec![Function(0x41), Function(0x20), Function(0x64)]].concat();
    for round in 0..600 {
        let (mut lines, mut expected) = (Vec::new(), Vec::new());
        let framings = [Framing::Rtu, Framing::Ascii, Framing::Tcp];
        for _ in 0..rng.usize(1..12) {
            let framing = framings[if round % 4 == 3 { rng.usize(..3) } else { round % 4 }];
            let (unit, id, function) = (UnitId(rng.u8(..)), rng.u16(..), functions[rng.usize(..functions.len())]);
            let (request, reply) = exchange(&mut rng, function);
            for pdu in [request, reply].iter().filter(|_| rng.u8(..8) > 0) {
                let frame = wrap(framing, id, unit, pdu);
                lines.push(on_wire(framing, &frame));
                expected.push(format!("{} {}", framing.key(), Hex::packed(&frame)));
            }
        }
        assert_eq!(list(&lines).iter().map(|row| format!("{row:?}")).collect::<Vec<_>>(), expected);
    }
}

#[test]
fn a_line_with_one_flipped_bit_is_one_bad_frame() {
    let mut rng = Rng::with_seed(2);
    for _ in 0..60 {
        let (request, reply) = typical_exchange(&mut rng);
        let [request, reply] = [request, reply].map(|pdu| wrap(Framing::Rtu, 0, UnitId(17), &pdu));
        for (frame, before) in [(&request, vec![]), (&reply, vec![]), (&reply, vec![request.clone()])] {
            for bit in 0..frame.len().min(12) * 8 {
                let mut line = frame.clone();
                line[bit / 8] ^= 1 << (bit % 8);
                let rows = list(&[before.clone(), vec![line]].concat());
                assert_eq!(story(&rows[before.len()..]), format!("rtu-bad:{}", frame.len()), "{rows:?}");
            }
        }
    }
}

#[test]
fn long_lists_with_swapped_or_missing_crcs_stay_frames() {
    let mut rng = Rng::with_seed(3);
    let pdus: Vec<Vec<u8>> = (0..400).flat_map(|_| <[_; 2]>::from(typical_exchange(&mut rng))).collect();
    let frames = || pdus.iter().map(|pdu| wrap(Framing::Rtu, 0, UnitId(3), pdu));
    let swap = |mut frame: Vec<u8>| {
        frame.last_chunk_mut::<2>().unwrap().reverse();
        frame
    };
    let swapped: Vec<_> = frames().map(swap).collect();
    let bare: Vec<_> = frames().map(|frame| frame[..frame.len() - 2].to_vec()).collect();
    for lines in [swapped, bare] {
        let rows = list(&lines);
        let wrong = rows.iter().zip(&lines).find(|(row, line)| row.kind != Kind::Frame || row.bytes != **line);
        assert_eq!((wrong, rows.len()), (None, lines.len()));
    }
}

#[test]
fn faulty_rtu_lines_are_shown_as_what_they_are() {
    check(&[
        (&["10 03 10 00 00 0D AA BB"], "rtu-bad:8"),
        (&["01 03 00 00 00 02 0B C4"], "rtu-bad:8"),
        (&["01 03 00 00 00 02 C4 0C"], "rtu-bad:8"),
        (&["01 03 00 00 00 06 C5 C9", "01 03 00 00 00 06 C5 C8"], "rtu-bad:8 rtu:8"),
        (&["01 03 02 00 07 00 08 AA BB"], "rtu-bad:9"),
        (&["01 41 00 00 AA BB"], "rtu-bad:6"),
        (&["01 20 11 CC F9"], "rtu-bad:5"),
        (&["01 03 00 00 00 01"], "rtu-none:6"),
        (&["01 03 00 00 00 01", "01 03 02 00 07"], "rtu-none:6 rtu-none:5"),
        (&["01 03 00 00 00 7E"], "rtu-none:6"),
        (&["01 10 00 00 00 02 02 00 FF E6 54"], "rtu:11"),
        (&["01 03 00 00 00 7E C5 EA", "01 05 00 00 00 01 0C 0A"], "rtu:8 rtu:8"),
        (&["01 03 00 00 00 7E C5 EA 00"], "rtu:8 noise:1"),
        (&[&rtu("01 03 04 0007")], "rtu:7"),
        (&[&rtu("01 03 02 0007 0008")], "rtu:9"),
        (&["04 03 1C 3F E9 15 18 03 02 00 01 02 02 00"], "fragment:14"),
        (&["01 03 06 00 80", REQUEST, REPLY], "fragment:5 rtu:8 rtu:7"),
        (&[REQUEST, "01 03 20 00 01", "00 02 00 03", REQUEST], "rtu:8 fragment:9 rtu:8"),
        (&[REQUEST, "01 03 02", "00 07 F9 87", REQUEST], "rtu:8 rtu-bad:7 rtu:8"),
        (&[REQUEST, "00 01 03 02 00 07 F9 87 FF"], "rtu:8 noise:1 rtu-bad:7 noise:1"),
        (&[&rtu("01 03 0000 0002"), "01 03 04 00 00 05 11 22"], "rtu:8 fragment:8"),
        (&["DE AD BE EF"], "noise:4"),
    ]);
}

#[test]
fn a_line_with_a_write_past_the_limit_is_a_frame() {
    for quantity in 124..=127 {
        let pdu = [&[16, 0, 0, 0, quantity, 2 * quantity][..], &vec![7; 2 * usize::from(quantity)]].concat();
        for framing in [Framing::Rtu, Framing::Ascii, Framing::Tcp] {
            let frame = wrap(framing, 1, UnitId(1), &pdu);
            assert_eq!(story(&list(&[on_wire(framing, &frame)])), format!("{}:{}", framing.key(), frame.len()));
        }
    }
}

#[test]
fn a_good_crc_alone_does_not_end_a_frame() {
    let start = "04 03 1C 3F E9 15 18 03 02 00 01 02 02 00";
    let rest = "03 18 02 00 03 0B 06 C6 39 07 01 01 00 00 00 00 00 0D EE";
    check(&[
        (&[start, rest], "rtu:33"),
        (&["01 03 02 00 F0 B8 00"], "rtu:7"),
        (&[&format!("{REPLY} 00")], "rtu:7 noise:1"),
        (&[&rtu(&format!("01 64 0A {REQUEST}"))], "rtu:13"),
        (&[&rtu(&format!("02 03 08 {REQUEST}"))], "rtu:13"),
    ]);
}

#[test]
fn a_frame_whose_crc_ends_in_zero_keeps_that_byte_though_it_reads_the_other_way_without() {
    let ending_in_zero =
        |body: &dyn Fn(u32) -> String| (0..).map(|n| rtu(&body(n))).find(|frame| frame.ends_with("00")).unwrap();
    let request = ending_in_zero(&|n| format!("{:02X} 03 02{:02X} 0002", n / 256 + 1, n % 256));
    let reply = ending_in_zero(&|n| format!("01 03 04 {:02X} 0005 {:02X}", n / 256, n % 256));
    let (asks_for_two, at_0400) = (rtu("01 03 0000 0002"), rtu("01 03 0400 0002"));
    check(&[(&[&request], "rtu:8"), (&[&reply], "rtu:9"), (&[&asks_for_two, &reply], "rtu:8 rtu:9")]);
    let raw = |frames: &[&str]| story(&stream(&bytes(&frames.join(" "))));
    assert_eq!(raw(&[&request, &asks_for_two, &reply, &at_0400, "00"]), "rtu:8 rtu:8 rtu:9 rtu:8 noise:1");
}

#[test]
fn strays_and_envelopes_are_noise_around_the_frame() {
    let envelope = "Tx a5 17 00 10 45 97 00 78 56 34 12 02 00 00 00 00 00 00 00 00 00 00 00 00 00 00";
    let heartbeat = "Tx a5 01 00 10 47 97 6d 78 56 34 12 00 70 15";
    let ip = "4500 0040 4e62 4000 4006 6849 c000 0202 c000 020a c422 01f6 1d1b b6e1 52f6 c70d 5018 01f6 88e1 0000";
    check(&[
        (&[&format!("00 00 00 00 00 00 00 00 {REQUEST}")], "noise:8 rtu:8"),
        (&[&format!("{REPLY} FF FF FF")], "rtu:7 noise:3"),
        (&["00 05 03 04 00 f6 00 79 9e", "23", "00"], "noise:1 rtu:9 noise:1"),
        (&[&format!("{envelope} {REQUEST} 96 15"), heartbeat], "noise:26 rtu:8 noise:2 noise:14"),
        (&[&format!("{ip} 0007 0000 0006 0103 0000 0002")], "noise:40 tcp:12"),
    ]);
}

#[test]
fn faulty_tcp_lines_are_shown_as_what_they_are() {
    let (request, reply) = ("0001 0000 0006 01 03 0000 0002", "0001 0000 0007 01 03 04 0001 0002");
    check(&[
        (&["0001 0000 0002 01 11"], "tcp:8"),
        (&["0001 0000 0008 01 03 0000 0002"], "tcp:12"),
        (&["0001 0000 0005 01 03 0000 0002", reply], "tcp:12 tcp:13"),
        (&["0001 0000 0600 01 03 0000 0002"], "tcp:12"),
        (&["0001 0001 0006 01 03 0000 0002"], "tcp:12"),
        (&[request, "0002 0000 0008 01 03 0000 0002", request], "tcp:12 tcp:12 tcp:12"),
        (&["0001 0000 0008 01 03 0000 0002 C40B"], "tcp:14"),
        (&["0001 0000 0006 01 03 0000 0000"], "tcp:12"),
        (&["0001 0000 0009 01 03 06 0000 01"], "fragment:12"),
        (&[request, "0001 0000 0007 01 03 04 00", request, reply], "tcp:12 fragment:10 tcp:12 tcp:13"),
        (&[request, "0001 0000 00"], "tcp:12 fragment:5"),
        (&[request, "0001 0000", "0007 01 03 04", "0001 0002"], "tcp:12 tcp:13"),
        (&[request, "01 03 00 00 00 02 C4 0B", "01 03 00 00 00 04 44 09", request], "tcp:12 rtu:8 rtu:8 tcp:12"),
    ]);
}

#[test]
fn ascii_frames_are_read_however_they_end() {
    check(&[
        (&[":0A03000C0001E6"], "ascii:7"),
        (&[":0a03000c0001e6\r\n", ":0A03000C0001E6\n", ":0A03000C0001E6\r"], "ascii:7 ascii:7 ascii:7"),
        (&[":0A03000C0001E6\r!:0A03000C0001E6:0A03000C0001E6\r!"], "ascii:7 ascii:7 ascii:7"),
        (&[":0103020", "02AD0\r\n"], "ascii:6"),
        (&[":0A03000C0001E5"], "ascii-bad:7"),
        (&[":0A03000C0001"], "ascii-none:6"),
        (&[":0103040", ":0A03000C0001E6"], "fragment:3 noise:1 ascii:7"),
        (&[":0141BE\r\n"], "ascii:3"),
        (&["0A03000C0001E6"], "ascii:7"),
        (&[":10010000214601360121470136007EFE09D2190140\r\n"], "noise:45"),
    ]);
}

#[test]
fn a_forced_framing_is_applied_to_every_line() {
    let lines = [REQUEST, "0001 0000 0006 01 03 0000 0002"];
    assert_eq!(story(&forced_log(Some(Framing::Rtu), &lines)), "rtu:8 rtu-bad:12");
    assert_eq!(story(&forced_log(Some(Framing::Tcp), &lines)), "tcp:8 tcp:12");
    assert_eq!(story(&forced_log(Some(Framing::Ascii), &[REQUEST, "0A03000C0001E6"])), "ascii-bad:8 ascii:7");
}

#[test]
fn random_lines_give_no_frames() {
    let mut rng = Rng::with_seed(4);
    for width in [8, 16, 32] {
        let lines: Vec<_> = (0..8000).map(|_| random_bytes(&mut rng, width)).collect();
        assert_eq!(list(&lines).iter().find(|row| row.kind != Kind::Noise), None);
    }
}
