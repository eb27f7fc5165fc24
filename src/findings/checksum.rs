//! Rules for checksums that are wrong or missing. The wrong value often shows the cause.

use crc::{CRC_16_ARC, CRC_16_IBM_3740, CRC_16_USB, CRC_16_XMODEM, Crc, NoTable};

use super::explanation::{Advice, Correction};
use super::{Code, FindingSink, RowContext, Severity};
use crate::capture::Entry;
use crate::framing::Kind;
use crate::hex::Hex;
use crate::protocol::{
    Adu, Checksum, Direction, Framing, Function, MAX_PDU_LEN, Validity, crc16, lrc, single_byte_errors, validity,
};

/// For each byte of the frame, any CRC error has about one chance in 256 of looking like an error in that byte. In a
/// frame longer than this, such a coincidence is too likely for the guess to be useful.
const MAX_LEN_FOR_BYTE_GUESS: usize = 20;
/// From a unit, a function and the CRC up to the longest PDU with its unit and CRC.
const RTU_LENGTHS: std::ops::RangeInclusive<usize> = 4..=MAX_PDU_LEN + 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ChecksumFault {
    Bad,
    Swapped,
    FlippedBit(ByteRepair),
    Missing,
    Lookalikes,
}

/// The bits to flip in one byte, for the CRC to hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct ByteRepair {
    offset: u8,
    mask: u8,
}

pub(super) fn check(context: &RowContext<'_>, findings: &mut FindingSink<'_>) {
    let row = context.row;
    let adu = context.row.adu();
    if row.repaired() {
        findings.raise(Severity::Warning, ChecksumFault::Lookalikes);
    }
    match (row.kind(), adu.checksum) {
        (Kind::Echo, _) | (Kind::Frame, Checksum::Ok) => {}
        (Kind::Frame, Checksum::None) if adu.framing == Framing::Tcp => {}
        (Kind::Frame, Checksum::None) => {
            let severity = if is_left_out_by_logger(row) { Severity::Info } else { Severity::Warning };
            findings.raise(severity, ChecksumFault::Missing);
        }
        // A flipped bit in the function or in a count makes a whole frame look like a fragment, or like noise.
        (kind, _) => {
            if let Some(cause) = cause(adu) {
                findings.raise(Severity::Error, cause);
            }
            if kind == Kind::Frame {
                findings.raise(Severity::Error, ChecksumFault::Bad);
            }
        }
    }
}

fn is_left_out_by_logger(row: Entry<'_>) -> bool {
    row.partner()
        .is_some_and(|partner| row.direction() == Some(Direction::Request) || partner.adu().checksum == Checksum::None)
}

/// Returns the simple mistake that explains a failing CRC, if there is one.
fn cause(adu: Adu<'_>) -> Option<ChecksumFault> {
    if adu.framing != Framing::Rtu || !RTU_LENGTHS.contains(&adu.bytes.len()) {
        return None;
    }
    let (body, sent) = adu.bytes.split_last_chunk()?;
    let expected = crc16(body);
    if expected == u16::from_le_bytes(*sent) {
        return None;
    }
    if expected == u16::from_be_bytes(*sent) {
        return Some(ChecksumFault::Swapped);
    }
    repairs(adu.bytes)
        .find(|repair| repair.mask.is_power_of_two() && repair.makes_valid_frame(adu))
        .map(ChecksumFault::FlippedBit)
}

fn repairs(frame: &[u8]) -> impl Iterator<Item = ByteRepair> {
    single_byte_errors(frame).filter_map(|(offset, mask)| Some(ByteRepair { offset: offset.try_into().ok()?, mask }))
}

impl ByteRepair {
    fn apply(self, adu: Adu<'_>) -> Vec<u8> {
        let mut frame = adu.bytes.to_vec();
        if let Some(byte) = frame.get_mut(usize::from(self.offset)) {
            *byte ^= self.mask;
        }
        frame
    }

    /// Whether the repaired bytes are a valid frame. Any bytes are valid for a vendor's function, so such a function
    /// counts only if the row was already recognised as a frame.
    fn makes_valid_frame(self, adu: Adu<'_>) -> bool {
        let frame = self.apply(adu);
        let pdu = Adu::verified(Framing::Rtu, &frame).pdu();
        let is_public = pdu.first().is_some_and(|byte| Function::from_wire(*byte).is_public());
        (is_public || adu.checksum == Checksum::Bad)
            && [Direction::Request, Direction::Response]
                .iter()
                .any(|direction| validity(*direction, pdu) == Validity::Valid)
    }

    /// Returns a phrase such as "byte 5 should be 2F, not 2B".
    fn phrase(self, adu: Adu<'_>) -> String {
        let sent = adu.bytes.get(usize::from(self.offset)).copied().unwrap_or_default();
        format!("byte {} should be {:02X}, not {sent:02X}", usize::from(self.offset) + 1, sent ^ self.mask)
    }
}

impl ChecksumFault {
    pub fn code(self) -> Code {
        match self {
            Self::Bad => Code::BadChecksum,
            Self::Swapped => Code::CrcSwapped,
            Self::FlippedBit(_) => Code::BitError,
            Self::Missing => Code::MissingChecksum,
            Self::Lookalikes => Code::LookalikeCharacters,
        }
    }

    pub fn explain(self, context: &RowContext<'_>) -> Advice {
        let row = context.row;
        let adu = context.row.adu();
        let name = adu.framing.checksum_name();
        let len = adu.bytes.len();
        let trailer = len.saturating_sub(adu.framing.checksum_len())..len;
        let resend = |bytes| {
            let correction = Correction { framing: adu.framing, bytes };
            (row.direction() == Some(Direction::Request)).then_some(correction)
        };
        let with_checksum = |body: &[u8]| [body, &adu.framing.checksum_of(body)].concat();
        let body = adu.bytes.get(..trailer.start).unwrap_or_default();
        match self {
            Self::Bad => {
                let sent = adu.split_checksum().1;
                let expected = adu.expected_checksum();
                let sent = Hex::spaced(sent);
                let expected = Hex::spaced(&expected);
                let facts = format!("The {name} is {sent}, but the bytes before it call for {expected}.");
                match cause(adu) {
                    Some(_) => Advice::new(format!("{facts} The receiver drops such a frame.")).at(trailer),
                    None => Advice::new(format!("{facts} {}", likely_cause(row)))
                        .at(trailer)
                        .corrected(resend(with_checksum(body)).filter(|_| !may_be_a_garbled_write(row))),
                }
            }
            Self::Swapped => Advice::new(format!(
                "The CRC is right but its two bytes are swapped: it must go low byte first, as {}. Most calculators \
                 print it high byte first, so swap the bytes in the sender's code.",
                Hex::spaced(&adu.framing.checksum_of(body)),
            ))
            .at(trailer)
            .corrected(resend(with_checksum(body))),
            Self::FlippedBit(repair) => Advice::new(format!(
                "Most likely one bit was flipped (bit {}): {}, and then the CRC holds. On a line that is \
                 interference: check termination, bias and the shield, or lower the baud rate. In typed text it is \
                 a slip.",
                repair.mask.trailing_zeros(),
                repair.phrase(adu),
            ))
            .at(repair.offset.into()..usize::from(repair.offset) + 1)
            .corrected(resend(repair.apply(adu))),
            Self::Missing => {
                let checksum = adu.expected_checksum();
                let meaning = if is_left_out_by_logger(row) {
                    "The exchange went through, so the logger probably leaves it out."
                } else {
                    "On the wire it would be ignored like this. Add it, unless the sending tool does."
                };
                Advice::new(format!(
                    "The frame ends without its {name}, which is {}. {meaning}",
                    Hex::spaced(&checksum)
                ))
                .corrected(resend(with_checksum(adu.bytes)))
            }
            Self::Lookalikes => Advice::new(format!(
                "The text has characters that only look like hex digits, such as Cyrillic А, В, С and Е, or O, I, l \
                 and S from a screenshot. They were read as the digits that they resemble, because the {name} then \
                 holds: {}. Other tools will not do this, so retype them.",
                Correction { framing: adu.framing, bytes: adu.bytes.to_vec() },
            ))
            .at(0..len)
            .corrected(resend(adu.bytes.to_vec())),
        }
    }
}

/// Whether the row may be a write whose data was damaged. A frame with a time was recorded, not typed. With a corrected
/// checksum, a device would carry out the damaged write.
fn may_be_a_garbled_write(row: Entry<'_>) -> bool {
    row.time().is_some()
        && !row.request().is_some_and(|request| request.only_reads())
        && miscalculation(row.adu()).is_none()
}

fn likely_cause(row: Entry<'_>) -> String {
    let adu = row.adu();
    if let Some(mistake) = miscalculation(adu) {
        return format!("It is what you get {mistake}, so the sender's code is probably at fault.");
    }
    let general = if row.direction() == Some(Direction::Request) {
        "A device ignores such a request without a word. If the frame was edited by hand, the checksum must be \
         worked out again; if it comes from a line, check termination, bias and parity."
    } else {
        "The reply was damaged on the way, or misprinted, so its values cannot be trusted. If it happens now and \
         then, check termination, bias and the shield; if always, parity and stop bits."
    };
    let is_short_rtu = adu.framing == Framing::Rtu && adu.bytes.len() <= MAX_LEN_FOR_BYTE_GUESS;
    let mut guesses = repairs(adu.bytes).filter(|repair| is_short_rtu && repair.makes_valid_frame(adu));
    match (guesses.next(), guesses.next()) {
        (Some(only), None) => format!("{general} If just one byte is wrong, {}.", only.phrase(adu)),
        _ => general.into(),
    }
}

/// Returns a well-known mistake in calculating the checksum that produces the value that was sent.
fn miscalculation(adu: Adu<'_>) -> Option<&'static str> {
    let (body, sent) = adu.split_checksum();
    let digits = Hex::packed(body).to_string();
    let after_unit = body.get(1..)?;
    let with = |algorithm| Crc::<u16, NoTable>::new(algorithm).checksum(body);
    match *sent {
        [sent] => [
            (lrc(digits.as_bytes()), "by summing the characters instead of the bytes that they stand for"),
            (lrc(body).wrapping_neg(), "by summing the bytes and not negating the sum"),
        ]
        .into_iter()
        .find_map(|(value, mistake)| (value == sent).then_some(mistake)),
        [first, second] => [
            (crc16(digits.as_bytes()), "by running the CRC over the hex digits as text instead of over the bytes"),
            (crc16(after_unit), "by leaving the unit address out of the CRC"),
            (with(&CRC_16_ARC), "by starting the CRC from 0000 instead of FFFF"),
            (with(&CRC_16_USB), "by inverting the CRC at the end"),
            (with(&CRC_16_XMODEM), "with the XMODEM CRC instead of the Modbus one"),
            (with(&CRC_16_IBM_3740), "with the CCITT CRC instead of the Modbus one"),
        ]
        .into_iter()
        .find_map(|(value, mistake)| {
            [value.to_le_bytes(), value.to_be_bytes()].contains(&[first, second]).then_some(mistake)
        }),
        _ => None,
    }
}
