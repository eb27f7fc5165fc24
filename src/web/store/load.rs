//! Reading the input, a turn at a time.

use std::rc::Rc;

use super::blocks::Blocks;
use super::content::Content;
use super::deadline::Deadline;
use super::status::LoadReport;
use crate::analysis::{Analysis, InputLoader};
use crate::input::InputError;
use crate::words::count;

/// The clock is looked at after this much, which gzip can unpack to a thousand times as much.
const STEP_LEN: usize = 16 << 10;

pub struct Load {
    blocks: Blocks,
    loader: InputLoader,
    done: u64,
    len: u64,
}

/// Why a turn of reading ended.
pub enum LoadPause {
    OutOfTime,
    /// The next block is on its way.
    Waiting,
    LoadEnd(LoadEnd),
}

/// Why reading ended.
pub enum LoadEnd {
    Complete,
    Cancelled,
    Failed(String),
}

impl Load {
    /// `on_arrival` is called when there is more to read after [`LoadPause::Waiting`].
    pub fn new(content: &Content, on_arrival: Rc<dyn Fn()>) -> Self {
        Self { blocks: Blocks::new(content, on_arrival), loader: InputLoader::default(), done: 0, len: content.len() }
    }

    pub fn progress(&self) -> f32 {
        (self.done as f64 / self.len.max(1) as f64) as f32
    }

    pub fn advance(&mut self, analysis: &mut Analysis, deadline: Deadline) -> LoadPause {
        loop {
            match self.read_step(analysis) {
                Ok(None) => return LoadPause::Waiting,
                Ok(Some(0)) => return LoadPause::LoadEnd(LoadEnd::Complete),
                Err(failure) => return LoadPause::LoadEnd(LoadEnd::Failed(failure)),
                Ok(Some(_)) if deadline.has_passed() => return LoadPause::OutOfTime,
                Ok(Some(_)) => {}
            }
        }
    }

    fn read_step(&mut self, analysis: &mut Analysis) -> Result<Option<usize>, String> {
        InputError::check_len(self.len).map_err(|error| error.to_string())?;
        if let Some(full) = analysis.out_of_memory() {
            return Err(format!("The browser's {full}."));
        }
        let bytes = self.blocks.take(STEP_LEN).map_err(|error| {
            format!("The file could not be read past byte {}. If it has changed, open it again. {error}", self.done)
        })?;
        let Some(bytes) = bytes else { return Ok(None) };
        self.loader.feed(bytes, analysis).map_err(|error| error.to_string())?;
        self.done += bytes.len() as u64;
        Ok(Some(bytes.len()))
    }

    /// Turns what is still held back into rows, and says how it all went.
    pub fn finish(self, end: LoadEnd, analysis: &mut Analysis) -> LoadReport {
        let percent = (self.progress() * 100.0) as u32;
        let summary = self.loader.finish(analysis).map(|(summary, _)| summary);
        analysis.finish();
        let mut report = LoadReport::default();
        match (end, &summary) {
            (LoadEnd::Cancelled, _) => {
                let kept = count(analysis.capture().indices().len(), "row");
                report.cancelled = Some(format!("Reading was cancelled at {percent}%. Shown here: the first {kept}."));
            }
            (LoadEnd::Failed(failure), _) => report.failure = Some(failure),
            (LoadEnd::Complete, Err(error)) => report.failure = Some(error.to_string()),
            (LoadEnd::Complete, Ok(summary)) => {
                report.no_modbus = (!analysis.has_modbus()).then(|| analysis.no_modbus_message(summary))
            }
        }
        report.summary = summary.ok();
        report
    }
}
