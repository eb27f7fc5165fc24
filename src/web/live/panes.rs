//! The panes under the toolbars: the notices, the values and the tools.

use yew::prelude::*;

use super::context::{use_live, use_tick};
use super::notices::Notices;
use super::scan::ScanPanel;
use super::simulate::SimulatePanel;
use super::statistics::Statistics;
use super::trends::Trends;
use super::values::Values;
use super::write::{WriteSubject, Writing};
use crate::live::{BusRole, PolledValue};
use crate::web::messaging::use_answer;
use crate::web::port::{PortQuestion, PortRequest};
use crate::web::state::{Action, App, Tab, use_app};
use crate::web::widgets::{Button, set};

const REFRESH_MS: u32 = 250;

#[derive(Clone, Copy, PartialEq)]
enum ToolPane {
    Trends,
    Statistics,
    Scan,
    Simulate,
}

fn tools(role: BusRole) -> &'static [(ToolPane, &'static str)] {
    match role {
        BusRole::Master => {
            &[(ToolPane::Trends, "Trends"), (ToolPane::Statistics, "Statistics"), (ToolPane::Scan, "Scan")]
        }
        BusRole::Listener => &[(ToolPane::Statistics, "Statistics")],
        BusRole::Device => &[(ToolPane::Simulate, "Simulator"), (ToolPane::Statistics, "Statistics")],
    }
}

#[component]
pub fn LivePanes() -> Html {
    let (app, live) = (use_app(), use_live());
    let (filter, picked, writing) = (use_state(String::new), use_state(|| ToolPane::Trends), use_state(|| None));
    let key = ((*filter).clone(), use_tick(REFRESH_MS), live.state.clone());
    let snapshot = use_answer(&live.port, key, |(filter, ..), reply| {
        PortRequest::Ask(PortQuestion::Snapshot { filter: filter.clone(), reply })
    });
    let snapshot = snapshot.unwrap_or_default();
    let onwrite = use_callback(writing.setter(), |row, writing| writing.set(Some(row)));
    // The worker identifies a point by its index. If the map is edited in another tab, that index may become
    // another point's, so the write dialog is closed.
    let is_displaced = writing.as_ref().is_some_and(|asked: &PolledValue| {
        snapshot.rows.iter().all(|row| (row.id, row.unit, &row.key) != (asked.id, asked.unit, &asked.key))
    });
    let close = writing.setter();
    use_effect_with(is_displaced, move |is_displaced| {
        if *is_displaced {
            close.set(None);
        }
    });
    let tools = tools(live.settings.role);
    let tool =
        tools.iter().map(|(tool, _)| *tool).find(|tool| *tool == *picked).or(tools.first().map(|(tool, _)| *tool));
    let switches = tools.iter().map(|&(own, label)| html! { <Button {label} pressed={tool == Some(own)} onclick={set(&picked).reform(move |()| own)} /> });
    let (subject, onclose) = match app.frame_to_send.clone() {
        Some(query) => (Some(WriteSubject::Frame(query)), close_frame_dialog(&app, live.can_send())),
        None => ((*writing).clone().map(WriteSubject::Point), set(&writing).reform(|()| None)),
    };
    html! {
        <>
            <Notices snapshot={&snapshot} />
            <Writing {subject} {onclose} />
            <div class={classes!("split", (live.settings.role != BusRole::Master).then_some("live-slim"))}>
                if live.settings.role == BusRole::Master {
                    <Values snapshot={&snapshot} filter={(*filter).clone()} onfilter={set(&filter)} {onwrite} />
                }
                <section class="pane" aria-label="Tools">
                    if tools.len() > 1 {
                        <div class="live-head"><div class="segmented">{ for switches }</div></div>
                    }
                    { for tool.map(|tool| match tool {
                        ToolPane::Trends => html! { <Trends charted={snapshot.charted} /> },
                        ToolPane::Statistics => html! { <Statistics snapshot={&snapshot} /> },
                        ToolPane::Scan => html! { <ScanPanel progress={snapshot.scan.clone()} /> },
                        ToolPane::Simulate => html! { <SimulatePanel activity={snapshot.activity} /> },
                    }) }
                </section>
            </div>
        </>
    }
}

/// Goes back to the Build tab, unless the user still has to connect here.
fn close_frame_dialog(app: &App, is_connected: bool) -> Callback<()> {
    let app = app.clone();
    Callback::from(move |()| {
        app.dispatch(Action::SendFrame(None));
        if is_connected {
            app.dispatch(Action::ShowTab(Tab::Build));
        }
    })
}
