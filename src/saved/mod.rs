//! Saved captures: the rows and events, with their maps, overrides and notes. docs/stored-formats.md gives the layout.

mod format;
mod read;
#[cfg(test)]
pub mod tests;
mod write;

use std::rc::Rc;

use serde::{Deserialize, Serialize};

pub use self::format::{DIRECTIONS, EVENT_KINDS, FRAMINGS, SIDES, code_of, from_code, is_saved};
pub use self::read::{PieceSink, SavedCaptureReader};
pub use self::write::SavedCaptureWriter;
use crate::capture::FrameNote;

use crate::input::InputError;
use crate::map::{self, MapScope, RegisterMap, library};
use crate::protocol::Direction;

/// What the user added to the traffic.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Annotations {
    pub maps: Vec<MapUse>,
    pub overrides: Vec<(usize, Direction)>,
    pub notes: Vec<FrameNote>,
}

/// A map, and the devices that it is used for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct MapUse {
    pub scope: MapScope,
    /// The id of a bundled map, or the title of one that comes with its text.
    pub name: String,
    pub toml: Option<Rc<str>>,
    pub settings: Vec<(String, i32)>,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum SavedError {
    #[error("A newer version of Modloupe saved this capture (format {0}). Update Modloupe to open it.")]
    Newer(u8),
    #[error("This saved capture is damaged at byte {0}. Get another copy of it.")]
    Damaged(u64),
    #[error("This saved capture is damaged: its checksum does not match. Get another copy of it.")]
    Altered,
    #[error("This saved capture is cut off after {0} bytes. Get another copy of it.")]
    CutOff(u64),
    #[error("This capture's map \"{name}\" cannot be used: {reason}.")]
    Map { name: String, reason: String },
    #[error(transparent)]
    TooLarge(#[from] InputError),
}

impl MapUse {
    pub fn load(&self) -> Result<RegisterMap, SavedError> {
        let map = match &self.toml {
            Some(toml) => map::parse(toml).map_err(|error| error.to_string()),
            None => library::get(&self.name).ok_or_else(|| "this version of Modloupe lacks it".into()),
        };
        let map = map.map_err(|reason| SavedError::Map { name: self.name.clone(), reason })?;
        Ok(self.settings.iter().fold(map, |map, (id, value)| map.with_setting(id, *value).unwrap_or(map)))
    }
}
