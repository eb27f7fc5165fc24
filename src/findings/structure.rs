//! Rules for the structure of one frame: missing bytes, counts that disagree, and fields with invalid values.

use super::context::is_request;
use super::explanation::{Advice, Correction, request_phrase};
use super::{Code, FindingSink, RowContext, Severity};
use crate::capture::Entry;
use crate::framing::Kind;
use crate::protocol::{
    AddressRange, Adu, COIL_ON, DecodeError, Defect, Direction, FieldKind, Framing, Function, MAX_PDU_LEN, MBAP_LEN,
    PduLength, Request, Response, Table, UnitId, Validity, crc_holds, pdu_length, validity,
};
use crate::words::count;

/// A unit, a function and the CRC.
const MIN_RTU_LEN: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum StructureFault {
    Truncated,
    /// The frame is complete, but the PDU's fields do not fill it exactly.
    Undecodable,
    /// The MBAP length is not the number of bytes that follow.
    HeaderLength,
    ProtocolId,
    TooLong,
    Defect(Defect),
    BroadcastRead,
}

pub(super) fn check_fragment(context: &RowContext<'_>, findings: &mut FindingSink<'_>) {
    let adu = context.row.adu();
    if context.is_at_recording_edge() {
        return findings.raise(Severity::Info, StructureFault::Truncated);
    }
    findings.raise(Severity::Error, StructureFault::Truncated);
    // The bytes cannot show whether the frame was cut off or a count is too high, so both are reported.
    let is_public = context.row.function().is_some_and(Function::is_public);
    match (adu.framing, context.row.direction()) {
        (Framing::Tcp, Some(direction)) if is_public && validity(direction, adu.pdu()) == Validity::Valid => {
            findings.raise(Severity::Warning, StructureFault::HeaderLength);
        }
        _ if passes_crc(adu) => findings.raise(Severity::Warning, StructureFault::Undecodable),
        _ => {}
    }
}

/// For intact frames only. In a damaged frame, a wrong field is only part of the damage.
pub(super) fn check(context: &RowContext<'_>, findings: &mut FindingSink<'_>) {
    let row = context.row;
    let adu = context.row.adu();
    if adu.protocol_id().is_some_and(|id| id != 0) {
        findings.raise(Severity::Error, StructureFault::ProtocolId);
    }
    if adu.announced_length().is_some_and(|length| usize::from(length) != bytes_after_length(adu)) {
        findings.raise(Severity::Error, StructureFault::HeaderLength);
    }
    match find_defect(row, adu.pdu()) {
        Ok(None) if adu.pdu().len() > MAX_PDU_LEN => findings.raise(Severity::Warning, StructureFault::TooLong),
        Ok(None) => {}
        Ok(Some(defect)) if is_excused(context, defect) => {}
        Ok(Some(defect)) => findings.raise(Severity::Error, StructureFault::Defect(defect)),
        Err(stop) => {
            if matches!(stop, DecodeError::Short { .. }) {
                findings.raise(Severity::Error, StructureFault::Truncated);
            }
            findings.raise(Severity::Error, StructureFault::Undecodable);
        }
    }
    let reads = || row.request().is_some_and(|request| request.only_reads() || request.reads().is_some());
    if row.is_broadcast() && is_request(&row) && reads() && !context.is_declared_alias(UnitId::BROADCAST) {
        findings.raise(Severity::Error, StructureFault::BroadcastRead);
    }
}

/// Decodes the PDU in the row's direction, and returns its defect if it has one.
#[inline]
fn find_defect(row: Entry<'_>, pdu: &[u8]) -> Result<Option<Defect>, DecodeError> {
    match row.direction() {
        Some(Direction::Response) => Response::decode(pdu).map(|response| response.defect()),
        _ => Request::decode(pdu).map(|request| request.defect()),
    }
}

/// Whether the defect is a quirk that the map declares, or is in a reply that only repeats its request.
fn is_excused(context: &RowContext<'_>, defect: Defect) -> bool {
    let row = context.row;
    let is_repeated = row.direction() == Some(Direction::Response)
        && row.request().is_some_and(|request| request.defect() == Some(defect));
    let is_declared = || match (defect, context.map(), row.access()) {
        (Defect::CoilValue(value), Some(map), Some(coil)) => map.coil_command(coil.address, value).is_some(),
        _ => false,
    };
    is_repeated || is_declared()
}

fn passes_crc(adu: Adu<'_>) -> bool {
    adu.framing == Framing::Rtu && adu.bytes.len() >= MIN_RTU_LEN && crc_holds(adu.bytes)
}

/// Returns what the MBAP length field should be: it counts the unit id and the PDU.
fn bytes_after_length(adu: Adu<'_>) -> usize {
    adu.bytes.len().saturating_sub(MBAP_LEN - 1)
}

impl StructureFault {
    pub fn code(self) -> Code {
        match self {
            Self::Truncated => Code::Truncated,
            Self::Undecodable | Self::HeaderLength => Code::LengthMismatch,
            Self::ProtocolId => Code::BadProtocolId,
            Self::BroadcastRead => Code::BroadcastRead,
            Self::TooLong => Code::QuantityOutOfRange,
            Self::Defect(defect) => match defect {
                Defect::Quantity { .. } | Defect::AddressOverflow(_) => Code::QuantityOutOfRange,
                Defect::ByteCount { .. } | Defect::HalfRegister { .. } | Defect::Empty => Code::LengthMismatch,
                Defect::CoilValue(_) => Code::BadCoilValue,
                Defect::ReferenceType(_) | Defect::IdentificationCode(_) => Code::BadField,
            },
        }
    }

    pub fn explain(self, context: &RowContext<'_>) -> Advice {
        let row = context.row;
        let adu = context.row.adu();
        let rewrapped = || Correction::of(row, adu.pdu()).filter(|_| row.direction() == Some(Direction::Request));
        match self {
            Self::Truncated => explain_truncated(context),
            Self::Undecodable => explain_undecodable(row),
            Self::Defect(defect) => explain_defect(row, defect),
            Self::HeaderLength => Advice::new(format!(
                "The header's length is {}, but what follows it is {}. It must count the unit id and the PDU and \
                 nothing else. The receiver will wait for more, or misread the next frame.",
                adu.announced_length().unwrap_or_default(),
                count(bytes_after_length(adu), "byte"),
            ))
            .at_field(row, &[FieldKind::Length])
            .corrected(rewrapped()),
            Self::ProtocolId => Advice::new(format!(
                "The protocol id is {}, and Modbus is 0. A device drops such a frame without a word. The header may \
                 be built wrongly, or this may be another protocol.",
                adu.protocol_id().unwrap_or_default(),
            ))
            .at_field(row, &[FieldKind::ProtocolId])
            .corrected(rewrapped()),
            Self::TooLong => Advice::new(format!(
                "The function and its data take {} bytes, and the limit is {MAX_PDU_LEN}. Most devices and gateways \
                 will drop the frame: move less data at a time.",
                adu.pdu().len(),
            )),
            Self::BroadcastRead => {
                let unit = context
                    .maps
                    .on_bus(row.bus_name())
                    .find_map(|(scope, map)| scope.unit().or(map.device_profile().unit));
                let unit = unit.filter(|unit| *unit != UnitId::BROADCAST).unwrap_or(UnitId(1));
                Advice::new(format!(
                    "Unit 0 is the broadcast address, which is for writes only: no device may answer {}. Send it to \
                     the device's own address; unit {unit} is a likely one.",
                    request_phrase(row),
                ))
                .at_field(row, &[FieldKind::Unit])
                .corrected(Some(Correction::for_unit(row, unit, adu.pdu())))
            }
        }
    }
}

fn explain_truncated(context: &RowContext<'_>) -> Advice {
    let row = context.row;
    let adu = context.row.adu();
    let framing = adu.framing;
    let len = adu.bytes.len();
    let by_header = adu.announced_length().map(|length| usize::from(length) + MBAP_LEN - 1);
    let by_pdu = row.direction().and_then(|direction| match pdu_length(direction, adu.pdu()) {
        PduLength::Exact(length) => Some(framing.header_len() + length + framing.checksum_len()),
        PduLength::Needs(_) | PduLength::Unknown => None,
    });
    let facts = match by_header.max(by_pdu).filter(|whole| *whole > len) {
        Some(whole) => format!("The frame stops after {len} of its {whole} bytes."),
        None => format!("The frame stops after {}.", count(len, "byte")),
    };
    let chance = if passes_crc(adu) { " Its last two bytes pass as a CRC, which can happen by chance." } else { "" };
    let cause = if context.is_at_recording_edge() {
        "The recording starts, ends or has a hole here, which is probably all there is to it."
    } else if framing == Framing::Tcp && row.kind() == Kind::Fragment {
        "The rest may be missing from the log, as when a logger shortens long lines, or the connection was closed."
    } else if framing == Framing::Tcp {
        "That is all that the header announces, so its length may be too low: it must count the unit id too."
    } else {
        "The receiver may have stopped reading too early: lengthen its end-of-frame silence, since USB adapters and \
         radios deliver a frame in pieces. Or the sender switched its driver off too soon, or the copy is incomplete."
    };
    Advice::new(format!("{facts}{chance} {cause}")).at(len.saturating_sub(1)..len)
}

fn explain_undecodable(row: Entry<'_>) -> Advice {
    let adu = if row.kind() == Kind::Fragment { Adu::verified(row.adu().framing, row.adu().bytes) } else { row.adu() };
    let Err(stop) = find_defect(row, adu.pdu()) else {
        return Advice::new("The frame's counts do not agree with its length.");
    };
    let start = adu.framing.header_len();
    let end = adu.split_checksum().0.len();
    match stop {
        DecodeError::Surplus { count: 2, .. }
            if adu.framing == Framing::Tcp && crc_holds(adu.bytes.split_at(start - 1).1) =>
        {
            let pdu = adu.pdu().get(..stop.offset()).filter(|_| row.direction() == Some(Direction::Request));
            Advice::new("The frame ends with an RTU CRC, which Modbus/TCP does not have. Leave the two bytes out.")
                .at(start + stop.offset()..end)
                .corrected(pdu.and_then(|pdu| Correction::of(row, pdu)))
        }
        DecodeError::Surplus { offset, .. } => Advice::new(format!(
            "The counts and the length disagree: {stop}. The sender's byte count may be too low (it counts bytes, \
             not registers), or the device may use this function in a way of its own."
        ))
        .at(start + offset..end),
        DecodeError::Short { .. } => Advice::new(format!(
            "If the frame is whole, the sender got it wrong: {stop}. A count may be too high, or a field left out."
        ))
        .at_field(row, &[FieldKind::ByteCount, FieldKind::Function]),
    }
}

fn explain_defect(row: Entry<'_>, defect: Defect) -> Advice {
    let access = row.access();
    // Function 23 has two quantities, of which the read's is checked first.
    let is_read_valid =
        row.request().and_then(|request| request.reads()).is_some_and(|read| Request::Read(read).defect().is_none());
    let faulty_quantity = if is_read_valid { FieldKind::WriteQuantity } else { FieldKind::ReadQuantity };
    let quantities = &[FieldKind::Quantity, FieldKind::FifoCount, faulty_quantity];
    let shortened = |quantity| access.and_then(|access| Correction::reading(row, AddressRange { quantity, ..access }));
    match defect {
        Defect::Quantity { quantity: 0, .. } => Advice::new(
            "The quantity is 0, and must be at least 1. It is the number of items, not the offset of the last one.",
        )
        .at_field(row, quantities)
        .corrected(shortened(1)),
        Defect::Quantity { quantity, limit } => {
            let swapped = quantity.swap_bytes();
            let is_low_byte_zero = quantity.trailing_zeros() >= u8::BITS;
            let (remedy, instead) = if is_low_byte_zero && swapped <= limit {
                (format!("The two bytes may be swapped: {swapped} is sent high byte first."), swapped)
            } else {
                (format!("Split it into requests of {limit} or fewer."), limit)
            };
            Advice::new(format!(
                "The quantity is {quantity}, and the limit for this function is {limit}. A device should refuse it \
                 with exception 3. {remedy}"
            ))
            .at_field(row, quantities)
            .corrected(shortened(instead))
        }
        Defect::AddressOverflow(range) => Advice::new(format!(
            "The range of {range} runs past 65535, the last address. Lower the address or the quantity."
        ))
        .at_field(row, quantities)
        .corrected(shortened(range.address.wrapping_neg())),
        Defect::ByteCount { expected, actual } => Advice::new(format!(
            "The quantity calls for {} of data, but the frame carries {actual}. A device should refuse that with \
             exception 3. A register takes two bytes, and eight coils take one.",
            count(expected, "byte"),
        ))
        .at_field(row, &[FieldKind::ByteCount])
        .corrected(with_matching_quantity(row, actual)),
        Defect::HalfRegister { actual } => Advice::new(format!(
            "The reply has {} of data, which is no whole number of registers. The device may be counting registers \
             where it should count bytes.",
            count(actual, "byte"),
        ))
        .at_field(row, &[FieldKind::ByteCount]),
        Defect::Empty => {
            Advice::new("The byte count is 0, so the frame carries nothing. It must have at least one item.")
                .at_field(row, &[FieldKind::ByteCount])
        }
        Defect::CoilValue(value) => {
            let means_on = matches!(value, 0x0001 | 0x0100 | 0x00FF | 0xFFFF);
            let guess = if means_on { "On was probably meant." } else { "Only the device's manual can allow it." };
            Advice::new(format!(
                "The coil value is {value:04X}. Function 5 takes only FF00 for on and 0000 for off, and a device \
                 should refuse anything else with exception 3. {guess}"
            ))
            .at_field(row, &[FieldKind::CoilValue])
            .corrected(Correction::replacing(row, &[FieldKind::CoilValue], &COIL_ON.to_be_bytes()).filter(|_| means_on))
        }
        Defect::ReferenceType(found) => {
            Advice::new(format!("A file record's reference type is {found}, and must be 6. Expect exception 2."))
                .at_field(row, &[FieldKind::ReferenceType])
        }
        Defect::IdentificationCode(code) => Advice::new(format!(
            "The read code is {code}. It must be 1, 2 or 3 for the basic, regular or extended objects, or 4 for one."
        ))
        .at_field(row, &[FieldKind::IdCode])
        .corrected(Correction::replacing(row, &[FieldKind::IdCode], &[1])),
    }
}

/// Returns the write with the quantity that matches its data. For coils that cannot be known, because of the padding.
fn with_matching_quantity(row: Entry<'_>, data_len: usize) -> Option<Correction> {
    let written = row.request()?.writes()?;
    let quantity = u16::try_from(data_len / 2).ok()?;
    let is_whole = written.table == Table::Holding && quantity > 0 && data_len.is_multiple_of(2);
    Correction::replacing(row, &[FieldKind::Quantity, FieldKind::WriteQuantity], &quantity.to_be_bytes())
        .filter(|_| is_whole)
}
