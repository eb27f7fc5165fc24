//! Parses a packet's link, network and transport headers.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

use etherparse::{EtherType, IpNumber, LaxIpSlice, TcpSlice, UdpSlice};
use pcap_parser::Linktype;

use crate::chunk::{Medium, Side};

/// Link types by their numbers in tcpdump's registry.
const BSD_LOOPBACK: i32 = 0;
const ETHERNET: i32 = 1;
/// What some systems write for [`RAW_IP`].
const NATIVE_RAW_IP: [i32; 2] = [12, 14];
const RAW_IP: i32 = 101;
const OPENBSD_LOOPBACK: i32 = 108;
const LINUX_COOKED: i32 = 113;
const USER: std::ops::RangeInclusive<i32> = 147..=162;
const IPV4: i32 = 228;
const IPV6: i32 = 229;
const RTAC_SERIAL: i32 = 250;
const EXPORTED_PDU: i32 = 252;
const LINUX_COOKED_2: i32 = 276;

const VLAN_TAG_LEN: usize = 4;
const VLAN_TYPE_OFFSET: usize = 2;

pub enum PacketContents<'a> {
    Segment(Segment<'a>),
    /// Bytes with no network headers.
    Line {
        bytes: &'a [u8],
        side: Side,
        medium: Medium,
    },
    /// A part of an IP packet.
    Fragment,
    UnknownLink,
    /// Neither TCP nor UDP.
    Other,
}

/// A TCP segment or a UDP datagram.
pub struct Segment<'a> {
    pub source: Endpoint,
    pub destination: Endpoint,
    pub tcp: Option<TcpHeader>,
    pub payload: &'a [u8],
    /// The bytes after `payload` that were sent but not captured.
    pub missing: usize,
}

/// An address and a port. As plain numbers, they are much faster to compare and hash than a [`SocketAddr`].
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Endpoint {
    is_v6: bool,
    address: (u64, u64),
    pub port: u16,
}

impl Endpoint {
    fn v4(address: [u8; 4]) -> Self {
        Self { is_v6: false, address: (0, u32::from_be_bytes(address).into()), port: 0 }
    }

    fn v6(address: [u8; 16]) -> Self {
        let bits = u128::from_be_bytes(address);
        Self { is_v6: true, address: ((bits >> 64) as u64, bits as u64), port: 0 }
    }
}

impl From<Endpoint> for SocketAddr {
    fn from(Endpoint { is_v6, address: (high, low), port }: Endpoint) -> Self {
        let bits = (u128::from(high) << 64) | u128::from(low);
        let ip: IpAddr = if is_v6 { Ipv6Addr::from(bits).into() } else { Ipv4Addr::from(low as u32).into() };
        Self::new(ip, port)
    }
}

#[derive(Clone, Copy)]
pub struct TcpHeader {
    pub sequence: u32,
    pub acknowledged: Option<u32>,
    pub syn: bool,
    pub fin: bool,
    pub reset: bool,
}

/// Returns what the packet carries inside its headers.
pub fn strip_headers(link: Linktype, bytes: &[u8]) -> PacketContents<'_> {
    // The two numbers are the offset of the EtherType in the link header, and the header's length.
    let ip_packet = match link.0 {
        ETHERNET => ip_by_ether_type(bytes, 12, 14),
        LINUX_COOKED => ip_by_ether_type(bytes, 14, 16),
        LINUX_COOKED_2 => ip_by_ether_type(bytes, 0, 20),
        // The header holds only the address family, whose number depends on the system. The IP header has the version
        // too.
        BSD_LOOPBACK | OPENBSD_LOOPBACK => bytes.get(4..),
        RAW_IP | IPV4 | IPV6 => Some(bytes),
        RTAC_SERIAL => return rtac_serial(bytes),
        EXPORTED_PDU => return exported_pdu(bytes).unwrap_or(PacketContents::Other),
        number if NATIVE_RAW_IP.contains(&number) => Some(bytes),
        number if USER.contains(&number) => {
            return PacketContents::Line { bytes, side: Side::Unknown, medium: Medium::Serial };
        }
        _ => return PacketContents::UnknownLink,
    };
    ip_packet.and_then(segment_in).unwrap_or(PacketContents::Other)
}

/// Returns the IP packet after a link header and any VLAN tags. Each tag ends with the type of what follows it.
fn ip_by_ether_type(mut bytes: &[u8], mut type_offset: usize, mut header_len: usize) -> Option<&[u8]> {
    loop {
        let ether_type = EtherType(u16::from_be_bytes(*bytes.get(type_offset..)?.first_chunk()?));
        bytes = bytes.get(header_len..)?;
        match ether_type {
            EtherType::IPV4 | EtherType::IPV6 => return Some(bytes),
            EtherType::VLAN_TAGGED_FRAME | EtherType::PROVIDER_BRIDGING | EtherType::VLAN_DOUBLE_TAGGED_FRAME => {
                type_offset = VLAN_TYPE_OFFSET;
                header_len = VLAN_TAG_LEN;
            }
            _ => return None,
        }
    }
}

/// The header has a time, an event (1 for sending, 2 for receiving), the control lines and a footer.
fn rtac_serial(packet: &[u8]) -> PacketContents<'_> {
    match packet.split_first_chunk::<12>() {
        Some(([.., 1, _, _, _], bytes)) => PacketContents::Line { bytes, side: Side::Sent, medium: Medium::Serial },
        Some(([.., 2, _, _, _], bytes)) => PacketContents::Line { bytes, side: Side::Received, medium: Medium::Serial },
        _ => PacketContents::Other,
    }
}

/// The header is a list of tags, one of which names the dissector. Modloupe exports RTU and ASCII frames in this form,
/// on whatever medium they travelled.
fn exported_pdu(mut packet: &[u8]) -> Option<PacketContents<'_>> {
    const END: u8 = 0;
    const DISSECTOR: u8 = 12;
    let mut is_serial = false;
    loop {
        let [0, tag, high, low] = *packet.split_off(..4)? else { return None };
        let value = packet.split_off(..usize::from(u16::from_be_bytes([high, low])))?;
        is_serial |= tag == DISSECTOR && (value.starts_with(b"mbrtu") || value == b"data");
        if tag == END {
            return is_serial.then_some(PacketContents::Line {
                bytes: packet,
                side: Side::Unknown,
                medium: Medium::Unknown,
            });
        }
    }
}

fn segment_in(ip_packet: &[u8]) -> Option<PacketContents<'_>> {
    let sliced = LaxIpSlice::from_slice(ip_packet);
    let (ip, _) = sliced.as_ref().ok()?;
    let (mut source, mut destination, announced) = match ip {
        LaxIpSlice::Ipv4(ip) => {
            let header = ip.header();
            let announced = usize::from(header.total_len()).saturating_sub(header.slice().len());
            (Endpoint::v4(header.source()), Endpoint::v4(header.destination()), announced)
        }
        LaxIpSlice::Ipv6(ip) => {
            let header = ip.header();
            let announced = usize::from(header.payload_length()).saturating_sub(ip.extensions().slice().len());
            (Endpoint::v6(header.source()), Endpoint::v6(header.destination()), announced)
        }
    };
    let carried = ip.payload();
    if carried.fragmented {
        return Some(PacketContents::Fragment);
    }
    let missing = if carried.incomplete { announced.saturating_sub(carried.payload.len()) } else { 0 };
    let (payload, tcp) = match carried.ip_number {
        IpNumber::UDP => {
            let udp = UdpSlice::from_slice_lax(carried.payload).ok()?;
            source.port = udp.source_port();
            destination.port = udp.destination_port();
            (udp.payload(), None)
        }
        IpNumber::TCP => {
            let tcp = TcpSlice::from_slice(carried.payload).ok()?;
            source.port = tcp.source_port();
            destination.port = tcp.destination_port();
            let header = TcpHeader {
                sequence: tcp.sequence_number(),
                acknowledged: tcp.ack().then(|| tcp.acknowledgment_number()),
                syn: tcp.syn(),
                fin: tcp.fin(),
                reset: tcp.rst(),
            };
            (tcp.payload(), Some(header))
        }
        _ => return None,
    };
    Some(PacketContents::Segment(Segment { source, destination, tcp, payload, missing }))
}
