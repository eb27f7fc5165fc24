//! One TCP connection, or the datagrams between two UDP ports.
//!
//! In this module and in `flow_output`, [`Side::Sent`] is what comes from the first endpoint of the key.

use super::flow_output::{FlowOutput, own_first};
use super::layers::{Segment, TcpHeader};
use super::lifecycle::Lifecycle;
use super::reassembly::{Reassembler, SegmentData, StreamItem};
use super::{FlowKey, SharedFlowState};
use crate::chunk::{ChunkSink, EventKind, Origin, Side};

pub struct Flow {
    /// The stream that was sent, and the one that was received.
    streams: [Reassembler; 2],
    /// The sides that have sent their FIN.
    finished: [bool; 2],
    lifecycle: Lifecycle,
    latest_packet: u32,
    output: FlowOutput,
}

impl Flow {
    pub fn new(key: FlowKey) -> Self {
        Self {
            streams: Default::default(),
            finished: [false; 2],
            lifecycle: Lifecycle::default(),
            latest_packet: 0,
            output: FlowOutput::new(key),
        }
    }

    pub fn latest_packet(&self) -> u32 {
        self.latest_packet
    }

    pub fn is_modbus(&self) -> bool {
        self.output.is_modbus()
    }

    /// Whether the segment opens a new connection between the same ports.
    pub fn is_superseded_by(&self, segment: &Segment<'_>, side: Side) -> bool {
        let [sent, received] = &self.streams;
        let own = if side == Side::Sent { sent } else { received };
        segment.tcp.is_some_and(|tcp| tcp.syn && (self.finished == [true; 2] || own.has_other_start(tcp.sequence)))
    }

    pub fn take(
        &mut self,
        segment: &Segment<'_>,
        origin: Origin,
        shared: &mut SharedFlowState,
        sink: &mut dyn ChunkSink,
    ) {
        self.latest_packet = origin.place.last;
        let data = SegmentData { bytes: segment.payload, missing: segment.missing, origin };
        match segment.tcp {
            Some(tcp) => self.take_tcp(tcp, data, shared, sink),
            None => {
                if !data.bytes.is_empty() {
                    self.output.take(StreamItem::Bytes(data.bytes, origin), shared, sink);
                }
                if data.missing > 0 {
                    self.output.take(StreamItem::Loss(origin), shared, sink);
                }
            }
        }
        if segment.missing > 0 && (self.is_modbus() || self.output.has_modbus_port()) {
            shared.counters.truncated.add(origin.place);
        }
    }

    fn take_tcp(
        &mut self,
        tcp: TcpHeader,
        data: SegmentData<'_>,
        shared: &mut SharedFlowState,
        sink: &mut dyn ChunkSink,
    ) {
        let side = data.origin.side;
        let [own, other] = own_first_mut(&mut self.streams, side);
        if tcp.syn {
            own.open(tcp.sequence);
            self.output.caller = Some(if tcp.acknowledged.is_some() { side.opposite() } else { side });
        }
        // The payload of a reset is a diagnostic text, and is not part of the stream.
        let has_payload = !tcp.reset && data.bytes.len() + data.missing > 0;
        let mut out = |item: StreamItem<'_>| self.output.take(item, shared, sink);
        other.acknowledge(tcp.acknowledged, has_payload, &mut out);
        if has_payload {
            own.push(tcp.sequence.wrapping_add(tcp.syn.into()), data, &mut out);
        }
        if self.lifecycle.is_bare_acknowledgement(tcp, data.bytes.len() + data.missing, side) {
            self.output.take_event(EventKind::RequestAcknowledged, data.origin, sink);
        }
        if let Some(kind) = self.lifecycle.advance(tcp, data.origin) {
            self.output.take_event(kind, data.origin, sink);
        }

        if (tcp.fin || tcp.reset) && self.finished != [true; 2] {
            let [own, other] = own_first_mut(&mut self.finished, side);
            *own = true;
            *other |= tcp.reset;
            if *other {
                self.close(shared, sink);
            }
        }
    }

    /// Passes on everything that is held back. The flow can still recognise a late retransmission afterwards.
    pub fn close(&mut self, shared: &mut SharedFlowState, sink: &mut dyn ChunkSink) {
        for stream in &mut self.streams {
            stream.flush(&mut |item| self.output.take(item, shared, sink));
        }
        self.output.close(shared, sink);
    }
}

fn own_first_mut<T>([sent, received]: &mut [T; 2], side: Side) -> [&mut T; 2] {
    own_first([sent, received], side)
}
