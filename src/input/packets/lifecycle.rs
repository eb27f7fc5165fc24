//! The events in the life of one TCP connection, from its segments' flags (RFC 9293, section 3.5).

use std::time::Duration;

use super::layers::TcpHeader;
use crate::chunk::{EventKind, Origin, Side};
use crate::time::Timestamp;

/// A SYN that comes again sooner than this was not sent again. It was captured twice, as happens on a mirror port.
const MIN_SYN_RETRY: Duration = Duration::from_millis(200);

#[derive(Default)]
pub struct Lifecycle {
    phase: ConnectionPhase,
    /// For the sent and the received stream: where the latest payload ends, until the other end has confirmed it.
    unconfirmed: [Option<u32>; 2],
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum ConnectionPhase {
    /// The capture may begin at any point of a connection's life.
    #[default]
    Unknown,
    Connecting {
        caller: Side,
        since: Option<Timestamp>,
    },
    Open,
    /// Only the first FIN or RST is an event. What follows is the other end's reaction.
    Ended,
}

impl Lifecycle {
    /// Returns whether the segment confirms the other end's latest payload, and carries none of its own.
    #[inline]
    pub fn is_bare_acknowledgement(&mut self, tcp: TcpHeader, payload_len: usize, side: Side) -> bool {
        let [sent, received] = &mut self.unconfirmed;
        let (own, other) = if side == Side::Sent { (sent, received) } else { (received, sent) };
        let covers = |end: &mut u32| tcp.acknowledged.is_some_and(|ack| ack.wrapping_sub(*end).cast_signed() >= 0);
        let confirms = other.take_if(covers).is_some();
        // One byte is a keep-alive probe.
        if payload_len > 1 {
            *own = Some(tcp.sequence.wrapping_add(payload_len as u32));
        }
        confirms && payload_len == 0 && !tcp.reset
    }

    /// Returns what the segment does to the connection, if anything.
    #[inline]
    pub fn advance(&mut self, tcp: TcpHeader, origin: Origin) -> Option<EventKind> {
        let is_call = tcp.syn && tcp.acknowledged.is_none();
        let calling = ConnectionPhase::Connecting { caller: origin.side, since: origin.time };
        let (phase, event) = match self.phase {
            ConnectionPhase::Ended => return None,
            ConnectionPhase::Connecting { caller, .. } if tcp.reset => {
                (ConnectionPhase::Ended, (origin.side != caller).then_some(EventKind::ConnectionRefused))
            }
            _ if tcp.reset => (ConnectionPhase::Ended, Some(EventKind::ConnectionReset)),
            _ if tcp.fin => (ConnectionPhase::Ended, Some(EventKind::ConnectionClosed)),
            ConnectionPhase::Open => return None,
            ConnectionPhase::Connecting { since, .. } if is_call => {
                let waited = origin.time.zip(since).and_then(|(now, then)| now.since(then));
                if waited.is_none_or(|waited| waited < MIN_SYN_RETRY) {
                    return None;
                }
                (calling, Some(EventKind::ConnectionUnanswered))
            }
            ConnectionPhase::Unknown if is_call => (calling, None),
            ConnectionPhase::Unknown | ConnectionPhase::Connecting { .. } => {
                (ConnectionPhase::Open, tcp.syn.then_some(EventKind::ConnectionOpened))
            }
        };
        self.phase = phase;
        event
    }
}
