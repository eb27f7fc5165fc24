//! Dumps of whole network packets, as tcpdump and Wireshark print them.

use super::page::{AcceptedRun, TextPage};
use crate::input::packets::Linktype;

/// Enough for the longest link header and the start of the IP header.
const HEAD_LEN: usize = 32;
/// No dump of packets has shorter rows.
const MIN_FIRST_ROW_LEN: usize = 8;
/// An IPv4 header and a UDP header.
const MIN_IPV4_LEN: usize = 28;
const MIN_ETHERNET_LEN: usize = 60;
const FRAME_CHECK_LEN: usize = 4;

/// A packet that fills some runs exactly.
pub struct DumpedPacket {
    pub link: Linktype,
    pub bytes: Vec<u8>,
    pub runs: usize,
}

/// Returns the packet that starts with the first of `accepted`.
pub fn at(page: &TextPage, accepted: &[AcceptedRun]) -> Option<DumpedPacket> {
    let mut runs = accepted.iter().map(|accepted| &page.runs[accepted.run]).peekable();
    runs.peek()
        .filter(|first| !first.proof.starts_frame && !first.follows_row && first.bytes.len() >= MIN_FIRST_ROW_LEN)?;
    let head: Vec<u8> = runs.clone().flat_map(|run| page.bytes_of(run)).take(HEAD_LEN).copied().collect();
    let (link, len) = announced(&head)?;
    let longest = if link == Linktype::ETHERNET { len.max(MIN_ETHERNET_LEN) + FRAME_CHECK_LEN } else { len };
    let mut packet = DumpedPacket { link, bytes: Vec::new(), runs: 0 };
    while let Some(run) = runs.next_if(|run| packet.bytes.len() < len || run.follows_row) {
        packet.bytes.extend_from_slice(page.bytes_of(run));
        packet.runs += 1;
        if packet.bytes.len() > longest {
            return None;
        }
    }
    (packet.bytes.len() >= len).then_some(packet)
}

/// Returns the link type, and the length that the IP header gives the whole packet.
fn announced(head: &[u8]) -> Option<(Linktype, usize)> {
    let names_ip = |at: usize| matches!(head.get(at..at + 2), Some([0x08, 0x00] | [0x86, 0xDD]));
    let links = [
        (Linktype::ETHERNET, 14, names_ip(12)),
        (Linktype::ETHERNET, 18, names_ip(16) && head.get(12..14) == Some(&[0x81, 0x00])),
        (Linktype::LINUX_SLL, 16, names_ip(14)),
        (Linktype::LINUX_SLL2, 20, names_ip(0)),
        (Linktype::NULL, 4, head.get(1..4) == Some(&[0; 3])),
        (Linktype::RAW, 0, true),
    ];
    links
        .into_iter()
        .filter(|(.., fits)| *fits)
        .find_map(|(link, header, _)| Some((link, header + ip_len(head.get(header..)?)?)))
}

/// Returns the length of an IP packet that carries TCP or UDP, and is no longer than Ethernet allows.
fn ip_len(header: &[u8]) -> Option<usize> {
    const IPV6_HEADER: usize = 40;
    let len = |high: &u8, low: &u8| usize::from(u16::from_be_bytes([*high, *low]));
    match header {
        [0x45, _, high @ 0..=5, low, _, _, 0 | 0x40, 0, _, 6 | 17, ..] => {
            Some(len(high, low)).filter(|len| *len >= MIN_IPV4_LEN)
        }
        [0x60, _, _, _, high @ 0..=5, low, 6 | 17, ..] => Some(IPV6_HEADER + len(high, low)),
        _ => None,
    }
}
