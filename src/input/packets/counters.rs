//! Counts what was skipped or missing in a capture, and describes it.

use pcap_parser::Linktype;

use crate::chunk::{InputPlace, IpProtocol};
use crate::words::count;

/// Messages name at most this many link types, and this many ports of other protocols.
const MAX_NAMED: usize = 6;
const SECURE_MODBUS_PORT: u16 = 802;

/// How often something happened, and where first.
#[derive(Clone, Copy, Default)]
pub struct Occurrences {
    count: u32,
    first: u32,
}

impl Occurrences {
    pub fn add(&mut self, place: InputPlace) {
        self.merge(Self { count: 1, first: place.first });
    }

    pub fn merge(&mut self, other: Self) {
        if other.count > 0 && (self.count == 0 || other.first < self.first) {
            self.first = other.first;
        }
        self.count = self.count.saturating_add(other.count);
    }

    /// Returns a phrase such as "2 packets (the first at packet 7)".
    fn phrase(self, noun: &str, place_noun: &str) -> Option<String> {
        let first = if self.count > 1 { "the first " } else { "" };
        (self.count > 0).then(|| format!("{} ({first}at {place_noun} {})", count(self.count, noun), self.first))
    }
}

#[derive(Default)]
pub struct PacketCounters {
    pub(super) packets: u32,
    /// Gaps in the TCP streams of Modbus connections.
    pub(super) losses: Occurrences,
    /// Packets that were cut off at the snapshot length.
    pub(super) truncated: Occurrences,
    pub(super) fragments: Occurrences,
    /// Connections in which other traffic before the first frame was dropped.
    pub(super) late_starts: Occurrences,
    unknown_links: Vec<(Linktype, u32)>,
    other_ports: Vec<(IpProtocol, u16)>,
}

impl PacketCounters {
    pub(super) fn skip_link(&mut self, link: Linktype) {
        let has_room = self.unknown_links.len() < MAX_NAMED;
        match self.unknown_links.iter_mut().find(|(known, _)| *known == link) {
            Some((_, packets)) => *packets += 1,
            None if has_room => self.unknown_links.push((link, 1)),
            None => {}
        }
    }

    pub(super) fn note_other(&mut self, protocol: IpProtocol, port: u16) {
        if self.other_ports.len() < MAX_NAMED && !self.other_ports.contains(&(protocol, port)) {
            self.other_ports.push((protocol, port));
        }
    }

    /// `place_noun` is what the places count: "packet", or "line".
    pub fn remarks(&self, place_noun: &str) -> Vec<String> {
        let remark = |occurrences: Occurrences, noun, before, after| {
            occurrences.phrase(noun, place_noun).map(|phrase| format!("{before} {phrase}{after}"))
        };
        let remarks = [
            remark(
                self.losses,
                "place",
                "The capture lacks bytes in",
                ", so frames or their partners are missing there.",
            ),
            remark(
                self.truncated,
                "packet",
                "Only the start was captured of",
                ". Capture with a larger snapshot length.",
            ),
            remark(self.fragments, "IP fragment", "Left out:", ". Fragments are not put back together."),
            remark(self.late_starts, "connection", "Modbus follows other traffic, which is left out, in", "."),
        ];
        let links = self.unknown_links.iter().map(|(link, packets)| {
            format!(
                "Left out: {} of link type {}. Ethernet, Linux cooked, loopback, raw IP, RTAC serial and the user \
                 types are read.",
                count(*packets, "packet"),
                link.0
            )
        });
        remarks.into_iter().flatten().chain(links).collect()
    }

    /// Describes the capture, for the message that it holds no Modbus.
    pub fn likeness(&self) -> String {
        let name = |(protocol, port): &(IpProtocol, u16)| {
            let protocol = if *protocol == IpProtocol::Tcp { "TCP" } else { "UDP" };
            let hint = if *port == SECURE_MODBUS_PORT { " (Modbus over TLS, which is encrypted)" } else { "" };
            format!("{protocol} port {port}{hint}")
        };
        let ports: Vec<String> = self.other_ports.iter().map(name).collect();
        let traffic =
            if ports.is_empty() { String::new() } else { format!(", with other traffic on {}", ports.join(", ")) };
        format!("a capture of {}{traffic}", count(self.packets, "packet"))
    }
}
