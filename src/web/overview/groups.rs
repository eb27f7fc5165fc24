//! The ranked findings.

use yew::prelude::*;

use super::{OverviewContext, remark, section};
use crate::report::FindingGroup;
use crate::web::widgets::{Button, ButtonStyle, CopyButton, Tone};
use crate::words::count;

pub(super) fn view(context: &OverviewContext) -> Html {
    let overview = &context.overview;
    let body = html! {
        if overview.findings.is_empty() {
            { remark("Nothing to report.") }
        } else {
            <ol class="entries">{ for overview.findings.iter().map(|group| entry(context, group)) }</ol>
            { context.rest(overview.omitted.findings, "finding") }
        }
    };
    section("Findings", Html::default(), body)
}

fn entry(context: &OverviewContext, group: &FindingGroup) -> Html {
    let (tone, heading, frames) = (Tone::from(group.severity), group.heading(), count(group.count, "frame"));
    html! {
        <li>
            <div class="cluster">
                <span class={classes!("badge", tone.class())}>{ tone.word() }</span>
                <h3>{ &heading }</h3>
                <Button name={format!("{frames}: {heading}")} label={frames} onclick={context.show_frames(group.filter())} />
            </div>
            <p>{ context.row_link(group.example_row) }{ &group.message }</p>
            if let Some(frame) = &group.correction {
                <p class="cluster">
                    <span class="muted">{ "Try" }</span><code>{ frame }</code>
                    <CopyButton text={frame.clone()} look={ButtonStyle::Quiet} />
                </p>
            }
        </li>
    }
}
