//! Walks through a device's channels, parameters and subdevices.

use rustc_hash::FxHashMap;

use super::channel::{AddressShift, TemplateChannel, Translations};
use crate::map::import::collector::{Collector, PointOrigin};
use crate::map::import::config::unknown_keys::{EntryImport, check_parent, import_entry};
use crate::map::import::outcome::{NoteKind, Reason};
use crate::map::import::tree::Node;

/// Subdevices may name each other in a circle.
const MAX_NESTING: usize = 8;

/// The keys of a device or a subdevice that hold its contents, or arrange them in the driver's web page.
pub const CONTENT_KEYS: &[&str] = &["channels", "parameters", "setup", "subdevices", "groups", "ui_options"];

/// The keys of a channel or a parameter that are about how it is named, shown and polled. From the driver's schemas.
/// The driver never reads the last two, which many of Wiren Board's own templates have.
#[rustfmt::skip]
const HARMLESS_CHANNEL_KEYS: &[&str] = &[
    "name", "title", "id", "description", "group", "order", "enabled", "hidden", "ui_options", "default", "required",
    "fw", "units", "round_to", "sporadic", "semi-sporadic", "read_period_ms", "read_rate_limit_ms", "poll_interval",
    "vrf", "original_name",
];

/// Where a subdevice lies in the device.
#[derive(Default)]
struct SubdevicePosition {
    prefix: String,
    shift: AddressShift,
    nesting: usize,
}

pub struct Template<'a> {
    titles: Translations<'a>,
    subdevices: FxHashMap<&'a str, &'a Node>,
}

impl<'a> Template<'a> {
    pub fn of(device: &'a Node) -> Self {
        let subdevices = device.list("subdevices").iter();
        let subdevices = subdevices.filter_map(|sub| Some((sub.label("device_type")?, sub.get("device")?))).collect();
        Self { titles: Translations::of(device), subdevices }
    }

    /// `shift` is added to every address.
    pub fn import(&self, device: &Node, shift: i64, collector: &mut Collector) {
        let position =
            SubdevicePosition { shift: AddressShift { registers: shift, values: 0 }, ..SubdevicePosition::default() };
        self.device(device, &position, collector);
    }

    fn device(&self, device: &Node, position: &SubdevicePosition, collector: &mut Collector) {
        if !device.list("setup").is_empty() {
            collector.remark(NoteKind::Incomplete, "the setup writes are not part of a map");
        }
        for node in ["channels", "parameters"].into_iter().filter_map(|key| device.get(key)).flat_map(Node::children) {
            if !collector.step() {
                return;
            }
            let name = self.titles.english(node.label(node.either(&["name", "title", "id"])).unwrap_or_default());
            let mut origin =
                PointOrigin::new(None, &format!("{}{}", position.prefix, PointOrigin::new(None, name).name));
            origin.group = PointOrigin::new(None, node.label("group").unwrap_or_default()).name;
            import_entry(collector, node, &origin, &[HARMLESS_CHANNEL_KEYS], |entry| self.entry(entry, position));
        }
    }

    fn entry(&self, entry: &mut EntryImport<'_>, position: &SubdevicePosition) -> Result<(), Reason> {
        let node = entry.node;
        if let Some(condition) = node.label("condition") {
            entry.collector.note(NoteKind::Incomplete, entry.origin, &format!("it applies only if {condition}"));
        }
        if node.has("device_type") || node.has("oneOf") {
            return self.subdevice(entry, position);
        }
        let channel = TemplateChannel::of(node, &self.titles, position.shift)?;
        if !node.has("consists_of") {
            return channel.add_register(node, entry.origin.name.clone(), entry);
        }
        for (part, number) in node.list("consists_of").iter().zip(1..) {
            channel.add_register(part, format!("{} {number}", entry.origin.name), entry)?;
        }
        Ok(())
    }

    fn subdevice(&self, entry: &mut EntryImport<'_>, outer: &SubdevicePosition) -> Result<(), Reason> {
        let (node, name) = (entry.node, &entry.origin.name);
        let kind =
            node.label("device_type").ok_or("it is one of several subdevices, chosen when the device is set up")?;
        let device = *self.subdevices.get(kind).ok_or_else(|| format!("the template has no subdevice {kind}"))?;
        if outer.nesting >= MAX_NESTING {
            return Err(format!("subdevices nest more than {MAX_NESTING} deep"));
        }
        if node.get("oneOf").is_some() {
            let reason = format!("of its possible subdevices, {kind} is imported");
            entry.collector.note(NoteKind::Check, entry.origin, &reason);
        }
        let number = |key| node.integer::<u16>(key).map(|number| i64::from(number.unwrap_or(0)));
        let shift = AddressShift { registers: outer.shift.registers + number("shift")?, values: number("stride")? };
        let first = entry.collector.point_count();
        self.device(
            device,
            &SubdevicePosition { prefix: format!("{name} "), shift, nesting: outer.nesting + 1 },
            entry.collector,
        );
        check_parent(entry.collector, device, &format!("the subdevice {kind}"), &[CONTENT_KEYS], first);
        Ok(())
    }
}
