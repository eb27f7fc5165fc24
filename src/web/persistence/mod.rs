//! Storing and sharing the work: files, links, and what survives a reload.

mod autosave;
mod sharing;

pub use self::autosave::Autosave;
pub use self::sharing::Sharing;
