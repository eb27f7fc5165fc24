//! Logs of more than one page, where records and lines are cut in two.

use fastrand::Rng;

use super::super::paging::PAGE_LEN;
use super::generated::SPELLINGS;
use super::traffic::{Message, conversation, dump, pairs};
use super::{frames_of, read, read_in_blocks};
use crate::protocol::Framing;

/// Checks a log that `write` makes of as many messages as fill some pages.
fn check_pages(exchanges: usize, write: impl Fn(&[Message]) -> String) {
    let mut messages = conversation(&mut Rng::with_seed(7), Framing::Rtu, exchanges);
    messages.retain(|message| !message.expected.ends_with("bad"));
    let text = write(&messages);
    assert!(text.len() > PAGE_LEN);
    let (analysis, summary) = read_in_blocks(text.as_bytes(), 50_000);
    // Without the damaged replies, which way a single write goes is open.
    let hex = |frame: &String| frame.split(' ').next().unwrap().to_owned();
    let (found, expected) = (frames_of(&analysis), messages.iter().map(|message| hex(&message.expected)));
    assert_eq!(
        found.iter().map(hex).zip(expected).position(|(found, expected)| found != expected),
        None,
        "{:.200}",
        text
    );
    assert_eq!((found.len(), analysis.capture().indices().len()), (messages.len(), messages.len()), "{:.200}", text);
    assert_eq!(summary.lines as usize, text.lines().count());
}

fn record(message: &Message) -> String {
    format!(
        "{} {}\n{}",
        message.clock(),
        message.pick("sent", "received"),
        dump(&message.bytes, 4, |_, row| pairs(row, " "))
    )
}

#[test]
fn records_stay_whole_across_pages() {
    check_pages(5000, |messages| messages.iter().map(record).collect());
}

#[test]
fn a_newest_first_log_is_reversed_as_a_whole() {
    check_pages(5000, |messages| messages.iter().rev().map(record).collect());
}

#[test]
fn one_line_may_hold_every_record() {
    let record =
        |message: &Message| format!("{{\"dir\":\"{}\",\"data\":{:?}}},", message.pick("tx", "rx"), message.bytes);
    check_pages(4000, |messages| messages.iter().map(record).collect());
}

#[test]
fn one_run_may_be_longer_than_a_page() {
    for spelling in [0, 2, 7, 13, 22] {
        let stream =
            |messages: &[Message]| messages.iter().flat_map(|message| message.bytes.clone()).collect::<Vec<u8>>();
        check_pages(if spelling == 2 { 5000 } else { 3500 }, |messages| {
            format!("data: {}", SPELLINGS[spelling](&stream(messages)))
        });
    }
}

#[test]
fn a_star_cannot_stand_for_gigabytes() {
    let row = pairs(&[0; 16], " ");
    let (analysis, summary) = read(format!("00000000  {row}\n*\n7ffffff0  {row}\n"));
    assert!(analysis.capture().entries().map(|entry| entry.adu().bytes.len()).sum::<usize>() <= 32);
    assert_eq!(summary.remarks, ["Line 2: the rows left out here are too many to restore."]);
}
