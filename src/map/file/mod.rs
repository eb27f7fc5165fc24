//! Maps as TOML files. `docs/map-format.md` describes the format.

mod document;
mod read;
mod repeat;
#[cfg(test)]
mod tests;
mod value;
mod write;

use std::fmt;

use serde::{Deserialize, Serialize};
use toml::de::DeTable;

use super::{Definition, MapProblem, Point, RegisterMap};
pub use document::{LocatedProblem, MapDocument};
use value::{TomlError, TomlTable};

/// The newest version of the format. A map is written with the oldest version that has all of its keys.
const VERSION: i128 = 2;
pub const MAX_FILE_LEN: usize = 16 << 20;
/// Long enough for a message that lists every key of a point.
const MAX_MESSAGE_CHARS: usize = 600;

/// Why a map file was refused.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FileError {
    /// From 1. `None` where the file as a whole is at fault.
    pub line: Option<usize>,
    pub message: String,
}

impl FileError {
    /// Refuses a file by its size alone, before it is read.
    pub fn check_len(len: u64) -> Result<(), Self> {
        if len <= MAX_FILE_LEN as u64 {
            return Ok(());
        }
        let message = format!("the map takes {} MiB; the limit is {} MiB", len.div_ceil(1 << 20), MAX_FILE_LEN >> 20);
        Err(Self { line: None, message })
    }

    fn at(text: &str, offset: Option<usize>, message: &str) -> Self {
        let before = offset.map(|offset| text.as_bytes().get(..offset).unwrap_or(text.as_bytes()));
        let line = before.map(|before| memchr::memchr_iter(b'\n', before).count() + 1);
        // Messages quote the file, which may hold anything.
        let message =
            message.chars().take(MAX_MESSAGE_CHARS).collect::<String>().replace(super::text::is_unprintable, " ");
        Self { line, message }
    }
}

impl fmt::Display for FileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(line) = self.line {
            write!(f, "line {line}: ")?;
        }
        f.write_str(&self.message)
    }
}

impl std::error::Error for FileError {}

/// Reads a map, or says what the first thing wrong with it is.
pub fn parse(text: &str) -> Result<RegisterMap, FileError> {
    let ParsedFile { definition, starts, .. } = ParsedFile::read(text)?;
    let names: Vec<_> = definition.points.iter().map(|point| point.name.clone()).collect();
    RegisterMap::new(definition).map_err(|problems| {
        let first = problems.into_iter().min_by_key(|problem| problem.point.and_then(|point| starts.get(point)));
        let first = first.unwrap_or(MapProblem { point: None, message: String::new() });
        let point = first.point.and_then(|point| Some((names.get(point)?.as_str(), *starts.get(point)?)));
        locate(text, point, &first.message)
    })
}

/// A problem's message, with the name and the line of its point if it has one.
fn locate(text: &str, point: Option<(&str, usize)>, message: &str) -> FileError {
    match point {
        Some((name, start)) => FileError::at(text, Some(start), &format!("\"{name}\": {message}")),
        None => FileError::at(text, None, message),
    }
}

/// A file that is well formed, whether or not its points make sense.
struct ParsedFile {
    definition: Definition,
    /// For each point, where in the text its entry starts. The points of a repeat share one.
    starts: Vec<usize>,
    defaults: read::Defaults,
    version: i128,
}

impl ParsedFile {
    fn read(text: &str) -> Result<Self, FileError> {
        FileError::check_len(text.len() as u64)?;
        let document = syntax(text)?;
        let top = TomlTable::unchecked(&document, 0);
        // The version comes first, since a newer file may well have keys that are unknown here.
        let parsed = version(top).and_then(|version| read::read(top, version));
        parsed.map_err(|(offset, message)| FileError::at(text, Some(offset), &message))
    }
}

impl Definition {
    /// Returns the oldest version of the format that can say all of this.
    fn format_version(&self) -> i128 {
        let of_device = if self.device_profile.write_groups.is_empty() { 1 } else { 2 };
        self.points.iter().map(Point::format_version).fold(of_device, i128::max)
    }
}

impl Point {
    fn format_version(&self) -> i128 {
        if self.inverted || !self.write_values.is_empty() { 2 } else { 1 }
    }
}

fn syntax(text: &str) -> Result<DeTable<'_>, FileError> {
    let located = |error: toml::de::Error| FileError::at(text, error.span().map(|span| span.start), error.message());
    DeTable::parse(text).map(toml::Spanned::into_inner).map_err(located)
}

fn version(top: TomlTable<'_>) -> Result<i128, TomlError> {
    let value = top.get("version").ok_or_else(|| (0, "a map starts with the line `version = 1`".to_owned()))?;
    match value.integer() {
        Some(known @ 1..=VERSION) => Ok(known),
        Some(newer) if newer > VERSION => Err(value.fault(format!(
            "the map has format version {newer}, and this Modloupe reads versions up to {VERSION}; use a newer Modloupe"
        ))),
        _ => Err(value.fault(format!("`version` is that of the map format, and must be from 1 to {VERSION}"))),
    }
}
