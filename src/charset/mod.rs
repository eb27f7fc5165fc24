//! Character encodings: guessing, decoding and encoding. No other module names the libraries behind it.
//!
//! The tables of the older encodings would be a third of the page's download, so there the
//! browser's own are used.

#[cfg_attr(all(feature = "web", target_arch = "wasm32"), path = "browser.rs")]
mod tables;

use std::borrow::Cow;
use std::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use self::tables::EncodingTable;
pub use self::tables::StreamDecoder;

/// One of the encodings of the WHATWG Encoding Standard. It is stored and sent by name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Charset(EncodingTable);

impl Charset {
    pub const UTF_8: Self = Self(tables::UTF_8);
    const UTF_16LE: Self = Self(tables::UTF_16LE);
    const UTF_16BE: Self = Self(tables::UTF_16BE);

    /// Takes the standard's labels, in either case: `windows-1251`, `cp866`, `gbk`, `latin1`.
    pub fn by_label(label: &str) -> Option<Self> {
        EncodingTable::by_label(label).map(Self)
    }

    /// Guesses from the start of a file, which may end in the middle of a character.
    pub fn detect(head: &[u8]) -> Self {
        Self::detect_unicode(head).unwrap_or_else(|| Self(EncodingTable::guess(head)))
    }

    /// As [`Self::detect`], but `None` for the older encodings, which are slow to tell apart.
    pub fn detect_unicode(head: &[u8]) -> Option<Self> {
        let marked = match head {
            [0xEF, 0xBB, 0xBF, ..] => Some(Self::UTF_8),
            [0xFF, 0xFE, ..] => Some(Self::UTF_16LE),
            [0xFE, 0xFF, ..] => Some(Self::UTF_16BE),
            _ => None,
        };
        marked.or_else(|| Self::unmarked_utf16(head)).or_else(|| is_utf8(head).then_some(Self::UTF_8))
    }

    /// Logs and tables are mostly ASCII, which in UTF-16 is a printable byte beside a zero.
    fn unmarked_utf16(head: &[u8]) -> Option<Self> {
        // A few raw Modbus registers can look like UTF-16, but many of them are small numbers.
        const MIN_ASCII_UNITS: usize = 4;
        const MIN_UNITS_PER_CONTROL: usize = 64;
        let (units, _) = head.as_chunks::<2>();
        let is_mostly_ascii = |read: fn([u8; 2]) -> u16| {
            let ascii = units.iter().filter(|unit| matches!(read(**unit), 9 | 10 | 13 | 0x20..=0x7E)).count();
            let controls = units.iter().filter(|unit| read(**unit) < 9).count();
            ascii >= MIN_ASCII_UNITS && ascii > units.len() / 2 && controls <= units.len() / MIN_UNITS_PER_CONTROL
        };
        let little = is_mostly_ascii(u16::from_le_bytes).then_some(Self::UTF_16LE);
        little.or_else(|| is_mostly_ascii(u16::from_be_bytes).then_some(Self::UTF_16BE))
    }

    /// The standard's name, such as `windows-1251`. [`Self::by_label`] takes it back.
    pub fn name(self) -> &'static str {
        self.0.name()
    }

    /// Drops a byte order mark. What the encoding does not define becomes U+FFFD.
    pub fn decode(self, bytes: &[u8]) -> Cow<'_, str> {
        self.0.decode(bytes)
    }

    /// Returns a decoder for text that arrives in blocks.
    pub fn decoder(self) -> StreamDecoder {
        self.0.decoder()
    }

    /// Returns `None` if the encoding lacks one of the characters.
    pub fn encode(self, text: &str) -> Option<Vec<u8>> {
        if self == Self::UTF_16LE {
            return Some(text.encode_utf16().flat_map(u16::to_le_bytes).collect());
        }
        if self == Self::UTF_16BE {
            return Some(text.encode_utf16().flat_map(u16::to_be_bytes).collect());
        }
        if self == Self::UTF_8 { Some(text.into()) } else { self.0.encode(text) }
    }
}

/// Tolerates a few invalid bytes, since text in another encoding is seldom valid UTF-8 by chance.
fn is_utf8(head: &[u8]) -> bool {
    const VALID_PER_FAULT: usize = 4;
    if std::str::from_utf8(head).err().is_none_or(|error| error.error_len().is_none()) {
        return true;
    }
    let (mut valid, mut faults) = (0, 0);
    for chunk in head.utf8_chunks() {
        valid += chunk.valid().chars().filter(|character| !character.is_ascii()).count();
        faults += usize::from(!chunk.invalid().is_empty());
    }
    valid >= VALID_PER_FAULT * faults
}

impl fmt::Display for Charset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl Serialize for Charset {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}

impl<'de> Deserialize<'de> for Charset {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let label = String::deserialize(deserializer)?;
        Self::by_label(&label).ok_or_else(|| de::Error::custom(format_args!("unknown encoding \"{label}\"")))
    }
}

#[cfg(test)]
mod tests {
    // Both sets of tables take the same tests.
    #[cfg(target_arch = "wasm32")]
    use wasm_bindgen_test::wasm_bindgen_test as test;

    use super::*;

    const SAMPLES: [(&str, &str); 6] = [
        ("utf-8", "Узел 发送 10 03"),
        ("utf-16le", "Узел Tx 10 03 08 98"),
        ("utf-16be", "Узел Tx 10 03 08 98"),
        ("windows-1251", "Запрос к устройству: 10 03 08 98"),
        ("windows-1252", "Gerät antwortet, Länge 8: 10 03"),
        ("gbk", "发送数据到设备: 10 03 08 98 接收数据"),
    ];

    #[test]
    fn text_is_recognised_and_decoded_however_it_is_cut() {
        for (label, text) in SAMPLES {
            let charset = Charset::by_label(label).unwrap();
            let bytes = charset.encode(text).unwrap();
            assert_eq!(Charset::detect(&bytes), charset);
            assert_eq!(charset.decode(&bytes), text);
            let (mut decoder, mut decoded) = (charset.decoder(), String::new());
            bytes.chunks(1).for_each(|byte| decoder.decode(byte, false, &mut decoded));
            decoder.decode(&[], true, &mut decoded);
            assert_eq!(decoded, text);
        }
    }

    #[test]
    fn a_few_foreign_words_in_a_log_tell_its_encoding() {
        let samples = [
            ("windows-1251", ["Запрос: 01 03, Ответ: 01 83", "Адрес;Имя;Тип", "ОШИБКА СВЯЗИ с прибором"]),
            ("windows-1252", ["Größe;Länge;Übertragung", "Température 25 °C, échec", "Dirección, tamaño"]),
            ("gbk", ["[10:00:01]发→◇01 03 □ 收←◆01 03", "地址,名称,单位,温度", "寄存器 40001 电压"]),
        ];
        for (label, texts) in samples {
            let charset = Charset::by_label(label).unwrap();
            for text in texts {
                let bytes = charset.encode(text).unwrap();
                assert_eq!(Charset::detect(&bytes).decode(&bytes), text);
            }
        }
    }

    #[test]
    fn one_stray_byte_does_not_spoil_the_rest_of_a_utf8_file() {
        let bytes = ["Запрос ".as_bytes(), b"\xE9 01 03"].concat();
        assert_eq!(Charset::detect(&bytes).decode(&bytes), "Запрос \u{FFFD} 01 03");
    }

    #[test]
    fn a_byte_order_mark_decides_and_is_dropped() {
        let bytes = b"\xFF\xFE\x22\x04";
        assert_eq!(Charset::detect(bytes).decode(bytes), "Т");
    }

    #[test]
    fn a_missing_character_is_refused() {
        assert_eq!(Charset::by_label("cp1251").unwrap().encode("发"), None);
    }
}
