//! What the user must know about the port and the line, and what to do about it.

use std::rc::Rc;

use gloo::utils::window;
use yew::prelude::*;

use super::context::{LiveContext, use_live};
use crate::live::{BusRole, PortPresence, TargetState, TransactionFailure};
use crate::web::port::{Snapshot, serial};
use crate::web::widgets::{Notice, Tone};

/// If more units than this do not answer, they most likely have one cause, and more notices would not help.
const MAX_DEAD_UNIT_NOTICES: usize = 2;

#[derive(Properties, PartialEq)]
pub struct NoticesProps {
    pub snapshot: Rc<Snapshot>,
}

#[component]
pub fn Notices(props: &NoticesProps) -> Html {
    let (live, snapshot) = (use_live(), &props.snapshot);
    let crowded = "Nothing can be sent: the line never falls silent. Another master may be on it, or it may lack bias resistors. Listen to it first.";
    let simulated = "The devices, their values and these frames are simulated. No port is in use.";
    let answering = "Simulated devices are answering on the real line. Every value that they send is made up.";
    let is_answering = live.state.connection.is_some_and(|(config, _)| config.role == BusRole::Device);
    let general = [
        missing_serial(&live).map(|text| (Tone::Info, text)),
        stuck_signals(&live).map(|text| (Tone::Warning, text)),
        live.state.error.as_ref().map(|error| (Tone::Error, error.to_string())),
        presence(&live).map(|(tone, text)| (tone, text.to_owned())),
        (live.state.is_simulated() && live.state.connection.is_some()).then(|| (Tone::Info, simulated.to_owned())),
        (is_answering && !live.state.is_simulated()).then(|| (Tone::Warning, answering.to_owned())),
        snapshot.crowded_out.then(|| (Tone::Error, crowded.to_owned())),
    ];
    let dead =
        snapshot.targets.iter().filter_map(dead_unit).take(MAX_DEAD_UNIT_NOTICES).map(|text| (Tone::Warning, text));
    let notices =
        general.into_iter().flatten().chain(dead).map(|(tone, text)| html! { <Notice {tone}>{ text }</Notice> });
    html! { <div class="notices">{ for notices }</div> }
}

fn missing_serial(live: &LiveContext) -> Option<String> {
    let cause = match serial() {
        Some(_) if live.state.lacks_serial => {
            "This browser has Web Serial in pages but not in workers, where polling runs, so it cannot reach an adapter."
        }
        Some(_) => return None,
        None if window().is_secure_context() => {
            "This browser has no Web Serial, or it is switched off, so it cannot reach an adapter. \
             For that, use an up-to-date browser on a computer."
        }
        None => "Browsers offer Web Serial only to pages on HTTPS or localhost, so this one cannot reach an adapter.",
    };
    Some(format!("{cause} The simulated device and the other tabs work here."))
}

/// Opening a port raises both signals, so a refusal matters only for a signal that should be low.
fn stuck_signals(live: &LiveContext) -> Option<String> {
    let (wanted, actual) = (live.state.connection?.0.signals, live.state.signals?);
    let is_rts_stuck = actual.rts && !wanted.rts;
    let names = match (is_rts_stuck, actual.dtr && !wanted.dtr) {
        (true, true) => "RTS and DTR",
        (true, false) => "RTS",
        (false, true) => "DTR",
        (false, false) => return None,
    };
    let consequence = if is_rts_stuck {
        "If RTS switches your converter's transmitter, it may now be blocking the bus: disconnect. \
         Most USB adapters switch by themselves, and are not affected."
    } else {
        "This matters only if your converter is switched by DTR."
    };
    Some(format!("The port is open, but {names} could not be set low. {consequence}"))
}

fn presence(live: &LiveContext) -> Option<(Tone, &'static str)> {
    Some(match live.state.connection?.1 {
        PortPresence::Plugged => return None,
        PortPresence::Unplugged => (
            Tone::Error,
            "The adapter was unplugged. Work goes on when it returns. If it does not, disconnect and choose it again.",
        ),
        PortPresence::Doubtful => (
            Tone::Error,
            "The adapter was unplugged. One like it is here now, but two of this make have been seen and the browser cannot tell them apart. Disconnect and choose the right one.",
        ),
        PortPresence::Returned if live.state.writing_allowed => return None,
        PortPresence::Returned => (Tone::Info, "The adapter was unplugged and has returned. Writing is off."),
    })
}

fn dead_unit(target: &TargetState) -> Option<String> {
    let failure = target.dead?;
    let advice = match failure {
        TransactionFailure::Silence => {
            "Check its address, then baud rate and parity, then whether A and B are swapped."
        }
        TransactionFailure::OnlyEcho | TransactionFailure::EchoOrReply => {
            "The adapter does send. Check the unit's address, baud rate and parity, then the cable."
        }
        TransactionFailure::OtherUnit(_) | TransactionFailure::Mismatch | TransactionFailure::Ambiguous => {
            "Check for another master on the line, and try a longer timeout."
        }
        TransactionFailure::Garbage | TransactionFailure::CutShort | TransactionFailure::BadChecksum => {
            "Check baud rate and parity, A and B, two devices on one address, termination and bias."
        }
    };
    Some(format!("Unit {} does not answer: {failure}. {advice} It is tried less often until it does.", target.unit))
}
