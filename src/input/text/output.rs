//! The last step: chunks go to the sink in wire order, at once or when a newest-first log has ended.

use super::clock::MidnightCounter;
use super::packet::DumpedPacket;
use crate::chunk::{Chunk, ChunkSink, Origin};
use crate::input::packets::Packets;
use crate::time::Clock;

#[derive(Default)]
pub struct OrderedOutput {
    clock: Option<Clock>,
    midnights: MidnightCounter,
    packets: Option<Packets>,
    /// The pages of a newest-first log, each already oldest first.
    held: Vec<HeldPage>,
}

#[derive(Default)]
struct HeldPage {
    bytes: Vec<u8>,
    /// Each chunk's origin, the end of its bytes, and whether it is fresh.
    chunks: Vec<(Origin, u32, bool)>,
}

impl OrderedOutput {
    pub fn start_page(&mut self, clock: Option<Clock>, is_newest_first: bool, sink: &mut dyn ChunkSink) {
        if let Some(clock) = clock.filter(|_| self.clock.is_none()) {
            sink.set_clock(*self.clock.insert(clock));
        }
        if is_newest_first {
            self.held.push(HeldPage::default());
        }
    }

    pub fn push(&mut self, chunk: Chunk<'_>, sink: &mut dyn ChunkSink) {
        let Some(page) = self.held.last_mut() else { return self.deliver(chunk, sink) };
        page.bytes.extend_from_slice(chunk.bytes);
        page.chunks.push((chunk.origin, page.bytes.len() as u32, chunk.fresh));
    }

    pub fn push_packet(&mut self, packet: &DumpedPacket, origin: Origin, sink: &mut dyn ChunkSink) {
        let origin = self.on_the_clock(origin);
        self.packets.get_or_insert_default().packet(packet.link, &packet.bytes, origin, sink);
    }

    /// Returns remarks on the packets, if there were any.
    pub fn finish(mut self, sink: &mut dyn ChunkSink) -> Vec<String> {
        while let Some(page) = self.held.pop() {
            let mut start = 0;
            for (origin, end, fresh) in page.chunks {
                let bytes = page.bytes.get(std::mem::replace(&mut start, end as usize)..end as usize);
                self.deliver(Chunk { bytes: bytes.unwrap_or_default(), origin, fresh }, sink);
            }
        }
        self.packets.map(|packets| packets.finish(sink).remarks("line")).unwrap_or_default()
    }

    fn deliver(&mut self, chunk: Chunk<'_>, sink: &mut dyn ChunkSink) {
        sink.push(Chunk { origin: self.on_the_clock(chunk.origin), ..chunk });
    }

    fn on_the_clock(&mut self, mut origin: Origin) -> Origin {
        if self.clock == Some(Clock::TimeOfDay) {
            origin.time = origin.time.map(|time| self.midnights.since_first(time));
        }
        origin
    }
}
