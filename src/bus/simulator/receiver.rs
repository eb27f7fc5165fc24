//! A device's ear: picks requests out of a line that also carries other devices' replies, noise and,
//! with some adapters, its own replies.

use std::time::Duration;

use crate::bus::hearing::{AsciiLine, Echo, is_glitch, verify};
use crate::bus::{LineSettings, SerialMode, Timing};
use crate::protocol::{Direction, MAX_PDU_LEN, PduLength, UnitId, pdu_length};
use crate::time::Timestamp;

/// How long after its last byte an adapter may still hand over the echo of a frame.
const ECHO_LAG: Duration = Duration::from_millis(100);

pub enum Heard {
    /// Any frame with a good checksum that is not the device's own.
    Frame {
        unit: UnitId,
        pdu: Vec<u8>,
    },
    Junk,
}

/// What the unread bytes begin with.
enum Cut {
    Frame(Heard, usize),
    Echo(usize),
    /// One byte that starts no frame.
    Junk,
    Unfinished,
}

/// The last reply, until its echo or something else has been heard.
struct Sent {
    frame: Vec<u8>,
    /// It reads as a request too, as the replies to functions 5 and 6 do.
    mirrors: bool,
    echo_by: Timestamp,
}

pub struct Receiver {
    line: LineSettings,
    unread: Vec<u8>,
    /// Bytes have been passed over since the last frame.
    adrift: bool,
    settles: Option<Timestamp>,
    sent: Option<Sent>,
    echo: Echo,
}

impl Receiver {
    pub fn new(line: LineSettings) -> Self {
        Self { line, unread: Vec::new(), adrift: false, settles: None, sent: None, echo: Echo::Unknown }
    }

    pub fn note_sent(&mut self, now: Timestamp, frame: Vec<u8>, pdu: &[u8]) {
        let mirrors = match pdu_length(Direction::Request, pdu) {
            PduLength::Exact(len) => len == pdu.len(),
            length => length == PduLength::Unknown && pdu_length(Direction::Response, pdu) == length,
        };
        self.sent = Some(Sent { mirrors, echo_by: now + self.line.wire_time(frame.len()) + ECHO_LAG, frame });
    }

    pub fn push(&mut self, now: Timestamp, bytes: &[u8]) -> Vec<Heard> {
        // A copy of such a reply is the master repeating its write, unless it can be the echo.
        let repeats = |sent: &mut Sent| match self.echo {
            Echo::Unknown => sent.mirrors && sent.echo_by < now,
            known => sent.mirrors && known == Echo::Absent,
        };
        self.sent.take_if(repeats);
        self.unread.extend_from_slice(bytes);
        self.settles = Some(now + Timing::default().silence + self.line.t3_5());
        self.read(false)
    }

    /// Once the line has fallen silent, ends the frames whose length does not show in them.
    pub fn settle(&mut self, now: Timestamp) -> Vec<Heard> {
        if self.settles.take_if(|settles| *settles <= now).is_none() {
            return Vec::new();
        }
        // An ASCII frame may pause for as long as it likes.
        let mut heard = self.read(self.line.mode == SerialMode::Rtu);
        heard.extend(std::mem::take(&mut self.adrift).then_some(Heard::Junk));
        heard
    }

    pub fn poll_timeout(&self) -> Option<Timestamp> {
        self.settles.filter(|_| self.adrift || !self.unread.is_empty())
    }

    fn read(&mut self, ended: bool) -> Vec<Heard> {
        let (mut heard, mut offset) = (Vec::new(), 0);
        while let Some(rest @ [first, ..]) = self.unread.get(offset..) {
            offset += match self.cut(rest, ended) {
                Cut::Unfinished if !ended => break,
                Cut::Unfinished | Cut::Junk => {
                    self.adrift |= !is_glitch(first);
                    1
                }
                Cut::Echo(len) => {
                    if self.sent.take().is_some_and(|sent| !sent.mirrors) {
                        self.echo = Echo::Present;
                    }
                    len
                }
                Cut::Frame(frame, len) => {
                    let never_came = self.sent.take().is_some_and(|sent| !sent.mirrors) && !self.adrift;
                    if never_came && self.echo == Echo::Unknown {
                        self.echo = Echo::Absent;
                    }
                    heard.extend(std::mem::take(&mut self.adrift).then_some(Heard::Junk));
                    heard.push(frame);
                    len
                }
            };
        }
        self.unread.drain(..offset);
        heard
    }

    fn cut(&self, rest: &[u8], ended: bool) -> Cut {
        match &self.sent {
            Some(Sent { frame, .. }) if rest.starts_with(frame) => Cut::Echo(frame.len()),
            Some(Sent { frame, .. }) if frame.starts_with(rest) && !ended => Cut::Unfinished,
            _ if self.line.mode == SerialMode::Ascii => self.cut_ascii(rest),
            _ => self.cut_rtu(rest, ended),
        }
    }

    /// Replies are recognised too, so that their data is not searched for requests.
    fn cut_rtu(&self, rest: &[u8], ended: bool) -> Cut {
        let longest = SerialMode::Rtu.wire_len(MAX_PDU_LEN);
        let pdu = rest.get(1..).unwrap_or_default();
        let predicted = [Direction::Request, Direction::Response].map(|direction| match pdu_length(direction, pdu) {
            PduLength::Exact(len) => Some(SerialMode::Rtu.wire_len(len)),
            PduLength::Needs(_) | PduLength::Unknown => None,
        });
        let lengths = predicted.into_iter().flatten().chain(ended.then_some(rest.len())).filter(|len| *len <= longest);
        // After damage, what looks like a frame may be a part of the damaged one, unless nothing follows it.
        let stands_alone = |len: &usize| !self.adrift || rest.iter().skip(*len).all(is_glitch);
        let whole = lengths.filter(stands_alone).find_map(|len| self.sound_frame(rest.get(..len)?, len));
        let may_grow = predicted.iter().any(|len| len.is_none_or(|len| len > rest.len())) && rest.len() <= longest;
        whole.unwrap_or(if may_grow { Cut::Unfinished } else { Cut::Junk })
    }

    fn cut_ascii(&self, rest: &[u8]) -> Cut {
        match AsciiLine::starting(rest) {
            AsciiLine::Whole(frame, len) => self.sound_frame(&frame, len).unwrap_or(Cut::Junk),
            AsciiLine::Unfinished => Cut::Unfinished,
            AsciiLine::Junk => Cut::Junk,
        }
    }

    fn sound_frame(&self, frame: &[u8], len: usize) -> Option<Cut> {
        verify(self.line.mode, frame).map(|(unit, pdu)| Cut::Frame(Heard::Frame { unit, pdu }, len))
    }
}
