//! The dialog through which every write and every one-off frame goes.

use gloo::timers::callback::Timeout;
use yew::prelude::*;

use super::connection::WritingSwitch;
use super::context::{Live, use_live};
use super::settings::WRONG_TIMES;
use super::write_form::WriteForm;
use crate::bus::{Delivery, Mode, Proposal, Query, ReadBack, Report, Stage, Ticket, ValueRow};
use crate::hex::Hex;
use crate::protocol::{Adu, Direction, Function, dissect, wrap};
use crate::web::browser::focus;
use crate::web::frames::FrameFields;
use crate::web::port::{Request, WriteRequest};
use crate::web::state::{Action, use_app};
use crate::web::widgets::{Button, Dialog, Look, Notice, Tone};

/// The send button stays disabled this long after a frame is shown. That is longer than a double click takes.
const ARMING_MS: u32 = 600;

#[derive(Clone, PartialEq)]
pub enum WriteSubject {
    Point(ValueRow),
    Frame(Query),
}

impl WriteSubject {
    fn title(&self) -> String {
        match self {
            Self::Point(row) => format!("Write {} on unit {}", row.key.name, row.unit),
            Self::Frame(query) => format!("Send a frame to unit {}", query.unit),
        }
    }
}

#[derive(Properties, PartialEq)]
pub struct WritingProps {
    pub errand: Option<WriteSubject>,
    pub onclose: Callback<()>,
}

/// Shows the dialog of a write. If the dialog is closed before a confirmed write has ended, the outcome is shown as a
/// notice, and the next dialog opens only after that.
#[component]
pub fn Writing(props: &WritingProps) -> Html {
    let (app, live) = (use_app(), use_live());
    let awaited = use_state(|| None::<String>);
    let onleave = {
        let awaited = awaited.setter();
        live.send(move |unfinished: Option<String>| {
            let request = if unfinished.is_some() { WriteRequest::Withdraw } else { WriteRequest::Dismiss };
            awaited.set(unfinished);
            Request::Write(request)
        })
    };
    let news = awaited.as_ref().zip(live.state.write.as_ref().and_then(outcome));
    use_effect_with(news.map(|(title, (tone, text))| (tone, format!("{title}: {text}"))), {
        let onleave = onleave.clone();
        move |news| {
            if let Some((tone, text)) = news.clone() {
                app.dispatch(Action::Notify(tone, text));
                onleave.emit(None);
            }
        }
    });
    match (&*awaited, &props.errand) {
        (Some(title), _) => {
            html! { <Notice tone={Tone::Info}>{ format!("{title}: waiting for the device…") }</Notice> }
        }
        (None, Some(subject)) => html! { <WriteDialog subject={subject.clone()} onclose={&props.onclose} {onleave} /> },
        (None, None) => Html::default(),
    }
}

#[derive(Properties, PartialEq)]
struct WriteDialogProps {
    subject: WriteSubject,
    onclose: Callback<()>,
    /// Called when the dialog closes, with its title if a confirmed write has not ended.
    onleave: Callback<Option<String>>,
}

#[component]
fn WriteDialog(props: &WriteDialogProps) -> Html {
    let live = use_live();
    let frame = if let WriteSubject::Frame(query) = &props.subject { Some(query.clone()) } else { None };
    // Proposing a frame sends nothing, so it needs no click of its own.
    use_effect_with((frame.filter(|_| live.can_write()), live.port.clone()), |(frame, port)| {
        if let Some(query) = frame {
            port.send(Request::Write(WriteRequest::Frame(query.clone())));
        }
    });
    let (title, stage) = (props.subject.title(), live.state.write.as_ref());
    let (armed, confirmed, unfinished) = (use_armed(stage), use_state(|| None), use_mut_ref(|| None));
    let is_sending = match stage {
        // The confirmation has not reached the worker yet.
        Some(Stage::Proposed(proposal)) => *confirmed == Some(proposal.ticket),
        stage => stage == Some(&Stage::Sending),
    };
    unfinished.replace(is_sending.then(|| title.clone()));
    let onleave = props.onleave.clone();
    use_effect_with((), move |()| move || onleave.emit(unfinished.take()));
    let form = match &props.subject {
        WriteSubject::Point(row) => {
            let hidden = !matches!(stage, None | Some(Stage::Refused(_) | Stage::Preparing));
            html! { <div {hidden}><WriteForm row={row.id} /></div> }
        }
        WriteSubject::Frame(_) => Html::default(),
    };
    let actions = match stage {
        Some(Stage::Proposed(proposal)) => {
            let ticket = proposal.ticket;
            let onclick = live.send(move |()| {
                confirmed.set(Some(ticket));
                Request::Write(WriteRequest::Confirm(ticket))
            });
            Some(html! {
                <>
                    <Button label="Cancel" onclick={&props.onclose} />
                    <Button label="Send this frame" look={Look::Danger} disabled={armed != Some(ticket)} {onclick} />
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
            { stage.map_or_else(|| guard(&live), |stage| progress(&live, &props.subject, stage)) }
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
        // The focused element has been removed. The first button never sends, so it is safe to focus.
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
        } else if live.settings.pace().is_none() {
            <Notice tone={Tone::Warning}>{ format!("Nothing was sent. {WRONG_TIMES}") }</Notice>
        } else if !live.state.writing_allowed {
            <p>{ "Nothing but polls and scans is sent until writing is switched on for this connection." }</p>
            <WritingSwitch />
        }
    }
}

fn progress(live: &Live, subject: &WriteSubject, stage: &Stage) -> Html {
    match stage {
        Stage::Preparing => html! { <p role="status">{ "Reading the present value…" }</p> },
        Stage::Proposed(proposal) => proposal_view(live, proposal),
        Stage::Sending => html! { <p role="status">{ "Sending…" }</p> },
        Stage::Refused(_) | Stage::Finished(_) => html! {
            <>
                { for outcome(stage).map(|(tone, text)| html! { <Notice {tone}>{ text }</Notice> }) }
                if let (WriteSubject::Frame(query), Stage::Finished(Report { delivery: Delivery::Confirmed(pdu), .. })) = (subject, stage) {
                    <p>{ "The reply:" }</p>
                    { reply_view(live.settings.line.mode, query, pdu) }
                }
            </>
        },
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
        ("Line", Some(if live.state.is_simulated() { "Simulated device".to_owned() } else { line.to_string() })),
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

/// How a write ended, if it has. The tone is that of the delivery or of the read-back, whichever is worse.
fn outcome(stage: &Stage) -> Option<(Tone, String)> {
    let Report { delivery, read_back } = match stage {
        Stage::Refused(reason) => return Some((Tone::Error, format!("Nothing was written: {reason}."))),
        Stage::Finished(report) => report,
        Stage::Preparing | Stage::Proposed(_) | Stage::Sending => return None,
    };
    let tone = match (delivery, read_back) {
        (Delivery::Exception(_) | Delivery::Unconfirmed(_) | Delivery::Interrupted, _) => Tone::Error,
        (_, Some(ReadBack::Differs(_) | ReadBack::GroupDiffers(_) | ReadBack::Failed)) => Tone::Warning,
        (Delivery::NoReplyDue, _) => Tone::Info,
        (Delivery::Confirmed(_), _) => Tone::Ok,
    };
    Some((tone, read_back.as_ref().map_or_else(|| delivery.to_string(), |read_back| format!("{delivery} {read_back}"))))
}

fn reply_view(mode: Mode, query: &Query, pdu: &[u8]) -> Html {
    let bytes = wrap(mode.framing(), 0, query.unit, pdu);
    let dissection = dissect(Adu::verified(mode.framing(), &bytes), Direction::Response, query.request().as_ref());
    html! { <FrameFields {bytes} {dissection} /> }
}

pub use WriteSubject as Errand; // TEMPORARY ALIAS
