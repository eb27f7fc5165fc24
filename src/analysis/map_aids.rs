//! Feeds the capture to the aids that make and choose maps.

use std::collections::BTreeMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::Analysis;
use crate::capture::{Device, DeviceId, Entry, Outcome};
use crate::map::RegisterMap;
use crate::map::aids::{Finder, Hit, Reason, Survey};
use crate::protocol::{Direction, Response};

/// Polling repeats, so suggestions go by this many runs of rows, spread over the capture.
const SAMPLED_RUNS: usize = 16;
const ROWS_PER_RUN: usize = 2000;
/// Keeps a search to about a second. Replies that repeat the one before don't count.
const MOST_REGISTERS_SEARCHED: usize = 1_000_000;

/// A map that could be suggested.
pub struct Candidate {
    pub id: String,
    pub map: RegisterMap,
    pub is_users_own: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Suggestion {
    pub device: Device,
    pub id: String,
    pub reason: Reason,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Found {
    pub hits: Vec<Hit<Device>>,
    /// The rows before this were not searched.
    pub stopped_at: Option<usize>,
}

impl Analysis {
    /// Adds what these rows show of the device to its survey, for drafting its map.
    pub fn survey(&self, device: &Device, rows: Range<usize>, survey: &mut Survey) {
        let Some(device) = self.capture().buses().device_id(device) else { return };
        let entries = rows.filter_map(|index| self.capture().entry(index));
        entries.filter(|entry| entry.device_id() == Some(device)).for_each(|entry| note(survey, entry));
    }

    /// Searches from the newest row back, since the display shows the present.
    pub fn find_value(&self, displayed: &str) -> Result<Found, String> {
        let mut finder = Finder::new(displayed)?;
        let mut examined = 0;
        let stopped_at = self.capture().indices().rev().filter_map(|index| self.capture().entry(index)).find(|entry| {
            for (row, block) in entry.confirmed_contents() {
                examined += entry.device_id().map_or(0, |device| finder.look(device, row.index(), block));
            }
            examined > MOST_REGISTERS_SEARCHED
        });
        let hits = finder.hits().into_iter().map(|hit| hit.with_device(|id| self.capture().buses().device(id)));
        Ok(Found { hits: hits.collect(), stopped_at: stopped_at.map(|entry| entry.index()) })
    }

    /// A map for each device that has none, or has one that its traffic contradicts.
    pub fn suggest_maps(&self, candidates: &[Candidate]) -> Vec<Suggestion> {
        let rows = self.capture().indices();
        let step = rows.len().div_ceil(SAMPLED_RUNS).max(ROWS_PER_RUN);
        let sampled = rows.step_by(step).flat_map(|start| start..start + ROWS_PER_RUN);
        let suggest = |(id, survey): (DeviceId, Survey)| {
            let device = self.capture().buses().device(id);
            if self.maps().for_device(&device).is_some_and(|map| survey.admits(map)) {
                return None;
            }
            let (candidate, reason) = best_for(&survey, candidates)?;
            Some(Suggestion { device, id: candidate.id.clone(), reason })
        };
        surveys(sampled.filter_map(|index| self.capture().entry(index))).into_iter().filter_map(suggest).collect()
    }
}

/// The user's copy of a bundled map fits as well as the original, and wins the tie.
fn best_for<'a>(survey: &Survey, candidates: &'a [Candidate]) -> Option<(&'a Candidate, Reason)> {
    let among = |candidates: Vec<&'a Candidate>| {
        let (index, reason) = survey.suggest(candidates.iter().map(|candidate| &candidate.map))?;
        Some((*candidates.get(index)?, reason))
    };
    among(candidates.iter().collect())
        .or_else(|| among(candidates.iter().filter(|candidate| candidate.is_users_own).collect()))
}

fn surveys<'a>(entries: impl Iterator<Item = Entry<'a>>) -> BTreeMap<DeviceId, Survey> {
    let mut surveys: BTreeMap<DeviceId, Survey> = BTreeMap::new();
    for entry in entries {
        if let Some(device) = entry.device_id() {
            note(surveys.entry(device).or_default(), entry);
        }
    }
    surveys.retain(|_, survey| !survey.is_empty());
    surveys
}

fn note(survey: &mut Survey, entry: Entry<'_>) {
    if !entry.is_intact() || entry.exception().is_some() {
        return;
    }
    let Some(response) = entry.response() else {
        if matches!(entry.outcome(), Some(Outcome::Unanswered | Outcome::Open))
            && let Some(access) = entry.request().and_then(|request| request.reads())
            && (1..=access.table.read_limit()).contains(&access.quantity)
        {
            survey.note_request(access);
        }
        return;
    };
    survey.note_function(response.function());
    match response {
        Response::ServerId(data) => survey.note_identification(&String::from_utf8_lossy(data)),
        Response::Identification(identification) => {
            identification
                .objects
                .iter()
                .for_each(|(_, text)| survey.note_identification(&String::from_utf8_lossy(text)));
        }
        _ => {
            for (row, block) in entry.confirmed_contents() {
                survey.note_contents(block, row.direction() == Some(Direction::Request));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::capture::tests::capture_of;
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
            (Device { host: None, bus: "default".into(), unit: UnitId(unit) }, Survey::default());
        analysis.capture().indices().for_each(|row| analysis.survey(&device, row..row + 1, &mut survey));
        survey.draft(device.unit).points
    }

    fn suggested(analysis: &Analysis, own: Option<&str>) -> Vec<(u8, String)> {
        let bundled = library::all().map(|(id, map)| Candidate { id: id.into(), map, is_users_own: false });
        let own = own.and_then(library::get).map(|map| Candidate { id: "mine".into(), map, is_users_own: true });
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
}
