//! The names of findings, and how much each matters.

use std::fmt;

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// How much a finding matters. Healthy traffic raises nothing above [`Severity::Info`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// Worth knowing, and possibly harmless.
    Info,
    /// Something is probably wrong.
    Warning,
    /// The frame is invalid, or the exchange failed.
    Error,
}

impl Severity {
    pub(crate) fn is_problem(self) -> bool {
        self > Self::Info
    }

    pub(crate) fn key(self) -> &'static str {
        match self {
            Self::Info => "info",
            Self::Warning => "warning",
            Self::Error => "error",
        }
    }
}

impl fmt::Display for Severity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.key())
    }
}

macro_rules! codes {
    ($($variant:ident $key:literal $title:literal,)*) => {
        /// A kind of finding. Causes are listed before the symptoms that they lead to. The codes from `Truncated` up
        /// to, but not including, `Exception` are the faults of a request that can explain an exception.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Code {
            $($variant,)*
        }

        impl Code {
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            /// The name in JSON and in filters. It never changes.
            pub fn key(self) -> &'static str {
                match self {
                    $(Self::$variant => $key,)*
                }
            }

            pub fn title(self) -> &'static str {
                match self {
                    $(Self::$variant => $title,)*
                }
            }
        }
    };
}

codes! {
    WrongBaudRate "wrong-baud-rate" "Signs of wrong serial settings",
    TwoMasters "two-masters" "Signs of a second master",
    DuplicateAddress "duplicate-address" "Signs of two devices on one address",
    CrcSwapped "crc-swapped" "CRC bytes swapped",
    BitError "bit-error" "One flipped bit",
    BadChecksum "bad-checksum" "Bad checksum",
    MissingChecksum "missing-checksum" "No checksum",
    LookalikeCharacters "lookalike-characters" "Look-alike characters repaired",
    Truncated "truncated" "Frame cut off",
    LengthMismatch "length-mismatch" "Counts disagree",
    QuantityOutOfRange "quantity-out-of-range" "Quantity past the limit",
    BadCoilValue "bad-coil-value" "Invalid coil value",
    BadField "bad-field" "Invalid field",
    BadProtocolId "bad-protocol-id" "Protocol id is not Modbus",
    BroadcastRead "broadcast-read" "Read sent to unit 0",
    WrongTable "wrong-table" "Wrong table",
    ModiconAddress "modicon-address" "Register number sent as an address",
    HexAddress "hex-address" "Hex and decimal confused",
    OffByOne "off-by-one" "Address off by one",
    UnsupportedFunction "unsupported-function" "Function the device lacks",
    ReservedAddress "reserved-address" "Reserved address",
    UnmappedAddress "unmapped-address" "Address not in the map",
    SplitValue "split-value" "Part of a value",
    ReadOnlyWrite "read-only-write" "Write to a read-only value",
    WriteOnlyRead "write-only-read" "Read of a write-only value",
    WordOrder "word-order" "Wrong word order",
    OutOfRange "out-of-range" "Value out of range",
    BadStatus "bad-status" "Value marked as bad",
    Exception "exception" "Exception",
    Echo "echo" "Echo",
    Noise "noise" "Noise",
    ReplyToBroadcast "reply-to-broadcast" "Reply to a broadcast",
    ReplyMismatch "reply-mismatch" "Reply does not fit its request",
    LateReply "late-reply" "Late reply",
    NoReply "no-reply" "No reply",
    AmbiguousReply "ambiguous-reply" "Ambiguous reply",
    UnexpectedReply "unexpected-reply" "Reply with no request",
    Retry "retry" "Retry",
}

impl Code {
    pub fn from_key(key: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|code| code.key() == key)
    }
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.key())
    }
}

impl Serialize for Code {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.key())
    }
}

impl<'de> Deserialize<'de> for Code {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::from_key(&String::deserialize(deserializer)?).ok_or_else(|| D::Error::custom("unknown finding code"))
    }
}
