//! The four tabs and their panels.

use yew::prelude::*;

use crate::web::analyze::AnalyzeTab;
use crate::web::browser::focus;
use crate::web::lazy_screen::lazy_screen;
use crate::web::state::{Action, Tab, use_app};

pub const TABS: [(Tab, &str); 4] =
    [(Tab::Analyze, "Analyze"), (Tab::Live, "Live"), (Tab::Maps, "Maps"), (Tab::Build, "Build")];

#[component]
pub fn TabList() -> Html {
    let app = use_app();
    let onkeydown = {
        let app = app.clone();
        move |event: KeyboardEvent| {
            if let Some((tab, name)) = tab_for_key(&event.key(), app.tab) {
                event.prevent_default();
                app.dispatch(Action::ShowTab(tab));
                focus(&format!("#tab-{name}"));
            }
        }
    };
    let tabs = TABS.map(|(tab, name)| {
        let selected = tab == app.tab;
        html! {
            <button id={format!("tab-{name}")} type="button" role="tab" aria-selected={selected.to_string()}
                aria-controls={format!("panel-{name}")} tabindex={if selected { "0" } else { "-1" }}
                onclick={app.on(move |_| Action::ShowTab(tab))}>
                { name }
            </button>
        }
    });
    html! { <div role="tablist" aria-label="Sections" {onkeydown}>{ for tabs }</div> }
}

fn tab_for_key(key: &str, current: Tab) -> Option<(Tab, &'static str)> {
    let position = TABS.iter().position(|(tab, _)| *tab == current)?;
    let next = match key {
        "ArrowRight" => position + 1,
        "ArrowLeft" => position + TABS.len() - 1,
        "Home" => 0,
        "End" => TABS.len() - 1,
        _ => return None,
    };
    TABS.get(next % TABS.len()).copied()
}

/// A panel is built when first opened and then stays, so that polling goes on behind other tabs.
#[component]
pub fn TabPanels() -> Html {
    let current = use_app().tab;
    let opened = use_mut_ref(Vec::new);
    let mut opened = opened.borrow_mut();
    if !opened.contains(&current) {
        opened.push(current);
    }
    let panels = TABS.map(|(tab, name)| {
        html! {
            <div id={format!("panel-{name}")} class="tab-panel" role="tabpanel" aria-labelledby={format!("tab-{name}")}
                hidden={tab != current}>
                if opened.contains(&tab) {
                    { contents(tab) }
                }
            </div>
        }
    });
    panels.into_iter().collect()
}

fn contents(tab: Tab) -> Html {
    match tab {
        Tab::Analyze => html! { <AnalyzeTab /> },
        Tab::Live => lazy_screen(|screens| (screens.live)()),
        Tab::Maps => lazy_screen(|screens| (screens.maps)()),
        Tab::Build => lazy_screen(|screens| (screens.build)()),
    }
}
