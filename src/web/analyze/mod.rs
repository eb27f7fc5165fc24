//! The Analyze tab.

mod input_bar;
mod reading;
mod welcome;

use gloo::events::{EventListener, EventListenerOptions};
use gloo::utils::window;
use wasm_bindgen::JsCast;
use yew::prelude::*;

use self::input_bar::InputBar;
use self::reading::{ReadNotices, ReadState};
use self::welcome::Welcome;
use super::frames::FrameView;
use super::lazy_screen::lazy_screen;
use super::map_chooser::MapChooser;
use super::maps::MapSuggestions;
use super::persistence::Sharing;
use super::state::{Action, App, Pane, Tab, use_app};
use super::store::{Source, use_status};
use super::widgets::Button;

/// All of this tab's state is shared, so it draws nothing, and asks the store nothing, while hidden.
#[component]
pub fn AnalyzeTab() -> Html {
    let app = use_app();
    let has_live = !use_status(Source::Live).rows.is_empty();
    let source = if has_live { app.source } else { Source::Input };
    let is_dragging = use_file_drop(&app);
    if app.tab != Tab::Analyze {
        return Html::default();
    }
    let is_blank = source == Source::Input && app.input.is_empty();
    html! {
        <>
            if source == Source::Input {
                <InputBar />
                <ReadNotices />
            }
            if !is_blank {
                <MapSuggestions {source} />
            }
            if has_live || !is_blank {
                { view_bar(&app, source, has_live) }
            }
            if is_blank {
                <Welcome />
            } else {
                { pane(app.pane, source) }
            }
            if is_dragging {
                <div class="drop-hint">{ "Drop the file to open it" }</div>
            }
        </>
    }
}

fn view_bar(app: &App, source: Source, has_live: bool) -> Html {
    let pane_button = |pane, label: &'static str| {
        html! { <Button {label} pressed={app.pane == pane} onclick={app.on(move |()| Action::ShowPane(pane))} /> }
    };
    let source_button = |shown, label: &'static str| {
        html! { <Button {label} pressed={source == shown} onclick={app.on(move |()| Action::Analyze(shown))} /> }
    };
    let live_label = if app.simulated { "Simulated live traffic" } else { "Live traffic" };
    html! {
        <div class="toolbar view-bar">
            if has_live {
                <div class="segmented" role="group" aria-label="Traffic to analyze">
                    { source_button(Source::Input, "Pasted or opened") }{ source_button(Source::Live, live_label) }
                </div>
            }
            <div class="segmented" role="group" aria-label="View">
                { pane_button(Pane::Frames, "Frames") }{ pane_button(Pane::Overview, "Overview") }
            </div>
            if source == Source::Input {
                <ReadState />
            } else {
                <MapChooser {source} />
            }
            <div class="cluster push"><Sharing {source} /></div>
        </div>
    }
}

fn pane(pane: Pane, source: Source) -> Html {
    match pane {
        Pane::Frames => html! { <FrameView key={source as u8} {source} /> },
        Pane::Overview => lazy_screen(move |screens| (screens.overview)(source)),
    }
}

/// Opens a file that is dropped anywhere, unless a control has taken it: the browser would leave the
/// page to show it. Returns whether one is being dragged over the page.
#[hook]
fn use_file_drop(app: &App) -> bool {
    let is_dragging = use_state_eq(|| false);
    let (setter, app) = (is_dragging.setter(), app.clone());
    use_memo((), move |()| {
        ["dragover", "dragleave", "drop"].map(|name| {
            let (setter, app) = (setter.clone(), app.clone());
            EventListener::new_with_options(
                &window(),
                name,
                EventListenerOptions::enable_prevent_default(),
                move |event| {
                    let transfer = event.dyn_ref().and_then(DragEvent::data_transfer);
                    let Some(transfer) = transfer.filter(|transfer| transfer.types().includes(&"Files".into(), 0))
                    else {
                        return;
                    };
                    setter.set(name == "dragover");
                    if let Some(file) =
                        transfer.files().and_then(|files| files.get(0)).filter(|_| !event.default_prevented())
                    {
                        app.dispatch(Action::OfferFile(file));
                        app.dispatch(Action::ShowTab(Tab::Analyze));
                    }
                    event.prevent_default();
                },
            )
        })
    });
    *is_dragging
}
