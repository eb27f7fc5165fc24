//! One named value of a device.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::data_type::Family;
use super::{BitField, DataType, StatusRegister, WordOrder};
use crate::protocol::{AddressRange, Function, Table};
use crate::sort;

/// The value is `raw * scale + offset`, where `raw` is what `data_type`, `order` and `field` make of
/// the registers. Several points may share a register. Texts are empty where the map has none.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Point {
    pub name: String,
    /// What the device's display or manual calls it: "PV".
    pub short_name: String,
    pub description: String,
    pub table: Table,
    /// The wire address at which the value starts.
    pub address: u16,
    /// A coil of type `U16` stands for a device that takes a number, not on or off, with function 5.
    pub data_type: DataType,
    pub order: WordOrder,
    pub field: Option<BitField>,
    /// For a `Bool`: it is on, and its value is 1, when its bits are zero.
    pub inverted: bool,
    /// A string's code page, as a label such as "windows-1251". Empty means UTF-8.
    pub encoding: String,
    pub scale: f64,
    /// A further factor, known only when the map is in use.
    pub scale_from: Option<ScaleFrom>,
    pub offset: f64,
    /// How many decimals to show. Without it, the scale or the value's size decides.
    pub decimals: Option<u8>,
    pub unit: String,
    /// The minimum, after scaling.
    pub min: Option<f64>,
    /// The maximum, after scaling.
    pub max: Option<f64>,
    /// Limits before scaling, for points whose scale varies.
    pub raw_range: Option<(i64, i64)>,
    pub permission: Permission,
    pub meaning: Meaning,
    /// If there are any, a write sends one of these codes and nothing else. Each is the contents of the point's
    /// whole registers, even if the point is only a field of them.
    pub write_values: Vec<i128>,
    /// Raw values that mean "no value", signed or as the bit pattern: -32768 and 0x8000 are the same.
    pub no_value: Vec<i128>,
    pub status: Option<StatusRegister>,
    /// The only functions that reach this point. Empty means all that the device has.
    pub functions: Vec<Function>,
    /// Inferred or disputed, rather than taken from a manual.
    pub guess: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Permission {
    Read,
    Write,
    ReadWrite,
}

impl Permission {
    pub const ALL: [Self; 3] = [Self::Read, Self::ReadWrite, Self::Write];

    pub fn can_read(self) -> bool {
        self != Self::Write
    }

    pub fn can_write(self) -> bool {
        self != Self::Read
    }

    /// The word used in maps and JSON.
    pub fn key(self) -> &'static str {
        match self {
            Self::Read => "read",
            Self::Write => "write",
            Self::ReadWrite => "read-write",
        }
    }
}

/// The name of a code, or of a bit.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Label {
    pub value: i64,
    pub text: String,
}

impl Label {
    pub fn new(value: i64, text: impl Into<String>) -> Self {
        Self { value, text: text.into() }
    }

    /// Labels in order of value, from texts and their codes in decimal or as `0x` hex.
    pub(super) fn list(entries: &[(&str, &str)]) -> Result<Vec<Self>, String> {
        let label = |&(code, text): &(&str, &str)| {
            let value = code.strip_prefix("0x").map_or_else(|| code.parse(), |hex| i64::from_str_radix(hex, 16));
            value.map(|value| Self::new(value, text)).map_err(|_| format!("`{code}` should be a whole number"))
        };
        let mut labels = entries.iter().map(label).collect::<Result<Vec<_>, _>>()?;
        sort::by_key(&mut labels, |label| label.value);
        let twice = labels.array_windows().find(|[left, right]| left.value == right.value).map(|[left, _]| left.value);
        twice.map_or(Ok(labels), |value| Err(format!("{value} is named twice")))
    }

    pub fn find(labels: &[Self], value: i128) -> Option<&str> {
        labels.iter().find(|label| i128::from(label.value) == value).map(|label| label.text.as_str())
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Meaning {
    #[default]
    Number,
    /// Names of raw values. If the point also has a range or a unit, other values are plain numbers.
    Enum(Vec<Label>),
    /// Names of bits, 0 being the lowest. There may be none.
    Bits(Vec<Label>),
}

impl Meaning {
    pub fn labels(&self) -> &[Label] {
        match self {
            Self::Number => &[],
            Self::Enum(labels) | Self::Bits(labels) => labels,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ScaleFrom {
    pub source: ScaleSource,
    pub rule: ScaleRule,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ScaleSource {
    /// The value of the map's point there, or else the register as an `i16`.
    Register { table: Table, address: u16 },
    /// The id of one of the map's settings.
    Setting(String),
}

/// What the number `n` from a [`ScaleSource`] multiplies the value by.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ScaleRule {
    /// 10 to the power of `-n`.
    Decimals,
    /// 10 to the power of `n`.
    Exponent,
    /// `n`.
    Factor,
}

impl Point {
    /// A read-only point with no scale and no unit.
    pub fn new(name: impl Into<String>, table: Table, address: u16, data_type: DataType) -> Self {
        Self {
            name: name.into(),
            short_name: String::new(),
            description: String::new(),
            table,
            address,
            data_type,
            order: WordOrder::Abcd,
            field: None,
            inverted: false,
            encoding: String::new(),
            scale: 1.0,
            scale_from: None,
            offset: 0.0,
            decimals: None,
            unit: String::new(),
            min: None,
            max: None,
            raw_range: None,
            permission: Permission::Read,
            meaning: Meaning::Number,
            write_values: Vec::new(),
            no_value: Vec::new(),
            status: None,
            functions: Vec::new(),
            guess: false,
        }
    }

    /// The addresses of the value itself.
    #[inline]
    pub fn access(&self) -> AddressRange {
        AddressRange { table: self.table, address: self.address, quantity: self.data_type.registers() }
    }

    /// The addresses that belong in one request: the value's, and its status register if that adjoins it.
    pub fn extent(&self) -> AddressRange {
        let value = self.access();
        let both = AddressRange { quantity: value.quantity.saturating_add(1), ..value };
        match self.status.as_ref().map(|status| status.address) {
            Some(address) if address.checked_add(1) == Some(self.address) => AddressRange { address, ..both },
            Some(address) if u32::from(address) == value.end() => both,
            _ => value,
        }
    }

    /// Whether this is a coil to which function 5 carries a number.
    #[inline]
    pub fn is_coil_word(&self) -> bool {
        self.table == Table::Coil && self.data_type != DataType::Bool
    }

    /// Whether the point may hold only the values that have labels.
    pub fn is_closed_enum(&self) -> bool {
        matches!(self.meaning, Meaning::Enum(_)) && !self.has_range() && self.unit.is_empty()
    }

    pub fn has_range(&self) -> bool {
        self.min.is_some() || self.max.is_some() || self.raw_range.is_some()
    }

    /// "0 to 100 °C", "at least 5" or "raw 0 to 9999".
    pub fn range_text(&self) -> Option<String> {
        let range = match (self.min, self.max, self.raw_range) {
            (Some(min), Some(max), _) => format!("{min} to {max}"),
            (Some(min), None, _) => format!("at least {min}"),
            (None, Some(max), _) => format!("at most {max}"),
            (None, None, raw) => return raw.map(|(min, max)| format!("raw {min} to {max}")),
        };
        Some(self.with_unit(range))
    }

    pub fn with_unit(&self, mut number: String) -> String {
        if !self.unit.is_empty() {
            number.push(' ');
            number.push_str(&self.unit);
        }
        number
    }

    /// How many bits the raw value has.
    #[inline]
    pub(super) fn width(&self) -> u8 {
        self.field.map_or(self.data_type.bits(), |field| field.width)
    }

    /// The raw whole numbers that fit.
    pub(super) fn capacity(&self) -> RangeInclusive<i128> {
        self.data_type.capacity(self.width())
    }

    /// The whole number that a code of the map stands for: 0xFFFF is -1 to an `i16`, and -1 is 65535 to a `u16`.
    pub(super) fn raw_of_code(&self, code: i128) -> i128 {
        let all = 1 << self.width().clamp(1, 64);
        match self.data_type.family() {
            Family::Signed if (all / 2..all).contains(&code) => code - all,
            Family::Unsigned if (-all / 2..0).contains(&code) => code + all,
            _ => code,
        }
    }

    pub(super) fn is_scaled(&self) -> bool {
        self.scale != 1.0 || self.offset != 0.0 || self.scale_from.is_some()
    }

    pub(super) fn is_bool(&self) -> bool {
        self.data_type.family() == Family::Bool
    }
}
