//! The library's one error type.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::{fmt, io};

use crate::analysis::LoadError;
use crate::saved::SavedError;

/// Why an input or a map could not be used. It displays as a message for the user, whose wording may change
/// between releases. A program should look at its [`kind`](Self::kind).
///
/// ```
/// let error = modloupe::decode("Dear all,", &modloupe::Options::new()).unwrap_err();
/// assert_eq!(error.kind(), modloupe::ErrorKind::NoModbus);
/// ```
#[derive(Debug)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    /// The source is never changed, so a panic cannot leave it in an inconsistent state. Without the wrapper, `Error`
    /// would not be `UnwindSafe`.
    source: AssertUnwindSafe<Option<Arc<io::Error>>>,
}

/// What went wrong. Later releases may add kinds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The input could not be read. The error's [`source`](std::error::Error::source) is the [`io::Error`].
    Io,
    /// The input has more than 1 GiB, or unpacks to more.
    TooLarge,
    /// The rows do not fit into memory.
    OutOfMemory,
    /// The input was read, and holds no frame.
    NoModbus,
    /// The input is a saved capture that is damaged or cut off.
    DamagedCapture,
    /// The input is a saved capture from a later release.
    NewerCapture,
    /// No bundled map has the id.
    UnknownMap,
    /// A map's text is not valid, or a saved capture's map cannot be used.
    InvalidMap,
}

impl Error {
    /// What went wrong, for a program to act on.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(super) fn new(kind: ErrorKind, message: impl fmt::Display) -> Self {
        Self { kind, message: message.to_string(), source: AssertUnwindSafe(None) }
    }

    pub(super) fn of_loading(error: LoadError) -> Self {
        let message = error.to_string();
        let (kind, source) = match error {
            LoadError::Source(source) => (ErrorKind::Io, Some(Arc::new(source))),
            LoadError::Input(_) | LoadError::Saved(SavedError::TooLarge(_)) => (ErrorKind::TooLarge, None),
            LoadError::Saved(SavedError::Newer(_)) => (ErrorKind::NewerCapture, None),
            LoadError::Saved(SavedError::Map { .. }) => (ErrorKind::InvalidMap, None),
            LoadError::Saved(SavedError::Damaged(_) | SavedError::Altered | SavedError::CutOff(_)) => {
                (ErrorKind::DamagedCapture, None)
            }
        };
        Self { kind, message, source: AssertUnwindSafe(source) }
    }
}

impl Clone for Error {
    fn clone(&self) -> Self {
        Self { kind: self.kind, message: self.message.clone(), source: AssertUnwindSafe(self.source.0.clone()) }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        Some(self.source.0.as_deref()?)
    }
}

impl ErrorKind {
    /// A name that stays the same between releases, such as `no-modbus`. The ES module's errors have it as `kind`.
    pub fn code(self) -> &'static str {
        match self {
            Self::Io => "io",
            Self::TooLarge => "too-large",
            Self::OutOfMemory => "out-of-memory",
            Self::NoModbus => "no-modbus",
            Self::DamagedCapture => "damaged-capture",
            Self::NewerCapture => "newer-capture",
            Self::UnknownMap => "unknown-map",
            Self::InvalidMap => "invalid-map",
        }
    }
}
