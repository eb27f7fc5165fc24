//! A point's value as a number.

use std::fmt;

use serde::{Serialize, Serializer};

use super::decimal::Decimal;

/// Always finite. It displays in full, with no trailing zeros, as a valid JSON number.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    /// A whole number, or one times a decimal scale.
    Exact(Decimal),
    Single(f32),
    Double(f64),
}

impl Number {
    #[inline]
    pub fn whole(value: i128) -> Self {
        Self::Exact(Decimal::whole(value))
    }

    /// Quick, and exact for a float: a `Single` 0.1 gives 0.10000000149.
    #[inline]
    pub fn to_f64(self) -> f64 {
        match self {
            Self::Exact(decimal) => decimal.to_f64(),
            Self::Single(float) => float.into(),
            Self::Double(float) => float,
        }
    }

    /// The `f64` that prints as this number does: a `Single` 0.1 gives 0.1.
    pub fn to_printable_f64(self) -> f64 {
        self.to_decimal().to_f64()
    }

    /// `None` if it has a fraction, or is too large.
    #[inline]
    pub fn to_whole(self) -> Option<i128> {
        match self {
            Self::Exact(Decimal { digits, exponent: 0 }) => Some(digits),
            _ => self.to_decimal().to_whole(),
        }
    }

    pub(super) fn to_decimal(self) -> Decimal {
        match self {
            Self::Exact(decimal) => decimal,
            Self::Single(float) => Decimal::shortest(float),
            Self::Double(float) => Decimal::shortest(float),
        }
    }

    /// Compares at the number's own precision, so that the `Single` 9.999 is not above a limit of 9.999.
    #[inline]
    pub(super) fn is_within(self, min: Option<f64>, max: Option<f64>) -> bool {
        let limit = |limit: f64| if matches!(self, Self::Single(_)) { f64::from(limit as f32) } else { limit };
        let value = self.to_f64();
        min.is_none_or(|min| value >= limit(min)) && max.is_none_or(|max| value <= limit(max))
    }

    /// For people. A scaled integer keeps its scale's places ("30.0"). A float gets two decimals, or
    /// as many as make four significant digits.
    pub fn shown(self, decimals: Option<u8>) -> impl fmt::Display {
        let full = self.to_decimal();
        match (decimals, self) {
            (Some(places), _) => full.with_places(places),
            (None, Self::Exact(_)) => full,
            (None, _) => full.rounded(full.magnitude().saturating_sub(3).min(-2)).trimmed(),
        }
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Exact(whole @ Decimal { exponent: 0, .. }) => whole.fmt(f),
            _ => self.to_decimal().trimmed().fmt(f),
        }
    }
}

/// As a plain number, for formats that describe themselves. Whole numbers of 64 bits stay exact.
impl Serialize for Number {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let whole = self.to_whole();
        if let Some(signed) = whole.and_then(|whole| i64::try_from(whole).ok()) {
            serializer.serialize_i64(signed)
        } else if let Some(unsigned) = whole.and_then(|whole| u64::try_from(whole).ok()) {
            serializer.serialize_u64(unsigned)
        } else {
            serializer.serialize_f64(self.to_printable_f64())
        }
    }
}
