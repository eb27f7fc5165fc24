//! The store's work that a first paste does not need, and whose code is downloaded when it is wanted.

use std::cell::RefCell;
use std::rc::Rc;

use futures::StreamExt;
use futures::channel::mpsc::{UnboundedSender, unbounded};
use wasm_bindgen::JsValue;
use wasm_bindgen_futures::spawn_local;

use super::keep;
use super::messages::{Event, StoreProtocol, Tool};
use super::overview::OverviewCache;
use super::worker::{Worker, wake};
use crate::web::link::emit;
use crate::web::parts;

pub type Handler = Box<dyn FnMut(Tool, JsValue)>;

/// Where requests wait, each with its attachment.
pub type Queue = UnboundedSender<(Tool, JsValue)>;

pub fn queue(worker: Rc<RefCell<Worker>>) -> Queue {
    let (queue, mut waiting) = unbounded();
    spawn_local(async move {
        let Some(first) = waiting.next().await else { return };
        let emit_status = |reason| emit::<StoreProtocol>(&Event::Delayed(reason));
        let tools = parts::insist(parts::store_tools, |missing| emit_status(Some(missing.to_string()))).await;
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
            Tool::PackMaps { wishes, reply } => {
                let map_cache = &mut shared.borrow_mut().map_cache;
                reply.send(&wishes.into_iter().map(|wish| (wish.clone(), map_cache.pack(&wish))).collect());
            }
            Tool::MapAid(source, aid) => {
                let Worker { sources, map_cache, .. } = &mut *shared.borrow_mut();
                aid.answer(sources[source].analysis(), map_cache);
            }
            Tool::Overview(source, request) => overview_cache.handle(source, shared.borrow().analysis(source), request),
            Tool::Files(request) => keep::handle_file(&shared, request, attachment),
        }
        wake(&shared);
    })
}
