//! The whole pipeline behind one type: chunks go in; rows with their values and findings come out.

mod changes;
mod details;
mod events;
mod filter;
mod list;
mod load;
mod map_aids;

mod notes;
mod row;
mod scale_history;
mod summary;
#[cfg(test)]
pub mod tests;

use std::collections::BTreeMap;

pub use self::details::{RowDetails, ValueDetails};
pub use self::events::EventSummary;
pub use self::filter::{AddressFilter, CompiledFilter, Filter};
pub use self::list::{ListItem, ListedEvents};
pub use self::load::{BLOCK_LEN, InputLoader, LoadError, read_blocks};
pub use self::map_aids::{MapCandidate, MapSuggestion, ValueSearchResult};
use self::notes::Notes;
pub(crate) use self::row::JsonKeyWriter;
pub use self::row::{Field, Finding, Row, Value};
use self::scale_history::ScaleHistory;
pub use self::summary::{RowSummary, ValueSummary, describe};
use crate::capture::{Capture, EarlierRows, Entry, OutOfMemory};
use crate::chunk::{Channel, ChannelId, Chunk, ChunkSink, Event, InputPlace, Side};
use crate::findings::Checker;
use crate::framing::{Framer, Kind, Piece};
use crate::map::{Maps, PointValue, RegisterMap};
use crate::protocol::{Direction, Framing};
use crate::time::Clock;

/// One source's traffic, with the maps and notes that give it meaning. The command, the library and the page's store
/// worker all read traffic through this type.
///
/// # Filling it
///
/// It is a [`ChunkSink`]: a reader or the live port pushes chunks and events, which are framed and stored in a
/// [`Capture`]. [`read_all`](Self::read_all) does this for a whole file. [`finish`](Self::finish) ends a file; live
/// traffic is never finished.
///
/// # What it promises
///
/// - How the bytes are cut into chunks makes no difference to the rows.
/// - Only bytes, directions and pairs are stored. Values, findings and texts are worked out when they are asked for,
///   so changing the maps costs nothing, and rows can be read in any order and from several threads.
/// - A value comes from its own device's map, and its scale from that device's registers.
/// - When memory runs out, the rows so far are kept and [`out_of_memory`](Self::out_of_memory) says so.
pub struct Analysis {
    framer: Framer,
    rows: GuardedCapture,
    maps: Maps,
    notes: Notes,
    scales: ScaleHistory,
    /// The lines or packets that the chunks so far came from.
    places_read: Option<InputPlace>,
}

/// The capture, with a guard that stops adding rows once memory has run out.
#[derive(Default)]
struct GuardedCapture {
    capture: Capture,
    out_of_memory: Option<OutOfMemory>,
}

impl GuardedCapture {
    fn push(&mut self, piece: Piece<'_>) {
        if self.out_of_memory.is_none() {
            self.out_of_memory = self.capture.push(piece).err();
        }
    }
}

impl Analysis {
    /// If `framing` is `None`, it is detected for each channel.
    pub fn new(framing: Option<Framing>, maps: Maps) -> Self {
        Self {
            framer: Framer::new(framing),
            rows: GuardedCapture::default(),
            maps,
            notes: Notes::new(),
            scales: ScaleHistory::default(),
            places_read: None,
        }
    }

    /// Call at the end of the input: bytes that are held back become rows, and guesses are revised.
    pub fn finish(&mut self) {
        self.framer.finish(&mut |piece| self.rows.push(piece));
        self.rows.capture.finish();
        self.scales = ScaleHistory::default();
    }

    pub fn capture(&self) -> &Capture {
        &self.rows.capture
    }

    /// Once this returns an error, no more rows are stored, and the caller should stop reading.
    pub fn out_of_memory(&self) -> Option<OutOfMemory> {
        self.rows.out_of_memory
    }

    /// Whether any row is something other than noise.
    pub fn has_modbus(&self) -> bool {
        self.capture().entries().any(|entry| entry.kind() != Kind::Noise)
    }

    pub fn maps(&self) -> &Maps {
        &self.maps
    }

    pub fn set_maps(&mut self, maps: Maps) {
        self.maps = maps;
        self.scales = ScaleHistory::default();
    }

    pub fn set_overrides(&mut self, overrides: BTreeMap<usize, Direction>) {
        self.rows.capture.set_overrides(overrides);
        self.scales = ScaleHistory::default();
    }

    /// See [`Capture::keep_newest`].
    pub fn keep_newest(&mut self, keep: usize) {
        self.rows.capture.keep_newest(keep);
        self.scales.forget_before(self.rows.capture.indices().start);
    }

    pub fn map_of(&self, entry: Entry<'_>) -> Option<&RegisterMap> {
        self.maps.for_row(entry)
    }

    /// Visits the value of each point that the row reads or writes.
    #[inline]
    pub fn for_each_value(&self, entry: Entry<'_>, visit: impl FnMut(PointValue<'_>)) {
        let Some(map) = self.map_of(entry) else { return };
        let Some(block) = entry.block() else { return };
        map.readings(block, &self.scales.before(self, entry)).for_each(visit);
    }

    pub fn checker(&self) -> Checker<'_> {
        Checker::new(self.capture(), &self.maps)
    }
}

impl ChunkSink for Analysis {
    fn set_clock(&mut self, clock: Clock) {
        self.rows.capture.set_clock(clock);
    }

    fn open(&mut self, channel: Channel) -> ChannelId {
        self.rows.capture.open(channel)
    }

    fn push(&mut self, chunk: Chunk<'_>) {
        let place = chunk.origin.place;
        self.places_read = Some(self.places_read.map_or(place, |read| read.join(place)));
        self.framer.push(chunk, &mut |piece| self.rows.push(piece));
    }

    fn event(&mut self, event: Event) {
        let capture = &mut self.rows.capture;
        let earlier_rows = if capture.channel(event.origin.channel).is_some_and(Channel::is_connection) {
            EarlierRows::ByPacket
        } else if event.origin.place == InputPlace::default() {
            EarlierRows::ByTime
        } else {
            self.places_read.map_or(EarlierRows::AllStored, EarlierRows::WithinLines)
        };
        capture.push_event(event, earlier_rows);
    }

    fn interrupt(&mut self, channel: ChannelId, side: Side) {
        self.framer.interrupt(channel, side, &mut |piece| self.rows.push(piece));
        self.rows.capture.interrupt(channel);
    }
}
