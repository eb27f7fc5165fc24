//! Writes pcapng that Wireshark decodes without any configuration.
//!
//! Network traffic keeps its addresses, and Modbus/TCP from a log gets invented ones. Serial frames are "exported
//! PDUs", the only link type in which a packet can name its own dissector.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use etherparse::PacketBuilder;
use rustc_hash::FxHashMap;

use crate::analysis::Analysis;
use crate::capture::{BusId, Entry};
use crate::chunk::{Bus, Channel, ChannelId, IpProtocol, Side};
use crate::framing::Kind;
use crate::protocol::{Direction, Framing, ascii_line};

const RAW_IP_LINK: u16 = 101;
const EXPORTED_PDU_LINK: u16 = 252;
/// All network traffic is on this interface. Each bus with serial frames gets one more.
const IP_INTERFACE: u32 = 0;
/// From the range that is reserved for documentation.
const MASTER: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::new(192, 0, 2, 1)), 49152);
const DEVICE: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::new(192, 0, 2, 2)), 502);
/// The range that is reserved for benchmarks. It has room for an address for each bus.
const FURTHER_DEVICES: Ipv4Addr = Ipv4Addr::new(198, 18, 0, 0);
/// A run of noise can be longer than an IP packet, and is then split into packets of this size.
const MAX_PAYLOAD_LEN: usize = 60_000;

const SECTION_BLOCK: u32 = 0x0A0D_0D0A;
const INTERFACE_BLOCK: u32 = 1;
const ENHANCED_PACKET_BLOCK: u32 = 6;
/// A block's type, and its length at both ends.
const BLOCK_OVERHEAD: u32 = 12;
const END_OF_OPTIONS: u16 = 0;
const COMMENT_OPTION: u16 = 1;
const NAME_OPTION: u16 = 2;
const FLAGS_OPTION: u16 = 2;
const TIME_RESOLUTION_OPTION: u16 = 9;
/// The values of the flags option.
const INBOUND: u32 = 1;
const OUTBOUND: u32 = 2;

#[derive(Default)]
pub struct PcapngWriter {
    /// By its two ends, the lesser first.
    connections: FxHashMap<[SocketAddr; 2], TcpConnection>,
    serial_interfaces: FxHashMap<BusId, u32>,
}

struct TcpConnection {
    channel: ChannelId,
    /// The next sequence number from the lesser end, and from the greater.
    sequences: [u32; 2],
}

#[derive(Clone, Copy, PartialEq)]
enum SegmentKind {
    Syn,
    SynAck,
    Data,
}

impl PcapngWriter {
    pub fn start(out: &mut Vec<u8>) -> Self {
        const BYTE_ORDER_MARK: u32 = 0x1A2B_3C4D;
        let version = [1, 0, 0, 0];
        let unknown_len = [0xFF; 8];
        block(SECTION_BLOCK, &[&BYTE_ORDER_MARK.to_le_bytes(), &version, unknown_len.as_slice()].concat(), out);
        interface(RAW_IP_LINK, None, out);
        Self::default()
    }

    pub fn row(&mut self, analysis: &Analysis, entry: Entry<'_>, out: &mut Vec<u8>) {
        let adu = entry.adu();
        let is_text = adu.framing == Framing::Ascii && entry.kind() != Kind::Noise;
        let mut bytes = if is_text { ascii_line(adu.bytes).into_bytes() } else { adu.bytes.to_vec() };
        if is_text && entry.kind() == Kind::Fragment {
            bytes.truncate(bytes.trim_ascii_end().len());
        }
        let is_reply = entry.direction() == Some(Direction::Response);
        let route = match analysis.capture().channel(entry.channel()) {
            Some(Channel::Network { protocol, near, far }) => {
                Some((*protocol, [*near, *far], entry.side() == Side::Received))
            }
            _ if adu.framing == Framing::Tcp && entry.kind() == Kind::Frame => {
                Some((IpProtocol::Tcp, [MASTER, device_address(entry)], is_reply))
            }
            _ => None,
        };
        for payload in bytes.chunks(MAX_PAYLOAD_LEN) {
            let (interface, data) = match route {
                Some((protocol, [near, far], is_from_far_end)) => {
                    if protocol == IpProtocol::Tcp {
                        self.reconnect_if_needed(entry, [near, far], out);
                    }
                    let ends = if is_from_far_end { [far, near] } else { [near, far] };
                    (IP_INTERFACE, self.ip_packet(entry, protocol, ends, SegmentKind::Data, payload))
                }
                None => (self.serial_interface(entry, out), exported_pdu(entry, is_reply, payload)),
            };
            packet(interface, entry, &data, analysis.note(entry), out);
        }
    }

    /// Returns the number of the interface of the row's bus. Before its first packet, it writes the interface's
    /// description.
    fn serial_interface(&mut self, entry: Entry<'_>, out: &mut Vec<u8>) -> u32 {
        let next = IP_INTERFACE + 1 + self.serial_interfaces.len() as u32;
        *self.serial_interfaces.entry(entry.bus()).or_insert_with(|| {
            interface(EXPORTED_PDU_LINK, Some(entry.bus_name()), out);
            next
        })
    }

    /// If another connection has used the same two ports, writes the handshake of a new one. Without that, a reader
    /// would take the two for one connection.
    fn reconnect_if_needed(&mut self, entry: Entry<'_>, [near, far]: [SocketAddr; 2], out: &mut Vec<u8>) {
        let Some(connection) = self.connections.get_mut(&[near.min(far), near.max(far)]) else { return };
        if std::mem::replace(&mut connection.channel, entry.channel()) != entry.channel() {
            for (ends, kind) in [([near, far], SegmentKind::Syn), ([far, near], SegmentKind::SynAck)] {
                let segment = self.ip_packet(entry, IpProtocol::Tcp, ends, kind, &[]);
                packet(IP_INTERFACE, entry, &segment, None, out);
            }
        }
    }

    fn ip_packet(
        &mut self,
        entry: Entry<'_>,
        protocol: IpProtocol,
        [from, to]: [SocketAddr; 2],
        kind: SegmentKind,
        payload: &[u8],
    ) -> Vec<u8> {
        const HOP_LIMIT: u8 = 64;
        let as_v6 = |ip| match ip {
            IpAddr::V4(ip) => ip.to_ipv6_mapped().octets(),
            IpAddr::V6(ip) => ip.octets(),
        };
        let ip = match (from.ip(), to.ip()) {
            (IpAddr::V4(from), IpAddr::V4(to)) => PacketBuilder::ipv4(from.octets(), to.octets(), HOP_LIMIT),
            (from, to) => PacketBuilder::ipv6(as_v6(from), as_v6(to), HOP_LIMIT),
        };
        let mut packet = Vec::new();
        // Writing fails only if the payload is too long for a packet, and it never is.
        let _ = match protocol {
            IpProtocol::Tcp => {
                let new = TcpConnection { channel: entry.channel(), sequences: [1; 2] };
                let [lesser, greater] =
                    &mut self.connections.entry([from.min(to), from.max(to)]).or_insert(new).sequences;
                let (next, acknowledged) = if from <= to { (lesser, *greater) } else { (greater, *lesser) };
                let tcp = ip.tcp(from.port(), to.port(), *next, u16::MAX);
                // A SYN takes up one sequence number.
                *next = next.wrapping_add(payload.len() as u32 + u32::from(kind != SegmentKind::Data));
                let tcp = match kind {
                    SegmentKind::Syn => tcp.syn(),
                    SegmentKind::SynAck => tcp.syn().ack(acknowledged),
                    SegmentKind::Data => tcp.psh().ack(acknowledged),
                };
                tcp.write(&mut packet, payload)
            }
            IpProtocol::Udp => ip.udp(from.port(), to.port()).write(&mut packet, payload),
        };
        packet
    }
}

/// Returns the address of a Modbus/TCP device in a log. It is the one that the log names, or else one that no other bus
/// has.
fn device_address(entry: Entry<'_>) -> SocketAddr {
    match entry.bus_name() {
        Bus::DEFAULT_NAME => DEVICE,
        name => name.parse().unwrap_or_else(|_| {
            let address = Ipv4Addr::from_bits(FURTHER_DEVICES.to_bits().wrapping_add(entry.bus().0));
            SocketAddr::new(address.into(), DEVICE.port())
        }),
    }
}

fn interface(link_type: u16, name: Option<&str>, out: &mut Vec<u8>) {
    const NANOSECONDS: u8 = 9;
    let mut body = [link_type.to_le_bytes().as_slice(), &[0; 6]].concat();
    if let Some(name) = name {
        text_option(NAME_OPTION, name, &mut body);
    }
    option(TIME_RESOLUTION_OPTION, &[NANOSECONDS], &mut body);
    option(END_OF_OPTIONS, &[], &mut body);
    block(INTERFACE_BLOCK, &body, out);
}

/// The tags are those of Wireshark's exported_pdu_tlvs.h. Wireshark has no dissector for Modbus ASCII.
fn exported_pdu(entry: Entry<'_>, is_reply: bool, payload: &[u8]) -> Vec<u8> {
    const END_TAG: u8 = 0;
    const DISSECTOR_TAG: u8 = 12;
    const PORT_TYPE_TAG: u8 = 24;
    const SOURCE_PORT_TAG: u8 = 25;
    const DESTINATION_PORT_TAG: u8 = 26;
    const TCP_PORT_TYPE: u16 = 2;
    let is_rtu = entry.adu().framing == Framing::Rtu && entry.kind() == Kind::Frame;
    let dissector: &[u8] = if is_rtu { b"mbrtu\0\0\0" } else { b"data" };
    let (from, to) = if is_reply { (DEVICE, MASTER) } else { (MASTER, DEVICE) };
    let [tcp, from, to] = [TCP_PORT_TYPE, from.port(), to.port()].map(|number| u32::from(number).to_be_bytes());
    let tags: [(u8, &[u8]); 5] = [
        (DISSECTOR_TAG, dissector),
        (PORT_TYPE_TAG, &tcp),
        (SOURCE_PORT_TAG, &from),
        (DESTINATION_PORT_TAG, &to),
        (END_TAG, &[]),
    ];
    let mut data = Vec::new();
    for (tag, value) in tags {
        data.extend([0, tag, 0, value.len() as u8].iter().chain(value));
    }
    data.extend_from_slice(payload);
    data
}

fn packet(interface: u32, entry: Entry<'_>, data: &[u8], note: Option<&str>, out: &mut Vec<u8>) {
    let time = entry.time().map_or(0, |time| time.0.max(0));
    let words = [interface, (time >> 32) as u32, time as u32, data.len() as u32, data.len() as u32];
    let mut body: Vec<u8> = words.into_iter().flat_map(u32::to_le_bytes).collect();
    push_padded(data, &mut body);
    match entry.side() {
        Side::Received => option(FLAGS_OPTION, &INBOUND.to_le_bytes(), &mut body),
        Side::Sent => option(FLAGS_OPTION, &OUTBOUND.to_le_bytes(), &mut body),
        Side::Unknown => {}
    }
    if let Some(note) = note {
        text_option(COMMENT_OPTION, note, &mut body);
    }
    option(END_OF_OPTIONS, &[], &mut body);
    block(ENHANCED_PACKET_BLOCK, &body, out);
}

fn block(kind: u32, body: &[u8], out: &mut Vec<u8>) {
    let len = (body.len() as u32 + BLOCK_OVERHEAD).to_le_bytes();
    for part in [&kind.to_le_bytes(), &len, body, &len] {
        out.extend_from_slice(part);
    }
}

fn option(code: u16, value: &[u8], body: &mut Vec<u8>) {
    body.extend([code, value.len() as u16].into_iter().flat_map(u16::to_le_bytes));
    push_padded(value, body);
}

/// Text that is longer than an option can be is cut.
fn text_option(code: u16, text: &str, body: &mut Vec<u8>) {
    let kept = text.get(..text.floor_char_boundary(u16::MAX.into())).unwrap_or_default();
    option(code, kept.as_bytes(), body);
}

fn push_padded(bytes: &[u8], body: &mut Vec<u8>) {
    body.extend_from_slice(bytes);
    body.resize(body.len().next_multiple_of(4), 0);
}

#[cfg(test)]
mod tests {
    use crate::analysis::Analysis;
    use crate::export::CaptureExportFormat;
    use crate::saved::tests::{annotated, exported, load};

    #[test]
    fn an_export_reads_back_as_the_same_rows() {
        let rows = |analysis: &Analysis| {
            let row = |entry: crate::capture::Entry<'_>| {
                format!("{:?}", (entry.kind(), entry.adu().bytes, entry.time(), entry.side(), entry.device()))
            };
            analysis.capture().entries().map(row).collect::<Vec<_>>()
        };
        let two_lines = load(include_bytes!("../../tests/cases/mismatches/two-sections.pcapng")).unwrap();
        for original in [annotated(), two_lines] {
            assert_eq!(rows(&load(&exported(&original, &CaptureExportFormat::Pcapng)).unwrap()), rows(&original));
        }
    }
}
