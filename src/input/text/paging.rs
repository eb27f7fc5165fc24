//! Turns a file's blocks into pages of decoded text. Where the pages are cut depends on the text alone.

use crate::charset::{Charset, StreamDecoder};

/// How much text is judged together: enough to learn a log's templates, little enough to show rows soon.
pub const PAGE_LEN: usize = 256 * 1024;
/// How many bytes an encoding is guessed from.
const SAMPLE_LEN: usize = 16 * 1024;

#[derive(Default)]
pub struct PageSplitter {
    /// Bytes that wait for the encoding to be known.
    held: Vec<u8>,
    /// The file is not UTF-16, so ASCII can pass while the encoding is still open.
    passes_ascii: bool,
    decoder: Option<(Charset, StreamDecoder)>,
    text: String,
    /// How much of `text` has been given out as pages.
    paged: usize,
}

impl PageSplitter {
    pub fn push(&mut self, block: &[u8], last: bool) {
        self.text.drain(..std::mem::take(&mut self.paged));
        if let Some((_, decoder)) = &mut self.decoder {
            return decoder.decode(block, last, &mut self.text);
        }
        self.held.extend_from_slice(block);
        if !self.passes_ascii && self.has_sample(last) {
            self.passes_ascii = Charset::detect_unicode(self.sample()).is_none_or(|found| found == Charset::UTF_8);
        }
        if self.passes_ascii {
            self.pass_ascii();
        }
        if !self.held.is_empty() && self.has_sample(last) {
            let charset = Charset::detect(self.sample());
            self.decoder = Some((charset, charset.decoder()));
            let held = std::mem::take(&mut self.held);
            self.push(&held, last);
        }
    }

    pub fn charset(&self) -> Charset {
        self.decoder.as_ref().map_or(Charset::UTF_8, |(charset, _)| *charset)
    }

    /// Returns a full page and its encoding, if there is one. It ends with a line, unless one line fills it.
    pub fn next_page(&mut self) -> Option<(&str, Charset)> {
        let start = self.paged;
        self.paged = self.text.ceil_char_boundary(start + page_end(self.rest().as_bytes().get(..=PAGE_LEN)?));
        Some((self.text.get(start..self.paged)?, self.charset()))
    }

    /// Returns what is left after the full pages.
    pub fn rest(&self) -> &str {
        self.text.get(self.paged..).unwrap_or_default()
    }

    fn has_sample(&self, last: bool) -> bool {
        last || self.held.len() >= SAMPLE_LEN
    }

    fn sample(&self) -> &[u8] {
        self.held.get(..SAMPLE_LEN).unwrap_or(&self.held)
    }

    /// Passes on plain ASCII, so that the encoding is guessed from the first other character, however late it comes.
    fn pass_ascii(&mut self) {
        let len = if self.held.is_ascii() { None } else { self.held.iter().position(|byte| !byte.is_ascii()) };
        let ascii = self.held.drain(..len.unwrap_or(self.held.len()));
        self.text.push_str(std::str::from_utf8(ascii.as_slice()).unwrap_or_default());
    }
}

fn page_end(text: &[u8]) -> usize {
    // A carriage return in the last byte may be half of a pair.
    let lone_return = || memchr::memrchr(b'\r', text.split_last()?.1);
    memchr::memrchr(b'\n', text).or_else(lone_return).map_or_else(|| cut_in_line(text), |end| end + 1)
}

/// Cuts an enormous line before an escape or a number, or between two bytes of unbroken hex.
fn cut_in_line(text: &[u8]) -> usize {
    const NEAR: usize = 512;
    let glued = |byte: u8| byte.is_ascii_alphanumeric() || b"$%#".contains(&byte);
    let mut pairs = text.array_windows::<2>().enumerate().rev();
    let escape = pairs.clone().take(NEAR).find(|(_, [before, at])| *at == b'\\' && *before != b'\\');
    let word = || pairs.find(|(_, [before, at])| !glued(*before) && glued(*at));
    match escape.or_else(word).map(|(position, _)| position + 1) {
        Some(start) if text.len() - start <= NEAR => start - usize::from(text.get(start - 2..start) == Some(b" -")),
        // Whole groups of four also suit base64.
        Some(start) => start + (text.len() - start) / 4 * 4,
        None => text.len() / 4 * 4,
    }
}
