//! Decides which runs are traffic. For each run, the first rule that matches decides.
//!
//! 1. A run in a valid frame is taken, unless the checksum fits by chance.
//! 2. A run that is printed like the valid frames of its template is taken.
//! 3. [`VETOES`] leave what is clearly something else.
//! 4. [`LOOK_ALIKES`] weigh the rest: the less the bytes look like a frame, the more their label must say.

use super::Rule;
use super::buses::BusTable;
use super::thresholds::*;
use crate::chunk::Side;
use crate::input::text::byte_format::is_padded;
use crate::input::text::evidence::{self, FrameLikeness};
use crate::input::text::fallback::FallbackParser;
use crate::input::text::marks::{LabelMeaning, LabelReader, MarkStrength};
use crate::input::text::number::Separator;
use crate::input::text::page::{AcceptedRun, ByteRun, LineId, RunEnding, RunNotation, TextPage};
use crate::input::text::strings;
use crate::input::text::template::{LineTemplate, PrintStyle, TemplateSet};
use crate::sort;

type Veto = (Rule, fn(&Candidate<'_>) -> bool);
type LookAlike = (Rule, fn(&Candidate<'_>, &Clues) -> bool);

/// These need only the spelling, which is quick to judge. Most numbers in a log end here.
const VETOES: [Veto; 5] = [
    (Rule::MacAddress, |it| {
        it.run.numbers.len() == 6 && it.run.separator.is_address_separator() && it.alike.is_none() && !it.ends_well
    }),
    (Rule::OrdinaryNumbers, |it| !it.is_bytes && it.run.numbers.len() < MIN_DATA_NUMBERS),
    (Rule::ByteCount, |it| {
        matches!(it.page.text_of(it.run.text), [b'1'..=b'9', b'B']) || (it.alike.is_none() && it.counts_next_line())
    }),
    (Rule::Base64Word, |it| it.run.notation == RunNotation::Base64 && it.is_short()),
    (Rule::NumberInText, |it| it.is_short() && !it.ends_well),
];

/// A run that matches none of these is an [`Rule::UnmarkedFrame`].
const LOOK_ALIKES: [LookAlike; 12] = [
    // A whole frame in all but the checksum.
    (Rule::DamagedFrame, |it, clues| clues.is_likely(FrameLikeness::Damaged) && it.is_bytes),
    (Rule::DamagedList, |it, clues| {
        clues.is_likely(FrameLikeness::Damaged)
            && evidence::is_valid_but_for_crc(it.bytes())
            && (clues.is_pasted || clues.is_marked(MARK_DISTANCE_FOR_FRAME))
    }),
    (Rule::NoChecksum, |it, clues| {
        let is_in_log_without_checksums = it.is_list() && it.styles.is_empty();
        let is_supported = clues.is_pasted
            || clues.is_marked(MARK_DISTANCE_FOR_FRAME)
            || (it.is_bytes && (clues.is_bare() || is_in_log_without_checksums));
        clues.is_likely(FrameLikeness::Unchecked) && is_supported
    }),
    // Anything less must be written as bytes.
    (Rule::OrdinaryNumbers, |it, _| !it.is_bytes),
    (Rule::TruncatedTcp, |it, _| evidence::is_truncated_tcp(it.bytes())),
    // Fewer bytes than a frame.
    (Rule::MarkedBytes, |it, clues| {
        it.is_short()
            && (clues.is_clearly_marked(MARK_ADJACENT) || (clues.is_marked(MARK_ADJACENT) && it.alike.is_some()))
    }),
    (Rule::BareBytes, |it, clues| {
        it.is_short() && clues.is_bare() && it.is_list() && it.run.separator == Separator::SPACE
    }),
    (Rule::NoFrame, |it, _| it.is_short()),
    // Bytes that do not start with a known function.
    (Rule::MarkedBytes, |it, clues| {
        let is_clear = clues.is_clearly_marked(MARK_DISTANCE_FOR_NOISE) && (it.is_list() || it.alike.is_some());
        let is_vague = clues.is_marked(MARK_ADJACENT) && it.is_list() && it.ends_well;
        clues.likeness == FrameLikeness::None && (is_clear || is_vague)
    }),
    (Rule::BareBytes, |it, clues| {
        clues.likeness == FrameLikeness::None && clues.is_bare() && it.is_list() && it.ends_well
    }),
    (Rule::NoFrame, |_, clues| clues.likeness == FrameLikeness::None),
    // Bytes that start with one. A single word can be an id, so it needs more support than a list.
    (Rule::FrameStart, |it, clues| {
        let is_long = it.run.bytes.len() > MIN_FRAME_LEN;
        let is_likely_word = clues.has_likely_template && it.ends_well && (clues.is_bare() || is_long);
        (clues.is_bare() || clues.is_marked(MARK_DISTANCE_FOR_START)) && (it.is_list() || is_likely_word)
    }),
];

/// Returns the page's traffic, oldest first. Each line gets the rule that left its longest run.
pub fn select(
    page: &mut TextPage,
    templates: &mut TemplateSet,
    labels: &mut LabelReader,
    fallback: &mut FallbackParser,
) -> Vec<AcceptedRun> {
    rate_untrusted_templates(page, templates);
    let styles: Vec<PrintStyle> = templates.trusted_styles().into_iter().map(|(style, _)| style).collect();
    let mut accepted = Vec::with_capacity(page.lines.len());

    let order = std::mem::take(&mut page.order);
    for &line in &order {
        let accept =
            |run, rule| AcceptedRun { line, run, rule, side: Side::Unknown, stamp: None, address: BusTable::NONE };
        let first_on_line = accepted.len();
        let mut line_rule = page.lines[line].rule;
        let mut longest_left = 0;
        let mut has_proof = false;
        for (id, run) in page.runs_of(&page.lines[line]) {
            let rule = judge(page, line, run, &templates[run.template], &styles, labels);
            if rule.is_used() {
                has_proof |= run.is_proven();
                accepted.push(accept(id, rule));
            } else if rule != Rule::NoBytes && run.text.len() > longest_left {
                longest_left = run.text.len();
                line_rule = rule;
            }
        }
        if page.lines[line].rule != Rule::DumpLayout {
            page.lines[line].rule = line_rule;
        }
        if !has_proof {
            accepted.extend(fallback.parse_line(page, templates, line).map(|run| {
                accept(run, if page.runs[run].is_repaired { Rule::RepairedFrame } else { Rule::ScatteredFrame })
            }));
        }
        page.lines[line].has_traffic = accepted.len() > first_on_line;
        if accepted.len() > first_on_line + 1 {
            let mut on_line = accepted.split_off(first_on_line);
            drop_overlaps(page, templates, &mut on_line);
            accepted.append(&mut on_line);
        }
    }
    page.order = order;
    accepted
}

fn judge(
    page: &TextPage,
    line: LineId,
    run: &ByteRun,
    template: &LineTemplate,
    styles: &[PrintStyle],
    labels: &mut LabelReader,
) -> Rule {
    if run.bytes.is_empty() {
        return if run.has_numbers() && run.is_long() { Rule::Undecodable } else { Rule::NoBytes };
    }
    if run.is_proven() {
        let is_one_of_many = template.style.is_none() && template.runs.len() >= MANY_RUNS;
        if is_one_of_many && !is_convincing_alone(page, run) {
            return Rule::ChanceChecksum;
        }
        return if run.proof.is_whole { Rule::ValidFrame } else { Rule::PartOfFrame };
    }
    if let Some(style) = template.style {
        if run.follows_row {
            return Rule::DumpRow;
        }
        if is_printed_in(style, run) {
            return Rule::TrustedLabel;
        }
    }
    let candidate = Candidate::new(page, line, run, styles);
    if let Some((rule, _)) = VETOES.iter().find(|(_, matches)| matches(&candidate)) {
        return *rule;
    }
    let label = labels.read(run.label.of_str(&page.text));
    let clues = Clues {
        likeness: evidence::likeness(candidate.bytes()),
        has_likely_template: template.style.is_some() || template.is_likely,
        is_pasted: !label.has_words && template.runs.len() <= MAX_BARE_LISTS,
        label,
    };
    LOOK_ALIKES.iter().find(|(_, matches)| matches(&candidate, &clues)).map_or(Rule::UnmarkedFrame, |(rule, _)| *rule)
}

/// Whether a proven run needs no support from its template: it is written as bytes, and has its function's length.
fn is_convincing_alone(page: &TextPage, run: &ByteRun) -> bool {
    let has_known_length = !run.proof.is_whole || evidence::frame_at(page.bytes_of(run)).is_some();
    has_known_length && run.bytes.len() >= MIN_FRAME_LEN && is_written_as_bytes(page, run)
}

/// Whether the code that printed a template's valid frames printed this run too.
fn is_printed_in(style: PrintStyle, run: &ByteRun) -> bool {
    let ends_alike = run.ending == RunEnding::EndOfLine || run.ending == style.ending;
    let is_count =
        run.notation == RunNotation::Numbers && run.separator == Separator::NONE && run.ending == RunEnding::Word;
    run.is_spelled_like(style.notation, style.separator)
        && (run.bytes.len() > MIN_FRAME_LEN || (ends_alike && !is_count))
}

/// Whether a run is written as only bytes are, and not as a count, a date, an address or a word could be.
fn is_written_as_bytes(page: &TextPage, run: &ByteRun) -> bool {
    match run.notation {
        RunNotation::MarkedNumbers => true,
        RunNotation::Numbers => {
            let is_ascii_frame = run.bytes.len() > MIN_FRAME_LEN
                && page.bytes_of(run).starts_with(b":")
                && page.text_of(run.label).ends_with(b":");
            is_ascii_frame || is_hex_pairs(page, run)
        }
        RunNotation::Escapes => strings::has_escapes(page.text_of(run.text)),
        RunNotation::Codes | RunNotation::Columns | RunNotation::Base64 | RunNotation::Scattered => run.is_proven(),
    }
}

/// Whether the numbers are whole pairs of digits, and one of them has a leading zero or a letter.
fn is_hex_pairs(page: &TextPage, run: &ByteRun) -> bool {
    let numbers = page.numbers_of(run).get(run.skipped..).unwrap_or_default();
    let even = numbers.iter().take_while(|number| number.width().is_multiple_of(2)).count();
    // A long list may end in a count, or in a byte that was cut in half.
    let tolerated = usize::from(even >= MIN_DATA_NUMBERS);
    let is_hex = |digits: &[u8]| {
        digits.starts_with(b"0")
            || (digits.iter().any(u8::is_ascii_alphabetic) && (digits.len() == 2 || is_padded(digits)))
    };
    even > 0 && even + tolerated >= numbers.len() && numbers.iter().any(|number| is_hex(page.text_of(number.digits)))
}

/// A run without a proof, and what its spelling says.
struct Candidate<'a> {
    page: &'a TextPage,
    line: LineId,
    run: &'a ByteRun,
    /// The styles of all trusted templates.
    styles: &'a [PrintStyle],
    /// The first of them in which this run could be written.
    alike: Option<PrintStyle>,
    /// It is written as bytes are, in general or in this log.
    is_bytes: bool,
    /// It ends its line, or it ends in the punctuation that follows valid frames.
    ends_well: bool,
}

impl<'a> Candidate<'a> {
    fn new(page: &'a TextPage, line: LineId, run: &'a ByteRun, styles: &'a [PrintStyle]) -> Self {
        let alike = styles.iter().copied().find(|style| run.is_spelled_like(style.notation, style.separator));
        let is_bytes_here = alike.is_some() && (run.numbers.len() >= MIN_ALIKE_NUMBERS || !run.has_numbers());
        let ends_well = match run.ending {
            RunEnding::EndOfLine => true,
            RunEnding::Word => false,
            RunEnding::Punctuation(_) => alike.is_some_and(|style| style.ending == run.ending),
        };
        Self { page, line, run, styles, alike, is_bytes: is_bytes_here || is_written_as_bytes(page, run), ends_well }
    }

    fn bytes(&self) -> &[u8] {
        self.page.bytes_of(self.run)
    }

    fn is_list(&self) -> bool {
        self.run.numbers.len() > 1
    }

    fn is_short(&self) -> bool {
        self.run.bytes.len() < MIN_FRAME_LEN
    }

    /// Whether it is one number, and the next line has a frame of that length.
    fn counts_next_line(&self) -> bool {
        let [count] = *self.bytes() else { return false };
        let Some(next) = self.page.lines.as_slice().get(self.line.index() + 1) else { return false };
        self.page.runs_of(next).any(|(_, run)| run.proof.is_whole && run.bytes.len() == usize::from(count))
    }
}

/// What a candidate's bytes, label and template say.
struct Clues {
    likeness: FrameLikeness,
    label: LabelMeaning,
    /// Its template is trusted, or is likely to print frames.
    has_likely_template: bool,
    /// It is one of very few lines with no label.
    is_pasted: bool,
}

impl Clues {
    fn is_likely(&self, likeness: FrameLikeness) -> bool {
        self.likeness == likeness && self.has_likely_template
    }

    fn is_bare(&self) -> bool {
        !self.label.has_words
    }

    /// Whether the label has a direction mark with at most `distance` words after it.
    fn is_marked(&self, distance: usize) -> bool {
        self.label.mark.is_some() && self.label.words_after <= distance
    }

    fn is_clearly_marked(&self, distance: usize) -> bool {
        self.is_marked(distance) && self.label.mark.is_some_and(|(_, strength)| strength > MarkStrength::Hint)
    }
}

/// Lets the long runs of each untrusted template vote on whether it prints frames.
fn rate_untrusted_templates(page: &TextPage, templates: &mut TemplateSet) {
    for template in templates.all.iter_mut().filter(|template| template.style.is_none()) {
        let runs = template.runs.iter().map(|run| page.bytes_of(&page.runs[*run]));
        let voters = runs.filter(|bytes| bytes.len() > MIN_FRAME_LEN).take(MAX_VOTERS);
        let votes = voters.map(|bytes| match evidence::likeness(bytes) {
            FrameLikeness::None => NO_FRAME_VOTE,
            FrameLikeness::Start => 0,
            FrameLikeness::Unchecked | FrameLikeness::Damaged => FRAME_VOTE,
        });
        template.is_likely = votes.sum::<i32>() >= 0;
    }
}

/// Of two notations for the same text, keeps the one with more proven bytes, or else the trusted or the longer one.
fn drop_overlaps(page: &TextPage, templates: &TemplateSet, on_line: &mut Vec<AcceptedRun>) {
    let rank = |run: &ByteRun| {
        let unproven_len = if run.is_proven() { 0 } else { run.text.len() };
        (run.proof.len, templates[run.template].style.is_some(), unproven_len, run.has_numbers())
    };
    let start = |accepted: &AcceptedRun| page.runs[accepted.run].text.start();
    if !on_line.is_sorted_by_key(start) {
        sort::by_key(on_line, start);
    }
    on_line.dedup_by(|next, kept| {
        let (next_run, kept_run) = (&page.runs[next.run], &page.runs[kept.run]);
        let overlaps = next_run.text.overlaps(kept_run.text);
        if overlaps && rank(next_run) > rank(kept_run) {
            *kept = *next;
        }
        overlaps
    });
}
