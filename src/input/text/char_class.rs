//! Character classes from a look-up table. Comparisons would be slower, because branches on hex are unpredictable.

use crate::hex;

/// A set of the flags below. For a hex digit, the low four bits hold its value.
#[derive(Clone, Copy, Debug, Default)]
pub struct CharClass(u8);

static CLASSES: [CharClass; 256] = {
    let mut classes = [CharClass(0); 256];
    let mut rest = classes.as_mut_slice();
    while let [earlier @ .., class] = rest {
        *class = CharClass::compute(earlier.len() as u8);
        rest = earlier;
    }
    classes
};

impl CharClass {
    pub const HEX_DIGIT: Self = Self(0x10);
    pub const ALPHANUMERIC: Self = Self(0x20);
    /// It can start a code such as `<SOH>` or `^A`.
    pub const OPENS_CODE: Self = Self(0x40);
    /// A quote or a backslash.
    pub const OPENS_STRING: Self = Self(0x80);

    const fn compute(byte: u8) -> Self {
        Self(match (hex::digit_value(byte), byte) {
            (Some(value), _) => Self::ALPHANUMERIC.0 | Self::HEX_DIGIT.0 | value,
            (_, b'a'..=b'z' | b'A'..=b'Z') => Self::ALPHANUMERIC.0,
            (_, b'<' | b'[' | b'{' | b'%' | b'^') => Self::OPENS_CODE.0,
            (_, b'"' | b'\'' | b'\\') => Self::OPENS_STRING.0,
            _ => 0,
        })
    }

    #[inline(always)]
    pub fn of(byte: u8) -> Self {
        CLASSES.get(usize::from(byte)).copied().unwrap_or_default()
    }

    /// Past the end of the text, a byte has no flag.
    #[inline(always)]
    pub fn at(text: &[u8], position: usize) -> Self {
        match text.get(position) {
            Some(byte) => Self::of(*byte),
            None => Self(0),
        }
    }

    #[inline(always)]
    pub fn has(self, flag: Self) -> bool {
        self.0 & flag.0 != 0
    }

    #[inline(always)]
    pub fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// Returns the value of a hex digit.
    #[inline(always)]
    pub fn value(self) -> u8 {
        self.0 & 0x0F
    }

    /// Returns where the bytes with this flag that start at `position` end.
    #[inline(always)]
    pub fn end(self, text: &[u8], mut position: usize) -> usize {
        while Self::at(text, position).has(self) {
            position += 1;
        }
        position
    }
}

/// Returns the byte that two hex digits stand for.
#[inline(always)]
pub fn hex_pair(high: u8, low: u8) -> Option<u8> {
    let (high, low) = (CharClass::of(high), CharClass::of(low));
    if high.has(CharClass::HEX_DIGIT) & low.has(CharClass::HEX_DIGIT) {
        Some(high.value() << 4 | low.value())
    } else {
        None
    }
}

/// Returns where the hex digits that start at `position` end, and the value of the last two.
#[inline(always)]
pub fn hex_digits(text: &[u8], mut position: usize) -> (usize, u8) {
    let mut low_byte = 0;
    while let class = CharClass::at(text, position)
        && class.has(CharClass::HEX_DIGIT)
    {
        low_byte = low_byte << 4 | class.value();
        position += 1;
    }
    (position, low_byte)
}
