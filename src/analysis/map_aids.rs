//! Passes the capture's rows to the aids that draft and suggest maps, and that search for a value.

use std::collections::BTreeMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::Analysis;
use crate::capture::{Device, DeviceId, Entry, RequestOutcome};
use crate::map::RegisterMap;
use crate::map::aids::{DeviceSurvey, SuggestionReason, ValueFinder, ValueMatch};
use crate::protocol::{Direction, Response};

/// Polling repeats itself, so suggestions use only this many runs of rows, spread over the capture.
const SAMPLED_RUNS: usize = 16;
const ROWS_PER_RUN: usize = 2000;
/// Keeps a search to about a second. Replies that repeat the one before do not count.
const MAX_REGISTERS_SEARCHED: usize = 1_000_000;

/// A map that could be suggested.
pub struct MapCandidate {
    pub id: String,
    pub map: RegisterMap,
    pub is_users_own: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct MapSuggestion {
    pub device: Device,
    pub id: String,
    pub reason: SuggestionReason,
}

/// The result of searching for a displayed value.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ValueSearchResult {
    pub hits: Vec<ValueMatch<Device>>,
    /// The rows before this were not searched.
    pub stopped_at: Option<usize>,
}

impl Analysis {
    /// Adds what these rows show of the device to its survey, for drafting its map.
    pub fn survey(&self, device: &Device, rows: Range<usize>, survey: &mut DeviceSurvey) {
        let Some(device) = self.capture().buses().device_id(device) else { return };
        let entries = rows.filter_map(|index| self.capture().entry(index));
        for entry in entries.filter(|entry| entry.device_id() == Some(device)) {
            add_to_survey(survey, entry);
        }
    }

    /// Searches from the newest row back, because a device's display shows the current value.
    pub fn find_value(&self, displayed: &str) -> Result<ValueSearchResult, String> {
        let mut finder = ValueFinder::new(displayed)?;
        let mut examined = 0;
        let stopped_at = self.capture().indices().rev().filter_map(|index| self.capture().entry(index)).find(|entry| {
            for (row, block) in entry.confirmed_contents() {
                examined += entry.device_id().map_or(0, |device| finder.search(device, row.index(), block));
            }
            examined > MAX_REGISTERS_SEARCHED
        });
        let hits = finder.hits().into_iter().map(|hit| hit.with_device(|id| self.capture().buses().device(id)));
        Ok(ValueSearchResult { hits: hits.collect(), stopped_at: stopped_at.map(|entry| entry.index()) })
    }

    /// Suggests a map for each device that has none, or that has one which its traffic contradicts.
    pub fn suggest_maps(&self, candidates: &[MapCandidate]) -> Vec<MapSuggestion> {
        let rows = self.capture().indices();
        let step = rows.len().div_ceil(SAMPLED_RUNS).max(ROWS_PER_RUN);
        let sampled = rows.step_by(step).flat_map(|start| start..start + ROWS_PER_RUN);
        let suggest = |(id, survey): (DeviceId, DeviceSurvey)| {
            let device = self.capture().buses().device(id);
            if self.maps().for_device(&device).is_some_and(|map| survey.admits(map)) {
                return None;
            }
            let (candidate, reason) = best_for(&survey, candidates)?;
            Some(MapSuggestion { device, id: candidate.id.clone(), reason })
        };
        surveys(sampled.filter_map(|index| self.capture().entry(index))).into_iter().filter_map(suggest).collect()
    }
}

/// Returns the candidate that fits best. The user's copy of a bundled map fits as well as the original, and then wins.
fn best_for<'a>(survey: &DeviceSurvey, candidates: &'a [MapCandidate]) -> Option<(&'a MapCandidate, SuggestionReason)> {
    let best_among = |candidates: Vec<&'a MapCandidate>| {
        let (index, reason) = survey.suggest(candidates.iter().map(|candidate| &candidate.map))?;
        Some((*candidates.get(index)?, reason))
    };
    best_among(candidates.iter().collect())
        .or_else(|| best_among(candidates.iter().filter(|candidate| candidate.is_users_own).collect()))
}

pub(super) fn surveys<'a>(entries: impl Iterator<Item = Entry<'a>>) -> BTreeMap<DeviceId, DeviceSurvey> {
    let mut surveys: BTreeMap<DeviceId, DeviceSurvey> = BTreeMap::new();
    for entry in entries {
        if let Some(device) = entry.device_id() {
            add_to_survey(surveys.entry(device).or_default(), entry);
        }
    }
    surveys.retain(|_, survey| !survey.is_empty());
    surveys
}

fn add_to_survey(survey: &mut DeviceSurvey, entry: Entry<'_>) {
    if !entry.is_intact() || entry.exception().is_some() {
        return;
    }
    let Some(response) = entry.response() else {
        if matches!(entry.outcome(), Some(RequestOutcome::Unanswered | RequestOutcome::Open))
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
            for (_, text) in identification.objects.iter() {
                survey.note_identification(&String::from_utf8_lossy(text));
            }
        }
        _ => {
            for (row, block) in entry.confirmed_contents() {
                survey.note_contents(block, row.direction() == Some(Direction::Request));
            }
        }
    }
}
