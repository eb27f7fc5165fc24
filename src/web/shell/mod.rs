//! The frame of the page: its start, the shared contexts, the tabs and the notices.

mod shortcuts;
mod status_throttle;
mod store_provider;
mod tabs;

use gloo::utils::document;
use wasm_bindgen::JsCast;
use wasm_bindgen_futures::spawn_local;
use web_sys::HtmlTextAreaElement;
use yew::prelude::*;

use self::shortcuts::Shortcuts;
use self::store_provider::{StoreFailure, StoreProvider};
use self::tabs::{TabList, TabPanels};
use super::browser::focus;
use super::lazy_screen::set_screen_loader;
use super::maps::MapStorage;
use super::persistence::Autosave;
use super::state::{Action, App, AppState, UserInput, use_app};
use super::widgets::Notice;
use super::{parts, storage};

/// Starts the page.
pub fn run() {
    yew::set_custom_panic_hook(Box::new(|panic| show_failure(&panic.to_string())));
    set_screen_loader(|| Box::pin(parts::screens()));
    if let Some(root) = document().get_element_by_id("app") {
        yew::Renderer::<Root>::with_root(root).render();
        // Yew may pause between drawing and its effects, and a paste in that moment would find no box.
        spawn_local(async { focus(".paste-box") });
    }
}

/// Uses the plain DOM, since Yew draws nothing after a panic. What it has drawn stays.
fn show_failure(reason: &str) {
    if let Some(failure) = document().get_element_by_id("failure") {
        let text = format!("Modloupe hit a bug and stopped ({reason}). Copy what you typed, then reload the page.");
        failure.set_text_content(Some(&text));
        failure.remove_attribute("hidden").unwrap_or_default();
    }
}

/// Removes the placeholder that was shown while the program loaded, and returns what was pasted into it.
fn take_over_boot_page() -> String {
    let paste_box = document().get_element_by_id("boot-paste");
    let text = paste_box.map(|paste_box| paste_box.unchecked_into::<HtmlTextAreaElement>().value());
    if let Some(boot) = document().get_element_by_id("boot") {
        boot.remove();
    }
    text.unwrap_or_default()
}

#[component]
fn Root() -> Html {
    let state = use_reducer(|| {
        let input = UserInput { text: take_over_boot_page().into(), ..UserInput::default() };
        AppState { input, ..AppState::default() }
    });
    // Some browsers ask the user, so this waits until there is work that could not be downloaded again.
    use_effect_with(state.user_maps.is_empty(), |has_no_maps| {
        if !has_no_maps {
            spawn_local(storage::request_persistence());
        }
    });
    html! {
        <ContextProvider<App> context={App(state)}>
            <StoreProvider>
                <header class="masthead">
                    <h1 class="brand">{ "Modloupe" }</h1>
                    <TabList />
                    <div class="push"><Shortcuts /></div>
                </header>
                <main>
                    <div class="notices"><StoreFailure /><MapStorage /><Autosave /><Notices /></div>
                    <TabPanels />
                </main>
            </StoreProvider>
        </ContextProvider<App>>
    }
}

#[component]
fn Notices() -> Html {
    let app = use_app();
    let notices = app.notices.iter().map(|(tone, text)| {
        let dismissed = text.clone();
        html! { <Notice tone={*tone} ondismiss={app.on(move |()| Action::Dismiss(dismissed.clone()))}>{ text }</Notice> }
    });
    notices.collect()
}
