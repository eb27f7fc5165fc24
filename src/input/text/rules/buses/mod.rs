//! Decides which of the addresses in a log are separate buses.
//!
//! Each address with traffic is a bus of its own, unless the traffic shows that it is not. Addresses that belong
//! together form a group, and a group is one bus. Traffic without an address counts as one more address. Groups only
//! ever merge: it is worse to part a reply from its request than to leave two buses as one.

mod survey;

use rustc_hash::FxHashMap;

use self::survey::{AddressLink, TrafficSurvey};
use super::thresholds::MAX_ADDRESSES;
use crate::chunk::{Bus, Medium};
use crate::input::text::address::{Address, AddressKind, AddressRank, OLD_EPHEMERAL_PORTS};
use crate::input::text::evidence;
use crate::input::text::ids::{Id, IdVec};
use crate::input::text::page::{AcceptedRun, TextPage};

/// An address, or the bus that is named after it. The default stands for no address, and for the unnamed bus.
pub type AddressId = Id<KnownAddress>;

/// How the address in an event's line is related to the log's traffic.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum AddressRelation {
    /// It is a bus, or a host with a Modbus port or with the port of a bus.
    Modbus,
    /// Every bus has a name, and this is another host or port.
    Stranger,
    Unknown,
}

/// Every address that the log has named so far.
pub struct BusTable {
    addresses: IdVec<KnownAddress>,
    ids: FxHashMap<String, AddressId>,
    /// The buffer in which a name is spelled for its look-up.
    name: String,
    has_overflowed: bool,
}

#[derive(Default)]
pub struct KnownAddress {
    name: String,
    /// The length of the name without its port.
    host_len: usize,
    port: Option<u16>,
    kind: AddressKind,
    rank: AddressRank,
    /// The first address of its group.
    group: AddressId,
    /// Set in a group's first address once the group has had traffic. It does not change unless groups merge.
    bus: Option<AddressId>,
    /// It is a client, a counter or another spelling, so no bus is named after it.
    is_rejected: bool,
    /// It stands in a line that has no bytes and reports no failure, such as "Opening COM3".
    is_announced: bool,
    has_traffic: bool,
    /// Its traffic went on after that of another address.
    has_returned: bool,
    requests: u32,
    /// Those of the requests that the logger received.
    received_requests: u32,
    /// The requests that were answered under this same address.
    exchanges: u32,
}

impl KnownAddress {
    fn host(&self) -> &str {
        self.name.get(..self.host_len).unwrap_or_default()
    }

    fn medium(&self) -> Medium {
        match self.kind {
            _ if self.name.is_empty() => Medium::Unknown,
            AddressKind::SerialPort => Medium::Serial,
            AddressKind::Host | AddressKind::Word => Medium::Network,
        }
    }

    /// Whether its port is one of those that a client passes through, if the same host has other such ports. This
    /// includes Modbus ports such as 1502.
    fn port_could_be_a_clients(&self) -> bool {
        self.has_doubtful_port() || self.port.is_some_and(|port| OLD_EPHEMERAL_PORTS.contains(&port))
    }

    /// Whether the number after it could be a client's port or a counter.
    fn has_doubtful_port(&self) -> bool {
        self.rank == AddressRank::AmbiguousPort || self.kind == AddressKind::Word
    }
}

impl Default for BusTable {
    fn default() -> Self {
        let mut addresses = IdVec::default();
        addresses.add(KnownAddress { is_rejected: true, ..KnownAddress::default() });
        Self { addresses, ids: FxHashMap::default(), name: String::new(), has_overflowed: false }
    }
}

impl BusTable {
    pub const NONE: AddressId = AddressId::new(0);

    /// Returns the id of an address, if the log has named it before.
    pub fn find(&mut self, address: &Address<'_>) -> Option<AddressId> {
        self.name.clear();
        address.push_name(&mut self.name);
        self.ids.get(&self.name).copied()
    }

    /// Returns the id of an address, and adds it if it is new. Past the limit, it counts as no address.
    pub fn add(&mut self, address: &Address<'_>, rank: AddressRank) -> AddressId {
        if let Some(id) = self.find(address) {
            return id;
        }
        if self.ids.len() == MAX_ADDRESSES {
            self.has_overflowed = true;
            return Self::NONE;
        }
        let name = self.name.clone();
        let host_len = if address.port.is_some() { address.host.len() } else { name.len() };
        let group = AddressId::new(self.addresses.len());
        self.ids.insert(name.clone(), group);
        self.addresses.add(KnownAddress {
            name,
            host_len,
            port: address.port,
            kind: address.kind,
            rank,
            group,
            ..KnownAddress::default()
        })
    }

    pub fn announce(&mut self, id: AddressId) {
        self.addresses[id].is_announced = true;
    }

    /// Whether one more address without traffic could still decide the name of the traffic that has none.
    pub fn wants_mentions(&self) -> bool {
        self.bus_of(Self::NONE).is_none() && self.ids.len() < 2
    }

    /// Weighs a page's traffic, and replaces each run's address with its bus.
    pub fn assign_buses(&mut self, page: &TextPage, accepted: &mut [AcceptedRun]) {
        let Some(first) = accepted.first() else { return };
        let has_one_address = accepted.iter().all(|run| run.address == first.address);
        if has_one_address && self.bus_of(first.address) == Some(first.address) {
            return;
        }
        if !has_one_address || (first.address != Self::NONE && self.bus_of(first.address).is_none()) {
            let links = TrafficSurvey::new(self).run(page, accepted);
            self.merge_groups(links.as_slice());
        }
        let is_tcp =
            evidence::outline(page.bytes_of(&page.runs[first.run])).is_some_and(|frame| frame.transaction.is_some());
        for run in accepted {
            let group = self.addresses[run.address].group;
            if self.addresses[group].bus.is_none() {
                self.addresses[group].bus = Some(self.choose_name(group, is_tcp));
            }
            run.address = self.addresses[group].bus.unwrap_or_default();
        }
    }

    /// Returns the hosts that have traffic under exactly one port, here or on an earlier page. IPv6 addresses are
    /// given without their brackets.
    pub fn hosts_with_one_port(&self, accepted: &[AcceptedRun]) -> FxHashMap<&str, AddressId> {
        let mut is_on_page = vec![false; self.addresses.len()];
        for run in accepted {
            if let Some(is_on_page) = is_on_page.get_mut(run.address.index()) {
                *is_on_page = true;
            }
        }
        let mut hosts = FxHashMap::default();
        for (id, is_on_page) in self.addresses.ids().zip(is_on_page) {
            let address = &self.addresses[id];
            if (is_on_page || address.has_traffic) && address.port.is_some() && address.rank > AddressRank::NoPort {
                hosts.entry(address.host().trim_matches(['[', ']'])).and_modify(|id| *id = Self::NONE).or_insert(id);
            }
        }
        hosts.retain(|_, id| *id != Self::NONE);
        hosts
    }

    /// Returns the host of an address that has no port.
    pub fn bare_host(&self, id: AddressId) -> Option<&str> {
        (self.addresses[id].rank == AddressRank::NoPort).then(|| self.addresses[id].host())
    }

    /// Returns what the address in an event's line says about whose event it is.
    pub fn relation_of(&self, id: AddressId) -> AddressRelation {
        let address = &self.addresses[id];
        let buses = || self.addresses.iter().filter_map(|address| address.bus);
        if id == Self::NONE || address.rank == AddressRank::SourcePosition {
            AddressRelation::Unknown
        } else if self.own_bus(id).is_some() || buses().any(|bus| bus == id) {
            AddressRelation::Modbus
        } else if address.kind == AddressKind::SerialPort {
            AddressRelation::Unknown
        } else if address.rank == AddressRank::Modbus
            || (address.port.is_some() && buses().any(|bus| self.addresses[bus].port == address.port))
        {
            AddressRelation::Modbus
        } else if buses().next().is_some() && buses().all(|bus| bus != Self::NONE) {
            AddressRelation::Stranger
        } else {
            AddressRelation::Unknown
        }
    }

    /// Returns the bus that has this address or, if it has no port, this host.
    fn own_bus(&self, id: AddressId) -> Option<AddressId> {
        let address = &self.addresses[id];
        let same_host = || self.only(|other| other.host() == address.host() && other.has_traffic);
        let announced = || self.bus_of(Self::NONE).filter(|bus| self.addresses[*bus].host() == address.host());
        self.bus_of(id).or_else(|| match address.rank {
            AddressRank::NoPort => same_host().and_then(|other| self.bus_of(other)).or_else(announced),
            _ => None,
        })
    }

    /// Returns the bus of an event whose line has this address. Where that is not certain, it is the unnamed bus.
    pub fn bus_of_event(&self, id: AddressId) -> AddressId {
        let rank = self.addresses[id].rank;
        if let Some(bus) = self.own_bus(id) {
            bus
        } else if id == Self::NONE || rank == AddressRank::SourcePosition {
            let only = || self.only(|other| other.has_traffic || other.rank == AddressRank::Modbus);
            self.bus_of(Self::NONE).or_else(only).unwrap_or_default()
        } else if rank >= AddressRank::ServerPort && self.bus_of(Self::NONE) != Some(Self::NONE) {
            id
        } else {
            Self::NONE
        }
    }

    /// Returns the bus that is named after an address, or `None` for the unnamed bus.
    pub fn describe(&self, id: AddressId) -> Option<Bus> {
        self.name_of(id).map(|name| Bus { name: name.to_owned(), medium: self.addresses[id].medium() })
    }

    pub fn name_of(&self, id: AddressId) -> Option<&str> {
        (id != Self::NONE).then(|| self.addresses[id].name.as_str())
    }

    pub fn remark(&self) -> Option<String> {
        let named_buses = self.addresses.iter().filter(|address| address.bus.is_some_and(|bus| bus != Self::NONE));
        (self.has_overflowed && named_buses.count() > 1).then(|| {
            format!(
                "The log names more than {MAX_ADDRESSES} hosts or ports. The traffic of the later ones is shown as \
                 one bus, so their devices may be mixed up. Split the log."
            )
        })
    }

    fn bus_of(&self, id: AddressId) -> Option<AddressId> {
        self.addresses[self.addresses[id].group].bus
    }

    /// Returns the address that passes a test, if there is exactly one. Rejected ones are left out.
    fn only(&self, test: impl Fn(&KnownAddress) -> bool) -> Option<AddressId> {
        let mut found =
            self.addresses.ids().filter(|id| !self.addresses[*id].is_rejected && test(&self.addresses[*id]));
        found.next().filter(|_| found.next().is_none())
    }

    fn merge_groups(&mut self, links: &[AddressLink]) {
        for id in self.addresses.ids().skip(1) {
            if let Some(other) = self.stands_for(id) {
                self.addresses[id].is_rejected = true;
                self.merge(id, other);
            }
        }
        for link in links {
            let (asker, other) = (&self.addresses[link.asker], &self.addresses[link.other]);
            // One late reply must not merge a silent device's bus with a healthy one.
            let is_one_conversation =
                link.answers > asker.exchanges && (link.other == Self::NONE || link.answers > other.exchanges);
            let is_gateway = link.relays > other.requests / 2;
            if is_one_conversation || is_gateway {
                self.merge(link.asker, link.other);
            }
        }
        // Stray bytes without an address belong to the only bus that there is.
        let unnamed = &self.addresses[Self::NONE];
        if unnamed.has_traffic
            && unnamed.exchanges == 0
            && let Some(only) = self.only(|address| address.has_traffic)
        {
            self.merge(only, Self::NONE);
        }
    }

    /// If an address is no bus whatever its traffic, returns the address with which that traffic belongs.
    fn stands_for(&self, id: AddressId) -> Option<AddressId> {
        let address = &self.addresses[id];
        if !address.has_traffic || address.is_rejected {
            return None;
        }
        let ports =
            || self.addresses.iter().filter(|other| other.host() == address.host() && other.has_doubtful_port());
        // A server's log names its clients, and they all reach the same devices.
        let is_client = address.rank < AddressRank::Modbus && address.received_requests > address.requests / 2;
        // A client takes a new port for each connection, and a counter never returns to an earlier value.
        let is_changing =
            address.port_could_be_a_clients() && ports().count() > 1 && !ports().any(|other| other.has_returned);
        // A log that names its hosts with plain words does so in every exchange.
        let is_chance_word = address.kind == AddressKind::Word && self.addresses[Self::NONE].exchanges > 0;
        // Several hosts often have the same port, but two print statements seldom have the same line number.
        let shares_port =
            |other: &KnownAddress| other.has_traffic && other.port == address.port && other.host() != address.host();
        let is_source_position = address.rank == AddressRank::SourcePosition && !self.addresses.iter().any(shares_port);
        if is_client || is_changing || is_chance_word || is_source_position {
            return Some(Self::NONE);
        }
        let with_port = || self.only(|other| other.host() == address.host() && other.port.is_some());
        if address.rank == AddressRank::NoPort { with_port() } else { None }
    }

    /// Makes the groups of two addresses one bus.
    pub fn merge(&mut self, one: AddressId, other: AddressId) {
        let (one, other) = (self.addresses[one].group, self.addresses[other].group);
        let (kept, merged) = if one.index() < other.index() { (one, other) } else { (other, one) };
        self.addresses[kept].bus = self.addresses[kept].bus.or(self.addresses[merged].bus);
        for address in self.addresses.iter_mut().filter(|address| address.group == merged) {
            address.group = kept;
        }
    }

    /// Returns the address after which a group's bus is named. If that would be a guess, the bus has no name.
    fn choose_name(&self, group: AddressId, is_tcp: bool) -> AddressId {
        let is_member = |address: &KnownAddress| address.group == group;
        if group != Self::NONE {
            // A listener can have one serial port for the requests and another for the replies.
            let are_all_serial = self
                .addresses
                .iter()
                .filter(|address| is_member(address))
                .all(|address| address.kind == AddressKind::SerialPort);
            return self.only(is_member).or(are_all_serial.then_some(group)).unwrap_or_default();
        }
        // Traffic without an address could have gone to any address that the log mentions.
        let only =
            self.only(|address| is_member(address) || address.rank == AddressRank::Modbus || address.has_traffic);
        let suits = |id: &AddressId| {
            let address = &self.addresses[*id];
            let is_mentioned =
                address.is_announced && !address.has_traffic && !(is_tcp && address.medium() == Medium::Serial);
            let is_doubtful = address.kind == AddressKind::Word && address.exchanges == 0 && !is_mentioned;
            (is_member(address) || is_mentioned) && !is_doubtful
        };
        only.filter(suits).unwrap_or_default()
    }
}
