//! Which servers speak Modbus. A connection that is refused has no bytes to show that, so only its server can.

use rustc_hash::{FxHashMap, FxHashSet};

use super::layers::End;
use crate::chunk::{Channel, ChunkSink};
use crate::event::Event;

pub const MODBUS_PORT: u16 = 502;
/// Enough for hours of refused connections, and small enough that a port scan does not fill the memory.
const MAX_WAITING_CONNECTIONS: usize = 1 << 14;

/// A connection that carried no Modbus, and its events.
pub struct EmptyConnection {
    pub channel: Channel,
    pub events: Vec<Event>,
}

#[derive(Default)]
pub struct Servers {
    known: FxHashSet<End>,
    /// By server: connections whose events are passed on if that server turns out to speak Modbus.
    waiting: FxHashMap<End, Vec<EmptyConnection>>,
    waiting_count: usize,
}

impl Servers {
    /// Notes that a server has spoken Modbus.
    pub fn add(&mut self, server: End, sink: &mut dyn ChunkSink) {
        if self.known.insert(server) {
            for connection in self.waiting.remove(&server).unwrap_or_default() {
                self.waiting_count -= 1;
                connection.pass_on(sink);
            }
        }
    }

    /// Passes the events on now, later or never, depending on what is known of the server.
    pub fn offer(&mut self, server: End, connection: EmptyConnection, sink: &mut dyn ChunkSink) {
        if server.port == MODBUS_PORT || self.known.contains(&server) {
            connection.pass_on(sink);
        } else if self.waiting_count < MAX_WAITING_CONNECTIONS {
            self.waiting_count += 1;
            self.waiting.entry(server).or_default().push(connection);
        }
    }
}

impl EmptyConnection {
    fn pass_on(self, sink: &mut dyn ChunkSink) {
        let channel = sink.open(self.channel);
        for mut event in self.events {
            event.origin.channel = channel;
            sink.event(event);
        }
    }
}
