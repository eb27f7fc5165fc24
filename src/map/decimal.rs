//! Decimal arithmetic, so that 327 times 0.1 is 32.7 and not 32.7000000000000028.

use std::fmt;

use serde::{Deserialize, Serialize};

/// `digits` times ten to the power of `exponent`. Displays with all its places: "30.0".
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Decimal {
    pub digits: i128,
    pub exponent: i16,
}

/// The powers of ten that an `f64` holds exactly.
const POWERS: [f64; 23] = [
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20,
    1e21, 1e22,
];

impl Decimal {
    #[inline]
    pub const fn whole(digits: i128) -> Self {
        Self { digits, exponent: 0 }
    }

    /// Reads "-12.5" or "1.2e-3", keeping the places as they are written.
    pub fn parse(text: &str) -> Option<Self> {
        let (number, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let unsigned = number.strip_prefix(['-', '+']).unwrap_or(number);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        if whole.is_empty() && fraction.is_empty() {
            return None;
        }
        let digits = whole
            .chars()
            .chain(fraction.chars())
            .try_fold(0_i128, |sum, digit| sum.checked_mul(10)?.checked_add(digit.to_digit(10)?.into()))?;
        let exponent = exponent.parse::<i16>().ok()?.checked_sub(fraction.len().try_into().ok()?)?;
        Some(Self { digits: if number.starts_with('-') { -digits } else { digits }, exponent })
    }

    /// The shortest decimal that reads back as this float; zero if it is not finite.
    pub fn shortest(float: impl ryu::Float) -> Self {
        Self::parse(ryu::Buffer::new().format(float)).map_or(Self::whole(0), Self::trimmed)
    }

    #[inline]
    pub fn to_f64(self) -> f64 {
        let small = i64::try_from(self.digits).ok().filter(|digits| digits.unsigned_abs() < 1 << 53);
        match (small, POWERS.get(usize::from(self.exponent.unsigned_abs()))) {
            // Both operands are exact, so the result is the nearest float.
            (Some(digits), Some(power)) if self.exponent < 0 => digits as f64 / power,
            (Some(digits), Some(power)) => digits as f64 * power,
            _ => format!("{}e{}", self.digits, self.exponent).parse().unwrap_or(f64::NAN),
        }
    }

    /// `None` if it has a fraction, or is too large.
    pub fn to_whole(self) -> Option<i128> {
        self.trimmed().digits_at(0)
    }

    #[inline]
    pub fn times(self, other: Self) -> Option<Self> {
        let digits = match (i64::try_from(self.digits), i64::try_from(other.digits)) {
            (Ok(left), Ok(right)) => i128::from(left) * i128::from(right),
            _ => self.digits.checked_mul(other.digits)?,
        };
        Some(Self { digits, exponent: self.exponent.checked_add(other.exponent)? })
    }

    #[inline]
    pub fn plus(self, other: Self) -> Option<Self> {
        if other.digits == 0 {
            return Some(self);
        }
        let exponent = self.exponent.min(other.exponent);
        Some(Self { digits: self.digits_at(exponent)?.checked_add(other.digits_at(exponent)?)?, exponent })
    }

    pub fn minus(self, other: Self) -> Option<Self> {
        self.plus(Self { digits: other.digits.checked_neg()?, ..other })
    }

    /// The whole number nearest to `self / divisor`.
    pub fn quotient(self, divisor: Self) -> Option<i128> {
        let exponent = self.exponent.min(divisor.exponent);
        rounded_quotient(self.digits_at(exponent)?, divisor.digits_at(exponent)?)
    }

    /// With no digits below this power of ten. Halves round away from zero.
    pub fn rounded(self, exponent: i16) -> Self {
        if exponent <= self.exponent {
            return self;
        }
        Self { digits: self.quotient(Self { digits: 1, exponent }).unwrap_or(0), exponent }
    }

    /// With exactly this many places, unless that takes more digits than fit.
    pub fn with_places(self, places: u8) -> Self {
        let exponent = -i16::from(places);
        let rounded = self.rounded(exponent);
        rounded.digits_at(exponent).map_or(rounded, |digits| Self { digits, exponent })
    }

    /// With no trailing zeros. Equal numbers are equal in this form.
    pub fn trimmed(mut self) -> Self {
        if self.digits == 0 {
            return Self::whole(0);
        }
        while self.digits % 10 == 0 && self.exponent < i16::MAX {
            self = Self { digits: self.digits / 10, exponent: self.exponent + 1 };
        }
        self
    }

    /// The power of ten of the leading digit.
    pub fn magnitude(self) -> i16 {
        self.digits.unsigned_abs().checked_ilog10().map_or(0, |log| self.exponent.saturating_add(log as i16))
    }

    /// The digits when written with a lower exponent.
    fn digits_at(self, exponent: i16) -> Option<i128> {
        let shift = u32::try_from(i32::from(self.exponent) - i32::from(exponent)).ok()?;
        if self.digits == 0 { Some(0) } else { self.digits.checked_mul(10_i128.checked_pow(shift)?) }
    }
}

fn rounded_quotient(dividend: i128, divisor: i128) -> Option<i128> {
    let (quotient, rest) = (dividend.checked_div(divisor)?, dividend.checked_rem(divisor)?.unsigned_abs());
    let away = rest >= divisor.unsigned_abs() - rest;
    quotient.checked_add(if away { dividend.signum() * divisor.signum() } else { 0 })
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        /// With more leading or trailing zeros than this, an exponent is easier to read.
        const MAX_PADDING_ZEROS: i16 = 7;
        if self.digits < 0 {
            f.write_str("-")?;
        }
        let mut buffer = itoa::Buffer::new();
        let digits = buffer.format(self.digits.unsigned_abs());
        let (places, magnitude) = (usize::from(self.exponent.unsigned_abs()), self.magnitude());
        let split = |at| digits.split_at_checked(at).unwrap_or((digits, ""));
        if self.exponent == 0 || (self.digits == 0 && self.exponent > 0) {
            f.write_str(digits)
        } else if (self.exponent > MAX_PADDING_ZEROS && magnitude >= 15) || magnitude < -MAX_PADDING_ZEROS {
            let (first, rest) = split(1);
            write!(f, "{first}{}{rest}e{magnitude}", if rest.is_empty() { "" } else { "." })
        } else if self.exponent > 0 {
            write!(f, "{digits}{:0<places$}", "")
        } else if digits.len() > places {
            let (whole, fraction) = split(digits.len() - places);
            write!(f, "{whole}.{fraction}")
        } else {
            write!(f, "0.{digits:0>places$}")
        }
    }
}
