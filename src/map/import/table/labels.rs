//! Names for values or bits, listed in one cell: `0=Off; 1=On`, `0: stop 1: run`, `Bit0 - Alarm`, JSON.

use rustc_hash::FxHashSet;

use crate::map::import::{config, number};
use crate::map::{Label, Meaning};

/// One `0=` in the cell.
struct Key {
    start: usize,
    /// Where its label starts.
    end: usize,
    number: i64,
    is_bit: bool,
}

/// Needs two entries, unless the cell is just `0=Off`: prose has many a `1: ` that labels nothing.
pub fn parse(cell: &str) -> Option<Meaning> {
    if let Some(meaning) = cell.starts_with('{').then(|| from_json(cell)).flatten() {
        return Some(meaning);
    }
    // One kind of separator a cell, so that `1=Error 1: fuse` stays whole.
    [&['='][..], &[':', '：'], &['-', '–', '—']].into_iter().find_map(|separators| {
        let keys: Vec<Key> = cell.match_indices(separators).filter_map(|(at, mark)| key(cell, at, mark)).collect();
        let first = keys.first()?;
        let stands_alone = first.start == 0 && separators == ['='];
        if (keys.len() < 2 && !stands_alone) || keys.iter().any(|key| key.is_bit != first.is_bit) {
            return None;
        }
        let labels = labels(cell, &keys)?;
        Some(if first.is_bit { Meaning::Bits(labels) } else { Meaning::Enum(labels) })
    })
}

fn from_json(cell: &str) -> Option<Meaning> {
    let entries = config::json_texts(cell)?;
    let are_bits = entries.first()?.0.starts_with('b');
    let labels = entries.into_iter().map(|(key, text)| {
        Some(Label::new(number::integer(key.trim_start_matches(['b', 'i', 't']))?.try_into().ok()?, text))
    });
    labels.collect::<Option<_>>().map(if are_bits { Meaning::Bits } else { Meaning::Enum })
}

fn labels(cell: &str, keys: &[Key]) -> Option<Vec<Label>> {
    let mut seen = FxHashSet::default();
    let ends = keys.iter().skip(1).map(|key| key.start).chain([cell.len()]);
    let labels = keys.iter().zip(ends).map(|(key, end)| {
        let label = cell.get(key.end..end)?.trim_start().split(['\n', ';', '；']).next()?;
        let label = label.trim_matches([' ', '"', ',', '|', '}', '，', '、', '。', '/']);
        // A number that comes twice belongs to two lists, such as one for each half of the register.
        (!label.is_empty() && seen.insert(key.number)).then(|| Label::new(key.number, label))
    });
    labels.collect()
}

/// The key before the separator at `at`, if there is one.
fn key(cell: &str, at: usize, separator: &str) -> Option<Key> {
    let (before, after) = (cell.get(..at)?.trim_end_matches([' ', '"']), cell.get(at + separator.len()..)?);
    // Ranges, times and ratios: `0-100`, `12:30`.
    let is_dash = !matches!(separator, "=" | ":" | "：");
    if (if is_dash { after.trim_start() } else { after }).starts_with(char::is_numeric) && separator != "=" {
        return None;
    }
    let head = before.trim_end_matches(|character: char| character.is_ascii_alphanumeric());
    let word = before.strip_prefix(head)?.to_ascii_lowercase();
    let (head, bit_word) = ["bit ", "Bit ", "BIT ", "бит ", "Бит ", "БИТ "]
        .iter()
        .find_map(|bit| Some((head.strip_suffix(bit)?, Some(word.as_str()))))
        .unwrap_or((head, word.strip_prefix("bit").or_else(|| word.strip_prefix('b'))));
    let (head, sign) = head.strip_suffix('-').map_or((head, 1), |head| (head, -1));
    if head.ends_with(|character: char| character.is_numeric() || "~.<>".contains(character)) {
        return None;
    }
    let digits = bit_word.unwrap_or(&word);
    let hex = digits.strip_suffix('h').and_then(|digits| i128::from_str_radix(digits, 16).ok());
    let number = i64::try_from(sign * hex.or_else(|| number::integer(digits))?).ok()?;
    Some(Key { start: head.len(), end: at + separator.len(), number, is_bit: bit_word.is_some() })
}
