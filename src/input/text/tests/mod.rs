//! Texts go through the whole pipeline here, since only frames can be right or wrong.

#![expect(clippy::string_slice, reason = "the layouts are cut at known ASCII places")]

mod buses;
mod events;
mod fast_path;
mod generated;
mod large;
mod layouts;
mod rules;
mod traffic;

use std::path::Path;

use serde_json::Value;

use super::{Rule, TextReader, TextSummary, looks_like_text};
use crate::analysis::Analysis;
use crate::charset::Charset;
use crate::chunk::Side;
use crate::framing::Kind;
use crate::hex::{self, Hex};
use crate::map::Maps;
use crate::time::Clock;

const REQUEST: &str = "01 03 00 00 00 01 84 0A";
const REPLY: &str = "01 03 02 00 07 F9 86";

fn read_in_blocks(bytes: &[u8], block_len: usize) -> (Analysis, TextSummary) {
    let (mut reader, mut analysis) = (TextReader::new(), Analysis::new(None, Maps::default()));
    bytes.chunks(block_len).for_each(|block| reader.feed(block, &mut analysis));
    let summary = reader.finish(&mut analysis);
    analysis.finish();
    (analysis, summary)
}

fn read(text: impl AsRef<[u8]>) -> (Analysis, TextSummary) {
    read_in_blocks(text.as_ref(), usize::MAX)
}

/// Each frame as "hex framing direction checksum".
fn frames_of(analysis: &Analysis) -> Vec<String> {
    let frames = analysis.capture().entries().filter(|entry| entry.kind() == Kind::Frame);
    let describe = |entry: crate::capture::Entry<'_>| {
        let (adu, direction) = (entry.adu(), entry.direction().unwrap());
        format!("{} {} {} {}", Hex::packed(adu.bytes), adu.framing.key(), direction.key(), adu.checksum.key())
    };
    frames.map(describe).collect()
}

/// Each row as "kind hex".
fn rows(text: &str) -> Vec<String> {
    let (analysis, _) = read(text);
    analysis
        .capture()
        .entries()
        .map(|entry| format!("{} {}", entry.kind().key(), Hex::spaced(entry.adu().bytes)))
        .collect()
}

/// The name, the text and the frames of each kept log.
fn cases() -> Vec<(String, String, Vec<String>)> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases/logs");
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let cases = paths.filter(|path| path.extension().unwrap() == "txt").map(|path| {
        let expected: Value = serde_json::from_slice(&std::fs::read(path.with_extension("json")).unwrap()).unwrap();
        let describe = |frame: &Value| {
            ["hex", "framing", "direction", "checksum"].map(|key| frame[key].as_str().unwrap()).join(" ")
        };
        let frames = expected["frames"].as_array().unwrap().iter().map(describe).collect();
        (path.file_name().unwrap().display().to_string(), std::fs::read_to_string(&path).unwrap(), frames)
    });
    cases.collect()
}

/// Checks every kept log after a change that must not matter. `None` leaves a log out.
fn check_cases(change: impl Fn(&str) -> Option<Vec<u8>>) {
    let changed: Vec<_> =
        cases().into_iter().filter_map(|(name, text, frames)| Some((name, change(&text)?, frames))).collect();
    assert!(changed.len() >= 40);
    let wrong = changed.iter().filter_map(|(name, bytes, expected)| {
        let found = frames_of(&read(bytes).0);
        (found != *expected || !looks_like_text(bytes)).then(|| format!("{name}:\n  {found:?}, not\n  {expected:?}\n"))
    });
    assert_eq!(wrong.collect::<String>().replace('"', ""), "");
}

#[test]
fn every_kept_log_gives_exactly_its_frames() {
    check_cases(|text| Some(text.into()));
}

#[test]
fn the_encoding_does_not_matter() {
    for label in ["utf-16le", "utf-16be", "windows-1251", "windows-1252", "gbk"] {
        let charset = Charset::by_label(label).unwrap();
        // A character stands for a byte only in the code page in which it was printed.
        let is_portable = |text: &&str| !label.starts_with('g') || !text.contains('÷');
        check_cases(|text| charset.encode(Some(text).filter(is_portable)?));
    }
    for label in ["utf-8", "utf-16le", "utf-16be"] {
        check_cases(|text| Charset::by_label(label).unwrap().encode(&format!("\u{FEFF}{text}")));
    }
}

#[test]
fn line_ends_colours_and_quoting_do_not_matter() {
    let each_line =
        |change: fn(&str) -> String| move |text: &str| Some(text.lines().map(change).collect::<String>().into());
    check_cases(each_line(|line| format!("{line}\r\n")));
    check_cases(each_line(|line| format!("{line}\r")));
    check_cases(each_line(|line| format!("{line}\n\n")));
    check_cases(each_line(|line| format!("\x1B[0;36m{line}\x1B[0m\n")));
    check_cases(each_line(|line| format!("{}\n", line.replace(' ', "\u{A0}"))));
    check_cases(each_line(|line| format!("> {line}\n")));
    check_cases(each_line(|line| format!("> > {line}\n")));
    check_cases(each_line(|line| format!("    {line}\n")));
    check_cases(|text| {
        Some(format!("My meter stopped on 3 March. Here is log 2:\n\n```text\n{text}```\n\nAny ideas?").into())
    });
}

#[test]
fn the_size_of_the_blocks_does_not_matter() {
    for (name, text, frames) in cases() {
        let bytes = Charset::by_label("utf-16le").unwrap().encode(&text).unwrap();
        assert_eq!(frames_of(&read_in_blocks(&bytes, 7).0), frames, "{name}");
    }
}

#[test]
fn every_byte_of_the_faulty_inputs_gets_through() {
    for line in include_str!("../../../../tests/cases/findings.jsonl").lines() {
        let case: Value = serde_json::from_str(line).unwrap();
        let input = case["input"].as_str().unwrap();
        let (analysis, _) = read(input);
        let found: Vec<u8> = analysis.capture().entries().flat_map(|entry| entry.adu().bytes).copied().collect();
        let written = hex::parse(&input.replace("Tx", "").replace("Rx", "").replace(':', ""));
        let is_repaired = analysis.capture().entries().any(|entry| entry.repaired());
        assert_eq!(is_repaired, written.is_none(), "{input}");
        assert_eq!(found, written.unwrap_or(hex::bytes("10 03 08 CA 00 02 E5 14")), "{input}");
    }
}

#[test]
fn look_alikes_are_repaired_only_when_the_checksum_then_holds() {
    assert_eq!(rows("Tx: Ol O3 00 00 00 0I 84 0А"), [format!("frame {REQUEST}")]);
    assert_eq!(rows("01030000OOO1840A"), [format!("frame {REQUEST}")]);
    assert_eq!(rows(":0A03OOOC0001E6"), ["frame 0A 03 00 0C 00 01 E6"]);
    let (analysis, summary) = read("01 03 00 00 00 O2 84 0A");
    assert!(!analysis.capture().entries().any(|entry| entry.kind() == Kind::Frame));
    assert_eq!(summary.remarks, ["Line 1: \"O2\" is not a hex byte."]);
}

#[test]
fn a_lone_frame_needs_no_checksum() {
    for text in ["010300000001", "Request: 01 03 00 00 00 01", "1, 3, 0, 0, 0, 1"] {
        assert_eq!(rows(text), ["frame 01 03 00 00 00 01"], "{text}");
    }
    assert_eq!(read(":010300000001").1.layout, "ASCII frames");
}

#[test]
fn a_wrong_mbap_length_costs_no_byte() {
    let (analysis, _) = read("00 01 00 00 00 05 01 03 00 00 00 01");
    assert_eq!(analysis.capture().entries().map(|entry| entry.adu().bytes.len()).sum::<usize>(), 12);
}

#[test]
fn a_mistyped_frame_gets_a_remark() {
    assert_eq!(
        read("\n01030000001840A").1.remarks,
        ["Line 2: the number of hex digits is odd, so one is missing or extra."]
    );
    assert_eq!(read(":0A03000G0001E6").1.remarks, ["Line 1: \"G\" is not a hex digit."]);
}

#[test]
fn stray_bytes_stay_and_the_loggers_own_numbers_go() {
    let clean = [format!("frame {REQUEST}"), format!("frame {REPLY}")];
    for text in [
        format!("Tx 8 {REQUEST}\nRx 7 {REPLY}"),
        format!("Tx 08 {REQUEST}\nRx 07 {REPLY}"),
        format!("00 {REQUEST}\n01 {REPLY}"),
        format!("WRITE: 8B\n{REQUEST}\nREAD: 7B\n{REPLY}"),
        format!("Tx 0x08\n{REQUEST}\nRx 0x07\n{REPLY}"),
        "write AQMAAAABhAo= t=31ms\nread AQMCAAf5hg== t=31ms".into(),
        format!("41 {REQUEST}\n42 {REPLY}"),
        format!("{REQUEST} 8 bytes\n{REPLY} 7 bytes"),
        format!("10:31 {REQUEST}\n10:31 {REPLY}"),
        format!("192.168.1.20 {REQUEST}\n192.168.1.10 {REPLY}"),
        format!("I send a {REQUEST} and get {REPLY} a second later."),
    ] {
        assert_eq!(rows(&text), clean, "{text}");
    }
    assert_eq!(rows(&format!("Rx 00 {REPLY}\nRx 00 {REPLY}"))[..2], ["noise 00", &clean[1]]);
    assert_eq!(rows(&format!("Tx: {REQUEST}\nRx: FF")), [&clean[0], "noise FF"]);
    assert_eq!(rows(&format!("Tx: {REQUEST}\nunexpected Rx: 0x55\nRx: {REPLY}")), [&clean[0], "noise 55", &clean[1]]);
}

#[test]
fn a_time_that_goes_on_like_the_list_before_is_still_a_time() {
    let (analysis, _) = read(format!("D 12500 ms {REQUEST}\nD 12531 ms {REPLY}\n"));
    assert_eq!(analysis.capture().entry(1).unwrap().response_time(), Some(std::time::Duration::from_millis(31)));
}

#[test]
fn text_without_traffic_gives_no_rows() {
    let line = |n: u64| {
        let (minute, second) = (n / 60 % 60, n % 60);
        format!(
            "2024-01-03 01:{minute:02}:{second:02}.{n:03} 1706{:012} 10.3.0.{} rx {n} tx 12 id {:016x}\n{n},1,3,0,{second},0,1,{minute}\n",
            n * 7919,
            n % 255,
            n.wrapping_mul(0x9E37_79B9_7F4A_7C15),
        )
    };
    assert_eq!(rows(&(0..1000).map(line).collect::<String>()).first(), None);
    assert_eq!(rows("Received from 00:03:47:AB:12:0C at 10:03:00\nversion 1.3.0.0\n[1]: 259\n[2]: 3"), [""; 0]);
    assert_eq!(rows(include_str!("../../../../Cargo.lock")), [""; 0]);
}

#[test]
fn frames_keep_their_lines_and_sides_and_the_rest_is_listed() {
    let text =
        format!("opening\nport\n\nRunning\nSEND: {REQUEST}\nRECV: 01 03 02\nRECV: 00 07 F9 86\nParsed: {REPLY}\ndone");
    let (analysis, summary) = read(text);
    let origins: Vec<_> =
        analysis.capture().entries().map(|entry| (entry.place().first, entry.place().last, entry.side())).collect();
    assert_eq!(origins, [(5, 5, Side::Sent), (6, 7, Side::Received)]);
    let unused: Vec<_> = summary.unused.iter().map(|lines| (lines.place.first, lines.place.last, lines.rule)).collect();
    assert_eq!(unused, [(1, 4, Rule::NoBytes), (8, 8, Rule::SecondPrint), (9, 9, Rule::NoBytes)]);
    assert_eq!((summary.lines, summary.unused_lines, summary.layout.as_str()), (9, 5, "hex bytes"));
}

#[test]
fn timestamps_are_kept_on_their_clock() {
    const MORNING: f64 = 36_001.0;
    const DATED: f64 = 1_705_276_800.0 + MORNING;
    for (stamp, clock, seconds) in [
        ("2024-01-15 10:00:01.250", Clock::Wall, DATED + 0.25),
        ("2024/01/15 10:00:01,250", Clock::Wall, DATED + 0.25),
        ("15.01.2024;10:00:01;", Clock::Wall, DATED),
        ("\"1/15/2024 10:00:01 AM\",", Clock::Wall, DATED),
        ("2024-01-15T12:00:01.5+02:00", Clock::Utc, DATED + 0.5),
        ("2024-01-15T10:00:01Z", Clock::Utc, DATED),
        ("1705312801.25", Clock::Utc, DATED + 0.25),
        ("{\"ts\":1705312801250,\"data\":\"", Clock::Utc, DATED + 0.25),
        ("03/04/2024 10:00:01", Clock::TimeOfDay, MORNING),
        ("03-04-2024 10:00:01", Clock::TimeOfDay, MORNING),
        ("Jan 15 10:00:01 host gateway[31]:", Clock::TimeOfDay, MORNING),
        ("[10:00:01:250]", Clock::TimeOfDay, MORNING + 0.25),
        ("[10:00:01.250,500] <dbg>", Clock::TimeOfDay, MORNING + 0.2505),
        ("10:00:01 PM", Clock::TimeOfDay, MORNING + 43_200.0),
        ("[   12.500000]", Clock::Elapsed, 12.5),
        ("I (12500) uart:", Clock::Elapsed, 12.5),
        ("12500 ms", Clock::Elapsed, 12.5),
        ("10:00:01 written\n", Clock::TimeOfDay, MORNING),
    ] {
        let (analysis, _) = read(format!("{stamp} {REQUEST}"));
        let times: Vec<_> = analysis.capture().entries().map(|entry| entry.time().map(|time| time.seconds())).collect();
        assert_eq!((analysis.capture().clock(), times), (clock, vec![Some(seconds)]), "{stamp}");
    }
}

#[test]
fn an_error_that_quotes_a_request_is_no_retry() {
    let log = |label| format!("10:00:01 Sent: {REQUEST}\n10:00:04 {label}: {REQUEST}");
    assert_eq!(
        [rows(&log("ERROR Last request")).len(), rows(&log("Sent")).len(), rows(&log("Retry")).len()],
        [1, 2, 2]
    );
}

#[test]
fn a_request_that_another_label_sends_after_a_timeout_is_a_retry() {
    let count = |time, label| rows(&format!("10:00:01.000 Sending: {REQUEST}\n10:00:{time} {label}: {REQUEST}")).len();
    assert_eq!(count("01.300", "second go, TX"), 2);
    assert_eq!([count("01.075", "Sent"), count("01.300", "Waiting on"), count("01.300", "TX failed")], [1; 3]);
    assert_eq!(rows(&format!("10:00:01 Sending: {REQUEST}\n10:00:02 Sent: {REQUEST}")).len(), 1);
}

#[test]
fn a_log_without_dates_runs_past_midnight() {
    let (analysis, _) = read(format!("23:59:59.900 {REQUEST}\n00:00:00.100 {REPLY}"));
    assert_eq!(analysis.capture().entry(1).unwrap().response_time(), Some(std::time::Duration::from_millis(200)));
}

#[test]
fn delays_are_taken_neither_for_times_nor_for_a_reversed_order() {
    let (analysis, _) = read(format!("+1.000 {REQUEST}\n+0.031 {REPLY}"));
    let rows: Vec<_> = analysis.capture().entries().map(|entry| (entry.adu().bytes.len(), entry.time())).collect();
    assert_eq!(rows, [(8, None), (7, None)]);
}

#[test]
fn dumped_packets_lose_their_headers_and_keep_their_hosts() {
    let (_, text, _) = cases().into_iter().find(|(name, ..)| name == "tcpdump-x.txt").unwrap();
    let (analysis, summary) = read(text);
    let rows = analysis
        .capture()
        .entries()
        .map(|entry| (entry.kind(), entry.device().unwrap().to_string().contains("192.0.2.10")));
    assert_eq!(rows.collect::<Vec<_>>(), [(Kind::Frame, true); 2]);
    assert_eq!(summary.unused_lines, 2);
}

#[test]
fn raw_frames_are_not_text() {
    assert!(!looks_like_text(&hex::bytes(REQUEST)));
    assert!(looks_like_text(b":0A03000C0001E6\r\n"));
}

#[test]
fn an_ascii_frame_with_no_lrc_is_read_whatever_its_address() {
    for digits in ["010300000001", "0104000A0002", "1103106B0003"] {
        for label in ["", "Tx "] {
            let (analysis, _) = read(format!("{label}:{digits}"));
            let rows =
                analysis.capture().entries().map(|entry| (entry.adu().framing.key(), entry.adu().bytes.to_vec()));
            assert_eq!(rows.collect::<Vec<_>>(), [("ascii", hex::bytes(digits))], "{label}{digits}");
        }
    }
}

/// Each row's bytes, unspaced, and its kind unless it is a frame.
fn packed(text: &str) -> String {
    rows(text).iter().map(|row| row.replace("frame", "").replace(' ', "")).collect::<Vec<_>>().join(" ")
}

#[test]
fn escapes_without_a_checksum_keep_their_radix() {
    for string in [r"\215f\0\0\0\6\1\3\0\20\0\5", r"\8D\66\00\00\00\06\01\03\00\10\00\05"] {
        assert_eq!(packed(&format!("sendto(3, \"{string}\", 12) = 12")), "8D6600000006010300100005", "{string}");
    }
    assert_eq!(packed(r#"recv "\0\1\0\0\0\5\1\3\2\\x""#), "0001000000050103025C78");
}

#[test]
fn a_shortened_tcp_frame_is_not_made_whole_by_another_radix() {
    assert_eq!(rows(r#"recv "\0\1\0\0\0\5\1\3\2\202"..."#), ["fragment 00 01 00 00 00 05 01 03 02 82"]);
    let cut = "00 01 00 00 00 13 01 03 10 02 00 20 10 02 00 01 10 10 01";
    assert_eq!(rows(&format!("recv {cut}")), [format!("fragment {cut}")]);
}

#[test]
fn the_end_of_a_string_is_no_column_of_characters() {
    assert_eq!(packed(r"recv b'\x00\x01\x00\x00\x00\x07\x01\x03\x04\x00 \x00 '"), "00010000000701030400200020");
}

#[test]
fn the_radix_of_the_replies_holds_for_the_requests() {
    let log = |last| format!("TX: 0 1 0 0 0 6 1 3 0 10 0 1\nRX: 0 1 0 0 0 5 1 3 2 0 {last}");
    assert_eq!(packed(&log("A2")), "000100000006010300100001 00010000000501030200A2");
    assert_eq!(packed(&log("162")), "0001000000060103000A0001 00010000000501030200A2");
    assert_eq!(["A2", "162", "25"].map(|last| read(log(last)).1.remarks.len()), [0, 0, 1]);
    assert_eq!(
        packed("TX: 00 01 00 00 00 06 01 03 00 16 00 01\nRX: 00 01 00 00 00 05 01 03 02 00 162"),
        "000100000006010300100001 00010000000501030200A2"
    );
}

#[test]
fn a_dumps_last_row_keeps_its_bytes_beside_digits() {
    let dump = "00000000  00 01 00 00 00 0b 01 03  08 00 01 00 02 00 03 00  |................|\n\
                00000010  31                                                |1|";
    assert_eq!(packed(dump), "00010000000B0103080001000200030031");
    assert_eq!(packed(&dump.replace('|', "").replace("0  ", "0: ")), "00010000000B0103080001000200030031");
    let dump = "00000000: 0001 0000 000f 0103 0c00 0100 0200 0300  ................\n\
                00000010: b832 b338 66                             .2.8f";
    assert_eq!(packed(dump), "00010000000F01030C00010002000300B832B33866");
}

#[test]
fn a_dumps_last_offset_does_not_make_it_decimal() {
    assert_eq!(packed("000000 55 41 00 00 00 06 01 03 00 10 00 02\n00000c"), "554100000006010300100002");
}

#[test]
fn wrapped_tcp_frames_keep_their_ends() {
    let reply = |id| format!("00 0{id} 00 00 00 13 01 03 10 20 00 02 00 10 00 01\n00 31 00 00 00 31 00 20 00");
    let log: String = (1..=4).map(|id| format!("recv: {}\n", reply(id))).collect();
    assert_eq!(packed(&log), [1, 2, 3, 4].map(|id| reply(id).replace([' ', '\n'], "")).join(" "));
}

#[test]
fn three_bytes_with_colons_are_no_time() {
    let log = "[10:00:01][D]: >>> 01:03:00:00:00:01:84:0A\n[10:00:01][D]: <<< 01:03:02\n[10:00:01][D]: <<< 00:07:F9:86";
    assert_eq!(rows(log), [format!("frame {REQUEST}"), format!("frame {REPLY}")]);
}

#[test]
fn a_request_that_is_printed_in_two_framings_was_sent_once() {
    let tcp = "00 01 00 00 00 06 01 03 00 00 00 01";
    assert_eq!(rows(&format!("send data: <Buffer {REQUEST}>, buffer: <Buffer {tcp}>")), [format!("frame {tcp}")]);
}

#[test]
fn response_times_come_only_from_real_times() {
    let millis = |text: String| read(text).0.capture().entry(1).unwrap().response_time().map(|time| time.as_millis());
    assert_eq!(millis(format!("Tx:000122-10:00:01.100-{REQUEST}\nRx:000123-10:00:01.135-{REPLY}")), Some(35));
    let socat = format!("> 2024/01/15 10:00:01.000100512\n {REQUEST}\n< 2024/01/15 10:00:01.000135900\n {REPLY}");
    assert_eq!(millis(socat.clone()), Some(35));
    assert_eq!(millis(socat.replace(".000", ".250")), Some(0));
    let (analysis, _) = read(format!("Response from instrument: {REPLY} (7 bytes), roundtrip time: 35.1 ms."));
    assert_eq!(analysis.capture().entry(0).unwrap().time(), None);
}

#[test]
fn a_shortened_tcp_reply_is_not_completed_by_the_next() {
    let poll = |id| format!("Tx 00 0{id} 00 00 00 06 01 03 00 00 00 02\nRx 00 0{id} 00 00 00 07 01 03 04 11 22 33\n");
    let found = rows(&(poll(1) + &poll(2)));
    let kinds: Vec<_> = found.iter().filter_map(|row| row.split(' ').next()).collect();
    assert_eq!(kinds, ["frame", "fragment", "frame", "fragment"]);
}
