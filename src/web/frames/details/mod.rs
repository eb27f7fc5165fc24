//! Everything about the selected frame.

mod event;
mod fields;
mod findings;
mod heading;
mod highlight;
mod inspector;
mod points;
mod source;

use std::rc::Rc;

use yew::prelude::*;

use self::event::EventDetails;
pub use self::fields::FrameFields;
use self::heading::Heading;
use self::highlight::use_highlight;
use self::inspector::DataInspector;
use self::source::SourceLines;
use crate::analysis::{ListItem, RowDetails};
use crate::web::store::{Source, StoreRequest, use_status, use_stored};

#[derive(Properties, PartialEq)]
pub struct DetailsPaneProps {
    pub source: Source,
    pub selected: Option<ListItem>,
}

#[component]
pub fn DetailsPane(props: &DetailsPaneProps) -> Html {
    let DetailsPaneProps { source, selected } = *props;
    let (row, event) = match selected {
        Some(ListItem::Row(row)) => (Some(row), None),
        Some(ListItem::Event(number)) => (None, Some(number)),
        None => (None, None),
    };
    let status = use_status(source);
    let key = (source, row, status.revision);
    let answer = use_stored(key, |&(source, row, _), reply| StoreRequest::Details { source, row, reply });
    let contents = match (event, answer.as_deref()) {
        (Some(number), _) => html! { <EventDetails {source} {number} /> },
        (None, Some(Some(details))) => html! { <Frame key={details.index} {source} details={details.clone()} /> },
        _ if row.is_some_and(|row| row < status.rows.start) => {
            empty("This frame is among the oldest, which were dropped.")
        }
        _ if status.rows.is_empty() => empty("No frames yet."),
        _ => empty("Select a frame to see its bytes, fields and values."),
    };
    html! { <section class="pane details" aria-label="Frame details" tabindex="0">{ contents }</section> }
}

fn empty(text: &'static str) -> Html {
    html! { <p class="empty">{ text }</p> }
}

#[derive(Properties, PartialEq)]
pub struct FrameProps {
    source: Source,
    details: Rc<RowDetails>,
}

#[component]
fn Frame(props: &FrameProps) -> Html {
    let (source, details) = (props.source, &props.details);
    let highlight = use_highlight(&details.dissection);
    html! {
        <>
            <Heading {source} {details} />
            <>{ for details.findings.iter().map(|finding| findings::view(finding, &highlight)) }</>
            { fields::bytes(&details.bytes, &details.dissection, &highlight) }
            if !details.values.is_empty() {
                { points::table(&details.values, &highlight) }
            }
            { fields::table(&details.bytes, &details.dissection, details.table, &highlight) }
            if source == Source::Input {
                <SourceLines place={details.place} />
            }
            <DataInspector {source} {details} {highlight} />
        </>
    }
}
