//! Finds which runs are parts of frames that check out: alone, with their template, or with their neighbours.

use super::byte_format::{ByteFormat, RunDecoder, Trim};
use super::evidence::{self, FrameCheck, ValidFrame};
use super::learn;
use super::page::{ByteRun, FrameProof, RunNotation, TextPage};
use super::span::Span;
use super::template::{PrintStyle, TemplateSet};

/// A template is trusted when this part of its bytes checks out. Dumped packets are mostly headers.
const TRUSTED_SHARE: usize = 16;

impl FrameProof {
    pub fn of_whole(len: usize, first: ValidFrame) -> Self {
        Self { len, is_whole: true, starts_frame: true, ends_frame: true, direction: first.direction, continues: None }
    }
}

/// The usual case, and all the work that a tidy log needs.
pub fn prove_whole_runs(page: &mut TextPage) {
    for run in page.runs.iter_mut().filter(|run| run.bytes.len() >= 4) {
        if let Some(first) = evidence::whole(run.bytes.of(&page.bytes)) {
            run.proof = FrameProof::of_whole(run.bytes.len(), first);
        }
    }
}

pub fn prove_the_rest(page: &mut TextPage, templates: &mut TemplateSet) {
    let mut stream = RunStream::default();
    for template in &templates.all {
        stream.prove(page, &template.runs);
    }
    reread_odd_runs(page, templates);
    prove_across_templates(page, &mut stream);
    if !page.runs.iter().any(ByteRun::is_proven) && templates.proven().is_empty() {
        prove_colonless(page, templates);
    }
    trust(page, templates);
}

fn reread_odd_runs(page: &mut TextPage, templates: &TemplateSet) {
    let mut bytes = Vec::new();
    for index in 0..page.runs.len() {
        let Some(run) = page.runs.get(index).filter(|run| !run.is_proven() && run.text.len() >= 8) else { continue };
        if templates
            .all
            .get(run.template)
            .is_some_and(|template| learn::reread(page, run, template.decoder, &mut bytes))
        {
            replace_bytes(page, index, &bytes);
        }
    }
}

/// An LRC is weak evidence, so it must hold for most runs of a template, in a log with nothing better.
fn prove_colonless(page: &mut TextPage, templates: &mut TemplateSet) {
    let decoder = RunDecoder { format: ByteFormat::Colonless, trim: Trim::ByWidth };
    for template in &mut templates.all {
        let read = |index: &usize| {
            let mut bytes = Vec::new();
            decoder.read(
                page,
                page.runs.get(*index).filter(|run| run.has_numbers() && run.text.len() >= 8)?,
                &mut bytes,
            );
            Some((*index, bytes))
        };
        let frames: Vec<_> = template.runs.iter().filter_map(read).collect();
        if frames.iter().filter(|(_, bytes)| evidence::frame_at(bytes).is_some()).count() * 2 > frames.len() {
            template.decoder = decoder;
            frames.iter().for_each(|(index, bytes)| replace_bytes(page, *index, bytes));
        }
    }
}

fn replace_bytes(page: &mut TextPage, index: usize, bytes: &[u8]) {
    let stored = page.store(bytes);
    if let Some(run) = page.runs.get_mut(index) {
        run.bytes = stored;
        run.proof = evidence::whole(bytes).map(|first| FrameProof::of_whole(bytes.len(), first)).unwrap_or_default();
    }
}

fn trust(page: &TextPage, templates: &mut TemplateSet) {
    for template in templates.all.iter_mut().filter(|template| template.style.is_none()) {
        let runs = || template.runs.iter().filter_map(|index| page.runs.get(*index));
        let (proven, all) = runs()
            .fold((0, 0), |(proven, all), run| (proven + run.proof.len, all + run.bytes.len().max(run.text.len() / 8)));
        let best = runs().filter(|run| run.is_proven()).max_by_key(|run| (run.numbers.len() > 1, run.proof.len));
        let best = best.filter(|_| proven >= all / TRUSTED_SHARE);
        template.style =
            best.map(|run| PrintStyle { notation: run.notation, separator: run.separator, ending: run.ending });
    }
}

/// A frame can go on under another label, or under none. Each rank picks the run that a line would add.
fn prove_across_templates(page: &mut TextPage, stream: &mut RunStream) {
    let mut picked = Vec::new();
    for rank in [longest_list, longest, last] {
        if page.runs.iter().all(ByteRun::is_settled) {
            return;
        }
        picked.clear();
        picked.extend(page.ordered_lines().filter_map(|(_, line)| Some(page.best_run(line, rank)?.0)));
        stream.prove(page, &picked);
    }
}

fn longest_list(run: &ByteRun) -> Option<(usize, usize)> {
    longest(run).filter(|_| run.numbers.len() > 1 || run.is_proven())
}

fn longest(run: &ByteRun) -> Option<(usize, usize)> {
    // A lone "8" or "a" is a count or a word.
    let is_stray = run.notation == RunNotation::Numbers && run.numbers.len() == 1 && run.text.len() % 2 == 1;
    (!run.bytes.is_empty() && (run.is_proven() || !is_stray)).then_some((run.is_proven().into(), run.bytes.len()))
}

fn last(run: &ByteRun) -> Option<(usize, usize)> {
    longest(run).map(|(is_proven, _)| (is_proven, 0))
}

/// Runs laid end to end.
#[derive(Default)]
struct RunStream {
    runs: Vec<usize>,
    bytes: Vec<u8>,
    ends: Vec<usize>,
    /// For each run, how many of its bytes this search has found in frames.
    proven: Vec<usize>,
}

impl RunStream {
    /// Searches each stretch of runs between those that are already settled.
    fn prove(&mut self, page: &mut TextPage, runs: &[usize]) {
        for index in runs {
            match page.runs.get(*index).filter(|run| !run.bytes.is_empty()) {
                Some(run) if run.is_settled() => self.search(page),
                Some(run) => {
                    self.runs.push(*index);
                    self.bytes.extend_from_slice(page.bytes_of(run));
                    self.ends.push(self.bytes.len());
                }
                None => {}
            }
        }
        self.search(page);
    }

    fn search(&mut self, page: &mut TextPage) {
        if self.runs.is_empty() {
            return;
        }
        self.proven.clear();
        self.proven.resize(self.runs.len(), 0);
        evidence::search(&self.bytes, &self.ends, |range, frame| {
            let first = self.ends.partition_point(|end| *end <= range.start);
            // Any bytes at all complete a frame that has no checksum, so they must be written alike.
            let last = self.ends.partition_point(|end| *end < range.end);
            let parts = || self.runs.iter().take(last + 1).skip(first).filter_map(|index| page.runs.get(*index));
            let is_alike = |(a, b): (&ByteRun, &ByteRun)| {
                a.template == b.template
                    || a.is_spelled_like(b.notation, b.separator) && (b.ending == a.ending || b.numbers.len() > 1)
            };
            if frame.check == FrameCheck::Lengths && !parts().zip(parts().skip(1)).all(is_alike) {
                return;
            }
            let mut previous = None;
            for ((position, index), len) in self.runs.iter().enumerate().zip(&mut self.proven).skip(first) {
                let Some((run, end)) = page.runs.get_mut(*index).zip(self.ends.get(position).copied()) else { break };
                let start = end - run.bytes.len();
                if start >= range.end {
                    break;
                }
                *len += Span::new(start.max(range.start), end.min(range.end)).len();
                let proof = &mut run.proof;
                proof.len = proof.len.max(*len);
                proof.starts_frame |= start == range.start;
                proof.ends_frame |= end == range.end;
                proof.continues = proof.continues.or(previous.replace(*index));
                if start >= range.start {
                    proof.direction = frame.direction;
                }
            }
        });
        self.runs.clear();
        self.bytes.clear();
        self.ends.clear();
    }
}
