//! The store worker: it reads input, holds the frames and answers questions about them.

mod messages;

use std::rc::Rc;

pub use messages::*;
use yew::prelude::hook;

use super::link::{Link, serve};
use super::state::use_provided;

pub type Store = Link<StoreProtocol>;

#[hook]
pub fn use_store() -> Store {
    use_provided()
}

/// A source's latest status. Put its `revision` into the key of `use_answer`.
#[hook]
pub fn use_status(source: Source) -> Rc<Status> {
    use_provided::<PerSource<Rc<Status>>>()[source].clone()
}

/// Starts the store worker.
pub fn run() {
    serve::<StoreProtocol>(|request, _attachment| {
        if let Request::BundledMaps(reply) = request {
            reply.send(&Vec::new());
        }
    });
}
