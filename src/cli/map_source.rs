//! Finding the map that an argument names.

use std::fs::File;
use std::io::Read;

use super::{Failure, import};
use crate::map::{FileError, MAX_FILE_LEN, RegisterMap, library};

/// Loads a bundled map by its id, or else a file.
pub fn load(source: &str, options: &import::Options) -> Result<RegisterMap, Failure> {
    if let Some(map) = library::get(source) {
        return Ok(map);
    }
    let len = std::fs::metadata(source).map_or(0, |metadata| metadata.len());
    FileError::check_len(len).map_err(|error| Failure::Input(format!("{source}: {error}")))?;
    let mut bytes = Vec::new();
    // A pipe has no size to look at first.
    let read = File::open(source).and_then(|file| file.take(MAX_FILE_LEN as u64 + 1).read_to_end(&mut bytes));
    read.map_err(|error| {
        Failure::Input(format!(
            "{source} is not a bundled map (see `modloupe map list`), and cannot be read as a file: {error}"
        ))
    })?;
    options.import(source, &bytes)
}
