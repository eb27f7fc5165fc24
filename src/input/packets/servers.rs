//! Tracks which servers speak Modbus. A refused connection has no bytes, so only its server shows whether it matters.

use rustc_hash::{FxHashMap, FxHashSet};

use super::layers::Endpoint;
use crate::chunk::{Channel, ChunkSink, Event};

pub const MODBUS_PORT: u16 = 502;
/// Enough for hours of refused connections, and small enough that a port scan does not fill the memory.
const MAX_WAITING_CONNECTIONS: usize = 1 << 14;

/// A connection that carried no Modbus, and its events.
pub struct EmptyConnection {
    pub channel: Channel,
    pub events: Vec<Event>,
}

#[derive(Default)]
pub struct ModbusServers {
    known: FxHashSet<Endpoint>,
    /// By server: connections whose events are passed on if that server turns out to speak Modbus.
    waiting: FxHashMap<Endpoint, Vec<EmptyConnection>>,
    waiting_count: usize,
}

impl ModbusServers {
    /// Notes that a server has spoken Modbus.
    pub fn add(&mut self, server: Endpoint, sink: &mut dyn ChunkSink) {
        if self.known.insert(server) {
            for connection in self.waiting.remove(&server).unwrap_or_default() {
                self.waiting_count -= 1;
                connection.pass_on(sink);
            }
        }
    }

    /// Passes the events on now, later or never, depending on what is known of the server.
    pub fn offer(&mut self, server: Endpoint, connection: EmptyConnection, sink: &mut dyn ChunkSink) {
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
