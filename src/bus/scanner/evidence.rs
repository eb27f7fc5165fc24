//! What a scan heard instead of answers, and what that suggests checking.

use std::collections::BTreeSet;
use std::fmt::Display;

use serde::{Deserialize, Serialize};

use super::{FoundUnit, is_from_unit};
use crate::bus::{CompletedTransaction, LineSettings, TransactionFailure, TransactionOutcome};
use crate::protocol::UnitId;

/// While a scan runs, advice waits for this many failures.
const MIN_FAILURES_FOR_ADVICE: u32 = 30;
/// How many units or settings a sentence names.
const MAX_NAMED: usize = 8;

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
const BUSY: &[&str] = &[
    "No other master is on the line, and no device sends by itself. Listen first to see.",
    "A and B are not swapped, and the line has bias resistors: without them, an idle line makes noise.",
];
const GATEWAY: &[&str] = &["The gateway's routes and serial settings.", "The wiring behind the gateway."];

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ScanAdvice {
    /// What was heard, as a sentence.
    pub heard: String,
    /// The likeliest cause first.
    pub checks: Vec<String>,
}

#[derive(Default)]
pub struct ScanEvidence {
    answered: bool,
    failures: u32,
    echo: bool,
    gateway: bool,
    busy: bool,
    garbled: Vec<LineSettings>,
    /// Units whose replies had the right shape and a bad checksum, or were cut short.
    damaged: BTreeSet<UnitId>,
    out_of_turn: BTreeSet<UnitId>,
    refused: Vec<LineSettings>,
}

impl ScanEvidence {
    pub fn note(&mut self, line: LineSettings, completion: &CompletedTransaction) {
        if is_from_unit(completion) {
            self.answered = true;
            return;
        }
        self.failures = self.failures.saturating_add(1);
        let TransactionOutcome::Failed(failure) = completion.outcome else {
            self.gateway = true;
            return;
        };
        match failure {
            TransactionFailure::Silence | TransactionFailure::Ambiguous => {}
            TransactionFailure::OnlyEcho | TransactionFailure::EchoOrReply => self.echo = true,
            TransactionFailure::OtherUnit(unit) => self.note_out_of_turn(unit),
            TransactionFailure::Mismatch => self.note_out_of_turn(completion.query.unit),
            TransactionFailure::Garbage | TransactionFailure::CutShort | TransactionFailure::BadChecksum => {
                self.damaged.extend((failure != TransactionFailure::Garbage).then_some(completion.query.unit));
                if !self.garbled.contains(&line) {
                    self.garbled.push(line);
                }
            }
        }
    }

    pub fn note_out_of_turn(&mut self, unit: UnitId) {
        self.out_of_turn.insert(unit);
    }

    pub fn note_busy(&mut self) {
        self.busy = true;
    }

    pub fn note_refused(&mut self, line: LineSettings) {
        self.refused.push(line);
    }

    pub fn remarks(&self, found: &[FoundUnit]) -> Vec<String> {
        let unlisted = |units: &BTreeSet<UnitId>| {
            listed(units.iter().filter(|unit| found.iter().all(|found| found.unit != **unit)))
        };
        let remarks = [
            unlisted(&self.out_of_turn).map(|units| {
                format!("Heard out of turn, and not counted: unit {units}. Try again with a longer wait.")
            }),
            unlisted(&self.damaged)
                .map(|units| format!("Damaged replies came from unit {units}. Two devices may share the address.")),
            listed(self.refused.iter()).map(|lines| format!("The adapter could not be set to {lines}.")),
            self.busy.then(|| "A part of the scan was left out, because the line never fell silent.".into()),
        ];
        remarks.into_iter().flatten().collect()
    }

    /// Goes by the most telling thing heard.
    pub fn advice(&self, has_ended: bool) -> Option<ScanAdvice> {
        let needed = if has_ended { 1 } else { MIN_FAILURES_FOR_ADVICE };
        if self.answered || (self.failures < needed && !self.busy) {
            return None;
        }
        let (heard, checks) = match listed(self.garbled.iter()) {
            _ if !self.out_of_turn.is_empty() => {
                ("Sound frames came, but not as answers in time. The wiring works.".into(), OUT_OF_TURN.to_vec())
            }
            _ if self.gateway => ("A gateway answered that it reaches no such unit.".into(), GATEWAY.to_vec()),
            _ if self.busy => ("The line never fell silent for long enough to ask.".into(), BUSY.to_vec()),
            Some(lines) => (format!("Only garbage came back, at {lines}."), GARBAGE.to_vec()),
            None if self.echo => (
                "Only the echo of each request came back, so the adapter does send.".into(),
                [&[ECHO], SILENCE].concat(),
            ),
            None => ("The line stayed silent: not one byte came back.".into(), SILENCE.to_vec()),
        };
        Some(ScanAdvice { heard, checks: checks.into_iter().map(str::to_owned).collect() })
    }
}

/// "1, 2, 3"; `None` if there are none.
fn listed(items: impl Iterator<Item = impl Display>) -> Option<String> {
    let mut names: Vec<String> = items.map(|item| item.to_string()).collect();
    let more = names.split_off(names.len().min(MAX_NAMED)).len();
    let rest = if more > 0 { format!(" and {more} more") } else { String::new() };
    (!names.is_empty()).then(|| names.join(", ") + &rest)
}
