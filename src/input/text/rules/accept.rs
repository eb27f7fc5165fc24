//! Decides which runs are traffic: those that check out, those printed like them, and clear look-alikes.

use crate::chunk::Side;
use crate::input::text::byte_format::is_padded;
use crate::input::text::evidence::{self, FrameLikeness};
use crate::input::text::fallback::FallbackParser;
use crate::input::text::marks::{LabelReader, MarkStrength};
use crate::input::text::number::Separator;
use crate::input::text::page::{ByteRun, RunNotation, TextPage};
use crate::input::text::template::{PrintStyle, TemplateSet};
use crate::input::text::timestamp::LogTime;
use crate::sort;

/// A template with this many runs and hardly any proof is a table or a counter, and its proof is luck.
const MANY_RUNS: usize = 32;
/// Fewer bytes than the shortest frame.
const SHORT: usize = 4;

/// A run that is traffic.
#[derive(Clone, Copy)]
pub struct AcceptedRun {
    pub line: usize,
    pub run: usize,
    pub side: Side,
    pub stamp: Option<LogTime>,
    /// It prints bytes that a neighbour gives better.
    pub is_excerpt: bool,
}

/// The page's traffic, oldest first.
pub fn select(
    page: &mut TextPage,
    templates: &mut TemplateSet,
    marks: &mut LabelReader,
    fallback: &mut FallbackParser,
) -> Vec<AcceptedRun> {
    rate_unproven_shapes(page, templates);
    let styles: Vec<PrintStyle> = templates.proven().into_iter().map(|(style, _)| style).collect();
    let (mut accepted, mut on_line) = (Vec::with_capacity(page.lines.len()), Vec::new());
    for position in 0..page.order.len() {
        let Some((index, line)) = page.order.get(position).and_then(|index| Some((*index, *page.lines.get(*index)?)))
        else {
            break;
        };
        let mut judge = Judge { page, templates, marks, styles: &styles, line: index };
        on_line.clear();
        on_line.extend(page.runs_of(&line).filter(|(_, run)| judge.accepts(run)).map(|(index, _)| index));
        if !on_line.iter().any(|index| page.runs.get(*index).is_some_and(ByteRun::is_proven)) {
            on_line.extend(fallback.line(page, templates, index).range());
        }
        drop_overlaps(page, templates, &mut on_line);
        accepted.extend(on_line.iter().map(|run| AcceptedRun {
            line: index,
            run: *run,
            side: Side::Unknown,
            stamp: None,
            is_excerpt: false,
        }));
    }
    accepted
}

fn rate_unproven_shapes(page: &TextPage, templates: &mut TemplateSet) {
    for template in templates.all.iter_mut().filter(|template| template.style.is_none()) {
        let runs = template.runs.iter().filter_map(|index| page.runs.get(*index));
        let long = runs.map(|run| page.bytes_of(run)).filter(|bytes| bytes.len() > SHORT).take(2 * MANY_RUNS);
        let votes = long.map(|bytes| match evidence::likeness(bytes) {
            FrameLikeness::None => -1,
            FrameLikeness::Start => 0,
            FrameLikeness::Unchecked | FrameLikeness::Damaged => 2,
        });
        template.is_likely = votes.sum::<i32>() >= 0;
    }
}

/// Of two notations for the same text, keeps the one with the better claim.
fn drop_overlaps(page: &TextPage, templates: &TemplateSet, on_line: &mut Vec<usize>) {
    let run = |index: &usize| page.runs.get(*index).copied().unwrap_or_default();
    let claim = |run: &ByteRun| {
        let is_trusted = templates.all.get(run.template).is_some_and(|template| template.style.is_some());
        let spelled_len = if run.is_proven() { 0 } else { run.text.len() };
        (run.proof.len, is_trusted, spelled_len, run.has_numbers())
    };
    if on_line.len() > 1 {
        let start = |index: &usize| run(index).text.start();
        if !on_line.is_sorted_by_key(start) {
            sort::by_key(on_line, start);
        }
        on_line.dedup_by(|next, kept| {
            let overlaps = run(next).text.overlaps(run(kept).text);
            if overlaps && claim(&run(next)) > claim(&run(kept)) {
                *kept = *next;
            }
            overlaps
        });
    }
}

struct Judge<'a> {
    page: &'a TextPage,
    templates: &'a TemplateSet,
    marks: &'a mut LabelReader,
    styles: &'a [PrintStyle],
    line: usize,
}

impl Judge<'_> {
    fn accepts(&mut self, run: &ByteRun) -> bool {
        let Some(template) = self.templates.all.get(run.template).filter(|_| !run.bytes.is_empty()) else {
            return false;
        };
        match template.style {
            Some(_) if run.is_proven() => true,
            None if run.is_proven() => template.runs.len() < MANY_RUNS || self.stands_alone(run),
            Some(style) => self.fits(run, style) || self.resembles_traffic(run, true),
            None => self.resembles_traffic(run, template.is_likely),
        }
    }

    fn stands_alone(&self, run: &ByteRun) -> bool {
        let is_predicted = !run.proof.is_whole || evidence::frame_at(self.page.bytes_of(run)).is_some();
        is_predicted && run.bytes.len() >= SHORT && self.is_spelled_as_bytes(run)
    }

    /// Whether the code that printed the template's proven runs printed this one too.
    fn fits(&self, run: &ByteRun, style: PrintStyle) -> bool {
        let ends_alike = [0, style.ending].contains(&run.ending);
        let is_stray = run.notation == RunNotation::Numbers && run.separator == Separator::NONE && run.ending == b'a';
        run.follows_row
            || run.is_spelled_like(style.notation, style.separator)
                && (run.bytes.len() > SHORT || ends_alike && !is_stray)
    }

    /// For runs with no proof behind them: the less they look like a frame, the more their label must say.
    fn resembles_traffic(&mut self, run: &ByteRun, is_likely: bool) -> bool {
        let alike = self.styles.iter().find(|style| run.is_spelled_like(style.notation, style.separator));
        let is_list = run.numbers.len() > 1;
        let is_bytes =
            self.is_spelled_as_bytes(run) || alike.is_some() && (run.numbers.len() > 2 || !run.has_numbers());
        let ends_well = run.ending == 0 || alike.is_some_and(|style| style.ending == run.ending && run.ending != b'a');
        let is_long_list = run.numbers.len() > SHORT;
        let is_mac_address =
            run.numbers.len() == 6 && run.separator.is_address_separator() && alike.is_none() && !ends_well;
        let is_size =
            matches!(self.page.text_of(run.text), [b'1'..=b'9', b'B']) || alike.is_none() && self.counts_next_line(run);
        // Any four letters are base64.
        let is_word = run.notation == RunNotation::Base64 && run.bytes.len() < SHORT;
        if is_mac_address || is_size || is_word || !is_bytes && !is_long_list || run.bytes.len() < SHORT && !ends_well {
            return false;
        }
        let bytes = self.page.bytes_of(run);
        let marks = self.marks.read(run.label.of_str(&self.page.text));
        let is_marked = |within| marks.mark.is_some() && marks.words_after <= within;
        let is_firm =
            |within| is_marked(within) && marks.mark.is_some_and(|(_, strength)| strength > MarkStrength::Hint);
        let is_bare = !marks.has_words;
        // Many bare rows of small numbers are a table.
        let is_alone = is_bare && self.templates.all.get(run.template).is_some_and(|template| template.runs.len() <= 2);
        match evidence::likeness(bytes) {
            FrameLikeness::Damaged if is_likely && is_bytes => true,
            FrameLikeness::Damaged if is_likely => evidence::is_valid_but_for_crc(bytes) && (is_alone || is_marked(3)),
            FrameLikeness::Unchecked if is_likely => {
                is_bare && is_bytes || is_alone || is_marked(3) || is_bytes && is_list && self.styles.is_empty()
            }
            _ if !is_bytes => false,
            _ if evidence::is_truncated_tcp(bytes) => true,
            _ if bytes.len() < SHORT => {
                is_firm(0) || is_marked(0) && alike.is_some() || is_bare && is_list && run.separator == Separator::SPACE
            }
            FrameLikeness::None if is_list || alike.is_some() => {
                is_firm(1) || (is_bare || is_marked(0)) && ends_well && is_list
            }
            FrameLikeness::None => false,
            _ => (is_bare || is_marked(2)) && (is_list || is_likely && ends_well && (is_bare || bytes.len() > SHORT)),
        }
    }

    fn counts_next_line(&self, run: &ByteRun) -> bool {
        let [count] = *self.page.bytes_of(run) else { return false };
        let runs = self.page.lines.get(self.line + 1).map(|next| next.runs.of(&self.page.runs)).unwrap_or_default();
        runs.iter().any(|next| next.proof.is_whole && next.bytes.len() == usize::from(count))
    }

    /// Whether it is written as only bytes are: not as a count, a date, an address or a word could be.
    fn is_spelled_as_bytes(&self, run: &ByteRun) -> bool {
        let digits =
            || self.page.numbers_of(run).iter().skip(run.skipped).map(|number| self.page.text_of(number.digits));
        let is_mixed =
            |digits: &[u8]| digits.iter().any(u8::is_ascii_alphabetic) && (digits.len() == 2 || is_padded(digits));
        match run.notation {
            RunNotation::MarkedNumbers => true,
            RunNotation::Numbers => {
                let is_ascii =
                    self.page.bytes_of(run).starts_with(b":") && self.page.text_of(run.label).ends_with(b":");
                let even = digits().take_while(|digits| digits.len() % 2 == 0).count();
                let is_even = even > 0 && even + usize::from(even > SHORT) >= digits().count();
                is_ascii && run.bytes.len() > SHORT
                    || is_even && digits().any(|digits| digits.starts_with(b"0") || is_mixed(digits))
            }
            RunNotation::Escapes => crate::input::text::strings::has_escapes(self.page.text_of(run.text)),
            RunNotation::Codes | RunNotation::Columns | RunNotation::Base64 | RunNotation::Scattered => run.is_proven(),
        }
    }
}
