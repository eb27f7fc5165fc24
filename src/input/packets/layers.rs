//! A packet's link, network and transport headers.

use std::net::{IpAddr, SocketAddr};

use etherparse::{EtherType, LaxNetSlice, LaxSlicedPacket, TransportSlice};
use pcap_parser::Linktype;

use crate::input::Side;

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

pub enum Contents<'a> {
    Segment(Segment<'a>),
    Serial {
        bytes: &'a [u8],
        side: Side,
    },
    /// A part of an IP packet.
    Fragment,
    UnknownLink,
    /// Neither TCP nor UDP.
    Other,
}

/// A TCP segment or a UDP datagram.
pub struct Segment<'a> {
    pub source: SocketAddr,
    pub destination: SocketAddr,
    pub tcp: Option<Tcp>,
    pub payload: &'a [u8],
    /// The bytes after `payload` that were sent but not captured.
    pub missing: usize,
}

#[derive(Clone, Copy)]
pub struct Tcp {
    pub sequence: u32,
    pub acknowledged: Option<u32>,
    pub syn: bool,
    pub fin: bool,
    pub reset: bool,
}

pub fn unwrap(link: Linktype, bytes: &[u8]) -> Contents<'_> {
    let ip_at = |offset: usize| LaxSlicedPacket::from_ip(bytes.get(offset..)?).ok();
    let cooked = |type_offset: usize, header_len: usize| {
        let ether_type = EtherType(u16::from_be_bytes(*bytes.get(type_offset..)?.first_chunk()?));
        Some(LaxSlicedPacket::from_ether_type(ether_type, bytes.get(header_len..)?))
    };
    let packet = match link.0 {
        ETHERNET => LaxSlicedPacket::from_ethernet(bytes).ok(),
        LINUX_COOKED => cooked(14, 16),
        LINUX_COOKED_2 => cooked(0, 20),
        // The address family's number varies by system, and the IP header says the same.
        BSD_LOOPBACK | OPENBSD_LOOPBACK => ip_at(4),
        RAW_IP | IPV4 | IPV6 => ip_at(0),
        RTAC_SERIAL => return rtac_serial(bytes),
        EXPORTED_PDU => return exported_pdu(bytes).unwrap_or(Contents::Other),
        number if NATIVE_RAW_IP.contains(&number) => ip_at(0),
        number if USER.contains(&number) => return Contents::Serial { bytes, side: Side::Unknown },
        _ => return Contents::UnknownLink,
    };
    packet.as_ref().and_then(transport).unwrap_or(Contents::Other)
}

/// A time, an event (1 for sending, 2 for receiving), the control lines and a footer precede the bytes.
fn rtac_serial(packet: &[u8]) -> Contents<'_> {
    match packet.split_first_chunk::<12>() {
        Some(([.., 1, _, _, _], bytes)) => Contents::Serial { bytes, side: Side::Sent },
        Some(([.., 2, _, _, _], bytes)) => Contents::Serial { bytes, side: Side::Received },
        _ => Contents::Other,
    }
}

/// Tags precede the bytes, and one names their dissector. Modloupe exports serial frames in this form.
fn exported_pdu(mut packet: &[u8]) -> Option<Contents<'_>> {
    const END: u8 = 0;
    const DISSECTOR: u8 = 12;
    let mut is_serial = false;
    loop {
        let [0, tag, high, low] = *packet.split_off(..4)? else { return None };
        let value = packet.split_off(..usize::from(u16::from_be_bytes([high, low])))?;
        is_serial |= tag == DISSECTOR && (value.starts_with(b"mbrtu") || value == b"data");
        if tag == END {
            return is_serial.then_some(Contents::Serial { bytes: packet, side: Side::Unknown });
        }
    }
}

fn transport<'a>(packet: &LaxSlicedPacket<'a>) -> Option<Contents<'a>> {
    let (from, to, announced, payload): (IpAddr, IpAddr, _, _) = match packet.net.as_ref()? {
        LaxNetSlice::Ipv4(ip) => {
            let header = ip.header();
            let announced = usize::from(header.total_len()).saturating_sub(header.slice().len());
            (header.source_addr().into(), header.destination_addr().into(), announced, ip.payload())
        }
        LaxNetSlice::Ipv6(ip) => {
            let header = ip.header();
            let announced = usize::from(header.payload_length()).saturating_sub(ip.extensions().slice().len());
            (header.source_addr().into(), header.destination_addr().into(), announced, ip.payload())
        }
        LaxNetSlice::Arp(_) => return None,
    };
    if payload.fragmented {
        return Some(Contents::Fragment);
    }
    let missing = if payload.incomplete { announced.saturating_sub(payload.payload.len()) } else { 0 };
    let (source_port, destination_port, payload, tcp) = match packet.transport.as_ref()? {
        TransportSlice::Udp(udp) => (udp.source_port(), udp.destination_port(), udp.payload(), None),
        TransportSlice::Tcp(tcp) => {
            let header = Tcp {
                sequence: tcp.sequence_number(),
                acknowledged: tcp.ack().then(|| tcp.acknowledgment_number()),
                syn: tcp.syn(),
                fin: tcp.fin(),
                reset: tcp.rst(),
            };
            (tcp.source_port(), tcp.destination_port(), tcp.payload(), Some(header))
        }
        _ => return None,
    };
    let (source, destination) = (SocketAddr::new(from, source_port), SocketAddr::new(to, destination_port));
    Some(Contents::Segment(Segment { source, destination, tcp, payload, missing }))
}
