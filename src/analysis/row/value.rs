//! A point's value, as the library presents it.

use serde::ser::{Serialize, SerializeStruct, Serializer};

use super::json::serialize_if_some;
use crate::map::{self, Number, PointValue, Quality};

/// One point of a register map, as a row reads or writes it.
#[derive(Clone, Debug, PartialEq)]
pub struct Value {
    address: u16,
    name: String,
    value: map::DecodedValue,
    unit: String,
    text: String,
    quality: Option<Quality>,
}

impl Value {
    pub(super) fn of(reading: &PointValue<'_>) -> Self {
        let point = reading.point;
        Self {
            address: point.address,
            name: point.name.clone(),
            value: reading.value(),
            unit: point.unit.clone(),
            text: reading.text(),
            quality: reading.quality(),
        }
    }

    /// The wire address at which the value starts.
    pub fn address(&self) -> u16 {
        self.address
    }

    /// The point's name in the map.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The scaled number, also of an enum or a bit set. `None` for a string, and where the device
    /// sent "no value" or the scale is not known.
    pub fn number(&self) -> Option<f64> {
        match self.value {
            map::DecodedValue::Number(number) => Some(number.to_printable_f64()),
            _ => None,
        }
    }

    /// The unit of measure; empty if there is none.
    pub fn unit(&self) -> &str {
        &self.unit
    }

    /// The text that the page shows: "25.19 °C", an enum's label, or a string.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Whether the value's own status register marks it as bad or uncertain.
    pub fn is_doubtful(&self) -> bool {
        self.quality.is_some_and(|quality| quality != Quality::Good)
    }
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut keys = serializer.serialize_struct("Value", 6)?;
        keys.serialize_field("address", &self.address)?;
        keys.serialize_field("name", &self.name)?;
        match &self.value {
            map::DecodedValue::Number(number) => match as_big_int(*number) {
                Some(large) => keys.serialize_field("value", &large)?,
                None => keys.serialize_field("value", number)?,
            },
            map::DecodedValue::Text(text) => keys.serialize_field("value", text)?,
            map::DecodedValue::Missing(_) => {}
        }
        serialize_if_some(&mut keys, "unit", Some(&self.unit).filter(|unit| !unit.is_empty()))?;
        keys.serialize_field("text", &self.text)?;
        serialize_if_some(&mut keys, "quality", self.quality)?;
        keys.end()
    }
}

/// Returns the number if it is an integer that JavaScript can hold only as a `BigInt`. An `i128` is serialized as one.
fn as_big_int(number: Number) -> Option<i128> {
    number
        .to_whole()
        .filter(|whole| whole.unsigned_abs() >= 1 << f64::MANTISSA_DIGITS && whole.unsigned_abs() <= u64::MAX.into())
}
