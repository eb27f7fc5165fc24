//! Takes one page after another through every stage, and keeps what holds from page to page.

use std::ops::Range;

use super::clock::LogClock;
use super::dump::DumpRows;
use super::explain::{ExplainLine, Explainer};
use super::fallback::FallbackParser;
use super::ids::{Id, IdVec};
use super::marks::LabelReader;
use super::mixed_hosts::MixedHosts;
use super::output::OrderedOutput;
use super::rules::buses::{AddressId, BusTable};
use super::run_address::WordContext;
use super::words::{self, LoggedEvent, WordReader};

use super::page::{AcceptedRun, ByteRun, LineId, TextPage};
use super::radix::RadixResolver;
use super::rules::dedup::{DedupResult, Deduplicator};
use super::rules::thresholds::FRAME_PAUSE_RATIO;
use super::rules::{Rule, accept, excerpts};
use super::sides::SideAssigner;
use super::span::Span;
use super::summary::TextSummary;
use super::template::TemplateSet;
use super::{carry, clean, learn, order, packet, prove, scan};
use crate::charset::Charset;
use crate::chunk::{Chunk, ChunkSink, Event, InputPlace, Origin};
use crate::time::Timestamp;

/// The stages of the log reader. They all work on one [`TextPage`], and each needs what those before it have set:
///
/// | Stage | Needs | Sets |
/// |---|---|---|
/// | 1. Clean and scan | | The lines; their runs, each with its label and template |
/// | 2. Decode | Templates | Each template's decoder; each run's bytes |
/// | 3. Join a dump's rows | Bytes | `follows_row`; the bytes that a `*` stands for |
/// | 4. Prove whole runs | The final bytes | The proof of each run that is whole frames |
/// | 5. Order | Those proofs, to see pairs | The order of the lines, and of each template's runs |
/// | 6. Prove the rest | That order, to join runs | The other proofs; which templates are trusted |
/// | 7. Accept | Proofs and trust | The accepted runs; each line's `has_traffic` |
/// | 8. Sides | `has_traffic`, to find headings | Each accepted run's side and time |
/// | 9. Words | Sides, to find second prints | Each accepted run's address; the lines that may be events |
/// | 10. Buses | Addresses and sides, to pair frames | Each accepted run's bus; the events |
/// | 11. Excerpts | Sides and buses | The rule of each run that only shows part of another |
/// | 12. Deliver | All of that | Chunks without the second prints, and events; each line's final rule |
///
/// The end of a page may be the middle of a record. That text is not delivered, and starts the next page.
#[derive(Default)]
pub struct PagePipeline {
    page: TextPage,
    templates: TemplateSet,
    radixes: RadixResolver,
    dump_rows: DumpRows,
    labels: LabelReader,
    fallback: FallbackParser,
    sides: SideAssigner,
    clock: LogClock,
    words: WordReader,
    buses: BusTable,
    mixed_hosts: MixedHosts,
    /// By the address after which the bus is named.
    bus_states: IdVec<BusState>,
    output: OrderedOutput,
    explainer: Option<Explainer>,
    /// Decided by the first page with traffic.
    is_newest_first: Option<bool>,
    /// The page starts with the rest of a run, which was too long for the page before.
    resumes_run: bool,
    /// The page's first line began on the page before, where this rule took it.
    resumed_rule: Option<Rule>,
    /// No line has been used since the latest unused one.
    follows_unused: bool,
    summary: TextSummary,
}

/// What is remembered of one bus's latest traffic.
#[derive(Default)]
struct BusState {
    dedup: Deduplicator,
    pauses: PauseDetector,
}

impl PagePipeline {
    pub fn explaining(explain: ExplainLine) -> Self {
        Self { explainer: Some(Explainer::new(explain)), ..Self::default() }
    }

    pub fn read_page(&mut self, text: &str, charset: Charset, is_last: bool, sink: &mut dyn ChunkSink) {
        let Self { page, templates, .. } = self;
        page.charset = charset;
        clean::clean(text, &mut page.text);
        if page.text.is_empty() {
            return;
        }
        templates.start_page();
        scan::scan(page, templates);
        learn::decode_runs(page, templates, &mut self.radixes);
        self.dump_rows.join(page);
        prove::prove_whole_runs(page);
        let is_newest_first = self.is_newest_first.unwrap_or_else(|| order::is_newest_first(page));
        order::arrange(page, templates, is_newest_first);
        prove::prove_the_rest(page, templates);
        let mut accepted = accept::select(page, templates, &mut self.labels, &mut self.fallback);
        self.sides.assign(page, templates, &mut accepted, &mut self.labels);
        let mut context = WordContext { page, templates, labels: &mut self.labels, buses: &mut self.buses };
        let mut events = self.words.read(&mut context, &mut accepted, self.resumes_run);
        self.buses.assign_buses(page, &mut accepted);
        self.words.confirm_events(&mut events, page, &self.buses);
        self.mixed_hosts.sample(page, &accepted);
        excerpts::mark(page, templates, &mut accepted);

        let end = if is_last { page.text.len() } else { carry::settled_len(page, &accepted) };
        accepted.retain(|accepted| page.runs[accepted.run].text.start() < end);
        let finished_lines = finished_lines(page, end, is_last);
        events.retain(|event| event.line.index() < finished_lines);
        if let Some(first) = accepted.first().filter(|_| self.is_newest_first.is_none()) {
            let format = templates[page.runs[first.run].template].decoder.format;
            self.summary.layout = [format.name(), if is_newest_first { ", newest line first" } else { "" }].concat();
            self.is_newest_first = Some(is_newest_first);
        }
        self.deliver(&accepted, &events, is_newest_first, sink);
        self.report_lines(finished_lines);
        self.resumes_run = carry::keep_unsettled(&mut self.page, &accepted, end);
    }

    pub fn finish(mut self, sink: &mut dyn ChunkSink) -> TextSummary {
        self.summary.remarks.extend(self.radixes.remark());
        self.summary.remarks.extend(self.buses.remark().or_else(|| self.mixed_hosts.remark()));
        self.summary.remarks.extend(self.output.finish(sink));
        self.summary
    }

    fn deliver(
        &mut self,
        accepted: &[AcceptedRun],
        events: &[LoggedEvent],
        is_newest_first: bool,
        sink: &mut dyn ChunkSink,
    ) {
        if let Some(rule) = self.resumed_rule {
            self.set_rule(LineId::new(0), rule, BusTable::NONE);
        }
        for bus in self.bus_states.iter_mut() {
            bus.dedup.start_page();
        }
        self.clock.survey(accepted.iter().filter_map(|accepted| accepted.stamp));
        // Events use a copy of the clock, so that they cannot change the time of a row.
        let mut event_clock = self.clock;
        if self.clock.clock().is_none() {
            event_clock.survey(events.iter().filter_map(|event| self.page.lines[event.line].stamp));
        }
        self.output.start_page(event_clock.clock(), is_newest_first && self.explainer.is_none(), sink);

        let mut delivered = 0;
        let mut due = 0;
        let mut events = events.iter().peekable();
        for position in 0..self.page.order.len() {
            let Some(next_event) = events.peek() else { break };
            let line = self.page.order.get(position).copied().unwrap_or_default();
            due += accepted.iter().skip(due).take_while(|run| run.line == line).count();
            if next_event.line == line {
                delivered = self.deliver_runs(accepted, delivered..due, sink);
                self.deliver_event(next_event, &mut event_clock, sink);
                events.next();
            }
        }
        self.deliver_runs(accepted, delivered..accepted.len(), sink);
    }

    /// Returns the position after the last run that was delivered. A packet can reach past the end of `positions`.
    fn deliver_runs(&mut self, accepted: &[AcceptedRun], positions: Range<usize>, sink: &mut dyn ChunkSink) -> usize {
        let mut position = positions.start;
        while position < positions.end
            && let Some(rest @ [this, ..]) = accepted.get(position..)
        {
            let mut origin = self.origin(this);
            // Packets go straight to the sink, so they cannot be held back for a newest-first log.
            if self.is_newest_first == Some(false)
                && let Some(packet) = packet::at(&self.page, rest)
            {
                for row in rest.iter().take(packet.runs) {
                    origin.place.last = self.summary.number_of(row.line.index());
                    self.set_rule(row.line, Rule::PacketDump, BusTable::NONE);
                }
                self.output.push_packet(&packet, origin, sink);
                position += packet.runs;
            } else {
                let is_on_line =
                    |position| accepted.get(position).is_some_and(|other: &AcceptedRun| other.line == this.line);
                let shares_line = is_on_line(position.wrapping_sub(1)) || is_on_line(position + 1);
                let rule = self.deliver_run(this, origin, shares_line, sink);
                self.set_rule(this.line, rule, this.address);
                position += 1;
            }
        }
        position
    }

    fn deliver_event(&mut self, event: &LoggedEvent, clock: &mut LogClock, sink: &mut dyn ChunkSink) {
        let line = self.page.lines[event.line];
        let bus = if line.has_traffic { line.bus } else { self.buses.bus_of_event(event.address) };
        let origin = Origin {
            time: line.stamp.and_then(|stamp| clock.time(stamp)),
            channel: self.output.channel(bus, &self.buses, sink),
            place: InputPlace::at(self.summary.number_of(event.line.index())),
            ..Origin::default()
        };
        self.output
            .push_event(Event { kind: event.kind, origin, text: words::event_text(&self.page, event.line) }, sink);
        self.set_rule(event.line, line.event.unwrap_or_default(), bus);
    }

    /// A line keeps the first rule that used it.
    fn set_rule(&mut self, line: LineId, rule: Rule, bus: AddressId) {
        let line = &mut self.page.lines[line];
        if !line.rule.is_used() {
            line.rule = rule;
            line.bus = bus;
        }
    }

    fn origin(&mut self, accepted: &AcceptedRun) -> Origin {
        let time = accepted.stamp.and_then(|stamp| self.clock.time(stamp));
        let place = InputPlace::at(self.summary.number_of(accepted.line.index()));
        Origin { time, side: accepted.side, place, ..Origin::default() }
    }

    /// Delivers what is new in a run, and returns the rule that decided.
    fn deliver_run(
        &mut self,
        accepted: &AcceptedRun,
        origin: Origin,
        shares_line: bool,
        sink: &mut dyn ChunkSink,
    ) -> Rule {
        if !accepted.rule.is_used() {
            return accepted.rule;
        }
        let run = &self.page.runs[accepted.run];
        let template = &mut self.templates[run.template];
        while self.bus_states.len() <= accepted.address.index() {
            self.bus_states.add(BusState::default());
        }
        let bus = &mut self.bus_states[Id::new(accepted.address.index())];
        let (rule, known, side) = match bus.dedup.judge(&self.page, template, &mut self.labels, accepted, shares_line) {
            DedupResult::New => (accepted.rule, 0, accepted.side),
            DedupResult::Resent(rule) => (rule, 0, accepted.side),
            DedupResult::Grown { known, side } => (Rule::GrownBuffer, known, side),
            DedupResult::Duplicate(rule) => return rule,
        };
        let channel = self.output.channel(accepted.address, &self.buses, sink);
        let origin = Origin { channel, side, repaired: run.is_repaired, ..origin };
        let is_resumed = std::mem::take(&mut self.resumes_run);
        let may_start_frame = bus.pauses.may_start_frame(run, &origin) && known == 0 && !is_resumed;
        let bytes = self.page.bytes_of(run).get(known..).unwrap_or_default();
        self.output.push(Chunk { bytes, origin, may_start_frame }, sink);
        rule
    }

    /// Adds the page's first `count` lines to the summary, and explains them if that was asked for.
    fn report_lines(&mut self, count: usize) {
        let refused = self.dump_rows.refused.take();
        let refused = refused.map(|line| (line, "the rows left out here are too many to restore".into()));
        for (line, fault) in self.fallback.faults.drain(..).chain(refused).filter(|(line, _)| line.index() < count) {
            self.summary.add_remark(self.summary.number_of(line.index()), &fault);
        }
        for (index, line) in self.page.lines.iter().enumerate().take(count) {
            if line.rule.is_used() {
                self.follows_unused = false;
            } else if !self.page.text_of(line.text).trim_ascii().is_empty() {
                self.summary.add_unused(self.summary.number_of(index), line.rule, self.follows_unused);
                self.follows_unused = true;
            }
        }
        if let Some(explainer) = &mut self.explainer {
            explainer.explain_page(&self.page, &self.buses, count, self.summary.number_of(0));
        }
        self.resumed_rule = self.page.lines.as_slice().get(count).map(|line| line.rule).filter(|rule| rule.is_used());
        self.summary.lines = self.summary.number_of(count) - 1;
    }
}

/// Returns how many of the page's lines end before `end`.
fn finished_lines(page: &TextPage, end: usize, is_last: bool) -> usize {
    page.lines.as_slice().partition_point(|line| {
        line.text.start() < end && (is_last || page.text_of(Span::new(line.text.end(), end)).contains(&b'\n'))
    })
}

/// Decides whether a chunk may start a frame. Where a log has one byte in each line, only a pause shows that.
#[derive(Default)]
struct PauseDetector {
    /// The previous chunk, if it was a single byte that ended no frame.
    previous: Option<Origin>,
    /// The time between the two bytes before this one, in nanoseconds.
    pause: Option<u64>,
}

impl PauseDetector {
    fn may_start_frame(&mut self, run: &ByteRun, origin: &Origin) -> bool {
        let is_single = run.bytes.len() == 1;
        let previous = std::mem::replace(&mut self.previous, (is_single && !run.proof.ends_frame).then_some(*origin));
        let times = previous.and_then(|previous| previous.time).zip(origin.time);
        let pause = times.map(|(Timestamp(then), Timestamp(now))| now.abs_diff(then));
        let usual = std::mem::replace(&mut self.pause, pause).filter(|usual| *usual > 0);
        let has_paused = pause.zip(usual).is_some_and(|(pause, usual)| pause / FRAME_PAUSE_RATIO > usual);
        let is_next_byte = is_single
            && !run.proof.starts_frame
            && !has_paused
            && previous.is_some_and(|previous| previous.side == origin.side);
        !is_next_byte && !run.follows_row && run.proof.continues.is_none()
    }
}
