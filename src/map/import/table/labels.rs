//! Names for values or bits, listed in one cell: `0=Off; 1=On`, `0: stop 1: run`, `Bit0 - Alarm`, JSON.

use rustc_hash::FxHashSet;

use super::address;
use super::headings::{has_stem, normalize};
use crate::map::import::number;
use crate::map::import::tree::json;
use crate::map::{Label, Meaning};
use crate::sort;

/// Looking for missed keys takes time that grows with the square of their number.
const MAX_CHECKED_KEYS: usize = 100;

/// Codes that are closer together than this are the values of a list, not points on a scale.
const MIN_SCALE_MARK_DISTANCE: u64 = 10;
/// A scale is marked at its ends, and at most in its middle too.
const MAX_SCALE_MARKS: usize = 3;

/// One `0=` in the cell.
struct LabelKey {
    start: usize,
    /// Where its label starts.
    end: usize,
    number: i64,
    is_bit: bool,
    /// Whether it could as well start a range or a time: `0-100`, `12:30`.
    is_doubtful: bool,
}

/// Needs two entries, unless the cell is just `0=Off`: ordinary sentences often have a `1: ` that is no label.
pub fn parse(cell: &str) -> Option<Meaning> {
    if let Some(meaning) = cell.starts_with('{').then(|| from_json(cell)).flatten() {
        return Some(meaning);
    }
    if cell.contains("代表") {
        return parse(&cell.replace("代表", "="));
    }
    match without_fields(cell) {
        Some(rest) => from_list(&rest).filter(|meaning| matches!(meaning, Meaning::Bits(_))),
        None => from_list(cell),
    }
}

fn from_list(cell: &str) -> Option<Meaning> {
    // One kind of separator a cell, so that `1=Error 1: fuse` stays whole.
    [&['='][..], &[':', '：'], &['-', '–', '—']].into_iter().find_map(|separators| {
        let mut keys: Vec<LabelKey> =
            cell.match_indices(separators).filter_map(|(at, mark)| key(cell, at, mark)).collect();
        // Numbers that count up are codes, whatever follows them: `0:2400 1:4800 2:9600`.
        if keys.len() < 3 || keys.array_windows().any(|[key, next]| key.number.checked_add(1) != Some(next.number)) {
            keys.retain(|key| !key.is_doubtful);
        }
        let first = keys.first()?;
        let stands_alone = first.start == 0 && separators == ['='];
        if (keys.len() < 2 && !stands_alone) || keys.iter().any(|key| key.is_bit != first.is_bit) {
            return None;
        }
        if !first.is_bit && !is_whole_list(cell, &keys, separators) {
            return None;
        }
        let labels = labels(cell, &keys)?;
        Some(if first.is_bit { Meaning::Bits(labels) } else { Meaning::Enum(labels) })
    })
}

/// Returns the cell without its entries for several bits, such as `Bit1-2=mode`; `None` if it has none.
pub fn without_fields(cell: &str) -> Option<String> {
    let words = ["bit", "Bit", "BIT", "бит", "Бит", "БИТ"];
    let mut starts: Vec<usize> = words.iter().flat_map(|word| cell.match_indices(word)).map(|(at, _)| at).collect();
    sort::by_key(&mut starts, |at| *at);
    let (mut kept, mut from, mut read_to) = (String::new(), Some(0), 0);
    for start in starts {
        let head = cell.get(start..)?.chars().take(30).collect::<String>().to_lowercase();
        let Some((bits, rest)) = address::take_bits(&head).filter(|_| start >= read_to) else { continue };
        let key = head.strip_suffix(rest)?;
        read_to = start + key.len();
        // `Bit0: 1=run` gives a value of one bit.
        let is_field = bits.start() < bits.end() && !(key.contains(':') && *bits.start() <= 1);
        if !(is_field && rest.trim_start().starts_with(['=', ':', '：', '-', '–', '—'])) {
            from.get_or_insert(start);
        } else if let Some(from) = from.take() {
            kept.push_str(cell.get(from..start)?);
        }
    }
    kept.push_str(from.and_then(|from| cell.get(from..)).unwrap_or_default());
    (kept.len() < cell.len()).then_some(kept)
}

/// `0 = 0%, 1000 = 100%` marks points on a scale, and the values between them are valid too.
pub fn mark_a_scale(meaning: &Meaning) -> bool {
    let Meaning::Enum(labels) = meaning else { return false };
    let is_amount = |label: &Label| label.text.trim_start_matches(['-', '+']).starts_with(char::is_numeric);
    let are_apart = match labels.as_slice() {
        [only] => only.value.unsigned_abs() >= MIN_SCALE_MARK_DISTANCE,
        _ => labels.array_windows().all(|[label, next]| label.value.abs_diff(next.value) >= MIN_SCALE_MARK_DISTANCE),
    };
    labels.len() <= MAX_SCALE_MARKS && are_apart && labels.iter().all(is_amount)
}

/// A code at the end of a type's range, which stands for a fault or a special case rather than an amount.
pub fn is_sentinel(label: &Label) -> bool {
    matches!(label.value, -0x8000 | 0x7FFF | 0x8000 | 0xFFFF | -0x8000_0000 | 0x7FFF_FFFF | 0x8000_0000 | 0xFFFF_FFFF)
}

/// Whether the keys are all the cell's codes, in the right base, and of the whole value. Other values than
/// the listed ones count as faults, so half a list is worse than none.
fn is_whole_list(cell: &str, keys: &[LabelKey], separators: &[char]) -> bool {
    // `0A: stop`, `1-100 = seconds`. Dashes have too many other uses.
    let is_missed = |(at, mark): (usize, &str)| {
        let word = cell.get(..at).and_then(|before| before.split_whitespace().next_back()).unwrap_or_default();
        !separators.contains(&'-')
            && word.starts_with(|first: char| first.is_ascii_digit())
            && keys.iter().all(|key| key.end != at + mark.len())
    };
    let spelled = |key: &LabelKey| cell.get(key.start..key.end).unwrap_or_default();
    let may_be_binary =
        keys.iter().all(|key| spelled(key).chars().all(|it| !it.is_alphanumeric() || "01".contains(it)))
            && keys.iter().any(|key| key.number > 1)
            && keys.iter().any(|key| spelled(key).starts_with("00") || spelled(key).starts_with("01"));
    let preface = keys.first().and_then(|first| cell.get(..first.start)).unwrap_or_default();
    let is_of_a_bit = has_stem(&normalize(preface), "bit бит")
        && preface.trim_end_matches([' ', ':', '：']).ends_with(char::is_numeric);
    !may_be_binary && !is_of_a_bit && !cell.match_indices(separators).take(MAX_CHECKED_KEYS).any(is_missed)
}

fn from_json(cell: &str) -> Option<Meaning> {
    let entries = json::texts(cell)?;
    let are_bits = entries.first()?.0.starts_with('b');
    let labels = entries.into_iter().map(|(key, text)| {
        Some(Label::new(number::integer(key.trim_start_matches(['b', 'i', 't']))?.try_into().ok()?, text))
    });
    labels.collect::<Option<_>>().map(if are_bits { Meaning::Bits } else { Meaning::Enum })
}

fn labels(cell: &str, keys: &[LabelKey]) -> Option<Vec<Label>> {
    let mut seen = FxHashSet::default();
    let ends = keys.iter().skip(1).map(|key| key.start).chain([cell.len()]);
    // `Value 0 = off, value 1 = on` has a word before each key.
    let lead = cell.get(..keys.first()?.start)?.trim().to_lowercase();
    let labels = keys.iter().zip(ends).map(|(key, end)| {
        let label = cell.get(key.end..end)?.trim_start().split(['\n', ';', '；']).next()?;
        let label =
            label.rsplit_once(',').filter(|(_, last)| last.trim().to_lowercase() == lead).map_or(label, |it| it.0);
        let label = label.trim_matches([' ', '"', ',', '|', '}', '，', '、', '。', '/']);
        // A number that comes twice belongs to two lists, such as one for each half of the register.
        (!label.is_empty() && seen.insert(key.number)).then(|| Label::new(key.number, label))
    });
    labels.collect()
}

/// The key before the separator at `at`, if there is one.
fn key(cell: &str, at: usize, separator: &str) -> Option<LabelKey> {
    let (before, after) = (cell.get(..at)?.trim_end_matches([' ', '"']), cell.get(at + separator.len()..)?);
    let is_dash = !matches!(separator, "=" | ":" | "：");
    let is_doubtful =
        separator != "=" && (if is_dash { after.trim_start() } else { after }).starts_with(char::is_numeric);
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
    Some(LabelKey { start: head.len(), end: at + separator.len(), number, is_bit: bit_word.is_some(), is_doubtful })
}
