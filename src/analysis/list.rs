//! The frame list: rows and events, merged into one sequence of positions.
//!
//! The rows that are listed have *row positions* of their own, which the caller knows. This module only adds the
//! events between them, so a list of a million rows needs no table of a million entries.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::{Analysis, Filter};

/// A line of the frame list, by its number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ListItem {
    Row(usize),
    Event(usize),
}

/// The events that are listed. Like rows, they keep their positions when older ones are dropped.
#[derive(Default)]
pub struct ListedEvents {
    /// Each event's number, and the number of the row after it.
    events: Vec<(usize, usize)>,
    dropped: usize,
    /// The revision of the capture's events that `events` was made from.
    revision: Option<u32>,
}

impl ListedEvents {
    /// Brings the list up to date with the capture. For another capture or another filter, start from the default.
    pub fn update(&mut self, analysis: &Analysis, filter: &Filter) {
        let all = analysis.capture().events();
        if self.revision.replace(all.revision()) == Some(all.revision()) {
            return;
        }
        self.dropped += self.events.partition_point(|(number, _)| *number < all.numbers().start);
        let listed = all.iter().filter(|(number, _)| filter.admits_event(analysis, *number));
        self.events = listed.map(|(number, stored)| (number, stored.next_row)).collect();
    }

    pub fn len(&self) -> usize {
        self.events.len()
    }

    /// Returns the positions of the whole list, given the row positions.
    pub fn positions(&self, rows: Range<usize>) -> Range<usize> {
        rows.start + self.dropped..rows.end + self.dropped + self.events.len()
    }

    /// Returns the position of a row that is listed at `row_position`.
    pub fn position_of_row(&self, row: usize, row_position: usize) -> usize {
        row_position + self.dropped + self.events.partition_point(|(_, next_row)| *next_row <= row)
    }

    /// `row_position_from` returns the row position of the first listed row at or after a row.
    pub fn position_of_event(&self, number: usize, row_position_from: impl Fn(usize) -> usize) -> Option<usize> {
        let rank = self.events.binary_search_by_key(&number, |(number, _)| *number).ok()?;
        self.position_of_rank(rank, &row_position_from)
    }

    /// Returns what is listed at a position. `row_at` returns the row at a row position.
    pub fn item_at(
        &self,
        position: usize,
        row_position_from: impl Fn(usize) -> usize,
        row_at: impl Fn(usize) -> Option<usize>,
    ) -> Option<ListItem> {
        // A binary search for the number of events before the position.
        let mut start = 0;
        let mut end = self.events.len();
        while start < end {
            let middle = start.midpoint(end);
            match self.position_of_rank(middle, &row_position_from)?.cmp(&position) {
                std::cmp::Ordering::Less => start = middle + 1,
                std::cmp::Ordering::Equal => {
                    return self.events.get(middle).map(|(number, _)| ListItem::Event(*number));
                }
                std::cmp::Ordering::Greater => end = middle,
            }
        }
        row_at(position.checked_sub(self.dropped + start)?).map(ListItem::Row)
    }

    /// `rank` is an index into `self.events`.
    fn position_of_rank(&self, rank: usize, row_position_from: &impl Fn(usize) -> usize) -> Option<usize> {
        let (_, next_row) = self.events.get(rank)?;
        Some(row_position_from(*next_row) + self.dropped + rank)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::capture::tests::capture_of;
    use crate::chunk::Origin;
    use crate::chunk::{Event, EventKind};
    use crate::map::Maps;
    use crate::saved::PieceSink;

    #[test]
    fn every_position_has_the_item_that_a_plain_merge_gives_also_after_old_rows_are_dropped() {
        let mut rng = fastrand::Rng::with_seed(1);
        let (mut analysis, request) = (Analysis::new(None, Maps::default()), capture_of(&["01 03 0000 0001"]));
        let (mut merged, mut events) = (Vec::new(), ListedEvents::default());
        // Every third row is listed.
        let (row_position_from, row_at) = (|row: usize| row.div_ceil(3), |position| Some(position * 3));
        for round in 0..3 {
            for _ in 0..6000 {
                let capture = analysis.capture();
                if rng.u8(..4) == 0 {
                    merged.push(ListItem::Event(capture.events().numbers().end));
                    analysis.push_stored_event(Event::new(EventKind::Timeout, Origin::default()));
                } else {
                    merged.extend(Some(capture.indices().end).filter(|row| row % 3 == 0).map(ListItem::Row));
                    analysis.push_piece(request.entry(0).unwrap().piece());
                }
            }
            events.update(&analysis, &Filter::default());
            analysis.keep_newest(3000);
            events.update(&analysis, &Filter::default());
            let rows = analysis.capture().indices();
            let positions = events.positions(row_position_from(rows.start)..row_position_from(rows.end));
            assert_eq!((positions.start > 0, positions.end), (round > 0, merged.len()));
            for position in positions {
                assert_eq!(events.item_at(position, row_position_from, row_at), Some(merged[position]));
                let found = match merged[position] {
                    ListItem::Row(row) => Some(events.position_of_row(row, row / 3)),
                    ListItem::Event(number) => events.position_of_event(number, row_position_from),
                };
                assert_eq!(found, Some(position));
            }
        }
    }
}
