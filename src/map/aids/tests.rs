use super::*;
use crate::hex;
use crate::map::tests::{map_of, registers};
use crate::map::{RegisterMap, library};
use crate::protocol::Table::{self, Holding, Input};
use crate::protocol::{AddressRange, Function, UnitId};

const TRM201: &str = "D2D0 CC32 3031 2020 5630 332E 3030 3034 0000 41FA 5800 4236 0000";

fn survey(reads: &[(Table, u16, &str)]) -> DeviceSurvey {
    let mut survey = DeviceSurvey::default();
    for &(table, address, contents) in reads {
        survey.note_contents(registers(table, address, &hex::bytes(contents)), false);
        survey.note_function(table.read_function());
    }
    survey
}

fn drafted(reads: &[(Table, u16, &str)]) -> String {
    let map = RegisterMap::new(survey(reads).draft(UnitId(1))).unwrap();
    assert!(map.points().iter().all(|point| point.guess));
    assert_eq!(map.definition().warnings(), []);
    map.points().iter().map(|point| format!("{} {}", point.address, point.type_text())).collect::<Vec<_>>().join(", ")
}

fn floats(values: &[f32]) -> String {
    values.iter().map(|value| format!("{:08X} ", value.to_bits())).collect()
}

#[test]
fn a_draft_finds_strings_floats_and_plain_registers() {
    assert_eq!(
        drafted(&[(Holding, 4096, TRM201)]),
        "4096 string[4], 4100 string[4], 4104 u16, 4105 f32 ABCD, 4107 f32 ABCD"
    );
    assert_eq!(drafted(&[(Holding, 5200, "0080 405E DD2F 1A9F BE77")]), "5200 u16, 5201 f64 ABCD");
    assert_eq!(drafted(&[(Input, 1, "FFE2 01F4 FFFF")]), "1 i16, 2 u16, 3 u16");
}

#[test]
fn a_draft_takes_one_word_order_for_the_whole_device() {
    let reads = [(Holding, 2250, "7ED0 41C9"), (Holding, 2200, "E87B 419B"), (Holding, 10, "4800 41DE")];
    assert_eq!(drafted(&reads), "10 f32 CDAB, 2200 f32 CDAB, 2250 f32 CDAB");
}

#[test]
fn floats_that_spell_letters_or_hold_zero_are_still_floats() {
    assert_eq!(
        drafted(&[(Input, 0, &floats(&[230.2, 229.4, 0.0, 231.3]))]),
        "0 f32 ABCD, 2 f32 ABCD, 4 f32 ABCD, 6 f32 ABCD"
    );
}

#[test]
fn how_registers_change_tells_counters_and_integers_from_floats() {
    assert_eq!(drafted(&[(Input, 0, "0007 FFF0 0002"), (Input, 0, "0007 0010 0003")]), "0 u16, 1 u32 CDAB");
    assert_eq!(drafted(&[(Input, 0, "4001 0064"), (Input, 0, "4005 0066")]), "0 u16, 1 u16");
}

#[test]
fn a_draft_has_the_ranges_that_got_no_reply_and_marks_what_was_written() {
    let mut survey = survey(&[(Holding, 0, "0001 0002 0003")]);
    survey.note_contents(registers(Holding, 1, &[0, 9]), true);
    survey.note_request(AddressRange { table: Table::Coil, address: 65535, quantity: 2 });
    let points = survey.draft(UnitId(1)).points;
    let listed: Vec<_> = points.iter().map(|point| (point.name.as_str(), point.permission.can_write())).collect();
    assert_eq!(listed, [("Coil 65535", false), ("Holding 0", false), ("Holding 1", true), ("Holding 2", false)]);
}

#[test]
fn any_traffic_drafts_a_valid_map_that_covers_it_and_gets_no_suggestion() {
    let mut rng = fastrand::Rng::with_seed(11);
    let maps: Vec<_> = library::all().map(|(_, map)| map).collect();
    for _ in 0..300 {
        let mut survey = DeviceSurvey::default();
        let mut accesses = Vec::new();
        for _ in 0..rng.usize(1..4) {
            let address = rng.choice([0, 1, 2, 100, 200, 256, 1000, 4096, 65530]).unwrap();
            let most = rng.choice([4, 1000, u16::MAX]).unwrap();
            let bytes: Vec<_> = (0..rng.usize(1..=6)).flat_map(|_| rng.u16(..=most).to_be_bytes()).collect();
            let block = registers(rng.choice([Holding, Input]).unwrap(), address, &bytes);
            survey.note_contents(block, false);
            accesses.push(block.access);
        }
        let map = RegisterMap::new(survey.draft(UnitId(1))).unwrap();
        assert_eq!(map.definition().warnings(), []);
        assert!(accesses.iter().all(|access| map.covers(access.table, (access.end() - 1) as u16)));
        assert_eq!(survey.suggest(maps.iter()), None, "{accesses:?}");
    }
}

fn suggested(survey: &DeviceSurvey) -> Option<&'static str> {
    let (ids, maps): (Vec<_>, Vec<_>) = library::all().unzip();
    survey.suggest(maps.iter()).map(|(index, _)| ids[index])
}

#[test]
fn devices_are_known_by_their_addresses_and_values() {
    let meter = floats(&[230.1, 229.5, 231.0, 1.2, 0.8, 2.5, 270.0, 180.0, 570.0]);
    for (reads, expected) in [
        (&[(Holding, 4096, TRM201)][..], "owen-trm201"),
        (&[(Holding, 2250, "7ED0 41C9")], "owen-pvt110"),
        (&[(Holding, 215, "0080 42A4 F1DE")], "endress-rsg35"),
        (&[(Input, 0xF6, "0001 0000 4120 0000 40F4 28F6")], "avtomatika-azhk3110"),
        (&[(Input, 0, "08FD 04D2 0000 0A8C 0000 3039 0000 01F4 005F 0000")], "peacefair-pzem004t"),
        (&[(Input, 0, &meter), (Input, 0x46, "4248 0000")], "eastron-sdm630"),
        (&[(Input, 0x3100, "0708 00C8 0E10 0000 0528 010E 0DEC 0000"), (Input, 0x311A, "0055")], "epever-tracer"),
    ] {
        assert_eq!(suggested(&survey(reads)), Some(expected));
    }
}

#[test]
fn a_device_that_names_itself_is_believed() {
    let mut survey = DeviceSurvey::default();
    survey.note_identification("%\u{FFFD}AGK-3110 V01.03.02");
    assert_eq!(suggested(&survey), Some("avtomatika-azhk3110"));
}

#[test]
fn nothing_is_suggested_in_doubt() {
    for reads in [
        // Any sensor, any meter, and one of two meters.
        &[(Input, 1, "00FA 01F4")][..],
        &[(Input, 0, "4366 3333")],
        &[(Input, 0, "4366 3333"), (Input, 0x46, "4248 0000")],
        // The PVT110's address, with the other word order, another table, or company that it lacks.
        &[(Holding, 2250, "41C9 7ED0")],
        &[(Input, 2250, "7ED0 41C9")],
        &[(Holding, 2250, "7ED0 41C9"), (Holding, 3000, "0001 0002")],
        &[(Holding, 0, "0001 0001 0001 0001 0001")],
    ] {
        assert_eq!(suggested(&survey(reads)), None, "{reads:?}");
    }
    let mut coils_too = survey(&[(Holding, 2250, "7ED0 41C9")]);
    coils_too.note_function(Function::READ_COILS);
    assert_eq!(suggested(&coils_too), None);
}

#[test]
fn a_map_with_a_point_everywhere_is_not_suggested_for_that() {
    let everything = map_of("holding = [{ address = 0, name = 'R{n}', repeat = 2000 }]");
    let reads = [(Holding, 123, "0001 0002"), (Holding, 777, "0003"), (Holding, 1234, "0004")];
    assert_eq!(survey(&reads).suggest([&everything].into_iter()), None);
}

fn found(displayed: &str, contents: &str) -> Vec<String> {
    let mut finder = ValueFinder::new(displayed).unwrap();
    finder.search((), 0, registers(Holding, 10, &hex::bytes(contents)));
    let describe = |hit: ValueMatch<()>| {
        let scale = if hit.form.scale.is_empty() { String::new() } else { format!(" ×{}", hit.form.scale) };
        format!("{} {}{scale} = {}", hit.form.address, hit.type_text, hit.value)
    };
    finder.hits().into_iter().map(describe).collect()
}

#[test]
fn a_displayed_value_leads_to_its_registers_type_order_and_scale() {
    for (displayed, contents, expected) in [
        ("25.19 °C", "0001 7ED0 41C9", "11 f32 CDAB = 25.18692"),
        ("25,18", "7ED0 41C9", "10 f32 CDAB = 25.18692"),
        ("45.5", "0000 01C7", "11 u16 ×0.1 = 45.5"),
        ("-3", "FFE2", "10 i16 ×0.1 = -3"),
        ("123.4", "E23F 0001", "10 u32 CDAB ×0.001 = 123.455"),
        ("1.5", "44BB 8000", "10 f32 ABCD ×0.001 = 1.5"),
        ("123.456", "405E DD2F 1A9F BE77", "10 f64 ABCD = 123.456"),
        ("12.34", "1234", "10 bcd16 ×0.01 = 12.34"),
        ("455", "C701", "10 u16 BADC = 455"),
    ] {
        assert_eq!(found(displayed, contents)[0], expected);
    }
}

#[test]
fn a_neighbouring_value_is_not_found() {
    assert!(found("45.5", "01C8").is_empty() && found("45.5", "01C6").is_empty() && found("-45.5", "01C7").is_empty());
    assert!(["0.0", "", "abc"].into_iter().all(|text| ValueFinder::<()>::new(text).is_err()));
    assert!(found("1e-32767", "0001").is_empty());
}
