//! Descriptions of events, for the frame list and for messages.

use serde::{Deserialize, Serialize};

use super::Analysis;
use crate::capture::MAX_EVENTS;
use crate::chunk::{Bus, Channel, Event, EventKind, InputPlace, Medium, PortError, Side};
use crate::input::ReadSummary;
use crate::time::Timestamp;
use crate::words::{count, grouped};

/// An event as one line of the frame list.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct EventSummary {
    pub number: usize,
    pub kind: EventKind,
    pub time: Option<Timestamp>,
    pub place: InputPlace,
    /// `None` if the source gave the bus no name.
    pub bus: Option<String>,
    /// A text such as "Connection reset by the device".
    pub title: String,
    /// The text of the log's line, or the master's address on a connection. It may be empty.
    pub detail: String,
}

impl Analysis {
    pub fn event_summary(&self, number: usize) -> Option<EventSummary> {
        let capture = self.capture();
        let Event { kind, origin, text } = &capture.events().get(number)?.event;
        let bus = capture.bus_of(origin.channel)?;
        let (title, detail) = match capture.channel(origin.channel)? {
            Channel::Network { near, .. } => (connection_title(*kind, origin.side), format!("master {near}")),
            Channel::Line(Bus { medium: Medium::Serial, .. }) => (port_title(*kind).to_owned(), text.clone()),
            Channel::Line(_) => (title(*kind).to_owned(), text.clone()),
        };
        let bus = Some(capture.buses().name(bus)).filter(|name| *name != Bus::DEFAULT_NAME).map(str::to_owned);
        Some(EventSummary { number, kind: *kind, time: origin.time, place: origin.place, bus, title, detail })
    }

    /// Returns the message for an input that has no frame. It names the input's failure events, because they may be
    /// what the user is looking for.
    pub fn no_modbus_message(&self, summary: &ReadSummary) -> String {
        let events = self.capture().events();
        let mut failures = events.iter().filter(|(_, stored)| stored.event.kind.is_failure());
        let Some(first) = failures.next().and_then(|(number, _)| self.event_summary(number)) else {
            return summary.no_modbus();
        };
        let on_bus = first.bus.map(|bus| format!(" ({bus})")).unwrap_or_default();
        let failures = count(failures.count() + 1, "failure");
        format!("No Modbus was found, but the input shows {failures}. The first is: {}{on_bus}.", first.title)
    }

    /// Returns a sentence about the events that were not kept, if there are any.
    pub(super) fn remark_on_events(&self) -> Option<String> {
        let left_out = self.capture().events().left_out();
        let limit = grouped(MAX_EVENTS);
        (left_out > 0).then(|| format!("Left out: {} after the first {limit}.", count(left_out, "event")))
    }
}

fn title(kind: EventKind) -> &'static str {
    match kind {
        EventKind::ConnectionOpened => "Connection opened",
        EventKind::ConnectionRefused => "Connection refused",
        EventKind::ConnectionUnanswered => "No answer to an attempt to connect",
        EventKind::ConnectionReset => "Connection reset",
        EventKind::ConnectionClosed => "Connection closed",
        EventKind::RequestAcknowledged => "Request acknowledged by TCP",
        EventKind::PortError(PortError::Parity) => "Parity error",
        EventKind::PortError(PortError::Framing) => "Framing error",
        EventKind::PortError(PortError::Break) => "Break on the line",
        EventKind::PortError(PortError::Overrun) => "Receive buffer overrun",
        EventKind::PortError(PortError::Lost) => "Port lost",
        EventKind::Timeout => "Timeout, says the log",
        EventKind::ChecksumError => "Checksum error, says the log",
    }
}

fn port_title(kind: EventKind) -> &'static str {
    match kind {
        EventKind::ConnectionOpened => "Port opened",
        EventKind::ConnectionClosed => "Port closed",
        _ => title(kind),
    }
}

fn connection_title(kind: EventKind, side: Side) -> String {
    match (kind, side) {
        (EventKind::ConnectionReset | EventKind::ConnectionClosed, Side::Sent) => {
            format!("{} by the master", title(kind))
        }
        (EventKind::ConnectionReset | EventKind::ConnectionClosed, Side::Received) => {
            format!("{} by the device", title(kind))
        }
        _ => title(kind).to_owned(),
    }
}
