//! The Maps tab.

use yew::prelude::*;

#[component]
pub fn MapsTab() -> Html {
    html! { <p class="empty">{ "Maps" }</p> }
}
