//! What is wrong with a frame, and the request to try instead.

use yew::prelude::*;

use super::highlight::Highlight;
use crate::findings::{Correction, Explanation};
use crate::protocol::{Adu, Direction};
use crate::web::state::{Action, Handover, use_app};
use crate::web::widgets::{Button, CopyButton, Tone};

pub fn view(finding: &Explanation, highlight: &Highlight) -> Html {
    let tone = Tone::from(finding.severity);
    html! {
        <div class={classes!("notice", "finding", tone.class())}
            onmouseenter={highlight.on_enter(finding.span.clone().unwrap_or_default())} onmouseleave={highlight.on_leave()}>
            <div class="body stack">
                <p><strong class="ink">{ format!("{}: {}. ", tone.word(), finding.code.title()) }</strong>{ &finding.message }</p>
                if let Some(correction) = &finding.correction {
                    <CorrectedRequest correction={correction.clone()} />
                }
            </div>
        </div>
    }
}

#[derive(Properties, PartialEq)]
struct CorrectedRequestProps {
    correction: Correction,
}

#[component]
fn CorrectedRequest(props: &CorrectedRequestProps) -> Html {
    let Correction { framing, bytes } = props.correction.clone();
    let checksum = Adu::verified(framing, &bytes).checksum;
    let frame = Handover { framing, direction: Direction::Request, bytes, checksum };
    let open = use_app().on(move |()| Action::OpenInBuild(frame.clone()));
    let text = AttrValue::from(props.correction.to_string());
    html! {
        <div class="cluster" role="group" aria-label="Corrected request">
            <code>{ &text }</code>
            <CopyButton {text} />
            <Button label="Open in Build" onclick={open} />
        </div>
    }
}
