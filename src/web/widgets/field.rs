//! Labelled inputs.

use web_sys::HtmlInputElement;
use yew::prelude::*;

use super::use_id;

/// Where a control's label goes.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum LabelPosition {
    #[default]
    Above,
    Beside,
    /// For screen readers only.
    Hidden,
}

impl LabelPosition {
    /// Puts the label and its control, whose id is `id`, together.
    pub(super) fn around(self, text: &AttrValue, id: &AttrValue, class: &Classes, control: Html) -> Html {
        html! {
            <div class={classes!("field", (self == Self::Beside).then_some("inline"), class.clone())}>
                <label for={id} class={(self == Self::Hidden).then_some("sr-only")}>{ text }</label>
                { control }
            </div>
        }
    }
}

#[derive(Properties, PartialEq)]
pub struct TextInputProps {
    pub label: AttrValue,
    pub value: AttrValue,
    /// Called at each keystroke.
    pub onchange: Callback<String>,
    #[prop_or_default]
    pub onenter: Callback<()>,
    #[prop_or_default]
    pub placeholder: Option<AttrValue>,
    /// What is wrong with the value.
    #[prop_or_default]
    pub problem: Option<AttrValue>,
    #[prop_or_default]
    pub disabled: bool,
    #[prop_or_default]
    pub place: LabelPosition,
    /// `wide` takes the room that is left; `mono` is for hex.
    #[prop_or_default]
    pub class: Classes,
}

#[component]
pub fn TextInput(props: &TextInputProps) -> Html {
    let id = use_id();
    let oninput = props.onchange.reform(|event: InputEvent| event.target_unchecked_into::<HtmlInputElement>().value());
    let onenter = props.onenter.clone();
    let onkeydown = move |event: KeyboardEvent| {
        if event.key() == "Enter" {
            onenter.emit(());
        }
    };
    let problem_id = props.problem.as_ref().map(|_| AttrValue::from(format!("{id}-problem")));
    let control = html! {
        <>
            <input id={&id} type="text" value={&props.value} placeholder={&props.placeholder} disabled={props.disabled}
                autocomplete="off" spellcheck="false" aria-invalid={props.problem.as_ref().map(|_| "true")}
                aria-describedby={&problem_id} {oninput} {onkeydown} />
            if let Some(problem) = &props.problem {
                <span id={problem_id} class="problem">{ problem }</span>
            }
        </>
    };
    props.place.around(&props.label, &id, &props.class, control)
}

#[derive(Properties, PartialEq)]
pub struct NumberInputProps {
    pub label: AttrValue,
    pub value: Option<u32>,
    /// Gets `None` while the text is not a number in range, so that nothing acts on a number that
    /// the user no longer sees.
    pub onchange: Callback<Option<u32>>,
    #[prop_or(0)]
    pub min: u32,
    #[prop_or(u32::MAX)]
    pub max: u32,
    /// What an empty input means. Without this, empty is marked as wrong.
    #[prop_or_default]
    pub placeholder: Option<AttrValue>,
    /// Called after `onchange` when the input has been emptied, for an input that may be left empty.
    #[prop_or_default]
    pub onempty: Callback<()>,
    #[prop_or_default]
    pub disabled: bool,
    #[prop_or_default]
    pub place: LabelPosition,
}

/// A whole number, typed in decimal or as `0x` hex.
#[component]
pub fn NumberInput(props: &NumberInputProps) -> Html {
    let (min, max) = (props.min, props.max);
    let read = move |text: &str| parse_number(text).filter(|number| (min..=max).contains(number));
    let typed = use_state(String::new);
    // The typed text, such as "0x10", is kept for as long as it equals the value.
    let text = match props.value {
        value if read(&typed) == value => (*typed).clone(),
        value => value.map(|number| number.to_string()).unwrap_or_default(),
    };
    let left_out = text.trim().is_empty() && props.placeholder.is_some();
    let problem = (read(&text).is_none() && !left_out).then(|| AttrValue::from(format!("{min} to {max}")));
    let (report, onempty) = (props.onchange.clone(), props.onempty.clone());
    let onchange = move |text: String| {
        let (number, is_empty) = (read(&text), text.trim().is_empty());
        typed.set(text);
        report.emit(number);
        if is_empty {
            onempty.emit(());
        }
    };
    html! {
        <TextInput label={&props.label} value={text} {onchange} {problem} placeholder={&props.placeholder}
            disabled={props.disabled} place={props.place} class="numeric" />
    }
}

/// Reads decimal, or hex after `0x`.
pub fn parse_number(text: &str) -> Option<u32> {
    let text = text.trim();
    match text.strip_prefix("0x").or_else(|| text.strip_prefix("0X")) {
        Some(digits) => u32::from_str_radix(digits, 16).ok(),
        None => text.parse().ok(),
    }
}

#[derive(Properties, PartialEq)]
pub struct CheckboxProps {
    pub label: AttrValue,
    pub checked: bool,
    pub onchange: Callback<bool>,
    #[prop_or_default]
    pub disabled: bool,
}

#[component]
pub fn Checkbox(props: &CheckboxProps) -> Html {
    let onchange = props.onchange.reform(|event: Event| event.target_unchecked_into::<HtmlInputElement>().checked());
    html! {
        <label class="checkbox">
            <input type="checkbox" checked={props.checked} disabled={props.disabled} {onchange} />
            { &props.label }
        </label>
    }
}
