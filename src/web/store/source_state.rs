//! One capture in the worker, with the searches that run over it.

use std::ops::Range;

use super::deadline::Deadline;
use super::messages::{ListLine, ListWindow, Step};
use super::search::RowSearch;
use super::status::{CaptureStatus, Inventory, SearchResult};
use crate::analysis::{Analysis, CompiledFilter, Filter, ListItem, ListedEvents};
use crate::capture::Entry;
use crate::findings::Severity;
use crate::map::Maps;
use crate::protocol::{Direction, Framing};
use crate::time::Timestamp;

/// A suggested row must be in view without scrolling.
const FIRST_ROWS_IN_VIEW: usize = 16;

pub struct SourceState {
    analysis: Analysis,
    generation: u32,
    revision: u32,
    filter: Filter,
    list_id: u32,
    /// `None` while the filter lets everything through.
    matches: Option<RowSearch>,
    hides_events: bool,
    events: ListedEvents,
    /// The revision of the events, and how many of them were failures then.
    failure_events: (u32, usize),
    problems: RowSearch,
    inventory: Inventory,
}

impl Default for SourceState {
    fn default() -> Self {
        Self {
            analysis: Analysis::new(None, Maps::default()),
            generation: 0,
            revision: 0,
            filter: Filter::default(),
            list_id: 0,
            matches: None,
            hides_events: false,
            events: ListedEvents::default(),
            failure_events: (0, 0),
            problems: RowSearch::default(),
            inventory: Inventory::default(),
        }
    }
}

impl SourceState {
    pub fn analysis(&self) -> &Analysis {
        &self.analysis
    }

    pub fn generation(&self) -> u32 {
        self.generation
    }

    /// Changes when the rows or the filter are replaced.
    pub fn list_id(&self) -> u32 {
        self.list_id
    }

    /// For adding rows.
    pub fn extend(&mut self) -> &mut Analysis {
        self.revision = self.revision.wrapping_add(1);
        &mut self.analysis
    }

    /// For changes that can alter any row.
    pub fn revise(&mut self) -> &mut Analysis {
        self.matches = self.matches.take().map(|_| RowSearch::default());
        self.problems = RowSearch::default();
        self.extend()
    }

    /// Drops all rows, and keeps the maps, the notes and the filter.
    pub fn start_over(&mut self, framing: Option<Framing>) -> &mut Analysis {
        let new_analysis = Analysis::new(framing, self.analysis.maps().clone());
        let old = std::mem::replace(&mut self.analysis, new_analysis);
        self.analysis.set_notes(old.notes());
        self.inventory = Inventory::default();
        self.failure_events = (0, 0);
        self.generation = self.generation.wrapping_add(1);
        self.start_new_list();
        self.revise()
    }

    pub fn set_filter(&mut self, filter: Filter) {
        if filter != self.filter {
            self.matches = (filter != Filter::default()).then(RowSearch::default);
            self.filter = filter;
            self.start_new_list();
        }
    }

    pub fn hide_events(&mut self, hides_events: bool) {
        if hides_events != self.hides_events {
            self.hides_events = hides_events;
            self.start_new_list();
        }
    }

    fn start_new_list(&mut self) {
        self.list_id = self.list_id.wrapping_add(1);
        self.events = ListedEvents::default();
    }

    /// Call before the list is read, since rows and events may have come or gone.
    pub fn update_events(&mut self) {
        let events = self.analysis.capture().events();
        if events.revision() != self.failure_events.0 {
            let failures = events.iter().filter(|(_, stored)| stored.event.kind.is_failure()).count();
            self.failure_events = (events.revision(), failures);
        }
        if !self.hides_events {
            self.events.update(&self.analysis, &self.filter);
        }
    }

    /// Continues the filter. Returns whether it has more to do.
    pub fn advance_filter(&mut self, deadline: Deadline) -> bool {
        let (capture, Some(matches)) = (self.analysis.capture(), &mut self.matches) else { return false };
        // Checking a row costs far more than looking it up among the problems found.
        let known =
            (self.filter.problems && self.problems.progress(capture.indices()).is_none()).then_some(&self.problems);
        let rest = Filter { problems: self.filter.problems && known.is_none(), ..self.filter.clone() };
        let mut sieve = CompiledFilter::new(&self.analysis, &rest);
        matches.advance(capture, deadline, &mut |entry| {
            known.is_none_or(|problems| problems.position_of(entry.index()).is_some()) && sieve.matches(entry)
        });
        matches.progress(capture.indices()).is_some()
    }

    /// Continues the search for problems, and with the inventory. Returns whether it has more to do.
    pub fn advance_problem_search(&mut self, deadline: Deadline) -> bool {
        let capture = self.analysis.capture();
        self.problems.advance(capture, deadline, &mut |entry| {
            self.inventory.count(entry);
            has_problem(&self.analysis, entry)
        });
        self.problems.progress(capture.indices()).is_some()
    }

    pub fn status(&self) -> CaptureStatus {
        let capture = self.analysis.capture();
        let rows = capture.indices();
        let tally = |search: &RowSearch| SearchResult {
            id: self.list_id,
            positions: search.positions(),
            progress: search.progress(rows.clone()),
        };
        let all = SearchResult { id: self.list_id, positions: rows.clone(), progress: None };
        let maps = self.analysis.maps().iter();
        CaptureStatus {
            generation: self.generation,
            revision: self.revision,
            clock: capture.clock(),
            first_time: self.first_time(),
            suggested: self.suggested(),
            listed: SearchResult { positions: self.positions(), ..self.matches.as_ref().map_or(all, tally) },
            listed_events: self.events.len(),
            events: capture.events().numbers().len(),
            failure_events: self.failure_events.1,
            has_named_bus: capture.buses().has_named_bus(),
            problems: tally(&self.problems),
            inventory: self.inventory.clone(),
            settings: maps
                .flat_map(|(scope, map)| map.settings().iter().map(move |setting| (scope.clone(), setting.clone())))
                .collect(),
            rows,
            ..CaptureStatus::default()
        }
    }

    /// The row to show at first: among those in view, a problem, or else a reply with values.
    fn suggested(&self) -> Option<usize> {
        let first = || self.analysis.capture().entries().take(FIRST_ROWS_IN_VIEW);
        let has_values = |entry: &Entry<'_>| entry.direction() == Some(Direction::Response) && entry.block().is_some();
        let telling = first().find(|entry| has_problem(&self.analysis, *entry)).or_else(|| first().find(has_values));
        telling.or_else(|| first().next()).map(|entry| entry.index())
    }

    fn first_time(&self) -> Option<Timestamp> {
        let capture = self.analysis.capture();
        let of_rows = capture.entries().take(FIRST_ROWS_IN_VIEW).find_map(|entry| entry.time());
        let of_events =
            capture.events().iter().take(FIRST_ROWS_IN_VIEW).find_map(|(_, stored)| stored.event.origin.time);
        of_rows.into_iter().chain(of_events).min()
    }

    fn positions(&self) -> Range<usize> {
        self.events.positions(self.matches.as_ref().map_or(self.analysis.capture().indices(), RowSearch::positions))
    }

    pub fn window(&mut self, positions: Range<usize>, selected: Option<ListItem>) -> ListWindow {
        self.update_events();
        let first = positions.start.max(self.positions().start);
        let position_of = |item| match item {
            ListItem::Row(row) => Some(self.events.position_of_row(row, self.position_of(row)?)),
            ListItem::Event(number) => self.events.position_of_event(number, |row| self.row_position_from(row)),
        };
        ListWindow {
            first,
            lines: (first..positions.end).map_while(|position| self.line_at(position)).collect(),
            time_before: first.checked_sub(1).and_then(|position| self.line_at(position)?.time()),
            selected: selected.and_then(|item| Some((item, position_of(item)?))),
        }
    }

    fn line_at(&self, position: usize) -> Option<ListLine> {
        let row_at = |position| self.matches.as_ref().map_or(Some(position), |matches| matches.row_at(position));
        Some(match self.events.item_at(position, |row| self.row_position_from(row), row_at)? {
            ListItem::Row(row) => ListLine::Row(self.analysis.summary(self.analysis.capture().entry(row)?)),
            ListItem::Event(number) => ListLine::Event(self.analysis.event_summary(number)?),
        })
    }

    /// The position, among the rows that pass the filter, of the first one at or after `row`.
    fn row_position_from(&self, row: usize) -> usize {
        self.matches.as_ref().map_or(row, |matches| matches.position_from(row))
    }

    /// The row's position among the rows that pass the filter.
    fn position_of(&self, row: usize) -> Option<usize> {
        self.matches.as_ref().map_or(Some(row), |matches| matches.position_of(row))
    }

    /// The row that a step from a row or an event leads to.
    pub fn step(&self, from: Option<ListItem>, step: Step) -> Option<usize> {
        let (capture, problems) = (self.analysis.capture(), self.problems.positions());
        let listed = |position| self.problems.row_at(position).filter(|row| self.position_of(*row).is_some());
        // The rows that the item covers. An event covers none, between two rows.
        let own = from.and_then(|item| match item {
            ListItem::Row(row) => Some(row..row + 1),
            ListItem::Event(number) => capture.events().get(number).map(|stored| stored.next_row..stored.next_row),
        });
        match step {
            Step::Partner => Some(capture.entry(own?.next()?)?.partner()?.index()),
            Step::NextProblem => {
                (self.problems.position_from(own.map_or(0, |own| own.end))..problems.end).find_map(listed)
            }
            Step::PreviousProblem => {
                let end = self.problems.position_from(own.map_or(usize::MAX, |own| own.start));
                (problems.start..end).rev().find_map(listed)
            }
        }
    }
}

fn has_problem(analysis: &Analysis, entry: Entry<'_>) -> bool {
    let mut found = false;
    analysis.checker().check(entry, &mut |finding| found |= finding.severity() > Severity::Info);
    found
}
