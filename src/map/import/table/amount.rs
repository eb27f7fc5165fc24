//! Cells with numbers as people write them: factors, units with a step such as `0.1V`, and ranges.

use super::headings::{has_stem, normalize};
use super::vocabulary;
use crate::map::import::number;

/// What a table's other cells say about `1,000` and `1.000`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum DecimalMark {
    Point,
    Comma,
    #[default]
    Unknown,
}

impl DecimalMark {
    /// The mark of the first number that can be read only one way.
    pub fn of<'a>(cells: impl Iterator<Item = &'a str>) -> Self {
        let mut clear = cells.map(|cell| split_number(cell).0).filter(|number| Self::Unknown.read(number).is_some());
        let mark = clear.find_map(|number| number.chars().find(|mark| ".,".contains(*mark) && !is_grouped(number)));
        mark.map_or(Self::Unknown, |mark| if mark == ',' { Self::Comma } else { Self::Point })
    }

    /// `None` also for a number that could be a thousand times another.
    pub fn read(self, text: &str) -> Option<f64> {
        let text = text.replace([' ', '\'', '’'], "");
        let decimal = match (text.rfind('.'), text.rfind(',')) {
            (None, None) => return number::real(&text),
            (Some(point), Some(comma)) => Some(if point > comma { '.' } else { ',' }),
            (point, _) => {
                let (mark, own) = if point.is_some() { ('.', Self::Point) } else { (',', Self::Comma) };
                match (is_grouped(&text), text.matches(mark).count(), self) {
                    (false, ..) => Some(mark),
                    (true, 1, Self::Unknown) => return None,
                    (true, 1, _) if self == own => Some(mark),
                    (true, ..) => None,
                }
            }
        };
        let plain = text.chars().filter_map(|character| match character {
            '.' | ',' => (Some(character) == decimal).then_some('.'),
            _ => Some(character),
        });
        number::real(&plain.collect::<String>())
    }
}

/// Whether the marks could be separating thousands.
fn is_grouped(number: &str) -> bool {
    let mut groups = number.trim_start_matches(['-', '+']).split(['.', ',']);
    let leads = groups.next().is_some_and(|first| (1..=3).contains(&first.len()) && !first.starts_with('0'));
    leads && groups.all(|group| group.len() == 3 && group.bytes().all(|byte| byte.is_ascii_digit()))
}

/// The number at the start, and the rest.
pub fn split_number(text: &str) -> (&str, &str) {
    let is_part = |(at, character): &(usize, char)| {
        let (before, after) = text.split_at(*at);
        let exponent_follows = after.chars().skip(1).find(|next| !"-+".contains(*next)).is_some_and(char::is_numeric);
        match character {
            '0'..='9' | '.' | ',' => true,
            '-' | '+' => before.is_empty() || before.ends_with(['e', 'E']),
            'e' | 'E' => !before.is_empty() && exponent_follows,
            _ => false,
        }
    };
    text.split_at(text.char_indices().find(|item| !is_part(item)).map_or(text.len(), |(at, _)| at))
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Factor {
    /// The cell says what to do: `×0.1`, `/10`, `10^-1`, `0.1V`. This is the multiplier.
    Stated(f64),
    /// `10`, which some tables multiply by and others divide by.
    Bare(f64),
}

/// A larger number in a scale column is a factor, not a power of ten.
pub const MAX_EXPONENT: f64 = 9.0;

pub const TIMES: [char; 6] = ['x', 'X', '×', '*', 'х', 'Х'];

/// A cell of a scale column. The unit is what follows a step, as in `0.1 V`.
pub fn factor(cell: &str, mark: DecimalMark) -> Option<(Factor, &str)> {
    // Manuals write `10E-2` for 0.01, and programs read it as 0.1.
    if cell.starts_with("10E") || cell.starts_with("10e") {
        return None;
    }
    if let Some(number) = mark.read(cell) {
        return Some((Factor::Bare(number), ""));
    }
    if let Some(divisor) = ["1/", "1:", "/", "÷", ":"].iter().find_map(|sign| mark.read(cell.strip_prefix(sign)?)) {
        return Some((Factor::Stated(1.0 / divisor), ""));
    }
    if let Some((left, right)) = cell.split_once('=') {
        return equation(left.trim(), right.trim(), mark).or_else(|| equation(right.trim(), left.trim(), mark));
    }
    let (factor, unit) = unit(cell, mark);
    let factor = match factor? {
        // In `10 (signed)`, nothing says that 10 is a step.
        Factor::Stated(number) if unit.starts_with('(') => times(number),
        factor => factor,
    };
    // What is left of a formula such as `0.1x+5` is no unit.
    Some((factor, unit)).filter(|_| !unit.contains(['+', '-']))
}

/// `10 = 1 A`. Only the unit tells which side is the raw number.
fn equation<'a>(raw: &str, amount: &'a str, mark: DecimalMark) -> Option<(Factor, &'a str)> {
    let raw = if has_stem(&normalize(raw), "=lsb =1lsb =1bit =1digit") { 1.0 } else { mark.read(raw)? };
    let (digits, unit) = split_number(amount);
    let (step, unit) = (mark.read(digits)? / raw, unit.trim());
    let is_clear = vocabulary::is_common_unit(unit) || (unit.is_empty() && step == 1.0);
    (is_clear && step.is_normal()).then_some((Factor::Stated(step), unit))
}

/// `10^-1` or `10⁻¹` at the start, and the rest.
fn power_of_ten(text: &str) -> Option<(f64, &str)> {
    let after = text.strip_prefix("10")?;
    let (exponent, rest) = if let Some(power) = after.strip_prefix('^') {
        let (exponent, rest) = split_number(power.trim_start_matches('('));
        (exponent.to_owned(), rest.trim_start_matches(')'))
    } else {
        let plain = |raised: char| "⁻⁰¹²³⁴⁵⁶⁷⁸⁹".chars().zip("-0123456789".chars()).find(|(it, _)| *it == raised);
        let exponent = after.chars().map_while(plain).map(|(_, plain)| plain).collect();
        (exponent, after.trim_start_matches(|raised| plain(raised).is_some()))
    };
    Some((number::drop_rounding_error(10_f64.powi(exponent.parse().ok()?)), rest))
}

/// The decimal places in SMA's `FIX2`.
pub fn fixed_point(cell: &str) -> Option<u8> {
    let (_, places) = cell.split_at_checked(3).filter(|(code, _)| code.eq_ignore_ascii_case("fix"))?;
    places.parse().ok().filter(|places| *places <= 9)
}

/// The decimal places that one of SMA's format codes stands for.
pub fn format_code(cell: &str) -> Option<u8> {
    const WHOLE: &str = "=enum =taglist =raw =duration =dauer =dt =tm =fw =hw =rev =ip4 =utf8 =outline";
    fixed_point(cell).or_else(|| match normalize(cell).as_str() {
        "temp" => Some(1),
        code => has_stem(code, WHOLE).then_some(0),
    })
}

/// A cell of a column of decimal places.
pub fn places(cell: &str) -> Option<u8> {
    number::integer(cell).map_or_else(|| format_code(cell), |places| places.try_into().ok())
}

/// `×10` may say that the register holds ten times the value, so only a fraction is clear.
fn times(number: f64) -> Factor {
    if number.abs() <= 1.0 { Factor::Stated(number) } else { Factor::Bare(number) }
}

/// A cell of a unit column: `V`, `0.1V`, `x0.1 V`, `V/10`, `1/10 °C`, `°C*10`.
pub fn unit(cell: &str, mark: DecimalMark) -> (Option<Factor>, &str) {
    leading_factor(cell, mark)
        .or_else(|| trailing_factor(cell, mark))
        .map_or((None, cell), |(factor, unit)| (Some(factor), without_per_bit(unit).trim()))
}

/// The step in `0.1V/bit` is 0.1 V.
fn without_per_bit(unit: &str) -> &str {
    let is_per_bit = |(_, per): &(&str, &str)| has_stem(&normalize(per), "=bit =lsb =digit =count");
    unit.rsplit_once('/').filter(is_per_bit).map_or(unit, |(unit, _)| unit)
}

fn leading_factor(cell: &str, mark: DecimalMark) -> Option<(Factor, &str)> {
    if let Some((divisor, unit)) = cell.strip_prefix("1/").map(split_number) {
        // `1/min` is a unit.
        return Some((Factor::Stated(1.0 / mark.read(divisor)?), unit));
    }
    let after_times = cell.strip_prefix(TIMES).map(str::trim_start);
    if let Some((number, unit)) = power_of_ten(after_times.unwrap_or(cell)) {
        return Some((after_times.map_or(Factor::Stated(number), |_| times(number)), unit));
    }
    let (digits, unit) = split_number(after_times.unwrap_or(cell));
    // The comma in `x0.1, °C`.
    let digits = digits.strip_suffix(',').filter(|_| after_times.is_some()).unwrap_or(digits);
    // Refuse typing mistakes such as `01.c`, and cells that offer a choice, such as `0.1V/0.01Hz` or `0-100%`.
    let is_choice =
        unit.split(['/', '-', '~', ' ', '\n', '^', ':']).skip(1).any(|part| part.starts_with(char::is_numeric));
    if digits.ends_with(['.', ',']) || is_choice {
        return None;
    }
    let number = mark.read(digits)?;
    let is_times = has_stem(&normalize(unit), "=times =fach =раз =倍");
    let after_times =
        is_times.then_some("").or(after_times.map(|_| unit)).or_else(|| unit.trim_start().strip_prefix(TIMES));
    Some(after_times.map_or((Factor::Stated(number), unit), |unit| (times(number), unit)))
}

fn trailing_factor(cell: &str, mark: DecimalMark) -> Option<(Factor, &str)> {
    let is_sign = |sign: char| sign == '/' || TIMES.contains(&sign);
    let (unit, number) = cell.trim_end_matches(')').rsplit_once(is_sign)?;
    let number = mark.read(number).filter(|_| !unit.starts_with(char::is_numeric))?;
    let divides = cell.strip_prefix(unit).is_some_and(|rest| rest.starts_with('/'));
    Some((if divides { Factor::Stated(1.0 / number) } else { times(number) }, unit.trim_end_matches('(')))
}

/// A minimum or a maximum, with any unit after it. Below zero it may be `– 20`, `20-` or, as in accounts, `(20)`.
pub fn limit(cell: &str, mark: DecimalMark) -> Option<f64> {
    // `100H` may be hex, and `10k` ten thousand.
    end_before(cell, mark, |rest| vocabulary::is_common_unit(rest.trim()) && !matches!(rest, "H" | "h" | "k" | "K"))
}

fn end_before(cell: &str, mark: DecimalMark, may_follow: fn(&str) -> bool) -> Option<f64> {
    let cell = cell.trim();
    let negated = ["–", "—", "- ", "минус", "minus"].iter().find_map(|sign| cell.strip_prefix(sign));
    let negated = negated.or_else(|| cell.strip_suffix('-')).or_else(|| cell.strip_prefix('(')?.strip_suffix(')'));
    let digits = negated.unwrap_or(cell).trim();
    let (start, rest) = split_number(digits);
    let number = mark.read(digits).or_else(|| mark.read(start).filter(|_| may_follow(rest)))?;
    Some(if negated.is_some() { 0.0 - number.abs() } else { number })
}

/// The unit that ends a range or a limit.
pub fn unit_after(cell: &str) -> &str {
    let cell = cell.split(['(', '（', ';']).next().unwrap_or_default();
    let unit = cell.rsplit(|it: char| it.is_ascii_digit()).next().unwrap_or_default().trim();
    if vocabulary::is_common_unit(unit) { unit } else { "" }
}

/// `0~100`, `-40...125 °C`, `0 to 655.35`, `[0, 100]`, `±10`.
pub fn range(cell: &str, mark: DecimalMark) -> Option<(f64, f64)> {
    let end = |text: &str| end_before(text, mark, |rest| !rest.trim_start().starts_with(['=', '^']));
    if let Some(most) = cell.strip_prefix('±').or_else(|| cell.strip_prefix("+/-")) {
        return end(most).filter(|most| *most > 0.0).map(|most| (-most, most));
    }
    let is_pair = mark != DecimalMark::Comma && cell.matches(',').count() == 1 && !cell.contains(['~', '…']);
    let comma = if is_pair && !cell.contains("..") && !cell.contains(", ") { "," } else { ", " };
    let cell = if cell.starts_with('[') { cell.replacen(comma, "~", 1) } else { cell.to_owned() };
    let cell = cell.trim_matches(['[', ']']).to_lowercase();
    let cell = cell.trim_start_matches("от ");
    let marks = ["...", "..", "…", "~", " to ", " bis ", " до ", "–", "÷"];
    let (low, high) = marks.iter().find_map(|between| cell.split_once(between)).or_else(|| {
        let dash = cell.match_indices('-').map(|(at, _)| at).find(|at| *at > 0)?;
        let (low, high) = cell.split_at(dash);
        Some((low, high.strip_prefix('-')?))
    })?;
    let is_hex = low.starts_with("00") && low.trim_end().ends_with('h');
    // In `0 – off, 1 – 4…20 mA`, the range is part of a label.
    let least = end_before(low, mark, |rest| {
        !rest.trim_start().starts_with(['=', '^'])
            && !rest.split_whitespace().any(|word| word.starts_with(char::is_numeric))
    });
    Some((least?, end(high)?)).filter(|(low, high)| low < high && !is_hex)
}
