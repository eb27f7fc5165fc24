//! Drafts, suggestions and the search for a value, on a capture's rows.

use crate::analysis::map_aids::surveys;
use crate::analysis::{Analysis, MapCandidate};
use crate::capture::Device;
use crate::capture::tests::capture_of;
use crate::map::aids::DeviceSurvey;
use crate::map::{Maps, Point, library};
use crate::protocol::UnitId;
use crate::saved::PieceSink;

const PVT110: [&str; 2] = ["Tx 10 03 08CA 0002", "Rx 10 03 04 7ED0 41C9"];

fn analysis_of(rows: &[&str], maps: Maps) -> Analysis {
    let mut analysis = Analysis::new(None, maps);
    capture_of(rows).entries().for_each(|entry| analysis.push_piece(entry.piece()));
    analysis.finish();
    analysis
}

fn draft(analysis: &Analysis, unit: u8) -> Vec<Point> {
    let (device, mut survey) =
        (Device { host: None, bus: "default".into(), unit: UnitId(unit) }, DeviceSurvey::default());
    analysis.capture().indices().for_each(|row| analysis.survey(&device, row..row + 1, &mut survey));
    survey.draft(device.unit).points
}

fn suggested(analysis: &Analysis, own: Option<&str>) -> Vec<(u8, String)> {
    let bundled = library::all().map(|(id, map)| MapCandidate { id: id.into(), map, is_users_own: false });
    let own = own.and_then(library::get).map(|map| MapCandidate { id: "mine".into(), map, is_users_own: true });
    let suggestions = analysis.suggest_maps(&bundled.chain(own).collect::<Vec<_>>());
    suggestions.into_iter().map(|suggestion| (suggestion.device.unit.0, suggestion.id)).collect()
}

#[test]
fn each_unit_gets_its_own_suggestion_or_none() {
    let others = ["Tx 01 11", "Rx 01 11 0A 25 FF 41474B2D33313130", "Tx 02 03 0000 0001", "Rx 02 03 02 0007"];
    let analysis = analysis_of(&[&PVT110[..], &others].concat(), Maps::default());
    assert_eq!(suggested(&analysis, None), [(1, "avtomatika-azhk3110".into()), (16, "owen-pvt110".into())]);
    assert_eq!(suggested(&analysis, Some("owen-pvt110"))[1], (16, "mine".into()));
}

#[test]
fn a_map_in_use_is_questioned_only_if_the_traffic_contradicts_it() {
    let with = |id| suggested(&analysis_of(&PVT110, Maps::for_all(library::get(id).unwrap())), None);
    assert_eq!(with("owen-pvt110"), []);
    assert_eq!(with("xy-md02"), [(16, "owen-pvt110".into())]);
}

#[test]
fn a_draft_leaves_out_other_units_and_what_the_device_refused() {
    let others = ["Tx 10 03 0005 0001", "Rx 10 83 02", "Tx 10 06 0006 0001", "Rx 10 86 02", "Tx 02 03 0000 0001"];
    let analysis = analysis_of(&[&others[..], &PVT110].concat(), Maps::default());
    let addresses = |unit| draft(&analysis, unit).iter().map(|point| point.address).collect::<Vec<_>>();
    assert_eq!([16, 2, 3].map(addresses), [vec![2250], vec![0], vec![]]);
}

#[test]
fn function_23_shows_what_it_wrote_as_well_as_what_it_read() {
    let analysis = analysis_of(&["Tx 01 17 0000 0001 0005 0001 02 0009", "Rx 01 17 02 0007"], Maps::default());
    let points: Vec<_> =
        draft(&analysis, 1).iter().map(|point| (point.address, point.permission.can_write())).collect();
    assert_eq!(points, [(0, false), (5, true)]);
}

#[test]
fn the_sample_logs_draft_sound_maps_and_get_no_wrong_suggestion() {
    let mut suggestions = Vec::new();
    for file in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cases/logs")).unwrap() {
        let path = file.unwrap().path();
        if path.extension().is_some_and(|ending| ending == "txt") {
            let mut analysis = Analysis::new(None, Maps::default());
            analysis.read_all(&mut std::fs::File::open(&path).unwrap(), &mut |_| ()).unwrap();
            for (device, survey) in surveys(analysis.capture().entries()) {
                let draft = survey.draft(device.unit);
                assert_eq!((draft.errors(), draft.warnings()), (vec![], vec![]), "{path:?}");
            }
            suggestions.extend(suggested(&analysis, None).into_iter().map(|(unit, id)| (path.clone(), unit, id)));
        }
    }
    // Of the bundled devices only OWEN's are in these logs, as unit 16.
    assert!(!suggestions.is_empty());
    assert!(suggestions.iter().all(|(_, unit, id)| *unit == 16 && id.starts_with("owen-")), "{suggestions:?}");
}

#[test]
fn a_value_is_found_in_its_newest_row() {
    let found = analysis_of(&[PVT110, PVT110].concat(), Maps::default()).find_value("25.2").unwrap();
    assert_eq!((found.hits[0].row, &*found.hits[0].form.address, found.stopped_at), (3, "2250", None));
}
