//! Tying replies to requests.
//!
//! A read reply names no address, so a wrong tie gives wrong values. Where a reply fits several
//! different requests, it goes to the newest and is marked ambiguous. If more replies follow before
//! the next request, all are dealt out again in order, which can settle the doubt.

use std::time::Duration;

use super::Pairing;
use super::store::{Link, Store, Stored};
use crate::framing::Kind;
use crate::protocol::UnitId;
use crate::time::Timestamp;

/// Requests on a connection that follow each other this closely were sent without waiting.
const PIPELINED_WITHIN: Duration = Duration::from_millis(50);
/// A Modbus/TCP master that sends another request after this long has given up on the first.
const GIVEN_UP_AFTER: Duration = Duration::from_secs(1);
/// No reply is expected later than this to a serial request that the master has given up on.
const FORGOTTEN_AFTER: Duration = Duration::from_secs(10);
/// The number of newer requests after which one that was given up on is forgotten.
const REMEMBERED_SERIAL: u32 = 8;
const REMEMBERED_TCP: u32 = 64;
const DEEPEST_PIPELINE: u32 = 1024;
/// For how many rows after an ambiguous reply the replies may have run one request behind.
const LONGEST_LAG: usize = 64;

#[derive(Clone, Copy)]
struct Asked {
    index: usize,
    /// How many requests the channel carried before this one.
    serial_number: u32,
    transaction: Option<u16>,
    unit: Option<UnitId>,
    time: Option<Timestamp>,
    given_up: bool,
    /// The next request followed at once.
    pipelined: bool,
    state: State,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Open,
    /// Tied to a reply that does not fit. Its true reply may yet come.
    Misanswered,
    /// Tied to this reply for now.
    Provisional(usize),
    Closed,
}

/// A channel's requests that a reply may still belong to, oldest first.
pub(super) struct Waiting {
    asked: Vec<Asked>,
    requests: u32,
    is_connection: bool,
    /// False from a loss of bytes until nothing is waiting.
    order_is_reliable: bool,
    first_transaction: Option<u16>,
    /// The latest reply that was left ambiguous.
    doubted: Option<usize>,
}

impl Waiting {
    pub fn new(is_connection: bool) -> Self {
        Self {
            asked: Vec::new(),
            requests: 0,
            is_connection,
            order_is_reliable: true,
            first_transaction: None,
            doubted: None,
        }
    }

    pub fn distrust_order(&mut self) {
        self.order_is_reliable = false;
    }

    /// The newest request, if it has no reply yet.
    pub fn latest(&self) -> Option<usize> {
        self.asked.last().filter(|asked| asked.state == State::Open).map(|asked| asked.index)
    }

    /// The open requests that a row would answer, if it were a reply. Where there is no transaction
    /// id to go by, only the newest counts: a later copy of an older write is a retry.
    pub fn candidates<'s>(&self, reply: Stored<'s>, store: &'s Store) -> impl Iterator<Item = Stored<'s>> {
        let transaction = reply.adu.transaction_id();
        let depth = if transaction.is_some() { usize::MAX } else { 1 };
        let newest = self.asked.iter().rev().take(depth);
        let open = newest.filter(move |asked| asked.state == State::Open && asked.transaction == transaction);
        open.filter_map(|asked| store.get(asked.index)).filter(move |request| reply.answers(*request))
    }

    pub fn request(&mut self, index: usize, store: &mut Store) {
        let Some(row) = store.get(index) else { return };
        let (transaction, unit, time) = (row.adu.transaction_id(), row.adu.unit(), row.record.time());
        self.drop_answered();
        self.order_is_reliable |= self.asked.is_empty();
        self.first_transaction = self.first_transaction.or(transaction);

        let (number, is_connection) = (self.requests, self.is_connection);
        self.asked.retain_mut(|asked| {
            let waited = time.zip(asked.time).and_then(|(now, then)| now.since(then));
            let newer = number.wrapping_sub(asked.serial_number);
            if newer == 1 {
                asked.pipelined = is_connection && waited.is_some_and(|waited| waited < PIPELINED_WITHIN);
            }
            let replaced = asked.transaction == transaction && !asked.pipelined;
            if replaced || newer >= DEEPEST_PIPELINE || waited.is_some_and(|waited| waited >= GIVEN_UP_AFTER) {
                asked.give_up(store);
            }
            let remembered = match asked.transaction {
                Some(_) => newer <= REMEMBERED_TCP,
                None => {
                    newer <= REMEMBERED_SERIAL
                        && waited.is_none_or(|waited| waited < FORGOTTEN_AFTER)
                        && store.get(asked.index).is_some_and(|request| request.reply_is_due())
                }
            };
            !asked.given_up || remembered
        });
        let state = State::Open;
        self.asked.push(Asked {
            index,
            serial_number: number,
            transaction,
            unit,
            time,
            given_up: false,
            pipelined: false,
            state,
        });
        self.requests = number.wrapping_add(1);
    }

    pub fn reply(&mut self, index: usize, store: &mut Store) {
        let Some(reply) = store.get(index) else { return };
        let transaction = reply.adu.transaction_id();
        let fits = |asked: &Asked| {
            asked.state != State::Closed
                && asked.transaction == transaction
                && store.get(asked.index).is_some_and(|request| reply.answers(request))
        };
        let mut fitting = self.asked.iter().enumerate().filter(|(_, asked)| fits(asked));
        match (fitting.next(), fitting.next()) {
            (Some((position, oldest)), next)
                if oldest.is_open() && (next.is_none() || oldest.pipelined && self.order_is_reliable) =>
            {
                self.tie(position, index, None, store);
            }
            (Some((first, _)), Some((second, _))) => {
                let positions: Vec<usize> =
                    [first, second].into_iter().chain(fitting.map(|(position, _)| position)).collect();
                self.deal(&positions, index, store);
            }
            _ => self.misfit(index, store),
        }
    }

    /// Ties a reply that fits several requests, together with the replies provisionally tied to them.
    fn deal(&mut self, positions: &[usize], reply: usize, store: &mut Store) {
        let fitting: Vec<Asked> = positions.iter().filter_map(|position| self.asked.get(*position).copied()).collect();
        let earlier = fitting.iter().filter_map(|asked| match asked.state {
            State::Provisional(reply) => Some(reply),
            _ => None,
        });
        let replies: Vec<usize> = earlier.chain([reply]).collect();
        let row = |index: usize| store.get(index);
        let fit =
            |(reply, asked): (&usize, &Asked)| row(*reply).zip(row(asked.index)).is_some_and(|(a, b)| a.answers(b));
        if replies.len() > fitting.len() || !replies.iter().rev().zip(fitting.iter().rev()).all(fit) {
            return;
        }
        let pdu = |asked: &Asked| row(asked.index).map(|request| request.adu.pdu());
        let all_alike = fitting.iter().all(|asked| pdu(asked) == fitting.first().and_then(pdu));
        let complete = replies.len() == fitting.len();
        let doubt = (!complete && !all_alike).then_some(Pairing::Ambiguous);
        self.doubted = doubt.map(|_| reply);
        for (&reply, &position) in replies.iter().rev().zip(positions.iter().rev()) {
            self.tie(position, reply, doubt, store);
            if let Some(asked) = self.asked.get_mut(position).filter(|_| !complete) {
                asked.state = State::Provisional(reply);
            }
        }
    }

    /// Finds the request of a reply that is damaged, or that fits none.
    fn misfit(&mut self, index: usize, store: &mut Store) {
        let Some(reply) = store.get(index) else { return };
        let transaction = reply.adu.transaction_id();
        let position = match transaction {
            Some(_) => self.asked.iter().rposition(|asked| asked.is_open() && asked.transaction == transaction),
            None => self
                .asked
                .len()
                .checked_sub(1)
                .filter(|_| self.asked.last().is_some_and(|last| last.is_open() && last.transaction.is_none())),
        };
        let Some((position, asked)) = position.and_then(|position| Some((position, *self.asked.get(position)?))) else {
            self.spread_doubt(index, store);
            return self.stranger(index, store);
        };
        let Some(request) = store.get(asked.index) else { return };
        if !reply.is_intact() || !request.is_intact() {
            let is_cut_reply = reply.record.kind == Kind::Fragment && reply.same_target(request);
            self.tie(position, index, (!is_cut_reply).then_some(Pairing::Mismatch), store);
        } else {
            let is_addressee = transaction.is_some() || reply.adu.unit() == request.adu.unit();
            store.link(index, Link::to(asked.index, Pairing::Mismatch));
            if let Some(asked) = self.asked.get_mut(position).filter(|_| is_addressee) {
                store.link(asked.index, Link::to(index, Pairing::Mismatch));
                asked.state = State::Misanswered;
            }
        }
    }

    /// A reply too many, soon after an ambiguous one: each of its kind in between may have answered the
    /// request before its own.
    fn spread_doubt(&self, surplus: usize, store: &mut Store) {
        let Some(doubted) = self.doubted.filter(|doubted| surplus <= doubted + LONGEST_LAG) else { return };
        for index in doubted..surplus {
            if let Some((request, reply)) = store.get(index).zip(store.get(surplus))
                && let Link::To(partner, Pairing::Sure) = request.record.link
                && partner as usize > index
                && request.record.channel == reply.record.channel
                && request.adu.transaction_id() == reply.adu.transaction_id()
                && reply.is_intact()
                && reply.answers(request)
            {
                store.link(index, Link::To(partner, Pairing::Ambiguous));
                store.link(partner as usize, Link::to(index, Pairing::Ambiguous));
            }
        }
    }

    /// A Modbus/TCP reply whose transaction id was never asked for. At the start of a capture that
    /// is normal: its request went before.
    fn stranger(&self, index: usize, store: &mut Store) {
        let Some((reply, latest)) = store.get(index).zip(self.latest()) else { return };
        let Some((id, first)) = reply.adu.transaction_id().zip(self.first_transaction) else { return };
        let asked_before_start = self.is_connection && u32::from(first.wrapping_sub(id)) <= REMEMBERED_TCP;
        if !asked_before_start
            && self.order_is_reliable
            && store.get(latest).is_some_and(|request| reply.answers(request))
        {
            store.link(index, Link::to(latest, Pairing::Mismatch));
        }
    }

    fn tie(&mut self, position: usize, reply: usize, doubt: Option<Pairing>, store: &mut Store) {
        let Some((older, [asked, ..])) = self.asked.split_at_mut_checked(position) else { return };
        let pairing = doubt.unwrap_or(if asked.given_up { Pairing::Late } else { Pairing::Sure });
        store.link(reply, Link::to(asked.index, pairing));
        store.link(asked.index, Link::to(reply, pairing));
        asked.state = State::Closed;
        // Replies may come out of order, so these are not given up on; they only count as unanswered
        // until theirs arrive.
        for overtaken in older {
            overtaken.mark_unanswered(store);
        }
    }

    /// Drops the requests that have a reply. A device answers in order, so its older requests go too,
    /// unless a transaction id sets them apart.
    fn drop_answered(&mut self) {
        while let Some(position) = self.asked.iter().rposition(|asked| asked.state != State::Open) {
            let answered = self.asked.remove(position);
            self.asked.retain(|asked| {
                asked.index > answered.index || (asked.transaction, asked.unit) != (answered.transaction, answered.unit)
            });
        }
    }
}

impl Asked {
    fn is_open(&self) -> bool {
        matches!(self.state, State::Open | State::Misanswered)
    }

    fn give_up(&mut self, store: &mut Store) {
        if !self.given_up {
            self.given_up = true;
            self.mark_unanswered(store);
        }
    }

    fn mark_unanswered(&self, store: &mut Store) {
        if self.state == State::Open && store.get(self.index).is_some_and(|row| row.record.link == Link::None) {
            store.link(self.index, Link::Abandoned);
        }
    }
}
