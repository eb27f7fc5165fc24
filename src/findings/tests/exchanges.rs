//! Faults between frames, and of the line.

use super::*;
use crate::capture::tests::{capture_of, connection_of};

const READ: &str = "01 03 0000 0001";
const REPLY: &str = "01 03 02 0007";

fn message(lines: &[&str], code: Code) -> String {
    first(found_in("", lines), code).message
}

#[test]
fn silence_is_explained_by_who_else_answers() {
    let silent = "02 03 0000 0001";
    assert!(message(&[silent, READ, REPLY], Code::NoReply).contains("Other units answer"));
    assert!(message(&[READ, READ, REPLY], Code::NoReply).contains("It answers at other times"));
    assert!(message(&["Tx @0 02 03 0000 0001", "Tx @1000 03 03 0000 0001"], Code::NoReply).contains("Nothing answers"));
    assert!(message(&["FA 03 0000 0001", READ, REPLY], Code::NoReply).contains("reserved"));
}

#[test]
fn a_master_that_logs_only_its_own_polls_is_getting_no_reply() {
    assert_eq!(raised("", &["Tx 01 03 0000 0001"; 2]), "0 no-reply, 1 (retry)");
}

#[test]
fn a_repeated_poll_is_no_retry_and_a_repeated_write_is_a_warning() {
    assert_eq!(raised("", &[READ, REPLY, READ, REPLY]), "");
    assert_eq!(raised("", &[READ, "! 01 03 02 0007", READ, REPLY]), "1 bit-error, 1 bad-checksum, 2 (retry)");
    let write = "01 10 0000 0001 02 0005";
    assert_eq!(raised("", &[write, write, "01 10 0000 0001"]), "0 no-reply, 1 retry");
    let to_file = "01 15 09 06 0004 0007 0001 06AF";
    assert_eq!(
        raised("", &[&format!("Tx {to_file}"), &format!("Tx {to_file}"), &format!("Rx {to_file}")]),
        "0 no-reply, 1 retry"
    );
    assert_eq!(raised("", &["#1 01 03 0000 0001", "#2 01 03 0000 0001", "#2 01 03 02 0007"]), "0 no-reply, 1 (retry)");
}

#[test]
fn a_request_whose_connection_was_dropped_has_no_reply() {
    let mut capture = connection_of(&["Tx @0 #1 01 03 0000 0001"]);
    let later = capture_of(&["@9000 #1 02 03 0000 0001", "@9010 #1 02 03 02 0007"]);
    later.entries().for_each(|row| capture.push(row.piece()).unwrap());
    assert_eq!(brief(&explained(&capture, &Maps::default())), "0 no-reply");
}

#[test]
fn a_reply_that_the_capture_lost_is_not_blamed_on_the_device() {
    let lines = ["Tx @0 #1 01 03 0000 0001", "Tx @2000 #2 01 03 0001 0001", "Rx lost @4000 #2 01 03 02 0007"];
    assert_eq!(brief(&explained(&connection_of(&lines), &Maps::default())), "0 (no-reply)");
}

#[test]
fn silence_is_a_note_after_a_restart_or_a_broadcast_through_a_gateway() {
    assert_eq!(raised("", &[READ, REPLY, "01 08 0004 0000", "01 08 0001 0000", READ, REPLY]), "3 (no-reply)");
    let after = |first| raised("", &[first, "Tx #2 01 03 0000 0001", "Rx #2 01 03 02 0007"]);
    assert_eq!(["Tx #1 00 06 0001 0003", "Tx #1 00 03 0001 0003"].map(after), ["0 (no-reply)", "0 no-reply"]);
}

#[test]
fn a_read_reply_with_a_wrong_byte_count_is_still_the_reply() {
    for reply in ["01 03 02 0001 0002", "01 03 06 0001 0002"] {
        let capture = capture_of(&["01 03 0000 0002", reply]);
        assert_eq!(capture.entry(1).unwrap().partner().map(|request| request.index()), Some(0));
        assert!(brief(&explained(&capture, &Maps::default())).contains("1 length-mismatch"));
    }
}

#[test]
fn a_mismatch_says_what_differs_and_points_at_it() {
    let cases: [(&[&str], &str, _); 5] = [
        (&[READ, "02 03 02 0007"], "the reply is from unit 2", 0..1),
        (&[READ, "01 04 02 0007"], "the reply has function 4", 1..2),
        (&["01 01 0000 0009", "01 01 01 FF"], "1 byte of data, but the read of 9 coils at 0 calls for 2", 2..3),
        (&["Tx 01 06 0001 0100", "Rx 01 06 0001 00FF"], "does not match the write to holding register 1", 4..6),
        (&["#5 01 03 0000 0001", "#900 01 03 02 0007"], "transaction id 900, but the request had 5", 0..2),
    ];
    for (lines, words, span) in cases {
        let found = first(found_in("", lines), Code::ReplyMismatch);
        assert!(found.message.contains(words), "{}", found.message);
        assert_eq!(found.span, Some(span));
    }
}

#[test]
fn late_and_ambiguous_replies_name_their_requests() {
    let late = ["@0 01 03 0000 0002", "@500 02 03 0000 0001", "@620 01 03 04 0000 0000"];
    assert!(
        message(&late, Code::LateReply)
            .contains("2 holding registers at 0, but came after the master had sent another request. It took 620 ms.")
    );
    let doubt = message(&["01 02 0000 0008", "01 02 0008 0003", "01 02 01 05"], Code::AmbiguousReply);
    assert!(doubt.contains("3 discrete inputs at 8 as well as the read of 8 discrete inputs at 0"), "{doubt}");
}

#[test]
fn replies_that_turn_out_to_run_one_request_behind_give_no_values() {
    let mut lines = vec![READ, "01 03 0010 0001", REPLY, "01 03 0020 0001", "01 03 02 0008"];
    assert!(capture_of(&lines).entry(4).unwrap().block().is_some());
    lines.push("01 03 02 0009");
    assert!(capture_of(&lines).entries().all(|row| row.block().is_none()));
    assert_eq!(raised("", &lines), "0 no-reply, 2 ambiguous-reply, 4 ambiguous-reply, 5 (unexpected-reply)");
}

#[test]
fn over_tcp_a_reply_after_a_newer_request_is_late_for_sure_perhaps_or_not_at_all() {
    let second_sent = |at: u32| {
        let (request, reply) = (format!("@{at} #2 01 03 0005 0001"), format!("@{} #1 01 03 02 0007", at + 200));
        raised("", &["@0 #1 01 03 0000 0001", &request, &reply])
    };
    assert_eq!([3000, 300, 3].map(second_sent), ["2 late-reply", "2 (late-reply)", ""]);
}

#[test]
fn each_exception_suggests_what_fits_its_request() {
    let cases = [
        (["01 03 0005 0002", "01 83 01"], "01 04 00 05 00 02"),
        (["01 10 0005 0001 02 0009", "01 90 01"], "01 06 00 05 00 09"),
        (["01 05 0005 FF00", "01 85 01"], "01 0F 00 05 00 01 01 01"),
        (["01 04 0005 0002", "01 84 02"], "01 04 00 04 00 02"),
        (["01 04 7531 0002", "01 84 02"], "01 04 00 00 00 02"),
        (["01 01 0000 0001", "01 81 03"], "01 01 00 00 00 08"),
        (["01 03 0000 0064", "01 83 03"], "01 03 00 00 00 32"),
        (["01 03 0000 0080", "01 83 03"], "01 03 00 00 00 7D"),
    ];
    for (lines, instead) in cases {
        assert_eq!(corrected("", &lines, Code::Exception), instead);
    }
    assert!(message(&["#1 07 03 0000 0001", "#1 07 83 0B"], Code::Exception).contains("behind it is silent"));
    assert_eq!(raised("", &[READ, "01 83 05"]), "1 (exception)");
}

#[test]
fn a_second_master_shows_by_haste_or_by_side() {
    let crossed = |second: &str| raised("", &["@0 01 03 0000 0001", second, "@900 02 03 02 0007"]);
    assert_eq!(crossed("@9 02 03 0000 0001"), "0 no-reply, 1 two-masters");
    assert_eq!(crossed("@500 02 03 0000 0001"), "0 no-reply");
    let foreign = ["Tx 01 03 0000 0001", "Rx 01 03 02 0007", "Rx 01 04 0000 0001", "Rx 01 04 02 0007"];
    assert_eq!(raised("", &foreign), "2 two-masters");
}

#[test]
fn two_devices_on_one_address_show_by_two_replies_or_by_one_unit_always_garbled() {
    assert_eq!(raised("", &[READ, REPLY, "01 03 02 0009"]), "2 duplicate-address");
    let cycle = |other| [READ, "! 01 03 02 0007", "02 03 0000 0001", other].repeat(3);
    assert!(raised("", &cycle("02 03 02 0007")).ends_with("9 duplicate-address"));
    assert!(!raised("", &cycle("! 02 03 02 0007")).contains("duplicate-address"));
}

#[test]
fn garbage_hints_at_the_setting_that_is_wrong_unless_good_replies_come_too() {
    let answered_by =
        |garbage: &str| all_of(&read(None, format!("Tx 01 03 00 00 00 01 84 0A\nRx {garbage}\n").repeat(2)));
    assert!(first(answered_by("F8 00 78 E0 80 FE 1E 00 F8"), Code::WrongBaudRate).message.contains("lower baud rates"));
    assert!(first(answered_by("A5 5B D2 6D B5"), Code::WrongBaudRate).message.contains("baud rate first"));
    let once = "Tx 01 03 00 00 00 01 84 0A\nRx A5 5B D2 6D B5\nTx 01 03 00 00 00 01 84 0A\nRx 01 03 02 00 07 F9 86";
    assert!(!problems(&read(None, once)).contains("wrong-baud-rate"));
}
