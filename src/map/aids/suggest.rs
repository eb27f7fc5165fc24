//! Which map is a device's. A wrong map shows wrong values as right, so in doubt none is named.

use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use super::{Survey, is_everyday};
use crate::map::{Gaps, Missing, NoMemory, Quality, Reading, RegisterMap, Value};
use crate::protocol::{Access, Block};

/// What each sign counts for.
mod weight {
    pub const IDENTIFICATION: f32 = 10.0;
    /// The device says what it is, and that is not the map's name for it.
    pub const OTHER_IDENTIFICATION: f32 = -3.0;
    /// A request starts where one of the map's runs of points does, at an address few devices use.
    pub const RARE_ADDRESS: f32 = 3.0;
    /// A value that few other things would give: a good status, or the frequency of the mains.
    pub const TELLING_VALUE: f32 = 2.0;
    pub const FLOAT: f32 = 1.5;
    pub const WITHIN_LIMITS: f32 = 0.25;
    /// Any device has floats and small numbers, so together these count for no more than this.
    pub const MOST_FOR_COMMON_VALUES: f32 = 3.5;
    /// Times the share of the map's points that were seen holding something.
    pub const COMPLETENESS: f32 = 4.0;

    pub const ENOUGH: f32 = 4.5;
    /// The lead that the best map must have over the next.
    pub const MARGIN: f32 = 1.5;
}

const MOST_RANGES: usize = 500;
const MOST_SAMPLES: usize = 4;
/// Of a long read of bits, only the start is looked at.
const MOST_ITEMS: u16 = 128;

/// Why a map is suggested.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Reason {
    /// The device gave this name.
    Identification(String),
    /// This many of the map's points were read or written, and their values make sense.
    Points(usize),
}

/// What speaks for and against one map.
#[derive(Default)]
struct Evidence<'a> {
    name: Option<&'a str>,
    addresses: f32,
    telling_values: f32,
    common_values: f32,
    /// The indices of the points that were seen, and of those that held something.
    seen: FxHashSet<usize>,
    filled: FxHashSet<usize>,
    agreements: usize,
    /// Contents outside the map's points, values cut in half, and values that cannot be.
    conflicts: usize,
}

impl Survey {
    /// The place in `maps` of the one that clearly fits best, if one does.
    pub fn suggest<'a>(&self, maps: impl Iterator<Item = &'a RegisterMap>) -> Option<(usize, Reason)> {
        let fits: Vec<_> = maps.enumerate().filter_map(|(index, map)| Some((index, self.fit(map)?))).collect();
        let best = fits.iter().map(|(_, (score, _))| *score).fold(weight::ENOUGH, f32::max);
        let mut contenders = fits.into_iter().filter(|(_, (score, _))| best - score < weight::MARGIN);
        let (index, (score, reason)) = contenders.next()?;
        (score >= weight::ENOUGH && contenders.next().is_none()).then_some((index, reason))
    }

    /// Whether nothing much speaks against the map.
    pub fn admits(&self, map: &RegisterMap) -> bool {
        self.fit(map).is_some()
    }

    fn fit(&self, map: &RegisterMap) -> Option<(f32, Reason)> {
        let mut evidence = Evidence { name: name_in(&self.identification, map), ..Evidence::default() };
        for (&access, seen) in self.ranges.iter().take(MOST_RANGES) {
            let mut blocks = seen.blocks(access).take(MOST_SAMPLES).peekable();
            if blocks.peek().is_some() {
                evidence.addresses += address_weight(map, access);
            }
            let access = Access { quantity: access.quantity.min(MOST_ITEMS), ..access };
            blocks.for_each(|block| evidence.weigh(map, Block { access, ..block }));
        }
        if let Some(name) = evidence.name {
            return Some((weight::IDENTIFICATION + evidence.score(map), Reason::Identification(name.to_owned())));
        }
        let is_possible = self.functions.iter().all(|function| map.habits().supports(*function));
        let penalty = if self.identification.is_empty() || map.habits().identifies_as.is_empty() {
            0.0
        } else {
            weight::OTHER_IDENTIFICATION
        };
        (is_possible && evidence.conflicts * 6 <= evidence.agreements)
            .then(|| (evidence.score(map) + penalty, Reason::Points(evidence.seen.len())))
    }
}

fn name_in<'a>(lower_case_text: &str, map: &'a RegisterMap) -> Option<&'a str> {
    let names = map.habits().identifies_as.iter().map(String::as_str);
    names.filter(|name| !name.is_empty()).find(|name| lower_case_text.contains(&name.to_lowercase()))
}

/// A map that has a point at every address fits any request, and that tells nothing.
fn address_weight(map: &RegisterMap, Access { table, address, quantity }: Access) -> f32 {
    let Some(first) = map.touching(Access { table, address, quantity }).find(|point| point.extent().address == address)
    else {
        return 0.0;
    };
    let is_round = [address, address.wrapping_sub(1)].iter().any(|address| address % 100 == 0 || address % 256 == 0);
    let rarity = match address {
        0..64 => return 0.0,
        _ if is_round => 0.4,
        _ => 1.0,
    };
    let precision = match (map.covers(table, address - 1), first.extent().quantity) {
        (false, _) => 1.0,
        (true, 1) => 0.0,
        (true, _) => 0.5,
    };
    weight::RARE_ADDRESS * rarity * precision
}

impl<'a> Evidence<'a> {
    fn weigh(&mut self, map: &'a RegisterMap, block: Block<'_>) {
        let (table, fills_gaps) = (block.access.table, map.habits().gaps != Gaps::Refused);
        // Devices that allow reading across gaps mostly fill them with zeros.
        let is_filler = |address, contents| fills_gaps && contents == 0 && address != block.access.address;
        self.conflicts += block
            .items()
            .filter(|&(address, contents)| !is_filler(address, contents) && !map.covers(table, address))
            .count();
        let mut whole = 0;
        for reading in map.readings(block, &NoMemory) {
            whole += 1;
            self.weigh_value(map, &reading);
        }
        self.conflicts +=
            map.touching(block.access).filter(|point| !point.is_coil_word()).count().saturating_sub(whole);
    }

    fn weigh_value(&mut self, map: &'a RegisterMap, reading: &Reading<'_>) {
        let point = reading.point;
        self.seen.insert(reading.index);
        let value = match reading.value() {
            Value::Text(text) if !text.contains('\u{FFFD}') => {
                self.name = self.name.or_else(|| name_in(&text.to_lowercase(), map));
                return self.agreements += 1;
            }
            Value::Number(number) => number.to_f64(),
            Value::Text(_) | Value::Missing(Missing::BadBcd) => return self.conflicts += 1,
            Value::Missing(_) => return,
        };
        let usual = is_usual(&point.unit, value);
        let is_absurd = point.data_type.is_float() && !is_everyday(value);
        if value != 0.0 && (is_absurd || usual == Some(false) || reading.in_range() == Some(false)) {
            return self.conflicts += 1;
        }
        self.agreements += usize::from(point.data_type.registers());
        if value == 0.0 || point.table.holds_bits() || !self.filled.insert(reading.index) {
            return;
        }
        if reading.quality() == Some(Quality::Good) || (point.unit == "Hz" && (49.0..61.0).contains(&value)) {
            self.telling_values += weight::TELLING_VALUE;
        }
        let is_limited = usual.is_some() || reading.in_range().is_some();
        self.common_values += if point.data_type.is_float() { weight::FLOAT } else { 0.0 };
        self.common_values += if is_limited { weight::WITHIN_LIMITS } else { 0.0 };
    }

    fn score(&self, map: &RegisterMap) -> f32 {
        // That all of a tiny map was seen says little.
        let completeness = self.filled.len() as f32 / map.points().len().max(8) as f32;
        self.addresses
            + self.telling_values
            + self.common_values.min(weight::MOST_FOR_COMMON_VALUES)
            + weight::COMPLETENESS * completeness
    }
}

/// Whether a value is one that things measured in this unit ordinarily have.
fn is_usual(unit: &str, value: f64) -> Option<bool> {
    let usual = match unit {
        "V" => -1500.0..=1500.0,
        "Hz" => 0.0..=500.0,
        "°C" => -100.0..=1500.0,
        "%RH" => -100.0..=100.0,
        _ => return None,
    };
    Some(usual.contains(&value))
}
