//! Deciding which functions stay.

use std::collections::BTreeSet;

use anyhow::{Result, ensure};
use walrus::ir::{Visitor, dfs_in_order};
use walrus::{ElementItems, ExportItem, FunctionId, FunctionKind, Module};

/// A listed function this short stays if a staying one calls it. That keeps the glue between the
/// parts, such as the code that clones or drops a listed type, from asking for the rest.
const SHORT: u64 = 60;

/// Functions go by their place in the module, which is the same each time it is parsed.
pub struct Partition {
    /// They move, and leave a stub. The place in this list is the slot in the table of moved functions.
    pub entries: Vec<usize>,
    /// They stay, and the rest calls them.
    pub shared: BTreeSet<usize>,
}

pub fn of(module: &Module, list: &str) -> Result<Partition> {
    let lines = list.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
    let (kept, moved): (Vec<&str>, Vec<&str>) = lines.partition(|line| line.starts_with('!'));
    let kept: Vec<&str> = kept.iter().map(|line| line.trim_start_matches('!')).collect();
    let names: Vec<String> = module.funcs.iter().map(|function| plain_name(function.name.as_deref())).collect();
    for path in moved.iter().chain(&kept) {
        ensure!(names.iter().any(|name| name.contains(path)), "no function's name holds `{path}`");
    }
    let holds = |id: FunctionId, paths: &[&str]| paths.iter().any(|path| names[id.index()].contains(path));
    let is_listed = |id: FunctionId| holds(id, &moved) && !holds(id, &kept) && size(module, id).is_some();

    let (mut entries, mut staying) = (BTreeSet::new(), BTreeSet::new());
    let mut waiting: Vec<(FunctionId, bool)> = roots(module).map(|id| (id, false)).collect();
    while let Some((id, is_called)) = waiting.pop() {
        if is_listed(id) && !(is_called && size(module, id) <= Some(SHORT)) {
            entries.insert(id);
        } else if staying.insert(id) {
            waiting.extend(callees(module, id).into_iter().map(|callee| (callee, true)));
        }
    }
    entries.retain(|id| !staying.contains(id));

    let (mut shared, mut moving) = (BTreeSet::new(), BTreeSet::new());
    let mut waiting: Vec<FunctionId> = entries.iter().copied().collect();
    while let Some(id) = waiting.pop() {
        // The imports belong to the first part, which is the one that the script knows.
        if staying.contains(&id) || size(module, id).is_none() {
            shared.insert(id.index());
        } else if moving.insert(id) {
            waiting.extend(callees(module, id));
        }
    }
    Ok(Partition { entries: entries.iter().map(FunctionId::index).collect(), shared })
}

/// Without the crates' hashes: `modloupe::web`, not `modloupe[4f2a]::web`.
fn plain_name(name: Option<&str>) -> String {
    let is_hash = |text: &str| text.len() > 8 && text.bytes().all(|byte| byte.is_ascii_hexdigit());
    let pieces = name.unwrap_or_default().split('[');
    pieces
        .map(|piece| piece.split_once(']').filter(|(inside, _)| is_hash(inside)).map_or(piece, |(_, after)| after))
        .collect()
}

/// The number of instructions; `None` for an import.
fn size(module: &Module, id: FunctionId) -> Option<u64> {
    match &module.funcs.get(id).kind {
        FunctionKind::Local(function) => Some(function.size()),
        _ => None,
    }
}

/// What can be called from outside, or through a pointer.
fn roots(module: &Module) -> impl Iterator<Item = FunctionId> {
    let exported = module.exports.iter().filter_map(|export| match export.item {
        ExportItem::Function(id) => Some(id),
        _ => None,
    });
    let pointed_at = module.elements.iter().flat_map(|element| match &element.items {
        ElementItems::Functions(ids) => ids.as_slice(),
        ElementItems::Expressions(..) => &[],
    });
    exported.chain(pointed_at.copied()).chain(module.start)
}

fn callees(module: &Module, id: FunctionId) -> Vec<FunctionId> {
    struct Callees(Vec<FunctionId>);
    impl Visitor<'_> for Callees {
        fn visit_function_id(&mut self, id: &FunctionId) {
            self.0.push(*id);
        }
    }
    let mut callees = Callees(Vec::new());
    if let FunctionKind::Local(function) = &module.funcs.get(id).kind {
        dfs_in_order(&mut callees, function, function.entry_block());
    }
    callees.0
}
