//! The file as people write it. These types are the format; the model may change without them.

use std::collections::BTreeMap;

use serde::de::{self, IgnoredAny};
use serde::{Deserialize, Deserializer};
use toml::Spanned;

use crate::map::{DataType, Label, Layout, Order, Packing, Parity, Permission, Quality, ScaleRule};
use crate::protocol::{Framing, Function, Table, UnitId};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct MapFile {
    #[serde(rename = "version")]
    _version: IgnoredAny,
    pub name: String,
    #[serde(default)]
    pub description: String,
    #[serde(default)]
    pub memory: Layout,
    #[serde(default)]
    pub order: Order,
    #[serde(default)]
    pub encoding: String,
    pub device: Option<Spanned<Device>>,
    #[serde(default)]
    pub settings: BTreeMap<String, Spanned<SettingEntry>>,
    #[serde(default)]
    pub status: BTreeMap<String, StatusEntry>,
    #[serde(default)]
    pub reserved: Vec<ReservedEntry>,
    #[serde(default)]
    pub coil: Vec<Spanned<PointEntry>>,
    #[serde(default)]
    pub discrete: Vec<Spanned<PointEntry>>,
    #[serde(default)]
    pub input: Vec<Spanned<PointEntry>>,
    #[serde(default)]
    pub holding: Vec<Spanned<PointEntry>>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Device {
    pub functions: Vec<Function>,
    pub diagnostics: Vec<u16>,
    pub vendor_functions: Labels,
    pub coil_values: Labels,
    pub unit: Option<UnitId>,
    pub also_answers: Vec<UnitId>,
    pub baud: Option<u32>,
    pub data_bits: Option<u8>,
    pub parity: Option<Parity>,
    pub stop_bits: Option<u8>,
    pub framing: Option<Framing>,
    pub max_read: Option<u16>,
    pub max_write: Option<u16>,
    pub read_gaps: Option<bool>,
    pub pause_ms: Option<u32>,
    pub reply_ms: Option<u32>,
    pub broadcast_ms: Option<u32>,
    pub identifies_as: Vec<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SettingEntry {
    pub name: String,
    pub value: i32,
    pub range: Pair<i32>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct StatusEntry {
    pub mask: Option<u16>,
    #[serde(default)]
    pub write: u16,
    pub codes: Vec<CodeEntry>,
    #[serde(default)]
    pub bits: Labels,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CodeEntry {
    pub code: Run,
    pub quality: Quality,
    #[serde(default)]
    pub text: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ReservedEntry {
    pub table: Table,
    pub addresses: Vec<Run>,
    #[serde(default)]
    pub reason: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PointEntry {
    pub address: Address,
    pub name: String,
    #[serde(default)]
    pub short: String,
    #[serde(default)]
    pub description: String,
    #[serde(rename = "type")]
    pub data_type: Option<TypeName>,
    pub registers: Option<u16>,
    pub packing: Option<Packing>,
    pub encoding: Option<String>,
    pub order: Option<Order>,
    pub field: Option<Run>,
    pub scale: Option<f64>,
    pub scale_from: Option<ScaleEntry>,
    #[serde(default)]
    pub offset: f64,
    pub decimals: Option<u8>,
    #[serde(default)]
    pub unit: String,
    pub range: Option<Pair<f64>>,
    pub raw_range: Option<Pair<i64>>,
    pub access: Option<Permission>,
    pub values: Option<Labels>,
    pub bits: Option<Labels>,
    #[serde(default)]
    pub no_value: Vec<i128>,
    pub status: Option<StatusUse>,
    #[serde(default)]
    pub functions: Vec<Function>,
    #[serde(default)]
    pub guess: bool,
    pub repeat: Option<Repeat>,
    pub stride: Option<u16>,
    pub count_from: Option<u32>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ScaleEntry {
    pub setting: Option<String>,
    pub holding: Option<Address>,
    pub input: Option<Address>,
    #[serde(rename = "as")]
    pub rule: ScaleRule,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct StatusUse {
    pub kind: String,
    /// Counted from the value's address.
    pub at: i32,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "`repeat` is a count, or a list of names such as [\"L1\", \"L2\", \"L3\"]")]
pub enum Repeat {
    Count(u32),
    Names(Vec<String>),
}

#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "i64")]
pub struct Address(pub u16);

impl TryFrom<i64> for Address {
    type Error = String;

    fn try_from(number: i64) -> Result<Self, String> {
        number.try_into().map(Self).map_err(|_| format!("{number} is not a wire address: those go from 0 to 65535"))
    }
}

/// `None` is "string", whose length is a key of its own.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "String")]
pub struct TypeName(pub Option<DataType>);

impl TryFrom<String> for TypeName {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        match DataType::from_key(&name) {
            None if name != "string" => {
                let known = DataType::FIXED.map(DataType::key).join(", ");
                Err(format!("unknown type `{name}`, expected one of {known}, string"))
            }
            data_type => Ok(Self(data_type)),
        }
    }
}

/// `[least, greatest]`. A tuple would let a third number pass unnoticed.
#[derive(Clone, Copy)]
pub struct Pair<T>(pub T, pub T);

impl<'de, T: Copy + Deserialize<'de>> Deserialize<'de> for Pair<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match *Vec::deserialize(deserializer)? {
            [least, greatest] => Ok(Self(least, greatest)),
            _ => Err(de::Error::custom("a range is two numbers, such as [0, 100]")),
        }
    }
}

/// One number, or `[first, last]`.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "RunEntry")]
pub struct Run {
    pub first: u16,
    pub last: u16,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a number from 0 to 65535, or two of them as [first, last]")]
enum RunEntry {
    One(u16),
    Two(Pair<u16>),
}

impl TryFrom<RunEntry> for Run {
    type Error = String;

    fn try_from(entry: RunEntry) -> Result<Self, String> {
        match entry {
            RunEntry::One(only) => Ok(Self { first: only, last: only }),
            RunEntry::Two(Pair(first, last)) if first <= last => Ok(Self { first, last }),
            RunEntry::Two(Pair(first, last)) => Err(format!("[{first}, {last}] runs backwards")),
        }
    }
}

/// `{ 0 = "off", 0xFF = "on" }`
#[derive(Default, Deserialize)]
#[serde(try_from = "BTreeMap<String, String>")]
pub struct Labels(pub Vec<Label>);

impl TryFrom<BTreeMap<String, String>> for Labels {
    type Error = String;

    fn try_from(entries: BTreeMap<String, String>) -> Result<Self, String> {
        Label::list(entries).map(Self)
    }
}
