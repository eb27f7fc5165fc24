//! The dialog that imports a map from a file or from pasted cells.

pub mod messages;
mod view;
pub mod worker;

use std::cell::Cell;
use std::rc::Rc;

use gloo::events::{EventListener, EventListenerOptions};
use gloo::timers::future::TimeoutFuture;
use gloo::utils::document;
use wasm_bindgen::{JsCast, JsValue};
use wasm_bindgen_futures::spawn_local;
use web_sys::{File, HtmlTextAreaElement};
use yew::prelude::*;

use self::messages::{ImportJob, ImportPreview};
use super::messages::{MapText, MapsRequest};
use super::service::{MapService, use_service};
use crate::web::state::Tab;
use crate::web::widgets::{Button, ButtonStyle, Dialog, FileButton, Notice, Tone, edit};

/// The debounce time: the text is imported again once typing has paused for this long.
const SETTLE_MS: u32 = 100;

#[derive(Clone, Default, PartialEq)]
struct ImportForm {
    is_open: bool,
    /// A file takes priority over the text.
    file: Option<File>,
    text: AttrValue,
    picks: Vec<(String, String)>,
}

impl ImportForm {
    fn of_file(file: File) -> Self {
        Self { is_open: true, file: Some(file), ..Self::default() }
    }

    /// Answers hold for one table: they are kept while its text is corrected, but not for a new paste.
    fn type_in(&mut self, text: String) {
        if self.file.take().is_some()
            || text.len().abs_diff(self.text.len()) > 2
            || text.lines().next() != self.text.lines().next()
        {
            self.picks.clear();
        }
        self.text = text.into();
    }

    fn job(&self) -> Option<(ImportJob, JsValue)> {
        let (file_name, content) = match &self.file {
            Some(file) => (file.name(), file.into()),
            None if self.text.trim().is_empty() => return None,
            None => ("Pasted map".to_owned(), self.text.as_str().into()),
        };
        Some((ImportJob { file_name, picks: self.picks.clone() }, content))
    }
}

/// What the worker made of a form.
type FormOutcome = Rc<(ImportForm, Result<ImportPreview, String>)>;

/// The toolbar's button, with its dialog.
#[component]
pub fn Importer() -> Html {
    let (service, form) = (use_service(), use_state(ImportForm::default));
    let outcome = use_outcome(&service, &form);
    use_dropped_file(service.app.tab == Tab::Maps, form.setter());
    let close = edit(&form, |form, ()| *form = ImportForm::default());
    // A result for earlier answers stays in view while the next is made, but cannot be added.
    let current = outcome.as_deref().filter(|(asked, _)| *asked == *form);
    let map = current.and_then(|(_, preview)| preview.as_ref().ok()?.map.clone());
    let (disabled, done) = (map.is_none(), close.reform(|_| ()));
    let add = move |()| {
        if let Some((name, toml)) = &map {
            service.add(name, MapText::Toml(toml.clone()), done.clone());
        }
    };
    let picks = view::Picks { made: &form.picks, onpick: edit(&form, |form, pick| form.picks.push(pick)) };
    let actions = html! { <Button label="Add map" look={ButtonStyle::Primary} {disabled} onclick={add} /> };
    html! {
        <>
            <Button label="Import" look={ButtonStyle::Primary} onclick={edit(&form, |form, ()| form.is_open = true)} />
            if form.is_open {
                <Dialog title="Import a map" class="wide import" onclose={close} {actions}>
                    { source(&form) }
                    { match outcome.as_deref() {
                        Some((_, Ok(preview))) => view::preview(preview, &picks),
                        Some((_, Err(reason))) => html! { <Notice tone={Tone::Error}>{ format!("Nothing was imported: {reason}.") }</Notice> },
                        None if form.file.is_some() => html! { <p class="muted" role="status">{ "Reading…" }</p> },
                        None => Html::default(),
                    } }
                </Dialog>
            }
        </>
    }
}

fn source(form: &UseStateHandle<ImportForm>) -> Html {
    let oninput = edit(form, ImportForm::type_in)
        .reform(|event: InputEvent| event.target_unchecked_into::<HtmlTextAreaElement>().value());
    let hint = "Tables as CSV, TSV, XLSX or text from a PDF; Home Assistant, ESPHome, Wiren Board, Telegraf and Modloupe files. You can also drop one here.";
    html! {
        <>
            <div class="cluster">
                <FileButton label="Choose a map file" onfile={edit(form, |form, file| *form = ImportForm::of_file(file))} />
                <span class="muted">{ form.file.as_ref().map_or_else(|| hint.to_owned(), File::name) }</span>
            </div>
            <textarea aria-label="Paste cells or a configuration" rows={if form.file.is_some() { "1" } else { "5" }}
                placeholder="Or paste cells, with their headings"
                wrap="off" spellcheck="false" autocapitalize="off" value={&form.text} {oninput} />
        </>
    }
}

#[hook]
fn use_outcome(service: &MapService, form: &ImportForm) -> Option<FormOutcome> {
    let outcome = use_state(|| None);
    let (link, setter) = (service.link.clone(), outcome.setter());
    use_effect_with(form.clone(), move |form| {
        let (is_wanted, form) = (Rc::new(Cell::new(true)), form.clone());
        let still = is_wanted.clone();
        spawn_local(async move {
            let Some((job, content)) = form.job() else { return setter.set(None) };
            TimeoutFuture::new(if form.picks.is_empty() && form.file.is_none() { SETTLE_MS } else { 0 }).await;
            if still.get() {
                let answer = link.ask_with(|reply| MapsRequest::Import(job, reply), &content).await;
                if still.get() {
                    setter.set(Some(Rc::new((
                        form,
                        answer.map_or_else(|dead| Err(dead.to_string()), |(preview, _)| preview),
                    ))));
                }
            }
        });
        move || is_wanted.set(false)
    });
    (*outcome).clone()
}

/// While the Maps tab shows, a dropped file is a map and not a capture.
#[hook]
fn use_dropped_file(is_shown: bool, form: UseStateSetter<ImportForm>) {
    use_effect_with(is_shown, move |is_shown| {
        let take = move |event: &Event| {
            let files = event.dyn_ref().and_then(DragEvent::data_transfer).and_then(|transfer| transfer.files());
            if let Some(file) = files.and_then(|files| files.get(0)) {
                event.prevent_default();
                form.set(ImportForm::of_file(file));
            }
        };
        let options = EventListenerOptions::enable_prevent_default();
        let listener = is_shown.then(|| EventListener::new_with_options(&document(), "drop", options, take));
        move || drop(listener)
    });
}
