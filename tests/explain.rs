//! `modloupe decode --explain`, and the events among the rows of `decode`.

#![cfg(all(feature = "cli", not(target_arch = "wasm32")))]
#![cfg(test)]

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};

use flate2::Compression;
use flate2::write::GzEncoder;
use serde_json::{Value, json};

const LOG: &str = "10:00:01 COM3 TX 01 03 00 00 00 01 84 0A\n\n10:00:02 COM3 no response\nkey FF FE 80 FF 00\n";

fn start(arguments: &[&str]) -> Child {
    let mut command = Command::new(env!("CARGO_BIN_EXE_modloupe"));
    command
        .arg("decode")
        .args(arguments)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

/// Returns the exit status, the output and the messages.
fn decode(arguments: &[&str], input: impl AsRef<[u8]>) -> (i32, String, String) {
    let mut child = start(arguments);
    // A command that refuses its arguments reads nothing.
    let _ = child.stdin.take().unwrap().write_all(input.as_ref());
    let output = child.wait_with_output().unwrap();
    (
        output.status.code().unwrap(),
        String::from_utf8(output.stdout).unwrap(),
        String::from_utf8(output.stderr).unwrap(),
    )
}

fn explain(input: impl AsRef<[u8]>) -> Vec<Value> {
    let (status, output, messages) = decode(&["--explain", "--format", "json"], input);
    assert_eq!(status, 0, "{messages}");
    output.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn every_line_gets_its_number_its_rule_and_a_sentence() {
    let lines = explain(LOG);
    let verdicts: Vec<_> = lines.iter().map(|line| json!([line["line"], line["used"], line["rule"]])).collect();
    assert_eq!(
        json!(verdicts),
        json!([[1, true, "valid-frame"], [2, false, "blank"], [3, true, "timeout"], [4, false, "no-frame"]])
    );
    assert_eq!(
        lines[2],
        json!({
            "line": 3, "used": true, "rule": "timeout", "reason": "It reports that no reply came in time.",
            "event": "timeout", "bus": "COM3", "text": "10:00:02 COM3 no response",
        })
    );
}

#[test]
fn a_line_with_bytes_and_an_event_shows_both_rules() {
    let (_, output, _) = decode(&["--explain"], "COM3 RX 01 03 02 00 07 F9 00 CRC error");
    let lines: Vec<_> = output.lines().map(|line| line.split(": ").next().unwrap().trim()).collect();
    assert_eq!(
        lines,
        [
            "1 | COM3 RX 01 03 02 00 07 F9 00 CRC error",
            "used on COM3 [damaged-frame]",
            "also an event [checksum-error]"
        ]
    );
}

#[test]
fn a_log_without_modbus_is_explained_too() {
    let log = "key FF FE 80 FF 00\n";
    assert_eq!(decode(&[], log).0, 1);
    assert_eq!(explain(log)[0]["rule"], "no-frame");
}

#[test]
fn a_file_and_gzip_give_the_same_as_standard_input() {
    let path = "tests/cases/logs/walk-through.log";
    let log = std::fs::read(path).unwrap();
    let mut gzip = GzEncoder::new(Vec::new(), Compression::default());
    gzip.write_all(&log).unwrap();
    let from_file = decode(&["--explain", path], "");
    assert_eq!(from_file.1.lines().count(), 18);
    assert_eq!(
        [decode(&["--explain"], &log), decode(&["--explain", "-"], gzip.finish().unwrap())],
        [from_file.clone(), from_file]
    );
}

#[test]
fn an_input_that_is_no_text_gets_a_message() {
    let pcap = b"\xD4\xC3\xB2\xA1\x02\x00\x04\x00\0\0\0\0\0\0\0\0\xFF\xFF\0\0\x01\0\0\0";
    let inputs: [(&[u8], &str); 3] =
        [(pcap, "is a pcap capture"), (b"\x01\x03\0\0\0\x01\x84\x0A", "is binary data"), (b"", "is empty")];
    for (input, kind) in inputs {
        let (status, output, message) = decode(&["--explain"], input);
        assert!(status == 1 && output.is_empty() && message.contains(kind), "{message}");
    }
}

#[test]
fn formats_that_have_only_rows_are_refused() {
    for format in ["csv", "pcapng"] {
        let (status, _, message) = decode(&["--explain", "--format", format], LOG);
        assert!(status == 2 && message.contains("--format json"), "{message}");
    }
}

#[test]
fn a_logs_control_characters_never_reach_the_terminal() {
    let log = format!("{LOG}\x1B[31m\x1B]0;title\x07 \x08\x7F \u{9B}2J \u{2066} timed out\n");
    for arguments in [&["--explain"][..], &["--explain", "--format", "json"], &[]] {
        let (_, output, _) = decode(arguments, &log);
        assert!(
            output.contains("title")
                && !output.contains(|it: char| (it.is_control() && it != '\n') || it == '\u{2066}'),
            "{output:?}"
        );
    }
}

#[test]
fn lines_are_printed_before_the_input_ends_and_a_closed_pipe_stops_the_reading() {
    let mut child = start(&["--explain"]);
    let mut input = child.stdin.take().unwrap();
    let endless = std::thread::spawn(move || while input.write_all(LOG.repeat(100).as_bytes()).is_ok() {});
    let first = BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    assert!(first.starts_with("    1 | 10:00:01 COM3 TX"), "{first}");
    assert!(child.wait().unwrap().success());
    endless.join().unwrap();
}

#[test]
fn decode_lists_events_among_the_rows_unless_they_are_hidden() {
    let log = format!("10:00:00 COM3 CRC error\n{LOG}");
    let headings = |arguments| {
        let (_, output, _) = decode(arguments, &log);
        output
            .lines()
            .filter(|line| !line.starts_with(' '))
            .map(|line| line.split(' ').take(3).collect::<Vec<_>>().join(" "))
            .collect::<Vec<_>>()
    };
    assert_eq!(headings(&[]), ["-- 10:00:00.000 COM3", "#0 10:00:01.000 RTU", "-- 10:00:02.000 COM3"]);
    assert_eq!(headings(&["--no-events"]), ["#0 10:00:01.000 RTU"]);
}
