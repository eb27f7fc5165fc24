mod mismatches;
mod unknown_keys;

use crate::map::import::tests::{notes, points, refusal, run};
use crate::protocol::{Function, UnitId};

const HOME_ASSISTANT: &str = r#"
modbus:
  - name: plant
    host: !secret host
    sensors:
      - &meter {name: Power, slave: 2, address: 0x10, input_type: input, data_type: int32, swap: word, scale: 0.1}
      - {<<: *meter, name: Cell, address: 20, data_type: uint16, virtual_count: 1, scan_interval: *elsewhere}
      - {name: Model, slave: 2, address: 30, data_type: string, count: 4, swap: byte}
      - {name: Pair, slave: 2, address: 40, data_type: custom, count: 3, structure: "<fxB"}
      - {name: Hidden, slave: 2, address: 50, scale: !secret scale}
      - {<<: *elsewhere, name: Merged, slave: 2, address: 51}
    binary_sensors: !include flags.yaml
    switches:
      - name: Backup
        slave: 2
        address: 60
        write_type: holdings
        command_on: 0xAA
        command_off: 0x55
        verify: {input_type: input, address: 61, state_on: 1, state_off: 0}
template:
  - sensor: [{name: Other, address: 1}]
"#;
const ESPHOME: &str = r#"
substitutions: {base: "0x100", room: Hall}
packages:
  wifi: !include wifi.yaml
modbus_controller:
  - {id: heater, address: 0x05}
sensor:
  - platform: modbus_controller
    name: ${room} heat
    register_type: read
    address: $base
    offset: 4
    value_type: S_DWORD_R
    unit_of_measurement: W
    filters: [{offset: -100}, {multiply: 0.1}, {throttle: 5s}, {lambda: "return x / 10.0f;"}]
  - {platform: modbus_controller, name: Stage, register_type: read, address: 1, bitmask: 0x0F00}
  - {platform: modbus_controller, name: Odd, register_type: read, address: 2, unit_of_measurement: V, lambda: "return abs(x);"}
  - {platform: modbus_controller, name: Bytes, register_type: read, address: 3, lambda: "return data[1];"}
  - {platform: modbus_controller, name: Far, register_type: read, address: "${unknown}"}
  - {platform: dht, name: Air, address: 4}
binary_sensor:
  - {platform: modbus_controller, name: Door, register_type: discrete_input, address: 8, offset: 3}
number:
  - {platform: modbus_controller, name: Target, address: 5, multiply: 10, use_write_multiple: true}
select:
  - {platform: modbus_controller, name: Mode, address: 6, optionsmap: {"Off": 0, Eco: 2}}
text_sensor:
  - {platform: modbus_controller, name: Serial, register_type: holding, address: 7, response_size: 6}
"#;
const WIREN_BOARD: &str = r#"// A template
{ "device_type": "X", "device": { "name": "Meter",
  "channels": [
    {"name": "u", "reg_type": "input", "address": "0x10", "type": "voltage", "format": "s32", "word_order": "little_endian", "scale": 0.01},
    {"name": "Stage", "reg_type": "holding", "address": "3:4:2", "readonly": true, "enum": [0, 1], "enum_titles": ["Low", "High"]},
    {"name": "Model", "reg_type": "input", "address": 200, "format": "string", "string_data_size": 6},
    {"name": "Relay", "reg_type": "discrete", "address": 1, "write_address": 2, "condition": "mode==1"},
    {"name": "Ch 2", "device_type": "channel", "shift": 100, "stride": 1},
  ],
  "parameters": {"baud": {"title": "Baud", "address": 110, "scale": 100, "enum": [9600], "enum_titles": ["Slow"]}},
  "subdevices": [{"device_type": "channel", "device": {"channels": [{"name": "Count", "reg_type": "input", "address": 0, "format": "u32"}]}}],
  "translations": {"en": {"u": "Voltage"}},
}}"#;
const TELEGRAF: &str = r#"
[[inputs.modbus]]
  name = "old"
  slave_id = ${UNIT}
  holding_registers = [
    { name = "energy", byte_order = "CDAB", data_type = "FIXED", scale = 0.001, address = [5, 6] },
    { name = "level", byte_order = "BA", data_type = "FLOAT32", scale = 0.1, address = [7] },
    { name = "gap", byte_order = "ABCD", data_type = "INT32", scale = 1.0, address = [8, 10] },
  ]
[[inputs.modbus]]
  name = "new"
  configuration_type = "metric"
  [[inputs.modbus.metric]]
    slave_id = 3
    byte_order = "LSW-BE"
    fields = [
      { register = "input", address = 0x20, name = "flow", type = "FLOAT32" },
      { address = 1, name = "mode", type = "UINT8H" },
      { address = 2, name = "trip", type = "BIT", bit = 5 },
      { register = "coil", address = 3, name = "run" },
    ]
"#;
pub const SEEDS: &[&str] = &[HOME_ASSISTANT, ESPHOME, WIREN_BOARD, TELEGRAF];

#[test]
fn home_assistant() {
    assert_eq!(
        points(HOME_ASSISTANT, ""),
        [
            "input 16 i32 CDAB *0.1 Power",
            "input 20 u16 *0.1 Cell 1",
            "input 21 u16 *0.1 Cell 2",
            "input 61 u16 {0=off,1=on} Backup state",
            "holding 30 string x4 BADC Model",
            "holding 40 f32 DCBA Pair 1",
            "holding 42 u8 b0-7 Pair 2",
            "holding 60 u16 rw {85=off,170=on} Backup",
        ]
    );
    assert_eq!(
        notes(HOME_ASSISTANT, ""),
        [
            "line 10: skipped \"Hidden\": its scale is !secret scale, which is not in this file",
            "line 11: skipped \"Merged\": it merges an alias, which is not in this file",
            "line 12: skipped \"!include flags.yaml\": it is not in this file; import the other file by itself",
        ]
    );
    let map = run(HOME_ASSISTANT, "").unwrap().map.unwrap();
    assert_eq!(
        (map.device_profile().unit, &map.points()[7].functions),
        (Some(UnitId(2)), &vec![Function(3), Function(16)])
    );
}

#[test]
fn home_assistant_before_2021() {
    let text = "modbus:\n  type: tcp\nsensor:\n  - platform: modbus\n    registers:\n\
        \x20     - {name: Flow, register: 010, register_type: input, data_type: float, count: 2, reverse_order: true}\n\
        \x20     - {name: Total, register: 12, count: 2}\nswitch pumps:\n  platform: modbus\n  coils:\n    - {name: Pump, coil: 3}";
    assert_eq!(points(text, ""), ["coil 3 bool rw Pump", "input 8 f32 CDAB Flow", "holding 12 i32 Total"]);
}

#[test]
fn home_assistant_climates_and_fragments() {
    let text = "- name: Room\n  address: 1\n  scale: 0.1\n  target_temp_register: 2\n  hvac_mode_register:\n\
        \x20   address: 3\n    values: {state_off: 0, state_heat: [1, 2]}\n- name: Door\n  address: 4\n  input_type: discrete_input";
    let expected = [
        "discrete 4 bool Door",
        "holding 1 i16 *0.1 [°C] Room temperature",
        "holding 2 i16 *0.1 [°C] rw Room target temperature",
        "holding 3 u16 rw {0=off,1=heat,2=heat} writes[0, 1] Room mode",
    ];
    assert_eq!(points(text, ""), expected);
    assert_eq!(points(format!("```yaml\n{}\n```", text.replace("  ", "\u{A0} ")), ""), expected);
}

#[test]
fn several_devices_are_merged_and_told_apart_or_one_is_chosen() {
    let text = "- name: a\n  sensors:\n    - {name: T, address: 1}\n    - {name: U, address: 1, slave: 7}\n\
        - name: b\n  sensors:\n    - {name: V, address: 2}";
    assert_eq!(points(text, ""), ["holding 1 i16 T (a, unit 1)", "holding 1 i16 U (a, unit 7)", "holding 2 i16 V"]);
    assert_eq!(points(text, "part=7"), ["holding 1 i16 U"]);
    let unclear = run(text, "part=1").unwrap_err().to_string();
    assert_eq!(unclear, r#"the file has no part "1"; it has "a, unit 1"; "a, unit 7"; "b, unit 1""#);
}

#[test]
fn esphome() {
    assert_eq!(
        points(ESPHOME, ""),
        [
            "discrete 11 bool Door",
            "input 1 u16 b8-11 Stage",
            "input 2 u16 guess Odd (raw)",
            "input 258 i32 CDAB *0.01 -1 [W] Hall heat",
            "holding 5 u16 *0.1 rw Target",
            "holding 6 u16 rw {0=Off,2=Eco} Mode",
            "holding 7 string x3 Serial",
        ]
    );
    assert_eq!(
        notes(ESPHOME, ""),
        [
            "line 4: skipped \"!include wifi.yaml\": it is not in this file; import the other file by itself",
            "line 17: guess \"Odd\": its lambda cannot be carried over, so the point shows the raw value; it is \
             read-only until you have checked it",
            "line 18: skipped \"Bytes\": its lambda computes the value from the reply's bytes",
            "line 19: skipped \"Far\": its address is ${unknown}, which is not in this file",
        ]
    );
}

#[test]
fn esphome_with_entries_inside_the_controller() {
    let text = "modbus_controller:\n  id: solar\n  sensors:\n    - name: PV\n      address: 0x3100\n\
        \x20     modbus_functioncode: read_input_registers\n      value_type: U_DWORD_R";
    assert_eq!(points(text, ""), ["input 12544 u32 CDAB PV"]);
}

#[test]
fn wiren_board() {
    assert_eq!(
        points(WIREN_BOARD, ""),
        [
            "coil 2 bool w Relay (write)",
            "discrete 1 bool Relay",
            "input 16 i32 CDAB *0.01 [V] Voltage",
            "input 102 u32 Ch 2 Count",
            "input 200 string x6 Model",
            "holding 3 u16 b4-5 {0=Low,1=High} Stage",
            "holding 110 u16 *100 rw {96=Slow} Baud",
        ]
    );
    assert_eq!(notes(WIREN_BOARD, ""), ["incomplete \"Relay\": it applies only if mode==1"]);
    assert!(refusal(r#"{"device": {"protocol": "dlms", "channels": []}}"#).contains("not Modbus"));
    assert!(refusal("{ {% for n in range(3) %} }").contains("Jinja"));
    assert!(refusal(r#"{"id": 1}"#).contains("not a Wiren Board template"));
}

#[test]
fn telegraf() {
    assert_eq!(
        points(TELEGRAF, ""),
        [
            "coil 3 bool run",
            "input 32 f32 CDAB flow",
            "holding 1 u8 b8-15 mode",
            "holding 2 bool b5 trip",
            "holding 5 i32 CDAB *0.001 energy",
            "holding 7 u16 BADC *0.1 level",
        ]
    );
    assert_eq!(notes(TELEGRAF, "")[1], "line 8: skipped \"gap\": its addresses do not follow one another");
    assert_eq!(points(TELEGRAF, "part=3").len(), 4);
}

#[test]
fn a_syntax_error_names_its_line() {
    assert!(refusal("modbus:\n  - name: a\n   sensors: [\n").starts_with("line 3: this YAML cannot be read"));
    assert!(refusal("{\n\"device\": ]").starts_with("line 2: this JSON cannot be read"));
    assert!(refusal("[[inputs.modbus]]\nname = \n").starts_with("line 2: this TOML cannot be read"));
}

#[test]
fn expansion_and_nesting_are_bounded() {
    let levels: String = (1..30).map(|n| format!("l{n}: &l{n} [*l{0}, *l{0}, *l{0}, *l{0}]\n", n - 1)).collect();
    assert!(refusal(format!("modbus: &l0 x\n{levels}")).contains("with its aliases written out"));
    let chain: String = (1..200).map(|n| format!("l{n}: &l{n} [*l{}]\n", n - 1)).collect();
    assert!(refusal(format!("modbus: &l0 x\n{chain}")).contains("levels deep"));
    assert!(refusal(format!("modbus:\n  a: {}", "[".repeat(200) + &"]".repeat(200))).contains("levels deep"));
    assert!(refusal(format!("{{a: {}", "[".repeat(100_000))).contains("levels deep"));
    let growing =
        "substitutions: {a: $a$a$a$a$a$a}\nsensor:\n- {platform: modbus_controller, register_type: read, address: $a}";
    assert!(notes(growing, "")[0].contains("its address is $a"));
    let circle = r#"{"channels": [{"device_type": "a"}], "subdevices": [{"device_type": "a", "device": {"channels": [{"device_type": "a"}]}}]}"#;
    assert!(notes(circle, "")[0].contains("nest more than 8 deep"));
}

#[test]
fn fences_around_any_configuration_are_ignored() {
    for text in SEEDS {
        assert_eq!(points(format!("```text\n{text}\n```\n"), ""), points(text, ""));
    }
}

#[test]
fn an_inverted_esphome_switch_is_on_at_zero() {
    let text =
        "switch:\n  - {platform: modbus_controller, name: Pump, register_type: coil, address: 4, inverted: true}";
    assert_eq!(points(text, ""), ["coil 4 bool inverted rw Pump"]);
}

#[test]
fn no_break_spaces_in_any_configuration_count_as_spaces() {
    for text in SEEDS {
        assert_eq!(points(text.replace("  ", " \u{A0}").replace(" = ", "\u{A0}= "), ""), points(text, ""));
    }
}

fn esphome_sensors(entries: &str) -> crate::map::import::Import {
    let entries = entries.replace("<own>", "platform: modbus_controller, register_type: holding");
    run(format!("modbus_controller: [{{id: m, address: 1}}]\nsensor:\n{entries}"), "").unwrap()
}

#[test]
fn what_esphome_filters_out_is_no_value_or_else_a_guess() {
    let imported = esphome_sensors(
        "- {<own>, name: Before, address: 0, filters: [{filter_out: 65535}, {multiply: 0.1}]}
- {<own>, name: After, address: 1, value_type: S_WORD, filters: [{multiply: 0.1}, {filter_out: [3276.7, -0.1, 9999]}]}
- {<own>, name: Nan, address: 2, filters: [{filter_out: nan}]}
- {<own>, name: Float, address: 3, value_type: FP32, filters: [{filter_out: 85}]}
- {<own>, name: Code, address: 5, filters: [{filter_out: !lambda 'return id(code);'}]}",
    );
    let found: Vec<_> =
        imported.map.as_ref().unwrap().points().iter().map(|point| (point.no_value.clone(), point.guess)).collect();
    assert_eq!(
        found,
        [(vec![65535], false), (vec![32767, -1], false), (vec![], false), (vec![], true), (vec![], true)]
    );
}

#[test]
fn an_esphome_entity_that_is_extended_elsewhere_is_a_guess_unless_only_its_looks_change() {
    let imported = esphome_sensors(
        "- {<own>, id: a, name: A, address: 0}
- {<own>, id: b, name: B, address: 1}
- {id: !extend a, filters: [{multiply: 0.1}]}
- {id: !extend b, icon: 'mdi:flash'}",
    );
    assert_eq!(
        imported.map.as_ref().unwrap().points().iter().map(|point| point.guess).collect::<Vec<_>>(),
        [true, false]
    );
    assert!(imported.notes.iter().any(|note| note.to_string().contains("`!extend a` changes it")));
}
