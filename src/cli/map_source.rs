//! Loads the maps that the command's arguments name.

use std::fs::File;
use std::io::Read;

use super::import::{self, SourceKind};
use super::{Failure, tell};
use crate::map::{FileError, MAX_FILE_LEN, RegisterMap, library};

/// Loads a command's maps, which share the import options.
pub struct MapLoader<'a> {
    options: &'a import::ImportOptions,
    loaded: Vec<(&'a str, SourceKind)>,
}

impl<'a> MapLoader<'a> {
    pub fn new(options: &'a import::ImportOptions) -> Self {
        Self { options, loaded: Vec::new() }
    }

    /// Loads a bundled map by its id, or else a file.
    pub fn load(&mut self, source: &'a str) -> Result<RegisterMap, Failure> {
        let (map, kind) = match library::get(source) {
            Some(map) => (map, SourceKind::Bundled),
            None => self.options.import(source, &read(source)?)?,
        };
        self.loaded.push((source, kind));
        Ok(map)
    }

    /// Fails if an import option applies to none of the maps. If it applies to only some, the user is told which maps
    /// it was not applied to.
    pub fn finish(self) -> Result<(), Failure> {
        for (option, needed) in self.options.given() {
            let unaffected: Vec<_> =
                self.loaded.iter().filter(|(_, kind)| *kind < needed).map(|(source, _)| *source).collect();
            let purpose = if needed == SourceKind::Table { "a register table" } else { "a map's file" };
            let sources = unaffected.join(" or ");
            if self.loaded.is_empty() {
                return Err(Failure::Usage(format!("{option} says how to read {purpose}, and no --map is given")));
            } else if unaffected.len() == self.loaded.len() {
                return Err(Failure::Usage(format!(
                    "{option} says how to read {purpose}, and does not apply to {sources}; \
                    to change a map, save it with `modloupe map show --format toml` and edit that"
                )));
            } else if !unaffected.is_empty() {
                tell(&format_args!("{option} is not applied to {sources}"));
            }
        }
        Ok(())
    }
}

fn read(source: &str) -> Result<Vec<u8>, Failure> {
    let len = std::fs::metadata(source).map_or(0, |metadata| metadata.len());
    FileError::check_len(len).map_err(|error| Failure::Input(format!("{source}: {error}")))?;
    let mut bytes = Vec::new();
    // The size of a pipe is not known in advance, so the read is limited too.
    let read = File::open(source).and_then(|file| file.take(MAX_FILE_LEN as u64 + 1).read_to_end(&mut bytes));
    read.map_err(|error| {
        Failure::Input(format!(
            "{source} is not a bundled map (see `modloupe map list`), and cannot be read as a file: {error}"
        ))
    })?;
    Ok(bytes)
}
