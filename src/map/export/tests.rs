use super::*;
use crate::map::import::tests::{brief, run};
use crate::map::tests::map_of;
use crate::map::{BitField, DataType, Definition, Label, Meaning, Packing, Permission, WordOrder, library};
use crate::protocol::{Function, Table};

fn read_back(export: &Export) -> RegisterMap {
    let import = run(&export.text, "").unwrap();
    assert_eq!((&import.questions, &import.notes), (&vec![], &vec![]));
    import.map.unwrap()
}

fn random_point(random: &mut fastrand::Rng, address: u16) -> Point {
    const TEXTS: [&str; 12] = [
        "=1+1",
        "-",
        "Reserved",
        "Power H",
        "Power L",
        "a,\"b\"; 1=c",
        "'quoted",
        "0.1V",
        "Ток",
        "温度（室内）",
        "Address",
        "a  b \\",
    ];
    let text = |random: &mut fastrand::Rng| random.choice(TEXTS).unwrap().to_owned();
    let data_type = match random
        .choice([Packing::BothBytes, Packing::LowByte, Packing::HighByte])
        .filter(|_| random.u8(..8) == 0)
    {
        Some(packing) => DataType::Text { registers: random.u16(1..9), packing },
        None => random.choice(DataType::FIXED).unwrap(),
    };
    let mut point = Point::new(text(random), random.choice(Table::ALL).unwrap(), address, data_type);
    point.order = random.choice(WordOrder::ALL).unwrap();
    point.description = text(random);
    if matches!(point.table, Table::Coil | Table::Holding) {
        point.permission = random.choice(Permission::ALL).unwrap();
    }
    let labels = vec![Label::new(0, text(random)), Label::new(3, text(random))];
    match random.u8(..8) {
        0 => point.field = Some(BitField { shift: random.u8(..9), width: random.u8(1..9) }),
        1 => point.meaning = Meaning::Enum(labels),
        2 => point.meaning = Meaning::Bits(if random.bool() { labels } else { Vec::new() }),
        3 => point.functions = vec![Function(3), Function(16)],
        _ if data_type.is_text() || data_type == DataType::Bool => {}
        4 => (point.min, point.max, point.no_value) = (Some(-1.125), Some(1e6), vec![-1, 0x7F]),
        _ => {
            point.scale = random.choice([0.1, 1.125, -10.0, 1e-7, 1.0 / 3.0]).unwrap();
            (point.offset, point.unit, point.decimals) =
                (f64::from(random.i8(..2)), text(random), random.bool().then_some(2));
        }
    }
    point
}

fn random_map(seed: u64) -> RegisterMap {
    let mut random = fastrand::Rng::with_seed(seed);
    let points = (0..200).map(|index| random_point(&mut random, index * 200)).filter(|point| point.fault().is_none());
    RegisterMap::new(Definition { name: "a: \"b\"".into(), points: points.collect(), ..Definition::default() }).unwrap()
}

#[test]
fn any_point_comes_back_from_csv() {
    for map in (0..5).map(random_map) {
        let export = csv(&map);
        let again = read_back(&export);
        assert_eq!((export.notes, again.points().len()), (vec![], map.points().len()));
        again.points().iter().zip(map.points()).for_each(|(again, point)| assert_eq!(again, point));
    }
}

#[test]
fn every_bundled_point_comes_back_or_is_listed() {
    for ((id, map), write) in
        library::all().flat_map(|map| [(map.clone(), csv as fn(&RegisterMap) -> Export), (map, home_assistant)])
    {
        let export = write(&map);
        let again: Vec<_> = read_back(&export).points().iter().map(|point| brief(point).to_lowercase()).collect();
        let is_listed =
            |point: &Point| point.scale_from.is_some() || export.notes.iter().any(|note| note.subject == point.name);
        for point in map.points().iter().filter(|point| !is_listed(point)) {
            assert!(again.contains(&brief(point).to_lowercase()), "{id}: {}", brief(point));
        }
    }
}

#[test]
fn what_home_assistant_is_given_reads_the_same_numbers() {
    use crate::map::NoMemory;
    use crate::protocol::DataBlock;
    let value = |map: &RegisterMap, point: &Point| {
        let bytes = &[0x12, 0xB4, 0x56, 0x78, 0x3A, 0x41, 0x42, 0x43].repeat(2)[..point.access().byte_count()];
        let reading = map.readings(DataBlock::new(point.access(), bytes).unwrap(), &NoMemory).next().unwrap();
        reading.number().ok().map(|number| number.to_f64())
    };
    let map = random_map(9);
    let export = home_assistant(&map);
    let again = read_back(&export);
    let skipped = export.notes.iter().filter(|note| note.kind == NoteKind::Skipped).count();
    assert_eq!(again.points().len() + skipped, map.points().len());
    for point in again.points() {
        let original = map.points().iter().find(|original| original.access() == point.access()).unwrap();
        // These bytes are out of range for both.
        if !matches!((original.data_type, original.field), (DataType::Bool, _) | (DataType::I8, None)) {
            assert_eq!(value(&again, point), value(&map, original), "{}", brief(original));
        }
    }
}

#[test]
fn home_assistant_gets_decimals_switches_and_a_list_of_losses() {
    let map = map_of(
        r#"holding = [
            { address = 1, name = "Target", type = "i32", order = "CDAB", scale = 0.1, unit = "°C", access = "read-write" },
            { address = 3, name = "Clock", type = "bcd16" },
        ]
        coil = [{ address = 2, name = "Pump", access = "read-write" }]"#,
    );
    let export = home_assistant(&map);
    let words = export.text.split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(words.ends_with(
        "sensors: - name: \"Target\" slave: 1 address: 1 input_type: holding data_type: int32 swap: word scale: 0.1 \
        precision: 1 unit_of_measurement: \"°C\" switches: - name: \"Pump\" slave: 1 address: 2 write_type: coil verify: {}"
    ));
    let notes: Vec<_> = export.notes.iter().map(ToString::to_string).collect();
    assert_eq!(
        notes,
        ["skipped \"Clock\": Home Assistant has no type bcd16", "incomplete \"Target\": left out: writing to it"]
    );
}

#[test]
fn no_text_cell_starts_a_formula() {
    let map = map_of(r#"input = [{ address = 1, name = "=cmd()", unit = "+x", description = "@y;=1", offset = -4 }]"#);
    let row = r#""'=cmd()",input,1,u16,1,ABCD,,1,-4,,"'+x",,,read,,,,"'@y;=1""#;
    assert_eq!(csv(&map).text.lines().last(), Some(row));
}

#[test]
fn the_keys_of_version_2_are_carried_or_their_loss_is_told_and_no_write_changes() {
    use crate::map::NoMemory;
    use crate::map::tests::requested;
    let map = crate::map::parse(include_str!("../../../tests/cases/maps/version-2.toml")).unwrap();
    for (export, writable) in [(csv(&map), ["Heater", "Door closed"]), (home_assistant(&map), ["Heater", "Pump"])] {
        let again = read_back(&export);
        let still = again.points().iter().filter(|point| point.permission.can_write());
        assert_eq!(still.map(|point| point.name.as_str()).collect::<Vec<_>>(), writable);
        let held = crate::map::tests::registers(Table::Holding, 2, &[0xFF, 0xFF]);
        for (name, typed) in writable.into_iter().flat_map(|name| [(name, "on"), (name, "off")]) {
            assert_eq!(requested(&again, name, typed, &held), requested(&map, name, typed, &held), "{name}");
        }
        assert_eq!(requested(&again, "Heater", "on", &NoMemory), "00 00");
        for point in map.points().iter().filter(|point| !writable.contains(&point.name.as_str())) {
            assert!(export.notes.iter().any(|note| note.subject == point.name), "{}", point.name);
        }
    }
    assert!(home_assistant(&map).text.contains("verify: { state_on: [2, 17], state_off: [1, 16] }"));
}
