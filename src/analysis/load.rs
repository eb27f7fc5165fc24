//! Reading a whole input in one go, for callers that may block.

use std::io::{self, Read};

use super::Analysis;
use crate::input::{InputError, ReadSummary, Reader};

const BLOCK_LEN: usize = 1 << 18;

#[derive(Debug, thiserror::Error)]
pub enum LoadError {
    #[error(transparent)]
    Source(#[from] io::Error),
    #[error(transparent)]
    Input(#[from] InputError),
}

impl Analysis {
    /// Reads to the end of `source`, or until memory runs out. `advance` is told each block's length.
    pub fn read_all(
        &mut self,
        source: &mut dyn Read,
        advance: &mut dyn FnMut(usize),
    ) -> Result<ReadSummary, LoadError> {
        let mut reader = Reader::new();
        let mut block = Vec::new();
        while self.out_of_memory().is_none() && source.take(BLOCK_LEN as u64).read_to_end(&mut block)? > 0 {
            reader.feed(&block, self)?;
            advance(block.len());
            block.clear();
        }
        let summary = reader.finish(self)?;
        self.finish();
        Ok(summary)
    }
}
