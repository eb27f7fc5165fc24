//! Gives each run the address that its line, its heading or a neighbour names.

use memchr::memmem;

use super::address::{self, Address, AddressRank};
use super::marks::LabelReader;
use super::page::{AcceptedRun, ByteRun, LineId, TextPage};
use super::rules::buses::{AddressId, BusTable};
use super::rules::thresholds::{HEADING_REACH, MAX_ADDRESS_SEARCH_LEN, MIN_DISTINCT_LEN, SECOND_PRINT_REACH};
use super::span::Span;
use super::template::TemplateSet;
use crate::protocol::Direction;

/// The start of a label, up to just after a serial port or a Modbus port. Nothing later in a label can outrank that
/// address, so a label that starts in the same way needs no search.
#[derive(Default)]
pub struct KnownLabel {
    start: String,
    address: AddressId,
}

/// What the reader needs from the earlier stages, and where it puts the addresses.
pub struct WordContext<'a> {
    pub page: &'a mut TextPage,
    pub templates: &'a mut TemplateSet,
    pub labels: &'a mut LabelReader,
    pub buses: &'a mut BusTable,
}

/// Returns the text of a run without the numbers at its ends that may be part of an address.
pub fn data_of(page: &TextPage, run: &ByteRun) -> Span {
    let numbers = page.numbers_of(run);
    let start = numbers.get(run.skipped).map_or(run.text.start(), |first| first.word.start());
    let is_before_dot = page.text.as_bytes().get(run.text.end()) == Some(&b'.');
    let end = numbers.last().filter(|_| is_before_dot).map_or(run.text.end(), |last| last.word.start());
    Span::new(start, end)
}

pub fn near_the_end(text: &str) -> &str {
    text.get(text.ceil_char_boundary(text.len().saturating_sub(MAX_ADDRESS_SEARCH_LEN))..).unwrap_or_default()
}

/// Sets each run's address to the one before it. If the line's first run has none, the addresses come after their runs.
pub fn name_runs(context: &mut WordContext<'_>, known: &mut KnownLabel, line: LineId, on_line: &mut [AcceptedRun]) {
    let page = &*context.page;
    let line = &page.lines[line];
    let mut name = |start: usize, end: usize, run: &ByteRun| {
        let text = near_the_end(Span::new(start, end).of_str(&page.text));
        if known.address != BusTable::NONE && text.starts_with(&known.start) {
            return known.address;
        }
        let Some((address, rank)) =
            choose_address(text, AddressRank::SourcePosition, run.proof.direction, context.buses)
        else {
            return BusTable::NONE;
        };
        let id = context.buses.add(&address, rank);
        // Two more characters show that the name does not go on.
        if let Some(start) = text.get(..address.end + 2).filter(|_| rank == AddressRank::Modbus) {
            start.clone_into(&mut known.start);
            known.address = id;
        }
        id
    };
    let mut start = line.message_start as usize;
    let mut address = BusTable::NONE;
    for accepted in on_line.iter_mut() {
        let run = &page.runs[accepted.run];
        let data = data_of(page, run);
        address = Some(name(start, data.start(), run)).filter(|own| *own != BusTable::NONE).unwrap_or(address);
        if address == BusTable::NONE {
            break;
        }
        accepted.address = address;
        start = data.end();
    }
    if address != BusTable::NONE {
        return;
    }
    let mut end = line.text.end();
    for accepted in on_line.iter_mut().rev() {
        let run = &page.runs[accepted.run];
        let data = data_of(page, run);
        address = Some(name(data.end(), end, run)).filter(|own| *own != BusTable::NONE).unwrap_or(address);
        accepted.address = address;
        end = data.start();
    }
}

pub fn best_address(
    text: &str,
    min_rank: AddressRank,
    direction: Option<Direction>,
    buses: &mut BusTable,
) -> AddressId {
    choose_address(text, min_rank, direction, buses).map_or(BusTable::NONE, |(address, rank)| buses.add(&address, rank))
}

/// Returns the address of the highest rank. Of two that are equal, as in "A -> B", it is the one that is already
/// known, or else the one to which a request goes.
fn choose_address<'a>(
    text: &'a str,
    min_rank: AddressRank,
    direction: Option<Direction>,
    buses: &mut BusTable,
) -> Option<(Address<'a>, AddressRank)> {
    let mut best: Option<(Address<'_>, AddressRank)> = None;
    address::find_all(text, &mut |next| {
        let rank = next.rank(text);
        let is_better = match best {
            Some((earlier, earlier_rank)) if earlier_rank == rank && buses.find(&earlier).is_none() => {
                let points_back =
                    text.get(earlier.start..next.start).is_some_and(|between| between.contains(['<', '←']));
                buses.find(&next).is_some() || points_back == (direction == Some(Direction::Response))
            }
            Some((_, earlier_rank)) => rank > earlier_rank,
            None => rank >= min_rank,
        };
        if is_better {
            best = Some((next, rank));
        }
    });
    best
}

/// A line may name a host without the port that other lines give it, as in "Received from plc1".
pub fn name_by_host(context: &WordContext<'_>, accepted: &mut [AcceptedRun]) {
    let page = &*context.page;
    let hosts = context.buses.hosts_with_one_port(accepted);
    if hosts.is_empty() {
        return;
    }
    let find_host = |text: Span| {
        let is_part = |character: char| character.is_ascii_alphanumeric() || ".-_:%".contains(character);
        let mut words = near_the_end(text.of_str(&page.text)).split(|character| !is_part(character));
        words.find_map(|word| hosts.get(word.trim_end_matches([':', '.'])))
    };
    for this in accepted {
        let found = if let Some(host) = context.buses.bare_host(this.address) {
            hosts.get(host)
        } else if this.address == BusTable::NONE && hosts.len() > 1 {
            let (line, data) = (page.lines[this.line].text, data_of(page, &page.runs[this.run]));
            let after = Span::new(data.end(), line.end().min(data.end() + MAX_ADDRESS_SEARCH_LEN).max(data.end()));
            find_host(Span::new(line.start(), data.start())).or_else(|| find_host(after))
        } else {
            None
        };
        this.address = found.copied().unwrap_or(this.address);
    }
}

/// A run without a label has the address of its heading, or of the run above it. So has the rest of a frame.
pub fn name_by_position(context: &mut WordContext<'_>, accepted: &mut [AcceptedRun]) {
    let page = &*context.page;
    let mut previous: Option<AcceptedRun> = None;
    let mut latest_heading = BusTable::NONE;
    for this in accepted {
        let run = &page.runs[this.run];
        let above = previous.map(|above| above.address).unwrap_or_default();
        let is_continuation = run.follows_row || previous.is_some_and(|above| Some(above.run) == run.proof.continues);
        if this.address != BusTable::NONE {
            latest_heading = BusTable::NONE;
        } else if is_continuation {
            this.address = above;
        } else if !context.labels.of_run(page, run, &mut context.templates[run.template]).has_words {
            match find_heading(page, this.line, run, context.buses) {
                Heading::Address(address) => {
                    this.address = address;
                    latest_heading = address;
                }
                Heading::Traffic(line) if previous.is_some_and(|above| above.line == line) => this.address = above,
                // The heading was a line such as "Connecting to ...", and may hold for this run as well.
                _ => context.buses.merge(latest_heading, BusTable::NONE),
            }
        }
        previous = Some(*this);
    }
}

/// What stands above a run that has no label.
enum Heading {
    Address(AddressId),
    /// Only blank lines come between this line with traffic and the run.
    Traffic(LineId),
    /// No address, or more than one.
    Unclear,
}

fn find_heading(page: &TextPage, line: LineId, run: &ByteRun, buses: &mut BusTable) -> Heading {
    let mut found = BusTable::NONE;
    let mut is_adjacent = true;
    for id in LineId::range(line.index().saturating_sub(HEADING_REACH)..line.index()).rev() {
        let line = &page.lines[id];
        let text = line.text.of_str(&page.text);
        if line.has_traffic && is_adjacent {
            return Heading::Traffic(id);
        }
        if line.has_traffic {
            break;
        }
        if line.has_address {
            // A host without a port is too often something else.
            let address = choose_address(near_the_end(text), AddressRank::SourcePosition, run.proof.direction, buses)
                .filter(|(_, rank)| *rank != AddressRank::NoPort)
                .map_or(BusTable::NONE, |(address, rank)| buses.add(&address, rank));
            if found == BusTable::NONE {
                found = address;
            } else if ![found, BusTable::NONE].contains(&address) {
                return Heading::Unclear;
            }
        }
        is_adjacent &= text.trim_ascii().is_empty();
    }
    if found == BusTable::NONE { Heading::Unclear } else { Heading::Address(found) }
}

/// A run without an address that repeats the bytes of a neighbour with one belongs to the neighbour's bus.
pub fn name_second_prints(page: &TextPage, accepted: &mut [AcceptedRun]) {
    for position in 0..accepted.len() {
        let (before, rest) = accepted.split_at_mut(position);
        let [this, after @ ..] = rest else { break };
        if this.address != BusTable::NONE {
            continue;
        }
        let run = &page.runs[this.run];
        let bytes = page.bytes_of(run);
        // Once the other end has spoken, the same bytes are a new exchange.
        let goes_the_same_way = |other: &&AcceptedRun| {
            let directions = page.runs[other.run].proof.direction.zip(run.proof.direction);
            other.may_share_side(this) && directions.is_none_or(|(one, other)| one == other)
        };
        let is_original = |other: &&AcceptedRun| {
            let other_bytes = page.bytes_of(&page.runs[other.run]);
            let (short, long) =
                if bytes.len() < other_bytes.len() { (bytes, other_bytes) } else { (other_bytes, bytes) };
            other.address != BusTable::NONE && short.len() >= MIN_DISTINCT_LEN && memmem::find(long, short).is_some()
        };
        let earlier = before.iter().rev().take(SECOND_PRINT_REACH).take_while(goes_the_same_way);
        let mut neighbours = earlier.chain(after.iter().take(SECOND_PRINT_REACH).take_while(goes_the_same_way));
        if let Some(original) = neighbours.find(is_original) {
            this.address = original.address;
        }
    }
}
