//! A `modbus:` section for Home Assistant's `configuration.yaml`.

use std::fmt::Display;

use rustc_hash::FxHashSet;

use super::{Export, Losses, quoted};
use crate::map::describe::joined;
use crate::map::import::{NoteKind, natural_decimals};
use crate::map::{
    BitField, DataType, DeviceProfile, Label, Meaning, NoMemory, Packing, Point, RegisterMap, ValueInput, WordOrder,
};
use crate::protocol::{COIL_ON, Function, Table};

const HUB: &str = "    # Fill in how the device is reached.\n    type: tcp\n    host: 192.0.2.1\n    port: 502\n";

pub fn home_assistant(map: &RegisterMap) -> Export {
    let unit = map.device_profile().unit;
    let mut losses = Losses::new(map, &DeviceProfile { unit, ..DeviceProfile::default() });
    let mut lists = ["binary_sensors", "sensors", "switches"].map(|list| (list, String::new()));
    let mut names = FxHashSet::default();
    let mut cautions = Vec::new();
    losses.carry(map, |index, point| {
        let entity = Entity::of(map, index, point)?;
        cautions.extend(entity.caution.map(|reason| (index, reason)));
        // Home Assistant drops an entity whose name it has seen.
        let is_new = names.insert(point.name.clone());
        let name = if is_new { point.name.clone() } else { format!("{} {}", point.name, names.len() + 1) };
        names.insert(name.clone());
        let start = format!("      - name: {}\n        slave: {}\n", quoted(&name), unit.map_or(1, |unit| unit.0));
        if let Some((_, entities)) = lists.iter_mut().find(|(list, _)| *list == entity.list) {
            entities.extend([start, entity.keys]);
        }
        let is_switch = entity.list == "switches";
        let is_widened =
            entity.list == "sensors" && matches!((point.data_type, point.field), (DataType::Bool | DataType::U8, None));
        Ok([
            (point.permission.can_write() && !is_switch, "writing to it"),
            (point.meaning != Meaning::Number && !is_switch, "its labels"),
            (is_widened, "its type, which becomes uint16"),
            (!is_new, "its exact name, which another point has too"),
            (point.has_range(), "its range"),
            (point.no_value.len() > usize::from(!point.data_type.is_float()), "codes for no value"),
        ])
    });
    for (index, reason) in cautions {
        losses.note(NoteKind::Check, map.points().get(index), reason);
    }
    let mut text = format!("modbus:\n  - name: {}\n{HUB}", quoted(map.name()));
    let lists = lists.into_iter().filter(|(_, entities)| !entities.is_empty());
    text.extend(lists.map(|(list, entities)| format!("    {list}:\n{entities}")));
    losses.into_export(text)
}

struct Entity {
    list: &'static str,
    keys: String,
    /// Something that Home Assistant will do differently from the map.
    caution: Option<String>,
}

impl Entity {
    fn of(map: &RegisterMap, index: usize, point: &Point) -> Result<Self, String> {
        if !point.permission.can_read() {
            return Err("it can only be written".to_owned());
        }
        let mut entity = Self { list: "sensors", keys: String::new(), caution: None };
        entity.set("address", point.address);
        let is_writable = point.permission.can_write() && matches!(point.table, Table::Coil | Table::Holding);
        let is_lowest_bit = point.data_type == DataType::Bool && point.field == Some(BitField::bit(0));
        let switch = SwitchCodes::of(map, index, point);
        let zero_label = Label::find(point.meaning.labels(), 0).filter(|_| point.data_type == DataType::Bool);
        let is_on_at_zero = point.inverted || zero_label.is_some_and(|text| text.eq_ignore_ascii_case("on"));
        match switch {
            Some(codes) if is_writable => entity.switch(map, point, &codes),
            _ if is_on_at_zero => {
                return Err("it is on at zero, and Home Assistant's sensors cannot be inverted".into());
            }
            _ if point.table.holds_bits() || (is_lowest_bit && point.order == WordOrder::Abcd) => {
                entity.list = "binary_sensors";
                entity.set("input_type", table_name(point.table));
            }
            _ => entity.sensor(point)?,
        }
        Ok(entity)
    }

    fn set(&mut self, key: &str, value: impl Display) {
        self.keys.push_str(&format!("        {key}: {value}\n"));
    }

    fn switch(&mut self, map: &RegisterMap, point: &Point, codes: &SwitchCodes) {
        self.list = "switches";
        let single = if point.table == Table::Coil { Function::WRITE_COIL } else { Function::WRITE_REGISTER };
        let plural = if map.allows(point, single) { "" } else { "s" };
        self.set("write_type", format_args!("{}{plural}", point.table));
        if !point.table.holds_bits() || codes.on == 0 {
            self.set("command_on", codes.on);
            self.set("command_off", codes.off);
        }
        // Without `verify`, Home Assistant never reads the state.
        let [on, off] = ["on", "off"].map(|name| labelled(point, name).collect::<Vec<_>>());
        if on.len() > 1 || off.len() > 1 {
            let [on, off] = [on, off].map(|codes| joined(codes, ", "));
            self.set("verify", format_args!("{{ state_on: [{on}], state_off: [{off}] }}"));
        } else {
            self.set("verify", "{}");
        }
    }

    fn sensor(&mut self, point: &Point) -> Result<(), String> {
        self.set("input_type", table_name(point.table));
        self.layout(point)?;
        if point.data_type.is_text() {
            return Ok(());
        }
        for (key, number, usual) in [("scale", point.scale, 1.0), ("offset", point.offset, 0.0)] {
            if number != usual {
                self.set(key, number);
            }
        }
        // Home Assistant shows whole numbers without decimals unless told, even when they are scaled.
        let natural = Some(natural_decimals(point)).filter(|places| *places > 0 && !point.data_type.is_float());
        if let Some(places) = point.decimals.or(natural) {
            self.set("precision", places);
        }
        if !point.unit.is_empty() {
            self.set("unit_of_measurement", quoted(&point.unit));
        }
        if let Some(code) = point.no_value.first().filter(|_| !point.data_type.is_float()) {
            // It is compared with the number, not with its bits, and with the number's negative too.
            let raw = point.raw_of_code(*code);
            self.set("nan_value", raw);
            if raw != 0 && point.capacity().contains(&-raw) {
                let reason = format!("with nan_value {raw}, Home Assistant also hides the real raw value {:+}", -raw);
                self.caution = Some(reason);
            }
        }
        Ok(())
    }

    fn layout(&mut self, point: &Point) -> Result<(), String> {
        use DataType::*;
        let name = match (point.data_type, point.field) {
            (I8, None) | (U8 | I8 | U16 | I16, Some(BitField::LOW_BYTE | BitField::HIGH_BYTE)) => {
                let letter = if matches!(point.data_type, I8 | I16) { 'b' } else { 'B' };
                let comes_first = (point.field == Some(BitField::HIGH_BYTE)) != point.order.bytes_swapped();
                self.set("data_type", "custom");
                self.set("structure", quoted(&if comes_first { format!(">{letter}x") } else { format!(">x{letter}") }));
                self.set("count", 1);
                return Ok(());
            }
            (_, Some(_)) => return Err("Home Assistant's sensors have no bit fields".to_owned()),
            (Text { registers, packing: Packing::BothBytes }, _) => {
                self.set("count", registers);
                "string".to_owned()
            }
            (Text { .. }, _) => return Err("Home Assistant has no text with one character a register".to_owned()),
            (Bool | U8, _) => "uint16".to_owned(),
            (U16 | U32 | U64, _) => format!("uint{}", point.data_type.bits()),
            (I16 | I32 | I64, _) => format!("int{}", point.data_type.bits()),
            (F16 | F32 | F64, _) => format!("float{}", point.data_type.bits()),
            (other, _) => return Err(format!("Home Assistant has no type {other}")),
        };
        self.set("data_type", name);
        match point.order {
            WordOrder::Abcd => {}
            WordOrder::Cdab => self.set("swap", "word"),
            WordOrder::Badc => self.set("swap", "byte"),
            WordOrder::Dcba => self.set("swap", "word_byte"),
        }
        Ok(())
    }
}

/// What turns a point on and off.
struct SwitchCodes {
    on: u16,
    off: u16,
}

impl SwitchCodes {
    /// `None` unless on and off are all that the point does, and it has its register to itself.
    fn of(map: &RegisterMap, index: usize, point: &Point) -> Option<Self> {
        let is_whole_register = point.field.is_none() && point.order == WordOrder::Abcd;
        let is_on_and_off = labelled(point, "on").chain(labelled(point, "off")).count() == point.meaning.labels().len();
        let has_type = point.data_type == DataType::Bool || (point.data_type == DataType::U16 && !point.is_coil_word());
        let code = |name| {
            let write = map.encode_request(index, ValueInput::Typed(name), &NoMemory).ok()?;
            match write.coil_value {
                Some(value) => Some((value == COIL_ON).into()),
                None => write.bytes.try_into().ok().map(u16::from_be_bytes),
            }
        };
        (is_whole_register && is_on_and_off && has_type).then_some(())?;
        Some(Self { on: code("on")?, off: code("off")? })
    }
}

/// Returns the codes that have this label.
fn labelled(point: &Point, name: &str) -> impl Iterator<Item = i128> {
    let labels = point.meaning.labels().iter().filter(move |label| label.text.eq_ignore_ascii_case(name));
    labels.map(|label| point.raw_of_code(label.value.into()))
}

fn table_name(table: Table) -> &'static str {
    if table == Table::Discrete { "discrete_input" } else { table.key() }
}
