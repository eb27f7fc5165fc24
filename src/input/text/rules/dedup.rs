//! Tells bytes that a logger printed again from bytes that crossed the wire again.
//!
//! Retries, polls and the replies to single writes come from the same line of code each time, or from the
//! other side. A second print comes from another line of code, on the same side and at the same moment.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::rc::Rc;
use std::time::Duration;

use memchr::memmem;

use super::accept::AcceptedRun;
use crate::chunk::Side;
use crate::input::text::marks::{self, DirectionMark, LabelMeaning, LabelReader, MarkStrength};
use crate::input::text::number::Separator;
use crate::input::text::page::{ByteRun, RunNotation, TextPage};
use crate::input::text::template::{LineTemplate, TemplateSet};
use crate::protocol::{Direction, MBAP_LEN};
use crate::time::Timestamp;

/// How many prints are remembered, and how many bytes of each.
const MAX_PRINTS: usize = 8;
const LONGEST_PRINT: usize = 1024;

/// What is new in a run.
pub enum DedupResult {
    Nothing,
    All,
    /// It starts with this many bytes that were already given, on this side.
    After(usize, Side),
}

/// The line of code that printed a run, as far as one can tell.
#[derive(Clone)]
struct Source {
    template: usize,
    words: Rc<str>,
    notation: RunNotation,
    separator: Separator,
}

impl Source {
    fn of(page: &TextPage, run: &ByteRun, template: &mut LineTemplate) -> Self {
        let words = template.words.get_or_insert_with(|| marks::words(run.label.of_str(&page.text)).into());
        Self { template: run.template, words: words.clone(), notation: run.notation, separator: run.separator }
    }

    /// A line's first record has the line's prefix as well, and a wrapped row has no label at all.
    fn printed(&self, run: &ByteRun, source: &Self) -> bool {
        let is_labelled_alike = self.template == source.template
            || self.words.ends_with(&*source.words)
            || source.words.ends_with(&*self.words);
        is_labelled_alike && run.is_spelled_like(self.notation, self.separator)
    }
}

/// Bytes that were given to the framer.
struct LoggedBytes {
    bytes: Vec<u8>,
    source: Source,
    side: Side,
    direction: Option<Direction>,
    time: Option<Timestamp>,
    ends_frame: bool,
    /// For the reply to a single write: the template that printed the request, of which it is a copy.
    answers: Option<usize>,
}

impl LoggedBytes {
    fn is_on_side(&self, side: Side) -> bool {
        self.side == side || self.side == Side::Unknown || side == Side::Unknown
    }

    fn is_at(&self, time: Option<Timestamp>) -> bool {
        self.time.zip(time).is_none_or(|(then, now)| now.0.abs_diff(then.0) <= Timestamp::NANOS_PER_SECOND as u64)
    }
}

/// A run that is being judged.
struct Subject<'a> {
    run: &'a ByteRun,
    bytes: &'a [u8],
    source: Source,
    marks: LabelMeaning,
    side: Side,
    time: Option<Timestamp>,
}

#[derive(Default)]
pub struct Deduplicator {
    /// Newest first.
    prints: VecDeque<LoggedBytes>,
    /// The run of this page that gave bytes last.
    latest: Option<usize>,
}

impl Deduplicator {
    pub fn start_page(&mut self) {
        self.latest = None;
    }

    /// `shares_line` says that the run's line holds more traffic than this.
    pub fn judge(
        &mut self,
        page: &TextPage,
        templates: &mut TemplateSet,
        marks: &mut LabelReader,
        accepted: &AcceptedRun,
        shares_line: bool,
    ) -> DedupResult {
        let Some(run) = page.runs.get(accepted.run).filter(|_| !accepted.is_excerpt) else {
            return DedupResult::Nothing;
        };
        let Some(template) = templates.all.get_mut(run.template) else { return DedupResult::Nothing };
        let (source, marks) = (Source::of(page, run, template), marks.of_run(page, run, template));
        // An error message quotes a frame whenever the error comes.
        let is_quote = !template.has_given_bytes && marks.is_complaint;
        let time = accepted.stamp.map(|stamp| stamp.time).filter(|_| !is_quote);
        let subject = Subject { run, bytes: page.bytes_of(run), source, marks, side: accepted.side, time };
        let goes_on = run.proof.continues.is_some() && run.proof.continues == self.latest
            || run.follows_row && template.has_given_bytes;
        let mut news =
            if goes_on { DedupResult::All } else { self.compare(&subject, template, shares_line || is_quote) };
        if matches!(news, DedupResult::Nothing) && marks.is_retry {
            news = DedupResult::All;
        }
        match news {
            DedupResult::Nothing => return news,
            DedupResult::All => self.remember(subject, 0),
            DedupResult::After(known, side) => self.remember(Subject { side, ..subject }, known),
        }
        (template.has_given_bytes, self.latest) = (true, Some(accepted.run));
        news
    }

    fn compare(&self, subject: &Subject<'_>, template: &mut LineTemplate, shares_line: bool) -> DedupResult {
        let Subject { run, side, time, .. } = *subject;
        let opposes = |print: &LoggedBytes| print.direction.zip(run.proof.direction).is_some_and(|(a, b)| a != b);
        let burst = self
            .prints
            .iter()
            .take_while(|print| print.is_on_side(side) && print.is_at(time) && !opposes(print))
            .count();
        let is_own_and_over = |print: &LoggedBytes| {
            print.source.template == run.template && print.source.separator == run.separator && print.ends_frame
        };
        let is_routine = run.proof.is_whole
            && !template.grows
            && !subject.bytes.starts_with(b":")
            && self.prints.iter().take(burst).all(is_own_and_over);
        if (burst == 0 || is_routine) && template.has_given_bytes {
            return DedupResult::All;
        }
        // An error message or a slower logger can print a request after its reply.
        let looks_back = |print: &LoggedBytes| {
            let is_summary = shares_line
                || template.mirrors.is_some()
                || !run.is_spelled_like(print.source.notation, print.source.separator);
            !template.has_given_bytes && is_summary && print.is_on_side(side) && print.is_at(time)
        };
        let original = self.original(subject, burst).or_else(|| {
            self.prints
                .iter()
                .find(|print| looks_back(print) && subject.bytes.len() >= 4 && print.bytes == subject.bytes)
        });
        match original {
            Some(print) if print.source.printed(run, &subject.source) => self.growth(subject, template, burst),
            Some(print)
                if template.mirrors != Some(print.source.template)
                    && (could_be_reply(subject, print) || is_sent_anew(subject, print)) =>
            {
                DedupResult::All
            }
            Some(print) => {
                template.mirrors = Some(print.source.template);
                DedupResult::Nothing
            }
            None => self.growth(subject, template, burst),
        }
    }

    /// The latest of the last `burst` prints in which the subject's bytes start.
    fn original(&self, subject: &Subject<'_>, burst: usize) -> Option<&LoggedBytes> {
        let mut later = Cow::default();
        self.prints.iter().take(burst).find(|print| {
            prepend(&mut later, &print.bytes);
            // One or two bytes are found anywhere by chance.
            let is_distinct = subject.bytes.len() > 2 || subject.run.is_proven();
            if is_distinct {
                later.starts_with(subject.bytes) || memmem::find(&later, subject.bytes).is_some()
            } else {
                later.ends_with(subject.bytes)
            }
        })
    }

    /// Some loggers print their whole buffer each time that more has come.
    fn growth(&self, subject: &Subject<'_>, template: &mut LineTemplate, burst: usize) -> DedupResult {
        let mut given = Cow::default();
        let mut known = None;
        let is_open = self.prints.front().is_some_and(|print| !print.ends_frame);
        for print in self.prints.iter().take(burst) {
            prepend(&mut given, &print.bytes);
            let is_own = print.source.printed(subject.run, &subject.source);
            let has_grown = subject.bytes.len() > given.len()
                && (given.len() > 1 || subject.run.proof.starts_frame || !subject.run.is_proven());
            let gains_line_end = matches!(subject.bytes.get(given.len()..), Some(b"\n" | b"\r" | b"\r\n"));
            let is_buffer = is_open && (has_grown || template.grows) || has_grown && (!is_own || gains_line_end);
            if is_buffer && subject.bytes.starts_with(&given) && subject.run.proof.continues.is_none() {
                known = Some((given.len(), print.side));
            }
        }
        let Some((len, side)) = known else { return DedupResult::All };
        template.grows = true;
        if len == subject.bytes.len() { DedupResult::Nothing } else { DedupResult::After(len, side) }
    }

    fn remember(&mut self, subject: Subject<'_>, known: usize) {
        let Subject { run, source, side, time, .. } = subject;
        let new = subject.bytes.get(known.max(subject.bytes.len().saturating_sub(LONGEST_PRINT))..).unwrap_or_default();
        let goes_on = |print: &&mut LoggedBytes| {
            let is_open = !print.ends_frame && print.bytes.len() < LONGEST_PRINT && print.side == side;
            is_open && (known > 0 || run.proof.continues.is_some() || run.follows_row || new.len() == 1)
        };
        if let Some(print) = self.prints.front_mut().filter(goes_on) {
            print.bytes.extend_from_slice(new);
            (print.ends_frame, print.time) = (run.proof.ends_frame, time);
            return;
        }
        let request = self.prints.front().filter(|before| before.answers.is_none() && before.bytes == new);
        let answers = request.map(|request| request.source.template).filter(|template| *template != source.template);
        let oldest = if self.prints.len() == MAX_PRINTS { self.prints.pop_back() } else { None };
        let mut bytes = oldest.map(|print| print.bytes).unwrap_or_default();
        bytes.clear();
        bytes.extend_from_slice(new);
        let ends_frame = run.proof.ends_frame;
        self.prints.push_front(LoggedBytes {
            bytes,
            source,
            side,
            direction: run.proof.direction,
            time,
            ends_frame,
            answers,
        });
    }
}

/// Mostly there is only one print to look at, which then needs no copy.
fn prepend<'a>(bytes: &mut Cow<'a, [u8]>, earlier: &'a [u8]) {
    *bytes = if bytes.is_empty() { earlier.into() } else { [earlier, bytes].concat().into() };
}

/// The reply to a single write is a copy of the request, and may be all that an unmarked label prints.
fn could_be_reply(subject: &Subject<'_>, print: &LoggedBytes) -> bool {
    let Subject { run, side, .. } = *subject;
    let is_same_way = matches!((print.side, side), (Side::Received, _) | (_, Side::Sent));
    run.proof.starts_frame
        && run.proof.direction.is_none()
        && !is_same_way
        && print.answers.is_none_or(|asker| asker == run.template)
        && run.is_spelled_like(print.source.notation, print.source.separator)
}

/// A label that plainly says "sent" means it, once the first request has left even a slow line and a timeout can
/// have passed. A whole second between two times may be only the tick of a coarse clock.
fn is_sent_anew(subject: &Subject<'_>, print: &LoggedBytes) -> bool {
    const SHORTEST_TIMEOUT: Duration = Duration::from_millis(100);
    const BYTE_AT_1200_BAUD: Duration = Duration::from_millis(10);
    let Subject { run, marks, .. } = *subject;
    let earliest = SHORTEST_TIMEOUT + BYTE_AT_1200_BAUD * print.bytes.len() as u32;
    let pause = subject.time.zip(print.time).and_then(|(now, then)| now.since(then));
    matches!(marks.mark, Some((DirectionMark::Sent, MarkStrength::Arrow | MarkStrength::Word)))
        && !marks.is_complaint
        && run.proof.direction != Some(Direction::Response)
        && subject.bytes == print.bytes
        && run.is_spelled_like(print.source.notation, print.source.separator)
        && pause.is_some_and(|pause| (earliest..Duration::from_secs(1)).contains(&pause))
}

/// Marks the runs that show a part of a frame, or a draft of it, which a run nearby shows in full.
pub fn mark_excerpts(page: &TextPage, templates: &TemplateSet, accepted: &mut [AcceptedRun]) {
    const REACH: usize = 4;
    for position in 0..accepted.len() {
        let Some((this, run)) = accepted.get(position).and_then(|this| Some((*this, page.runs.get(this.run)?))) else {
            break;
        };
        let bytes = page.bytes_of(run);
        let is_doubtful =
            !run.is_proven() && templates.all.get(run.template).is_some_and(|template| template.style.is_none());
        // Some stacks log a request before they give it its transaction id.
        let is_draft = run.proof.is_whole && bytes.len() > MBAP_LEN && bytes.starts_with(&[0; 5]);
        let next = accepted.get(position + 1).filter(|next| {
            this.side == Side::Sent
                && next.line <= this.line + 1
                && (next.line == this.line || next.side != Side::Received)
        });
        let is_rewrapped = next.and_then(|next| page.runs.get(next.run)).is_some_and(|next| rewraps(page, next, run));
        if is_rewrapped {
            accepted.get_mut(position).into_iter().for_each(|this| this.is_excerpt = true);
        }
        if is_rewrapped || !is_doubtful && !is_draft {
            continue;
        }
        let nearby = accepted.iter().take(position + REACH + 1).skip(if is_draft {
            position
        } else {
            position.saturating_sub(REACH)
        });
        let same_way =
            nearby.filter(|other| other.side == this.side || [other.side, this.side].contains(&Side::Unknown));
        let mut others = same_way
            .filter_map(|other| page.runs.get(other.run))
            .filter(|other| other.is_proven() && other.template != run.template);
        let is_excerpt = others.any(|other| match page.bytes_of(other) {
            whole if is_draft => whole != bytes && whole.get(2..) == bytes.get(2..),
            whole => bytes.len() > 1 && memmem::find(whole, bytes).is_some(),
        });
        accepted.get_mut(position).into_iter().for_each(|this| this.is_excerpt = is_excerpt);
    }
}

/// Some Modbus/TCP clients build an RTU frame first, and print it with the frame that they send.
fn rewraps(page: &TextPage, tcp: &ByteRun, rtu: &ByteRun) -> bool {
    tcp.bytes.len() == rtu.bytes.len() + 4
        && rtu.proof.direction != Some(Direction::Response)
        && tcp.proof.is_whole
        && rtu.proof.is_whole
        && page.bytes_of(tcp).get(MBAP_LEN - 1..) == page.bytes_of(rtu).split_last_chunk::<2>().map(|(body, _)| body)
}
