//! The values that the journal stores as bytes.
//!
//! Postcard writes fields and variants by position, so the types that it is given here are made of
//! numbers and text only, and never change. New data goes after a record, or into a new last variant, and needs a
//! new database version.

use std::rc::Rc;

use serde::{Deserialize, Serialize};

use super::Work;
use crate::capture::{FrameNote, NoteAnchor};
use crate::map::MapScope;
use crate::protocol::UnitId;
use crate::saved::{DIRECTIONS, EVENT_KINDS, FRAMINGS, SIDES, code_of, from_code};
use crate::time::Timestamp;
use crate::web::store::{LiveInput, MapChoice, MapSetting, PerSource, Source};

/// Each array has the input's entry, then the live traffic's.
#[derive(Serialize, Deserialize)]
struct WorkRecord {
    framing: Option<u8>,
    overrides: Vec<(usize, u8)>,
    maps: [MapsRecord; 2],
    notes: [Vec<NoteRecord>; 2],
}

#[derive(Default, Serialize, Deserialize)]
struct MapsRecord {
    all: Option<String>,
    units: Vec<(u8, String)>,
    /// The unit, the map's id, the setting's id and its value.
    settings: Vec<(Option<u8>, String, String, i32)>,
}

/// From version 2 on, one for each source follows the [`WorkRecord`].
#[derive(Default, Serialize, Deserialize)]
struct DeviceMapsRecord {
    /// The bus, the unit and the map's id.
    devices: Vec<(String, u8, String)>,
    /// The bus, the unit, the map's id, the setting's id and its value.
    settings: Vec<(String, u8, String, String, i32)>,
}

#[derive(Serialize, Deserialize)]
struct NoteRecord {
    anchor: AnchorRecord,
    bytes: Vec<u8>,
    text: String,
}

#[derive(Serialize, Deserialize)]
enum AnchorRecord {
    Row(usize),
    Time(i64),
}

#[derive(Serialize, Deserialize)]
enum LiveRecord {
    Bytes {
        bytes: Vec<u8>,
        time: i64,
        side: u8,
        may_start_frame: bool,
    },
    Silence,
    Clear,
    Simulated(bool),
    /// From version 2 on.
    Event {
        kind: u8,
        time: i64,
    },
}

pub fn encode_work(work: &Work) -> Vec<u8> {
    let sources = [Source::Input, Source::Live];
    let [(input, input_devices), (live, live_devices)] = sources.map(|source| map_records(&work.maps[source]));
    let record = WorkRecord {
        framing: work.framing.map(|framing| code_of(&FRAMINGS, framing)),
        overrides: work.overrides.iter().map(|(row, direction)| (*row, code_of(&DIRECTIONS, *direction))).collect(),
        maps: [input, live],
        notes: sources.map(|source| work.notes[source].iter().map(NoteRecord::of).collect()),
    };
    postcard::to_allocvec(&(record, [input_devices, live_devices])).unwrap_or_default()
}

pub fn decode_work(bytes: &[u8]) -> Option<Work> {
    let (WorkRecord { framing, overrides, maps, notes }, rest) = postcard::take_from_bytes(bytes).ok()?;
    let device_maps: [DeviceMapsRecord; 2] =
        if rest.is_empty() { Default::default() } else { postcard::from_bytes(rest).ok()? };
    let mut work =
        Work { framing: None, overrides: Rc::default(), maps: PerSource::default(), notes: PerSource::default() };
    if let Some(code) = framing {
        work.framing = Some(from_code(&FRAMINGS, code)?);
    }
    for (row, code) in overrides {
        Rc::make_mut(&mut work.overrides).insert(row, from_code(&DIRECTIONS, code)?);
    }
    for (((source, maps), device_maps), notes) in Source::ALL.into_iter().zip(maps).zip(device_maps).zip(notes) {
        work.maps[source] = Rc::new(map_choice(maps, device_maps));
        work.notes[source] = Rc::new(notes.into_iter().map(NoteRecord::into_note).collect());
    }
    Some(work)
}

pub fn encode_batch(number: u32, inputs: Vec<LiveInput>) -> Vec<u8> {
    let records = inputs.into_iter().map(|input| match input {
        LiveInput::Bytes { bytes, time, side, may_start_frame } => {
            LiveRecord::Bytes { bytes, time: time.0, side: code_of(&SIDES, side), may_start_frame }
        }
        LiveInput::Silence => LiveRecord::Silence,
        LiveInput::Clear => LiveRecord::Clear,
        LiveInput::Simulated(simulated) => LiveRecord::Simulated(simulated),
        LiveInput::Event { kind, time } => LiveRecord::Event { kind: code_of(&EVENT_KINDS, kind), time: time.0 },
    });
    postcard::to_allocvec(&(number, records.collect::<Vec<_>>())).unwrap_or_default()
}

pub fn decode_batch(bytes: &[u8]) -> Option<(u32, Vec<LiveInput>)> {
    let (number, records): (u32, Vec<LiveRecord>) = postcard::from_bytes(bytes).ok()?;
    let inputs = records.into_iter().map(|record| {
        Some(match record {
            LiveRecord::Bytes { bytes, time, side, may_start_frame } => {
                LiveInput::Bytes { bytes, time: Timestamp(time), side: from_code(&SIDES, side)?, may_start_frame }
            }
            LiveRecord::Silence => LiveInput::Silence,
            LiveRecord::Clear => LiveInput::Clear,
            LiveRecord::Simulated(simulated) => LiveInput::Simulated(simulated),
            LiveRecord::Event { kind, time } => {
                LiveInput::Event { kind: from_code(&EVENT_KINDS, kind)?, time: Timestamp(time) }
            }
        })
    });
    Some((number, inputs.collect::<Option<_>>()?))
}

fn map_records(choice: &MapChoice) -> (MapsRecord, DeviceMapsRecord) {
    let (mut wide, mut narrow) = (MapsRecord::default(), DeviceMapsRecord::default());
    for (scope, id) in choice.iter() {
        match scope {
            MapScope::All => wide.all = Some(id.to_owned()),
            MapScope::Unit(unit) => wide.units.push((unit.0, id.to_owned())),
            MapScope::Device { bus, unit } => narrow.devices.push((bus.to_string(), unit.0, id.to_owned())),
        }
    }
    for MapSetting { scope, map, id, value } in choice.settings.iter().cloned() {
        match scope {
            MapScope::Device { bus, unit } => narrow.settings.push((bus.to_string(), unit.0, map, id, value)),
            _ => wide.settings.push((scope.unit().map(|unit| unit.0), map, id, value)),
        }
    }
    (wide, narrow)
}

fn map_choice(wide: MapsRecord, narrow: DeviceMapsRecord) -> MapChoice {
    let device = |bus: String, unit| MapScope::Device { bus: bus.into(), unit: UnitId(unit) };
    let mut choice = MapChoice::default().with(MapScope::All, wide.all.unwrap_or_default());
    for (unit, id) in wide.units {
        choice = choice.with(MapScope::Unit(UnitId(unit)), id);
    }
    for (bus, unit, id) in narrow.devices {
        choice = choice.with(device(bus, unit), id);
    }
    for (unit, map, id, value) in wide.settings {
        let scope = unit.map_or(MapScope::All, |unit| MapScope::Unit(UnitId(unit)));
        choice.settings.push(MapSetting { scope, map, id, value });
    }
    for (bus, unit, map, id, value) in narrow.settings {
        choice.settings.push(MapSetting { scope: device(bus, unit), map, id, value });
    }
    choice
}

impl NoteRecord {
    fn of(note: &FrameNote) -> Self {
        let anchor = match note.anchor {
            NoteAnchor::Row(row) => AnchorRecord::Row(row),
            NoteAnchor::Time(time) => AnchorRecord::Time(time.0),
        };
        Self { anchor, bytes: note.bytes.clone(), text: note.text.clone() }
    }

    fn into_note(self) -> FrameNote {
        let anchor = match self.anchor {
            AnchorRecord::Row(row) => NoteAnchor::Row(row),
            AnchorRecord::Time(time) => NoteAnchor::Time(Timestamp(time)),
        };
        FrameNote { anchor, bytes: self.bytes, text: self.text }
    }
}

#[cfg(test)]
mod tests {
    use wasm_bindgen_test::wasm_bindgen_test;

    use super::*;
    use crate::chunk::Side;
    use crate::chunk::{EventKind, PortError};
    use crate::hex;
    use crate::protocol::{Direction, Framing};

    #[wasm_bindgen_test]
    fn every_part_of_the_work_of_version_1_is_read() {
        let stored = "01 02   02 05 00 AC 02 01   01 01 61 01 10 01 62 01 01 10 01 62 01 63 03   00 00 00
                      01 00 07 01 FF 01 78   01 01 D0 0F 01 EE 01 79";
        let stored = hex::parse(stored).unwrap();
        let work = decode_work(&stored).unwrap();
        assert_eq!(work.framing, Some(Framing::Tcp));
        assert_eq!(*work.overrides, [(5, Direction::Request), (300, Direction::Response)].into());
        let unit = MapScope::Unit(UnitId(16));
        let setting = MapSetting { scope: unit.clone(), map: "b".into(), id: "c".into(), value: -2 };
        let choice = MapChoice::default().with(MapScope::All, "a".into()).with(unit, "b".into()).with_setting(setting);
        assert_eq!((&*work.maps[Source::Input], &*work.maps[Source::Live]), (&choice, &MapChoice::default()));
        let note = |anchor, byte, text: &str| [FrameNote { anchor, bytes: vec![byte], text: text.into() }];
        assert_eq!(*work.notes[Source::Input], note(NoteAnchor::Row(7), 0xFF, "x"));
        assert_eq!(*work.notes[Source::Live], note(NoteAnchor::Time(Timestamp(1000)), 0xEE, "y"));
        assert_eq!(encode_work(&work), [stored, vec![0; 4]].concat());
    }

    #[wasm_bindgen_test]
    fn a_devices_map_and_an_event_have_the_bytes_of_version_2() {
        let stored = "00 00  00 00 00  00 00 00  00 00   01 01 78 10 01 62  01 01 78 10 01 62 01 63 03   00 00";
        let stored = hex::parse(stored).unwrap();
        let work = decode_work(&stored).unwrap();
        let scope = MapScope::Device { bus: "x".into(), unit: UnitId(16) };
        let setting = MapSetting { scope: scope.clone(), map: "b".into(), id: "c".into(), value: -2 };
        assert_eq!(*work.maps[Source::Input], MapChoice::default().with(scope, "b".into()).with_setting(setting));
        assert_eq!(encode_work(&work), stored);

        let stored = hex::parse("09 01   04 06 D0 0F").unwrap();
        let event = LiveInput::Event { kind: EventKind::PortError(PortError::Parity), time: Timestamp(1000) };
        assert_eq!(decode_batch(&stored), Some((9, vec![event.clone()])));
        assert_eq!(encode_batch(9, vec![event]), stored);
    }

    #[wasm_bindgen_test]
    fn every_kind_of_live_input_has_the_bytes_of_version_1() {
        let stored = hex::parse("09 04   03 01   00 01 AA D0 0F 02 01   01   02").unwrap();
        let heard =
            LiveInput::Bytes { bytes: vec![0xAA], time: Timestamp(1000), side: Side::Received, may_start_frame: true };
        let inputs = vec![LiveInput::Simulated(true), heard, LiveInput::Silence, LiveInput::Clear];
        assert_eq!(decode_batch(&stored), Some((9, inputs.clone())));
        assert_eq!(encode_batch(9, inputs), stored);
    }
}
