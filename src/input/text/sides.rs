//! Finds each run's side and time, on its own line or in the heading above it.

use super::marks::{DirectionMark, LabelMeaning, LabelReader, MarkStrength};
use super::number::Separator;
use super::page::{AcceptedRun, ByteRun, LineId, TextPage};
use super::rules::thresholds::{HEADING_REACH, MIXED_SIDE_SHARE};
use super::span::Span;
use super::template::TemplateSet;
use super::timestamp::LogTime;
use crate::chunk::Side;
use crate::protocol::Direction;

type OptionalMark = Option<(DirectionMark, MarkStrength)>;

/// What the log has shown so far about the meaning of its marks.
#[derive(Default)]
pub struct SideAssigner {
    has_both_arrows: bool,
    /// libmodbus and similar programs print what they send as `[01]` and what they receive as `<01>`.
    has_angle_brackets: bool,
    tallies: [MarkCounts; 4],
}

/// The runs under one mark.
#[derive(Clone, Copy, Default)]
struct MarkCounts {
    runs: usize,
    requests: usize,
    responses: usize,
}

/// A run's mark and time. If they come from a heading, the rows after it share them.
#[derive(Clone, Copy, Default)]
struct RunContext {
    mark: OptionalMark,
    stamp: Option<LogTime>,
    is_from_heading: bool,
}

impl SideAssigner {
    pub fn assign(
        &mut self,
        page: &TextPage,
        templates: &mut TemplateSet,
        accepted: &mut [AcceptedRun],
        reader: &mut LabelReader,
    ) {
        self.survey(&page.text);
        let mut contexts: Vec<RunContext> = Vec::with_capacity(accepted.len());
        for (position, this) in accepted.iter().enumerate() {
            let mut finder = ContextFinder { sides: self, page, templates, reader };
            let previous = position.checked_sub(1).and_then(|before| accepted.get(before).zip(contexts.get(before)));
            let is_last = accepted.get(position + 1).is_none_or(|next| next.line != this.line);
            let context = finder.context(this, previous, is_last);
            self.count(page, this, previous.map(|(previous, _)| previous), context.mark);
            contexts.push(context);
        }
        let side_of = self.interpret();
        let mut side_of_run = vec![None; page.runs.len()];
        for (this, context) in accepted.iter_mut().zip(contexts) {
            // One frame goes one way, whatever the labels of its later parts.
            let continued =
                page.runs[this.run].proof.continues.and_then(|earlier| *side_of_run.get(earlier.index())?);
            this.side = continued.unwrap_or_else(|| side_of(context.mark));
            this.stamp = context.stamp;
            if let Some(side) = side_of_run.get_mut(this.run.index()) {
                *side = Some(this.side);
            }
        }
    }

    /// Notes which kinds of arrow the page has.
    fn survey(&mut self, text: &str) {
        let bytes = text.as_bytes();
        let mut has_joint = false;
        for at in memchr::memchr2_iter(b'<', b'>', bytes) {
            match bytes.get(at..).unwrap_or_default() {
                [b'<', b'a'..=b'z' | b'A'..=b'Z' | b'/', ..] => {}
                [b'<', ..] | [b'>', b'>', ..] => self.has_both_arrows = true,
                [b'>', b'<', ..] => has_joint = true,
                _ => {}
            }
        }
        self.has_both_arrows =
            self.has_both_arrows || (!text.is_ascii() && text.contains(['←', '«', '◀', '◄', '⇐', '↓', '▼']));
        self.has_angle_brackets |= self.has_both_arrows && has_joint;
    }

    fn count(&mut self, page: &TextPage, this: &AcceptedRun, previous: Option<&AcceptedRun>, mark: OptionalMark) {
        let Some(tally) = mark.and_then(|(mark, _)| self.tallies.get_mut(mark as usize)) else { return };
        let run = &page.runs[this.run];
        tally.runs += 1;
        let earlier = previous.map(|previous| page.bytes_of(&page.runs[previous.run]));
        let is_echo = earlier.is_some_and(|earlier| page.bytes_of(run).iter().zip(earlier).all(|(a, b)| a == b));
        match run.proof.direction.filter(|_| run.proof.starts_frame && !is_echo) {
            Some(Direction::Request) => tally.requests += 1,
            Some(Direction::Response) => tally.responses += 1,
            None => {}
        }
    }

    /// Returns the side that each mark stands for. Marks that do not tell requests from replies are ignored, because
    /// they would put the pieces of one frame on different sides.
    fn interpret(&self) -> impl Fn(OptionalMark) -> Side + use<> {
        let [sent, received, request, response] = self.tallies;
        let as_server = sent.responses + received.requests;
        let as_master = sent.requests + received.responses;
        let pairs_as_server = match [sent, received, request, response].map(|tally| tally.runs > 0) {
            [false, true, false, true] | [true, false, true, false] => as_master == 0,
            _ => false,
        };
        let serves = as_server > as_master || pairs_as_server;
        let (out, back) =
            if serves { ([sent, response], [received, request]) } else { ([sent, request], [received, response]) };
        let sum = |[a, b]: [MarkCounts; 2]| (a.runs + b.runs, a.requests + b.requests, a.responses + b.responses);
        let sides = [sum(out), sum(back)];
        let has_both = sides.iter().all(|(runs, ..)| *runs > 0);
        let is_mixed = sides
            .iter()
            .any(|(_, requests, responses)| *requests.min(responses) > requests.max(responses) / MIXED_SIDE_SHARE);
        // A listener receives single writes and their replies alike.
        let only_listens = matches!(sides, [(0, ..), (_, 0, 0)]);
        move |marked| match marked {
            None => Side::Unknown,
            Some((_, MarkStrength::Hint)) if is_mixed || !has_both => Side::Unknown,
            Some(_) if (is_mixed && !has_both) || only_listens => Side::Unknown,
            Some((DirectionMark::Sent, _)) => Side::Sent,
            Some((DirectionMark::Received, _)) => Side::Received,
            Some((role, _)) if (role == DirectionMark::Response) == serves => Side::Sent,
            Some(_) => Side::Received,
        }
    }
}

struct ContextFinder<'a> {
    sides: &'a SideAssigner,
    page: &'a TextPage,
    templates: &'a mut TemplateSet,
    reader: &'a mut LabelReader,
}

impl ContextFinder<'_> {
    fn context(
        &mut self,
        this: &AcceptedRun,
        previous: Option<(&AcceptedRun, &RunContext)>,
        is_last: bool,
    ) -> RunContext {
        let (line, run) = (&self.page.lines[this.line], &self.page.runs[this.run]);
        let earlier = previous.map(|(previous, context)| (previous.line, &self.page.runs[previous.run], context));
        let beside = earlier.filter(|(line, ..)| *line == this.line);
        let start = beside.map_or(line.text.start(), |(_, run, _)| run.text.end());
        let mut mark = self.own_mark(run, Span::new(start, run.text.start()));
        if beside.is_some() {
            // In "request -> reply", the arrow does not mean "sent".
            mark = mark.map(|(mark, strength)| {
                (mark, if strength == MarkStrength::Arrow { MarkStrength::Hint } else { strength })
            });
        } else if is_last && !matches!(mark, Some((_, MarkStrength::Arrow | MarkStrength::Word))) {
            let after = self.mark(Span::new(run.text.end(), line.text.end()));
            mark = after.filter(|(_, strength)| *strength == MarkStrength::Word).map(as_hint).or(mark);
        }
        let own = RunContext { mark, stamp: run.stamp.or(line.stamp), is_from_heading: false };
        if (own.mark.is_some() && own.stamp.is_some()) || beside.is_some() {
            return own;
        }
        let (heading, reached) = self.heading(this.line, own.mark.is_none());
        let above = earlier.filter(|(line, ..)| Some(*line) == reached).filter(|(line, before, context)| {
            let wraps = line.index() + 1 == this.line.index() && !before.proof.ends_frame && !run.proof.starts_frame;
            let shares_label = own.mark.is_none() && (wraps || context.is_from_heading);
            run.follows_row || run.proof.continues.is_some() || shares_label
        });
        let above = above.map(|(.., context)| *context).unwrap_or_default();
        RunContext {
            mark: own.mark.or(heading.mark).or(above.mark).or_else(|| self.indentation(run, line.text)),
            stamp: own.stamp.or(heading.stamp).or(above.stamp),
            is_from_heading: own.mark.is_none() && (heading.mark.is_some() || above.is_from_heading),
        }
    }

    fn own_mark(&mut self, run: &ByteRun, label: Span) -> OptionalMark {
        let is_bracketed = self.sides.has_angle_brackets && run.separator == Separator::of(b"][");
        let mark = if label == run.label {
            let meaning = self.reader.of_run(self.page, run, &mut self.templates[run.template]);
            self.believed(meaning)
        } else {
            self.mark(label)
        };
        mark.filter(|(_, strength)| *strength > MarkStrength::Hint || !is_bracketed)
            .or(is_bracketed.then_some((DirectionMark::Sent, MarkStrength::Arrow)))
    }

    fn mark(&mut self, text: Span) -> OptionalMark {
        if text.is_empty() {
            return None;
        }
        let marks = self.reader.read(text.of_str(&self.page.text));
        self.believed(marks)
    }

    fn believed(&self, marks: LabelMeaning) -> OptionalMark {
        marks.mark.filter(|(_, strength)| *strength != MarkStrength::Arrow || self.sides.has_both_arrows)
    }

    /// Returns what the nearest lines above say, and the line of data at which the search stopped.
    fn heading(&mut self, line: LineId, needs_mark: bool) -> (RunContext, Option<LineId>) {
        let mut heading = RunContext::default();
        for id in LineId::range(line.index().saturating_sub(HEADING_REACH)..line.index()).rev() {
            let above = &self.page.lines[id];
            if above.has_traffic {
                return (heading, Some(id));
            }
            heading.stamp = heading.stamp.or(above.stamp);
            if needs_mark && heading.mark.is_none() {
                heading.mark = self.mark(above.text).map(as_hint);
            }
        }
        (heading, None)
    }

    /// Wireshark indents the rows that came back.
    fn indentation(&self, run: &ByteRun, line: Span) -> OptionalMark {
        let is_row = run.skipped > 0 && self.page.text_of(run.label).trim_ascii().is_empty();
        let is_indented = self.page.text_of(line).first().is_some_and(u8::is_ascii_whitespace);
        is_row.then_some((if is_indented { DirectionMark::Received } else { DirectionMark::Sent }, MarkStrength::Hint))
    }
}

fn as_hint((mark, _): (DirectionMark, MarkStrength)) -> (DirectionMark, MarkStrength) {
    (mark, MarkStrength::Hint)
}
