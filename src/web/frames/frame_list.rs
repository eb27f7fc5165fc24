//! The list of frames: a window on the rows and events that the store holds.

use std::ops::Range;
use std::rc::Rc;

use wasm_bindgen_futures::spawn_local;
use yew::prelude::*;

use super::frame_row::{COLUMNS, event_row, frame_row};
use crate::analysis::ListItem;
use crate::web::state::{Action, use_app};
use crate::web::store::{
    CaptureStatus, ListLine, ListWindow, Source, Step, Store, StoreRequest, use_status, use_store, use_stored,
};
use crate::web::time_text::{TimeMode, clock_time, time_since};
use crate::web::widgets::{WindowedList, set};

/// Rows are fetched in runs of this many, with one run to spare at each end.
const FETCH_LEN: usize = 32;

#[derive(Properties, PartialEq)]
pub struct FrameListProps {
    pub source: Source,
    pub selected: Option<ListItem>,
    pub time_mode: TimeMode,
}

#[component]
pub fn FrameList(props: &FrameListProps) -> Html {
    let FrameListProps { source, selected, time_mode } = *props;
    let (app, store, status) = (use_app(), use_store(), use_status(source));
    let follow = source == Source::Live && !app.views[source].is_paused;
    let listed = status.listed.positions.clone();
    let in_view = use_state_eq(|| 0..FETCH_LEN);
    let key = (source, wanted(&in_view, &listed, follow), selected, status.revision, status.listed.id, listed.clone());
    let window = use_stored(key, |(source, positions, selected, ..), reply| StoreRequest::ListWindow {
        source: *source,
        positions: positions.clone(),
        selected: *selected,
        reply,
    });
    // The rows of the last list stay until those of a new one are in, but their positions mean nothing now.
    let outdated = use_memo(status.listed.id, |_| window.clone());
    let is_current = outdated.as_ref().as_ref().map(Rc::as_ptr) != window.as_ref().map(Rc::as_ptr);
    let window = window.unwrap_or_default();
    // Following shows the list as far as it has been fetched, so that the newest rows are never blank.
    let end = if follow { listed.end.min(window.first + window.lines.len()) } else { listed.end };
    let removed = listed.start;
    let select = app.on(move |item| Action::Select(source, item));
    let row = {
        let (window, status) = (window.clone(), status.clone());
        move |position: usize| {
            let time = time_text(&window, removed + position, time_mode, &status).unwrap_or_default();
            Some(match window.at(removed + position)? {
                ListLine::Row(summary) => frame_row(summary, time),
                ListLine::Event(event) => event_row(event, time),
            })
        }
    };
    let onfollow = app.on(move |follow| Action::Follow(source, follow));
    html! {
        <div class="list-keys" onkeydown={step_on_key(store.clone(), source, selected, select.clone())}>
            <WindowedList label="Frames" class={classes(source, &status)} columns={COLUMNS} count={end.saturating_sub(removed)}
                {row} {removed} {follow} edition={status.listed.id} onwindow={set(&in_view)}
                selected={selected.filter(|_| is_current).and_then(|item| window.position_of(item)?.checked_sub(removed))}
                onselect={select_at(store, source, window, select).reform(move |position| removed + position)}
                onfollow={move |at_end| if source == Source::Live && at_end != follow { onfollow.emit(at_end) }} />
        </div>
    }
}

/// The positions to fetch, for rows in view that count from the start of `listed`.
fn wanted(in_view: &Range<usize>, listed: &Range<usize>, follow: bool) -> Range<usize> {
    if follow {
        return listed.end.saturating_sub(in_view.len() + FETCH_LEN)..listed.end;
    }
    let (first, end) = (listed.start + in_view.start, listed.start + in_view.end);
    (first / FETCH_LEN).saturating_sub(1) * FETCH_LEN..(end.div_ceil(FETCH_LEN) + 1) * FETCH_LEN
}

/// They set the widths of the columns.
fn classes(source: Source, status: &CaptureStatus) -> Classes {
    classes!(
        "frames",
        (source == Source::Live).then_some("live-frames"),
        status.first_time.map(|_| "timed"),
        status.has_named_bus.then_some("with-buses"),
        (status.rows.end > 9999).then_some("long"),
    )
}

impl ListWindow {
    fn at(&self, position: usize) -> Option<&ListLine> {
        self.lines.get(position.checked_sub(self.first)?)
    }

    fn position_of(&self, item: ListItem) -> Option<usize> {
        let fetched = self.lines.iter().position(|line| line.item() == item).map(|offset| self.first + offset);
        fetched.or(self.selected.filter(|(selected, _)| *selected == item).map(|(_, position)| position))
    }
}

fn time_text(window: &ListWindow, position: usize, mode: TimeMode, status: &CaptureStatus) -> Option<String> {
    let time = window.at(position)?.time()?;
    Some(match mode {
        TimeMode::Clock => clock_time(time, status.clock),
        TimeMode::Relative => time_since(time, status.first_time?),
        TimeMode::Delta if position == window.first => time_since(time, window.time_before?),
        TimeMode::Delta => time_since(time, window.at(position - 1)?.time()?),
    })
}

/// Selects the line at a position, which may be far from those that have been fetched.
fn select_at(store: Store, source: Source, window: Rc<ListWindow>, select: Callback<ListItem>) -> Callback<usize> {
    Callback::from(move |position: usize| {
        if let Some(line) = window.at(position) {
            return select.emit(line.item());
        }
        let (store, select) = (store.clone(), select.clone());
        spawn_local(async move {
            let positions = position..position + 1;
            let window = store.ask(|reply| StoreRequest::ListWindow { source, positions, selected: None, reply }).await;
            window.iter().flat_map(|window| &window.lines).for_each(|line| select.emit(line.item()));
        });
    })
}

fn step_on_key(
    store: Store,
    source: Source,
    from: Option<ListItem>,
    select: Callback<ListItem>,
) -> Callback<KeyboardEvent> {
    Callback::from(move |event: KeyboardEvent| {
        let step = match event.key().as_str() {
            _ if event.ctrl_key() || event.meta_key() || event.alt_key() => return,
            "n" => Step::NextProblem,
            "p" => Step::PreviousProblem,
            "r" => Step::Partner,
            _ => return,
        };
        let (store, select) = (store.clone(), select.clone());
        spawn_local(async move {
            if let Ok(Some(row)) = store.ask(|reply| StoreRequest::Step { source, from, step, reply }).await {
                select.emit(ListItem::Row(row));
            }
        });
    })
}
