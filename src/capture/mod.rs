//! The compact store of traffic. It keeps each row's bytes once, with a small record of its direction and its partner.
//! Everything else is decoded on demand, through an [`Entry`].

mod device;
mod direction;
mod entry;
mod events;
mod note;
mod pairing;
mod store;
#[cfg(test)]
pub mod tests;

use std::collections::BTreeMap;
use std::ops::Range;

pub use self::device::{BusId, Buses, Device, DeviceId};
use self::direction::DirectionResolver;
pub use self::entry::{Entry, Pairing, RequestOutcome};
pub use self::events::{EarlierRows, EventStore, MAX_EVENTS};
pub use self::note::{FrameNote, NoteAnchor};
use self::pairing::PendingRequests;
pub use self::store::OutOfMemory;
use self::store::{PairLink, RowStore};
use crate::chunk::{Bus, Channel, ChannelId, Event, EventKind, Medium, Side};
use crate::framing::{Kind, Piece};
use crate::protocol::Direction;
use crate::time::Clock;

/// All the traffic of one source: its rows, its events, and the channels and buses that they belong to.
///
/// # Filling it
///
/// [`open`](Self::open) a channel, [`push`](Self::push) its framed pieces in wire order, and call
/// [`finish`](Self::finish) at the end of a file. Live traffic is never finished, and can be read at any time.
///
/// # What it promises
///
/// - Rows are numbered from 0 in wire order. They keep their numbers and bytes when older ones are dropped.
/// - A reply is paired only with a request on its own channel, so never with one on another bus.
/// - A row's direction and partner are not final. A later row on its channel, `finish` and the user's overrides can
///   change them.
/// - Events are not rows. They have numbers of their own, and have no effect on directions or pairing.
/// - It knows nothing of maps or findings.
pub struct Capture {
    store: RowStore,
    channels: Vec<ChannelState>,
    buses: Buses,
    events: EventStore,
    overrides: BTreeMap<usize, Direction>,
    clock: Clock,
    has_replies: bool,
}

/// A channel, with the state that is needed to interpret its next row.
struct ChannelState {
    channel: Channel,
    /// The channel's bus. For a connection, it is the bus of the far end.
    bus: BusId,
    /// The bus of a connection's near end, once a frame has shown that this end is a device too.
    near_bus: Option<BusId>,
    resolver: DirectionResolver,
    pending_requests: PendingRequests,
    /// Bytes were lost since the last row.
    is_interrupted: bool,
    /// The far end has acknowledged a request, and has sent nothing since.
    owes_reply: bool,
}

impl ChannelState {
    fn bus_of(&self, side: Side, direction: Direction) -> BusId {
        match self.near_bus {
            Some(near_bus) if is_about_near_end(side, direction) => near_bus,
            _ => self.bus,
        }
    }
}

/// Whether a frame on a connection is a request to its near end, or a reply from that end.
fn is_about_near_end(side: Side, direction: Direction) -> bool {
    (side == Side::Received) != (direction == Direction::Response)
}

impl Default for Capture {
    fn default() -> Self {
        let mut capture = Self {
            store: RowStore::default(),
            channels: Vec::new(),
            buses: Buses::default(),
            events: EventStore::default(),
            overrides: BTreeMap::new(),
            clock: Clock::default(),
            has_replies: false,
        };
        capture.open(Channel::Line(Bus::unnamed(Medium::Unknown)));
        capture
    }
}

impl Capture {
    pub fn open(&mut self, channel: Channel) -> ChannelId {
        let id = ChannelId(self.channels.len() as u32);
        let bus = match &channel {
            Channel::Line(bus) => self.buses.add(bus),
            Channel::Network { far, .. } => self.buses.add_server(*far),
        };
        self.channels.push(ChannelState {
            pending_requests: PendingRequests::new(channel.is_connection()),
            channel,
            bus,
            near_bus: None,
            resolver: DirectionResolver::default(),
            is_interrupted: false,
            owes_reply: false,
        });
        id
    }

    pub fn buses(&self) -> &Buses {
        &self.buses
    }

    /// Returns the bus that a channel leads to. For a row, use [`Entry::bus`], which also considers the row's
    /// direction.
    pub fn bus_of(&self, channel: ChannelId) -> Option<BusId> {
        self.channels.get(channel.0 as usize).map(|state| state.bus)
    }

    pub fn events(&self) -> &EventStore {
        &self.events
    }

    pub fn push_event(&mut self, event: Event, earlier_rows: EarlierRows) {
        if let Some(state) = self.channels.get_mut(event.origin.channel.0 as usize) {
            state.owes_reply |= event.kind == EventKind::RequestAcknowledged;
            self.events.push(event, self.store.indices().end, earlier_rows);
        }
    }

    pub fn channel(&self, id: ChannelId) -> Option<&Channel> {
        self.channels.get(id.0 as usize).map(|state| &state.channel)
    }

    /// Whether any row was taken for a reply. If none was, the source may hold one direction only.
    pub fn has_replies(&self) -> bool {
        self.has_replies
    }

    pub fn clock(&self) -> Clock {
        self.clock
    }

    pub fn set_clock(&mut self, clock: Clock) {
        self.clock = clock;
    }

    /// Adds a row. It may also change the pairing of recent rows on its channel.
    pub fn push(&mut self, piece: Piece<'_>) -> Result<(), OutOfMemory> {
        let mut after_loss = false;
        if let Some(state) = self.channels.get_mut(piece.origin.channel.0 as usize) {
            after_loss = std::mem::take(&mut state.is_interrupted);
            if state.owes_reply && piece.origin.side == Side::Received {
                state.owes_reply = false;
                self.events.drop_acknowledgements_before(piece.origin);
            }
        }
        let index = self.store.push(piece, after_loss)?;
        self.events.note_row(index, piece.origin);
        self.interpret(index);
        Ok(())
    }

    /// Records that bytes were lost. After that, the order of replies is less reliable for pairing.
    pub fn interrupt(&mut self, channel: ChannelId) {
        if let Some(state) = self.channels.get_mut(channel.0 as usize) {
            state.is_interrupted = true;
        }
    }

    /// Revises directions that were guessed before the traffic showed which side is the master, and puts late
    /// events in their places.
    pub fn finish(&mut self) {
        self.events.move_late_events(|packet| self.store.first_row_after(packet));
        if self.channels.iter().any(|state| state.resolver.guessed_wrong()) {
            self.reinterpret();
        }
    }

    /// The directions that the user has set, by row.
    pub fn overrides(&self) -> &BTreeMap<usize, Direction> {
        &self.overrides
    }

    pub fn set_overrides(&mut self, overrides: BTreeMap<usize, Direction>) {
        if self.overrides != overrides {
            self.overrides = overrides;
            self.reinterpret();
        }
    }

    /// Drops old rows, a few thousand at a time, and keeps at least the newest `keep`.
    pub fn keep_newest(&mut self, keep: usize) {
        self.store.keep_newest(keep);
        self.events.drop_oldest(self.store.indices().start);
    }

    /// Returns the numbers of the rows that are kept. They start at 0 unless old rows were dropped.
    pub fn indices(&self) -> Range<usize> {
        self.store.indices()
    }

    #[inline]
    pub fn entry(&self, index: usize) -> Option<Entry<'_>> {
        self.store.get(index).map(|row| Entry::new(self, index, row))
    }

    pub fn entries(&self) -> impl DoubleEndedIterator<Item = Entry<'_>> {
        self.indices().filter_map(|index| self.entry(index))
    }

    /// Decides the direction and the partner of every row again.
    fn reinterpret(&mut self) {
        self.has_replies = false;
        for state in &mut self.channels {
            state.resolver.freeze_votes();
            state.pending_requests = PendingRequests::new(state.channel.is_connection());
        }
        for index in self.indices() {
            self.store.link(index, PairLink::None);
            self.interpret(index);
        }
    }

    /// Decides a row's direction and its partner.
    fn interpret(&mut self, index: usize) {
        let Some(row) = self.store.get(index) else { return };
        let kind = row.record.kind;
        let Some(state) = self.channels.get_mut(row.record.channel.0 as usize) else { return };
        let ChannelState { resolver, pending_requests, .. } = state;
        if row.record.after_loss {
            pending_requests.distrust_order();
        }
        let direction = match self.overrides.get(&index) {
            _ if kind == Kind::Noise => return,
            Some(direction) => *direction,
            None => resolver.direction(row, pending_requests, &self.store),
        };
        if let (Channel::Network { near, .. }, None) = (&state.channel, state.near_bus)
            && is_about_near_end(row.record.side, direction)
        {
            state.near_bus = Some(self.buses.add_server(*near));
        }
        if row.is_intact() {
            self.buses.note_frame(state.bus_of(row.record.side, direction), row.adu.framing);
        }
        self.store.set_direction(index, direction);
        self.has_replies |= direction == Direction::Response;
        match direction {
            _ if kind == Kind::Echo => {}
            Direction::Request => state.pending_requests.add_request(index, &mut self.store),
            Direction::Response => state.pending_requests.add_reply(index, &mut self.store),
        }
    }
}
