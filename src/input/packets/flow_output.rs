//! Decides whether a flow is Modbus, and passes its bytes and events on if it is.

use super::counters::Occurrences;
use super::probe::ModbusProbe;
use super::reassembly::StreamItem;
use super::servers::{EmptyConnection, MODBUS_PORT};
use super::{FlowKey, SharedFlowState};
use crate::chunk::{Channel, ChannelId, Chunk, ChunkSink, Event, EventKind, Origin, Side};

/// While a flow is being probed, it holds this many events. It always keeps the event that ends it.
const MAX_HELD_EVENTS: usize = 16;

/// Receives a flow's reassembled bytes and its events. It holds them until the flow has proved to be Modbus.
pub struct FlowOutput {
    key: FlowKey,
    /// The side that opened the connection.
    pub caller: Option<Side>,
    state: OutputState,
    losses: Occurrences,
    /// Events that wait until it is known whether the flow is Modbus.
    held_events: Vec<(EventKind, Origin)>,
}

enum OutputState {
    /// The flow has had no bytes yet, or was closed without Modbus.
    Idle,
    Probing(Box<ModbusProbe>),
    Modbus {
        channel: ChannelId,
        near: Side,
    },
}

impl FlowOutput {
    pub fn new(key: FlowKey) -> Self {
        Self { key, caller: None, state: OutputState::Idle, losses: Occurrences::default(), held_events: Vec::new() }
    }

    pub fn is_modbus(&self) -> bool {
        matches!(self.state, OutputState::Modbus { .. })
    }

    pub fn take(&mut self, item: StreamItem<'_>, shared: &mut SharedFlowState, sink: &mut dyn ChunkSink) {
        if let StreamItem::Loss(origin) = item {
            self.losses.add(origin.place);
        }
        match &mut self.state {
            OutputState::Modbus { channel, near } => deliver(item, *channel, *near, sink),
            OutputState::Probing(probe) => {
                probe.take(item);
                self.open_if_modbus(shared, sink);
            }
            OutputState::Idle => {
                let mut probe = Box::<ModbusProbe>::default();
                probe.take(item);
                self.state = OutputState::Probing(probe);
                self.open_if_modbus(shared, sink);
            }
        }
    }

    pub fn close(&mut self, shared: &mut SharedFlowState, sink: &mut dyn ChunkSink) {
        if let OutputState::Probing(probe) = &mut self.state {
            probe.detector.finish();
            self.open_if_modbus(shared, sink);
        }
        match self.state {
            OutputState::Modbus { channel, .. } => {
                shared.counters.losses.merge(std::mem::take(&mut self.losses));
                sink.interrupt(channel, Side::Unknown);
            }
            OutputState::Probing(_) => {
                let (protocol, [first, second]) = self.key;
                shared.counters.note_other(protocol, first.port.min(second.port));
                self.state = OutputState::Idle;
            }
            OutputState::Idle => {}
        }
        self.offer_held_events(shared, sink);
    }

    pub fn take_event(&mut self, kind: EventKind, origin: Origin, sink: &mut dyn ChunkSink) {
        let can_repeat = matches!(kind, EventKind::RequestAcknowledged | EventKind::ConnectionUnanswered);
        match self.state {
            OutputState::Modbus { channel, near } => deliver_event(kind, origin, channel, near, sink),
            _ if can_repeat && self.held_events.len() >= MAX_HELD_EVENTS => {}
            _ => self.held_events.push((kind, origin)),
        }
    }

    /// Offers the events of a flow that ends without Modbus. Its acknowledgements are dropped, because they were not
    /// for requests.
    fn offer_held_events(&mut self, shared: &mut SharedFlowState, sink: &mut dyn ChunkSink) {
        let near = self.likely_master();
        let held = std::mem::take(&mut self.held_events).into_iter();
        let events: Vec<_> = held
            .filter(|(kind, _)| *kind != EventKind::RequestAcknowledged)
            .map(|(kind, origin)| Event::new(kind, seen_from(near, origin, ChannelId::default())))
            .collect();
        if !events.is_empty() {
            let [_, server] = own_first(self.key.1, near);
            shared.servers.offer(server, EmptyConnection { channel: self.channel(near), events }, sink);
        }
    }

    fn channel(&self, near: Side) -> Channel {
        let [near, far] = own_first(self.key.1, near);
        Channel::Network { protocol: self.key.0, near: near.into(), far: far.into() }
    }

    pub fn has_modbus_port(&self) -> bool {
        self.key.1.iter().any(|end| end.port == MODBUS_PORT)
    }

    /// Opens a channel if the flow has proved to be Modbus, and passes on what was kept until then.
    fn open_if_modbus(&mut self, shared: &mut SharedFlowState, sink: &mut dyn ChunkSink) {
        let OutputState::Probing(probe) = &self.state else { return };
        let is_modbus = probe.detector.is_convinced() || (self.has_modbus_port() && probe.detector.has_seen_frame());
        if !is_modbus {
            return;
        }
        let near = probe.detector.master().unwrap_or_else(|| self.likely_master());
        let [_, server] = own_first(self.key.1, near);
        shared.servers.add(server, sink);
        let channel = sink.open(self.channel(near));
        if probe.has_skipped
            && let Some(first) = probe.items().next()
        {
            shared.counters.late_starts.add(first.origin().place);
        }
        let mut held = std::mem::take(&mut self.held_events).into_iter().peekable();
        for item in probe.items() {
            while let Some((kind, origin)) = held.next_if(|(_, origin)| origin.place.first < item.origin().place.first)
            {
                deliver_event(kind, origin, channel, near, sink);
            }
            deliver(item, channel, near, sink);
        }
        for (kind, origin) in held {
            deliver_event(kind, origin, channel, near, sink);
        }
        self.state = OutputState::Modbus { channel, near };
    }

    /// Returns the end that is not on port 502, or else the end that opened the connection, or else the end with the
    /// higher port.
    fn likely_master(&self) -> Side {
        match (self.key.1.map(|end| end.port), self.caller) {
            ([first, MODBUS_PORT], _) if first != MODBUS_PORT => Side::Sent,
            ([MODBUS_PORT, second], _) if second != MODBUS_PORT => Side::Received,
            (_, Some(caller)) => caller,
            ([first, second], None) if first >= second => Side::Sent,
            _ => Side::Received,
        }
    }
}

/// Returns the origin with its side as the near end sees it.
fn seen_from(near: Side, origin: Origin, channel: ChannelId) -> Origin {
    Origin { channel, side: if origin.side == near { Side::Sent } else { Side::Received }, ..origin }
}

fn deliver(item: StreamItem<'_>, channel: ChannelId, near: Side, sink: &mut dyn ChunkSink) {
    let origin = seen_from(near, item.origin(), channel);
    match item {
        StreamItem::Bytes(bytes, _) => sink.push(Chunk { bytes, origin, may_start_frame: true }),
        StreamItem::Loss(_) | StreamItem::Break(_) => sink.interrupt(channel, origin.side),
    }
}

fn deliver_event(kind: EventKind, origin: Origin, channel: ChannelId, near: Side, sink: &mut dyn ChunkSink) {
    // An acknowledgement from the master is for a reply, not for a request, so it is dropped.
    if kind != EventKind::RequestAcknowledged || origin.side != near {
        sink.event(Event::new(kind, seen_from(near, origin, channel)));
    }
}

/// Orders a pair of what was sent and what was received, so that the element of `side` is first.
pub fn own_first<T>([sent, received]: [T; 2], side: Side) -> [T; 2] {
    if side == Side::Sent { [sent, received] } else { [received, sent] }
}
