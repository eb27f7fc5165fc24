//! A point's value in one block of registers.

use std::fmt;
use std::ops::Range;

use super::data_type::{Family, from_bcd, low_bits};
use super::scaling::Scaling;
use super::{DataType, Label, Meaning, Number, Point, Quality, RegisterMap, ScaleSource, Status, WordOrder, text};
use crate::protocol::{AddressRange, DataBlock, Table};

/// The last known contents of a device's registers. Decoding looks here for a scale register that is not in the same
/// block. Encoding looks here for the other bits of a register, and for the other registers of a write group.
pub trait Memory {
    fn get(&self, table: Table, address: u16) -> Option<u16>;
}

/// A [`Memory`] in which no register is known.
pub struct NoMemory;

impl Memory for NoMemory {
    fn get(&self, _: Table, _: u16) -> Option<u16> {
        None
    }
}

impl Memory for DataBlock<'_> {
    fn get(&self, table: Table, address: u16) -> Option<u16> {
        DataBlock::get(self, address).filter(|_| table == self.access.table)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum DecodedValue {
    /// Scaled. Enums and bit sets are numbers too.
    Number(Number),
    /// Trimmed, and free of control characters.
    Text(String),
    Missing(Missing),
}

/// Why a reading has no number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Missing {
    /// The device sent one of the point's "no value" codes.
    NoValue,
    NotANumber,
    Infinite,
    BadBcd,
    /// The register with the scale has not been seen.
    ScaleUnseen {
        table: Table,
        address: u16,
    },
    /// That register holds nothing that can be a scale.
    BadScale,
    /// The point is a string.
    Text,
}

impl fmt::Display for Missing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::NoValue => "no value",
            Self::NotANumber => "not a number",
            Self::Infinite => "infinite",
            Self::BadBcd => "not BCD",
            Self::ScaleUnseen { table, address } => {
                return write!(f, "scale not known: {} {address} has not been read", table.item_name());
            }
            Self::BadScale => "scale not known: its register holds no usable scale",
            Self::Text => "text",
        })
    }
}

/// One reading of a point: its value in one block of registers.
///
/// It borrows the map, the block and the memory. Creating it only copies the point's bits; the number and the text are
/// computed on demand. Where the bits give no number, it returns the reason as a [`Missing`], and never a default.
#[derive(Clone, Copy)]
pub struct PointValue<'a> {
    pub point: &'a Point,
    /// The point's place in [`RegisterMap::points`].
    pub index: usize,
    map: &'a RegisterMap,
    block: DataBlock<'a>,
    memory: &'a dyn Memory,
    order: WordOrder,
    /// A number's registers as they came, the first one highest.
    wire: u64,
}

const NO_BLOCK: DataBlock<'static> =
    DataBlock { access: AddressRange { table: Table::Holding, address: 0, quantity: 0 }, bytes: &[] };

/// An item of `table`, from a block of that table or of one that overlays it.
#[inline]
fn item(block: &DataBlock<'_>, table: Table, address: u16) -> Option<u16> {
    match (block.access.table.holds_bits(), table.holds_bits()) {
        (false, true) => Some(block.get(address / 16)? >> (address % 16) & 1),
        (true, false) => {
            let first = address.checked_mul(16)?;
            (0..16).try_fold(0, |word, bit| Some(word | block.get(first + bit)? << bit))
        }
        _ => block.get(address),
    }
}

/// Joins the point's registers into one number, the first one highest. Of a long string, only the last four remain.
/// Returns `None` if one is missing.
#[inline]
pub(super) fn gather(point: &Point, get: impl Fn(u16) -> Option<u16>) -> Option<u64> {
    (0..point.data_type.registers())
        .try_fold(0, |wire, offset| Some(wire << 16 | u64::from(get(point.address.checked_add(offset)?)?)))
}

impl RegisterMap {
    /// One point's value, if the block holds all of it.
    #[inline]
    pub(crate) fn reading<'a>(
        &'a self,
        index: usize,
        block: DataBlock<'a>,
        memory: &'a dyn Memory,
    ) -> Option<PointValue<'a>> {
        let point = self.points().get(index).filter(|point| !point.is_coil_word())?;
        (point.table == block.access.table || self.overlays(&block, point.table)).then_some(())?;
        let wire = gather(point, |address| item(&block, point.table, address))?;
        Some(PointValue { point, index, map: self, block, memory, order: point.order, wire })
    }

    fn overlays(&self, block: &DataBlock<'_>, table: Table) -> bool {
        self.layout().aliases(block.access.table).contains(&table)
    }

    /// A register's last known contents, whichever function read it.
    pub(super) fn recall(&self, memory: &dyn Memory, table: Table, address: u16) -> Option<u16> {
        let mut registers = self.layout().aliases(table).iter().filter(|alias| !alias.holds_bits());
        registers.find_map(|&alias| memory.get(alias, address))
    }

    /// Returns the part of a point's multiplier that the map states: with its setting, but without its scale register.
    pub(crate) fn known_scale(&self, index: usize) -> Number {
        self.scaling(index, &|_, _| None).unwrap_or(*self.stated_scaling(index)).factor()
    }

    /// A point's whole scaling, given a way to look up registers.
    pub(super) fn scaling(&self, index: usize, get: &dyn Fn(Table, u16) -> Option<u16>) -> Result<Scaling, Missing> {
        let stated = *self.stated_scaling(index);
        let Some(from) = self.points().get(index).and_then(|point| point.scale_from.as_ref()) else {
            return Ok(stated);
        };
        let source = match from.source {
            ScaleSource::Setting(ref id) => {
                let setting = self.settings().iter().find(|setting| setting.id == *id);
                Number::whole(setting.ok_or(Missing::BadScale)?.value.into())
            }
            ScaleSource::Register { table, address } => self.scale_source(table, address, get)?,
        };
        stated.with(from.rule, source).ok_or(Missing::BadScale)
    }

    fn scale_source(
        &self,
        table: Table,
        address: u16,
        get: &dyn Fn(Table, u16) -> Option<u16>,
    ) -> Result<Number, Missing> {
        let unseen = Missing::ScaleUnseen { table, address };
        let Some(index) = self.indices_at(table, address).next() else {
            return Ok(Number::whole(get(table, address).ok_or(unseen)?.cast_signed().into()));
        };
        let wire = self.points().get(index).and_then(|point| gather(point, |address| get(table, address)));
        let source = PointValue::of_bits(self, index, wire.ok_or(unseen)?);
        // The source's own `scale_from` is ignored, so that a circle of references cannot recurse.
        source.and_then(|source| self.stated_scaling(index).apply(source.raw().ok()?)).ok_or(Missing::BadScale)
    }
}

impl<'a> PointValue<'a> {
    /// A number's reading from its registers alone.
    pub(super) fn of_bits(map: &'a RegisterMap, index: usize, wire: u64) -> Option<Self> {
        let point = map.points().get(index)?;
        Some(Self { point, index, map, block: NO_BLOCK, memory: &NoMemory, order: point.order, wire })
    }

    pub(super) fn remembering(self, memory: &'a dyn Memory) -> Self {
        Self { memory, ..self }
    }

    /// The same registers, taken in another byte order.
    pub fn in_order(self, order: WordOrder) -> Self {
        Self { order, ..self }
    }

    /// Whether another block of the same addresses holds something else for this point.
    pub fn differs_from(&self, other: DataBlock<'_>) -> bool {
        let Some(other) = self.map.reading(self.index, other, self.memory) else { return false };
        other.bits() != self.bits() || (self.raw() == Err(Missing::Text) && other.string() != self.string())
    }

    /// Where the value lies in the block's bytes.
    pub fn span(&self) -> Range<usize> {
        let bits = |table: Table| if table.holds_bits() { 1 } else { 16 };
        let (own, block) = (self.point.access(), self.block.access);
        let start =
            (usize::from(own.address) * bits(own.table)).saturating_sub(usize::from(block.address) * bits(block.table));
        let end = start + usize::from(own.quantity) * bits(own.table);
        if block.table.holds_bits() { start / 8..end.div_ceil(8) } else { start / 16 * 2..end.div_ceil(16) * 2 }
    }

    /// The value's own bits, in order.
    #[inline]
    fn bits(&self) -> u64 {
        let arranged = self.order.arrange(self.wire, self.point.data_type.registers());
        self.point.field.map_or(arranged, |field| field.extract(arranged))
    }

    /// The number before scaling.
    #[inline]
    pub fn raw(&self) -> Result<Number, Missing> {
        let (point, bits) = (self.point, self.bits());
        let raw = unpack(point, bits);
        let is_code = |&code: &i128| {
            code == i128::from(bits) || raw.is_ok_and(|raw| raw.to_whole() == Some(point.raw_of_code(code)))
        };
        if point.no_value.iter().any(is_code) { Err(Missing::NoValue) } else { raw }
    }

    /// The scaled number. It allocates nothing.
    #[inline]
    pub fn number(&self) -> Result<Number, Missing> {
        let raw = self.raw()?;
        let scaled = if self.point.scale_from.is_none() {
            self.map.stated_scaling(self.index).apply(raw)
        } else {
            self.map.scaling(self.index, &|table, address| self.register(table, address))?.apply(raw)
        };
        scaled.ok_or(Missing::Infinite)
    }

    fn register(&self, table: Table, address: u16) -> Option<u16> {
        let in_block = item(&self.block, table, address).filter(|_| self.map.overlays(&self.block, table));
        in_block.or_else(|| self.map.recall(self.memory, table, address))
    }

    pub fn value(&self) -> DecodedValue {
        match self.number() {
            Ok(number) => DecodedValue::Number(number),
            Err(Missing::Text) => DecodedValue::Text(self.string()),
            Err(missing) => DecodedValue::Missing(missing),
        }
    }

    fn string(&self) -> String {
        let addresses = (self.point.address..=u16::MAX).take(self.point.data_type.registers().into());
        text::decode(
            self.point,
            self.order,
            addresses.filter_map(|address| item(&self.block, self.point.table, address)),
        )
    }

    /// The name of the value, if the point is an enum that has one for it.
    pub fn label(&self) -> Option<&'a str> {
        let Meaning::Enum(labels) = &self.point.meaning else { return None };
        let raw = self.raw().ok()?.to_whole()?;
        let is_it = |label: &&Label| self.point.raw_of_code(label.value.into()) == raw;
        // A byte whose sign fills its register may be listed that way, as 0xFFFF for -1.
        let by_bits = || Label::find(labels, self.bits().into()).filter(|_| raw < 0);
        Label::find(labels, raw).or_else(|| Some(&labels.iter().find(is_it)?.text)).or_else(by_bits)
    }

    /// `None` unless the point has a status register and it came in the same block: an older status
    /// says nothing about this value.
    #[inline]
    pub fn status(&self) -> Option<Status<'a>> {
        let word = item(&self.block, self.point.table, self.point.status.as_ref()?.address)?;
        Some(Status { kind: self.map.status_kind(self.point)?, word })
    }

    #[inline]
    pub fn quality(&self) -> Option<Quality> {
        self.status().map(|status| status.quality())
    }

    /// Whether the number is one that the map allows, by its range or by its list of values. `None`
    /// if there is no number, or the map sets it no limits.
    #[inline]
    pub fn in_range(&self) -> Option<bool> {
        let point = self.point;
        let is_narrow = point.field.is_none() && matches!(point.data_type.bits(), 8 | 24);
        if !point.has_range() && !is_narrow && !matches!(point.meaning, Meaning::Enum(_)) {
            return None;
        }
        let raw = self.raw().ok()?;
        if self.label().is_some() {
            return Some(true);
        }
        if point.is_closed_enum() || (is_narrow && !point.capacity().contains(&raw.to_whole()?)) {
            return Some(false);
        }
        let raw_fits = point.raw_range.map(|(min, max)| raw.is_within(Some(min as f64), Some(max as f64)));
        if raw_fits == Some(false) || (point.min.is_none() && point.max.is_none()) {
            return raw_fits;
        }
        Some(self.number().ok()?.is_within(point.min, point.max))
    }

    /// Returns the value as the page shows it: "25.19 °C", "Heater", "7.5 (bad: open circuit)". Also its `Display`.
    pub fn text(&self) -> String {
        self.to_string()
    }

    fn write_number(&self, number: Number, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let point = self.point;
        if let Some(label) = self.label() {
            return f.write_str(label);
        }
        match &point.meaning {
            Meaning::Bits(names) => write_bits(self.bits(), point.width(), names, f),
            _ if point.is_bool() => f.write_str(if number.to_whole() == Some(0) { "off" } else { "on" }),
            _ if point.is_closed_enum() => write!(f, "{number} (not a listed value)"),
            _ if point.unit.is_empty() => write!(f, "{}", number.shown(point.decimals)),
            _ => write!(f, "{} {}", number.shown(point.decimals), point.unit),
        }
    }
}

impl fmt::Display for PointValue<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.value(), self.raw()) {
            (DecodedValue::Number(number), _) => self.write_number(number, f)?,
            (DecodedValue::Text(text), _) => f.write_str(&text)?,
            (DecodedValue::Missing(missing), Ok(raw)) => write!(f, "raw {raw} ({missing})")?,
            (DecodedValue::Missing(Missing::BadBcd), _) => write!(f, "0x{:04X} ({})", self.bits(), Missing::BadBcd)?,
            (DecodedValue::Missing(missing), _) => missing.fmt(f)?,
        }
        match self.status() {
            Some(status) if !status.is_plain() => write!(f, " ({status})"),
            None if self.point.status.is_some() => f.write_str(" (status not read)"),
            _ => Ok(()),
        }
    }
}

/// The number that a point's own bits stand for.
#[inline(always)]
pub(super) fn unpack(point: &Point, bits: u64) -> Result<Number, Missing> {
    let float = match (point.data_type.family(), point.data_type) {
        (Family::Bool, _) => return Ok(Number::whole(((bits != 0) != point.inverted).into())),
        (Family::Unsigned, _) => return Ok(Number::whole(bits.into())),
        (Family::Signed, _) => return Ok(Number::whole(signed(point, bits).into())),
        (Family::Bcd, _) => return from_bcd(bits).map(|value| Number::whole(value.into())).ok_or(Missing::BadBcd),
        (Family::Text, _) => return Err(Missing::Text),
        (Family::Float, DataType::F16) => Number::Single(half::f16::from_bits(bits as u16).to_f32()),
        (Family::Float, DataType::F32) => Number::Single(f32::from_bits(bits as u32)),
        (Family::Float, _) => Number::Double(f64::from_bits(bits)),
    };
    match float.to_f64() {
        value if value.is_finite() => Ok(float),
        value if value.is_nan() => Err(Missing::NotANumber),
        _ => Err(Missing::Infinite),
    }
}

/// Devices fill the spare byte of an 8 or 24-bit value either with zeros or with its sign.
#[inline]
pub(super) fn signed(point: &Point, bits: u64) -> i64 {
    let own = point.width();
    let width = if bits <= low_bits(own) { own } else { own.next_multiple_of(16) };
    let spare = 64 - u32::from(width.clamp(1, 64));
    (bits << spare).cast_signed() >> spare
}

/// "0x0024 (Input 3, Input 6)".
fn write_bits(bits: u64, width: u8, names: &[Label], f: &mut fmt::Formatter<'_>) -> fmt::Result {
    write!(f, "0x{bits:0digits$X}", digits = usize::from(width.div_ceil(4)))?;
    if bits == 0 {
        return Ok(());
    }
    for (position, bit) in (0..64).filter(|bit| bits >> bit & 1 == 1).enumerate() {
        f.write_str(if position == 0 { " (" } else { ", " })?;
        match Label::find(names, bit) {
            Some(name) => f.write_str(name)?,
            None => write!(f, "bit {bit}")?,
        }
    }
    f.write_str(")")
}
