//! Typed messages between the page and a worker.
//!
//! A request that wants an answer carries a [`ReplyHandle`], which the worker uses when it is ready:
//!
//! ```text
//! page:    let rows = worker.ask(|reply| Request::Rows { range, reply }).await?;
//! worker:  Request::Rows { range, reply } => reply.send(&rows),
//! ```
//!
//! Underneath, the page posts its program, for `worker.js` to start, and then `[bytes, attachment]`.
//! The worker posts `null` when it is ready, `[id, bytes, attachment]` for a reply or an event, and a
//! string to say why it failed. The bytes are postcard; an attachment is any value that the browser can
//! clone, such as a `File`.

mod hooks;
mod page;
mod worker;

use std::marker::PhantomData;

use js_sys::Uint8Array;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

pub use hooks::{use_answer, use_events, use_worker_failure};
pub use page::{WorkerFailure, WorkerHandle};
pub use worker::{emit, report_failure, serve, worker_name, yield_now};

/// The id that marks an event. Replies count from 1.
const EVENT_ID: u32 = 0;

/// One worker's name and the types of its messages.
pub trait WorkerProtocol: 'static {
    /// All workers run the same program. The name tells it which worker to be.
    const NAME: &'static str;
    type Request: Serialize + DeserializeOwned;
    /// What the worker sends without being asked.
    type Event: Serialize + DeserializeOwned;
}

/// The return address for an answer of type `T`.
#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
#[must_use = "the page waits for the answer"]
pub struct ReplyHandle<T> {
    id: u32,
    answer: PhantomData<fn(T)>,
}

/// Empty if the message cannot be encoded, which the other side then reports as unreadable.
fn encode(message: &impl Serialize) -> Uint8Array {
    Uint8Array::from(postcard::to_allocvec(message).unwrap_or_default().as_slice())
}

const VERSION_MISMATCH: &str = "it and the page are of different versions; reload the page";
