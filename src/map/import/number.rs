//! Numbers as programs write them.

use crate::map::Point;

/// Decimal, `0x` hex or `0b` binary, with any sign. `3.0` counts as whole.
pub fn integer(text: &str) -> Option<i128> {
    let text = text.trim();
    let (sign, digits) = text.strip_prefix('-').map_or((1, text), |digits| (-1, digits));
    let (radix, digits) = match digits.split_at_checked(2) {
        Some(("0x" | "0X", digits)) => (16, digits),
        Some(("0b" | "0B", digits)) => (2, digits),
        _ => (10, digits.strip_suffix(".0").unwrap_or(digits)),
    };
    u64::from_str_radix(digits, radix).ok().map(|number| sign * i128::from(number))
}

/// A finite number with a decimal point, or any [`integer`].
pub fn real(text: &str) -> Option<f64> {
    let number = text.trim().parse().ok().or_else(|| integer(text).map(|number| number as f64));
    number.filter(|number: &f64| number.is_finite())
}

/// Drops the error that arithmetic leaves in the last digits, so that 0.1 × 0.1 is 0.01.
pub fn drop_rounding_error(number: f64) -> f64 {
    format!("{number:.14e}").parse().unwrap_or(number)
}

/// How many decimals an integer's scale and offset give it.
pub fn natural_decimals(point: &Point) -> u8 {
    let places = |number: f64| number.to_string().split_once('.').map_or(0, |(_, fraction)| fraction.len());
    u8::try_from(places(point.scale).max(places(point.offset))).unwrap_or(u8::MAX).min(15)
}
