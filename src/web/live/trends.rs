//! Charted values over time, and their export.

use std::rc::Rc;
use std::time::Duration;

use wasm_bindgen::{JsCast, JsValue};
use wasm_bindgen_futures::spawn_local;
use yew::prelude::*;

use super::context::{LiveContext, use_live, use_tick};
use crate::live::{CHARTED_SAMPLES, MAX_CHARTED, SHARED_SAMPLES, ValueTrend};
use crate::time::Clock;
use crate::web::browser::download_blob;
use crate::web::messaging::use_answer;
use crate::web::port::{PortQuestion, PortRequest};
use crate::web::state::{App, use_app};
use crate::web::widgets::{Axis, Button, Chart, LabelPosition, Select, Series, select_of, set};
use crate::words::grouped;

const REFRESH_MS: u32 = 1000;
const SPANS: [(Option<u64>, &str); 5] = [
    (Some(60), "1 minute"),
    (Some(600), "10 minutes"),
    (Some(3600), "1 hour"),
    (Some(86_400), "24 hours"),
    (None, "All that is kept"),
];

#[derive(Properties, PartialEq)]
pub struct TrendsProps {
    pub charted: usize,
}

#[component]
pub fn Trends(props: &TrendsProps) -> Html {
    let (app, live) = (use_app(), use_live());
    let span = use_state(|| Some(600));
    let key = (*span, props.charted, use_tick(REFRESH_MS));
    let trends = use_answer(&live.port, key, |(span, ..), reply| {
        PortRequest::Ask(PortQuestion::Trends { span: span.map(Duration::from_secs), reply })
    });
    let series = use_memo(trends.unwrap_or_default(), |trends| series(trends));
    let exporter = |charted_only| {
        let (app, live) = (app.clone(), live.clone());
        Callback::from(move |()| spawn_local(export(app.clone(), live.clone(), charted_only)))
    };
    html! {
        <div class="stack padded">
            <div class="cluster">
                <Select place={LabelPosition::Beside} ..select_of("Show", SPANS, *span, set(&span)) />
                <div class="cluster push">
                    <Button label="Charted as CSV" disabled={props.charted == 0} onclick={exporter(true)} />
                    <Button label="All as CSV" onclick={exporter(false)} />
                </div>
            </div>
            if series.is_empty() {
                <p class="empty">{ format!("Tick Chart beside up to {MAX_CHARTED} values to see them over time.") }</p>
            } else {
                <Chart label="Trends" axis={Axis::Time(Clock::Utc)} series={(*series).clone()} />
            }
            <p class="muted">
                { format!("Kept: the last {} polls of each charted value, and {} shared among the others.", grouped(CHARTED_SAMPLES), grouped(SHARED_SAMPLES)) }
            </p>
        </div>
    }
}

fn series(trends: &[ValueTrend]) -> Vec<Series> {
    let one_unit = trends.windows(2).all(|pair| matches!(pair, [a, b] if a.unit == b.unit));
    let series = trends.iter().map(|trend| Series {
        name: if one_unit { trend.name.clone() } else { format!("{} (unit {})", trend.name, trend.unit) }.into(),
        unit: trend.measure.clone().into(),
        samples: Rc::new(trend.samples.clone()),
    });
    series.collect()
}

async fn export(app: App, live: LiveContext, charted_only: bool) {
    let name = if live.state.is_simulated() { "simulated-values.csv" } else { "values.csv" };
    let answer = live
        .port
        .ask_with(|reply| PortRequest::Ask(PortQuestion::Recording { charted_only, reply }), &JsValue::UNDEFINED)
        .await;
    let blob = answer.map_err(|dead| format!("The values could not be saved: {dead}."));
    app.report(blob.and_then(|((), blob)| download_blob(name, blob.unchecked_ref())));
}
