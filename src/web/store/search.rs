//! Finding the rows that pass a test, a turn at a time and while rows come and go.

use std::collections::VecDeque;
use std::ops::Range;

use super::deadline::Deadline;
use crate::capture::{Capture, Entry};

/// A new row can change the pairing and the findings of earlier ones, so this many are looked at again.
const UNSETTLED_ROWS: usize = 512;
const ROWS_PER_BATCH: usize = 4 * UNSETTLED_ROWS;

/// A row's position counts all that were found before it, also those that have been dropped since.
#[derive(Default)]
pub struct RowSearch {
    found: VecDeque<u32>,
    dropped: usize,
    /// Rows before this have been looked at.
    next: usize,
    /// Where the capture ended at the last turn.
    known_end: usize,
}

impl RowSearch {
    pub fn advance(&mut self, capture: &Capture, deadline: Deadline, passes: &mut dyn FnMut(Entry<'_>) -> bool) {
        self.catch_up(capture.indices());
        while self.next < self.known_end {
            let batch = self.next..self.known_end.min(self.next + ROWS_PER_BATCH);
            self.next = batch.end;
            for index in batch {
                if capture.entry(index).is_some_and(&mut *passes) {
                    self.found.push_back(index as u32);
                }
            }
            if deadline.has_passed() {
                break;
            }
        }
    }

    fn catch_up(&mut self, rows: Range<usize>) {
        if rows.end != self.known_end {
            self.next = self.next.min(self.known_end.saturating_sub(UNSETTLED_ROWS));
            self.found.truncate(self.count_before(self.next));
            self.known_end = rows.end;
        }
        let gone = self.count_before(rows.start);
        self.found.drain(..gone);
        self.dropped += gone;
        self.next = self.next.max(rows.start);
    }

    /// The share of the rows that has been looked at, until that is all of them.
    pub fn progress(&self, rows: Range<usize>) -> Option<f32> {
        (self.next < rows.end).then(|| self.next.saturating_sub(rows.start) as f32 / rows.len() as f32)
    }

    pub fn positions(&self) -> Range<usize> {
        self.dropped..self.dropped + self.found.len()
    }

    pub fn row_at(&self, position: usize) -> Option<usize> {
        self.found.get(position.checked_sub(self.dropped)?).map(|row| *row as usize)
    }

    /// The position of the first row found at or after `row`.
    pub fn position_from(&self, row: usize) -> usize {
        self.dropped + self.count_before(row)
    }

    pub fn position_of(&self, row: usize) -> Option<usize> {
        Some(self.position_from(row)).filter(|position| self.row_at(*position) == Some(row))
    }

    fn count_before(&self, row: usize) -> usize {
        self.found.partition_point(|found| (*found as usize) < row)
    }
}
