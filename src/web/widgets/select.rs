//! A labelled drop-down list.

use web_sys::HtmlSelectElement;
use yew::prelude::*;

use super::{LabelPosition, use_id};

#[derive(Clone, PartialEq)]
pub struct SelectOption {
    pub value: AttrValue,
    pub text: AttrValue,
}

impl SelectOption {
    pub fn new(value: impl Into<AttrValue>, text: impl Into<AttrValue>) -> Self {
        Self { value: value.into(), text: text.into() }
    }
}

#[derive(Properties, PartialEq)]
pub struct SelectProps {
    pub label: AttrValue,
    pub choices: Vec<SelectOption>,
    pub value: AttrValue,
    pub onchange: Callback<String>,
    #[prop_or_default]
    pub disabled: bool,
    #[prop_or_default]
    pub place: LabelPosition,
    #[prop_or_default]
    pub class: Classes,
}

#[component]
pub fn Select(props: &SelectProps) -> Html {
    let (id, node, redraw) = (use_id(), use_node_ref(), use_force_update());
    // After the user has changed a select, the `selected` attributes have no effect, so its value is set directly.
    use_effect({
        let (node, value) = (node.clone(), props.value.clone());
        move || {
            if let Some(select) = node.cast::<HtmlSelectElement>().filter(|select| select.value() != *value) {
                select.set_value(&value);
            }
        }
    });
    let report = props.onchange.clone();
    let onchange = move |event: Event| {
        report.emit(event.target_unchecked_into::<HtmlSelectElement>().value());
        // Puts the old choice back if the owner refused the new one.
        redraw.force_update();
    };
    // Without keys Yew matches lists from their ends, and the chosen element would become another option.
    let options = props.choices.iter().enumerate().map(|(key, SelectOption { value, text })| {
        html! { <option {key} {value} selected={*value == props.value}>{ text }</option> }
    });
    let control = html! { <select id={&id} ref={node} disabled={props.disabled} {onchange}>{ for options }</select> };
    props.place.around(&props.label, &id, &props.class, control)
}

/// The props of a [`Select`] over typed values, each with its text:
/// `<Select disabled={busy} ..select_of("Parity", PARITIES, parity, onchange) />`.
pub fn select_of<T: Clone + PartialEq + 'static>(
    label: &'static str,
    options: impl IntoIterator<Item = (T, impl Into<AttrValue>)>,
    current: T,
    onchange: Callback<T>,
) -> SelectProps {
    let options: Vec<(T, AttrValue)> = options.into_iter().map(|(value, text)| (value, text.into())).collect();
    let choices: Vec<SelectOption> =
        options.iter().map(|(_, text)| SelectOption::new(text.clone(), text.clone())).collect();
    let value = options.iter().find(|(value, _)| *value == current).map(|(_, text)| text.clone()).unwrap_or_default();
    let onchange = move |chosen: String| {
        if let Some((value, _)) = options.iter().find(|(_, text)| **text == *chosen) {
            onchange.emit(value.clone());
        }
    };
    yew::props!(SelectProps { label, choices, value, onchange })
}
