mod echoes;
mod lines;
mod streams;

use super::*;
use crate::chunk::{InputPlace, Origin};
use crate::hex::{Hex, bytes};
use crate::protocol::{Checksum, UnitId, ascii_line, wrap};
use crate::time::Timestamp;

/// A piece that owns its bytes.
#[derive(Clone, PartialEq, Eq)]
struct Row {
    kind: Kind,
    framing: Framing,
    checksum: Checksum,
    bytes: Vec<u8>,
    origin: Origin,
}

impl Row {
    /// `rtu`, `ascii-bad`, `rtu-none`, `tcp`, `echo`, `fragment` or `noise`.
    fn word(&self) -> String {
        match (self.kind, self.checksum) {
            (Kind::Frame, checksum) if checksum == Checksum::Ok || self.framing == Framing::Tcp => {
                self.framing.key().into()
            }
            (Kind::Frame, checksum) => format!("{}-{}", self.framing.key(), checksum.key()),
            (kind, _) => kind.key().into(),
        }
    }
}

impl std::fmt::Debug for Row {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} {}", self.word(), Hex::packed(&self.bytes))
    }
}

struct TestFramer {
    framer: Framer,
    rows: Vec<Row>,
}

fn keep(rows: &mut Vec<Row>) -> impl FnMut(Piece<'_>) {
    |Piece { kind, adu, origin }| {
        rows.push(Row { kind, framing: adu.framing, checksum: adu.checksum, bytes: adu.bytes.into(), origin });
    }
}

impl TestFramer {
    fn new(forced: Option<Framing>) -> Self {
        Self { framer: Framer::new(forced), rows: Vec::new() }
    }

    fn push(&mut self, bytes: &[u8], origin: Origin, may_start_frame: bool) {
        self.framer.push(Chunk { bytes, origin, may_start_frame }, &mut keep(&mut self.rows));
    }

    fn line(&mut self, number: usize, side: Side, bytes: &[u8]) {
        self.push(bytes, Origin { side, place: InputPlace::at(number as u32 + 1), ..Origin::default() }, true);
    }

    /// Returns the rows that a burst on a live port settles.
    fn receive(&mut self, side: Side, bytes: &[u8]) -> Vec<Row> {
        self.push(bytes, Origin { side, time: Some(Timestamp(1)), ..Origin::default() }, true);
        std::mem::take(&mut self.rows)
    }

    fn silence(&mut self) -> Vec<Row> {
        self.framer.interrupt(ChannelId::default(), Side::Unknown, &mut keep(&mut self.rows));
        std::mem::take(&mut self.rows)
    }

    fn finish(mut self) -> Vec<Row> {
        self.framer.finish(&mut keep(&mut self.rows));
        self.rows
    }
}

/// The rows of a log. A line is hex, or text that starts with a colon, after an optional `Tx` or `Rx`.
fn forced_log(forced: Option<Framing>, lines: &[&str]) -> Vec<Row> {
    let mut framer = TestFramer::new(forced);
    for (number, line) in lines.iter().enumerate() {
        let (side, text) = match line.split_once(' ') {
            Some(("Tx", text)) => (Side::Sent, text),
            Some(("Rx", text)) => (Side::Received, text),
            _ => (Side::Unknown, *line),
        };
        let is_text = text.contains([':', '\r']);
        framer.line(number, side, &if is_text { text.as_bytes().to_vec() } else { bytes(text) });
    }
    framer.finish()
}

fn log(lines: &[&str]) -> Vec<Row> {
    forced_log(None, lines)
}

fn list(lines: &[Vec<u8>]) -> Vec<Row> {
    let mut framer = TestFramer::new(None);
    lines.iter().enumerate().for_each(|(number, line)| framer.line(number, Side::Unknown, line));
    framer.finish()
}

fn stream(bytes: &[u8]) -> Vec<Row> {
    let mut framer = TestFramer::new(None);
    framer.push(bytes, Origin::default(), false);
    framer.finish()
}

/// Each row's word and length, as in `noise:1 rtu:8`.
fn story(rows: &[Row]) -> String {
    rows.iter().map(|row| format!("{}:{}", row.word(), row.bytes.len())).collect::<Vec<_>>().join(" ")
}

fn on_wire(framing: Framing, frame: &[u8]) -> Vec<u8> {
    if framing == Framing::Ascii { ascii_line(frame).into_bytes() } else { frame.to_vec() }
}

/// A unit and a PDU, with the CRC added.
fn rtu(body: &str) -> String {
    let body = bytes(body);
    Hex::packed(&wrap(Framing::Rtu, 0, UnitId(body[0]), &body[1..])).to_string()
}

const REQUEST: &str = "01 03 00 00 00 01 84 0A";
const REPLY: &str = "01 03 02 00 07 F9 86";
const WRITE: &str = "10 06 00 02 01 2C 2B 06";
