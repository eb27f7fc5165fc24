//! The port worker. It has the serial port to itself, so that neither a hidden tab's slow timers nor a
//! large file disturbs polling. It is only an I/O loop, Web Serial and the page's messages: a
//! [`crate::live::Session`] decides what is opened and sent.

mod adapter;
mod clock;
mod form;
mod messages;
mod registry;
mod requests;
#[cfg(test)]
mod tests;
mod worker;

pub use adapter::{Adapter, usb_ids};
pub use form::WriteOptions;
use futures::channel::mpsc::unbounded;
use gloo::events::EventListener;
use js_sys::Reflect;
pub use messages::*;
use wasm_bindgen::JsCast;
use web_sys::Serial;

use self::worker::PortWorker;
use super::messaging::{WorkerHandle, emit, serve};

pub type Port = WorkerHandle<PortProtocol>;

/// The page's or the worker's Web Serial, where the browser has it.
pub fn serial() -> Option<Serial> {
    let serial = Reflect::get(&Reflect::get(&js_sys::global(), &"navigator".into()).ok()?, &"serial".into()).ok()?;
    serial.is_object().then(|| serial.unchecked_into())
}

/// Starts the port worker.
pub fn run() {
    let (sender, requests) = unbounded();
    // The loop lives as long as the worker, so sending to it cannot fail.
    let queue = move |request| sender.unbounded_send(request).unwrap_or_default();
    for (serial, event) in serial().iter().flat_map(|serial| [(serial, "connect"), (serial, "disconnect")]) {
        let queue = queue.clone();
        EventListener::new(serial, event, move |_| queue(PortRequest::ListPorts)).forget();
    }
    wasm_bindgen_futures::spawn_local(
        PortWorker::new(serial(), Box::new(|event| emit::<PortProtocol>(&event))).run(requests),
    );
    serve::<PortProtocol>(move |request, _| queue(request));
}
