//! The end of a page can be the middle of a record, or even of a run. That text is read again with the next page.

use super::number::Separator;
use super::page::{AcceptedRun, ByteRun, RunNotation, TextPage};

/// A run that ends this close to the end of the page may have been cut off there.
const MAX_SEPARATOR_LEN: usize = 8;
/// How far after a frame the end of its line is sought. Beyond that, the line holds many records.
const MAX_SUFFIX_LEN: usize = 1024;
/// How much of a cut run's label is repeated before the rest of the run.
const MAX_LABEL_LEN: usize = 256;

/// Returns how much of the page's text is settled: up to the last frame's line, if that is in the last quarter.
pub fn settled_len(page: &TextPage, accepted: &[AcceptedRun]) -> usize {
    let text = page.text.as_str();
    let runs = accepted.iter().map(|accepted| &page.runs[accepted.run]);
    let late =
        runs.filter(|run| run.text.end() > text.len() / 4 * 3 && !reaches_the_end(run, text) && run.proof.ends_frame);
    let cuts = late.filter_map(|run| {
        let rest = text.get(run.text.end()..)?;
        let len = match rest.bytes().take(MAX_SUFFIX_LEN).position(|byte| byte == b'\n') {
            // The row above a `*` is needed to restore the rows that were left out.
            Some(len) => rest.get(len..).filter(|next| !next.starts_with("\n*")).map(|_| len + 1)?,
            // The closing quote.
            None => usize::from(run.notation == RunNotation::Escapes),
        };
        Some((run.proof.is_whole, run.text.end() + len))
    });
    cuts.max().map_or(text.len(), |(_, end)| end)
}

/// Leaves in the page's buffer what the next page must start with. Returns whether that page continues a run.
pub fn keep_unsettled(page: &mut TextPage, accepted: &[AcceptedRun], mut end: usize) -> bool {
    let text = &mut page.text;
    let is_cut_off = |run: &&ByteRun| end == text.len() && !text.ends_with('\n') && reaches_the_end(run, text);
    let cut_run = accepted.last().map(|accepted| &page.runs[accepted.run]).filter(is_cut_off);
    if let Some(run) = cut_run {
        // The label is kept, so that the rest of the run has the same template. A sign or a colon is data.
        let is_signed = run.numbers.of(&page.numbers).first().is_some_and(|number| number.is_negative);
        let has_colon = run.separator == Separator::PACKED && run.label.of_str(text).ends_with(':');
        text.truncate(run.label.end() - usize::from(is_signed || has_colon));
        end = run.label.start().max(text.len().saturating_sub(MAX_LABEL_LEN));
    }
    text.drain(..text.ceil_char_boundary(end));
    cut_run.is_some()
}

fn reaches_the_end(run: &ByteRun, text: &str) -> bool {
    run.text.end() + MAX_SEPARATOR_LEN > text.len()
}
