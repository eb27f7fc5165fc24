//! A capture, or a part of it, in formats for other programs and for later.

mod csv;
pub mod json;
pub mod link;
pub mod markdown;
mod pcapng;

use crate::analysis::{Analysis, Filter};
use crate::capture::Entry;
use crate::saved;

pub enum Format {
    Csv,
    Json,
    Pcapng,
    Saved(Vec<saved::MapUse>),
}

/// Takes rows one at a time, so that the caller can filter them, show progress and pass the bytes on.
pub enum Exporter {
    Csv,
    Json,
    Pcapng(pcapng::Writer),
    Saved(saved::Encoder),
}

impl Exporter {
    pub fn start(format: &Format, analysis: &Analysis, out: &mut Vec<u8>) -> Self {
        match format {
            Format::Csv => {
                out.extend_from_slice(csv::HEADER.as_bytes());
                Self::Csv
            }
            Format::Json => Self::Json,
            Format::Pcapng => Self::Pcapng(pcapng::Writer::start(out)),
            Format::Saved(maps) => Self::Saved(saved::Encoder::start(analysis.capture(), maps, out)),
        }
    }

    /// Writes the events up to this row that pass the filter and are not written yet. Only a saved capture has events.
    pub fn events_before(&mut self, analysis: &Analysis, row: usize, filter: &Filter, out: &mut Vec<u8>) {
        if let Self::Saved(encoder) = self {
            encoder.events_before(analysis.capture(), row, &|number| filter.admits_event(analysis, number), out);
        }
    }

    pub fn row(&mut self, analysis: &Analysis, entry: Entry<'_>, out: &mut Vec<u8>) {
        match self {
            Self::Csv => csv::write_row(analysis, entry, out),
            Self::Json => json::write_row(analysis, entry, out),
            Self::Pcapng(writer) => writer.row(analysis, entry, out),
            Self::Saved(encoder) => encoder.row(analysis.capture(), entry, analysis.note(entry), out),
        }
    }

    pub fn finish(self, out: &mut Vec<u8>) {
        if let Self::Saved(encoder) = self {
            encoder.finish(out);
        }
    }
}
