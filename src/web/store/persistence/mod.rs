//! The store's part in saving, sharing and exporting, and in keeping the work across a reload.

mod database;
mod exports;
mod records;
mod storage;

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use serde::{Deserialize, Serialize};
use wasm_bindgen::JsValue;
use wasm_bindgen_futures::spawn_local;

pub use self::exports::is_saved;
pub use self::storage::WorkStorage;
use super::MapChoice;
use super::messages::{PerSource, Source, StoreEvent, StoreProtocol};
use super::worker::Worker;
use crate::analysis::Filter;
use crate::capture::FrameNote;
use crate::protocol::{Direction, Framing};
use crate::saved::Annotations;
use crate::web::messaging::{ReplyHandle, emit};

#[derive(Serialize, Deserialize)]
pub enum PersistenceRequest {
    /// Takes over what a tab kept. The answer's attachment is the array that came with [`Self::StoreInput`].
    Restore { tab: Option<String>, adopts: bool, reply: ReplyHandle<Result<Restored, String>> },
    /// The attachment is an array of the text and the file.
    StoreInput { is_empty: bool },
    /// This is also how the store learns the notes.
    StoreWork(Work),
    /// Drops what tabs that are now closed have kept.
    ForgetClosedTabs,
}

#[derive(Serialize, Deserialize)]
pub enum FileRequest {
    /// Reads and checks the whole attached file, if it is a saved capture.
    Inspect(ReplyHandle<Result<Option<Annotations>, String>>),
    /// The answer's attachment is the saved capture.
    OpenLink(String, ReplyHandle<Result<Annotations, String>>),
    /// A file comes as the answer's attachment. Another export, or [`Self::CancelExport`], ends this one.
    Export {
        source: Source,
        target: ExportFormat,
        filter: Filter,
        maps: Rc<MapChoice>,
        reply: ReplyHandle<Exported>,
    },
    CancelExport,
}

#[derive(Serialize, Deserialize)]
pub enum StorageStatus {
    /// 100 when the export has ended, in whatever way.
    ExportedPercent(u8),
    /// Why the work is not being kept.
    NotStored(String),
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum ExportFormat {
    Saved,
    Link,
    Csv,
    Json,
    Pcapng,
}

#[derive(Serialize, Deserialize)]
pub enum Exported {
    File,
    /// The link's fragment, unless the capture is too large for one.
    Link(Option<String>),
    Cancelled,
    Failed(String),
}

#[derive(Serialize, Deserialize)]
pub struct Restored {
    pub tab: String,
    pub work: Option<Work>,
}

/// The user's choices that the browser keeps.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Work {
    pub framing: Option<Framing>,
    /// Of the input. Live rows have other numbers after a reload.
    pub overrides: Rc<BTreeMap<usize, Direction>>,
    pub maps: PerSource<Rc<MapChoice>>,
    pub notes: PerSource<Rc<Vec<FrameNote>>>,
}

pub fn handle(shared: &Rc<RefCell<Worker>>, request: PersistenceRequest, attachment: JsValue) {
    let (worker, storage) = (shared.clone(), shared.borrow().storage.clone());
    match request {
        PersistenceRequest::Restore { tab, adopts, reply } => spawn_local(async move {
            match storage.restore(tab, adopts).await {
                Ok((restored, input, live)) => {
                    worker.borrow_mut().restore_live(live);
                    super::worker::wake(&worker);
                    reply.send_with(&Ok(restored), &input);
                }
                Err(reason) => reply.send(&Err(reason)),
            }
        }),
        PersistenceRequest::StoreInput { is_empty } => storage.store_input(attachment, is_empty),
        PersistenceRequest::StoreWork(work) => {
            Source::ALL.into_iter().for_each(|source| worker.borrow_mut().set_notes(source, &work.notes[source]));
            storage.store_work(&work);
        }
        PersistenceRequest::ForgetClosedTabs => spawn_local(async move { storage.forget_closed_tabs(0).await }),
    }
}

pub fn handle_file(shared: &Rc<RefCell<Worker>>, request: FileRequest, attachment: JsValue) {
    let worker = shared.clone();
    match request {
        FileRequest::Inspect(reply) => reply.send(&exports::inspect_file(attachment)),
        FileRequest::OpenLink(fragment, reply) => match exports::open_link(&fragment) {
            Ok((annotations, bytes)) => reply.send_with(&Ok(annotations), &bytes),
            Err(reason) => reply.send(&Err(reason)),
        },
        FileRequest::Export { source, target, filter, maps, reply } => {
            let job = exports::ExportJob::new(&mut worker.borrow_mut(), source, target, filter, &maps);
            spawn_local(async move {
                let outcome = job.run(&worker).await;
                let (exported, file) = outcome.unwrap_or_else(|reason| (Exported::Failed(reason), JsValue::UNDEFINED));
                reply.send_with(&exported, &file);
            });
        }
        FileRequest::CancelExport => worker.borrow_mut().exports_begun += 1,
    }
}

fn emit_status(news: StorageStatus) {
    emit::<StoreProtocol>(&StoreEvent::Persistence(news));
}
