//! Counts for each unit and for the line.

use std::rc::Rc;
use std::time::Duration;

use yew::prelude::*;

use super::context::{LiveContext, use_live};
use super::line_errors::ErrorReporting;
use crate::live::{BusRole, TrafficMeter, UnitStatistics};
use crate::protocol::UnitId;
use crate::web::port::{PortRequest, Snapshot};
use crate::web::state::{Action, Pane, WorkAction, use_app};
use crate::web::store::{self, LiveInput, Source, use_status, use_store};
use crate::web::widgets::Button;

#[derive(Properties, PartialEq)]
pub struct StatisticsProps {
    pub snapshot: Rc<Snapshot>,
}

#[component]
pub fn Statistics(props: &StatisticsProps) -> Html {
    let (app, live, store, snapshot) = (use_app(), use_live(), use_store(), &props.snapshot);
    let status = use_status(Source::Live);
    let onclear = app.on(move |()| {
        store.send(store::StoreRequest::Live(vec![LiveInput::Clear]));
        Action::Work(WorkAction::ClearLive)
    });
    let onoverview = move |()| {
        app.dispatch(Action::Analyze(Source::Live));
        app.dispatch(Action::ShowPane(Pane::Overview));
    };
    // A listener has no table of values here, but the overview has one.
    let overview =
        if live.settings.role == BusRole::Listener { "Values, trends and saving" } else { "Sum up or save the frames" };
    let checksum = format!("{} errors", live.settings.line.mode.framing().checksum_name());
    let headings =
        ["Unit", "Requests", "Timeouts", "Late", &checksum, "Other faults", "Exceptions", "Fastest", "Mean", "Slowest"];
    html! {
        <div class="stack padded live-counts">
            if !snapshot.statistics.is_empty() {
                <div class="live-scroll" tabindex="0" role="group" aria-label="Counts and response times">
                    <table class="live-tallies" aria-label="Statistics">
                        <thead><tr>{ for headings.map(|heading| html! { <th scope="col" class="number">{ heading }</th> }) }</tr></thead>
                        <tbody>{ for snapshot.statistics.iter().map(|(unit, statistics)| unit_row(*unit, statistics)) }</tbody>
                    </table>
                </div>
            }
            { meter(&live, snapshot.meter) }
            <div class="cluster">
                <Button label="Reset the counts" onclick={live.send(|()| PortRequest::ClearStatistics)} />
                <Button label="Clear the frames" onclick={onclear} />
                <Button label={overview} disabled={status.rows.is_empty()} onclick={onoverview} />
            </div>
        </div>
    }
}

fn unit_row(unit: UnitId, statistics: &UnitStatistics) -> Html {
    let faults = [
        statistics.timeouts,
        statistics.late,
        statistics.bad_checksums,
        statistics.other_failures,
        statistics.exceptions,
    ];
    let fault =
        |count: u64| html! { <td class={classes!("number", (count > 0).then_some("ink error"))}>{ count }</td> };
    let times = statistics.mean().map_or([None; 3], |mean| [statistics.fastest, mean, statistics.slowest].map(Some));
    let time = |time: Option<Duration>| html! { <td class="number">{ for time.map(|time| format!("{} ms", time.as_millis())) }</td> };
    html! {
        <tr>
            <th scope="row" class="number">{ unit.0 }</th>
            <td class="number">{ statistics.requests }</td>
            { for faults.map(fault) }
            { for times.map(time) }
        </tr>
    }
}

fn meter(live: &LiveContext, meter: TrafficMeter) -> Html {
    let traffic = [
        ("Bus load", format!("{} %", (meter.load * 100.0).round() as u32)),
        ("Bytes sent", meter.bytes_sent.to_string()),
        ("Bytes heard", meter.bytes_heard.to_string()),
    ];
    let errors = ErrorReporting::of_this_browser().figures(meter, live.settings.line.parity);
    let figures = traffic.into_iter().chain(errors);
    html! {
        <dl class="live-meter">{ for figures.map(|(name, figure)| html! { <div><dt>{ name }</dt><dd>{ figure }</dd></div> }) }</dl>
    }
}
