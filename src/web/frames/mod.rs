//! A source's frames, with their filter and the details of the selected one. Analyze and Live both show this view.

mod details;
mod filter_bar;
mod frame_list;
mod frame_row;

use yew::prelude::*;

use self::details::DetailsPane;
pub use self::details::FrameFields;
use self::filter_bar::FilterBar;
use self::frame_list::FrameList;
use crate::analysis::{Filter, ListItem};
use crate::web::state::{Action, SourceProps, use_app};
use crate::web::store::{CaptureStatus, LIVE_ROWS_KEPT, Source, use_status};
use crate::web::time_text::TimeMode;
use crate::web::widgets::{Button, ButtonStyle, Checkbox, LabelPosition, NumberInput, Select, select_of, set};
use crate::words::{count, grouped};

const TIME_MODES: [(TimeMode, &str); 3] =
    [(TimeMode::Clock, "Clock"), (TimeMode::Relative, "Relative"), (TimeMode::Delta, "Delta")];

#[component]
pub fn FrameView(props: &SourceProps) -> Html {
    let (app, source) = (use_app(), props.source);
    let (status, time_mode) = (use_status(source), use_state(TimeMode::default));
    let view = &app.views[source];
    let selected = view.selected.or(status.suggested.map(ListItem::Row));
    html! {
        <div class="split traffic">
            <div class="pane list-pane">
                <FilterBar {source} />
                <FrameList {source} {selected} time_mode={*time_mode} />
                if status.listed.positions.is_empty() && status.listed.progress.is_none() && !status.rows.is_empty() {
                    <p class="empty no-match">{ "No frame passes the filter." }</p>
                }
                <div class="list-foot cluster">
                    <span class="tally">{ tally(&status) }</span>
                    if view.filter != Filter::default() {
                        <Button label="Show all" look={ButtonStyle::Quiet} onclick={app.on(move |()| Action::SetFilter(source, Filter::default()))} />
                    }
                    if status.simulated {
                        <span class="badge warning">{ "Simulated" }</span>
                    }
                    <span class="push" />
                    if status.events > 0 {
                        <Checkbox label={format!("Events ({})", grouped(status.events))} checked={!view.hides_events}
                            onchange={app.on(move |shown: bool| Action::HideEvents(source, !shown))} />
                    }
                    if source == Source::Live {
                        <Checkbox label="Follow" checked={!view.is_paused} onchange={app.on(move |on| Action::Follow(source, on))} />
                    }
                    <GoTo {source} />
                    if status.first_time.is_some() {
                        <Select place={LabelPosition::Beside} ..select_of("Time", TIME_MODES, *time_mode, set(&time_mode)) />
                    }
                </div>
            </div>
            <DetailsPane {source} {selected} />
        </div>
    }
}

/// "12 of 412 frames, 3 problems".
fn tally(status: &CaptureStatus) -> String {
    let percent = |share: f32| (share * 100.0) as u32;
    let (listed, problems) = (status.listed_rows(), status.problems.positions.len());
    let mut text = count(status.rows.len(), "frame");
    if listed != status.rows.len() {
        text = format!("{} of {text}", grouped(listed));
    }
    text += &match (status.listed.progress, status.problems.progress) {
        (Some(share), _) => format!(", filtering: {}%", percent(share)),
        _ if status.progress.is_some() || status.rows.is_empty() => String::new(),
        (None, Some(share)) => format!(", checking: {}%", percent(share)),
        (None, None) if problems == 0 && status.failure_events == 0 => ", no problems".to_owned(),
        (None, None) if problems == 0 => String::new(),
        (None, None) => format!(", {}", count(problems, "problem")),
    };
    if status.failure_events > 0 {
        text += &format!(", {}", count(status.failure_events, "failure event"));
    }
    if status.rows.start > 0 {
        let (gone, kept) = (grouped(status.rows.start), grouped(LIVE_ROWS_KEPT));
        text += &format!(". The oldest {gone} were dropped; the newest {kept} are always kept");
    }
    text
}

#[component]
fn GoTo(props: &SourceProps) -> Html {
    let (app, source) = (use_app(), props.source);
    let (status, typed) = (use_status(source), use_state(|| None));
    let value = *typed;
    let onchange = move |row: Option<u32>| {
        typed.set(row);
        if let Some(row) = row {
            app.dispatch(Action::Select(source, ListItem::Row(row as usize)));
        }
    };
    html! {
        <NumberInput label="Go to frame" placeholder="Go to #" place={LabelPosition::Hidden} {value} {onchange}
            min={status.rows.start as u32} max={status.rows.end.saturating_sub(1) as u32} />
    }
}
