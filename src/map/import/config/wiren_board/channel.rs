//! One channel or parameter, as the driver's `serial_config.cpp` and `modbus_common.cpp` read and write it.

use rustc_hash::FxHashMap;

use crate::map::import::collector::PointOrigin;
use crate::map::import::config::common::{require_multiple_write, set_on_off};
use crate::map::import::config::unknown_keys::EntryImport;
use crate::map::import::number;
use crate::map::import::outcome::Reason;
use crate::map::import::tree::{Node, not_understood};
use crate::map::{BitField, DataType, Label, Meaning, Packing, Permission, Point, WordOrder};
use crate::protocol::{Function, Table};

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

/// The other types that only say how a channel is shown.
const PLAIN_TYPES: &[&str] =
    &["value", "switch", "range", "text", "enum", "rgb", "dimmer", "alarm", "w1-id", "unixtime", "local_time"];

/// A template's English translations.
pub struct Translations<'a>(FxHashMap<&'a str, &'a str>);

impl<'a> Translations<'a> {
    pub fn of(device: &'a Node) -> Self {
        let english = device.get("translations").and_then(|translations| translations.get("en"));
        let entries = english.map(Node::entries).unwrap_or_default().iter();
        Self(entries.filter_map(|(key, title)| Some((&**key, title.as_text()?))).collect())
    }

    pub fn english<'t>(&'t self, key: &'t str) -> &'t str {
        self.0.get(key).copied().unwrap_or(key)
    }
}

/// How far the addresses of a subdevice or a side module are moved.
#[derive(Clone, Copy, Default)]
pub struct AddressShift {
    pub registers: i64,
    /// Each address also moves by this many values of its own size.
    pub values: i64,
}

/// What a channel's `type` means for its registers.
#[derive(Clone, Copy, PartialEq)]
enum ControlType {
    /// With the unit that the type implies, which may be none.
    Value(&'static str),
    PushButton,
    WriteOnlySwitch,
}

pub struct TemplateChannel<'a> {
    control: ControlType,
    titles: &'a Translations<'a>,
    shift: AddressShift,
}

impl<'a> TemplateChannel<'a> {
    pub fn of(node: &Node, titles: &'a Translations<'a>, shift: AddressShift) -> Result<Self, Reason> {
        let control = node.parsed("type", |name| match name {
            "pushbutton" => Some(ControlType::PushButton),
            "wo-switch" => Some(ControlType::WriteOnlySwitch),
            _ if PLAIN_TYPES.contains(&name) => Some(ControlType::Value("")),
            _ => UNITS.into_iter().find(|(kind, _)| *kind == name).map(|(_, unit)| ControlType::Value(unit)),
        })?;
        Ok(Self { control: control.unwrap_or(ControlType::Value("")), titles, shift })
    }

    /// Adds the points of one register. `node` is the channel itself, or one of its parts.
    pub fn add_register(&self, node: &Node, name: String, entry: &mut EntryImport<'_>) -> Result<(), Reason> {
        let table = node.parsed("reg_type", table)?.unwrap_or(Table::Holding);
        let mut point = Point::new(name, table, 0, DataType::Bool);
        if table.holds_bits() {
            // A bit is 0 or 1 in any format and range.
            node.accept(&["format", "min", "max", "error_value", "unsupported_value"]);
        } else {
            self.describe(node, &mut point, entry)?;
        }
        if !point.data_type.is_text() {
            self.set_meaning(node, &mut point, entry)?;
        }
        if table.holds_bits() {
            apply_scale_to_bit(node, &mut point, entry)?;
        }
        match node.label("reg_type") {
            Some("holding_multi") => require_multiple_write(&mut point),
            Some("holding_single") => point.functions = vec![table.read_function(), Function::WRITE_REGISTER],
            _ => {}
        }
        let shift = self.shift.registers + self.shift.values * i64::from(point.data_type.registers());
        let (read, write) = (place(node, "address", shift)?, place(node, "write_address", shift)?);
        let main = read.or(write).ok_or("it has no address")?;
        let flags = ["readonly", "read_only", "channel_readonly"].map(|key| node.is_on(key));
        let is_read_only = flags.into_iter().collect::<Result<Vec<_>, _>>()?.contains(&true);
        let is_write_only = read.is_none() || !matches!(self.control, ControlType::Value(_));
        let mut add = |point: Point, place, permission| {
            entry.collector.add(entry.origin, Point { permission, ..placed(point, place) });
        };
        let written = Point { table: if table.holds_bits() { Table::Coil } else { Table::Holding }, ..point.clone() };
        match write.filter(|write| Some(*write) != read) {
            _ if is_read_only && read.is_some() => add(point, main, Permission::Read),
            Some(write) if is_write_only => add(written, write, Permission::Write),
            Some(write) => {
                add(point, main, Permission::Read);
                add(Point { name: format!("{} (write)", written.name), ..written }, write, Permission::Write);
            }
            None if is_write_only => add(point, main, Permission::Write),
            None => add(point, main, Permission::ReadWrite),
        }
        Ok(())
    }

    fn describe(&self, node: &Node, point: &mut Point, entry: &mut EntryImport<'_>) -> Result<(), Reason> {
        let registers = node.integer("string_data_size")?.unwrap_or(0);
        point.data_type = node.parsed("format", |name| data_type(name, registers))?.unwrap_or(DataType::U16);
        let is_little = |key| {
            let order =
                node.parsed(key, |order| ["big_endian", "little_endian"].iter().position(|known| *known == order));
            order.map(|order| order == Some(1))
        };
        point.order = WordOrder::new(is_little("word_order")?, is_little("byte_order")?);
        if point.data_type.is_text() {
            if point.order.low_word_first() && point.data_type.registers() > 1 {
                entry.doubt(
                    "its word_order reverses the registers of the text, which are shown in the order of the wire",
                );
            }
            // The driver applies none of these to text.
            node.accept(&["scale", "offset", "min", "max", "error_value", "unsupported_value"]);
            return Ok(());
        }
        point.scale = node.number("scale")?.unwrap_or(1.0);
        point.offset = node.number("offset")?.unwrap_or(0.0);
        point.min = node.number("min")?;
        point.max = node.number("max")?;
        let implied = if let ControlType::Value(unit) = self.control { unit } else { "" };
        node.label("units").unwrap_or(implied).clone_into(&mut point.unit);
        point.no_value = [node.integers("error_value"), node.integers("unsupported_value")].concat();
        Ok(())
    }

    fn set_meaning(&self, node: &Node, point: &mut Point, entry: &mut EntryImport<'_>) -> Result<(), Reason> {
        // The template lists scaled values, and labels go with raw ones.
        let (scale, offset) = (point.scale, point.offset);
        let raw =
            |value: f64| Some(number::drop_rounding_error((value - offset) / scale)).filter(|raw| raw.fract() == 0.0);
        let raw = |value: f64| raw(value).map(|raw| raw as i64);
        let (on, off) = (node.number("on_value")?, node.number("off_value")?);
        let is_button = self.control == ControlType::PushButton;
        if on.is_none() && off.is_none() && !is_button {
            let label = |(value, title): (&Node, &Node)| {
                let title = PointOrigin::new(None, self.titles.english(title.as_text()?)).name;
                Some(Label::new(raw(number::real(value.as_text()?)?)?, title))
            };
            let (values, titles) = (node.list("enum"), node.list("enum_titles"));
            let labels: Vec<_> = values.iter().zip(titles).filter_map(label).collect();
            if !titles.is_empty() && labels.len() != values.len().max(titles.len()) {
                node.reject("enum");
            }
            point.meaning = Meaning::Enum(labels);
            return Ok(());
        }
        // A value that the template does not replace is written as it is: 1 for on, and 0 for off.
        let outcome = match (raw(on.unwrap_or(1.0)), raw(off.unwrap_or(0.0))) {
            (Some(on), _) if is_button && point.table.holds_bits() => set_on_off(point, on, (on == 0).into()),
            (Some(on), _) if is_button => {
                point.meaning = Meaning::Enum(vec![Label::new(on, "press")]);
                Ok(())
            }
            (Some(on), Some(off)) => set_on_off(point, on, off),
            _ => Err(()),
        };
        if outcome.is_err() {
            entry.doubt("its on_value and off_value are not two different raw values");
        }
        Ok(())
    }
}

/// Templates invert a bit by scaling it: 1 - x.
fn apply_scale_to_bit(node: &Node, point: &mut Point, entry: &mut EntryImport<'_>) -> Result<(), Reason> {
    match (node.number("scale")?.unwrap_or(1.0), node.number("offset")?.unwrap_or(0.0)) {
        (1.0, 0.0) => {}
        (-1.0, 1.0) => point.inverted = !point.inverted,
        _ => entry.doubt("it is one bit, and its scale and offset are not applied"),
    }
    Ok(())
}

/// An address, and the bits there if the value has only some.
type RegisterPlace = (u16, Option<BitField>);

/// The driver takes the bits of the field, and then as many of their lowest as the format has. So a field has a sign
/// only if it fills its format.
fn placed(mut point: Point, (address, field): RegisterPlace) -> Point {
    let bits = point.data_type.bits();
    point.address = address;
    point.field = field.or((bits == 8).then_some(BitField::LOW_BYTE));
    if let Some(field) = point.field.as_mut().filter(|_| bits >= 8) {
        field.width = field.width.min(bits);
        if field.width < bits && point.data_type.key().starts_with('i') {
            point.data_type = DataType::from_key(&format!("u{bits}")).unwrap_or(point.data_type);
        }
    }
    point
}

/// Reads an address, which may be `register:shift:width`.
fn place(node: &Node, key: &str, shift: i64) -> Result<Option<RegisterPlace>, Reason> {
    let Some(text) = node.text(key)?.filter(|text| !text.is_empty()) else { return Ok(None) };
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
