//! Any file, in blocks, to chunks.

use super::text::{TextReader, looks_like_text};
use super::{Chunk, ChunkSink, Format, InputError, Origin, ReadSummary};

/// Reads one input of any supported kind.
#[derive(Default)]
pub struct Reader {
    len: u64,
    text: Option<TextReader>,
}

impl Reader {
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads the next block, of any size.
    pub fn feed(&mut self, bytes: &[u8], sink: &mut dyn ChunkSink) -> Result<(), InputError> {
        let fresh = self.len == 0;
        self.len += bytes.len() as u64;
        InputError::check_len(self.len)?;
        if fresh && looks_like_text(bytes) {
            self.text = Some(TextReader::new());
        }
        match &mut self.text {
            Some(text) => text.feed(bytes, sink),
            None => sink.push(Chunk { bytes, origin: Origin::default(), fresh }),
        }
        Ok(())
    }

    pub fn finish(self, sink: &mut dyn ChunkSink) -> Result<ReadSummary, InputError> {
        if let Some(text) = self.text.map(|text| text.finish(sink)) {
            let (remarks, likeness) = (text.remarks.clone(), "text".into());
            return Ok(ReadSummary { format: Format::Text, remarks, likeness, text: Some(text), gzipped: false });
        }
        Ok(ReadSummary { format: Format::Binary, likeness: "binary data".into(), ..ReadSummary::default() })
    }
}
