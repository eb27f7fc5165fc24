//! A frame's own structure: cuts, counts that disagree, and fields with values that they may not have.

use super::explanation::{Advice, Correction, request_phrase};
use super::nearby::is_request;
use super::{Code, Findings, Severity, Subject};
use crate::capture::Entry;
use crate::framing::Kind;
use crate::protocol::{
    Access, Adu, COIL_ON, Defect, Direction, Field, Form, Framing, Function, MAX_PDU_LEN, MBAP_LEN, PduLength, Request,
    Response, Stop, Table, UnitId, crc_holds, form, pdu_length,
};
use crate::words::count;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fault {
    Truncated,
    /// The envelope is whole, but the fields do not fill it exactly.
    Undecodable,
    /// The MBAP length is not the number of bytes that follow.
    HeaderLength,
    ProtocolId,
    TooLong,
    Defect(Defect),
    BroadcastRead,
}

pub(super) fn check_fragment(subject: &Subject<'_>, findings: &mut Findings<'_>) {
    let adu = subject.row.adu();
    if subject.is_at_an_edge() {
        return findings.raise(Severity::Info, Fault::Truncated);
    }
    findings.raise(Severity::Error, Fault::Truncated);
    // Nothing in the bytes tells a cut from a count that is too high, so both are offered.
    let is_public = subject.row.function().is_some_and(Function::is_public);
    match (adu.framing, subject.row.direction()) {
        (Framing::Tcp, Some(direction)) if is_public && form(direction, adu.pdu()) == Form::Sound => {
            findings.raise(Severity::Warning, Fault::HeaderLength);
        }
        _ if passes_crc(adu) => findings.raise(Severity::Warning, Fault::Undecodable),
        _ => {}
    }
}

/// For intact frames only: in a damaged one, a wrong field is just part of the damage.
pub(super) fn check(subject: &Subject<'_>, findings: &mut Findings<'_>) {
    let (row, adu) = (subject.row, subject.row.adu());
    if adu.protocol_id().is_some_and(|id| id != 0) {
        findings.raise(Severity::Error, Fault::ProtocolId);
    }
    if adu.announced_length().is_some_and(|length| usize::from(length) != bytes_after_length(adu)) {
        findings.raise(Severity::Error, Fault::HeaderLength);
    }
    match verdict(row, adu.pdu()) {
        Ok(None) if adu.pdu().len() > MAX_PDU_LEN => findings.raise(Severity::Warning, Fault::TooLong),
        Ok(None) => {}
        Ok(Some(defect)) if is_excused(subject, defect) => {}
        Ok(Some(defect)) => findings.raise(Severity::Error, Fault::Defect(defect)),
        Err(stop) => {
            if matches!(stop, Stop::Short { .. }) {
                findings.raise(Severity::Error, Fault::Truncated);
            }
            findings.raise(Severity::Error, Fault::Undecodable);
        }
    }
    let reads = || row.request().is_some_and(|request| request.only_reads() || request.reads().is_some());
    if row.is_broadcast() && is_request(&row) && reads() && !subject.is_declared_alias(UnitId::BROADCAST) {
        findings.raise(Severity::Error, Fault::BroadcastRead);
    }
}

#[inline]
fn verdict(row: Entry<'_>, pdu: &[u8]) -> Result<Option<Defect>, Stop> {
    match row.direction() {
        Some(Direction::Response) => Response::decode(pdu).map(|response| response.defect()),
        _ => Request::decode(pdu).map(|request| request.defect()),
    }
}

/// A quirk that the map declares, or a reply that only repeats the fault of its request.
fn is_excused(subject: &Subject<'_>, defect: Defect) -> bool {
    let row = subject.row;
    let is_repeated = row.direction() == Some(Direction::Response)
        && row.request().is_some_and(|request| request.defect() == Some(defect));
    let is_declared = || match (defect, subject.map(), row.access()) {
        (Defect::CoilValue(value), Some(map), Some(coil)) => map.coil_command(coil.address, value).is_some(),
        _ => false,
    };
    is_repeated || is_declared()
}

fn passes_crc(adu: Adu<'_>) -> bool {
    adu.framing == Framing::Rtu && adu.bytes.len() >= 4 && crc_holds(adu.bytes)
}

fn bytes_after_length(adu: Adu<'_>) -> usize {
    adu.bytes.len().saturating_sub(MBAP_LEN - 1)
}

impl Fault {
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

    pub fn explain(self, subject: &Subject<'_>) -> Advice {
        let (row, adu) = (subject.row, subject.row.adu());
        let rewrapped = || Correction::of(row, adu.pdu()).filter(|_| row.direction() == Some(Direction::Request));
        match self {
            Self::Truncated => truncated(subject),
            Self::Undecodable => undecodable(row),
            Self::Defect(defect) => explain_defect(row, defect),
            Self::HeaderLength => Advice::new(format!(
                "The header's length is {}, but what follows it is {}. It must count the unit id and the PDU and \
                 nothing else. The receiver will wait for more, or misread the next frame.",
                adu.announced_length().unwrap_or_default(),
                count(bytes_after_length(adu), "byte"),
            ))
            .at_field(row, &[Field::Length])
            .corrected(rewrapped()),
            Self::ProtocolId => Advice::new(format!(
                "The protocol id is {}, and Modbus is 0. A server drops such a frame without a word. The header may \
                 be built wrongly, or this may be another protocol.",
                adu.protocol_id().unwrap_or_default(),
            ))
            .at_field(row, &[Field::ProtocolId])
            .corrected(rewrapped()),
            Self::TooLong => Advice::new(format!(
                "The function and its data take {} bytes, and the limit is {MAX_PDU_LEN}. Most devices and gateways \
                 will drop the frame: move less data at a time.",
                adu.pdu().len(),
            )),
            Self::BroadcastRead => {
                let unit =
                    subject.maps.on_bus(row.bus_name()).find_map(|(scope, map)| scope.unit().or(map.habits().unit));
                let unit = unit.filter(|unit| *unit != UnitId::BROADCAST).unwrap_or(UnitId(1));
                Advice::new(format!(
                    "Unit 0 is the broadcast address, which is for writes only: no device may answer {}. Send it to \
                     the device's own address; unit {unit} is a likely one.",
                    request_phrase(row),
                ))
                .at_field(row, &[Field::Unit])
                .corrected(Some(Correction::for_unit(row, unit, adu.pdu())))
            }
        }
    }
}

fn truncated(subject: &Subject<'_>) -> Advice {
    let (row, adu) = (subject.row, subject.row.adu());
    let (framing, len) = (adu.framing, adu.bytes.len());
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
    let cause = if subject.is_at_an_edge() {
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

fn undecodable(row: Entry<'_>) -> Advice {
    let adu = if row.kind() == Kind::Fragment { Adu::verified(row.adu().framing, row.adu().bytes) } else { row.adu() };
    let Err(stop) = verdict(row, adu.pdu()) else {
        return Advice::new("The frame's counts do not agree with its length.");
    };
    let (start, end) = (adu.framing.header_len(), adu.split_checksum().0.len());
    match stop {
        Stop::Surplus { count: 2, .. } if adu.framing == Framing::Tcp && crc_holds(adu.bytes.split_at(start - 1).1) => {
            let pdu = adu.pdu().get(..stop.offset()).filter(|_| row.direction() == Some(Direction::Request));
            Advice::new("The frame ends with an RTU CRC, which Modbus/TCP does not have. Leave the two bytes out.")
                .at(start + stop.offset()..end)
                .corrected(pdu.and_then(|pdu| Correction::of(row, pdu)))
        }
        Stop::Surplus { offset, .. } => Advice::new(format!(
            "The counts and the length disagree: {stop}. The sender's byte count may be too low (it counts bytes, \
             not registers), or the device may use this function in a way of its own."
        ))
        .at(start + offset..end),
        Stop::Short { .. } => Advice::new(format!(
            "If the frame is whole, the sender got it wrong: {stop}. A count may be too high, or a field left out."
        ))
        .at_field(row, &[Field::ByteCount, Field::Function]),
    }
}

fn explain_defect(row: Entry<'_>, defect: Defect) -> Advice {
    let access = row.access();
    // Function 23 has two quantities, of which the read's is checked first.
    let is_read_sound =
        row.request().and_then(|request| request.reads()).is_some_and(|read| Request::Read(read).defect().is_none());
    let of_two = if is_read_sound { Field::WriteQuantity } else { Field::ReadQuantity };
    let quantities = &[Field::Quantity, Field::FifoCount, of_two];
    let shortened = |quantity| access.and_then(|access| Correction::reading(row, Access { quantity, ..access }));
    match defect {
        Defect::Quantity { quantity: 0, .. } => Advice::new(
            "The quantity is 0, and must be at least 1. It is the number of items, not the offset of the last one.",
        )
        .at_field(row, quantities)
        .corrected(shortened(1)),
        Defect::Quantity { quantity, limit } => {
            let swapped = quantity.swap_bytes();
            let (remedy, instead) = if quantity.trailing_zeros() >= 8 && swapped <= limit {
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
        .at_field(row, &[Field::ByteCount])
        .corrected(recounted(row, actual)),
        Defect::HalfRegister { actual } => Advice::new(format!(
            "The reply has {} of data, which is no whole number of registers. The device may be counting registers \
             where it should count bytes.",
            count(actual, "byte"),
        ))
        .at_field(row, &[Field::ByteCount]),
        Defect::Empty => {
            Advice::new("The byte count is 0, so the frame carries nothing. It must have at least one item.")
                .at_field(row, &[Field::ByteCount])
        }
        Defect::CoilValue(value) => {
            let means_on = matches!(value, 0x0001 | 0x0100 | 0x00FF | 0xFFFF);
            let guess = if means_on { "On was probably meant." } else { "Only the device's manual can allow it." };
            Advice::new(format!(
                "The coil value is {value:04X}. Function 5 takes only FF00 for on and 0000 for off, and a device \
                 should refuse anything else with exception 3. {guess}"
            ))
            .at_field(row, &[Field::CoilValue])
            .corrected(Correction::replacing(row, &[Field::CoilValue], &COIL_ON.to_be_bytes()).filter(|_| means_on))
        }
        Defect::ReferenceType(found) => {
            Advice::new(format!("A file record's reference type is {found}, and must be 6. Expect exception 2."))
                .at_field(row, &[Field::ReferenceType])
        }
        Defect::IdentificationCode(code) => Advice::new(format!(
            "The read code is {code}. It must be 1, 2 or 3 for the basic, regular or extended objects, or 4 for one."
        ))
        .at_field(row, &[Field::IdCode])
        .corrected(Correction::replacing(row, &[Field::IdCode], &[1])),
    }
}

/// The write with the quantity that its data has. Padding makes that unknowable for coils.
fn recounted(row: Entry<'_>, data_len: usize) -> Option<Correction> {
    let written = row.request()?.writes()?;
    let quantity = u16::try_from(data_len / 2).ok()?;
    let is_whole = written.table == Table::Holding && quantity > 0 && data_len.is_multiple_of(2);
    Correction::replacing(row, &[Field::Quantity, Field::WriteQuantity], &quantity.to_be_bytes()).filter(|_| is_whole)
}
