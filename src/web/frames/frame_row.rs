//! One line of the list of frames.

use yew::prelude::*;

use crate::analysis::{EventSummary, RowSummary, ValueSummary};
use crate::capture::Device;
use crate::findings::{Code, Severity};
use crate::framing::Kind;
use crate::protocol::Direction;
use crate::web::widgets::{ListRow, Tone, cell};

/// With more values than this, their names would push most of them out of the line.
const MAX_NAMED_VALUES: usize = 3;

pub const COLUMNS: &[(&str, &str)] =
    &[("number", "#"), ("number time", "Time"), ("number device", "Unit"), ("way", "Way"), ("", "What")];

pub fn frame_row(summary: &RowSummary, time: String) -> ListRow {
    let cells = [
        cell("number muted", summary.index.to_string()),
        cell("number time muted", time),
        cell("number device", summary.device.as_ref().map(device).unwrap_or_default()),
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

pub fn event_row(event: &EventSummary, time: String) -> ListRow {
    let what = html! {
        <>
            <span class="text">
                <span class={classes!(event.kind.is_failure().then_some("ink warning"))}>{ &event.title }</span>
                if !event.detail.is_empty() {
                    { format!(": {}", event.detail) }
                }
            </span>
            <span class="badge flag">{ "Event" }</span>
        </>
    };
    let cells = [
        cell("number", ""),
        cell("number time muted", time),
        cell("number device", html! { <>{ event.bus.as_deref().map(bus) }<span class="unit" /></> }),
        cell("way", ""),
        cell("what", what),
    ];
    ListRow { class: "event".into(), cells: cells.into_iter().collect() }
}

fn device(device: &Device) -> Html {
    match device.named_bus() {
        Some(name) => html! { <>{ bus(name) }<span class="unit">{ device.unit.0 }</span></> },
        None => device.unit.0.to_string().into(),
    }
}

fn bus(name: &str) -> Html {
    html! { <span class="bus muted" title={name.to_owned()}><bdi>{ name }</bdi>{ " " }</span> }
}

fn arrow(direction: Direction) -> Html {
    let (name, glyph) = if direction == Direction::Request { ("request", "→") } else { ("reply", "←") };
    html! { <span role="img" aria-label={name} title={name}>{ glyph }</span> }
}

fn what(summary: &RowSummary) -> Html {
    let RowSummary { text, values, more_values, .. } = summary;
    let has_names = values.iter().any(|value| !value.name.is_empty());
    let is_named = has_names && values.len() <= MAX_NAMED_VALUES;
    let separator = if is_named { TextStyle::Name } else { TextStyle::Value };
    let mut runs = StyledText::default();
    runs.push(TextStyle::Plain, text);
    for (position, value) in values.iter().enumerate() {
        match position {
            0 if text.is_empty() => {}
            0 => runs.push(TextStyle::Plain, ": "),
            _ => runs.push(separator, ", "),
        }
        if is_named {
            runs.push(TextStyle::Name, &format!("{} ", value.name));
        }
        runs.push(if value.changed { TextStyle::Changed } else { TextStyle::Value }, &value.text);
    }
    if *more_values > 0 {
        runs.push(TextStyle::Plain, &format!(" and {more_values} more"));
    }
    let names = (has_names && !is_named).then(|| values.iter().map(named_line).collect::<String>());
    html! {
        <>
            <span class="text" title={names}>{ for runs.0.into_iter().map(|(style, text)| style.draw(text)) }</span>
            if summary.has_note {
                <span class="badge">{ "Note" }</span>
            }
            { summary.problem.map(problem) }
        </>
    }
}

fn named_line(value: &ValueSummary) -> String {
    format!("{}: {}\n", value.name, value.text)
}

#[derive(Clone, Copy, PartialEq)]
enum TextStyle {
    Plain,
    Name,
    Value,
    Changed,
}

impl TextStyle {
    fn draw(self, text: String) -> Html {
        match self {
            Self::Plain => text.into(),
            Self::Name => html! { <span class="name">{ text }</span> },
            Self::Value | Self::Changed => marked_if(self == Self::Changed, &text),
        }
    }
}

/// A line's text, with neighbours of one look joined: the cost of a row grows with its elements.
#[derive(Default)]
struct StyledText(Vec<(TextStyle, String)>);

impl StyledText {
    fn push(&mut self, style: TextStyle, text: &str) {
        match self.0.last_mut() {
            Some((last, run)) if *last == style => run.push_str(text),
            _ if text.is_empty() => {}
            _ => self.0.push((style, text.to_owned())),
        }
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
    let tone = Tone::from(severity);
    html! { <span class={classes!("badge", "flag", tone.class())} title={tone.word()}>{ code.title() }</span> }
}
