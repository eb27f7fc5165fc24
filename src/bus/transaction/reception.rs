//! Looking for one request's reply among whatever the line delivers.

use super::{TransactionFailure, UnitRequest};
use crate::bus::SerialMode;
use crate::bus::hearing::{AsciiLine, Echo, is_glitch, verify};
use crate::protocol::{Direction, Function, MAX_PDU_LEN, PduLength, UnitId, pdu_length};

/// What the unread bytes begin with.
enum Cut {
    Echo,
    /// A frame with a good checksum, and how many bytes it took.
    Frame(UnitId, Vec<u8>, usize),
    /// What has the reply's header and length but fails its checksum, and how many bytes to pass over.
    Damaged(usize),
    Glitch,
    Junk,
    /// Perhaps the start of a frame, though not of the reply.
    Unfinished,
    /// The start of the reply or of the echo. Whatever its data looks like, it is not searched.
    Awaited,
}

pub struct Reception {
    pub query: UnitRequest,
    mode: SerialMode,
    sent: Vec<u8>,
    /// The request's own bytes would pass for its reply, as with functions 5 and 6.
    mirrors: bool,
    echo: Echo,
    echoed: bool,
    unread: Vec<u8>,
    glitches: bool,
    /// The most telling thing heard besides the echo and the reply.
    trouble: Option<TransactionFailure>,
}

impl Reception {
    pub fn new(query: UnitRequest, mode: SerialMode, echo: Echo) -> Self {
        let sent = mode.encode(query.unit, &query.pdu);
        let mirrors = query.is_answered_by(query.unit, &query.pdu);
        Self { query, mode, sent, mirrors, echo, echoed: false, unread: Vec::new(), glitches: false, trouble: None }
    }

    pub fn sent(&self) -> &[u8] {
        &self.sent
    }

    /// Takes more bytes, and gives the reply's PDU as soon as it is whole.
    pub fn push(&mut self, bytes: &[u8]) -> Option<Vec<u8>> {
        self.unread.extend_from_slice(bytes);
        let (mut offset, mut reply) = (0, None);
        while let Some(rest) = self.unread.get(offset..).filter(|rest| !rest.is_empty() && reply.is_none()) {
            offset += match self.cut(rest) {
                Cut::Echo => {
                    self.echoed = true;
                    self.sent.len()
                }
                Cut::Frame(unit, pdu, len) if self.query.is_answered_by(unit, &pdu) => {
                    reply = Some(pdu);
                    len
                }
                Cut::Frame(unit, _, len) if unit == self.query.unit => self.pass(TransactionFailure::Mismatch, len),
                Cut::Frame(unit, _, len) => self.pass(TransactionFailure::OtherUnit(unit), len),
                Cut::Damaged(len) => self.pass(TransactionFailure::BadChecksum, len),
                Cut::Junk => self.pass(TransactionFailure::Garbage, 1),
                Cut::Glitch => {
                    self.glitches = true;
                    1
                }
                Cut::Unfinished | Cut::Awaited => break,
            };
        }
        self.unread.drain(..offset);
        reply
    }

    /// The line has fallen silent. Looks for a reply behind stray bytes that seemed to start a longer
    /// frame, and for one whose length cannot be predicted. The bytes stay, since more may yet come.
    pub fn settle(&mut self) -> Option<Vec<u8>> {
        for offset in 0..self.unread.len() {
            let rest = self.unread.get(offset..)?;
            match self.cut(rest) {
                Cut::Echo => {
                    self.pass(TransactionFailure::Garbage, offset);
                    self.unread.drain(..offset);
                    return self.push(&[]).or_else(|| self.settle());
                }
                Cut::Frame(unit, pdu, _) if self.query.is_answered_by(unit, &pdu) => {
                    self.pass(TransactionFailure::Garbage, offset);
                    return Some(pdu);
                }
                Cut::Damaged(len) => drop(self.pass(TransactionFailure::BadChecksum, len)),
                Cut::Awaited => return self.unpredictable_reply(rest),
                _ => {}
            }
        }
        None
    }

    pub fn note_line_error(&mut self) {
        self.pass(TransactionFailure::Garbage, 0);
    }

    /// Whether the device has evidently had its say, so that no sound reply can follow. A damaged
    /// echo could look the same where the reply is as long as the request.
    pub fn reply_was_damaged(&self) -> bool {
        self.trouble == Some(TransactionFailure::BadChecksum) && !self.mirrors && !self.is_awaiting()
    }

    pub fn heard_other_unit(&self) -> bool {
        matches!(self.trouble, Some(TransactionFailure::OtherUnit(_)))
    }

    /// Bytes came after the reply, other than a driver's glitch.
    pub fn has_leftovers(&self) -> bool {
        !self.unread.iter().all(is_glitch)
    }

    /// Why there is no reply.
    pub fn failure(&self) -> TransactionFailure {
        match self.trouble {
            Some(TransactionFailure::BadChecksum) => TransactionFailure::BadChecksum,
            _ if self.is_awaiting() && !self.could_be_echo(&self.unread) => TransactionFailure::CutShort,
            Some(trouble) => trouble,
            None if self.has_leftovers() && !self.could_be_echo(&self.unread) => TransactionFailure::Garbage,
            None if self.echoed && self.mirrors && self.echo == Echo::Unknown => TransactionFailure::EchoOrReply,
            None if self.echoed || self.has_leftovers() => TransactionFailure::OnlyEcho,
            None if self.glitches => TransactionFailure::Garbage,
            None => TransactionFailure::Silence,
        }
    }

    /// What is known about echo after this transaction. One echo settles it for good.
    pub fn echo_lesson(&self, answered: bool) -> Echo {
        match self.echo {
            _ if self.echoed && !self.mirrors => Echo::Present,
            _ if self.echoed && answered => Echo::Present,
            Echo::Unknown if answered && self.trouble.is_none() => Echo::Absent,
            known => known,
        }
    }

    fn pass(&mut self, heard: TransactionFailure, len: usize) -> usize {
        if self.trouble.is_none_or(|trouble| trouble == TransactionFailure::Garbage)
            || heard == TransactionFailure::BadChecksum
        {
            self.trouble = Some(heard);
        }
        len
    }

    fn is_awaiting(&self) -> bool {
        !self.unread.is_empty() && matches!(self.cut(&self.unread), Cut::Awaited)
    }

    fn could_be_echo(&self, rest: &[u8]) -> bool {
        !self.echoed && self.echo != Echo::Absent && self.sent.starts_with(rest)
    }

    /// The echo is looked for first: its start, or it and a stray zero, can pass a reply's checksum.
    fn cut(&self, rest: &[u8]) -> Cut {
        let is_reply = self.echoed || (self.mirrors && self.echo == Echo::Absent);
        if rest.starts_with(&self.sent) {
            return if is_reply {
                Cut::Frame(self.query.unit, self.query.pdu.clone(), self.sent.len())
            } else {
                Cut::Echo
            };
        }
        if self.could_be_echo(rest) {
            return Cut::Awaited;
        }
        match self.mode {
            SerialMode::Rtu => self.cut_rtu(rest),
            SerialMode::Ascii => self.cut_ascii(rest),
        }
    }

    fn cut_rtu(&self, rest: &[u8]) -> Cut {
        let Some((first, pdu)) = rest.split_first() else { return Cut::Unfinished };
        if is_glitch(first) && *first != self.query.unit.0 {
            return Cut::Glitch;
        }
        let ours = self.starts_like_reply(rest);
        let unfinished = if ours { Cut::Awaited } else { Cut::Unfinished };
        let len = match pdu_length(Direction::Response, pdu) {
            PduLength::Exact(len) if len <= MAX_PDU_LEN => self.mode.wire_len(len),
            PduLength::Needs(len) if len <= MAX_PDU_LEN => return unfinished,
            PduLength::Unknown if ours && pdu.len() <= MAX_PDU_LEN + 2 => return unfinished,
            _ => return Cut::Junk,
        };
        match rest.get(..len).map(|frame| verify(self.mode, frame)) {
            Some(Some((unit, pdu))) => Cut::Frame(unit, pdu, len),
            Some(None) if self.sent.starts_with(rest) => Cut::Unfinished,
            Some(None) if ours => Cut::Damaged(1),
            Some(None) => Cut::Junk,
            None => unfinished,
        }
    }

    fn cut_ascii(&self, rest: &[u8]) -> Cut {
        let (frame, len) = match AsciiLine::starting(rest) {
            AsciiLine::Whole(frame, len) => (frame, len),
            AsciiLine::Unfinished => return Cut::Awaited,
            AsciiLine::Junk if rest.first().is_some_and(is_glitch) => return Cut::Glitch,
            AsciiLine::Junk => return Cut::Junk,
        };
        match verify(self.mode, &frame) {
            Some((unit, pdu)) => Cut::Frame(unit, pdu, len),
            None if self.starts_like_reply(&frame) && self.has_predicted_length(&frame) => Cut::Damaged(len),
            None => Cut::Junk,
        }
    }

    fn has_predicted_length(&self, ascii_frame: &[u8]) -> bool {
        matches!(ascii_frame, [_, pdu @ .., _] if pdu_length(Direction::Response, pdu) == PduLength::Exact(pdu.len()))
    }

    /// The unit, the function and a read's byte count are the reply's, as far as they have come.
    fn starts_like_reply(&self, frame: &[u8]) -> bool {
        let is_exception = frame.get(1).is_some_and(|byte| byte & Function::EXCEPTION_BIT != 0);
        let count = self.query.request().and_then(|request| request.reads()).filter(|_| !is_exception);
        frame.first() == Some(&self.query.unit.0)
            && frame.get(1).is_none_or(|byte| Some(Function::from_wire(*byte)) == self.query.function())
            && frame.get(2).zip(count).is_none_or(|(byte, access)| usize::from(*byte) == access.byte_count())
    }

    /// An RTU reply to a vendor's function is whatever came before the silence.
    fn unpredictable_reply(&self, rest: &[u8]) -> Option<Vec<u8>> {
        let (unit, pdu) =
            verify(self.mode, rest).filter(|_| self.mode == SerialMode::Rtu && !self.could_be_echo(rest))?;
        let unpredictable = pdu_length(Direction::Response, &pdu) == PduLength::Unknown;
        (unpredictable && self.query.is_answered_by(unit, &pdu)).then_some(pdu)
    }
}
