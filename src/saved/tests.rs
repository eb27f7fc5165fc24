use super::format::MAGIC;
use super::*;
use crate::analysis::{Analysis, Filter};
use crate::capture::NoteAnchor;
use crate::chunk::{Bus, Channel, Chunk, ChunkSink, Event, InputPlace, Medium, Origin};
use crate::export::{CaptureExportFormat, Exporter};
use crate::framing::Kind;
use crate::hex;
use crate::map::Maps;
use crate::protocol::UnitId;

const SAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cases/formats");
const SAMPLE: &[u8] = include_bytes!("../../tests/cases/formats/capture-1.modloupe");
const OWN_MAP: &str = "version = 1\nname = \"Boiler\"\n\nholding = [{ address = 0, name = \"=Level\" }]\n";
const SERIAL_LOG: &str = "10:00:45.000 Tx 10 03 O8 CA 00 02 E5 14
10:00:45.030 Rx 00 10 03 04 7E D0 41 C9 12 E5
10:00:46.000 Tx 01 06 00 01 00 03 98 0B
10:00:47.000 Tx :0A03000C0001E5
";

pub fn load(bytes: &[u8]) -> Result<Analysis, String> {
    let mut analysis = Analysis::new(None, Maps::default());
    analysis.read_all(&mut &*bytes, &mut |_| {}).map_err(|error| error.to_string())?;
    Ok(analysis)
}

fn map_uses() -> Vec<MapUse> {
    vec![
        MapUse {
            scope: MapScope::All,
            name: "Boiler".into(),
            toml: Some(OWN_MAP.into()),
            settings: vec![("gain".into(), -2)],
        },
        MapUse { scope: MapScope::Unit(UnitId(16)), name: "owen-pvt110".into(), toml: None, settings: vec![] },
    ]
}

/// Packets and serial traffic, with everything that a user can add.
pub fn annotated() -> Analysis {
    let mut analysis = load(include_bytes!("../../tests/cases/logs/tcpdump-x.txt")).unwrap();
    analysis.read_all(&mut SERIAL_LOG.as_bytes(), &mut |_| {}).unwrap();
    let mut maps = Maps::default();
    for map in map_uses() {
        maps.set(map.scope.clone(), map.load().unwrap());
    }
    analysis.set_maps(maps);
    analysis.set_overrides([(5, Direction::Response)].into());
    let bytes = analysis.capture().entry(4).unwrap().adu().bytes.to_vec();
    analysis.set_notes(&[FrameNote { anchor: NoteAnchor::Row(4), bytes, text: "=1+1, \"жарко\"".into() }]);
    analysis
}

pub fn exported(analysis: &Analysis, format: &CaptureExportFormat) -> Vec<u8> {
    let mut out = Vec::new();
    let mut exporter = Exporter::start(format, analysis, &mut out);
    for entry in analysis.capture().entries() {
        exporter.events_before(analysis, entry.index(), &Filter::default(), &mut out);
        exporter.row(analysis, entry, &mut out);
    }
    exporter.events_before(analysis, usize::MAX, &Filter::default(), &mut out);
    exporter.finish(&mut out);
    out
}

fn everything(analysis: &Analysis) -> String {
    let rows =
        analysis.capture().entries().map(|entry| format!("{:?} {:?}", analysis.details(entry), analysis.note(entry)));
    let events =
        analysis.capture().events().iter().map(|(number, stored)| (stored.next_row, analysis.event_summary(number)));
    format!("{:?} {:?} {:?}", analysis.capture().clock(), rows.collect::<Vec<_>>(), events.collect::<Vec<_>>())
}

#[test]
fn a_capture_comes_back_with_its_maps_overrides_and_notes() {
    let original = annotated();
    let opened = load(&exported(&original, &CaptureExportFormat::Saved(map_uses()))).unwrap();
    assert_eq!(everything(&opened), everything(&original));
}

#[test]
fn the_kept_sample_of_version_1_opens() {
    let opened = load(SAMPLE).unwrap();
    let entry = |index| opened.capture().entry(index).unwrap();
    assert_eq!(opened.details(entry(1)).values[0].name, "=Level");
    assert_eq!(entry(1).device().unwrap().to_string(), "unit 1 at 192.0.2.10:502");
    assert_eq!(opened.details(entry(4)).values[0].text, "25.19 °C");
    assert_eq!(opened.note(entry(4)), Some("=1+1, \"жарко\""));
    assert_eq!((entry(2).repaired(), entry(3).kind()), (true, Kind::Noise));
    assert_eq!(entry(5).direction(), Some(Direction::Response));
    assert_eq!(opened.capture().clock().show(entry(6).time().unwrap()), "10:00:47.000");
}

/// The rows beside each sample are what `modloupe decode --format json` printed in the release that saved it.
#[test]
fn each_sample_of_version_1_gives_all_that_it_gave_when_it_was_saved() {
    for name in ["capture-1", "capture-1-two-lines"] {
        let read = |ending| std::fs::read(format!("{SAMPLES}/{name}.{ending}")).unwrap();
        let (opened, expected) = (load(&read("modloupe")).unwrap(), String::from_utf8(read("rows.jsonl")).unwrap());
        assert_eq!(opened.capture().indices().len(), expected.lines().count());
        for (entry, line) in opened.capture().entries().zip(expected.lines()) {
            let mut row = serde_json::to_value(opened.row(entry)).unwrap();
            let mut expected: serde_json::Value = serde_json::from_str(line).unwrap();
            row.as_object_mut().unwrap().remove("bus");
            for row in [&mut row, &mut expected] {
                // The wording of a message is not promised.
                for finding in row.get_mut("findings").and_then(|all| all.as_array_mut()).into_iter().flatten() {
                    finding["message"].take();
                }
            }
            assert_eq!(row, expected, "{name}");
        }
    }
}

#[test]
fn the_serial_lines_of_version_1_become_buses() {
    let opened = load(&std::fs::read(format!("{SAMPLES}/capture-1-two-lines.modloupe")).unwrap()).unwrap();
    let buses = opened.capture().entries().map(|row| (row.bus_name(), opened.capture().buses().medium(row.bus())));
    assert_eq!(buses.collect::<Vec<_>>(), [("line-1", Medium::Serial), ("line-2", Medium::Serial)]);
}

/// Connections with their events, a named serial bus with an event of each kind, and a map of one device.
fn with_buses_and_events() -> (Analysis, Vec<MapUse>) {
    let mut analysis = load(include_bytes!("../../tests/cases/diagnosis/refused-1.pcap")).unwrap();
    let channel = analysis.open(Channel::Line(Bus { name: "COM3".into(), medium: Medium::Serial }));
    let origin = Origin { channel, place: InputPlace::at(200), ..Origin::default() };
    analysis.push(Chunk {
        bytes: &hex::bytes("10 03 08CA 0002 E514  10 03 04 7ED0 41C9 12E5"),
        origin,
        may_start_frame: true,
    });
    for kind in EVENT_KINDS {
        analysis.event(Event { kind, origin, text: format!("\u{1B}[31m{kind:?}") });
    }
    analysis.finish();
    let scope = MapScope::Device { bus: "COM3".into(), unit: UnitId(16) };
    let map = MapUse { scope, name: "owen-pvt110".into(), toml: None, settings: vec![] };
    let mut maps = Maps::default();
    maps.set(map.scope.clone(), map.load().unwrap());
    analysis.set_maps(maps);
    (analysis, vec![map])
}

#[test]
fn buses_events_and_a_devices_map_come_back_also_from_the_kept_sample_of_version_2() {
    let (original, maps) = with_buses_and_events();
    let expected = everything(&original);
    assert!(
        ["25.19 °C", "Connection reset by the device", "\" [31mTimeout"].iter().all(|text| expected.contains(text))
    );
    let saved = exported(&original, &CaptureExportFormat::Saved(maps));
    assert_eq!(everything(&load(&saved).unwrap()), expected);
    assert_eq!(everything(&load(&std::fs::read(format!("{SAMPLES}/capture-2.modloupe")).unwrap()).unwrap()), expected);
}

#[test]
fn the_size_of_the_blocks_does_not_matter() {
    let mut reader = SavedCaptureReader::default();
    SAMPLE.chunks(1).for_each(|byte| reader.check(byte).unwrap());
    assert_eq!(reader.finish().unwrap().maps, map_uses());
}

#[test]
fn any_damage_is_noticed() {
    for at in MAGIC.len() - 2..SAMPLE.len() {
        assert!(load(&SAMPLE[..at]).err().unwrap().contains("cut off"), "{at}");
        for bit in 0..8 {
            let mut damaged = SAMPLE.to_vec();
            damaged[at] ^= 1 << bit;
            assert!(load(&damaged).is_err(), "{at} {bit}");
        }
    }
    assert!(load(&[SAMPLE, b"R"].concat()).is_err());
}

#[test]
fn a_newer_version_is_named() {
    let message = load(&[MAGIC, &[3, 1, 2, 3]].concat()).err().unwrap();
    assert_eq!(message, "A newer version of Modloupe saved this capture (format 3). Update Modloupe to open it.");
}
