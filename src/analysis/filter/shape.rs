//! What rows have in common when they differ only in their data, as the rounds of a poll do.

use std::hash::{Hash, Hasher};

use crate::capture::{BusId, Entry};
use crate::framing::Kind;
use crate::protocol::Direction;

/// All that decides a row's addresses and the wording of its description, got without decoding it.
/// It is packed into plain numbers, since one is hashed and compared for every row.
#[derive(PartialEq, Eq)]
pub struct Shape {
    bus: BusId,
    own: Outline,
    /// A reply's request.
    request: Outline,
}

/// A frame without its data.
#[derive(Default, PartialEq, Eq)]
struct Outline {
    /// The first eight bytes of the PDU's head.
    head: u64,
    /// The rest of the head, the length, the unit, and what kind of row it is.
    rest: u64,
}

impl Shape {
    pub fn of(entry: Entry<'_>) -> Self {
        let request = if entry.direction() == Some(Direction::Response) { entry.partner() } else { None };
        Self { bus: entry.bus(), own: Outline::of(entry), request: request.map(Outline::of).unwrap_or_default() }
    }
}

/// One write in place of five, each of which is a call in the page's build.
impl Hash for Shape {
    fn hash<H: Hasher>(&self, state: &mut H) {
        const ODD: u64 = 0x9E37_79B9_7F4A_7C15;
        let mix = |mixed: u64, word: u64| (mixed.rotate_left(32) ^ word).wrapping_mul(ODD);
        let Self { bus, own, request } = self;
        state.write_u64(mix(mix(mix(mix(bus.0.into(), own.head), own.rest), request.head), request.rest));
    }
}

impl Outline {
    fn of(entry: Entry<'_>) -> Self {
        let (pdu, direction) = (entry.adu().pdu(), entry.direction());
        // Up to the end of the addresses, counts or exception code.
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
            head = head << 8 | u128::from(*byte);
        }
        let form = entry.kind() as u64
            | direction.map_or(0, |direction| direction as u64 + 1) << 2
            | entry.pairing().map_or(0, |pairing| pairing as u64 + 1) << 4
            | u64::from(entry.is_intact()) << 7;
        let unit = entry.unit().map_or(0, |unit| u64::from(unit.0) + 1);
        Self { head: head as u64, rest: (head >> 64) as u64 | (pdu.len() as u64) << 16 | unit << 32 | form << 48 }
    }
}

/// Whether the row's description follows from its [`Shape`] alone, with none of its data in it.
pub fn has_plain_shape(entry: Entry<'_>) -> bool {
    let is_plain = match entry.function().map(|function| function.0) {
        _ if entry.exception().is_some() => true,
        Some(1..=4) => entry.direction() == Some(Direction::Request) || entry.block().is_some(),
        Some(6 | 15 | 16) => true,
        _ => false,
    };
    is_plain && entry.kind() == Kind::Frame
}
