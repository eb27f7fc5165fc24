//! Any file, in blocks, to chunks.

use super::{Chunk, ChunkSink, Format, InputError, Origin, ReadSummary};

/// Reads one input of any supported kind.
#[derive(Default)]
pub struct Reader {
    len: u64,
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
        sink.push(Chunk { bytes, origin: Origin::default(), fresh });
        Ok(())
    }

    pub fn finish(self, _sink: &mut dyn ChunkSink) -> Result<ReadSummary, InputError> {
        Ok(ReadSummary { format: Format::Binary, likeness: "binary data".into(), ..ReadSummary::default() })
    }
}
