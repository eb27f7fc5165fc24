//! A row's type, size and bits, from its type, length and address cells and from the address after it.

use std::cell::RefCell;
use std::ops::RangeInclusive;

use rustc_hash::FxHashMap;

use super::addressing::RowAddress;
use super::entry::{RowCells, TableEntry};
use super::known_layout::KnownLayout;
use super::section::TableSection;
use super::type_names::{self, LengthUnit, TypeClass, TypeQualifier, TypeSpec};
use super::{address, text_hints, value, vocabulary};
use crate::map::import::choices::Role;
use crate::map::import::outcome::{NoteKind, Reason};
use crate::map::{BitField, DataType, Meaning, Packing};

/// A larger distance to the next address is a gap in the table, not the length of a string.
const MAX_INFERRED_TEXT_REGISTERS: u32 = 64;

/// What the section as a whole says about sizes.
pub struct Sizing<'a> {
    /// For each row, the distance to the next address.
    gaps: Vec<Option<u32>>,
    /// What a bare number in the length column counts, if anything tells.
    measure: Option<LengthUnit>,
    /// Every address ends in `.0`, because a program wrote it as a float. That suffix is then no bit number.
    has_float_addresses: bool,
    /// Some row's type is `short`, so that `int` may be longer.
    has_shorts: bool,
    /// What a row with no type holds.
    usual: TypeSpec,
    /// A table has few different type cells, and many rows.
    kinds: RefCell<FxHashMap<&'a str, Option<TypeSpec>>>,
}

impl<'a> Sizing<'a> {
    pub fn of(section: &'a TableSection, addresses: &[Option<Result<RowAddress, Reason>>]) -> Self {
        let written = || addresses.iter().map(|address| Some(&address.as_ref()?.as_ref().ok()?.written));
        let mut next: Option<u32> = None;
        let gaps = written().rev().map(|written| {
            let number = written?.number;
            next.replace(number)?.checked_sub(number).filter(|gap| *gap > 0)
        });
        let mut gaps: Vec<_> = gaps.collect();
        gaps.reverse();
        let has_float_addresses = written().flatten().all(|written| written.suffix == Some(0..=0));
        let mut types =
            section.columns(Role::Type).flat_map(|column| section.rows.iter().map(move |row| row.cell(column)));
        let has_shorts = types.any(|cell| cell.ends_with("hort") || cell.ends_with("SHORT"));
        let are_floats = section.columns(Role::Type).next().is_none()
            && step_by_two(written().flatten().map(|written| written.number))
            && section.prose().any(|line| text_hints::speaks_of_floats(&line));
        let usual =
            TypeSpec { class: if are_floats { TypeClass::Float } else { TypeClass::Integer }, ..TypeSpec::default() };
        let mut sizing =
            Self { gaps, measure: None, has_float_addresses, has_shorts, usual, kinds: RefCell::default() };
        sizing.measure = section.columns(Role::Length).next().and_then(|column| sizing.measure_of(section, column));
        sizing
    }

    fn kind(&self, cell: &'a str) -> Option<TypeSpec> {
        *self.kinds.borrow_mut().entry(cell).or_insert_with(|| type_names::parse(cell))
    }

    /// By the heading, or by the rows whose size is known from their type or from the next address.
    fn measure_of(&self, section: &'a TableSection, column: usize) -> Option<LengthUnit> {
        let known = section.rows.iter().zip(&self.gaps).filter_map(|(row, gap)| {
            let typed = section.columns(Role::Type).find_map(|column| self.kind(row.cell(column)));
            let usual = typed.filter(|kind| kind.class == TypeClass::Float).map(|_| 32);
            let bits =
                typed.and_then(|kind| kind.bits).or(usual).or_else(|| gap.and_then(|gap| gap.checked_mul(16)))?;
            Some((type_names::length(row.cell(column))?.0, bits))
        });
        let known: Vec<_> = known.collect();
        let votes = |measure: &LengthUnit| {
            known.iter().filter(|(length, bits)| length.checked_mul(*measure as u32) == Some(*bits)).count()
        };
        let likeliest = [LengthUnit::Bits, LengthUnit::Bytes, LengthUnit::Registers].into_iter().max_by_key(votes);
        LengthUnit::named_in(section.heading(column)).or(likeliest.filter(|measure| votes(measure) > 0))
    }

    /// Completes the entry of the row at `index`.
    pub fn apply(&self, cells: RowCells<'a>, index: usize, mut entry: TableEntry) -> Result<TableEntry, Reason> {
        let main = cells.all(Role::Type).find(|cell| TypeQualifier::of(cell).is_none());
        let spelled = entry.known_layout.respell(main.or_else(|| cells.get(Role::Type)).unwrap_or_default());
        let not_understood = || format!("its type \"{spelled}\" is not understood");
        entry.is_typed = !spelled.is_empty();
        let kind = if entry.is_typed { self.kind(spelled).ok_or_else(not_understood)? } else { self.usual };
        let sign = cells.parsed(Role::Sign, TypeQualifier::of_sign)?;
        let mut kind = cells.all(Role::Type).filter_map(TypeQualifier::of).chain(sign).fold(kind, TypeSpec::qualified);
        if kind.bits == Some(8) {
            kind.packing = vocabulary::half(&entry.spelling).unwrap_or(kind.packing);
        }
        let gap = self.gaps.get(index).copied().flatten();
        let stated_bits = self.stated_bits(cells, &entry).or_else(|| guess_bits(cells, kind, gap, &mut entry));
        let may_be_long = self.has_shorts && spelled.to_lowercase().ends_with("int");
        let row = RowLayout { kind, stated_bits, gap, may_be_long };
        if kind.class == TypeClass::Text {
            entry.point.data_type = row.text(&mut entry)?;
        } else {
            let suffix = entry
                .address
                .written
                .suffix
                .clone()
                .filter(|_| !self.has_float_addresses || kind.class == TypeClass::Bool);
            row.number(cells.parsed(Role::Bit, address::bits)?.or(suffix), &mut entry)?;
        }
        let registers = entry.point.data_type.registers();
        entry.order = kind.order.or_else(|| vocabulary::order(cells.get(Role::Order)?, registers));
        if kind.class == TypeClass::Text
            && cells.get(Role::Order).is_some_and(|cell| cell.starts_with(char::is_numeric))
        {
            // MasterOPC leaves strings alone.
            entry.order = None;
        } else if let Some(cell) = cells.get(Role::Order).filter(|_| entry.order.is_none()) {
            let remark = format!("its order \"{cell}\" is not understood, so it is read as if it stated none");
            entry.remarks.push((NoteKind::Check, remark));
        }
        apply_text_hints(cells, &mut entry);
        value::describe(cells, &mut entry)?;
        Ok(entry)
    }

    /// The size that the address's range or the length cell gives the row.
    fn stated_bits(&self, cells: RowCells<'_>, entry: &TableEntry) -> Option<u32> {
        let spanned = entry.address.written.span.map(|span| span.saturating_mul(16));
        spanned.or_else(|| {
            let (length, measure) = type_names::length(cells.get(Role::Length)?)?;
            Some(length.saturating_mul(measure.or(self.measure)? as u32)).filter(|bits| *bits > 0)
        })
    }
}

/// Whether there are several addresses, some close together and none an odd number apart.
pub fn step_by_two(addresses: impl Iterator<Item = u32>) -> bool {
    let addresses: Vec<u32> = addresses.collect();
    let steps = || addresses.array_windows().map(|[address, next]| address.abs_diff(*next));
    // Round numbers such as 100, 110 and 200 are even by chance.
    addresses.len() > 2 && steps().all(|step| step % 2 == 0) && steps().any(|step| (2..10).contains(&step))
}

/// Guesses the size of a number from a length that may count registers, bytes or bits.
fn guess_bits(cells: RowCells<'_>, kind: TypeSpec, gap: Option<u32>, entry: &mut TableEntry) -> Option<u32> {
    let is_open = kind.bits.is_none() && matches!(kind.class, TypeClass::Integer | TypeClass::Bcd | TypeClass::Flags);
    let (length, _) = type_names::length(cells.get(Role::Length).filter(|_| is_open)?)?;
    let (measure, name) = match length {
        16 | 32 | 64 => (LengthUnit::Bits, "bits"),
        2 | 4 if gap.is_none_or(|gap| gap >= length) => (LengthUnit::Registers, "registers"),
        2 | 4 | 8 => (LengthUnit::Bytes, "bytes"),
        0 | 1 => return None,
        _ => {
            entry.remarks.push((NoteKind::Check, format!("its length of {length} is not used")));
            return None;
        }
    };
    entry.remarks.push((NoteKind::Check, format!("its length of {length} is taken to count {name}")));
    Some(length * measure as u32)
}

/// Takes a word order or `S16` from the description, and points out another type, a sign or a size that stands there.
fn apply_text_hints(cells: RowCells<'_>, entry: &mut TableEntry) {
    if cells.is_literal() {
        return;
    }
    if entry.needs_order()
        && let Some(order) = cells.all(Role::Description).find_map(vocabulary::order_in_prose)
    {
        entry.order = Some(order);
        entry.remarks.push((NoteKind::Check, format!("it is read as {order}, going by its description")));
    }
    let type_word = cells.texts().find_map(text_hints::type_word).filter(|_| !entry.is_typed);
    if let Some(word) = type_word {
        // Another size would change which registers the row takes.
        let is_i16 = type_names::parse(word).is_some_and(|kind| kind.is_signed && kind.bits == Some(16));
        let remark = if is_i16 && entry.point.data_type == DataType::U16 {
            entry.point.data_type = DataType::I16;
            format!("it has no type, and is read as signed since its text has \"{word}\"")
        } else {
            format!("its text has \"{word}\", which may be its type; it is not applied")
        };
        entry.remarks.push((NoteKind::Check, remark));
    }
    let data_type = entry.point.data_type;
    if matches!(data_type, DataType::U16 | DataType::U32) && cells.texts().any(text_hints::has_sign) {
        entry.remarks.push((NoteKind::Check, "its text speaks of a sign, but it is read as unsigned".to_owned()));
    }
    if !entry.is_typed && data_type == DataType::U16 && cells.texts().any(text_hints::is_long) {
        entry.remarks.push((NoteKind::Check, "its text speaks of 32 bits, but it is read as 16".to_owned()));
    }
}

struct RowLayout {
    kind: TypeSpec,
    stated_bits: Option<u32>,
    gap: Option<u32>,
    may_be_long: bool,
}

impl RowLayout {
    fn text(&self, entry: &mut TableEntry) -> Result<DataType, Reason> {
        // Kepware gives the length in bytes after a dot.
        let after_dot =
            entry.address.written.suffix.as_ref().map(|suffix| suffix.start().div_ceil(2)).filter(|size| *size > 0);
        let stated = self.stated_bits.map(|bits| bits.div_ceil(16)).or(after_dot);
        let mut assume = |registers: u32, grounds: &str| {
            entry.remarks.push((NoteKind::Check, format!("it is taken to fill {registers} registers, {grounds}")));
            registers
        };
        let registers = match (stated, self.kind.count, self.gap) {
            (Some(registers), ..) => registers,
            (None, Some(count), gap) if entry.known_layout == KnownLayout::Victron || gap == Some(count) => count,
            (None, Some(count), Some(gap)) if gap < count => count.div_ceil(2),
            (None, Some(count), _) => assume(count.div_ceil(2), "with two characters in each"),
            (None, None, Some(gap @ ..=MAX_INFERRED_TEXT_REGISTERS)) => assume(gap, "up to the next address"),
            (None, None, _) => return Err("it is text of no stated length".to_owned()),
        };
        Ok(DataType::Text { registers: registers.try_into().unwrap_or(u16::MAX), packing: self.kind.packing })
    }

    fn number(&self, bit_range: Option<RangeInclusive<u32>>, entry: &mut TableEntry) -> Result<(), Reason> {
        let bits = self.bits(entry);
        // A column headed "Bits" may hold the size.
        let bit_range = bit_range.filter(|range| !(bits >= 16 && *range == (bits..=bits)));
        let field = self.field(bits, bit_range, entry.known_layout)?;
        let is_flag = field.is_some_and(|field| field.width == 1) && entry.known_layout != KnownLayout::Modloupe;
        let family = match self.kind.class {
            TypeClass::Float => "f",
            TypeClass::Bcd => "bcd",
            _ if self.kind.is_signed => "i",
            _ => "u",
        };
        // The bit is one of a long value. Beside a narrow field, a length of 2 may be the field's own.
        let is_wide = bits <= 16
            && field.is_some_and(|field| field.shift >= 16 || field.width == 1)
            && self.stated_bits == Some(32);
        let size = if is_wide {
            32
        } else if bits.is_multiple_of(8) {
            bits
        } else {
            16
        };
        entry.point.data_type = if size <= 16 && (self.kind.class == TypeClass::Bool || is_flag) {
            DataType::Bool
        } else {
            DataType::from_key(&format!("{family}{size}"))
                .ok_or_else(|| format!("no type of its kind has {size} bits"))?
        };
        entry.point.field = field;
        if self.kind.class == TypeClass::Flags && !is_flag {
            entry.point.meaning = Meaning::Bits(Vec::new());
        }
        entry.repeat = self.repeat(entry)?;
        Ok(())
    }

    fn bits(&self, entry: &mut TableEntry) -> u32 {
        let stated = self.stated_bits.filter(|bits| matches!(bits, 16 | 32 | 64));
        match (self.kind.bits, self.kind.class, stated) {
            (Some(bits), ..) => bits,
            (None, TypeClass::Bool, _) => 1,
            // A float of "length 1" is one float.
            (None, TypeClass::Float, stated) => stated.filter(|bits| *bits == 64).unwrap_or(32),
            (None, _, Some(bits)) => {
                if bits > 16 && !entry.is_typed {
                    entry.remarks.push((
                        NoteKind::Check,
                        format!("it has no type, and is read as a whole number of {bits} bits"),
                    ));
                }
                bits
            }
            (None, _, None) => {
                if entry.is_typed && self.gap == Some(2) {
                    let remark =
                        "its type has no size, and is read as 16 bits although the next address leaves room for 32";
                    entry.remarks.push((NoteKind::Check, remark.to_owned()));
                } else if self.may_be_long && self.gap != Some(1) {
                    let remark = "its type has no size, and is read as 16 bits although other rows say short for that";
                    entry.remarks.push((NoteKind::Check, remark.to_owned()));
                }
                16
            }
        }
    }

    fn field(
        &self,
        bits: u32,
        range: Option<RangeInclusive<u32>>,
        known_layout: KnownLayout,
    ) -> Result<Option<BitField>, Reason> {
        let Some(range) = range else {
            return Ok(match self.kind.packing {
                Packing::HighByte => Some(BitField::HIGH_BYTE),
                Packing::LowByte => Some(BitField::LOW_BYTE),
                // PythonProtocolGateway's `1bit` without a place is bit 0.
                Packing::BothBytes if bits == 1 => {
                    (known_layout == KnownLayout::ProtocolGateway).then_some(BitField::bit(0))
                }
                Packing::BothBytes => (!bits.is_multiple_of(8)).then_some(BitField { shift: 0, width: bits as u8 }),
            });
        };
        let (first, last) = range.into_inner();
        // In `11.b8`, a narrow type gives the width and the address only the start.
        let is_start = first == last
            && known_layout != KnownLayout::Modloupe
            && (bits < 16 || known_layout == KnownLayout::ProtocolGateway);
        let is_start = is_start && (bits != 8 || first.is_multiple_of(8));
        let width = if is_start { bits } else { (last - first).saturating_add(1) };
        if first == 0 && width == bits && bits >= 16 {
            return Ok(None);
        }
        let field = u8::try_from(first).ok().zip(u8::try_from(width).ok());
        field
            .map(|(shift, width)| Some(BitField { shift, width }))
            .ok_or_else(|| "its bits are out of range".to_owned())
    }

    fn repeat(&self, entry: &mut TableEntry) -> Result<u32, Reason> {
        let (written, registers) = (&entry.address.written, u32::from(entry.point.data_type.registers()));
        match (written.repeat, self.kind.count, self.gap) {
            // The number in `Float(4)` or `INT(2)` may be a size in bytes or in registers.
            (None, Some(count @ 2..), Some(gap)) if gap < count.saturating_mul(registers) => {
                return Err(format!("its type seems to stand for {count} values, and the next address leaves no room"));
            }
            (Some(count), ..) | (None, Some(count), _) => return Ok(count),
            (None, None, _) => {}
        }
        let covered = self.stated_bits.map_or(0, |bits| bits / 16);
        // A length may be that of a block whose other values have rows of their own.
        let has_room = written.span.is_some() || self.gap.is_none_or(|gap| gap >= covered);
        if covered <= registers || entry.point.field.is_some() || !has_room {
            return Ok(1);
        }
        let count = covered / registers;
        entry.remarks.push((NoteKind::Check, format!("it covers {covered} addresses, and is read as {count} values")));
        Ok(count)
    }
}
