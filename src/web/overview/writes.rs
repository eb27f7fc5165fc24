//! The list of writes.

use yew::prelude::*;

use super::{OverviewContext, remark, section, table};
use crate::analysis::Filter;
use crate::report::{ObservedWrite, ObservedWriteResult};
use crate::web::widgets::{Button, Tone};

pub(super) fn view(context: &OverviewContext) -> Html {
    let overview = &context.overview;
    if overview.writes.is_empty() {
        return section("Writes", Html::default(), remark("No writes."));
    }
    let onclick = context.show_frames(Filter { writes: true, ..Filter::default() });
    let rows = overview.writes.iter().map(|write| row(context, write));
    let body = html! {
        <>
            { table("Writes", &["Frame", "To", "Values", "Result"], rows.collect()) }
            { context.rest(overview.omitted.writes, "write") }
        </>
    };
    section("Writes", html! { <Button label="Frames" name="Frames of all writes" {onclick} /> }, body)
}

fn row(context: &OverviewContext, write: &ObservedWrite) -> Html {
    let tone = match write.outcome {
        ObservedWriteResult::Accepted => Tone::Ok,
        ObservedWriteResult::Refused => Tone::Error,
        ObservedWriteResult::Broadcast => Tone::Info,
        ObservedWriteResult::Unconfirmed => Tone::Warning,
    };
    html! {
        <tr>
            { context.when(write.row, write.time) }
            <td>{ format!("{}, {}", write.device, write.target()) }</td>
            <td>{ &write.text }</td>
            <td class={classes!("ink", tone.class())}>{ write.result() }</td>
        </tr>
    }
}
