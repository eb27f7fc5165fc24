//! A map as TOML text, with what is wrong with it.

use std::rc::Rc;

use web_sys::HtmlTextAreaElement;
use yew::prelude::*;

use super::messages::MapView;
use crate::map::LocatedProblem;
use crate::web::state::{Action, MapAction, use_app};
use crate::web::widgets::Tone;

#[derive(Properties, PartialEq)]
pub struct TomlTextProps {
    pub id: String,
    pub view: Rc<MapView>,
}

#[component]
pub fn TomlText(TomlTextProps { id, view }: &TomlTextProps) -> Html {
    let (app, node) = (use_app(), use_node_ref());
    let own = app.user_map(id);
    let text = own.as_ref().map_or_else(|| view.toml.clone(), |version| version.text());
    let id = id.clone();
    let oninput = app.on(move |event: InputEvent| {
        let text = event.target_unchecked_into::<HtmlTextAreaElement>().value().into();
        Action::Maps(MapAction::Type { id: id.clone(), text, at_ms: js_sys::Date::now() })
    });
    let remark = |remark: &LocatedProblem| {
        let (node, line) = (node.clone(), remark.fault.line.unwrap_or(1));
        let tone = if remark.is_error { Tone::Error } else { Tone::Warning };
        html! {
            <li>
                <button type="button" onclick={move |_| select_line(&node, line)}>
                    <span class={classes!("badge", tone.class())}>{ tone.word() }</span>{ remark.fault.to_string() }
                </button>
            </li>
        }
    };
    let unlisted = (view.errors + view.warnings).saturating_sub(view.remarks.len());
    html! {
        <>
            <textarea ref={&node} class="map-text" aria-label="Map as TOML" wrap="off" spellcheck="false" autocapitalize="off"
                readonly={own.is_none()} aria-invalid={(view.errors > 0).then_some("true")} value={AttrValue::Rc(text)} {oninput} />
            <div class="map-remarks" role="status" aria-label="Checks">
                if view.errors > 0 {
                    <p>{ "The map's last valid version stays in use until the errors are fixed." }</p>
                } else if view.remarks.is_empty() {
                    <p class="muted">{ "No problems found." }</p>
                }
                <ul>{ for view.remarks.iter().map(remark) }</ul>
                if unlisted > 0 {
                    <p class="muted">{ format!("And {unlisted} more.") }</p>
                }
            </div>
        </>
    }
}

fn select_line(node: &NodeRef, line: usize) {
    let Some(area) = node.cast::<HtmlTextAreaElement>() else { return };
    let text = area.value();
    // The browser counts in UTF-16 units.
    let mut lengths = text.split_inclusive('\n').map(|line| line.encode_utf16().count() as u32);
    let start: u32 = lengths.by_ref().take(line.saturating_sub(1)).sum();
    area.focus().unwrap_or_default();
    area.set_selection_range(start, start + lengths.next().unwrap_or(0)).unwrap_or_default();
    let share = line as f64 / (text.matches('\n').count() + 1) as f64;
    area.set_scroll_top(share * f64::from(area.scroll_height()) - f64::from(area.client_height()) / 2.0);
}
