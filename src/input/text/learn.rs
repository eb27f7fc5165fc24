//! Chooses each template's byte format: the one under which the most bytes check out.

use super::byte_format::{self, ByteFormat, RunDecoder, Trim};
use super::evidence::{self, FrameCheck, FrameLikeness};
use super::number::{NumberToken, Separator};
use super::page::{ByteRun, RunNotation, TextPage};
use super::radix::RadixResolver;
use super::span::Span;
use super::strings;
use super::template::TemplateSet;

/// How much of a template's text is tried under each byte format: a few of the longest frames.
const SAMPLE_LEN: usize = 3000;
const MAX_LEADING: usize = 4;
const MAX_TRAILING: usize = 2;

/// Chooses for the templates that are still unproven, and reads every run.
pub fn read_runs(page: &mut TextPage, templates: &mut TemplateSet, radixes: &mut RadixResolver) {
    templates.list_runs(page, 0..page.runs.len());
    choose(page, templates, radixes);
    let mut bytes = std::mem::take(&mut page.bytes);
    bytes.clear();
    for index in 0..page.runs.len() {
        let Some(run) = page.runs.get(index) else { break };
        let start = bytes.len();
        let decoder = templates.all.get(run.template).map(|template| template.decoder).unwrap_or_default();
        let kept = decoder.read(page, run, &mut bytes);
        if let Some(run) = page.runs.get_mut(index) {
            (run.bytes, run.skipped) = (Span::new(start, bytes.len()), kept.start());
        }
    }
    page.bytes = bytes;
}

fn choose(page: &TextPage, templates: &mut TemplateSet, radixes: &mut RadixResolver) {
    let mut known: Vec<_> =
        templates.proven().iter().map(|(style, decoder)| (style.notation, style.separator, decoder.format)).collect();
    let mut trial = FormatTrial { page, runs: Vec::new(), bytes: Vec::new(), ends: Vec::new() };
    let mut open = Vec::new();
    for template in templates.all.iter_mut().filter(|template| template.style.is_none() && !template.runs.is_empty()) {
        trial.take_sample(&template.runs);
        let (mut decoder, proven) = trial.best();
        if proven > 0 && trial.suits_both_radixes(decoder) {
            decoder.format = radixes.settle(page, &trial.runs).unwrap_or(decoder.format);
        }
        template.decoder = decoder;
        match trial.longest() {
            Some(run) if proven > 0 && known.len() < 16 => known.push((run.notation, run.separator, decoder.format)),
            Some(run) if proven == 0 => open.push((template, run)),
            _ => {}
        }
    }
    // A reply that is always damaged is still written like the requests.
    for (template, run) in open {
        let alike = known.iter().filter(|(notation, separator, _)| run.is_spelled_like(*notation, *separator));
        let mut decoders = alike.map(|(.., format)| RunDecoder { format: *format, trim: Trim::ByWidth });
        template.decoder =
            decoders.find(|decoder| !trial.read_one(run, *decoder).is_empty()).unwrap_or(template.decoder);
    }
}

/// Some runs of one template, and room to read them.
struct FormatTrial<'a> {
    page: &'a TextPage,
    runs: Vec<&'a ByteRun>,
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

#[derive(Clone, Copy, PartialEq)]
struct TrialScore {
    proven: usize,
    len: usize,
    /// How many frames are exactly one run.
    aligned: usize,
    /// Some run of a frame's length, or a dump's last offset, cannot be read this way.
    has_unreadable_runs: bool,
}

impl TrialScore {
    fn is_perfect(self) -> bool {
        self.proven == self.len && self.len > 0 && !self.has_unreadable_runs
    }
}

impl<'a> FormatTrial<'a> {
    fn take_sample(&mut self, indices: &[usize]) {
        let mut len = 0;
        let runs = indices.iter().filter_map(|index| self.page.runs.get(*index));
        self.runs.clear();
        self.runs.extend(runs.take_while(|run| {
            len += run.text.len() + 1;
            len <= SAMPLE_LEN + run.text.len()
        }));
    }

    fn longest(&self) -> Option<&'a ByteRun> {
        self.runs.iter().copied().max_by_key(|run| run.text.len())
    }

    /// The best choice, and the number of bytes that it proves.
    fn best(&mut self) -> (RunDecoder, usize) {
        let mut best = RunDecoder { format: self.likeliest(), trim: Trim::ByWidth };
        let Some(longest) = self.longest() else { return (best, 0) };
        let mut score = self.score(best);
        if score.is_perfect() || self.runs.iter().map(|run| run.text.len()).sum::<usize>() < 4 {
            return (best, score.proven);
        }
        // Nothing stands before a Modbus/TCP header, and runs that lose their ends can make another by chance.
        let starts_with_header = evidence::starts_with_mbap(self.read_one(longest, best));
        let is_cut = self.runs.clone().into_iter().any(|run| {
            let keeps_its_end = best.kept(self.page, self.page.numbers_of(run)).end() == run.numbers.len();
            keeps_its_end && evidence::is_truncated_tcp(self.read_one(run, best))
        });
        let formats = if is_cut { &[best.format] } else { ByteFormat::of(longest.notation) };
        for trim in trims(longest.numbers.len(), self.runs.len()) {
            if starts_with_header && matches!(trim, Trim::Ends(1.., _)) {
                continue;
            }
            for decoder in formats.iter().map(|format| RunDecoder { format: *format, trim }) {
                let rival = self.score(decoder);
                // A reading as characters has twice the bytes of the same text.
                let weigh = |decoder: RunDecoder, score: TrialScore| {
                    score.proven >> u8::from(decoder.format == ByteFormat::Characters)
                };
                let is_neater = rival.proven == score.proven && rival.proven > 0 && rival.len < score.len;
                // With no checksum, a wrong radix can prove more bytes than the right one, but never all.
                let is_better = match decoder.format == best.format {
                    true => rival.proven > score.proven || is_neater && self.drops_only_columns(decoder, rival),
                    false if score.is_perfect() => false,
                    false => rival.is_perfect() && trim == Trim::ByWidth || weigh(decoder, rival) > weigh(best, score),
                };
                // A trim is tried so many ways that it must explain much to be believed, unless it claims no more.
                let is_earned = trim == Trim::ByWidth || rival.proven * 3 > rival.len || is_neater;
                if is_better && is_earned && rival.aligned >= score.aligned {
                    (best, score) = (decoder, rival);
                }
            }
        }
        (best, score.proven)
    }

    /// Whether as much checks out in hex as in decimal, as it can where there is no checksum.
    fn suits_both_radixes(&mut self, decoder: RunDecoder) -> bool {
        let [hex, decimal] = [ByteFormat::Hex, ByteFormat::Decimal].map(|format| RunDecoder { format, ..decoder });
        [hex, decimal].contains(&decoder)
            && self.runs.iter().all(|run| run.notation == RunNotation::Numbers)
            && self.score(hex) == self.score(decimal)
    }

    /// The reading to fall back on when nothing checks out.
    fn likeliest(&mut self) -> ByteFormat {
        let Some(longest) = self.longest() else { return ByteFormat::Hex };
        if longest.notation == RunNotation::Escapes && strings::has_hex_escapes(self.page.text_of(longest.text)) {
            return ByteFormat::Escapes(16);
        }
        if longest.notation != RunNotation::Numbers {
            return ByteFormat::of(longest.notation).first().copied().unwrap_or_default();
        }
        if matches!(self.page.text_of(longest.label), [.., b':'] | b": ") {
            let mut likeness =
                |format| evidence::likeness(self.read_one(longest, RunDecoder { format, trim: Trim::ByWidth }));
            let (as_ascii, as_rtu) = (likeness(ByteFormat::Characters), likeness(ByteFormat::Hex));
            let ends_a_word =
                matches!(self.page.text_of(longest.label), [.., last, b':'] if !b" \t\"'>[(=:".contains(last));
            if as_ascii == FrameLikeness::Damaged && longest.separator == Separator::PACKED
                || !ends_a_word && as_rtu < FrameLikeness::Damaged
            {
                return ByteFormat::Characters;
            }
        }
        let digits = || {
            self.runs.iter().flat_map(|run| self.page.numbers_of(run)).map(|number| self.page.text_of(number.digits))
        };
        let is_decimal = digits().all(|digits| digits.iter().all(u8::is_ascii_digit) && !matches!(digits, [b'0', _]))
            && digits().any(|digits| matches!(digits.len(), 1 | 3))
            && longest.separator != Separator::PACKED;
        let is_octal = digits().count() > 12
            && digits().all(|digits| matches!(digits.len(), 3 | 7) && byte_format::value(digits, 8).is_some())
            && digits().any(|digits| digits.len() == 7);
        match (is_octal, is_decimal) {
            (true, _) => ByteFormat::Octal,
            (false, true) => ByteFormat::Decimal,
            (false, false) => ByteFormat::Hex,
        }
    }

    fn read_one(&mut self, run: &ByteRun, decoder: RunDecoder) -> &[u8] {
        self.bytes.clear();
        decoder.read(self.page, run, &mut self.bytes);
        &self.bytes
    }

    fn score(&mut self, decoder: RunDecoder) -> TrialScore {
        self.bytes.clear();
        self.ends.clear();
        let mut has_unreadable_runs = false;
        for run in &self.runs {
            // An enormous run is judged by its start.
            let numbers = Span::new(run.numbers.start(), run.numbers.end().min(run.numbers.start() + SAMPLE_LEN));
            decoder.read(self.page, &ByteRun { numbers, ..**run }, &mut self.bytes);
            self.bytes.truncate(2 * SAMPLE_LEN);
            let is_total = run.numbers.len() == 1 && run.text.len() >= 6;
            has_unreadable_runs |=
                (run.is_long() || is_total) && self.ends.last().copied().unwrap_or(0) == self.bytes.len();
            self.ends.push(self.bytes.len());
        }
        let (mut proven, mut aligned, mut weight) = (0, 0, usize::from(decoder.trim == Trim::ByWidth));
        evidence::search(&self.bytes, &self.ends, |range, frame| {
            let run = self.ends.partition_point(|end| *end <= range.start);
            let start = run.checked_sub(1).and_then(|before| self.ends.get(before)).unwrap_or(&0);
            aligned += usize::from((start, self.ends.get(run)) == (&range.start, Some(&range.end)));
            proven += frame.len;
            weight += if frame.check == FrameCheck::Checksum { 1 } else { 2 };
        });
        // Among so many trims, one bare checksum would often hold by chance.
        TrialScore { proven: if weight < 2 { 0 } else { proven }, len: self.bytes.len(), aligned, has_unreadable_runs }
    }

    /// Whether the numbers that a choice leaves out are the logger's own. Stray bytes must stay to be seen.
    fn drops_only_columns(&self, decoder: RunDecoder, score: TrialScore) -> bool {
        let dropped = |run: &&'a ByteRun| {
            let numbers = self.page.numbers_of(run);
            let kept = decoder.kept(self.page, numbers);
            [Span::new(0, kept.start()), Span::new(kept.end(), numbers.len())].map(|end| end.of(numbers))
        };
        // What a line's driver leaves behind: 0, FF, or 255 in decimal.
        let is_idle = |number: &NumberToken| {
            number.is_negative
                || matches!(byte_format::value(self.page.text_of(number.digits), 16), Some(0 | 0xFF | 0x255))
        };
        let is_regular = self.runs.len() > 1 && score.proven == score.len;
        let (mut front, mut back) = (false, false);
        for [before, after] in self.runs.iter().filter(|_| is_regular).map(dropped) {
            front |= !before.iter().all(is_idle);
            back |= !after.iter().all(is_idle);
        }
        self.runs.iter().all(|run| {
            let numbers = self.page.numbers_of(run);
            let kept = decoder.kept(self.page, numbers);
            let body = kept.of(numbers);
            let len = if let [packed] = body { packed.width() / 2 } else { body.len() };
            let is_evenly_close = body.iter().skip(1).take(3).all(|number| !number.has_wide_gap);
            let is_apart = |edge: usize| is_evenly_close && numbers.get(edge).is_some_and(|number| number.has_wide_gap);
            let is_length = |number: &NumberToken| {
                [10, 16]
                    .iter()
                    .any(|radix| byte_format::value(self.page.text_of(number.digits), *radix) == Some(len as u64))
            };
            let [before, after] = dropped(run);
            (front || before.is_empty() || is_apart(kept.start()) || before.iter().any(is_length))
                && (back || after.is_empty() || is_apart(kept.end()) || after.iter().any(is_length))
        })
    }
}

/// The trims that make sense for runs of up to `len` numbers, least first.
fn trims(len: usize, runs: usize) -> impl Iterator<Item = Trim> {
    let ends = (0..=MAX_LEADING).flat_map(|front| (0..=MAX_TRAILING).map(move |back| (front, back)));
    let ends =
        ends.filter(move |(front, back)| len > 1 && front + back < len).map(|(front, back)| Trim::Ends(front, back));
    let columns = (0..len).filter(move |_| (2..=8).contains(&len) && runs > 1).map(Trim::Only);
    std::iter::once(Trim::ByWidth).chain(ends).chain(columns)
}

/// A reading under which a run is whole frames, though its template's byte format fails: a paste may mix sources.
pub fn reread(page: &TextPage, run: &ByteRun, usual: RunDecoder, out: &mut Vec<u8>) -> bool {
    if evidence::is_truncated_tcp(page.bytes_of(run)) {
        return false;
    }
    let trims = [Trim::ByWidth, Trim::Ends(0, 0), usual.trim];
    let decoders = trims
        .into_iter()
        .flat_map(|trim| ByteFormat::of(run.notation).iter().map(move |format| RunDecoder { format: *format, trim }));
    decoders.filter(|decoder| *decoder != usual).any(|decoder| {
        out.clear();
        decoder.read(page, run, out);
        // With this many tries, a checksum alone would hold by chance.
        let is_damaged_ascii = decoder.format == ByteFormat::Characters
            && run.separator == Separator::PACKED
            && page.text_of(run.label).ends_with(b" :");
        evidence::frame_at(out).is_some() && evidence::whole(out).is_some()
            || is_damaged_ascii && evidence::likeness(out) == FrameLikeness::Damaged
    })
}
