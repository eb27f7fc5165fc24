//! The keys of a map file. What is read here is the format, which every later release must go on reading.

use super::ParsedFile;
use super::repeat::{Channels, Repeat, SizeBudget};
use super::value::{FromToml, TomlError, TomlTable, TomlValue};
use crate::map::{
    BitField, DataType, Definition, DeviceProfile, Gaps, Label, Meaning, MemoryLayout, Packing, Parity, Permission,
    Point, Quality, Reserved, ScaleFrom, ScaleRule, ScaleSource, Serial, Setting, StatusCode, StatusKind,
    StatusRegister, WordOrder, WriteGroup,
};
use crate::protocol::{Framing, Function, Table, UnitId};

#[rustfmt::skip]
const TOP_KEYS: &[&str] = &[
    "version", "name", "description", "memory", "order", "encoding", "device", "settings", "status", "reserved",
    "coil", "discrete", "input", "holding",
];
#[rustfmt::skip]
const DEVICE_KEYS: &[&str] = &[
    "functions", "diagnostics", "vendor_functions", "coil_values", "unit", "also_answers", "baud", "data_bits",
    "parity", "stop_bits", "framing", "max_read", "max_write", "read_gaps", "pause_ms", "reply_ms", "broadcast_ms",
    "identifies_as", "write_together",
];
#[rustfmt::skip]
const POINT_KEYS: &[&str] = &[
    "address", "name", "short", "description", "type", "registers", "packing", "encoding", "order", "field", "scale",
    "scale_from", "offset", "decimals", "unit", "range", "raw_range", "access", "values", "bits", "no_value",
    "status", "functions", "guess", "repeat", "stride", "count_from", "inverted", "write_values",
];
/// The keys that version 1 lacks, each with the version that added it.
const NEWER_KEYS: [(&str, i128); 3] = [("inverted", 2), ("write_values", 2), ("write_together", 2)];

/// What the top of a file says for all its points.
#[derive(Default)]
pub struct Defaults {
    pub order: WordOrder,
    pub encoding: String,
}

pub fn read(top: TomlTable<'_>, version: i128) -> Result<ParsedFile, TomlError> {
    let (top, mut budget) = (top.only(TOP_KEYS)?, SizeBudget::default());
    if let Some(device) = top.get("device") {
        refuse_newer_keys(device.entry(DEVICE_KEYS)?, version)?;
    }
    let mut definition = Definition {
        name: top.required("name")?,
        description: top.or_default("description")?,
        layout: top.or_default("memory")?,
        device_profile: top.or_default("device")?,
        ..Definition::default()
    };
    let members = |key| top.get(key).map_or(Ok(Vec::new()), TomlValue::members);
    for value in members("settings")? {
        definition.settings.push(setting(value)?);
    }
    for value in members("status")? {
        definition.statuses.push(status_kind(value)?);
    }
    for value in top.or_default::<Vec<TomlValue<'_>>>("reserved")? {
        add_reserved(value, &mut budget, &mut definition.reserved)?;
    }
    let defaults = Defaults { order: top.or_default("order")?, encoding: top.or_default("encoding")? };
    let mut starts = Vec::new();
    for table in Table::ALL {
        for value in top.or_default::<Vec<TomlValue<'_>>>(table.key())? {
            let entry = value.entry(POINT_KEYS)?;
            refuse_newer_keys(entry, version)?;
            let first = point(table, entry, &defaults)?;
            let added = repeat(entry)?.expand(&first, &mut budget, &mut definition.points);
            added.map_err(|reason| point_fault(entry, &reason))?;
            starts.resize(definition.points.len(), entry.start);
        }
    }
    Ok(ParsedFile { definition, starts, defaults, version })
}

/// A file must state the version that its keys need, so that an older program can say why it refuses the file.
fn refuse_newer_keys(entry: TomlTable<'_>, version: i128) -> Result<(), TomlError> {
    for (key, since) in NEWER_KEYS {
        if let Some(value) = entry.get(key).filter(|_| version < since) {
            return Err(value.fault(format!("`{key}` needs `version = {since}` at the top of the map")));
        }
    }
    Ok(())
}

impl FromToml<'_> for DeviceProfile {
    fn from_value(value: TomlValue<'_>) -> Result<Self, TomlError> {
        let entry = value.entry(DEVICE_KEYS)?;
        let profile = Self {
            functions: entry.or_default("functions")?,
            diagnostics: entry.or_default("diagnostics")?,
            vendor_functions: labels(entry, "vendor_functions")?.unwrap_or_default(),
            coil_values: labels(entry, "coil_values")?.unwrap_or_default(),
            unit: entry.optional("unit")?,
            also_answers: entry.or_default("also_answers")?,
            serial: Serial {
                baud: entry.optional("baud")?,
                data_bits: entry.optional("data_bits")?,
                parity: entry.optional("parity")?,
                stop_bits: entry.optional("stop_bits")?,
                framing: entry.optional("framing")?,
            },
            max_read: entry.optional("max_read")?,
            max_write: entry.optional("max_write")?,
            write_groups: entry.or_default("write_together")?,
            gaps: match entry.optional("read_gaps")? {
                None => Gaps::Unknown,
                Some(true) => Gaps::Allowed,
                Some(false) => Gaps::Refused,
            },
            pause_ms: entry.optional("pause_ms")?,
            reply_ms: entry.optional("reply_ms")?,
            broadcast_ms: entry.optional("broadcast_ms")?,
            identifies_as: entry.or_default("identifies_as")?,
        };
        profile.fault().map_or(Ok(profile), |reason| Err(value.fault(reason)))
    }
}

impl FromToml<'_> for WriteGroup {
    fn from_value(value: TomlValue<'_>) -> Result<Self, TomlError> {
        if value.items().is_none() {
            return Err(value.expected("a list of runs of registers, such as [[10, 13]]"));
        }
        AddressRun::from_value(value).map(|AddressRun(first, last)| Self { first, last })
    }
}

fn setting(value: TomlValue<'_>) -> Result<Setting, TomlError> {
    let entry = value.entry(&["name", "value", "range"])?;
    let (min, max) = entry.required("range")?;
    let setting =
        Setting { id: value.key.into(), name: entry.required("name")?, value: entry.required("value")?, min, max };
    setting.fault().map_or(Ok(setting), |reason| Err(value.fault(reason)))
}

fn status_kind(value: TomlValue<'_>) -> Result<StatusKind, TomlError> {
    let entry = value.entry(&["mask", "write", "codes", "bits"])?;
    Ok(StatusKind {
        id: value.key.into(),
        mask: entry.optional("mask")?.unwrap_or(u16::MAX),
        codes: entry.required("codes")?,
        bits: labels(entry, "bits")?.unwrap_or_default(),
        write: entry.or_default("write")?,
    })
}

impl FromToml<'_> for StatusCode {
    fn from_value(value: TomlValue<'_>) -> Result<Self, TomlError> {
        let entry = value.entry(&["code", "quality", "text"])?;
        let AddressRun(first, last) = entry.required("code")?;
        Ok(Self { first, last, quality: entry.required("quality")?, text: entry.or_default("text")? })
    }
}

fn add_reserved(value: TomlValue<'_>, budget: &mut SizeBudget, ranges: &mut Vec<Reserved>) -> Result<(), TomlError> {
    let entry = value.entry(&["table", "addresses", "reason"])?;
    let (table, reason): (Table, &str) = (entry.required("table")?, entry.or_default("reason")?);
    for AddressRun(first, last) in entry.required::<Vec<AddressRun>>("addresses")? {
        budget.take(reason.len()).map_err(|too_large| value.fault(too_large))?;
        ranges.push(Reserved { table, first, last, reason: reason.into() });
    }
    Ok(())
}

/// A fault in how a point's keys go together.
fn point_fault(entry: TomlTable<'_>, reason: &str) -> TomlError {
    (entry.start, format!("\"{}\": {reason}", entry.required::<&str>("name").unwrap_or_default()))
}

fn point(table: Table, entry: TomlTable<'_>, defaults: &Defaults) -> Result<Point, TomlError> {
    let (Address(address), name): (_, &str) = (entry.required("address")?, entry.required("name")?);
    let data_type = data_type(table, entry)?;
    let usual_encoding = if data_type.is_text() { defaults.encoding.as_str() } else { "" };
    let (min, max) = entry.optional("range")?.unwrap_or((f64::NEG_INFINITY, f64::INFINITY));
    Ok(Point {
        name: name.into(),
        short_name: entry.or_default("short")?,
        description: entry.or_default("description")?,
        table,
        address,
        data_type,
        order: entry.optional("order")?.unwrap_or(defaults.order),
        field: entry.optional("field")?,
        inverted: entry.or_default("inverted")?,
        encoding: entry.optional("encoding")?.unwrap_or(usual_encoding).into(),
        scale: entry.optional("scale")?.unwrap_or(1.0),
        scale_from: entry.optional("scale_from")?,
        offset: entry.or_default("offset")?,
        decimals: entry.optional("decimals")?,
        unit: entry.or_default("unit")?,
        min: (min != f64::NEG_INFINITY).then_some(min),
        max: (max != f64::INFINITY).then_some(max),
        raw_range: entry.optional("raw_range")?,
        permission: entry.optional("access")?.unwrap_or(Permission::Read),
        meaning: match (labels(entry, "values")?, labels(entry, "bits")?) {
            (Some(_), Some(_)) => return Err(point_fault(entry, "a point has `values` or `bits`, not both")),
            (Some(values), None) => Meaning::Enum(values),
            (None, Some(bits)) => Meaning::Bits(bits),
            (None, None) => Meaning::Number,
        },
        write_values: entry.or_default("write_values")?,
        no_value: entry.or_default("no_value")?,
        status: entry.get("status").map(|status| status_register(status, address)).transpose()?,
        functions: entry.or_default("functions")?,
        guess: entry.or_default("guess")?,
    })
}

fn data_type(table: Table, entry: TomlTable<'_>) -> Result<DataType, TomlError> {
    let named = entry.optional("type")?.unwrap_or(DataType::usual_in(table));
    match (named.is_text(), entry.optional("registers")?, entry.optional::<Packing>("packing")?) {
        (true, Some(registers), packing) => Ok(DataType::Text { registers, packing: packing.unwrap_or_default() }),
        (true, None, _) => Err(point_fault(entry, "a string needs `registers`, its length")),
        (false, None, None) => Ok(named),
        (false, ..) => Err(point_fault(entry, "only a string has `registers` and `packing`")),
    }
}

fn status_register(value: TomlValue<'_>, point_address: u16) -> Result<StatusRegister, TomlError> {
    let entry = value.entry(&["kind", "at"])?;
    let address = u16::try_from(i64::from(point_address) + i64::from(entry.required::<i32>("at")?));
    let address = address.map_err(|_| value.fault("the status register lies outside the addresses 0 to 65535"))?;
    Ok(StatusRegister { address, kind: entry.required("kind")? })
}

fn repeat(entry: TomlTable<'_>) -> Result<Repeat, TomlError> {
    let (stride, count_from) = (entry.optional("stride")?, entry.optional("count_from")?);
    let channels = match entry.get("repeat") {
        None if stride.is_some() || count_from.is_some() => {
            return Err(point_fault(entry, "`stride` and `count_from` need `repeat`"));
        }
        None => Channels::Single,
        Some(count) if count.integer().is_some() => {
            Channels::Numbered { first: count_from.unwrap_or(1), count: u32::from_value(count)? }
        }
        Some(names) => Channels::Named(
            Vec::from_value(names)
                .map_err(|_| names.expected("a count, or a list of names such as [\"L1\", \"L2\"]"))?,
        ),
    };
    Ok(Repeat { channels, stride })
}

/// `{ 0 = "off", 0xFF = "on" }`
fn labels<'a>(entry: TomlTable<'a>, key: &'a str) -> Result<Option<Vec<Label>>, TomlError> {
    let Some(value) = entry.get(key) else { return Ok(None) };
    let mut named = Vec::new();
    for member in value.members()? {
        named.push((member.key, <&str>::from_value(member)?));
    }
    Label::list(&named).map(Some).map_err(|reason| value.fault(reason))
}

/// A string's length is a key of its own.
impl FromToml<'_> for DataType {
    fn from_value(value: TomlValue<'_>) -> Result<Self, TomlError> {
        let name = <&str>::from_value(value)?;
        Self::from_key(name).or((name == "string").then_some(Self::text(0))).ok_or_else(|| {
            let known = Self::FIXED.map(Self::key).join(", ");
            value.fault(format!("unknown type `{name}`, expected one of {known}, string"))
        })
    }
}

impl FromToml<'_> for BitField {
    fn from_value(value: TomlValue<'_>) -> Result<Self, TomlError> {
        let AddressRun(first, last) = AddressRun::from_value(value)?;
        Self::between(first, last).ok_or_else(|| value.fault("a field's bits go from 0 to 63"))
    }
}

impl FromToml<'_> for ScaleFrom {
    fn from_value(value: TomlValue<'_>) -> Result<Self, TomlError> {
        let entry = value.entry(&["setting", "holding", "input", "as"])?;
        let source = match (entry.optional("setting")?, entry.optional("holding")?, entry.optional("input")?) {
            (Some(id), None, None) => ScaleSource::Setting(id),
            (None, Some(Address(address)), None) => ScaleSource::Register { table: Table::Holding, address },
            (None, None, Some(Address(address))) => ScaleSource::Register { table: Table::Input, address },
            _ => return Err(value.expected("one of `setting`, `holding` and `input`")),
        };
        Ok(Self { source, rule: entry.required("as")? })
    }
}

struct Address(u16);

impl FromToml<'_> for Address {
    fn from_value(value: TomlValue<'_>) -> Result<Self, TomlError> {
        u16::from_value(value).map(Self).map_err(|fault| match value.integer() {
            Some(number) => value.fault(format!("{number} is not a wire address: those go from 0 to 65535")),
            None => fault,
        })
    }
}

/// One number, or `[first, last]`.
struct AddressRun(u16, u16);

impl FromToml<'_> for AddressRun {
    fn from_value(value: TomlValue<'_>) -> Result<Self, TomlError> {
        if value.items().is_none() {
            return u16::from_value(value).map(|only| Self(only, only));
        }
        match FromToml::from_value(value)? {
            (first, last) if first <= last => Ok(Self(first, last)),
            (first, last) => Err(value.fault(format!("[{first}, {last}] runs backwards"))),
        }
    }
}

impl FromToml<'_> for Function {
    fn from_value(value: TomlValue<'_>) -> Result<Self, TomlError> {
        u8::from_value(value).map(Self)
    }
}

impl FromToml<'_> for UnitId {
    fn from_value(value: TomlValue<'_>) -> Result<Self, TomlError> {
        u8::from_value(value).map(Self)
    }
}

macro_rules! words {
    ($($word:ty),*) => {$(
        impl FromToml<'_> for $word {
            fn from_value(value: TomlValue<'_>) -> Result<Self, TomlError> {
                value.word()
            }
        }
    )*};
}
words!(Framing, MemoryLayout, WordOrder, Packing, Parity, Permission, Quality, ScaleRule, Table);
