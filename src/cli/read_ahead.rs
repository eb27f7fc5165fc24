//! Reading an input on one thread while another frames and pairs what has been read.

use std::io::Read;
use std::mem;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread;

use crate::analysis::{Analysis, BLOCK_LEN, LoadError, read_blocks};
use crate::chunk::{Channel, ChannelId, Chunk, ChunkSink, Event, Origin, Side};
use crate::input::{InputReader, ReadSummary};
use crate::saved;
use crate::time::Clock;

const CALLS_PER_BATCH: usize = 2048;
const MAX_BATCHES_AHEAD: usize = 4;

/// Does the same as [`Analysis::read_all`], on two threads. The analysis must be empty.
pub fn read_all(
    analysis: &mut Analysis,
    source: &mut (dyn Read + Send),
    advance: &(dyn Fn(usize) + Sync),
) -> Result<ReadSummary, LoadError> {
    let mut first = Vec::new();
    source.take(BLOCK_LEN as u64).read_to_end(&mut first)?;
    let mut source = first.as_slice().chain(source);
    if first.len() < BLOCK_LEN || saved::is_saved(&first) {
        return analysis.read_all(&mut source, &mut |len| advance(len));
    }
    let summary = thread::scope(|scope| {
        let (sender, batches) = sync_channel(MAX_BATCHES_AHEAD);
        let recorder = RecordingSink { batch: CallBatch::default(), sender, channels: 0, is_wanted: true };
        let reading = thread::Builder::new().spawn_scoped(scope, move || recorder.read(&mut source, advance))?;
        for batch in batches {
            batch.replay(analysis);
            if analysis.out_of_memory().is_some() {
                break;
            }
        }
        reading.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })?;
    analysis.finish();
    Ok(analysis.with_own_remarks(summary))
}

/// Recorded calls of a [`ChunkSink`]. `bytes` holds the bytes of all their chunks, one after the other.
#[derive(Default)]
struct CallBatch {
    calls: Vec<SinkCall>,
    bytes: Vec<u8>,
}

enum SinkCall {
    SetClock(Clock),
    Open(Box<Channel>),
    Push { len: usize, origin: Origin, may_start_frame: bool },
    Event(Box<Event>),
    Interrupt(ChannelId, Side),
}

impl CallBatch {
    fn replay(self, sink: &mut Analysis) {
        let mut rest = self.bytes.as_slice();
        for call in self.calls {
            match call {
                SinkCall::SetClock(clock) => sink.set_clock(clock),
                SinkCall::Open(channel) => _ = sink.open(*channel),
                SinkCall::Push { len, origin, may_start_frame } => {
                    sink.push(Chunk { bytes: rest.split_off(..len).unwrap_or_default(), origin, may_start_frame });
                }
                SinkCall::Event(event) => sink.event(*event),
                SinkCall::Interrupt(channel, side) => sink.interrupt(channel, side),
            }
        }
    }
}

/// The reading thread's sink. It records the calls, and sends them to the other thread in batches.
struct RecordingSink {
    batch: CallBatch,
    sender: SyncSender<CallBatch>,
    channels: u32,
    /// It is false once the other thread has stopped receiving.
    is_wanted: bool,
}

impl RecordingSink {
    fn read(mut self, source: &mut dyn Read, advance: &dyn Fn(usize)) -> Result<ReadSummary, LoadError> {
        let mut reader = InputReader::new();
        read_blocks(source, |block| {
            reader.feed(block, &mut self)?;
            advance(block.len());
            Ok(self.is_wanted)
        })?;
        let summary = reader.finish(&mut self)?;
        self.send();
        Ok(summary)
    }

    fn record(&mut self, call: SinkCall) {
        self.batch.calls.push(call);
        if self.batch.calls.len() >= CALLS_PER_BATCH || self.batch.bytes.len() >= BLOCK_LEN {
            self.send();
        }
    }

    fn send(&mut self) {
        let next =
            CallBatch { calls: Vec::with_capacity(CALLS_PER_BATCH), bytes: Vec::with_capacity(self.batch.bytes.len()) };
        self.is_wanted = self.sender.send(mem::replace(&mut self.batch, next)).is_ok();
    }
}

impl ChunkSink for RecordingSink {
    fn set_clock(&mut self, clock: Clock) {
        self.record(SinkCall::SetClock(clock));
    }

    fn open(&mut self, channel: Channel) -> ChannelId {
        self.record(SinkCall::Open(Box::new(channel)));
        self.channels += 1;
        ChannelId(self.channels)
    }

    fn push(&mut self, Chunk { bytes, origin, may_start_frame }: Chunk<'_>) {
        self.batch.bytes.extend_from_slice(bytes);
        self.record(SinkCall::Push { len: bytes.len(), origin, may_start_frame });
    }

    fn event(&mut self, event: Event) {
        self.record(SinkCall::Event(Box::new(event)));
    }

    fn interrupt(&mut self, channel: ChannelId, side: Side) {
        self.record(SinkCall::Interrupt(channel, side));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::export::json::write_row;
    use crate::map::Maps;

    #[test]
    fn the_rows_are_those_of_reading_on_one_thread() {
        // Packet dumps open channels, and enough of them fill several blocks.
        let dump = include_str!("../../tests/cases/logs/tcpdump-x.txt");
        let log = dump.to_owned()
            + &"10:00:45.100 Tx 01 03 00 00 00 01 84 0A\n10:00:45.131 Rx 01 03 02 00 07 F9 86\n".repeat(4000);
        let [mut alone, mut ahead] = [(); 2].map(|()| Analysis::new(None, Maps::default()));
        let summary = alone.read_all(&mut log.as_bytes(), &mut |_| {}).unwrap();
        assert_eq!(read_all(&mut ahead, &mut log.as_bytes(), &|_| {}).unwrap(), summary);
        let [alone, ahead] = [alone, ahead].map(|analysis| {
            let mut json = Vec::new();
            analysis.capture().entries().for_each(|entry| write_row(&analysis, entry, &mut json));
            String::from_utf8(json).unwrap()
        });
        assert!(log.len() > BLOCK_LEN && alone.lines().count() > 8000 && alone.contains("192.0.2.10"));
        assert!(alone == ahead);
    }
}
