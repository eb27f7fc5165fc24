use std::time::Duration;

use super::*;
use crate::hex::bytes;
use crate::live::{TransactionEvent, TransactionManager, TransactionOutcome, TransportConfig};
use crate::protocol::UnitId;

/// A client that reads one register of unit 1 again and again.
struct TestClient {
    transactions: TransactionManager,
    now: Timestamp,
}

impl TestClient {
    fn new() -> Self {
        let now = Timestamp(0);
        Self { transactions: TransactionManager::new(TransportConfig::Tcp, Timing::default(), now), now }
    }

    fn send(&mut self) -> Option<Vec<u8>> {
        self.transactions.start(self.now, UnitRequest { unit: UnitId(1), pdu: bytes("03 0000 0001") })
    }

    /// Sends the request, receives the segments, and waits for the outcome.
    fn exchange(&mut self, segments: &[&str]) -> TransactionOutcome {
        self.send().unwrap();
        let mut events = Vec::new();
        for segment in segments {
            events.extend(self.transactions.handle_bytes(self.now, &bytes(segment)));
        }
        self.now = self.transactions.poll_timeout().unwrap_or(self.now);
        events.extend(self.transactions.handle_timeout(self.now));
        let Some(TransactionEvent::Done(ended)) = events.pop() else { panic!() };
        ended.outcome
    }
}

fn answered() -> TransactionOutcome {
    TransactionOutcome::Answered(bytes("03 02 1234"))
}

#[test]
fn each_request_has_the_next_transaction_id_and_the_ids_wrap() {
    let mut client = TcpClient { last_transaction_id: 0xFFFE, ..TcpClient::default() };
    let request = UnitRequest { unit: UnitId(17), pdu: bytes("03 006B 0003") };
    assert_eq!(client.send(Timestamp(0), &request).bytes, bytes("FFFF 0000 0006 11 03 006B 0003"));
    assert_eq!(client.send(Timestamp(0), &request).bytes, bytes("0000 0000 0006 11 03 006B 0003"));
}

#[test]
fn each_failure_says_what_was_received() {
    let cases = [
        ("", TransactionFailure::Silence),
        ("0001 0000 0005 01 03 02 12", TransactionFailure::CutShort),
        ("01 03 02 1234 B533", TransactionFailure::Garbage),
        ("0000 0000 0005 01 03 02 1234", TransactionFailure::Mismatch),
        ("0001 0000 0007 01 03 04 1234 5678", TransactionFailure::Mismatch),
        ("0001 0000 0005 09 03 02 1234", TransactionFailure::OtherUnit(UnitId(9))),
    ];
    for (received, failure) in cases {
        assert_eq!(TestClient::new().exchange(&[received]), TransactionOutcome::Failed(failure), "{received}");
    }
}

#[test]
fn a_response_that_is_split_by_its_timeout_is_dropped_and_the_next_is_taken() {
    let mut client = TestClient::new();
    client.exchange(&["0001 0000 0005 01 03"]);
    assert_eq!(client.exchange(&["02 9999 0002 0000", "0005 01 03 02 1234"]), answered());
}

#[test]
fn the_stream_recovers_from_a_header_that_announces_too_much_and_from_garbage() {
    let mut client = TestClient::new();
    client.exchange(&["0001 0000 00F0 01 03 02 9999"]);
    assert_ne!(client.exchange(&["0002 0000 0005 01 03 02 1234"]), answered());
    assert_eq!(client.exchange(&["0003 0000 0005 01 03 02 1234"]), answered());
    assert_eq!(client.exchange(&["48 54 54 50", "0004 0000 0005 01 03 02 1234"]), answered());
}

#[test]
fn a_pause_that_a_device_needs_is_kept() {
    let mut client = TestClient::new();
    client.exchange(&["0001 0000 0005 01 03 02 1234"]);
    client.transactions.set_timing(Timing { pause: Duration::from_millis(50), ..Timing::default() });
    assert_eq!((client.send(), client.transactions.ready_at()), (None, Some(client.now + Duration::from_millis(50))));
}

#[test]
fn requests_that_come_together_are_all_answered_in_order() {
    use crate::live::{BusNode, Simulator};
    let map = crate::map::library::get("owen-trm201").unwrap();
    let mut simulator = Simulator::new([(UnitId(1), map)], TransportConfig::Tcp, Timestamp(0));
    simulator.handle_bytes(Timestamp(0), &bytes("0007 0000 0002 01 41 0008 0000 0002 01 42"));
    let responses: Vec<_> = std::iter::from_fn(|| simulator.poll_transmit(Timestamp::from_millis(1000.0))).collect();
    assert_eq!(responses, [bytes("0007 0000 0003 01 C1 01"), bytes("0008 0000 0003 01 C2 01")]);
}
