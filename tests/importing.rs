//! Other people's maps, through the command.

#![cfg(all(feature = "cli", not(target_arch = "wasm32")))]
#![cfg(test)]

use std::path::Path;
use std::process::Command;

const TABLE: &str = "tests/cases/maps/boiler.csv";
const ANSWERS: [&str; 6] = ["--base", "modicon", "--order", "cdab", "--scale", "divide"];

/// The exit status, standard output and standard error.
fn modloupe(arguments: &[&[&str]]) -> (Option<i32>, String, String) {
    let output = Command::new(env!("CARGO_BIN_EXE_modloupe")).args(arguments.concat()).output().unwrap();
    (output.status.code(), String::from_utf8(output.stdout).unwrap(), String::from_utf8(output.stderr).unwrap())
}

fn scratch_file(name: &str, text: &str) -> String {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    std::fs::write(&path, text).unwrap();
    path.display().to_string()
}

#[test]
fn an_ambiguous_table_is_refused_with_the_options_to_pass() {
    let (status, out, errors) = modloupe(&[&["map", "show", TABLE, "--base", "0"]]);
    assert_eq!((status, out.as_str()), (Some(1), ""));
    assert!(errors.contains("pass --table and --order and --scale"), "{errors}");
}

#[test]
fn an_imported_table_names_the_values_of_a_log() {
    let log = scratch_file("boiler.log", "0001 0000 0006 01 03 0000 0003\n0001 0000 0009 01 03 06 0259 86A0 0001\n");
    let (status, out, errors) = modloupe(&[&["decode", &log, "--map", TABLE], &ANSWERS]);
    assert_eq!(status, Some(0), "{errors}");
    assert!(out.contains("Flow temperature: 60.1 °C") && out.contains("Heat delivered: 1000.00 kWh"), "{out}");
    assert!(errors.contains("line 5: skipped \"Reserved\""), "{errors}");
}

#[test]
fn an_exported_table_is_read_back_with_no_options() {
    let show = |path: &str, answers: &[&str], format| modloupe(&[&["map", "show", path, "--format", format], answers]);
    let exported = scratch_file("boiler.csv", &show(TABLE, &ANSWERS, "csv").1);
    assert_eq!(show(&exported, &[], "json"), (Some(0), show(TABLE, &ANSWERS, "json").1, String::new()));
}

#[test]
fn a_column_is_corrected_by_its_letter() {
    let (_, out, _) = modloupe(&[&["map", "show", TABLE, "--format", "json", "--column", "d=multiplier"], &ANSWERS]);
    assert!(out.lines().next().unwrap().contains("\"scale\":10,"), "{out}");
    assert_eq!(modloupe(&[&["map", "show", TABLE, "--column", "D=price"]]).0, Some(2));
}

#[test]
fn an_option_that_applies_to_no_map_is_refused() {
    let configuration = scratch_file("hub.yaml", "sensors:\n  - name: Flow\n    address: 1\n");
    for source in ["owen-trm201", "static/maps/owen-trm201.toml", &configuration] {
        for option in [["--order", "cdab"], ["--base", "1"]] {
            let (status, out, errors) = modloupe(&[&["map", "show", source], &option]);
            assert_eq!((status, out.as_str()), (Some(2), ""));
            assert!(errors.contains(option[0]) && errors.contains(&format!("does not apply to {source}")), "{errors}");
        }
    }
    assert_eq!(modloupe(&[&["map", "show", &configuration, "--encoding", "utf-8"]]).0, Some(0));
    let log = scratch_file("two-maps.log", "0001 0000 0006 01 03 0000 0003\n");
    assert_eq!(modloupe(&[&["decode", &log, "--order", "cdab"]]).0, Some(2));
    let (status, _, errors) = modloupe(&[&["decode", &log, "--map", "16=owen-trm201", "--map", TABLE], &ANSWERS]);
    assert_eq!(status, Some(0), "{errors}");
    assert!(errors.contains("--order is not applied to owen-trm201"), "{errors}");
}

#[test]
fn a_side_module_is_refused_until_its_slot_is_given() {
    const TEMPLATE: &str = "tests/cases/mismatches/wb-modbus-io.json";
    let (status, _, errors) = modloupe(&[&["map", "show", TEMPLATE]]);
    assert_eq!(status, Some(1));
    assert!(errors.contains("pass --slot") && errors.contains("K1 → coil 2500"), "{errors}");
    let (status, out, errors) = modloupe(&[&["map", "show", TEMPLATE, "--slot", "1", "--format", "json"]]);
    assert_eq!((status, errors.as_str()), (Some(0), ""));
    assert!(out.contains("\"address\":1500"), "{out}");
    let (_, _, errors) = modloupe(&[&["map", "show", "tests/cases/mismatches/ha-inverted-coil.yaml", "--slot", "1"]]);
    assert!(errors.contains("--slot is not applied"), "{errors}");
}

#[test]
fn a_point_with_an_unknown_key_is_a_read_only_guess() {
    let file = scratch_file("novel.yaml", "switches:\n  - name: Pump\n    address: 1\n    active_low: true\n");
    let (status, out, errors) = modloupe(&[&["map", "show", &file, "--format", "json"]]);
    assert_eq!(status, Some(0));
    assert!(out.contains("\"guess\":true") && out.contains("\"access\":\"read\""), "{out}");
    assert!(errors.contains("line 2: guess \"Pump\": its key active_low is not understood"), "{errors}");
}
