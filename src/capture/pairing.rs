//! Pairs replies with requests.
//!
//! The reply to a read has no address, so a wrong pairing shows wrong values. A reply that fits several different
//! requests is paired with the newest, and is marked as ambiguous. If more replies follow before the next request, they
//! are all paired again in order, which can remove the ambiguity.

use std::time::Duration;

use super::Pairing;
use super::store::{PairLink, RowStore, StoredRow};
use crate::framing::Kind;
use crate::protocol::UnitId;
use crate::time::Timestamp;

/// Requests on a connection that follow each other within this time are pipelined: the master did not wait for the
/// reply to the first.
const MAX_PIPELINE_GAP: Duration = Duration::from_millis(50);
/// A Modbus/TCP master that sends another request after this time has given up on the first.
const ASSUMED_TIMEOUT: Duration = Duration::from_secs(1);
/// A serial request that the master has given up on can still get a late reply within this time.
const MAX_LATE_REPLY_TIME: Duration = Duration::from_secs(10);
/// A request that the master has given up on can still get a late reply until this many newer requests were sent.
const MAX_NEWER_SERIAL_REQUESTS: u32 = 8;
const MAX_NEWER_TCP_REQUESTS: u32 = 64;
/// No master has this many requests waiting at once.
const MAX_PIPELINE_DEPTH: u32 = 1024;
/// A surplus reply within this many rows of an ambiguous one shows that the replies may have lagged by one request.
const MAX_LAG_ROWS: usize = 64;

/// A request that a reply may still belong to.
#[derive(Clone, Copy)]
struct PendingRequest {
    index: usize,
    /// How many requests the channel carried before this one.
    request_number: u32,
    transaction: Option<u16>,
    unit: Option<UnitId>,
    time: Option<Timestamp>,
    given_up: bool,
    /// The next request followed at once.
    pipelined: bool,
    state: PairingState,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum PairingState {
    Open,
    /// It is paired with a reply that does not fit. Its true reply may still come.
    Mismatched,
    /// It is paired with the reply in this row, until further replies show a better pairing.
    Provisional(usize),
    Closed,
}

/// The requests of one channel that a reply may still belong to, oldest first.
///
/// Each request and reply of the channel is added in wire order. The pairings are written to the store, and a later row
/// can change those of earlier rows. The number of requests that it holds is bounded.
pub(super) struct PendingRequests {
    list: Vec<PendingRequest>,
    /// How many requests the channel has carried.
    request_count: u32,
    is_connection: bool,
    /// It becomes false when bytes are lost, and true again when no request is pending.
    order_is_reliable: bool,
    first_transaction: Option<u16>,
    /// The row of the latest reply that was marked as ambiguous.
    last_ambiguous: Option<usize>,
}

impl PendingRequests {
    pub fn new(is_connection: bool) -> Self {
        Self {
            list: Vec::new(),
            request_count: 0,
            is_connection,
            order_is_reliable: true,
            first_transaction: None,
            last_ambiguous: None,
        }
    }

    pub fn distrust_order(&mut self) {
        self.order_is_reliable = false;
    }

    /// Returns the row of the newest request, if it has no reply yet.
    pub fn latest(&self) -> Option<usize> {
        self.list.last().filter(|pending| pending.state == PairingState::Open).map(|pending| pending.index)
    }

    /// Returns the open requests that a row would answer if it were a reply. Without a transaction id, only the newest
    /// request counts, because a later copy of an older write is a retry.
    pub fn candidates<'s>(&self, reply: StoredRow<'s>, store: &'s RowStore) -> impl Iterator<Item = StoredRow<'s>> {
        let transaction = reply.adu.transaction_id();
        let depth = if transaction.is_some() { usize::MAX } else { 1 };
        let newest = self.list.iter().rev().take(depth);
        let open =
            newest.filter(move |pending| pending.state == PairingState::Open && pending.transaction == transaction);
        open.filter_map(|pending| store.get(pending.index)).filter(move |request| reply.answers(*request))
    }

    pub fn add_request(&mut self, index: usize, store: &mut RowStore) {
        let Some(row) = store.get(index) else { return };
        let transaction = row.adu.transaction_id();
        let unit = row.adu.unit();
        let time = row.record.time();
        self.drop_answered();
        self.order_is_reliable |= self.list.is_empty();
        self.first_transaction = self.first_transaction.or(transaction);

        let number = self.request_count;
        let is_connection = self.is_connection;
        self.list.retain_mut(|pending| {
            let waited = time.zip(pending.time).and_then(|(now, then)| now.since(then));
            let newer = number.wrapping_sub(pending.request_number);
            if newer == 1 {
                pending.pipelined = is_connection && waited.is_some_and(|waited| waited < MAX_PIPELINE_GAP);
            }
            let replaced = pending.transaction == transaction && !pending.pipelined;
            if replaced || newer >= MAX_PIPELINE_DEPTH || waited.is_some_and(|waited| waited >= ASSUMED_TIMEOUT) {
                pending.give_up(store);
            }
            let remembered = match pending.transaction {
                Some(_) => newer <= MAX_NEWER_TCP_REQUESTS,
                None => {
                    newer <= MAX_NEWER_SERIAL_REQUESTS
                        && waited.is_none_or(|waited| waited < MAX_LATE_REPLY_TIME)
                        && store.get(pending.index).is_some_and(|request| request.reply_is_due())
                }
            };
            !pending.given_up || remembered
        });
        self.list.push(PendingRequest {
            index,
            request_number: number,
            transaction,
            unit,
            time,
            given_up: false,
            pipelined: false,
            state: PairingState::Open,
        });
        self.request_count = number.wrapping_add(1);
    }

    pub fn add_reply(&mut self, index: usize, store: &mut RowStore) {
        let Some(reply) = store.get(index) else { return };
        let transaction = reply.adu.transaction_id();
        let fits = |pending: &PendingRequest| {
            pending.state != PairingState::Closed
                && pending.transaction == transaction
                && store.get(pending.index).is_some_and(|request| reply.answers(request))
        };
        let mut fitting = self.list.iter().enumerate().filter(|(_, pending)| fits(pending));
        match (fitting.next(), fitting.next()) {
            (Some((position, oldest)), next)
                if oldest.is_open() && (next.is_none() || (oldest.pipelined && self.order_is_reliable)) =>
            {
                self.pair(position, index, None, store);
            }
            (Some((first, _)), Some((second, _))) => {
                let positions: Vec<usize> =
                    [first, second].into_iter().chain(fitting.map(|(position, _)| position)).collect();
                self.pair_in_order(&positions, index, store);
            }
            _ => self.pair_mismatched(index, store),
        }
    }

    /// Handles a reply that fits several requests. It and the replies that were provisionally paired with these
    /// requests are paired again, from the newest back.
    fn pair_in_order(&mut self, positions: &[usize], reply: usize, store: &mut RowStore) {
        let fitting: Vec<PendingRequest> =
            positions.iter().filter_map(|position| self.list.get(*position).copied()).collect();
        let earlier = fitting.iter().filter_map(|pending| match pending.state {
            PairingState::Provisional(reply) => Some(reply),
            _ => None,
        });
        let replies: Vec<usize> = earlier.chain([reply]).collect();
        let row = |index: usize| store.get(index);
        let fit = |(reply, pending): (&usize, &PendingRequest)| {
            row(*reply).zip(row(pending.index)).is_some_and(|(a, b)| a.answers(b))
        };
        if replies.len() > fitting.len() || !replies.iter().rev().zip(fitting.iter().rev()).all(fit) {
            return;
        }
        let pdu = |pending: &PendingRequest| row(pending.index).map(|request| request.adu.pdu());
        let all_alike = fitting.iter().all(|pending| pdu(pending) == fitting.first().and_then(pdu));
        let complete = replies.len() == fitting.len();
        let doubt = (!complete && !all_alike).then_some(Pairing::Ambiguous);
        self.last_ambiguous = doubt.map(|_| reply);
        for (&reply, &position) in replies.iter().rev().zip(positions.iter().rev()) {
            self.pair(position, reply, doubt, store);
            if let Some(pending) = self.list.get_mut(position).filter(|_| !complete) {
                pending.state = PairingState::Provisional(reply);
            }
        }
    }

    /// Finds the request of a reply that is damaged, or that fits no request.
    fn pair_mismatched(&mut self, index: usize, store: &mut RowStore) {
        let Some(reply) = store.get(index) else { return };
        let transaction = reply.adu.transaction_id();
        let position = match transaction {
            Some(_) => self.list.iter().rposition(|pending| pending.is_open() && pending.transaction == transaction),
            None => {
                let is_last_open = self.list.last().is_some_and(|last| last.is_open() && last.transaction.is_none());
                is_last_open.then(|| self.list.len() - 1)
            }
        };
        let Some((position, pending)) = position.and_then(|position| Some((position, *self.list.get(position)?)))
        else {
            self.mark_lagging_replies(index, store);
            return self.pair_unknown_transaction(index, store);
        };
        let Some(request) = store.get(pending.index) else { return };
        if !reply.is_intact() || !request.is_intact() {
            let is_cut_reply = reply.record.kind == Kind::Fragment && reply.same_target(request);
            self.pair(position, index, (!is_cut_reply).then_some(Pairing::Mismatch), store);
        } else {
            let is_addressee = transaction.is_some() || reply.adu.unit() == request.adu.unit();
            store.link(index, PairLink::to(pending.index, Pairing::Mismatch));
            if let Some(pending) = self.list.get_mut(position).filter(|_| is_addressee) {
                store.link(pending.index, PairLink::to(index, Pairing::Mismatch));
                pending.state = PairingState::Mismatched;
            }
        }
    }

    /// Handles a surplus reply that comes soon after an ambiguous one. Each similar reply in between may have answered
    /// the request before its own, so those pairings become ambiguous too.
    fn mark_lagging_replies(&self, surplus: usize, store: &mut RowStore) {
        let Some(last_ambiguous) = self.last_ambiguous.filter(|row| surplus <= row + MAX_LAG_ROWS) else {
            return;
        };
        for index in last_ambiguous..surplus {
            if let Some((request, reply)) = store.get(index).zip(store.get(surplus))
                && let PairLink::To(partner, Pairing::Sure) = request.record.link
                && partner as usize > index
                && request.record.channel == reply.record.channel
                && request.adu.transaction_id() == reply.adu.transaction_id()
                && reply.is_intact()
                && reply.answers(request)
            {
                store.link(index, PairLink::To(partner, Pairing::Ambiguous));
                store.link(partner as usize, PairLink::to(index, Pairing::Ambiguous));
            }
        }
    }

    /// Handles a Modbus/TCP reply whose transaction id no request had. At the start of a capture that is normal,
    /// because the request was sent before the capture began.
    fn pair_unknown_transaction(&self, index: usize, store: &mut RowStore) {
        let Some((reply, latest)) = store.get(index).zip(self.latest()) else { return };
        let Some((id, first)) = reply.adu.transaction_id().zip(self.first_transaction) else { return };
        let asked_before_start = self.is_connection && u32::from(first.wrapping_sub(id)) <= MAX_NEWER_TCP_REQUESTS;
        if !asked_before_start
            && self.order_is_reliable
            && store.get(latest).is_some_and(|request| reply.answers(request))
        {
            store.link(index, PairLink::to(latest, Pairing::Mismatch));
        }
    }

    /// Pairs the request at `position` with a reply. `doubt` is the pairing to record if it is not certain.
    fn pair(&mut self, position: usize, reply: usize, doubt: Option<Pairing>, store: &mut RowStore) {
        let Some((older, [pending, ..])) = self.list.split_at_mut_checked(position) else { return };
        let pairing = doubt.unwrap_or(if pending.given_up { Pairing::Late } else { Pairing::Sure });
        store.link(reply, PairLink::to(pending.index, pairing));
        store.link(pending.index, PairLink::to(reply, pairing));
        pending.state = PairingState::Closed;
        // Replies may come out of order, so the older requests stay pending. They count as unanswered until their
        // replies arrive.
        for overtaken in older {
            overtaken.mark_unanswered(store);
        }
    }

    /// Drops the requests that have a reply. A device replies in order, so its older requests are dropped too, unless
    /// they have another transaction id.
    fn drop_answered(&mut self) {
        while let Some(position) = self.list.iter().rposition(|pending| pending.state != PairingState::Open) {
            let answered = self.list.remove(position);
            self.list.retain(|pending| {
                pending.index > answered.index
                    || (pending.transaction, pending.unit) != (answered.transaction, answered.unit)
            });
        }
    }
}

impl PendingRequest {
    fn is_open(&self) -> bool {
        matches!(self.state, PairingState::Open | PairingState::Mismatched)
    }

    fn give_up(&mut self, store: &mut RowStore) {
        if !self.given_up {
            self.given_up = true;
            self.mark_unanswered(store);
        }
    }

    fn mark_unanswered(&self, store: &mut RowStore) {
        if self.state == PairingState::Open
            && store.get(self.index).is_some_and(|row| row.record.link == PairLink::None)
        {
            store.link(self.index, PairLink::Abandoned);
        }
    }
}
