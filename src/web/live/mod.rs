//! The Live tab.

use yew::prelude::*;

#[component]
pub fn LiveTab() -> Html {
    html! { <p class="empty">{ "Live" }</p> }
}
