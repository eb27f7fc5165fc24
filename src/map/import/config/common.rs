//! What several of the importers need.

use crate::map::import::collector::{Collector, PointOrigin};
use crate::map::import::number;
use crate::map::import::outcome::{NoteKind, Reason};
use crate::map::import::tree::{Node, yaml};
use crate::map::{Label, Meaning, Point};
use crate::protocol::{Function, Table, UnitId};

/// Makes the device with this unit id, on this hub, the one that points go to.
pub fn enter_device(collector: &mut Collector, hub: Option<&str>, unit: &str) {
    let id = number::integer(unit).and_then(|id| u8::try_from(id).ok());
    let unit = format!("unit {}", id.map_or_else(|| unit.to_owned(), |id| id.to_string()));
    collector.enter(&hub.map_or_else(|| unit.clone(), |hub| format!("{hub}, {unit}")), id.map(UnitId));
}

/// Lists a node as skipped if it stands for another file's contents. Returns false for any other node.
pub fn note_if_elsewhere(node: &Node, collector: &mut Collector) -> bool {
    let Some(source) = node.as_elsewhere() else { return false };
    let reason = "it is not in this file; import the other file by itself";
    collector.note(NoteKind::Skipped, &PointOrigin::new(node.line, source), reason);
    true
}

/// Refuses an entry that takes settings from another file, since it may have any type or scale.
pub fn check_complete(entry: &Node) -> Result<(), Reason> {
    entry.label(yaml::MERGE).map_or(Ok(()), |source| Err(format!("it merges {source}, which is not in this file")))
}

/// Makes the point a switch with these two codes: labels for a register, and for a bit whether it is inverted.
/// Fails if the codes do not tell on from off.
pub fn set_on_off(point: &mut Point, on: i64, off: i64) -> Result<(), ()> {
    if point.table.holds_bits() {
        if (on == 0) == (off == 0) {
            return Err(());
        }
        point.inverted = on == 0;
    } else {
        if on == off {
            return Err(());
        }
        point.meaning = Meaning::Enum(vec![Label::new(off, "off"), Label::new(on, "on")]);
    }
    Ok(())
}

/// For a point that its source writes with function 15 or 16 even when it is one item.
pub fn require_multiple_write(point: &mut Point) {
    let write = if point.table == Table::Coil { Function::WRITE_COILS } else { Function::WRITE_REGISTERS };
    point.functions = vec![point.table.read_function(), write];
}

/// Returns the number of decimals under `key`, unless the point's scale leads to that number anyway. It only affects
/// how the value is shown, so a value that is not understood is left out.
pub fn own_decimals(entry: &Node, key: &str, point: &Point) -> Option<u8> {
    let decimals = u8::try_from(number::integer(entry.label(key)?)?).ok()?;
    (point.data_type.is_float() || decimals != number::natural_decimals(point)).then_some(decimals)
}
