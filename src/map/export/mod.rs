//! Writes a map in other formats, and says what they cannot carry.

mod csv;
mod home_assistant;
#[cfg(test)]
mod tests;

pub use csv::csv;
pub use home_assistant::home_assistant;

use super::import::{Note, NoteKind};
use super::{DeviceProfile, MemoryLayout, Permission, Point, RegisterMap, ScaleSource};
use crate::sort;

pub struct Export {
    pub text: String,
    pub notes: Vec<Note>,
}

/// Collects what an export leaves out.
struct Losses(Vec<Note>);

/// Features by name, each with whether it is there.
type Features<'a> = &'a [(bool, &'a str)];

impl Losses {
    /// Starts with what no other format has a place for. `profile` is the part of the device's profile that this format
    /// does carry.
    fn new(map: &RegisterMap, profile: &DeviceProfile) -> Self {
        let definition = map.definition();
        let mut losses = Self(Vec::new());
        losses.lose(
            None,
            &[
                (definition.device_profile != *profile, "the device's settings and limits"),
                (definition.layout != MemoryLayout::Separate, "which tables are the same memory"),
                (!definition.reserved.is_empty(), "the reserved ranges"),
                (
                    !definition.settings.is_empty(),
                    "the settings, whose values in the map file are built into the scales",
                ),
            ],
        );
        losses
    }

    fn note(&mut self, kind: NoteKind, point: Option<&Point>, reason: String) {
        let subject = point.map(|point| point.name.clone()).unwrap_or_default();
        self.0.push(Note { kind, place: String::new(), subject, reason });
    }

    /// The points that were skipped come first, as they matter most.
    fn into_export(mut self, text: String) -> Export {
        sort::by_key(&mut self.0, |note| note.kind != NoteKind::Skipped);
        Export { text, notes: self.0 }
    }

    fn lose(&mut self, point: Option<&Point>, features: Features<'_>) {
        let lost: Vec<_> = features.iter().filter(|(is_there, _)| *is_there).map(|(_, name)| *name).collect();
        if !lost.is_empty() {
            self.note(NoteKind::Incomplete, point, format!("left out: {}", lost.join("; ")));
        }
    }

    /// Calls `write` with each point and its index. It returns the features that it left out, or why it wrote nothing.
    /// A point of a write group is passed as read-only, since no other format can keep it from being written singly.
    fn carry<const N: usize>(
        &mut self,
        map: &RegisterMap,
        mut write: impl FnMut(usize, &Point) -> Result<[(bool, &'static str); N], String>,
    ) {
        for (index, original) in map.points().iter().enumerate() {
            let is_grouped = original.permission.can_write() && map.definition().write_group_of(original).is_some();
            let common = [
                (original.status.is_some(), "its status register"),
                (!original.encoding.is_empty(), "its encoding"),
                (original.guess, "that it is a guess"),
                (is_grouped, "writing to it, since it must be written with its group"),
            ];
            let permission = if is_grouped { Permission::Read } else { original.permission };
            match with_fixed_scale(map, index, original).and_then(|point| write(index, &Point { permission, ..point }))
            {
                Ok(lost) => self.lose(Some(original), &[common.as_slice(), &lost].concat()),
                Err(reason) => self.note(NoteKind::Skipped, Some(original), reason),
            }
        }
    }
}

/// The point with a plain multiplier and scaled limits, which is all that other formats know.
fn with_fixed_scale(map: &RegisterMap, index: usize, point: &Point) -> Result<Point, String> {
    let scale = match point.scale_from.as_ref().map(|from| &from.source) {
        Some(ScaleSource::Register { .. }) => return Err("its scale comes from another register".to_owned()),
        Some(ScaleSource::Setting(_)) => map.known_scale(index).to_f64(),
        None => point.scale,
    };
    let mut fixed = Point { scale, scale_from: None, raw_range: None, ..point.clone() };
    if let (Some(raw), None, None) = (point.raw_range, point.min, point.max) {
        let [first, last] =
            <[i64; 2]>::from(raw).map(|raw| super::import::drop_rounding_error(raw as f64 * scale + point.offset));
        fixed.min = Some(first.min(last));
        fixed.max = Some(first.max(last));
    }
    Ok(fixed)
}

/// A string of JSON, and so of YAML. A map's texts have no control characters.
fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}
