//! A frame's bytes, coloured by field, and the table of those fields.

use yew::prelude::*;

use super::highlight::{Highlight, use_highlight};
use crate::hex::Hex;
use crate::protocol::{Dissection, FieldRole, FieldRow, Table};
use crate::web::browser::scroll_into_view;
use crate::web::widgets::{Notice, Tone};

/// Only noise can be longer than this, and its start is enough to judge it.
const MAX_BYTES_SHOWN: usize = 1024;

#[derive(Properties, PartialEq)]
pub struct FrameFieldsProps {
    pub bytes: Vec<u8>,
    pub dissection: Dissection,
}

/// The bytes and fields of a frame that is in no capture.
#[component]
pub fn FrameFields(props: &FrameFieldsProps) -> Html {
    let FrameFieldsProps { bytes: frame, dissection } = props;
    let highlight = use_highlight(dissection);
    html! { <div class="details">{ bytes(frame, dissection, &highlight) }{ table(frame, dissection, None, &highlight) }</div> }
}

fn role_class(role: FieldRole) -> &'static str {
    match role {
        FieldRole::Header => "role-header",
        FieldRole::Unit => "role-unit",
        FieldRole::Function => "role-function",
        FieldRole::Address => "role-address",
        FieldRole::Count => "role-count",
        FieldRole::Data => "role-data",
        FieldRole::Checksum => "role-checksum",
        FieldRole::Fault => "role-fault",
    }
}

fn hex_of(frame: &[u8], field: &FieldRow) -> String {
    Hex::spaced(frame.get(field.span.clone()).unwrap_or_default()).to_string()
}

pub fn bytes(frame: &[u8], dissection: &Dissection, highlight: &Highlight) -> Html {
    let fields = dissection.fields.iter().enumerate().map(|(position, field)| {
        let span = field.span.clone();
        html! {
            <>
                <span class={classes!(role_class(field.role), highlight.classes(&span))} title={field.name.clone()}
                    onmouseenter={highlight.on_enter_field(position, span.clone())} onmousedown={highlight.on_press(span)}>
                    { hex_of(frame, field) }
                </span>
                { " " }
            </>
        }
    });
    let noise = dissection.fields.is_empty().then(|| match frame.split_at_checked(MAX_BYTES_SHOWN) {
        Some((shown, rest @ [_, ..])) => format!("{} and {} more", Hex::spaced(shown), rest.len()),
        _ => Hex::spaced(frame).to_string(),
    });
    html! { <p class="bytes" onmouseleave={highlight.on_leave()}>{ for fields }{ noise }</p> }
}

/// `table` is the one that the fields' addresses refer to.
pub fn table(frame: &[u8], dissection: &Dissection, table: Option<Table>, highlight: &Highlight) -> Html {
    let fields = &dissection.fields;
    let rows = fields.iter().enumerate().map(|(position, field)| row(frame, table, position, field, highlight));
    // The data inspector may have opened over the selected fields.
    let cursor = highlight.cursor().map(|field| highlight.field_id(field));
    let picked = cursor.clone();
    let uncover = move |_| {
        if let Some(id) = &picked {
            scroll_into_view(id);
        }
    };
    html! {
        <>
            if !fields.is_empty() {
                <table class="fields" role="grid" aria-label="Fields" aria-multiselectable="true" tabindex="0"
                    aria-activedescendant={cursor}
                    onkeydown={move_on_key(highlight.clone(), fields.len())} onclick={uncover} onmouseleave={highlight.on_leave()}>
                    <thead><tr><th>{ "Bytes" }</th><th>{ "Field" }</th><th>{ "Contents" }</th></tr></thead>
                    <tbody>{ for rows }</tbody>
                </table>
            }
            if let Some(stop) = &dissection.stop {
                <Notice tone={Tone::Warning}>{ stop }</Notice>
            }
        </>
    }
}

fn row(frame: &[u8], table: Option<Table>, position: usize, field: &FieldRow, highlight: &Highlight) -> Html {
    let span = field.span.clone();
    let is_picked = highlight.picked_fields().is_some_and(|picked| picked.contains(&position));
    let spellings = table.zip(field.address).map(|(table, address)| table.other_spellings(address));
    html! {
        <tr id={highlight.field_id(position)} class={classes!(role_class(field.role), highlight.classes(&span))}
            aria-selected={is_picked.to_string()}
            onmouseenter={highlight.on_enter_field(position, span.clone())} onmousedown={highlight.on_press(span)}>
            <td class="mono ink">{ hex_of(frame, field) }</td>
            <td title={spellings}>{ &field.name }</td>
            <td class={(field.role == FieldRole::Fault).then_some("ink")}>{ &field.value }</td>
        </tr>
    }
}

fn move_on_key(highlight: Highlight, count: usize) -> Callback<KeyboardEvent> {
    Callback::from(move |event: KeyboardEvent| {
        let last = count.saturating_sub(1);
        let cursor = match (event.key().as_str(), highlight.cursor()) {
            ("Escape", _) => return highlight.clear(),
            ("Home", _) | ("ArrowDown" | "ArrowUp", None) => 0,
            ("End", _) => last,
            ("ArrowDown", Some(cursor)) => last.min(cursor + 1),
            ("ArrowUp", Some(cursor)) => cursor.saturating_sub(1),
            _ => return,
        };
        event.prevent_default();
        highlight.move_to(cursor, event.shift_key());
        scroll_into_view(&highlight.field_id(cursor));
    })
}
