//! What a row's number means: its scale, unit, limits and labels.

use super::amount::{self, DecimalMark, Factor, MAX_EXPONENT};
use super::entry::{RowCells, TableEntry};
use super::headings::{EXPONENTS, SCALE_ROLES, has_stem, normalize};
use super::known_layout::KnownLayout;
use super::section::TableSection;
use super::{address, labels, text_hints, vocabulary};
use crate::map::import::choices::Role;
use crate::map::import::number;
use crate::map::import::outcome::{NoteKind, Reason, excerpt};
use crate::map::{DataType, Label, Meaning};

/// A unit cell longer than this is a remark.
const MAX_UNIT_CHARS: usize = 24;
/// A range that ends at or below this may be that of an analogue signal, such as 0-10 V or 4-20 mA.
const MAX_SIGNAL_LEVEL: f64 = 24.0;

/// The mark that the section's own numbers show, or else the usual one.
pub fn decimal_mark(section: &TableSection, usual: DecimalMark) -> DecimalMark {
    let roles = [Role::Scale, Role::Multiplier, Role::Divisor, Role::Unit, Role::Offset, Role::Minimum, Role::Maximum];
    let columns = roles.into_iter().flat_map(|role| section.columns(role));
    let shown = DecimalMark::of(columns.flat_map(|column| section.rows.iter().map(move |row| row.cell(column))));
    if shown == DecimalMark::Unknown { usual } else { shown }
}

pub fn describe(cells: RowCells<'_>, entry: &mut TableEntry) -> Result<(), Reason> {
    if entry.point.data_type.is_text() {
        return Ok(());
    }
    let is_list = |meaning: &Meaning| cells.is_literal() || !labels::mark_a_scale(meaning);
    let labels = |role| cells.all(role).filter_map(labels::parse).find(is_list);
    let unit_labels = labels(Role::Unit).filter(|_| !cells.is_literal());
    if entry.point.data_type != DataType::Bool {
        let unit = cells.get(Role::Unit).filter(|_| unit_labels.is_none());
        read_scale(cells, unit.or_else(|| unit_among_values(cells)).unwrap_or_default(), entry)?;
        read_limits(cells, entry)?;
    }
    let is_plain = entry.point.unit.is_empty() && !entry.point.is_scaled() && !cells.is_literal();
    let are_sentinels = |meaning: &Meaning| !cells.is_literal() && meaning.labels().iter().all(labels::is_sentinel);
    let described = || labels(Role::Description).filter(|meaning| is_plain || are_sentinels(meaning));
    if let Some(meaning) = labels(Role::Values).or(unit_labels).or_else(described) {
        adopt_labels(meaning, entry);
        keep_what_labels_leave(cells, entry);
    } else if let Some(cell) =
        cells.get(Role::Values).filter(|cell| entry.range.0.is_none() && *cell != entry.point.unit)
    {
        add_to_description(cell, entry);
    }
    let is_raw = !entry.point.is_scaled()
        && entry.factor.is_none_or(|factor| factor == 1.0)
        && entry.point.meaning == Meaning::Number;
    let is_integer = entry.point.data_type != DataType::Bool && !entry.point.data_type.is_float();
    if is_raw && is_integer && !cells.is_literal() {
        point_out_scale(cells, entry);
    }
    if is_integer
        && entry.point.offset == 0.0
        && !cells.is_literal()
        && cells.all(Role::Description).chain(cells.all(Role::Values)).any(text_hints::has_offset)
    {
        entry.remarks.push((NoteKind::Check, "its text may give an offset; none is applied".to_owned()));
    }
    Ok(())
}

/// For a table with no column of units: `°C`, `x0.1, °C` or `0…60 (s)` where the values are given.
fn unit_among_values(cells: RowCells<'_>) -> Option<&str> {
    let cell = cells.get(Role::Values).filter(|_| cells.section.columns(Role::Unit).next().is_none())?;
    let is_step = |text: &&str| match amount::unit(text, cells.mark) {
        (Some(Factor::Stated(_)), unit) => {
            text.starts_with(amount::TIMES) && (unit.is_empty() || vocabulary::is_common_unit(unit))
        }
        _ => false,
    };
    // More may follow the step and its unit.
    let starts = cell.match_indices([' ', '\n']).take(2).filter_map(|(at, _)| cell.get(..at));
    let step = starts.chain([cell]).filter(is_step).last().filter(|step| {
        // Not the start of a formula, or of a choice of steps.
        let rest = cell.strip_prefix(step).unwrap_or_default().trim_start();
        !rest.starts_with(['+', '-', '–']) && text_hints::scale(rest).is_none()
    });
    // `0…10 (V)` is the range of a signal, and `0.0…9.9 (s)` that of a scaled value.
    let after_range = cell.strip_suffix(')').and_then(|cell| cell.split_once('(')).filter(|(range, _)| {
        amount::range(range, cells.mark).is_some_and(|(_, most)| most > MAX_SIGNAL_LEVEL)
            && !range.replace("..", "").contains(['.', ','])
    });
    step.or(Some(after_range.map_or(cell, |(_, unit)| unit)).filter(|unit| vocabulary::is_common_unit(unit)))
}

/// Takes the list out of a name such as `State: 1 = on; 2 = off`, and keeps fields of several bits as text.
fn keep_what_labels_leave(cells: RowCells<'_>, entry: &mut TableEntry) {
    if cells.is_literal() {
        return;
    }
    if let Some((name, list)) = entry.point.name.split_once(": ")
        && name.ends_with(char::is_alphabetic)
        && labels::parse(list).is_some_and(|list| list == entry.point.meaning)
    {
        entry.point.name = name.to_owned();
    }
    let mut lists = [Role::Values, Role::Unit, Role::Description].into_iter().flat_map(|role| cells.all(role));
    if let Some(list) = lists.find(|cell| labels::without_fields(cell).is_some()) {
        if !entry.point.description.contains(list) {
            add_to_description(list, entry);
        }
        entry.remarks.push((NoteKind::Incomplete, "its fields of several bits get no labels".to_owned()));
    }
}

/// For a whole number with no scale, whose row suggests that it has one.
fn point_out_scale(cells: RowCells<'_>, entry: &mut TableEntry) {
    let has_places = |cell: &&str| {
        let mark = if cells.mark == DecimalMark::Comma { b',' } else { b'.' };
        cell.as_bytes()
            .array_windows()
            .any(|[before, it, after]| *it == mark && before.is_ascii_digit() && after.is_ascii_digit())
    };
    let has_fraction = [entry.range.0, entry.range.1].into_iter().flatten().any(|limit| limit.fract() != 0.0);
    let remark = if has_fraction || (entry.range.0.is_some() && cells.get(Role::Values).filter(has_places).is_some()) {
        range_to_description(cells, entry);
        "its range has decimal places, but it has no scale and is read as a whole number".to_owned()
    } else if let Some(unit) = foreign_unit(cells, entry) {
        range_to_description(cells, entry);
        format!("its range is in {unit}, but it has no scale; it shows the raw value, with no limits")
    } else if let Some(text) = cells.texts().chain(cells.all(Role::Values)).find_map(text_hints::scale) {
        if cells.get(Role::Values).is_some_and(|cell| cell.contains(text)) {
            range_to_description(cells, entry);
        }
        format!("its text has \"{}\", which may be a scale; none is applied", excerpt(text, 100))
    } else if let Some(most) = entry.range.1.filter(|most| *most - 1.0 > *entry.point.capacity().end() as f64) {
        // Many tables round 65535 up to 65536, so a range may be one too high.
        format!("its range goes up to {most}, which its type {} cannot hold", entry.point.data_type)
    } else {
        return;
    };
    entry.remarks.push((NoteKind::Check, remark));
}

/// The unit of a range that is hardly the raw value's: that of a signal such as `0-10V`, or not the row's own.
fn foreign_unit<'a>(cells: RowCells<'a>, entry: &TableEntry) -> Option<&'a str> {
    let most = entry.range.1?;
    let unit = amount::unit_after(cells.get(Role::Values).or_else(|| cells.get(Role::Maximum))?);
    let is_signal = most <= MAX_SIGNAL_LEVEL && has_stem(&normalize(unit), "=v =ma =в =ма");
    let differs = !unit.is_empty() && !entry.point.unit.is_empty() && normalize(unit) != normalize(&entry.point.unit);
    (is_signal || (differs && vocabulary::is_common_unit(&entry.point.unit))).then_some(unit)
}

fn range_to_description(cells: RowCells<'_>, entry: &mut TableEntry) {
    entry.range = (None, None);
    let ends: Vec<_> = cells.all(Role::Minimum).chain(cells.all(Role::Maximum)).collect();
    let text = cells.get(Role::Values).map_or_else(|| ends.join(" to "), str::to_owned);
    if !entry.point.description.ends_with(&text) {
        add_to_description(&text, entry);
    }
}

fn add_to_description(text: &str, entry: &mut TableEntry) {
    let separator = if entry.point.description.is_empty() { "" } else { "; " };
    entry.point.description.extend([separator, text]);
}

fn adopt_labels(meaning: Meaning, entry: &mut TableEntry) {
    let meaning = match (meaning, &entry.point.meaning) {
        // Under a type that says "flags", `0: ready` may be about a bit or about a value.
        (Meaning::Enum(_), Meaning::Bits(_)) => {
            let remark = "its labels are left out: they may be of bits or of values";
            return entry.remarks.push((NoteKind::Incomplete, remark.to_owned()));
        }
        (meaning, _) => meaning,
    };
    let before = std::mem::replace(&mut entry.point.meaning, meaning);
    if let Some(fault) = entry.point.fault() {
        entry.point.meaning = before;
        entry.remarks.push((NoteKind::Incomplete, format!("its labels are left out: {fault}")));
    }
}

fn read_scale(cells: RowCells<'_>, unit_cell: &str, entry: &mut TableEntry) -> Result<(), Reason> {
    let is_literal = cells.is_literal();
    let (step, unit) = if is_literal { (None, unit_cell) } else { amount::unit(unit_cell, cells.mark) };
    let (factor, factor_unit) = column_factor(cells, entry)?;
    let factor = match (factor, step) {
        (None | Some(Factor::Bare(1.0) | Factor::Stated(1.0)), Some(step)) => Some(step),
        (factor, None | Some(Factor::Stated(1.0))) => factor,
        // The scale column and the unit often say the same twice: `10` and `0.1V`.
        (Some(Factor::Bare(number) | Factor::Stated(number)), Some(Factor::Stated(step)))
            if [number, 1.0 / number].map(number::drop_rounding_error).contains(&step) =>
        {
            Some(Factor::Stated(step))
        }
        _ => return Err(format!("its scale and its unit \"{unit_cell}\" give different steps")),
    };
    match factor {
        Some(Factor::Stated(scale)) => {
            entry.point.scale = if is_literal { scale } else { number::drop_rounding_error(scale) }
        }
        Some(Factor::Bare(number)) => entry.factor = Some(number),
        None => {}
    }
    let is_scaled = entry.point.is_scaled() || entry.factor.is_some_and(|factor| factor != 1.0);
    if is_scaled && entry.point.data_type.is_float() && entry.known_layout == KnownLayout::Unknown {
        let remark = "it is a float and is scaled too, although the table may mean only its resolution";
        entry.remarks.push((NoteKind::Check, remark.to_owned()));
    }
    let unit = unit_of_step(unit, factor_unit, entry);
    set_unit(unit, entry);
    entry.point.offset = cells.parsed(Role::Offset, |cell| cells.mark.read(cell))?.unwrap_or(0.0);
    if entry.known_layout == KnownLayout::Kepware {
        read_kepware_scaling(cells, entry)?;
    }
    Ok(())
}

/// Chooses between the unit cell and the unit in a scale cell: steps of `10 mV` are not steps of 10 V.
fn unit_of_step<'a>(stated: &'a str, of_step: &'a str, entry: &mut TableEntry) -> &'a str {
    let base = |unit: &'a str| unit.strip_prefix(['m', 'k', 'M', 'µ', 'м', 'к', 'М']).unwrap_or(unit);
    if of_step.is_empty() || stated == of_step {
        stated
    } else if stated.is_empty() || base(of_step) == stated || base(stated) == of_step || base(stated) == base(of_step) {
        of_step
    } else {
        let remark = format!("its scale is in \"{of_step}\", and is taken to be in its unit, \"{stated}\"");
        entry.remarks.push((NoteKind::Check, remark));
        stated
    }
}

/// The factor in whichever column has one, and any unit after it.
fn column_factor<'a>(cells: RowCells<'a>, entry: &mut TableEntry) -> Result<(Option<Factor>, &'a str), Reason> {
    let decimals = cells.parsed(Role::Decimals, amount::places)?;
    for role in SCALE_ROLES {
        let Some(cell) = cells.get(role) else { continue };
        let (factor, unit) =
            amount::factor(cell, cells.mark).ok_or_else(|| match amount::factor(cell, DecimalMark::Point) {
                Some(_) => format!("the mark in its scale \"{cell}\" may be for decimals or for thousands"),
                None => format!("its scale \"{cell}\" is not understood"),
            })?;
        entry.point.decimals = decimals;
        let is_exponent =
            cells.section.columns(role).any(|at| has_stem(&normalize(cells.section.heading(at)), EXPONENTS));
        let factor = match (factor, role) {
            (Factor::Bare(power), _) if is_exponent && power.fract() == 0.0 && power.abs() <= MAX_EXPONENT => {
                Factor::Stated(10_f64.powf(power))
            }
            _ if is_exponent => return Err(format!("its conversion index \"{cell}\" is no power of ten")),
            // These makers write 0 for no scale.
            (Factor::Bare(0.0), _) if entry.known_layout.operation().is_some() => Factor::Stated(1.0),
            (Factor::Bare(number), Role::Multiplier) => Factor::Stated(number),
            (Factor::Bare(number), Role::Divisor) => Factor::Stated(1.0 / number),
            _ => factor,
        };
        return Ok((Some(factor), unit));
    }
    // With no column of scales, the decimal places of a whole number can only be its scale.
    let has_scales = SCALE_ROLES.into_iter().any(|role| cells.section.columns(role).next().is_some());
    let is_float = entry.point.data_type.is_float();
    if has_scales && !is_float && !cells.is_literal() && decimals > Some(0) {
        let remark = "it has decimal places but no scale, and is read as a whole number";
        entry.remarks.push((NoteKind::Check, remark.to_owned()));
    }
    if has_scales || is_float {
        entry.point.decimals = decimals;
        return Ok((None, ""));
    }
    Ok((decimals.map(|places| Factor::Stated(10_f64.powi(-i32::from(places)))), ""))
}

fn set_unit(unit: &str, entry: &mut TableEntry) {
    let unit = unit.trim_start_matches('[').trim_end_matches(']');
    if entry.known_layout == KnownLayout::Modloupe {
        unit.clone_into(&mut entry.point.unit);
    } else if unit.chars().count() > MAX_UNIT_CHARS {
        add_to_description(unit, entry);
    } else if unit.starts_with(char::is_numeric) && !unit.starts_with("1/") {
        entry
            .remarks
            .push((NoteKind::Incomplete, format!("its unit \"{unit}\" is not understood, so it shows the raw value")));
    } else if address::bits(unit).is_none() {
        unit.clone_into(&mut entry.point.unit);
    }
}

/// Kepware maps a raw range onto a scaled one.
fn read_kepware_scaling(cells: RowCells<'_>, entry: &mut TableEntry) -> Result<(), Reason> {
    let cell = |wanted: &str| {
        let column = cells.section.headings.iter().position(|heading| normalize(heading) == wanted);
        column.map_or("", |column| cells.row.cell(column))
    };
    match normalize(cell("scaling")).as_str() {
        "" | "none" => return Ok(()),
        "linear" => {}
        _ => return Err(format!("its scaling \"{}\" is not linear", cell("scaling"))),
    }
    let ends = ["rawlow", "rawhigh", "scaledlow", "scaledhigh"].map(|heading| cells.mark.read(cell(heading)));
    let [Some(raw_low), Some(raw_high), Some(low), Some(high)] = ends else {
        return Err("its raw and scaled ranges are not all numbers".to_owned());
    };
    let sign = if cell("negatevalue") == "1" { -1.0 } else { 1.0 };
    let slope = (high - low) / (raw_high - raw_low);
    entry.point.scale = number::drop_rounding_error(sign * slope);
    entry.point.offset = number::drop_rounding_error(sign * (low - raw_low * slope)) + 0.0;
    Ok(())
}

fn read_limits(cells: RowCells<'_>, entry: &mut TableEntry) -> Result<(), Reason> {
    let range = cells.all(Role::Values).find_map(|cell| {
        amount::range(cell, cells.mark).filter(|(least, _)| *least < 0.0 || !only_starts_like_a_range(cell))
    });
    entry.range = match range {
        Some((min, max)) => (Some(min), Some(max)),
        None => (read_limit(cells, Role::Minimum, entry), read_limit(cells, Role::Maximum, entry)),
    };
    if entry.range.0.is_some_and(|min| min < 0.0) && entry.point.offset == 0.0 && !cells.is_literal() {
        allow_negative(entry);
    }
    let codes = cells.parsed(Role::NoValue, |cell| cell.split(';').map(number::integer).collect());
    entry.point.no_value = codes?.unwrap_or_default();
    Ok(())
}

fn read_limit(cells: RowCells<'_>, role: Role, entry: &mut TableEntry) -> Option<f64> {
    // A limit is no reason to skip a row.
    let read = cells.parsed(role, |cell| amount::limit(cell, cells.mark));
    let limit = read.map_err(|reason| entry.remarks.push((NoteKind::Incomplete, reason))).ok()??;
    if let Some(cell) = cells.get(role).filter(|cell| cell.starts_with('(') || cell.ends_with('-')) {
        entry.remarks.push((NoteKind::Check, format!("its limit \"{cell}\" is read as {limit}")));
    }
    Some(limit)
}

/// `0 - 2400; 1 - 4800; 2 - 9600`, or `1~247 (0=broadcast)` with its value that has no label.
fn only_starts_like_a_range(cell: &str) -> bool {
    let names_number = |label: &Label| label.text.starts_with(char::is_numeric);
    let ranges = cell.split([';', '；', '\n']).flat_map(|part| part.split(", "));
    let has_several = ranges.filter(|part| amount::range(part, DecimalMark::Point).is_some()).count() > 1;
    labels::parse(cell)
        .map_or(has_several || cell.contains(['=', ':']), |list| list.labels().first().is_some_and(names_number))
}

/// For a row whose range goes below 0. A type that it states is kept, since it may be the range that is wrong.
fn allow_negative(entry: &mut TableEntry) {
    let signed = match entry.point.data_type {
        DataType::U16 => DataType::I16,
        DataType::U32 => DataType::I32,
        _ => return,
    };
    let remark = if entry.is_typed {
        "its range goes below 0, but its type is unsigned"
    } else {
        entry.point.data_type = signed;
        "it has no type, and is read as signed since its range goes below 0"
    };
    entry.remarks.push((NoteKind::Check, remark.to_owned()));
}
