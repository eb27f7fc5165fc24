//! Buttons.

use gloo::timers::future::TimeoutFuture;
use wasm_bindgen_futures::spawn_local;
use web_sys::{File, HtmlInputElement};
use yew::prelude::*;

use crate::web::browser;

/// How long a copy button shows how it went.
const COPY_RESULT_MS: u32 = 2000;

#[derive(Clone, Copy, Default, PartialEq)]
pub enum ButtonStyle {
    #[default]
    Plain,
    /// The one thing that the user most likely wants next.
    Primary,
    /// Changes equipment, or destroys something.
    Danger,
    /// A minor action inside a row or a sentence.
    Quiet,
}

#[derive(Properties, PartialEq)]
pub struct ButtonProps {
    pub label: AttrValue,
    pub onclick: Callback<()>,
    #[prop_or_default]
    pub look: ButtonStyle,
    #[prop_or_default]
    pub disabled: bool,
    /// Makes it a toggle.
    #[prop_or_default]
    pub pressed: Option<bool>,
    #[prop_or_default]
    pub title: Option<AttrValue>,
    /// The accessible name, where the label alone is not clear.
    #[prop_or_default]
    pub name: Option<AttrValue>,
}

#[component]
pub fn Button(props: &ButtonProps) -> Html {
    let class = match props.look {
        ButtonStyle::Plain => None,
        ButtonStyle::Primary => Some("primary"),
        ButtonStyle::Danger => Some("danger"),
        ButtonStyle::Quiet => Some("quiet"),
    };
    let pressed = props.pressed.map(|pressed| pressed.to_string());
    html! {
        <button type="button" {class} disabled={props.disabled} title={&props.title} aria-label={&props.name}
            aria-pressed={pressed} onclick={props.onclick.reform(|_| ())}>
            { &props.label }
        </button>
    }
}

#[derive(Properties, PartialEq)]
pub struct CopyButtonProps {
    pub text: AttrValue,
    #[prop_or(AttrValue::Static("Copy"))]
    pub label: AttrValue,
    #[prop_or_default]
    pub look: ButtonStyle,
}

/// Copies `text` to the clipboard, and says whether that worked.
#[component]
pub fn CopyButton(props: &CopyButtonProps) -> Html {
    let outcome = use_state(|| None);
    let (text, setter) = (props.text.clone(), outcome.setter());
    let onclick = move |()| {
        let (text, setter) = (text.clone(), setter.clone());
        spawn_local(async move {
            setter.set(Some(browser::copy(&text).await));
            TimeoutFuture::new(COPY_RESULT_MS).await;
            setter.set(None);
        });
    };
    let (label, title) = match &*outcome {
        None => (props.label.clone(), None),
        Some(Ok(())) => ("Copied".into(), None),
        Some(Err(reason)) => ("Not copied".into(), Some(AttrValue::from(reason.clone()))),
    };
    html! { <Button {label} {title} {onclick} look={props.look} /> }
}

#[derive(Properties, PartialEq)]
pub struct FileButtonProps {
    pub label: AttrValue,
    pub onfile: Callback<File>,
    #[prop_or_default]
    pub accept: Option<AttrValue>,
}

/// A file input that looks like a button.
#[component]
pub fn FileButton(props: &FileButtonProps) -> Html {
    let onfile = props.onfile.clone();
    let onchange = move |event: Event| {
        let input: HtmlInputElement = event.target_unchecked_into();
        if let Some(file) = input.files().and_then(|files| files.get(0)) {
            onfile.emit(file);
        }
        // Otherwise choosing the same file again would go unnoticed.
        input.set_value("");
    };
    html! {
        <label class="file-button">{ &props.label }<input type="file" accept={&props.accept} {onchange} /></label>
    }
}
