//! The properties of TCP reassembly. The input is read as a list of segments from a stream of 256 bytes, in which each
//! byte's value is its position.

use std::collections::BTreeSet;

use crate::chunk::Origin;
use crate::input::reassembly::{Reassembler, SegmentData, StreamItem};

/// However segments overlap, repeat or get lost, no byte comes out twice. Each byte follows its predecessor, unless a
/// break is between them. With a handshake and no losses, every byte that went in comes out.
pub fn reassembly(data: &[u8]) {
    let Some((&[settings, ref base @ ..], script)) = data.split_first_chunk::<5>() else { return };
    let sequence = |position: u8| u32::from_be_bytes(*base).wrapping_add(position.into());
    let has_handshake = settings & 1 == 0;
    let has_losses = settings & 2 != 0;
    let mut sent = BTreeSet::new();
    let mut received = BTreeSet::new();
    let mut previous = None;
    let mut check = |item: StreamItem<'_>| match item {
        StreamItem::Bytes(bytes, _) => {
            for &byte in bytes {
                assert!(received.insert(byte));
                assert!(previous.replace(byte).is_none_or(|previous: u8| previous.checked_add(1) == Some(byte)));
            }
        }
        StreamItem::Loss(_) | StreamItem::Break(_) => previous = None,
    };

    let mut stream = Reassembler::default();
    if has_handshake {
        stream.open(sequence(0).wrapping_sub(1));
    }
    for &[flags, first, len] in script.as_chunks().0 {
        if has_losses && flags & 1 != 0 {
            stream.acknowledge(Some(sequence(first)), flags & 2 != 0, &mut check);
            continue;
        }
        let bytes: Vec<u8> = (first..=first.saturating_add(len % 32)).collect();
        let missing = if has_losses { usize::from(flags >> 5) } else { 0 };
        stream.push(sequence(first), SegmentData { bytes: &bytes, missing, origin: Origin::default() }, &mut check);
        sent.extend(bytes);
    }
    stream.flush(&mut check);
    assert!(received == sent || has_losses || !has_handshake);
}
