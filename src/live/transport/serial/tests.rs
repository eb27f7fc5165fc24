use std::time::Duration;

use super::*;
use crate::hex::bytes;
use crate::live::{Timing, TransactionEvent, TransactionFailure, TransactionManager, TransactionOutcome, UnitRequest};
use crate::protocol::UnitId;
use crate::time::Timestamp;

const READ: &str = "03 0000 0001";
const REPLY: &str = "03 02 1234";
const WRITE: &str = "06 0005 0007";
const MODES: [SerialMode; 2] = [SerialMode::Rtu, SerialMode::Ascii];

/// A client of unit 1 at 9600 baud, with a clock.
struct TestClient {
    transactions: TransactionManager,
    mode: SerialMode,
    now: Timestamp,
}

impl TestClient {
    fn new(mode: SerialMode) -> Self {
        let line = LineSettings { mode, ..LineSettings::default() };
        Self {
            transactions: TransactionManager::new(line.into(), Timing::default(), Timestamp(0)),
            mode,
            now: Timestamp(0),
        }
    }

    fn frame(&self, unit: u8, pdu: &str) -> Vec<u8> {
        self.mode.encode(UnitId(unit), &bytes(pdu))
    }

    fn send_to(&mut self, unit: u8, pdu: &str) -> Vec<u8> {
        self.now = self.now.max(self.transactions.ready_at().unwrap());
        self.transactions.start(self.now, UnitRequest { unit: UnitId(unit), pdu: bytes(pdu) }).unwrap()
    }

    fn send(&mut self, pdu: &str) -> Vec<u8> {
        self.send_to(1, pdu)
    }

    /// The bytes arrive 30 ms later.
    fn receive(&mut self, heard: &[u8]) -> Option<TransactionOutcome> {
        self.now = self.now + Duration::from_millis(30);
        self.transactions.handle_bytes(self.now, heard).pop().map(outcome)
    }

    fn reply(&mut self, pdu: &str) -> Option<TransactionOutcome> {
        self.receive(&self.frame(1, pdu))
    }

    fn wait(&mut self) -> TransactionOutcome {
        loop {
            self.now = self.transactions.poll_timeout().unwrap();
            if let Some(event) = self.transactions.handle_timeout(self.now).pop() {
                return outcome(event);
            }
        }
    }

    fn hold(&self) -> Duration {
        self.transactions.ready_at().unwrap().since(self.now).unwrap_or_default()
    }
}

fn outcome(event: TransactionEvent) -> TransactionOutcome {
    match event {
        TransactionEvent::Done(ended) => ended.outcome,
        TransactionEvent::Late(unit) => panic!("late reply from unit {unit}"),
    }
}

fn answered(pdu: &str) -> TransactionOutcome {
    TransactionOutcome::Answered(bytes(pdu))
}

#[test]
fn a_reply_completes_with_its_last_byte_and_the_next_request_waits_for_t3_5() {
    for mode in MODES {
        let mut client = TestClient::new(mode);
        client.send(READ);
        let frame = client.frame(1, REPLY);
        let outcomes: Vec<_> = frame.iter().map(|byte| client.receive(&[*byte])).collect();
        assert_eq!(outcomes.iter().position(Option::is_some), Some(frame.len() - 1));
        assert_eq!(outcomes.last(), Some(&Some(answered(REPLY))));
        assert_eq!(client.hold(), LineSettings::default().t3_5());
        assert_eq!(client.transactions.start(client.now, UnitRequest { unit: UnitId(1), pdu: bytes(READ) }), None);
    }
}

#[test]
fn the_timeout_starts_when_the_request_has_left_the_wire() {
    let mut client = TestClient::new(SerialMode::Rtu);
    client.send(READ);
    let left = client.now + LineSettings::default().wire_time(8);
    assert_eq!(client.wait(), TransactionOutcome::Failed(TransactionFailure::Silence));
    assert_eq!(client.now.since(left), Some(Duration::from_secs(1)));
    assert_eq!(client.hold(), Duration::from_secs(1));
}

#[test]
fn echo_stray_bytes_and_other_units_are_passed_over() {
    for mode in MODES {
        let mut client = TestClient::new(mode);
        let echo = client.send(READ);
        let heard = [vec![0], echo, vec![0xFF], client.frame(2, "03 02 9999"), client.frame(1, REPLY), vec![0]];
        assert_eq!(client.receive(&heard.concat()), Some(answered(REPLY)));
    }
}

#[test]
fn a_reply_behind_bytes_that_seem_to_start_a_long_frame_is_found_at_the_silence() {
    let mut client = TestClient::new(SerialMode::Rtu);
    client.send(READ);
    assert_eq!(client.receive(&[bytes("07 03 40"), client.frame(1, REPLY)].concat()), None);
    assert_eq!(client.wait(), answered(REPLY));
}

#[test]
fn a_frame_inside_the_data_of_another_is_not_taken_for_the_reply() {
    let mut client = TestClient::new(SerialMode::Rtu);
    client.send("03 0000 0003");
    let reply = "03 06 01 83 02 C0 F1 00";
    let frame = client.frame(1, reply);
    assert_eq!(client.receive(&frame[..8]), None);
    assert_eq!(client.transactions.handle_timeout(client.transactions.poll_timeout().unwrap()), []);
    assert_eq!(client.receive(&frame[8..]), Some(answered(reply)));

    client.send(READ);
    assert_eq!(client.receive(&client.frame(2, "03 08 01 03 02 00 F0 B8 00 00")), None);
    assert_eq!(client.wait(), TransactionOutcome::Failed(TransactionFailure::OtherUnit(UnitId(2))));
}

#[test]
fn each_failure_says_what_was_heard() {
    for mode in MODES {
        let sound = TestClient::new(mode).frame(1, REPLY);
        let mut damaged = sound.clone();
        damaged[sound.len() - 3] ^= 1;
        let cases = [
            (TestClient::new(mode).frame(1, READ), TransactionFailure::OnlyEcho),
            (bytes("E6 98 7E 80"), TransactionFailure::Garbage),
            (TestClient::new(mode).frame(9, REPLY), TransactionFailure::OtherUnit(UnitId(9))),
            (TestClient::new(mode).frame(1, "03 04 1234 5678"), TransactionFailure::Mismatch),
            (sound[..sound.len() - 3].to_vec(), TransactionFailure::CutShort),
            (damaged, TransactionFailure::BadChecksum),
        ];
        for (heard, failure) in cases {
            let mut client = TestClient::new(mode);
            client.send(READ);
            assert_eq!(client.receive(&heard), None);
            assert_eq!(client.wait(), TransactionOutcome::Failed(failure), "{mode:?}");
            assert_eq!(client.hold().is_zero(), failure == TransactionFailure::BadChecksum, "{mode:?} {failure}");
        }
    }
}

#[test]
fn an_echo_never_confirms_a_write() {
    for mode in MODES {
        let mut client = TestClient::new(mode);
        client.send(WRITE);
        assert_eq!(client.reply(WRITE), None);
        assert_eq!(client.wait(), TransactionOutcome::Failed(TransactionFailure::EchoOrReply));

        client.send(WRITE);
        assert_eq!((client.reply(WRITE), client.reply(WRITE)), (None, Some(answered(WRITE))));
        client.send(WRITE);
        assert_eq!((client.reply(WRITE), client.reply("86 02")), (None, Some(answered("86 02"))));
        client.send(WRITE);
        assert_eq!(
            (client.reply(WRITE), client.wait()),
            (None, TransactionOutcome::Failed(TransactionFailure::OnlyEcho))
        );
    }
}

#[test]
fn one_copy_confirms_a_write_once_a_read_has_shown_that_there_is_no_echo() {
    let mut client = TestClient::new(SerialMode::Rtu);
    client.send(READ);
    client.reply(REPLY);
    client.send(WRITE);
    assert_eq!(client.reply(WRITE), Some(answered(WRITE)));
}

#[test]
fn the_echo_of_a_read_is_not_taken_for_values() {
    // The first is a valid reply as it stands, and the second with a stray zero after it.
    for read in ["01 0300 0018", "03 0400 0002"] {
        let mut client = TestClient::new(SerialMode::Rtu);
        let echo = client.send(read);
        assert_eq!(client.receive(&[echo, vec![0]].concat()), None);
        assert!(matches!(client.wait(), TransactionOutcome::Failed(_)));
    }
}

#[test]
fn a_late_reply_is_drained_and_reported() {
    let mut client = TestClient::new(SerialMode::Rtu);
    client.send(READ);
    client.wait();
    let late = client.now + Duration::from_millis(990);
    assert_eq!(client.transactions.handle_bytes(late, &client.frame(1, REPLY)), [TransactionEvent::Late(UnitId(1))]);
    assert_eq!(client.transactions.ready_at(), Some(late + Timing::default().silence));
}

#[test]
fn a_reply_later_than_the_guard_time_is_not_believed_for_another_address() {
    let mut client = TestClient::new(SerialMode::Rtu);
    client.send(READ);
    client.wait();
    client.send(READ);
    assert_eq!(client.reply(REPLY), Some(answered(REPLY)));
    client.send("03 0064 0001");
    assert_eq!(client.reply(REPLY), Some(TransactionOutcome::Failed(TransactionFailure::Ambiguous)));
    assert_eq!(client.reply("03 02 0064"), None);
    client.send("03 0064 0001");
    assert_eq!(client.reply("03 02 0064"), Some(answered("03 02 0064")));
}

#[test]
fn a_broadcast_ends_after_its_delay_whatever_is_heard() {
    let mut client = TestClient::new(SerialMode::Rtu);
    let echo = client.send_to(0, WRITE);
    let left = client.now + LineSettings::default().wire_time(8);
    assert_eq!(
        (client.receive(&echo), client.receive(&echo), client.wait()),
        (None, None, TransactionOutcome::NoReplyDue)
    );
    assert_eq!(client.now.since(left), Some(Timing::default().broadcast_delay));
}

#[test]
fn a_vendors_reply_ends_at_the_silence() {
    let mut client = TestClient::new(SerialMode::Rtu);
    client.send("41 01");
    assert_eq!((client.reply("41 0A 0B 0C"), client.wait()), (None, answered("41 0A 0B 0C")));
}

#[test]
fn endless_noise_ends_the_transaction_and_keeps_the_line_closed() {
    let mut client = TestClient::new(SerialMode::Rtu);
    client.send(READ);
    let ended = (0..100).find_map(|_| {
        client.receive(&[0x55; 28]).or(client.transactions.handle_timeout(client.now).pop().map(outcome))
    });
    assert_eq!(ended, Some(TransactionOutcome::Failed(TransactionFailure::Garbage)));
    assert!((0..100).all(|_| client.receive(&[0x55; 28]).is_none() && !client.hold().is_zero()));
    assert!(!client.transactions.is_jammed(client.now));
    assert!((0..100).any(|_| client.receive(&[0x55; 28]).is_none() && client.transactions.is_jammed(client.now)));
}
