//! Hosts and serial ports that a log names: when they are separate buses, and when they are not.

use fastrand::Rng;

use super::super::paging::PAGE_LEN;
use super::super::rules::thresholds::MAX_ADDRESSES;
use super::traffic::{Message, conversation, dump, pairs};
use super::{REPLY, REQUEST, cases, frames_of, read, read_in_blocks};
use crate::analysis::Analysis;
use crate::chunk::Medium;
use crate::hex::{self, Hex};
use crate::protocol::{Direction, Framing, UnitId, ascii_line, wrap};

const WRITE: &str = "01 06 00 01 00 03 98 0B";

/// A read of one register and its reply. The value is the register's address, so a wrong pair shows.
fn exchange(framing: Framing, transaction: u16, register: u8) -> [String; 2] {
    [format!("03 00{register:02X} 0001"), format!("03 02 00{register:02X}")].map(|pdu| {
        let frame = wrap(framing, transaction, UnitId(1), &hex::bytes(&pdu));
        if framing == Framing::Ascii { ascii_line(&frame).trim_end().into() } else { Hex::spaced(&frame).to_string() }
    })
}

/// Writes one frame in a layout, in which `@` stands for the address and `%` for the bytes.
fn print(layout: &str, address: &str, frame: &str) -> String {
    layout.replace('%', frame).replace('@', address) + "\n"
}

/// Two masters poll at the same time, with the same unit and transaction ids. The first request is answered first
/// in one round, and last in the next.
fn two_buses(layouts: [&str; 2], addresses: [&str; 2], framing: Framing, rounds: u16) -> Vec<String> {
    let mut records = Vec::new();
    for round in 1..=rounds {
        let exchanges = [(addresses[0], exchange(framing, round, 10)), (addresses[1], exchange(framing, round, 20))];
        let first = usize::from(round % 2);
        for (bus, step) in [(0, 0), (1, 0), (first, 1), (1 - first, 1)] {
            let (address, frames) = &exchanges[bus];
            records.push(print(layouts[step], address, &frames[step]));
        }
    }
    records
}

/// Returns the bus of each reply, after checking that it is paired with the request for its own register.
fn reply_buses(analysis: &Analysis, log: &str) -> Vec<String> {
    let replies = analysis.capture().entries().filter(|entry| entry.direction() == Some(Direction::Response));
    let bus = |reply: crate::capture::Entry<'_>| {
        let request =
            reply.trusted_partner().unwrap_or_else(|| panic!("row {} has no request:\n{log:.900}", reply.index()));
        assert_eq!(request.adu().pdu()[2], reply.adu().pdu()[3], "{log:.900}");
        reply.bus_name().to_owned()
    };
    replies.map(bus).collect()
}

fn row_buses(log: &str) -> Vec<String> {
    read(log).0.capture().entries().map(|entry| entry.bus_name().to_owned()).collect()
}

/// Returns the bus of a log that must have exactly one.
fn only_bus(log: &str) -> (String, Medium) {
    let (analysis, _) = read(log);
    let mut buses: Vec<_> = analysis.capture().entries().map(|entry| entry.bus()).collect();
    buses.dedup();
    assert_eq!(buses.len(), 1, "{:?}\n{log}", row_buses(log));
    (analysis.capture().buses().name(buses[0]).to_owned(), analysis.capture().buses().medium(buses[0]))
}

/// Four exchanges, one after the other. `#` stands for a number that starts at `first`, and grows with each.
fn sequence(layouts: [&str; 2], first: u32) -> String {
    let record = |round: u16| {
        let [request, reply] = exchange(Framing::Tcp, round + 1, 10);
        (print(layouts[0], "", &request) + &print(layouts[1], "", &reply))
            .replace('#', &(first + u32::from(round)).to_string())
    };
    (0..4).map(record).collect()
}

#[test]
fn two_hosts_in_the_lines_give_two_devices() {
    let (analysis, _) = read(include_str!("../../../../tests/cases/logs/two-hosts-named-in-line.log"));
    let rows = analysis.capture().entries().map(|row| (row.bus_name(), row.partner().unwrap().index()));
    let (one, other) = ("192.0.2.11:502", "192.0.2.12:502");
    let expected = [(one, 3), (other, 2), (other, 1), (one, 0), (one, 7), (other, 6), (other, 5), (one, 4)];
    assert_eq!(rows.collect::<Vec<_>>(), expected);
}

#[test]
fn two_addresses_are_two_buses_in_any_layout() {
    let layouts = [
        ["Tx: TCP:@,Unit=1: %", "Rx: TCP:@,Unit=1: %"],
        ["10:00:01.100 [@] --> %", "10:00:01.100 [@] <-- %"],
        [
            "15-01-2024 10:00:18.396 Node1::TRM201:(@) Tx: [0008] %",
            "15-01-2024 10:00:18.396 Node1::TRM201:(@) Rx: [0007] %",
        ],
        ["DEBUG (Thread-3) client.py:502 sent % to @", "DEBUG (Thread-4) client.py:503 received % from @"],
        ["<7>DEBUG: [port] @: Write: %", "<7>DEBUG: [port] @: ReadFrame: %"],
        ["10:00:01.100;@;TX;%", "10:00:01.100;@;RX;%"],
        ["@ %", "@ %"],
        [r#"{"dir":"tx","data":"%","link":"@"}"#, r#"{"dir":"rx","data":"%","link":"@"}"#],
        ["[15/01/2024 10:00:31] Written data (@)\n    %", "[15/01/2024 10:00:31] Read data (@)\n    %"],
        ["send 10.0.0.2:50123->@: %", "recv @->10.0.0.2:50123: %"],
        ["@ TX %\nqueued %", "@ RX %\nProcessing: %"],
        ["encoded %\n@ TX %", "@ RX %"],
    ];
    let addresses = [
        (["192.0.2.11:502", "192.0.2.12:502"], Framing::Tcp),
        (["192.0.2.11:502", "192.0.2.11:503"], Framing::Tcp),
        (["10.0.0.9:4001", "10.0.0.9:4002"], Framing::Rtu),
        (["10.0.0.9:2101", "10.0.0.9:2102"], Framing::Rtu),
        (["inverter.local:7001", "meter.local:7001"], Framing::Tcp),
        (["plc1:502", "plc2:502"], Framing::Tcp),
        (["[fd00::11]:502", "[fd00::12]:502"], Framing::Tcp),
        (["[fe80::a%wlan0]:502", "[fe80::a%br-lan.2]:502"], Framing::Tcp),
        (["BoilerRoom:502", "PumpHouse:502"], Framing::Tcp),
        (["COM3", "COM12"], Framing::Rtu),
        (["/dev/ttyUSB0", "/dev/ttyRS485-1"], Framing::Rtu),
        (["/dev/serial/by-id/usb-FTDI_A1-if00", "192.0.2.11:8899"], Framing::Rtu),
    ];
    let mut wrong = Vec::new();
    for layout in layouts {
        for (names @ [one, other], framing) in addresses {
            let log = two_buses(layout, names, framing, 2).concat();
            if row_buses(&log) == [one, other, other, one, one, other, one, other] {
                assert_eq!(reply_buses(&read(&log).0, &log), [other, one, one, other]);
            } else {
                wrong.push(format!("{:?}\n{log}", row_buses(&log)));
            }
        }
    }
    assert!(wrong.is_empty(), "{} logs:\n{}", wrong.len(), wrong.join("\n"));
    let log = two_buses(["@ %", "@ %"], ["COM3", "COM4"], Framing::Ascii, 2).concat();
    assert_eq!(reply_buses(&read(&log).0, &log), ["COM4", "COM3", "COM3", "COM4"]);
}

#[test]
fn an_address_has_one_name_however_it_is_spelled() {
    for (spelling, name, medium) in [
        ("('192.0.2.30', 8899)", "192.0.2.30:8899", Medium::Network),
        ("[192.0.2.30]:502", "192.0.2.30:502", Medium::Network),
        ("host=192.0.2.30, port=502", "192.0.2.30:502", Medium::Network),
        ("TCP@192.0.2.30:502", "192.0.2.30:502", Medium::Network),
        ("tcp://gateway:7000", "gateway:7000", Medium::Network),
        ("localhost:5020", "localhost:5020", Medium::Network),
        ("192.168.1.30", "192.168.1.30", Medium::Network),
        ("IP 192.0.2.2.50210 > 192.0.2.30.502:", "192.0.2.30:502", Medium::Network),
        (r"\\.\com10", "COM10", Medium::Serial),
        ("RTU:ttyAMA0", "/dev/ttyAMA0", Medium::Serial),
        ("/dev/cu.usbserial-A50285BI:9600", "/dev/cu.usbserial-A50285BI", Medium::Serial),
    ] {
        let log = format!("{spelling} TX {REQUEST}\n{spelling} RX {REPLY}");
        assert_eq!(only_bus(&log), (name.into(), medium), "{log}");
    }
    let log = format!("10.0.0.9:502 TX {REQUEST}\n10.0.0.9:502 RX {REPLY}\n10.0.0.9 TX {REQUEST}\n10.0.0.9 RX {REPLY}");
    assert_eq!(only_bus(&log).0, "10.0.0.9:502");
}

#[test]
fn two_hosts_are_two_buses_wherever_their_port_is() {
    let numbers = ["172.16.4.21", "172.16.4.22"];
    for (layouts, hosts) in [
        (["to @:502 TX %", "from @ RX %"], numbers),
        (["to @ TX %", "from @:502 RX %"], numbers),
        (["to @:502 TX %", "RX % from @."], ["boiler.lan", "pump.lan"]),
        (["@:502 TX %", "@: RX %"], ["plc1", "plc2"]),
        (["@:502 TX %", "@ RX %"], ["[fd00::a]", "[fd00::b]"]),
        (["08:30:00.250,@,502,TX,%", "08:30:00.250,@,502,RX,%"], numbers),
        (["@\t502\tTX\t%", "@\t502\tRX\t%"], numbers),
        (["@.502 TX %", "@.502 RX %"], numbers),
    ] {
        let log = two_buses(layouts, hosts, Framing::Rtu, 2).concat();
        let ((analysis, summary), expected) = (read(&log), [1, 0, 0, 1].map(|bus| format!("{}:502", hosts[bus])));
        assert_eq!(reply_buses(&analysis, &log), expected, "{log}");
        assert!(summary.remarks.is_empty(), "{log}");
    }
    let (analysis, _) = read(format!("08:30:00.250,172.16.4.21,502,TX,{REQUEST}"));
    assert_eq!(analysis.capture().entries().next().unwrap().time().unwrap().seconds(), 30_600.25);
}

#[test]
fn the_user_is_told_when_several_hosts_share_a_bus() {
    for (layouts, is_told) in [
        (["to 10.3.0.#:502 TX %", "RX %"], true),
        (["10.3.0.#:40001 TX %", "10.3.0.#:40001 RX %"], true),
        (["10.3.0.# poller: COM5 TX %", "10.3.0.# poller: COM5 RX %"], true),
        (["10.3.0.2:400# TX %", "10.3.0.2:400# RX %"], false),
        (["10.3.0.#:40001 RX %", "10.3.0.#:40001 TX %"], false),
        (["[10.3.0.#:400#] Request: %", "[10.3.0.#:400#] Response: %"], false),
        (["Request from 10.3.0.#:40001: %", "Response: %"], false),
        (["10.3.0.#:40001 -> 10.3.0.2:502 TX %", "10.3.0.2:502 -> 10.3.0.#:40001 RX %"], false),
        (["fw 12.1.3.# TX %", "fw 12.1.3.# RX %"], false),
    ] {
        let log = sequence(layouts, 21);
        let remarks = read(&log).1.remarks;
        assert_eq!(remarks.iter().any(|remark| remark.contains("several hosts")), is_told, "{log}");
    }
}

#[test]
fn places_in_source_code_are_no_buses() {
    for places in [
        ["org.plant.Boiler:504", "org.plant.Pump2:802"],
        ["| plant.boiler:read:504 |", "| plant.pump:update:507 |"],
        ["INFO BoilerJob:502 -", "INFO Pump:1503 -"],
        ["INFO boiler:502 -", "INFO pump:505 -"],
        ["BoilerJob:502", "BoilerJob:502"],
    ] {
        let exchange = |place| format!("{place} TX {REQUEST}\n{place} RX {REPLY}\n");
        assert_eq!(only_bus(&places.map(exchange).concat().repeat(2)).0, "default", "{places:?}");
    }
    assert_eq!(only_bus(&format!("BoilerJob:502 COM5 TX {REQUEST}\nBoilerJob:502 COM5 RX {REPLY}")).0, "COM5");
}

#[test]
fn a_port_names_the_bus_only_if_the_log_says_that_it_is_in_use() {
    for (line, name) in [
        ("Opened COM5 at 9600 baud", "COM5"),
        ("Can't open COM5\nOpened COM5", "COM5"),
        ("Unable to open /dev/ttyUSB2", "default"),
        ("Port COM5 is busy", "default"),
        ("bootargs: root=/dev/sda1 console=ttyAMA0,9600", "default"),
        ("ttyS1 at MMIO 0x1c28400 is a 16550A", "default"),
        ("Opening GPS receiver on /dev/ttyACM0", "default"),
    ] {
        assert_eq!(only_bus(&format!("{line}\nTX {REQUEST}\nRX {REPLY}")).0, name, "{line}");
    }
}

#[test]
fn numbers_that_change_are_no_buses() {
    for (layouts, first) in [
        (["Client(127.0.0.1:#): received %", "Client(127.0.0.1:#): sending %"], 57240),
        (["10.0.0.2:# %", "10.0.0.2:# %"], 1031),
        (["10.0.0.2:# TX %", "10.0.0.2:# RX %"], 1500),
        (["conn[192.168.40.#] received %", "conn[192.168.40.#] sent %"], 39),
        (["peer 10.0.0.2:# received %", "peer 10.0.0.2:# sent %"], 20001),
        (["(SyncWorker_#) SEND: %", "(SyncWorker_#) RECV: %"], 1),
        (["transport.py:# SEND: %", "transport.py:# RECV: %"], 502),
        (["[D][uart_debug:#]: >>> %", "[D][uart_debug:#]: <<< %"], 502),
        (["tid:# TX %", "tid:# RX %"], 502),
        (["poll:# TX %", "poll:# RX %"], 502),
        (["[V][link:502]: write %", "[V][link:#]: read %"], 611),
        (["driver 2.1.0.# TX %", "driver 2.1.0.# RX %"], 4),
        (["fw 12.1.3.# TX %", "fw 12.1.3.# RX %"], 4),
        (["15.01.2024 10:00:01:# TX %", "15.01.2024 10:00:01:# RX %"], 502),
    ] {
        let log = sequence(layouts, first);
        assert_eq!(reply_buses(&read(&log).0, &log), ["default"; 4], "{log}");
    }
}

#[test]
fn the_two_ends_of_a_conversation_are_one_bus() {
    for (layouts, name) in [
        (["10.0.0.2:# -> 10.0.0.9:502 %", "10.0.0.9:502 -> 10.0.0.2:# %"], "10.0.0.9:502"),
        (["10.0.0.2:# -> 10.0.0.9:7001 %", "10.0.0.9:7001 -> 10.0.0.2:# %"], "10.0.0.9:7001"),
        (["10.0.0.2 -> 10.0.0.9: %", "10.0.0.9 -> 10.0.0.2: %"], "10.0.0.9"),
        (["10.0.0.9 <- 10.0.0.2: %", "10.0.0.9 -> 10.0.0.2: %"], "default"),
        (["from 10.0.0.2: %", "from 10.0.0.9: %"], "default"),
        (["from 10.0.0.2:50123: %", "from 10.0.0.9:502: %"], "10.0.0.9:502"),
        (["Sent: % to ('192.0.2.30', 8899)", "Received: %"], "192.0.2.30:8899"),
        (["send: %", "recv: % addr=('192.0.2.30', 502)"], "192.0.2.30:502"),
        (["Sent to 10.0.0.#:502: %", "Received: %"], "default"),
        (["/dev/ttyS0\n%", "/dev/ttyS1\n%"], "/dev/ttyS0"),
    ] {
        let first = if layouts[0].contains(".#") { 11 } else { 1031 };
        let log = sequence(layouts, first);
        assert_eq!(reply_buses(&read(&log).0, &log), [name; 4], "{log}");
    }
    assert_eq!(only_bus(&format!("COM3 {REQUEST}\nCOM4 01 03 02 00 07 F9 00")).0, "COM3");
    assert_eq!(only_bus(&format!("COM3 {WRITE}\nCOM4 {WRITE}")).0, "COM3");
    assert_eq!(only_bus(&format!("COM3 TX {REQUEST}\nCOM4 RX FF FE 00")).0, "COM3");
}

#[test]
fn a_gateway_that_logs_both_of_its_sides_has_one_bus() {
    let [tcp, rtu] = [Framing::Tcp, Framing::Rtu].map(|framing| exchange(framing, 1, 10));
    for (labels, inner, name) in [
        (
            [
                "Client(10.0.0.2:39376): received",
                "ModBus(10.0.0.9:502): sending",
                "ModBus(10.0.0.9:502): received",
                "Client(10.0.0.2:39376): sending",
            ],
            &tcp,
            "10.0.0.9:502",
        ),
        (["10.0.0.5:502 RX", "/dev/ttyUSB0 TX", "/dev/ttyUSB0 RX", "10.0.0.5:502 TX"], &rtu, "default"),
        (["10.0.0.5:502", "COM3", "COM3", "10.0.0.5:502"], &rtu, "default"),
    ] {
        let lines = labels.iter().zip([&tcp[0], &inner[0], &inner[1], &tcp[1]]);
        let log = lines.map(|(label, frame)| format!("{label} {frame}\n")).collect::<String>().repeat(2);
        assert_eq!(only_bus(&log).0, name, "{log}");
    }
}

#[test]
fn the_same_bytes_on_two_buses_are_no_second_print() {
    for (request, reply) in [(REQUEST, REPLY), (WRITE, WRITE)] {
        let log =
            format!("COM3 meter TX {request}\nCOM4 pump TX {request}\nCOM4 pump RX {reply}\nCOM3 meter RX {reply}");
        let (analysis, _) = read(&log);
        let rows = analysis.capture().entries().map(|row| (row.bus_name(), row.partner().unwrap().index()));
        assert_eq!(rows.collect::<Vec<_>>(), [("COM3", 3), ("COM4", 2), ("COM4", 1), ("COM3", 0)], "{log}");
    }
}

#[test]
fn a_silent_device_keeps_its_own_bus() {
    let round = format!("COM3 TX {REQUEST}\nCOM4 TX {REQUEST}\nCOM3 RX {REPLY}\n");
    let log = format!("{round}{round}COM3 RX {REPLY}\n");
    assert_eq!(row_buses(&log), ["COM3", "COM4", "COM3", "COM3", "COM4", "COM3", "COM3"]);
}

#[test]
fn pieces_of_replies_are_joined_on_their_own_bus() {
    let ([one, one_reply], [other, other_reply]) = (exchange(Framing::Rtu, 0, 10), exchange(Framing::Rtu, 0, 20));
    let mut log = format!("COM3 TX {one}\nCOM4 TX {other}\n");
    for piece in [0..8, 9..20] {
        log += &format!("COM3 RX {}\nCOM4 RX {}\n", &one_reply[piece.clone()], &other_reply[piece]);
    }
    assert_eq!(reply_buses(&read(&log).0, &log), ["COM3", "COM4"]);
}

#[test]
fn exchanges_without_an_address_stay_on_the_default_bus() {
    let log = format!("COM3 TX {REQUEST}\nCOM3 RX {REPLY}\n{}", sequence(["send %", "recv %"], 0));
    assert_eq!(row_buses(&log)[..4], ["COM3", "COM3", "default", "default"]);
}

#[test]
fn the_only_port_that_a_log_opens_names_its_bus() {
    let named = |file: &str| only_bus(&cases().into_iter().find(|(name, ..)| name == file).unwrap().1);
    assert_eq!(named("libmodbus-rtu-bad-crc.txt"), ("/dev/ttyUSB0".into(), Medium::Serial));
    assert_eq!(named("minimalmodbus-vendor-fc.txt"), ("COM7".into(), Medium::Serial));
    assert_eq!(named("mbpoll-tcp-exception.txt"), ("192.0.2.10:502".into(), Medium::Network));
    // An error names one host, but the other lines may be about others.
    assert_eq!(named("evcc-tcp-late-reply.txt").0, "default");
    for opening in [
        "Connecting to 10.0.0.8:502\nConnecting to 10.0.0.9:502",
        "Opening COM3",
        "Connected to 10.0.0.9:1883",
        "Listening on 0.0.0.0:502",
        "Ping 10.0.0.9",
    ] {
        let log = format!("{opening}\n{}", sequence(["send %", "recv %"], 0));
        assert_eq!(only_bus(&log).0, "default", "{log}");
    }
    let log = format!("Connecting to 10.0.0.8:502\nConnecting to 10.0.0.9:502\n{}", sequence(["%\nwaiting", "%"], 0));
    assert_eq!(only_bus(&log).0, "default");
    let log = format!("Connecting to 10.0.0.8:502\nConnecting to 10.0.0.9:502\n{}", sequence(["%", "%"], 0));
    assert_eq!(only_bus(&log).0, "default");
}

#[test]
fn a_line_above_the_first_exchange_does_not_part_it_from_the_others() {
    let log = format!("Connecting to 10.0.0.9:502\n{}", sequence(["%", "%\nvalue read"], 0));
    assert_eq!(only_bus(&log).0, "10.0.0.9:502");
    let sections = format!("On COM3:\n{REQUEST}\n{REPLY}\n\nOn COM4:\n{REQUEST}\n{REPLY}");
    assert_eq!(row_buses(&sections), ["COM3", "COM3", "COM4", "COM4"]);
}

#[test]
fn buses_hold_across_pages_in_either_order() {
    let names = ["192.0.2.11:502", "192.0.2.12:502"];
    let records = two_buses(["@ sent\n%", "@ received\n%"], names, Framing::Tcp, 1500);
    let timed = records
        .iter()
        .enumerate()
        .map(|(count, record)| format!("10:00:{:02}.{:03} {record}", count / 1000, count % 1000));
    for log in [timed.clone().collect::<String>(), timed.rev().collect()] {
        assert!(log.len() > PAGE_LEN);
        let buses = reply_buses(&read_in_blocks(log.as_bytes(), 50_000).0, &log);
        assert!(buses == [names[1], names[0], names[0], names[1]].repeat(750));
    }
}

#[test]
fn a_host_that_first_appears_on_a_later_page_is_a_new_bus() {
    let first = format!("10.0.0.8:502 TX {REQUEST}\n10.0.0.8:502 RX {REPLY}\n").repeat(PAGE_LEN / 70);
    let buses = row_buses(
        &(first + &two_buses(["@ TX %", "@ RX %"], ["10.0.0.8:502", "10.0.0.9:502"], Framing::Rtu, 1).concat()),
    );
    assert_eq!(
        buses[buses.len() - 5..],
        ["10.0.0.8:502", "10.0.0.8:502", "10.0.0.9:502", "10.0.0.9:502", "10.0.0.8:502"]
    );
}

#[test]
fn hosts_past_the_limit_share_the_default_bus_and_the_user_is_told() {
    let record = |host: usize| {
        let address = format!("10.1.{}.{}:502", 1 + host / 200, 1 + host % 200);
        format!("{address} TX {REQUEST}\n{address} RX {REPLY}\n")
    };
    let log: String = (0..MAX_ADDRESSES + 2).map(record).collect();
    let mut buses = row_buses(&log);
    assert_eq!(buses[buses.len() - 5..], ["10.1.2.56:502", "default", "default", "default", "default"]);
    buses.dedup();
    assert_eq!(buses.len(), MAX_ADDRESSES + 1);
    assert!(read(&log).1.remarks[0].starts_with("The log names more than 256 hosts or ports."));
}

/// Writes a message under an address: on one line, in pieces, or in rows under a heading.
fn record(layout: u64, address: &str, marks: [&str; 2], message: &Message) -> String {
    let label = format!("{address} {}", message.pick(marks[0], marks[1]));
    match layout % 3 {
        0 => format!("{label} {}\n", pairs(&message.bytes, " ")),
        1 => dump(&message.bytes, 16, |_, row| format!("{label} {}", pairs(row, " "))),
        _ => format!("{label}\n") + &dump(&message.bytes, 16, |_, row| pairs(row, " ")),
    }
}

#[test]
fn any_conversation_between_two_addresses_reads_as_it_does_without_them() {
    for seed in 0..300 {
        let mut rng = Rng::with_seed(seed);
        let (framing, marks) = (
            rng.choice([Framing::Rtu, Framing::Tcp]).unwrap(),
            rng.choice([["", ""], ["TX", "RX"], ["RX", "RX"]]).unwrap(),
        );
        let ends = rng
            .choice([["COM3", "COM4"], ["10.0.0.2:7000", "10.0.0.9:502"], ["10.0.0.9:502", "link"], ["link", "COM3"]])
            .unwrap();
        let messages = conversation(&mut rng, framing, 1 + seed as usize % 5);
        let write = |ends: [&str; 2]| -> String {
            messages.iter().map(|message| record(seed, message.pick(ends[0], ends[1]), marks, message)).collect()
        };
        let (log, without) = (write(ends), write(["link", "link"]));
        only_bus(&log);
        assert_eq!(frames_of(&read(&log).0), frames_of(&read(without).0), "{log}");
    }
}

#[test]
fn any_two_conversations_in_one_log_come_apart() {
    for seed in 0..200 {
        let mut rng = Rng::with_seed(seed);
        let (framing, names) = (rng.choice([Framing::Rtu, Framing::Tcp]).unwrap(), ["10.0.0.8:502", "10.0.0.9:502"]);
        // Half of the time, both devices are asked the same and answer the same.
        let seeds = [seed, seed + seed % 2 * 1000];
        let conversations = seeds.map(|seed| conversation(&mut Rng::with_seed(seed), framing, 4));
        let mut queues = conversations.each_ref().map(|messages| messages.iter());
        let mut log = String::new();
        while queues.iter().any(|queue| queue.len() > 0) {
            let bus = rng.usize(..2);
            log.extend(queues[bus].next().map(|message| record(seed, names[bus], ["TX", "RX"], message)));
        }
        let (analysis, _) = read(&log);
        for (name, messages) in names.iter().zip(&conversations) {
            let rows = analysis.capture().entries().filter(|row| row.bus_name() == *name);
            assert!(rows.map(|row| row.adu().bytes).eq(messages.iter().map(|message| &message.bytes)), "{log}");
        }
    }
}
