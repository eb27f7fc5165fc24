//! The result of reading an input, in words for the user.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::TextSummary;

/// The most that is read of one input, counted after unpacking.
pub const MAX_INPUT_LEN: u64 = 1 << 30;

const ACCEPTED: &str = "Modloupe reads frames and logs as text (hex, decimal or escaped bytes), hex dumps, pcap and \
                        pcapng captures, and raw bytes from a serial line; any of them may be gzipped.";

/// Why an input could not be read to its end. Whatever came before the fault has been delivered.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum InputError {
    #[error("The input is larger than 1 GiB, the limit for one file. Split it and open a part.")]
    TooLarge,
    #[error("The gzip data unpacks to more than 1 GiB, the limit for one file. Unpack it, split it and open a part.")]
    UnpacksTooLarge,
}

/// What an input turned out to be.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum InputFormat {
    #[default]
    Empty,
    Text,
    Pcap,
    Pcapng,
    Binary,
    Saved,
}

impl fmt::Display for InputFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Empty => "empty",
            Self::Text => "text",
            Self::Pcap => "pcap",
            Self::Pcapng => "pcapng",
            Self::Binary => "raw bytes",
            Self::Saved => "a saved capture",
        })
    }
}

/// What was read.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct ReadSummary {
    pub format: InputFormat,
    pub gzipped: bool,
    /// Sentences about what was cut off, lost or skipped.
    pub remarks: Vec<String>,
    pub text: Option<TextSummary>,
    /// A noun phrase, such as "a zip archive".
    pub(super) likeness: String,
}

impl ReadSummary {
    pub fn of_saved_capture() -> Self {
        Self { format: InputFormat::Saved, likeness: InputFormat::Saved.to_string(), ..Self::default() }
    }

    /// Returns what to say if no frame was found: what the input looked like, and what is accepted.
    pub fn no_modbus(&self) -> String {
        match self.format {
            InputFormat::Empty => format!("The input is empty. {ACCEPTED}"),
            _ => format!("No Modbus was found. The input looks like {}. {ACCEPTED}", self.likeness),
        }
    }
}

impl InputError {
    /// Refuses an input by its known size, before any of it is read.
    pub fn check_len(len: u64) -> Result<(), Self> {
        if len > MAX_INPUT_LEN { Err(Self::TooLarge) } else { Ok(()) }
    }
}
