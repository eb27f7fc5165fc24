//! The compact store of traffic: each piece's bytes once, and a small record with its direction and
//! its partner. Everything else is decoded on demand, through an [`Entry`].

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
use self::direction::Roles;
pub use self::entry::{Entry, Outcome, Pairing};
pub use self::events::{EarlierRows, Events, MAX_EVENTS, StoredEvent};
pub use self::note::{Anchor, Note};
use self::pairing::Waiting;
pub use self::store::OutOfMemory;
use self::store::{Link, Store};
use crate::chunk::{Bus, Channel, ChannelId, Medium, Side};
use crate::event::{Event, EventKind};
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
/// - Events are no rows. They have numbers of their own, and have no effect on directions or pairing.
/// - It knows nothing of maps or findings.
pub struct Capture {
    store: Store,
    conversations: Vec<Conversation>,
    buses: Buses,
    events: Events,
    overrides: BTreeMap<usize, Direction>,
    clock: Clock,
    has_replies: bool,
}

struct Conversation {
    channel: Channel,
    /// For a connection, that of its far end.
    bus: BusId,
    /// That of a connection's near end, once a frame has shown that end to be a device too.
    near_bus: Option<BusId>,
    roles: Roles,
    waiting: Waiting,
    /// Bytes were lost since the last row.
    interrupted: bool,
    /// The far end has acknowledged a request, and has sent nothing since.
    owes_reply: bool,
}

impl Conversation {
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
            store: Store::default(),
            conversations: Vec::new(),
            buses: Buses::default(),
            events: Events::default(),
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
        let id = ChannelId(self.conversations.len() as u32);
        let bus = match &channel {
            Channel::Line(bus) => self.buses.add(bus),
            Channel::Network { far, .. } => self.buses.add_server(*far),
        };
        self.conversations.push(Conversation {
            waiting: Waiting::new(channel.is_connection()),
            channel,
            bus,
            near_bus: None,
            roles: Roles::default(),
            interrupted: false,
            owes_reply: false,
        });
        id
    }

    pub fn buses(&self) -> &Buses {
        &self.buses
    }

    /// The bus that a channel leads to. For a row, ask [`Entry::bus`], which also knows the row's direction.
    pub fn bus_of(&self, channel: ChannelId) -> Option<BusId> {
        self.conversations.get(channel.0 as usize).map(|conversation| conversation.bus)
    }

    pub fn events(&self) -> &Events {
        &self.events
    }

    pub fn push_event(&mut self, event: Event, earlier_rows: EarlierRows) {
        if let Some(conversation) = self.conversations.get_mut(event.origin.channel.0 as usize) {
            conversation.owes_reply |= event.kind == EventKind::RequestAcknowledged;
            self.events.push(event, self.store.indices().end, earlier_rows);
        }
    }

    pub fn channel(&self, id: ChannelId) -> Option<&Channel> {
        self.conversations.get(id.0 as usize).map(|conversation| &conversation.channel)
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
        if let Some(conversation) = self.conversations.get_mut(piece.origin.channel.0 as usize) {
            after_loss = std::mem::take(&mut conversation.interrupted);
            if conversation.owes_reply && piece.origin.side == Side::Received {
                conversation.owes_reply = false;
                self.events.drop_acknowledgements_before(piece.origin);
            }
        }
        let index = self.store.push(piece, after_loss)?;
        self.events.note_row(index, piece.origin);
        self.interpret(index);
        Ok(())
    }

    /// Notes that bytes were lost, after which the order of replies proves less.
    pub fn interrupt(&mut self, channel: ChannelId) {
        if let Some(conversation) = self.conversations.get_mut(channel.0 as usize) {
            conversation.interrupted = true;
        }
    }

    /// Revises directions that were guessed before the traffic showed which side is the master, and puts late
    /// events in their places.
    pub fn finish(&mut self) {
        let (store, conversations) = (&self.store, &self.conversations);
        self.events.move_late_events(|StoredEvent { event, .. }| {
            let channel = &conversations.get(event.origin.channel.0 as usize)?.channel;
            channel.is_connection().then(|| store.first_row_after(event.origin.place.first))
        });
        if self.conversations.iter().any(|conversation| conversation.roles.guessed_wrong()) {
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

    /// Lets go of old rows, a few thousand at a time, keeping at least the newest `keep`.
    pub fn keep_newest(&mut self, keep: usize) {
        self.store.keep_newest(keep);
        self.events.drop_oldest(self.store.indices().start);
    }

    /// The numbers of the rows that are kept. It starts at 0 unless rows were let go.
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

    fn reinterpret(&mut self) {
        self.has_replies = false;
        for conversation in &mut self.conversations {
            conversation.roles.settle();
            conversation.waiting = Waiting::new(conversation.channel.is_connection());
        }
        for index in self.indices() {
            self.store.link(index, Link::None);
            self.interpret(index);
        }
    }

    /// Gives a row its direction and its partner.
    fn interpret(&mut self, index: usize) {
        let Some(row) = self.store.get(index) else { return };
        let kind = row.record.kind;
        let Some(conversation) = self.conversations.get_mut(row.record.channel.0 as usize) else { return };
        let Conversation { roles, waiting, .. } = conversation;
        if row.record.after_loss {
            waiting.distrust_order();
        }
        let direction = match self.overrides.get(&index) {
            _ if kind == Kind::Noise => return,
            Some(direction) => *direction,
            None => roles.direction(row, waiting, &self.store),
        };
        if let (Channel::Network { near, .. }, None) = (&conversation.channel, conversation.near_bus)
            && is_about_near_end(row.record.side, direction)
        {
            conversation.near_bus = Some(self.buses.add_server(*near));
        }
        if row.is_intact() {
            self.buses.note_frame(conversation.bus_of(row.record.side, direction), row.adu.framing);
        }
        self.store.set_direction(index, direction);
        self.has_replies |= direction == Direction::Response;
        match direction {
            _ if kind == Kind::Echo => {}
            Direction::Request => conversation.waiting.request(index, &mut self.store),
            Direction::Response => conversation.waiting.reply(index, &mut self.store),
        }
    }
}
