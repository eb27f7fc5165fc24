//! Finds the runs that are parts of valid frames: alone, with the other runs of their template, or with their
//! neighbours. A frame is valid if its checksum is right or, for Modbus/TCP, if its lengths agree.

use super::byte_format::{ByteFormat, RunDecoder, Trim};
use super::evidence::{self, FrameCheck, ValidFrame};
use super::learn;
use super::page::{ByteRun, FrameProof, RunId, RunNotation, TextPage};
use super::rules::thresholds::{MAX_CHARS_PER_BYTE, MIN_FRAME_LEN, MIN_FRAME_TEXT_LEN, TRUSTED_SHARE};
use super::span::Span;
use super::template::{PrintStyle, TemplateSet};

impl FrameProof {
    pub fn of_whole(len: usize, first: ValidFrame) -> Self {
        Self { len, is_whole: true, starts_frame: true, ends_frame: true, direction: first.direction, continues: None }
    }
}

/// Proves the runs that are whole frames. A tidy log needs nothing more.
pub fn prove_whole_runs(page: &mut TextPage) {
    for run in page.runs.iter_mut().filter(|run| run.bytes.len() >= MIN_FRAME_LEN) {
        if let Some(first) = evidence::whole(run.bytes.of(&page.bytes)) {
            run.proof = FrameProof::of_whole(run.bytes.len(), first);
        }
    }
}

/// Proves the frames that span several runs or need another decoder, and then decides which templates to trust.
pub fn prove_the_rest(page: &mut TextPage, templates: &mut TemplateSet) {
    let mut stream = RunStream::default();
    for template in templates.all.iter() {
        stream.prove(page, &template.runs);
    }
    try_other_decoders(page, templates);
    prove_across_templates(page, &mut stream);
    if !page.runs.iter().any(ByteRun::is_proven) && templates.trusted_styles().is_empty() {
        prove_colonless(page, templates);
    }
    trust_templates(page, templates);
}

fn try_other_decoders(page: &mut TextPage, templates: &TemplateSet) {
    let mut bytes = Vec::new();
    for id in page.runs.ids() {
        let run = &page.runs[id];
        if !run.is_proven()
            && run.text.len() >= MIN_FRAME_TEXT_LEN
            && learn::decode_otherwise(page, run, templates[run.template].decoder, &mut bytes)
        {
            replace_bytes(page, id, &bytes);
        }
    }
}

/// Tries ASCII frames without their colon. An LRC is weak evidence, so it must be right in most runs of a template.
fn prove_colonless(page: &mut TextPage, templates: &mut TemplateSet) {
    let decoder = RunDecoder { format: ByteFormat::Colonless, trim: Trim::ByWidth };
    for template in templates.all.iter_mut() {
        let mut frames = Vec::new();
        for &id in &template.runs {
            let run = &page.runs[id];
            if run.has_numbers() && run.text.len() >= MIN_FRAME_TEXT_LEN {
                let mut bytes = Vec::new();
                decoder.read(page, run, &mut bytes);
                frames.push((id, bytes));
            }
        }
        let valid = frames.iter().filter(|(_, bytes)| evidence::frame_at(bytes).is_some()).count();
        if valid > frames.len() - valid {
            template.decoder = decoder;
            for (id, bytes) in frames {
                replace_bytes(page, id, &bytes);
            }
        }
    }
}

fn replace_bytes(page: &mut TextPage, run: RunId, bytes: &[u8]) {
    let stored = page.store(bytes);
    let run = &mut page.runs[run];
    run.bytes = stored;
    run.proof = evidence::whole(bytes).map(|first| FrameProof::of_whole(bytes.len(), first)).unwrap_or_default();
}

fn trust_templates(page: &TextPage, templates: &mut TemplateSet) {
    for template in templates.all.iter_mut().filter(|template| template.style.is_none()) {
        let runs = || template.runs.iter().map(|run| &page.runs[*run]);
        let Some(best) = runs().filter(|run| run.is_proven()).max_by_key(|run| (run.numbers.len() > 1, run.proof.len))
        else {
            continue;
        };
        let proven: usize = runs().map(|run| run.proof.len).sum();
        let all: usize = runs().map(|run| run.bytes.len().max(run.text.len() / MAX_CHARS_PER_BYTE)).sum();
        if proven >= all / TRUSTED_SHARE {
            template.style =
                Some(PrintStyle { notation: best.notation, separator: best.separator, ending: best.ending });
        }
    }
}

/// A frame can continue under another label, or under none. Each ranking picks the run that a line would add.
fn prove_across_templates(page: &mut TextPage, stream: &mut RunStream) {
    let mut picked = Vec::new();
    for ranking in [longest_list, longest, last] {
        if page.runs.iter().all(ByteRun::is_settled) {
            return;
        }
        picked.clear();
        picked.extend(page.ordered_lines().filter_map(|line| page.best_run(line, ranking)));
        stream.prove(page, &picked);
    }
}

fn longest_list(run: &ByteRun) -> Option<(usize, usize)> {
    longest(run).filter(|_| run.numbers.len() > 1 || run.is_proven())
}

fn longest(run: &ByteRun) -> Option<(usize, usize)> {
    // A single "8" or "a" is a count or a word.
    let is_stray = run.notation == RunNotation::Numbers && run.numbers.len() == 1 && run.text.len() % 2 == 1;
    (!run.bytes.is_empty() && (run.is_proven() || !is_stray)).then_some((run.is_proven().into(), run.bytes.len()))
}

fn last(run: &ByteRun) -> Option<(usize, usize)> {
    longest(run).map(|(is_proven, _)| (is_proven, 0))
}

/// The bytes of several runs, joined so that frames can be sought across them.
#[derive(Default)]
struct RunStream {
    runs: Vec<RunId>,
    bytes: Vec<u8>,
    /// For each run, where its bytes end.
    ends: Vec<usize>,
    /// For each run, how many of its bytes this search has found in frames.
    proven: Vec<usize>,
}

impl RunStream {
    /// Searches each stretch of runs between those that are already settled.
    fn prove(&mut self, page: &mut TextPage, runs: &[RunId]) {
        for &id in runs {
            let run = &page.runs[id];
            if !run.is_settled() {
                self.runs.push(id);
                self.bytes.extend_from_slice(page.bytes_of(run));
                self.ends.push(self.bytes.len());
            } else if !run.bytes.is_empty() && !self.runs.is_empty() {
                self.search(page);
            }
        }
        self.search(page);
    }

    fn search(&mut self, page: &mut TextPage) {
        self.proven.clear();
        self.proven.resize(self.runs.len(), 0);
        evidence::search(&self.bytes, &self.ends, |range, frame| {
            let first = self.ends.partition_point(|end| *end <= range.start);
            let last = self.ends.partition_point(|end| *end < range.end);
            // Any bytes at all complete a frame that has no checksum, so its parts must be written alike.
            let parts = self.runs.get(first..=last).unwrap_or_default();
            let is_alike = |[one, next]: &[RunId; 2]| could_continue(&page.runs[*one], &page.runs[*next]);
            if frame.check == FrameCheck::Lengths && !parts.array_windows().all(is_alike) {
                return;
            }
            let mut previous = None;
            for (&id, (&end, proven)) in parts.iter().zip(self.ends.iter().zip(&mut self.proven).skip(first)) {
                let run = &mut page.runs[id];
                let start = end - run.bytes.len();
                *proven += Span::new(start.max(range.start), end.min(range.end)).len();
                let proof = &mut run.proof;
                proof.len = proof.len.max(*proven);
                proof.starts_frame |= start == range.start;
                proof.ends_frame |= end == range.end;
                proof.continues = proof.continues.or(previous);
                if start >= range.start {
                    proof.direction = frame.direction;
                }
                previous = Some(id);
            }
        });
        self.runs.clear();
        self.bytes.clear();
        self.ends.clear();
    }
}

fn could_continue(one: &ByteRun, next: &ByteRun) -> bool {
    let is_data = next.ending == one.ending || next.numbers.len() > 1;
    one.template == next.template || (one.is_spelled_like(next.notation, next.separator) && is_data)
}
