//! Telling a sender's own bytes, heard back, from replies and retries that look the same.

use rustc_hash::FxHashMap;

use super::order::{Found, Kept};
use super::{Kind, Piece};
use crate::chunk::{ChannelId, Side};
use crate::protocol::{Adu, Checksum, Framing, Function, LocalEcho, Request, is_own_response};

/// Shorter runs of bytes match the start of a frame by chance.
const SHORTEST_ECHO: usize = 2;

#[derive(Default)]
pub struct Echoes {
    lines: FxHashMap<ChannelId, Line>,
    /// A piece that is an echo if the reply follows it.
    doubtful: Option<Kept>,
}

#[derive(Default)]
struct Line {
    /// The latest frame.
    latest: Option<Kept>,
    /// Nothing has been heard since it, and it is not itself a copy of the frame before.
    may_be_echoed: bool,
    /// Whether the last frame sent was echoed.
    echo: LocalEcho,
}

#[derive(PartialEq, Eq)]
enum Likeness {
    None,
    Doubtful,
    Echo,
}

impl Echoes {
    pub fn pass(&mut self, found: Found<'_>, out: &mut dyn FnMut(Piece<'_>)) {
        if let Some(doubtful) = self.doubtful.take() {
            self.settle(doubtful.get(), is_reply_after(doubtful.get().piece, found), out);
        }
        // Only serial lines echo, though their frames may travel on over a network.
        if found.piece.adu.framing == Framing::Tcp {
            return out(found.piece);
        }
        match self.lines.get(&found.piece.origin.channel).map_or(Likeness::None, |line| line.likeness(found)) {
            Likeness::Doubtful => self.doubtful = Some(Kept::new(found, None)),
            likeness => self.settle(found, likeness == Likeness::Echo, out),
        }
    }

    /// Stops waiting for the piece that would show a doubtful one to be an echo.
    pub fn release(&mut self, out: &mut dyn FnMut(Piece<'_>)) {
        if let Some(doubtful) = self.doubtful.take() {
            self.settle(doubtful.get(), false, out);
        }
    }

    fn settle(&mut self, found: Found<'_>, is_echo: bool, out: &mut dyn FnMut(Piece<'_>)) {
        let mut piece = found.piece;
        let line = self.lines.entry(piece.origin.channel).or_default();
        if is_echo {
            if let Some(sent) = line.latest.as_ref().map(|latest| latest.get().piece.adu) {
                let checksum = if sent.bytes == piece.adu.bytes { sent.checksum } else { Checksum::None };
                (piece.kind, piece.adu) = (Kind::Echo, Adu { checksum, framing: sent.framing, ..piece.adu });
            }
            line.echo = LocalEcho::Present;
            line.may_be_echoed = false;
        } else if piece.kind == Kind::Frame {
            line.follow(found);
        }
        out(piece);
    }
}

impl Line {
    fn follow(&mut self, found: Found<'_>) {
        let Piece { adu, origin, .. } = found.piece;
        let before = self.latest.as_ref().map(|latest| latest.get().piece);
        let is_copy = before.is_some_and(|before| before.adu.bytes == adu.bytes);
        let was_sent = before.is_some_and(|before| before.origin.side == Side::Sent);
        if self.may_be_echoed && was_sent && origin.side == Side::Received && adu.checksum == Checksum::Ok && !is_copy {
            self.echo = LocalEcho::Absent;
        }
        // In a device's log, the copy of a write that it sends is its reply, and the next copy a new request.
        let is_reply = is_copy && self.may_be_echoed && before.is_some_and(|before| before.origin.side != origin.side);
        self.may_be_echoed = !is_reply || (origin.side == Side::Sent && self.echo == LocalEcho::Present);
        self.latest = Some(Kept::new(found, self.latest.take()));
    }

    fn likeness(&self, heard: Found<'_>) -> Likeness {
        let Some(sent) = self.latest.as_ref().map(Kept::get).filter(|_| self.may_be_echoed) else {
            return Likeness::None;
        };
        let (original, copy) = (sent.piece.adu, heard.piece.adu.bytes);
        let is_another_frame = heard.piece.adu.checksum == Checksum::Ok && copy.len() < original.bytes.len();
        if copy.len() < SHORTEST_ECHO || !original.bytes.starts_with(copy) || is_another_frame {
            return Likeness::None;
        }
        match (sent.piece.origin.side, heard.piece.origin.side, self.echo) {
            (Side::Sent, Side::Received, LocalEcho::Present) => Likeness::Echo,
            (Side::Sent, Side::Received, _) if copy.len() > len_shared_with_reply(original) => Likeness::Echo,
            (Side::Sent, Side::Received, LocalEcho::Unknown) => Likeness::Doubtful,
            // With no sides to go by, a copy is a retry unless it shares its line with the reply.
            (Side::Unknown, Side::Unknown, _) if sent.starts_line && heard.starts_line => Likeness::Doubtful,
            _ => Likeness::None,
        }
    }
}

/// How many bytes of a frame its reply may start with as well.
fn len_shared_with_reply(sent: Adu<'_>) -> usize {
    // Unit and function, then a count that may happen to equal the address's first byte.
    const READ: usize = 3;
    // Unit, function, address and quantity.
    const MULTIPLE_WRITE: usize = 6;
    let (Checksum::Ok | Checksum::None, Ok(request)) = (sent.checksum, Request::decode(sent.pdu())) else {
        return READ;
    };
    match request.function() {
        _ if is_own_response(sent.pdu()) => sent.bytes.len(),
        Function::WRITE_COILS | Function::WRITE_REGISTERS => MULTIPLE_WRITE,
        _ => READ,
    }
}

/// Whether `next` is the reply that `copy` would otherwise be taken for.
fn is_reply_after(copy: Piece<'_>, next: Found<'_>) -> bool {
    let target = |piece: Piece<'_>| {
        let function = piece.adu.pdu().first().copied().map(Function::from_wire);
        (piece.origin.channel, piece.origin.side, piece.adu.bytes.first().copied(), function)
    };
    next.piece.kind == Kind::Frame
        && target(copy) == target(next.piece)
        && (copy.origin.side != Side::Unknown || !next.starts_line)
}
