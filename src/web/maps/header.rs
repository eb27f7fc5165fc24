//! A map's title, what can be done with it as a whole, and what it says of its device.

use std::rc::Rc;

use yew::prelude::*;

use super::editor::Mode;
use super::export::ExportButtons;
use super::messages::{Edit, MapView};
use super::service::use_service;
use crate::map::MapScope;
use crate::web::state::{Action, MapAction};
use crate::web::widgets::{Button, ButtonStyle, Dialog, TextInput, Tone, set};
use crate::words::count;

#[derive(Clone, Copy, PartialEq)]
enum OpenDialog {
    Nothing,
    Name,
    Deletion,
}

#[derive(Properties, PartialEq)]
pub struct HeaderProps {
    pub id: String,
    pub view: Rc<MapView>,
    pub mode: Mode,
    pub onmode: Callback<Mode>,
}

#[component]
pub fn Header(HeaderProps { id, view, mode, onmode }: &HeaderProps) -> Html {
    let (service, open_dialog) = (use_service(), use_state(|| OpenDialog::Nothing));
    let app = &service.app;
    let (title, is_own) = (app.map_title(id).unwrap_or_default().to_owned(), app.user_map(id).is_some());
    let ask = |what| set(&open_dialog).reform(move |()| what);
    let mode_button = |label: &'static str, to| html! { <Button {label} pressed={*mode == to} onclick={onmode.reform(move |()| to)} /> };
    let badge = |number: usize, noun, tone: Tone| {
        (number > 0).then(|| html! { <span class={classes!("badge", tone.class())}>{ count(number, noun) }</span> })
    };
    let use_map = {
        let (service, id, source) = (service.clone(), id.clone(), app.source);
        move |()| {
            service.dispatch(MapAction::Use { id: id.clone(), source, scope: MapScope::All });
            service.app.dispatch(Action::Analyze(source));
        }
    };
    let copy = {
        let (service, id, title) = (service.clone(), id.clone(), format!("{title} copy"));
        let old = id.clone();
        let replace = app.on(move |new| Action::Maps(MapAction::Replace { old: old.clone(), new }));
        move |()| service.add(&title, service.app.map_text(&id), replace.clone())
    };
    html! {
        <div class="map-header stack">
            <div class="cluster">
                <h2>{ &title }</h2>
                if view.errors == 0 {
                    <span class="muted">{ count(view.rows.len(), "point") }</span>
                }
                { badge(view.errors, "error", Tone::Error) }
                { badge(view.warnings, "warning", Tone::Warning) }
                <div class="cluster push">
                    <Button label="Use in Analyze" onclick={use_map} />
                    if is_own {
                        <Button label="Rename" onclick={ask(OpenDialog::Name)} />
                        <Button label="Delete map" onclick={ask(OpenDialog::Deletion)} />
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
                    <Button label="Undo" look={ButtonStyle::Quiet} disabled={!app.map_editor.can_undo(id)} onclick={service.on(id, MapAction::Undo)} />
                    <Button label="Redo" look={ButtonStyle::Quiet} disabled={!app.map_editor.can_redo(id)} onclick={service.on(id, MapAction::Redo)} />
                }
                <ExportButtons id={id.clone()} />
            </div>
            if *mode == Mode::Table {
                { about(view) }
            }
            if *open_dialog == OpenDialog::Name {
                <Rename id={id.clone()} {title} onclose={ask(OpenDialog::Nothing)} />
            } else if *open_dialog == OpenDialog::Deletion {
                <Dialog title="Delete this map?" onclose={ask(OpenDialog::Nothing)}
                    actions={html! { <Button label="Delete" look={ButtonStyle::Danger} onclick={service.on(id, MapAction::Remove)} /> }}>
                    <p>{ format!("\"{title}\" will be gone from this browser for good. Export it first if you may want it again.") }</p>
                </Dialog>
            }
        </div>
    }
}

fn about(view: &MapView) -> Html {
    let facts = view.facts.iter().map(|(heading, text)| html! { <div><dt>{ heading }</dt><dd>{ text }</dd></div> });
    if view.description.is_empty() && view.facts.is_empty() {
        return Html::default();
    }
    html! {
        <div class="map-about stack" tabindex="0" role="group" aria-label="About the device">
            if !view.description.is_empty() {
                <p class="muted">{ &view.description }</p>
            }
            if !view.facts.is_empty() {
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
    let actions = html! { <Button label="Rename" look={ButtonStyle::Primary} disabled={name.trim().is_empty()} onclick={&rename} /> };
    html! {
        <Dialog title="Rename the map" {onclose} {actions}>
            <TextInput label="Map name" value={(*name).clone()} onchange={set(&name)} onenter={rename} />
        </Dialog>
    }
}
