//! Everything about the selected event.

use yew::prelude::*;

use super::source::SourceLines;
use crate::chunk::{EventKind, PortError};
use crate::web::store::{Source, StoreRequest, use_status, use_stored};
use crate::web::time_text::date_and_time;

#[derive(Properties, PartialEq)]
pub struct EventDetailsProps {
    pub source: Source,
    pub number: usize,
}

#[component]
pub fn EventDetails(&EventDetailsProps { source, number }: &EventDetailsProps) -> Html {
    let status = use_status(source);
    let key = (source, number, status.revision);
    let answer = use_stored(key, |&(source, number, _), reply| StoreRequest::EventDetails { source, number, reply });
    let Some(Some(event)) = answer.as_deref() else { return Html::default() };
    html! {
        <>
            <div class="heading">
                <div class="cluster">
                    <h2>{ &event.title }</h2>
                    <span class="muted push">{ event.time.map(|time| date_and_time(time, status.clock)) }</span>
                </div>
                <div class="cluster">
                    <span class="badge">{ "Event" }</span>
                    { for event.bus.iter().map(|bus| html! { <span class="mono">{ bus }</span> }) }
                    <span class="muted event-detail">{ &event.detail }</span>
                </div>
                <p>{ meaning(event.kind) }</p>
            </div>
            if source == Source::Input {
                <SourceLines place={event.place} />
            }
        </>
    }
}

fn meaning(kind: EventKind) -> &'static str {
    match kind {
        EventKind::ConnectionOpened => "Requests can be sent from here on.",
        EventKind::ConnectionRefused => {
            "The host was reached, but did not accept a connection on this port. Its Modbus server may be off or \
             starting, may use another port, or may have no free connection."
        }
        EventKind::ConnectionUnanswered => {
            "Nothing came back, not even a refusal, and the attempt was repeated. The host may be off, the address \
             may be wrong, or a firewall may drop the packets."
        }
        EventKind::ConnectionReset => {
            "The connection was ended at once, without the usual closing. Any request that was waiting gets no reply."
        }
        EventKind::ConnectionClosed => "It was ended in the usual way. Any request that was waiting gets no reply.",
        EventKind::RequestAcknowledged => {
            "The device's network stack confirmed that the request arrived. So the network carried the request, and \
             the capture sees both directions. It has no reply within the next second."
        }
        EventKind::PortError(PortError::Parity) => {
            "A character arrived with the wrong parity, and was lost. If this is frequent, check the parity and the \
             baud rate."
        }
        EventKind::PortError(PortError::Framing) => {
            "A character had no stop bit where one was due, and was lost. If this is frequent, check the baud rate, \
             and whether A and B are swapped."
        }
        EventKind::PortError(PortError::Break) => {
            "The line stayed at zero for longer than a character. A and B may be swapped, or the line may lack bias."
        }
        EventKind::PortError(PortError::Overrun) => {
            "Bytes arrived faster than this computer took them, and some were lost. It is no fault of the line."
        }
        EventKind::PortError(PortError::Lost) => "The adapter was unplugged, or its driver failed.",
        EventKind::Timeout => "The program that wrote the log says that it waited in vain.",
        EventKind::ChecksumError => "The program that wrote the log says that a frame failed its CRC or LRC.",
    }
}
