//! Logs, dumps and captures to chunks: bytes, with their time, channel and place in the source.

mod chunk;

pub use chunk::{Channel, ChannelId, Chunk, ChunkSink, Origin, Place, Side, Transport};
