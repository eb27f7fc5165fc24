//! "Find this value": which registers, read in which way, give the number on a device's display.

use std::ops::Range;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::map::decimal::Decimal;
use crate::map::encode::parse_number;
use crate::map::reading::unpack;
use crate::map::scaling::Scaling;
use crate::map::{DataType, Number, Order, Point, PointForm};
use crate::protocol::{Access, Block, Table};
use crate::sort;

const MOST_HITS: usize = 100;
/// So that a common number in a long capture cannot fill the memory.
const MOST_CANDIDATES: usize = 20_000;
const INTEGER_EXPONENTS: &[i16] = &[0, -1, -2, -3, -4, -5, -6, -7, 1, 2, 3];
/// A float is in the unit shown, in a thousandth or a thousand times that, or a fraction shown in percent.
const FLOAT_EXPONENTS: &[i16] = &[0, -3, 3, 2];

/// One way to get the value. `K` tells the devices apart.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Hit<K> {
    pub device: K,
    /// With no name yet.
    pub form: PointForm,
    /// "f32 CDAB".
    pub type_text: String,
    /// In full: "25.18692".
    pub value: String,
    /// The first row looked at that has it.
    pub row: usize,
}

impl<K> Hit<K> {
    /// The same hit, with its device named in another way.
    pub fn with_device<L>(self, convert: impl FnOnce(K) -> L) -> Hit<L> {
        let Self { device, form, type_text, value, row } = self;
        Hit { device: convert(device), form, type_text, value, row }
    }
}

/// A type and a scale, and the raw values that a display would show as the wanted number.
struct Way {
    /// At address 0, in no particular order.
    point: Point,
    /// Of their size; the sign is the wanted number's.
    raw: Range<f64>,
    /// The lower, the likelier.
    oddness: u32,
}

struct Candidate {
    raw: Number,
    row: usize,
}

pub struct Finder<K> {
    is_negative: bool,
    ways: Vec<Way>,
    /// Contents that are looked at already need no second look.
    last_seen: FxHashMap<(K, Access), Vec<u8>>,
    candidates: FxHashMap<(K, Table, u16, usize, Order), Candidate>,
}

impl<K: Copy + Ord + std::hash::Hash> Finder<K> {
    /// Takes the number as the display has it: its decimals tell how near a value must come.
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
        let ways = types.iter().flat_map(|&(data_type, oddness)| {
            let exponents = if data_type.is_float() { FLOAT_EXPONENTS } else { INTEGER_EXPONENTS };
            exponents.iter().filter_map(move |&exponent| Way::new(data_type, oddness, exponent, wanted))
        });
        Ok(Self {
            is_negative,
            ways: ways.collect(),
            last_seen: FxHashMap::default(),
            candidates: FxHashMap::default(),
        })
    }

    /// Returns how many registers it had to examine.
    pub fn look(&mut self, device: K, row: usize, block: Block<'_>) -> usize {
        let last = self.last_seen.entry((device, block.access)).or_default();
        if block.access.table.holds_bits() || last == block.bytes {
            return 0;
        }
        block.bytes.clone_into(last);
        let mut index = 0;
        for alike in self.ways.chunk_by(|left, right| left.point.data_type == right.point.data_type) {
            let Some(Way { point, .. }) = alike.first() else { continue };
            let registers = point.data_type.registers();
            for (address, window) in
                (block.access.address..=u16::MAX).zip(block.bytes.windows(2 * usize::from(registers)).step_by(2))
            {
                let wire = window.iter().fold(0, |wire, byte| wire << 8 | u64::from(*byte));
                for order in Order::ALL.into_iter().filter(|order| order.for_type(point.data_type) == *order) {
                    let Ok(raw) = unpack(point, order.arrange(wire, registers)) else { continue };
                    let size = if self.is_negative { -raw.to_f64() } else { raw.to_f64() };
                    let way = alike.iter().position(|way| way.raw.contains(&size));
                    if let Some(way) = way.filter(|_| self.candidates.len() < MOST_CANDIDATES) {
                        let key = (device, block.access.table, address, index + way, order);
                        self.candidates.entry(key).or_insert(Candidate { raw, row });
                    }
                }
            }
            index += alike.len();
        }
        block.access.quantity.into()
    }

    /// The likeliest first.
    pub fn hits(&self) -> Vec<Hit<K>> {
        let mut ranked: Vec<_> = (self.candidates.iter())
            .filter_map(|(&(device, table, address, index, order), candidate)| {
                let way = self.ways.get(index)?;
                let oddness = way.oddness + 4 * u32::from(order.bytes_swapped()) + u32::from(order.low_word_first());
                Some(((oddness, device, table, address, index, order as u8), way, order, candidate))
            })
            .collect();
        sort::by_key(&mut ranked, |(rank, ..)| *rank);
        let hits = ranked.into_iter().filter_map(|((_, device, table, address, ..), way, order, candidate)| {
            let value = Scaling::of(&way.point).apply(candidate.raw)?.to_string();
            let point = Point { table, address, order, ..way.point.clone() };
            Some(Hit { device, form: PointForm::of(&point), type_text: point.type_text(), value, row: candidate.row })
        });
        hits.take(MOST_HITS).collect()
    }
}

impl Way {
    fn new(data_type: DataType, type_oddness: u32, exponent: i16, wanted: Decimal) -> Option<Self> {
        // Some displays round, and some cut off.
        let tenths = wanted.digits.checked_abs()?.checked_mul(10)?;
        let raw =
            |tenths| Some(Decimal { digits: tenths, exponent: wanted.exponent.checked_sub(exponent + 1)? }.to_f64());
        let raw = raw(tenths - 5)?..raw(tenths.checked_add(10)?)?;
        let scale_oddness = match data_type.is_float() {
            true => 3 * u32::from(exponent != 0),
            false => exponent.abs_diff(wanted.exponent).into(),
        };
        let point =
            Point { scale: Decimal { digits: 1, exponent }.to_f64(), ..Point::new("", Table::Holding, 0, data_type) };
        Some(Self { point, raw, oddness: type_oddness + scale_oddness })
    }
}
