//! The keys that work anywhere on the page, and the dialog that lists all keys.

use gloo::events::{EventListener, EventListenerOptions};
use gloo::utils::document;
use wasm_bindgen::JsCast;
use web_sys::Element;
use yew::prelude::*;

use super::tabs::TABS;
use crate::web::browser::focus;
use crate::web::state::{Action, use_app};
use crate::web::widgets::{Button, ButtonStyle, Dialog, set, set_to};

const KEYS: [(&[&str], &str); 12] = [
    (&["1", "2", "3", "4"], "Go to Analyze, Live, Maps or Build"),
    (&["i"], "Go to the paste box"),
    (&["/"], "Go to the filter, or the search of a map"),
    (&["f"], "Go to the list of frames"),
    (&["↑", "↓", "PgUp", "PgDn", "Home", "End"], "Move in a list, or among a frame's fields"),
    (&["Shift", "↑", "↓"], "Select a run of registers among the fields"),
    (&["n", "p"], "In the list of frames: next or previous problem"),
    (&["r"], "In the list of frames: from a request to its reply, and back"),
    (&["←", "→", "Enter"], "In a chart: move the cursor; in the timeline, list its frames"),
    (&["Ctrl+Z", "Ctrl+Y"], "In the map editor: undo or redo"),
    (&["Esc"], "Leave a text box, or close a dialog"),
    (&["?"], "Show this list"),
];

#[component]
pub fn Shortcuts() -> Html {
    let open = use_state(|| false);
    let (show_tab, show_list) = (use_app().on(Action::ShowTab), set(&open));
    use_memo((), move |()| {
        let options = EventListenerOptions::enable_prevent_default();
        EventListener::new_with_options(&document(), "keydown", options, move |event| {
            let Some(key) = event.dyn_ref().and_then(shortcut) else { return };
            let numbered_tab = key.parse().ok().and_then(|number: usize| TABS.get(number.checked_sub(1)?));
            match (key.as_str(), numbered_tab) {
                (_, Some((tab, _))) => show_tab.emit(*tab),
                ("?", _) => show_list.emit(true),
                ("i", _) => focus_in_panel(".paste-box"),
                ("/", _) => focus_in_panel(".search input"),
                ("f", _) => focus_in_panel(".frames"),
                _ => return,
            }
            event.prevent_default();
        })
    });
    let rows = KEYS.map(|(keys, action)| {
        let keys = keys.iter().map(|key| html! { <><kbd>{ *key }</kbd>{ " " }</> });
        html! { <tr><td>{ for keys }</td><td>{ action }</td></tr> }
    });
    html! {
        <>
            <Button label="Shortcuts" look={ButtonStyle::Quiet} onclick={set_to(&open, true)} />
            if *open {
                <Dialog title="Keyboard shortcuts" class="shortcuts" onclose={set_to(&open, false)}>
                    <table>
                        <thead><tr><th>{ "Keys" }</th><th>{ "Action" }</th></tr></thead>
                        <tbody>{ for rows }</tbody>
                    </table>
                </Dialog>
            }
        </>
    }
}

/// The key, unless it is meant for the browser or for the control that has the focus.
fn shortcut(event: &KeyboardEvent) -> Option<String> {
    let target: Element = event.target()?.dyn_into().ok()?;
    let within = |selector| target.closest(selector).is_ok_and(|found| found.is_some());
    if event.ctrl_key() || event.alt_key() || event.meta_key() || within("dialog") {
        return None;
    }
    if within("input:not([type=checkbox]), textarea, select") {
        if event.key() == "Escape" {
            target.unchecked_ref::<web_sys::HtmlElement>().blur().unwrap_or_default();
        }
        return None;
    }
    Some(event.key())
}

fn focus_in_panel(selector: &str) {
    focus(&format!(".tab-panel:not([hidden]) {selector}"));
}
