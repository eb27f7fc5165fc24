//! Makes a register map of a vendor's table or of another program's configuration.
//!
//! Nothing is misread silently. What a file leaves open becomes a [`Question`], and what cannot be
//! carried over a [`Note`]. Nothing in a file is run, and no other file is opened.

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
pub(super) use number::{natural_decimals, tidy};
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
