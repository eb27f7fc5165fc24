//! Tests rows against a filter. Almost nothing is formatted for a single row, so a million rows are filtered quickly.

use rustc_hash::FxHashMap;

use super::Filter;
use super::row_key::{RowKey, is_described_by_key};
use super::word::SearchWord;
use crate::analysis::{Analysis, describe};
use crate::capture::{DeviceId, Entry};
use crate::findings::{Code, Severity};
use crate::framing::Kind;
use crate::hex;
use crate::map::ValueEstimator;
use crate::protocol::{AddressRange, Function};

/// Further words are ignored. Each word has one bit in a `u32`.
const MAX_WORDS: usize = 32;

/// A filter that is prepared for one capture.
pub struct CompiledFilter<'a> {
    terms: SearchTerms<'a>,
    /// Rows with the same key have the same description and points, so those are searched only once.
    by_key: FxHashMap<RowKey, KeyMatch<'a>>,
}

/// The filter's conditions, in the form in which they are compared.
struct SearchTerms<'a> {
    analysis: &'a Analysis,
    filter: &'a Filter,
    /// The filter's device, if it has one and the capture has its bus.
    device: Option<DeviceId>,
    point: String,
    words: Vec<SearchWord>,
    bytes: Option<Vec<u8>>,
}

/// The part of the result that is the same for every row with one [`RowKey`].
struct KeyMatch<'a> {
    has_address_and_point: bool,
    /// A bit for each word that occurs in the description or in the points' names.
    words: u32,
    /// A bit for each word that the row's own data may hold.
    words_maybe_in_data: u32,
    /// An estimator for each of the row's values, if all of them have one.
    estimators: Option<Vec<ValueEstimator<'a>>>,
}

impl<'a> CompiledFilter<'a> {
    pub fn new(analysis: &'a Analysis, filter: &'a Filter) -> Self {
        let text = filter.text.to_lowercase();
        let terms = SearchTerms {
            analysis,
            filter,
            device: filter.device.as_ref().and_then(|device| analysis.capture().buses().device_id(device)),
            point: filter.point.trim().to_lowercase(),
            words: text.split_whitespace().take(MAX_WORDS).map(SearchWord::new).collect(),
            // A single byte occurs in nearly every frame, and was far more likely meant as a number.
            bytes: hex::parse(&text).filter(|bytes| bytes.len() > 1),
        };
        Self { terms, by_key: FxHashMap::default() }
    }

    pub fn matches(&mut self, entry: Entry<'_>) -> bool {
        let terms = &self.terms;
        let filter = self.terms.filter;
        filter.rows.as_ref().is_none_or(|rows| rows.contains(&entry.index()))
            && filter.direction.is_none_or(|direction| entry.direction() == Some(direction))
            && filter.function.is_none_or(|function| entry.function() == Some(function))
            && (filter.device.is_none() || terms.device.is_some_and(|device| entry.device_id() == Some(device)))
            && filter.exception.is_none_or(|code| entry.exception() == Some(code))
            && (!filter.writes || is_write(entry))
            && (!terms.needs_row_key() || {
                let key_match = self.by_key.entry(RowKey::of(entry)).or_insert_with(|| terms.match_key(entry));
                key_match.has_address_and_point && (terms.has_words(entry, key_match) || terms.has_bytes(entry))
            })
            && (!filter.problems || terms.has_finding(entry, |severity, _| severity > Severity::Info))
            && filter.code.is_none_or(|wanted| terms.has_finding(entry, |_, code| code == wanted))
    }
}

impl<'a> SearchTerms<'a> {
    #[inline]
    fn needs_row_key(&self) -> bool {
        self.filter.address.is_some() || !self.point.is_empty() || !self.words.is_empty()
    }
    fn has_finding(&self, entry: Entry<'_>, is_wanted: impl Fn(Severity, Code) -> bool) -> bool {
        let mut found = false;
        self.analysis.checker().check(entry, &mut |finding| found |= is_wanted(finding.severity(), finding.code()));
        found
    }

    fn has_bytes(&self, entry: Entry<'_>) -> bool {
        self.bytes.as_ref().is_some_and(|wanted| entry.adu().bytes.windows(wanted.len()).any(|window| window == wanted))
    }

    fn has_words(&self, entry: Entry<'_>, key_match: &KeyMatch<'_>) -> bool {
        self.words.iter().enumerate().all(|(position, word)| {
            let has_bit = |bits: u32| (bits >> position) & 1 == 1;
            has_bit(key_match.words)
                || (has_bit(key_match.words_maybe_in_data)
                    && key_match.may_hold(entry, word)
                    && self.has_value(entry, word))
                || (!word.codes.is_empty() && self.has_finding(entry, |_, code| word.codes.contains(&code)))
        })
    }

    fn has_value(&self, entry: Entry<'_>, word: &SearchWord) -> bool {
        let mut has_points = false;
        let mut found = false;
        self.analysis.for_each_value(entry, |reading| {
            has_points = true;
            found = found || word.is_in(&reading);
        });
        let is_item =
            |(number, _)| entry.block().is_some_and(|block| block.items().any(|(_, item)| f64::from(item) == number));
        found
            || (!has_points && word.number.is_some_and(is_item))
            || (!is_described_by_key(entry) && word.is_in_text(&describe(entry)))
    }

    fn match_key(&self, entry: Entry<'_>) -> KeyMatch<'a> {
        let map = self.analysis.map_of(entry);
        let points: Vec<_> =
            map.into_iter().flat_map(|map| accesses(entry).flat_map(move |access| map.touching(access))).collect();
        let names: String =
            points.iter().map(|point| format!("{} {}\n", point.name, point.short_name).to_lowercase()).collect();
        let function = entry.function().map(|function| function.to_string()).unwrap_or_default();
        let device = entry.device().map(|device| device.to_string()).unwrap_or_default();
        let is_described = is_described_by_key(entry);
        let has_values = entry.block().is_some();
        let description = if is_described { describe(entry) } else { String::new() };
        let text = format!("{description} {function} {device} {names}");
        let bits = |test: &dyn Fn(&SearchWord) -> bool| {
            self.words.iter().rev().fold(0, |bits, word| (bits << 1) | u32::from(test(word)))
        };
        let has_address =
            self.filter.address.as_ref().is_none_or(|wanted| accesses(entry).any(|access| wanted.overlaps(access)));
        KeyMatch {
            has_address_and_point: has_address && names.contains(&self.point),
            words: bits(&|word| word.is_in_text(&text)),
            words_maybe_in_data: bits(&|word| !is_described || (has_values && word.may_be_value_of(&points))),
            estimators: entry.block().filter(|_| is_described).and_then(|block| ValueEstimator::all(map, block)),
        }
    }
}

impl KeyMatch<'_> {
    /// A quick test that rules out most rows before their values are calculated exactly.
    fn may_hold(&self, entry: Entry<'_>, word: &SearchWord) -> bool {
        let (Some(estimators), pdu) = (&self.estimators, entry.adu().pdu()) else { return true };
        // Only rows whose values are at the end of the PDU have estimators.
        estimators.iter().any(|estimator| word.may_be(estimator.estimate(pdu)))
    }
}

/// Returns the row's address ranges. Function 23 has two.
fn accesses(entry: Entry<'_>) -> impl Iterator<Item = AddressRange> {
    let is_both = entry.function() == Some(Function::READ_WRITE_REGISTERS);
    entry.access().into_iter().chain(is_both.then(|| entry.request()?.writes()).flatten())
}

fn is_write(entry: Entry<'_>) -> bool {
    entry.kind() != Kind::Echo && entry.function().is_some_and(Function::writes)
}
