//! Rules for requests and replies that do not belong together: missing replies, retries, and replies that are late,
//! ambiguous, unexpected or different from what was asked.

use std::time::Duration;

use super::context::{is_intact_reply, is_request, same_message, time_between};
use super::explanation::{Advice, duration_phrase, request_phrase, unit_phrase};
use super::{Code, FindingSink, RowContext, Severity, line};
use crate::capture::{Entry, Pairing, RequestOutcome};
use crate::chunk::Side;
use crate::framing::Kind;
use crate::hex::Hex;
use crate::protocol::{Direction, FieldKind, Framing, RESTART, Request, Response, UnitId, Validity, validity};
use crate::words::count;

/// The last request on a channel counts as unanswered if the capture goes on for this long after it.
const MAX_REPLY_WAIT: Duration = Duration::from_secs(5);
/// On a network, a request this close to the end of the capture may have been answered after the capture ended.
const MAX_IN_FLIGHT_TIME: Duration = Duration::from_secs(1);
/// No Modbus/TCP master has a shorter timeout than this.
const MIN_NETWORK_TIMEOUT: Duration = Duration::from_millis(100);
/// How many bytes of a reply's PDU a message quotes.
const MAX_QUOTED_LEN: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ExchangeFault {
    NoReply,
    Retry,
    Late,
    Ambiguous,
    Mismatch,
    Unexpected,
    ReplyToBroadcast,
}

/// For intact frames only.
pub(super) fn check(context: &RowContext<'_>, findings: &mut FindingSink<'_>) {
    if context.row.direction() == Some(Direction::Request) {
        check_request(context, findings);
    } else {
        check_reply(context, findings);
    }
}

fn check_request(context: &RowContext<'_>, findings: &mut FindingSink<'_>) {
    if let Some(severity) = no_reply_severity(context) {
        findings.raise(severity, ExchangeFault::NoReply);
    }
    let Some(previous) = previous_request(context).filter(Entry::is_intact) else { return };
    let earlier = RowContext { row: previous, ..*context };
    let is_sure = no_reply_severity(&earlier) != Some(Severity::Info);
    if is_sure {
        line::check_turns(context, previous, findings);
    }
    if same_message(previous, context.row) && had_failed(previous, context.row) && !is_answered_as_alias(&earlier) {
        let is_risky = is_sure && previous.outcome() != Some(RequestOutcome::Open) && writes(context.row);
        findings.raise(if is_risky { Severity::Warning } else { Severity::Info }, ExchangeFault::Retry);
    }
}

fn check_reply(context: &RowContext<'_>, findings: &mut FindingSink<'_>) {
    let row = context.row;
    let request = row.partner();
    if row.is_broadcast() || request.is_some_and(|request| request.is_intact() && request.is_broadcast()) {
        if !context.is_declared_alias(UnitId::BROADCAST) {
            findings.raise(Severity::Warning, ExchangeFault::ReplyToBroadcast);
        }
        return;
    }
    match row.pairing() {
        Some(Pairing::Sure) if may_be_late(context) => findings.raise(Severity::Info, ExchangeFault::Late),
        Some(Pairing::Sure) => {}
        Some(Pairing::Late) => findings.raise(Severity::Warning, ExchangeFault::Late),
        Some(Pairing::Ambiguous) => findings.raise(Severity::Warning, ExchangeFault::Ambiguous),
        Some(Pairing::Mismatch)
            if request.is_some_and(|request| request.is_intact()) && !answers_alias(context, row) =>
        {
            findings.raise(Severity::Error, ExchangeFault::Mismatch);
        }
        Some(Pairing::Mismatch) => {}
        None if context.before().any(|other| is_request(&other)) && line::first_reply(context).is_none() => {
            findings.raise(Severity::Info, ExchangeFault::Unexpected);
        }
        None => {}
    }
}

/// Modbus/TCP lets a master send requests without waiting. So a reply that comes after a newer request is late only if
/// the master had given up. That is possible unless the times rule it out.
fn may_be_late(context: &RowContext<'_>) -> bool {
    let Some(request) = context.row.partner().filter(|request| request.index() + 1 < context.row.index()) else {
        return false;
    };
    let is_slow = |row: Entry<'_>| time_between(request, row).is_none_or(|pause| pause >= MIN_NETWORK_TIMEOUT);
    let between = context.before().take_while(|row| row.index() > request.index());
    is_slow(context.row) && between.filter(is_request).last().is_some_and(is_slow)
}

/// Returns the severity of a request's missing reply. Returns `None` if it has a reply, or does not need one yet.
fn no_reply_severity(context: &RowContext<'_>) -> Option<Severity> {
    match context.row.outcome()? {
        RequestOutcome::Unanswered => {}
        RequestOutcome::Open if context.time_left().is_some_and(|left| left >= MAX_REPLY_WAIT) => {}
        _ => return None,
    }
    if is_answered_as_alias(context) {
        return None;
    }
    let in_flight = context.is_on_network() && context.time_left().is_some_and(|left| left < MAX_IN_FLIGHT_TIME);
    let is_doubtful = in_flight || context.precedes_loss() || may_be_a_reply(context) || may_be_one_way(context);
    Some(if is_doubtful || reason_for_no_reply(context.row).is_some() { Severity::Info } else { Severity::Warning })
}

/// Returns the reason why a healthy device may leave this request unanswered, if there is one.
fn reason_for_no_reply(row: Entry<'_>) -> Option<&'static str> {
    match row.request()? {
        Request::Diagnostics { sub_function: RESTART, .. } => {
            Some("That is as it should be if the device was in listen-only mode, which this request ends.")
        }
        request if row.unit() == Some(UnitId::BROADCAST) && request.function().writes() => {
            Some("A gateway may pass a write to unit 0 on as a broadcast, to which no reply is due.")
        }
        _ => None,
    }
}

/// Whether a device that was asked under one of its map's further unit ids replies with its own id.
fn answers_alias(context: &RowContext<'_>, reply: Entry<'_>) -> bool {
    let request = reply.partner().filter(|request| is_request(request) && request.unit() != reply.unit());
    request.and_then(|request| request.unit()).is_some_and(|unit| context.is_declared_alias(unit))
}

fn is_answered_as_alias(request: &RowContext<'_>) -> bool {
    request.after().next().is_some_and(|next| answers_alias(request, next))
}

/// The reply to a single write is a copy of the request. So a capture that starts with such a reply seems to start with
/// a request.
fn may_be_a_reply(context: &RowContext<'_>) -> bool {
    let row = context.row;
    row.side() == Side::Unknown
        && context.before().all(|earlier| !earlier.is_intact())
        && validity(Direction::Response, row.adu().pdu()) == Validity::Valid
}

/// Whether the source may hold only requests, like a list from a manual, a tap on one pair of wires, or a filtered
/// capture. A master that logs what it sends over time would also log what it receives.
fn may_be_one_way(context: &RowContext<'_>) -> bool {
    let row = context.row;
    let repeats = || context.around().any(|other| same_message(other, row));
    let is_masters_log = || row.side() == Side::Sent && !context.is_on_network() && (row.time().is_some() || repeats());
    let hears_something =
        || context.after().next().is_some_and(|next| next.kind() == Kind::Echo || next.side() != row.side());
    !(context.capture.has_replies() || is_masters_log() || hears_something())
}

/// Returns the previous request on the row's channel or, on a new connection, the previous request to the same device.
fn previous_request<'a>(context: &RowContext<'a>) -> Option<Entry<'a>> {
    let to_same_device = |other: &Entry<'_>| is_request(other) && other.device_id() == context.row.device_id();
    context.before().find(is_request).or_else(|| context.before_anywhere().find(to_same_device))
}

/// Whether `request` had no usable reply when `next` was sent.
fn had_failed(request: Entry<'_>, next: Entry<'_>) -> bool {
    match request.partner() {
        Some(reply) if reply.index() > next.index() => request.pairing() == Some(Pairing::Late),
        Some(reply) => !reply.is_intact() || request.pairing() == Some(Pairing::Mismatch),
        None => request.outcome() != Some(RequestOutcome::NoReplyDue),
    }
}

fn writes(row: Entry<'_>) -> bool {
    row.request().is_some_and(|request| request.function().writes())
}

impl ExchangeFault {
    pub fn code(self) -> Code {
        match self {
            Self::NoReply => Code::NoReply,
            Self::Retry => Code::Retry,
            Self::Late => Code::LateReply,
            Self::Ambiguous => Code::AmbiguousReply,
            Self::Mismatch => Code::ReplyMismatch,
            Self::Unexpected => Code::UnexpectedReply,
            Self::ReplyToBroadcast => Code::ReplyToBroadcast,
        }
    }

    pub fn explain(self, context: &RowContext<'_>) -> Advice {
        let row = context.row;
        let request = row.partner().unwrap_or(row);
        match self {
            Self::NoReply => {
                let unit = unit_phrase(row);
                let asked = request_phrase(row);
                let cause = no_reply_cause(context);
                Advice::new(format!("{unit} did not answer {asked}. {cause}")).at_field(row, &[FieldKind::Unit])
            }
            Self::Retry => {
                let waited = previous_request(context).and_then(|previous| time_between(previous, row));
                let after = waited.map(|waited| format!(" after {}", duration_phrase(waited))).unwrap_or_default();
                let meaning = if writes(row) {
                    "If only the reply was lost, the device has now carried out the write twice."
                } else {
                    "That is probably a retry. Retries hide a fault and slow the polling down."
                };
                Advice::new(format!("The same request is sent again{after}, with no good reply in between. {meaning}"))
            }
            Self::Late => {
                let took = row.response_time().map(|time| format!(" It took {}.", duration_phrase(time)));
                let meaning = if row.pairing() == Some(Pairing::Late) {
                    "The master will drop it or, worse, take it for the answer to the newer request. Make the timeout \
                     longer than the device needs, and make sure that only one request is under way at a time."
                } else {
                    "That is normal for a master that sends several at once. If this one reports a wrong transaction \
                     id, it had given up waiting: lengthen its timeout."
                };
                Advice::new(format!(
                    "This answers {}, but came after the master had sent another request.{} {meaning}",
                    request_phrase(request),
                    took.unwrap_or_default(),
                ))
            }
            Self::Ambiguous => Advice::new(format!(
                "This reply fits {} as well as {}, which was left unanswered. A reply does not say which request it \
                 belongs to, so no values are taken from it, and the master may have taken it for the wrong one. \
                 Lengthen the timeout, and let the line fall quiet after one.",
                request_phrase(request),
                other_fitting_request(context).map_or_else(|| "an earlier request".into(), request_phrase),
            )),
            Self::Mismatch => explain_mismatch(row, request),
            Self::Unexpected => Advice::new(
                "No request that this reply could answer comes before it. The recording may have missed the request, \
                 or the reply may be very late.",
            ),
            Self::ReplyToBroadcast => Advice::new(
                "A device answered unit 0, the broadcast address, to which none may reply. With several devices on \
                 the line such replies collide. The device probably treats 0 as an ordinary address, or has none set: \
                 give it one from 1 to 247.",
            )
            .at_field(row, &[FieldKind::Unit]),
        }
    }
}

fn no_reply_cause(context: &RowContext<'_>) -> &'static str {
    let row = context.row;
    let is_tcp = row.adu().framing == Framing::Tcp;
    let heard = || context.after().take_while(|next| !is_request(next));
    let replies = || context.around().filter(is_intact_reply);
    if let Some(reason_for_no_reply) = reason_for_no_reply(row) {
        reason_for_no_reply
    } else if may_be_one_way(context) {
        "There is no reply anywhere in this input, so it may hold only one direction. If it holds both, check the \
         unit address, the serial settings or IP address, and the wiring."
    } else if may_be_a_reply(context) {
        "A reply would look just the same, so the recording may only have started after the request."
    } else if no_reply_severity(context) == Some(Severity::Info) {
        "The recording ends or lacks packets just after it, so the reply may only be missing from the recording."
    } else if heard().any(|next| next.kind() == Kind::Noise && next.adu().bytes.len() > line::MAX_GLITCH_LEN) {
        "Bytes came back that form no frame, so something is there: check baud rate, parity and stop bits, and \
         whether two devices share the address."
    } else if replies().any(|reply| reply.unit() == row.unit()) {
        "It answers at other times, so the address and settings are right. It may have been busy, or slower than the \
         timeout, or the request may have been damaged; some devices also ignore a request that they cannot serve. \
         Try a longer timeout and a longer pause between requests."
    } else if is_tcp {
        "Check the unit id: a direct device may want 255, 0 or 1, and a gateway wants the serial address. Behind a \
         gateway, check the serial settings and the wiring. A transparent converter needs RTU frames instead."
    } else if row.unit() > Some(UnitId::MAX_SERIAL) {
        "Addresses above 247 are reserved on a serial line, and few devices take them. Use the device's own address."
    } else if replies().next().is_some() {
        "Other units answer, so the line works. Check this device's power, address, baud rate and parity, and its \
         own A and B wires."
    } else {
        "Nothing answers at this point. Check in this order: the unit address; baud rate, parity and stop bits; A and \
         B swapped; two devices on one address; termination and bias."
    }
}

/// Returns the unanswered request that an ambiguous reply also fits.
fn other_fitting_request<'a>(context: &RowContext<'a>) -> Option<Entry<'a>> {
    let reply = context.row.response()?;
    let request = context.row.partner()?;
    context.before().filter(|other| is_request(other) && other.pairing() != Some(Pairing::Sure)).find(|other| {
        other.unit() == request.unit()
            && !same_message(*other, request)
            && other.request().is_some_and(|other| reply.answers(&other))
    })
}

fn explain_mismatch(reply: Entry<'_>, request: Entry<'_>) -> Advice {
    const STRAY: &str = "It may be a late reply to an earlier request, or meant for a second master.";
    let ids = reply.adu().transaction_id().zip(request.adu().transaction_id());
    let units = reply.unit().zip(request.unit());
    let functions = reply.function().zip(request.function());
    let asked = request_phrase(request);
    let (message, fields): (_, &[FieldKind]) = match (ids, units, functions) {
        (Some((got, sent)), ..) if got != sent => (
            format!(
                "The reply has transaction id {got}, but the request had {sent}, so the master will drop it. It may be \
                 very late, or the device may not copy the id."
            ),
            &[FieldKind::TransactionId],
        ),
        (_, Some((got, sent)), _) if got != sent => {
            (format!("Unit {sent} was asked, but the reply is from unit {got}. {STRAY}"), &[FieldKind::Unit])
        }
        (.., Some((got, sent))) if got != sent => (
            format!("The request has function {}, but the reply has function {}. {STRAY}", sent.0, got.0),
            &[FieldKind::Function],
        ),
        _ => match (reply.response(), request.request().and_then(|request| request.reads())) {
            (Some(Response::Read { data, .. } | Response::ReadWriteRegisters { data }), Some(read)) => (
                format!(
                    "The reply has {} of data, but {asked} calls for {}, so no values are shown. {STRAY} If it happens \
                     every time, the device counts differently: try a shorter read.",
                    count(data.len(), "byte"),
                    read.byte_count(),
                ),
                &[FieldKind::ByteCount],
            ),
            _ => return explain_wrong_repetition(reply, request),
        },
    };
    Advice::new(message).at_field(reply, fields)
}

/// Explains a reply that should repeat a part of its request, but differs from it.
fn explain_wrong_repetition(reply: Entry<'_>, request: Entry<'_>) -> Advice {
    let got = reply.adu().pdu();
    let sent = request.adu().pdu();
    let start = reply.adu().framing.header_len();
    let same = got.iter().zip(sent).take_while(|(a, b)| a == b).count();
    let advice = Advice::new(format!(
        "The reply ({}) does not match {}. The device may have done something other than was asked, such as limiting \
         a value, or this may answer an earlier request. Read back what the device now holds.",
        Hex::spaced(got.get(..MAX_QUOTED_LEN).unwrap_or(got)),
        request_phrase(request),
    ));
    if same < got.len() { advice.at(start + same..start + got.len()) } else { advice }
}
