//! ESPHome's `modbus_controller` component.

mod arithmetic;
mod entity;
mod substitutions;

use entity::Kind;
use substitutions::Substitutions;

use super::tree::{Node, Value};
use super::{enter_device, note_if_elsewhere, yaml};
use crate::map::import::NoteKind;
use crate::map::import::collector::{Collector, Origin};

const COMPONENT: &str = "modbus_controller";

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
    let controllers = nodes.iter().flat_map(|node| node.list(COMPONENT)).take(1000);
    let controllers = controllers.map(|controller| substitutions.apply(controller)).collect();
    let project = nodes.iter().find_map(|node| node.get("esphome")).map(|project| substitutions.apply(project));
    if let Some(name) = project.as_ref().and_then(|project| project.get("name")?.as_text()) {
        name.clone_into(&mut collector.definition.name);
    }
    Walk { substitutions, controllers, collector }.visit(documents, None, None);
}

struct Walk<'a> {
    substitutions: Substitutions<'a>,
    controllers: Vec<Node>,
    collector: &'a mut Collector,
}

impl Walk<'_> {
    /// `parent` is the controller that the node lies in, as entries did in the component's early days.
    fn visit(&mut self, node: &Node, kind: Option<Kind>, parent: Option<&Node>) {
        if kind.is_some() && note_if_elsewhere(node, self.collector) {
            return;
        }
        if let Value::List(items) = &node.value {
            return items.iter().for_each(|item| self.visit(item, kind, parent));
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
                    self.collector.note(NoteKind::Skipped, &Origin::new(child.line, key), reason);
                }
                _ if !node.has("platform") || is_ours => self.visit(child, Kind::named(key), parent),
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
                    self.collector.note(NoteKind::Skipped, &Origin::new(package.line, url), reason);
                }
                None if note_if_elsewhere(package, self.collector) => {}
                None => self.visit(package, None, None),
            }
        }
    }

    fn import_entity(&mut self, node: &Node, kind: Option<Kind>, parent: Option<&Node>) {
        if !self.collector.step() {
            return;
        }
        let node = self.substitutions.apply(node);
        let id = node.label("modbus_controller_id").or_else(|| parent?.label("id"));
        let is_named = |controller: &&Node| id.is_none() || controller.label("id") == id;
        match self.controllers.iter().find(is_named) {
            Some(controller) => {
                enter_device(self.collector, controller.label("id"), controller.label("address").unwrap_or("1"));
            }
            None => self.collector.enter(id.unwrap_or(COMPONENT), None),
        }
        let origin = Origin::new(node.line, node.label("name").or_else(|| node.label("id")).unwrap_or_default());
        let kind = kind.unwrap_or_else(|| {
            let reason = "the list has no heading such as sensor:, so its entries count as sensors unless their keys say otherwise";
            self.collector.remark(NoteKind::Check, reason);
            Kind::guess(&node)
        });
        self.collector.attempt(&origin, |collector| entity::import(&node, kind, &origin, collector));
    }
}
