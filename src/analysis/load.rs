//! Reading an input into an analysis: a saved capture, or anything that [`InputReader`] takes.

use std::io::{self, Read};

use super::Analysis;
use crate::capture::EarlierRows;
use crate::chunk::Event;
use crate::framing::Piece;
use crate::input::{InputError, InputReader, ReadSummary};
use crate::saved::{self, Annotations, SavedError};

pub const BLOCK_LEN: usize = 1 << 18;

#[derive(Debug, thiserror::Error)]
pub enum LoadError {
    #[error(transparent)]
    Source(#[from] io::Error),
    #[error(transparent)]
    Input(#[from] InputError),
    #[error(transparent)]
    Saved(#[from] SavedError),
}

/// Reads one input in blocks. The first block decides whether it is a saved capture or some other traffic.
#[derive(Default)]
pub enum InputLoader {
    #[default]
    NotStarted,
    Traffic(Box<InputReader>),
    Saved(Box<saved::SavedCaptureReader>),
}

impl InputLoader {
    /// The first block must be the whole input, or at least a few dozen bytes of it.
    pub fn feed(&mut self, block: &[u8], analysis: &mut Analysis) -> Result<(), LoadError> {
        match self {
            Self::Traffic(reader) => return Ok(reader.feed(block, analysis)?),
            Self::Saved(reader) => return Ok(reader.feed(block, analysis)?),
            Self::NotStarted if saved::is_saved(block) => *self = Self::Saved(Box::default()),
            Self::NotStarted => *self = Self::Traffic(Box::new(InputReader::new())),
        }
        self.feed(block, analysis)
    }

    /// Also returns the maps, overrides and notes of a saved capture.
    pub fn finish(self, analysis: &mut Analysis) -> Result<(ReadSummary, Annotations), LoadError> {
        Ok(match self {
            Self::NotStarted => Default::default(),
            Self::Traffic(reader) => {
                let summary = reader.finish(analysis)?;
                (analysis.with_own_remarks(summary), Annotations::default())
            }
            Self::Saved(reader) => (ReadSummary::of_saved_capture(), reader.finish()?),
        })
    }
}

/// Passes the source to `consume` in blocks of [`BLOCK_LEN`], until it ends or `consume` returns false.
pub fn read_blocks(
    source: &mut dyn Read,
    mut consume: impl FnMut(&[u8]) -> Result<bool, LoadError>,
) -> Result<(), LoadError> {
    let mut block = Vec::new();
    while source.take(BLOCK_LEN as u64).read_to_end(&mut block)? > 0 && consume(&block)? {
        block.clear();
    }
    Ok(())
}

impl saved::PieceSink for Analysis {
    fn push_piece(&mut self, piece: Piece<'_>) {
        self.rows.push(piece);
    }

    fn push_stored_event(&mut self, event: Event) {
        self.rows.capture.push_event(event, EarlierRows::AllStored);
    }
}

impl Analysis {
    /// Reads to the end of `source`, or until memory runs out. `advance` is called with each block's length.
    pub fn read_all(
        &mut self,
        source: &mut dyn Read,
        advance: &mut dyn FnMut(usize),
    ) -> Result<ReadSummary, LoadError> {
        let mut loader = InputLoader::default();
        read_blocks(source, |block| {
            loader.feed(block, self)?;
            advance(block.len());
            Ok(self.out_of_memory().is_none())
        })?;
        let (summary, annotations) = loader.finish(self)?;
        self.finish();
        self.annotate(annotations)?;
        Ok(summary)
    }

    /// Adds to a reader's summary what only the analysis knows.
    pub fn with_own_remarks(&self, mut summary: ReadSummary) -> ReadSummary {
        summary.remarks.extend(self.remark_on_events());
        summary
    }

    /// Applies a saved capture's annotations. Its maps are used only if the analysis has none yet.
    fn annotate(&mut self, Annotations { maps, overrides, notes }: Annotations) -> Result<(), SavedError> {
        if self.maps.iter().next().is_none() {
            for map in &maps {
                self.maps.set(map.scope.clone(), map.load()?);
            }
        }
        if !overrides.is_empty() {
            self.set_overrides(overrides.into_iter().collect());
        }
        self.set_notes(&notes);
        Ok(())
    }
}
