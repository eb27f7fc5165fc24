//! Values that take several rows: `Energy H` and `Energy L`, or a long value with rows for its second
//! register or for its bits.

use super::entry::{RowOutcome, TableEntry};
use super::headings::{has_stem, normalize};
use crate::map::data_type::Family;
use crate::map::import::outcome::NoteKind;
use crate::map::{DataType, Meaning, WordOrder};

/// The endings of the high and the low row's names, longest first.
const ENDINGS: [(&str, &str); 24] = [
    ("highword", "lowword"),
    ("highregister", "lowregister"),
    ("high16bits", "low16bits"),
    ("high16bit", "low16bit"),
    ("upperword", "lowerword"),
    ("hiword", "loword"),
    ("hword", "lword"),
    ("highwort", "lowwort"),
    ("msw", "lsw"),
    ("msb", "lsb"),
    ("старшееслово", "младшееслово"),
    ("старшаячасть", "младшаячасть"),
    ("старшийрегистр", "младшийрегистр"),
    ("стслово", "млслово"),
    ("старший", "младший"),
    ("ст", "мл"),
    ("高16位", "低16位"),
    ("高字节", "低字节"),
    ("高位", "低位"),
    ("高字", "低字"),
    ("high", "low"),
    ("hi", "lo"),
    ("高", "低"),
    ("h", "l"),
];
/// This many of the last endings are also those of upper and lower limits.
const DOUBTFUL_ENDINGS: usize = 4;
const LIMIT_WORDS: &str = "alarm limit threshold setpoint level range trip protect порог предел уставк grenz 限 报警";
/// Quantities that need more than one register, so that their "high" means a word and not a limit.
const LONG_WORDS: &str = "energy total count time hour serial code kwh энерг счет zähler 电能 电量 累计";

pub fn join(lines: &mut [RowOutcome]) {
    for index in 1..lines.len() {
        if let Some([first, second]) = lines.get_mut(index - 1..=index)
            && let Some(reason) = join_halves(first, second).or_else(|| absorb(first, second))
        {
            second.entry = Err(reason);
            second.is_joined = true;
        }
    }
    widen_fields(lines);
}

/// The bits under a long value count within all of it, so its word order decides which register has bit 0.
/// An address such as `10.3` names its own register.
fn widen_fields(lines: &mut [RowOutcome]) {
    let mut whole: Option<&TableEntry> = None;
    for entry in lines.iter_mut().filter_map(|line| line.entry.as_mut().ok()) {
        if entry.point.field.is_none() {
            whole = Some(entry);
        } else if let Some(whole) = whole
            && whole.address.written.number == entry.address.written.number
            && entry.address.written.suffix.is_none()
            && whole.titled == entry.titled
            && (entry.tables.is_empty() || whole.tables == entry.tables)
            && whole.point.data_type.bits() > 16
            && entry.point.data_type.registers() == 1
        {
            let letter = if entry.point.data_type.family() == Family::Signed { 'i' } else { 'u' };
            let wide = DataType::from_key(&format!("{letter}{}", whole.point.data_type.bits()));
            entry.point.data_type = wide.unwrap_or(entry.point.data_type);
            entry.order = whole.order;
        }
    }
}

fn follows(first: &TableEntry, second: &TableEntry) -> bool {
    first.address.written.number.checked_add(1) == Some(second.address.written.number)
        && first.tables == second.tables
        && [first, second].iter().all(|entry| entry.point.field.is_none() && entry.repeat == 1)
}

/// A row with no name of its own, or the same name, on the second register of the value above.
fn absorb(first: &RowOutcome, second: &RowOutcome) -> Option<String> {
    let (long, rest) = (first.entry.as_ref().ok()?, second.entry.as_ref().ok()?);
    let is_same = second.texts.is_empty() || second.texts.first() == first.texts.first();
    (is_same && follows(long, rest) && long.point.data_type.registers() > 1)
        .then(|| format!("it is the second register of \"{}\"", long.point.name))
}

/// Makes the first row the whole value, and returns the note for the second.
fn join_halves(first: &mut RowOutcome, second: &RowOutcome) -> Option<String> {
    let (entry, other) = (first.entry.as_mut().ok()?, second.entry.as_ref().ok()?);
    if !follows(entry, other) {
        return None;
    }
    let is_setting = entry.point.permission.can_write();
    let texts = first.texts.iter().take(4).flat_map(|one| second.texts.iter().take(4).map(move |two| (one, two)));
    let found = texts.filter_map(|(one, two)| Some((one, halves(one, two, is_setting)?)));
    let (marked, Halves { order, ending, is_sure }) = found.min_by_key(|(_, halves)| !halves.is_sure)?;
    if !is_sure {
        let remark = "it and the next row may be the halves of one value, but are read as two";
        entry.remarks.push((NoteKind::Check, remark.to_owned()));
        return None;
    }
    let (high, low) = if order == WordOrder::Abcd { (&*entry, other) } else { (other, &*entry) };
    let data_type = whole_type(high.point.data_type, low.point.data_type)?;
    let step = |entry: &TableEntry| (entry.point.scale, entry.factor);
    let is_unscaled = |entry: &TableEntry| step(entry) == (1.0, None) && entry.point.unit.is_empty();
    let scaled = match () {
        () if is_unscaled(low) => high,
        () if is_unscaled(high) || step(high) == step(low) || high.point.scale == low.point.scale * 65536.0 => low,
        () => return None,
    };
    let (scale, factor, unit) = (scaled.point.scale, scaled.factor, scaled.point.unit.clone());
    entry.point.scale = scale;
    entry.factor = factor;
    entry.point.unit = unit;
    if first.texts.first() == Some(marked) {
        entry.point.name = without_ending(&entry.point.name, ending);
    }
    if !matches!(entry.point.meaning, Meaning::Number) {
        entry.remarks.push((NoteKind::Incomplete, "the labels of its halves are left out".to_owned()));
    }
    entry.point.data_type = data_type;
    entry.order = Some(order);
    entry.point.meaning = Meaning::Number;
    entry.range = (None, None);
    let half = if order == WordOrder::Abcd { "low" } else { "high" };
    Some(format!("it is the {half} word of \"{}\", which takes both rows", entry.point.name))
}

/// Two names that differ as those of a high and a low half do.
struct Halves {
    order: WordOrder,
    /// That of the first name.
    ending: &'static str,
    is_sure: bool,
}

/// `None` also for an upper and a lower limit.
fn halves(first: &str, second: &str, is_setting: bool) -> Option<Halves> {
    let (one, two) = (normalize(first), normalize(second));
    ENDINGS.into_iter().enumerate().find_map(|(index, (high, low))| {
        let ways = [(WordOrder::Abcd, high, low), (WordOrder::Cdab, low, high)];
        let (order, ending, stem) = ways.into_iter().find_map(|(order, ending, other)| {
            let stem = one.strip_suffix(ending).filter(|stem| two.strip_suffix(other) == Some(stem))?;
            Some((order, ending, stem))
        })?;
        let is_limit = has_stem(stem, LIMIT_WORDS);
        let is_long = has_stem(stem, LONG_WORDS) && !(is_setting && is_limit);
        let is_terse = high == "h" || first.ends_with(')');
        let is_sure = index < ENDINGS.len() - DOUBTFUL_ENDINGS || is_long || (is_terse && !is_setting && !is_limit);
        (!stem.is_empty() && (is_sure || !is_limit)).then_some(Halves { order, ending, is_sure })
    })
}

fn whole_type(high: DataType, low: DataType) -> Option<DataType> {
    use DataType::{F32, I16, I32, U16, U32};
    match (high, low) {
        (whole @ (U32 | I32 | F32), U16 | I16 | U32 | I32 | F32) | (U16 | I16, whole @ (U32 | I32 | F32)) => {
            Some(whole)
        }
        (I16, U16 | I16) => Some(I32),
        (U16, U16 | I16) => Some(U32),
        _ => None,
    }
}

fn without_ending(name: &str, ending: &str) -> String {
    let letters = name.char_indices().rev().filter(|(_, character)| character.is_alphanumeric());
    let cut = letters.take(ending.chars().count()).last().map_or(name.len(), |(at, _)| at);
    name.split_at(cut).0.trim_end_matches([' ', '_', '-', '(', '[', ',', '.', ':']).to_owned()
}
