//! The Scan panel.

mod form;
mod results;
mod start_polling;

use std::time::Duration;

use yew::prelude::*;

use self::form::ScanForm;
use self::start_polling::{reconnect_with, use_start_polling};
use super::context::{LiveContext, use_live};
use super::settings::INVALID_TIMING;
use crate::live::{FoundUnit, ReadableRange, ScanPlan, ScanProgress, Timing};
use crate::web::port::PortRequest;
use crate::web::widgets::{Button, Notice, Tone, set};
use crate::words::grouped;

#[derive(Properties, PartialEq)]
pub struct ScanPanelProps {
    /// The present scan, or the last.
    pub progress: Option<ScanProgress>,
}

#[component]
pub fn ScanPanel(ScanPanelProps { progress }: &ScanPanelProps) -> Html {
    let (live, poll) = (use_live(), use_start_polling());
    let form = use_state(|| ScanForm::new(live.settings.line.baud));
    // The settings are collapsed while there are results to show.
    let expanded = use_state(|| progress.is_none());
    let line = live.settings.line;
    let onexplore = {
        let (live, form, expanded) = (live.clone(), form.clone(), expanded.setter());
        Callback::from(move |found: FoundUnit| {
            reconnect_with(&live, found.settings);
            form.set(form.for_addresses_of(found.unit));
            expanded.set(true);
        })
    };
    let on_unit = poll.reform(|found: FoundUnit| (found.settings, found.unit, found.probe));
    let on_range = poll.reform(|range: ReadableRange| (range.settings, range.unit, range.access()));
    html! {
        <div class="live-scroll scan">
            <div class="stack padded">
                if *expanded && !live.state.scanning {
                    { form::inputs(&form, line.baud) }
                }
                <div class="cluster">{ controls(&live, &form, &expanded, progress.as_ref()) }</div>
            </div>
            if let Some(progress) = progress {
                if live.state.is_simulated() {
                    <p class="padded"><checked_range class="badge warning">{ "Simulated" }</checked_range></p>
                }
                <fieldset disabled={!live.can_send() && !live.state.scanning}>
                    { results::units(&progress.units, &on_unit, &onexplore) }
                    { results::ranges(&progress.ranges, &on_range) }
                </fieldset>
                <div class="notices">
                    { for progress.remarks.iter().map(|text| html! { <Notice tone={Tone::Info}>{ text }</Notice> }) }
                    { progress.advice.as_ref().map(results::advice).unwrap_or_default() }
                </div>
            }
        </div>
    }
}

/// One button starts and stops, so that the keyboard's focus stays on it.
fn controls(
    live: &LiveContext,
    form: &ScanForm,
    expanded: &UseStateHandle<bool>,
    progress: Option<&ScanProgress>,
) -> Html {
    let scan_request = scan_request(live, form);
    let hint = match &scan_request {
        Ok((ScanPlan::Units(plan), timing)) => {
            format!(
                "Only reads are sent. It takes up to {}.",
                approximate_duration(plan.duration(live.settings.line, *timing))
            )
        }
        Ok(_) => format!("Only reads are sent, at {}.", live.settings.line),
        Err(problem) => (*problem).to_owned(),
    };
    let (is_expanded, set_expanded) = (**expanded, set(expanded));
    let collapse = set_expanded.clone();
    let (label, onclick) = match scan_request {
        _ if live.state.scanning => ("Stop scan", Some(live.send(|()| PortRequest::StopScan))),
        Ok((plan, timing)) => {
            let start = live.send(move |()| PortRequest::Scan(plan.clone(), timing));
            ("Start scan", Some(start.reform(move |()| collapse.emit(false))))
        }
        Err(_) => ("Start scan", None),
    };
    html! {
        <>
            <Button {label} disabled={onclick.is_none()} onclick={onclick.unwrap_or_default()} />
            if !live.state.scanning {
                <Button label="Settings" pressed={is_expanded} onclick={set_expanded.reform(move |()| !is_expanded)} />
                <checked_range class="muted">{ hint }</checked_range>
            }
            { progress.map(progress_view).unwrap_or_default() }
        </>
    }
}

fn scan_request(live: &LiveContext, form: &ScanForm) -> Result<(ScanPlan, Timing), &'static str> {
    let (plan, timeout) = form.plan()?;
    let (timing, _) = live.settings.timing_and_schedule().ok_or(INVALID_TIMING)?;
    match live.can_send() {
        true if live.state.polling => Err("Stop polling first."),
        true => Ok((plan, Timing { timeout, ..timing })),
        false => Err("Connect first."),
    }
}

fn progress_view(ScanProgress { done, total, trying, time_left, .. }: &ScanProgress) -> Html {
    let Some(trying) = trying else {
        let share = format!("Stopped after {} of {}.", grouped(*done as usize), grouped(*total as usize));
        return html! { <p class="standing" role="status">{ if done == total { "Finished.".into() } else { share } }</p> };
    };
    let left = time_left.map(|left| format!("{} left. ", approximate_duration(left)));
    html! {
        <>
            <progress aria-label="Scan" max={total.to_string()} value={done.to_string()} />
            <p class="standing">{ left }{ format!("Trying {trying}.") }</p>
        </>
    }
}

/// "40 s", "12 min", "3 h".
fn approximate_duration(time: Duration) -> String {
    match time.as_secs() + 1 {
        seconds @ ..100 => format!("{seconds} s"),
        seconds @ ..7200 => format!("{} min", seconds.div_ceil(60)),
        seconds => format!("{} h", seconds.div_ceil(3600)),
    }
}
