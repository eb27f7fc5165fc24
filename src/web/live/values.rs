//! The table of polled values.

use std::rc::Rc;
use std::time::Duration;

use yew::prelude::*;

use super::context::use_live;
use crate::live::{MAX_CHARTED, PolledPointId, PolledValue, ValueCondition};
use crate::web::port::{PortRequest, Snapshot};
use crate::web::widgets::{Button, ButtonStyle, LabelPosition, TextInput, Tone};
use crate::words::count;

#[derive(Properties, PartialEq)]
pub struct ValuesProps {
    pub snapshot: Rc<Snapshot>,
    pub filter: AttrValue,
    pub onfilter: Callback<String>,
    pub onwrite: Callback<PolledValue>,
}

#[component]
pub fn Values(props: &ValuesProps) -> Html {
    let (live, snapshot) = (use_live(), &props.snapshot);
    let onchart = use_callback(live.port.clone(), |(id, on), port| port.send(PortRequest::Chart(id, on)));
    let with_unit = snapshot.targets.len() > 1;
    let (can_write, can_chart) = (live.can_write(), snapshot.charted < MAX_CHARTED);
    let rows = snapshot.rows.iter().map(|row| {
        // Rounded here, so that a row is drawn again only when it would look different.
        let latest = row.latest.clone().map(|(text, age)| (text, Duration::from_secs(age.as_secs())));
        let (key, row) = (format!("{} {}", row.id.target, row.id.point), PolledValue { latest, ..row.clone() });
        html! { <Row {key} {row} {with_unit} {can_write} {can_chart} onchart={&onchart} onwrite={&props.onwrite} /> }
    });
    let requests: usize = snapshot.targets.iter().map(|target| target.reads).sum();
    html! {
        <section class="pane live-values">
            <div class="live-head">
                <h2 class="pane-title">{ "Values" }</h2>
                if live.state.is_simulated() {
                    <span class="badge warning">{ "Simulated" }</span>
                }
                <span class="muted live-round">{ format!("{} a round", count(requests, "request")) }</span>
                <TextInput label="Find a value" placeholder="Name or address" place={LabelPosition::Hidden} class="push"
                    value={&props.filter} onchange={&props.onfilter} />
            </div>
            <div class="live-scroll" tabindex="0" role="group" aria-label="Polled points">
                <table class="sticky" aria-label="Values">
                    { head(with_unit) }
                    <tbody>{ for rows }</tbody>
                </table>
                if snapshot.matching > snapshot.rows.len() {
                    <p class="padded muted">{ format!("{} of {} are shown; all are polled. Type a name to find the others.", snapshot.rows.len(), snapshot.matching) }</p>
                } else if snapshot.rows.is_empty() {
                    <p class="empty">{ if props.filter.is_empty() { "Enter a unit, and choose a map or a range." } else { "No point has that name or address." } }</p>
                }
            </div>
        </section>
    }
}

fn head(with_unit: bool) -> Html {
    html! {
        <thead><tr>
            if with_unit { <th scope="col" class="number">{ "Unit" }</th> }
            <th scope="col" class="number">{ "Address" }</th>
            <th scope="col">{ "Name" }</th>
            <th scope="col">{ "Value" }</th>
            <th scope="col">{ "Quality" }</th>
            <th scope="col" class="number">{ "Age" }</th>
            <th scope="col">{ "Chart" }</th>
            <th scope="col"><span class="sr-only">{ "Write" }</span></th>
        </tr></thead>
    }
}

#[derive(Properties, PartialEq)]
struct RowProps {
    row: PolledValue,
    with_unit: bool,
    can_write: bool,
    can_chart: bool,
    onchart: Callback<(PolledPointId, bool)>,
    onwrite: Callback<PolledValue>,
}

#[component]
fn Row(props: &RowProps) -> Html {
    let row @ PolledValue { id, key, .. } = &props.row;
    let (text, age) = row.latest.as_ref().map(|(text, age)| (text.as_str(), age_text(*age))).unwrap_or_default();
    let spellings =
        format!("{} {}, 0x{:04X}, {}", key.table.item_name(), key.address, key.address, key.table.modicon(key.address));
    let (id, written) = (*id, row.clone());
    let onchart = props
        .onchart
        .reform(move |event: Event| (id, event.target_unchecked_into::<web_sys::HtmlInputElement>().checked()));
    html! {
        <tr class={row.stale.then_some("stale")}>
            if props.with_unit { <td class="number live-unit">{ row.unit.0 }</td> }
            <td class="number mono" title={spellings} data-table={key.table.key()}>{ key.address }</td>
            <th scope="row">{ &key.name }</th>
            <td class="live-value">{ text }</td>
            <td>{ quality(row) }</td>
            <td class="number muted live-age">{ age }</td>
            <td>if let Some(checked) = row.charted {
                <input type="checkbox" aria-label={format!("Chart {} {}", key.table.item_name(), key.address)} {checked} disabled={!checked && !props.can_chart} onchange={onchart} />
            }</td>
            <td>if row.writable && props.can_write {
                <Button label="Write" name={format!("Write {}", key.name)} look={ButtonStyle::Quiet} onclick={props.onwrite.reform(move |()| written.clone())} />
            }</td>
        </tr>
    }
}

fn quality(row: &PolledValue) -> Html {
    let tone = match row.condition {
        ValueCondition::Unread | ValueCondition::WriteOnly => None,
        ValueCondition::Good => Some(Tone::Ok),
        ValueCondition::Uncertain | ValueCondition::OutOfRange | ValueCondition::NoValue => Some(Tone::Warning),
        ValueCondition::Bad | ValueCondition::Refused(_) | ValueCondition::Failed(_) => Some(Tone::Error),
    };
    html! {
        <>
            if row.stale { <span class="badge warning">{ "Stale" }</span>{ " " } }
            if !row.stale || row.condition != ValueCondition::Good {
                <span class={classes!("badge", tone.map(Tone::class))}>{ row.condition.to_string() }</span>
            }
        </>
    }
}

fn age_text(age: Duration) -> String {
    match age.as_secs() {
        0 => "< 1 s".to_owned(),
        seconds @ ..120 => format!("{seconds} s"),
        seconds @ ..7200 => format!("{} min", seconds / 60),
        seconds => format!("{} h", seconds / 3600),
    }
}
