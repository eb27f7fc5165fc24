//! Chooses each template's decoder: the one that puts the most bytes into valid frames.

use super::byte_format::{self, ByteFormat, RunDecoder, Trim};
use super::evidence::{self, FrameCheck, FrameLikeness};
use super::number::{NumberToken, Separator};
use super::page::{ByteRun, RunId, RunNotation, TextPage};
use super::radix::RadixResolver;
use super::rules::thresholds::*;
use super::span::Span;
use super::strings;
use super::template::TemplateSet;

/// Chooses a decoder for each template that is not yet trusted, and decodes every run.
pub fn decode_runs(page: &mut TextPage, templates: &mut TemplateSet, radixes: &mut RadixResolver) {
    templates.list_runs(page, page.runs.ids());
    radixes.start_page();
    choose(page, templates, radixes);
    let mut bytes = std::mem::take(&mut page.bytes);
    bytes.clear();
    for id in page.runs.ids() {
        let run = &page.runs[id];
        let start = bytes.len();
        let kept = templates[run.template].decoder.read(page, run, &mut bytes);
        let run = &mut page.runs[id];
        run.bytes = Span::new(start, bytes.len());
        run.skipped = kept.start();
    }
    page.bytes = bytes;
}

fn choose(page: &TextPage, templates: &mut TemplateSet, radixes: &mut RadixResolver) {
    let mut known: Vec<_> = templates
        .trusted_styles()
        .iter()
        .map(|(style, decoder)| (style.notation, style.separator, decoder.format))
        .collect();
    let mut trial = FormatTrial { page, runs: Vec::new(), bytes: Vec::new(), ends: Vec::new(), searches: Vec::new() };
    let mut open = Vec::new();
    for template in templates.all.iter_mut().filter(|template| template.style.is_none() && !template.runs.is_empty()) {
        trial.take_sample(&template.runs);
        let (mut decoder, proven) = trial.best();
        if proven > 0 && trial.suits_both_radixes(decoder) {
            decoder.format = radixes.settle(page, &trial.runs).unwrap_or(decoder.format);
        }
        template.decoder = decoder;
        match trial.longest() {
            Some(run) if proven > 0 && known.len() < MAX_KNOWN_STYLES => {
                known.push((run.notation, run.separator, decoder.format))
            }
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

/// A sample of one template's runs, with buffers to decode them into.
struct FormatTrial<'a> {
    page: &'a TextPage,
    runs: Vec<&'a ByteRun>,
    bytes: Vec<u8>,
    /// For each run, where its bytes end.
    ends: Vec<usize>,
    /// The latest searches. Many decoders give the same bytes, as hex and decimal do for small numbers.
    searches: Vec<(Vec<u8>, Vec<usize>, FramesFound)>,
}

#[derive(Clone, Copy, Default)]
struct FramesFound {
    proven: usize,
    aligned: usize,
    /// See [`MIN_DECODER_EVIDENCE`].
    evidence: usize,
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
    fn take_sample(&mut self, runs: &[RunId]) {
        let mut len = 0;
        let runs = runs.iter().map(|run| &self.page.runs[*run]);
        self.runs.clear();
        self.runs.extend(runs.take_while(|run| {
            len += run.text.len() + 1;
            len <= FORMAT_SAMPLE_LEN + run.text.len()
        }));
    }

    fn longest(&self) -> Option<&'a ByteRun> {
        self.runs.iter().copied().max_by_key(|run| run.text.len())
    }

    /// Returns the best decoder, and the number of bytes that it proves.
    fn best(&mut self) -> (RunDecoder, usize) {
        let mut best = RunDecoder { format: self.likeliest(), trim: Trim::ByWidth };
        let Some(longest) = self.longest() else { return (best, 0) };
        let mut score = self.score(best);
        if score.is_perfect() || self.runs.iter().map(|run| run.text.len()).sum::<usize>() < MIN_FRAME_LEN {
            return (best, score.proven);
        }
        // No numbers are dropped before a Modbus/TCP header, because what is left could form another by chance.
        let starts_with_header = evidence::starts_with_mbap(self.read_one(longest, best));
        // A truncated Modbus/TCP frame could seem complete in a wrong radix, so then no other format is tried.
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
                if self.is_better((decoder, rival), (best, score)) {
                    best = decoder;
                    score = rival;
                }
            }
        }
        (best, score.proven)
    }

    fn is_better(&self, (decoder, rival): (RunDecoder, TrialScore), (best, score): (RunDecoder, TrialScore)) -> bool {
        let drops_no_numbers = decoder.trim == Trim::ByWidth;
        let proves_the_same_with_less = rival.proven == score.proven && rival.proven > 0 && rival.len < score.len;
        let is_credible =
            drops_no_numbers || proves_the_same_with_less || rival.proven * TRIMMED_PROOF_SHARE > rival.len;
        if !is_credible || rival.aligned < score.aligned {
            return false;
        }
        if decoder.format == best.format {
            return rival.proven > score.proven
                || (proves_the_same_with_less && self.drops_only_columns(decoder, rival));
        }
        // The same digits give twice as many bytes when they are read as the characters of an ASCII frame.
        let weigh = |format, proven| if format == ByteFormat::Characters { proven / 2 } else { proven };
        let proves_more = weigh(decoder.format, rival.proven) > weigh(best.format, score.proven);
        // With no checksum, a wrong radix can prove more bytes than the right one, but never all.
        !score.is_perfect() && (proves_more || (rival.is_perfect() && drops_no_numbers))
    }

    /// Whether hex and decimal prove the same, as they can where there is no checksum.
    fn suits_both_radixes(&mut self, decoder: RunDecoder) -> bool {
        let [hex, decimal] = [ByteFormat::Hex, ByteFormat::Decimal].map(|format| RunDecoder { format, ..decoder });
        [hex, decimal].contains(&decoder)
            && self.runs.iter().all(|run| run.notation == RunNotation::Numbers)
            && self.score(hex) == self.score(decimal)
    }

    /// Returns the format to use if none gives a valid frame.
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
            let is_damaged_ascii = as_ascii == FrameLikeness::Damaged && longest.separator == Separator::PACKED;
            if is_damaged_ascii || (!ends_a_word && as_rtu < FrameLikeness::Damaged) {
                return ByteFormat::Characters;
            }
        }
        let digits = || {
            self.runs.iter().flat_map(|run| self.page.numbers_of(run)).map(|number| self.page.text_of(number.digits))
        };
        let is_decimal = digits().all(|digits| digits.iter().all(u8::is_ascii_digit) && !matches!(digits, [b'0', _]))
            && digits().any(|digits| matches!(digits.len(), 1 | 3))
            && longest.separator != Separator::PACKED;
        // As `od -b` prints it: three digits for a byte, and seven for an offset.
        let is_octal = digits().count() >= MIN_OCTAL_NUMBERS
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
            let numbers =
                Span::new(run.numbers.start(), run.numbers.end().min(run.numbers.start() + FORMAT_SAMPLE_LEN));
            decoder.read(self.page, &ByteRun { numbers, ..**run }, &mut self.bytes);
            self.bytes.truncate(2 * FORMAT_SAMPLE_LEN);
            let is_total = run.numbers.len() == 1 && run.text.len() >= MIN_OFFSET_DIGITS;
            has_unreadable_runs |=
                (run.is_long() || is_total) && self.ends.last().copied().unwrap_or(0) == self.bytes.len();
            self.ends.push(self.bytes.len());
        }
        let FramesFound { proven, aligned, evidence } = self.find_frames();
        let is_credible = evidence + usize::from(decoder.trim == Trim::ByWidth) >= MIN_DECODER_EVIDENCE;
        TrialScore { proven: if is_credible { proven } else { 0 }, len: self.bytes.len(), aligned, has_unreadable_runs }
    }

    fn find_frames(&mut self) -> FramesFound {
        const MAX_SEARCHES_KEPT: usize = 32;
        let mut found = FramesFound::default();
        if self.bytes.len() < MIN_FRAME_LEN {
            return found;
        }
        if let Some((.., known)) =
            self.searches.iter().find(|(bytes, ends, _)| *bytes == self.bytes && *ends == self.ends)
        {
            return *known;
        }
        evidence::search(&self.bytes, &self.ends, |range, frame| {
            let run = self.ends.partition_point(|end| *end <= range.start);
            let start = run.checked_sub(1).and_then(|before| self.ends.get(before)).unwrap_or(&0);
            found.aligned += usize::from((start, self.ends.get(run)) == (&range.start, Some(&range.end)));
            found.proven += frame.len;
            found.evidence += if frame.check == FrameCheck::Checksum { 1 } else { MIN_DECODER_EVIDENCE };
        });
        if self.searches.len() == MAX_SEARCHES_KEPT {
            self.searches.clear();
        }
        self.searches.push((self.bytes.clone(), self.ends.clone(), found));
        found
    }

    /// Whether the numbers that a decoder leaves out are the logger's own. Stray bytes must stay to be seen.
    fn drops_only_columns(&self, decoder: RunDecoder, score: TrialScore) -> bool {
        let dropped = |run: &&'a ByteRun| {
            let numbers = self.page.numbers_of(run);
            let kept = decoder.kept(self.page, numbers);
            [Span::new(0, kept.start()), Span::new(kept.end(), numbers.len())].map(|end| end.of(numbers))
        };
        // The stray bytes of an RS-485 driver: 0, and FF in hex, in decimal or as -1.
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

/// Returns the trims that make sense for runs of up to `len` numbers. Those that drop less come first.
fn trims(len: usize, runs: usize) -> impl Iterator<Item = Trim> {
    let ends = (0..=MAX_LEADING_NUMBERS).flat_map(|front| (0..=MAX_TRAILING_NUMBERS).map(move |back| (front, back)));
    let ends =
        ends.filter(move |(front, back)| len > 1 && front + back < len).map(|(front, back)| Trim::Ends(front, back));
    let columns = (0..len).filter(move |_| (2..=MAX_TABLE_COLUMNS).contains(&len) && runs > 1).map(Trim::Only);
    std::iter::once(Trim::ByWidth).chain(ends).chain(columns)
}

/// Seeks another decoder that makes whole frames of a run, since a paste may mix sources. If it returns `true`, the
/// bytes are in `out`.
pub fn decode_otherwise(page: &TextPage, run: &ByteRun, usual: RunDecoder, out: &mut Vec<u8>) -> bool {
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

        let is_damaged_ascii = decoder.format == ByteFormat::Characters
            && run.separator == Separator::PACKED
            && page.text_of(run.label).ends_with(b" :");
        // With this many tries, a checksum would fit by chance, so the length must suit the function too.
        let is_valid = evidence::frame_at(out).is_some() && evidence::whole(out).is_some();
        is_valid || (is_damaged_ascii && evidence::likeness(out) == FrameLikeness::Damaged)
    })
}
