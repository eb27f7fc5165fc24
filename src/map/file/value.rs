//! Typed access to a TOML document, with the place of whatever is wrong in it.
//!
//! Deriving this with serde takes 50 kB more of the page's download, and words its errors in Rust's types.

use serde::de::DeserializeOwned;
use serde::de::value::{Error, StrDeserializer};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

/// The offset in the text, and the reason.
pub type TomlError = (usize, String);

#[derive(Clone, Copy)]
pub struct TomlValue<'a> {
    /// The key that it stands under, or that its list does.
    pub key: &'a str,
    value: &'a Spanned<DeValue<'a>>,
}

/// A table that has none but known keys.
#[derive(Clone, Copy)]
pub struct TomlTable<'a> {
    pub start: usize,
    table: &'a DeTable<'a>,
}

pub trait FromToml<'a>: Sized {
    fn from_value(value: TomlValue<'a>) -> Result<Self, TomlError>;
}

impl<'a> TomlTable<'a> {
    /// For a look at the keys before it is known which are allowed.
    pub fn unchecked(table: &'a DeTable<'a>, start: usize) -> Self {
        Self { start, table }
    }

    /// Refuses the first key in the text that is not among `known`.
    pub fn only(self, known: &[&str]) -> Result<Self, TomlError> {
        let unknown = self.table.keys().filter(|key| !known.contains(&key.get_ref().as_ref()));
        let Some(key) = unknown.min_by_key(|key| key.span().start) else { return Ok(self) };
        Err((key.span().start, format!("unknown key `{}`, expected one of {}", key.get_ref(), known.join(", "))))
    }

    pub fn get(self, key: &'a str) -> Option<TomlValue<'a>> {
        self.table.get(key).map(|value| TomlValue { key, value })
    }

    pub fn optional<T: FromToml<'a>>(self, key: &'a str) -> Result<Option<T>, TomlError> {
        self.get(key).map(T::from_value).transpose()
    }

    pub fn or_default<T: FromToml<'a> + Default>(self, key: &'a str) -> Result<T, TomlError> {
        Ok(self.optional(key)?.unwrap_or_default())
    }

    pub fn required<T: FromToml<'a>>(self, key: &'a str) -> Result<T, TomlError> {
        T::from_value(self.get(key).ok_or_else(|| (self.start, format!("missing key `{key}`")))?)
    }
}

impl<'a> TomlValue<'a> {
    pub fn fault(self, reason: impl Into<String>) -> TomlError {
        (self.value.span().start, reason.into())
    }

    pub fn expected(self, what: &str) -> TomlError {
        self.fault(format!("`{}` takes {what}", self.key))
    }

    pub fn entry(self, known: &[&str]) -> Result<TomlTable<'a>, TomlError> {
        TomlTable::unchecked(self.table()?, self.value.span().start).only(known)
    }

    /// The values of a table whose keys are the author's own, in order of key.
    pub fn members(self) -> Result<Vec<Self>, TomlError> {
        Ok(self.table()?.iter().map(|(key, value)| Self { key: key.get_ref(), value }).collect())
    }

    fn table(self) -> Result<&'a DeTable<'a>, TomlError> {
        self.value.get_ref().as_table().ok_or_else(|| self.expected("a table of keys"))
    }

    pub fn items(self) -> Option<Vec<Self>> {
        Some(self.value.get_ref().as_array()?.iter().map(|value| Self { value, ..self }).collect())
    }

    pub fn integer(self) -> Option<i128> {
        let integer = self.value.get_ref().as_integer()?;
        i128::from_str_radix(integer.as_str(), integer.radix()).ok()
    }

    /// The variant of an enum that serde knows by this word.
    pub fn word<T: DeserializeOwned>(self) -> Result<T, TomlError> {
        let variant = T::deserialize(StrDeserializer::<Error>::new(<&str>::from_value(self)?));
        variant.map_err(|error| self.fault(error.to_string().replacen("unknown variant", "unknown word", 1)))
    }

    fn whole(self, least: i128, most: i128) -> Result<i128, TomlError> {
        let number = self.integer().filter(|number| (least..=most).contains(number));
        number.ok_or_else(|| self.expected(&format!("a whole number from {least} to {most}")))
    }
}

macro_rules! whole_numbers {
    ($($number:ty),*) => {$(
        impl FromToml<'_> for $number {
            fn from_value(value: TomlValue<'_>) -> Result<Self, TomlError> {
                value.whole(Self::MIN.into(), Self::MAX.into()).map(|number| number as Self)
            }
        }
    )*};
}
whole_numbers!(u8, u16, u32, i32, i64);

/// Any raw value, signed or not.
impl FromToml<'_> for i128 {
    fn from_value(value: TomlValue<'_>) -> Result<Self, TomlError> {
        value.whole(i64::MIN.into(), u64::MAX.into())
    }
}

impl FromToml<'_> for f64 {
    fn from_value(value: TomlValue<'_>) -> Result<Self, TomlError> {
        let float = value.value.get_ref().as_float().and_then(|float| float.as_str().parse().ok());
        float.or_else(|| Some(value.integer()? as Self)).ok_or_else(|| value.expected("a number"))
    }
}

impl FromToml<'_> for bool {
    fn from_value(value: TomlValue<'_>) -> Result<Self, TomlError> {
        value.value.get_ref().as_bool().ok_or_else(|| value.expected("true or false"))
    }
}

impl<'a> FromToml<'a> for &'a str {
    fn from_value(value: TomlValue<'a>) -> Result<Self, TomlError> {
        value.value.get_ref().as_str().ok_or_else(|| value.expected("text in quotes"))
    }
}

impl FromToml<'_> for String {
    fn from_value(value: TomlValue<'_>) -> Result<Self, TomlError> {
        <&str>::from_value(value).map(Self::from)
    }
}

impl<'a> FromToml<'a> for TomlValue<'a> {
    fn from_value(value: Self) -> Result<Self, TomlError> {
        Ok(value)
    }
}

impl<'a, T: FromToml<'a>> FromToml<'a> for Vec<T> {
    fn from_value(value: TomlValue<'a>) -> Result<Self, TomlError> {
        let mut list = Self::new();
        for item in value.items().ok_or_else(|| value.expected("a list"))? {
            list.push(T::from_value(item)?);
        }
        Ok(list)
    }
}

/// A minimum and a maximum.
impl<'a, T: FromToml<'a>> FromToml<'a> for (T, T) {
    fn from_value(value: TomlValue<'a>) -> Result<Self, TomlError> {
        match value.items().as_deref() {
            Some(&[least, greatest]) => Ok((T::from_value(least)?, T::from_value(greatest)?)),
            _ => Err(value.fault("a range is two numbers, such as [0, 100]")),
        }
    }
}
