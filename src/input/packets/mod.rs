//! Packet captures to chunks: the file (`file`, `section`), each packet's headers (`layers`), TCP's byte streams
//! (`reassembly`) and events (`lifecycle`), and the choice of the conversations that are Modbus (`flow`, `trial`,
//! `servers`).

mod file;
mod flow;
mod layers;
mod lifecycle;
pub mod reassembly;
mod section;
mod servers;
mod tally;
#[cfg(test)]
mod tests;
mod trial;

pub use pcap_parser::Linktype;
use rustc_hash::{FxHashMap, FxHashSet};

pub use self::file::CaptureFile;
use self::flow::Flow;
use self::layers::{Contents, End, Segment};
use self::servers::Servers;
pub use self::tally::Tally;
use crate::chunk::{Bus, Channel, ChannelId, Chunk, ChunkSink, Medium, Origin, Side, Transport};

/// The flows that show no sign of Modbus are looked through for idle ones after at least this many new ones.
const SWEEP_AFTER: usize = 1 << 14;

/// Both ends of a conversation, the lesser first.
type FlowKey = (Transport, [End; 2]);

/// Takes packets in the order of their capture.
#[derive(Default)]
pub struct Packets {
    flows: FxHashMap<FlowKey, Flow>,
    /// The number of flows that the last sweep left, and the packet that set it off.
    last_sweep: (usize, u32),
    /// The channel of each interface that holds a serial line, by the interface's number.
    lines: FxHashMap<u32, ChannelId>,
    line_names: FxHashSet<String>,
    shared: Shared,
}

/// What all flows add to.
#[derive(Default)]
struct Shared {
    tally: Tally,
    servers: Servers,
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

impl Packets {
    /// Takes a packet from a source that has one interface. The origin's side counts only on a serial link.
    pub fn packet(&mut self, link: Linktype, bytes: &[u8], origin: Origin, sink: &mut dyn ChunkSink) {
        self.packet_on(Interface { link, number: 0, name: "" }, bytes, origin, sink);
    }

    fn packet_on(&mut self, interface: Interface<'_>, bytes: &[u8], origin: Origin, sink: &mut dyn ChunkSink) {
        self.shared.tally.packets += 1;
        match layers::unwrap(interface.link, bytes) {
            Contents::Segment(segment) => self.segment(&segment, origin, sink),
            Contents::Line { bytes, side, medium } => {
                let channel = self.line(interface, medium, sink);
                let side = if side == Side::Unknown { origin.side } else { side };
                sink.push(Chunk { bytes, origin: Origin { channel, side, ..origin }, fresh: true });
            }
            Contents::Fragment => self.shared.tally.fragments.add(origin.place),
            Contents::UnknownLink => self.shared.tally.skip_link(interface.link),
            Contents::Other => {}
        }
    }

    pub fn finish(mut self, sink: &mut dyn ChunkSink) -> Tally {
        let mut flows: Vec<Flow> = self.flows.into_values().collect();
        flows.sort_unstable_by_key(Flow::latest_packet);
        for flow in &mut flows {
            flow.close(&mut self.shared, sink);
        }
        self.shared.tally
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
        let (source, destination) = (segment.source, segment.destination);
        let (ends, side) = if source <= destination {
            ([source, destination], Side::Sent)
        } else {
            ([destination, source], Side::Received)
        };
        let key = (if segment.tcp.is_some() { Transport::Tcp } else { Transport::Udp }, ends);
        let flow = self.flows.entry(key).or_insert_with(|| Flow::new(key));
        if flow.is_superseded_by(segment, side) {
            std::mem::replace(flow, Flow::new(key)).close(&mut self.shared, sink);
        }
        flow.take(segment, Origin { side, channel: ChannelId::default(), ..origin }, &mut self.shared, sink);
        if self.flows.len() >= 2 * self.last_sweep.0 + SWEEP_AFTER {
            self.sweep(origin.place.last, sink);
        }
    }

    /// Forgets other protocols' flows once they are idle, so that a port scan does not fill the memory.
    fn sweep(&mut self, packet: u32, sink: &mut dyn ChunkSink) {
        let idle_since = self.last_sweep.1.midpoint(packet);
        for (_, mut flow) in self.flows.extract_if(|_, flow| !flow.is_modbus() && flow.latest_packet() <= idle_since) {
            flow.close(&mut self.shared, sink);
        }
        self.last_sweep = (self.flows.len(), packet);
    }
}
