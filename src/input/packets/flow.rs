//! One TCP connection, or the datagrams between two UDP ports.
//!
//! In here, [`Side::Sent`] is what comes from the first of the key's ends.

use super::layers::{Segment, Tcp};
use super::lifecycle::Lifecycle;
use super::reassembly::{Data, Event, Stream};
use super::servers::{EmptyConnection, MODBUS_PORT};
use super::tally::Occurrences;
use super::trial::Trial;
use super::{FlowKey, Shared};
use crate::chunk::{Channel, ChannelId, Chunk, ChunkSink, Origin, Side};
use crate::event::{self, EventKind};

/// While a flow is on trial, it keeps this many events. It always keeps the one that ends it.
const MAX_HELD_EVENTS: usize = 16;

pub struct Flow {
    /// What was sent, and what was received.
    streams: [Stream; 2],
    /// The sides that have sent their FIN.
    finished: [bool; 2],
    lifecycle: Lifecycle,
    latest_packet: u32,
    outlet: Outlet,
}

/// Where a flow's bytes go.
struct Outlet {
    key: FlowKey,
    /// The side that opened the connection.
    caller: Option<Side>,
    state: State,
    losses: Occurrences,
    /// Events that wait until it is known whether the flow is Modbus.
    held_events: Vec<(EventKind, Origin)>,
}

enum State {
    Silent,
    OnTrial(Box<Trial>),
    Modbus { channel: ChannelId, near: Side },
}

impl Flow {
    pub fn new(key: FlowKey) -> Self {
        let outlet =
            Outlet { key, caller: None, state: State::Silent, losses: Occurrences::default(), held_events: Vec::new() };
        Self {
            streams: Default::default(),
            finished: [false; 2],
            lifecycle: Lifecycle::default(),
            latest_packet: 0,
            outlet,
        }
    }

    pub fn latest_packet(&self) -> u32 {
        self.latest_packet
    }

    pub fn is_modbus(&self) -> bool {
        matches!(self.outlet.state, State::Modbus { .. })
    }

    /// Whether the segment opens a new connection between the same ports.
    pub fn is_superseded_by(&self, segment: &Segment<'_>, side: Side) -> bool {
        let [sent, received] = &self.streams;
        let own = if side == Side::Sent { sent } else { received };
        segment.tcp.is_some_and(|tcp| tcp.syn && (self.finished == [true; 2] || own.began_elsewhere(tcp.sequence)))
    }

    pub fn take(&mut self, segment: &Segment<'_>, origin: Origin, shared: &mut Shared, sink: &mut dyn ChunkSink) {
        self.latest_packet = origin.place.last;
        let data = Data { bytes: segment.payload, missing: segment.missing, origin };
        match segment.tcp {
            Some(tcp) => self.take_tcp(tcp, data, shared, sink),
            None => {
                let bytes = (!data.bytes.is_empty()).then_some(Event::Bytes(data.bytes, origin));
                let loss = (data.missing > 0).then_some(Event::Loss(origin));
                bytes.into_iter().chain(loss).for_each(|event| self.outlet.take(event, shared, sink));
            }
        }
        if segment.missing > 0 && (self.is_modbus() || self.outlet.has_modbus_port()) {
            shared.tally.snapped.add(origin.place);
        }
    }

    fn take_tcp(&mut self, tcp: Tcp, data: Data<'_>, shared: &mut Shared, sink: &mut dyn ChunkSink) {
        let side = data.origin.side;
        let [own, other] = own_first_mut(&mut self.streams, side);
        if tcp.syn {
            own.open(tcp.sequence);
            self.outlet.caller = Some(if tcp.acknowledged.is_some() { side.opposite() } else { side });
        }
        // What comes with a reset is an explanation, and no part of the stream.
        let has_payload = !tcp.reset && data.bytes.len() + data.missing > 0;
        let mut out = |event: Event<'_>| self.outlet.take(event, shared, sink);
        other.acknowledge(tcp.acknowledged, has_payload, &mut out);
        if has_payload {
            own.push(tcp.sequence.wrapping_add(tcp.syn.into()), data, &mut out);
        }
        if self.lifecycle.is_bare_acknowledgement(tcp, data.bytes.len() + data.missing, side) {
            self.outlet.take_event(EventKind::RequestAcknowledged, data.origin, sink);
        }
        if let Some(kind) = self.lifecycle.advance(tcp, data.origin) {
            self.outlet.take_event(kind, data.origin, sink);
        }

        if (tcp.fin || tcp.reset) && self.finished != [true; 2] {
            let [own, other] = own_first_mut(&mut self.finished, side);
            (*own, *other) = (true, *other || tcp.reset);
            if *other {
                self.close(shared, sink);
            }
        }
    }

    /// Passes on all that is held back. The flow can still tell a late repeat for what it is.
    pub fn close(&mut self, shared: &mut Shared, sink: &mut dyn ChunkSink) {
        for stream in &mut self.streams {
            stream.flush(&mut |event| self.outlet.take(event, shared, sink));
        }
        self.outlet.close(shared, sink);
    }
}

fn own_first<T>([sent, received]: [T; 2], side: Side) -> [T; 2] {
    if side == Side::Sent { [sent, received] } else { [received, sent] }
}

fn own_first_mut<T>([sent, received]: &mut [T; 2], side: Side) -> [&mut T; 2] {
    own_first([sent, received], side)
}

impl Outlet {
    fn take(&mut self, event: Event<'_>, shared: &mut Shared, sink: &mut dyn ChunkSink) {
        if let Event::Loss(origin) = event {
            self.losses.add(origin.place);
        }
        match &mut self.state {
            State::Modbus { channel, near } => deliver(event, *channel, *near, sink),
            State::OnTrial(trial) => {
                trial.take(event);
                self.judge(shared, sink);
            }
            State::Silent => {
                let mut trial = Box::<Trial>::default();
                trial.take(event);
                self.state = State::OnTrial(trial);
                self.judge(shared, sink);
            }
        }
    }

    fn close(&mut self, shared: &mut Shared, sink: &mut dyn ChunkSink) {
        if let State::OnTrial(trial) = &mut self.state {
            trial.detector.finish();
            self.judge(shared, sink);
        }
        match self.state {
            State::Modbus { channel, .. } => {
                shared.tally.losses.merge(std::mem::take(&mut self.losses));
                sink.interrupt(channel, Side::Unknown);
            }
            State::OnTrial(_) => {
                let (transport, [first, second]) = self.key;
                shared.tally.note_other(transport, first.port.min(second.port));
                self.state = State::Silent;
            }
            State::Silent => {}
        }
        self.offer_held_events(shared, sink);
    }

    fn take_event(&mut self, kind: EventKind, origin: Origin, sink: &mut dyn ChunkSink) {
        let can_repeat = matches!(kind, EventKind::RequestAcknowledged | EventKind::ConnectionUnanswered);
        match self.state {
            State::Modbus { channel, near } => deliver_event(kind, origin, channel, near, sink),
            _ if can_repeat && self.held_events.len() >= MAX_HELD_EVENTS => {}
            _ => self.held_events.push((kind, origin)),
        }
    }

    /// For a flow that ends with no Modbus in it. Whatever it acknowledged was no request.
    fn offer_held_events(&mut self, shared: &mut Shared, sink: &mut dyn ChunkSink) {
        let near = self.likely_master();
        let held = std::mem::take(&mut self.held_events).into_iter();
        let events: Vec<_> = held
            .filter(|(kind, _)| *kind != EventKind::RequestAcknowledged)
            .map(|(kind, origin)| event::Event::new(kind, seen_from(near, origin, ChannelId::default())))
            .collect();
        if !events.is_empty() {
            let [_, server] = own_first(self.key.1, near);
            shared.servers.offer(server, EmptyConnection { channel: self.channel(near), events }, sink);
        }
    }

    fn channel(&self, near: Side) -> Channel {
        let [near, far] = own_first(self.key.1, near);
        Channel::Network { transport: self.key.0, near: near.into(), far: far.into() }
    }

    fn has_modbus_port(&self) -> bool {
        self.key.1.iter().any(|end| end.port == MODBUS_PORT)
    }

    /// Opens a channel if the flow has proved to be Modbus, and passes on what was kept until then.
    fn judge(&mut self, shared: &mut Shared, sink: &mut dyn ChunkSink) {
        let State::OnTrial(trial) = &self.state else { return };
        if !(trial.detector.is_convinced() || self.has_modbus_port() && trial.detector.has_seen_frame()) {
            return;
        }
        let near = trial.detector.master().unwrap_or_else(|| self.likely_master());
        let [_, server] = own_first(self.key.1, near);
        shared.servers.add(server, sink);
        let channel = sink.open(self.channel(near));
        if trial.has_skipped {
            trial.events().take(1).for_each(|event| shared.tally.late_starts.add(event.origin().place));
        }
        let mut held = std::mem::take(&mut self.held_events).into_iter().peekable();
        for event in trial.events() {
            while let Some((kind, origin)) = held.next_if(|(_, origin)| origin.place.first < event.origin().place.first)
            {
                deliver_event(kind, origin, channel, near, sink);
            }
            deliver(event, channel, near, sink);
        }
        held.for_each(|(kind, origin)| deliver_event(kind, origin, channel, near, sink));
        self.state = State::Modbus { channel, near };
    }

    /// The end that is not on Modbus's port, or that called, or that has the higher port.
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

/// The origin with its side as the near end sees it.
fn seen_from(near: Side, origin: Origin, channel: ChannelId) -> Origin {
    Origin { channel, side: if origin.side == near { Side::Sent } else { Side::Received }, ..origin }
}

fn deliver(event: Event<'_>, channel: ChannelId, near: Side, sink: &mut dyn ChunkSink) {
    let origin = seen_from(near, event.origin(), channel);
    match event {
        Event::Bytes(bytes, _) => sink.push(Chunk { bytes, origin, fresh: true }),
        Event::Loss(_) | Event::Break(_) => sink.interrupt(channel, origin.side),
    }
}

fn deliver_event(kind: EventKind, origin: Origin, channel: ChannelId, near: Side, sink: &mut dyn ChunkSink) {
    // What the master acknowledges is a reply.
    if kind != EventKind::RequestAcknowledged || origin.side != near {
        sink.event(event::Event::new(kind, seen_from(near, origin, channel)));
    }
}
