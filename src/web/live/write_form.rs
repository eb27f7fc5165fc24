//! Asking for a point's new value: as a number, by its label, or one bit of it.

use std::rc::Rc;

use yew::prelude::*;

use super::context::use_live;
use crate::live::{NewValue, PolledPointId, WriteStage};
use crate::protocol::Function;
use crate::web::messaging::use_answer;
use crate::web::port::{PortQuestion, PortRequest, WriteOptions, WriteRequest};
use crate::web::widgets::{Button, ButtonStyle, Select, TextInput, edit, select_of};

#[derive(Clone, Default, PartialEq)]
struct WriteInput {
    typed: String,
    /// `None` is the whole value.
    bit: Option<u8>,
    on: bool,
    function: Option<Function>,
}

#[derive(Properties, PartialEq)]
pub struct WriteFormProps {
    pub row: PolledPointId,
}

#[component]
pub fn WriteForm(&WriteFormProps { row }: &WriteFormProps) -> Html {
    let live = use_live();
    let input = use_state(WriteInput::default);
    let form = use_answer(&live.port, row, |&row, reply| PortRequest::Ask(PortQuestion::Form { row, reply }));
    let Some(form) = form.and_then(Rc::unwrap_or_clone) else { return Html::default() };
    let WriteInput { typed, bit, on, function } = (*input).clone();
    let value = bit.map_or(NewValue::Typed(typed), |bit| NewValue::Bit { bit, on });
    let onreview = live.send(move |()| PortRequest::Write(WriteRequest::Point { row, value: value.clone(), function }));
    let functions = form.functions.iter().map(|function| (Some(*function), format!("{function} ({})", function.0)));
    let functions = std::iter::once((None, "As the map says".to_owned())).chain(functions);
    html! {
        <div class="stack">
            { for form.hints.iter().map(|hint| html! { <p class="muted">{ hint }</p> }) }
            <div class="controls">{ value_fields(&form, &input, &onreview) }</div>
            <div class="controls">
                <Select ..select_of("Function", functions, function, edit(&input, |input, function| input.function = function)) />
                <div class="push">
                    <Button label="Show the frame" look={ButtonStyle::Primary} disabled={live.state.write == Some(WriteStage::Preparing)} onclick={onreview} />
                </div>
            </div>
        </div>
    }
}

fn value_fields(form: &WriteOptions, input: &UseStateHandle<WriteInput>, onenter: &Callback<()>) -> Html {
    let ontyped = edit(input, |input, typed| input.typed = typed);
    let bits = std::iter::once((None, "The whole value".to_owned()))
        .chain(form.bits.iter().map(|(bit, name)| (Some(*bit), name.clone())));
    let labels = std::iter::once((String::new(), "Choose…".to_owned()))
        .chain(form.labels.iter().map(|(text, typed)| (typed.clone(), text.clone())));
    let named =
        Some(input.typed.clone()).filter(|typed| form.labels.iter().any(|(_, own)| own == typed)).unwrap_or_default();
    let label = if form.unit.is_empty() { "New value".to_owned() } else { format!("New value ({})", form.unit) };
    html! {
        <>
            if !form.bits.is_empty() {
                <Select ..select_of("Bit", bits, input.bit, edit(input, |input, bit| input.bit = bit)) />
            }
            if input.bit.is_some() {
                <Select ..select_of("New value", [(false, "off"), (true, "on")], input.on, edit(input, |input, on| input.on = on)) />
            } else {
                if !form.labels_only {
                    <TextInput {label} class="wide" value={input.typed.clone()} onchange={&ontyped} {onenter} />
                }
                if !form.labels.is_empty() {
                    <Select ..select_of(if form.labels_only { "New value" } else { "Or by name" }, labels, named, ontyped) />
                }
            }
        </>
    }
}
