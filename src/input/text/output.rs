//! The last stage: chunks and events go to the sink in wire order, at once or when a newest-first log has ended.

use super::clock::MidnightCounter;
use super::packet::DumpedPacket;
use super::rules::buses::{AddressId, BusTable};
use crate::chunk::{Channel, ChannelId, Chunk, ChunkSink, Event, Origin};
use crate::input::packets::PacketReader;
use crate::time::Clock;

#[derive(Default)]
pub struct OrderedOutput {
    clock: Option<Clock>,
    midnights: MidnightCounter,
    packets: Option<PacketReader>,
    /// For each address, the channel of the bus that is named after it, once that has been needed.
    channels: Vec<Option<ChannelId>>,
    /// The pages of a newest-first log. Within each, the items are already oldest first.
    held: Vec<HeldPage>,
}

#[derive(Default)]
struct HeldPage {
    bytes: Vec<u8>,
    items: Vec<HeldItem>,
}

enum HeldItem {
    /// `end` is where its bytes end among those of the page.
    Chunk {
        origin: Origin,
        end: u32,
        may_start_frame: bool,
    },
    Event(Box<Event>),
}

impl OrderedOutput {
    pub fn start_page(&mut self, clock: Option<Clock>, holds_back: bool, sink: &mut dyn ChunkSink) {
        if let Some(clock) = clock.filter(|clock| self.clock != Some(*clock)) {
            self.clock = Some(clock);
            sink.set_clock(clock);
        }
        if holds_back {
            self.held.push(HeldPage::default());
        } else {
            // Pages without traffic can seem to be newest first in a log that is not.
            self.release(sink);
        }
    }

    /// Returns the channel of a bus, and opens it the first time.
    pub fn channel(&mut self, bus: AddressId, buses: &BusTable, sink: &mut dyn ChunkSink) -> ChannelId {
        if bus == BusTable::NONE {
            return ChannelId::default();
        }
        self.channels.resize(self.channels.len().max(bus.index() + 1), None);
        let open = || buses.describe(bus).map(|bus| sink.open(Channel::Line(bus))).unwrap_or_default();
        self.channels.get_mut(bus.index()).map(|channel| *channel.get_or_insert_with(open)).unwrap_or_default()
    }

    pub fn push(&mut self, chunk: Chunk<'_>, sink: &mut dyn ChunkSink) {
        let Some(page) = self.held.last_mut() else { return self.deliver(chunk, sink) };
        page.bytes.extend_from_slice(chunk.bytes);
        page.items.push(HeldItem::Chunk {
            origin: chunk.origin,
            end: page.bytes.len() as u32,
            may_start_frame: chunk.may_start_frame,
        });
    }

    pub fn push_event(&mut self, event: Event, sink: &mut dyn ChunkSink) {
        match self.held.last_mut() {
            Some(page) => page.items.push(HeldItem::Event(Box::new(event))),
            None => self.deliver_event(event, sink),
        }
    }

    pub fn push_packet(&mut self, packet: &DumpedPacket, origin: Origin, sink: &mut dyn ChunkSink) {
        let origin = count_midnights(origin, self.clock, &mut self.midnights);
        self.packets.get_or_insert_default().packet(packet.link, &packet.bytes, origin, sink);
    }

    /// Returns remarks on the packets, if there were any.
    pub fn finish(mut self, sink: &mut dyn ChunkSink) -> Vec<String> {
        self.release(sink);
        self.packets.map(|packets| packets.finish(sink).remarks("line")).unwrap_or_default()
    }

    fn release(&mut self, sink: &mut dyn ChunkSink) {
        while let Some(page) = self.held.pop() {
            let mut start = 0;
            for item in page.items {
                match item {
                    HeldItem::Chunk { origin, end, may_start_frame } => {
                        let bytes = page.bytes.get(start..end as usize).unwrap_or_default();
                        self.deliver(Chunk { bytes, origin, may_start_frame }, sink);
                        start = end as usize;
                    }
                    HeldItem::Event(event) => self.deliver_event(*event, sink),
                }
            }
        }
    }

    fn deliver(&mut self, chunk: Chunk<'_>, sink: &mut dyn ChunkSink) {
        sink.push(Chunk { origin: count_midnights(chunk.origin, self.clock, &mut self.midnights), ..chunk });
    }

    fn deliver_event(&self, event: Event, sink: &mut dyn ChunkSink) {
        // An event uses a copy of the counter, so that it cannot change the time of a row.
        let mut midnights = self.midnights;
        sink.event(Event { origin: count_midnights(event.origin, self.clock, &mut midnights), ..event });
    }
}

fn count_midnights(mut origin: Origin, clock: Option<Clock>, midnights: &mut MidnightCounter) -> Origin {
    if clock == Some(Clock::TimeOfDay) {
        origin.time = origin.time.map(|time| midnights.since_first(time));
    }
    origin
}
