//! A grid that draws only the rows in view, however many it has.

use std::ops::Range;

use gloo::events::{EventListener, EventListenerOptions};
use wasm_bindgen::JsCast;
use wasm_bindgen::closure::Closure;
use web_sys::{Element, ResizeObserver};
use yew::prelude::*;

use super::new_id;
use super::scroll::{ROW_HEIGHT, ScrollModel};
use crate::web::browser::set_style;

/// ARIA counts from 1, and the heading comes first.
const FIRST_ROW_INDEX: usize = 2;

/// One row, made of [`cell`]s.
#[derive(Default)]
pub struct ListRow {
    pub class: Classes,
    pub cells: Html,
}

pub fn cell(class: &'static str, content: impl Into<Html>) -> Html {
    // Not generic, so that the markup is compiled once.
    fn draw(class: &'static str, content: Html) -> Html {
        html! { <div role="gridcell" {class}>{ content }</div> }
    }
    draw(class, content.into())
}

#[derive(Properties, PartialEq)]
pub struct WindowedListProps {
    pub label: AttrValue,
    /// Its CSS must set `--columns`, a grid template.
    pub class: Classes,
    /// Each column's class and heading.
    pub columns: &'static [(&'static str, &'static str)],
    pub count: usize,
    /// Draws the row at a position, or returns `None` while it is still being fetched.
    pub row: Callback<usize, Option<ListRow>>,
    /// Told which rows are wanted, for lists that fetch them.
    #[prop_or_default]
    pub onwindow: Callback<Range<usize>>,
    /// Scrolled into view when it changes.
    #[prop_or_default]
    pub selected: Option<usize>,
    #[prop_or_default]
    pub onselect: Callback<usize>,
    /// Keeps the last row in view as rows are added.
    #[prop_or_default]
    pub follow: bool,
    /// Told whether the user's scrolling or selecting has reached the end or left it.
    #[prop_or_default]
    pub onfollow: Callback<bool>,
    /// How many rows have left the top of the list so far. The visible rows do not move when it grows.
    #[prop_or_default]
    pub removed: usize,
    /// Change this when all rows have been replaced. The list then scrolls to its top.
    #[prop_or_default]
    pub edition: u32,
}

pub enum ListMessage {
    Resized,
    Scrolled,
    Wheel(f64),
    Key(KeyboardEvent),
    Click(MouseEvent),
}

pub struct WindowedList {
    scroll: ScrollModel,
    /// Where the scroll bar was last put or seen, to tell the user's scrolling from our own.
    known_top: i32,
    /// The rows on the page.
    drawn: Range<usize>,
    /// Added to a row's position to give its key. See [`Self::reuse_elements`].
    key_shift: usize,
    first_key: usize,
    id: AttrValue,
    grid: NodeRef,
    track: NodeRef,
    rows: NodeRef,
    listeners: Option<GridListeners>,
}

impl Component for WindowedList {
    type Message = ListMessage;
    type Properties = WindowedListProps;

    fn create(context: &Context<Self>) -> Self {
        let mut scroll = ScrollModel::default();
        scroll.count = context.props().count;
        let (grid, track, rows) = Default::default();
        Self {
            scroll,
            known_top: 0,
            drawn: 0..0,
            key_shift: 0,
            first_key: 0,
            id: new_id(),
            grid,
            track,
            rows,
            listeners: None,
        }
    }

    fn changed(&mut self, context: &Context<Self>, old: &WindowedListProps) -> bool {
        let props = context.props();
        let removed = props.removed.saturating_sub(old.removed);
        self.scroll.move_by(-(removed as f64) * ROW_HEIGHT);
        self.key_shift = self.key_shift.wrapping_add(removed);
        if props.edition != old.edition {
            self.scroll.move_to_top(0.0);
        }
        self.scroll.count = props.count;
        let was_selected = old.selected.and_then(|row| row.checked_sub(removed));
        match props.selected {
            _ if props.follow => self.scroll.move_to_end(),
            Some(row) if props.selected != was_selected => self.scroll.reveal(row),
            _ => {}
        }
        self.reuse_elements();
        true
    }

    fn update(&mut self, context: &Context<Self>, message: ListMessage) -> bool {
        let (props, Some(grid)) = (context.props(), self.grid.cast::<Element>()) else { return false };
        match message {
            ListMessage::Resized => self.resize(props, &grid),
            ListMessage::Scrolled if grid.scroll_top() as i32 == self.known_top => return false,
            // A change of size can move the scroll bar, and is reported after that.
            ListMessage::Scrolled if view_height(&grid) != self.scroll.view => self.resize(props, &grid),
            ListMessage::Scrolled => {
                self.known_top = grid.scroll_top() as i32;
                self.scroll.move_to_top(self.known_top.into());
                props.onfollow.emit(self.scroll.is_at_end());
            }
            ListMessage::Wheel(distance) => {
                self.scroll.move_by(distance);
                props.onfollow.emit(self.scroll.is_at_end());
            }
            ListMessage::Key(event) => {
                let Some(row) = self.row_for_key(&event.key(), props.selected) else { return false };
                event.prevent_default();
                self.select(props, row);
            }
            ListMessage::Click(event) => {
                if let Some(row) = clicked_row(&event) {
                    self.select(props, row);
                }
            }
        }
        self.reuse_elements();
        true
    }

    fn view(&self, context: &Context<Self>) -> Html {
        let props = context.props();
        let headings =
            props.columns.iter().map(|&(class, text)| html! { <div role="columnheader" {class}>{ text }</div> });
        let active = props.selected.filter(|row| self.scroll.window().contains(row)).map(|row| self.row_id(row));
        html! {
            <div ref={&self.grid} role="grid" tabindex="0" class={classes!("windowed", props.class.clone())}
                aria-label={&props.label} aria-rowcount={(props.count + 1).to_string()} aria-activedescendant={active}
                onscroll={context.link().callback(|_| ListMessage::Scrolled)} onkeydown={context.link().callback(ListMessage::Key)}>
                <div role="rowgroup" class="head"><div role="row" aria-rowindex="1">{ for headings }</div></div>
                <div ref={&self.track} role="presentation" class="body">
                    <div ref={&self.rows} role="rowgroup" onclick={context.link().callback(ListMessage::Click)}>
                        { for self.scroll.window().map(|row| self.view_row(props, row)) }
                    </div>
                </div>
            </div>
        }
    }

    fn rendered(&mut self, context: &Context<Self>, first_render: bool) {
        let Some(grid) = self.grid.cast::<Element>() else { return };
        if first_render {
            set_style(&self.grid, "--row-height", &format!("{ROW_HEIGHT}px"));
            // It reports the first size too, before anything is painted.
            self.listeners = GridListeners::new(&grid, context.link());
        }
        set_style(&self.track, "height", &format!("{}px", self.scroll.track()));
        set_style(&self.rows, "transform", &format!("translateY({}px)", self.scroll.window_top()));
        let top = self.scroll.top().round() as i32;
        if top != self.known_top {
            grid.set_scroll_top(top.into());
            self.known_top = grid.scroll_top() as i32;
        }
        if let Some(listeners) = &mut self.listeners {
            listeners.handle_wheel(self.scroll.is_scaled(), &grid, context.link());
        }
        self.first_key = self.scroll.window().start.wrapping_add(self.key_shift);
        if self.drawn != self.scroll.window() {
            self.drawn = self.scroll.window();
            context.props().onwindow.emit(self.scroll.window());
        }
    }
}

impl WindowedList {
    fn resize(&mut self, props: &WindowedListProps, grid: &Element) {
        let was_hidden = self.scroll.view == 0.0;
        self.scroll.view = view_height(grid);
        // A hidden element forgets how far it was scrolled.
        self.known_top = grid.scroll_top() as i32;
        match props.selected {
            _ if props.follow => self.scroll.move_to_end(),
            Some(row) if was_hidden => self.scroll.reveal(row),
            _ => {}
        }
    }

    /// After a jump, the new rows take the keys of the old: rewriting a row costs far less than building one.
    fn reuse_elements(&mut self) {
        let window = self.scroll.window();
        if window.start >= self.drawn.end || window.end <= self.drawn.start {
            self.key_shift = self.first_key.wrapping_sub(window.start);
        }
    }

    fn select(&mut self, props: &WindowedListProps, row: usize) {
        self.scroll.reveal(row);
        props.onfollow.emit(false);
        props.onselect.emit(row);
    }

    fn row_for_key(&self, key: &str, selected: Option<usize>) -> Option<usize> {
        let page = self.scroll.rows_per_page();
        let last = self.scroll.count.checked_sub(1)?;
        let row = match (key, selected) {
            ("Home", _) => 0,
            ("End", _) => last,
            ("ArrowDown" | "ArrowUp" | "PageDown" | "PageUp", None) => self.scroll.first_visible(),
            ("ArrowDown", Some(row)) => row + 1,
            ("ArrowUp", Some(row)) => row.saturating_sub(1),
            ("PageDown", Some(row)) => row + page,
            ("PageUp", Some(row)) => row.saturating_sub(page),
            _ => return None,
        };
        Some(row.min(last))
    }

    fn row_id(&self, row: usize) -> String {
        format!("{}-{row}", self.id)
    }

    fn view_row(&self, props: &WindowedListProps, row: usize) -> Html {
        let ListRow { class, cells } = props.row.emit(row).unwrap_or_else(|| {
            let cells = props.columns.iter().map(|_| cell("", Html::default()));
            ListRow { class: "awaited".into(), cells: cells.collect() }
        });
        let is_selected = props.selected == Some(row);
        html! {
            <div key={row.wrapping_add(self.key_shift)} id={is_selected.then(|| self.row_id(row))} role="row" {class}
                aria-rowindex={(row + FIRST_ROW_INDEX).to_string()} aria-selected={if is_selected { "true" } else { "false" }}>
                { cells }
            </div>
        }
    }
}

fn clicked_row(event: &MouseEvent) -> Option<usize> {
    let row = event.target_dyn_into::<Element>()?.closest("[aria-rowindex]").ok()??;
    row.get_attribute("aria-rowindex")?.parse::<usize>().ok()?.checked_sub(FIRST_ROW_INDEX)
}

/// The height that the heading leaves for rows.
fn view_height(grid: &Element) -> f64 {
    (f64::from(grid.client_height()) - ROW_HEIGHT).max(0.0)
}

/// The listeners that Yew has no attribute for.
struct GridListeners {
    observer: ResizeObserver,
    _on_resize: Closure<dyn Fn()>,
    wheel: Option<EventListener>,
}

impl GridListeners {
    fn new(grid: &Element, link: &html::Scope<WindowedList>) -> Option<Self> {
        let link = link.clone();
        let on_resize = Closure::<dyn Fn()>::new(move || link.send_message(ListMessage::Resized));
        let observer = ResizeObserver::new(on_resize.as_ref().unchecked_ref()).ok()?;
        observer.observe(grid);
        Some(Self { observer, _on_resize: on_resize, wheel: None })
    }

    /// On a scaled track one notch of the wheel would skip pages, so the list scrolls itself.
    fn handle_wheel(&mut self, wanted: bool, grid: &Element, link: &html::Scope<WindowedList>) {
        if wanted == self.wheel.is_some() {
            return;
        }
        let link = link.clone();
        self.wheel = wanted.then(|| {
            EventListener::new_with_options(
                grid,
                "wheel",
                EventListenerOptions::enable_prevent_default(),
                move |event| {
                    let event: &WheelEvent = event.unchecked_ref();
                    if !event.ctrl_key() {
                        event.prevent_default();
                        let unit = if event.delta_mode() == WheelEvent::DOM_DELTA_PIXEL { 1.0 } else { ROW_HEIGHT };
                        link.send_message(ListMessage::Wheel(event.delta_y() * unit));
                    }
                },
            )
        });
    }
}

impl Drop for GridListeners {
    fn drop(&mut self) {
        self.observer.disconnect();
    }
}
