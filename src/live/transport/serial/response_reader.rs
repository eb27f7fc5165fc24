//! Finding frames in what the line delivers after one request. An RTU frame does not say where it starts, so
//! the request is the guide: it tells what its echo is, and how its response begins.

use super::SerialMode;
use super::frame::{AsciiLine, verified};
use crate::live::transport::TransportFrame;
use crate::live::{TransactionFailure, UnitRequest};
use crate::protocol::{
    Direction, Function, LocalEcho, MAX_PDU_LEN, PduLength, is_own_response, is_stray_byte, pdu_length,
};

/// What the unread bytes begin with.
enum ResponseToken {
    Echo,
    /// A frame with a good checksum, and its length on the wire.
    Frame(TransportFrame, usize),
    /// Bytes with the response's header and length but a bad checksum, and how many of them to skip.
    Damaged(usize),
    StrayByte,
    /// One byte that starts no frame.
    Garbage,
    /// Perhaps the start of a frame, though not of the response.
    Unfinished,
    /// The start of the response or of the echo. Its data is never searched for frames.
    Awaited,
}

pub struct ResponseReader {
    request: UnitRequest,
    /// The request as it is on the wire.
    sent: Vec<u8>,
    mode: SerialMode,
    /// The request's own bytes would pass for its response, as with functions 5 and 6.
    is_own_response: bool,
    /// What was known before this request.
    echo: LocalEcho,
    unread: Vec<u8>,
    /// The line has fallen silent since the last of the unread bytes.
    is_silent: bool,
    frame_count: usize,
    has_echo: bool,
    has_stray_bytes: bool,
    has_garbage: bool,
    has_bad_checksum: bool,
    has_other_units_frame: bool,
}

impl ResponseReader {
    pub fn new(request: UnitRequest, sent: Vec<u8>, mode: SerialMode, echo: LocalEcho) -> Self {
        Self {
            is_own_response: is_own_response(&request.pdu),
            request,
            sent,
            mode,
            echo,
            unread: Vec::new(),
            is_silent: false,
            frame_count: 0,
            has_echo: false,
            has_stray_bytes: false,
            has_garbage: false,
            has_bad_checksum: false,
            has_other_units_frame: false,
        }
    }

    pub fn push(&mut self, bytes: &[u8]) {
        self.unread.extend_from_slice(bytes);
        self.is_silent = false;
    }

    pub fn note_silence(&mut self) {
        self.is_silent = true;
    }

    pub fn note_garbage(&mut self) {
        self.has_garbage = true;
    }

    /// Returns the next frame with a good checksum, as soon as it is whole.
    pub fn next_frame(&mut self) -> Option<TransportFrame> {
        let mut frame = self.read_from_start();
        if frame.is_none() && self.is_silent {
            frame = self.search_after_silence();
        }
        let frame = frame?;
        self.frame_count += 1;
        self.has_other_units_frame |= frame.unit != self.request.unit;
        Some(frame)
    }

    fn read_from_start(&mut self) -> Option<TransportFrame> {
        let mut offset = 0;
        let mut found = None;
        while let Some(rest) = self.unread.get(offset..).filter(|rest| !rest.is_empty() && found.is_none()) {
            offset += match self.token(rest) {
                ResponseToken::Echo => {
                    self.has_echo = true;
                    self.sent.len()
                }
                ResponseToken::Frame(frame, len) => {
                    found = Some(frame);
                    len
                }
                ResponseToken::Damaged(len) => {
                    self.has_bad_checksum = true;
                    len
                }
                ResponseToken::Garbage => {
                    self.has_garbage = true;
                    1
                }
                ResponseToken::StrayByte => {
                    self.has_stray_bytes = true;
                    1
                }
                ResponseToken::Unfinished | ResponseToken::Awaited => break,
            };
        }
        self.unread.drain(..offset);
        found
    }

    /// Looks for the echo or the response behind noise that seemed to start a longer frame, and for a response
    /// whose length cannot be predicted. If there is none the bytes stay, since more may still come.
    fn search_after_silence(&mut self) -> Option<TransportFrame> {
        for offset in 0..self.unread.len() {
            let rest = self.unread.get(offset..)?;
            match self.token(rest) {
                ResponseToken::Echo => {
                    self.skip_garbage(offset);
                    return self.read_from_start().or_else(|| self.search_after_silence());
                }
                ResponseToken::Frame(frame, _) if self.request.is_answered_by(&frame) => {
                    self.skip_garbage(offset);
                    return self.read_from_start();
                }
                ResponseToken::Damaged(_) => self.has_bad_checksum = true,
                ResponseToken::Awaited => {
                    let frame = self.response_of_unknown_length(rest)?;
                    self.unread.clear();
                    return Some(frame);
                }
                _ => {}
            }
        }
        None
    }

    fn skip_garbage(&mut self, len: usize) {
        self.unread.drain(..len);
        self.has_garbage = true;
    }

    /// Whether the device has responded, and the response was damaged. That cannot be told for a request that
    /// is its own response, since its damaged echo would look the same.
    pub fn response_was_damaged(&self) -> bool {
        self.has_bad_checksum && !self.is_own_response && !self.is_awaiting()
    }

    pub fn has_other_units_frame(&self) -> bool {
        self.has_other_units_frame
    }

    /// Whether there are unread bytes other than stray ones.
    pub fn has_leftovers(&self) -> bool {
        !self.unread.iter().copied().all(is_stray_byte)
    }

    /// Why there is no response, by the most significant thing that was received.
    pub fn failure(&self) -> TransactionFailure {
        let is_partial_echo = self.could_be_echo(&self.unread);
        if self.has_bad_checksum {
            TransactionFailure::BadChecksum
        } else if self.is_awaiting() && !is_partial_echo {
            TransactionFailure::CutShort
        } else if self.has_garbage || (self.has_leftovers() && !is_partial_echo) {
            TransactionFailure::Garbage
        } else if self.has_echo && self.is_own_response && self.echo == LocalEcho::Unknown {
            TransactionFailure::EchoOrReply
        } else if self.has_echo || self.has_leftovers() {
            TransactionFailure::OnlyEcho
        } else if self.has_stray_bytes {
            TransactionFailure::Garbage
        } else {
            TransactionFailure::Silence
        }
    }

    /// Returns what is known about echo after this transaction. One certain echo decides it for good.
    pub fn updated_echo_state(&self, answered: bool) -> LocalEcho {
        let only_response_came = answered && self.frame_count == 1 && !self.has_garbage && !self.has_bad_checksum;
        match self.echo {
            _ if self.has_echo && (answered || !self.is_own_response) => LocalEcho::Present,
            LocalEcho::Unknown if only_response_came => LocalEcho::Absent,
            known => known,
        }
    }

    fn is_awaiting(&self) -> bool {
        !self.unread.is_empty() && matches!(self.token(&self.unread), ResponseToken::Awaited)
    }

    fn could_be_echo(&self, rest: &[u8]) -> bool {
        !self.has_echo && self.echo != LocalEcho::Absent && self.sent.starts_with(rest)
    }

    /// The echo is looked for first: its start, or it and a stray zero, can pass a response's checksum.
    fn token(&self, rest: &[u8]) -> ResponseToken {
        if rest.starts_with(&self.sent) {
            let cannot_be_echo = self.has_echo || (self.is_own_response && self.echo == LocalEcho::Absent);
            if !cannot_be_echo {
                return ResponseToken::Echo;
            }
            let copy = TransportFrame { transaction_id: None, unit: self.request.unit, pdu: self.request.pdu.clone() };
            return ResponseToken::Frame(copy, self.sent.len());
        }
        match self.mode {
            _ if self.could_be_echo(rest) => ResponseToken::Awaited,
            SerialMode::Rtu => self.rtu_token(rest),
            SerialMode::Ascii => self.ascii_token(rest),
        }
    }

    fn rtu_token(&self, rest: &[u8]) -> ResponseToken {
        let Some((&unit, pdu)) = rest.split_first() else { return ResponseToken::Unfinished };
        if is_stray_byte(unit) && unit != self.request.unit.0 {
            return ResponseToken::StrayByte;
        }
        let is_awaited = self.starts_like_response(rest);
        let unfinished = if is_awaited { ResponseToken::Awaited } else { ResponseToken::Unfinished };
        let len = match pdu_length(Direction::Response, pdu) {
            PduLength::Exact(len) if len <= MAX_PDU_LEN => self.mode.wire_len(len),
            PduLength::Needs(len) if len <= MAX_PDU_LEN => return unfinished,
            PduLength::Unknown if is_awaited && rest.len() <= self.mode.wire_len(MAX_PDU_LEN) => return unfinished,
            _ => return ResponseToken::Garbage,
        };
        let Some(bytes) = rest.get(..len) else { return unfinished };
        match verified(self.mode, bytes) {
            Some(frame) => ResponseToken::Frame(frame, len),
            None if self.sent.starts_with(rest) => ResponseToken::Unfinished,
            None if is_awaited => ResponseToken::Damaged(1),
            None => ResponseToken::Garbage,
        }
    }

    fn ascii_token(&self, rest: &[u8]) -> ResponseToken {
        let (bytes, len) = match AsciiLine::parse(rest) {
            AsciiLine::Whole(bytes, len) => (bytes, len),
            AsciiLine::Unfinished => return ResponseToken::Awaited,
            AsciiLine::Invalid if rest.first().copied().is_some_and(is_stray_byte) => return ResponseToken::StrayByte,
            AsciiLine::Invalid => return ResponseToken::Garbage,
        };
        let has_announced_length = matches!(&*bytes, [_unit, pdu @ .., _lrc] if pdu_length(Direction::Response, pdu) == PduLength::Exact(pdu.len()));
        match verified(self.mode, &bytes) {
            Some(frame) => ResponseToken::Frame(frame, len),
            None if self.starts_like_response(&bytes) && has_announced_length => ResponseToken::Damaged(len),
            None => ResponseToken::Garbage,
        }
    }

    /// Whether the unit, the function and a read's byte count are the response's, as far as they have come.
    fn starts_like_response(&self, frame: &[u8]) -> bool {
        let is_exception = frame.get(1).is_some_and(|byte| byte & Function::EXCEPTION_BIT != 0);
        let read = self.request.decoded().and_then(|request| request.reads()).filter(|_| !is_exception);
        frame.first() == Some(&self.request.unit.0)
            && frame.get(1).is_none_or(|byte| Some(Function::from_wire(*byte)) == self.request.function())
            && frame.get(2).zip(read).is_none_or(|(byte, access)| usize::from(*byte) == access.byte_count())
    }

    /// An RTU response to a vendor's function is whatever came before the silence.
    fn response_of_unknown_length(&self, rest: &[u8]) -> Option<TransportFrame> {
        let frame = verified(self.mode, rest).filter(|_| self.mode == SerialMode::Rtu && !self.could_be_echo(rest))?;
        let has_unknown_length = pdu_length(Direction::Response, &frame.pdu) == PduLength::Unknown;
        (has_unknown_length && self.request.is_answered_by(&frame)).then_some(frame)
    }
}
