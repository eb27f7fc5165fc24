//! Character encodings: guessing, decoding and encoding. No other module names the libraries behind it.

use std::borrow::Cow;
use std::fmt;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::Encoding;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

/// One of the encodings of the WHATWG Encoding Standard. It is stored and sent by name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Charset(&'static Encoding);

impl Charset {
    pub const UTF_8: Self = Self(&encoding_rs::UTF_8_INIT);
    const UTF_16LE: Self = Self(&encoding_rs::UTF_16LE_INIT);
    const UTF_16BE: Self = Self(&encoding_rs::UTF_16BE_INIT);

    /// Takes the standard's labels, in either case: `windows-1251`, `cp866`, `gbk`, `latin1`.
    pub fn by_label(label: &str) -> Option<Self> {
        Encoding::for_label_no_replacement(label.as_bytes()).map(Self)
    }

    /// Guesses from the start of a file, which may end in the middle of a character.
    pub fn detect(head: &[u8]) -> Self {
        Self::detect_unicode(head).unwrap_or_else(|| {
            let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
            detector.feed(head, false);
            Self(detector.guess(None, Utf8Detection::Deny))
        })
    }

    /// As [`Self::detect`], but `None` for the older encodings, which are slow to tell apart.
    pub fn detect_unicode(head: &[u8]) -> Option<Self> {
        let is_utf8 = || std::str::from_utf8(head).err().is_none_or(|error| error.error_len().is_none());
        let marked = Encoding::for_bom(head).map(|(encoding, _)| Self(encoding));
        marked.or_else(|| Self::unmarked_utf16(head)).or_else(|| is_utf8().then_some(Self::UTF_8))
    }

    /// Logs and tables are mostly ASCII, which in UTF-16 is a printable byte beside a zero.
    fn unmarked_utf16(head: &[u8]) -> Option<Self> {
        let (units, _) = head.as_chunks::<2>();
        let is_mostly_ascii = |read: fn([u8; 2]) -> u16| {
            let ascii = units.iter().filter(|unit| matches!(read(**unit), 9 | 10 | 13 | 0x20..=0x7E)).count();
            let controls = units.iter().filter(|unit| read(**unit) < 9).count();
            ascii >= 4 && ascii > units.len() / 2 && controls <= units.len() / 64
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
        self.0.decode_with_bom_removal(bytes).0
    }

    /// For text that arrives in blocks.
    pub fn decoder(self) -> Decoder {
        Decoder(self.0.new_decoder_with_bom_removal())
    }

    /// `None` if the encoding lacks one of the characters.
    pub fn encode(self, text: &str) -> Option<Vec<u8>> {
        if self == Self::UTF_16LE {
            return Some(text.encode_utf16().flat_map(u16::to_le_bytes).collect());
        }
        if self == Self::UTF_16BE {
            return Some(text.encode_utf16().flat_map(u16::to_be_bytes).collect());
        }
        let (bytes, _, lossy) = self.0.encode(text);
        (!lossy).then(|| bytes.into_owned())
    }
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

/// Keeps a character that is cut between two blocks.
pub struct Decoder(encoding_rs::Decoder);

impl Decoder {
    /// Appends the block's text. Nothing may follow the `last` block.
    pub fn decode(&mut self, mut block: &[u8], last: bool, text: &mut String) {
        // The longest that a character held over from the previous block can become.
        const HELD_OVER: usize = 16;
        loop {
            text.reserve(block.len() + HELD_OVER);
            let (result, read, _) = self.0.decode_to_string(block, text, last);
            block = block.get(read..).unwrap_or_default();
            if result == encoding_rs::CoderResult::InputEmpty {
                return;
            }
        }
    }
}

#[cfg(test)]
mod tests {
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
    fn a_byte_order_mark_decides_and_is_dropped() {
        let bytes = b"\xFF\xFE\x22\x04";
        assert_eq!(Charset::detect(bytes).decode(bytes), "Т");
    }

    #[test]
    fn a_missing_character_is_refused() {
        assert_eq!(Charset::by_label("cp1251").unwrap().encode("发"), None);
    }
}
