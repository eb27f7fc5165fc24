use fastrand::Rng;

use super::*;
use crate::chunk::{IpProtocol, Origin, Side};
use crate::hex::bytes;
use crate::protocol::samples::typical_exchange;
use crate::protocol::{Adu, Framing, UnitId, wrap};
use crate::time::Timestamp;

/// Builds a capture from lines such as `Tx @120 #7 01 03 0000 0001`: an optional side, time in
/// milliseconds and transaction id (which makes it Modbus/TCP), then the unit and the PDU.
/// A leading `!` spoils the CRC.
pub fn capture_of(lines: &[&str]) -> Capture {
    fill(Capture::default(), ChannelId::default(), lines)
}

impl<'a> Entry<'a> {
    /// The row as it was pushed.
    pub fn piece(&self) -> Piece<'a> {
        let origin = Origin {
            time: self.time(),
            channel: self.channel(),
            side: self.side(),
            place: self.place(),
            repaired: self.repaired(),
        };
        Piece { kind: self.kind(), adu: self.adu(), origin }
    }
}

pub fn connection_of(lines: &[&str]) -> Capture {
    let mut capture = Capture::default();
    let (near, far) = ("192.0.2.1:4000".parse().unwrap(), "192.0.2.9:502".parse().unwrap());
    let channel = capture.open(Channel::Network { protocol: IpProtocol::Tcp, near, far });
    fill(capture, channel, lines)
}

fn fill(mut capture: Capture, channel: ChannelId, lines: &[&str]) -> Capture {
    for line in lines {
        let (mut origin, mut id, mut spoil, mut body) =
            (Origin { channel, ..Origin::default() }, None, false, Vec::new());
        for word in line.split(' ') {
            match (word, word.split_at(1)) {
                ("Tx", _) => origin.side = Side::Sent,
                ("Rx", _) => origin.side = Side::Received,
                ("!", _) => spoil = true,
                ("lost", _) => capture.interrupt(channel),
                (_, ("@", millis)) => origin.time = Some(Timestamp::from_millis(millis.parse().unwrap())),
                (_, ("#", number)) => id = Some(number.parse().unwrap()),
                _ => body.extend(bytes(word)),
            }
        }
        let framing = if id.is_some() { Framing::Tcp } else { Framing::Rtu };
        let mut frame = wrap(framing, id.unwrap_or(0), UnitId(body[0]), &body[1..]);
        *frame.last_mut().unwrap() ^= u8::from(spoil);
        capture.push(Piece { kind: Kind::Frame, adu: Adu::verified(framing, &frame), origin }).unwrap();
    }
    capture.finish();
    capture
}

/// Returns a word for each row: a request's outcome, or a reply's pairing and request.
fn pairings(capture: &Capture) -> String {
    let word = |entry: Entry<'_>| match (entry.outcome(), entry.pairing(), entry.partner()) {
        (Some(outcome), ..) => format!("{outcome:?}"),
        (None, Some(pairing), Some(request)) => format!("{pairing:?}:{}", request.index()),
        _ => "Orphan".into(),
    };
    capture.entries().map(word).collect::<Vec<_>>().join(" ")
}

const READ_A: &str = "01 03 03E8 0001";
const READ_B: &str = "01 03 03E9 0001";
const REPLY: &str = "01 03 02 0007";
const WRITE: &str = "01 06 0001 0003";

#[test]
fn a_reply_gets_its_addresses_and_its_true_coil_count() {
    let capture = capture_of(&["@10 01 01 0013 000B", "@41 01 01 02 CD 05"]);
    let reply = capture.entry(1).unwrap();
    let bits: Vec<_> = reply.block().unwrap().items().collect();
    assert_eq!((bits.len(), bits[0], bits[10]), (11, (19, 1), (29, 1)));
    assert_eq!(reply.response_time().unwrap().as_millis(), 31);
}

#[test]
fn generated_traffic_is_paired_in_every_framing_with_and_without_sides() {
    let mut rng = Rng::with_seed(3);
    for framing in [Framing::Rtu, Framing::Ascii, Framing::Tcp] {
        for sides in [[Side::Unknown; 2], [Side::Sent, Side::Received], [Side::Received, Side::Sent]] {
            let mut capture = Capture::default();
            for id in 0..2500 {
                let (unit, (request, response)) = (UnitId(rng.u8(1..4)), typical_exchange(&mut rng));
                for (pdu, side) in [request, response].iter().zip(sides) {
                    let frame = wrap(framing, id, unit, pdu);
                    let origin = Origin { side, ..Origin::default() };
                    capture.push(Piece { kind: Kind::Frame, adu: Adu::verified(framing, &frame), origin }).unwrap();
                }
            }
            capture.finish();
            for entry in capture.entries() {
                let partner = entry.partner().map(|partner| partner.index());
                assert_eq!(
                    (entry.pairing(), partner),
                    (Some(Pairing::Sure), Some(entry.index() ^ 1)),
                    "{:?}",
                    entry.adu()
                );
            }
        }
    }
}

#[test]
fn a_reply_that_fits_two_different_requests_gives_no_values() {
    let capture = capture_of(&[READ_A, READ_B, REPLY, READ_A, REPLY]);
    assert_eq!(pairings(&capture), "Unanswered Answered Ambiguous:1 Answered Sure:3");
    assert_eq!(capture.entry(2).unwrap().block(), None);
}

#[test]
fn a_second_reply_settles_the_doubt() {
    assert_eq!(pairings(&capture_of(&[READ_A, READ_B, REPLY, REPLY])), "Answered Answered Late:0 Sure:1");
}

#[test]
fn a_retry_is_no_cause_for_doubt() {
    assert_eq!(pairings(&capture_of(&[READ_A, READ_A, REPLY])), "Unanswered Answered Sure:1");
}

#[test]
fn a_late_reply_of_another_size_finds_its_own_request() {
    let capture = capture_of(&["01 03 0000 0002", READ_B, "01 03 04 0007 0008", REPLY]);
    assert_eq!(pairings(&capture), "Answered Answered Late:0 Sure:1");
}

#[test]
fn a_reply_of_the_wrong_size_or_unit_gives_no_values() {
    let capture = capture_of(&["01 03 0000 0002", REPLY, READ_A, "02 03 02 0007", READ_A]);
    assert_eq!(pairings(&capture), "Answered Mismatch:0 Unanswered Mismatch:2 Open");
    assert!(capture.entries().all(|entry| entry.block().is_none()));
    assert_eq!(capture.entry(3).unwrap().access(), None);
}

#[test]
fn a_bad_checksum_on_either_frame_withholds_the_values() {
    let capture = capture_of(&[READ_A, "! 01 03 02 0007", "! 01 03 03E8 0001", REPLY]);
    assert_eq!(pairings(&capture), "Answered Sure:0 Answered Sure:2");
    assert!(capture.entries().all(|entry| entry.block().is_none()));
}

#[test]
fn a_single_write_and_its_reply_are_told_apart_by_order_side_and_time() {
    assert_eq!(pairings(&capture_of(&[WRITE, WRITE, WRITE])), "Answered Sure:0 Open");
    let (sent, received) = ("Tx 01 06 0001 0003", "Rx 01 06 0001 0003");
    assert_eq!(pairings(&capture_of(&[sent, sent, received])), "Unanswered Answered Sure:1");
    assert_eq!(pairings(&capture_of(&[received, sent])), "Answered Sure:0");
    assert_eq!(pairings(&capture_of(&[received, sent, received, "Tx 01 03 0000 0001"])), "Orphan Answered Sure:1 Open");
    assert_eq!(pairings(&capture_of(&["@0 01 06 0001 0003", "@5000 01 06 0001 0003"])), "Unanswered Open");
}

#[test]
fn a_broadcast_needs_no_reply() {
    assert_eq!(pairings(&capture_of(&["00 06 0001 0003", "00 06 0001 0003"])), "NoReplyDue NoReplyDue");
    assert_eq!(pairings(&capture_of(&["Tx 00 06 0001 0003", "Rx 00 06 0001 0003"])), "Answered Sure:0");
}

#[test]
fn transaction_ids_pair_replies_in_any_order() {
    let capture = connection_of(&[
        "Tx #1 01 03 0000 0001",
        "Tx #2 01 03 0001 0001",
        "Rx #2 01 03 02 0002",
        "Rx #1 01 03 02 0001",
    ]);
    assert_eq!(pairings(&capture), "Answered Answered Sure:1 Sure:0");
    assert!(capture.entries().all(|entry| entry.device().unwrap().to_string() == "unit 1 at 192.0.2.9:502"));
}

#[test]
fn pipelined_requests_with_one_id_are_paired_by_order() {
    let capture = connection_of(&[
        "Tx @0 #0 01 03 0000 0001",
        "Tx @1 #0 01 03 0001 0001",
        "Rx @9 #0 01 03 02 0000",
        "Tx @10 #0 01 03 0002 0001",
        "Rx @18 #0 01 03 02 0001",
        "Rx @27 #0 01 03 02 0002",
    ]);
    assert_eq!(pairings(&capture), "Answered Answered Sure:0 Answered Sure:1 Sure:3");
}

#[test]
fn a_lost_reply_does_not_shift_the_later_ones() {
    let capture = connection_of(&[
        "Tx @0 #0 01 03 0000 0001",
        "Tx @10 #0 01 03 0001 0001",
        "Rx lost @15 #0 01 03 02 0001",
        "Tx @20 #0 01 03 0002 0001",
        "Rx @25 #0 01 03 02 0002",
    ]);
    assert_eq!(pairings(&capture), "Unanswered Answered Ambiguous:1 Answered Sure:3");
}

#[test]
fn a_tcp_reply_after_the_master_moved_on_is_late() {
    let capture = capture_of(&["@0 #56 01 03 0000 0001", "@1000 #57 01 03 0001 0001", "@2000 #56 01 03 02 0000"]);
    assert_eq!(pairings(&capture), "Answered Open Late:0");
}

#[test]
fn an_override_turns_a_frame_round_and_pairs_again() {
    let mut capture = capture_of(&[WRITE, WRITE, WRITE]);
    capture.set_overrides([(1, Direction::Request)].into());
    assert_eq!(pairings(&capture), "Unanswered Answered Sure:1");
}

#[test]
fn rows_keep_their_numbers_when_old_ones_are_let_go() {
    let mut capture = capture_of(&[READ_A, REPLY].repeat(5000));
    capture.keep_newest(1000);
    assert_eq!(capture.indices(), 8192..10_000);
    assert!(capture.entry(8191).is_none());
    assert_eq!(capture.entry(9999).unwrap().partner().unwrap().index(), 9998);
}
