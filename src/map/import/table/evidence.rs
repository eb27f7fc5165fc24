//! The answers that can be inferred from a table. The user is asked for all others.

use rustc_hash::FxHashSet;

use super::address::AddressNotation;
use super::amount::MAX_EXPONENT;
use super::entry::TableEntry;
use super::known_layout::KnownLayout;
use crate::map::import::choices::{Base, Operation};

/// Tables round the end of a range, such as 655.35 to 655.
const RANGE_TOLERANCE: f64 = 0.001;

/// An inferred answer and the evidence for it.
pub type Assumption<T> = Option<(T, String)>;

/// Returns the convention of the known layout, if all entries have the same one.
pub fn by_known_layout<T>(entries: &[&TableEntry], convention: fn(KnownLayout) -> Option<T>) -> Assumption<T> {
    let known_layout = entries.first()?.known_layout;
    let answer = convention(known_layout).filter(|_| entries.iter().all(|entry| entry.known_layout == known_layout))?;
    Some((answer, format!("that is usual in {}", known_layout.name())))
}

/// Whether nearly all addresses could be Modicon numbers.
pub fn looks_modicon(entries: &[&TableEntry]) -> bool {
    let numbered = entries.iter().filter(|entry| entry.address.written.as_modicon().is_some()).count();
    let is_short = |entry: &TableEntry| {
        matches!(entry.address.written.notation, AddressNotation::Decimal(..5) | AddressNotation::Hex)
    };
    numbered > 0
        && (numbered + entries.iter().filter(|entry| is_short(entry) && entry.may_be_coil()).count()) * 2
            > entries.len()
}

/// Returns a Modicon base if the numbers cannot be anything else. This overrules the user's answer.
pub fn only_modicon(entries: &[&TableEntry]) -> Assumption<Base> {
    let is_too_large =
        |entry: &&&TableEntry| entry.address.written.number > 0x1_0000 && entry.address.written.as_modicon().is_some();
    if entries.iter().filter(is_too_large).count() * 2 > entries.len() {
        return Some((modicon_start(entries), "the numbers are too large for wire addresses".to_owned()));
    }
    by_known_layout(entries, KnownLayout::base).filter(|(base, _)| *base == Base::Modicon && looks_modicon(entries))
}

fn modicon_start(entries: &[&TableEntry]) -> Base {
    let has_zero = entries.iter().any(|entry| matches!(entry.address.written.as_modicon(), Some((_, 0))));
    if has_zero { Base::ModiconZero } else { Base::Modicon }
}

/// `stated` is what the address column's heading says.
pub fn base(entries: &[&TableEntry], stated: Option<Base>) -> Assumption<Base> {
    let all = |test: fn(AddressNotation) -> bool| entries.iter().all(|entry| test(entry.address.written.notation));
    let is_modicon = looks_modicon(entries);
    let (base, grounds) = match stated.filter(|stated| *stated != Base::Modicon || is_modicon) {
        Some(Base::Modicon) => (modicon_start(entries), "the heading says so"),
        Some(base) if base == Base::Zero || !is_modicon => (base, "the heading says so"),
        _ if all(|notation| matches!(notation, AddressNotation::Prefixed(_))) => {
            (modicon_start(entries), "they are written like 4x0001")
        }
        _ if digits_match_tables(entries) => {
            (modicon_start(entries), "each number's first digit matches its row's table")
        }
        _ if all(|notation| notation == AddressNotation::Hex) => {
            (Base::Zero, "addresses in hex are nearly always the wire's")
        }
        _ if !is_modicon && entries.iter().any(|entry| entry.address.written.number == 0) => {
            (Base::Zero, "the table has an address 0")
        }
        _ => return by_known_layout(entries, KnownLayout::base).filter(|(base, _)| *base != Base::Modicon),
    };
    Some((base, grounds.to_owned()))
}

/// 3xxxx for input registers and 4xxxx for holding ones is no coincidence. 4xxxx alone may be.
fn digits_match_tables(entries: &[&TableEntry]) -> bool {
    let digits = entries.iter().filter_map(|entry| Some((entry.address.written.as_modicon()?.0, entry)));
    let matched: Option<FxHashSet<_>> = digits
        .map(|(digit, entry)| (entry.tables.contains(&digit) || entry.titled == Some(digit)).then_some(digit))
        .collect();
    matched.is_some_and(|tables| tables.len() > 1)
}

/// Small whole numbers with a 0 or a negative one among them, which as factors would make no sense.
pub fn may_be_exponents(factors: &[f64]) -> bool {
    factors.iter().all(|factor| factor.fract() == 0.0 && factor.abs() <= MAX_EXPONENT)
        && factors.iter().any(|factor| *factor <= 0.0)
}

pub fn operation(entries: &[&TableEntry], factors: &[f64]) -> Assumption<Operation> {
    let count = |test: fn(f64) -> bool| factors.iter().filter(|factor| test(factor.abs())).count();
    let (fractions, large) = (count(|factor| factor < 1.0 && factor > 0.0), count(|factor| factor > 1.0));
    by_known_layout(entries, KnownLayout::operation).or_else(|| by_ranges(entries)).or_else(|| {
        (fractions > 0 && fractions >= large)
            .then(|| (Operation::Multiply, "most factors are fractions, such as 0.1".to_owned()))
    })
}

/// A range such as "0 to 655.35" beside a factor of 100 shows what the factor does.
fn by_ranges(entries: &[&TableEntry]) -> Assumption<Operation> {
    let shown = entries.iter().filter_map(|entry| {
        let (factor, max) = entry.factor.filter(|factor| *factor != 1.0).zip(entry.range.1)?;
        let most = *entry.point.capacity().end() as f64;
        let is_near = |scaled: f64| (scaled / max - 1.0).abs() < RANGE_TOLERANCE;
        [(Operation::Multiply, most * factor), (Operation::Divide, most / factor)]
            .into_iter()
            .find(|(_, scaled)| is_near(*scaled))
    });
    let shown: FxHashSet<Operation> = shown.map(|(operation, _)| operation).collect();
    let only = shown.iter().next().filter(|_| shown.len() == 1)?;
    Some((*only, "the ranges of values show it".to_owned()))
}
