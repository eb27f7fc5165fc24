//! Generated traffic in the manner of well-known tools. None of them has a pattern in the reader.

use fastrand::Rng;

use super::traffic::{Message, characters, check, conversation, decimals, dump, joined, pairs};
use crate::protocol::Framing;

fn spaced(message: &Message) -> String {
    pairs(&message.bytes, " ")
}

fn coded(bytes: &[u8], code: fn(u8) -> String) -> String {
    joined(bytes, "", |byte| if byte.is_ascii_alphanumeric() { char::from(byte).into() } else { code(byte) })
}

/// Each writes one message, given its number.
const RECORDS: &[fn(&Message, usize) -> String] = &[
    // Terminals.
    |m, _| format!("15.01.2024 {} [{}] - {} \n", m.clock(), m.pick("TX", "RX"), spaced(m)),
    |m, _| format!("[2024-01-15 {}]# {} HEX>\n{}\n\n", m.clock(), m.pick("SEND", "RECV"), spaced(m)),
    |m, _| format!("\"1/15/2024 {} AM\",{}\n", &m.clock()[..8], pairs(&m.bytes, "")),
    |m, _| format!("{} -> {}\n", m.clock(), joined(&m.bytes, " ", |byte| format!("{byte:X}"))),
    |m, _| coded(&m.bytes, |byte| format!("{{{byte:02X}}}")).replacen('d', "{64}", 1) + "\n",
    |m, _| format!("{}: {}\n", m.pick("TX", "RX"), joined(&m.bytes, " ", |byte| format!("{byte:08b}"))),
    |m, _| format!("{}{}\n", m.pick("TX", "RX"), spaced(m)),
    // Port monitors.
    |m, n| {
        format!(
            "{n}  0.0000{n:04}  poll.exe  IRP_MJ_{}  Serial0  SUCCESS  Length {}: {} \n",
            m.pick("WRITE", "READ"),
            m.bytes.len(),
            spaced(m)
        )
    },
    |m, _| {
        dump(&m.bytes, 16, |at, row| {
            format!(
                "{:06}.{:03} {}   {at:04X}  {:49} {:16}",
                m.millis / 1000,
                m.millis % 1000,
                m.pick("TX", "RX"),
                pairs(row, " "),
                characters(row)
            )
        })
    },
    |m, _| {
        dump(&m.bytes, 8, |_, row| {
            format!(
                "2024/01/15 {} {:4} {:24} |{}|",
                &m.clock()[..8],
                m.pick("tcp", "term"),
                pairs(row, " ").to_lowercase(),
                characters(row)
            )
        })
    },
    |m, _| dump(&m.bytes, 1, |_, row| format!("{} {:#04x} ({})", m.pick("<", "> \t"), row[0], characters(row))),
    |m, _| {
        format!("2024-01-15 {}000: /dev/ttyS{}\n", m.clock(), m.pick(0, 1))
            + &dump(&m.bytes, 16, |_, row| pairs(row, " "))
    },
    // Logic analyzers.
    |m, _| dump(&m.bytes, 1, |_, row| format!("uart-1: {:02X}", row[0])),
    |m, _| {
        dump(&m.bytes, 1, |at, row| {
            format!(
                "\"Async Serial\",\"data\",{}.{:03}{at:03},0.000989,{:#04X}",
                m.millis / 1000,
                m.millis % 1000,
                row[0]
            )
        })
    },
    |m, _| {
        dump(&m.bytes, 1, |at, row| {
            format!("{}-{} UART: RX: {:02X}", m.millis * 1000 + at * 2, m.millis * 1000 + at * 2 + 1, row[0])
        })
    },
    // Libraries and gateways.
    |m, _| {
        format!(
            "{} RSL: RESULT = {{\"{}\":\"{}\"}}\n",
            m.clock(),
            m.pick("SerialSend5", "SerialReceived"),
            pairs(&m.bytes, "")
        )
    },
    |m, _| {
        format!(
            "2024-01-15 {} [DEBUG] [net.wimpi.modbus.io.ModbusRTUTransport] - {}: {} \n",
            m.clock(),
            m.pick("Sent", "Response"),
            spaced(m).to_lowercase()
        )
    },
    |m, _| {
        format!(
            "2024/01/15-{} {} {}\n",
            m.clock().replace('.', ","),
            m.pick("O", "I"),
            pairs(&m.bytes, "").to_lowercase()
        )
    },
    |m, _| format!("{} ModbusData: {}\n", m.pick("Send", "Received"), pairs(&m.bytes, "-")),
    |m, _| {
        if m.is_request {
            format!("Send ({}): {}\n", m.bytes.len(), spaced(m))
        } else {
            format!(
                "Receive (5/5): {}\nReceive ({n}/{n}): {}\nOK!\n",
                pairs(&m.bytes[..5], " "),
                pairs(&m.bytes[5..], " "),
                n = m.bytes.len() - 5
            )
        }
    },
    |m, _| format!("[DEBUG tokio_modbus::codec] {} {:?}\n", m.pick("encoded", "decoded"), m.bytes),
    |m, _| format!("{} []byte{{{}}}\n", m.pick("sent", "got"), joined(&m.bytes, ", ", |byte| format!("{byte:#x}"))),
    |m, _| format!("{}: {{\"type\":\"Buffer\",\"data\":[{}]}}\n", m.pick("tx", "rx"), decimals(&m.bytes, ",")),
    |m, _| {
        format!(
            "{{\"data\":\"{}\",\"dir\":\"{}\",\"time\":\"{}\"}},",
            pairs(&m.bytes, ""),
            m.pick("tx", "rx"),
            m.clock()
        )
    },
    |m, _| format!("{}: {:#?}\n", m.pick("request", "response"), m.bytes),
    |m, _| format!("{} \"{}\"\n", m.pick("send", "recv"), joined(&m.bytes, "", |byte| format!("\\{byte}"))),
    |m, _| {
        format!(
            "{{\"log\":\"{} b'{}'\\n\"}}\n",
            m.pick("send", "recv"),
            joined(&m.bytes, "", |byte| format!("\\\\x{byte:02x}"))
        )
    },
    |m, _| format!("{} '{}' ({})\n", m.pick("Writing", "Response"), m.bytes.escape_ascii(), spaced(m)),
    |m, _| dump(&m.bytes, 1, |_, row| format!("[VV][modbus:045]: Modbus received Byte  {} (0X{:x})", row[0], row[0])),
    |m, n| format!("{n},{},{},{},{}\n", m.clock(), m.pick("TX", "RX"), m.bytes.len(), pairs(&m.bytes, ",")),
    |m, _| format!("{} {}", m.pick("\nTx", "Rx"), spaced(m) + " "),
    |m, _| {
        m.pick(format!("PDU: {}\n", pairs(&m.bytes[1..m.bytes.len() - 2], " ")), String::new())
            + &format!("{}: {}\n", m.pick("TX", "RX"), spaced(m))
    },
    |m, _| format!("{}\n[{}] {}\n", m.pick("Tx", "Rx"), pairs(&m.bytes[..2], " "), pairs(&m.bytes[2..], " ")),
    |m, _| joined(&m.bytes, ", ", |byte| format!("&H{byte:X}")) + "\n",
    // Dumps under a heading.
    |m, _| {
        format!("I ({}) uart: {} {} bytes\n", m.millis, m.pick("Wrote", "Read"), m.bytes.len())
            + &dump(&m.bytes, 16, |at, row| {
                format!("I ({}) uart: {:#x}   {:49} |{}|", m.millis, 0x3FFB_4280 + at, pairs(row, " "), characters(row))
            })
    },
    |m, _| {
        format!(
            "[id: 0x5a1b03c0] {}: {}B\n         |  0  1  2  3  4  5  6  7  8  9  a  b  c  d  e  f |\n",
            m.pick("WRITE", "READ"),
            m.bytes.len()
        ) + &dump(&m.bytes, 16, |at, row| format!("|{at:08x}| {:47} |{:16}|", pairs(row, " "), characters(row)))
    },
    |m, _| {
        format!("[V] {}: @3FFB1F2C/{}:\n", m.pick("Sent packet", "Raw buffer received"), m.bytes.len())
            + &dump(&m.bytes, 16, |at, row| format!("  | {at:04X}: {:48} |{:16}|", pairs(row, " "), characters(row)))
    },
    |m, n| {
        format!("char peer{}_{}[] = {{ /* Packet {n} */\n", m.pick(0, 1), n / 2)
            + dump(&m.bytes, 8, |_, row| joined(row, " ", |byte| format!("{byte:#04x},"))).trim_end_matches([',', '\n'])
            + " };\n"
    },
    |m, _| {
        format!(
            "{}: {}\n",
            m.pick("Tx", "Rx"),
            m.bytes.chunks(12).map(|row| pairs(row, " ")).collect::<Vec<_>>().join("\n    ")
        )
    },
    // People.
    |m, _| {
        format!("{} `{}`{}", m.pick("I send", "and the meter answers"), spaced(m), m.pick(" ", ", which is 2 lines.\n"))
    },
    |m, _| format!("| {} | {} |\n", m.pick("Query", "Answer"), pairs(&m.bytes, " | ")),
];

/// These hold together only by their checksums, so they get no damaged frames.
const SCATTERED: &[fn(&Message) -> String] = &[
    |m| format!("{} CRC: {}\n", pairs(&m.bytes[..m.bytes.len() - 2], " "), pairs(&m.bytes[m.bytes.len() - 2..], " ")),
    |m| {
        format!(
            "| {:02X} | {:02X} | {} |\n",
            m.bytes[0],
            m.bytes[1],
            m.bytes[2..].chunks(2).map(|word| pairs(word, " ")).collect::<Vec<_>>().join(" | ")
        )
    },
    |m| format!("unit={:#04x} function={:#04x} rest=0x{}\n", m.bytes[0], m.bytes[1], pairs(&m.bytes[2..], "")),
    |m| {
        format!("{}\nSlave address\t{:02X}H\nFunction\t{:02X}H\n", m.pick("Query", "Response"), m.bytes[0], m.bytes[1])
            + &dump(&m.bytes[2..], 1, |at, row| format!("Data {}\t{:02X}H", ["Hi", "Lo"][at % 2], row[0]))
    },
    |m| {
        format!(
            "new byte[] {{{}}}\n",
            joined(&m.bytes, ", ", |byte| format!("{}{byte:#04x}", if byte > 127 { "(byte) " } else { "" }))
        )
    },
    |m| format!("Data{}OK\n", pairs(&m.bytes, "")),
];

/// Each writes a whole stream, with no boundaries.
const STREAMS: &[fn(&[u8]) -> String] = &[
    |bytes| pairs(bytes, " "),
    |bytes| dump(bytes, 20, |_, row| format!("[{}]", pairs(row, "]["))),
    |bytes| dump(bytes, 20, |_, row| joined(row, "", |byte| format!("[{byte:03}]"))),
    |bytes| dump(bytes, 1, |_, row| row[0].to_string()),
    |bytes| dump(bytes, 1, |_, row| format!("{:X}", row[0])),
    |bytes| dump(bytes, 1, |at, row| format!("{at},{:02X},{},{}", row[0], row[0], characters(row))),
    |bytes| {
        format!(
            "           00 01 02 03 04 05 06 07 08 09 0A 0B 0C 0D 0E 0F\n\n{}",
            dump(bytes, 16, |at, row| format!("{at:08X}   {:48} {}", pairs(row, " "), characters(row)))
        )
    },
    |bytes| {
        dump(bytes, 16, |at, row| {
            format!(
                "0B3C:{:04X}  {:48}  {}",
                at + 0x100,
                row.chunks(8).map(|half| pairs(half, " ")).collect::<Vec<_>>().join("-"),
                characters(row)
            )
        })
    },
    |bytes| {
        dump(bytes, 16, |at, row| format!("{at:07o} {}", joined(row, " ", |byte| format!("{byte:03o}"))))
            + &format!("{:07o}\n", bytes.len())
    },
    |bytes| {
        dump(bytes, 16, |at, row| format!("{at:07o} {}", joined(row, " ", |byte| format!("{byte:3}"))))
            + &format!("{:07o}\n", bytes.len())
    },
    |bytes| {
        dump(bytes, 16, |at, row| format!("{at:07o}{}", joined(row, "", od_character)))
            + &format!("{:07o}\n", bytes.len())
    },
    |bytes| {
        dump(bytes, 16, |at, row| {
            format!(
                "{at:08x}: {:35}  {}",
                row.chunks(4).map(|word| pairs(word, "")).collect::<Vec<_>>().join(" "),
                characters(row)
            )
        })
    },
];

fn od_character(byte: u8) -> String {
    match byte {
        0 => "  \\0".into(),
        b'\n' => "  \\n".into(),
        b' '..=b'~' => format!("{:>4}", char::from(byte)),
        _ => format!(" {byte:03o}"),
    }
}

/// Seeded conversations for each of `layouts`.
fn trials<T: Copy>(layouts: &[T], framings: &[Framing]) -> impl Iterator<Item = (T, Vec<Message>)> {
    let mut rng = Rng::with_seed(1);
    let each =
        layouts.iter().flat_map(move |layout| framings.iter().cycle().take(12).map(move |framing| (*layout, *framing)));
    each.map(move |(layout, framing)| (layout, conversation(&mut rng, framing, 3)))
}

fn is_undamaged<T>((_, messages): &(T, Vec<Message>)) -> bool {
    messages.iter().all(|message| !message.expected.ends_with("bad"))
}

#[test]
fn records_in_the_manner_of_known_tools() {
    check(trials(RECORDS, &[Framing::Rtu, Framing::Rtu, Framing::Tcp]).map(|(record, messages)| {
        (messages.iter().enumerate().map(|(number, message)| record(message, number)).collect(), messages)
    }));
}

#[test]
fn frames_scattered_over_fields() {
    check(
        trials(SCATTERED, &[Framing::Rtu])
            .filter(is_undamaged)
            .map(|(record, messages)| (messages.iter().map(record).collect(), messages)),
    );
}

#[test]
fn streams_without_boundaries() {
    check(trials(STREAMS, &[Framing::Rtu, Framing::Tcp, Framing::Ascii]).filter(is_undamaged).map(
        |(write, messages)| {
            (write(&messages.iter().flat_map(|message| message.bytes.clone()).collect::<Vec<u8>>()), messages)
        },
    ));
}

#[test]
fn ascii_frames_as_text() {
    let records: [fn(&Message, &str) -> String; 7] = [
        |_, line| format!("{line}\r\n"),
        |m, line| format!("{} [{}] - {line}<CR><LF>\n", m.clock(), m.pick("TX", "RX")),
        |m, line| format!("{}:{line}\n", m.pick("Tx", "Rx")),
        |m, line| format!("{} b'{line}\\r\\n'\n", m.pick("send", "recv")),
        |m, line| format!("{label} {}\n{label} {}\n", &line[..6], &line[6..], label = m.pick("out", "in")),
        |_, line| format!(": {} CR LF\n", line.as_bytes()[1..].chunks(2).map(characters).collect::<Vec<_>>().join(" ")),
        |m, line| format!("{}: {}\n", m.pick("Sent", "Received"), &line[1..]),
    ];
    check(trials(&records, &[Framing::Ascii]).map(|(record, messages)| {
        (
            messages
                .iter()
                .map(|message| record(message, str::from_utf8(&message.bytes).unwrap().trim_end()))
                .collect(),
            messages,
        )
    }));
}
