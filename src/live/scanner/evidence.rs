//! What a scan received instead of answers, and what the user should check because of it.

use std::collections::BTreeSet;
use std::fmt::Display;

use super::{FoundUnit, ScanAdvice, is_from_unit};
use crate::live::transport::NoAnswerSymptom;
use crate::live::{CompletedTransaction, TransactionFailure, TransactionOutcome, TransportConfig};
use crate::protocol::UnitId;

/// While a scan runs, advice waits for this many failures.
const MIN_FAILURES_FOR_ADVICE: u32 = 30;
/// How many units or settings a sentence names.
const MAX_NAMED: usize = 8;

const GATEWAY: &[&str] = &["The gateway's routes and serial settings.", "The wiring behind the gateway."];

#[derive(Default)]
pub struct ScanEvidence {
    answered: bool,
    failures: u32,
    echo: bool,
    gateway: bool,
    jammed: bool,
    garbled: Vec<TransportConfig>,
    /// Units whose replies had the right shape and a bad checksum, or were cut short.
    damaged: BTreeSet<UnitId>,
    out_of_turn: BTreeSet<UnitId>,
    refused: Vec<TransportConfig>,
}

impl ScanEvidence {
    pub fn note(&mut self, config: TransportConfig, ended: &CompletedTransaction) {
        if is_from_unit(ended) {
            self.answered = true;
            return;
        }
        self.failures = self.failures.saturating_add(1);
        let TransactionOutcome::Failed(failure) = ended.outcome else {
            self.gateway = true;
            return;
        };
        match failure {
            TransactionFailure::Silence | TransactionFailure::Ambiguous => {}
            TransactionFailure::OnlyEcho | TransactionFailure::EchoOrReply => self.echo = true,
            TransactionFailure::OtherUnit(unit) => self.note_out_of_turn(unit),
            TransactionFailure::Mismatch => self.note_out_of_turn(ended.request.unit),
            TransactionFailure::Garbage | TransactionFailure::CutShort | TransactionFailure::BadChecksum => {
                self.damaged.extend((failure != TransactionFailure::Garbage).then_some(ended.request.unit));
                if !self.garbled.contains(&config) {
                    self.garbled.push(config);
                }
            }
        }
    }

    pub fn note_out_of_turn(&mut self, unit: UnitId) {
        self.out_of_turn.insert(unit);
    }

    pub fn note_jam(&mut self) {
        self.jammed = true;
    }

    pub fn note_refused(&mut self, config: TransportConfig) {
        self.refused.push(config);
    }

    pub fn remarks(&self, found: &[FoundUnit<TransportConfig>]) -> Vec<String> {
        let unlisted = |units: &BTreeSet<UnitId>| {
            listed(units.iter().filter(|unit| found.iter().all(|found| found.unit != **unit)))
        };
        let remarks = [
            unlisted(&self.out_of_turn).map(|units| {
                format!("Heard out of turn, and not counted: unit {units}. Try again with a longer wait.")
            }),
            unlisted(&self.damaged)
                .map(|units| format!("Damaged replies came from unit {units}. Two devices may share the address.")),
            listed(self.refused.iter()).map(|configs| format!("The adapter could not be set to {configs}.")),
            self.jammed.then(|| "A part of the scan was left out, because the line never fell silent.".into()),
        ];
        remarks.into_iter().flatten().collect()
    }

    /// The advice depends on the most significant thing that was received.
    pub fn advice(&self, config: TransportConfig, has_ended: bool) -> Option<ScanAdvice> {
        let needed = if has_ended { 1 } else { MIN_FAILURES_FOR_ADVICE };
        if self.answered || (self.failures < needed && !self.jammed) {
            return None;
        }
        let (heard, checks) = match listed(self.garbled.iter()) {
            _ if !self.out_of_turn.is_empty() => (
                "Sound frames came, but not as answers in time. The wiring works.".into(),
                config.checklist(NoAnswerSymptom::OutOfTurn),
            ),
            _ if self.gateway => ("A gateway answered that it reaches no such unit.".into(), GATEWAY.to_vec()),
            _ if self.jammed => (
                "The line never fell silent for long enough to ask.".into(),
                config.checklist(NoAnswerSymptom::NeverSilent),
            ),
            Some(configs) => {
                (format!("Only garbage came back, at {configs}."), config.checklist(NoAnswerSymptom::Garbage))
            }
            None if self.echo => (
                "Only the echo of each request came back, so the adapter does send.".into(),
                config.checklist(NoAnswerSymptom::OnlyEcho),
            ),
            None => {
                ("The line stayed silent: not one byte came back.".into(), config.checklist(NoAnswerSymptom::Silence))
            }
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
