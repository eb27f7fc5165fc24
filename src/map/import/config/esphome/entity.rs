//! One entry with `platform: modbus_controller`.

use super::arithmetic::{Linear, filtered_out};
use crate::map::import::collector::RequestLimits;
use crate::map::import::config::common::{check_complete, own_decimals, require_multiple_write};
use crate::map::import::config::unknown_keys::EntryImport;
use crate::map::import::number;
use crate::map::import::outcome::{NoteKind, Reason};
use crate::map::import::tree::Node;
use crate::map::{BitField, DataType, Label, Meaning, Permission, Point, WordOrder};
use crate::protocol::Table;

const SKIPPED_ADDRESSES: &str = "by register_count and response_size, the device has more addresses than registers, as \
    one that counts in bytes does. Polling allows for that, but in another client's read of several values only the first \
    value is right";

#[derive(Clone, Copy, PartialEq)]
pub enum EsphomeDomain {
    Sensor,
    BinarySensor,
    TextSensor,
    Number,
    Select,
    Switch,
    Output,
}

impl EsphomeDomain {
    pub fn named(key: &str) -> Option<Self> {
        Some(match key {
            "sensor" | "sensors" => Self::Sensor,
            "binary_sensor" | "binary_sensors" => Self::BinarySensor,
            "text_sensor" | "text_sensors" => Self::TextSensor,
            "number" => Self::Number,
            "select" => Self::Select,
            "switch" | "switches" => Self::Switch,
            "output" => Self::Output,
            _ => return None,
        })
    }

    /// For an entry of a list that was cut out of its file.
    pub fn guess(entry: &Node) -> Self {
        if entry.has("optionsmap") {
            Self::Select
        } else if ["multiply", "min_value", "max_value"].iter().any(|key| entry.has(key)) {
            Self::Number
        } else if entry.has("raw_encode") || (entry.has("response_size") && !entry.has("value_type")) {
            Self::TextSensor
        } else {
            Self::Sensor
        }
    }

    fn permission(self) -> Permission {
        match self {
            Self::Sensor | Self::BinarySensor | Self::TextSensor => Permission::Read,
            Self::Number | Self::Select | Self::Switch => Permission::ReadWrite,
            Self::Output => Permission::Write,
        }
    }
}

pub fn import(import: &mut EntryImport<'_>, kind: EsphomeDomain) -> Result<(), Reason> {
    let entry = import.node;
    check_complete(entry)?;
    let is_custom = entry.label("register_type").is_some_and(|name| name.eq_ignore_ascii_case("custom"));
    let custom_key = ["custom_command", "custom_pdu"].into_iter().find(|key| entry.has(key));
    if let Some(key) = custom_key.or(is_custom.then_some("custom request")) {
        return Err(format!("it sends a {key} instead of reading an address"));
    }
    let mut words =
        entry.label("lambda").unwrap_or_default().split(|next: char| !next.is_alphanumeric() && next != '_');
    if words.any(|word| word == "data") {
        return Err("its lambda computes the value from the reply's bytes".to_owned());
    }
    let mut point = locate(entry, kind, &import.origin.name)?;
    if point.table.holds_bits() {
        // A bit is picked by its address and its offset alone.
        entry.accept(&["bitmask", "register_count"]);
    } else {
        set_type(import, kind, &mut point)?;
        set_field(entry, kind, &mut point)?;
    }
    match interpret(entry, kind, &mut point) {
        Err(reason) => {
            point.name.push_str(" (raw)");
            import.doubt(format!("{reason}, so the point shows the raw value"));
        }
        Ok(reading) => {
            set_no_value(import, &mut point);
            if point.permission.can_write()
                && let Err(reason) = check_write(entry, kind, &point, reading)
            {
                import.doubt(reason);
            }
        }
    }
    // These have been dealt with as a whole, or are covered by a doubt above.
    entry.accept(&["filters", "optionsmap"]);
    if kind.permission().can_write() {
        entry.accept(&["write_lambda"]);
        if entry.is_on("use_write_multiple")? && point.permission.can_write() {
            require_multiple_write(&mut point);
        }
    }
    import.collector.add(import.origin, point);
    Ok(())
}

/// Deals with the filters that hide some of the device's values.
fn set_no_value(import: &mut EntryImport<'_>, point: &mut Point) {
    let is_plain_integer = !point.data_type.is_float() && !point.data_type.is_text() && point.field.is_none();
    let fits = |raw: &i128| point.data_type.capacity(point.data_type.bits()).contains(raw);
    match filtered_out(import.node) {
        Some(raw_values) if raw_values.is_empty() => {}
        // A value that the registers cannot hold never comes.
        Some(raw_values) if is_plain_integer => point.no_value = raw_values.into_iter().filter(fits).collect(),
        _ => import.doubt("its filter filter_out cannot be carried over, so a code for no value may show as a number"),
    }
    if import.node.list("filters").iter().any(|filter| filter.has("clamp")) {
        let reason = "ESPHome clamps its value to a range, and Modloupe shows what the device sent";
        import.collector.note(NoteKind::Check, import.origin, reason);
    }
}

fn locate(entry: &Node, kind: EsphomeDomain, name: &str) -> Result<Point, Reason> {
    let table_key = entry.either(&["register_type", "modbus_functioncode"]);
    let table = entry.parsed(table_key, |text| match text {
        "coil" | "read_coils" | "write_single_coil" | "write_multiple_coils" => Some(Table::Coil),
        "discrete_input" | "read_discrete_inputs" => Some(Table::Discrete),
        "read" | "input" | "read_input_registers" => Some(Table::Input),
        "holding" | "read_holding_registers" | "write_single_register" | "write_multiple_registers" => {
            Some(Table::Holding)
        }
        _ => None,
    })?;
    let has_default = kind.permission().can_write() || entry.has(table_key);
    let table = table.or(has_default.then_some(Table::Holding)).ok_or("it has no register_type")?;
    // This offset is a position in the reply: in bits for coils, in bytes for registers.
    let offset: u16 = entry.integer(entry.either(&["byte_offset", "offset"]))?.unwrap_or(0);
    if !table.holds_bits() && !offset.is_multiple_of(2) {
        return Err(format!("its offset of {offset} bytes starts in the middle of a register"));
    }
    let address = entry.address("address")?.checked_add(if table.holds_bits() { offset } else { offset / 2 });
    let point = Point::new(name, table, address.ok_or("its offset leads past address 65535")?, DataType::Bool);
    Ok(Point { permission: kind.permission(), ..point })
}

/// Sets the type and the order of a point in registers.
fn set_type(import: &mut EntryImport<'_>, kind: EsphomeDomain, point: &mut Point) -> Result<(), Reason> {
    let entry = import.node;
    let count = entry.integer::<u16>("register_count")?.unwrap_or(0);
    match kind {
        EsphomeDomain::BinarySensor | EsphomeDomain::Switch => {}
        EsphomeDomain::TextSensor => {
            point.data_type = text_type(entry)?;
            return Ok(());
        }
        _ => {
            let (data_type, order) =
                entry.parsed("value_type", value_type)?.unwrap_or((DataType::U16, WordOrder::Abcd));
            point.data_type = data_type;
            point.order = order;
        }
    }
    // A larger count only makes a read go on over a gap, but it is also the quantity of a number's write. Another
    // count or size is for a device whose registers do not have two bytes.
    let registers = point.data_type.registers();
    let is_written_by_count = point.permission.can_write() && kind != EsphomeDomain::Switch;
    if count != 0 && (count < registers || (count > registers && is_written_by_count)) {
        entry.reject("register_count");
    }
    let size = entry.integer::<u32>("response_size")?.unwrap_or(0);
    if count > registers && size == 2 * u32::from(registers) {
        // The value takes more addresses than its reply has registers. A read of this value alone is still right.
        import.collector.limit_requests(RequestLimits { refuses_gaps: true, ..RequestLimits::default() });
        import.collector.remark(NoteKind::Check, SKIPPED_ADDRESSES);
    } else if size != 0 && size != 2 * u32::from(count.max(registers)) {
        entry.reject("response_size");
    }
    Ok(())
}

/// Applies the bit mask of a point in registers.
fn set_field(entry: &Node, kind: EsphomeDomain, point: &mut Point) -> Result<(), Reason> {
    let registers = point.data_type.registers();
    let whole = if registers == 1 { 0xFFFF } else { u32::MAX };
    let mask = entry.integer::<u32>("bitmask")?.unwrap_or(whole) & whole;
    if kind == EsphomeDomain::Switch {
        point.write_values = vec![mask.into(), 0];
        if mask != whole {
            point.description = "A write sets the whole register, so it clears the other bits.".to_owned();
        }
    }
    let is_ignored = registers > 2 || matches!(kind, EsphomeDomain::TextSensor | EsphomeDomain::Output);
    if mask == whole || is_ignored {
        return Ok(());
    }
    if point.data_type.is_float() {
        entry.reject("bitmask");
        return Ok(());
    }
    let field = BitField { shift: mask.trailing_zeros() as u8, width: mask.count_ones() as u8 };
    if mask == 0 || field.mask() != u64::from(mask) {
        return Err(format!("its bitmask {mask:#X} is not one run of bits"));
    }
    point.field = Some(field);
    // Masking clears the sign.
    if point.data_type != DataType::Bool {
        point.data_type = if registers == 1 { DataType::U16 } else { DataType::U32 };
    }
    Ok(())
}

fn value_type(name: &str) -> Option<(DataType, WordOrder)> {
    let (name, order) = name.strip_suffix("_r").map_or((name, WordOrder::Abcd), |name| (name, WordOrder::Cdab));
    let (name, order) =
        name.strip_suffix("word_s").map_or((name, order), |_| (name.trim_end_matches("_s"), WordOrder::Badc));
    let data_type = match name {
        "u_word" | "u_single" | "raw" => DataType::U16,
        "s_word" | "s_single" => DataType::I16,
        "u_dword" => DataType::U32,
        "s_dword" => DataType::I32,
        "u_qword" => DataType::U64,
        "s_qword" => DataType::I64,
        "fp32" => DataType::F32,
        _ => return None,
    };
    Some((data_type, order))
}

fn text_type(entry: &Node) -> Result<DataType, Reason> {
    let registers = entry.integer::<u16>("response_size")?.unwrap_or(2).div_ceil(2);
    let is_spelled_out = entry.parsed("raw_encode", |name| match name {
        "hexbytes" | "comma" => Some(true),
        "none" | "ansi" => Some(false),
        _ => None,
    })?;
    if is_spelled_out != Some(true) {
        return Ok(DataType::text(registers));
    }
    // Bytes are spelled out when they are not text.
    DataType::from_key(&format!("u{}", u32::from(registers) * 16))
        .ok_or_else(|| "it shows more than 8 raw bytes, which no type holds".to_owned())
}

/// Returns the factor from a number's or an output's value to the raw one.
fn multiplier(entry: &Node, kind: EsphomeDomain) -> Result<Linear, Reason> {
    let factor =
        if matches!(kind, EsphomeDomain::Number | EsphomeDomain::Output) { entry.number("multiply")? } else { None };
    Ok(Linear::times(factor.unwrap_or(1.0)))
}

/// Sets what the raw value means, and returns the arithmetic that leads from the raw value to the entity's. On
/// failure it leaves the point as it is.
fn interpret(entry: &Node, kind: EsphomeDomain, point: &mut Point) -> Result<Linear, Reason> {
    let (min, max) = (entry.number("min_value")?, entry.number("max_value")?);
    let is_bool = point.data_type == DataType::Bool;
    let is_inverted = is_bool && kind.permission().can_write() && entry.is_on("inverted")?;
    let multiplier = multiplier(entry, kind)?;
    let linear = match kind {
        // An output is never read, so its write alone says what the register means.
        EsphomeDomain::Output => Linear::of_lambda(entry, "write_lambda")?.unwrap_or(multiplier).inverse(),
        _ => multiplier.inverse().then(Linear::of_reading(entry)?),
    };
    let is_number = !is_bool && !matches!(kind, EsphomeDomain::TextSensor | EsphomeDomain::Select);
    // `!x` on a number is no scale, although it looks like one for 0 and 1.
    let fits = linear == Linear::IDENTITY || if linear == Linear::INVERSION { is_bool } else { is_number };
    if !fits {
        return Err("its lambda or filters cannot be carried over".to_owned());
    }
    if kind == EsphomeDomain::Select {
        let options = entry.get("optionsmap").map(Node::entries).unwrap_or_default().iter();
        let labels =
            options.map(|(text, value)| Some(Label::new(number::integer(value.as_text()?)?.try_into().ok()?, &**text)));
        let labels = labels.collect::<Option<Vec<_>>>().filter(|labels| !labels.is_empty());
        point.meaning = Meaning::Enum(labels.ok_or("its optionsmap is not a mapping of numbers")?);
    }
    point.inverted = is_bool && is_inverted != (linear == Linear::INVERSION);
    if is_number {
        point.scale = linear.scale;
        point.offset = linear.offset;
        point.min = min;
        point.max = max;
        point.decimals = own_decimals(entry, "accuracy_decimals", point);
        entry.label("unit_of_measurement").unwrap_or_default().clone_into(&mut point.unit);
    }
    Ok(linear)
}

/// A map writes a value by undoing what it does to read it. Fails if ESPHome writes it in another way.
fn check_write(entry: &Node, kind: EsphomeDomain, point: &Point, reading: Linear) -> Result<(), Reason> {
    if point.field.is_some() && kind != EsphomeDomain::Switch {
        return Err("ESPHome applies its bitmask when it reads the value, but not when it writes it".to_owned());
    }
    match Linear::of_lambda(entry, "write_lambda")? {
        Some(writing) if !writing.is_inverse_of(reading) => {
            Err("its write_lambda does not undo what is done to the value when it is read".to_owned())
        }
        None if !multiplier(entry, kind)?.is_inverse_of(reading) => {
            Err("ESPHome applies its lambda or filters when it reads the value, but not when it writes it".to_owned())
        }
        _ => Ok(()),
    }
}
