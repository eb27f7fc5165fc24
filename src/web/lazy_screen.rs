//! Draws a screen whose code may not have been downloaded yet.

use std::cell::Cell;

use futures::future::LocalBoxFuture;
use wasm_bindgen_futures::spawn_local;
use yew::prelude::*;

use super::part_loading::{DownloadError, load_with_retry};
use super::store::Source;
use super::widgets::{Notice, Tone};
use crate::capture::Device;
use crate::map::PointForm;

/// Everything that the page draws, except Analyze's frames.
pub struct Screens {
    pub live: fn() -> Html,
    pub maps: fn() -> Html,
    pub build: fn() -> Html,
    pub overview: fn(Source) -> Html,
    pub make_point: fn(PointProposal, Callback<()>) -> Html,
}

/// A point that lacks only its name.
#[derive(Clone, PartialEq)]
pub struct PointProposal {
    pub source: Source,
    pub device: Device,
    pub form: PointForm,
    /// What it reads as before scaling, to remind the user.
    pub value: Option<String>,
}

type ScreenLoader = fn() -> LocalBoxFuture<'static, Result<&'static Screens, DownloadError>>;

thread_local! {
    static LOADER: Cell<Option<ScreenLoader>> = const { Cell::new(None) };
    static SCREENS: Cell<Option<&'static Screens>> = const { Cell::new(None) };
}

/// The shell calls this before anything is drawn. This module cannot name the screens itself, because they use it.
pub fn set_screen_loader(loader: ScreenLoader) {
    LOADER.set(Some(loader));
}

/// Shows "Loading…" until the screens have been downloaded, and then what `draw` returns.
pub fn lazy_screen(draw: impl Fn(&'static Screens) -> Html + 'static) -> Html {
    html! { <LazyScreen draw={Callback::from(draw)} /> }
}

#[derive(Properties, PartialEq)]
struct LazyScreenProps {
    draw: Callback<&'static Screens, Html>,
}

#[component]
fn LazyScreen(props: &LazyScreenProps) -> Html {
    let (failure, redraw) = (use_state(|| None), use_force_update());
    let setter = failure.setter();
    use_effect_with(SCREENS.get().is_none(), move |is_missing| {
        debug_assert!(LOADER.get().is_some(), "the shell sets the loader");
        if let Some(loader) = LOADER.get().filter(|_| *is_missing) {
            spawn_local(async move {
                SCREENS.set(Some(load_with_retry(loader, |error| setter.set(Some(error))).await));
                redraw.force_update();
            });
        }
    });
    match (SCREENS.get(), &*failure) {
        (Some(screens), _) => props.draw.emit(screens),
        (None, Some(error)) => {
            html! { <Notice tone={Tone::Error}>{ format!("This cannot be shown yet: {error}.") }</Notice> }
        }
        (None, None) => html! { <p class="empty" role="status">{ "Loading…" }</p> },
    }
}
