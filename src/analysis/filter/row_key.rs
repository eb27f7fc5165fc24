//! A cache key that is equal for rows that differ only in their data, such as the repetitions of one poll.

use std::hash::{Hash, Hasher};

use crate::capture::{BusId, Entry};
use crate::framing::Kind;
use crate::protocol::Direction;

/// Everything that decides a row's addresses and the wording of its description. It is made without decoding the row,
/// and is packed into integers, because one is hashed and compared for every row.
#[derive(PartialEq, Eq)]
pub struct RowKey {
    bus: BusId,
    own: FrameKey,
    /// A reply's request.
    request: FrameKey,
}

/// A frame without its data.
#[derive(Default, PartialEq, Eq)]
struct FrameKey {
    /// The first eight bytes of the PDU's head.
    head: u64,
    /// The rest of the head, the length, the unit, and what kind of row it is.
    rest: u64,
}

impl RowKey {
    pub fn of(entry: Entry<'_>) -> Self {
        let request = if entry.direction() == Some(Direction::Response) { entry.partner() } else { None };
        Self { bus: entry.bus(), own: FrameKey::of(entry), request: request.map(FrameKey::of).unwrap_or_default() }
    }
}

/// Mixes the five words and hashes them with one call. In the page's build, each call to the hasher is a real function
/// call.
impl Hash for RowKey {
    fn hash<H: Hasher>(&self, state: &mut H) {
        // 2^64 divided by the golden ratio, as in Fibonacci hashing.
        const MULTIPLIER: u64 = 0x9E37_79B9_7F4A_7C15;
        let mix = |mixed: u64, word: u64| (mixed.rotate_left(32) ^ word).wrapping_mul(MULTIPLIER);
        let Self { bus, own, request } = self;
        state.write_u64(mix(mix(mix(mix(bus.0.into(), own.head), own.rest), request.head), request.rest));
    }
}

impl FrameKey {
    fn of(entry: Entry<'_>) -> Self {
        let pdu = entry.adu().pdu();
        let direction = entry.direction();
        // The head ends after the addresses, the counts or the exception code.
        let head_len = match (pdu.first(), direction) {
            (_, None) => 0,
            (Some(1..=4), Some(Direction::Request)) => 5,
            (Some(5 | 6 | 22 | 24), _) => 3,
            (Some(15 | 16), _) => 6,
            (Some(23), Some(Direction::Request)) => 10,
            _ => 2,
        };
        let mut head = 0_u128;
        for byte in pdu.get(..head_len).unwrap_or(pdu) {
            head = (head << 8) | u128::from(*byte);
        }
        let flags = entry.kind() as u64
            | (direction.map_or(0, |direction| direction as u64 + 1) << 2)
            | (entry.pairing().map_or(0, |pairing| pairing as u64 + 1) << 4)
            | (u64::from(entry.is_intact()) << 7);
        let unit = entry.unit().map_or(0, |unit| u64::from(unit.0) + 1);
        let rest = (head >> 64) as u64 | ((pdu.len() as u64) << 16) | (unit << 32) | (flags << 48);
        Self { head: head as u64, rest }
    }
}

/// Whether the row's description depends only on its [`RowKey`], and has none of the row's data in it.
pub fn is_described_by_key(entry: Entry<'_>) -> bool {
    let is_described = match entry.function().map(|function| function.0) {
        _ if entry.exception().is_some() => true,
        Some(1..=4) => entry.direction() == Some(Direction::Request) || entry.block().is_some(),
        Some(6 | 15 | 16) => true,
        _ => false,
    };
    is_described && entry.kind() == Kind::Frame
}
