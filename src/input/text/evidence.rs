//! Signs that bytes are Modbus. They only choose between decoders and rules. The framer cuts the frames later.

use std::hash::BuildHasher;
use std::ops::Range;

use rustc_hash::FxBuildHasher;

use super::rules::thresholds::MIN_FRAME_LEN;
use crate::protocol::{
    Direction, Function, MBAP_LEN, MbapHeader, PduLength, Validity, ascii_frame_bytes, crc_holds, lrc_holds,
    pdu_length, rtu_frame_len, validity,
};

const CRC_LEN: usize = 2;
const LRC_LEN: usize = 1;
/// It has room for a byte count of 255, which the protocol forbids but which is worth reporting.
const MAX_RTU_LEN: usize = 272;
/// A unit, a function and an LRC.
const MIN_ASCII_BYTES: usize = 3;
/// Function 8, whose length depends on its sub-function.
const DIAGNOSTICS: u8 = 8;

/// A frame whose checksum is right or, for Modbus/TCP, whose lengths agree.
#[derive(Clone, Copy)]
pub struct ValidFrame {
    pub len: usize,
    /// `None` where it fits both directions.
    pub direction: Option<Direction>,
    pub check: FrameCheck,
}

/// What makes a frame valid.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FrameCheck {
    ChecksumAndLength,
    /// Its function gives no length. One run in 65,536 passes this by chance.
    Checksum,
    /// Modbus/TCP has no checksum.
    Lengths,
}

/// Returns the valid frame at the start of `bytes`, of the length that its function calls for.
pub fn frame_at(bytes: &[u8]) -> Option<ValidFrame> {
    tcp_at(bytes).or_else(|| rtu_at(bytes)).or_else(|| bytes.starts_with(b":").then(|| ascii_at(bytes))?)
}

/// Returns the first frame, if `bytes` are frames and nothing else. A single one may have any function.
pub fn whole(bytes: &[u8]) -> Option<ValidFrame> {
    let first = frame_at(bytes);
    let mut rest = bytes.get(first.map_or(0, |frame| frame.len)..)?;
    while let Some(next) = first.and_then(|_| frame_at(rest)) {
        rest = rest.get(next.len..)?;
    }
    first.filter(|_| rest.is_empty()).or_else(|| {
        let is_tcp = tcp_pdu(bytes).is_some_and(|pdu| pdu.len() + MBAP_LEN == bytes.len() && is_vendor_pdu(pdu));
        let is_rtu =
            || (MIN_FRAME_LEN..=MAX_RTU_LEN).contains(&bytes.len()) && crc_holds(bytes) && !lacks_last_byte(bytes);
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
        let is_anchored = |frame: &ValidFrame| {
            frame.check != FrameCheck::Lengths
                || is_tcp_credible(bytes, ends, run, at..at + frame.len, starts_run || at == settled)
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

/// Small numbers form a Modbus/TCP header by chance, so a frame counts only if it starts or ends at the edge of a
/// run. And any bytes complete a frame that has no checksum, so it must not reach into another frame.
///
/// The frame starts in the run at index `run`. `starts_well` says that it starts that run, or follows a frame.
fn is_tcp_credible(bytes: &[u8], ends: &[usize], run: usize, frame: Range<usize>, starts_well: bool) -> bool {
    let run_start = ends.get(run.wrapping_sub(1)).copied().unwrap_or(0);
    let Some(later_ends @ &[run_end, ..]) = ends.get(run..) else { return false };
    let is_header = |at: usize| bytes.get(at..).is_some_and(starts_with_mbap);
    let is_reprint = |at: usize| bytes.get(at..at + MBAP_LEN) == bytes.get(run_start..run_start + MBAP_LEN);
    let ends_a_run = || later_ends.binary_search(&frame.end).is_ok();
    let is_at_edge = if starts_well {
        frame.end <= run_end || ends_a_run() || is_header(frame.end)
    } else {
        ends_a_run() && run_end - run_start >= MBAP_LEN
    };
    let mut joints = later_ends.iter().take_while(|joint| **joint < frame.end);
    is_at_edge && !joints.any(|joint| is_header(*joint) || is_reprint(*joint))
}

fn rtu_at(bytes: &[u8]) -> Option<ValidFrame> {
    // There is no function 0, and it is the most common byte in what is searched.
    if bytes.get(1) == Some(&0) {
        return None;
    }
    let lengths = Direction::BOTH.map(|direction| rtu_frame_len(direction, bytes));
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
    MbapHeader::parse(bytes)?.pdu(bytes)
}

fn ascii_at(bytes: &[u8]) -> Option<ValidFrame> {
    let (decoded, rest) = ascii_bytes(bytes)?;
    let fits = fits(decoded.get(1..decoded.len().checked_sub(1)?)?);
    let line_end = rest.iter().take(2).take_while(|byte| matches!(byte, b'\r' | b'\n')).count();
    // One LRC in 256 is right by chance, so the length must suit the function too, or the frame must clearly end.
    let clearly_ends = line_end > 0 || (rest.is_empty() && has_free_length(&decoded));
    let ends = fits.contains(&true) || (decoded.len() >= MIN_ASCII_BYTES && clearly_ends);
    let len = bytes.len() - rest.len() + line_end;
    (ends && lrc_holds(&decoded)).then(|| ValidFrame {
        len,
        direction: only_direction(fits),
        check: FrameCheck::ChecksumAndLength,
    })
}

fn has_free_length(frame: &[u8]) -> bool {
    matches!(frame, [_unit, function, ..] if *function == DIAGNOSTICS || Function(*function).is_user_defined())
}

/// Returns the bytes that the pairs of digits after a colon stand for, and the text that follows them.
fn ascii_bytes(text: &[u8]) -> Option<(Vec<u8>, &[u8])> {
    let digits = text.strip_prefix(b":")?;
    let decoded: Vec<u8> = ascii_frame_bytes(text).take(MAX_RTU_LEN).collect();
    let rest = digits.get(2 * decoded.len()..)?;
    Some((decoded, rest))
}

/// Whether the PDU has exactly the length of a request, and of a response.
fn fits(pdu: &[u8]) -> [bool; 2] {
    Direction::BOTH.map(|direction| pdu_length(direction, pdu) == PduLength::Exact(pdu.len()))
}

fn only_direction(fits: [bool; 2]) -> Option<Direction> {
    match fits {
        [true, false] => Some(Direction::Request),
        [false, true] => Some(Direction::Response),
        _ => None,
    }
}

/// How much bytes that are no valid frame still look like one, from least to most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum FrameLikeness {
    None,
    /// It starts with a public function.
    Start,
    /// It is a valid frame, but has no checksum.
    Unchecked,
    /// It has a frame's length, and a wrong checksum.
    Damaged,
}

pub fn likeness(bytes: &[u8]) -> FrameLikeness {
    if let Some((decoded, _)) = ascii_bytes(bytes) {
        return serial_likeness(&decoded, LRC_LEN);
    }
    match bytes {
        // A valid PDU after a header whose protocol id or length is wrong.
        [_, _, 0, _, 0, _, _, pdu @ ..] if is_sound(pdu) => FrameLikeness::Damaged,
        _ if starts_with_mbap(bytes) => FrameLikeness::Start.max(serial_likeness(bytes, CRC_LEN)),
        _ => serial_likeness(bytes, CRC_LEN),
    }
}

/// Whether the bytes start with a Modbus/TCP header and a public function.
pub fn starts_with_mbap(bytes: &[u8]) -> bool {
    MbapHeader::parse(bytes).is_some() && bytes.get(MBAP_LEN).is_some_and(|function| is_public(*function))
}

/// Whether a Modbus/TCP header and the start of its PDU agree on a length, and the bytes end before that.
pub fn is_truncated_tcp(bytes: &[u8]) -> bool {
    let Some(MbapHeader { pdu_len: len, .. }) = MbapHeader::parse(bytes) else { return false };
    let pdu = bytes.get(MBAP_LEN..).unwrap_or_default();
    pdu.len() < len && Direction::BOTH.iter().any(|direction| pdu_length(*direction, pdu) == PduLength::Exact(len))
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
    let is_sound = |(direction, fits): (Direction, bool)| fits && validity(direction, pdu) == Validity::Valid;
    Direction::BOTH.into_iter().zip(fits(pdu)).any(is_sound)
}

/// Whether an RTU frame is valid, if its CRC is not checked.
pub fn is_valid_but_for_crc(frame: &[u8]) -> bool {
    frame.get(1..frame.len().saturating_sub(CRC_LEN)).is_some_and(is_sound)
}

/// What is needed to pair a frame roughly. The frame may be damaged, or lack its checksum.
#[derive(Clone, Copy)]
pub struct FrameOutline {
    pub transaction: Option<u16>,
    /// The unit, and the function without its exception bit.
    target: [u8; 2],
    /// A hash of the unit and the PDU, which is the same in every framing.
    pub body: u64,
    /// `None` where it fits both directions.
    pub direction: Option<Direction>,
}

impl FrameOutline {
    pub fn could_answer(&self, request: &Self) -> bool {
        self.transaction == request.transaction && self.target == request.target
    }
}

/// Outlines the first frame in `bytes`. If that is not valid, the bytes must have the length of a frame, with or
/// without its checksum.
pub fn outline(bytes: &[u8]) -> Option<FrameOutline> {
    if let Some((decoded, _)) = ascii_bytes(bytes) {
        return serial_outline(&decoded, LRC_LEN);
    }
    let tcp = MbapHeader::parse(bytes).and_then(|header| {
        let outline = serial_outline(bytes.get(MBAP_LEN - 1..header.frame_len())?, 0)?;
        Some(FrameOutline { transaction: Some(header.transaction_id), ..outline })
    });
    tcp.or_else(|| serial_outline(bytes, CRC_LEN)).or_else(|| serial_outline(bytes.get(..rtu_at(bytes)?.len)?, CRC_LEN))
}

fn serial_outline(bytes: &[u8], checksum_len: usize) -> Option<FrameOutline> {
    let &[unit, function, ..] = bytes else { return None };
    let checked = bytes.get(..bytes.len() - checksum_len);
    checked.into_iter().chain([bytes]).find_map(|body| {
        let fits = fits(body.get(1..)?);
        let target = [unit, function & !Function::EXCEPTION_BIT];
        fits.contains(&true).then(|| FrameOutline {
            transaction: None,
            target,
            body: FxBuildHasher.hash_one(body),
            direction: only_direction(fits),
        })
    })
}
