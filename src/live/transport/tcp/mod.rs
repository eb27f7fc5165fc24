//! Modbus/TCP (Modbus Messaging on TCP/IP V1.0b): an MBAP header gives each frame its length and a
//! transaction id. There is no checksum, no echo and no broadcast, and the timing of bytes has no meaning.

#[cfg(test)]
mod tests;

use super::{ClientTransport, FramedRequest, NoAnswerSymptom, ServerInput, ServerTransport, TransportFrame};
use crate::live::{Timing, TransactionFailure, UnitRequest};
use crate::protocol::{Framing, MBAP_LEN, MbapHeader, wrap};
use crate::time::Timestamp;

/// Splits one direction of a connection into frames, by the length in their headers.
#[derive(Default)]
struct MbapReader {
    unread: Vec<u8>,
}

/// Where a header should start, there is none.
struct BadHeader;

impl MbapReader {
    /// After a bad header all bytes at hand are dropped, since the next segment most likely starts with a frame.
    /// Searching them would be worse: registers that hold small numbers look like headers.
    fn next_frame(&mut self) -> Option<Result<TransportFrame, BadHeader>> {
        let Some(header) = MbapHeader::parse(&self.unread) else {
            if self.unread.len() < MBAP_LEN && MbapHeader::can_start(&self.unread) {
                return None;
            }
            self.unread.clear();
            return Some(Err(BadHeader));
        };
        let pdu = header.pdu(&self.unread)?.to_vec();
        self.unread.drain(..header.frame_len());
        Some(Ok(TransportFrame { transaction_id: Some(header.transaction_id), unit: header.unit, pdu }))
    }
}

#[derive(Default)]
pub struct TcpClient {
    reader: MbapReader,
    last_transaction_id: u16,
    last_received: Timestamp,
    /// Whether a bad header has come since the last request.
    has_garbage: bool,
    /// Whether the unfinished frame in the reader began before the last request was sent.
    has_old_fragment: bool,
}

impl ClientTransport for TcpClient {
    fn ready_at(&self, timing: Timing) -> Timestamp {
        self.last_received + timing.pause
    }

    fn send(&mut self, now: Timestamp, request: &UnitRequest) -> FramedRequest {
        // The rest of a late response gets the time of one more transaction. A frame that is still unfinished
        // then has a wrong length, and would swallow the responses that follow it.
        if self.has_old_fragment {
            self.reader.unread.clear();
        }
        self.has_old_fragment = !self.reader.unread.is_empty();
        self.has_garbage = false;
        self.last_transaction_id = self.last_transaction_id.wrapping_add(1);
        let bytes = wrap(Framing::Tcp, self.last_transaction_id, request.unit, &request.pdu);
        FramedRequest { bytes, transaction_id: Some(self.last_transaction_id), sent_by: now }
    }

    fn handle_bytes(&mut self, now: Timestamp, bytes: &[u8]) {
        self.last_received = now;
        self.reader.unread.extend_from_slice(bytes);
    }

    fn poll_frame(&mut self) -> Option<TransportFrame> {
        let frame = self.reader.next_frame()?;
        self.has_old_fragment = false;
        self.has_garbage |= frame.is_err();
        frame.ok()
    }

    fn failure(&self) -> TransactionFailure {
        if !self.reader.unread.is_empty() {
            TransactionFailure::CutShort
        } else if self.has_garbage {
            TransactionFailure::Garbage
        } else {
            TransactionFailure::Silence
        }
    }

    fn handle_end(&mut self, _: Timestamp, _: bool) {}
}

#[derive(Default)]
pub struct TcpServer {
    reader: MbapReader,
}

impl ServerTransport for TcpServer {
    fn handle_bytes(&mut self, _: Timestamp, bytes: &[u8]) -> Vec<ServerInput> {
        self.reader.unread.extend_from_slice(bytes);
        let frames = std::iter::from_fn(|| self.reader.next_frame());
        frames.map(|frame| frame.map_or(ServerInput::Garbage, ServerInput::Frame)).collect()
    }

    fn send(&mut self, _: Timestamp, response: &TransportFrame) -> Vec<u8> {
        wrap(Framing::Tcp, response.transaction_id.unwrap_or_default(), response.unit, &response.pdu)
    }
}

pub fn checklist(symptom: NoAnswerSymptom) -> Vec<&'static str> {
    const FRAMING: &str = "The device speaks Modbus/TCP on this port, and not RTU over TCP or another protocol.";
    const WAIT: &str = "The wait is long enough: dongles and gateways may need several seconds.";
    match symptom {
        NoAnswerSymptom::Silence => vec![
            "Its unit id is among those scanned. Some devices answer only as unit 0 or 255.",
            FRAMING,
            WAIT,
            "No other client is connected. Many devices serve only one.",
        ],
        NoAnswerSymptom::OutOfTurn => {
            vec![WAIT, "The device repeats the transaction id and the unit id of each request."]
        }
        NoAnswerSymptom::OnlyEcho | NoAnswerSymptom::Garbage | NoAnswerSymptom::NeverSilent => vec![FRAMING],
    }
}
