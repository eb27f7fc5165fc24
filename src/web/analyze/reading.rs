//! How reading the input is going, and how it went.

use yew::prelude::*;

use crate::chunk::InputPlace;
use crate::input::{ReadSummary, TextSummary};
use crate::web::state::use_app;
use crate::web::store::{Source, StoreRequest, use_status, use_store, use_stored};
use crate::web::widgets::{Button, ButtonStyle, Dialog, Notice, Tone, set_to};
use crate::words::{count, grouped};

/// What went wrong, or was left out.
#[component]
pub fn ReadNotices() -> Html {
    let (app, status) = (use_app(), use_status(Source::Input));
    let report = &status.report;
    let no_modbus = report.no_modbus.iter().filter(|_| !app.input.is_empty());
    let remarks = report.summary.iter().flat_map(|summary| &summary.remarks);
    let warnings = no_modbus.chain(&report.cancelled).chain(remarks).map(|text| (Tone::Warning, text));
    let errors = report.failure.iter().chain(&status.map_errors).map(|text| (Tone::Error, text));
    let notices = errors.chain(warnings).map(|(tone, text)| html! { <Notice {tone}>{ text }</Notice> });
    html! { <div class="notices">{ for notices }</div> }
}

/// The progress, and afterwards the format that was recognised.
#[component]
pub fn ReadState() -> Html {
    let (store, status) = (use_store(), use_status(Source::Input));
    if let Some(progress) = status.progress {
        let percent = (progress * 100.0) as u32;
        return html! {
            <div class="cluster">
                <progress aria-label="Reading" max="100" value={percent.to_string()} />
                <span class="muted">{ format!("Reading, {percent}%") }</span>
                <Button label="Cancel" onclick={move |()| store.send(StoreRequest::Cancel)} />
            </div>
        };
    }
    // A text without Modbus still lists its lines, since their rules say why nothing was found.
    let is_worth_showing = |summary: &&ReadSummary| summary.text.is_some() || !status.rows.is_empty();
    let Some(summary) = status.report.summary.as_ref().filter(is_worth_showing) else {
        return Html::default();
    };
    html! {
        <div class="cluster">
            <span class="muted">{ describe_format(summary) }</span>
            if summary.text.as_ref().is_some_and(|text| text.unused_lines > 0) {
                <UnusedButton />
            }
        </div>
    }
}

fn describe_format(summary: &ReadSummary) -> String {
    let packing = if summary.gzipped { "gzipped " } else { "" };
    match &summary.text {
        Some(text) if text.layout.is_empty() => format!("Read as {packing}{} text", text.encoding),
        Some(text) => format!("Read as {packing}{} text: {}", text.encoding, text.layout),
        None => format!("Read as {packing}{}", summary.format),
    }
}

#[component]
fn UnusedButton() -> Html {
    let (status, open) = (use_status(Source::Input), use_state(|| false));
    let Some(text) = status.report.summary.as_ref().and_then(|summary| summary.text.as_ref()) else {
        return Html::default();
    };
    let label = format!("{} not used", count(text.unused_lines, "line"));
    html! {
        <>
            <Button {label} look={ButtonStyle::Quiet} onclick={set_to(&open, true)} />
            if *open {
                <Dialog title="Lines that were not used" class="wide" onclose={set_to(&open, false)}>
                    <UnusedLines text={text.clone()} />
                </Dialog>
            }
        </>
    }
}

#[derive(Properties, PartialEq)]
struct UnusedLinesProps {
    text: TextSummary,
}

const LINES_PER_PAGE: usize = 200;

#[component]
fn UnusedLines(props: &UnusedLinesProps) -> Html {
    let (unused, page) = (&props.text.unused, use_state(|| 0));
    let mut numbers = unused.iter().flat_map(|lines| lines.place.first..=lines.place.last).skip(*page * LINES_PER_PAGE);
    let places: Vec<InputPlace> = numbers.by_ref().take(LINES_PER_PAGE).map(InputPlace::at).collect();
    let has_more = numbers.next().is_some();
    let lines = use_stored(places, |places, reply| StoreRequest::Lines { places: places.clone(), reply });
    let rows = lines.iter().flat_map(|lines| lines.iter()).filter(|line| !line.text.trim().is_empty()).map(|line| {
        let range = unused.get(unused.partition_point(|lines| lines.place.last < line.number));
        let rule = range.map(|lines| lines.rule).unwrap_or_default();
        html! {
            <tr>
                <td class="number muted">{ line.number }</td>
                <td><code>{ rule.code() }</code></td>
                <td><pre>{ &line.text }</pre><span class="muted">{ rule.reason() }</span></td>
            </tr>
        }
    });
    let turn = |to: usize| set_to(&page, to);
    let last_listed = unused.last().map_or(0, |lines| lines.place.last);
    html! {
        <>
            <table class="source-lines">
                <thead><tr><th class="number">{ "Line" }</th><th>{ "Rule" }</th><th>{ "Text and reason" }</th></tr></thead>
                <tbody>{ for rows }</tbody>
            </table>
            if has_more || *page > 0 {
                <div class="cluster">
                    <Button label="Earlier lines" disabled={*page == 0} onclick={turn(page.saturating_sub(1))} />
                    <Button label="Later lines" disabled={!has_more} onclick={turn(*page + 1)} />
                    <span class="muted">{ format!("The list goes up to line {}.", grouped(last_listed)) }</span>
                </div>
            }
        </>
    }
}
