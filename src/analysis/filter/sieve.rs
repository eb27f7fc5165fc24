//! Trying rows against a filter. Nothing is formatted per row, so a million are sifted at once.

use rustc_hash::FxHashMap;

use super::Filter;
use super::shape::{Shape, has_plain_shape};
use super::word::Word;
use crate::analysis::{Analysis, describe};
use crate::capture::{DeviceId, Entry};
use crate::findings::{Code, Severity};
use crate::framing::Kind;
use crate::hex;
use crate::map::Gauge;
use crate::protocol::{Access, Function};

/// Words beyond this are ignored.
const MOST_WORDS: usize = 32;

/// A filter made ready for one capture.
pub struct Sieve<'a> {
    terms: Terms<'a>,
    /// Rows of one shape have the same description and points, so those are searched once.
    shapes: FxHashMap<Shape, ShapeMatch<'a>>,
}

struct Terms<'a> {
    analysis: &'a Analysis,
    filter: &'a Filter,
    /// The filter's device, if it has one and the capture has its bus.
    device: Option<DeviceId>,
    point: String,
    words: Vec<Word>,
    bytes: Option<Vec<u8>>,
}

/// What holds for every row of one [`Shape`].
struct ShapeMatch<'a> {
    has_address_and_point: bool,
    /// A bit for each word that is found.
    words: u32,
    /// A bit for each word that the row's own data may hold.
    open_words: u32,
    /// One for each of the row's values, if all of them have one.
    gauges: Option<Vec<Gauge<'a>>>,
}

impl<'a> Sieve<'a> {
    pub fn new(analysis: &'a Analysis, filter: &'a Filter) -> Self {
        let text = filter.text.to_lowercase();
        let terms = Terms {
            analysis,
            filter,
            device: filter.device.as_ref().and_then(|device| analysis.capture().buses().device_id(device)),
            point: filter.point.trim().to_lowercase(),
            words: text.split_whitespace().take(MOST_WORDS).map(Word::new).collect(),
            // One byte alone is in nearly every frame, and far more likely meant as a number.
            bytes: hex::parse(&text).filter(|bytes| bytes.len() > 1),
        };
        Self { terms, shapes: FxHashMap::default() }
    }

    pub fn matches(&mut self, entry: Entry<'_>) -> bool {
        let (terms, filter) = (&self.terms, self.terms.filter);
        filter.rows.as_ref().is_none_or(|rows| rows.contains(&entry.index()))
            && filter.direction.is_none_or(|direction| entry.direction() == Some(direction))
            && filter.function.is_none_or(|function| entry.function() == Some(function))
            && (filter.device.is_none() || terms.device.is_some_and(|device| entry.device_id() == Some(device)))
            && filter.exception.is_none_or(|code| entry.exception() == Some(code))
            && (!filter.writes || is_write(entry))
            && (filter.address.is_none() && terms.point.is_empty() && terms.words.is_empty() || {
                let shape = self.shapes.entry(Shape::of(entry)).or_insert_with(|| terms.match_first_of_shape(entry));
                shape.has_address_and_point && (terms.has_words(entry, shape) || terms.has_bytes(entry))
            })
            && (!filter.problems || terms.has_finding(entry, |severity, _| severity > Severity::Info))
            && filter.code.is_none_or(|wanted| terms.has_finding(entry, |_, code| code == wanted))
    }
}

impl<'a> Terms<'a> {
    fn has_finding(&self, entry: Entry<'_>, is_wanted: impl Fn(Severity, Code) -> bool) -> bool {
        let mut found = false;
        self.analysis.checker().check(entry, &mut |finding| found |= is_wanted(finding.severity(), finding.code()));
        found
    }

    fn has_bytes(&self, entry: Entry<'_>) -> bool {
        self.bytes.as_ref().is_some_and(|wanted| entry.adu().bytes.windows(wanted.len()).any(|window| window == wanted))
    }

    fn has_words(&self, entry: Entry<'_>, shape: &ShapeMatch<'_>) -> bool {
        self.words.iter().enumerate().all(|(position, word)| {
            shape.words >> position & 1 == 1
                || shape.open_words >> position & 1 == 1 && shape.may_hold(entry, word) && self.has_value(entry, word)
                || !word.codes.is_empty() && self.has_finding(entry, |_, code| word.codes.contains(&code))
        })
    }

    fn has_value(&self, entry: Entry<'_>, word: &Word) -> bool {
        let (mut named, mut found) = (false, false);
        self.analysis.for_each_value(entry, |reading| {
            named = true;
            found = found || word.is_in(&reading);
        });
        let is_item =
            |(number, _)| entry.block().is_some_and(|block| block.items().any(|(_, item)| f64::from(item) == number));
        found
            || !named && word.number.is_some_and(is_item)
            || !has_plain_shape(entry) && word.is_in_text(&describe(entry))
    }

    fn match_first_of_shape(&self, entry: Entry<'_>) -> ShapeMatch<'a> {
        let map = self.analysis.map_of(entry);
        let points: Vec<_> =
            map.into_iter().flat_map(|map| accesses(entry).flat_map(move |access| map.touching(access))).collect();
        let names: String =
            points.iter().map(|point| format!("{} {}\n", point.name, point.short_name).to_lowercase()).collect();
        let function = entry.function().map(|function| function.to_string()).unwrap_or_default();
        let device = entry.device().map(|device| device.to_string()).unwrap_or_default();
        let (is_plain, has_values) = (has_plain_shape(entry), entry.block().is_some());
        let description = if is_plain { describe(entry) } else { String::new() };
        let text = format!("{description} {function} {device} {names}");
        let bits = |test: &dyn Fn(&Word) -> bool| {
            self.words.iter().rev().fold(0, |bits, word| bits << 1 | u32::from(test(word)))
        };
        let has_address =
            self.filter.address.as_ref().is_none_or(|wanted| accesses(entry).any(|access| wanted.meets(access)));
        ShapeMatch {
            has_address_and_point: has_address && names.contains(&self.point),
            words: bits(&|word| word.is_in_text(&text)),
            open_words: bits(&|word| !is_plain || has_values && word.may_be_value_of(&points)),
            gauges: entry.block().filter(|_| is_plain).and_then(|block| Gauge::all(map, block)),
        }
    }
}

impl ShapeMatch<'_> {
    /// Rules out most rows before their values are worked out exactly.
    fn may_hold(&self, entry: Entry<'_>, word: &Word) -> bool {
        let (Some(gauges), pdu) = (&self.gauges, entry.adu().pdu()) else { return true };
        // In rows of a plain shape, the values end the PDU.
        gauges.iter().any(|gauge| word.may_be(gauge.estimate(pdu)))
    }
}

/// Function 23 is about two ranges.
fn accesses(entry: Entry<'_>) -> impl Iterator<Item = Access> {
    let is_both = entry.function() == Some(Function::READ_WRITE_REGISTERS);
    entry.access().into_iter().chain(is_both.then(|| entry.request()?.writes()).flatten())
}

fn is_write(entry: Entry<'_>) -> bool {
    entry.kind() != Kind::Echo && entry.function().is_some_and(Function::writes)
}
