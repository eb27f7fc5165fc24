//! Hooks through which components talk to a worker.

use std::cell::RefCell;
use std::rc::Rc;

use serde::de::DeserializeOwned;
use wasm_bindgen_futures::spawn_local;
use yew::prelude::*;

use super::{ReplyHandle, WorkerFailure, WorkerHandle, WorkerProtocol};

/// Calls `handle`, as given by the latest render, with each of the worker's events.
#[hook]
pub fn use_events<P: WorkerProtocol, F: Fn(P::Event) + 'static>(worker: &WorkerHandle<P>, handle: F) {
    use_messages(
        worker,
        Callback::from(move |message| {
            if let Ok(event) = message {
                handle(event);
            }
        }),
    );
}

/// Calls `handle` if the worker fails. [`WorkerHandle::restart`] then starts a new one.
#[hook]
pub fn use_worker_failure<P: WorkerProtocol, F: Fn(WorkerFailure) + 'static>(worker: &WorkerHandle<P>, handle: F) {
    use_messages(
        worker,
        Callback::from(move |message| {
            if let Err(failure) = message {
                handle(failure);
            }
        }),
    );
}

#[hook]
fn use_messages<P: WorkerProtocol>(worker: &WorkerHandle<P>, handle: Callback<Result<P::Event, WorkerFailure>>) {
    let latest = use_mut_ref(Callback::noop);
    latest.replace(handle);
    use_memo(worker.clone(), move |worker| {
        worker.listen(move |message| {
            let handle = latest.borrow().clone();
            handle.emit(message);
        })
    });
}

/// The worker's answer to a question that is asked again whenever `key` changes. The old answer
/// stays until the new one is in. Only one question is under way at a time, so a key that changes
/// faster than the worker answers builds up no backlog.
#[hook]
pub fn use_answer<P, K, T>(
    worker: &WorkerHandle<P>,
    key: K,
    request: fn(&K, ReplyHandle<T>) -> P::Request,
) -> Option<Rc<T>>
where
    P: WorkerProtocol,
    K: Clone + PartialEq + 'static,
    T: DeserializeOwned + 'static,
{
    let answer = use_state(|| None);
    let pending = use_mut_ref(|| PendingQuestion { next: None, busy: false });
    let (worker, setter) = (worker.clone(), answer.setter());
    use_effect_with(key, move |key| {
        pending.borrow_mut().next = Some(key.clone());
        if !std::mem::replace(&mut pending.borrow_mut().busy, true) {
            spawn_local(async move {
                while let Some(key) = PendingQuestion::take(&pending) {
                    if let Ok(answer) = worker.ask(|reply| request(&key, reply)).await {
                        setter.set(Some(Rc::new(answer)));
                    }
                }
            });
        }
    });
    (*answer).clone()
}

struct PendingQuestion<K> {
    next: Option<K>,
    busy: bool,
}

impl<K> PendingQuestion<K> {
    fn take(pending: &RefCell<Self>) -> Option<K> {
        let mut pending = pending.borrow_mut();
        pending.busy = pending.next.is_some();
        pending.next.take()
    }
}
