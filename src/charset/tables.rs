//! The encodings, from the `encoding_rs` and `chardetng` crates.

use std::borrow::Cow;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::Encoding;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct EncodingTable(&'static Encoding);

pub const UTF_8: EncodingTable = EncodingTable(&encoding_rs::UTF_8_INIT);
pub const UTF_16LE: EncodingTable = EncodingTable(&encoding_rs::UTF_16LE_INIT);
pub const UTF_16BE: EncodingTable = EncodingTable(&encoding_rs::UTF_16BE_INIT);

impl EncodingTable {
    pub fn by_label(label: &str) -> Option<Self> {
        Encoding::for_label_no_replacement(label.as_bytes()).map(Self)
    }

    /// For text that is known not to be Unicode.
    pub fn guess(head: &[u8]) -> Self {
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        detector.feed(head, false);
        Self(detector.guess(None, Utf8Detection::Deny))
    }

    pub fn name(self) -> &'static str {
        self.0.name()
    }

    pub fn decode(self, bytes: &[u8]) -> Cow<'_, str> {
        self.0.decode_with_bom_removal(bytes).0
    }

    pub fn decoder(self) -> StreamDecoder {
        StreamDecoder(self.0.new_decoder_with_bom_removal())
    }

    pub fn encode(self, text: &str) -> Option<Vec<u8>> {
        let (bytes, _, lossy) = self.0.encode(text);
        (!lossy).then(|| bytes.into_owned())
    }
}

/// Keeps a character that is cut between two blocks.
pub struct StreamDecoder(encoding_rs::Decoder);

impl StreamDecoder {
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
