//! The Analyze tab.

use yew::prelude::*;

use super::store::{Source, use_status};

#[component]
pub fn AnalyzeTab() -> Html {
    html! { <Traffic source={Source::Input} /> }
}

#[derive(Properties, PartialEq)]
pub struct TrafficProps {
    pub source: Source,
}

/// A source's frames, with their filter and the details of the selected one.
#[component]
pub fn Traffic(props: &TrafficProps) -> Html {
    let status = use_status(props.source);
    html! { <p class="empty">{ format!("{} frames", status.rows.len()) }</p> }
}
