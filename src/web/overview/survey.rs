//! Getting an overview from the store, and keeping it fresh.

use std::cell::Cell;
use std::rc::Rc;

use gloo::timers::callback::Interval;
use wasm_bindgen_futures::spawn_local;
use yew::prelude::*;

use crate::report::{Overview, OverviewSelection};
use crate::web::store::{
    CaptureStatus, CaptureVersion, OverviewProgress, OverviewRequest, Source, StoreRequest, Tool, use_store,
};

/// The overview of live traffic is made again every second, plus one second for each of this many rows. That leaves
/// the store idle most of the time.
const ROWS_PER_EXTRA_SECOND: usize = 100_000;

#[derive(Clone)]
pub struct FinishedOverview {
    pub version: CaptureVersion,
    pub overview: Rc<Overview>,
    pub markdown: AttrValue,
}

/// The version of the capture to sum up. `None` while it is being read.
#[hook]
pub fn use_version(source: Source, status: &CaptureStatus) -> Option<CaptureVersion> {
    let (paced, latest) = (use_state_eq(|| status.revision), use_mut_ref(|| 0));
    latest.replace(status.revision);
    let seconds = (source == Source::Live).then_some(1 + (status.rows.len() / ROWS_PER_EXTRA_SECOND) as u32);
    let setter = paced.setter();
    use_memo(seconds, move |seconds| {
        seconds.map(|seconds| Interval::new(seconds * 1000, move || setter.set(*latest.borrow())))
    });
    let revision = if source == Source::Live { *paced } else { status.revision };
    status.progress.is_none().then_some(CaptureVersion { generation: status.generation, revision })
}

/// The last overview that was finished, and how far a newer one has got if it takes a while.
#[hook]
pub fn use_survey(
    source: Source,
    version: Option<CaptureVersion>,
    selection: OverviewSelection,
) -> (Option<FinishedOverview>, Option<f32>) {
    let (store, finished, progress) = (use_store(), use_state(|| None), use_state_eq(|| None));
    let (set_finished, set_progress) = (finished.setter(), progress.setter());
    use_effect_with((version, selection), move |(version, selection)| {
        let is_wanted = Rc::new(Cell::new(true));
        let (version, selection, is_still_wanted) = (*version, selection.clone(), is_wanted.clone());
        spawn_local(async move {
            let Some(version) = version else { return };
            let request = |reply| {
                StoreRequest::Tool(Tool::Overview(
                    source,
                    OverviewRequest::Survey { version, selection: selection.clone(), reply },
                ))
            };
            while let Some(answer) = store.ask(request).await.ok().filter(|_| is_still_wanted.get()) {
                match answer {
                    OverviewProgress::Running(share) => set_progress.set(Some(share)),
                    OverviewProgress::Done { overview, markdown } => {
                        set_progress.set(None);
                        return set_finished.set(Some(FinishedOverview {
                            version,
                            overview,
                            markdown: markdown.into(),
                        }));
                    }
                }
            }
        });
        move || is_wanted.set(false)
    });
    ((*finished).clone(), *progress)
}
