//! Reads the words around the bytes: the address that a run's line names, and the events that the log reports.
//!
//! Most lines have neither. So each kind of text is searched once, and the result is kept under its hash.

use rustc_hash::FxHashMap;

use super::address::{self, AddressRank};
use super::explain::printable;
use super::page::{AcceptedRun, LineId, TextLine, TextPage};
use super::rules::buses::{AddressId, BusTable};
use super::rules::events::{EventRecognizer, EventWording};
use super::rules::{Rule, RuleOutcome};
use super::run_address::{
    KnownLabel, WordContext, best_address, data_of, name_by_host, name_by_position, name_runs, name_second_prints,
    near_the_end,
};
use super::span::Span;
use super::template::LabelHash;

use crate::chunk::EventKind;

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
