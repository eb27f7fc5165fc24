//! The store's side of the overview. A survey advances only while the page keeps asking for it, so
//! leaving the overview cancels the work, and other questions are answered in between.

use std::rc::Rc;

use serde::{Deserialize, Serialize};

use super::Source;
use super::deadline::Deadline;
use crate::analysis::Analysis;
use crate::report::{DocumentStyle, HistoryTarget, Overview, OverviewBuilder, OverviewSelection, ValueHistory};
use crate::web::messaging::ReplyHandle;

/// A capture's generation and revision, as the page last took note of them.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct CaptureVersion {
    pub generation: u32,
    pub revision: u32,
}

#[derive(Serialize, Deserialize)]
pub enum OverviewRequest {
    Survey { version: CaptureVersion, selection: OverviewSelection, reply: ReplyHandle<OverviewProgress> },
    History { subject: HistoryTarget, reply: ReplyHandle<ValueHistory> },
}

#[derive(Serialize, Deserialize)]
pub enum OverviewProgress {
    /// This share of the rows is done. Ask again.
    Running(f32),
    Done {
        overview: Rc<Overview>,
        markdown: String,
    },
}

/// Keeps the latest survey, so that a search or a longer list needs no new pass.
#[derive(Default)]
pub struct OverviewCache(Option<((Source, CaptureVersion), OverviewBuilder)>);

impl OverviewCache {
    pub fn handle(&mut self, source: Source, analysis: &Analysis, request: OverviewRequest) {
        match request {
            OverviewRequest::History { subject, reply } => reply.send(&ValueHistory::of(analysis, subject)),
            OverviewRequest::Survey { version, selection, reply } => {
                self.0.take_if(|(key, _)| *key != (source, version));
                let (_, survey) = self.0.get_or_insert_with(|| ((source, version), OverviewBuilder::begin(analysis)));
                reply.send(&take_turn(survey, analysis, &selection));
            }
        }
    }
}

fn take_turn(survey: &mut OverviewBuilder, analysis: &Analysis, selection: &OverviewSelection) -> OverviewProgress {
    let deadline = Deadline::start_turn();
    while survey.advance(analysis) > 0 {
        if deadline.has_passed() {
            return OverviewProgress::Running(survey.progress());
        }
    }
    let overview = Rc::new(survey.overview(analysis, selection));
    OverviewProgress::Done { markdown: overview.document(DocumentStyle::Markdown), overview }
}
