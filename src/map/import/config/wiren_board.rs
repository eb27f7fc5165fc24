//! Device templates of Wiren Board's serial driver, and devices spelled out in its main configuration.

use rustc_hash::FxHashMap;

use super::tree::{Node, not_understood};
use super::{enter_device, json, on_off, require_multiple_write};
use crate::map::import::collector::{Collector, Origin};
use crate::map::import::{ImportError, NoteKind, Reason, number};
use crate::map::{BitField, DataType, Label, Meaning, Order, Packing, Permission, Point};
use crate::protocol::Table;

/// Subdevices may name each other in a circle.
const MAX_NESTING: usize = 8;

/// The units that a channel's type implies.
const UNITS: [(&str, &str); 18] = [
    ("temperature", "°C"),
    ("rel_humidity", "%"),
    ("atmospheric_pressure", "mbar"),
    ("rainfall", "mm/h"),
    ("wind_speed", "m/s"),
    ("power", "W"),
    ("power_consumption", "kWh"),
    ("voltage", "V"),
    ("water_flow", "m³/h"),
    ("water_consumption", "m³"),
    ("resistance", "Ω"),
    ("concentration", "ppm"),
    ("heat_power", "Gcal/h"),
    ("heat_energy", "Gcal"),
    ("current", "A"),
    ("pressure", "bar"),
    ("lux", "lx"),
    ("sound_level", "dB"),
];

pub fn import(text: &str, collector: &mut Collector) -> Result<(), ImportError> {
    let unsupported = |message: &str| ImportError::Unsupported(message.to_owned());
    let root = json::parse(text).map_err(|error| match text.contains("{%") {
        true => unsupported("this is a Jinja template; render it to JSON first"),
        false => error,
    })?;
    if root.has("ports") {
        for (port, device) in
            root.list("ports").iter().flat_map(|port| port.list("devices").iter().map(move |device| (port, device)))
        {
            enter_device(
                collector,
                port.label(port.either(&["path", "address"])),
                device.label("slave_id").unwrap_or("1"),
            );
            let origin = Origin::new(None, device.label(device.either(&["name", "device_type"])).unwrap_or_default());
            collector.attempt(&origin, |collector| match device.label("device_type") {
                Some(template) => Err(format!("its registers are in the template {template}; import that")),
                None => import_device(device, collector),
            });
        }
        return Ok(());
    }
    let device = root.get("device").unwrap_or(&root);
    if !["channels", "parameters"].iter().any(|key| device.has(key)) {
        return Err(unsupported("this JSON is not a Wiren Board template: it has no device with channels"));
    }
    if let Some(name) = device.label("name").or_else(|| root.label("device_type")) {
        name.clone_into(&mut collector.definition.name);
    }
    import_device(device, collector).map_err(|reason| ImportError::Unsupported(Origin::new(None, &reason).name))
}

fn import_device(device: &Node, collector: &mut Collector) -> Result<(), Reason> {
    if let Some(protocol) = device.label("protocol").filter(|protocol| !protocol.starts_with("modbus")) {
        return Err(format!("the device speaks {protocol}, not Modbus"));
    }
    let english = device.get("translations").and_then(|translations| translations.get("en"));
    let titles = english.map(Node::entries).unwrap_or_default().iter();
    let subdevices = device.list("subdevices").iter();
    let mut template = Template {
        titles: titles.filter_map(|(key, title)| Some((&**key, title.as_text()?))).collect(),
        subdevices: subdevices.filter_map(|sub| Some((sub.label("device_type")?, sub.get("device")?))).collect(),
        collector,
    };
    template.device(device, &Position::default());
    Ok(())
}

/// Where a subdevice lies in the device.
#[derive(Default)]
struct Position {
    prefix: String,
    shift: i64,
    /// How many values of its own size each register is moved by.
    stride: i64,
    nesting: usize,
}

struct Template<'a> {
    titles: FxHashMap<&'a str, &'a str>,
    subdevices: FxHashMap<&'a str, &'a Node>,
    collector: &'a mut Collector,
}

impl Template<'_> {
    fn title<'t>(&'t self, key: &'t str) -> &'t str {
        self.titles.get(key).copied().unwrap_or(key)
    }

    fn device(&mut self, device: &Node, position: &Position) {
        if !device.list("setup").is_empty() {
            self.collector.remark(NoteKind::Incomplete, "the setup writes are not part of a map");
        }
        for entry in ["channels", "parameters"].into_iter().filter_map(|key| device.get(key)).flat_map(Node::children) {
            if !self.collector.step() {
                return;
            }
            let name = self.title(entry.label(entry.either(&["name", "title", "id"])).unwrap_or_default());
            let mut origin = Origin::new(None, &format!("{}{}", position.prefix, Origin::new(None, name).name));
            origin.group = Origin::new(None, entry.label("group").unwrap_or_default()).name;
            if let Err(reason) = self.entry(entry, &origin, position) {
                self.collector.note(NoteKind::Skipped, &origin, &reason);
            }
        }
    }

    fn entry(&mut self, entry: &Node, origin: &Origin, position: &Position) -> Result<(), Reason> {
        if entry.has("device_type") || entry.has("oneOf") {
            return self.subdevice(entry, origin, position);
        }
        if let Some(condition) = entry.label("condition") {
            self.collector.note(NoteKind::Incomplete, origin, &format!("it applies only if {condition}"));
        }
        if !entry.has("consists_of") {
            return self.register(entry, origin, position);
        }
        entry.list("consists_of").iter().zip(1..).try_for_each(|(part, number)| {
            self.register(part, &Origin { name: format!("{} {number}", origin.name), ..origin.clone() }, position)
        })
    }

    fn subdevice(&mut self, entry: &Node, origin: &Origin, outer: &Position) -> Result<(), Reason> {
        let kind =
            entry.label("device_type").ok_or("it is one of several subdevices, chosen when the device is set up")?;
        let device = *self.subdevices.get(kind).ok_or_else(|| format!("the template has no subdevice {kind}"))?;
        if outer.nesting >= MAX_NESTING {
            return Err(format!("subdevices nest more than {MAX_NESTING} deep"));
        }
        if entry.has("oneOf") {
            self.collector.note(NoteKind::Check, origin, &format!("of its possible subdevices, {kind} is imported"));
        }
        let number = |key| entry.integer::<u16>(key).map(|number| i64::from(number.unwrap_or(0)));
        let (shift, stride) = (outer.shift + number("shift")?, number("stride")?);
        self.device(
            device,
            &Position { prefix: format!("{} ", origin.name), shift, stride, nesting: outer.nesting + 1 },
        );
        Ok(())
    }

    fn register(&mut self, entry: &Node, origin: &Origin, position: &Position) -> Result<(), Reason> {
        let table = entry.parsed("reg_type", table)?.unwrap_or(Table::Holding);
        let mut point = Point::new(&origin.name, table, 0, DataType::Bool);
        if !table.holds_bits() {
            self.describe(entry, &mut point)?;
        }
        let shift = position.shift + position.stride * i64::from(point.data_type.registers());
        let (read, write) = (place(entry, "address", shift)?, place(entry, "write_address", shift)?);
        (point.address, point.field) = read.or(write).ok_or("it has no address")?;
        if point.data_type.bits() == 8 {
            point.field.get_or_insert(BitField::LOW_BYTE);
        }
        if entry.label("reg_type") == Some("holding_multi") {
            require_multiple_write(&mut point);
        }
        let is_read_only = entry.is_on("readonly")? || entry.is_on("read_only")?;
        let elsewhere = write.filter(|write| Some(*write) != read);
        if read.is_some() {
            let is_writable = !is_read_only && elsewhere.is_none();
            let permission = if is_writable { Permission::ReadWrite } else { Permission::Read };
            self.collector.add(origin, Point { permission, ..point.clone() });
            point.name.push_str(" (write)");
        }
        if let Some((address, field)) = elsewhere {
            let table = if table.holds_bits() { Table::Coil } else { Table::Holding };
            self.collector.add(origin, Point { table, address, field, permission: Permission::Write, ..point });
        }
        Ok(())
    }

    fn describe(&self, entry: &Node, point: &mut Point) -> Result<(), Reason> {
        let registers = entry.integer("string_data_size")?.unwrap_or(0);
        point.data_type = entry.parsed("format", |name| data_type(name, registers))?.unwrap_or(DataType::U16);
        let is_little = |key| {
            let order =
                entry.parsed(key, |order| ["big_endian", "little_endian"].iter().position(|known| *known == order));
            order.map(|order| order == Some(1))
        };
        point.order = Order::new(is_little("word_order")?, is_little("byte_order")?);
        if point.data_type.is_text() {
            return Ok(());
        }
        point.scale = entry.number("scale")?.unwrap_or(1.0);
        point.offset = entry.number("offset")?.unwrap_or(0.0);
        (point.min, point.max) = (entry.number("min")?, entry.number("max")?);
        let implied = UNITS.into_iter().find(|(kind, _)| entry.label("type") == Some(kind)).map(|(_, unit)| unit);
        entry.label("units").or(implied).unwrap_or_default().clone_into(&mut point.unit);
        point.no_value =
            ["error_value", "unsupported_value"].iter().flat_map(|key| entry.list(key)).filter_map(integer).collect();
        point.meaning = self.meaning(entry)?;
        Ok(())
    }

    fn meaning(&self, entry: &Node) -> Result<Meaning, Reason> {
        if let (Some(on), Some(off)) = (entry.integer("on_value")?, entry.integer("off_value")?) {
            return Ok(on_off(on, off));
        }
        // The listed values are scaled ones, and labels go with raw ones.
        let (scale, offset) = (entry.number("scale")?.unwrap_or(1.0), entry.number("offset")?.unwrap_or(0.0));
        let labels = entry.list("enum").iter().zip(entry.list("enum_titles")).filter_map(|(value, title)| {
            let raw = number::tidy((number::real(value.as_text()?)? - offset) / scale);
            let title = Origin::new(None, self.title(title.as_text()?)).name;
            (raw.fract() == 0.0).then(|| Label::new(raw as i64, title))
        });
        Ok(Meaning::Enum(labels.collect()))
    }
}

fn integer(node: &Node) -> Option<i128> {
    number::integer(node.as_text()?)
}

/// An address, which may be `register:shift:width`.
fn place(entry: &Node, key: &str, shift: i64) -> Result<Option<(u16, Option<BitField>)>, Reason> {
    let Some(text) = entry.text(key)? else { return Ok(None) };
    let numbers: Option<Vec<i128>> = text.split(':').map(number::integer).collect();
    let field =
        |shift: i128, width: i128| Some(BitField { shift: shift.try_into().ok()?, width: width.try_into().ok()? });
    let place = match numbers.as_deref() {
        Some(&[address]) => Some((address, None)),
        Some(&[address, first, width]) => field(first, width).map(|field| (address, Some(field))),
        _ => None,
    };
    let (address, field) = place.ok_or_else(|| not_understood(key, text))?;
    let address =
        u16::try_from(address + i128::from(shift)).map_err(|_| format!("its {key} is not between 0 and 65535"))?;
    Ok(Some((address, field)))
}

fn table(name: &str) -> Option<Table> {
    Some(match name {
        "coil" => Table::Coil,
        "discrete" => Table::Discrete,
        "input" | "press_counter" => Table::Input,
        "holding" | "holding_single" | "holding_multi" => Table::Holding,
        _ => return None,
    })
}

fn data_type(name: &str, registers: u16) -> Option<DataType> {
    match name {
        "float" => Some(DataType::F32),
        "double" => Some(DataType::F64),
        "char8" => Some(DataType::Text { registers: 1, packing: Packing::LowByte }),
        "string" => Some(DataType::Text { registers, packing: Packing::LowByte }),
        "string8" => Some(DataType::text(registers)),
        _ => DataType::from_key(&name.replace('s', "i")),
    }
}
