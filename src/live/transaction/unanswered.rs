//! The requests that have timed out, and whose responses may still come.

use std::collections::VecDeque;

use super::UnitRequest;
use crate::live::transport::TransportFrame;
use crate::protocol::UnitId;
use crate::time::Timestamp;

/// Enough for a few requests to each of many dead units.
const MAX_UNANSWERED: usize = 256;

struct UnansweredRequest {
    request: UnitRequest,
    transaction_id: Option<u16>,
    first_sent: Timestamp,
    /// Whether a late response to its last try has been reported.
    is_reported: bool,
}

/// The oldest request is first.
#[derive(Default)]
pub struct UnansweredRequests(VecDeque<UnansweredRequest>);

impl UnansweredRequests {
    pub fn insert(&mut self, request: UnitRequest, transaction_id: Option<u16>, sent: Timestamp) {
        let is_same =
            |earlier: &&mut UnansweredRequest| earlier.request == request && earlier.transaction_id == transaction_id;
        if let Some(earlier) = self.0.iter_mut().find(is_same) {
            earlier.is_reported = false;
            return;
        }
        if self.0.len() == MAX_UNANSWERED {
            self.0.pop_front();
        }
        self.0.push_back(UnansweredRequest { request, transaction_id, first_sent: sent, is_reported: false });
    }

    /// Takes a frame that is for no open transaction, and returns its unit if it is a late response. The request
    /// stays in the list: without transaction ids it may have been sent twice, and be answered twice.
    pub fn take_late(&mut self, frame: &TransportFrame) -> Option<UnitId> {
        let is_answered = |earlier: &&mut UnansweredRequest| {
            !earlier.is_reported
                && earlier.transaction_id == frame.transaction_id
                && earlier.request.is_answered_by(frame)
        };
        self.0.iter_mut().rev().find(is_answered)?.is_reported = true;
        Some(frame.unit)
    }

    /// Takes a frame that answers `request`. If it could as well be the late response to another request, returns
    /// when that one was sent.
    pub fn take_rival(&mut self, request: &UnitRequest, frame: &TransportFrame) -> Option<Timestamp> {
        if frame.transaction_id.is_some() {
            return None;
        }
        let is_rival =
            |earlier: &&UnansweredRequest| earlier.request != *request && earlier.request.is_answered_by(frame);
        let rival_sent = self.0.iter().find(is_rival).map(|rival| rival.first_sent);
        // A device answers in order, so no older response can follow. But this may be the response to an earlier
        // try of the same request, and then the response to the last try is still to come.
        let may_be_answered_again = rival_sent.is_none() && self.0.iter().any(|earlier| earlier.request == *request);
        if !may_be_answered_again {
            self.0.retain(|earlier| earlier.request.unit != request.unit);
        }
        rival_sent
    }
}
