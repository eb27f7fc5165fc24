//! Telling the echo of a sender's own bytes from responses and retries that have the same bytes.

use rustc_hash::FxHashMap;

use super::reorder::{OwnedPiece, StampedPiece};
use super::{Kind, Piece};
use crate::chunk::{ChannelId, Side};
use crate::protocol::{Adu, Checksum, Framing, Function, LocalEcho, Request, is_own_response};

/// Shorter runs of bytes match the start of a frame by chance.
const MIN_ECHO_LEN: usize = 2;

#[derive(Default)]
pub struct EchoDetector {
    lines: FxHashMap<ChannelId, ChannelEchoes>,
    /// A piece that is an echo if the reply follows it.
    doubtful: Option<OwnedPiece>,
}

#[derive(Default)]
struct ChannelEchoes {
    /// The latest frame.
    latest: Option<OwnedPiece>,
    /// Nothing has been received since it, and it is not itself a copy of the frame before.
    may_be_echoed: bool,
    /// Whether the last frame sent was echoed.
    echo: LocalEcho,
}

#[derive(PartialEq, Eq)]
enum EchoLikelihood {
    None,
    Doubtful,
    Echo,
}

impl EchoDetector {
    pub fn pass(&mut self, found: StampedPiece<'_>, out: &mut dyn FnMut(Piece<'_>)) {
        if let Some(doubtful) = self.doubtful.take() {
            self.settle(doubtful.get(), is_reply_after(doubtful.get().piece, found), out);
        }
        // Only serial lines echo, though their frames may travel on over a network.
        if found.piece.adu.framing == Framing::Tcp {
            return out(found.piece);
        }
        match self.lines.get(&found.piece.origin.channel).map_or(EchoLikelihood::None, |line| line.likelihood(found)) {
            EchoLikelihood::Doubtful => self.doubtful = Some(OwnedPiece::new(found, None)),
            likelihood => self.settle(found, likelihood == EchoLikelihood::Echo, out),
        }
    }

    /// Stops waiting for the piece that would show a doubtful one to be an echo.
    pub fn release(&mut self, out: &mut dyn FnMut(Piece<'_>)) {
        if let Some(doubtful) = self.doubtful.take() {
            self.settle(doubtful.get(), false, out);
        }
    }

    fn settle(&mut self, found: StampedPiece<'_>, is_echo: bool, out: &mut dyn FnMut(Piece<'_>)) {
        let mut piece = found.piece;
        let line = self.lines.entry(piece.origin.channel).or_default();
        if is_echo {
            if let Some(sent) = line.latest.as_ref().map(|latest| latest.get().piece.adu) {
                let checksum = if sent.bytes == piece.adu.bytes { sent.checksum } else { Checksum::None };
                piece.kind = Kind::Echo;
                piece.adu = Adu { checksum, framing: sent.framing, ..piece.adu };
            }
            line.echo = LocalEcho::Present;
            line.may_be_echoed = false;
        } else if piece.kind == Kind::Frame {
            line.follow(found);
        }
        out(piece);
    }
}

impl ChannelEchoes {
    fn follow(&mut self, found: StampedPiece<'_>) {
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
        self.latest = Some(OwnedPiece::new(found, self.latest.take()));
    }

    fn likelihood(&self, heard: StampedPiece<'_>) -> EchoLikelihood {
        let Some(sent) = self.latest.as_ref().map(OwnedPiece::get).filter(|_| self.may_be_echoed) else {
            return EchoLikelihood::None;
        };
        let (original, copy) = (sent.piece.adu, heard.piece.adu.bytes);
        let is_another_frame = heard.piece.adu.checksum == Checksum::Ok && copy.len() < original.bytes.len();
        if copy.len() < MIN_ECHO_LEN || !original.bytes.starts_with(copy) || is_another_frame {
            return EchoLikelihood::None;
        }
        match (sent.piece.origin.side, heard.piece.origin.side, self.echo) {
            (Side::Sent, Side::Received, LocalEcho::Present) => EchoLikelihood::Echo,
            (Side::Sent, Side::Received, _) if copy.len() > len_shared_with_reply(original) => EchoLikelihood::Echo,
            (Side::Sent, Side::Received, LocalEcho::Unknown) => EchoLikelihood::Doubtful,
            // Where the sides are not known, a copy is a retry unless it shares its line with the reply.
            (Side::Unknown, Side::Unknown, _) if sent.starts_line && heard.starts_line => EchoLikelihood::Doubtful,
            _ => EchoLikelihood::None,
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
fn is_reply_after(copy: Piece<'_>, next: StampedPiece<'_>) -> bool {
    let target = |piece: Piece<'_>| {
        let function = piece.adu.pdu().first().copied().map(Function::from_wire);
        (piece.origin.channel, piece.origin.side, piece.adu.bytes.first().copied(), function)
    };
    next.piece.kind == Kind::Frame
        && target(copy) == target(next.piece)
        && (copy.origin.side != Side::Unknown || !next.starts_line)
}
