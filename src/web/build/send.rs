//! Passes a frame to the Live tab, which sends it only if writing is allowed and the user confirms it.

use yew::prelude::*;

use super::preview::PreviewProps;
use crate::live::UnitRequest;
use crate::protocol::{Direction, Framing};
use crate::web::state::{Action, use_app};
use crate::web::widgets::{Button, ButtonStyle};

#[component]
pub fn SendButton(PreviewProps { frame }: &PreviewProps) -> Html {
    let adu = frame.adu();
    let problem = match (frame.direction, adu.framing) {
        (Direction::Response, _) => Some("Only a request can be sent."),
        (_, Framing::Tcp) => Some("A page cannot open a TCP connection. Copy the frame, or choose RTU or ASCII."),
        _ => None,
    };
    let query = adu.unit().map(|unit| UnitRequest { unit, pdu: adu.pdu().to_vec() });
    let onclick = use_app().on(move |()| Action::SendFrame(query.clone()));
    html! {
        <div class="cluster padded">
            <Button label="Send…" look={ButtonStyle::Primary} disabled={problem.is_some()} {onclick} />
            <span class="muted">{ problem.unwrap_or("On the Live tab's line, in its framing. You are asked first.") }</span>
        </div>
    }
}
