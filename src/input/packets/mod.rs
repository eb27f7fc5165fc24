//! Turns packet captures into chunks and events. A packet goes through these stages:
//!
//! 1. `file` and `pcapng` read it from the file.
//! 2. `layers` removes its link, network and transport headers.
//! 3. `flow` follows its connection. `reassembly` puts TCP's bytes in order, and `lifecycle` finds the events.
//! 4. `flow_output` passes the bytes on, once `probe` has found Modbus in them. `servers` decides about connections
//!    that carry no bytes.
//!
//! `counters` collects what was skipped or missing along the way.

mod counters;
mod file;
mod flow;
mod flow_output;
mod layers;
mod lifecycle;
mod pcapng;
mod probe;
pub mod reassembly;
mod servers;
#[cfg(test)]
mod tests;

pub use pcap_parser::Linktype;
use rustc_hash::{FxHashMap, FxHashSet};

pub use self::counters::PacketCounters;
pub use self::file::CaptureFile;
use self::flow::Flow;
use self::layers::{Endpoint, PacketContents, Segment};
use self::servers::ModbusServers;
use crate::chunk::{Bus, Channel, ChannelId, Chunk, ChunkSink, IpProtocol, Medium, Origin, Side};

/// Idle flows without Modbus are removed after at least this many new flows.
const MIN_NEW_FLOWS_PER_SWEEP: usize = 1 << 14;

/// The transport and both endpoints of a flow. The lesser endpoint is first, so both directions have the same key.
type FlowKey = (IpProtocol, [Endpoint; 2]);

/// Finds the Modbus traffic in packets. Pass it the packets in the order of their capture, and then call
/// [`finish`](Self::finish). It opens a channel for each serial interface, and for each flow that carries Modbus or
/// tries to reach a Modbus server.
#[derive(Default)]
pub struct PacketReader {
    flows: FxHashMap<FlowKey, Flow>,
    /// The number of flows that the last sweep left.
    flows_after_sweep: usize,
    /// The packet that started the last sweep.
    last_sweep_packet: u32,
    /// The channel of each interface that holds a serial line, by the interface's number.
    lines: FxHashMap<u32, ChannelId>,
    line_names: FxHashSet<String>,
    shared: SharedFlowState,
}

/// The state that all flows share.
#[derive(Default)]
struct SharedFlowState {
    counters: PacketCounters,
    servers: ModbusServers,
}

/// Where a packet was captured.
#[derive(Clone, Copy)]
struct Interface<'a> {
    link: Linktype,
    /// Counted through all the sections of the file, as Wireshark does.
    number: u32,
    /// Empty if the file gives none.
    name: &'a str,
}

impl PacketReader {
    /// Takes a packet from a source that has one interface. The origin's side counts only on a serial link.
    pub fn packet(&mut self, link: Linktype, bytes: &[u8], origin: Origin, sink: &mut dyn ChunkSink) {
        self.packet_on(Interface { link, number: 0, name: Bus::DEFAULT_NAME }, bytes, origin, sink);
    }

    fn packet_on(&mut self, interface: Interface<'_>, bytes: &[u8], origin: Origin, sink: &mut dyn ChunkSink) {
        self.shared.counters.packets += 1;
        match layers::strip_headers(interface.link, bytes) {
            PacketContents::Segment(segment) => self.segment(&segment, origin, sink),
            PacketContents::Line { bytes, side, medium } => {
                let channel = self.line(interface, medium, sink);
                let side = if side == Side::Unknown { origin.side } else { side };
                sink.push(Chunk { bytes, origin: Origin { channel, side, ..origin }, may_start_frame: true });
            }
            PacketContents::Fragment => self.shared.counters.fragments.add(origin.place),
            PacketContents::UnknownLink => self.shared.counters.skip_link(interface.link),
            PacketContents::Other => {}
        }
    }

    pub fn finish(mut self, sink: &mut dyn ChunkSink) -> PacketCounters {
        let mut flows: Vec<Flow> = self.flows.into_values().collect();
        flows.sort_unstable_by_key(Flow::latest_packet);
        for flow in &mut flows {
            flow.close(&mut self.shared, sink);
        }
        self.shared.counters
    }

    /// Each interface is a bus of its own, even if it has the name of another: two computers can both have a COM3.
    fn line(&mut self, interface: Interface<'_>, medium: Medium, sink: &mut dyn ChunkSink) -> ChannelId {
        *self.lines.entry(interface.number).or_insert_with(|| {
            let mut name = interface.name.to_owned();
            if name.is_empty() {
                name = format!("interface-{}", interface.number);
            }
            while !self.line_names.insert(name.clone()) {
                name = format!("{name}-{}", interface.number);
            }
            sink.open(Channel::Line(Bus { name, medium }))
        })
    }

    fn segment(&mut self, segment: &Segment<'_>, origin: Origin, sink: &mut dyn ChunkSink) {
        let source = segment.source;
        let destination = segment.destination;
        let (ends, side) = if source <= destination {
            ([source, destination], Side::Sent)
        } else {
            ([destination, source], Side::Received)
        };
        let key = (if segment.tcp.is_some() { IpProtocol::Tcp } else { IpProtocol::Udp }, ends);
        let flow = self.flows.entry(key).or_insert_with(|| Flow::new(key));
        if flow.is_superseded_by(segment, side) {
            std::mem::replace(flow, Flow::new(key)).close(&mut self.shared, sink);
        }
        flow.take(segment, Origin { side, channel: ChannelId::default(), ..origin }, &mut self.shared, sink);
        if self.flows.len() >= 2 * self.flows_after_sweep + MIN_NEW_FLOWS_PER_SWEEP {
            self.sweep(origin.place.last, sink);
        }
    }

    /// Forgets other protocols' flows once they are idle, so that a port scan does not fill the memory.
    fn sweep(&mut self, packet: u32, sink: &mut dyn ChunkSink) {
        let idle_since = self.last_sweep_packet.midpoint(packet);
        for (_, mut flow) in self.flows.extract_if(|_, flow| !flow.is_modbus() && flow.latest_packet() <= idle_since) {
            flow.close(&mut self.shared, sink);
        }
        self.flows_after_sweep = self.flows.len();
        self.last_sweep_packet = packet;
    }
}
