//! Keeping and sharing the work: files, links, notes, and what survives a reload.

mod keeper;
mod notes;
mod sharing;
mod work;

pub use self::keeper::Keeper;
pub use self::notes::note_bar;
pub use self::sharing::Sharing;
pub use self::work::KeepAction;
