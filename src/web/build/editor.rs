//! The inputs of a frame.

use yew::prelude::*;

use crate::compose::{FORMS, FormInput, FrameDraft, InputProblem, MessageKind};
use crate::protocol::Framing;
use crate::web::widgets::{Select, SelectOption, TextInput, select_of};

const MESSAGES: [(MessageKind, &str); 3] =
    [(MessageKind::Request, "Request"), (MessageKind::Reply, "Reply"), (MessageKind::Exception, "Exception")];

#[derive(Properties, PartialEq)]
pub struct FrameEditorProps {
    pub draft: FrameDraft,
    pub problems: Vec<InputProblem>,
    pub onchange: Callback<FrameDraft>,
}

impl FrameEditorProps {
    fn on<T: 'static>(&self, change: impl Fn(&mut FrameDraft, T) + 'static) -> Callback<T> {
        let draft = self.draft.clone();
        self.onchange.reform(move |value| {
            let mut next = draft.clone();
            change(&mut next, value);
            next
        })
    }
}

#[component]
pub fn Editor(props: &FrameEditorProps) -> Html {
    let draft = &props.draft;
    let framings = [Framing::Rtu, Framing::Ascii, Framing::Tcp].map(|framing| (framing, framing.to_string()));
    let forms = FORMS.iter().map(|form| (form, form.title()));
    html! {
        <section class="pane stack padded" aria-label="Compose">
            <h2 class="pane-title">{ "Compose" }</h2>
            <div class="controls">
                <Select ..select_of("Function", forms, draft.form, props.on(|draft, form| draft.form = form)) />
                <Select ..select_of("Message", MESSAGES, draft.message, props.on(|draft, it| draft.message = it)) />
                <Select ..select_of("Framing", framings, draft.framing, props.on(|draft, it| draft.framing = it)) />
            </div>
            <div class="controls inputs">{ for draft.inputs().map(|input| field(props, input)) }</div>
            <p class="muted">{ "Numbers are decimal, or hex after 0x. Addresses are as on the wire, from 0." }</p>
        </section>
    }
}

fn field(props: &FrameEditorProps, input: &'static FormInput) -> Html {
    let text = props.draft.text(input);
    let problem = props.problems.iter().find(|problem| problem.label == input.label);
    let problem = problem.map(|problem| AttrValue::from(problem.reason.clone()));
    let onchange = props.on(move |draft, text| draft.set(input, text));
    let class = if input.hint().is_some() { "wide" } else { "numeric" };
    html! {
        <div key={input.label} class={classes!("input", class)}>
            <TextInput label={input.label} value={text.to_owned()} {problem} onchange={&onchange} {class} />
            { names(input, text, onchange) }
            if let Some(hint) = input.hint() {
                <p class="muted hint">{ hint }</p>
            }
        </div>
    }
}

/// A list of the named values, beside the number. It shows the name of what is typed, and fills it in.
fn names(input: &FormInput, text: &str, onchange: Callback<String>) -> Option<Html> {
    let named = Some(input.choices()).filter(|named| !named.is_empty())?;
    let current = named.iter().find(|(value, _)| input.number(value) == input.number(text));
    let value = current.map(|(value, _)| value.clone()).unwrap_or_default();
    let other = current.is_none().then(|| SelectOption::new("", "Another value"));
    let choices: Vec<_> = named.into_iter().map(|(value, name)| SelectOption::new(value, name)).chain(other).collect();
    Some(html! { <Select label={format!("{} by name", input.label)} {choices} {value} {onchange} /> })
}
