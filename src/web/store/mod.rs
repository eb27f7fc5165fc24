//! The store worker: it reads input, holds the frames and answers questions about them.
//!
//! The page sends it a [`StoreRequest`] for each change of the shared state and for each part that it wants to draw. The
//! store holds nothing that cannot be made again from that state, except live traffic, so it can be restarted.
//!
//! Long work (reading, filtering, looking for problems, exporting) runs in turns of some 40 ms, with requests answered
//! in between. Whenever an answer could change, the store sends a new [`CaptureStatus`], and the page asks again.

mod blocks;
mod content;
mod deadline;
mod inspector;
mod lines;
mod load;
mod map_aids;
mod map_cache;
mod map_choice;
mod messages;
mod overview;
mod packed;
pub mod persistence;
mod search;
mod source_state;
mod status;
mod tools;
mod worker;

use std::rc::Rc;

use serde::de::DeserializeOwned;
use yew::prelude::hook;

pub use self::inspector::InspectorRow;
pub use self::lines::SourceLine;
pub use self::map_aids::{DraftProgress, MapAid};
pub use self::map_choice::{MapChoice, MapSetting};
pub use self::messages::*;
pub use self::overview::{CaptureVersion, OverviewProgress, OverviewRequest};
pub use self::packed::{MapSelection, PackedMap};
pub use self::status::CaptureStatus;
pub use self::tools::{StoreTools, handler as tool_handler};
pub use self::worker::run;
use super::context::use_provided;
use super::messaging::{ReplyHandle, WorkerHandle, use_answer};
pub use content::Content;

pub type Store = WorkerHandle<StoreProtocol>;

#[hook]
pub fn use_store() -> Store {
    use_provided()
}

/// A source's latest status. Put its `revision` into the key of [`use_stored`].
#[hook]
pub fn use_status(source: Source) -> Rc<CaptureStatus> {
    use_provided::<PerSource<Rc<CaptureStatus>>>()[source].clone()
}

/// [`use_answer`] from the store.
#[hook]
pub fn use_stored<K, T>(key: K, request: fn(&K, ReplyHandle<T>) -> StoreRequest) -> Option<Rc<T>>
where
    K: Clone + PartialEq + 'static,
    T: DeserializeOwned + 'static,
{
    let store = use_store();
    use_answer(&store, key, request)
}
