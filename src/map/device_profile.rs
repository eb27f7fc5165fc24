//! A device's limits, timing and factory settings, and where it departs from the standard.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::Label;
use crate::protocol::{AddressRange, Framing, Function, Table, UnitId};

/// The `[device]` section of a map. Whatever is `None` or empty is not known.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct DeviceProfile {
    /// The public functions that the device has.
    pub functions: Vec<Function>,
    /// The sub-functions of function 8 that it has.
    pub diagnostics: Vec<u16>,
    /// Its own function codes, with what they do.
    pub vendor_functions: Vec<Label>,
    /// Values of function 5 besides on and off, with what they do.
    pub coil_values: Vec<Label>,
    /// The unit id as it leaves the factory.
    pub unit: Option<UnitId>,
    /// Further unit ids that it always answers to, such as 0 or 248.
    pub also_answers: Vec<UnitId>,
    pub serial: Serial,
    /// The most registers in one read.
    pub max_read: Option<u16>,
    /// The most registers in one write.
    pub max_write: Option<u16>,
    /// Holding registers that the device accepts only as a whole, in one request of function 16.
    pub write_groups: Vec<WriteGroup>,
    pub gaps: Gaps,
    /// The pause that it needs between a reply and the next request.
    pub pause_ms: Option<u32>,
    /// Its longest response time.
    pub reply_ms: Option<u32>,
    /// The pause that it needs after a broadcast.
    pub broadcast_ms: Option<u32>,
    /// Texts that identify it, when they occur in its device identification or in one of its strings.
    pub identifies_as: Vec<String>,
}

/// A run of holding registers that must be written together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct WriteGroup {
    pub first: u16,
    pub last: u16,
}

impl WriteGroup {
    pub fn access(self) -> AddressRange {
        let quantity = self.last.saturating_sub(self.first).saturating_add(1);
        AddressRange { table: Table::Holding, address: self.first, quantity }
    }

    /// Whether the group has any of the addresses from `first` to `last`.
    pub(super) fn meets(self, first: u16, last: u16) -> bool {
        self.first <= last && first <= self.last
    }

    /// Whether the group has all of these registers.
    pub(super) fn holds(self, access: AddressRange) -> bool {
        !access.table.holds_bits() && self.first <= access.address && access.end() <= self.access().end()
    }
}

impl fmt::Display for WriteGroup {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{}", self.first, self.last)
    }
}

/// The port's settings as the device leaves the factory.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Serial {
    pub baud: Option<u32>,
    pub data_bits: Option<u8>,
    pub parity: Option<Parity>,
    pub stop_bits: Option<u8>,
    pub framing: Option<Framing>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Parity {
    #[default]
    None,
    Even,
    Odd,
}

/// Whether a read may take in addresses that the map does not list.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Gaps {
    #[default]
    Unknown,
    Allowed,
    Refused,
}

impl DeviceProfile {
    /// False only where the map lists the device's functions, and this is not among them.
    pub fn supports(&self, function: Function) -> bool {
        self.functions.is_empty() || self.functions.contains(&function) || self.vendor_function(function).is_some()
    }

    /// As [`Self::supports`], for a sub-function of function 8.
    pub fn supports_diagnostic(&self, sub_function: u16) -> bool {
        self.diagnostics.is_empty() || self.diagnostics.contains(&sub_function)
    }

    pub fn vendor_function(&self, function: Function) -> Option<&str> {
        Label::find(&self.vendor_functions, function.0.into())
    }

    /// The most that one request may read, by the protocol and by the device.
    pub fn read_limit(&self, table: Table) -> u16 {
        limit(table, table.read_limit(), self.max_read)
    }

    /// The most that one request may write, by the protocol and by the device.
    pub fn write_limit(&self, table: Table) -> u16 {
        limit(table, table.write_limit(), self.max_write)
    }
}

fn limit(table: Table, protocol: u16, registers: Option<u16>) -> u16 {
    registers.filter(|_| !table.holds_bits()).map_or(protocol, |device| device.min(protocol))
}
