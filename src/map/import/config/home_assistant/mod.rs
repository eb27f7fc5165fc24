//! Home Assistant's `modbus:` section, in today's form and the `platform: modbus` form before 2021.

mod entity;
mod states;
mod structure;
mod value;

use entity::{ADDRESS_KEYS, EntityKind};

use super::common::{enter_device, note_if_elsewhere};
use super::unknown_keys::{check_parent, import_entry};
use crate::map::import::collector::{Collector, PointOrigin};
use crate::map::import::outcome::NoteKind;
use crate::map::import::tree::{Node, NodeValue};

/// The keys of a hub, or of an old platform, that are only about the connection. From the integration's `schemas.py`
/// and its earlier releases.
#[rustfmt::skip]
const HARMLESS_HUB_KEYS: &[&str] = &[
    "name", "type", "host", "port", "timeout", "delay", "message_wait_milliseconds", "baudrate", "bytesize", "method",
    "parity", "stopbits", "close_comm_on_error", "retries", "retry_on_empty", "platform", "hub", "scan_interval",
    "entity_namespace",
];

/// The keys of an entity that are about how it is named, shown and polled.
#[rustfmt::skip]
const HARMLESS_ENTITY_KEYS: &[&str] = &[
    "name", "unique_id", "slave", "device_address", "hub", "platform", "scan_interval", "lazy_error_count",
    "device_class", "state_class", "unit_of_measurement", "precision", "temp_step", "verify.delay", "verify_state",
];

#[derive(Clone, Copy, Default)]
struct Scope<'a> {
    hub: Option<&'a str>,
    kind: Option<EntityKind>,
    /// Inside `modbus:` or `platform: modbus`, or at the top of a fragment.
    is_modbus: bool,
    /// At the top of a file, where other integrations may stand beside the lists of entities.
    is_top: bool,
}

pub fn import(documents: &Node, collector: &mut Collector) {
    for document in documents.items() {
        let is_fragment = matches!(document.value, NodeValue::List(_))
            || document.has("address")
            || ["sensors", "binary_sensors", "switches", "climates", "covers"].iter().any(|key| document.has(key));
        let is_top = !document.has("type") && !document.has("platform");
        walk(document, Scope { is_modbus: is_fragment, is_top, ..Scope::default() }, collector);
    }
}

fn walk<'a>(node: &'a Node, mut scope: Scope<'a>, collector: &mut Collector) {
    let is_top = std::mem::take(&mut scope.is_top);
    if scope.is_modbus && note_if_elsewhere(node, collector) {
        return;
    }
    if let NodeValue::List(items) = &node.value {
        for item in items.iter() {
            walk(item, scope, collector);
        }
        return;
    }
    match node.label("platform") {
        Some("modbus") => scope.is_modbus = true,
        Some(_) => return,
        None => {}
    }
    let is_listed = scope.kind.is_some() && !node.has("platform") && node.has("name");
    if scope.is_modbus && (is_listed || has_address(node)) {
        return import_entity(node, scope, collector);
    }
    scope.hub = node.label("name").or_else(|| node.label("hub")).filter(|_| scope.is_modbus).or(scope.hub);
    let (first, is_hub) = (collector.point_count(), scope.is_modbus && !is_top);
    let mut lists = Vec::new();
    for (key, child) in node.entries() {
        let kind = EntityKind::named(key);
        match key.split(' ').next().unwrap_or_default() {
            "modbus" => walk(child, Scope { is_modbus: true, ..Scope::default() }, collector),
            "registers" | "coils" | "inputs" if scope.is_modbus => walk(child, scope, collector),
            "packages" if note_if_elsewhere(child, collector) => {}
            _ if kind.is_some() || !scope.is_modbus => walk(child, Scope { kind, ..scope }, collector),
            _ if is_hub && child.items().iter().any(has_address) => {
                collector.note(
                    NoteKind::Skipped,
                    &PointOrigin::new(child.line, key),
                    "this kind of entity is not known",
                );
            }
            _ => continue,
        }
        lists.push(&**key);
    }
    if is_hub {
        let title = format!("the hub {}", scope.hub.unwrap_or_default());
        check_parent(collector, node, &title, &[HARMLESS_HUB_KEYS, &lists], first);
    }
}

fn has_address(node: &Node) -> bool {
    ADDRESS_KEYS.iter().any(|key| node.has(key))
}

fn import_entity(node: &Node, scope: Scope<'_>, collector: &mut Collector) {
    let name = node.label("name").or_else(|| node.label("unique_id")).unwrap_or_default();
    let origin = PointOrigin::new(node.line, name);
    let unit = node.label(node.either(&["device_address", "slave"])).unwrap_or("1");
    enter_device(collector, node.label("hub").or(scope.hub), unit);
    let kind = scope.kind.unwrap_or_else(|| {
        let reason =
            "the list has no heading such as sensors:, so its entries count as sensors unless their keys say otherwise";
        collector.remark(NoteKind::Check, reason);
        EntityKind::guess(node)
    });
    import_entry(collector, node, &origin, &[HARMLESS_ENTITY_KEYS], |entry| entity::import(entry, kind));
}
