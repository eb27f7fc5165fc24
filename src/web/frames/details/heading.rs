//! Who sent a frame, when and how; and what can be done with it.

use std::time::Duration;

use yew::prelude::*;

use super::FrameProps;
use crate::analysis::{ListItem, RowDetails};
use crate::capture::{FrameNote, NoteAnchor, Pairing};
use crate::export::markdown;
use crate::framing::Kind;
use crate::hex::Hex;
use crate::protocol::{Checksum, Direction, Framing};
use crate::web::state::{Action, App, Handover, WorkAction, use_app};
use crate::web::store::{Source, use_status};
use crate::web::time_text::date_and_time;
use crate::web::widgets::{Button, ButtonStyle, CopyButton, LabelPosition, Select, TextInput, select_of};

#[component]
pub fn Heading(props: &FrameProps) -> Html {
    let (app, source, details) = (use_app(), props.source, &*props.details);
    let status = use_status(source);
    let text = match details.framing {
        Framing::Ascii if details.kind != Kind::Noise => format!(":{}", Hex::packed(&details.bytes)),
        _ => Hex::spaced(&details.bytes).to_string(),
    };
    let open_in_build = details.direction.filter(|_| details.kind == Kind::Frame).map(|direction| {
        let frame =
            Handover { framing: details.framing, direction, bytes: details.bytes.clone(), checksum: details.checksum };
        app.on(move |()| Action::OpenInBuild(frame.clone()))
    });
    let (title, note) = (title(details), note_on(&app, source, details));
    let markdown = markdown::frame(details, &title, &note.text);
    html! {
        <div class="heading">
            <div class="cluster">
                <h2><span class="muted">{ format!("#{} ", details.index) }</span>{ title }</h2>
                { partner(&app, source, details) }
                <span class="muted push">{ details.time.map(|time| date_and_time(time, status.clock)) }</span>
            </div>
            if let Some(direction) = details.direction {
                <div class="cluster">
                    <span class="badge">{ details.framing.to_string() }</span>
                    { checksum(details) }
                    { direction_select(&app, source, details.index, direction) }
                </div>
            }
            <div class="cluster">
                { note_input(&app, source, details.index, note) }
                <div class="cluster actions">
                    <CopyButton label="Copy bytes" look={ButtonStyle::Quiet} {text} />
                    <CopyButton label="Copy as Markdown" look={ButtonStyle::Quiet} text={markdown} />
                    if let Some(onclick) = open_in_build {
                        <Button label="Edit in Build" look={ButtonStyle::Quiet} {onclick} />
                    }
                </div>
            </div>
        </div>
    }
}

fn title(details: &RowDetails) -> String {
    let device = details.device.as_ref().map_or_else(|| "an unknown unit".to_owned(), |device| device.to_string());
    match (details.kind, details.direction) {
        (Kind::Noise, _) | (_, None) => "Noise".to_owned(),
        (Kind::Echo, _) => format!("Echo of a frame for {device}"),
        (Kind::Fragment, Some(Direction::Request)) => format!("Cut-off request to {device}"),
        (Kind::Fragment, Some(Direction::Response)) => format!("Cut-off reply from {device}"),
        (Kind::Frame, Some(Direction::Request)) => format!("Request to {device}"),
        (Kind::Frame, Some(Direction::Response)) => format!("Reply from {device}"),
    }
}

fn partner(app: &App, source: Source, details: &RowDetails) -> Option<Html> {
    let (row, pairing) = details.partner?;
    let maybe = if pairing == Pairing::Ambiguous { "perhaps " } else { "" };
    let relation = if details.direction == Some(Direction::Request) { "answered by" } else { "answers" };
    let delay = details.response_time.map(|time| format!(" after {}", duration_text(time))).unwrap_or_default();
    let onclick = app.on(move |()| Action::Select(source, ListItem::Row(row)));
    Some(html! { <Button label={format!("{maybe}{relation} #{row}{delay}")} look={ButtonStyle::Quiet} {onclick} /> })
}

fn duration_text(duration: Duration) -> String {
    match duration.as_micros() {
        micros @ ..10_000 => format!("{}.{:02} ms", micros / 1000, micros % 1000 / 10),
        micros => format!("{} ms", (micros + 500) / 1000),
    }
}

fn checksum(details: &RowDetails) -> Option<Html> {
    let name = details.framing.checksum_name();
    let (tone, text) = match details.checksum {
        Checksum::Ok => ("ok", format!("{name} ok")),
        Checksum::Bad => ("error", format!("{name} bad")),
        Checksum::None if details.framing == Framing::Tcp => return None,
        Checksum::None => ("warning", format!("No {name}")),
    };
    Some(html! { <span class={classes!("badge", tone)}>{ text }</span> })
}

/// The frame's note, which is empty until the user writes one.
fn note_on(app: &App, source: Source, details: &RowDetails) -> FrameNote {
    let anchor =
        details.time.filter(|_| source == Source::Live).map_or(NoteAnchor::Row(details.index), NoteAnchor::Time);
    let note = app.notes[source].iter().find(|note| note.anchor == anchor && note.bytes == details.bytes);
    note.cloned().unwrap_or_else(|| FrameNote { anchor, bytes: details.bytes.clone(), text: String::new() })
}

fn note_input(app: &App, source: Source, row: usize, note: FrameNote) -> Html {
    let value = note.text.clone();
    let write = move |text| Action::Work(WorkAction::SetNote(source, FrameNote { text, ..note.clone() }));
    let onchange = keeping_selected(app, source, row, write);
    html! { <TextInput label="Note" place={LabelPosition::Hidden} class="note wide" placeholder="Add a note" {value} {onchange} /> }
}

/// A change to the row that is shown by default could make another row the default, so the row is selected first.
fn keeping_selected<T: 'static>(
    app: &App,
    source: Source,
    row: usize,
    change: impl Fn(T) -> Action + 'static,
) -> Callback<T> {
    let select = app.on(move |()| Action::Select(source, ListItem::Row(row)));
    app.on(move |value| {
        select.emit(());
        change(value)
    })
}

fn direction_select(app: &App, source: Source, row: usize, direction: Direction) -> Html {
    let overrides = app.views[source].overrides.clone();
    let chosen = overrides.get(&row).copied();
    let automatic = match (chosen, direction) {
        (Some(_), _) => "Auto",
        (None, Direction::Request) => "Auto: request",
        (None, Direction::Response) => "Auto: reply",
    };
    let onchange = keeping_selected(app, source, row, move |chosen: Option<Direction>| {
        let mut overrides = (*overrides).clone();
        overrides.remove(&row);
        overrides.extend(chosen.map(|direction| (row, direction)));
        Action::SetOverrides(source, overrides)
    });
    let options = [(None, automatic), (Some(Direction::Request), "Request"), (Some(Direction::Response), "Reply")];
    html! { <Select place={LabelPosition::Hidden} ..select_of("Direction", options, chosen, onchange) /> }
}
