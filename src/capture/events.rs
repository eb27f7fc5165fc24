//! Stores a capture's events, each at its position among the rows.

use std::collections::VecDeque;
use std::ops::Range;
use std::time::Duration;

use crate::chunk::{Event, EventKind, InputPlace, Origin, Side};
use crate::sort;

/// The most events that are stored. It keeps them within about 60 MB, even if each has a text of the greatest length.
pub const MAX_EVENTS: usize = 250_000;
/// The most bytes of an event's text that are kept. The user can see the rest of the line in the log.
const MAX_TEXT_LEN: usize = 200;
/// How many of the newest events a new row may move or remove. This keeps the cost of a row bounded.
const MAX_EVENTS_REVISED: usize = 256;
/// If a reply comes within this time, the TCP acknowledgement of its request adds no information, and is dropped.
const PROMPT_REPLY_TIME: Duration = Duration::from_secs(1);

/// How to recognise the rows that happened before an event. The framer holds bytes back until it knows where their
/// frame ends, so such a row can be stored after the event.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EarlierRows {
    /// All of them have arrived, as in a saved capture.
    AllStored,
    /// They come from earlier packets.
    ByPacket,
    /// They come from these lines, which were read before the event. A log may have its newest line first.
    WithinLines(InputPlace),
    /// Live traffic has times, and no places.
    ByTime,
}

#[derive(Clone, Debug)]
pub struct StoredEvent {
    pub event: Event,
    /// The number of the first row after the event. That row need not exist yet.
    pub next_row: usize,
    earlier_rows: EarlierRows,
}

/// Events are numbered from 0 in the order of their `next_row`, and keep their numbers when older ones are dropped.
#[derive(Default)]
pub struct EventStore {
    list: VecDeque<StoredEvent>,
    first: usize,
    left_out: usize,
    revision: u32,
}

impl EventStore {
    /// The numbers of the events that are kept.
    pub fn numbers(&self) -> Range<usize> {
        self.first..self.first + self.list.len()
    }

    pub fn get(&self, number: usize) -> Option<&StoredEvent> {
        self.list.get(number.checked_sub(self.first)?)
    }

    /// Returns each event with its number.
    pub fn iter(&self) -> impl Iterator<Item = (usize, &StoredEvent)> {
        (self.first..).zip(&self.list)
    }

    /// Returns the numbers of the events between this row and the one before it.
    pub fn before_row(&self, row: usize) -> Range<usize> {
        let first_from = |row| self.first + self.list.partition_point(|stored| stored.next_row < row);
        first_from(row)..first_from(row + 1)
    }

    /// How many events came after [`MAX_EVENTS`] were stored.
    pub fn left_out(&self) -> usize {
        self.left_out
    }

    /// Changes whenever an event is added, moved or dropped.
    pub fn revision(&self) -> u32 {
        self.revision
    }

    pub(super) fn push(&mut self, mut event: Event, next_row: usize, earlier_rows: EarlierRows) {
        if self.list.len() >= MAX_EVENTS || self.list.try_reserve(1).is_err() {
            self.left_out += 1;
            return;
        }
        if !event.text.is_empty() {
            let kept = event.text.get(..event.text.floor_char_boundary(MAX_TEXT_LEN)).unwrap_or_default();
            event.text = kept.replace(char::is_control, " ");
        }
        self.list.push_back(StoredEvent { event, next_row, earlier_rows });
        self.note_change();
    }

    /// Moves the events that happened after a new row, so that they follow it.
    #[inline]
    pub(super) fn note_row(&mut self, index: usize, row: Origin) {
        if self.list.back().is_some_and(|newest| newest.next_row == index) {
            self.move_behind_row(index, row);
        }
    }

    #[cold]
    fn move_behind_row(&mut self, index: usize, row: Origin) {
        let newest = self.list.iter_mut().rev().take(MAX_EVENTS_REVISED);
        for stored in newest.take_while(|stored| stored.next_row == index && stored.follows(row)) {
            stored.next_row += 1;
            self.revision = self.revision.wrapping_add(1);
        }
    }

    /// Drops the acknowledgements on the reply's channel that came shortly before the reply.
    pub(super) fn drop_acknowledgements_before(&mut self, reply: Origin) {
        debug_assert_eq!(reply.side, Side::Received);
        for position in (0..self.list.len()).rev().take(MAX_EVENTS_REVISED) {
            let Some(StoredEvent { event, .. }) = self.list.get(position) else { break };
            let waited = reply.time.zip(event.origin.time).and_then(|(now, then)| now.since(then));
            let is_acknowledgement = event.kind == EventKind::RequestAcknowledged;
            if is_acknowledgement && waited.is_some_and(|waited| waited >= PROMPT_REPLY_TIME) {
                break;
            }
            if is_acknowledgement && event.origin.channel == reply.channel {
                self.list.remove(position);
                self.note_change();
            }
        }
    }

    /// Moves events back to where they happened. The packet reader passes a connection's events on only once it
    /// knows that the connection is about Modbus, which can be much later.
    ///
    /// `first_row_after` takes the number of a packet.
    pub(super) fn move_late_events(&mut self, first_row_after: impl Fn(u32) -> usize) {
        let mut has_packets = false;
        for stored in self.list.iter_mut().filter(|stored| stored.earlier_rows == EarlierRows::ByPacket) {
            stored.next_row = stored.next_row.min(first_row_after(stored.event.origin.place.first));
            has_packets = true;
        }
        let key = |stored: &StoredEvent| (stored.next_row, stored.event.origin.place.first);
        if has_packets && !self.list.iter().is_sorted_by_key(key) {
            sort::by_key(self.list.make_contiguous(), key);
        }
        self.note_change();
    }

    /// Drops the events before `first_row`. It also drops the oldest of the others, until half of the room is free.
    pub(super) fn drop_oldest(&mut self, first_row: usize) {
        let before_first_row = self.list.partition_point(|stored| stored.next_row < first_row);
        let count = before_first_row.max(self.list.len().saturating_sub(MAX_EVENTS / 2));
        if count > 0 {
            self.list.drain(..count);
            self.first += count;
            self.note_change();
        }
    }

    fn note_change(&mut self) {
        self.revision = self.revision.wrapping_add(1);
    }
}

impl StoredEvent {
    fn follows(&self, row: Origin) -> bool {
        let own = self.event.origin;
        match self.earlier_rows {
            EarlierRows::AllStored => false,
            EarlierRows::ByPacket => row.place.last <= own.place.first,
            EarlierRows::WithinLines(read) => read.first <= row.place.first && row.place.last <= read.last,
            EarlierRows::ByTime => row.time <= own.time,
        }
    }
}
