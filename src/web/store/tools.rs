//! The store's work that a first paste does not need, and whose code is downloaded when it is wanted.

use std::cell::RefCell;
use std::rc::Rc;

use futures::StreamExt;
use futures::channel::mpsc::{UnboundedSender, unbounded};
use futures::future::LocalBoxFuture;
use wasm_bindgen::JsValue;
use wasm_bindgen_futures::spawn_local;

use super::messages::{StoreEvent, StoreProtocol, Tool};
use super::overview::OverviewCache;
use super::persistence;
use super::worker::{Worker, wake};
use crate::web::messaging::emit;
use crate::web::part_loading::{DownloadError, load_with_retry};

/// The part of the program that has the store's work with maps, overviews and exports.
pub struct StoreTools {
    pub handler: fn(Rc<RefCell<Worker>>) -> Handler,
}

/// Downloads that part.
pub type ToolLoader = fn() -> LocalBoxFuture<'static, Result<&'static StoreTools, DownloadError>>;

pub type Handler = Box<dyn FnMut(Tool, JsValue)>;

/// Where requests wait, each with its attachment.
pub type Queue = UnboundedSender<(Tool, JsValue)>;

pub fn queue(worker: Rc<RefCell<Worker>>, loader: ToolLoader) -> Queue {
    let (queue, mut waiting) = unbounded();
    spawn_local(async move {
        let Some(first) = waiting.next().await else { return };
        let emit_status = |reason| emit::<StoreProtocol>(&StoreEvent::Delayed(reason));
        let tools = load_with_retry(loader, |missing| emit_status(Some(missing.to_string()))).await;
        emit_status(None);
        let (mut handle, mut next) = ((tools.handler)(worker), Some(first));
        while let Some((tool, attachment)) = next {
            handle(tool, attachment);
            next = waiting.next().await;
        }
    });
    queue
}

pub fn handler(shared: Rc<RefCell<Worker>>) -> Handler {
    let mut overview_cache = OverviewCache::default();
    Box::new(move |tool, attachment| {
        match tool {
            Tool::ApplyMaps => shared.borrow_mut().apply_maps(),
            Tool::PackMaps { selections, reply } => {
                let map_cache = &mut shared.borrow_mut().map_cache;
                reply.send(
                    &selections.into_iter().map(|selection| (selection.clone(), map_cache.pack(&selection))).collect(),
                );
            }
            Tool::MapAid(source, aid) => {
                let Worker { sources, map_cache, .. } = &mut *shared.borrow_mut();
                aid.answer(sources[source].analysis(), map_cache);
            }
            Tool::Overview(source, request) => overview_cache.handle(source, shared.borrow().analysis(source), request),
            Tool::Files(request) => persistence::handle_file(&shared, request, attachment),
        }
        wake(&shared);
    })
}
