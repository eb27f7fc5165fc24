//! "Find this value": searches for the registers, type, order and scale that give the number on a device's display.

use std::ops::Range;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::map::decimal::Decimal;
use crate::map::encode::parse_number;
use crate::map::point_value::unpack;
use crate::map::scaling::Scaling;
use crate::map::{DataType, Number, Point, PointForm, WordOrder};
use crate::protocol::{AddressRange, DataBlock, Table};
use crate::sort;

/// The most matches that are returned.
const MAX_HITS: usize = 100;
/// This keeps a common number in a long capture from filling the memory.
const MAX_CANDIDATES: usize = 20_000;
/// The powers of ten that are tried as an integer's scale.
const INTEGER_EXPONENTS: &[i16] = &[0, -1, -2, -3, -4, -5, -6, -7, 1, 2, 3];
/// The same for a float. It is in the displayed unit, in a thousandth or a thousand times that unit, or it is a
/// fraction that is displayed in percent.
const FLOAT_EXPONENTS: &[i16] = &[0, -3, 3, 2];
// Matches are ranked by a penalty, which grows with how unusual their type, order and scale are.
const SWAPPED_BYTES_PENALTY: u32 = 4;
const SCALED_FLOAT_PENALTY: u32 = 3;

/// Registers and an encoding that give the wanted value. `K` identifies the device.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ValueMatch<K> {
    pub device: K,
    /// The point that reads the value. It has no name yet.
    pub form: PointForm,
    /// A text such as "f32 CDAB".
    pub type_text: String,
    /// The value with all its digits, such as "25.18692".
    pub value: String,
    /// The first of the searched rows that has the value.
    pub row: usize,
}

impl<K> ValueMatch<K> {
    /// Returns the same match, with its device identified in another way.
    pub fn with_device<L>(self, convert: impl FnOnce(K) -> L) -> ValueMatch<L> {
        let Self { device, form, type_text, value, row } = self;
        ValueMatch { device: convert(device), form, type_text, value, row }
    }
}

/// A type and a scale, and the raw values that a display would show as the wanted number.
struct ValueEncoding {
    /// A point with the type and the scale. Its address and its order are not used.
    point: Point,
    /// The range of the raw value's magnitude. Its sign is that of the wanted number.
    raw: Range<f64>,
    /// A lower penalty means a more likely encoding.
    penalty: u32,
}

struct RawMatch {
    raw: Number,
    row: usize,
}

/// Searches for one value. Pass it blocks with [`search`](Self::search), and then ask for the [`hits`](Self::hits).
pub struct ValueFinder<K> {
    is_negative: bool,
    encodings: Vec<ValueEncoding>,
    /// The last contents of each range. If they have not changed, they are not searched again.
    last_seen: FxHashMap<(K, AddressRange), Vec<u8>>,
    candidates: FxHashMap<(K, Table, u16, usize, WordOrder), RawMatch>,
}

impl<K: Copy + Ord + std::hash::Hash> ValueFinder<K> {
    /// Takes the number exactly as the display shows it, because its decimals decide how close a value must be.
    pub fn new(displayed: &str) -> Result<Self, String> {
        let number = displayed.trim().trim_end_matches(|character: char| !character.is_ascii_digit());
        let wanted = parse_number(number).ok_or("Type a number as the display shows it, such as 25.19.")?;
        if wanted.digits == 0 {
            return Err("Too many registers hold 0. Wait for another value.".into());
        }
        let is_negative = wanted.digits < 0;
        let types: &[(DataType, u32)] = if is_negative {
            &[
                (DataType::I16, 0),
                (DataType::F32, 0),
                (DataType::I32, 1),
                (DataType::F64, 2),
                (DataType::I64, 6),
                (DataType::F16, 7),
            ]
        } else {
            use DataType::{Bcd16, Bcd32, F16, F32, F64, U16, U32, U64};
            &[(U16, 0), (F32, 0), (U32, 1), (F64, 2), (Bcd16, 5), (Bcd32, 6), (U64, 6), (F16, 7)]
        };
        let encodings = types.iter().flat_map(|&(data_type, penalty)| {
            let exponents = if data_type.is_float() { FLOAT_EXPONENTS } else { INTEGER_EXPONENTS };
            exponents.iter().filter_map(move |&exponent| ValueEncoding::new(data_type, penalty, exponent, wanted))
        });
        Ok(Self {
            is_negative,
            encodings: encodings.collect(),
            last_seen: FxHashMap::default(),
            candidates: FxHashMap::default(),
        })
    }

    /// Returns how many registers it had to examine.
    pub fn search(&mut self, device: K, row: usize, block: DataBlock<'_>) -> usize {
        let last = self.last_seen.entry((device, block.access)).or_default();
        if block.access.table.holds_bits() || last == block.bytes {
            return 0;
        }
        block.bytes.clone_into(last);
        let mut index = 0;
        for same_type in self.encodings.chunk_by(|left, right| left.point.data_type == right.point.data_type) {
            let Some(ValueEncoding { point, .. }) = same_type.first() else { continue };
            let registers = point.data_type.registers();
            for (address, window) in
                (block.access.address..=u16::MAX).zip(block.bytes.windows(2 * usize::from(registers)).step_by(2))
            {
                let wire = window.iter().fold(0, |wire, byte| (wire << 8) | u64::from(*byte));
                for order in WordOrder::ALL.into_iter().filter(|order| order.for_type(point.data_type) == *order) {
                    let Ok(raw) = unpack(point, order.arrange(wire, registers)) else { continue };
                    let size = if self.is_negative { -raw.to_f64() } else { raw.to_f64() };
                    let encoding = same_type.iter().position(|encoding| encoding.raw.contains(&size));
                    if let Some(encoding) = encoding.filter(|_| self.candidates.len() < MAX_CANDIDATES) {
                        let key = (device, block.access.table, address, index + encoding, order);
                        self.candidates.entry(key).or_insert(RawMatch { raw, row });
                    }
                }
            }
            index += same_type.len();
        }
        block.access.quantity.into()
    }

    /// Returns the matches, the most likely first.
    pub fn hits(&self) -> Vec<ValueMatch<K>> {
        let mut ranked: Vec<_> = (self.candidates.iter())
            .filter_map(|(&(device, table, address, index, order), candidate)| {
                let encoding = self.encodings.get(index)?;
                let penalty = encoding.penalty
                    + SWAPPED_BYTES_PENALTY * u32::from(order.bytes_swapped())
                    + u32::from(order.low_word_first());
                Some(((penalty, device, table, address, index, order as u8), encoding, order, candidate))
            })
            .collect();
        sort::by_key(&mut ranked, |(rank, ..)| *rank);
        let hits = ranked.into_iter().filter_map(|((_, device, table, address, ..), encoding, order, candidate)| {
            let value = Scaling::of(&encoding.point).apply(candidate.raw)?.to_string();
            let point = Point { table, address, order, ..encoding.point.clone() };
            Some(ValueMatch {
                device,
                form: PointForm::of(&point),
                type_text: point.type_text(),
                value,
                row: candidate.row,
            })
        });
        hits.take(MAX_HITS).collect()
    }
}

impl ValueEncoding {
    fn new(data_type: DataType, type_penalty: u32, exponent: i16, wanted: Decimal) -> Option<Self> {
        // Some displays round and some truncate, so the range goes from half a digit below to a whole digit above.
        let tenths = wanted.digits.checked_abs()?.checked_mul(10)?;
        let raw =
            |tenths| Some(Decimal { digits: tenths, exponent: wanted.exponent.checked_sub(exponent + 1)? }.to_f64());
        let raw = raw(tenths - 5)?..raw(tenths.checked_add(10)?)?;
        let scale_penalty = if data_type.is_float() {
            SCALED_FLOAT_PENALTY * u32::from(exponent != 0)
        } else {
            exponent.abs_diff(wanted.exponent).into()
        };
        let point =
            Point { scale: Decimal { digits: 1, exponent }.to_f64(), ..Point::new("", Table::Holding, 0, data_type) };
        Some(Self { point, raw, penalty: type_penalty + scale_penalty })
    }
}
