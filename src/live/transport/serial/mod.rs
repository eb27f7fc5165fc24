//! RTU and ASCII on a serial line (Modbus over Serial Line V1.02). All nodes share the line, so each receives
//! the others' frames, noise, and with some adapters the echo of its own bytes.

mod client;
mod frame;
mod line;
mod response_reader;
mod server;
#[cfg(test)]
mod tests;

pub use client::SerialClient;
pub use line::{DataBits, LineSettings, SerialMode, StopBits};
pub use server::SerialServer;

use super::NoAnswerSymptom;

const SILENCE: &[&str] = &[
    "The device has power, and is set to Modbus with this framing (RTU or ASCII).",
    "Its unit address, baud rate and parity are among those scanned.",
    "A and B are not swapped. Makers label them both ways, and trying the other way does no harm.",
    "The wait is long enough: radio links and some meters need 500 ms or more.",
    "Some devices ignore a read of an address that they lack. Try another table or address.",
];
const ECHO: &str = "The cable reaches the device, and an RS-422 or RS-232 adapter is not wired back to itself.";
const GARBAGE: &[&str] = &[
    "Baud rate, parity, data bits and framing (RTU or ASCII) are the device's.",
    "A and B are not swapped.",
    "No two devices share an address, and no other master is on the line.",
    "The line has 120 to 150 ohm at both ends, and one pair of bias resistors of 450 to 650 ohm.",
    "The devices share a signal ground, and the shield is grounded at one point.",
];
const OUT_OF_TURN: &[&str] = &[
    "The wait is long enough. A reply that comes after it does not count.",
    "No other master is on the line. Listen first to see.",
];
const NEVER_SILENT: &[&str] = &[
    "No other master is on the line, and no device sends by itself. Listen first to see.",
    "A and B are not swapped, and the line has bias resistors: without them, an idle line makes noise.",
];

pub fn checklist(symptom: NoAnswerSymptom) -> Vec<&'static str> {
    match symptom {
        NoAnswerSymptom::Silence => SILENCE.to_vec(),
        NoAnswerSymptom::OnlyEcho => [&[ECHO], SILENCE].concat(),
        NoAnswerSymptom::Garbage => GARBAGE.to_vec(),
        NoAnswerSymptom::OutOfTurn => OUT_OF_TURN.to_vec(),
        NoAnswerSymptom::NeverSilent => NEVER_SILENT.to_vec(),
    }
}
