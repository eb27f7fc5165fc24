//! Echoes, the order of pieces, and what a live port needs.

use super::*;

fn exchange(sent: &str, received: &str) -> String {
    story(&log(&[&format!("Tx {sent}"), &format!("Rx {received}")]))
}

#[test]
fn an_echo_is_told_whole_cut_or_glued_to_the_reply() {
    assert_eq!(exchange(REQUEST, REQUEST), "rtu:8 echo:8");
    assert_eq!(exchange(REQUEST, &format!("{REQUEST} {REPLY}")), "rtu:8 echo:8 rtu:7");
    assert_eq!(exchange(REQUEST, &format!("00 {REQUEST} 00 {REPLY}")), "rtu:8 noise:1 echo:8 noise:1 rtu:7");
    assert_eq!(exchange(REQUEST, &format!("01 03 00 00 00 {REPLY}")), "rtu:8 echo:5 rtu:7");
    assert_eq!(exchange(REQUEST, "01 03 00 00 00 01"), "rtu:8 echo:6");
    assert_eq!(exchange("01 03 01 31 00 01 D4 39", "01 03 01 31 00 01 D4"), "rtu:8 echo:7");
    assert_eq!(exchange(":010300000001FB\r\n", ":010300000001FB\r\n:010302002AD0\r\n"), "ascii:7 echo:7 ascii:6");
    assert_eq!(exchange("01 03 00 00 00 01 0A 84", "01 03 00 00 00 01 0A 84"), "rtu-bad:8 echo:8");
}

#[test]
fn a_cut_reply_that_starts_like_its_request_is_no_echo() {
    assert_eq!(exchange(REQUEST, "01 03"), "rtu:8 fragment:2");
    assert_eq!(exchange(WRITE, "10 06 00 02 01"), "rtu:8 fragment:5");
    assert_eq!(exchange("10 10 00 02 00 01 02 01 47 26 40", "10 10 00 02 00"), "rtu:11 fragment:5");
}

#[test]
fn a_reply_that_equals_its_request_is_an_echo_only_if_the_line_shows_it() {
    assert_eq!(exchange(WRITE, WRITE), "rtu:8 rtu:8");
    assert_eq!(exchange(WRITE, &format!("{WRITE} {WRITE}")), "rtu:8 echo:8 rtu:8");
    let (tx, rx) = (format!("Tx {WRITE}"), format!("Rx {WRITE}"));
    assert_eq!(story(&log(&[&tx, &rx, "Rx 10 86 01 D3 A5"])), "rtu:8 echo:8 rtu:5");
    assert_eq!(story(&log(&[&tx, &rx, &tx, &rx])), "rtu:8 rtu:8 rtu:8 rtu:8");
    let (read, echo_and_reply) = (format!("Tx {REQUEST}"), format!("Rx {REQUEST} {REPLY}"));
    assert_eq!(story(&log(&[&read, &echo_and_reply, &tx, &rx])), "rtu:8 echo:8 rtu:7 rtu:8 echo:8");
}

#[test]
fn retries_are_not_echoes() {
    let (tx, rx) = (format!("Tx {REQUEST}"), format!("Rx {REPLY}"));
    assert_eq!(story(&log(&[&tx, &tx, &rx])), "rtu:8 rtu:8 rtu:7");
    assert_eq!(story(&log(&[REQUEST, REQUEST, REPLY])), "rtu:8 rtu:8 rtu:7");
    assert_eq!(story(&stream(&bytes(&[REQUEST, REQUEST, REPLY].join(" ")))), "rtu:8 rtu:8 rtu:7");
    // A device's log: it confirms a write, and then misses one.
    let (tx, rx) = (format!("Tx {WRITE}"), format!("Rx {WRITE}"));
    assert_eq!(story(&log(&[&rx, &tx, &rx, &rx, &tx])), "rtu:8 rtu:8 rtu:8 rtu:8 rtu:8");
}

#[test]
fn without_sides_a_copy_on_the_line_of_the_reply_is_an_echo() {
    assert_eq!(story(&log(&[REQUEST, &format!("{REQUEST} {REPLY}")])), "rtu:8 echo:8 rtu:7");
}

#[test]
fn pieces_keep_wire_order_across_sides_and_channels() {
    let damaged = ["Tx 01 03 00 00 00 01 AA BB", "Rx 01 03 02 00 07 F9 86 00", "Tx 01 41 07 50 52", "Rx 01 03 02"];
    let rows = log(&damaged.repeat(200));
    assert!(rows.is_sorted_by_key(|row| row.origin.place.last));
    assert_eq!(rows.len(), 1000);

    let mut framer = TestFramer::new(None);
    let on =
        |channel, packet| Origin { channel: ChannelId(channel), place: InputPlace::at(packet), ..Origin::default() };
    framer.push(&bytes("01 03 02 00 07 AA BB"), on(1, 1), true);
    framer.push(&bytes(REQUEST), on(2, 2), true);
    framer.push(&bytes(REQUEST), on(1, 3), true);
    assert_eq!(story(&framer.rows), "rtu-bad:7 rtu:8 rtu:8");
}

#[test]
fn a_stream_that_never_settles_does_not_hold_up_the_others_for_long() {
    let mut framer = TestFramer::new(None);
    framer.line(0, Side::Received, &bytes("01 03"));
    (1..10_000).for_each(|number| framer.line(number, Side::Sent, &bytes(REQUEST)));
    assert_eq!(framer.rows.len(), 9999);
    assert_eq!(framer.finish().len(), 10_000);
}

#[test]
fn sides_are_put_together_separately() {
    let rows = log(&["Rx 01 03 02", &format!("Tx {WRITE}"), "Rx 00 07 F9 86"]);
    assert_eq!(story(&rows), "rtu:8 rtu:7");
    assert_eq!(rows[1].origin.place, InputPlace { first: 1, last: 3 });
}

#[test]
fn on_a_port_a_sound_frame_comes_at_once_whatever_went_before() {
    let mut port = TestFramer::new(Some(Framing::Rtu));
    assert_eq!(story(&port.receive(Side::Sent, &bytes(WRITE))), "rtu:8");
    assert_eq!(story(&port.receive(Side::Received, &bytes(WRITE))), "rtu:8");
    // After the zero, this reads as the start of a reply with 131 bytes.
    assert_eq!(story(&port.receive(Side::Received, &bytes(&format!("00 {}", rtu("02 83 02"))))), "noise:1 rtu:5");
    assert_eq!(story(&port.receive(Side::Received, &bytes("10 03 FA 00 01"))), "");
    assert_eq!(story(&port.receive(Side::Received, &bytes(WRITE))), "fragment:5 rtu:8");
}

#[test]
fn on_a_port_anything_else_comes_with_the_silence() {
    let mut port = TestFramer::new(None);
    assert_eq!(story(&port.receive(Side::Sent, &bytes("01 20 11 F9 CC"))), "");
    assert_eq!(story(&port.receive(Side::Received, &bytes("01 20 33 44 14 D1"))), "rtu:5");
    assert_eq!(story(&port.silence()), "rtu:6");
    for (heard, expected) in
        [("01 03 02 00 07 F9 87", "rtu-bad:7"), ("01 03 02 00 07", "fragment:5"), ("FE", "noise:1")]
    {
        assert_eq!(story(&port.receive(Side::Received, &bytes(heard))), "");
        assert_eq!(story(&port.silence()), expected);
    }
}
