//! Values and writes on which a map must agree with the program that it was imported from.

use crate::hex::{self, Hex};
use crate::map::import::tests::{asked, notes, points, run};
use crate::map::tests::requested;
use crate::map::{NoMemory, RegisterMap, ValueInput, export, library, parse};
use crate::protocol::{Function, Request, Response};

macro_rules! case {
    ($name:literal) => {
        include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cases/mismatches/", $name))
    };
}

/// Imports a file, and takes the map through its own file format as saving it does.
fn imported(text: &str, picks: &str) -> RegisterMap {
    parse(&run(text, picks).unwrap().map.unwrap().to_toml()).unwrap()
}

/// Returns the values in a log of RTU requests and responses. None may be outside the map's limits.
fn decoded(map: &RegisterMap, log: &str) -> Vec<String> {
    let frames: Vec<_> = log.lines().map(hex::bytes).collect();
    let mut values = Vec::new();
    for [request, response] in frames.as_chunks().0 {
        let request = Request::decode(&request[1..request.len() - 2]).unwrap();
        let response = Response::decode(&response[1..response.len() - 2]).unwrap();
        for reading in map.readings(request.written().or_else(|| response.values(&request)).unwrap(), &NoMemory) {
            assert_ne!(reading.in_range(), Some(false), "{reading}");
            values.push(format!("{}: {reading}", reading.point.name));
        }
    }
    values
}

fn sent<const N: usize>(map: &RegisterMap, name: &str, typed: [&str; N]) -> [String; N] {
    typed.map(|typed| requested(map, name, typed, &NoMemory))
}

fn write_functions(map: &RegisterMap, name: &str, typed: &str) -> Vec<Function> {
    let index = map.points().iter().position(|point| point.name == name).unwrap();
    map.write_functions(&map.points()[index], &map.encode_request(index, ValueInput::Typed(typed), &NoMemory).unwrap())
}

#[test]
fn a_home_assistant_coil_with_swapped_commands_is_inverted() {
    let map = imported(case!("ha-inverted-coil.yaml"), "");
    assert_eq!(decoded(&map, case!("coil3-ff00.txt")), ["Heater: off"]);
    assert_eq!(sent(&map, "Heater", ["on", "off"]), ["00 00", "FF 00"]);
    assert!(notes(case!("ha-inverted-coil.yaml"), "").is_empty());
}

#[test]
fn home_assistant_covers_switches_and_climates_keep_their_codes() {
    let map = imported(case!("ha-climate-cover.yaml"), "");
    assert_eq!(decoded(&map, case!("ha-cover-closed.txt")), ["Door: closed", "Pump: on"]);
    let refusal = "Door can only be set to: open, closed";
    assert_eq!(sent(&map, "Door", ["open", "closed", "opening", "closing"]), ["00 05", "00 00", refusal, refusal]);
    assert_eq!(sent(&map, "Pump", ["on", "off"]), ["00 01", "00 02"]);
    assert_eq!(sent(&map, "Room on", ["on", "off"]), ["00 00", "00 01"]);
    assert_eq!(write_functions(&map, "Room on", "on"), [Function::WRITE_REGISTERS]);
    assert_eq!(write_functions(&map, "Room target temperature", "20")[0], Function::WRITE_REGISTER);
    assert!(notes(case!("ha-climate-cover.yaml"), "").is_empty());
}

#[test]
fn a_home_assistant_state_that_contradicts_its_command_is_a_point_of_its_own() {
    let switch = |keys| points(format!("switches:\n  - {{name: S, address: 1, {keys}}}"), "");
    assert_eq!(
        switch("verify: {state_on: 0, state_off: 1}"),
        ["holding 1 u16 w {0=off,1=on} S", "holding 1 u16 {0=on,1=off} S state"]
    );
    assert_eq!(
        switch("write_type: coil, verify: {input_type: discrete_input, state_on: 0, state_off: 1}"),
        ["coil 1 bool rw S", "discrete 1 bool inverted S state"]
    );
    assert_eq!(
        switch("command_on: 9, verify: {state_on: [1, 2]}"),
        ["holding 1 u16 rw {0=off,1=on,2=on,9=on} writes[9, 0] S"]
    );
    assert_eq!(switch("write_type: coil, command_off: 1"), ["coil 1 bool guess S"]);
}

#[test]
fn a_home_assistant_fan_mode_address_in_brackets_asks_for_function_16() {
    let text = "climates:\n- {name: R, address: 1, fan_mode_register: {address: [7], values: {state_fan_low: 3}}}";
    assert_eq!(write_functions(&imported(text, ""), "R fan mode", "fan low"), [Function::WRITE_REGISTERS]);
}

#[test]
fn the_home_assistant_export_says_which_real_value_a_nan_value_hides() {
    let export = export::home_assistant(&parse(case!("export-ha.toml")).unwrap());
    let about_nan: Vec<_> = export.notes.iter().map(ToString::to_string).filter(|note| note.contains("nan_")).collect();
    assert_eq!(
        about_nan,
        ["check \"Temperature\": with nan_value -1, Home Assistant also hides the real raw value +1"]
    );
}

#[test]
fn wiren_board_switches_buttons_fields_and_limits_are_kept() {
    let map = imported(case!("wb-misc.json"), "");
    assert_eq!(decoded(&map, case!("wb-nibble.txt")), ["Nibble: 15"]);
    assert_eq!(sent(&map, "Inverted relay", ["on", "off"]), ["00 00", "FF 00"]);
    assert_eq!(sent(&map, "Run", ["on", "off"]), ["00 FF", "00 00"]);
    assert_eq!(sent(&map, "Reset", ["press", "1"]), ["00 01", "00 01"]);
    let held = crate::map::tests::registers(crate::protocol::Table::Holding, 3, &[0xAB, 0xC0]);
    assert_eq!(requested(&map, "Nibble", "15", &held), "AB CF");
    assert_eq!((map.device_profile().max_read, map.device_profile().pause_ms), (Some(4), Some(50)));
    assert_eq!(
        points(case!("wb-misc.json"), ""),
        [
            "coil 0 bool inverted rw Inverted relay",
            "holding 1 u16 rw {0=off,255=on} Run",
            "holding 2 u16 w {1=press} Reset",
            "holding 3 u16 b0-3 rw Nibble",
            "holding 4 string x2 guess Model",
        ]
    );
    assert!(
        matches!(&notes(case!("wb-misc.json"), "")[..], [only] if only.starts_with("guess \"Model\": its word_order"))
    );
}

#[test]
fn wiren_board_on_values_are_scaled_and_a_full_field_keeps_its_sign() {
    let channel = |keys| points(format!(r#"{{"channels": [{{"name": "C", {keys}}}]}}"#), "");
    assert_eq!(channel(r#""address": 1, "scale": 0.1, "on_value": 5"#), ["holding 1 u16 *0.1 rw {0=off,50=on} C"]);
    assert_eq!(channel(r#""address": "1:8:8", "format": "s8""#), ["holding 1 i8 b8-15 rw C"]);
    assert_eq!(channel(r#""address": 1, "reg_type": "coil", "type": "wo-switch""#), ["coil 1 bool w C"]);
    assert_eq!(channel(r#""address": 1, "reg_type": "coil", "scale": -1, "offset": 1"#), ["coil 1 bool inverted rw C"]);
    assert_eq!(channel(r#""address": 1, "channel_readonly": true"#), ["holding 1 u16 C"]);
}

#[test]
fn a_side_module_asks_for_its_slot_unless_its_id_has_it() {
    let template = case!("wb-modbus-io.json");
    assert_eq!((asked(template, ""), run(template, "").unwrap().map), (vec!["slot"], None));
    assert_eq!(run(template, "slot=3").unwrap().questions[0].offers[1].preview, ["K1 → coil 2500"]);
    for (slot, address) in [(1, 1500), (2, 2500), (4, 4500), (5, 1500), (8, 4500)] {
        assert_eq!(points(template, &format!("slot={slot}")), [format!("coil {address} bool rw K1")]);
    }
    let write = imported(template, "slot=1").encode_request(0, ValueInput::Typed("on"), &NoMemory).unwrap();
    assert_eq!((write.access.address, write.coil_value), (1500, Some(0xFF00)));

    let configured = |id| {
        let keys = r#""protocol": "modbus_io", "stride": 1000, "channels": [{"name": "In", "reg_type": "coil", "address": 3}]"#;
        format!(r#"{{"ports": [{{"path": "/dev/ttyRS485-1", "devices": [{{"slave_id": "{id}", {keys}}}]}}]}}"#)
    };
    assert_eq!(points(configured("14:2"), ""), ["coil 2003 bool rw In"]);
    assert!(notes(configured("14"), "")[0].ends_with("names no slot"));
}

#[test]
fn an_esphome_register_switch_writes_its_mask_as_the_whole_register() {
    let map = imported(case!("esphome-switch.yaml"), "");
    assert_eq!(decoded(&map, case!("esphome-on.txt")), ["Enable: on", "Start: on"]);
    assert_eq!(sent(&map, "Enable", ["on", "off"]), ["FF FF", "00 00"]);
    assert_eq!(sent(&map, "Start", ["on", "off"]), ["00 FF", "00 00"]);
    assert_eq!(map.points().len(), 2);
    assert!(notes(case!("esphome-switch.yaml"), "")[0].contains("skipped \"Vendor value\": it sends a custom_pdu"));
    let inverted = case!("esphome-switch.yaml").replace("bitmask:", "inverted: true\n    bitmask:");
    assert_eq!(sent(&imported(&inverted, ""), "Start", ["on", "off"]), ["00 00", "00 FF"]);
}

#[test]
fn an_esphome_number_is_writable_only_if_its_write_undoes_its_read() {
    let text = |keys| format!("number:\n- {{platform: modbus_controller, name: N, address: 1, {keys}}}");
    let both = text(r#"lambda: "return (x - 300) * 0.1f;", write_lambda: "return 300 + x * 10.0f;""#);
    assert_eq!(points(&both, ""), ["holding 1 u16 *0.1 -30 rw N"]);
    assert_eq!(sent(&imported(&both, ""), "N", ["21.5"]), [Hex::spaced(&515_u16.to_be_bytes()).to_string()]);
    for (keys, expected) in [
        (r#"lambda: "return x * 0.1;""#, "holding 1 u16 *0.1 guess N"),
        (r#"write_lambda: "return x * 10;""#, "holding 1 u16 guess N"),
        ("bitmask: 0xFF00", "holding 1 u16 b8-15 guess N"),
        (r#"lambda: "return !x;""#, "holding 1 u16 guess N (raw)"),
        (r#"lambda: "return x * (1 / 10);""#, "holding 1 u16 guess N (raw)"),
        (r#"lambda: "return 100 - x * -2;", write_lambda: "return (x - 100) / 2;""#, "holding 1 u16 *2 +100 rw N"),
    ] {
        assert_eq!(points(text(keys), ""), [expected], "{keys}");
    }
}

#[test]
fn an_esphome_device_that_counts_its_addresses_in_bytes_is_never_read_across_gaps() {
    let text = "sensor:\n- {platform: modbus_controller, name: N, register_type: holding, address: 4, \
        value_type: U_DWORD, register_count: 4, response_size: 4}";
    assert_eq!(points(text, ""), ["holding 4 u32 N"]);
    assert_eq!(imported(text, "").device_profile().gaps, crate::map::Gaps::Refused);
    assert!(notes(text, "")[0].contains("only the first value is right"));
}

#[test]
fn telegraf_float32_is_a_float_with_a_note_on_its_earlier_meaning() {
    let text = case!("telegraf-float32.conf");
    let map = imported(text, "");
    assert_eq!(decoded(&map, case!("float230.txt")), ["voltage: 230"]);
    assert!(!map.points()[0].permission.can_write());
    assert!(notes(text, "")[0].contains("check \"voltage\"") && notes(text, "")[0].contains("before Telegraf v1.37"));
    assert_eq!(points(text.replace("1.0", "0.01"), ""), ["input 0 f32 *0.01 guess voltage"]);
}

#[test]
fn the_epever_map_knows_the_lithium_batteries() {
    let map = library::get("epever-tracer").unwrap();
    assert_eq!(decoded(&map, case!("epever-lifepo4.txt")), ["Battery type: lithium LiFePO4 (code 4)"]);
    assert_eq!(sent(&map, "Battery type", ["12"]), ["00 0C"]);
    assert_eq!(sent(&map, "Boost voltage", ["14.4"]), ["12 holding registers at 36867 must be read first"]);
}
