//! The data model: four tables, ranges in them, and the contents of a range.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::Function;

/// One of a device's four tables (section 4.3).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Table {
    /// Bits that can be written; read by function 1.
    Coil,
    /// Read-only bits; function 2.
    Discrete,
    /// Read-only registers; function 4.
    Input,
    /// Registers that can be written; read by function 3.
    Holding,
}

impl Table {
    pub(crate) const ALL: [Self; 4] = [Self::Coil, Self::Discrete, Self::Input, Self::Holding];

    pub(crate) fn holds_bits(self) -> bool {
        matches!(self, Self::Coil | Self::Discrete)
    }

    pub(crate) fn read_function(self) -> Function {
        match self {
            Self::Coil => Function::READ_COILS,
            Self::Discrete => Function::READ_DISCRETE_INPUTS,
            Self::Input => Function::READ_INPUT_REGISTERS,
            Self::Holding => Function::READ_HOLDING_REGISTERS,
        }
    }

    /// The table that a plain read function reads.
    pub(crate) fn read_by(function: Function) -> Option<Self> {
        Self::ALL.into_iter().find(|table| table.read_function() == function)
    }

    /// The most that one request may read.
    pub(crate) fn read_limit(self) -> u16 {
        if self.holds_bits() { 2000 } else { 125 }
    }

    /// The most that one request may write.
    pub(crate) fn write_limit(self) -> u16 {
        if self.holds_bits() { 1968 } else { 123 }
    }

    /// How many bytes carry this many of the table's items.
    pub(crate) fn byte_count(self, quantity: u16) -> usize {
        let quantity = usize::from(quantity);
        if self.holds_bits() { quantity.div_ceil(8) } else { quantity * 2 }
    }

    /// The word used in maps and JSON.
    pub(crate) fn key(self) -> &'static str {
        match self {
            Self::Coil => "coil",
            Self::Discrete => "discrete",
            Self::Input => "input",
            Self::Holding => "holding",
        }
    }

    /// The name of one item, for sentences. Adding "s" makes the plural.
    pub(crate) fn item_name(self) -> &'static str {
        match self {
            Self::Coil => "coil",
            Self::Discrete => "discrete input",
            Self::Input => "input register",
            Self::Holding => "holding register",
        }
    }

    /// The leading digit of the table's Modicon numbers.
    pub(crate) fn modicon_digit(self) -> u8 {
        match self {
            Self::Coil => 0,
            Self::Discrete => 1,
            Self::Input => 3,
            Self::Holding => 4,
        }
    }

    /// The number that older manuals give to address 0: 40001 for the holding registers.
    pub(crate) fn first_number(self) -> u16 {
        u16::from(self.modicon_digit()) * 10_000 + 1
    }

    /// The wire address that was meant, if `number` is such a manual's. Those of coils look like any address.
    pub(crate) fn address_of_number(self, number: u16) -> Option<u16> {
        number.checked_sub(self.first_number()).filter(|address| *address < 9999 && self != Self::Coil)
    }

    /// A wire address as older manuals spell it: 40001 for holding register 0.
    pub(crate) fn modicon(self, address: u16) -> String {
        let number = u32::from(address) + 1;
        let digits = if number > 9999 { 5 } else { 4 };
        format!("{}{number:0digits$}", self.modicon_digit())
    }

    /// A wire address as manuals also write it: "0x1009 · 44106".
    pub(crate) fn other_spellings(self, address: u16) -> String {
        format!("0x{address:04X} · {}", self.modicon(address))
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.key())
    }
}

/// A run of addresses in one table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct AddressRange {
    pub table: Table,
    pub address: u16,
    pub quantity: u16,
}

impl AddressRange {
    /// One past the last address. A faulty request can take it past 65536.
    pub fn end(self) -> u32 {
        u32::from(self.address) + u32::from(self.quantity)
    }

    pub fn contains(self, address: u16) -> bool {
        self.address <= address && u32::from(address) < self.end()
    }

    /// Whether all addresses of `inner` are among these.
    pub fn covers(self, inner: Self) -> bool {
        self.table == inner.table && self.address <= inner.address && inner.end() <= self.end()
    }

    pub fn byte_count(self) -> usize {
        self.table.byte_count(self.quantity)
    }
}

impl fmt::Display for AddressRange {
    /// "13 holding registers at 4096", or "coil 7".
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (item, address) = (self.table.item_name(), self.address);
        match self.quantity {
            1 => write!(f, "{item} {address}"),
            quantity => write!(f, "{quantity} {item}s at {address}"),
        }
    }
}

/// A run of addresses with their contents as on the wire: registers high byte first, bits packed
/// lowest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DataBlock<'a> {
    pub access: AddressRange,
    pub bytes: &'a [u8],
}

impl<'a> DataBlock<'a> {
    /// `None` unless the bytes are exactly as many as the addresses take.
    pub fn new(access: AddressRange, bytes: &'a [u8]) -> Option<Self> {
        (bytes.len() == access.byte_count()).then_some(Self { access, bytes })
    }

    /// The register, or the bit as 0 or 1, at a wire address.
    pub fn get(&self, address: u16) -> Option<u16> {
        if !self.access.contains(address) {
            return None;
        }
        let offset = usize::from(address - self.access.address);
        if self.access.table.holds_bits() {
            self.bytes.get(offset / 8).map(|byte| u16::from(byte >> (offset % 8) & 1))
        } else {
            self.bytes.get(offset * 2..)?.first_chunk().copied().map(u16::from_be_bytes)
        }
    }

    /// Each address with its contents.
    pub fn items(&self) -> impl Iterator<Item = (u16, u16)> + use<'a> {
        let block = *self;
        (block.access.address..=u16::MAX).map_while(move |address| Some((address, block.get(address)?)))
    }
}

/// Packs bits as the wire carries them.
pub fn pack_bits(bits: &[bool]) -> Vec<u8> {
    let pack = |eight: &[bool]| eight.iter().rev().fold(0, |byte, bit| byte << 1 | u8::from(*bit));
    bits.chunks(8).map(pack).collect()
}
