//! An example for each rule, and the table of rules in the maintainers' page.

use std::cell::RefCell;
use std::rc::Rc;

use super::super::paging::PAGE_LEN;
use super::super::rules::RuleOutcome;
use super::{REPLY, REQUEST, Rule, TextReader, cases, read};
use crate::analysis::Analysis;
use crate::map::Maps;

/// Returns each line's number, rule and text.
fn explain(text: &str) -> Vec<(u32, Rule, String)> {
    let lines = Rc::new(RefCell::new(Vec::new()));
    let shared = lines.clone();
    let mut reader = TextReader::explaining(Box::new(move |line| {
        shared.borrow_mut().push((line.line, line.rule, line.text.to_owned()))
    }));
    let mut analysis = Analysis::new(None, Maps::default());
    reader.feed(text.as_bytes(), &mut analysis);
    reader.finish(&mut analysis);
    lines.take()
}

/// Each rule with a text whose line after `»` it decides, and the number of bytes in all rows of that text.
/// `REQUEST` and `REPLY` stand for frames of 8 and 7 bytes.
const EXAMPLES: &[(Rule, &str, usize)] = &[
    (Rule::NoBytes, "»Running", 0),
    (Rule::Blank, "REQUEST\n» \nREPLY", 15),
    (Rule::DumpLayout, "000000 REQUEST\n»000008", 8),
    (Rule::DumpLayout, "»       00 01 02 03 04 05 06 07\n000000 REQUEST", 8),
    (Rule::Undecodable, "Tx 1, 3, 0, 0, 0, 1, 132, 10\n»Tx 1, 3, 0, 0, 0, 1, 1320, 10", 8),
    (Rule::MistypedFrame, "»:0A03000G0001E6", 0),
    (Rule::ValidFrame, "»status REQUEST", 8),
    (Rule::PartOfFrame, "status 01 03 00 00\n»status 00 01 84 0A", 8),
    (Rule::ScatteredFrame, "»unit=0x01 function=0x03 rest=0x00000001840A", 8),
    (Rule::RepairedFrame, "»Ol O3 00 00 00 0I 84 0A", 8),
    (Rule::DumpRow, "0000 REQUEST\n»0008 FF", 9),
    (Rule::TrustedLabel, "status REQUEST\n»status FF FE 80 FF 00", 13),
    (Rule::MacAddress, "»Received 01:03:00:00:00:01 as the new address", 0),
    (Rule::OrdinaryNumbers, "»Sent 12", 0),
    (Rule::OrdinaryNumbers, "»received [1, 200, 3, 50, 7]", 0),
    (Rule::ByteCount, "»WRITE: 8B\nREQUEST", 8),
    (Rule::ByteCount, "»Tx 0x08\nREQUEST", 8),
    (Rule::Base64Word, "write AQMAAAABhAo=\n»sent: DONE", 8),
    (Rule::NumberInText, "»Received 0x05 as the state", 0),
    (Rule::DamagedFrame, "»status 01 03 02 00 07 F9 00", 7),
    (Rule::DamagedList, "»reply [1, 3, 2, 0, 7, 249, 0]", 7),
    (Rule::NoChecksum, "»Request: 01 03 00 00 00 01", 6),
    (Rule::NoChecksum, "»frame 01 03 00 00 00 01", 6),
    (Rule::TruncatedTcp, "»buffer 00 01 00 00 00 07 01 03 04 11", 10),
    (Rule::MarkedBytes, "»RX: 0xFF", 1),
    (Rule::MarkedBytes, "»RX buffer: FF FE 80 FF 00", 5),
    (Rule::BareBytes, "»FF FE", 2),
    (Rule::BareBytes, "»FF FE 80 FF 00", 5),
    (Rule::FrameStart, "»RX: 01 03 28 00 01 00", 6),
    (Rule::UnmarkedFrame, "»status 01 03 28 00 01 00", 0),
    (Rule::UnmarkedFrame, "TX REQUEST\n»status 02 03 00 00 00 01", 8),
    (Rule::NoFrame, "»status 0xFF", 0),
    (Rule::NoFrame, "»key FF FE 80 FF 00", 0),
    (Rule::Excerpt, "»TX PDU: 03 00 00 00 01\nTX: REQUEST", 8),
    (Rule::Draft, "»Tx built 00 00 00 00 00 06 01 03 00 00 00 01\nTx 00 07 00 00 00 06 01 03 00 00 00 01", 12),
    (Rule::Rewrapped, "»send data: REQUEST\nsend buffer: 00 01 00 00 00 06 01 03 00 00 00 01", 12),
    (Rule::SecondPrint, "RECV: REPLY\n»Parsed: REPLY", 7),
    (Rule::LateQuote, "Sent: REQUEST\nReceived: REPLY\n»ERROR Last request: REQUEST", 15),
    (Rule::SameBuffer, "RX 01 03\nRX 01 03 02 00\n»RX 01 03 02 00\nRX REPLY", 7),
    (Rule::GrownBuffer, "RX 01 03 02\n»RX REPLY", 7),
    (Rule::WriteReply, "uplink 01 06 00 01 00 03 98 0B\n»downlink 01 06 00 01 00 03 98 0B", 16),
    (Rule::RetryLabel, "Sent: REQUEST\n»Retry: REQUEST", 16),
    (Rule::SentAgain, "10:00:01.000 Sending: REQUEST\n»10:00:01.300 second go, TX: REQUEST", 16),
    (Rule::Timeout, "»Read failed: timed out", 0),
    (Rule::ChecksumError, "»Invalid CRC", 0),
    (Rule::ConnectionOpened, "»Connection established", 0),
    (Rule::ConnectionRefused, "»Connection refused", 0),
    (Rule::ConnectionUnanswered, "»No route to host", 0),
    (Rule::ConnectionReset, "»Connection reset by peer", 0),
    (Rule::ConnectionClosed, "»Connection closed", 0),
    (Rule::SettingOrCount, "»timeout=3", 0),
    (Rule::OtherProtocol, "»MQTT connection lost", 0),
    (Rule::OtherSubject, "»Grid connection lost", 0),
    (Rule::ProseOrCode, "»I get no response.", 0),
];

fn examples() -> Vec<(Rule, String, usize)> {
    let spelled = |text: &str| text.replace("REQUEST", REQUEST).replace("REPLY", REPLY);
    let mut examples: Vec<_> = EXAMPLES.iter().map(|(rule, text, len)| (*rule, spelled(text), *len)).collect();
    let packets = cases().into_iter().find(|(name, ..)| name == "tcpdump-x.txt").unwrap().1;
    examples.push((Rule::PacketDump, packets.replacen('\n', "\n»", 1), 25));
    let table: String = (0..40).map(|row| format!("row,{row},200,150,99,101\n")).collect();
    examples.push((Rule::ChanceChecksum, table + "»row,1,7,65,226", 0));
    examples
}

#[test]
fn each_rule_decides_its_example() {
    let wrong = examples().into_iter().filter_map(|(rule, marked, len)| {
        let (line, text) = (marked.lines().position(|line| line.starts_with('»')).unwrap(), marked.replace('»', ""));
        let found_len: usize = read(&text).0.capture().entries().map(|entry| entry.adu().bytes.len()).sum();
        let found = explain(&text)[line].1;
        ((found, found_len) != (rule, len))
            .then(|| format!("{found:?} and {found_len} bytes, not {rule:?} and {len}:\n{marked:.200}\n\n"))
    });
    let wrong: String = wrong.collect();
    assert!(wrong.is_empty(), "{wrong}");
}

#[test]
fn every_rule_has_an_example() {
    let examples = examples();
    let missing: Vec<_> = Rule::ALL.iter().filter(|rule| !examples.iter().any(|(shown, ..)| shown == *rule)).collect();
    assert!(missing.is_empty(), "{missing:?}");
}

#[test]
fn the_maintainers_page_has_exactly_these_rules() {
    let row = |rule: &Rule| {
        let outcome = match rule.outcome() {
            RuleOutcome::Bytes => "bytes",
            RuleOutcome::Event(_) => "an event",
            RuleOutcome::Unused => "nothing",
        };
        format!("| `{}` | {outcome} | {} |\n", rule.code(), rule.reason())
    };
    let table =
        format!("| Rule | Gives | Reason |\n|---|---|---|\n{}\n", Rule::ALL.iter().map(row).collect::<String>());
    assert!(include_str!("../../../../docs/log-reader.md").contains(&table), "The table must be:\n{table}");
}

#[test]
fn the_explanation_and_the_summary_agree_on_every_kept_log() {
    for (name, text, _) in cases() {
        let (lines, (_, summary)) = (explain(&text), read(&text));
        assert!(lines.iter().map(|(number, ..)| *number).eq(1..=text.lines().count() as u32), "{name}");
        let unused: Vec<_> = lines.iter().filter(|(_, rule, _)| !rule.is_used() && *rule != Rule::Blank).collect();
        assert_eq!(unused.len(), summary.unused_lines as usize, "{name}");
        for (number, rule, _) in unused {
            let range = summary.unused.iter().find(|range| (range.place.first..=range.place.last).contains(number));
            assert_eq!(range.map(|range| range.rule), Some(*rule), "{name}, line {number}");
        }
    }
}

#[test]
fn a_line_longer_than_a_page_is_explained_once_by_its_start() {
    let lines = explain(&format!("before\ndata: {}\nlater", format!("{REQUEST} {REPLY} ").repeat(PAGE_LEN / 20)));
    let starts: Vec<_> = lines.iter().map(|(number, rule, text)| (*number, rule.is_used(), &text[..5])).collect();
    assert_eq!(starts, [(1, false, "befor"), (2, true, "data:"), (3, false, "later")]);
    assert!(lines[1].2.len() < 1010 && lines[1].2.ends_with('…'));
}
