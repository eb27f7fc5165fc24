//! Questions about a capture that help to make or choose its maps.

use serde::{Deserialize, Serialize};

use super::deadline::Deadline;
use super::map_cache::MapCache;
use crate::analysis::{Analysis, MapSuggestion, ValueSearchResult};
use crate::capture::Device;
use crate::map::aids::DeviceSurvey;
use crate::web::messaging::ReplyHandle;

#[derive(Serialize, Deserialize)]
pub enum MapAid {
    Suggest(ReplyHandle<Vec<MapSuggestion>>),
    /// Takes the survey one turn further.
    Survey(Device, DraftProgress, ReplyHandle<DraftProgress>),
    Find(String, ReplyHandle<Result<ValueSearchResult, String>>),
}

/// A survey of a device as far as it has come. The page holds it between turns, so closing the dialog
/// ends the work, and other questions are answered in between.
#[derive(Default, Serialize, Deserialize)]
pub struct DraftProgress {
    next_row: usize,
    pub is_done: bool,
    /// Whether there is anything to draft a map from.
    pub has_addresses: bool,
    /// The encoded `Survey`, which the page passes on to the maps worker.
    pub survey: Vec<u8>,
}

impl DraftProgress {
    fn advanced(self, analysis: &Analysis, device: &Device) -> Self {
        const ROWS_PER_STEP: usize = 8192;
        let mut survey: DeviceSurvey = postcard::from_bytes(&self.survey).unwrap_or_default();
        let (rows, deadline) = (analysis.capture().indices(), Deadline::start_turn());
        let mut next_row = self.next_row.max(rows.start);
        while next_row < rows.end && !deadline.has_passed() {
            analysis.survey(device, next_row..next_row + ROWS_PER_STEP, &mut survey);
            next_row += ROWS_PER_STEP;
        }
        let (is_done, has_addresses) = (next_row >= rows.end, survey.has_addresses());
        Self { next_row, is_done, has_addresses, survey: postcard::to_allocvec(&survey).unwrap_or_default() }
    }
}

impl MapAid {
    pub(super) fn answer(self, analysis: &Analysis, map_cache: &mut MapCache) {
        match self {
            Self::Suggest(reply) if analysis.capture().indices().is_empty() => reply.send(&Vec::new()),
            Self::Suggest(reply) => reply.send(&analysis.suggest_maps(&map_cache.candidates())),
            Self::Survey(device, so_far, reply) => reply.send(&so_far.advanced(analysis, &device)),
            Self::Find(displayed, reply) => reply.send(&analysis.find_value(&displayed)),
        }
    }
}
