//! Decides whether a frame is a request or a reply.
//!
//! The evidence is used in this order: the frame's structure, the requests that are waiting for a reply, and the side
//! that the frame came from.

use std::time::Duration;

use super::pairing::PendingRequests;
use super::store::{RowStore, StoredRow};
use crate::chunk::Side;
use crate::framing::Kind;
use crate::protocol::{Defect, Direction, PduLength, Request, Response, Validity, direction_of, pdu_length, validity};

/// The reply to a single write is a copy of the request. A copy from an unknown side that comes this late or later is
/// taken for a new request.
const MAX_PLAUSIBLE_REPLY_TIME: Duration = Duration::from_secs(3);
/// One side is the only master if it has at least this many times the votes of the other.
const ONE_MASTER_VOTE_RATIO: u32 = 4;
/// A damaged frame with this many bytes more than a PDU needs cannot be that PDU.
const MIN_SURPLUS_LEN: usize = 2;

/// Decides the directions of one channel's frames, and learns from them which side is the master.
///
/// In each pair, the first element is for "the sending side is the master" and the second for "the receiving side is
/// the master".
#[derive(Default)]
pub(super) struct DirectionResolver {
    /// Votes from frames whose structure proves their direction.
    structure_votes: [u32; 2],
    /// Votes from frames that were followed by a possible reply from the other side.
    order_votes: [u32; 2],
    /// Whether the direction of some frame was decided by assuming that this side is the master.
    assumed_master: [bool; 2],
    /// The votes are final, because the traffic is being read for the second time.
    is_final: bool,
    previous: Option<(Side, Direction)>,
}

impl DirectionResolver {
    pub fn direction(&mut self, row: StoredRow<'_>, pending_requests: &PendingRequests, store: &RowStore) -> Direction {
        if row.record.kind == Kind::Echo {
            return self.previous.map_or(Direction::Request, |(_, direction)| direction);
        }
        let side = row.record.side;
        let direction = match proven_direction(row) {
            Some(direction) => {
                self.vote(|resolver| &mut resolver.structure_votes, side, direction);
                direction
            }
            None => {
                self.guess(row, pending_requests.latest().and_then(|index| store.get(index)), pending_requests, store)
            }
        };
        self.previous = Some((side, direction));
        direction
    }

    /// Whether the final votes contradict an assumption that was used for an earlier frame.
    pub fn guessed_wrong(&self) -> bool {
        let [sender, receiver] = self.assumed_master;
        match self.master() {
            Some(Side::Sent) => receiver,
            Some(_) => sender,
            None => sender || receiver,
        }
    }

    /// Prepares for a second pass over the same traffic. The votes are kept, and no longer change.
    pub fn freeze_votes(&mut self) {
        *self = Self {
            structure_votes: self.structure_votes,
            order_votes: self.order_votes,
            is_final: self.structure_votes != [0; 2] || self.order_votes != [0; 2],
            ..Self::default()
        };
    }

    /// Decides the direction of a frame whose structure does not prove it. `latest` is the newest request, if it has no
    /// reply yet.
    fn guess(
        &mut self,
        row: StoredRow<'_>,
        latest: Option<StoredRow<'_>>,
        pending_requests: &PendingRequests,
        store: &RowStore,
    ) -> Direction {
        let side = row.record.side;
        let is_from_other_side = |request: &StoredRow<'_>| side == Side::Unknown || side != request.record.side;
        let by_structure = likely_direction(row);
        if row.is_intact() && by_structure.is_none() && side != Side::Unknown {
            self.vote_by_order(side);
        }
        if by_structure != Some(Direction::Request)
            && pending_requests
                .candidates(row, store)
                .any(|request| is_from_other_side(&request) && is_timely(row, request))
        {
            return Direction::Response;
        }
        let by_side = self.master().filter(|_| side != Side::Unknown);
        if let Some(master) = by_side.filter(|_| by_structure.is_none() || self.structure_votes != [0; 2]) {
            let [sender, receiver] = &mut self.assumed_master;
            let is_assumed = if master == Side::Sent { sender } else { receiver };
            *is_assumed = true;
            return if side == master { Direction::Request } else { Direction::Response };
        }
        if latest.is_some_and(|request| is_from_other_side(&request) && is_miscounted_reply(row, request)) {
            return Direction::Response;
        }
        by_structure.unwrap_or_else(|| {
            // A damaged or faulty frame that follows a request is more likely its reply than a new request.
            let follows = latest.is_some_and(|request| {
                is_from_other_side(&request) && request.reply_is_due() && request.adu.unit() == row.adu.unit()
            });
            let is_half_register = Response::decode(row.adu.pdu())
                .is_ok_and(|reply| matches!(reply.defect(), Some(Defect::HalfRegister { .. })));
            if follows && (!row.is_intact() || is_half_register) { Direction::Response } else { Direction::Request }
        })
    }

    /// Returns the master's side, or `None` if both sides send requests, as in a gateway's log.
    fn master(&self) -> Option<Side> {
        let [sender, receiver] = if self.structure_votes == [0; 2] { self.order_votes } else { self.structure_votes };
        let has_two_masters =
            self.structure_votes != [0; 2] && sender.min(receiver) > sender.max(receiver) / ONE_MASTER_VOTE_RATIO;
        (!has_two_masters).then_some(if sender >= receiver { Side::Sent } else { Side::Received })
    }

    fn vote_by_order(&mut self, side: Side) {
        if self.previous.is_some_and(|(previous, _)| previous != side && previous != Side::Unknown) {
            self.vote(|resolver| &mut resolver.order_votes, side, Direction::Response);
        }
    }

    fn vote(&mut self, votes: impl FnOnce(&mut Self) -> &mut [u32; 2], side: Side, direction: Direction) {
        if side != Side::Unknown && !self.is_final {
            let [sender, receiver] = votes(self);
            let counter = if (side == Side::Sent) == (direction == Direction::Request) { sender } else { receiver };
            *counter = counter.saturating_add(1);
        }
    }
}

/// Returns the direction of an intact frame that is valid in only one direction.
fn proven_direction(row: StoredRow<'_>) -> Option<Direction> {
    let is_valid = |direction| validity(direction, row.adu.pdu()) == Validity::Valid;
    match (row.is_intact(), is_valid(Direction::Request), is_valid(Direction::Response)) {
        (true, true, false) => Some(Direction::Request),
        (true, false, true) => Some(Direction::Response),
        _ => None,
    }
}

/// Returns the direction that the structure of a damaged or faulty frame suggests.
fn likely_direction(row: StoredRow<'_>) -> Option<Direction> {
    let pdu = row.adu.pdu();
    let can_start = |direction| match pdu_length(direction, pdu) {
        PduLength::Exact(length) => pdu.len() < length + MIN_SURPLUS_LEN,
        PduLength::Needs(_) | PduLength::Unknown => true,
    };
    let by_length = match (can_start(Direction::Request), can_start(Direction::Response)) {
        (true, false) => Some(Direction::Request),
        (false, true) => Some(Direction::Response),
        _ => None,
    };
    if row.record.kind == Kind::Fragment { by_length } else { direction_of(pdu).or(by_length) }
}

/// A read request has a fixed length. So an intact frame of another length that follows a valid read request, with the
/// same unit and function, is the reply, even if its byte count is wrong.
fn is_miscounted_reply(row: StoredRow<'_>, request: StoredRow<'_>) -> bool {
    row.is_intact()
        && row.same_target(request)
        && validity(Direction::Request, row.adu.pdu()) == Validity::Broken
        && matches!(Request::decode(request.adu.pdu()), Ok(Request::Read(_)))
}

/// Whether the row comes soon enough to be the request's reply. If the side is known, the time does not matter.
fn is_timely(row: StoredRow<'_>, request: StoredRow<'_>) -> bool {
    let waited = row.record.time().zip(request.record.time()).and_then(|(now, then)| now.since(then));
    row.record.side != Side::Unknown
        || (!request.is_broadcast() && waited.is_none_or(|waited| waited < MAX_PLAUSIBLE_REPLY_TIME))
}
