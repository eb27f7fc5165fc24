//! The store's side of the overview. A survey advances only while the page keeps asking for it, so
//! leaving the overview cancels the work, and other questions are answered in between.

use std::rc::Rc;

use serde::{Deserialize, Serialize};

use super::Source;
use super::deadline::Deadline;
use crate::analysis::Analysis;
use crate::report::{History, Overview, Selection, Style, Subject, Survey};
use crate::web::link::Reply;

/// A capture's generation and revision, as the page last took note of them.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Version {
    pub generation: u32,
    pub revision: u32,
}

#[derive(Serialize, Deserialize)]
pub enum OverviewRequest {
    Survey { version: Version, selection: Selection, reply: Reply<Surveyed> },
    History { subject: Subject, reply: Reply<History> },
}

#[derive(Serialize, Deserialize)]
pub enum Surveyed {
    /// This share of the rows is done. Ask again.
    Partly(f32),
    Wholly {
        overview: Rc<Overview>,
        markdown: String,
    },
}

/// Keeps the latest survey, so that a search or a longer list needs no new pass.
#[derive(Default)]
pub struct Surveyor(Option<((Source, Version), Survey)>);

impl Surveyor {
    pub fn handle(&mut self, source: Source, analysis: &Analysis, request: OverviewRequest) {
        match request {
            OverviewRequest::History { subject, reply } => reply.send(&History::of(analysis, subject)),
            OverviewRequest::Survey { version, selection, reply } => {
                self.0.take_if(|(key, _)| *key != (source, version));
                let (_, survey) = self.0.get_or_insert_with(|| ((source, version), Survey::begin(analysis)));
                reply.send(&take_turn(survey, analysis, &selection));
            }
        }
    }
}

fn take_turn(survey: &mut Survey, analysis: &Analysis, selection: &Selection) -> Surveyed {
    let deadline = Deadline::start_turn();
    while survey.advance(analysis) > 0 {
        if deadline.has_passed() {
            return Surveyed::Partly(survey.progress());
        }
    }
    let overview = Rc::new(survey.overview(analysis, selection));
    Surveyed::Wholly { markdown: overview.document(Style::Markdown), overview }
}
