//! A key or a value that an importer does not understand must never pass in silence.

use crate::map::Permission;
use crate::map::import::NoteKind;
use crate::map::import::tests::{notes, points, run};

/// Each has two points, A and B. `<point>` and `<nested>` are places for keys of A alone, and `<parent>` for both.
const HOME_ASSISTANT: &str = "modbus:\n  - {name: hub, type: tcp, <parent> switches: [\
    {name: A, address: 1, <point> verify: {<nested> delay: 1}}, {name: B, address: 2, device_class: outlet}]}";
const ESPHOME: &str = "modbus_controller: [{<parent> id: c, update_interval: 5s}]\nnumber:\n\
    - {platform: modbus_controller, name: A, address: 1, <point> filters: [{<nested> throttle: 1s}]}\n\
    - {platform: modbus_controller, name: B, address: 2, icon: x, on_value: {then: [logger.log: x]}}";
const WIREN_BOARD: &str = r#"{"device": {"name": "D", <parent> "channels": [
    {"name": "A", <point> "consists_of": [{<nested> "address": 1}]}, {"name": "B", "address": 2, "round_to": 1}]}}"#;
const TELEGRAF: &str = "[[inputs.modbus]]\nconfiguration_type = 'request'\ninterval = '5s'\n\
    request = [{ <parent> slave_id = 1, fields = [\
    { <point> name = 'A', address = 1, type = 'INT16' }, { name = 'B', address = 2, type = 'INT16', output = 'INT64' }] }]";

fn filled(template: &str, place: &str, keys: &str) -> String {
    ["<point>", "<nested>", "<parent>"]
        .iter()
        .fold(template.replace(place, keys), |text, other| text.replace(other, ""))
}

/// Returns which points are guesses. Each must be read-only, and both it and a note must name `key`.
#[track_caller]
fn guesses(text: &str, key: &str) -> Vec<bool> {
    let import = run(text, "").unwrap();
    let map = import.map.unwrap();
    for point in map.points().iter().filter(|point| point.guess) {
        assert!(point.permission == Permission::Read && point.description.contains(key), "{text}\n{point:?}");
        assert!(import.notes.iter().any(|note| note.kind == NoteKind::Guess && note.reason.contains(key)), "{text}");
    }
    map.points().iter().map(|point| point.guess).collect()
}

#[test]
fn an_unknown_key_at_any_level_makes_read_only_guesses_of_the_points_under_it() {
    for (template, keys) in [
        (HOME_ASSISTANT, "novelty: 1,"),
        (ESPHOME, "novelty: 1,"),
        (WIREN_BOARD, "\"novelty\": 1,"),
        (TELEGRAF, "novelty = 1,"),
    ] {
        assert_eq!(notes(filled(template, "<point>", ""), ""), [""; 0]);
        for (place, expected) in [("<point>", [true, false]), ("<nested>", [true, false]), ("<parent>", [true, true])] {
            if template.contains(place) {
                assert_eq!(guesses(&filled(template, place, keys), "novelty"), expected, "{place} in {template}");
            }
        }
    }
    for keys in ["novelty = 1", "workarounds = { novelty = 1 }"] {
        assert_eq!(guesses(&filled(TELEGRAF, "interval = '5s'", keys), "novelty"), [true, true]);
    }
}

#[test]
fn a_known_key_with_an_unknown_value_or_in_the_wrong_kind_of_entry_makes_a_guess() {
    for (template, place, keys, key) in [
        (HOME_ASSISTANT, "<point>", "write_type: sideways,", "write_type"),
        (HOME_ASSISTANT, "<point>", "command_on: [1, 2],", "command_on"),
        (HOME_ASSISTANT, "<point>", "scale: 10,", "scale"),
        (HOME_ASSISTANT, "<nested>", "state_on: [1, high],", "verify.state_on"),
        (ESPHOME, "<point>", "value_type: U_TWORD,", "value_type"),
        (ESPHOME, "<point>", "inverted: true,", "inverted"),
        (ESPHOME, "<point>", "response_size: 4,", "response_size"),
        (ESPHOME, "throttle: 1s", "multiply: !lambda 'return 2;'", "multiply"),
        (WIREN_BOARD, "<point>", r#""type": "inverted-switch","#, "type"),
        (WIREN_BOARD, "<nested>", r#""word_order": "middle_endian","#, "word_order"),
        (WIREN_BOARD, "<nested>", r#""reg_type": "coil", "scale": -1,"#, "scale"),
        (TELEGRAF, "<point>", "scale = 'tenth',", "scale"),
        (TELEGRAF, "<point>", "byte_order = 'DCBA',", "byte_order"),
        (TELEGRAF, "1, type = 'INT16'", "1, type = 'BCD16'", "BCD16"),
    ] {
        assert_eq!(guesses(&filled(template, place, keys), key), [true, false], "{keys}");
    }
    assert_eq!(guesses(&filled(TELEGRAF, "<parent>", "byte_order = 'ACBD',"), "ACBD"), [true, true]);
}

#[test]
fn a_key_that_one_entry_has_read_is_still_unknown_in_another_that_shares_it() {
    let text = "sensors: [&shared {name: A, address: 1, scale: 2}]\nswitches: [*shared]";
    assert_eq!(points(text, ""), ["holding 1 i16 *2 A", "holding 1 u16 {0=off,1=on} guess A"]);
}

#[test]
fn other_integrations_and_other_kinds_of_entity_make_no_guesses() {
    let beside = "sensors: [{name: A, address: 1}]\nautomation: [{alias: x}]";
    assert_eq!((points(beside, ""), notes(beside, "")), (vec!["holding 1 i16 A".to_owned()], vec![]));
    let inside = "modbus:\n- sensors: [{name: A, address: 1}]\n  valves: [{name: V, address: 2}]";
    assert_eq!(points(inside, ""), ["holding 1 i16 A"]);
    assert_eq!(notes(inside, ""), ["line 3: skipped \"valves\": this kind of entity is not known"]);
}
