//! From raw numbers to engineering units, and back.

use serde::{Deserialize, Serialize};

use super::decimal::Decimal;
use super::{Number, Point, ScaleRule};

/// A scale with more digits than this is a rounded fraction, such as 1/3, and not a decimal.
const MAX_EXACT_DIGITS: u128 = 9_999_999_999;
/// A larger exponent in a scale register is taken as a sign that the register holds something else.
const MAX_DECIMAL_SHIFT: u128 = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Scaling {
    factor: Decimal,
    offset: Decimal,
}

impl Scaling {
    pub const NONE: Self = Self { factor: Decimal::whole(1), offset: Decimal::whole(0) };

    /// The part that the map itself states.
    pub fn of(point: &Point) -> Self {
        Self { factor: Decimal::shortest(point.scale), offset: Decimal::shortest(point.offset) }
    }

    /// With the factor that a register or a setting gives. `None` if that makes no sense as one.
    pub fn with(self, rule: ScaleRule, source: Number) -> Option<Self> {
        let places = || source.to_whole().filter(|places| places.unsigned_abs() <= MAX_DECIMAL_SHIFT).map(|n| n as i16);
        let factor = match rule {
            ScaleRule::Decimals => Decimal { digits: 1, exponent: -places()? },
            ScaleRule::Exponent => Decimal { digits: 1, exponent: places()? },
            ScaleRule::Factor => Some(source.to_decimal()).filter(|factor| factor.digits != 0)?,
        };
        Some(Self { factor: self.factor.times(factor)?, ..self })
    }

    pub fn factor(&self) -> Number {
        Number::Exact(self.factor)
    }

    #[inline]
    fn is_exact(&self) -> bool {
        [self.factor, self.offset].iter().all(|term| term.digits.unsigned_abs() <= MAX_EXACT_DIGITS)
    }

    /// `None` if the result is too large for any number.
    #[inline]
    pub fn apply(&self, raw: Number) -> Option<Number> {
        if *self == Self::NONE {
            return Some(raw);
        }
        let exact = self.is_exact().then(|| raw.to_decimal().times(self.factor)?.plus(self.offset)).flatten();
        let float = match (exact, raw) {
            (Some(exact), Number::Exact(_)) => return Some(Number::Exact(exact)),
            (Some(exact), _) => exact.to_f64(),
            (None, _) => raw.to_printable_f64() * self.factor.to_f64() + self.offset.to_f64(),
        };
        float.is_finite().then_some(Number::Double(float))
    }

    /// The raw whole number that comes nearest to a value.
    pub fn raw_whole(&self, value: Decimal) -> i128 {
        let exact = value.minus(self.offset).and_then(|value| value.quotient(self.factor));
        exact.unwrap_or_else(|| self.raw_float(value).round() as i128)
    }

    pub fn raw_float(&self, value: Decimal) -> f64 {
        let shifted = value.minus(self.offset).map_or_else(|| value.to_f64() - self.offset.to_f64(), Decimal::to_f64);
        shifted / self.factor.to_f64()
    }
}
