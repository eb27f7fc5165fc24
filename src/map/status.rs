//! Registers that tell how far a value can be trusted.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::Label;

/// A point's status register, in the point's own table.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct StatusRegister {
    pub address: u16,
    /// The id of one of the map's [`StatusKind`]s.
    pub kind: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Quality {
    Good,
    Uncertain,
    Bad,
}

impl Quality {
    pub fn key(self) -> &'static str {
        match self {
            Self::Good => "good",
            Self::Uncertain => "uncertain",
            Self::Bad => "bad",
        }
    }
}

/// How to read a status register.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct StatusKind {
    pub id: String,
    /// The bits that hold the code.
    pub mask: u16,
    /// The first that matches applies. A code that none matches is uncertain.
    pub codes: Vec<StatusCode>,
    /// Names of further bits.
    pub bits: Vec<Label>,
    /// What is written along with a value.
    pub write: u16,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct StatusCode {
    pub first: u16,
    pub last: u16,
    pub quality: Quality,
    pub text: String,
}

/// A status register's contents. Displays as "bad: open circuit" or "good, limit 2 violated".
#[derive(Clone, Copy, Debug)]
pub struct Status<'a> {
    pub kind: &'a StatusKind,
    pub word: u16,
}

impl Status<'_> {
    fn code(&self) -> Option<&StatusCode> {
        let code = self.word & self.kind.mask;
        self.kind.codes.iter().find(|known| (known.first..=known.last).contains(&code))
    }

    fn set_bits(&self) -> impl Iterator<Item = &str> {
        (0..16).filter(|bit| self.word >> bit & 1 == 1).filter_map(|bit| Label::find(&self.kind.bits, bit))
    }

    pub fn quality(&self) -> Quality {
        self.code().map_or(Quality::Uncertain, |code| code.quality)
    }

    /// Whether the quality is good, with no text and no named bit set.
    pub fn is_plain(&self) -> bool {
        self.code().is_some_and(|code| code.quality == Quality::Good && code.text.is_empty())
            && self.set_bits().next().is_none()
    }
}

impl fmt::Display for Status<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.quality().key())?;
        match self.code() {
            Some(code) if code.text.is_empty() => {}
            Some(code) => write!(f, ": {}", code.text)?,
            None => write!(f, ": unknown status 0x{:04X}", self.word)?,
        }
        self.set_bits().try_for_each(|name| write!(f, ", {name}"))
    }
}
