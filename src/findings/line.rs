//! Rules for the line itself: echoes, stray bytes, wrong serial settings, and senders that collide.

use std::time::Duration;

use super::context::{is_intact_reply, is_request, same_message, time_between};
use super::explanation::{Advice, duration_phrase};
use super::{Code, FindingSink, RowContext, Severity};
use crate::capture::{Entry, Pairing, RequestOutcome};
use crate::chunk::Side;
use crate::framing::Kind;
use crate::hex::Hex;
use crate::protocol::{Direction, FieldKind, Framing, UnitId, is_stray_byte};
use crate::words::count;

/// A line driver that switches on or off causes at most this many stray bytes.
pub(super) const MAX_GLITCH_LEN: usize = 2;
/// The header of another protocol that carries frames is longer than two glitches.
const MIN_WRAPPER_HEADER_LEN: usize = 2 * MAX_GLITCH_LEN + 1;
/// No master's timeout on a serial line is shorter than this.
const MIN_SERIAL_TIMEOUT: Duration = Duration::from_millis(20);
/// One unit counts as always garbled after this many garbled replies, among this many clean replies of other units.
const MIN_GARBLED_REPLIES: usize = 3;
const MIN_CLEAN_REPLIES: usize = 2;
/// Two devices with the same address reply to a request within this time of each other.
const MAX_SECOND_REPLY_GAP: Duration = Duration::from_millis(500);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum LineFault {
    Echo,
    Noise,
    /// Bytes come back, but never a valid reply.
    Garbage,
    /// The master that writes the log hears a request that it did not send.
    ForeignRequest,
    /// A request came too soon after one that was still waiting for its reply.
    Interruption,
    /// One request got two replies.
    SecondReply,
    AlwaysGarbled(UnitId),
}

pub(super) fn check(context: &RowContext<'_>, findings: &mut FindingSink<'_>) {
    let row = context.row;
    match row.kind() {
        Kind::Echo => return findings.raise(Severity::Warning, LineFault::Echo),
        Kind::Noise if context.is_at_recording_edge() || is_wrapper(context) => {
            return findings.raise(Severity::Info, LineFault::Noise);
        }
        Kind::Noise => {
            if is_garbage(context) {
                findings.raise(Severity::Warning, LineFault::Garbage);
            }
            findings.raise(Severity::Warning, LineFault::Noise);
        }
        Kind::Frame | Kind::Fragment => {}
    }
    if !row.is_intact() {
        if let Some(unit) = always_garbled_unit(context) {
            findings.raise(Severity::Warning, LineFault::AlwaysGarbled(unit));
        }
    } else if first_reply(context).is_some() {
        findings.raise(Severity::Warning, LineFault::SecondReply);
    }
}

/// Checks a request and the one before it on its channel for signs of a second master.
pub(super) fn check_turns(context: &RowContext<'_>, previous: Entry<'_>, findings: &mut FindingSink<'_>) {
    let row = context.row;
    let is_foreign = (previous.side(), row.side()) == (Side::Sent, Side::Received);
    let was_waiting =
        previous.outcome() == Some(RequestOutcome::Unanswered) || previous.pairing() == Some(Pairing::Late);
    let shares_a_line = || row.adu().framing != Framing::Tcp && previous.adu().framing == row.adu().framing;
    if !(is_foreign || was_waiting) || !shares_a_line() || context.is_on_network() || same_message(previous, row) {
        return;
    }
    let is_forwarded = || context.after().find(is_request).is_some_and(|next| same_message(next, row));
    // A gap of zero shows only that the clock is coarse, or that both came in one read.
    let is_too_soon = time_between(previous, row).is_some_and(|pause| !pause.is_zero() && pause < MIN_SERIAL_TIMEOUT);
    if is_foreign && !is_forwarded() {
        findings.raise(Severity::Warning, LineFault::ForeignRequest);
    } else if was_waiting && is_too_soon && row.side() != Side::Sent {
        findings.raise(Severity::Warning, LineFault::Interruption);
    }
}

/// Whether the noise belongs to another protocol that carries the frames. It is either the header or trailer around a
/// frame, or a message of that protocol that starts with the same byte as such a header.
fn is_wrapper(context: &RowContext<'_>) -> bool {
    let bytes = context.row.adu().bytes;
    let starts_alike = |other: &Entry<'_>| other.kind() == Kind::Noise && other.adu().bytes.first() == bytes.first();
    wraps_frame(context)
        || (bytes.len() > MAX_GLITCH_LEN
            && context.around().filter(starts_alike).any(|row| wraps_frame(&RowContext { row, ..*context })))
}

/// Whether the noise is the header or the trailer around a frame. All three must be in one line or packet, and the
/// header must be more than a glitch.
fn wraps_frame(context: &RowContext<'_>) -> bool {
    let row = context.row;
    let together = |other: &Entry<'_>| row.place().first != 0 && other.place() == row.place();
    let encloses = |header: Entry<'_>, frame: Entry<'_>, trailer: Entry<'_>| {
        frame.is_intact()
            && [header, trailer].iter().all(|part| part.kind() == Kind::Noise)
            && header.adu().bytes.len() >= MIN_WRAPPER_HEADER_LEN
            && !is_idle_level(header.adu().bytes)
    };
    let mut before = context.before().take_while(together);
    let mut after = context.after().take_while(together);
    match (before.next(), after.next()) {
        (None, Some(frame)) => after.next().is_some_and(|trailer| encloses(row, frame, trailer)),
        (Some(frame), None) => before.next().is_some_and(|header| encloses(header, frame, row)),
        _ => false,
    }
}

/// Whether the bytes are what a receiver reads from a line that nothing drives.
fn is_idle_level(bytes: &[u8]) -> bool {
    bytes.iter().all(|byte| is_stray_byte(*byte))
}

/// Whether the noise is longer than a glitch, on a line where nothing valid is received.
fn is_garbage(context: &RowContext<'_>) -> bool {
    let row = context.row;
    let is_serial = |other: Entry<'_>| other.is_intact() && other.adu().framing != Framing::Tcp;
    row.adu().bytes.len() > MAX_GLITCH_LEN
        && (!context.is_on_network() || context.around().any(is_serial))
        && !context.around().any(|other| {
            is_intact_reply(&other) || (other.is_intact() && row.side() != Side::Unknown && other.side() == row.side())
        })
}

/// For a reply that has no request left to answer, returns the reply that the same request already got.
pub(super) fn first_reply<'a>(context: &RowContext<'a>) -> Option<Entry<'a>> {
    let row = context.row;
    if row.direction() != Some(Direction::Response) || row.partner().is_some() {
        return None;
    }
    let first = context.before().find(|other| other.kind() != Kind::Noise).filter(is_intact_reply)?;
    // An ambiguous reply may have answered an earlier request.
    if first.pairing() == Some(Pairing::Ambiguous) {
        return None;
    }
    let is_prompt = time_between(first, row).is_none_or(|pause| pause < MAX_SECOND_REPLY_GAP);
    let same_envelope = first.unit() == row.unit() && first.adu().transaction_id() == row.adu().transaction_id();
    // A manual often prints a normal reply and an exception under one request.
    let same_kind = first.exception().is_some() == row.exception().is_some();
    (is_prompt && same_envelope && same_kind && row.response()?.answers(&first.request()?)).then_some(first)
}

/// Returns the unit that should have sent the damaged row, if all its nearby replies are damaged and those of other
/// units are intact.
fn always_garbled_unit(context: &RowContext<'_>) -> Option<UnitId> {
    let request = context.before().next().filter(|row| is_request(row) && row.is_intact())?;
    if is_request(&context.row) || request.partner().is_some_and(|reply| reply.is_intact()) {
        return None;
    }
    let mut garbled = 0;
    let mut clean = 0;
    let mut next = context.row;
    for row in context.before() {
        if is_request(&row) && row.is_intact() {
            let is_clean = row.partner().is_some_and(|reply| reply.is_intact());
            match (row.unit() == request.unit(), is_clean, next.is_intact()) {
                (true, true, _) | (false, false, false) => return None,
                (true, false, false) => garbled += 1,
                (false, true, _) => clean += 1,
                (_, false, true) => {}
            }
        }
        next = row;
    }
    request.unit().filter(|_| garbled >= MIN_GARBLED_REPLIES && clean >= MIN_CLEAN_REPLIES)
}

impl LineFault {
    pub fn code(self) -> Code {
        match self {
            Self::Echo => Code::Echo,
            Self::Noise => Code::Noise,
            Self::Garbage => Code::WrongBaudRate,
            Self::ForeignRequest | Self::Interruption => Code::TwoMasters,
            Self::SecondReply | Self::AlwaysGarbled(_) => Code::DuplicateAddress,
        }
    }

    pub fn explain(self, context: &RowContext<'_>) -> Advice {
        let row = context.row;
        let whole = 0..row.adu().bytes.len();
        match self {
            Self::Echo => Advice::new(
                "These are the sender's own bytes, heard back: the RS-485 adapter keeps its receiver on while it \
                 sends. A master that does not expect this takes the echo for the reply and reports a checksum or \
                 length error. Switch echo off in the adapter (tie RE to DE), or set the master to discard it.",
            )
            .at(whole),
            Self::Noise => Advice::new(noise_message(context)).at(whole),
            Self::Garbage => Advice::new(format!(
                "Bytes arrive, but no valid reply, so the two ends may not agree on the serial settings. {}",
                settings_hint(row.adu().bytes),
            ))
            .at(whole),
            Self::ForeignRequest => Advice::new(
                "This request was received on a line where the logging side is itself the master, so there may be a \
                 second one, such as a display, a gateway or a data logger. A serial line takes one master: \
                 disconnect the other, or only listen.",
            ),
            Self::Interruption => {
                let waited = context.before().find(is_request).and_then(|previous| time_between(previous, row));
                Advice::new(format!(
                    "This request came {} after another that was still waiting for its reply. That is too soon for a \
                     timeout, so there may be two masters on the line, or two tasks sharing one port. Leave one \
                     master, or make the tasks take turns.",
                    duration_phrase(waited.unwrap_or_default()),
                ))
            }
            Self::SecondReply => {
                let is_copy = first_reply(context).is_some_and(|first| same_message(first, row));
                Advice::new(format!(
                    "One request drew two replies{}. Two devices may share this address: disconnect one and ask \
                     again, then give each its own.",
                    if is_copy { " (alike, so a repeater or the logger may have doubled it)" } else { " that differ" },
                ))
                .at_field(row, &[FieldKind::Unit])
            }
            Self::AlwaysGarbled(unit) => Advice::new(format!(
                "Every recent reply of unit {unit} is garbled while other units come through clean. Two devices may \
                 share the address and talk over each other: disconnect unit {unit} and see whether something still \
                 answers. If not, check that device's parity and its wiring."
            )),
        }
    }
}

fn noise_message(context: &RowContext<'_>) -> String {
    let bytes = context.row.adu().bytes;
    let amount = count(bytes.len(), "byte");
    if context.is_at_recording_edge() {
        format!("{amount} outside any frame, where the recording starts or has a hole: probably the rest of a frame.")
    } else if is_wrapper(context) {
        format!("{amount} outside any frame: probably part of another protocol that carries the frames.")
    } else if bytes.len() <= MAX_GLITCH_LEN || is_idle_level(bytes) {
        let stray =
            if bytes.len() <= MAX_GLITCH_LEN { Hex::spaced(bytes).to_string() } else { format!("00 or FF, {amount},") };
        format!(
            "Stray {stray} outside any frame. This usually comes from a line that floats while a driver switches on or \
             off, and makes a strict receiver reject the good frame beside it. Fit one pair of bias resistors \
             (450 to 650 ohm), and check the termination."
        )
    } else {
        format!(
            "{amount} that form no frame. It may be a frame wrecked by interference or by two senders at once, or \
             another protocol on the same line. Check termination (120 to 150 ohm at both ends), bias and the shield."
        )
    }
}

fn settings_hint(bytes: &[u8]) -> &'static str {
    let is_ascii_with_parity = |byte: &u8| matches!(byte & 0x7F, b':' | b'0'..=b'9' | b'A'..=b'F' | b'\r' | b'\n');
    // A receiver whose baud rate is too high samples each bit several times, so no bit differs from both its
    // neighbours.
    let is_stretched = |byte: &u8| {
        let edges = (byte ^ (byte >> 1)) & 0x7F;
        edges & (edges >> 1) == 0
    };
    if bytes.iter().all(is_ascii_with_parity) && !bytes.is_ascii() {
        "Without their top bits the bytes are Modbus ASCII: try 7 data bits, with even or odd parity, or 2 stop bits."
    } else if is_idle_level(bytes) {
        "They are all 00 or FF: check that A and B are not swapped and that the line has bias, then try lower baud \
         rates."
    } else if bytes.iter().all(is_stretched) {
        "Their bits come in long runs, as when the receiver is set faster than the sender: try lower baud rates."
    } else {
        "Check the baud rate first, then parity and stop bits, then whether A and B are swapped."
    }
}
