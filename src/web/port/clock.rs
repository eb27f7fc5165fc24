//! The time, and waiting for it more exactly than a browser's timers do.

use std::cell::Cell;
use std::time::Duration;

use futures::future::pending;
use gloo::timers::future::TimeoutFuture;
use js_sys::{Date, Reflect};
use wasm_bindgen::JsCast;
use web_sys::Performance;

use crate::time::Timestamp;
use crate::web::messaging::yield_now;

/// A timer counts whole milliseconds and fires late, so the end of a wait is spent in a busy loop.
const TIMER_SLACK: Duration = Duration::from_millis(1);
/// How long a turn of the event loop may take. The last one starts this early, so that it costs no time.
const TURN_TIME: Duration = Duration::from_micros(600);
const MAX_TIMER: Duration = Duration::from_secs(60);

thread_local! {
    static PERFORMANCE: Performance = Reflect::get(&js_sys::global(), &"performance".into()).unwrap_or_default().unchecked_into();
    /// The UTC milliseconds at which the monotonic clock was at zero.
    static ORIGIN: Cell<f64> = const { Cell::new(f64::MIN) };
}

/// UTC, but never going backwards.
pub fn now() -> Timestamp {
    let monotonic = PERFORMANCE.with(Performance::now);
    // The monotonic clock may stand still while the computer sleeps, and old values would seem new.
    let origin = Date::now() - monotonic;
    if origin > ORIGIN.get() + 1000.0 {
        ORIGIN.set(origin);
    }
    Timestamp::from_millis(ORIGIN.get() + monotonic)
}

/// By how much the time between two readings of [`now`] can seem longer than it was. Browsers round each
/// reading to a step of 0.1 ms or more, and Chromium rounds up or down at random.
pub fn uncertainty() -> Duration {
    let next_after = |time| std::iter::repeat_with(now).take(100_000).find(|later| *later > time).unwrap_or(time);
    // The smallest of a few, since the worker may be held up during any one.
    let steps = (0..3).filter_map(|_| {
        let start = next_after(now());
        next_after(start).since(start)
    });
    steps.min().unwrap_or_default() * 2
}

/// Ends on time, or never for `None`. Just before it ends it gives waiting input a turn, even if the time has
/// come. That also keeps one timer from being set by another, which browsers stretch to 4 ms.
pub async fn sleep_exactly_until(deadline: Option<Timestamp>) {
    let Some(deadline) = deadline else { return pending().await };
    let left = || deadline.since(now()).unwrap_or_default();
    while let millis @ 1.. = timer_millis(left().saturating_sub(TIMER_SLACK)) {
        TimeoutFuture::new(millis).await;
    }
    while left() > TURN_TIME {}
    yield_now().await;
    while !left().is_zero() {}
}

/// A cheaper [`sleep_exactly_until`], which may be some milliseconds off.
pub async fn sleep_roughly_until(deadline: Option<Timestamp>) {
    match deadline {
        Some(deadline) => TimeoutFuture::new(timer_millis(deadline.since(now()).unwrap_or_default()) + 1).await,
        None => pending().await,
    }
}

fn timer_millis(wait: Duration) -> u32 {
    wait.min(MAX_TIMER).as_millis() as u32
}
