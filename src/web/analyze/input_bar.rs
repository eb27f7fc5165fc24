//! Where text and files come in.

use js_sys::Array;
use wasm_bindgen::{JsCast, JsValue};
use web_sys::{ClipboardEvent, File, HtmlTextAreaElement};
use yew::prelude::*;

use super::welcome::ExamplesButton;
use crate::protocol::Framing;
use crate::web::browser::{error_text, focus};
use crate::web::map_chooser::MapChooser;
use crate::web::state::{Action, App, use_app};
use crate::web::store::{Source, use_status};
use crate::web::widgets::{Button, ButtonStyle, FileButton, LabelPosition, Select, Tone, select_of};
use crate::words::file_size;

/// Browsers take long to lay out more text than this, so a longer paste is opened as a file.
const MAX_EDITABLE_LEN: u32 = 100_000;

#[component]
pub fn InputBar() -> Html {
    let app = use_app();
    let is_empty = app.input.is_empty();
    html! {
        <div class={classes!("input-bar", is_empty.then_some("roomy"))}>
            if let Some(file) = &app.input.file {
                { open_file(file, &app) }
            } else {
                <PasteBox />
            }
            <div class="input-controls">
                <div class="cluster">
                    <FileButton label="Open file" onfile={app.on(Action::OfferFile)} />
                    <ExamplesButton />
                    <Button label="Clear" disabled={is_empty} onclick={app.on(|()| Action::SetText(AttrValue::default()))} />
                    <FramingSelect />
                </div>
                <MapChooser source={Source::Input} />
            </div>
        </div>
    }
}

fn open_file(file: &File, app: &App) -> Html {
    html! {
        <div class="open-file">
            <strong>{ file.name() }</strong>
            <span class="muted">{ file_size(file.size() as u64) }</span>
            <Button label="Close file" look={ButtonStyle::Quiet} onclick={app.on(|()| Action::CloseFile)} />
        </div>
    }
}

#[component]
fn PasteBox() -> Html {
    let app = use_app();
    // Whoever has just arrived can paste at once.
    use_effect_with((), |()| focus("body:not(:has(:focus)) .paste-box"));
    let (dispatch, known) = (app.on(|action| action), app.input.text.clone());
    let oninput = dispatch.filter_reform(move |event: InputEvent| {
        let paste_box: HtmlTextAreaElement = event.target_unchecked_into();
        if paste_box.text_length() > MAX_EDITABLE_LEN {
            return Some(open_as_file(&js_sys::Reflect::get(&paste_box, &"value".into()).unwrap_or_default()));
        }
        // Text that an input method inserts comes with an event for each line, all after the last.
        Some(paste_box.value()).filter(|text| *text != *known).map(|text| Action::SetText(text.into()))
    });
    let onpaste = move |event: Event| {
        if let Some(action) = event.dyn_ref().and_then(pasted_file) {
            event.prevent_default();
            dispatch.emit(action);
        }
    };
    html! {
        <textarea class="paste-box" aria-label="Paste frames or a log" value={&app.input.text} oninput={move |event| _ = oninput.emit(event)} {onpaste}
            placeholder="Paste frames or a log, such as\n01 03 00 00 00 01 84 0A" wrap="off" spellcheck="false"
            autocomplete="off" autocapitalize="off" />
    }
}

/// A file on the clipboard, or text that is too long for the box.
fn pasted_file(event: &ClipboardEvent) -> Option<Action> {
    let clipboard = event.clipboard_data()?;
    // web-sys would copy the text into this program's memory, which never shrinks again.
    let get_data: js_sys::Function = js_sys::Reflect::get(&clipboard, &"getData".into()).ok()?.dyn_into().ok()?;
    let text: js_sys::JsString = get_data.call1(&clipboard, &"text/plain".into()).ok()?.dyn_into().ok()?;
    match text.length() {
        0 => Some(Action::OfferFile(clipboard.files()?.get(0)?)),
        1..=MAX_EDITABLE_LEN => None,
        _ => Some(open_as_file(&text)),
    }
}

fn open_as_file(text: &JsValue) -> Action {
    match File::new_with_str_sequence(&Array::of1(text), "Pasted text") {
        Ok(file) => Action::OfferFile(file),
        Err(error) => Action::Notify(Tone::Error, format!("The text could not be taken: {}.", error_text(&error))),
    }
}

/// Shows the framing that was detected, and lets the user insist on one.
#[component]
fn FramingSelect() -> Html {
    let (app, status) = (use_app(), use_status(Source::Input));
    let found: Vec<String> = status.inventory.framings.iter().map(Framing::to_string).collect();
    let automatic = match app.input.framing {
        None if !found.is_empty() => format!("Auto: {}", found.join(", ")),
        _ => "Auto".to_owned(),
    };
    let forced = [Framing::Rtu, Framing::Ascii, Framing::Tcp].map(|framing| (Some(framing), framing.to_string()));
    let options = std::iter::once((None, automatic)).chain(forced);
    let select = select_of("Framing", options, app.input.framing, app.on(Action::SetFraming));
    html! { <Select place={LabelPosition::Beside} class="push" ..select /> }
}
