//! A field of a frame, as the library presents it.

use std::ops::Range;

use crate::protocol::FieldRow;

/// One part of a frame, such as its function code or one register.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Field(pub(super) FieldRow);

impl Field {
    /// Where it is in [`Row::bytes`].
    pub fn span(&self) -> Range<usize> {
        self.0.span.clone()
    }

    /// The name that the page shows, such as "Function". The wording may change between releases.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// What its bytes mean, as the page shows it. The wording may change between releases.
    pub fn text(&self) -> &str {
        &self.0.value
    }

    /// For data: the wire address of the register, or of the byte's first bit, where that is known.
    pub fn address(&self) -> Option<u16> {
        self.0.address
    }
}
