//! The explanation of a finding: its message, the bytes that it points at, and the request to try instead.

use std::fmt;
use std::ops::Range;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Code, Severity};
use crate::capture::Entry;
use crate::hex::Hex;
use crate::map::Point;
use crate::protocol::{AddressRange, Direction, FieldKind, Framing, Request, UnitId, field_span, wrap};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Explanation {
    pub code: Code,
    pub severity: Severity,
    /// What happened, the likely cause, and what to try.
    pub message: String,
    /// Offsets into the row's bytes.
    pub span: Option<Range<usize>>,
    pub correction: Option<Correction>,
}

/// A whole request to send instead. For ASCII, `bytes` are the decoded bytes with the LRC.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Correction {
    pub framing: Framing,
    pub bytes: Vec<u8>,
}

impl Correction {
    /// Returns another PDU with the framing, the unit and the transaction id of `request`.
    pub(super) fn of(request: Entry<'_>, pdu: &[u8]) -> Option<Self> {
        Some(Self::for_unit(request, request.unit()?, pdu))
    }

    pub(super) fn for_unit(request: Entry<'_>, unit: UnitId, pdu: &[u8]) -> Self {
        let adu = request.adu();
        Self { framing: adu.framing, bytes: wrap(adu.framing, adu.transaction_id().unwrap_or(0), unit, pdu) }
    }

    /// Returns a read of other addresses. Returns `None` unless `request` is a plain read and the new one is valid.
    pub(super) fn reading(request: Entry<'_>, access: AddressRange) -> Option<Self> {
        let read = Request::Read(access);
        let is_plain_read = matches!(request.request()?, Request::Read(_));
        Self::of(request, &read.encode()).filter(|_| is_plain_read && read.defect().is_none())
    }

    /// Returns the same request with other bytes in the first of these fields that it has.
    pub(super) fn replacing(request: Entry<'_>, fields: &[FieldKind], bytes: &[u8]) -> Option<Self> {
        Self::overwriting(request, field_span(request.adu(), Direction::Request, fields)?.start, bytes)
    }

    /// Returns the same request with other bytes, starting at an offset in its frame.
    pub(super) fn overwriting(request: Entry<'_>, offset: usize, bytes: &[u8]) -> Option<Self> {
        let mut pdu = request.adu().pdu().to_vec();
        let start = offset.checked_sub(request.adu().framing.header_len())?;
        pdu.get_mut(start..start + bytes.len())?.copy_from_slice(bytes);
        Self::of(request, &pdu).filter(|_| request.direction() == Some(Direction::Request))
    }
}

impl fmt::Display for Correction {
    /// Writes the frame in the form in which it can be pasted.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.framing {
            Framing::Ascii => write!(f, ":{}", Hex::packed(&self.bytes)),
            _ => Hex::spaced(&self.bytes).fmt(f),
        }
    }
}

/// The part of an [`Explanation`] that a rule writes.
pub(super) struct Advice {
    pub message: String,
    pub span: Option<Range<usize>>,
    pub correction: Option<Correction>,
}

impl Advice {
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), span: None, correction: None }
    }

    pub fn at(self, span: Range<usize>) -> Self {
        Self { span: Some(span), ..self }
    }

    /// Points at the first of these fields that the row has.
    pub fn at_field(self, row: Entry<'_>, fields: &[FieldKind]) -> Self {
        Self { span: row.direction().and_then(|direction| field_span(row.adu(), direction, fields)), ..self }
    }

    pub fn corrected(self, correction: Option<Correction>) -> Self {
        Self { correction, ..self }
    }
}

/// Returns a phrase such as "the read of 2 holding registers at 1000", "the write to coil 7" or "the Diagnostics
/// request".
pub(super) fn request_phrase(row: Entry<'_>) -> String {
    let request = row.request();
    match request.map(|request| (request.reads(), request.writes())).unwrap_or_default() {
        (Some(read), None) => format!("the read of {read}"),
        (None, Some(written)) => format!("the write to {written}"),
        (Some(read), Some(written)) => format!("the write to {written} and read of {read}"),
        (None, None) => match row.function() {
            Some(function) if function.is_public() => format!("the {function} request"),
            Some(function) => format!("the request with function {}", function.0),
            None => "the request".into(),
        },
    }
}

/// Returns a phrase such as "Unit 16", to start a sentence.
pub(super) fn unit_phrase(row: Entry<'_>) -> String {
    row.unit().map_or_else(|| "The device".into(), |unit| format!("Unit {unit}"))
}

pub(super) fn duration_phrase(duration: Duration) -> String {
    match duration.as_millis() {
        0 => "under 1 ms".into(),
        millis @ ..10_000 => format!("{millis} ms"),
        _ => format!("{} s", duration.as_secs()),
    }
}

/// Returns a phrase such as `"Temperature" (2 holding registers at 2250)`.
pub(super) fn point_phrase(point: &Point) -> String {
    format!("\"{}\" ({})", point.name, point.access())
}
