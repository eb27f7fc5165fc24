//! Exports a capture, or a part of it, for other programs or as a saved capture.

mod csv;
pub mod json;
pub mod link;
pub mod markdown;
mod pcapng;

use crate::analysis::{Analysis, Filter};
use crate::capture::Entry;
use crate::saved;

pub enum CaptureExportFormat {
    Csv,
    Json,
    Pcapng,
    Saved(Vec<saved::MapUse>),
}

/// Writes one export. It takes rows one at a time, so that the caller can filter them, show progress, and empty `out`
/// between calls. Call [`start`](Self::start), then [`events_before`](Self::events_before) and [`row`](Self::row) for
/// each row in order, and then [`finish`](Self::finish).
pub enum Exporter {
    Csv,
    Json,
    Pcapng(pcapng::PcapngWriter),
    Saved(saved::SavedCaptureWriter),
}

impl Exporter {
    pub fn start(format: &CaptureExportFormat, analysis: &Analysis, out: &mut Vec<u8>) -> Self {
        match format {
            CaptureExportFormat::Csv => {
                out.extend_from_slice(csv::HEADER.as_bytes());
                Self::Csv
            }
            CaptureExportFormat::Json => Self::Json,
            CaptureExportFormat::Pcapng => Self::Pcapng(pcapng::PcapngWriter::start(out)),
            CaptureExportFormat::Saved(maps) => {
                Self::Saved(saved::SavedCaptureWriter::start(analysis.capture(), maps, out))
            }
        }
    }

    /// Writes the events up to this row that pass the filter and are not written yet. Only a saved capture has events.
    pub fn events_before(&mut self, analysis: &Analysis, row: usize, filter: &Filter, out: &mut Vec<u8>) {
        if let Self::Saved(writer) = self {
            writer.events_before(analysis.capture(), row, &|number| filter.admits_event(analysis, number), out);
        }
    }

    pub fn row(&mut self, analysis: &Analysis, entry: Entry<'_>, out: &mut Vec<u8>) {
        match self {
            Self::Csv => csv::write_row(analysis, entry, out),
            Self::Json => json::write_row(analysis, entry, out),
            Self::Pcapng(writer) => writer.row(analysis, entry, out),
            Self::Saved(writer) => writer.row(analysis.capture(), entry, analysis.note(entry), out),
        }
    }

    pub fn finish(self, out: &mut Vec<u8>) {
        if let Self::Saved(writer) = self {
            writer.finish(out);
        }
    }
}
