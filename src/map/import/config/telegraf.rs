//! Telegraf's `[[inputs.modbus]]`, in its register, request and metric styles.

use super::common::enter_device;
use super::unknown_keys::{EntryImport, check_parent, import_entry};
use crate::map::import::collector::{Collector, PointOrigin};
use crate::map::import::number;
use crate::map::import::outcome::{NoteKind, Reason};
use crate::map::import::tree::Node;
use crate::map::{BitField, DataType, Packing, Point, WordOrder};
use crate::protocol::Table;

const REGISTER_LISTS: [(&str, Table); 4] = [
    ("coils", Table::Coil),
    ("discrete_inputs", Table::Discrete),
    ("input_registers", Table::Input),
    ("holding_registers", Table::Holding),
];

const STYLES: [&str; 3] = ["register", "request", "metric"];

/// The plugin's keys that are about the connection or that hold its fields, and those that every input plugin has.
/// From `modbus.go`, the three `configuration_*.go` and `config/config.go`.
#[rustfmt::skip]
const HARMLESS_PLUGIN_KEYS: &[&str] = &[
    "name", "controller", "transmission_mode", "baud_rate", "data_bits", "parity", "stop_bits", "rs485", "timeout",
    "busy_retries", "busy_retries_wait", "debug_connection", "exclude_register_type_tag", "slave_id", "optimization",
    "optimization_max_register_fill", "coils", "discrete_inputs", "input_registers", "holding_registers", "request",
    "metric", "workarounds.pause_after_connect", "workarounds.pause_between_requests",
    "workarounds.close_connection_after_gather", "workarounds.read_coils_starting_at_zero",
    "workarounds.one_request_per_field", "workarounds.max_bit_registers_per_request",
    "workarounds.max_word_registers_per_request", "alias", "always_include_local_tags", "collection_jitter",
    "collection_offset", "fielddrop", "fieldexclude", "fieldinclude", "fieldpass", "interval", "labels", "log_level",
    "metricpass", "name_override", "name_prefix", "name_suffix", "namedrop", "namedrop_separator", "namepass",
    "namepass_separator", "precision", "startup_error_behavior", "tagdrop", "tagexclude", "taginclude", "tagpass",
    "tags", "time_source",
];

/// The keys of a request or a metric. Bits have no use for `byte_order`.
const HARMLESS_GROUP_KEYS: &[&str] =
    &["slave_id", "measurement", "optimization", "optimization_max_register_fill", "fields", "tags", "byte_order"];

/// A field's keys that are read where they matter, and that Telegraf ignores for other types.
const HARMLESS_FIELD_KEYS: &[&str] = &["name", "measurement", "scale", "length", "bit"];

/// A field with what it inherits.
#[derive(Clone, Copy)]
struct TelegrafField<'a> {
    node: &'a Node,
    /// Its request or metric; in the register style, the plugin.
    parent: &'a Node,
    plugin: &'a Node,
    style: &'static str,
    /// In the register style, the table of its list.
    listed_in: Option<Table>,
}

pub fn import(root: &Node, collector: &mut Collector) {
    // A fragment has the plugin's keys at the top.
    let plugins = root.get("inputs").and_then(|inputs| inputs.get("modbus")).unwrap_or(root);
    for plugin in plugins.items() {
        let (first_of_plugin, fields) = (collector.point_count(), fields(plugin));
        let wanted = plugin.parsed("configuration_type", |name| STYLES.into_iter().find(|style| *style == name));
        let wanted = wanted.unwrap_or_default().unwrap_or("register");
        let style = Some(wanted).filter(|wanted| fields.iter().any(|field| field.style == *wanted));
        for field in fields {
            field.import(style, collector);
        }
        // This marks the key as read even if there is no string.
        _ = packing(plugin);
        let title = format!("the plugin {}", plugin.label("name").unwrap_or_default());
        check_parent(collector, plugin, &title, &[HARMLESS_PLUGIN_KEYS], first_of_plugin);
    }
    if root.has("processors") {
        collector.remark(NoteKind::Check, "the file's processors are not applied; they may change the values");
    }
}

fn fields(plugin: &Node) -> Vec<TelegrafField<'_>> {
    let listed = REGISTER_LISTS.into_iter().flat_map(|(key, table)| {
        let field =
            move |node| TelegrafField { node, parent: plugin, plugin, style: "register", listed_in: Some(table) };
        plugin.list(key).iter().map(field)
    });
    let grouped = ["request", "metric"].into_iter().flat_map(|style| {
        plugin.list(style).iter().flat_map(move |parent| {
            parent.list("fields").iter().map(move |node| TelegrafField { node, parent, plugin, style, listed_in: None })
        })
    });
    listed.chain(grouped).collect()
}

impl TelegrafField<'_> {
    /// `style` is the one that the plugin uses, if it has fields in that style.
    fn import(self, style: Option<&str>, collector: &mut Collector) {
        let mut origin = PointOrigin::new(self.node.line, self.node.label("name").unwrap_or("(no name)"));
        let measurement = self.node.label("measurement").or_else(|| self.parent.label("measurement"));
        origin.group = PointOrigin::new(None, measurement.unwrap_or_default()).name;
        enter_device(collector, self.plugin.label("name"), self.parent.label("slave_id").unwrap_or("1"));
        let first = collector.point_count();
        import_entry(collector, self.node, &origin, &[HARMLESS_FIELD_KEYS], |entry| match style {
            Some(style) if style != self.style => {
                Err(format!("it is in the {} style, and configuration_type is \"{style}\"", self.style))
            }
            _ => self.add_point(entry),
        });
        if self.listed_in.is_none() {
            let title = format!("the {} at {}", self.style, PointOrigin::new(self.parent.line, "").place);
            check_parent(collector, self.parent, &title, &[HARMLESS_GROUP_KEYS], first);
        }
    }

    fn add_point(self, entry: &mut EntryImport<'_>) -> Result<(), Reason> {
        if self.node.is_on("omit")? {
            return Err("it is marked omit".to_owned());
        }
        let (address, registers) = self.addresses()?;
        let mut point = Point::new(&entry.origin.name, self.table()?, address, DataType::Bool);
        // The type in which Telegraf stores the value does not change how it reads it.
        let outputs = ["", "native", "int64", "uint64", "float64", "string", "uint16", "bool"];
        self.node.parsed("output", |name| outputs.contains(&name).then_some(()))?;
        let type_key = self.node.either(&["data_type", "type"]);
        if point.table.holds_bits() {
            self.node.accept(&[type_key, "byte_order"]);
        } else {
            self.describe(type_key, registers, &mut point, entry)?;
        }
        entry.collector.add(entry.origin, point);
        Ok(())
    }

    fn describe(self, key: &str, registers: u16, point: &mut Point, entry: &mut EntryImport<'_>) -> Result<(), Reason> {
        let name = self.node.text(key)?.ok_or("it has no type")?.to_ascii_uppercase();
        point.data_type = match self.data_type(&name, registers) {
            Some(data_type) => data_type,
            None => {
                self.node.reject(key);
                unsigned(registers.max(1)).unwrap_or(DataType::U16)
            }
        };
        if self.listed_in.is_some() && point.data_type.registers() != registers {
            return Err(format!("its type {name} does not fit its {registers} addresses"));
        }
        point.field = match name.as_str() {
            "BIT" => Some(BitField::bit(self.node.integer("bit")?.unwrap_or(0))),
            "INT8H" | "UINT8H" => Some(BitField::HIGH_BYTE),
            "INT8L" | "UINT8L" => Some(BitField::LOW_BYTE),
            _ => None,
        };
        let has_order = if self.listed_in.is_some() { self.node } else { self.parent };
        point.order = has_order.parsed("byte_order", order)?.unwrap_or_default();
        if !point.data_type.is_text() && point.data_type != DataType::Bool {
            point.scale = self.node.number("scale")?.filter(|scale| *scale != 0.0).unwrap_or(1.0);
        }
        if name == "FLOAT32" && self.listed_in.is_some() {
            note_changed_float32(point, entry);
        }
        Ok(())
    }

    fn table(self) -> Result<Table, Reason> {
        if let Some(table) = self.listed_in {
            return Ok(table);
        }
        let has_table = if self.style == "request" { self.parent } else { self.node };
        let named = has_table.parsed("register", |key| Table::ALL.into_iter().find(|table| table.key() == key))?;
        Ok(named.unwrap_or(Table::Holding))
    }

    /// The first address, and how many registers the field says it has.
    fn addresses(self) -> Result<(u16, u16), Reason> {
        if self.listed_in.is_none() {
            return Ok((self.node.address("address")?, self.node.integer("length")?.unwrap_or(0)));
        }
        let listed = self.node.list("address").iter().map(|item| u16::try_from(number::integer(item.as_text()?)?).ok());
        let listed: Vec<u16> = listed.collect::<Option<_>>().ok_or("its addresses are not all between 0 and 65535")?;
        let &first = listed.first().ok_or("it has no address")?;
        let is_run = listed.iter().zip(u32::from(first)..).all(|(address, expected)| u32::from(*address) == expected);
        let count = u16::try_from(listed.len()).ok().filter(|_| is_run);
        Ok((first, count.ok_or("its addresses do not follow one another")?))
    }

    fn data_type(self, name: &str, registers: u16) -> Option<DataType> {
        Some(match name {
            "BIT" => DataType::Bool,
            "STRING" => DataType::Text { registers, packing: packing(self.plugin) },
            "FIXED" => DataType::from_key(&format!("i{}", u32::from(registers) * 16))?,
            "UFIXED" => unsigned(registers)?,
            "FLOAT32" if self.listed_in.is_some() && registers != 2 => unsigned(registers)?,
            "INT8L" | "INT8H" => DataType::I8,
            "UINT8L" | "UINT8H" => DataType::U8,
            "INT16" => DataType::I16,
            "UINT16" => DataType::U16,
            "INT32" => DataType::I32,
            "UINT32" => DataType::U32,
            "INT64" => DataType::I64,
            "UINT64" => DataType::U64,
            "FLOAT16" | "FLOAT16-IEEE" => DataType::F16,
            "FLOAT32" | "FLOAT32-IEEE" => DataType::F32,
            "FLOAT64" | "FLOAT64-IEEE" => DataType::F64,
            _ => return None,
        })
    }
}

/// In the register style, Telegraf 1.37 changed `FLOAT32` from a scaled whole number to a float. A file does not say
/// which release it is for, but only the old meaning fits other lengths than two registers.
fn note_changed_float32(point: &Point, entry: &mut EntryImport<'_>) {
    let reason = if point.data_type.is_float() {
        "FLOAT32 is read as a float; before Telegraf v1.37 it meant a scaled integer, which is now UFIXED"
    } else {
        "FLOAT32 does not fit its addresses, so it is read as before Telegraf v1.37: as a scaled integer"
    };
    // A float seldom needs a scale, and a scaled integer nearly always has one.
    if point.data_type.is_float() && point.scale != 1.0 {
        entry.doubt(format!("{reason}, and its scale suggests that meaning"));
    } else {
        entry.collector.note(NoteKind::Check, entry.origin, reason);
    }
}

fn unsigned(registers: u16) -> Option<DataType> {
    DataType::from_key(&format!("u{}", u32::from(registers) * 16))
}

fn packing(plugin: &Node) -> Packing {
    let Some(workarounds) = plugin.get("workarounds") else { return Packing::BothBytes };
    let packing = workarounds.parsed("string_register_location", |name| match name {
        "" | "both" => Some(Packing::BothBytes),
        "lower" => Some(Packing::LowByte),
        "upper" => Some(Packing::HighByte),
        _ => None,
    });
    if packing.is_err() {
        workarounds.reject("string_register_location");
    }
    packing.unwrap_or_default().unwrap_or_default()
}

fn order(name: &str) -> Option<WordOrder> {
    Some(match name {
        "" | "ab" | "abcd" | "abcdefgh" | "msw" | "msw-be" => WordOrder::Abcd,
        "cdab" | "ghefcdab" | "lsw-be" => WordOrder::Cdab,
        "badc" | "badcfehg" | "msw-le" => WordOrder::Badc,
        "ba" | "dcba" | "hgfedcba" | "lsw" | "lsw-le" => WordOrder::Dcba,
        _ => return None,
    })
}
