//! Limits how often the store's status is drawn while live traffic grows.
//!
//! Each status redraws the list of frames, and on a small computer that takes time from the polling.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use gloo::timers::callback::Timeout;
use yew::Callback;

use crate::web::store::{CaptureStatus, PerSource, Source};

const MIN_INTERVAL_MS: u32 = 250;

pub type Statuses = PerSource<Rc<CaptureStatus>>;

pub struct StatusThrottle {
    show: Callback<Statuses>,
    latest: RefCell<Statuses>,
    is_waiting: Cell<bool>,
    has_pending: Cell<bool>,
}

impl StatusThrottle {
    pub fn new(show: Callback<Statuses>) -> Self {
        Self { show, latest: RefCell::default(), is_waiting: Cell::new(false), has_pending: Cell::new(false) }
    }

    /// Shows the statuses at once. If they only add live traffic, they wait for the end of [`MIN_INTERVAL_MS`].
    pub fn offer(self: &Rc<Self>, statuses: Statuses) {
        let can_wait = is_more_traffic(&self.latest.borrow(), &statuses);
        let has_first_rows = !statuses[Source::Input].rows.is_empty();
        let before = self.latest.replace(statuses);
        if can_wait && self.is_waiting.get() {
            self.has_pending.set(true);
        } else if has_first_rows && before[Source::Input].rows.is_empty() {
            // The rows are often the next message in the queue. Waiting one turn for them avoids drawing an empty list.
            let throttle = self.clone();
            Timeout::new(0, move || throttle.show_latest()).forget();
        } else {
            self.show_latest();
        }
    }

    fn show_latest(self: &Rc<Self>) {
        self.has_pending.set(false);
        self.show.emit(self.latest.borrow().clone());
        if !self.is_waiting.replace(true) {
            let throttle = self.clone();
            Timeout::new(MIN_INTERVAL_MS, move || throttle.end_wait()).forget();
        }
    }

    fn end_wait(self: &Rc<Self>) {
        self.is_waiting.set(false);
        if self.has_pending.get() {
            self.show_latest();
        }
    }
}

fn is_more_traffic(old: &Statuses, new: &Statuses) -> bool {
    let (before, after) = (&old[Source::Live], &new[Source::Live]);
    let is_same_list = before.listed.id == after.listed.id && !before.rows.is_empty();
    is_same_list && before.revision != after.revision && old[Source::Input] == new[Source::Input]
}

#[cfg(test)]
mod tests {
    use gloo::timers::future::TimeoutFuture;
    use wasm_bindgen_test::wasm_bindgen_test;

    use super::*;

    fn live(list: u32, rows: usize) -> Statuses {
        let mut status = CaptureStatus { revision: rows as u32, rows: 0..rows, ..CaptureStatus::default() };
        status.listed.id = list;
        let mut statuses = Statuses::default();
        statuses[Source::Live] = Rc::new(status);
        statuses
    }

    #[wasm_bindgen_test]
    async fn a_new_list_shows_at_once_and_of_its_growth_only_the_last() {
        let shown = Rc::new(RefCell::new(Vec::new()));
        let log = shown.clone();
        let show = Callback::from(move |statuses: Statuses| log.borrow_mut().push(statuses[Source::Live].rows.end));
        let throttle = Rc::new(StatusThrottle::new(show));
        for (list, rows) in [(0, 1), (0, 2), (1, 3), (1, 4), (1, 5)] {
            throttle.offer(live(list, rows));
        }
        assert_eq!(*shown.borrow(), [1, 3]);
        TimeoutFuture::new(MIN_INTERVAL_MS).await;
        assert_eq!(*shown.borrow(), [1, 3, 5]);
    }
}
