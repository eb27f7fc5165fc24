//! From a value to the registers that hold it. What does not fit exactly is refused, never adjusted.

use serde::{Deserialize, Serialize};

use super::data_type::{Family, low_bits, to_bcd};
use super::decimal::Decimal;
use super::describe::joined;
use super::point_value::{gather, unpack};
use super::scaling::Scaling;
use super::{DataType, Meaning, Memory, Missing, Number, Point, PointValue, RegisterMap, text};
use crate::protocol::{AddressRange, COIL_OFF, COIL_ON, DataBlock, Function, Table};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ValueInput<'a> {
    /// As a person types it: a number in the point's unit, a label, on or off, the names of the bits
    /// to set, a string, or a raw number in hex.
    Typed(&'a str),
    /// One bit of a bit set. The others stay as the memory has them.
    Bit { bit: u8, on: bool },
    /// A number that is rounded to the nearest that the point holds: for simulated values.
    Nearest(f64),
}

/// The contents to write, with the status register if one adjoins the value.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct EncodedWrite {
    pub access: AddressRange,
    /// As in a [`DataBlock`].
    pub bytes: Vec<u8>,
    /// For a coil: the value that function 5 carries.
    pub coil_value: Option<u16>,
    /// Whether bits or other registers were copied from the memory. They must then be read again just before sending.
    pub keeps_bits: bool,
}

impl EncodedWrite {
    pub fn block(&self) -> DataBlock<'_> {
        DataBlock { access: self.access, bytes: &self.bytes }
    }

    fn coil(address: u16, value: u16) -> Self {
        let access = AddressRange { table: Table::Coil, address, quantity: 1 };
        Self { access, bytes: vec![u8::from(value == COIL_ON)], coil_value: Some(value), keeps_bits: false }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum EncodeError {
    /// Read these registers, and try again.
    #[error("{0} must be read first")]
    Unread(AddressRange),
    #[error("{0}")]
    Refused(String),
}

fn refuse<T>(reason: impl Into<String>) -> Result<T, EncodeError> {
    Err(EncodeError::Refused(reason.into()))
}

impl RegisterMap {
    /// Encodes a value for the point with this index, whether or not the point may be written:
    /// a simulated device sets read-only points too.
    pub(crate) fn encode(
        &self,
        index: usize,
        input: ValueInput<'_>,
        memory: &dyn Memory,
    ) -> Result<EncodedWrite, EncodeError> {
        let Some(point) = self.points().get(index) else { return refuse("the map has no such point") };
        let encoder = PointEncoder { map: self, index, point, memory };
        match (point.data_type, input) {
            (DataType::Text { .. }, ValueInput::Typed(typed)) => {
                Ok(encoder.registers(text::encode(point, typed).map_err(EncodeError::Refused)?, false))
            }
            (DataType::Text { .. }, _) => refuse(format!("{} takes text", point.name)),
            _ if point.table.holds_bits() => encoder.bit_table(input),
            _ => encoder.number(input),
        }
    }

    /// Encodes a value as a client must send it. Beyond what [`Self::encode`] does, it keeps to the point's
    /// `write_values`, and fills the rest of the point's write group from `memory`.
    pub(crate) fn encode_request(
        &self,
        index: usize,
        input: ValueInput<'_>,
        memory: &dyn Memory,
    ) -> Result<EncodedWrite, EncodeError> {
        let Some(point) = self.points().get(index) else { return refuse("the map has no such point") };
        let encoder = PointEncoder { map: self, index, point, memory };
        let write =
            if point.write_values.is_empty() { self.encode(index, input, memory)? } else { encoder.listed(input)? };
        let Some(group) = self.definition().write_group_of(point) else { return Ok(write) };
        let (access, mut bytes) = (AddressRange { table: point.table, ..group.access() }, Vec::new());
        for address in group.first..=group.last {
            let register = write.block().get(address).or_else(|| self.recall(memory, point.table, address));
            bytes.extend(register.ok_or(EncodeError::Unread(access))?.to_be_bytes());
        }
        Ok(EncodedWrite { access, bytes, coil_value: None, keeps_bits: true })
    }

    /// Returns what each of the point's `write_values` means, in their order.
    pub(crate) fn write_value_readings(&self, index: usize) -> impl Iterator<Item = PointValue<'_>> {
        self.points().get(index).into_iter().flat_map(move |point| {
            point
                .write_values
                .iter()
                .filter_map(move |code| PointValue::of_bits(self, index, wire_bits(point, *code as u64)))
        })
    }

    /// Returns the functions that can carry a write to this point, those for a single item first.
    pub(crate) fn write_functions(&self, point: &Point, write: &EncodedWrite) -> Vec<Function> {
        let is_plain_coil = matches!(write.coil_value, Some(COIL_ON | COIL_OFF)) && !point.is_coil_word();
        let writable = |table| self.layout().aliases(point.table).contains(&table);
        let candidates: &[Function] = match (point.table.holds_bits(), write.access.quantity) {
            _ if !point.permission.can_write() => &[],
            (true, _) if !writable(Table::Coil) => &[],
            (true, _) if is_plain_coil => &[Function::WRITE_COIL, Function::WRITE_COILS],
            (true, _) => &[Function::WRITE_COIL],
            (false, _) if !writable(Table::Holding) => &[],
            (false, 1) => &[Function::WRITE_REGISTER, Function::WRITE_REGISTERS],
            (false, _) => &[Function::WRITE_REGISTERS],
        };
        candidates.iter().copied().filter(|function| self.allows(point, *function)).collect()
    }
}

struct PointEncoder<'a> {
    map: &'a RegisterMap,
    index: usize,
    point: &'a Point,
    memory: &'a dyn Memory,
}

impl PointEncoder<'_> {
    fn bit_table(&self, input: ValueInput<'_>) -> Result<EncodedWrite, EncodeError> {
        let Point { table, address, .. } = *self.point;
        let command = self.map.device_profile().coil_values.iter().find(
            |label| matches!(input, ValueInput::Typed(typed) if table == Table::Coil && same_words(typed, &label.text)),
        );
        let value = match command {
            _ if self.point.is_coil_word() => self.bits(input)? as u16,
            Some(command) => command.value as u16,
            None if self.bits(input)? == 0 => COIL_OFF,
            None => COIL_ON,
        };
        let write = EncodedWrite::coil(address, value);
        Ok(EncodedWrite { access: AddressRange { table, ..write.access }, ..write })
    }

    fn number(&self, input: ValueInput<'_>) -> Result<EncodedWrite, EncodeError> {
        let (point, registers) = (self.point, self.point.data_type.registers());
        let all = low_bits(registers as u8 * 16);
        let mut bits = self.bits(input)?;
        let field = point.field.filter(|field| field.mask() != all);
        if let Some(field) = field {
            bits = self.current()? & !field.mask() | bits.unbounded_shl(field.shift.into()) & field.mask();
        }
        Ok(self.registers(wire_bytes(point, bits), field.is_some() || matches!(input, ValueInput::Bit { .. })))
    }

    /// Picks the one of the point's `write_values` that means what the input says.
    fn listed(&self, input: ValueInput<'_>) -> Result<EncodedWrite, EncodeError> {
        let (point, wanted) = (self.point, self.reading(self.bits(input)?));
        // Several codes may have one name, of which only one is written. A number stands for itself alone.
        let is_named = |label: &str| matches!(input, ValueInput::Typed(typed) if same_words(typed, label));
        let is_wanted = |candidate: &PointValue<'_>| {
            wanted.is_some_and(|wanted| wanted.raw() == candidate.raw()) || candidate.label().is_some_and(is_named)
        };
        let candidates = || self.map.write_value_readings(self.index);
        match candidates().zip(&point.write_values).find(|(candidate, _)| is_wanted(candidate)) {
            Some((_, code)) => Ok(self.registers(wire_bytes(point, *code as u64), false)),
            None => refuse(format!("{} can only be set to: {}", point.name, joined(candidates(), ", "))),
        }
    }

    fn registers(&self, mut bytes: Vec<u8>, keeps_bits: bool) -> EncodedWrite {
        let access = self.point.extent();
        if let Some(kind) = self.map.status_kind(self.point).filter(|_| access != self.point.access()) {
            let at = if access.address < self.point.address { 0 } else { bytes.len() };
            bytes.splice(at..at, kind.write.to_be_bytes());
        }
        EncodedWrite { access, bytes, coil_value: None, keeps_bits }
    }

    /// The point's registers as they are now, in order.
    fn current(&self) -> Result<u64, EncodeError> {
        let point = self.point;
        let wire = gather(point, |address| self.map.recall(self.memory, point.table, address));
        Ok(point.order.arrange(wire.ok_or(EncodeError::Unread(point.access()))?, point.data_type.registers()))
    }

    /// The value's own bits. Those of a negative number are filled with its sign.
    fn bits(&self, input: ValueInput<'_>) -> Result<u64, EncodeError> {
        let point = self.point;
        match input {
            ValueInput::Typed(typed) => self.typed(typed.trim()),
            ValueInput::Nearest(value) if value.is_finite() => {
                self.nearest(Decimal::shortest(value)).map(|(bits, _)| bits)
            }
            ValueInput::Nearest(_) => refuse("the value is not a finite number"),
            ValueInput::Bit { bit, on } if matches!(point.meaning, Meaning::Bits(_)) && bit < point.width() => {
                // A write-only register cannot be read, and has no state that must be kept.
                let current = if point.permission.can_read() { self.current()? } else { 0 };
                let own = point.field.map_or(current, |field| field.extract(current));
                Ok(own & !(1 << bit) | u64::from(on) << bit)
            }
            ValueInput::Bit { bit, .. } => refuse(format!("{} has no bit {bit}", point.name)),
        }
    }

    fn typed(&self, typed: &str) -> Result<u64, EncodeError> {
        let point = self.point;
        if let Some(code) = self.named(typed)? {
            return self.checked(self.pack(Number::whole(point.raw_of_code(code)))?);
        }
        let Some(value) = parse_number(typed.strip_suffix(point.unit.as_str()).unwrap_or(typed).trim_end()) else {
            return refuse(format!("\"{typed}\" is not {}", expectation(point)));
        };
        let (bits, held) = self.nearest(value)?;
        // A float, or a scale such as 1/3, need only agree as far as the value was typed.
        let as_typed = match held {
            Number::Exact(held) => held,
            _ => held.to_decimal().rounded(value.exponent.min(0)),
        };
        if as_typed.trimmed() != value.trimmed() {
            return refuse(format!("{} cannot hold {value}; the nearest it can is {held}", point.name));
        }
        Ok(bits)
    }

    /// The raw value that words or hex digits stand for.
    fn named(&self, typed: &str) -> Result<Option<i128>, EncodeError> {
        let point = self.point;
        match &point.meaning {
            Meaning::Enum(labels) => {
                if let Some(label) = labels.iter().find(|label| same_words(typed, &label.text)) {
                    // The input is ambiguous if, say, code 1 has the label "8" while code 8 means something else.
                    let rival =
                        labels.iter().find(|other| typed.parse() == Ok(other.value) && other.text != label.text);
                    return rival.map_or(Ok(Some(label.value.into())), |rival| {
                        let (own, other) = (label.value, &rival.text);
                        refuse(format!("{typed} is both the name of code {own} and the code of \"{other}\"; give the code in hex, as in 0x{own:X}"))
                    });
                }
            }
            Meaning::Bits(names) => {
                let bit = |name| names.iter().find(|label| same_words(name, &label.text)).map(|label| label.value);
                if let Some(bits) = typed.split(',').try_fold(0, |bits, name| Some(bits | 1_i128 << (bit(name)? & 63)))
                {
                    return Ok(Some(bits));
                }
            }
            Meaning::Number => {}
        }
        let is_raw = !point.is_scaled() && matches!(point.data_type.family(), Family::Unsigned | Family::Signed);
        Ok(match typed.to_ascii_lowercase().as_str() {
            "on" | "true" if point.is_bool() => Some(1),
            "off" | "false" if point.is_bool() => Some(0),
            other => {
                let hex = other.strip_prefix("0x").filter(|_| is_raw || point.is_closed_enum());
                hex.and_then(|digits| u64::from_str_radix(digits, 16).ok()).map(i128::from)
            }
        })
    }

    /// The bits that come nearest to a value, and the value that they hold.
    fn nearest(&self, value: Decimal) -> Result<(u64, Number), EncodeError> {
        let scaling = self.scaling()?;
        let raw = match self.point.data_type.family() {
            Family::Float => Number::Double(scaling.raw_float(value)),
            _ => Number::whole(scaling.raw_whole(value)),
        };
        let bits = self.checked(self.pack(raw)?)?;
        let held = unpack(self.point, bits & low_bits(self.point.width())).ok().and_then(|raw| scaling.apply(raw));
        held.map_or_else(|| refuse(format!("{value} is too large for {}", self.point.name)), |held| Ok((bits, held)))
    }

    fn scaling(&self) -> Result<Scaling, EncodeError> {
        let scaling = self.map.scaling(self.index, &|table, address| self.map.recall(self.memory, table, address));
        scaling.map_err(|missing| match (missing, self.map.scale_registers(self.point)) {
            (Missing::ScaleUnseen { .. }, Some(access)) => EncodeError::Unread(access),
            _ => EncodeError::Refused(missing.to_string()),
        })
    }

    fn pack(&self, raw: Number) -> Result<u64, EncodeError> {
        let point = self.point;
        match point.data_type {
            DataType::F16 => return Ok(half::f16::from_f64(raw.to_f64()).to_bits().into()),
            DataType::F32 => return Ok((raw.to_f64() as f32).to_bits().into()),
            DataType::F64 => return Ok(raw.to_f64().to_bits()),
            _ => {}
        }
        match raw.to_whole().filter(|raw| point.capacity().contains(raw)) {
            Some(raw) if point.data_type.family() == Family::Bcd => Ok(to_bcd(raw as u64)),
            Some(raw) => Ok(raw as u64 ^ u64::from(point.inverted)),
            None => refuse(format!("{} takes {}", point.name, self.limits()?)),
        }
    }

    /// The point's range or, if it has none, all that its type holds.
    fn limits(&self) -> Result<String, EncodeError> {
        let (point, scaling) = (self.point, self.scaling()?);
        if point.is_closed_enum() || point.is_bool() {
            return Ok(expectation(point));
        }
        let end = |raw: i128| scaling.apply(Number::whole(raw)).unwrap_or(Number::whole(raw));
        let (low, high) = point.capacity().into_inner();
        let held = point.with_unit(format!("{} to {}", end(low), end(high)));
        Ok(point.range_text().unwrap_or(held))
    }

    /// Reads the value's own bits as they would be read in a device's reply.
    fn reading(&self, bits: u64) -> Option<PointValue<'_>> {
        let point = self.point;
        let own = bits & low_bits(point.width());
        let placed = point.field.map_or(own, |field| own.unbounded_shl(field.shift.into()));
        PointValue::of_bits(self.map, self.index, wire_bits(point, placed))
            .map(|reading| reading.remembering(self.memory))
    }

    /// Refuses bits whose value is outside the map's limits.
    fn checked(&self, bits: u64) -> Result<u64, EncodeError> {
        let point = self.point;
        match self.reading(bits).map(|reading| (reading.raw(), reading.in_range())) {
            Some((Err(Missing::NoValue), _)) => refuse(format!("for {} that is the code for \"no value\"", point.name)),
            Some((_, Some(false))) => refuse(format!("{} takes {}", point.name, self.limits()?)),
            _ => Ok(bits),
        }
    }
}

/// Puts the contents of a number's registers in the order of the wire.
fn wire_bits(point: &Point, bits: u64) -> u64 {
    let registers = point.data_type.registers();
    point.order.arrange(bits & low_bits(registers as u8 * 16), registers)
}

fn wire_bytes(point: &Point, bits: u64) -> Vec<u8> {
    let unused = 8 - 2 * usize::from(point.data_type.registers());
    wire_bits(point, bits).to_be_bytes().into_iter().skip(unused).collect()
}

fn same_words(typed: &str, known: &str) -> bool {
    typed.trim().to_lowercase() == known.to_lowercase()
}

/// Takes a decimal comma too, except where it could be separating thousands.
pub(super) fn parse_number(typed: &str) -> Option<Decimal> {
    let typed = typed.replace('\u{2212}', "-");
    match typed.split_once(',') {
        Some((whole, fraction)) if fraction.len() == 3 && !matches!(whole, "0" | "-0") => None,
        _ => Decimal::parse(&typed.replacen(',', ".", 1)),
    }
}

fn expectation(point: &Point) -> String {
    match &point.meaning {
        Meaning::Enum(labels) if point.is_closed_enum() => {
            let listed: Vec<_> = labels.iter().map(|label| format!("{} ({})", label.text, label.value)).collect();
            format!("one of: {}", listed.join(", "))
        }
        _ if point.is_bool() => "on or off".into(),
        _ => "a number such as 1234.5".into(),
    }
}
