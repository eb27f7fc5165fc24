//! What an entry's filters and lambdas do to its value, as far as a scale and an offset can say it.

use crate::map::import::number;
use crate::map::import::outcome::{Reason, excerpt};
use crate::map::import::tree::Node;

/// A longer lambda is more than a scale and an offset. This also bounds the depth of parsing it.
const MAX_LAMBDA_LEN: usize = 200;
/// Lambdas spell their factors as `float`, which has about seven digits.
const FLOAT_PRECISION: f64 = 1e-6;

/// Filters that pick or smooth values, and change neither scale nor offset. See also [`filtered_out`].
#[rustfmt::skip]
const NEUTRAL_FILTERS: &[&str] = &[
    "autorepeat", "clamp", "debounce", "delayed_off", "delayed_on", "delayed_on_off", "delta",
    "exponential_moving_average", "filter_out", "heartbeat", "max", "median", "min", "quantile", "round",
    "round_to_multiple_of", "round_to_significant_digits", "settle", "skip_initial", "sliding_window_moving_average",
    "throttle", "throttle_average", "throttle_with_priority", "timeout", "to_lower", "to_upper",
];

/// `x * scale + offset`
#[derive(Clone, Copy, PartialEq)]
pub struct Linear {
    pub scale: f64,
    pub offset: f64,
}

impl Linear {
    pub const IDENTITY: Self = Self { scale: 1.0, offset: 0.0 };
    /// What turns 0 into 1, and 1 into 0.
    pub const INVERSION: Self = Self { scale: -1.0, offset: 1.0 };

    pub fn times(scale: f64) -> Self {
        Self { scale, offset: 0.0 }
    }

    fn plus(offset: f64) -> Self {
        Self { scale: 1.0, offset }
    }

    pub fn then(self, next: Self) -> Self {
        Self {
            scale: number::drop_rounding_error(self.scale * next.scale),
            offset: number::drop_rounding_error(self.offset * next.scale + next.offset),
        }
    }

    pub fn inverse(self) -> Self {
        Self::plus(-self.offset).then(Self::times(1.0 / self.scale))
    }

    pub fn is_inverse_of(self, other: Self) -> bool {
        let both = other.then(self);
        (both.scale - 1.0).abs() <= FLOAT_PRECISION && both.offset.abs() <= FLOAT_PRECISION * self.offset.abs().max(1.0)
    }

    /// Returns what the entry's lambda, and then its filters in order, do to a value that was read.
    pub fn of_reading(entry: &Node) -> Result<Self, Reason> {
        let start = Self::of_lambda(entry, "lambda")?.unwrap_or(Self::IDENTITY);
        entry.list("filters").iter().try_fold(start, |so_far, filter| Ok(so_far.then(Self::of_filter(filter)?)))
    }

    /// Recognises a lambda such as `return (x - 300) * 0.1;` by its text. `None` if the entry has none.
    pub fn of_lambda(entry: &Node, key: &str) -> Result<Option<Self>, Reason> {
        let Some(code) = entry.get(key) else { return Ok(None) };
        let body = code.as_text().and_then(|code| code.trim().strip_prefix("return")?.strip_suffix(';'));
        let linear = body.filter(|body| body.len() <= MAX_LAMBDA_LEN).and_then(expression);
        linear.map(Some).ok_or_else(|| format!("its {key} cannot be carried over"))
    }

    fn of_filter(filter: &Node) -> Result<Self, Reason> {
        let name = match filter.entries() {
            [] => filter.as_text().or_else(|| filter.as_elsewhere()).unwrap_or_default().to_owned(),
            // A filter has one key. Joined, several match no filter, and the note names them all.
            entries => entries.iter().map(|(name, _)| excerpt(name, 40)).take(5).collect::<Vec<_>>().join(" with "),
        };
        let operand = || number::real(filter.label(&name)?);
        let is_neutral = |inner: &Node| Self::of_filter(inner) == Ok(Self::IDENTITY);
        let linear = match name.as_str() {
            "multiply" => operand().map(Self::times),
            "offset" => operand().map(Self::plus),
            "invert" => Some(Self::INVERSION),
            "lambda" => Self::of_lambda(filter, "lambda")?,
            "calibrate_linear" => calibration(filter),
            "or" => filter.list("or").iter().all(is_neutral).then_some(Self::IDENTITY),
            name => NEUTRAL_FILTERS.contains(&name).then_some(Self::IDENTITY),
        };
        linear.ok_or_else(|| format!("its filter {name} cannot be carried over"))
    }
}

/// The raw values that the entry's `filter_out` filters drop, which is how it names codes for "no value". Returns
/// `None` if one of them is no whole raw value, or is not known.
pub fn filtered_out(entry: &Node) -> Option<Vec<i128>> {
    let mut so_far = Linear::of_lambda(entry, "lambda").ok()?.unwrap_or(Linear::IDENTITY);
    let mut raw_values = Vec::new();
    for filter in entry.list("filters") {
        if filter.list("or").iter().any(|inner| inner.has("filter_out")) {
            return None;
        }
        for value in filter.list("filter_out") {
            let text = value.as_text()?;
            if !text.trim_start_matches('.').eq_ignore_ascii_case("nan") {
                let raw = (number::real(text)? - so_far.offset) / so_far.scale;
                let is_whole = (raw - raw.round()).abs() <= FLOAT_PRECISION * raw.abs().max(1.0);
                raw_values.push(is_whole.then_some(raw.round() as i128)?);
            }
        }
        so_far = so_far.then(Linear::of_filter(filter).ok()?);
    }
    Some(raw_values)
}

/// `calibrate_linear` through two points.
fn calibration(filter: &Node) -> Option<Linear> {
    let settings = filter.get("calibrate_linear")?;
    if settings.entries().iter().any(|(key, _)| !matches!(&**key, "datapoints" | "method")) {
        return None;
    }
    let pair = |point: &Node| {
        let (from, to) = point.as_text()?.split_once("->")?;
        number::real(from).zip(number::real(to))
    };
    let [first, second] = settings.get("datapoints").unwrap_or(settings).items() else { return None };
    let ((x1, y1), (x2, y2)) = (pair(first)?, pair(second)?);
    Some(Linear::plus(-x1).then(Linear::times((y2 - y1) / (x2 - x1))).then(Linear::plus(y1)))
}

/// Reads a C++ expression in which each operator has `x` on one side and a plain number on the other.
fn expression(code: &str) -> Option<Linear> {
    let code = code.trim();
    let Some((left, operator, right)) = split_at_last(code, ['+', '-']).or_else(|| split_at_last(code, ['*', '/']))
    else {
        return match code {
            "x" => Some(Linear::IDENTITY),
            "-x" => Some(Linear::times(-1.0)),
            "!x" => Some(Linear::INVERSION),
            _ => expression(code.strip_prefix('(')?.strip_suffix(')')?),
        };
    };
    let (inner, step) = match (constant(left), operator, constant(right)) {
        (None, '+', Some(number)) => (left, Linear::plus(number)),
        (None, '-', Some(number)) => (left, Linear::plus(-number)),
        (None, '*', Some(number)) => (left, Linear::times(number)),
        (None, '/', Some(number)) => (left, Linear::times(1.0 / number)),
        (Some(number), '+', None) => (right, Linear::plus(number)),
        (Some(number), '-', None) => (right, Linear::times(-1.0).then(Linear::plus(number))),
        (Some(number), '*', None) => (right, Linear::times(number)),
        _ => return None,
    };
    // In arithmetic, `!x` is 0 or 1 whatever the size of x.
    Some(expression(inner).filter(|_| !inner.contains('!'))?.then(step))
}

/// Splits at the last of these operators that is outside all brackets, and is not a number's sign.
fn split_at_last(code: &str, operators: [char; 2]) -> Option<(&str, char, &str)> {
    let mut depth = 0;
    for (at, character) in code.char_indices().rev() {
        depth += i32::from(character == ')') - i32::from(character == '(');
        let (left, right) = (code.get(..at)?, code.get(at + character.len_utf8()..)?);
        let follows_operand = left.trim_end().ends_with(|last: char| last.is_ascii_digit() || "xf.)".contains(last));
        if depth == 0 && operators.contains(&character) && follows_operand {
            return Some((left, character, right));
        }
    }
    None
}

/// Reads a decimal literal. With a leading zero, C++ would take a whole number for octal.
fn constant(code: &str) -> Option<f64> {
    let code = code.trim();
    let digits = code.trim_start_matches('-');
    let is_octal = digits.len() > 1 && digits.starts_with('0') && !digits.contains('.');
    number::real(code.trim_end_matches('f')).filter(|_| !is_octal && !code.contains(['x', 'X']))
}
