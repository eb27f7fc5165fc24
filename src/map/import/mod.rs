//! Makes a register map from a vendor's table or from another program's configuration.
//!
//! Nothing is misread silently. What a file leaves open becomes a [`Question`], and what cannot be
//! carried over a [`Note`]. Nothing in a file is run, and no other file is opened.
//!
//! # The modules
//!
//! Each uses only those above it. `tests/test_layers.py` refuses a circle.
//!
//! | Module | Its job |
//! |---|---|
//! | `number`, `column_names` | Numbers and column letters, as programs write them |
//! | `choices` | The questions, and the user's answers |
//! | `outcome` | The result, its notes and the errors |
//! | `collector` | Receives an importer's points and notes, and makes the map |
//! | `tree` | YAML, JSON and TOML as one tree that remembers which keys were read |
//! | `config`, `table` | The importers of configurations, and the importer of tables |
//! | `encoding` | Bytes to text; it tries a table's headings in each code page |
//!
//! # Adding an importer
//!
//! `config/telegraf.rs` is the shortest example of one for another program's configuration.
//!
//! 1. Read that program's source, to learn what each key does when a value is read and when it is written.
//! 2. Add a file to `config/`. It takes a parsed `tree::Node`, and calls `unknown_keys::import_entry` for each
//!    entry. In there, read the keys with the node's methods, and pass each point to `Collector::add`. Return an
//!    error to skip the entry, or call `doubt` for something that a map cannot say.
//! 3. List the harmless keys from the program's schema. Any other key that you did not read makes the point a
//!    read-only guess. Call `unknown_keys::check_parent` for a hub or a device.
//! 4. Add a variant to `config::ConfigFormat`, and detect it by content in `detect`. All YAML programs share the
//!    variant `Yaml`: write a `recognizes` function as ESPHome has, and call it in that variant's arm of `import`,
//!    before Home Assistant, which takes the rest. Add the program's keys to `SURELY_YAML` or `YAML_KEYS`, or else its
//!    files may be read as tables.
//! 5. If the file leaves something open, add a `Topic` in `choices.rs` and an option in `cli/import.rs`, and push a
//!    [`Question`]. The page then asks it with no further change. The slot of a Wiren Board module is an example.
//! 6. In `config/tests/`, add a sample to `SEEDS`, a template to `unknown_keys.rs`, and tests of the decoded values
//!    and of the bytes that a write sends. Add a row to the table in `docs/importing.md`, and the program's name to
//!    the hint in `web/maps/import/mod.rs`.
//!
//! For a new kind of table, more headings or spellings in `table/` are usually enough.

mod choices;
mod collector;
mod column_names;
mod config;
mod encoding;
mod number;
mod outcome;
mod table;
#[cfg(test)]
pub mod tests;
mod tree;

pub use choices::{Base, Choices, Operation, Question, Radix, Role, Slot, Standing, Topic, by_key, column_role};
use collector::Collector;
pub(super) use number::{drop_rounding_error, natural_decimals};
pub use outcome::{Column, Import, ImportError, Note, NoteKind};
pub(super) use table::{OWN_COLUMNS, parse_labels};

use super::FileError;

/// Reads a file of any supported kind, which its contents tell. `name` only names the map.
pub fn import(name: &str, bytes: &[u8], choices: &Choices) -> Result<Import, ImportError> {
    FileError::check_len(bytes.len() as u64)?;
    refuse_other_documents(bytes)?;
    let mut collector = Collector::default();
    name.rsplit_once('.').map_or(name, |(stem, _)| stem).clone_into(&mut collector.definition.name);
    let format = if bytes.starts_with(b"PK\x03\x04") {
        table::import_workbook(bytes, choices, &mut collector)?
    } else {
        let text = encoding::decode(bytes, choices, &mut collector)?;
        match config::ConfigFormat::detect(&text) {
            Some(format) => format.import(&text, choices, &mut collector)?.to_owned(),
            None => table::import_text(&text, choices, &mut collector)?,
        }
    };
    collector.finish(&format, choices.part.as_deref())
}

fn refuse_other_documents(bytes: &[u8]) -> Result<(), ImportError> {
    let advice = if bytes.starts_with(b"%PDF") {
        "a PDF cannot be imported; copy its table and paste that, or save it as text"
    } else if bytes.starts_with(b"\xD0\xCF\x11\xE0") {
        "this is an old or password-protected Office file; save it as XLSX or CSV without a password"
    } else if memchr::memmem::find(bytes.get(..100).unwrap_or(bytes), b"vnd.oasis.opendocument").is_some() {
        "this is an OpenDocument file; save it as XLSX or CSV"
    } else if bytes.trim_ascii().is_empty() {
        "the file is empty"
    } else {
        return Ok(());
    };
    Err(ImportError::Unsupported(advice.to_owned()))
}
