//! One map, as a table or as text.

use yew::prelude::*;

use super::header::Header;
use super::messages::MapsRequest;
use super::points::Points;
use super::service::use_service;
use super::toml_text::TomlText;
use crate::web::messaging::use_answer;
use crate::web::state::{MapAction, MapVersion};
use crate::web::widgets::{Button, Notice, Tone, set};

#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    Table,
    Text,
}

#[derive(Properties, PartialEq)]
pub struct EditorProps {
    pub id: String,
}

#[component]
pub fn Editor(EditorProps { id }: &EditorProps) -> Html {
    let (service, mode) = (use_service(), use_state(|| Mode::Table));
    let view = use_answer(&service.link, service.app.map_text(id), |map, reply| MapsRequest::Open(map.clone(), reply));

    let is_typed = |toml| service.app.map_editor.is_typed_here(id, toml);
    let valid_draft = view.as_ref().filter(|view| view.errors == 0 && is_typed(&view.toml));
    let accepted = valid_draft.map(|view| MapVersion::new(id.clone(), view.name.clone(), view.toml.clone()).map);
    use_effect_with(accepted, {
        let service = service.clone();
        move |accepted| {
            if let Some(map) = accepted {
                service.dispatch(MapAction::Accept(map.clone()));
            }
        }
    });

    let (undo, redo) = (service.on(id, MapAction::Undo), service.on(id, MapAction::Redo));
    let onkeydown = move |event: KeyboardEvent| {
        // Text boxes have an undo of their own.
        let in_text_box = event
            .target_dyn_into::<web_sys::Element>()
            .is_some_and(|target| matches!(&*target.tag_name(), "INPUT" | "TEXTAREA"));
        match (&*event.key(), (event.ctrl_key() || event.meta_key()) && !in_text_box) {
            ("z", true) => undo.emit(()),
            ("Z" | "y", true) => redo.emit(()),
            _ => {}
        }
    };

    let Some(view) = view else {
        return html! { <div class="pane"><p class="empty">{ "Opening the map…" }</p></div> };
    };
    let first_error = view.remarks.first().filter(|remark| remark.is_error && *mode == Mode::Table);
    html! {
        <section class="pane map-editor" aria-label="Map editor" {onkeydown}>
            <Header id={id.clone()} view={&view} mode={*mode} onmode={set(&mode)} />
            if let Some(error) = first_error {
                <Notice tone={Tone::Error}>
                    { format!("The map's last valid version stays in use until this is fixed: {}. ", error.fault) }
                    <Button label="Show the text" onclick={set(&mode).reform(|()| Mode::Text)} />
                </Notice>
            }
            if *mode == Mode::Table {
                <Points id={id.clone()} {view} />
            } else {
                <TomlText id={id.clone()} {view} />
            }
        </section>
    }
}
