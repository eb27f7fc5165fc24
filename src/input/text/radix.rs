//! Hex or decimal? Modbus/TCP has no checksum, so the runs of one template may read well as both. Then any other
//! run that is written in the same way decides.

use super::byte_format::{ByteFormat, RunDecoder, Trim};
use super::evidence;
use super::number::Separator;
use super::page::{ByteRun, RunNotation, TextPage};
use crate::protocol::MBAP_LEN;

/// What stands between the numbers, and whether they are padded with zeros.
type ListSpelling = (Separator, bool);

#[derive(Default)]
pub struct RadixResolver {
    /// What the latest search found, for the next template that is spelled alike.
    latest: Option<(ListSpelling, Option<ByteFormat>)>,
    /// Some numbers were read as decimal although they could well be hex.
    has_guessed: bool,
}

impl RadixResolver {
    pub fn start_page(&mut self) {
        self.latest = self.latest.filter(|(_, format)| format.is_some());
    }

    /// Returns the radix of runs that suit both, if another run on the page shows it.
    pub fn settle(&mut self, page: &TextPage, runs: &[&ByteRun]) -> Option<ByteFormat> {
        let wanted = spelling(page, runs.iter().max_by_key(|run| run.numbers.len())?);
        if self.latest.is_none_or(|(known, _)| known != wanted) {
            let lists =
                page.runs.iter().filter(|run| run.notation == RunNotation::Numbers && run.numbers.len() > MBAP_LEN);
            let mut alike = lists.filter(|run| spelling(page, run) == wanted);
            self.latest = Some((wanted, alike.find_map(|run| only_radix(page, run))));
        }
        let format = self.latest?.1;
        // By custom, padded numbers are hex and a list with commas is decimal.
        let matters = || runs.iter().flat_map(|run| page.numbers_of(run)).any(|number| number.width() > 1);
        self.has_guessed |= format.is_none() && wanted == (Separator::SPACE, false) && matters();
        format
    }

    pub fn remark(&self) -> Option<String> {
        const REMARK: &str = "The numbers were read as decimal, but would do as hex too, and Modbus/TCP has no \
                              checksum to tell. If they are hex, write each with two digits.";
        self.has_guessed.then(|| REMARK.into())
    }
}

fn spelling(page: &TextPage, run: &ByteRun) -> ListSpelling {
    (run.separator, page.numbers_of(run).iter().any(|number| matches!(page.text_of(number.digits), [b'0', _, ..])))
}

fn only_radix(page: &TextPage, run: &ByteRun) -> Option<ByteFormat> {
    let mut bytes = Vec::new();
    let mut suits = |format| {
        bytes.clear();
        let kept = RunDecoder { format, trim: Trim::ByWidth }.read(page, run, &mut bytes);
        evidence::whole(&bytes).is_some() || kept.end() == run.numbers.len() && evidence::is_truncated_tcp(&bytes)
    };
    match (suits(ByteFormat::Hex), suits(ByteFormat::Decimal)) {
        (true, false) => Some(ByteFormat::Hex),
        (false, true) => Some(ByteFormat::Decimal),
        _ => None,
    }
}
