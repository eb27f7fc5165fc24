//! Reads the words around the bytes: the address that a run's line names, and the events that the log reports.
//!
//! Most lines have neither. So each kind of text is searched once, and the result is kept under its hash.

use memchr::memmem;
use rustc_hash::FxHashMap;

use super::address::{self, Address, AddressRank};
use super::explain::printable;
use super::marks::LabelReader;
use super::page::{AcceptedRun, ByteRun, LineId, TextLine, TextPage};
use super::rules::buses::{AddressId, BusTable};
use super::rules::events::{EventRecognizer, EventWording};
use super::rules::thresholds::{HEADING_REACH, MAX_ADDRESS_SEARCH_LEN, MIN_DISTINCT_LEN, SECOND_PRINT_REACH};
use super::rules::{Rule, RuleOutcome};
use super::span::Span;
use super::template::{LabelHash, TemplateSet};

use crate::chunk::EventKind;
use crate::protocol::Direction;

/// What a kind of text may have, whatever its numbers are.
#[derive(Clone, Copy, Default)]
pub struct TextTraits {
    has_address: bool,
    has_event_words: bool,
}

/// A line that reports an event.
pub struct LoggedEvent {
    pub line: LineId,
    pub kind: EventKind,
    pub address: AddressId,
    wording: EventWording,
}

#[derive(Default)]
pub struct WordReader {
    traits: FxHashMap<LabelHash, TextTraits>,
    events: EventRecognizer,
    /// The address of the latest run, which the rest of that run may need on the next page.
    latest_address: AddressId,
    latest_label: KnownLabel,
}

/// The start of a label, up to just after a serial port or a Modbus port. Nothing later in a label can outrank that
/// address, so a label that starts in the same way needs no search.
#[derive(Default)]
struct KnownLabel {
    start: String,
    address: AddressId,
}

/// What the reader needs from the earlier stages, and where it puts the addresses.
pub struct WordContext<'a> {
    pub page: &'a mut TextPage,
    pub templates: &'a mut TemplateSet,
    pub labels: &'a mut LabelReader,
    pub buses: &'a mut BusTable,
}

impl WordReader {
    /// Sets the address of each accepted run, and returns the lines that may be events, oldest first.
    pub fn read(
        &mut self,
        context: &mut WordContext<'_>,
        accepted: &mut [AcceptedRun],
        resumes_run: bool,
    ) -> Vec<LoggedEvent> {
        let mut events = Vec::new();
        let mut has_addresses = false;
        let mut rest = &mut *accepted;
        let order = std::mem::take(&mut context.page.order);
        for &line in &order {
            let count = rest.iter().take_while(|run| run.line == line).count();
            let on_line = rest.split_off_mut(..count).unwrap_or_default();
            let traits = self.traits_of_line(context, line, on_line);
            if traits.has_address && !on_line.is_empty() {
                name_runs(context, &mut self.latest_label, line, on_line);
            }
            let event = if traits.has_event_words { self.read_event(context, line, on_line, traits) } else { None };
            let is_failure = event.as_ref().is_some_and(|event| event.kind.is_failure());
            if traits.has_address && on_line.is_empty() && !is_failure {
                context.page.lines[line].has_address = true;
                note_mentions(context, &mut self.events, line);
            }
            has_addresses |= traits.has_address;
            events.extend(event);
        }
        context.page.order = order;
        if let Some(first) = accepted.first_mut().filter(|first| resumes_run && first.address == BusTable::NONE) {
            first.address = self.latest_address;
        }
        if has_addresses {
            name_by_host(context, accepted);
            name_by_position(context, accepted);
            name_second_prints(context.page, accepted);
        }
        self.latest_address = accepted.last().map(|last| last.address).unwrap_or_default();
        events
    }

    /// Keeps the events that are about the log's traffic. The page's buses must have been assigned.
    pub fn confirm_events(&self, events: &mut Vec<LoggedEvent>, page: &mut TextPage, buses: &BusTable) {
        let mut relations = FxHashMap::default();
        events.retain(|event| {
            let line = &mut page.lines[event.line];
            let relation = *relations.entry(event.address.index()).or_insert_with(|| buses.relation_of(event.address));
            let is_confirmed = line.has_traffic || self.events.is_about_traffic(&event.wording, relation);
            if is_confirmed {
                line.event = Some(event.wording.rule);
            } else {
                explain_no_event(line, Rule::OtherSubject);
            }
            is_confirmed
        });
    }

    fn traits_of_line(&mut self, context: &mut WordContext<'_>, line: LineId, on_line: &[AcceptedRun]) -> TextTraits {
        let page = &*context.page;
        let line = &page.lines[line];
        if on_line.is_empty() {
            return self.traits_of(page, line.text, line.hash);
        }
        let mut traits = TextTraits::default();
        let mut add = |other: TextTraits| {
            traits.has_address |= other.has_address;
            traits.has_event_words |= other.has_event_words;
        };
        let mut end = line.text.start();
        for accepted in on_line {
            let run = &page.runs[accepted.run];
            if run.label.start() > end {
                add(self.traits_of(page, Span::new(end, run.label.start()), None));
            }
            let label = || {
                let start = data_of(page, run).start();
                self.events.learn_label(near_the_end(Span::new(end.min(start), start).of_str(&page.text)));
                self.search(Span::new(run.label.start(), start).of_str(&page.text))
            };
            add(*context.templates[run.template].label_traits.get_or_insert_with(label));
            end = run.text.end();
        }
        if let Some(last) = on_line.last().filter(|_| end < line.text.end()) {
            add(self.traits_of(page, Span::new(data_of(page, &page.runs[last.run]).end(), line.text.end()), None));
        }
        traits
    }

    fn traits_of(&mut self, page: &TextPage, text: Span, hash: Option<LabelHash>) -> TextTraits {
        const MAX_KNOWN: usize = 1 << 14;
        let hash = hash.unwrap_or_else(|| LabelHash::of(page.text_of(text)));
        if let Some(traits) = self.traits.get(&hash) {
            return *traits;
        }
        if self.traits.len() == MAX_KNOWN {
            self.traits.clear();
        }
        let traits = self.search(text.of_str(&page.text));
        self.traits.insert(hash, traits);
        traits
    }

    fn search(&mut self, text: &str) -> TextTraits {
        let mut has_address = false;
        address::find_all(near_the_end(text), &mut |_| has_address = true);
        TextTraits { has_address, has_event_words: self.events.recognize(&[text]).is_some() }
    }

    fn read_event(
        &mut self,
        context: &mut WordContext<'_>,
        id: LineId,
        on_line: &[AcceptedRun],
        traits: TextTraits,
    ) -> Option<LoggedEvent> {
        let page = &*context.page;
        let span = page.lines[id].text;
        let text = span.of_str(&page.text);
        let mut wording = match on_line.first().zip(on_line.last()) {
            None => self.events.recognize(&[text]),
            Some((first, last)) => {
                let before = Span::new(span.start(), page.runs[first.run].text.start());
                let after = Span::new(page.runs[last.run].text.end(), span.end());
                self.events.recognize(&[before.of_str(&page.text), after.of_str(&page.text)])
            }
        }?;
        let mut address = BusTable::NONE;
        if traits.has_address && wording.rule.is_used() {
            let text = near_the_end(text);
            address = best_address(text, AddressRank::SourcePosition, None, context.buses);
            let mut has_foreign_port = false;
            address::find_all(text, &mut |found| has_foreign_port |= found.rank(text) == AddressRank::Foreign);
            if has_foreign_port && address == BusTable::NONE {
                wording.rule = Rule::OtherProtocol;
            }
        }
        let RuleOutcome::Event(kind) = wording.rule.outcome() else {
            explain_no_event(&mut context.page.lines[id], wording.rule);
            return None;
        };
        Some(LoggedEvent { line: id, kind, address, wording })
    }
}

/// Gives a line the rule that says why it is no event, unless its present rule says more.
fn explain_no_event(line: &mut TextLine, rule: Rule) {
    if rule != Rule::NoBytes && matches!(line.rule, Rule::NoBytes | Rule::OrdinaryNumbers | Rule::NumberInText) {
        line.rule = rule;
    }
}

/// Returns the text of an event: its line, without the middle if it is long. A message ends with its cause.
pub fn event_text(page: &TextPage, line: LineId) -> String {
    const HEAD_LEN: usize = 60;
    const TAIL_LEN: usize = 130;
    const ELLIPSIS: &str = " … ";
    let text = page.lines[line].text.of_str(&page.text).trim();
    if text.len() <= HEAD_LEN + ELLIPSIS.len() + TAIL_LEN {
        return printable(text);
    }
    let (head, _) = text.split_at(text.floor_char_boundary(HEAD_LEN));
    let (_, tail) = text.split_at(text.ceil_char_boundary(text.len() - TAIL_LEN));
    printable(&[head, ELLIPSIS, tail].concat())
}

/// Returns the text of a run without the numbers at its ends that may be part of an address.
fn data_of(page: &TextPage, run: &ByteRun) -> Span {
    let numbers = page.numbers_of(run);
    let start = numbers.get(run.skipped).map_or(run.text.start(), |first| first.word.start());
    let is_before_dot = page.text.as_bytes().get(run.text.end()) == Some(&b'.');
    let end = numbers.last().filter(|_| is_before_dot).map_or(run.text.end(), |last| last.word.start());
    Span::new(start, end)
}

pub fn near_the_end(text: &str) -> &str {
    text.get(text.ceil_char_boundary(text.len().saturating_sub(MAX_ADDRESS_SEARCH_LEN))..).unwrap_or_default()
}

/// Sets each run's address to the one before it. If the line's first run has none, the addresses come after their runs.
fn name_runs(context: &mut WordContext<'_>, known: &mut KnownLabel, line: LineId, on_line: &mut [AcceptedRun]) {
    let page = &*context.page;
    let line = &page.lines[line];
    let mut name = |start: usize, end: usize, run: &ByteRun| {
        let text = near_the_end(Span::new(start, end).of_str(&page.text));
        if known.address != BusTable::NONE && text.starts_with(&known.start) {
            return known.address;
        }
        let Some((address, rank)) =
            choose_address(text, AddressRank::SourcePosition, run.proof.direction, context.buses)
        else {
            return BusTable::NONE;
        };
        let id = context.buses.add(&address, rank);
        // Two more characters show that the name does not go on.
        if let Some(start) = text.get(..address.end + 2).filter(|_| rank == AddressRank::Modbus) {
            start.clone_into(&mut known.start);
            known.address = id;
        }
        id
    };
    let mut start = line.message_start as usize;
    let mut address = BusTable::NONE;
    for accepted in on_line.iter_mut() {
        let run = &page.runs[accepted.run];
        let data = data_of(page, run);
        address = Some(name(start, data.start(), run)).filter(|own| *own != BusTable::NONE).unwrap_or(address);
        if address == BusTable::NONE {
            break;
        }
        accepted.address = address;
        start = data.end();
    }
    if address != BusTable::NONE {
        return;
    }
    let mut end = line.text.end();
    for accepted in on_line.iter_mut().rev() {
        let run = &page.runs[accepted.run];
        let data = data_of(page, run);
        address = Some(name(data.end(), end, run)).filter(|own| *own != BusTable::NONE).unwrap_or(address);
        accepted.address = address;
        end = data.start();
    }
}

fn best_address(text: &str, min_rank: AddressRank, direction: Option<Direction>, buses: &mut BusTable) -> AddressId {
    choose_address(text, min_rank, direction, buses).map_or(BusTable::NONE, |(address, rank)| buses.add(&address, rank))
}

/// Returns the address of the highest rank. Of two that are equal, as in "A -> B", it is the one that is already
/// known, or else the one to which a request goes.
fn choose_address<'a>(
    text: &'a str,
    min_rank: AddressRank,
    direction: Option<Direction>,
    buses: &mut BusTable,
) -> Option<(Address<'a>, AddressRank)> {
    let mut best: Option<(Address<'_>, AddressRank)> = None;
    address::find_all(text, &mut |next| {
        let rank = next.rank(text);
        let is_better = match best {
            Some((earlier, earlier_rank)) if earlier_rank == rank && buses.find(&earlier).is_none() => {
                let points_back =
                    text.get(earlier.start..next.start).is_some_and(|between| between.contains(['<', '←']));
                buses.find(&next).is_some() || points_back == (direction == Some(Direction::Response))
            }
            Some((_, earlier_rank)) => rank > earlier_rank,
            None => rank >= min_rank,
        };
        if is_better {
            best = Some((next, rank));
        }
    });
    best
}

/// Records the Modbus addresses in a line without bytes, such as "Opening /dev/ttyUSB0".
fn note_mentions(context: &mut WordContext<'_>, words: &mut EventRecognizer, line: LineId) {
    if !context.buses.wants_mentions() {
        return;
    }
    let text = near_the_end(context.page.lines[line].text.of_str(&context.page.text));
    address::find_all(text, &mut |address| {
        if address.rank(text) == AddressRank::Modbus {
            let id = context.buses.add(&address, AddressRank::Modbus);
            if words.reports_use(text) {
                context.buses.announce(id);
            }
        }
    });
}

/// A line may name a host without the port that other lines give it, as in "Received from plc1".
fn name_by_host(context: &WordContext<'_>, accepted: &mut [AcceptedRun]) {
    let page = &*context.page;
    let hosts = context.buses.hosts_with_one_port(accepted);
    if hosts.is_empty() {
        return;
    }
    let find_host = |text: Span| {
        let is_part = |character: char| character.is_ascii_alphanumeric() || ".-_:%".contains(character);
        let mut words = near_the_end(text.of_str(&page.text)).split(|character| !is_part(character));
        words.find_map(|word| hosts.get(word.trim_end_matches([':', '.'])))
    };
    for this in accepted {
        let found = if let Some(host) = context.buses.bare_host(this.address) {
            hosts.get(host)
        } else if this.address == BusTable::NONE && hosts.len() > 1 {
            let (line, data) = (page.lines[this.line].text, data_of(page, &page.runs[this.run]));
            let after = Span::new(data.end(), line.end().min(data.end() + MAX_ADDRESS_SEARCH_LEN).max(data.end()));
            find_host(Span::new(line.start(), data.start())).or_else(|| find_host(after))
        } else {
            None
        };
        this.address = found.copied().unwrap_or(this.address);
    }
}

/// A run without a label has the address of its heading, or of the run above it. So has the rest of a frame.
fn name_by_position(context: &mut WordContext<'_>, accepted: &mut [AcceptedRun]) {
    let page = &*context.page;
    let mut previous: Option<AcceptedRun> = None;
    let mut latest_heading = BusTable::NONE;
    for this in accepted {
        let run = &page.runs[this.run];
        let above = previous.map(|above| above.address).unwrap_or_default();
        let is_continuation = run.follows_row || previous.is_some_and(|above| Some(above.run) == run.proof.continues);
        if this.address != BusTable::NONE {
            latest_heading = BusTable::NONE;
        } else if is_continuation {
            this.address = above;
        } else if !context.labels.of_run(page, run, &mut context.templates[run.template]).has_words {
            match find_heading(page, this.line, run, context.buses) {
                Heading::Address(address) => {
                    this.address = address;
                    latest_heading = address;
                }
                Heading::Traffic(line) if previous.is_some_and(|above| above.line == line) => this.address = above,
                // The heading was a line such as "Connecting to ...", and may hold for this run as well.
                _ => context.buses.merge(latest_heading, BusTable::NONE),
            }
        }
        previous = Some(*this);
    }
}

/// What stands above a run that has no label.
enum Heading {
    Address(AddressId),
    /// Only blank lines come between this line with traffic and the run.
    Traffic(LineId),
    /// No address, or more than one.
    Unclear,
}

fn find_heading(page: &TextPage, line: LineId, run: &ByteRun, buses: &mut BusTable) -> Heading {
    let mut found = BusTable::NONE;
    let mut is_adjacent = true;
    for id in LineId::range(line.index().saturating_sub(HEADING_REACH)..line.index()).rev() {
        let line = &page.lines[id];
        let text = line.text.of_str(&page.text);
        if line.has_traffic && is_adjacent {
            return Heading::Traffic(id);
        }
        if line.has_traffic {
            break;
        }
        if line.has_address {
            // A host without a port is too often something else.
            let address = choose_address(near_the_end(text), AddressRank::SourcePosition, run.proof.direction, buses)
                .filter(|(_, rank)| *rank != AddressRank::NoPort)
                .map_or(BusTable::NONE, |(address, rank)| buses.add(&address, rank));
            if found == BusTable::NONE {
                found = address;
            } else if ![found, BusTable::NONE].contains(&address) {
                return Heading::Unclear;
            }
        }
        is_adjacent &= text.trim_ascii().is_empty();
    }
    if found == BusTable::NONE { Heading::Unclear } else { Heading::Address(found) }
}

/// A run without an address that repeats the bytes of a neighbour with one belongs to the neighbour's bus.
fn name_second_prints(page: &TextPage, accepted: &mut [AcceptedRun]) {
    for position in 0..accepted.len() {
        let (before, rest) = accepted.split_at_mut(position);
        let [this, after @ ..] = rest else { break };
        if this.address != BusTable::NONE {
            continue;
        }
        let run = &page.runs[this.run];
        let bytes = page.bytes_of(run);
        // Once the other end has spoken, the same bytes are a new exchange.
        let goes_the_same_way = |other: &&AcceptedRun| {
            let directions = page.runs[other.run].proof.direction.zip(run.proof.direction);
            other.may_share_side(this) && directions.is_none_or(|(one, other)| one == other)
        };
        let is_original = |other: &&AcceptedRun| {
            let other_bytes = page.bytes_of(&page.runs[other.run]);
            let (short, long) =
                if bytes.len() < other_bytes.len() { (bytes, other_bytes) } else { (other_bytes, bytes) };
            other.address != BusTable::NONE && short.len() >= MIN_DISTINCT_LEN && memmem::find(long, short).is_some()
        };
        let earlier = before.iter().rev().take(SECOND_PRINT_REACH).take_while(goes_the_same_way);
        let mut neighbours = earlier.chain(after.iter().take(SECOND_PRINT_REACH).take_while(goes_the_same_way));
        if let Some(original) = neighbours.find(is_original) {
            this.address = original.address;
        }
    }
}
