//! The store worker: it reads input, holds the frames and answers questions about them.

mod blocks;
mod content;
mod deadline;
pub mod keep;
mod lens;
mod lines;
mod load;
mod map_aids;
mod map_choice;
mod messages;
mod overview;
mod packed;
mod session;
mod shelf;
mod status;
mod sweep;
mod tools;
mod worker;

use std::rc::Rc;

use serde::de::DeserializeOwned;
use yew::prelude::hook;

pub use self::lens::LensRow;
pub use self::lines::SourceLine;
pub use self::map_aids::{MapAid, Surveying};
pub use self::map_choice::{MapChoice, MapSetting};
pub use self::messages::*;
pub use self::overview::{OverviewRequest, Surveyed, Version};
pub use self::packed::{MapWish, PackedMap};
pub use self::status::Status;
pub use self::tools::{Handler, handler as tool_handler};
pub use self::worker::{Worker, run};
use super::link::{Link, Reply, use_answer};
use super::state::use_provided;
pub use content::Content;

pub type Store = Link<StoreProtocol>;

#[hook]
pub fn use_store() -> Store {
    use_provided()
}

/// A source's latest status. Put its `revision` into the key of [`use_stored`].
#[hook]
pub fn use_status(source: Source) -> Rc<Status> {
    use_provided::<PerSource<Rc<Status>>>()[source].clone()
}

/// [`use_answer`] from the store.
#[hook]
pub fn use_stored<K, T>(key: K, request: fn(&K, Reply<T>) -> Request) -> Option<Rc<T>>
where
    K: Clone + PartialEq + 'static,
    T: DeserializeOwned + 'static,
{
    let store = use_store();
    use_answer(&store, key, request)
}
