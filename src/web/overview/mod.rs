//! The Overview pane of the Analyze tab. Everything in it leads to the frames that it stands for.

mod devices;
mod groups;
mod survey;
mod timeline;
mod values;
mod writes;

use std::rc::Rc;

use yew::prelude::*;

use self::survey::{use_survey, use_version};
use self::timeline::TimelineView;
use self::values::LatestValues;
use super::state::{Action, App, SourceProps, use_app};
use super::store::{Source, use_status};
use super::time_text::clock_time;
use super::widgets::{Button, ButtonStyle, CopyButton, set, set_to};
use crate::analysis::Filter;
use crate::report::{Overview, OverviewSelection, timestamp};
use crate::words::count;

/// How many entries each list starts with, and gains on request.
const LIST_STEP: usize = 100;
/// Longer lists would make the page slow. A search, or the frame list, reaches the rest.
const MAX_LIST_LEN: usize = 1000;
/// A capture of fewer rows is surveyed so soon that the overview of the last one can stay until then.
const QUICK_ROWS: usize = 10_000;

#[component]
pub fn OverviewPane(props: &SourceProps) -> Html {
    let (app, source) = (use_app(), props.source);
    let (status, limit, search) = (use_status(source), use_state(|| LIST_STEP), use_state(String::new));
    let version = use_version(source, &status);
    let (finished, progress) =
        use_survey(source, version, OverviewSelection { limit: *limit, search: (*search).clone() });
    let is_quick = status.rows.len() < QUICK_ROWS;
    let finished = finished.filter(|finished| is_quick || finished.version.generation == status.generation);
    let Some(finished) = finished.filter(|_| !status.rows.is_empty()) else {
        return html! { <div class="pane overview-wait">{ waiting(status.progress, progress, status.rows.is_empty()) }</div> };
    };

    let overview = finished.overview;
    let more = (*limit < MAX_LIST_LEN).then(|| set_to(&limit, *limit + LIST_STEP));
    let context = OverviewContext { app, source, overview: overview.clone(), more };
    html! {
        <>
            <div class="toolbar overview-head">
                <p>{ overview.headline() }</p>
                if let Some(share) = progress.filter(|_| source == Source::Input) {
                    <progress aria-label="Updating the overview" value={share.to_string()} />
                }
                <span class="push" />
                <CopyButton label="Copy as Markdown" text={finished.markdown} />
            </div>
            <div class="split overview">
                <div class="pane">
                    <TimelineView context={context.clone()} />
                    { groups::view(&context) }
                    { devices::view(&context) }
                </div>
                <div class="pane">
                    <LatestValues context={context.clone()} version={finished.version} search={(*search).clone()} onsearch={set(&search)} />
                    { writes::view(&context) }
                </div>
            </div>
        </>
    }
}

fn waiting(reading: Option<f32>, surveying: Option<f32>, has_no_rows: bool) -> Html {
    html! {
        <div class="empty stack" role="status">
            if reading.is_some() {
                { "The overview follows when the input has been read." }
            } else if has_no_rows {
                { "There are no frames to sum up." }
            } else {
                { "Going through the frames…" }
                <progress aria-label="Making the overview" value={surveying.unwrap_or(0.0).to_string()} />
            }
        </div>
    }
}

/// What every section draws from, and the links and parts that they share.
#[derive(Clone, PartialEq)]
struct OverviewContext {
    app: App,
    source: Source,
    overview: Rc<Overview>,
    /// Lengthens the lists, unless they are as long as they get.
    more: Option<Callback<()>>,
}

impl OverviewContext {
    fn show_frames(&self, filter: Filter) -> Callback<()> {
        let source = self.source;
        self.app.on(move |()| Action::ShowFrames(source, filter.clone()))
    }

    fn row_link(&self, row: usize) -> Html {
        let source = self.source;
        let onclick = self.app.on(move |()| Action::ShowRow(source, row));
        html! { <Button label={format!("#{row}")} look={ButtonStyle::Quiet} {onclick} /> }
    }

    /// A table's cell with the link to a row, and the row's time.
    fn when(&self, row: usize, time: Option<f64>) -> Html {
        let time = time.map(|seconds| clock_time(timestamp(seconds), self.overview.clock));
        html! { <td class="when">{ self.row_link(row) }<span class="muted">{ time }</span></td> }
    }

    /// The end of a list that has been cut short.
    fn rest(&self, omitted: usize, noun: &str) -> Html {
        html! {
            if omitted > 0 {
                <p class="cluster muted">
                    { format!("{} not listed.", count(omitted, &format!("more {noun}"))) }
                    if let Some(onclick) = &self.more {
                        <Button label="Show more" name={format!("Show more {noun}s")} look={ButtonStyle::Quiet} {onclick} />
                    }
                </p>
            }
        }
    }
}

fn section(title: &'static str, controls: Html, body: Html) -> Html {
    html! {
        <section class="stack padded" aria-label={title}>
            <div class="cluster"><h2 class="pane-title">{ title }</h2><span class="push" />{ controls }</div>
            { body }
        </section>
    }
}

fn table(label: &'static str, headings: &[&'static str], rows: Html) -> Html {
    html! {
        <table aria-label={label}>
            <thead><tr>{ for headings.iter().map(|heading| html! { <th scope="col">{ *heading }</th> }) }</tr></thead>
            <tbody>{ rows }</tbody>
        </table>
    }
}

fn remark(text: &'static str) -> Html {
    html! { <p class="muted">{ text }</p> }
}
