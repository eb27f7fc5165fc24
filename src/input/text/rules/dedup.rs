//! Tells bytes that a logger printed again from bytes that crossed the wire again.
//!
//! Retries, polls and the replies to single writes come from the same print statement each time, or from the
//! other side. A second print comes from another print statement, on the same side and at the same moment.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::rc::Rc;

use memchr::memmem;

use super::Rule;
use super::thresholds::*;
use crate::chunk::Side;
use crate::input::text::marks::{self, DirectionMark, LabelMeaning, LabelReader, MarkStrength};
use crate::input::text::number::Separator;
use crate::input::text::page::{AcceptedRun, ByteRun, RunId, RunNotation, TextPage};
use crate::input::text::template::{LineTemplate, TemplateId};
use crate::protocol::Direction;
use crate::time::Timestamp;

/// What is new in a run.
#[derive(Clone, Copy)]
pub enum DedupResult {
    /// It repeats nothing.
    New,
    /// It repeats earlier bytes, but the rule says that they crossed the wire again.
    Resent(Rule),
    /// Its first `known` bytes were already delivered, on this side.
    Grown { known: usize, side: Side },
    /// The rule says that it has nothing new.
    Duplicate(Rule),
}

/// Remembers the latest bytes of one bus. It must see every accepted run of that bus, oldest first.
#[derive(Default)]
pub struct Deduplicator {
    /// Newest first.
    history: VecDeque<LoggedBytes>,
    /// The latest run of this page that had new bytes.
    latest: Option<RunId>,
}

/// Bytes that were delivered to the framer.
struct LoggedBytes {
    bytes: Vec<u8>,
    statement: PrintStatement,
    side: Side,
    direction: Option<Direction>,
    time: Option<Timestamp>,
    ends_frame: bool,
    /// For the reply to a single write: the template that printed the request, of which it is a copy.
    answers: Option<TemplateId>,
}

/// The code that printed a run, as far as the text shows it.
struct PrintStatement {
    template: TemplateId,
    words: Rc<str>,
    notation: RunNotation,
    separator: Separator,
}

/// The run that is being judged.
struct CurrentRun<'a> {
    run: &'a ByteRun,
    bytes: &'a [u8],
    statement: PrintStatement,
    label: LabelMeaning,
    side: Side,
    /// `None` for a quote in an error message, which can come at any time after its frame.
    time: Option<Timestamp>,
    /// It is in an error message, or on a line with more traffic.
    is_summary: bool,
}

impl Deduplicator {
    pub fn start_page(&mut self) {
        self.latest = None;
    }

    /// Judges a run, and records what that shows about its template. `shares_line` says that the run's line has
    /// more traffic than this.
    pub fn judge(
        &mut self,
        page: &TextPage,
        template: &mut LineTemplate,
        labels: &mut LabelReader,
        accepted: &AcceptedRun,
        shares_line: bool,
    ) -> DedupResult {
        let run = &page.runs[accepted.run];
        let label = labels.of_run(page, run, template);
        let is_quote = !template.has_given_bytes && label.is_complaint;
        let current = CurrentRun {
            run,
            bytes: page.bytes_of(run),
            statement: PrintStatement::of(page, run, template),
            label,
            side: accepted.side,
            time: accepted.stamp.map(|stamp| stamp.time).filter(|_| !is_quote),
            is_summary: shares_line || is_quote,
        };
        let continues_latest = run.proof.continues.is_some() && run.proof.continues == self.latest;
        let is_continuation = continues_latest || (run.follows_row && template.has_given_bytes);
        let result = match if is_continuation { DedupResult::New } else { self.compare(&current, template) } {
            DedupResult::Duplicate(_) if label.is_retry => DedupResult::Resent(Rule::RetryLabel),
            result => result,
        };
        match result {
            DedupResult::Duplicate(_) => return result,
            DedupResult::New | DedupResult::Resent(_) => self.remember(current, 0),
            DedupResult::Grown { known, side } => self.remember(CurrentRun { side, ..current }, known),
        }
        template.has_given_bytes = true;
        self.latest = Some(accepted.run);
        result
    }

    /// Applies the rules in their order. This is the only place that sets a template's `mirrors` and `grows`.
    fn compare(&self, current: &CurrentRun<'_>, template: &mut LineTemplate) -> DedupResult {
        let burst = self.history.iter().take_while(|logged| logged.is_in_burst_of(current)).count();
        if template.has_given_bytes && (burst == 0 || self.is_routine(current, template, burst)) {
            return DedupResult::New;
        }
        let in_burst = self.find_in_burst(current, burst).map(|original| (original, Rule::SecondPrint));
        let found = in_burst.or_else(|| Some((self.find_quoted(current, template)?, Rule::LateQuote)));
        if let Some((original, rule)) = found
            && !original.statement.also_printed(current)
        {
            let is_known_mirror = template.mirrors == Some(original.statement.template);
            if !is_known_mirror && could_be_write_reply(current, original) {
                return DedupResult::Resent(Rule::WriteReply);
            }
            if !is_known_mirror && is_sent_again(current, original) {
                return DedupResult::Resent(Rule::SentAgain);
            }
            template.mirrors = Some(original.statement.template);
            return DedupResult::Duplicate(rule);
        }
        let Some((known, side)) = self.find_buffer_start(current, template, burst) else { return DedupResult::New };
        template.grows = true;
        if known == current.bytes.len() {
            DedupResult::Duplicate(Rule::SameBuffer)
        } else {
            DedupResult::Grown { known, side }
        }
    }

    /// The usual case, which needs no search: a whole frame after whole frames from the same template.
    fn is_routine(&self, current: &CurrentRun<'_>, template: &LineTemplate, burst: usize) -> bool {
        let run = current.run;
        let is_own_frame = |logged: &LoggedBytes| {
            logged.statement.template == run.template
                && logged.statement.separator == run.separator
                && logged.ends_frame
        };
        // An ASCII frame can still grow by its line end.
        let is_complete = run.proof.is_whole && !current.bytes.starts_with(b":");
        is_complete && !template.grows && self.history.iter().take(burst).all(is_own_frame)
    }

    /// Returns the latest print of the burst in which the current bytes start.
    fn find_in_burst(&self, current: &CurrentRun<'_>, burst: usize) -> Option<&LoggedBytes> {
        let is_distinct = current.bytes.len() >= MIN_DISTINCT_LEN || current.run.is_proven();
        let mut joined = Cow::default();
        self.history.iter().take(burst).find(|logged| {
            prepend(&mut joined, &logged.bytes);
            if is_distinct {
                joined.starts_with(current.bytes) || memmem::find(&joined, current.bytes).is_some()
            } else {
                joined.ends_with(current.bytes)
            }
        })
    }

    /// Looks further back than the burst. An error message or a slower logger can print a request after its reply.
    fn find_quoted(&self, current: &CurrentRun<'_>, template: &LineTemplate) -> Option<&LoggedBytes> {
        if template.has_given_bytes || current.bytes.len() < MIN_FRAME_LEN {
            return None;
        }
        let is_quoting = current.is_summary || template.mirrors.is_some();
        self.history.iter().find(|logged| {
            (is_quoting || !logged.statement.spells_like(current.run))
                && logged.is_on_side(current.side)
                && logged.is_near(current.time)
                && logged.bytes == current.bytes
        })
    }

    /// Some loggers print their whole buffer each time that more has come. Returns how many of the current bytes
    /// the burst has already delivered, and their side.
    fn find_buffer_start(
        &self,
        current: &CurrentRun<'_>,
        template: &LineTemplate,
        burst: usize,
    ) -> Option<(usize, Side)> {
        let CurrentRun { run, bytes, .. } = *current;
        if run.proof.continues.is_some() {
            return None;
        }
        let is_amid_frame = self.history.front().is_some_and(|logged| !logged.ends_frame);
        let mut joined = Cow::default();
        let mut longest = None;
        for logged in self.history.iter().take(burst) {
            prepend(&mut joined, &logged.bytes);
            let Some(added) = bytes.strip_prefix(&*joined) else { continue };
            // In the middle of a valid frame, one equal byte is chance.
            let is_chance = joined.len() <= 1 && run.is_proven() && !run.proof.starts_frame;
            let has_grown = !added.is_empty() && !is_chance;
            let is_buffer = if is_amid_frame {
                has_grown || template.grows
            } else {
                // After a whole frame, the same statement prints a new one, or only adds the line end.
                has_grown && (!logged.statement.also_printed(current) || matches!(added, b"\n" | b"\r" | b"\r\n"))
            };
            if is_buffer {
                longest = Some((joined.len(), logged.side));
            }
        }
        longest
    }

    /// Adds the bytes after the first `known` to the latest print, or makes a new print of them.
    fn remember(&mut self, current: CurrentRun<'_>, known: usize) {
        let CurrentRun { run, bytes, statement, side, time, .. } = current;
        let new = bytes.get(known.max(bytes.len().saturating_sub(MAX_REMEMBERED_LEN))..).unwrap_or_default();
        let ends_frame = run.proof.ends_frame;
        let is_continuation = known > 0 || run.proof.continues.is_some() || run.follows_row || new.len() == 1;
        if let Some(latest) = self.history.front_mut()
            && is_continuation
            && !latest.ends_frame
            && latest.bytes.len() < MAX_REMEMBERED_LEN
            && latest.side == side
        {
            latest.bytes.extend_from_slice(new);
            latest.ends_frame = ends_frame;
            latest.time = time;
            return;
        }
        let request = self.history.front().filter(|before| before.answers.is_none() && before.bytes == new);
        let answers = request.map(|request| request.statement.template).filter(|asker| *asker != statement.template);
        // The oldest print's buffer is used again.
        let oldest = if self.history.len() == MAX_REMEMBERED_PRINTS { self.history.pop_back() } else { None };
        let mut bytes = oldest.map(|logged| logged.bytes).unwrap_or_default();
        bytes.clear();
        bytes.extend_from_slice(new);
        let direction = run.proof.direction;
        self.history.push_front(LoggedBytes { bytes, statement, side, direction, time, ends_frame, answers });
    }
}

impl LoggedBytes {
    /// A burst is the latest prints that have a run's side, direction and time.
    fn is_in_burst_of(&self, current: &CurrentRun<'_>) -> bool {
        let is_opposite = self.direction.zip(current.run.proof.direction).is_some_and(|(one, other)| one != other);
        self.is_on_side(current.side) && self.is_near(current.time) && !is_opposite
    }

    fn is_on_side(&self, side: Side) -> bool {
        self.side == side || self.side == Side::Unknown || side == Side::Unknown
    }

    fn is_near(&self, time: Option<Timestamp>) -> bool {
        self.time.zip(time).is_none_or(|(then, now)| now.0.abs_diff(then.0) <= SECOND_PRINT_WINDOW.as_nanos() as u64)
    }
}

impl PrintStatement {
    fn of(page: &TextPage, run: &ByteRun, template: &mut LineTemplate) -> Self {
        let words = template.words.get_or_insert_with(|| marks::words(run.label.of_str(&page.text)).into());
        Self { template: run.template, words: words.clone(), notation: run.notation, separator: run.separator }
    }

    fn spells_like(&self, run: &ByteRun) -> bool {
        run.is_spelled_like(self.notation, self.separator)
    }

    /// One statement can have several templates: a line's first record has the line's prefix in its label, and a
    /// wrapped row has no label at all.
    fn also_printed(&self, current: &CurrentRun<'_>) -> bool {
        let other = &current.statement;
        let is_labelled_alike = self.template == other.template
            || self.words.ends_with(&*other.words)
            || other.words.ends_with(&*self.words);
        is_labelled_alike && self.spells_like(current.run)
    }
}

/// Mostly there is only one print to look at, which then needs no copy.
fn prepend<'a>(bytes: &mut Cow<'a, [u8]>, earlier: &'a [u8]) {
    *bytes = if bytes.is_empty() { earlier.into() } else { [earlier, bytes].concat().into() };
}

/// The reply to a single write is a copy of the request, and may be all that a label without a mark prints.
fn could_be_write_reply(current: &CurrentRun<'_>, original: &LoggedBytes) -> bool {
    let run = current.run;
    let is_ruled_out_by_sides = original.side == Side::Received || current.side == Side::Sent;
    run.proof.starts_frame
        && run.proof.direction.is_none()
        && !is_ruled_out_by_sides
        && original.answers.is_none_or(|asker| asker == run.template)
        && original.statement.spells_like(run)
}

/// A label that clearly says "sent" is believed once the first request has left the line, and a timeout can have
/// passed. A whole second between two times may be only the tick of a coarse clock.
fn is_sent_again(current: &CurrentRun<'_>, original: &LoggedBytes) -> bool {
    let CurrentRun { run, label, .. } = *current;
    let earliest = MIN_RETRY_DELAY + SLOWEST_BYTE_TIME * original.bytes.len() as u32;
    let pause = current.time.zip(original.time).and_then(|(now, then)| now.since(then));
    matches!(label.mark, Some((DirectionMark::Sent, MarkStrength::Arrow | MarkStrength::Word)))
        && !label.is_complaint
        && run.proof.direction != Some(Direction::Response)
        && current.bytes == original.bytes
        && original.statement.spells_like(run)
        && pause.is_some_and(|pause| (earliest..SECOND_PRINT_WINDOW).contains(&pause))
}
