//! The Build tab.

use yew::prelude::*;

#[component]
pub fn BuildTab() -> Html {
    html! { <p class="empty">{ "Build" }</p> }
}
