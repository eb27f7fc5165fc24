//! One line of the list of frames.

use yew::prelude::*;

use super::tone_of;
use crate::analysis::{Brief, Summary};
use crate::capture::Device;
use crate::findings::{Code, Severity};
use crate::framing::Kind;
use crate::protocol::Direction;
use crate::web::widgets::{ListRow, cell};

/// With more values than this, their names would push most of them out of the line.
const MOST_NAMED: usize = 3;

pub const COLUMNS: &[(&str, &str)] =
    &[("number", "#"), ("number time", "Time"), ("number", "Unit"), ("way", "Way"), ("", "What")];

pub fn frame_row(summary: &Summary, time: String) -> ListRow {
    let cells = [
        cell("number muted", summary.index.to_string()),
        cell("number time muted", time),
        cell("number", summary.device.map(device).unwrap_or_default()),
        cell("way", summary.direction.map(arrow).unwrap_or_default()),
        cell("what", what(summary)),
    ];
    let class = match (summary.kind, summary.direction) {
        (Kind::Frame, Some(Direction::Request)) => "request",
        (Kind::Frame, _) => "reply",
        _ => "debris",
    };
    ListRow { class: class.into(), cells: cells.into_iter().collect() }
}

fn device(device: Device) -> Html {
    html! {
        <>
            if let Some(host) = device.host {
                <span class="host muted">{ format!("{host} ") }</span>
            }
            { device.unit.0 }
        </>
    }
}

fn arrow(direction: Direction) -> Html {
    let (name, glyph) = if direction == Direction::Request { ("request", "→") } else { ("reply", "←") };
    html! { <span role="img" aria-label={name} title={name}>{ glyph }</span> }
}

fn what(summary: &Summary) -> Html {
    let lead = match (summary.text.is_empty(), summary.values.is_empty()) {
        (false, false) => format!("{}: ", summary.text),
        _ => summary.text.clone(),
    };
    let is_named = summary.values.len() <= MOST_NAMED;
    let values = summary.values.iter().enumerate().map(|(position, brief)| {
        html! { <><span class="name">{ if position == 0 { "" } else { ", " } }</span>{ value(brief, is_named) }</> }
    });
    let more = (summary.more_values > 0).then(|| format!(" and {} more", summary.more_values));
    html! {
        <>
            <span class="text">{ lead }{ for values }{ more }</span>
            if summary.has_note {
                <span class="badge">{ "Note" }</span>
            }
            { summary.problem.map(problem) }
        </>
    }
}

fn value(brief: &Brief, is_named: bool) -> Html {
    let text = marked_if(brief.changed, &brief.text);
    match &brief.name {
        name if name.is_empty() => text,
        name if is_named => html! { <><span class="name">{ name }{ " " }</span>{ text }</> },
        name => html! { <span title={name.clone()}>{ text }</span> },
    }
}

/// A value, marked if it differs from the last poll.
pub fn marked_if(changed: bool, text: &str) -> Html {
    if changed {
        html! { <mark class="value" title="Changed since the last poll">{ text }</mark> }
    } else {
        html! { <span class="value">{ text }</span> }
    }
}

fn problem((severity, code): (Severity, Code)) -> Html {
    let tone = tone_of(severity);
    html! { <span class={classes!("badge", "flag", tone.class())} title={tone.word()}>{ code.title() }</span> }
}
