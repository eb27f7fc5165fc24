//! Suggests the map that fits a device. A wrong map shows wrong values as right, so in doubt none is suggested.

use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use super::{DeviceSurvey, is_plausible_float};
use crate::map::{DecodedValue, Gaps, Missing, NoMemory, PointValue, Quality, RegisterMap};
use crate::protocol::{AddressRange, DataBlock};

/// The weight of each kind of evidence.
mod weight {
    pub const IDENTIFICATION: f32 = 10.0;
    /// The device identifies itself, with a name that the map does not have.
    pub const OTHER_IDENTIFICATION: f32 = -3.0;
    /// A request starts where one of the map's runs of points does, at an address few devices use.
    pub const RARE_ADDRESS: f32 = 3.0;
    /// A value that is unlikely to appear by chance: a good status, or the mains frequency.
    pub const DISTINCTIVE_VALUE: f32 = 2.0;
    pub const FLOAT: f32 = 1.5;
    pub const WITHIN_LIMITS: f32 = 0.25;
    /// Any device has floats and small numbers, so together they count for at most this much.
    pub const MAX_FOR_COMMON_VALUES: f32 = 3.5;
    /// This is multiplied by the share of the map's points that were seen with a value other than zero.
    pub const COMPLETENESS: f32 = 4.0;

    /// The score that a map needs to be suggested.
    pub const MIN_SCORE: f32 = 4.5;
    /// The lead that the best map must have over the next.
    pub const MIN_LEAD: f32 = 1.5;
}

/// How many ranges, and how many samples of each, are compared with a map. This bounds the time.
const MAX_RANGES: usize = 500;
const MAX_SAMPLES: usize = 4;
/// Of a long read of bits, only the start is looked at.
const MAX_ITEMS: u16 = 128;
/// A map is ruled out unless it has this many agreements for each conflict.
const MIN_AGREEMENTS_PER_CONFLICT: usize = 6;
/// Nearly every device uses the addresses below this, so they are no evidence.
const MIN_RARE_ADDRESS: u16 = 64;
/// The share of its weight that an address keeps if it is round, such as 1000 or 0x1001, as many devices' are.
const ROUND_ADDRESS_FACTOR: f32 = 0.4;
/// The share that it keeps if it starts a value of several registers, but not a run of points.
const INNER_ADDRESS_FACTOR: f32 = 0.5;
/// A smaller map is scored as if it had this many points, because seeing all of a tiny map proves little.
const MIN_POINTS_FOR_COMPLETENESS: usize = 8;
/// In Hz. It covers the 50 Hz and 60 Hz grids.
const MAINS_FREQUENCIES: std::ops::Range<f64> = 49.0..61.0;

/// Why a map is suggested.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum SuggestionReason {
    /// The device gave this name.
    Identification(String),
    /// This many of the map's points were read or written, and their values make sense.
    Points(usize),
}

/// The evidence for and against one map.
#[derive(Default)]
struct MapEvidence<'a> {
    name: Option<&'a str>,
    addresses: f32,
    distinctive_values: f32,
    common_values: f32,
    /// The indices of the points that were seen, and of those that had a value other than zero.
    seen: FxHashSet<usize>,
    filled: FxHashSet<usize>,
    agreements: usize,
    /// Counts addresses outside the map's points, values that a request splits, and impossible values.
    conflicts: usize,
}

impl DeviceSurvey {
    /// Returns the index in `maps` of the one that clearly fits best, if one does.
    pub fn suggest<'a>(&self, maps: impl Iterator<Item = &'a RegisterMap>) -> Option<(usize, SuggestionReason)> {
        let scores: Vec<_> = maps.enumerate().filter_map(|(index, map)| Some((index, self.score_map(map)?))).collect();
        let best = scores.iter().map(|(_, (score, _))| *score).fold(weight::MIN_SCORE, f32::max);
        let mut contenders = scores.into_iter().filter(|(_, (score, _))| best - score < weight::MIN_LEAD);
        let (index, (score, reason)) = contenders.next()?;
        (score >= weight::MIN_SCORE && contenders.next().is_none()).then_some((index, reason))
    }

    /// Whether the traffic does not rule the map out.
    pub fn admits(&self, map: &RegisterMap) -> bool {
        self.score_map(map).is_some()
    }

    /// Returns the map's score, or `None` if the traffic rules it out.
    fn score_map(&self, map: &RegisterMap) -> Option<(f32, SuggestionReason)> {
        let mut evidence = MapEvidence { name: name_in(&self.identification, map), ..MapEvidence::default() };
        for (&access, seen) in self.ranges.iter().take(MAX_RANGES) {
            let mut blocks = seen.blocks(access).take(MAX_SAMPLES).peekable();
            if blocks.peek().is_some() {
                evidence.addresses += address_weight(map, access);
            }
            let access = AddressRange { quantity: access.quantity.min(MAX_ITEMS), ..access };
            for block in blocks {
                evidence.weigh(map, DataBlock { access, ..block });
            }
        }
        if let Some(name) = evidence.name {
            return Some((
                weight::IDENTIFICATION + evidence.score(map),
                SuggestionReason::Identification(name.to_owned()),
            ));
        }
        let is_possible = self.functions.iter().all(|function| map.device_profile().supports(*function));
        let penalty = if self.identification.is_empty() || map.device_profile().identifies_as.is_empty() {
            0.0
        } else {
            weight::OTHER_IDENTIFICATION
        };
        (is_possible && evidence.conflicts * MIN_AGREEMENTS_PER_CONFLICT <= evidence.agreements)
            .then(|| (evidence.score(map) + penalty, SuggestionReason::Points(evidence.seen.len())))
    }
}

fn name_in<'a>(lower_case_text: &str, map: &'a RegisterMap) -> Option<&'a str> {
    let names = map.device_profile().identifies_as.iter().map(String::as_str);
    names.filter(|name| !name.is_empty()).find(|name| lower_case_text.contains(&name.to_lowercase()))
}

/// Returns how strongly a request's start address points to this map. A map with a point at every address fits any
/// request, so the start of a run of points counts most.
fn address_weight(map: &RegisterMap, AddressRange { table, address, quantity }: AddressRange) -> f32 {
    let Some(first) =
        map.touching(AddressRange { table, address, quantity }).find(|point| point.extent().address == address)
    else {
        return 0.0;
    };
    let is_round = [address, address.wrapping_sub(1)].iter().any(|address| address % 100 == 0 || address % 256 == 0);
    let rarity = match address {
        0..MIN_RARE_ADDRESS => return 0.0,
        _ if is_round => ROUND_ADDRESS_FACTOR,
        _ => 1.0,
    };
    let precision = match (map.covers(table, address - 1), first.extent().quantity) {
        (false, _) => 1.0,
        (true, 1) => 0.0,
        (true, _) => INNER_ADDRESS_FACTOR,
    };
    weight::RARE_ADDRESS * rarity * precision
}

impl<'a> MapEvidence<'a> {
    fn weigh(&mut self, map: &'a RegisterMap, block: DataBlock<'_>) {
        let table = block.access.table;
        let fills_gaps = map.device_profile().gaps != Gaps::Refused;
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

    fn weigh_value(&mut self, map: &'a RegisterMap, reading: &PointValue<'_>) {
        let point = reading.point;
        self.seen.insert(reading.index);
        let value = match reading.value() {
            DecodedValue::Text(text) if !text.contains('\u{FFFD}') => {
                self.name = self.name.or_else(|| name_in(&text.to_lowercase(), map));
                self.agreements += 1;
                return;
            }
            DecodedValue::Number(number) => number.to_f64(),
            DecodedValue::Text(_) | DecodedValue::Missing(Missing::BadBcd) => {
                self.conflicts += 1;
                return;
            }
            DecodedValue::Missing(_) => return,
        };
        let usual = is_usual(&point.unit, value);
        let is_absurd = point.data_type.is_float() && !is_plausible_float(value);
        if value != 0.0 && (is_absurd || usual == Some(false) || reading.in_range() == Some(false)) {
            self.conflicts += 1;
            return;
        }
        self.agreements += usize::from(point.data_type.registers());
        if value == 0.0 || point.table.holds_bits() || !self.filled.insert(reading.index) {
            return;
        }
        if reading.quality() == Some(Quality::Good) || (point.unit == "Hz" && MAINS_FREQUENCIES.contains(&value)) {
            self.distinctive_values += weight::DISTINCTIVE_VALUE;
        }
        let is_limited = usual.is_some() || reading.in_range().is_some();
        self.common_values += if point.data_type.is_float() { weight::FLOAT } else { 0.0 };
        self.common_values += if is_limited { weight::WITHIN_LIMITS } else { 0.0 };
    }

    fn score(&self, map: &RegisterMap) -> f32 {
        let completeness = self.filled.len() as f32 / map.points().len().max(MIN_POINTS_FOR_COMPLETENESS) as f32;
        self.addresses
            + self.distinctive_values
            + self.common_values.min(weight::MAX_FOR_COMMON_VALUES)
            + weight::COMPLETENESS * completeness
    }
}

/// Whether the value is in the usual range for its unit. Returns `None` for a unit that has no such range here.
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
