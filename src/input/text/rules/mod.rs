//! The rules that take or leave a line, and the numbers that they use.
//!
//! This file names every rule. [`accept`] decides which runs are traffic, [`excerpts`] and [`dedup`] leave out
//! second prints, [`events`] recognises the log's own reports, and [`buses`] decides which addresses are buses.
//! [`thresholds`] has each number with its reason. `docs/log-reader.md` has the same table of rules, and the tests
//! have an example for each.

pub mod accept;
pub mod buses;
pub mod dedup;
pub mod events;
pub mod excerpts;
mod phrase;
pub mod thresholds;

use serde::{Deserialize, Serialize};

use crate::chunk::EventKind;

macro_rules! rules {
    ($($name:ident, $code:literal, $outcome:expr, $reason:literal;)*) => {
        /// The reason why a line was taken or left.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
        #[serde(into = "u8", try_from = "u8")]
        pub enum Rule {
            #[default]
            $(#[doc = $reason] $name,)*
        }

        impl Rule {
            pub const ALL: &[Self] = &[$(Self::$name),*];

            /// A name that stays the same in later releases.
            pub fn code(self) -> &'static str {
                match self { $(Self::$name => $code),* }
            }

            /// A sentence about the line, for the user.
            pub fn reason(self) -> &'static str {
                match self { $(Self::$name => $reason),* }
            }

            pub fn outcome(self) -> RuleOutcome {
                use {EventKind as Kind, RuleOutcome::*};
                match self { $(Self::$name => $outcome),* }
            }
        }
    };
}

/// What a rule makes of a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RuleOutcome {
    Bytes,
    Event(EventKind),
    Unused,
}

rules! {
    // No candidate.
    NoBytes, "no-bytes", Unused, "It has nothing that could be bytes.";
    Blank, "blank", Unused, "It is empty.";
    DumpLayout, "dump-layout", Unused, "It is a dump's row of column numbers, its last offset, or its * for repeated rows.";
    Undecodable, "undecodable", Unused, "Its numbers are not bytes in the format that suits its label best.";
    MistypedFrame, "mistyped-frame", Unused, "It is nearly a frame in hex, but a digit is wrong, missing or extra.";

    // Runs with a proof.
    ValidFrame, "valid-frame", Bytes, "It has a whole frame whose checksum is right, or whose Modbus/TCP lengths agree.";
    PartOfFrame, "part-of-frame", Bytes, "Its bytes are part of a valid frame, or have one among them.";
    ChanceChecksum, "chance-checksum", Unused, "A checksum fits, but so many lines like it have none that this is chance.";
    ScatteredFrame, "scattered-frame", Bytes, "Its numbers make a valid frame once the words between them are left out.";
    RepairedFrame, "repaired-frame", Bytes, "It has a valid frame once letters such as O and l are read as digits.";
    PacketDump, "packet-dump", Bytes, "It is part of the dump of a whole network packet.";

    // Runs without a proof.
    DumpRow, "dump-row", Bytes, "It is the next row of a dump that has valid frames.";
    TrustedLabel, "trusted-label", Bytes, "Other lines with the same label and spelling have valid frames.";
    MacAddress, "mac-address", Unused, "Its six bytes are written like a MAC address.";
    OrdinaryNumbers, "ordinary-numbers", Unused, "Its numbers and words are not written the way that bytes are.";
    ByteCount, "byte-count", Unused, "Its number is a count of bytes.";
    Base64Word, "base64-word", Unused, "It has a short word that is base64 only by chance.";
    NumberInText, "number-in-text", Unused, "It has too few bytes for a frame, and more text follows them.";
    DamagedFrame, "damaged-frame", Bytes, "It has the function and the length of a frame, but a check fails.";
    DamagedList, "damaged-list", Bytes, "Its plain numbers are a request or a reply in all but the checksum.";
    NoChecksum, "no-checksum", Bytes, "It has a frame that is printed without its checksum.";
    TruncatedTcp, "truncated-tcp", Bytes, "It has a Modbus/TCP header and the start of the PDU that the header announces.";
    MarkedBytes, "marked-bytes", Bytes, "Its bytes are no frame, but its label says that they were sent or received.";
    BareBytes, "bare-bytes", Bytes, "Its bytes are no frame, but they stand on the line with no label.";
    FrameStart, "frame-start", Bytes, "Its bytes start like a frame, and no other words claim them.";
    UnmarkedFrame, "unmarked-frame", Unused, "Its bytes start like a frame, but no checksum and no label supports that.";
    NoFrame, "no-frame", Unused, "Its bytes are no frame, and its label does not say that they were sent or received.";

    // Bytes that are printed more than once.
    Excerpt, "excerpt", Unused, "It shows part of a frame that a line nearby shows in full.";
    Draft, "draft", Unused, "It shows a request before its transaction id was set. A later line has the real one.";
    Rewrapped, "rewrapped", Unused, "It shows the RTU form of a request that was then sent as Modbus/TCP.";
    SecondPrint, "second-print", Unused, "It repeats bytes that another label has just printed for the same side.";
    LateQuote, "late-quote", Unused, "It quotes an earlier frame, as an error message or a summary does.";
    SameBuffer, "same-buffer", Unused, "It prints a receive buffer again, with nothing new in it.";
    GrownBuffer, "grown-buffer", Bytes, "It prints a receive buffer again. Only the new bytes at its end are used.";
    WriteReply, "write-reply", Bytes, "It repeats a single write, as the reply to that write does.";
    RetryLabel, "retry-label", Bytes, "It repeats a request, and its label speaks of a retry.";
    SentAgain, "sent-again", Bytes, "It says that the same request was sent, late enough to be a retry.";

    // The log's own reports.
    Timeout, "timeout", Event(Kind::Timeout), "It reports that no reply came in time.";
    ChecksumError, "checksum-error", Event(Kind::ChecksumError), "It reports a wrong checksum.";
    ConnectionOpened, "connection-opened", Event(Kind::ConnectionOpened), "It reports that a connection was opened.";
    ConnectionRefused, "connection-refused", Event(Kind::ConnectionRefused), "It reports that a connection was refused.";
    ConnectionUnanswered, "connection-unanswered", Event(Kind::ConnectionUnanswered), "It reports that a host did not answer an attempt to connect.";
    ConnectionReset, "connection-reset", Event(Kind::ConnectionReset), "It reports that a connection was reset.";
    ConnectionClosed, "connection-closed", Event(Kind::ConnectionClosed), "It reports that a connection was closed or lost.";
    SettingOrCount, "setting-or-count", Unused, "It has the words of an event, but as a setting, a count or a denial.";
    OtherProtocol, "other-protocol", Unused, "It reports an event of another protocol, such as MQTT or HTTP.";
    OtherSubject, "other-subject", Unused, "It has the words of an event, but nothing shows that it is about this traffic.";
    ProseOrCode, "prose-or-code", Unused, "It has the words of an event, but in a person's writing or in source code.";
}

impl Rule {
    pub fn is_used(self) -> bool {
        self.outcome() != RuleOutcome::Unused
    }
}

// The page's workers exchange rules as numbers, which keeps the variants' names out of the download.
impl From<Rule> for u8 {
    fn from(rule: Rule) -> Self {
        rule as Self
    }
}

impl TryFrom<u8> for Rule {
    type Error = &'static str;

    fn try_from(number: u8) -> Result<Self, Self::Error> {
        Self::ALL.get(usize::from(number)).copied().ok_or("unknown rule")
    }
}
