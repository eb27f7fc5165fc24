//! `modloupe decode` and `modloupe report` as their users run them.

#![cfg(all(feature = "cli", not(target_arch = "wasm32")))]
#![cfg(test)]

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Output, Stdio};

use serde_json::{Value, json};

const EXCHANGE: &str = "10 03 00 02 00 01 26 8B\n10 03 02 01 C7 04 45\n";

fn start(arguments: &[&str], input: &str) -> Child {
    let mut command = Command::new(env!("CARGO_BIN_EXE_modloupe"));
    let mut child =
        command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    // A command that refuses its arguments reads nothing.
    let _ = child.stdin.take().unwrap().write_all(input.as_bytes());
    child
}

fn run(arguments: &[&str], input: &str) -> Output {
    start(arguments, input).wait_with_output().unwrap()
}

fn rows(arguments: &[&str], input: &str) -> Vec<Value> {
    let output = run(&[&["decode", "--format", "json"], arguments].concat(), input);
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    output.stdout.lines().map(|line| serde_json::from_str(&line.unwrap()).unwrap()).collect()
}

fn list<'a>(rows: &'a [Value], key: &'a str) -> impl Iterator<Item = &'a Value> {
    rows.iter().flat_map(move |row| row[key].as_array().into_iter().flatten())
}

#[test]
fn every_exchange_from_the_manuals_gives_its_values_with_no_warning() {
    for line in include_str!("cases/device-exchanges.jsonl").lines() {
        let case: Value = serde_json::from_str(line).unwrap();
        let [map, request, response] = ["map", "request", "response"].map(|key| case[key].as_str().unwrap());
        let rows = rows(&["--map", map], &format!("{request}\n{response}"));
        assert_eq!((rows.len(), &rows[1]["request"]), (2, &json!(0)), "{line}");
        assert!(list(&rows, "findings").all(|finding| finding["severity"] == "info"), "{line}");
        for expected in case["values"].as_array().unwrap() {
            let found = list(&rows, "values").find(|value| value["address"] == expected["address"]).unwrap();
            match found["value"].as_f64().zip(expected["value"].as_f64()) {
                Some((found, expected)) => assert!((found - expected).abs() <= expected * 1e-6, "{line}"),
                None => assert_eq!(found["value"], expected["value"], "{line}"),
            }
        }
    }
}

#[test]
fn a_row_has_the_keys_that_apply_and_no_others() {
    let log = "10:00:01.000 Tx 00 07 00 00 00 06 10 03 00 02 00 01\n10:00:01.031 Rx 00 07 00 00 00 05 10 03 02 01 C7";
    assert_eq!(
        rows(&["--map", "owen-trm201"], log)[1],
        json!({
            "index": 1, "kind": "frame", "hex": "00070000000510030201C7", "framing": "tcp", "direction": "response",
            "checksum": "none", "time": 36001.031, "bus": "default",
            "transaction": 7, "unit": 16, "function": 3, "address": 2,
            "quantity": 1, "request": 0, "response_time": 0.031,
            "values": [{ "address": 2, "name": "Setpoint", "value": 45.5, "text": "45.5" }],
        })
    );
}

#[test]
fn a_map_applies_to_all_units_or_to_its_own_with_its_settings() {
    let value = |arguments: &[&str]| rows(arguments, EXCHANGE)[1]["values"][0]["value"].clone();
    assert_eq!(value(&[]), Value::Null);
    assert_eq!(value(&["--map", "1=owen-trm201"]), Value::Null);
    assert_eq!(value(&["--map", "16=owen-trm201", "--map", "owen-pvt110"]), 45.5);
    assert_eq!(value(&["--map", "owen-trm201", "--setting", "decimals=2"]), 4.55);
}

#[test]
fn each_failure_has_its_exit_status_and_names_its_cause() {
    let cases: [(&[&str], &str, i32, &str); 8] = [
        (&["decode"], "nothing to see here", 1, "No Modbus"),
        (&["decode"], "", 1, "empty"),
        (&["decode", "no-such.log"], "", 1, "no-such.log"),
        (&["decode", "--map", "no-such-map"], EXCHANGE, 1, "no-such-map"),
        (&["decode", "--map", "256=owen-trm201"], EXCHANGE, 2, "0 to 255"),
        (&["decode", "--map", "owen-trm201", "--map", "owen-pvt110"], EXCHANGE, 2, "two maps"),
        (&["decode", "--setting", "decimals=2"], EXCHANGE, 2, "decimals"),
        (&["decode", "--framing", "udp"], EXCHANGE, 2, "rtu"),
    ];
    for (arguments, input, status, cause) in cases {
        let output = run(arguments, input);
        let message = String::from_utf8(output.stderr).unwrap();
        assert_eq!((output.status.code(), output.stdout.len()), (Some(status), 0), "{arguments:?}");
        assert!(message.contains(cause), "{arguments:?}: {message}");
    }
}

#[test]
fn a_closed_pipe_ends_the_command_quietly() {
    for format in ["text", "json", "csv"] {
        let mut child = start(&["decode", "--format", format], &EXCHANGE.repeat(5000));
        assert!(BufReader::new(child.stdout.take().unwrap()).lines().next().is_some());
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()), "{format}");
    }
}

#[test]
fn ten_thousand_timeouts_are_one_line_of_the_report() {
    let input = format!("02 03 00 00 00 01 84 39\n{EXCHANGE}").repeat(10_000);
    let report: Value = serde_json::from_slice(&run(&["report", "--format", "json"], &input).stdout).unwrap();
    let [group] = report["findings"].as_array().unwrap().as_slice() else { panic!("{}", report["findings"]) };
    assert_eq!(
        (&group["code"], &group["count"], &group["device"]["unit"]),
        (&json!("no-reply"), &json!(10_000), &json!(2))
    );
    assert_eq!(run(&["report"], "no frames here").status.code(), Some(1));
}

fn case(path: &str) -> String {
    format!("{}/tests/cases/{path}", env!("CARGO_MANIFEST_DIR"))
}

#[test]
fn the_same_unit_on_two_buses_is_two_devices() {
    for (path, medium) in [
        ("diagnosis/ports-1.pcap", "network"),
        ("diagnosis/ports-2.pcap", "network"),
        ("mismatches/two-interfaces.pcapng", "serial"),
        ("mismatches/two-sections.pcapng", "serial"),
    ] {
        let report: Value = serde_json::from_slice(&run(&["report", &case(path), "-f", "json"], "").stdout).unwrap();
        let [first, second] = report["devices"].as_array().unwrap().as_slice() else { panic!("{path}: {report}") };
        assert_eq!(first["device"]["unit"], second["device"]["unit"], "{path}");
        assert_ne!(first["device"]["bus"], second["device"]["bus"], "{path}");
        assert_eq!([&first["medium"], &second["medium"]], [medium; 2], "{path}");
    }
}

#[test]
fn a_map_can_be_given_to_one_device_but_not_to_a_bus_that_is_missing() {
    let capture = case("diagnosis/ports-1.pcap");
    let rows = rows(&[&capture, "--map", "10.0.0.9:503/1=owen-trm201"], "");
    let mut named: Vec<_> = rows.iter().filter(|row| row["values"].is_array()).map(|row| &row["bus"]).collect();
    named.dedup();
    assert_eq!(named, ["10.0.0.9:503"]);

    let output = run(&["decode", &capture, "--map", "10.0.0.9/1=owen-trm201"], "");
    let message = String::from_utf8(output.stderr).unwrap();
    assert_eq!((output.status.code(), output.stdout.len()), (Some(2), 0));
    assert!(message.contains("no bus \"10.0.0.9\"; it has 10.0.0.9:502, 10.0.0.9:503"), "{message}");
}

#[test]
fn a_file_whose_path_looks_like_a_device_is_still_a_file() {
    let path = format!("{}/16=boiler.toml", env!("CARGO_TARGET_TMPDIR"));
    std::fs::write(&path, "version = 1\nname = 'Boiler'\nholding = [{ address = 2, name = 'Level' }]").unwrap();
    assert_eq!(rows(&["--map", &path], EXCHANGE)[1]["values"][0]["name"], "Level");
}

#[test]
fn events_are_no_json_rows_and_a_capture_with_nothing_else_names_them() {
    let rows = rows(&[&case("diagnosis/dead-1.pcap")], "");
    assert!(rows.iter().enumerate().all(|(index, row)| row["index"] == index && row["direction"] == "request"));
    let message = String::from_utf8(run(&["decode", &case("diagnosis/refused-2.pcap")], "").stderr).unwrap();
    assert!(message.contains("10 failures. The first is: Connection refused (10.0.0.9:502)."), "{message}");
}
