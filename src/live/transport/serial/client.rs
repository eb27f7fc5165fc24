//! The client's end of a serial line: when it may send, and when a response has ended.

use super::LineSettings;
use super::response_reader::ResponseReader;
use crate::live::transport::{ClientTransport, FramedRequest, TransportFrame};
use crate::live::{Timing, TransactionFailure, UnitRequest};
use crate::protocol::{LocalEcho, MAX_PDU_LEN, is_stray_byte};
use crate::time::Timestamp;

pub struct SerialClient {
    line: LineSettings,
    /// When the last byte, sent or received, was on the line.
    last_byte: Timestamp,
    /// When the last bytes came that may be the start of a longer frame. The line must fall silent after them.
    last_unexplained: Option<Timestamp>,
    /// When bytes last came for the open transaction, unless a silence has been noted since.
    last_input: Option<Timestamp>,
    echo: LocalEcho,
    /// Other units' frames have been received, so a damaged frame may not have been the response.
    has_other_traffic: bool,
    /// Looks for the response to the last request, until that has been answered.
    reader: Option<ResponseReader>,
}

impl SerialClient {
    /// The port was opened at `now`, perhaps in the middle of a frame, so the client first waits for a silence.
    pub fn new(line: LineSettings, now: Timestamp) -> Self {
        Self {
            line,
            last_byte: now,
            last_unexplained: Some(now),
            last_input: None,
            echo: LocalEcho::Unknown,
            has_other_traffic: false,
            reader: None,
        }
    }

    fn note_input(&mut self, now: Timestamp) {
        self.last_byte = self.last_byte.max(now);
        self.last_input = Some(now);
    }
}

impl ClientTransport for SerialClient {
    fn ready_at(&self, timing: Timing) -> Timestamp {
        let after_pause = self.last_byte + timing.pause.max(self.line.t3_5());
        self.last_unexplained.map_or(after_pause, |time| after_pause.max(time + timing.silence))
    }

    fn send(&mut self, now: Timestamp, request: &UnitRequest) -> FramedRequest {
        let bytes = self.line.mode.encode(request.unit, &request.pdu);
        self.reader = Some(ResponseReader::new(request.clone(), bytes.clone(), self.line.mode, self.echo));
        self.last_input = None;
        // A port takes the bytes at once, and sends them at the line's pace.
        self.last_byte = now + self.line.wire_time(bytes.len());
        FramedRequest { bytes, transaction_id: None, sent_by: self.last_byte }
    }

    fn handle_bytes(&mut self, now: Timestamp, bytes: &[u8]) {
        self.note_input(now);
        if !bytes.iter().copied().all(is_stray_byte) {
            self.last_unexplained = Some(now);
        }
        if let Some(reader) = &mut self.reader {
            reader.push(bytes);
        }
    }

    fn poll_frame(&mut self) -> Option<TransportFrame> {
        self.reader.as_mut()?.next_frame()
    }

    fn failure(&self) -> TransactionFailure {
        self.reader.as_ref().map_or(TransactionFailure::Silence, ResponseReader::failure)
    }

    fn handle_end(&mut self, now: Timestamp, answered: bool) {
        let Some(reader) = &self.reader else { return };
        self.echo = reader.updated_echo_state(answered);
        self.has_other_traffic |= reader.has_other_units_frame();
        if answered {
            // The request has left, even on a virtual port that is faster than its baud rate.
            self.last_byte = self.last_byte.min(now);
            self.last_unexplained = reader.has_leftovers().then_some(now);
            self.reader = None;
        }
    }

    fn handle_line_error(&mut self, now: Timestamp) {
        self.note_input(now);
        if let Some(reader) = &mut self.reader {
            reader.note_garbage();
        }
    }

    fn poll_timeout(&self, deadline: Timestamp, timing: Timing) -> Timestamp {
        // A response that has begun may run past the deadline, but endless noise may not. There is time for two
        // of the longest frames: an echo or another unit's frame, and the response.
        let max_overrun = self.line.wire_time(self.line.mode.wire_len(MAX_PDU_LEN)) * 2 + timing.silence;
        self.last_input.map_or(deadline, |time| (time + timing.silence).min(deadline + max_overrun))
    }

    fn handle_timeout(&mut self) {
        if let (Some(_), Some(reader)) = (self.last_input.take(), &mut self.reader) {
            reader.note_silence();
        }
    }

    fn response_was_damaged(&self) -> bool {
        let is_damaged = |reader: &ResponseReader| reader.response_was_damaged() && !reader.has_other_units_frame();
        !self.has_other_traffic && self.reader.as_ref().is_some_and(is_damaged)
    }
}
