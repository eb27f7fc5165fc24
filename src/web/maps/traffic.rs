//! Which traffic the Maps tab's aids work on.

use yew::prelude::*;

use crate::web::state::use_app;
use crate::web::store::{Source, use_status};
use crate::web::widgets::{Select, select_of, set};

pub const NO_TRAFFIC: &str =
    "There is no traffic yet. Paste frames or open a capture in Analyze, or poll a device in Live.";

/// The source, and a select for it if both have traffic.
#[hook]
pub fn use_traffic() -> (Source, Html) {
    let shown = use_app().source;
    let chosen = use_state(|| shown);
    match (use_status(Source::Input).rows.is_empty(), use_status(Source::Live).rows.is_empty()) {
        (_, true) => (Source::Input, Html::default()),
        (true, false) => (Source::Live, Html::default()),
        (false, false) => {
            let sources = [(Source::Input, "Pasted or opened"), (Source::Live, "Live traffic")];
            (*chosen, html! { <Select ..select_of("Traffic", sources, *chosen, set(&chosen)) /> })
        }
    }
}
