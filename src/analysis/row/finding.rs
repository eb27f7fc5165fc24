//! A finding, as the library presents it.

use serde::ser::{Serialize, SerializeStruct, Serializer};

use super::json::serialize_if_some;
use crate::findings::{Explanation, Severity};
use crate::hex;

/// Something that is wrong with a row, or worth knowing about it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Finding(pub(super) Explanation);

impl Finding {
    /// A name that stays the same between releases, such as `bad-checksum`.
    pub fn code(&self) -> &'static str {
        self.0.code.key()
    }

    /// How much it matters.
    pub fn severity(&self) -> Severity {
        self.0.severity
    }

    /// What happened, the likely cause and what to try. The wording may change between releases.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The bytes of a request to send instead, where there is one.
    pub fn correction(&self) -> Option<&[u8]> {
        self.0.correction.as_ref().map(|correction| correction.bytes.as_slice())
    }
}

impl Serialize for Finding {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut keys = serializer.serialize_struct("Finding", 4)?;
        keys.serialize_field("code", self.code())?;
        keys.serialize_field("severity", self.severity().key())?;
        keys.serialize_field("message", self.message())?;
        serialize_if_some(&mut keys, "correction", self.correction().map(hex::packed))?;
        keys.end()
    }
}
