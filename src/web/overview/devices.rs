//! Each device's figures.

use yew::prelude::*;

use super::{OverviewContext, remark, section};
use crate::analysis::Filter;
use crate::report::DeviceReport;
use crate::web::widgets::Button;
use crate::words::grouped;

const RANGES_LISTED: usize = 8;

pub(super) fn view(context: &OverviewContext) -> Html {
    let overview = &context.overview;
    let body = html! {
        if overview.devices.is_empty() {
            { remark("No frame is whole enough to name a device.") }
        } else {
            <ul class="entries">{ for overview.devices.iter().map(|report| entry(context, report)) }</ul>
            { context.rest(overview.omitted.devices, "device") }
        }
    };
    section("Devices", Html::default(), body)
}

fn entry(context: &OverviewContext, report: &DeviceReport) -> Html {
    let device = &report.device;
    let onclick = context.show_frames(Filter { device: Some(device.clone()), ..Filter::default() });
    let figure = |name: &'static str, lines: Vec<String>| {
        html! { if !lines.is_empty() { <dt>{ name }</dt>{ for lines.into_iter().map(|line| html! { <dd>{ line }</dd> }) } } }
    };
    html! {
        <li>
            <div class="cluster">
                <h3>{ device.to_string() }</h3>
                <span class="muted">{ report.map.clone() }</span>
                <span class="push" />
                <Button label="Frames" name={format!("Frames of {device}")} {onclick} />
            </div>
            <dl class="figures">
                { figure("Requests, replies", vec![format!("{}, {}", grouped(report.requests), grouped(report.replies))]) }
                { figure("Errors", vec![report.errors()]) }
                { figure("Poll period", vec![report.period()]) }
                { figure("Response time", vec![report.response()]) }
                { figure("Functions", vec![report.function_list()]) }
                { figure("Ranges", report.range_lines(RANGES_LISTED)) }
            </dl>
        </li>
    }
}
