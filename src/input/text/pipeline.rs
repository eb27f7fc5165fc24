//! Takes one page after another through every step, and keeps what holds from page to page.

use super::clock::LogClock;
use super::dump::DumpRows;
use super::fallback::FallbackParser;
use super::marks::LabelReader;
use super::number::Separator;
use super::output::OrderedOutput;
use super::page::{ByteRun, RunNotation, TextPage};
use super::radix::RadixResolver;
use super::rules::accept::{self, AcceptedRun};
use super::rules::dedup::{self, DedupResult, Deduplicator};
use super::sides::SideAssigner;
use super::span::Span;
use super::summary::{TextSummary, Unused};
use super::template::TemplateSet;
use super::{clean, learn, order, packet, prove, scan};
use crate::charset::Charset;
use crate::chunk::{Chunk, ChunkSink, Origin, Place};
use crate::time::Timestamp;

#[derive(Default)]
pub struct PagePipeline {
    page: TextPage,
    templates: TemplateSet,
    radixes: RadixResolver,
    rows: DumpRows,
    marks: LabelReader,
    fallback: FallbackParser,
    sides: SideAssigner,
    times: LogClock,
    repeats: Deduplicator,
    pace: PauseDetector,
    output: OrderedOutput,
    /// Settled by the first page with traffic.
    is_newest_first: Option<bool>,
    /// The page starts with the rest of a run, which was too long for the page before.
    resumes_run: bool,
    /// The page's first line began on the page before, and gave bytes there.
    resumes_used_line: bool,
    follows_unused: bool,
    summary: TextSummary,
}

impl PagePipeline {
    pub fn read(&mut self, text: &str, charset: Charset, is_last: bool, sink: &mut dyn ChunkSink) {
        let Self { page, templates, .. } = self;
        page.charset = charset;
        clean::clean(text, &mut page.text);
        if page.text.is_empty() {
            return;
        }
        templates.start_page();
        scan::scan(page, templates);
        self.radixes.start_page();
        learn::read_runs(page, templates, &mut self.radixes);
        self.rows.join(page);
        prove::prove_whole_runs(page);
        let is_newest_first = self.is_newest_first.unwrap_or_else(|| order::is_newest_first(page));
        order::arrange(page, templates, is_newest_first);
        prove::prove_the_rest(page, templates);
        let mut accepted = accept::select(page, templates, &mut self.marks, &mut self.fallback);
        self.sides.assign(page, templates, &mut accepted, &mut self.marks);
        dedup::mark_excerpts(page, templates, &mut accepted);

        let end = if is_last { page.text.len() } else { settled_len(page, &accepted) };
        accepted.retain(|accepted| page.runs.get(accepted.run).is_some_and(|run| run.text.start() < end));
        if let Some(first) = accepted.first().filter(|_| self.is_newest_first.is_none()) {
            let template = page.runs.get(first.run).and_then(|run| templates.all.get(run.template));
            let format = template.map(|template| template.decoder.format).unwrap_or_default();
            self.summary.layout = [format.name(), if is_newest_first { ", newest line first" } else { "" }].concat();
            self.is_newest_first = Some(is_newest_first);
        }
        let fates = self.deliver(&accepted, sink);
        self.account(&fates, end, is_last);
        self.carry_over(&accepted, end);
    }

    pub fn finish(mut self, sink: &mut dyn ChunkSink) -> TextSummary {
        self.summary.remarks.extend(self.radixes.remark());
        self.summary.remarks.extend(self.output.finish(sink));
        self.summary
    }

    /// Returns what became of each line; `None` for those that gave bytes.
    fn deliver(&mut self, accepted: &[AcceptedRun], sink: &mut dyn ChunkSink) -> Vec<Option<Unused>> {
        let mut fates = vec![Some(Unused::NoTraffic); self.page.lines.len()];
        if let Some(first) = fates.first_mut().filter(|_| self.resumes_used_line) {
            *first = None;
        }
        self.times.survey(accepted);
        self.repeats.start_page();
        self.output.start_page(self.times.clock(), self.is_newest_first == Some(true), sink);
        let mut position = 0;
        while let Some(rest @ [first, ..]) = accepted.get(position..) {
            // Packets go straight to the sink, so they cannot be held back for a newest-first log.
            let packet = packet::at(&self.page, rest).filter(|_| self.is_newest_first == Some(false));
            let used = rest.get(..packet.as_ref().map_or(1, |packet| packet.runs)).unwrap_or_default();
            let mut origin = self.origin(first);
            let is_new = if let Some(packet) = packet {
                origin.place.last = self.summary.number_of(used.last().unwrap_or(first).line);
                self.output.push_packet(&packet, origin, sink);
                true
            } else {
                let mut neighbours =
                    [position.wrapping_sub(1), position + 1].into_iter().filter_map(|at| accepted.get(at));
                self.deliver_run(first, origin, neighbours.any(|other| other.line == first.line), sink)
            };
            for accepted in used {
                if let Some(fate) = fates.get_mut(accepted.line) {
                    *fate = fate.filter(|_| !is_new).and(Some(Unused::Repeat));
                }
            }
            position += used.len();
        }
        fates
    }

    fn origin(&mut self, accepted: &AcceptedRun) -> Origin {
        let time = accepted.stamp.and_then(|stamp| self.times.time(stamp));
        Origin {
            time,
            side: accepted.side,
            place: Place::at(self.summary.number_of(accepted.line)),
            ..Origin::default()
        }
    }

    /// Says whether the run had anything new.
    fn deliver_run(
        &mut self,
        accepted: &AcceptedRun,
        origin: Origin,
        shares_line: bool,
        sink: &mut dyn ChunkSink,
    ) -> bool {
        let page = &self.page;
        let Some(run) = page.runs.get(accepted.run) else { return false };
        let (known, side) = match self.repeats.judge(page, &mut self.templates, &mut self.marks, accepted, shares_line)
        {
            DedupResult::All => (0, accepted.side),
            DedupResult::After(known, side) => (known, side),
            DedupResult::Nothing => return false,
        };
        let origin = Origin { side, repaired: run.is_repaired, ..origin };
        let resumes = std::mem::take(&mut self.resumes_run);
        let fresh = self.pace.is_fresh(run, &origin) && known == 0 && !resumes;
        self.output.push(Chunk { bytes: page.bytes_of(run).get(known..).unwrap_or_default(), origin, fresh }, sink);
        true
    }

    /// Counts the lines before `end`, and reports those that were not used.
    fn account(&mut self, fates: &[Option<Unused>], end: usize, is_last: bool) {
        let is_over = |line: Span| {
            line.start() < end && (is_last || self.page.text_of(Span::new(line.end(), end)).contains(&b'\n'))
        };
        let count = self.page.lines.iter().take_while(|line| is_over(line.text)).count();
        let squeezed =
            self.rows.refused.take().map(|line| (line, "the rows left out here are too many to restore".into()));
        for (line, fault) in self.fallback.faults.drain(..).chain(squeezed).filter(|(line, _)| *line < count) {
            self.summary.add_remark(self.summary.number_of(line), &fault);
        }
        for (index, (line, fate)) in self.page.lines.iter().zip(fates).enumerate().take(count) {
            match fate {
                None => self.follows_unused = false,
                Some(_) if self.page.text_of(line.text).trim_ascii().is_empty() => {}
                Some(reason) => {
                    let adjoins = std::mem::replace(&mut self.follows_unused, true);
                    self.summary.add_unused(self.summary.number_of(index), *reason, adjoins);
                }
            }
        }
        self.resumes_used_line = fates.get(count) == Some(&None);
        self.summary.lines = self.summary.number_of(count) - 1;
    }

    /// Leaves in the page's buffer what the next page must start with.
    fn carry_over(&mut self, accepted: &[AcceptedRun], mut end: usize) {
        const LONGEST_LABEL: usize = 256;
        let text = &mut self.page.text;
        let is_cut_off = |run: &&ByteRun| end == text.len() && !text.ends_with('\n') && reaches_the_end(run, text);
        let cut_run = accepted.last().and_then(|accepted| self.page.runs.get(accepted.run)).filter(is_cut_off);
        self.resumes_run = cut_run.is_some();
        if let Some(run) = cut_run {
            // Under the same label, the rest is read in the same way.
            let is_signed = run.numbers.of(&self.page.numbers).first().is_some_and(|number| number.is_negative);
            let has_colon = run.separator == Separator::PACKED && run.label.of_str(text).ends_with(':');
            text.truncate(run.label.end() - usize::from(is_signed || has_colon));
            end = run.label.start().max(text.len().saturating_sub(LONGEST_LABEL));
        }
        text.drain(..text.ceil_char_boundary(end));
    }
}

fn reaches_the_end(run: &ByteRun, text: &str) -> bool {
    const LONGEST_GAP: usize = 8;
    run.text.end() + LONGEST_GAP > text.len()
}

/// How much of a page is settled. What follows its last frame may belong to a record that goes on.
fn settled_len(page: &TextPage, accepted: &[AcceptedRun]) -> usize {
    let text = page.text.as_str();
    let runs = accepted.iter().filter_map(|accepted| page.runs.get(accepted.run));
    let late =
        runs.filter(|run| run.text.end() > text.len() / 4 * 3 && !reaches_the_end(run, text) && run.proof.ends_frame);
    let cuts = late.filter_map(|run| {
        let rest = text.get(run.text.end()..)?;
        let len = match rest.as_bytes().iter().take(1024).position(|byte| *byte == b'\n') {
            // The row above a star is needed to restore the rows left out.
            Some(len) => rest.get(len..).filter(|next| !next.starts_with("\n*")).map(|_| len + 1)?,
            None => usize::from(run.notation == RunNotation::Escapes),
        };
        Some((run.proof.is_whole, run.text.end() + len))
    });
    cuts.max().map_or(text.len(), |(_, end)| end)
}

/// Where a log gives one byte to a line, only a pause hints that a frame starts.
#[derive(Default)]
struct PauseDetector {
    /// The previous byte, if a frame may go on after it.
    previous: Option<Origin>,
    pause: Option<u64>,
}

impl PauseDetector {
    fn is_fresh(&mut self, run: &ByteRun, origin: &Origin) -> bool {
        let is_single = run.bytes.len() == 1;
        let previous = std::mem::replace(&mut self.previous, (is_single && !run.proof.ends_frame).then_some(*origin));
        let times = previous.and_then(|previous| previous.time).zip(origin.time);
        let pause = times.map(|(Timestamp(then), Timestamp(now))| now.abs_diff(then));
        let usual = std::mem::replace(&mut self.pause, pause).filter(|usual| *usual > 0);
        let has_paused = pause.zip(usual).is_some_and(|(pause, usual)| pause / 3 > usual);
        let flows = is_single
            && !run.proof.starts_frame
            && !has_paused
            && previous.is_some_and(|previous| previous.side == origin.side);
        !flows && !run.follows_row && run.proof.continues.is_none()
    }
}
