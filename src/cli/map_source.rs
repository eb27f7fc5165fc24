//! Finding the map that an argument names.

use super::Failure;
use crate::map::{self, RegisterMap, library};

/// Loads a bundled map by its id, or else a file.
pub fn load(source: &str) -> Result<RegisterMap, Failure> {
    if let Some(map) = library::get(source) {
        return Ok(map);
    }
    let text = std::fs::read_to_string(source).map_err(|error| {
        Failure::Input(format!(
            "{source} is not a bundled map (see `modloupe map list`), and cannot be read as a file: {error}"
        ))
    })?;
    map::parse(&text).map_err(|error| Failure::Input(format!("{source}: {error}")))
}
