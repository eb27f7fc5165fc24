//! What a client asks, and how that can end.

use std::fmt;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::live::TransportConfig;
use crate::live::transport::TransportFrame;
use crate::protocol::{AddressRange, DataBlock, ExceptionCode, Function, Request, Response, UnitId};

/// A request PDU and the unit that it is for.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct UnitRequest {
    pub unit: UnitId,
    pub pdu: Vec<u8>,
}

impl UnitRequest {
    pub fn new(unit: UnitId, request: &Request<'_>) -> Self {
        Self { unit, pdu: request.encode() }
    }

    pub fn read(unit: UnitId, access: AddressRange) -> Self {
        Self::new(unit, &Request::Read(access))
    }

    /// `None` for a malformed PDU, which a user may want to send.
    pub fn decoded(&self) -> Option<Request<'_>> {
        Request::decode(&self.pdu).ok()
    }

    pub fn only_reads(&self) -> bool {
        self.decoded().is_some_and(|request| request.only_reads())
    }

    pub(in crate::live) fn function(&self) -> Option<Function> {
        self.pdu.first().copied().map(Function::from_wire)
    }

    /// A read cannot be broadcast, so one for unit 0 is meant for a device that takes 0 as its address.
    pub(super) fn expects_response(&self, config: TransportConfig) -> bool {
        if config.is_broadcast(self.unit) {
            return self.only_reads();
        }
        self.decoded().is_none_or(|request| request.expects_reply())
    }

    /// Whether the frame's unit, function, size and repeated fields are those of a response to this request.
    pub(in crate::live) fn is_answered_by(&self, frame: &TransportFrame) -> bool {
        let Ok(response) = Response::decode(&frame.pdu) else { return false };
        let fits = match self.decoded() {
            Some(request) => response.answers(&request),
            None => self.function() == Some(response.function()),
        };
        fits && frame.unit == self.unit
    }
}

/// Why a request has no answer, by what was received instead.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum TransactionFailure {
    Silence,
    OnlyEcho,
    /// One copy of a request whose reply looks the same, on a line not yet known to be free of echo.
    EchoOrReply,
    /// Bytes that make no frame, or line errors.
    Garbage,
    OtherUnit(UnitId),
    /// A valid frame that does not fit the request, by its contents or its transaction id.
    Mismatch,
    CutShort,
    BadChecksum,
    /// A reply that would also fit an earlier request that was never answered. Asking again settles it.
    Ambiguous,
}

impl fmt::Display for TransactionFailure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Silence => "No reply",
            Self::OnlyEcho => "Only the request's echo",
            Self::EchoOrReply => "Either an echo or a reply",
            Self::Garbage => "Unreadable bytes",
            Self::OtherUnit(unit) => return write!(f, "Reply from unit {unit} instead"),
            Self::Mismatch => "Reply to another request",
            Self::CutShort => "Reply cut short",
            Self::BadChecksum => "Bad checksum",
            Self::Ambiguous => "Possibly a late reply",
        })
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum TransactionOutcome {
    /// The reply's PDU, which may be an exception.
    Answered(Vec<u8>),
    /// A broadcast, or another request that gets no reply, has gone out.
    NoReplyDue,
    Failed(TransactionFailure),
}

/// A finished transaction.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CompletedTransaction {
    pub request: UnitRequest,
    pub outcome: TransactionOutcome,
    /// From handing the request to the port until the outcome was known.
    pub elapsed: Duration,
}

impl CompletedTransaction {
    pub fn response(&self) -> Option<Response<'_>> {
        match &self.outcome {
            TransactionOutcome::Answered(pdu) => Response::decode(pdu).ok(),
            TransactionOutcome::NoReplyDue | TransactionOutcome::Failed(_) => None,
        }
    }

    pub fn exception(&self) -> Option<ExceptionCode> {
        match self.response()? {
            Response::Exception { code, .. } => Some(code),
            _ => None,
        }
    }

    /// The values that were read.
    pub fn block(&self) -> Option<DataBlock<'_>> {
        self.response()?.values(&self.request.decoded()?)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum TransactionEvent {
    Done(CompletedTransaction),
    /// The response to a request that had already failed came, and was dropped.
    Late(UnitId),
}
