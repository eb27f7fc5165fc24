//! The values that a map names in a frame.

use yew::prelude::*;

use super::highlight::Highlight;
use crate::analysis::ValueDetails;
use crate::map::Quality;
use crate::web::frames::frame_row::marked_if;

pub fn table(values: &[ValueDetails], highlight: &Highlight) -> Html {
    html! {
        <table class="points" aria-label="Points" onmouseleave={highlight.on_leave()}>
            <thead><tr><th>{ "Address" }</th><th>{ "Point" }</th><th>{ "Value" }</th></tr></thead>
            <tbody>{ for values.iter().map(|value| row(value, highlight)) }</tbody>
        </table>
    }
}

fn row(value: &ValueDetails, highlight: &Highlight) -> Html {
    let tone = match value.quality {
        Some(Quality::Bad) => "ink error",
        Some(Quality::Uncertain) => "ink warning",
        Some(Quality::Good) | None => "",
    };
    let description = Some(value.description.clone()).filter(|description| !description.is_empty());
    html! {
        <tr class={classes!("role-data", highlight.classes(&value.span))}
            onmouseenter={highlight.on_enter(value.span.clone())} onmousedown={highlight.on_press(value.span.clone())}>
            <td>{ value.address }{ " " }<span class="spellings muted">{ value.table.other_spellings(value.address) }</span></td>
            <td title={description}>
                { &value.name }
                if value.guess {
                    { " " }<span class="badge warning">{ "guess" }</span>
                }
            </td>
            <td class={tone}>{ marked_if(value.changed, &value.text) }</td>
        </tr>
    }
}
