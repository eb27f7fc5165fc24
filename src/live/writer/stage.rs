//! How far a write has come, as the user is told.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::live::{TransactionFailure, UnitRequest};
use crate::protocol::ExceptionCode;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum WriteStage {
    /// Reading what the write depends on or replaces.
    Preparing,
    Proposed(WriteProposal),
    /// Confirmed, and under way.
    Sending,
    /// Nothing was sent, and this is why.
    Refused(String),
    Finished(WriteReport),
}

/// What will be sent if the user agrees.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct WriteProposal {
    /// Confirming takes this, so that only the frame that was shown can be sent.
    pub ticket: WriteTicket,
    pub query: UnitRequest,
    /// The point's value now, where it could be read.
    pub before: Option<String>,
    pub after: Option<String>,
    pub warnings: Vec<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct WriteTicket(pub(super) u64);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct WriteReport {
    pub delivery: Delivery,
    pub read_back: Option<ReadBack>,
}

/// What came of sending the request, once.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Delivery {
    /// With the reply's PDU.
    Confirmed(Vec<u8>),
    Exception(ExceptionCode),
    NoReplyDue,
    Unconfirmed(TransactionFailure),
    /// The connection ended first.
    Interrupted,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum ReadBack {
    Agrees(String),
    Differs(String),
    /// The point holds what was written, but another register of its write group does not.
    GroupDiffers(String),
    /// There is nothing to compare it with.
    Holds(String),
    Failed,
}

impl fmt::Display for Delivery {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const UNKNOWN: &str = "The device may or may not have acted on the request. It was not sent again.";
        match self {
            Self::Confirmed(_) => f.write_str("The device confirmed the request."),
            Self::Exception(code @ ExceptionCode::DEVICE_FAILURE) => write!(
                f,
                "Not confirmed: {code} (exception {}). {} A write may be half done. It was not sent again.",
                code.0,
                code.meaning()
            ),
            Self::Exception(code) if code.leaves_outcome_open() => {
                write!(f, "Not confirmed: {code} (exception {}). {} {UNKNOWN}", code.0, code.meaning())
            }
            Self::Exception(code) => write!(f, "The device refused: {code} (exception {}). {}", code.0, code.meaning()),
            Self::NoReplyDue => f.write_str("The request was sent. No device replies to it, so nothing confirms it."),
            Self::Unconfirmed(failure) => write!(f, "Not confirmed: {failure}. {UNKNOWN}"),
            Self::Interrupted => write!(f, "The connection ended before a reply came. {UNKNOWN}"),
        }
    }
}

impl fmt::Display for ReadBack {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Agrees(text) => write!(f, "Read back: {text}, as written."),
            Self::Differs(text) => write!(f, "Read back: {text}, which is not what was written."),
            Self::GroupDiffers(text) => {
                write!(f, "Read back: {text}, as written, but another register of the frame holds something else.")
            }
            Self::Holds(text) => write!(f, "Read back: {text}."),
            Self::Failed => f.write_str("The value could not be read back."),
        }
    }
}
