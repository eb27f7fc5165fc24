//! Raw bytes, with no boundaries.

use fastrand::Rng;

use super::*;
use crate::protocol::Function;
use crate::protocol::samples::{exchange, random_bytes, typical_exchange};

/// Requests and their replies, for a few units.
fn traffic(rng: &mut Rng, framing: Framing, exchanges: u16) -> Vec<Vec<u8>> {
    let frames = |id| {
        let unit = UnitId([1, 2, 3, 16, 58, 247][rng.usize(..6)]);
        <[_; 2]>::from(typical_exchange(rng)).map(|pdu| wrap(framing, id, unit, &pdu))
    };
    (0..exchanges).flat_map(frames).collect()
}

#[track_caller]
fn assert_frames(rows: &[Row], frames: &[Vec<u8>]) {
    let mut good = rows.iter().enumerate().filter(|(_, row)| row.kind == Kind::Frame && row.checksum != Checksum::Bad);
    for frame in frames {
        let (index, row) = good.next().unwrap();
        assert!(row.bytes == *frame, "{} in {:#?}", Hex::packed(frame), &rows[index.saturating_sub(3)..=index]);
    }
    assert_eq!(good.next(), None);
}

#[test]
fn every_frame_of_clean_traffic_comes_out_with_its_last_byte() {
    for framing in [Framing::Rtu, Framing::Ascii, Framing::Tcp] {
        let mut framer = TestFramer::new(None);
        for frame in traffic(&mut Rng::with_seed(5), framing, 3000) {
            framer.push(&on_wire(framing, &frame), Origin::default(), false);
            let rows = std::mem::take(&mut framer.rows);
            assert_eq!(format!("{rows:?}"), format!("[{} {}]", framing.key(), Hex::packed(&frame)));
        }
    }
}

#[test]
fn noise_between_frames_costs_no_frame() {
    let mut rng = Rng::with_seed(6);
    for framing in [Framing::Rtu, Framing::Ascii] {
        let frames = traffic(&mut rng, framing, 2000);
        let mut wire = Vec::new();
        for frame in &frames {
            match (rng.u8(..10), rng.usize(1..30)) {
                (0 | 1, _) => wire.push([0x00, 0xFF][rng.usize(..2)]),
                (2, len) => wire.extend(random_bytes(&mut rng, len)),
                _ => {}
            }
            wire.extend(on_wire(framing, frame));
        }
        let rows = stream(&wire);
        assert_frames(&rows, &frames);
        assert_eq!(rows.iter().find(|row| row.checksum == Checksum::Bad), None);
    }
}

#[test]
fn a_damaged_or_cut_frame_between_good_ones_is_shown_as_such() {
    let mut rng = Rng::with_seed(7);
    let mut frames = traffic(&mut rng, Framing::Rtu, 2000);
    let mut expected = vec!["rtu"; frames.len()];
    for index in (100..frames.len() - 1).step_by(5) {
        let frame = &mut frames[index];
        let offset = rng.usize(..frame.len());
        if rng.bool() {
            frame[offset] ^= rng.u8(1..);
            expected[index] = "rtu-bad";
        } else if offset >= 2 && !matches!(frame.len() - offset, 1 | 2) && !matches!(offset, 6..=8) {
            // At the other lengths, what is left can be a whole frame that goes the other way.
            frame.truncate(offset);
            expected[index] = "fragment";
        }
    }
    let rows = stream(&frames.concat());
    for (index, row) in rows.iter().enumerate() {
        assert_eq!(format!("{row:?}"), format!("{} {}", expected[index], Hex::packed(&frames[index])));
    }
}

#[test]
fn vendor_functions_and_faulty_frames_are_found_by_their_crc() {
    let mut rng = Rng::with_seed(8);
    let vendor =
        |_| <[_; 2]>::from(exchange(&mut rng, Function(0x43))).map(|pdu| wrap(Framing::Rtu, 0, UnitId(9), &pdu));
    let frames: Vec<_> = (0..100).flat_map(vendor).collect();
    assert_frames(&stream(&frames.concat()), &frames);
    assert_frames(&stream(&frames.concat()[3..]), &frames[1..]);

    let faulty =
        [REQUEST, "01 03 00 00 00 7E C5 EA", "01 10 00 00 00 02 02 00 FF E6 54", &rtu("01 03 02 0007 0008"), REQUEST];
    assert_eq!(story(&stream(&bytes(&faulty.join(" ")))), "rtu:8 rtu:8 rtu:11 rtu:9 rtu:8");
}

#[test]
fn a_tcp_stream_is_picked_up_in_the_middle_of_a_frame() {
    let frames = traffic(&mut Rng::with_seed(9), Framing::Tcp, 20);
    for skipped in 1..frames[0].len() {
        assert_frames(&stream(&frames.concat()[skipped..]), &frames[1..]);
    }
}

#[test]
fn megabytes_of_random_bytes_give_no_frame_and_hide_no_traffic() {
    let mut rng = Rng::with_seed(10);
    let frames = traffic(&mut rng, Framing::Rtu, 3);
    let wire = [random_bytes(&mut rng, 2 << 20), frames.concat(), random_bytes(&mut rng, 1 << 20)].concat();
    let rows = stream(&wire);
    assert_frames(&rows, &frames);
    assert_eq!(rows.iter().filter(|row| row.kind != Kind::Noise).count(), frames.len());
}

#[test]
fn any_cutting_gives_the_same_pieces_and_loses_no_byte() {
    let mut rng = Rng::with_seed(11);
    for round in 0..150 {
        let framing = [Framing::Rtu, Framing::Tcp, Framing::Ascii][round % 3];
        let mut wire: Vec<u8> =
            traffic(&mut rng, framing, 15).iter().flat_map(|frame| on_wire(framing, frame)).collect();
        for _ in 0..rng.usize(..12) {
            let (at, len) = (rng.usize(..wire.len()), if rng.u8(..60) == 0 { 5000 } else { rng.usize(..6) });
            wire.splice(at..(at + rng.usize(..4)).min(wire.len()), random_bytes(&mut rng, len));
        }
        let whole = stream(&wire);
        if whole.iter().all(|row| row.framing != Framing::Ascii) {
            assert_eq!(whole.iter().flat_map(|row| row.bytes.clone()).collect::<Vec<_>>(), wire);
        }
        let mut framer = TestFramer::new(None);
        wire.chunks(if round % 2 == 0 { 1 } else { rng.usize(2..40) })
            .for_each(|bytes| framer.push(bytes, Origin::default(), false));
        assert_eq!(framer.finish(), whole);
    }
}
