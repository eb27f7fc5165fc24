//! ESPHome's `modbus_controller` component.

mod arithmetic;
mod entity;
mod substitutions;

use entity::EsphomeDomain;
use rustc_hash::FxHashSet;
use substitutions::Substitutions;

use super::common::{enter_device, note_if_elsewhere};
use super::unknown_keys::{check_parent, import_entry};
use crate::map::import::collector::{Collector, PointOrigin};
use crate::map::import::outcome::NoteKind;
use crate::map::import::tree::{Node, NodeValue, yaml};

const COMPONENT: &str = "modbus_controller";
/// Each entity is compared with every controller, so their number is bounded.
const MAX_CONTROLLERS: usize = 1000;

/// The keys of a controller that are about polling, from the component's schema and its earlier releases.
#[rustfmt::skip]
const HARMLESS_CONTROLLER_KEYS: &[&str] = &[
    "id", "address", "modbus_id", "update_interval", "setup_priority", "command_throttle", "allow_duplicate_commands",
    "max_cmd_retries", "offline_skip_updates", "continuous", "allow_broadcast_read", "on_command_sent", "on_online",
    "on_offline", "server_registers", "server_courtesy_response", "sensors", "binary_sensors", "text_sensors",
    "switches",
];

/// The keys of an entity that are about how it is named, shown, published and polled, and its automations. From the
/// schemas of the component and of the entities that it builds on.
#[rustfmt::skip]
const HARMLESS_ENTITY_KEYS: &[&str] = &[
    "platform", "modbus_controller_id", "id", "name", "icon", "internal", "disabled_by_default", "entity_category",
    "device_id", "device_class", "state_class", "unit_of_measurement", "accuracy_decimals", "force_update",
    "expire_after", "setup_priority", "web_server", "web_server_id", "web_server_sorting_weight", "mqtt_id", "qos",
    "retain", "discovery", "subscribe_qos", "state_topic", "command_topic", "command_retain", "availability",
    "skip_updates", "force_new_range", "reuse_previous_range", "expect_broadcast_write_response", "step", "mode",
    "optimistic", "assumed_state", "restore_mode", "publish_initial_state", "trigger_on_initial_state",
    "power_supply", "zero_means_zero", "on_value", "on_raw_value", "on_value_range", "on_state", "on_state_change",
    "on_press", "on_release", "on_click", "on_double_click", "on_multi_click", "on_turn_on", "on_turn_off",
];

/// Keys that are harmless on an entity only because they are read there.
const NOT_EXTENDED: &[&str] = &["modbus_controller_id", "unit_of_measurement"];

pub fn recognizes(documents: &Node) -> bool {
    let is_telling = |node: &Node| {
        ["esphome", COMPONENT, "modbus_controller_id"].iter().any(|key| node.has(key))
            || node.label("platform") == Some(COMPONENT)
    };
    documents.descendants().into_iter().any(is_telling)
}

pub fn import(documents: &Node, collector: &mut Collector) {
    let nodes = documents.descendants();
    let substitutions = Substitutions::collect(&nodes);
    let controllers = nodes.iter().flat_map(|node| node.list(COMPONENT)).take(MAX_CONTROLLERS);
    let controllers = controllers.map(|controller| substitutions.apply(controller)).collect();
    let project = nodes.iter().find_map(|node| node.get("esphome")).map(|project| substitutions.apply(project));
    if let Some(name) = project.as_ref().and_then(|project| project.get("name")?.as_text()) {
        name.clone_into(&mut collector.definition.name);
    }
    let changed_ids = nodes.iter().filter_map(|node| changed_id(node)).collect();
    Walk { substitutions, controllers, changed_ids, collector }.visit(documents, None, None);
}

/// For an entry such as `id: !extend power`: the id of the entry that it changes, unless the change is harmless.
fn changed_id(node: &Node) -> Option<&str> {
    let (tag, id) = node.get("id")?.as_elsewhere()?.split_once(' ')?;
    let is_harmless = |key: &str| key == "id" || (HARMLESS_ENTITY_KEYS.contains(&key) && !NOT_EXTENDED.contains(&key));
    (tag == "!extend" && !node.entries().iter().all(|(key, _)| is_harmless(key))).then_some(id)
}

struct Walk<'a> {
    substitutions: Substitutions<'a>,
    controllers: Vec<Node>,
    /// Of the entities and controllers that another entry changes with `!extend`.
    changed_ids: FxHashSet<&'a str>,
    collector: &'a mut Collector,
}

impl Walk<'_> {
    /// `parent` is the controller that the node lies in, as entries did in the component's early days.
    fn visit(&mut self, node: &Node, kind: Option<EsphomeDomain>, parent: Option<&Node>) {
        if kind.is_some() && note_if_elsewhere(node, self.collector) {
            return;
        }
        if let NodeValue::List(items) = &node.value {
            for item in items.iter() {
                self.visit(item, kind, parent);
            }
            return;
        }
        let is_ours = node.label("platform").map_or(node.has("modbus_controller_id"), |platform| platform == COMPONENT);
        let is_container = node.has("sensors") || node.has("binary_sensors");
        if !is_container && (is_ours || (parent.is_some() && kind.is_some())) {
            return self.import_entity(node, kind, parent);
        }
        let parent = if is_ours { Some(node) } else { parent };
        for (key, child) in node.entries() {
            match &**key {
                COMPONENT => child.items().iter().for_each(|controller| self.visit(controller, None, Some(controller))),
                "packages" | yaml::MERGE => self.visit_packages(child),
                "server_registers" => {
                    let reason = "they are served by the ESP, from lambdas, and not read from a device";
                    self.collector.note(NoteKind::Skipped, &PointOrigin::new(child.line, key), reason);
                }
                _ if !node.has("platform") || is_ours => self.visit(child, EsphomeDomain::named(key), parent),
                _ => {}
            }
        }
    }

    fn visit_packages(&mut self, packages: &Node) {
        if note_if_elsewhere(packages, self.collector) {
            return;
        }
        for package in packages.children() {
            match package.as_text().or_else(|| package.label("url")) {
                Some(url) => {
                    let reason = "the package is not in this file; import its file by itself";
                    self.collector.note(NoteKind::Skipped, &PointOrigin::new(package.line, url), reason);
                }
                None if note_if_elsewhere(package, self.collector) => {}
                None => self.visit(package, None, None),
            }
        }
    }

    fn import_entity(&mut self, node: &Node, kind: Option<EsphomeDomain>, parent: Option<&Node>) {
        if !self.collector.step() {
            return;
        }
        let node = self.substitutions.apply(node);
        let id = node.label("modbus_controller_id").or_else(|| parent?.label("id"));
        let is_named = |controller: &&Node| id.is_none() || controller.label("id") == id;
        let controller = self.controllers.iter().find(is_named);
        match controller {
            Some(controller) => {
                enter_device(self.collector, controller.label("id"), controller.label("address").unwrap_or("1"));
            }
            None => self.collector.enter(id.unwrap_or(COMPONENT), None),
        }
        let origin = PointOrigin::new(node.line, node.label("name").or_else(|| node.label("id")).unwrap_or_default());
        let kind = kind.unwrap_or_else(|| {
            let reason = "the list has no heading such as sensor:, so its entries count as sensors unless their keys say otherwise";
            self.collector.remark(NoteKind::Check, reason);
            EsphomeDomain::guess(&node)
        });
        let first = self.collector.point_count();
        let mut ids =
            [node.label("id"), controller.and_then(|controller| controller.label("id"))].into_iter().flatten();
        let changed = ids.find(|id| self.changed_ids.contains(id));
        import_entry(self.collector, &node, &origin, &[HARMLESS_ENTITY_KEYS], |entry| {
            if let Some(id) = changed {
                entry.doubt(format!("`!extend {id}` changes it elsewhere in the file, and that change is not applied"));
            }
            entity::import(entry, kind)
        });
        if let Some(controller) = controller {
            let title = format!("the controller {}", controller.label("id").unwrap_or_default());
            check_parent(self.collector, controller, &title, &[HARMLESS_CONTROLLER_KEYS], first);
        }
    }
}
