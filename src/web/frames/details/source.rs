//! Where in the input a frame came from.

use yew::prelude::*;

use crate::chunk::InputPlace;
use crate::web::store::{Source, StoreRequest, use_status, use_stored};

#[derive(Properties, PartialEq)]
pub struct SourceLinesProps {
    pub place: InputPlace,
}

#[component]
pub fn SourceLines(props: &SourceLinesProps) -> Html {
    let (place, status) = (props.place, use_status(Source::Input));
    let key = (place, status.revision);
    let lines = use_stored(key, |(place, _), reply| StoreRequest::Lines { places: vec![*place], reply });
    let Some(summary) = status.report.summary.as_ref().filter(|_| place.first > 0) else { return Html::default() };
    let noun = if summary.text.is_some() { "line" } else { "packet" };
    let title = match place {
        InputPlace { first, last } if first == last => format!("From {noun} {first}"),
        InputPlace { first, last } => format!("From {noun}s {first} to {last}"),
    };
    let lines = lines.iter().flat_map(|lines| lines.iter());
    html! {
        <div class="source">
            <h3 class="pane-title">{ title }</h3>
            { for lines.map(|line| html! { <div><span class="mono muted">{ line.number }</span><pre>{ &line.text }</pre></div> }) }
        </div>
    }
}
