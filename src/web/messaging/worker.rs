//! The worker's side of the messages.

use futures::channel::oneshot;
use gloo::events::EventListener;
use js_sys::{Array, Uint8Array};
use serde::Serialize;
use wasm_bindgen::{JsCast, JsValue};
use web_sys::{DedicatedWorkerGlobalScope, MessageChannel, MessageEvent};

use super::{EVENT_ID, ReplyHandle, VERSION_MISMATCH, WorkerProtocol, encode};

/// Hands every request, with its attachment, to `handle` for as long as the worker lives.
pub fn serve<P: WorkerProtocol>(mut handle: impl FnMut(P::Request, JsValue) + 'static) {
    std::panic::set_hook(Box::new(|panic| report_failure(&panic.to_string())));
    let listener = EventListener::new(&scope(), "message", move |event| {
        let parts: Array = event.unchecked_ref::<MessageEvent>().data().unchecked_into();
        match postcard::from_bytes(&parts.get(0).unchecked_into::<Uint8Array>().to_vec()) {
            Ok(request) => handle(request, parts.get(1)),
            Err(_) => report_failure(VERSION_MISMATCH),
        }
    });
    listener.forget();
    post(&JsValue::NULL);
}

/// The [`WorkerProtocol::NAME`] that this worker was started under. `None` on the page itself.
pub fn worker_name() -> Option<String> {
    js_sys::global().dyn_ref().map(DedicatedWorkerGlobalScope::name)
}

/// The page then terminates this worker, and shows the reason to the user.
pub fn report_failure(reason: &str) {
    post(&reason.into());
}

/// Tells the page something that it did not ask for.
pub fn emit<P: WorkerProtocol>(event: &P::Event) {
    post(&Array::of2(&EVENT_ID.into(), &encode(event)));
}

impl<T: Serialize> ReplyHandle<T> {
    pub fn send(self, answer: &T) {
        self.send_with(answer, &JsValue::UNDEFINED);
    }

    /// Answers with an attachment, such as a `Blob`. The page gets it from `WorkerHandle::ask_with`.
    pub fn send_with(self, answer: &T, attachment: &JsValue) {
        post(&Array::of3(&self.id.into(), &encode(answer), attachment));
    }
}

/// Lets waiting messages be handled before long work goes on. A timer would do, but browsers add
/// 4 ms to nested ones.
pub async fn yield_now() {
    let Ok(channel) = MessageChannel::new() else { return };
    let (wake, woken) = oneshot::channel();
    let port = channel.port1();
    let _listener = EventListener::once(&port, "message", move |_| wake.send(()).unwrap_or_default());
    port.start();
    if channel.port2().post_message(&JsValue::NULL).is_ok() {
        woken.await.unwrap_or_default();
    }
    port.close();
}

fn scope() -> DedicatedWorkerGlobalScope {
    js_sys::global().unchecked_into()
}

fn post(message: &JsValue) {
    if let Err(error) = scope().post_message(message) {
        // The page takes an uncaught error as this worker's failure, and tells the user.
        wasm_bindgen::throw_val(error);
    }
}
