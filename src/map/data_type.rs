//! How a value is laid out in registers.

use std::fmt;
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use crate::protocol::Table;

/// A type narrower than its registers (8 and 24 bits) has them to itself, unless a [`BitField`]
/// says where in them it lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum DataType {
    /// A coil or a discrete input. In a register: on unless the register, or its field, is zero.
    Bool,
    U8,
    I8,
    U16,
    I16,
    U24,
    I24,
    U32,
    I32,
    U48,
    I48,
    U64,
    I64,
    F16,
    F32,
    F64,
    Bcd8,
    Bcd16,
    Bcd24,
    Bcd32,
    Bcd48,
    Bcd64,
    Text {
        registers: u16,
        packing: Packing,
    },
}

/// How a string's bytes lie in its registers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Packing {
    #[default]
    BothBytes,
    LowByte,
    HighByte,
}

/// What a type's bits stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    Bool,
    Unsigned,
    Signed,
    Float,
    Bcd,
    Text,
}

impl DataType {
    /// Every type but text.
    pub const FIXED: [Self; 22] = {
        use DataType::*;
        [
            Bool, U8, I8, U16, I16, U24, I24, U32, I32, U48, I48, U64, I64, F16, F32, F64, Bcd8, Bcd16, Bcd24, Bcd32,
            Bcd48, Bcd64,
        ]
    };

    /// What an item of the table is, unless the map says otherwise.
    pub fn usual_in(table: Table) -> Self {
        if table.holds_bits() { Self::Bool } else { Self::U16 }
    }

    /// A string with two bytes a register.
    pub const fn text(registers: u16) -> Self {
        Self::Text { registers, packing: Packing::BothBytes }
    }

    #[inline]
    fn facts(self) -> (&'static str, Family, u8) {
        match self {
            Self::Bool => ("bool", Family::Bool, 1),
            Self::U8 => ("u8", Family::Unsigned, 8),
            Self::I8 => ("i8", Family::Signed, 8),
            Self::U16 => ("u16", Family::Unsigned, 16),
            Self::I16 => ("i16", Family::Signed, 16),
            Self::U24 => ("u24", Family::Unsigned, 24),
            Self::I24 => ("i24", Family::Signed, 24),
            Self::U32 => ("u32", Family::Unsigned, 32),
            Self::I32 => ("i32", Family::Signed, 32),
            Self::U48 => ("u48", Family::Unsigned, 48),
            Self::I48 => ("i48", Family::Signed, 48),
            Self::U64 => ("u64", Family::Unsigned, 64),
            Self::I64 => ("i64", Family::Signed, 64),
            Self::F16 => ("f16", Family::Float, 16),
            Self::F32 => ("f32", Family::Float, 32),
            Self::F64 => ("f64", Family::Float, 64),
            Self::Bcd8 => ("bcd8", Family::Bcd, 8),
            Self::Bcd16 => ("bcd16", Family::Bcd, 16),
            Self::Bcd24 => ("bcd24", Family::Bcd, 24),
            Self::Bcd32 => ("bcd32", Family::Bcd, 32),
            Self::Bcd48 => ("bcd48", Family::Bcd, 48),
            Self::Bcd64 => ("bcd64", Family::Bcd, 64),
            Self::Text { .. } => ("string", Family::Text, 0),
        }
    }

    /// The word used in maps and JSON.
    pub fn key(self) -> &'static str {
        self.facts().0
    }

    /// The inverse of [`Self::key`], for every type but text.
    pub fn from_key(key: &str) -> Option<Self> {
        Self::FIXED.into_iter().find(|data_type| data_type.key() == key)
    }

    #[inline]
    pub fn family(self) -> Family {
        self.facts().1
    }

    /// How many bits the value has; 0 for text.
    #[inline]
    pub fn bits(self) -> u8 {
        self.facts().2
    }

    #[inline]
    pub fn registers(self) -> u16 {
        match self {
            Self::Text { registers, .. } => registers,
            _ => self.bits().div_ceil(16).into(),
        }
    }

    pub fn is_text(self) -> bool {
        self.family() == Family::Text
    }

    pub fn is_float(self) -> bool {
        self.family() == Family::Float
    }

    /// Returns the range of whole numbers that fit in `width` bits of this type.
    pub(super) fn capacity(self, width: u8) -> RangeInclusive<i128> {
        let width = width.clamp(1, 64);
        match self.family() {
            Family::Bool => 0..=1,
            Family::Signed => -(1 << (width - 1))..=(1 << (width - 1)) - 1,
            Family::Bcd => 0..=10_i128.pow(u32::from(width / 4)) - 1,
            _ => 0..=(1 << width) - 1,
        }
    }
}

impl fmt::Display for DataType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.key())
    }
}

/// The order of a value's bytes on the wire, A being the most significant. The low-word-first orders
/// reverse all the words of a 48 or 64-bit value, and never those of a string.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
pub enum WordOrder {
    #[default]
    Abcd,
    Cdab,
    Badc,
    Dcba,
}

impl WordOrder {
    pub const ALL: [Self; 4] = [Self::Abcd, Self::Cdab, Self::Badc, Self::Dcba];

    pub fn new(low_word_first: bool, bytes_swapped: bool) -> Self {
        match (low_word_first, bytes_swapped) {
            (false, false) => Self::Abcd,
            (true, false) => Self::Cdab,
            (false, true) => Self::Badc,
            (true, true) => Self::Dcba,
        }
    }

    pub fn key(self) -> &'static str {
        match self {
            Self::Abcd => "ABCD",
            Self::Cdab => "CDAB",
            Self::Badc => "BADC",
            Self::Dcba => "DCBA",
        }
    }

    /// The inverse of [`Self::key`], in either case.
    pub fn from_key(key: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|order| order.key().eq_ignore_ascii_case(key))
    }

    pub fn low_word_first(self) -> bool {
        matches!(self, Self::Cdab | Self::Dcba)
    }

    pub fn bytes_swapped(self) -> bool {
        matches!(self, Self::Badc | Self::Dcba)
    }

    /// Returns the same order, but without a word swap if the type has only one register.
    pub fn for_type(self, data_type: DataType) -> Self {
        let has_words = data_type.bits() > 16;
        Self::new(self.low_word_first() && has_words, self.bytes_swapped())
    }

    /// Takes up to four registers from wire order to the value's order, or back: it is its own inverse.
    #[inline]
    pub fn arrange(self, mut bits: u64, registers: u16) -> u64 {
        const LOW_BYTES: u64 = 0x00FF_00FF_00FF_00FF;
        if self.low_word_first() {
            bits = bits.swap_bytes() >> (64 - 16 * registers.clamp(1, 4));
        }
        if self.low_word_first() != self.bytes_swapped() {
            bits = (bits & LOW_BYTES) << 8 | (bits >> 8) & LOW_BYTES;
        }
        bits
    }
}

impl fmt::Display for WordOrder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.key())
    }
}

/// A part of a value's registers, counted from the lowest bit once they are in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct BitField {
    pub shift: u8,
    pub width: u8,
}

impl BitField {
    pub const LOW_BYTE: Self = Self { shift: 0, width: 8 };
    pub const HIGH_BYTE: Self = Self { shift: 8, width: 8 };

    pub const fn bit(shift: u8) -> Self {
        Self { shift, width: 1 }
    }

    /// `None` unless the bits are in order and below 64.
    pub fn between(first: u16, last: u16) -> Option<Self> {
        (first <= last && last < 64).then(|| Self { shift: first as u8, width: (last - first + 1) as u8 })
    }

    /// The field's bits, in place.
    #[inline]
    pub fn mask(self) -> u64 {
        low_bits(self.width).unbounded_shl(self.shift.into())
    }

    #[inline]
    pub(super) fn extract(self, bits: u64) -> u64 {
        bits.unbounded_shr(self.shift.into()) & low_bits(self.width)
    }
}

impl fmt::Display for BitField {
    /// "3", or "4-7".
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.width {
            0 | 1 => write!(f, "{}", self.shift),
            width => write!(f, "{}-{}", self.shift, u16::from(self.shift) + u16::from(width) - 1),
        }
    }
}

#[inline]
pub(super) fn low_bits(width: u8) -> u64 {
    !u64::MAX.unbounded_shl(width.into())
}

/// `None` if a half-byte is not a decimal digit.
pub(super) fn from_bcd(bits: u64) -> Option<u64> {
    (0..16)
        .rev()
        .map(|place| bits >> (4 * place) & 0xF)
        .try_fold(0, |sum, digit| (digit < 10).then(|| sum * 10 + digit))
}

/// The lowest 16 digits.
pub(super) fn to_bcd(value: u64) -> u64 {
    (0..16).fold(0, |bits, place| bits | (value / 10_u64.pow(place) % 10) << (4 * place))
}
