//! A device's end of a serial line. It picks frames out of bytes that also have other devices' responses, noise
//! and, with some adapters, the echo of its own responses.

use std::time::Duration;

use super::frame::{AsciiLine, verified};
use super::{LineSettings, SerialMode};
use crate::live::Timing;
use crate::live::transport::{ServerInput, ServerTransport, TransportFrame};
use crate::protocol::{Direction, LocalEcho, MAX_PDU_LEN, PduLength, is_stray_byte, pdu_length, rtu_frame_len};
use crate::time::Timestamp;

/// How long after its last byte an adapter may still deliver the echo of a frame.
const MAX_ECHO_DELAY: Duration = Duration::from_millis(100);

/// What the unread bytes begin with.
enum RequestToken {
    /// A frame with a good checksum, and its length on the wire.
    Frame(TransportFrame, usize),
    Echo(usize),
    /// One byte that starts no frame.
    Garbage,
    Unfinished,
}

/// The last response, until its echo or another frame has been received.
struct SentResponse {
    bytes: Vec<u8>,
    /// It is a valid request too, as the responses to functions 5 and 6 are.
    is_like_request: bool,
    echo_deadline: Timestamp,
}

pub struct SerialServer {
    line: LineSettings,
    unread: Vec<u8>,
    /// Bytes other than stray ones have been skipped since the last frame.
    has_garbage: bool,
    last_byte: Timestamp,
    /// When the line will count as silent, if bytes have come since it last did.
    silent_at: Option<Timestamp>,
    sent: Option<SentResponse>,
    echo: LocalEcho,
}

impl ServerTransport for SerialServer {
    fn handle_bytes(&mut self, now: Timestamp, bytes: &[u8]) -> Vec<ServerInput> {
        // A copy of such a response is the client repeating its write, unless it can be the echo.
        let copy_is_request = |sent: &mut SentResponse| match self.echo {
            LocalEcho::Unknown => sent.is_like_request && sent.echo_deadline < now,
            LocalEcho::Absent => sent.is_like_request,
            LocalEcho::Present => false,
        };
        self.sent.take_if(copy_is_request);
        self.unread.extend_from_slice(bytes);
        self.last_byte = now;
        self.silent_at = Some(now + Timing::default().silence + self.line.t3_5());
        self.read(false)
    }

    fn send(&mut self, now: Timestamp, response: &TransportFrame) -> Vec<u8> {
        let TransportFrame { unit, pdu, .. } = response;
        let is_like_request = match pdu_length(Direction::Request, pdu) {
            PduLength::Exact(len) => len == pdu.len(),
            PduLength::Unknown => pdu_length(Direction::Response, pdu) == PduLength::Unknown,
            PduLength::Needs(_) => false,
        };
        let bytes = self.line.mode.encode(*unit, pdu);
        let echo_deadline = now + self.line.wire_time(bytes.len()) + MAX_ECHO_DELAY;
        self.sent = Some(SentResponse { bytes: bytes.clone(), is_like_request, echo_deadline });
        bytes
    }

    fn ready_at(&self) -> Timestamp {
        self.last_byte + self.line.t3_5()
    }

    fn poll_timeout(&self) -> Option<Timestamp> {
        self.silent_at.filter(|_| self.has_garbage || !self.unread.is_empty())
    }

    /// A silence ends the frames whose length does not show in their bytes.
    fn handle_timeout(&mut self, now: Timestamp) -> Vec<ServerInput> {
        if self.silent_at.take_if(|silent_at| *silent_at <= now).is_none() {
            return Vec::new();
        }
        // An ASCII frame may have long pauses in it.
        let mut inputs = self.read(self.line.mode == SerialMode::Rtu);
        inputs.extend(self.take_garbage());
        inputs
    }
}

impl SerialServer {
    pub fn new(line: LineSettings) -> Self {
        Self {
            line,
            unread: Vec::new(),
            has_garbage: false,
            last_byte: Timestamp(0),
            silent_at: None,
            sent: None,
            echo: LocalEcho::Unknown,
        }
    }

    fn take_garbage(&mut self) -> Option<ServerInput> {
        std::mem::take(&mut self.has_garbage).then_some(ServerInput::Garbage)
    }

    /// `has_ended` says that the unread bytes will not be continued.
    fn read(&mut self, has_ended: bool) -> Vec<ServerInput> {
        let mut inputs = Vec::new();
        let mut offset = 0;
        while let Some(rest @ [first, ..]) = self.unread.get(offset..) {
            offset += match self.token(rest, has_ended) {
                RequestToken::Unfinished if !has_ended => break,
                RequestToken::Unfinished | RequestToken::Garbage => {
                    self.has_garbage |= !is_stray_byte(*first);
                    1
                }
                RequestToken::Echo(len) => {
                    if self.sent.take().is_some_and(|sent| !sent.is_like_request) {
                        self.echo = LocalEcho::Present;
                    }
                    len
                }
                RequestToken::Frame(frame, len) => {
                    let echo_never_came =
                        self.sent.take().is_some_and(|sent| !sent.is_like_request) && !self.has_garbage;
                    if echo_never_came && self.echo == LocalEcho::Unknown {
                        self.echo = LocalEcho::Absent;
                    }
                    inputs.extend(self.take_garbage());
                    inputs.push(ServerInput::Frame(frame));
                    len
                }
            };
        }
        self.unread.drain(..offset);
        inputs
    }

    fn token(&self, rest: &[u8], has_ended: bool) -> RequestToken {
        match &self.sent {
            Some(sent) if rest.starts_with(&sent.bytes) => RequestToken::Echo(sent.bytes.len()),
            Some(sent) if sent.bytes.starts_with(rest) && !has_ended => RequestToken::Unfinished,
            _ if self.line.mode == SerialMode::Ascii => self.ascii_token(rest),
            _ => self.rtu_token(rest, has_ended),
        }
    }

    /// Responses are recognised too, so that their data is not searched for requests.
    fn rtu_token(&self, rest: &[u8], has_ended: bool) -> RequestToken {
        let can_be_one_frame = rest.len() <= SerialMode::Rtu.wire_len(MAX_PDU_LEN);
        let announced = Direction::BOTH.map(|direction| rtu_frame_len(direction, rest));
        let lengths = announced.into_iter().flatten().chain((has_ended && can_be_one_frame).then_some(rest.len()));
        // After garbage, what looks like a frame may be a part of a damaged one, unless nothing follows it.
        let stands_alone = |len: &usize| !self.has_garbage || rest.iter().skip(*len).copied().all(is_stray_byte);
        let whole = lengths.filter(stands_alone).find_map(|len| self.frame_token(rest.get(..len)?, len));
        let may_grow = can_be_one_frame && announced.iter().any(|len| len.is_none_or(|len| len > rest.len()));
        whole.unwrap_or(if may_grow { RequestToken::Unfinished } else { RequestToken::Garbage })
    }

    fn ascii_token(&self, rest: &[u8]) -> RequestToken {
        match AsciiLine::parse(rest) {
            AsciiLine::Whole(bytes, len) => self.frame_token(&bytes, len).unwrap_or(RequestToken::Garbage),
            AsciiLine::Unfinished => RequestToken::Unfinished,
            AsciiLine::Invalid => RequestToken::Garbage,
        }
    }

    fn frame_token(&self, bytes: &[u8], wire_len: usize) -> Option<RequestToken> {
        verified(self.line.mode, bytes).map(|frame| RequestToken::Frame(frame, wire_len))
    }
}
