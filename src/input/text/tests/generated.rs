//! Layouts that no tool has, put together at random from the parts that tools use.

use base64::Engine;
use fastrand::Rng;

use super::traffic::{Message, characters, check, conversation, decimals, dump, joined, pairs};
use crate::protocol::Framing;

const PREFIXES: [fn(&Message, usize) -> String; 12] = [
    |_, _| String::new(),
    |message, _| format!("{} ", message.clock()),
    |message, _| format!("[{}][D][bus:114]: ", message.clock()),
    |message, _| format!("2024-03-01 {} DEBUG (Worker_3) [gateway.link] ", message.clock().replace('.', ",")),
    |message, _| format!("01.03.2024\t{}\tCOM4\t", message.clock()),
    |message, _| format!("2024-03-01T{}Z level=debug peer=10.1.3.20:502 ", message.clock()),
    |message, _| format!("Mar  1 {} pi poller[1603]: ", &message.clock()[..8]),
    |message, _| format!("[{:5}.{:03}000] ", message.millis / 1000, message.millis % 1000),
    |message, _| format!("D ({}) mb@0x3ffb1a10: ", message.millis),
    |message, _| format!("{} ", 1_709_287_200_000 + message.millis as u64),
    |_, count| format!("{:06} ", count + 100_301),
    |message, count| format!("{count};{};", message.clock()),
];

const LABELS: [(&str, &str); 16] = [
    ("", ""),
    ("Tx: ", "Rx: "),
    ("Rx ", "Tx "),
    ("TX>", "RX>"),
    (">>> ", "<<< "),
    ("--> ", "<-- "),
    ("Request = ", "Response = "),
    ("Received request ", "Sending response "),
    ("write ", "read "),
    ("W ", "R "),
    ("Master -> Slave ", "Slave -> Master "),
    ("frame ", "frame "),
    ("发送：", "接收："),
    ("Запрос: ", "Ответ: "),
    ("Gesendet: ", "Empfangen: "),
    ("uplink: ", "downlink: "),
];

pub const SPELLINGS: [fn(&[u8]) -> String; 26] = [
    |bytes| pairs(bytes, " "),
    |bytes| pairs(bytes, " ").to_lowercase(),
    |bytes| pairs(bytes, ""),
    |bytes| pairs(bytes, "-"),
    |bytes| pairs(bytes, ":"),
    |bytes| pairs(bytes, "."),
    |bytes| pairs(bytes, ","),
    |bytes| format!("[{}]", pairs(bytes, "][")),
    |bytes| format!("{bytes:02X?}"),
    |bytes| format!("{bytes:x?}"),
    |bytes| format!("{bytes:?}"),
    |bytes| format!("[{}]", decimals(bytes, " ")),
    |bytes| format!("<<{}>>", decimals(bytes, ",")),
    |bytes| format!("[{}]", joined(bytes, ", ", |byte| byte.cast_signed().to_string())),
    |bytes| joined(bytes, " ", |byte| format!("{byte:03}")),
    |bytes| joined(bytes, " ", |byte| format!("{byte:#x}")),
    |bytes| format!("{{{}}}", joined(bytes, ", ", |byte| format!("{byte:#04x}"))),
    |bytes| joined(bytes, " ", |byte| format!("${byte:02X}")),
    |bytes| joined(bytes, " ", |byte| format!("{byte:02X}h")),
    |bytes| joined(bytes, ", ", |byte| format!("16#{byte:02X}")),
    |bytes| joined(bytes, "", |byte| format!("%{byte:02X}")),
    |bytes| joined(bytes, "", |byte| format!("\\x{byte:02x}")),
    |bytes| format!("b'{}'", bytes.escape_ascii()),
    |bytes| format!("['{}']", joined(bytes, "', '", |byte| format!("{byte:#x}"))),
    |bytes| joined(bytes, " ", |byte| format!("{:02x}", i32::from(byte.cast_signed()))),
    |bytes| base64::engine::general_purpose::STANDARD.encode(bytes),
];

const SUFFIXES: [fn(usize) -> String; 5] = [
    |_| String::new(),
    |_| " ".into(),
    |len| format!(" ({len} bytes)"),
    |len| format!(" len={len} t=31ms"),
    |_| " [OK]".into(),
];

const CHATTER: [&str; 6] = [
    "Running transaction 12",
    "poll 1 of 3 done in 0.031 s",
    "voltage=230.4 current=1.03 status=0x0103",
    "queue: 0 pending, 16 free",
    "registers [2304, 103, 0, 50]",
    "",
];

/// Writes a conversation down in one layout, chosen at random.
pub fn render(rng: &mut Rng, messages: &[Message]) -> String {
    let prefix_index = rng.usize(..PREFIXES.len());
    let (prefix, spell, suffix) =
        (PREFIXES[prefix_index], rng.choice(SPELLINGS).unwrap(), rng.choice(SUFFIXES).unwrap());
    let (labels, chatters, structure) = (rng.choice(LABELS).unwrap(), rng.bool(), rng.u8(..10));
    let mut records = Vec::new();
    for (count, message) in messages.iter().enumerate() {
        let (start, bytes) = (prefix(message, count), &message.bytes[..]);
        let label = message.pick(labels.0, labels.1);
        let line = |label: &str, bytes: &[u8]| format!("{start}{label}{}{}\n", spell(bytes), suffix(bytes.len()));
        let piece = if message.is_request { bytes.len() } else { rng.usize(3..=24) };
        let mut record = match structure {
            0 => bytes.chunks(piece).map(|piece| line(label, piece)).collect(),
            1 => {
                (piece..bytes.len()).step_by(piece).chain([bytes.len()]).map(|len| line(label, &bytes[..len])).collect()
            }
            2 if !label.is_empty() && !message.is_request => line(label, bytes) + &line("decoding ", bytes),
            3 => {
                format!("{start}{label}{} bytes\n", bytes.len())
                    + &dump(bytes, 16, |_, row| format!("    {}", spell(row)))
            }
            4 => {
                let row = |offset, row: &[u8]| format!("{offset:04X}  {:48} {}", pairs(row, " "), characters(row));
                format!("{start}{label}\n") + &dump(bytes, 16, row)
            }
            _ => line(label, bytes),
        };
        if chatters && rng.bool() {
            record += &format!("{start}{}\n", rng.choice(CHATTER).unwrap());
        }
        records.push(record);
    }
    if structure == 5 && matches!(prefix_index, 1..=5 | 7..=9 | 11) {
        records.reverse();
    }
    records.concat()
}

#[test]
fn generated_traffic_is_read_back_from_random_layouts() {
    check((0..500).map(|seed| {
        let mut rng = Rng::with_seed(seed);
        let framing = rng.choice([Framing::Rtu, Framing::Rtu, Framing::Rtu, Framing::Tcp, Framing::Ascii]).unwrap();
        let exchanges = rng.usize(2..6);
        let messages = conversation(&mut rng, framing, exchanges);
        (render(&mut rng, &messages), messages)
    }));
}

#[test]
fn damaged_logs_never_panic() {
    let cases = super::cases();
    for seed in 0..300 {
        let mut rng = Rng::with_seed(seed);
        let mut bytes = cases[rng.usize(..cases.len())].1.clone().into_bytes();
        for _ in 0..rng.usize(1..20) {
            let (at, other) = (rng.usize(..bytes.len()), rng.usize(..bytes.len()));
            match rng.u8(..3) {
                0 => bytes[at] = rng.u8(..),
                1 => bytes.swap(at, other),
                _ => bytes.insert(at, bytes[other]),
            }
        }
        let (analysis, summary) = super::read(&bytes);
        assert!(analysis.capture().entries().all(|entry| (1..=summary.lines).contains(&entry.place().last)), "{seed}");
    }
}
