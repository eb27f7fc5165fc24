//! One point's form, checked as it is typed.

use yew::prelude::*;

use super::messages::{Edit, EditedMap, MapsRequest, PointChange, PointCheck};
use super::point_fields::PointFields;
use super::service::use_service;
use crate::web::browser::focus;
use crate::web::messaging::use_answer;
use crate::web::widgets::{Button, ButtonStyle, Notice};

#[derive(Properties, PartialEq)]
pub struct PointEditorProps {
    pub id: String,
    pub change: PointChange,
    /// Gets `None` when the form is to close.
    pub onchange: Callback<Option<PointChange>>,
}

#[component]
pub fn PointEditor(PointEditorProps { id, change, onchange }: &PointEditorProps) -> Html {
    let service = use_service();
    let check = use_answer(&service.link, (service.app.map_text(id), change.clone()), |(map, change), reply| {
        MapsRequest::Check(map.clone(), Box::new(change.clone()), reply)
    });
    let (is_new, is_own) = (change.original.is_none(), service.app.user_map(id).is_some());
    use_effect_with(is_new, |is_new| {
        if *is_new {
            focus(".point-editor input");
        }
    });

    let is_changed = change.is_changed();
    let edit = |edit: fn(PointChange) -> Option<Edit>| {
        let (service, id, change) = (service.clone(), id.clone(), change.clone());
        let done = onchange.reform(|edited: EditedMap| edited.point.map(PointChange::of));
        Callback::from(move |()| {
            if let Some(edit) = edit(change.clone()) {
                service.change(&id, edit, done.clone());
            }
        })
    };
    let apply = edit(|change| Some(Edit::Put(Box::new(change))));
    let remove = edit(|change| change.original.map(|original| Edit::Remove(Box::new(original))));
    let original = change.original.clone();
    let onform = onchange.reform(move |form| Some(PointChange { original: original.clone(), form }));
    // A new point has no name yet. That is not reported as an error.
    let finding = check.as_ref().and_then(|check| check.finding()).filter(|_| !is_new || !change.form.name.is_empty());
    let can_apply = is_changed && !matches!(check.as_deref(), Some(PointCheck::Error(_)));
    let is_pristine = if is_new { change.form.name.is_empty() } else { !is_changed };
    let close = onchange.reform(|()| None);
    let onkeydown = {
        let close = close.clone();
        move |event: KeyboardEvent| {
            // With something typed, Escape only leaves the text box.
            if event.key() == "Escape" && is_pristine {
                close.emit(());
            }
        }
    };
    html! {
        <section class="pane point-editor" aria-label="Point" {onkeydown}>
            <div class="toolbar">
                <h3 class="pane-title">{ if is_new { "New point" } else { "Point" } }</h3>
                if is_changed {
                    <span class="badge warning">{ "Not applied yet" }</span>
                }
                <div class="push"><Button label="Close" name="Close the point" look={ButtonStyle::Quiet} onclick={close} /></div>
            </div>
            <fieldset class="padded" disabled={!is_own}>
                <PointFields form={change.form.clone()} onchange={onform} onenter={if is_changed { apply.clone() } else { Callback::noop() }} />
            </fieldset>
            <div class="foot">
                if let Some((tone, message)) = finding {
                    <Notice {tone}>{ sentence(message) }</Notice>
                }
                <div class="cluster padded">
                    if is_own {
                        <Button label="Apply" look={ButtonStyle::Primary} disabled={!can_apply} onclick={apply} />
                        if !is_new {
                            <Button label="Delete point" onclick={remove} />
                        }
                    } else {
                        <p class="muted">{ "Library maps stay as they are. Choose \"Edit a copy\" to change this one." }</p>
                    }
                </div>
            </div>
        </section>
    }
}

pub fn sentence(clause: &str) -> String {
    let (first, rest) = clause.split_at_checked(1).unwrap_or(("", clause));
    format!("{}{rest}.", first.to_ascii_uppercase())
}
