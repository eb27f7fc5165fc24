//! The dialog through which every write and every one-off frame goes.

use gloo::timers::callback::Timeout;
use yew::prelude::*;

use super::connection_bar::WritingSwitch;
use super::context::{LiveContext, use_live};
use super::settings::INVALID_TIMING;
use super::write_form::WriteForm;
use crate::hex::Hex;
use crate::live::{
    Delivery, PolledValue, ReadBack, SerialMode, UnitRequest, WriteProposal, WriteReport, WriteStage, WriteTicket,
};
use crate::protocol::{Adu, Direction, Function, dissect, wrap};
use crate::web::browser::focus;
use crate::web::frames::FrameFields;
use crate::web::port::{PortRequest, WriteRequest};
use crate::web::state::{Action, use_app};
use crate::web::widgets::{Button, ButtonStyle, Dialog, Notice, Tone};

/// The send button stays disabled this long after a frame is shown. That is longer than a double click takes.
const ARMING_MS: u32 = 600;

#[derive(Clone, PartialEq)]
pub enum WriteSubject {
    Point(PolledValue),
    Frame(UnitRequest),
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
    pub subject: Option<WriteSubject>,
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
            PortRequest::Write(request)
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
    match (&*awaited, &props.subject) {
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
            port.send(PortRequest::Write(WriteRequest::Frame(query.clone())));
        }
    });
    let (title, stage) = (props.subject.title(), live.state.write.as_ref());
    let (armed, confirmed, unfinished) = (use_armed(stage), use_state(|| None), use_mut_ref(|| None));
    let is_sending = match stage {
        // The confirmation has not reached the worker yet.
        Some(WriteStage::Proposed(proposal)) => *confirmed == Some(proposal.ticket),
        stage => stage == Some(&WriteStage::Sending),
    };
    unfinished.replace(is_sending.then(|| title.clone()));
    let onleave = props.onleave.clone();
    use_effect_with((), move |()| move || onleave.emit(unfinished.take()));
    let form = match &props.subject {
        WriteSubject::Point(row) => {
            let hidden = !matches!(stage, None | Some(WriteStage::Refused(_) | WriteStage::Preparing));
            html! { <div {hidden}><WriteForm row={row.id} /></div> }
        }
        WriteSubject::Frame(_) => Html::default(),
    };
    let actions = match stage {
        Some(WriteStage::Proposed(proposal)) => {
            let ticket = proposal.ticket;
            let onclick = live.send(move |()| {
                confirmed.set(Some(ticket));
                PortRequest::Write(WriteRequest::Confirm(ticket))
            });
            Some(html! {
                <>
                    <Button label="Cancel" onclick={&props.onclose} />
                    <Button label="Send this frame" look={ButtonStyle::Danger} disabled={armed != Some(ticket)} {onclick} />
                </>
            })
        }
        Some(WriteStage::Finished(_)) => {
            Some(html! { <Button label="Done" look={ButtonStyle::Primary} onclick={&props.onclose} /> })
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
fn use_armed(stage: Option<&WriteStage>) -> Option<WriteTicket> {
    let armed = use_state(|| None);
    let setter = armed.setter();
    let ticket = if let Some(WriteStage::Proposed(proposal)) = stage { Some(proposal.ticket) } else { None };
    use_effect_with((ticket, matches!(stage, Some(WriteStage::Finished(_)))), |&(ticket, finished)| {
        // The focused element has been removed. The first button never sends, so it is safe to focus.
        if ticket.is_some() || finished {
            focus("dialog[open] .actions button");
        }
        let timer = Timeout::new(ARMING_MS, move || setter.set(ticket));
        move || drop(timer)
    });
    *armed
}

fn guard(live: &LiveContext) -> Html {
    html! {
        if !live.can_send() {
            <Notice tone={Tone::Warning}>{ "Nothing was sent. Connect as the master first, and let any scan end." }</Notice>
        } else if live.settings.timing_and_schedule().is_none() {
            <Notice tone={Tone::Warning}>{ format!("Nothing was sent. {INVALID_TIMING}") }</Notice>
        } else if !live.state.writing_allowed {
            <p>{ "Nothing but polls and scans is sent until writing is switched on for this connection." }</p>
            <WritingSwitch />
        }
    }
}

fn progress(live: &LiveContext, subject: &WriteSubject, stage: &WriteStage) -> Html {
    match stage {
        WriteStage::Preparing => html! { <p role="status">{ "Reading the present value…" }</p> },
        WriteStage::Proposed(proposal) => proposal_view(live, proposal),
        WriteStage::Sending => html! { <p role="status">{ "Sending…" }</p> },
        WriteStage::Refused(_) | WriteStage::Finished(_) => html! {
            <>
                { for outcome(stage).map(|(tone, text)| html! { <Notice {tone}>{ text }</Notice> }) }
                if let (WriteSubject::Frame(query), WriteStage::Finished(WriteReport { delivery: Delivery::Confirmed(pdu), .. })) = (subject, stage) {
                    <p>{ "The reply:" }</p>
                    { reply_view(live.settings.line.mode, query, pdu) }
                }
            </>
        },
    }
}

fn proposal_view(live: &LiveContext, proposal: &WriteProposal) -> Html {
    let (query, line) = (&proposal.query, live.state.connection.map_or(live.settings.line, |(hookup, _)| hookup.line));
    let frame = line.mode.encode(query.unit, &query.pdu);
    let frame = match line.mode {
        SerialMode::Rtu => Hex::spaced(&frame).to_string(),
        SerialMode::Ascii => String::from_utf8_lossy(&frame).replace("\r\n", " CR LF"),
    };
    let function = query.pdu.first().map(|first| Function(*first));
    let facts = [
        ("Now", proposal.before.clone()),
        ("New value", proposal.after.clone()),
        ("Function", function.map(|function| format!("{function} ({})", function.0))),
        ("Writes", query.decoded().and_then(|request| request.writes()).map(|access| access.to_string())),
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
fn outcome(stage: &WriteStage) -> Option<(Tone, String)> {
    let WriteReport { delivery, read_back } = match stage {
        WriteStage::Refused(reason) => return Some((Tone::Error, format!("Nothing was written: {reason}."))),
        WriteStage::Finished(report) => report,
        WriteStage::Preparing | WriteStage::Proposed(_) | WriteStage::Sending => return None,
    };
    let tone = match (delivery, read_back) {
        (Delivery::Exception(_) | Delivery::Unconfirmed(_) | Delivery::Interrupted, _) => Tone::Error,
        (_, Some(ReadBack::Differs(_) | ReadBack::GroupDiffers(_) | ReadBack::Failed)) => Tone::Warning,
        (Delivery::NoReplyDue, _) => Tone::Info,
        (Delivery::Confirmed(_), _) => Tone::Ok,
    };
    Some((tone, read_back.as_ref().map_or_else(|| delivery.to_string(), |read_back| format!("{delivery} {read_back}"))))
}

fn reply_view(mode: SerialMode, query: &UnitRequest, pdu: &[u8]) -> Html {
    let bytes = wrap(mode.framing(), 0, query.unit, pdu);
    let dissection = dissect(Adu::verified(mode.framing(), &bytes), Direction::Response, query.decoded().as_ref());
    html! { <FrameFields {bytes} {dissection} /> }
}
