//! A map's title, what can be done with it as a whole, and what it says of its device.

use std::rc::Rc;

use yew::prelude::*;

use super::desk::MapAction;
use super::editor::Mode;
use super::export::ExportButtons;
use super::messages::{Edit, Sheet};
use super::service::use_service;
use crate::web::state::Action;
use crate::web::widgets::{Button, Dialog, Look, TextInput, Tone, set};
use crate::words::count;

#[derive(Clone, Copy, PartialEq)]
enum Asking {
    Nothing,
    Name,
    Deletion,
}

#[derive(Properties, PartialEq)]
pub struct HeaderProps {
    pub id: String,
    pub sheet: Rc<Sheet>,
    pub mode: Mode,
    pub onmode: Callback<Mode>,
}

#[component]
pub fn Header(HeaderProps { id, sheet, mode, onmode }: &HeaderProps) -> Html {
    let (service, asking) = (use_service(), use_state(|| Asking::Nothing));
    let app = &service.app;
    let (title, is_own) = (app.map_title(id).unwrap_or_default().to_owned(), app.user_map(id).is_some());
    let ask = |what| set(&asking).reform(move |()| what);
    let mode_button = |label: &'static str, to| html! { <Button {label} pressed={*mode == to} onclick={onmode.reform(move |()| to)} /> };
    let badge = |number: usize, noun, tone: Tone| {
        (number > 0).then(|| html! { <span class={classes!("badge", tone.class())}>{ count(number, noun) }</span> })
    };
    let use_map = {
        let (service, id, source) = (service.clone(), id.clone(), app.source);
        move |()| {
            service.dispatch(MapAction::Use { id: id.clone(), source, scope: crate::map::MapScope::All });
            service.app.dispatch(Action::Analyze(source));
        }
    };
    let copy = {
        let (service, id, title) = (service.clone(), id.clone(), format!("{title} copy"));
        let old = id.clone();
        let succeed = app.on(move |new| Action::Maps(MapAction::Succeed { old: old.clone(), new }));
        move |()| service.add(&title, service.app.map_text(&id), succeed.clone())
    };
    html! {
        <div class="map-header stack">
            <div class="cluster">
                <h2>{ &title }</h2>
                if sheet.errors == 0 {
                    <span class="muted">{ count(sheet.rows.len(), "point") }</span>
                }
                { badge(sheet.errors, "error", Tone::Error) }
                { badge(sheet.warnings, "warning", Tone::Warning) }
                <div class="cluster push">
                    <Button label="Use in Analyze" onclick={use_map} />
                    if is_own {
                        <Button label="Rename" onclick={ask(Asking::Name)} />
                        <Button label="Delete map" onclick={ask(Asking::Deletion)} />
                    } else {
                        <Button label="Edit a copy" onclick={copy} />
                    }
                </div>
            </div>
            <div class="cluster">
                <div class="segmented" role="group" aria-label="Edit as">
                    { mode_button("Table", Mode::Table) }{ mode_button("Text", Mode::Text) }
                </div>
                if is_own {
                    <Button label="Undo" look={Look::Quiet} disabled={!app.desk.can_undo(id)} onclick={service.on(id, MapAction::Undo)} />
                    <Button label="Redo" look={Look::Quiet} disabled={!app.desk.can_redo(id)} onclick={service.on(id, MapAction::Redo)} />
                }
                <ExportButtons id={id.clone()} />
            </div>
            if *mode == Mode::Table {
                { about(sheet) }
            }
            if *asking == Asking::Name {
                <Rename id={id.clone()} {title} onclose={ask(Asking::Nothing)} />
            } else if *asking == Asking::Deletion {
                <Dialog title="Delete this map?" onclose={ask(Asking::Nothing)}
                    actions={html! { <Button label="Delete" look={Look::Danger} onclick={service.on(id, MapAction::Remove)} /> }}>
                    <p>{ format!("\"{title}\" will be gone from this browser for good. Export it first if you may want it again.") }</p>
                </Dialog>
            }
        </div>
    }
}

fn about(sheet: &Sheet) -> Html {
    let facts = sheet.facts.iter().map(|(heading, text)| html! { <div><dt>{ heading }</dt><dd>{ text }</dd></div> });
    if sheet.description.is_empty() && sheet.facts.is_empty() {
        return Html::default();
    }
    html! {
        <div class="map-about stack" tabindex="0" role="group" aria-label="About the device">
            if !sheet.description.is_empty() {
                <p class="muted">{ &sheet.description }</p>
            }
            if !sheet.facts.is_empty() {
                <dl class="map-facts">{ for facts }</dl>
            }
        </div>
    }
}

#[derive(Properties, PartialEq)]
struct RenameProps {
    id: String,
    title: String,
    onclose: Callback<()>,
}

#[component]
fn Rename(RenameProps { id, title, onclose }: &RenameProps) -> Html {
    let (service, name) = (use_service(), use_state(|| title.clone()));
    let rename = Callback::from({
        let (id, name, onclose) = (id.clone(), name.trim().to_owned(), onclose.clone());
        move |()| {
            if !name.is_empty() {
                service.change(&id, Edit::Rename(name.clone()), onclose.reform(drop));
            }
        }
    });
    let actions =
        html! { <Button label="Rename" look={Look::Primary} disabled={name.trim().is_empty()} onclick={&rename} /> };
    html! {
        <Dialog title="Rename the map" {onclose} {actions}>
            <TextInput label="Map name" value={(*name).clone()} onchange={set(&name)} onenter={rename} />
        </Dialog>
    }
}
