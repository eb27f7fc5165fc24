//! Filters for the rows and events of a capture.

mod compiled;
mod row_key;
mod word;

use std::ops::{Range, RangeInclusive};

use serde::{Deserialize, Serialize};

pub use self::compiled::CompiledFilter;
use super::Analysis;
use crate::capture::Device;
use crate::findings::Code;
use crate::protocol::{AddressRange, Direction, ExceptionCode, Function, Table};

/// A row must meet every condition that is set.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Filter {
    pub device: Option<Device>,
    pub function: Option<Function>,
    pub direction: Option<Direction>,
    pub address: Option<AddressFilter>,
    /// A part of the name of a point that the row reads or writes.
    pub point: String,
    /// Only rows with a warning or an error.
    pub problems: bool,
    pub code: Option<Code>,
    pub exception: Option<ExceptionCode>,
    /// Only writes and their replies.
    pub writes: bool,
    pub rows: Option<Range<usize>>,
    /// Words that must all occur in the row's description, its findings' titles, its points' names or its values.
    /// Alternatively, bytes in hex that must occur in the frame.
    pub text: String,
}

impl Filter {
    /// Whether an event passes the filter. An event has only a bus, a position among the rows and a text, so a
    /// condition on anything else excludes it.
    pub fn admits_event(&self, analysis: &Analysis, number: usize) -> bool {
        let Self { device, function, direction, address, point, problems, code, exception, writes, rows, text } = self;
        let asks_for_frames = function.is_some()
            || direction.is_some()
            || address.is_some()
            || !point.trim().is_empty()
            || code.is_some()
            || exception.is_some()
            || *writes;
        let capture = analysis.capture();
        let Some(stored) = capture.events().get(number).filter(|_| !asks_for_frames) else { return false };
        let bus = capture.bus_of(stored.event.origin.channel);
        let has_words = || {
            analysis.event_summary(number).is_some_and(|event| {
                let words =
                    format!("{} {} {}", event.title, event.detail, event.bus.unwrap_or_default()).to_lowercase();
                text.to_lowercase().split_whitespace().all(|word| words.contains(word))
            })
        };
        device.as_ref().is_none_or(|device| capture.buses().find(&device.bus) == bus)
            && (!problems || stored.event.kind.is_failure())
            && rows.as_ref().is_none_or(|rows| (rows.start + 1..=rows.end).contains(&stored.next_row))
            && (text.trim().is_empty() || has_words())
    }
}

/// Wire addresses, in one table or in any.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct AddressFilter {
    pub table: Option<Table>,
    pub addresses: RangeInclusive<u16>,
}

impl AddressFilter {
    /// Reads a wire address or a range of them, in decimal or with `0x`: "4096", "0x1000-0x100C".
    pub fn parse(text: &str) -> Option<Self> {
        let number = |text: &str| match text.trim().to_ascii_lowercase() {
            text if text.starts_with("0x") => u16::from_str_radix(text.trim_start_matches("0x"), 16).ok(),
            text => text.parse().ok(),
        };
        let (first, last) = text.split_once(['-', '–']).or(text.split_once("..")).unwrap_or((text, text));
        let addresses = number(first)?..=number(last)?;
        (!addresses.is_empty()).then_some(Self { table: None, addresses })
    }

    fn overlaps(&self, access: AddressRange) -> bool {
        self.table.is_none_or(|table| table == access.table)
            && access.address <= *self.addresses.end()
            && access.end() > u32::from(*self.addresses.start())
    }
}
