//! All the information about one row, for the details pane.

use std::ops::Range;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::Analysis;
use super::changes::has_changed;
use super::summary::describe;
use crate::capture::{Device, Entry, Pairing};
use crate::chunk::{InputPlace, Side};
use crate::findings::Explanation;
use crate::framing::Kind;
use crate::map::{PointValue, Quality};
use crate::protocol::{Checksum, Direction, Dissection, Framing, Function, Table, dissect};
use crate::time::Timestamp;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RowDetails {
    pub index: usize,
    pub kind: Kind,
    pub framing: Framing,
    pub checksum: Checksum,
    pub direction: Option<Direction>,
    pub side: Side,
    pub device: Option<Device>,
    pub time: Option<Timestamp>,
    pub place: InputPlace,
    pub bytes: Vec<u8>,
    /// A description such as "Read 13 holding registers at 4096".
    pub text: String,
    /// The table that the fields' addresses refer to.
    pub table: Option<Table>,
    /// The row's request or reply.
    pub partner: Option<(usize, Pairing)>,
    pub response_time: Option<Duration>,
    /// Empty for noise.
    pub dissection: Dissection,
    pub values: Vec<ValueDetails>,
    pub findings: Vec<Explanation>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ValueDetails {
    pub table: Table,
    pub address: u16,
    pub name: String,
    pub description: String,
    pub text: String,
    /// Offsets into the row's bytes.
    pub span: Range<usize>,
    pub quality: Option<Quality>,
    /// It differs from the last poll of the same addresses.
    pub changed: bool,
    /// The map is not sure of this point.
    pub guess: bool,
}

impl Analysis {
    pub fn details(&self, entry: Entry<'_>) -> RowDetails {
        let adu = entry.adu();
        let block = entry.block();
        let previous = self.previous_poll(entry);
        let mut values = Vec::new();
        self.for_each_value(entry, |reading| {
            values.push(ValueDetails {
                table: reading.point.table,
                address: reading.point.address,
                name: reading.point.name.clone(),
                description: reading.point.description.clone(),
                text: reading.text(),
                span: span_in_frame(&reading, entry),
                quality: reading.quality(),
                changed: has_changed(&reading, block, previous),
                guess: reading.point.guess,
            });
        });
        RowDetails {
            index: entry.index(),
            kind: entry.kind(),
            framing: adu.framing,
            checksum: adu.checksum,
            direction: entry.direction(),
            side: entry.side(),
            device: entry.device(),
            time: entry.time(),
            place: entry.place(),
            bytes: adu.bytes.to_vec(),
            text: describe(entry),
            table: entry.access().map(|access| access.table).or_else(|| Table::read_by(entry.function()?)),
            partner: entry.partner().map(|partner| partner.index()).zip(entry.pairing()),
            response_time: entry.response_time(),
            dissection: dissection_of(entry),
            values,
            findings: self.checker().explanations(entry),
        }
    }
}

/// Returns the row's fields. Noise has none.
pub(super) fn dissection_of(entry: Entry<'_>) -> Dissection {
    let Some(direction) = entry.direction() else { return Dissection::default() };
    // If it is not certain which request this reply answers, its data gets no addresses.
    let is_doubtful =
        entry.pairing() == Some(Pairing::Ambiguous) || entry.partner().is_some_and(|other| !other.is_intact());
    dissect(entry.adu(), direction, entry.request().filter(|_| !is_doubtful).as_ref())
}

/// Returns the value's offsets in the frame. In every function that carries values, they come just before the checksum.
fn span_in_frame(reading: &PointValue<'_>, entry: Entry<'_>) -> Range<usize> {
    let end = entry.adu().split_checksum().0.len();
    if entry.function() == Some(Function::WRITE_COIL) {
        return end.saturating_sub(2)..end;
    }
    let start = end.saturating_sub(entry.block().map_or(0, |block| block.bytes.len()));
    let span = reading.span();
    start + span.start..start + span.end
}
