//! Turns a file's bytes into text, and says so when the encoding is a guess.

use super::choices::{Answer, Choices, Offer, Question, Standing, Topic};
use super::collector::Collector;
use super::outcome::{ImportError, excerpt};
use super::table;
use crate::charset::Charset;

/// The code pages of the languages whose headings are known, likeliest last.
const CODE_PAGES: [&str; 5] = ["ibm866", "koi8-r", "gbk", "windows-1251", "windows-1252"];
/// This many bytes from the start of the file are decoded in each candidate encoding.
const HEAD_LEN: usize = 16 << 10;

/// The text, with `\n` alone between its lines.
pub fn decode(bytes: &[u8], choices: &Choices, collector: &mut Collector) -> Result<String, ImportError> {
    let unicode = unmarked_utf16(bytes).or_else(|| Charset::detect_unicode(bytes));
    let charset =
        unicode.map_or_else(|| guess(bytes, choices, collector), |unicode| choices.encoding.unwrap_or(unicode));
    let text = charset.decode(bytes).replace("\r\n", "\n").replace('\r', "\n");
    let text = text.trim_end_matches(['\0', '\u{1A}']).trim_start_matches('\u{FEFF}');
    if text.contains('\0') {
        return Err(ImportError::Unsupported("the file is neither text nor an XLSX workbook".to_owned()));
    }
    // Text copied from a forum or a chat has fences around it.
    Ok(text.split_inclusive('\n').map(|line| if line.starts_with("```") { "\n" } else { line }).collect())
}

/// Detects UTF-16 without a byte order mark by its known headings. The general test needs more ASCII than a Russian or
/// Chinese table has.
fn unmarked_utf16(bytes: &[u8]) -> Option<Charset> {
    let orders = ["utf-16le", "utf-16be"].into_iter().filter(|_| head(bytes).contains(&0));
    orders.filter_map(Charset::by_label).find(|charset| headings(*charset, bytes) > 0)
}

fn headings(charset: Charset, bytes: &[u8]) -> usize {
    table::headings_in(&charset.decode(head(bytes)).replace('\r', "\n"))
}

fn guess(bytes: &[u8], choices: &Choices, collector: &mut Collector) -> Charset {
    let foreign_lines = bytes.split(|byte| b"\r\n".contains(byte)).filter(|line| !line.is_ascii());
    let foreign_lines: Vec<&[u8]> = foreign_lines.take(200).map(head).collect();
    let foreign = foreign_lines.join(&b'\n');
    let detected = if is_mostly_utf8(&foreign) { Charset::UTF_8 } else { Charset::detect(&foreign) };
    let others = CODE_PAGES.into_iter().filter_map(Charset::by_label).filter(|charset| *charset != detected);
    let candidates: Vec<Charset> = others.chain([detected]).collect();
    // A table of numbers has too little text for the detector. But only the right encoding yields known headings and
    // units.
    let score = |charset: &Charset| {
        let text = charset.decode(head(&foreign));
        let units = ["°C", "°F", "°С", "℃", "m³", "µs"].iter().filter(|unit| text.contains(*unit)).count();
        (headings(*charset, bytes), *charset == Charset::UTF_8, units)
    };
    let charset = choices.encoding.or_else(|| candidates.iter().copied().max_by_key(score)).unwrap_or(detected);
    let answer = Answer::Encoding(charset);
    let standing = match choices.encoding {
        Some(_) => Standing::Chosen(answer),
        None => Standing::Assumed {
            answer,
            grounds: "the file does not name its encoding, and this one fits best".to_owned(),
        },
    };
    let offers = candidates.into_iter().rev().map(|charset| Offer {
        answer: Answer::Encoding(charset),
        preview: foreign_lines.iter().take(1).map(|line| excerpt(&charset.decode(line), 60)).collect(),
    });
    collector.questions.push(Question { topic: Topic::Encoding, standing, offers: offers.collect() });
    charset
}

fn head(bytes: &[u8]) -> &[u8] {
    bytes.get(..HEAD_LEN).unwrap_or(bytes)
}

/// UTF-8 with a stray byte from another editor in it.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let valid = bytes.utf8_chunks().flat_map(|chunk| chunk.valid().chars()).filter(|character| !character.is_ascii());
    valid.count() > 2 * bytes.utf8_chunks().map(|chunk| chunk.invalid().len()).sum::<usize>()
}
