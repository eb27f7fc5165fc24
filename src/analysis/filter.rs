//! Choosing rows. Nothing is formatted per row, so a million rows are sifted at once.

use std::ops::{Range, RangeInclusive};

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::Analysis;
use super::summary::describe;
use crate::capture::{Device, Entry, Pairing};
use crate::findings::{Code, Severity};
use crate::framing::Kind;
use crate::hex;
use crate::map::{DataType, Meaning, Missing, Point, Reading};
use crate::protocol::{Access, Direction, ExceptionCode, Function, Table};

/// A row must meet every condition that is set.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Filter {
    pub device: Option<Device>,
    pub function: Option<Function>,
    pub direction: Option<Direction>,
    pub address: Option<AddressFilter>,
    /// A part of the name of a point that the row reads or writes.
    pub point: String,
    /// Only rows with a warning or an error.
    pub problems: bool,
    pub code: Option<Code>,
    pub exception: Option<ExceptionCode>,
    /// Only writes and their replies.
    pub writes: bool,
    pub rows: Option<Range<usize>>,
    /// Words, each of which must be in the row's description, its findings' titles, its points'
    /// names or its values; or else bytes in hex.
    pub text: String,
}

/// Wire addresses, in one table or in any.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct AddressFilter {
    pub table: Option<Table>,
    pub addresses: RangeInclusive<u16>,
}

impl AddressFilter {
    /// Reads a wire address or a range of them, in decimal or with `0x`: "4096", "0x1000-0x100C".
    pub fn parse(text: &str) -> Option<Self> {
        let number = |text: &str| match text.trim().to_ascii_lowercase() {
            text if text.starts_with("0x") => u16::from_str_radix(text.trim_start_matches("0x"), 16).ok(),
            text => text.parse().ok(),
        };
        let (first, last) = text.split_once(['-', '–']).or(text.split_once("..")).unwrap_or((text, text));
        let addresses = number(first)?..=number(last)?;
        (!addresses.is_empty()).then_some(Self { table: None, addresses })
    }

    fn meets(&self, access: Access) -> bool {
        self.table.is_none_or(|table| table == access.table)
            && access.address <= *self.addresses.end()
            && access.end() > u32::from(*self.addresses.start())
    }
}

/// A filter made ready for one capture.
pub struct Sieve<'a> {
    analysis: &'a Analysis,
    filter: &'a Filter,
    point: String,
    words: Vec<Word>,
    bytes: Option<Vec<u8>>,
    /// Rows of one shape have the same description and points, so those are searched once.
    shapes: FxHashMap<Shape, ShapeMatch>,
}

struct Word {
    text: String,
    /// The number that the word is, and half of its last digit's step.
    number: Option<(f64, f64)>,
    /// The findings whose code or title has the word.
    codes: Vec<Code>,
}

/// All that decides a row's addresses and the wording of its description, got without decoding it.
#[derive(PartialEq, Eq, Hash)]
struct Shape {
    device: Option<Device>,
    own: Outline,
    /// A reply's request.
    request: Option<(Option<Pairing>, Outline)>,
}

/// A frame without its data.
#[derive(PartialEq, Eq, Hash)]
struct Outline {
    form: (Kind, Option<Direction>, bool, usize),
    /// The unit and the start of the PDU.
    head: u128,
}

/// What holds for every row of one [`Shape`].
#[derive(Clone, Copy)]
struct ShapeMatch {
    has_address_and_point: bool,
    /// A bit for each word that is found.
    words: u32,
    /// A bit for each word that the row's own data may hold.
    open_words: u32,
}

impl Shape {
    fn of(entry: Entry<'_>) -> Self {
        let request = entry.partner().filter(|_| entry.direction() == Some(Direction::Response));
        Self {
            device: entry.device(),
            own: Outline::of(entry),
            request: request.map(|request| (entry.pairing(), Outline::of(request))),
        }
    }
}

impl Outline {
    fn of(entry: Entry<'_>) -> Self {
        let (pdu, is_request) = (entry.adu().pdu(), entry.direction() == Some(Direction::Request));
        // Up to the end of the addresses, counts or exception code.
        let head_len = match (pdu.first(), is_request) {
            _ if entry.direction().is_none() => 0,
            (Some(1..=4), true) => 5,
            (Some(5 | 6 | 22 | 24), _) => 3,
            (Some(15 | 16), _) => 6,
            (Some(23), true) => 10,
            _ => 2,
        };
        let unit = entry.unit().map_or(0, |unit| unit.0.into());
        let head = pdu.iter().take(head_len).fold(unit, |head, byte| head << 8 | u128::from(*byte));
        Self { form: (entry.kind(), entry.direction(), entry.is_intact(), pdu.len()), head }
    }
}

/// Words beyond this are ignored.
const MOST_WORDS: usize = 32;

impl<'a> Sieve<'a> {
    pub fn new(analysis: &'a Analysis, filter: &'a Filter) -> Self {
        let text = filter.text.to_lowercase();
        Self {
            analysis,
            filter,
            point: filter.point.trim().to_lowercase(),
            words: text.split_whitespace().take(MOST_WORDS).map(Word::new).collect(),
            // One byte alone is in nearly every frame, and far more likely meant as a number.
            bytes: hex::parse(&text).filter(|bytes| bytes.len() > 1),
            shapes: FxHashMap::default(),
        }
    }

    pub fn matches(&mut self, entry: Entry<'_>) -> bool {
        let filter = self.filter;
        filter.rows.as_ref().is_none_or(|rows| rows.contains(&entry.index()))
            && filter.direction.is_none_or(|direction| entry.direction() == Some(direction))
            && filter.function.is_none_or(|function| entry.function() == Some(function))
            && filter.device.is_none_or(|device| entry.device() == Some(device))
            && filter.exception.is_none_or(|code| entry.exception() == Some(code))
            && (!filter.writes || is_write(entry))
            && (filter.address.is_none() && self.point.is_empty() || self.shape_match(entry).has_address_and_point)
            && (!filter.problems || self.has_finding(entry, |severity, _| severity > Severity::Info))
            && filter.code.is_none_or(|wanted| self.has_finding(entry, |_, code| code == wanted))
            && (self.words.is_empty() || self.has_bytes(entry) || self.has_words(entry))
    }

    fn has_finding(&self, entry: Entry<'_>, is_wanted: impl Fn(Severity, Code) -> bool) -> bool {
        let mut found = false;
        self.analysis.checker().check(entry, &mut |finding| found |= is_wanted(finding.severity(), finding.code()));
        found
    }

    fn has_bytes(&self, entry: Entry<'_>) -> bool {
        self.bytes.as_ref().is_some_and(|wanted| entry.adu().bytes.windows(wanted.len()).any(|window| window == wanted))
    }

    fn has_words(&mut self, entry: Entry<'_>) -> bool {
        let shape = self.shape_match(entry);
        self.words.iter().enumerate().all(|(position, word)| {
            shape.words >> position & 1 == 1
                || shape.open_words >> position & 1 == 1 && self.has_value(entry, word)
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

    fn shape_match(&mut self, entry: Entry<'_>) -> ShapeMatch {
        let shape = Shape::of(entry);
        self.shapes.get(&shape).copied().unwrap_or_else(|| {
            let found = self.match_first_of_shape(entry);
            self.shapes.insert(shape, found);
            found
        })
    }

    fn match_first_of_shape(&self, entry: Entry<'_>) -> ShapeMatch {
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
        }
    }
}

/// Whether the row's description follows from its [`Shape`] alone, with none of its data in it.
fn has_plain_shape(entry: Entry<'_>) -> bool {
    let is_plain = match entry.function().map(|function| function.0) {
        _ if entry.exception().is_some() => true,
        Some(1..=4) => entry.direction() == Some(Direction::Request) || entry.block().is_some(),
        Some(6 | 15 | 16) => true,
        _ => false,
    };
    is_plain && entry.kind() == Kind::Frame
}

/// Function 23 is about two ranges.
fn accesses(entry: Entry<'_>) -> impl Iterator<Item = Access> {
    let is_both = entry.function() == Some(Function::READ_WRITE_REGISTERS);
    entry.access().into_iter().chain(is_both.then(|| entry.request()?.writes()).flatten())
}

fn is_plain_number(point: &Point) -> bool {
    point.meaning == Meaning::Number && point.data_type != DataType::Bool && point.status.is_none()
}

fn is_write(entry: Entry<'_>) -> bool {
    entry.kind() != Kind::Echo && entry.function().is_some_and(Function::writes)
}

impl Word {
    fn new(text: &str) -> Self {
        let places = text.split_once('.').map_or(0, |(_, fraction)| fraction.len().min(20) as i32);
        let number = text
            .parse::<f64>()
            .ok()
            .filter(|number| number.is_finite())
            .map(|number| (number, 0.5 / 10f64.powi(places)));
        let has_word = |code: &Code| code.key().contains(text) || code.title().to_lowercase().contains(text);
        Self { text: text.to_owned(), number, codes: Code::ALL.iter().copied().filter(has_word).collect() }
    }

    /// A number must stand whole: 10 is not in "4100".
    fn is_in_text(&self, text: &str) -> bool {
        let text = text.to_lowercase();
        match self.number {
            Some(_) => text.split([' ', ',', ':', '\n']).any(|word| word == self.text),
            None => text.contains(&self.text),
        }
    }

    fn may_be_value_of(&self, points: &[&Point]) -> bool {
        let may_be_missing = |point: &Point| !point.no_value.is_empty() || point.scale_from.is_some();
        let is_worded = |point: &Point| !is_plain_number(point) || point.data_type.is_text() || may_be_missing(point);
        self.number.is_some()
            || points.iter().any(|point| is_worded(point) || point.unit.eq_ignore_ascii_case(&self.text))
            || [Missing::NotANumber, Missing::Infinite, Missing::BadBcd]
                .iter()
                .any(|why| self.is_in_text(&why.to_string()))
    }

    /// A number matches the values that round to it.
    fn is_in(&self, reading: &Reading<'_>) -> bool {
        let point = reading.point;
        match (self.number, reading.number()) {
            (Some((wanted, tolerance)), Ok(number)) => (number.to_f64() - wanted).abs() <= tolerance,
            (None, Ok(_)) if is_plain_number(point) => point.unit.eq_ignore_ascii_case(&self.text),
            _ => self.is_in_text(&reading.text()),
        }
    }
}
