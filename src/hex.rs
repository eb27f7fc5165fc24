//! Bytes as upper-case hex, and back.

use std::fmt::{self, Write};

/// Displays bytes as hex.
#[derive(Clone, Copy)]
pub struct Hex<'a> {
    bytes: &'a [u8],
    spaced: bool,
}

impl<'a> Hex<'a> {
    /// `01 0A FF`
    pub fn spaced(bytes: &'a [u8]) -> Self {
        Self { bytes, spaced: true }
    }

    /// `010AFF`
    pub fn packed(bytes: &'a [u8]) -> Self {
        Self { bytes, spaced: false }
    }
}

impl fmt::Display for Hex<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (position, byte) in self.bytes.iter().enumerate() {
            if self.spaced && position > 0 {
                f.write_char(' ')?;
            }
            digits(*byte).into_iter().try_for_each(|digit| f.write_char(digit.into()))?;
        }
        Ok(())
    }
}

/// Returns the text that [`Hex::packed`] displays. This is several times as fast as formatting it.
pub fn packed(bytes: &[u8]) -> String {
    let mut text = vec![[0; 2]; bytes.len()];
    for (pair, byte) in text.iter_mut().zip(bytes) {
        *pair = digits(*byte);
    }
    String::from_utf8(text.into_flattened()).unwrap_or_default()
}

/// Returns a byte's two hex digits, as ASCII.
#[inline]
pub fn digits(byte: u8) -> [u8; 2] {
    [byte >> 4, byte & 0x0F].map(|nibble| nibble + if nibble < 10 { b'0' } else { b'A' - 10 })
}

/// Returns the value of one hex digit, in upper or lower case.
#[inline]
pub const fn digit_value(digit: u8) -> Option<u8> {
    match digit {
        b'0'..=b'9' => Some(digit - b'0'),
        b'A'..=b'F' => Some(digit - b'A' + 10),
        b'a'..=b'f' => Some(digit - b'a' + 10),
        _ => None,
    }
}

/// Reads pairs of digits, with any white space between the pairs.
pub fn parse(text: &str) -> Option<Vec<u8>> {
    let pairs = text.split_whitespace().flat_map(|word| word.as_bytes().chunks(2));
    pairs.map(|pair| Some(digit_value(*pair.first()?)? << 4 | digit_value(*pair.get(1)?)?)).collect()
}

/// [`parse`] for tests.
#[cfg(test)]
pub fn bytes(text: &str) -> Vec<u8> {
    parse(text).unwrap()
}
