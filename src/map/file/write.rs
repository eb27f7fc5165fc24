//! Writes a map as a person would: defaults left out, and small tables on one line.

use std::fmt::{self, Display};

use super::read::Defaults;
use crate::map::describe::joined;
use crate::map::{
    DataType, Definition, DeviceProfile, Gaps, Label, Meaning, MemoryLayout, Packing, Permission, Point, RegisterMap,
    ScaleFrom, ScaleSource, StatusKind,
};

impl RegisterMap {
    /// A file that reads back as this map.
    pub(crate) fn to_toml(&self) -> String {
        self.definition().to_toml()
    }
}

impl Definition {
    pub fn to_toml(&self) -> String {
        let mut top = KeyLines::default();
        top.put("version", self.format_version());
        top.put("name", quoted(&self.name));
        top.text("description", &self.description);
        top.maybe("memory", (self.layout != MemoryLayout::Separate).then(|| word(&self.layout)));
        let mut sections = vec![top.lines()];
        let device = device(&self.device_profile);
        sections.extend((!device.0.is_empty()).then(|| device.section("[device]")));
        for setting in &self.settings {
            let mut keys = KeyLines::default();
            keys.put("name", quoted(&setting.name));
            keys.put("value", setting.value);
            keys.put("range", list([setting.min, setting.max]));
            sections.push(keys.section(&format!("[settings.{}]", bare_or_quoted(&setting.id))));
        }
        sections.extend(self.statuses.iter().map(status_kind));
        for ranges in self.reserved.chunk_by(|left, right| (left.table, &left.reason) == (right.table, &right.reason)) {
            let mut keys = KeyLines::default();
            keys.maybe("table", ranges.first().map(|range| word(&range.table)));
            keys.put("addresses", list(ranges.iter().map(|range| run(range.first, range.last))));
            keys.text("reason", ranges.first().map_or("", |range| &range.reason));
            sections.push(keys.section("[[reserved]]"));
        }
        sections.extend(self.points.iter().map(|point| point_section(point, &Defaults::default())));
        sections.join("\n\n") + "\n"
    }
}

/// Keys with their values, already in TOML.
#[derive(Default)]
pub struct KeyLines(Vec<String>);

impl KeyLines {
    fn put(&mut self, key: &str, value: impl Display) {
        self.0.push(format!("{key} = {value}"));
    }

    fn maybe(&mut self, key: &str, value: Option<impl Display>) {
        if let Some(value) = value {
            self.put(key, value);
        }
    }

    fn text(&mut self, key: &str, text: &str) {
        self.maybe(key, (!text.is_empty()).then(|| quoted(text)));
    }

    fn list(&mut self, key: &str, items: impl ExactSizeIterator<Item = impl Display>) {
        self.maybe(key, (items.len() > 0).then(|| list(items)));
    }

    fn labels(&mut self, key: &str, names: &[Label]) {
        self.maybe(key, (!names.is_empty()).then(|| labels(names)));
    }

    fn lines(&self) -> String {
        self.0.join("\n")
    }

    fn section(&self, header: &str) -> String {
        format!("{header}\n{}", self.lines())
    }

    pub fn inline(&self) -> String {
        if self.0.is_empty() { "{}".into() } else { format!("{{ {} }}", self.0.join(", ")) }
    }
}

pub fn quoted(text: &str) -> String {
    let mut quoted = String::from('"');
    for character in text.chars() {
        match character {
            '"' | '\\' => quoted.extend(['\\', character]),
            _ if character.is_control() => quoted += &format!("\\u{:04X}", u32::from(character)),
            _ => quoted.push(character),
        }
    }
    quoted + "\""
}

/// The word that the reader takes for one of an enum's variants.
fn word(variant: &impl serde::Serialize) -> String {
    format!("\"{}\"", fmt::from_fn(|f| variant.serialize(f)))
}

fn bare_or_quoted(key: &str) -> String {
    let is_bare = !key.is_empty() && key.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte));
    if is_bare { key.into() } else { quoted(key) }
}

fn number(value: f64) -> String {
    match value.abs() {
        0.0 | 1e-9..1e15 | f64::INFINITY => value.to_string(),
        _ => format!("{value:e}"),
    }
}

fn list(items: impl IntoIterator<Item = impl Display>) -> String {
    format!("[{}]", joined(items, ", "))
}

fn run(first: u16, last: u16) -> String {
    if first == last { first.to_string() } else { list([first, last]) }
}

fn labels(labels: &[Label]) -> String {
    let mut keys = KeyLines::default();
    labels.iter().for_each(|label| keys.put(&label.value.to_string(), quoted(&label.text)));
    keys.inline()
}

fn device(profile: &DeviceProfile) -> KeyLines {
    let mut keys = KeyLines::default();
    keys.list("functions", profile.functions.iter().map(|function| function.0));
    keys.list("diagnostics", profile.diagnostics.iter());
    keys.labels("vendor_functions", &profile.vendor_functions);
    keys.labels("coil_values", &profile.coil_values);
    keys.maybe("unit", profile.unit);
    keys.list("also_answers", profile.also_answers.iter());
    keys.maybe("baud", profile.serial.baud);
    keys.maybe("data_bits", profile.serial.data_bits);
    keys.maybe("parity", profile.serial.parity.as_ref().map(word));
    keys.maybe("stop_bits", profile.serial.stop_bits);
    keys.maybe("framing", profile.serial.framing.as_ref().map(word));
    keys.maybe("max_read", profile.max_read);
    keys.maybe("max_write", profile.max_write);
    keys.list("write_together", profile.write_groups.iter().map(|group| list([group.first, group.last])));
    keys.maybe("read_gaps", (profile.gaps != Gaps::Unknown).then_some(profile.gaps == Gaps::Allowed));
    keys.maybe("pause_ms", profile.pause_ms);
    keys.maybe("reply_ms", profile.reply_ms);
    keys.maybe("broadcast_ms", profile.broadcast_ms);
    keys.list("identifies_as", profile.identifies_as.iter().map(|text| quoted(text)));
    keys
}

fn status_kind(kind: &StatusKind) -> String {
    let codes = kind.codes.iter().map(|code| {
        let mut keys = KeyLines::default();
        keys.put("code", run(code.first, code.last));
        keys.put("quality", word(&code.quality));
        keys.text("text", &code.text);
        format!("    {},\n", keys.inline())
    });
    let mut keys = KeyLines::default();
    keys.put("mask", format_args!("0x{:04X}", kind.mask));
    keys.put("write", format_args!("0x{:04X}", kind.write));
    keys.put("codes", format_args!("[\n{}]", codes.collect::<String>()));
    keys.labels("bits", &kind.bits);
    keys.section(&format!("[status.{}]", bare_or_quoted(&kind.id)))
}

pub fn point_section(point: &Point, defaults: &Defaults) -> String {
    point_keys(point, defaults).section(&format!("[[{}]]", point.table))
}

pub fn point_keys(point: &Point, defaults: &Defaults) -> KeyLines {
    let mut keys = KeyLines::default();
    keys.put("address", point.address);
    keys.put("name", quoted(&point.name));
    keys.text("short", &point.short_name);
    keys.text("description", &point.description);
    put_layout(&mut keys, point, defaults);
    keys.maybe("scale", (point.scale != 1.0).then(|| number(point.scale)));
    keys.maybe("scale_from", point.scale_from.as_ref().map(scale_from));
    keys.maybe("offset", (point.offset != 0.0).then(|| number(point.offset)));
    keys.maybe("decimals", point.decimals);
    keys.text("unit", &point.unit);
    let range = [point.min.unwrap_or(f64::NEG_INFINITY), point.max.unwrap_or(f64::INFINITY)];
    keys.maybe("range", point.min.or(point.max).map(|_| list(range.map(number))));
    keys.maybe("raw_range", point.raw_range.map(|(min, max)| list([min, max])));
    keys.maybe("access", (point.permission != Permission::Read).then(|| word(&point.permission)));
    match &point.meaning {
        Meaning::Number => {}
        Meaning::Enum(names) => keys.labels("values", names),
        Meaning::Bits(names) => keys.put("bits", labels(names)),
    }
    keys.list("write_values", point.write_values.iter());
    keys.list("no_value", point.no_value.iter());
    if let Some(status) = &point.status {
        let at = i32::from(status.address) - i32::from(point.address);
        keys.put("status", format_args!("{{ kind = {}, at = {at} }}", quoted(&status.kind)));
    }
    keys.list("functions", point.functions.iter().map(|function| function.0));
    keys.maybe("guess", point.guess.then_some(true));
    keys
}

fn put_layout(keys: &mut KeyLines, point: &Point, defaults: &Defaults) {
    let data_type = point.data_type;
    keys.maybe("type", (data_type != DataType::Bool || !point.table.holds_bits()).then(|| quoted(data_type.key())));
    if let DataType::Text { registers, packing } = data_type {
        keys.put("registers", registers);
        keys.maybe("packing", (packing != Packing::BothBytes).then(|| word(&packing)));
        keys.maybe("encoding", (point.encoding != defaults.encoding).then(|| quoted(&point.encoding)));
    }
    let has_own_order =
        !point.table.holds_bits() && point.order.for_type(data_type) != defaults.order.for_type(data_type);
    keys.maybe("order", has_own_order.then(|| word(&point.order)));
    let field = point.field.map(|field| (u16::from(field.shift), u16::from(field.width.saturating_sub(1))));
    keys.maybe("field", field.map(|(first, further)| run(first, first + further)));
    keys.maybe("inverted", point.inverted.then_some(true));
}

fn scale_from(from: &ScaleFrom) -> String {
    let mut keys = KeyLines::default();
    match &from.source {
        ScaleSource::Setting(id) => keys.put("setting", quoted(id)),
        ScaleSource::Register { table, address } => keys.put(table.key(), address),
    }
    keys.put("as", word(&from.rule));
    keys.inline()
}
