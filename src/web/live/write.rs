//! The dialog through which every write and every one-off frame goes.

use gloo::timers::callback::Timeout;
use yew::prelude::*;

use super::connection::WritingSwitch;
use super::context::{Live, use_live};
use super::write_form::WriteForm;
use crate::bus::{Delivery, Mode, Proposal, Query, ReadBack, Report, Stage, Ticket, ValueRow};
use crate::hex::Hex;
use crate::protocol::{Adu, Direction, Function, dissect, wrap};
use crate::web::analyze::Anatomy;
use crate::web::browser::focus;
use crate::web::port::{Request, WriteRequest};
use crate::web::widgets::{Button, Dialog, Look, Notice, Tone};

const ARMING_MS: u32 = 600;

#[derive(Clone, PartialEq)]
pub enum Errand {
    Point(ValueRow),
    Frame(Query),
}

#[derive(Properties, PartialEq)]
pub struct WriteDialogProps {
    pub errand: Errand,
    pub onclose: Callback<()>,
}

#[component]
pub fn WriteDialog(props: &WriteDialogProps) -> Html {
    let live = use_live();
    let frame = if let Errand::Frame(query) = &props.errand { Some(query.clone()) } else { None };
    // Proposing a frame sends nothing, so it needs no click of its own.
    use_effect_with((frame, live.state.writing_allowed, live.port.clone()), |(frame, allowed, port)| {
        frame
            .iter()
            .filter(|_| *allowed)
            .for_each(|query| port.send(Request::Write(WriteRequest::Frame(query.clone()))));
    });
    use_effect_with(live.port.clone(), |port| {
        let port = port.clone();
        move || port.send(Request::Write(WriteRequest::Dismiss))
    });
    let stage = live.state.write.as_ref();
    let armed = use_armed(stage);
    let (title, form) = match &props.errand {
        Errand::Point(row) => {
            let hidden = !matches!(stage, None | Some(Stage::Refused(_) | Stage::Preparing));
            (
                format!("Write {} on unit {}", row.key.name, row.unit),
                html! { <div {hidden}><WriteForm row={row.id} /></div> },
            )
        }
        Errand::Frame(query) => (format!("Send a frame to unit {}", query.unit), Html::default()),
    };
    let actions = match stage {
        Some(Stage::Proposed(proposal)) => {
            let ticket = proposal.ticket;
            Some(html! {
                <>
                    <Button label="Cancel" onclick={&props.onclose} />
                    <Button label="Send this frame" look={Look::Danger} disabled={armed != Some(ticket)} onclick={live.send(move |()| Request::Write(WriteRequest::Confirm(ticket)))} />
                </>
            })
        }
        Some(Stage::Finished(_)) => {
            Some(html! { <Button label="Done" look={Look::Primary} onclick={&props.onclose} /> })
        }
        _ => None,
    };
    html! {
        <Dialog {title} onclose={&props.onclose} {actions}>
            { form }
            { stage.map_or_else(|| guard(&live), |stage| progress(&live, &props.errand, stage)) }
        </Dialog>
    }
}

/// The ticket of a proposal that has been in view long enough for a click on it to be meant. The
/// second click of a double click could otherwise land on the button that has just appeared.
#[hook]
fn use_armed(stage: Option<&Stage>) -> Option<Ticket> {
    let armed = use_state(|| None);
    let setter = armed.setter();
    let ticket = if let Some(Stage::Proposed(proposal)) = stage { Some(proposal.ticket) } else { None };
    use_effect_with((ticket, matches!(stage, Some(Stage::Finished(_)))), |&(ticket, finished)| {
        // What had the focus is gone. The first action is never the one that sends.
        if ticket.is_some() || finished {
            focus("dialog[open] .actions button");
        }
        let timer = Timeout::new(ARMING_MS, move || setter.set(ticket));
        move || drop(timer)
    });
    *armed
}

fn guard(live: &Live) -> Html {
    html! {
        if !live.can_ask() {
            <Notice tone={Tone::Warning}>{ "Nothing was sent. Connect as the master first, and let any scan end." }</Notice>
        } else if !live.state.writing_allowed {
            <p>{ "Nothing but polls and scans is sent until writing is switched on for this connection." }</p>
            <WritingSwitch />
        }
    }
}

fn progress(live: &Live, errand: &Errand, stage: &Stage) -> Html {
    match stage {
        Stage::Preparing => html! { <p role="status">{ "Reading the present value…" }</p> },
        Stage::Proposed(proposal) => proposal_view(live, proposal),
        Stage::Sending => html! { <p role="status">{ "Sending…" }</p> },
        Stage::Refused(reason) => {
            html! { <Notice tone={Tone::Error}>{ format!("Nothing was written: {reason}.") }</Notice> }
        }
        Stage::Finished(report) => report_view(live, errand, report),
    }
}

fn proposal_view(live: &Live, proposal: &Proposal) -> Html {
    let (query, line) = (&proposal.query, live.state.connection.map_or(live.settings.line, |(hookup, _)| hookup.line));
    let frame = line.mode.encode(query.unit, &query.pdu);
    let frame = match line.mode {
        Mode::Rtu => Hex::spaced(&frame).to_string(),
        Mode::Ascii => String::from_utf8_lossy(&frame).replace("\r\n", " CR LF"),
    };
    let function = query.pdu.first().map(|first| Function(*first));
    let facts = [
        ("Now", proposal.before.clone()),
        ("New value", proposal.after.clone()),
        ("Function", function.map(|function| format!("{function} ({})", function.0))),
        ("Writes", query.request().and_then(|request| request.writes()).map(|access| access.to_string())),
        ("Line", Some(if live.state.simulated { "Simulated device".to_owned() } else { line.to_string() })),
    ];
    let facts = facts.into_iter().filter_map(|(name, fact)| Some(html! { <><dt>{ name }</dt><dd>{ fact? }</dd></> }));
    html! {
        <>
            <dl class="live-facts">{ for facts }</dl>
            <p role="status">{ "This exact frame will be sent, once:" }</p>
            <pre class="live-frame">{ frame }</pre>
            { for proposal.warnings.iter().map(|warning| html! { <Notice tone={Tone::Warning}>{ warning }</Notice> }) }
        </>
    }
}

fn report_view(live: &Live, errand: &Errand, report: &Report) -> Html {
    let tone = match report.delivery {
        Delivery::Confirmed(_) => Tone::Ok,
        Delivery::NoReplyDue => Tone::Info,
        Delivery::Exception(_) | Delivery::Unconfirmed(_) | Delivery::Interrupted => Tone::Error,
    };
    let read_back = report.read_back.as_ref().map(|read_back| {
        let tone = match read_back {
            ReadBack::Agrees(_) => Tone::Ok,
            ReadBack::Holds(_) => Tone::Info,
            ReadBack::Differs(_) | ReadBack::Failed => Tone::Warning,
        };
        html! { <Notice {tone}>{ read_back.to_string() }</Notice> }
    });
    html! {
        <>
            <Notice {tone}>{ report.delivery.to_string() }</Notice>
            { for read_back }
            if let (Errand::Frame(query), Delivery::Confirmed(pdu)) = (errand, &report.delivery) {
                <p>{ "The reply:" }</p>
                { reply_view(live.settings.line.mode, query, pdu) }
            }
        </>
    }
}

fn reply_view(mode: Mode, query: &Query, pdu: &[u8]) -> Html {
    let bytes = wrap(mode.framing(), 0, query.unit, pdu);
    let dissection = dissect(Adu::verified(mode.framing(), &bytes), Direction::Response, query.request().as_ref());
    html! { <Anatomy {bytes} {dissection} /> }
}
