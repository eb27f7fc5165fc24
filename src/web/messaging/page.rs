//! The page's side of the messages.

use std::cell::RefCell;
use std::marker::PhantomData;
use std::rc::{Rc, Weak};

use futures::channel::oneshot;
use gloo::events::{EventListener, EventListenerOptions};
use gloo::utils::document;
use js_sys::{Array, Uint8Array};
use serde::de::DeserializeOwned;
use wasm_bindgen::{JsCast, JsValue};
use web_sys::{ErrorEvent, MessageEvent, Worker, WorkerOptions, WorkerType};

use super::{EVENT_ID, ReplyHandle, VERSION_MISMATCH, WorkerProtocol, encode};
use crate::web::browser::error_text;

/// Why a worker has stopped. The text is worded as the end of a sentence.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct WorkerFailure(pub Rc<str>);

/// The page's handle on one worker.
///
/// The worker starts with the first request. Clones share it, and it is terminated when the last one is dropped.
/// Requests arrive in the order in which they were sent, including those sent while the worker was starting.
///
/// If the worker panics or cannot be loaded, each open question returns a [`WorkerFailure`] and the listeners are
/// told. It then stays stopped until [`Self::restart`], so that no request reaches a worker that has lost its state.
pub struct WorkerHandle<P> {
    connection: Rc<WorkerConnection>,
    protocol: PhantomData<P>,
}

impl<P: WorkerProtocol> Default for WorkerHandle<P> {
    fn default() -> Self {
        Self {
            connection: Rc::new(WorkerConnection { name: P::NAME, state: RefCell::default() }),
            protocol: PhantomData,
        }
    }
}

impl<P> Clone for WorkerHandle<P> {
    fn clone(&self) -> Self {
        Self { connection: self.connection.clone(), protocol: PhantomData }
    }
}

impl<P> PartialEq for WorkerHandle<P> {
    fn eq(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.connection, &other.connection)
    }
}

impl<P: WorkerProtocol> WorkerHandle<P> {
    /// A request to a worker that has failed is dropped.
    pub fn send(&self, request: P::Request) {
        self.send_with(request, &JsValue::UNDEFINED);
    }

    pub fn send_with(&self, request: P::Request, attachment: &JsValue) {
        self.connection.post(Array::of2(&encode(&request), attachment));
    }

    pub async fn ask<T: DeserializeOwned>(
        &self,
        request: impl FnOnce(ReplyHandle<T>) -> P::Request,
    ) -> Result<T, WorkerFailure> {
        Ok(self.ask_with(request, &JsValue::UNDEFINED).await?.0)
    }

    /// [`Self::ask`] with an attachment each way.
    pub async fn ask_with<T: DeserializeOwned>(
        &self,
        request: impl FnOnce(ReplyHandle<T>) -> P::Request,
        attachment: &JsValue,
    ) -> Result<(T, JsValue), WorkerFailure> {
        let (id, answer) = self.connection.expect_answer()?;
        self.send_with(request(ReplyHandle { id, answer: PhantomData }), attachment);
        let (bytes, attachment) = answer.await.map_err(|_| self.connection.failure())?;
        let answer = postcard::from_bytes(&bytes).map_err(|_| self.connection.fail(VERSION_MISMATCH))?;
        Ok((answer, attachment))
    }

    /// Terminates the worker. The next request starts a new one, with an empty state.
    pub fn restart(&self) {
        self.connection.end(WorkerPhase::Idle);
    }

    /// Calls `handler` with each event, or with the worker's failure, until the result is dropped.
    pub(super) fn listen(&self, handler: impl Fn(Result<P::Event, WorkerFailure>) + 'static) -> Listener {
        let listener: Listener = Rc::new(move |message: Result<&[u8], &WorkerFailure>| match message {
            Ok(bytes) => handler(postcard::from_bytes(bytes).map_err(|_| WorkerFailure(VERSION_MISMATCH.into()))),
            Err(failure) => handler(Err(failure.clone())),
        });
        self.connection.state.borrow_mut().listeners.push(Rc::downgrade(&listener));
        listener
    }
}

type MessageHandler = dyn Fn(Result<&[u8], &WorkerFailure>);
type Listener = Rc<MessageHandler>;
type Answer = (Vec<u8>, JsValue);

/// The part of a [`WorkerHandle`] that is the same for every protocol, and so is compiled once.
struct WorkerConnection {
    name: &'static str,
    state: RefCell<ConnectionState>,
}

#[derive(Default)]
struct ConnectionState {
    phase: WorkerPhase,
    last_id: u32,
    waiting: Vec<(u32, oneshot::Sender<Answer>)>,
    listeners: Vec<Weak<MessageHandler>>,
}

#[derive(Default)]
enum WorkerPhase {
    #[default]
    Idle,
    Running(RunningWorker),
    Failed(WorkerFailure),
}

struct RunningWorker {
    worker: Worker,
    /// Holds the requests until the worker is ready.
    queue: Option<Vec<Array>>,
    _listeners: [EventListener; 2],
}

impl Drop for RunningWorker {
    fn drop(&mut self) {
        self.worker.terminate();
    }
}

impl WorkerConnection {
    fn post(self: &Rc<Self>, message: Array) {
        if let Err(error) = self.try_post(message) {
            self.fail(&error_text(&error));
        }
    }

    fn try_post(self: &Rc<Self>, message: Array) -> Result<(), JsValue> {
        let mut state = self.state.borrow_mut();
        if matches!(state.phase, WorkerPhase::Idle) {
            state.phase = WorkerPhase::Running(self.spawn()?);
        }
        match &mut state.phase {
            WorkerPhase::Running(RunningWorker { queue: Some(queue), .. }) => queue.push(message),
            WorkerPhase::Running(running) => running.worker.post_message(&message)?,
            WorkerPhase::Idle | WorkerPhase::Failed(_) => {}
        }
        Ok(())
    }

    fn spawn(self: &Rc<Self>) -> Result<RunningWorker, JsValue> {
        let options = WorkerOptions::new();
        options.set_name(self.name);
        options.set_type(WorkerType::Module);
        let worker = Worker::new_with_options("worker.js", &options)?;
        let bindings = document().get_element_by_id("bindings").and_then(|link| link.get_attribute("href"));
        worker.post_message(&Array::of2(&bindings.into(), &wasm_bindgen::module()))?;
        let on = |name, handle: fn(&Rc<Self>, &web_sys::Event)| {
            let connection = Rc::downgrade(self);
            EventListener::new_with_options(
                &worker,
                name,
                EventListenerOptions::enable_prevent_default(),
                move |event| {
                    if let Some(connection) = connection.upgrade() {
                        handle(&connection, event);
                    }
                },
            )
        };
        let listeners = [on("message", Self::receive), on("error", Self::receive_error)];
        Ok(RunningWorker { worker, queue: Some(Vec::new()), _listeners: listeners })
    }

    fn receive(self: &Rc<Self>, event: &web_sys::Event) {
        let data = event.unchecked_ref::<MessageEvent>().data();
        if data.is_null() {
            for message in self.take_queue() {
                self.post(message);
            }
        } else if let Some(reason) = data.as_string() {
            self.fail(&reason);
        } else {
            let parts: Array = data.unchecked_into();
            let bytes = parts.get(1).unchecked_into::<Uint8Array>().to_vec();
            match parts.get(0).as_f64().unwrap_or_default() as u32 {
                EVENT_ID => self.notify_listeners(Ok(&bytes)),
                id => self.deliver(id, (bytes, parts.get(2))),
            }
        }
    }

    fn receive_error(self: &Rc<Self>, event: &web_sys::Event) {
        event.prevent_default();
        let reason = event.dyn_ref().map(ErrorEvent::message);
        self.fail(reason.as_deref().unwrap_or("its script failed to load"));
    }

    fn take_queue(&self) -> Vec<Array> {
        match &mut self.state.borrow_mut().phase {
            WorkerPhase::Running(running) => running.queue.take().unwrap_or_default(),
            WorkerPhase::Idle | WorkerPhase::Failed(_) => Vec::new(),
        }
    }

    fn expect_answer(&self) -> Result<(u32, oneshot::Receiver<Answer>), WorkerFailure> {
        let mut state = self.state.borrow_mut();
        if let WorkerPhase::Failed(failure) = &state.phase {
            return Err(failure.clone());
        }
        let (sender, receiver) = oneshot::channel();
        let id = state.last_id.checked_add(1).unwrap_or(1);
        state.last_id = id;
        state.waiting.push((id, sender));
        Ok((id, receiver))
    }

    fn deliver(&self, id: u32, answer: Answer) {
        let waiting = &mut self.state.borrow_mut().waiting;
        if let Some(position) = waiting.iter().position(|(waiter, _)| *waiter == id) {
            // The caller may have dropped its future.
            let _ = waiting.swap_remove(position).1.send(answer);
        }
    }

    fn notify_listeners(&self, message: Result<&[u8], &WorkerFailure>) {
        // Listeners may send requests, so the state must not stay borrowed while they run.
        let listeners: Vec<Listener> = {
            let listeners = &mut self.state.borrow_mut().listeners;
            listeners.retain(|listener| listener.strong_count() > 0);
            listeners.iter().filter_map(Weak::upgrade).collect()
        };
        for handler in listeners {
            handler(message);
        }
    }

    fn fail(&self, reason: &str) -> WorkerFailure {
        let failure = WorkerFailure(reason.into());
        self.end(WorkerPhase::Failed(failure.clone()));
        self.notify_listeners(Err(&failure));
        failure
    }

    fn end(&self, next: WorkerPhase) {
        let mut state = self.state.borrow_mut();
        state.phase = next;
        state.waiting.clear();
    }

    fn failure(&self) -> WorkerFailure {
        match &self.state.borrow().phase {
            WorkerPhase::Failed(failure) => failure.clone(),
            WorkerPhase::Idle | WorkerPhase::Running(_) => WorkerFailure("it was restarted".into()),
        }
    }
}
