//! Pairs a page's frames roughly, to see which addresses take part in the same exchanges.

use super::{AddressId, BusTable, KnownAddress};
use crate::chunk::Side;
use crate::input::text::evidence::{self, FrameOutline};
use crate::input::text::ids::IdVec;
use crate::input::text::page::{AcceptedRun, TextPage};
use crate::input::text::rules::thresholds::MAX_OPEN_REQUESTS;
use crate::protocol::Direction;

/// How often the requests under one address were taken up under another, on one page.
#[derive(Default)]
pub struct AddressLink {
    pub asker: AddressId,
    pub other: AddressId,
    /// The reply came under the other address.
    pub answers: u32,
    /// The request was passed on under the other address, as a gateway does.
    pub relays: u32,
}

#[derive(Clone, Copy)]
struct SurveyedFrame {
    frame: FrameOutline,
    side: Side,
    /// Its place among the page's runs.
    position: usize,
    /// It could also be the reply to a single write under another address.
    is_doubtful: bool,
}

/// One pass over a page. It also counts each address's requests and exchanges.
pub struct TrafficSurvey<'a> {
    addresses: &'a mut IdVec<KnownAddress>,
    /// For each address, its latest requests without a reply, oldest first.
    open: Vec<Vec<SurveyedFrame>>,
    /// The address, the request and the reply of the latest exchange.
    latest_exchange: Option<(AddressId, SurveyedFrame, FrameOutline)>,
    latest_asker: Option<AddressId>,
    links: IdVec<AddressLink>,
}

impl<'a> TrafficSurvey<'a> {
    pub fn new(table: &'a mut BusTable) -> Self {
        let open = vec![Vec::new(); table.addresses.len()];
        Self {
            addresses: &mut table.addresses,
            open,
            latest_exchange: None,
            latest_asker: None,
            links: IdVec::default(),
        }
    }

    pub fn run(mut self, page: &TextPage, accepted: &[AcceptedRun]) -> IdVec<AddressLink> {
        let mut previous = None;
        let mut bytes = Vec::new();
        for (position, &AcceptedRun { run, address: id, side, .. }) in accepted.iter().enumerate() {
            let address = &mut self.addresses[id];
            if id != BusTable::NONE {
                address.has_returned |= address.has_traffic && previous.is_some_and(|previous| previous != id);
                previous = Some(id);
            }
            address.has_traffic = true;
            if position > 0 && is_continuation(page, accepted, position) {
                continue;
            }
            bytes.clear();
            let pieces =
                (position + 1..accepted.len()).take_while(|next| is_continuation(page, accepted, *next)).count();
            for piece in accepted.iter().skip(position).take(1 + pieces) {
                bytes.extend_from_slice(page.bytes_of(&page.runs[piece.run]));
            }
            match evidence::outline(&bytes) {
                Some(frame) => self.take_frame(id, SurveyedFrame { frame, side, position, is_doubtful: false }),
                None if page.runs[run].proof.direction == Some(Direction::Request) => {}
                None => self.take_unreadable(id),
            }
        }
        self.links
    }

    fn take_frame(&mut self, id: AddressId, mut this: SurveyedFrame) {
        if this.frame.direction == Some(Direction::Request) {
            return self.take_request(id, this);
        }
        // A single write and its reply are the same bytes, so only the sides can tell them apart.
        let is_answered = |request: &SurveyedFrame| {
            let is_copy =
                request.frame.body == this.frame.body && (this.side == Side::Unknown || this.side != request.side);
            this.frame.could_answer(&request.frame) && (this.frame.direction.is_some() || is_copy)
        };
        if let Some(open) = self.open.get_mut(id.index())
            && let Some(position) = open.iter().rposition(is_answered)
        {
            let request = open.remove(position);
            return self.take_exchange(id, request, this);
        }
        let elsewhere = self
            .addresses
            .ids()
            .zip(&self.open)
            .filter_map(|(id, open)| Some((id, open.iter().rfind(|request| is_answered(request))?)));
        let is_same_host = |other: AddressId| self.addresses[other].host() == self.addresses[id].host();
        if let Some((asker, _)) = elsewhere.max_by_key(|(other, request)| (is_same_host(*other), request.position)) {
            self.link(asker, id).answers += 1;
            this.is_doubtful = true;
        } else if this.frame.direction.is_some() && self.addresses[id].requests == 0 {
            self.take_unreadable(id);
        }
        if this.frame.direction.is_none() {
            self.take_request(id, this);
        }
    }

    fn take_request(&mut self, id: AddressId, request: SurveyedFrame) {
        self.addresses[id].requests += u32::from(!request.is_doubtful);
        self.addresses[id].received_requests += u32::from(request.side == Side::Received && !request.is_doubtful);
        if request.side == Side::Sent
            && let Some((asker, earlier)) = self.latest_request_elsewhere(id)
            && earlier.side == Side::Received
            && earlier.frame.body == request.frame.body
        {
            self.link(asker, id).relays += 1;
        }
        if let Some(open) = self.open.get_mut(id.index()) {
            if open.len() == MAX_OPEN_REQUESTS {
                open.remove(0);
            }
            open.push(request);
        }
        self.latest_asker = Some(id);
    }

    fn take_exchange(&mut self, id: AddressId, request: SurveyedFrame, reply: SurveyedFrame) {
        // Without a side, the copy of a single write could be the same request again.
        self.addresses[id].exchanges += u32::from(reply.frame.direction.is_some() || reply.side != Side::Unknown);
        let reply = reply.frame;
        // Where no mark shows it, a gateway is known by the same exchange on another medium, within its own.
        if let Some((inner, inner_request, inner_reply)) = self.latest_exchange
            && inner_request.position > request.position
            && (inner_request.frame.body, inner_reply.body) == (request.frame.body, reply.body)
            && self.addresses[inner].medium() != self.addresses[id].medium()
        {
            self.link(id, inner).relays += 1;
        }
        self.latest_exchange = Some((id, request, reply));
    }

    /// Bytes that are no frame count as a damaged reply, if their address has no requests of its own.
    fn take_unreadable(&mut self, id: AddressId) {
        if self.open.get_mut(id.index()).and_then(|open| open.pop_if(|request| !request.is_doubtful)).is_some() {
            self.addresses[id].exchanges += 1;
        } else if self.addresses[id].requests == 0
            && let Some((asker, _)) = self.latest_request_elsewhere(id)
        {
            self.link(asker, id).answers += 1;
        }
    }

    /// Returns the latest request, if it is under another address and has no reply yet.
    fn latest_request_elsewhere(&self, id: AddressId) -> Option<(AddressId, SurveyedFrame)> {
        let asker = self.latest_asker.filter(|asker| *asker != id)?;
        Some((asker, *self.open.get(asker.index())?.last()?))
    }

    fn link(&mut self, asker: AddressId, other: AddressId) -> &mut AddressLink {
        let known = self.links.ids().find(|id| (self.links[*id].asker, self.links[*id].other) == (asker, other));
        let id = known.unwrap_or_else(|| self.links.add(AddressLink { asker, other, ..AddressLink::default() }));
        &mut self.links[id]
    }
}

/// Whether the run at a position continues the frame or the dump of the run before it, under the same address.
fn is_continuation(page: &TextPage, accepted: &[AcceptedRun], position: usize) -> bool {
    let Some([before, this]) = accepted.get(position - 1..=position) else { return false };
    let run = &page.runs[this.run];
    this.address == before.address && (run.follows_row || run.proof.continues == Some(before.run))
}
