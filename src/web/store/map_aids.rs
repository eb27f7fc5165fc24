//! Questions about a capture that help to make or choose its maps.

use serde::{Deserialize, Serialize};

use super::shelf::Shelf;
use crate::analysis::{Analysis, Found, Suggestion};
use crate::capture::Device;
use crate::web::link::Reply;

#[derive(Serialize, Deserialize)]
pub enum MapAid {
    Suggest(Reply<Vec<Suggestion>>),
    /// The answer is an encoded `Survey`, which the page passes on to the maps worker.
    Survey(Device, Reply<Option<Vec<u8>>>),
    Find(String, Reply<Result<Found, String>>),
}

impl MapAid {
    pub(super) fn answer(self, analysis: &Analysis, shelf: &mut Shelf) {
        match self {
            Self::Suggest(reply) if analysis.capture().indices().is_empty() => reply.send(&Vec::new()),
            Self::Suggest(reply) => reply.send(&analysis.suggest_maps(&shelf.candidates())),
            Self::Survey(device, reply) => {
                reply.send(&analysis.survey(device).and_then(|survey| postcard::to_allocvec(&survey).ok()))
            }
            Self::Find(displayed, reply) => reply.send(&analysis.find_value(&displayed)),
        }
    }
}
