//! The composed frame: its bytes and fields, and the ways to take it elsewhere.

use yew::prelude::*;

use super::send::SendButton;
use crate::compose::{ComposedFrame, Notation};
use crate::protocol::{Adu, dissect};
use crate::web::frames::FrameFields;
use crate::web::widgets::{CopyButton, Notice, Tone};

#[derive(Properties, PartialEq)]
pub struct PreviewProps {
    pub frame: ComposedFrame,
}

#[component]
pub fn Preview(PreviewProps { frame }: &PreviewProps) -> Html {
    let adu = frame.adu();
    let cautions = frame.cautions().into_iter().map(|text| html! { <Notice tone={Tone::Warning}>{ text }</Notice> });
    html! {
        <>
            <h2 class="sr-only">{ "Frame" }</h2>
            <SendButton frame={frame.clone()} />
            <div class="notices">{ for cautions }</div>
            <FrameFields bytes={adu.bytes.to_vec()} dissection={dissect(adu, frame.direction, None)} />
            <div class="literals padded">
                { for Notation::all_for(adu.framing).iter().map(|notation| literal(*notation, adu)) }
            </div>
        </>
    }
}

fn literal(notation: Notation, adu: Adu<'_>) -> Html {
    let text = AttrValue::from(notation.write(adu));
    html! {
        <div key={notation.name()} role="group" aria-label={notation.name()}>
            <span class="muted">{ notation.name() }</span>
            <code>{ &text }</code>
            <CopyButton {text} />
        </div>
    }
}
