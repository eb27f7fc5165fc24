//! A log's own reports of timeouts, wrong checksums and connections.

use super::super::paging::PAGE_LEN;
use super::{REPLY, REQUEST, cases, read, read_in_blocks};
use crate::analysis::Analysis;
use crate::chunk::EventKind::{self, *};
use crate::time::Clock;

fn kinds(log: &str) -> Vec<EventKind> {
    read(log).0.capture().events().iter().map(|(_, stored)| stored.event.kind).collect()
}

/// Returns each event's line, the row after it, and its bus.
fn positions(analysis: &Analysis) -> Vec<(u32, usize, &str)> {
    let capture = analysis.capture();
    let bus = |channel| capture.buses().name(capture.bus_of(channel).unwrap());
    let events = capture.events().iter().map(|(_, stored)| (stored.event.origin, stored.next_row));
    events.map(|(origin, next_row)| (origin.place.first, next_row, bus(origin.channel))).collect()
}

const REPORTS: [(EventKind, &[&str]); 7] = [
    (
        Timeout,
        &[
            "[site  ] ERROR grid power: read failed: read tcp 192.0.2.2:39064->192.0.2.10:502: i/o timeout",
            "modbus: close connection: read tcp 192.0.2.2:39064->192.0.2.10:502: i/o timeout",
            "Modbus Error: [Input/Output] No response received after 3 retries, continue with next request",
            "Connection lost comm due to Server not responding",
            "ERROR Connection timed out: select",
            "Read output (holding) register failed: Connection timed out",
            "[V][modbus:042]: Stop waiting for response from 5",
            "[W][modbus_controller:027]: Modbus device=1 set offline, no response",
            "{ err: 'Timeout', message: 'Request timed out' }",
            "tty: response timeout",
            "E (5310) MB_CONTROLLER_MASTER: mbc_master_send_request(97): failure error=(0x107) (ESP_ERR_TIMEOUT).",
            "System.TimeoutException: The operation has timed out.",
            "minimalmodbus.NoResponseError: No communication with the instrument (no answer)",
            "wb-mqtt-serial[812]: WARNING: [modbus] failed to read 2 holding(s): request timed out",
            "Meter: Timeout waiting for a modbus response, request: id 1, read fc 3 h100",
            "Timeout after 1000 ms (timeout=1000)",
            "Unit 0: Timeout Error",
            "Timeout: no data from slave 3",
            "Gerät 3: keine Antwort",
            "Node1::TRM201:Нет ответа от устройства",
            "读取超时",
        ],
    ),
    (
        ChecksumError,
        &[
            "ERROR CRC received C8BA != CRC calculated 979",
            "[W][modbus:124]: Modbus CRC Check failed! 9F64!=FE9A",
            "DEBUG:pymodbus.framer.rtu_framer:CRC invalid, discarding header!!",
            "Serial protocol error: invalid crc",
            "[BUS][E] (src/Poller.cpp:74) - Error: (E2) - (CRC check error).",
            "RTU CRC mismatch. Dropping response.",
            "CRC mismatch expected 0x1A2B got 0x3C4D",
            "modbus: response crc '4660' does not match expected '22136'",
            "Checksum error in rtu mode",
            "ERR=BAD_CRC;SLAVE=0",
            "CRC16 error: 0x1A2B, expected 0x3C4D",
            "modbus_tk.exceptions.ModbusInvalidResponseError: Invalid LRC in response",
            "Ошибка CRC",
            "CRC校验错误",
        ],
    ),
    (
        ConnectionRefused,
        &[
            "dial tcp 192.0.2.10:502: connect: connection refused",
            "Error: connect ECONNREFUSED 127.0.0.1:8502",
            "Failed to connect [Errno 111] Connect call failed ('192.0.2.10', 502)",
            "No connection could be made because the target machine actively refused it",
        ],
    ),
    (
        ConnectionUnanswered,
        &[
            "dial tcp 192.0.2.10:502: i/o timeout",
            "dial tcp 192.0.2.10:502: connect: no route to host",
            "Connection to (192.0.2.10, 502) failed: timed out",
            "Error: connect ETIMEDOUT 192.0.2.10:502",
            "java.net.SocketTimeoutException: connect timed out",
        ],
    ),
    (
        ConnectionReset,
        &[
            "read tcp 192.0.2.2:39064->192.0.2.10:502: read: connection reset by peer",
            "Error: read ECONNRESET",
            "An existing connection was forcibly closed by the remote host",
            "BrokenPipeError: [Errno 32] Broken pipe",
        ],
    ),
    (
        ConnectionClosed,
        &[
            "modbus-proxy.Client(192.0.2.70:59220): client closed connection",
            "Modbus Error: [Connection] Connection unexpectedly closed 0.01 seconds into read",
            "Disconnected from slave 192.0.2.10",
            "Соединение разорвано",
        ],
    ),
    (
        ConnectionOpened,
        &[
            "Connection to Modbus server established. Socket ('192.0.2.54', 59659)",
            "Connected to slave 192.0.2.10",
            "modbus-proxy.ModBus(192.0.2.10:502): connected!",
            "conn_open(): accepting connection from 192.0.2.41",
        ],
    ),
];

const NO_REPORTS: &[&str] = &[
    "timeout=3",
    "timeout: 3",
    "Timeout 1000 ms",
    "Response timeout: 1000ms, retries: 3",
    r#"{"host": "192.0.2.10", "timeout": 5, "connected": false}"#,
    "Set response timeout to 1 sec, 0 us",
    "ModbusTcpClient(host=192.0.2.10, timeout=None)",
    "connect timeout 5s",
    "creating new user request with timeout 5000 +4s",
    "will retry on timeout",
    "no timeout",
    "Timeouts: 12",
    "timed out: false",
    "[V][modbus:035]: Clearing buffer of 3 bytes - timeout",
    "Waiting for response",
    "Broadcast, no response expected",
    "crc ok",
    "CRC OK, no error",
    "CRC: 0x840A",
    "0 CRC errors",
    "3 CRC errors in the last hour",
    "no CRC error",
    "CRC error: 0",
    "Success: 100, CRC error: 3, Timeout: 2",
    "crc_error=0 crc_error_count 2",
    "ERROR crc check skipped",
    "Connecting to 192.0.2.5:502",
    "Resetting connection",
    "Resetting frame - Current Frame in buffer -",
    "Not connected",
    "The connection could not be established",
    "The meter is connected to COM3",
    "[Errno 2] No such file or directory",
    "MQTT connection refused",
    "[W][wifi:123]: WiFi disconnected",
    "Get \"http://192.0.2.9/status\": i/o timeout",
    "dial tcp 192.0.2.9:1883: connect: connection refused",
    "My script gives this and then times out:",
    "I get a CRC error every time.",
    "Why is there no response?",
    "    raise TimeoutError from exc",
    "  File \"/usr/lib/python3.12/asyncio/timeouts.py\", line 115, in __aexit__",
    "    at Timeout._onTimeout (/node_modules/modbus-serial/index.js:100:21)",
];

#[test]
fn a_report_is_an_event_of_its_kind() {
    let reports = REPORTS.iter().flat_map(|(kind, lines)| lines.iter().map(move |line| (*kind, line)));
    let found = reports.map(|(kind, line)| (kind, kinds(&format!("10:00:01.250 {line}")), line));
    let wrong: Vec<_> = found.filter(|(kind, found, _)| *found != [*kind]).collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn settings_counts_prose_and_other_protocols_are_no_events() {
    let wrong: Vec<_> = NO_REPORTS.iter().filter(|line| !kinds(line).is_empty()).collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn an_event_needs_evidence_that_it_is_about_this_traffic() {
    let label = "boilerd[71]: [heating] 10.2.0.4:7001";
    let is_event = |line: &str| {
        let log = format!("09:15:00 {line}\n09:15:01 {label} TX {REQUEST}\n09:15:02 {label} RX {REPLY}");
        !kinds(&log).is_empty()
    };
    let related = [
        "Connection lost",
        "WARNING Client disconnected, retrying in 5 s",
        "boilerd[71]: [heating] Connection closed by peer",
        "supervisor: Viessmann at 10.2.0.4:7001 disconnected",
        "supervisor: Lost connection to 10.2.0.4",
        "supervisor: Connection to 10.2.0.5:7001 refused",
        "supervisor: Modbus connection lost",
        "supervisor: Read timeout",
    ];
    let unrelated = [
        "Mains connection lost",
        "boilerd[71]: [heating] Thermostat connected",
        "[modbus] Vehicle disconnected",
        "Status: Connected to the utility",
        "Charger was disconnected",
        "Lost connection to printer",
        "cupsd[9]: Connection reset by peer",
        "Connection closed by 10.2.0.9 port 6000",
        "Connection closed by 10.2.0.4 port 6000",
        "no response from 10.2.0.9",
        "Login session timed out",
        "modbus: inter-character timeout expired",
        "    except asyncio.TimeoutError:",
        "    raise ConnectionResetError",
    ];
    let wrong: Vec<_> =
        related.iter().filter(|line| !is_event(line)).chain(unrelated.iter().filter(|line| is_event(line))).collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn lines_that_differ_only_in_their_numbers_are_each_judged() {
    assert_eq!(kinds("timeout 3\ntimeout\nCRC error: 0\nCRC error: 0x1A2B"), [Timeout, ChecksumError]);
    assert_eq!(kinds("[Errno 22] Connect call failed\n[Errno 111] Connect call failed"), [ConnectionRefused]);
}

#[test]
fn only_the_kept_logs_that_report_a_failure_have_events() {
    let mut found = Vec::new();
    for (name, text, _) in cases() {
        found.extend(kinds(&text).into_iter().map(|kind| (name.clone(), kind)));
    }
    found.sort_by(|one, other| one.0.cmp(&other.0));
    let expected = [
        ("evcc-tcp-late-reply.txt", Timeout),
        ("libmodbus-rtu-bad-crc.txt", ChecksumError),
        ("pymodbus-2-asyncio-split.txt", ChecksumError),
        ("pymodbus-2-asyncio-split.txt", ChecksumError),
        ("unspaced-leading-ff.txt", ChecksumError),
        ("wb-mqtt-serial-noise.txt", ChecksumError),
    ];
    assert_eq!(found, expected.map(|(name, kind)| (name.to_owned(), kind)));
}

#[test]
fn an_event_has_its_lines_time_text_and_place_among_the_rows() {
    let lines = [
        format!("10:00:01.000 TX {REQUEST}"),
        "10:00:02.000 \tno response\x07 ".into(),
        format!("10:00:02.100 TX {REQUEST}"),
        "10:00:02.130 RX 01 03 02 00 07 F9 00 (CRC error)".into(),
        format!("10:00:03.100 TX {REQUEST}"),
        format!("10:00:03.130 RX {REPLY}"),
    ];
    let (analysis, summary) = read(lines.join("\n"));
    assert_eq!((positions(&analysis), summary.unused_lines), (vec![(2, 1, "default"), (4, 3, "default")], 0));
    let event = &analysis.capture().events().get(0).unwrap().event;
    assert_eq!(
        (event.origin.time.unwrap().seconds(), event.text.as_str()),
        (36_002.0, "10:00:02.000  no response\u{FFFD}")
    );

    let newest_first: Vec<_> = lines.into_iter().rev().collect();
    assert_eq!(positions(&read(newest_first.join("\n")).0), [(5, 1, "default"), (3, 3, "default")]);
    let opened_first = format!("10:00:03 RX {REPLY}\n10:00:02 TX {REQUEST}\n10:00:01 Connection established");
    assert_eq!(positions(&read(opened_first).0), [(3, 0, "default")]);
}

#[test]
fn a_long_event_keeps_its_start_and_its_cause() {
    let (analysis, _) = read(format!("10:00:01 {}: i/o timeout", "ошибка чтения ".repeat(30)));
    let text = &analysis.capture().events().get(0).unwrap().event.text;
    assert!(text.starts_with("10:00:01 ошибка") && text.ends_with("i/o timeout") && text.len() <= 200, "{text}");
}

#[test]
fn an_event_is_on_a_named_bus_only_if_that_is_certain() {
    let buses = |log: String| positions(&read(log).0).into_iter().map(|(.., bus)| bus.to_owned()).collect::<Vec<_>>();
    let traffic = |name| format!("{name} TX {REQUEST}\n{name} RX {REPLY}\n");
    assert_eq!(buses(traffic("COM3") + "no response"), ["COM3"]);
    assert_eq!(buses(traffic("COM3") + &traffic("COM4") + "COM3: no response\nno response"), ["COM3", "default"]);
    assert_eq!(
        buses(
            traffic("10.0.0.8:502")
                + "10.0.0.9:502: connection refused\nno response from 10.0.0.8\nno Modbus reply: timeout from 10.0.0.7"
        ),
        ["10.0.0.9:502", "10.0.0.8:502", "default"]
    );
    assert_eq!(buses(traffic("") + "read tcp 10.0.0.2:39064->10.0.0.9:502: i/o timeout"), ["default"]);
    assert_eq!(buses("Connecting to 10.0.0.9:502\nConnection failed: Connection refused".into()), ["10.0.0.9:502"]);
}

#[test]
fn events_do_not_change_the_clock_or_the_times_of_the_rows() {
    let log =
        format!("23:59:50 timeout\n00:00:01 {REQUEST}\n{}00:00:02 {REPLY}", "2024-01-15T18:00:00Z timeout\n".repeat(3));
    let (analysis, _) = read(log);
    let times: Vec<_> = analysis.capture().entries().map(|entry| entry.time().unwrap().seconds()).collect();
    assert_eq!((analysis.capture().clock(), times), (Clock::TimeOfDay, vec![1.0, 2.0]));
}

#[test]
fn each_event_of_a_long_log_is_kept_once_even_before_any_traffic() {
    let refusal = "2024-01-15 10:00:00 dial tcp 10.0.0.9:502: connect: connection refused\n";
    let retry = format!("2024-01-15 10:00:01 TX {REQUEST}\n2024-01-15 10:00:01 no response\n");
    let (refusals, retries) = (PAGE_LEN / refusal.len() + 10, PAGE_LEN / retry.len() + 10);
    let (analysis, _) = read_in_blocks((refusal.repeat(refusals) + &retry.repeat(retries)).as_bytes(), 50_000);
    let next_rows: Vec<_> = positions(&analysis).into_iter().map(|(_, next_row, _)| next_row).collect();
    assert!(next_rows == [vec![0; refusals], (1..=retries).collect()].concat());
    assert!(analysis.capture().events().iter().all(|(_, stored)| stored.event.origin.time.is_some()));
}
