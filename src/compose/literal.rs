//! A frame's bytes on the wire, written for pasting into a terminal or a program.

use crate::hex::Hex;
use crate::protocol::{Adu, Framing, ascii_line};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notation {
    /// An ASCII frame's own characters.
    Text,
    Hex,
    C,
    Python,
}

impl Notation {
    pub fn all_for(framing: Framing) -> &'static [Self] {
        match framing {
            Framing::Ascii => &[Self::Text, Self::Hex, Self::C, Self::Python],
            Framing::Rtu | Framing::Tcp => &[Self::Hex, Self::C, Self::Python],
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Text => "Text",
            Self::Hex => "Hex",
            Self::C => "C",
            Self::Python => "Python",
        }
    }

    pub fn write(self, adu: Adu<'_>) -> String {
        let line = (adu.framing == Framing::Ascii).then(|| ascii_line(adu.bytes));
        let wire = line.as_ref().map_or(adu.bytes, String::as_bytes);
        let each = |prefix: &str| wire.iter().map(|byte| format!("{prefix}{byte:02X}")).collect::<Vec<_>>();
        match self {
            Self::Text => String::from_utf8_lossy(wire).into_owned(),
            Self::Hex => Hex::spaced(wire).to_string(),
            // Bytes for ASCII too: a string would bring a closing zero that `sizeof` counts.
            Self::C => format!("const uint8_t frame[] = {{{}}};", each("0x").join(", ")),
            Self::Python if line.is_some() => format!("b\"{}\"", wire.escape_ascii()),
            Self::Python => format!("b\"{}\"", each("\\x").concat()),
        }
    }
}
