//! Keeps a long recording from being ended by the browser, by the computer's sleep, or by a slip of the hand.

use std::cell::Cell;
use std::rc::{Rc, Weak};

use gloo::events::{EventListener, EventListenerOptions};
use gloo::timers::callback::Interval;
use gloo::utils::{document, window};
use js_sys::Date;
use wasm_bindgen_futures::{JsFuture, spawn_local};
use web_sys::{WakeLockSentinel, WakeLockType};
use yew::prelude::*;

use super::context::LiveContext;

/// The title counts whole minutes, and shows each at most this late.
const TITLE_REFRESH_MS: u32 = 10_000;
const MILLIS_PER_MINUTE: f64 = 60_000.0;

#[hook]
pub fn use_keep_alive(live: &LiveContext) {
    use_effect_with(live.status().map(|(_, status)| status), |status| {
        let title = status.map(StatusTitle::new);
        || drop(title)
    });
    use_effect_with(live.state.connection.is_some(), |is_connected| {
        let wake_lock = is_connected.then(hold_wake_lock);
        || drop(wake_lock)
    });
    use_effect_with(live.is_running(), |is_running| {
        let warning = is_running.then(warn_before_closing);
        || drop(warning)
    });
}

/// Shows the connection's status in the tab's title, until it is dropped.
///
/// While the tab is hidden, the title also says for how long. Chromium's Memory Saver discards idle tabs even
/// if they have a serial port open, but spares one whose title has changed while it was hidden.
struct StatusTitle {
    original: String,
    _timer: Interval,
    _on_visibility: EventListener,
}

impl StatusTitle {
    fn new(status: &'static str) -> Self {
        let original = document().title();
        let (name, start) = (original.clone(), Date::now());
        let update = move || {
            let minutes = ((Date::now() - start) / MILLIS_PER_MINUTE) as u32;
            let duration = if document().hidden() { format!(" for {minutes} min") } else { String::new() };
            document().set_title(&format!("{status}{duration} - {name}"));
        };
        update();
        Self {
            original,
            _timer: Interval::new(TITLE_REFRESH_MS, update.clone()),
            _on_visibility: EventListener::new(&document(), "visibilitychange", move |_| update()),
        }
    }
}

impl Drop for StatusTitle {
    fn drop(&mut self) {
        document().set_title(&self.original);
    }
}

/// A granted screen wake lock, which is released when it is dropped.
struct WakeLockGuard(WakeLockSentinel);

impl Drop for WakeLockGuard {
    fn drop(&mut self) {
        let _ = self.0.release();
    }
}

/// Keeps the screen on, and so the computer awake, until the result is dropped. The browser takes the lock away
/// when the tab is hidden, so it is requested again each time the tab becomes visible.
fn hold_wake_lock() -> EventListener {
    let held = Rc::new(Cell::new(None));
    request_wake_lock(Rc::downgrade(&held));
    EventListener::new(&document(), "visibilitychange", move |_| request_wake_lock(Rc::downgrade(&held)))
}

fn request_wake_lock(held: Weak<Cell<Option<WakeLockGuard>>>) {
    let wake_lock = window().navigator().wake_lock();
    if wake_lock.is_undefined() || document().hidden() {
        return;
    }
    let request = JsFuture::from(wake_lock.request(WakeLockType::Screen));
    spawn_local(async move {
        // The browser may refuse, for example to save the battery. The connection works all the same.
        let guard = request.await.ok().map(WakeLockGuard);
        if let Some(held) = held.upgrade() {
            held.set(guard);
        }
    });
}

/// Has the browser ask before the tab is closed or reloaded, until the result is dropped.
fn warn_before_closing() -> EventListener {
    let options = EventListenerOptions::enable_prevent_default();
    EventListener::new_with_options(&window(), "beforeunload", options, Event::prevent_default)
}
