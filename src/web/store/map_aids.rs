//! Questions about a capture that help to make or choose its maps.

use serde::{Deserialize, Serialize};

use super::shelf::Shelf;
use crate::analysis::{Analysis, Found, Suggestion};
use crate::capture::Device;
use crate::map::Definition;
use crate::web::link::Reply;

#[derive(Serialize, Deserialize)]
pub enum MapAid {
    Suggest(Reply<Vec<Suggestion>>),
    /// The answer is a map's text.
    Draft(Device, Reply<Option<String>>),
    Find(String, Reply<Result<Found, String>>),
}

impl MapAid {
    pub(super) fn answer(self, analysis: &Analysis, shelf: &mut Shelf) {
        match self {
            Self::Suggest(reply) if analysis.capture().indices().is_empty() => reply.send(&Vec::new()),
            Self::Suggest(reply) => reply.send(&analysis.suggest_maps(&shelf.candidates())),
            Self::Draft(device, reply) => reply.send(&analysis.draft_map(device).as_ref().map(Definition::to_toml)),
            Self::Find(displayed, reply) => reply.send(&analysis.find_value(&displayed)),
        }
    }
}
