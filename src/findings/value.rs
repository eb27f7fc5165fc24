//! Values that cannot be right: out of range, in the wrong word order, or marked bad by the device.

use std::ops::{Range, RangeInclusive};

use super::explanation::{Advice, Correction};
use super::{Code, FindingSink, RowContext, Severity};
use crate::capture::Entry;
use crate::map::{Meaning, NoMemory, Point, PointValue, Quality, RegisterMap, WordOrder};
use crate::protocol::{DataBlock, Direction};

/// No instrument reports a float whose size is outside this, zero apart.
const POSSIBLE: RangeInclusive<f64> = 1e-10..=1e13;
/// A float's size must be in this range for another word order to count as the better one.
const ORDINARY: RangeInclusive<f64> = 1e-4..=1e9;
/// A float within this factor of its limits is more likely a real excess than scrambled bytes.
const NEAR_MISS: f64 = 10.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct ValueFault {
    /// The index of the first point with this flaw.
    point: usize,
    flaw: Flaw,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Flaw {
    OutOfRange,
    BetterIn(WordOrder),
    Status,
}

/// For intact frames only.
pub(super) fn check(row: Entry<'_>, map: &RegisterMap, findings: &mut FindingSink<'_>) {
    let is_write = row.direction() == Some(Direction::Request);
    let Some(block) = row.block().filter(|_| !row.repeats_write()) else { return };
    let (mut bad, mut uncertain, mut outside, mut has_suspect) = (None, None, None, false);
    // This runs for every value of every row. Unlike `map.readings`, it does not copy each reading.
    map.indices_in(block.access).for_each(|index| {
        let Some(reading) = &map.reading(index, block, &NoMemory) else { return };
        let (quality, index) = (reading.quality(), Some(reading.index));
        if quality == Some(Quality::Bad) {
            bad = bad.or(index);
            return;
        }
        let in_range = reading.in_range();
        uncertain = uncertain.or(index.filter(|_| quality == Some(Quality::Uncertain)));
        outside = outside.or(index.filter(|_| in_range == Some(false)));
        has_suspect = has_suspect || is_odd(reading, in_range);
    });

    let mut raise = |severity, point, flaw| findings.raise(severity, ValueFault { point, flaw });
    if let Some(point) = bad.or(uncertain) {
        raise(if bad.is_some() { Severity::Warning } else { Severity::Info }, point, Flaw::Status);
    }
    let better = has_suspect.then(|| better_order(map, block)).flatten();
    if let Some((severity, point, order)) = better {
        raise(severity, point, Flaw::BetterIn(order));
    }
    // A write outside the range is the client's mistake. A reading outside it may be a true fact about the plant.
    match outside {
        Some(point) if is_write => {
            let is_guess = map.points().get(point).is_some_and(|point| point.guess);
            raise(if is_guess { Severity::Info } else { Severity::Warning }, point, Flaw::OutOfRange);
        }
        Some(point) if better.is_none() => raise(Severity::Info, point, Flaw::OutOfRange),
        _ => {}
    }
}

fn is_wide(point: &Point) -> bool {
    point.data_type.bits() > 16 && point.field.is_none()
}

fn size(reading: &PointValue<'_>) -> Option<f64> {
    reading.raw().ok().map(|raw| raw.to_f64().abs())
}

/// A fast first test: whether the value is unusual at all. Every value in a wrong word order is.
#[inline]
fn is_odd(reading: &PointValue<'_>, in_range: Option<bool>) -> bool {
    let has_odd_size = || size(reading).is_some_and(|size| size != 0.0 && !ORDINARY.contains(&size));
    is_wide(reading.point) && (in_range == Some(false) || (reading.point.data_type.is_float() && has_odd_size()))
}

/// Whether the value is so far off that its bytes may be in the wrong order.
fn is_scrambled(reading: &PointValue<'_>, in_range: Option<bool>) -> bool {
    let point = reading.point;
    if !is_wide(point) {
        return false;
    }
    if !point.data_type.is_float() {
        return in_range == Some(false);
    }
    let is_far_out = || {
        let reach = [point.min, point.max].into_iter().flatten().map(f64::abs).fold(0.0, f64::max) * NEAR_MISS;
        reading.number().is_ok_and(|number| number.to_f64().abs() > reach)
    };
    size(reading).is_some_and(|size| size != 0.0 && !POSSIBLE.contains(&size))
        || (in_range == Some(false) && is_far_out())
}

fn is_ordinary(reading: &PointValue<'_>) -> bool {
    if reading.point.data_type.is_float() {
        size(reading).is_some_and(|size| ORDINARY.contains(&size)) && reading.in_range() != Some(false)
    } else {
        reading.in_range() == Some(true)
    }
}

fn is_spoiled_by(reading: &PointValue<'_>, order: WordOrder) -> bool {
    is_ordinary(reading) && !is_ordinary(&reading.in_order(order))
}

/// Returns the word order that makes more of the block's values plausible than it makes implausible, with the index of
/// the first value that it corrects.
fn better_order(map: &RegisterMap, block: DataBlock<'_>) -> Option<(Severity, usize, WordOrder)> {
    let wide = || map.readings(block, &NoMemory).filter(|it| is_wide(it.point) && it.quality() != Some(Quality::Bad));
    let trial = |(swap_words, swap_bytes): (bool, bool), is_suspect: fn(&PointValue<'_>, Option<bool>) -> bool| {
        let other = |it: &PointValue<'_>| {
            WordOrder::new(it.point.order.low_word_first() != swap_words, it.point.order.bytes_swapped() != swap_bytes)
        };
        let mut cured = wide().filter(|it| is_suspect(it, it.in_range()) && is_ordinary(&it.in_order(other(it))));
        let first = cured.next()?;
        let spoiled = wide().filter(|it| is_spoiled_by(it, other(it))).count();
        let margin = (1 + cured.count()).checked_sub(spoiled).filter(|margin| *margin > 0)?;
        // Swapped bytes are rare, and one odd value with no limits too often looks ordinary in some order.
        let is_thin = swap_bytes && margin == 1 && !first.point.has_range();
        Some((margin, (if is_thin { Severity::Info } else { Severity::Warning }, first.index, other(&first))))
    };
    // The last trial wins a tie, so the most common mistake comes last.
    let trials =
        [(false, true), (true, true), (true, false)].into_iter().filter_map(|swaps| trial(swaps, is_scrambled));
    trials.max_by_key(|(margin, _)| *margin).map(|(_, best)| best).or_else(|| {
        // Swapped words often give a size that is possible, if unlikely. That is worth a note.
        let (_, (_, point, order)) = trial((true, false), |it, _| is_odd(it, None))?;
        Some((Severity::Info, point, order))
    })
}

impl ValueFault {
    pub fn code(self) -> Code {
        match self.flaw {
            Flaw::OutOfRange => Code::OutOfRange,
            Flaw::BetterIn(_) => Code::WordOrder,
            Flaw::Status => Code::BadStatus,
        }
    }

    pub fn explain(self, context: &RowContext<'_>) -> Advice {
        self.advice(context).unwrap_or_else(|| Advice::new(self.code().title()))
    }

    fn advice(self, context: &RowContext<'_>) -> Option<Advice> {
        let (row, map, block) = (context.row, context.map()?, context.row.block()?);
        let reading = map.reading(self.point, block, &NoMemory)?;
        let (point, name) = (reading.point, &reading.point.name);
        let is_write = row.direction() == Some(Direction::Request);
        let advice = match self.flaw {
            Flaw::OutOfRange if is_write => Advice::new(format!(
                "\"{name}\" is being set to {}, but the map allows {}. The device will refuse or limit it. Check \
                 the value, its scale and its sign.",
                brief(&reading),
                allowed(point),
            )),
            Flaw::OutOfRange => Advice::new(format!(
                "\"{name}\" is {}, but the map expects {}. The sensor may be faulty or beyond its range, or the \
                 map may be for another model.",
                brief(&reading),
                allowed(point),
            )),
            Flaw::Status => Advice::new(format!(
                "The status that comes with \"{name}\" says \"{}\". Do not rely on the number; {}.",
                reading.status()?,
                if is_write {
                    "the master itself marks it so"
                } else {
                    "check the sensor, its wiring and the channel's set-up"
                },
            )),
            Flaw::BetterIn(order) => Advice::new(format!(
                "In the map's order, {}, \"{name}\" is {}, which is unlikely; as {order} it is {}. {}",
                point.order,
                brief(&reading),
                brief(&reading.in_order(order)),
                if is_write {
                    "The master probably sends it in the wrong order."
                } else {
                    "The device probably uses that order: change it in the map, or look for a setting in the device."
                },
            ))
            .corrected(reordered(row, map, block, point.order, order)),
        };
        Some(advice.at(span_in_frame(row, block, reading.span())))
    }
}

/// A reading's text, except that an absurd float is not written out digit by digit.
fn brief(reading: &PointValue<'_>) -> String {
    match reading.number().map(|number| number.to_f64()) {
        Ok(number) if number != 0.0 && !POSSIBLE.contains(&number.abs()) => {
            reading.point.with_unit(format!("{number:.2e}"))
        }
        Ok(number) if reading.point.is_closed_enum() => number.to_string(),
        _ => reading.text(),
    }
}

fn allowed(point: &Point) -> String {
    const MAX_LISTED_LABELS: usize = 12;
    match (point.range_text(), &point.meaning) {
        (Some(range), _) => range,
        (None, Meaning::Enum(labels)) if labels.len() <= MAX_LISTED_LABELS => {
            let labels: Vec<_> = labels.iter().map(|label| format!("{} ({})", label.value, label.text)).collect();
            format!("one of {}", labels.join(", "))
        }
        (None, Meaning::Enum(_)) => "only the values that it lists".into(),
        (None, _) => format!("only what fits the type {}", point.data_type),
    }
}

/// A block's bytes are always the last of their PDU.
fn span_in_frame(row: Entry<'_>, block: DataBlock<'_>, span: Range<usize>) -> Range<usize> {
    let start = row.adu().split_checksum().0.len().saturating_sub(block.bytes.len());
    start + span.start..start + span.end
}

/// Returns the corrected write: each value that seems to be in the order `sent` is put in the order `right`.
fn reordered(
    row: Entry<'_>,
    map: &RegisterMap,
    block: DataBlock<'_>,
    right: WordOrder,
    sent: WordOrder,
) -> Option<Correction> {
    let mut data = block.bytes.to_vec();
    let needs_it = |it: &PointValue<'_>| is_wide(it.point) && it.point.order == right && !is_spoiled_by(it, sent);
    for reading in map.readings(block, &NoMemory).filter(needs_it) {
        let registers = reading.point.data_type.registers();
        let wire = block.bytes.get(reading.span())?.iter().fold(0, |wire, byte| wire << 8 | u64::from(*byte));
        let wire = right.arrange(sent.arrange(wire, registers), registers).to_be_bytes();
        let bytes = data.get_mut(reading.span())?;
        bytes.copy_from_slice(wire.get(wire.len().checked_sub(bytes.len())?..)?);
    }
    Correction::overwriting(row, span_in_frame(row, block, 0..0).start, &data)
}
