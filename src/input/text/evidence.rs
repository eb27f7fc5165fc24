//! Signs that bytes are Modbus. They choose among byte formats; cutting the traffic into frames comes later.

use std::ops::Range;

use super::byte_format::push_hex;
use crate::protocol::{
    Direction, Form, Function, MAX_PDU_LEN, MBAP_LEN, PduLength, crc_holds, form, lrc_holds, pdu_length,
};

const DIRECTIONS: [Direction; 2] = [Direction::Request, Direction::Response];
/// With a byte count of 255, which is past the limit but worth reporting.
const MAX_RTU_LEN: usize = 272;
const MAX_ASCII_LEN: usize = 2 * MAX_RTU_LEN;

/// A frame that checks out.
#[derive(Clone, Copy)]
pub struct ValidFrame {
    pub len: usize,
    /// `None` where it fits both directions.
    pub direction: Option<Direction>,
    pub check: FrameCheck,
}

/// What agrees in a frame.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FrameCheck {
    ChecksumAndLength,
    /// Its function gives no length. One run in 65,536 passes this by chance.
    Checksum,
    /// Modbus/TCP has no checksum.
    Lengths,
}

/// The frame at the start of `bytes`, of the length that its function calls for.
pub fn frame_at(bytes: &[u8]) -> Option<ValidFrame> {
    tcp_at(bytes).or_else(|| rtu_at(bytes)).or_else(|| ascii_at(bytes))
}

/// The first frame, if `bytes` are frames and nothing else. A single one may have any function.
pub fn whole(bytes: &[u8]) -> Option<ValidFrame> {
    let first = frame_at(bytes);
    let mut rest = bytes.get(first.map_or(0, |frame| frame.len)..)?;
    while let Some(next) = first.and_then(|_| frame_at(rest)) {
        rest = rest.get(next.len..)?;
    }
    first.filter(|_| rest.is_empty()).or_else(|| {
        let is_tcp = tcp_pdu(bytes).is_some_and(|pdu| pdu.len() + MBAP_LEN == bytes.len() && is_vendor_pdu(pdu));
        let is_rtu = || (4..=MAX_RTU_LEN).contains(&bytes.len()) && crc_holds(bytes) && !lacks_last_byte(bytes);
        (is_tcp || is_rtu()).then_some(ValidFrame {
            len: bytes.len(),
            direction: None,
            check: if is_tcp { FrameCheck::Lengths } else { FrameCheck::Checksum },
        })
    })
}

fn is_vendor_pdu(pdu: &[u8]) -> bool {
    matches!(pdu, [1..=127, _, ..]) && pdu_length(Direction::Request, pdu) == PduLength::Unknown
}

/// A frame whose CRC ends in zero also passes without that zero.
fn lacks_last_byte(frame: &[u8]) -> bool {
    let pdu = frame.get(1..frame.len().saturating_sub(1)).unwrap_or_default();
    fits(pdu).contains(&true)
}

/// Finds the frames in runs that are laid end to end. `ends` says where each run ends.
pub fn search(bytes: &[u8], ends: &[usize], mut found: impl FnMut(Range<usize>, ValidFrame)) {
    let (mut at, mut run, mut settled) = (0, 0, 0);
    while let Some(rest @ [_, _, _, _, ..]) = bytes.get(at..) {
        run += ends.iter().skip(run).take_while(|end| **end <= at).count();
        let run_start = ends.get(run.wrapping_sub(1)).copied().unwrap_or(0);
        let starts_run = at == run_start;
        // Small numbers make a header by chance, so one counts only at an edge. And any bytes complete a
        // frame that has no checksum, even those of the next frame.
        let is_anchored = |frame: &ValidFrame| {
            let end = at + frame.len;
            let mut joints = ends.iter().skip(run).take_while(|joint| **joint < end);
            let is_header = |at: usize| bytes.get(at..).is_some_and(starts_with_mbap);
            let is_reprint =
                |joint: usize| bytes.get(joint..joint + MBAP_LEN) == bytes.get(run_start..run_start + MBAP_LEN);
            let ends_run = || ends.binary_search(&end).is_ok();
            let is_in_row = || ends.get(run).is_some_and(|row_end| row_end - run_start >= MBAP_LEN);
            let is_at_edge = || match starts_run || at == settled {
                true => ends.get(run).is_some_and(|run_end| end <= *run_end) || ends_run() || is_header(end),
                false => ends_run() && is_in_row(),
            };
            frame.check != FrameCheck::Lengths
                || is_at_edge() && !joints.any(|joint| is_header(*joint) || is_reprint(*joint))
        };
        let as_run = || whole(bytes.get(at..*ends.get(run)?).filter(|_| starts_run)?);
        match frame_at(rest).filter(is_anchored).or_else(as_run) {
            Some(frame) => {
                found(at..at + frame.len, frame);
                at += frame.len;
                settled = at;
            }
            None => at += 1,
        }
    }
}

fn rtu_at(bytes: &[u8]) -> Option<ValidFrame> {
    let pdu = bytes.get(1..)?;
    let lengths = DIRECTIONS.map(|direction| match pdu_length(direction, pdu) {
        PduLength::Exact(len) if len <= MAX_PDU_LEN => Some(len + 3),
        _ => None,
    });
    let holds = |len: &usize| bytes.get(..*len).is_some_and(crc_holds);
    let len = match lengths.contains(&Some(bytes.len())) && holds(&bytes.len()) {
        true => bytes.len(),
        false => lengths.into_iter().flatten().find(holds)?,
    };
    Some(ValidFrame {
        len,
        direction: only_direction(lengths.map(|fit| fit == Some(len))),
        check: FrameCheck::ChecksumAndLength,
    })
}

fn tcp_at(bytes: &[u8]) -> Option<ValidFrame> {
    let pdu = tcp_pdu(bytes)?;
    let fits = fits(pdu);
    fits.contains(&true).then(|| ValidFrame {
        len: pdu.len() + MBAP_LEN,
        direction: only_direction(fits),
        check: FrameCheck::Lengths,
    })
}

fn tcp_pdu(bytes: &[u8]) -> Option<&[u8]> {
    match bytes {
        [_, _, 0, 0, 0, length @ 2..=254, _unit, rest @ ..] => rest.get(..usize::from(length - 1)),
        _ => None,
    }
}

fn ascii_at(bytes: &[u8]) -> Option<ValidFrame> {
    let (decoded, rest) = ascii_bytes(bytes)?;
    let fits = fits(decoded.get(1..decoded.len().checked_sub(1)?)?);
    let line_end = rest.iter().take(2).take_while(|byte| matches!(byte, b'\r' | b'\n')).count();
    // One sum in 256 holds by chance, so the length must agree as well, or the frame be seen to end.
    let ends =
        fits.contains(&true) || decoded.len() >= 3 && (line_end > 0 || rest.is_empty() && is_vendor_frame(&decoded));
    let len = bytes.len() - rest.len() + line_end;
    (ends && lrc_holds(&decoded)).then(|| ValidFrame {
        len,
        direction: only_direction(fits),
        check: FrameCheck::ChecksumAndLength,
    })
}

fn is_vendor_frame(frame: &[u8]) -> bool {
    matches!(frame.get(1), Some(8 | 65..=72 | 100..=110))
}

/// What the pairs of digits after a colon stand for, and what follows them.
fn ascii_bytes(bytes: &[u8]) -> Option<(Vec<u8>, &[u8])> {
    let text = bytes.strip_prefix(b":")?;
    let len = text.iter().take(MAX_ASCII_LEN).take_while(|byte| byte.is_ascii_hexdigit()).count();
    let (digits, rest) = text.split_at(len / 2 * 2);
    let mut decoded = Vec::with_capacity(len / 2);
    push_hex(digits, &mut decoded).map(|()| (decoded, rest))
}

fn fits(pdu: &[u8]) -> [bool; 2] {
    DIRECTIONS.map(|direction| pdu_length(direction, pdu) == PduLength::Exact(pdu.len()))
}

fn only_direction(fits: [bool; 2]) -> Option<Direction> {
    match fits {
        [true, false] => Some(Direction::Request),
        [false, true] => Some(Direction::Response),
        _ => None,
    }
}

/// How much bytes that do not check out still look like a frame, least first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum FrameLikeness {
    None,
    /// It starts with a public function.
    Start,
    /// It is a sound frame up to where the checksum belongs.
    Unchecked,
    /// It has a frame's length, and a wrong checksum.
    Damaged,
}

pub fn likeness(bytes: &[u8]) -> FrameLikeness {
    if let Some((decoded, _)) = ascii_bytes(bytes) {
        return serial_likeness(&decoded, 1);
    }
    match bytes {
        [_, _, _, _, 0, _, _, pdu @ ..] if is_sound(pdu) && bytes.get(2) == Some(&0) => FrameLikeness::Damaged,
        _ if starts_with_mbap(bytes) => FrameLikeness::Start.max(serial_likeness(bytes, 2)),
        _ => serial_likeness(bytes, 2),
    }
}

/// Whether the bytes start with a Modbus/TCP header and a public function.
pub fn starts_with_mbap(bytes: &[u8]) -> bool {
    matches!(bytes, [_, _, 0, 0, 0, 2..=254, _, function, ..] if is_public(*function))
}

/// Whether the bytes are less than a Modbus/TCP header and its PDU agree on. In a wrong radix they could be all.
pub fn is_truncated_tcp(bytes: &[u8]) -> bool {
    let [_, _, 0, 0, 0, length @ 2..=254, _unit, pdu @ ..] = bytes else { return false };
    let len = usize::from(length - 1);
    pdu.len() < len && DIRECTIONS.iter().any(|direction| pdu_length(*direction, pdu) == PduLength::Exact(len))
}

fn serial_likeness(bytes: &[u8], checksum_len: usize) -> FrameLikeness {
    let [_unit, pdu @ ..] = bytes else { return FrameLikeness::None };
    let checked = pdu.get(..pdu.len().saturating_sub(checksum_len)).unwrap_or_default();
    match pdu {
        [function, ..] if !is_public(*function) => FrameLikeness::None,
        _ if checked.len() > 1 && fits(checked).contains(&true) => FrameLikeness::Damaged,
        [_, _, ..] if is_sound(pdu) => FrameLikeness::Unchecked,
        [_, ..] => FrameLikeness::Start,
        [] => FrameLikeness::None,
    }
}

fn is_public(function: u8) -> bool {
    Function::from_wire(function).is_public()
}

fn is_sound(pdu: &[u8]) -> bool {
    let is_sound = |(direction, fits): (Direction, bool)| fits && form(direction, pdu) == Form::Sound;
    DIRECTIONS.into_iter().zip(fits(pdu)).any(is_sound)
}

/// Whether all but the checksum of an RTU frame keeps the rules.
pub fn is_valid_but_for_crc(frame: &[u8]) -> bool {
    frame.get(1..frame.len().saturating_sub(2)).is_some_and(is_sound)
}
