//! What happens to a key that an importer does not understand.
//!
//! Any key may change what a value means, or what a write does. So each importer lists the keys that are harmless,
//! from the other program's schema. Any other key that it has not read, and any value that it has not understood,
//! makes the points read-only guesses, with a note that names the key.

use crate::map::import::collector::{Collector, PointOrigin};
use crate::map::import::outcome::{NoteKind, Reason};
use crate::map::import::tree::Node;

/// Lists of keys that change neither where a value is nor what it means.
pub type HarmlessKeys<'a> = &'a [&'a [&'a str]];

/// The entry that is being imported, and where its points go.
pub struct EntryImport<'a> {
    pub node: &'a Node,
    pub origin: &'a PointOrigin,
    pub collector: &'a mut Collector,
    doubts: Vec<Reason>,
}

impl EntryImport<'_> {
    /// Makes the entry's points guesses: it has something that is understood, but that a map cannot say.
    pub fn doubt(&mut self, reason: impl Into<Reason>) {
        self.doubts.push(reason.into());
    }
}

/// Runs `import` on one entry, and then checks the entry's keys. If `import` fails, the entry is listed as skipped.
pub fn import_entry(
    collector: &mut Collector,
    node: &Node,
    origin: &PointOrigin,
    harmless: HarmlessKeys<'_>,
    import: impl FnOnce(&mut EntryImport<'_>) -> Result<(), Reason>,
) {
    if collector.is_full() {
        return;
    }
    node.forget_reads();
    let first = collector.point_count();
    let mut entry = EntryImport { node, origin, collector, doubts: Vec::new() };
    let outcome = import(&mut entry);
    let mut doubts = entry.doubts;
    doubts.extend(node.take_unknown_keys(harmless));
    if let Err(reason) = outcome {
        collector.note(NoteKind::Skipped, origin, &reason);
        // It may have added some points before it failed.
        doubts = vec![reason];
    }
    let reason = doubts.join("; ");
    if !doubts.is_empty() && collector.mark_as_guesses(first, &reason) {
        collector.note(NoteKind::Guess, origin, &format!("{reason}; it is read-only until you have checked it"));
    }
}

/// Checks the keys of a hub, a device or a request, whose points are those from index `first` on. `title` names it
/// in the note, as in "the hub plant".
pub fn check_parent(collector: &mut Collector, node: &Node, title: &str, harmless: HarmlessKeys<'_>, first: usize) {
    let doubts = node.take_unknown_keys(harmless);
    let reason = format!("in {}, {}", title.trim_end(), doubts.join("; "));
    if !doubts.is_empty() && collector.mark_as_guesses(first, &reason) {
        collector.remark(NoteKind::Guess, &format!("{reason}; its points are read-only until you have checked them"));
    }
}
