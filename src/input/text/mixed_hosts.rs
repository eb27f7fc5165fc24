//! Notices when requests to different hosts end up on one bus, so that the user can be told.

use rustc_hash::FxHashMap;

use super::address::{self, Address, AddressKind, AddressRank};
use super::page::{AcceptedRun, TextPage};
use super::rules::thresholds::MAX_REQUESTS_SAMPLED;
use super::run_address::near_the_end;
use super::span::Span;
use crate::chunk::Side;
use crate::protocol::Direction;

#[derive(Default)]
pub struct MixedHosts {
    /// For each bus, the first host that one of its requests names.
    first: FxHashMap<usize, RequestHost>,
    remark: Option<String>,
}

struct RequestHost {
    name: String,
    port: Option<u16>,
    is_server: bool,
}

impl MixedHosts {
    /// Looks at the first requests of a page whose runs have their buses.
    pub fn sample(&mut self, page: &TextPage, accepted: &[AcceptedRun]) {
        let is_request = |run: &&AcceptedRun| {
            run.side != Side::Received && page.runs[run.run].proof.direction == Some(Direction::Request)
        };
        for run in accepted.iter().filter(is_request).take(MAX_REQUESTS_SAMPLED) {
            if self.remark.is_some() {
                return;
            }
            let Some(host) = only_host(page, run) else { continue };
            let Some(first) = self.first.get(&run.address.index()) else {
                self.first.insert(run.address.index(), host);
                continue;
            };
            // Clients seldom have the same port.
            if first.name != host.name && (first.port == host.port || (first.is_server && host.is_server)) {
                self.remark = Some(format!(
                    "The log's requests name several hosts, such as {} and {}, but their traffic could not be told \
                     apart. It is shown as one bus, so a reply may be paired with another host's request. Split the log.",
                    first.name, host.name
                ));
            }
        }
    }

    pub fn remark(&mut self) -> Option<String> {
        self.remark.take()
    }
}

/// Returns the host before a request, if there is just one and nothing says that it is a client.
fn only_host(page: &TextPage, run: &AcceptedRun) -> Option<RequestHost> {
    let before = Span::new(page.lines[run.line].text.start(), page.runs[run.run].text.start());
    let text = near_the_end(before.of_str(&page.text));
    let mut hosts: Vec<Address<'_>> = Vec::new();
    address::find_all(text, &mut |address| {
        if address.kind == AddressKind::Host {
            hosts.push(address);
        }
    });
    let [host] = hosts.as_slice() else { return None };
    let rank = host.rank(text);
    let is_version = host.port.is_none() && rank == AddressRank::NoBus;
    let is_destination = rank == AddressRank::Modbus || (run.side == Side::Sent && !host.is_called_client(text));
    (is_destination && !is_version).then(|| RequestHost {
        name: host.host.to_owned(),
        port: host.port,
        is_server: rank >= AddressRank::ServerPort,
    })
}
