//! Captures that tshark cannot judge, or that are awkward to make elsewhere. File formats and link
//! types are compared with tshark in `tests/peers`.

use etherparse::PacketBuilder;
use fastrand::Rng;

use crate::chunk::ChannelId;
use crate::export::CaptureExportFormat;
use crate::hex::{Hex, bytes};
use crate::input::tests::{analyse, read};
use crate::protocol::samples::{random_bytes, typical_exchange};
use crate::protocol::{Framing, UnitId, ascii_line, wrap};
use crate::saved::tests::exported;

const REQUEST: &str = "000100000006010300000002";
const REPLY: &str = "00010000000701030400010002";
const MASTER: usize = 0;
const DEVICE: usize = 1;

/// Makes the raw IP packets of one connection.
struct Connection {
    ports: [u16; 2],
    sequences: [u32; 2],
}

impl Connection {
    fn to(port: u16) -> Self {
        // Close to the end, so that the numbers wrap.
        Self { ports: [49_152, port], sequences: [u32::MAX - 20, u32::MAX - 300] }
    }

    fn packet(&mut self, from: usize, payload: &[u8], syn: bool) -> Vec<u8> {
        let (hosts, to) = ([[192, 0, 2, 1], [192, 0, 2, 9]], 1 - from);
        let tcp = PacketBuilder::ipv4(hosts[from], hosts[to], 64).tcp(
            self.ports[from],
            self.ports[to],
            self.sequences[from],
            999,
        );
        let tcp = if syn { tcp.syn() } else { tcp };
        let tcp = if syn && from == MASTER { tcp } else { tcp.ack(self.sequences[to]) };
        self.sequences[from] = self.sequences[from].wrapping_add(payload.len() as u32 + u32::from(syn));
        let mut packet = Vec::new();
        tcp.write(&mut packet, payload).unwrap();
        packet
    }

    /// Ends the connection with a FIN, or else with a RST.
    fn end(&mut self, from: usize, is_orderly: bool) -> Vec<u8> {
        const FLAGS_OFFSET: usize = 33;
        let mut packet = self.send(from, &[]);
        packet[FLAGS_OFFSET] |= if is_orderly { 0x01 } else { 0x04 };
        packet
    }

    fn send(&mut self, from: usize, payload: &[u8]) -> Vec<u8> {
        self.packet(from, payload, false)
    }

    fn open(&mut self) -> Vec<Vec<u8>> {
        vec![self.packet(MASTER, &[], true), self.packet(DEVICE, &[], true)]
    }

    fn exchanges(&mut self, count: usize) -> Vec<Vec<u8>> {
        (0..count).flat_map(|_| [self.send(MASTER, &bytes(REQUEST)), self.send(DEVICE, &bytes(REPLY))]).collect()
    }
}

fn pcap_of(link: u32, packets: &[Vec<u8>]) -> Vec<u8> {
    spaced_pcap(link, packets, 100)
}

fn spaced_pcap(link: u32, packets: &[Vec<u8>], micros_apart: u32) -> Vec<u8> {
    let mut file: Vec<u8> =
        [0xA1B2_C3D4, 0x0004_0002, 0, 0, 65_535, link].into_iter().flat_map(u32::to_le_bytes).collect();
    for (number, packet) in (0..).zip(packets) {
        let len = packet.len() as u32;
        let micros = number * micros_apart;
        file.extend(
            [1_700_000_000 + micros / 1_000_000, micros % 1_000_000, len, len].into_iter().flat_map(u32::to_le_bytes),
        );
        file.extend(packet);
    }
    file
}

fn pcap(packets: &[Vec<u8>]) -> Vec<u8> {
    pcap_of(101, packets)
}

#[test]
fn split_reordered_and_repeated_segments_give_each_frame_once() {
    let mut rng = Rng::with_seed(1);
    for round in 0..60 {
        let framing = [Framing::Tcp, Framing::Rtu, Framing::Ascii][round % 3];
        let mut connection = Connection::to([502, 4001][round % 2]);
        let (mut packets, mut expected) = (connection.open(), Vec::new());
        for id in 0..20 {
            for (from, pdu) in <[_; 2]>::from(typical_exchange(&mut rng)).iter().enumerate() {
                let frame = wrap(framing, id, UnitId(7), pdu);
                let wire = if framing == Framing::Ascii { ascii_line(&frame).into_bytes() } else { frame.clone() };
                let overlapping = Connection { ..connection }.send(from, &wire[..rng.usize(1..wire.len())]);
                let mut segments: Vec<_> =
                    wire.chunks(rng.usize(1..30)).map(|part| connection.send(from, part)).collect();
                segments.extend([segments[rng.usize(..segments.len())].clone(), overlapping]);
                rng.shuffle(&mut segments);
                packets.extend(segments);
                expected.push(Hex::packed(&frame).to_string());
            }
        }
        let (rows, summary) = read(&pcap(&packets));
        rows.iter().zip(&expected).for_each(|(row, frame)| assert_eq!(row, frame));
        assert_eq!((rows.len(), summary.remarks), (expected.len(), vec![]));
    }
}

#[test]
fn a_lost_segment_costs_only_its_own_frame() {
    let mut connection = Connection::to(502);
    let mut packets = connection.exchanges(1);
    packets.extend([connection.send(MASTER, &bytes(REQUEST)), connection.send(DEVICE, &bytes(REPLY)[..10])]);
    connection.send(DEVICE, &bytes(REPLY)[10..]);
    packets.extend(connection.exchanges(1));
    let (rows, summary) = read(&pcap(&packets));
    assert_eq!(rows, [REQUEST, REPLY, REQUEST, "fragment 00010000000701030400", REQUEST, REPLY]);
    assert_eq!(summary.remarks.len(), 1);
    assert!(summary.remarks[0].contains("lacks bytes in 1 place (at packet 6)"), "{summary:?}");
}

#[test]
fn a_segment_that_was_given_up_on_is_still_shown_once() {
    let mut packets = Connection::to(502).exchanges(3);
    let late = packets.remove(2);
    packets.extend([late.clone(), late]);
    assert_eq!(read(&pcap(&packets)).0, [REQUEST, REPLY, REPLY, REQUEST, REPLY, REQUEST]);
}

#[test]
fn keep_alives_add_nothing() {
    let mut connection = Connection::to(502);
    let keep_alive = |connection: &mut Connection| {
        let confirmation = connection.send(DEVICE, &[]);
        connection.sequences[MASTER] = connection.sequences[MASTER].wrapping_sub(1);
        vec![confirmation, connection.send(MASTER, &[0])]
    };
    let packets =
        [keep_alive(&mut connection), connection.exchanges(1), keep_alive(&mut connection), connection.exchanges(1)];
    assert_eq!(read(&pcap(&packets.concat())).0, [REQUEST, REPLY, REQUEST, REPLY]);
}

#[test]
fn a_new_connection_between_the_same_ports_starts_afresh() {
    let (mut first, mut second) =
        (Connection::to(502), Connection { sequences: [u32::MAX - 25, 7], ..Connection::to(502) });
    let mut third = Connection { sequences: [1 << 30, 1 << 31], ..Connection::to(502) };
    let packets = [first.open(), first.exchanges(1), second.open(), second.exchanges(1), third.exchanges(1)];
    let file = pcap(&packets.concat());
    assert_eq!(read(&file).0, [REQUEST, REPLY].repeat(3));
    let exported = exported(&analyse(&file, 100).0, &CaptureExportFormat::Pcapng);
    let (rows, summary) = read(&exported);
    assert_eq!((rows, summary.remarks), (read(&file).0, vec![]));
}

#[test]
fn what_precedes_the_first_frame_of_a_connection_is_shown() {
    let mut connection = Connection::to(8899);
    let packets = [vec![connection.send(DEVICE, b"HELLO")], connection.exchanges(2)].concat();
    assert_eq!(read(&pcap(&packets)).0, ["noise 48454C4C4F", REQUEST, REPLY, REQUEST, REPLY]);
}

#[test]
fn the_device_is_the_end_that_answers_whichever_called() {
    let mut connection = Connection::to(9000);
    let mut packets = connection.open();
    packets.extend([connection.send(DEVICE, &bytes(REQUEST)), connection.send(MASTER, &bytes(REPLY))]);
    let (analysis, _) = analyse(&pcap(&packets), 100);
    let device = analysis.capture().entry(0).unwrap().device().unwrap();
    assert!(device.to_string().contains("192.0.2.1"), "{device}");
}

#[test]
fn thousands_of_other_connections_give_no_rows() {
    let mut rng = Rng::with_seed(2);
    let mut modbus = Connection::to(502);
    let mut packets = modbus.exchanges(1);
    for port in 1000..20_000 {
        let len = if port % 16 == 0 { rng.usize(1..200) } else { 8 };
        packets.push(Connection::to(port).send(MASTER, &random_bytes(&mut rng, len)));
    }
    packets.extend(modbus.exchanges(1));
    let (analysis, _) = analyse(&pcap(&packets), 1 << 16);
    assert_eq!((analysis.capture().indices(), analysis.capture().channel(ChannelId(2))), (0..4, None));
}

#[test]
fn a_capture_without_modbus_names_what_it_holds() {
    let packets =
        [Connection::to(80).send(MASTER, b"GET / HTTP/1.1\r\n\r\n"), Connection::to(802).send(MASTER, &[0x16, 3, 1])];
    let message = read(&pcap(&packets)).1.no_modbus();
    assert!(
        message.contains("a capture of 2 packets, with other traffic on TCP port 80, TCP port 802 (Modbus over TLS"),
        "{message}"
    );
    assert!(read(&pcap_of(105, &packets)).1.remarks[0].contains("2 packets of link type 105"));
}

#[test]
fn a_capture_cut_anywhere_gives_its_whole_packets_and_says_where_it_ends() {
    let packets = Connection::to(502).exchanges(2);
    let (file, ends) = (pcap(&packets), [0, 1, 2, 3, 4].map(|count| pcap(&packets[..count]).len()));
    for len in ends[0]..file.len() {
        let (rows, summary) = read(&file[..len]);
        assert_eq!(rows.len(), ends[1..].iter().filter(|end| **end <= len).count());
        let says_where = summary.remarks.iter().any(|remark| remark.contains(&format!("ends at byte {len},")));
        assert_eq!(says_where, !ends.contains(&len), "{summary:?}");
    }
}

#[test]
fn a_damaged_capture_keeps_what_came_before() {
    let packets = Connection::to(502).exchanges(2);
    let (mut file, offset) = (pcap(&packets), pcap(&packets[..2]).len());
    file[offset..][..16].fill(0xEE);
    let (rows, summary) = read(&file);
    assert_eq!(rows, [REQUEST, REPLY]);
    assert!(summary.remarks[0].contains(&format!("damaged at byte {offset}, after 2 whole packets")), "{summary:?}");
}

#[test]
fn a_capture_with_any_bytes_changed_is_read_without_a_panic() {
    let mut rng = Rng::with_seed(3);
    let mut connection = Connection::to(502);
    let file = pcap(&[connection.open(), connection.exchanges(6)].concat());
    for _ in 0..1500 {
        let mut file = file.clone();
        for _ in 0..rng.usize(1..8) {
            let offset = rng.usize(24..file.len());
            file[offset] = rng.u8(..);
        }
        let shown: usize = analyse(&file, 64).0.capture().entries().map(|row| row.adu().bytes.len()).sum();
        assert!(shown < file.len());
    }
}

/// Returns the frame list as text: each event's title, and each row's number.
fn frame_list(packets: &[Vec<u8>], micros_apart: u32) -> String {
    let (analysis, _) = analyse(&spaced_pcap(101, packets, micros_apart), 50);
    let (rows, mut words) = (analysis.capture().indices(), Vec::new());
    for row in 0..=rows.end {
        let events = analysis.capture().events().before_row(row);
        words.extend(events.map(|number| analysis.event_summary(number).unwrap().title));
        words.extend(rows.contains(&row).then(|| row.to_string()));
    }
    words.join(", ")
}

#[test]
fn a_connections_first_fin_or_reset_ends_it_and_names_who_sent_it() {
    for (from, is_orderly, ending) in [
        (MASTER, true, "closed by the master"),
        (DEVICE, true, "closed by the device"),
        (MASTER, false, "reset by the master"),
        (DEVICE, false, "reset by the device"),
    ] {
        let mut connection = Connection::to(4001);
        let mut packets = [connection.open(), connection.exchanges(1)].concat();
        packets.extend([connection.end(from, is_orderly), connection.end(1 - from, false)]);
        assert_eq!(frame_list(&packets, 100), format!("Connection opened, 0, 1, Connection {ending}"));
    }
}

#[test]
fn refused_connections_count_on_port_502_and_on_a_port_that_speaks_modbus_before_or_after() {
    let refused = |port, own_port| {
        let mut connection = Connection { ports: [own_port, port], ..Connection::to(port) };
        vec![connection.packet(MASTER, &[], true), connection.end(DEVICE, false)]
    };
    assert_eq!(frame_list(&[refused(502, 40_000), refused(80, 40_001)].concat(), 100), "Connection refused");
    let (other, own) = (Connection::to(502).exchanges(1), Connection::to(8899).exchanges(1));
    let packets = [refused(8899, 40_000), other, refused(80, 40_001), own, refused(8899, 40_002)];
    assert_eq!(frame_list(&packets.concat(), 100), "Connection refused, 0, 1, 2, 3, Connection refused");
}

#[test]
fn a_repeated_syn_was_unanswered_unless_it_was_only_captured_twice() {
    let syn = Connection::to(502).packet(MASTER, &[], true);
    assert_eq!(frame_list(&[syn.clone(), syn.clone()], 1_000_000), "No answer to an attempt to connect");
    assert_eq!(frame_list(&[syn.clone(), syn], 100), "");
}

#[test]
fn an_acknowledgement_is_kept_only_if_no_reply_follows_at_once() {
    let mut connection = Connection::to(502);
    let mut packets = connection.exchanges(1);
    for _ in 0..2 {
        packets.extend([connection.send(MASTER, &bytes(REQUEST)), connection.send(DEVICE, &[])]);
    }
    packets.extend([
        connection.send(DEVICE, &[]),
        connection.send(DEVICE, &bytes(REPLY)),
        connection.send(MASTER, &[]),
    ]);
    assert_eq!(frame_list(&packets, 100), "0, 1, 2, 3, 4");
    let acknowledged = "Request acknowledged by TCP";
    assert_eq!(frame_list(&packets, 1_000_000), format!("0, 1, 2, {acknowledged}, 3, {acknowledged}, 4"));
}

#[test]
fn a_connection_that_stays_idle_is_listed_where_it_was_opened() {
    let mut idle = Connection { ports: [40_000, 502], ..Connection::to(502) };
    let mut busy = Connection::to(502);
    assert_eq!(
        frame_list(&[busy.exchanges(1), idle.open(), busy.exchanges(1)].concat(), 100),
        "0, 1, Connection opened, 2, 3"
    );
}
