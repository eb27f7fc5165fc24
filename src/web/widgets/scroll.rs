//! The arithmetic of a windowed list. All lengths are CSS pixels.
//!
//! Browsers cap an element's height, so a long list is given a shorter scroll track, and a place on
//! the track stands for the proportional place in the list.

use std::ops::Range;

pub const ROW_HEIGHT: f64 = 24.0;
/// Well below Firefox's cap of 17 million, and where browsers still place things to the pixel.
const MAX_TRACK_HEIGHT: f64 = 4_000_000.0;
/// Rows drawn beyond each edge, so that scrolling shows no gap while the next ones are fetched.
const OVERSCAN: usize = 8;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ScrollModel {
    pub count: usize,
    /// The height in which rows can be seen.
    pub view: f64,
    /// How much of the full-length list is above the view.
    offset: f64,
}

impl ScrollModel {
    pub fn track(self) -> f64 {
        self.length().min(MAX_TRACK_HEIGHT)
    }

    pub fn is_scaled(self) -> bool {
        self.length() > MAX_TRACK_HEIGHT
    }

    /// The `scrollTop` that shows this place.
    pub fn top(self) -> f64 {
        self.offset() / self.scale()
    }

    pub fn move_to_top(&mut self, top: f64) {
        // A zoomed browser can stop a fraction short of the end.
        let at_end = top >= self.track() - self.view - 1.0;
        self.offset = if at_end { self.last_offset() } else { top * self.scale() };
    }

    pub fn move_by(&mut self, distance: f64) {
        self.offset = (self.offset() + distance).clamp(0.0, self.last_offset());
    }

    pub fn move_to_end(&mut self) {
        self.offset = self.last_offset();
    }

    /// Moves no more than it takes to show a row next to the view, and centres one further off.
    /// Does nothing while the list is hidden, or has not been measured.
    pub fn reveal(&mut self, row: usize) {
        if self.view == 0.0 {
            return;
        }
        let start = row as f64 * ROW_HEIGHT;
        let nearest = self.offset().max(start + ROW_HEIGHT - self.view).min(start);
        let is_far = (nearest - self.offset()).abs() > self.view;
        let wanted = if is_far { start - self.view / 2.0 } else { nearest };
        self.offset = wanted.clamp(0.0, self.last_offset());
    }

    pub fn is_at_end(self) -> bool {
        self.last_offset() - self.offset() < ROW_HEIGHT / 2.0
    }

    pub fn rows_per_page(self) -> usize {
        ((self.view / ROW_HEIGHT) as usize).max(1)
    }

    pub fn first_visible(self) -> usize {
        (self.offset() / ROW_HEIGHT) as usize
    }

    /// The rows to draw.
    pub fn window(self) -> Range<usize> {
        let first = self.first_visible();
        first.saturating_sub(OVERSCAN)..self.count.min(first + self.rows_per_page() + 2 + OVERSCAN)
    }

    /// Where on the track the window's first row goes.
    pub fn window_top(self) -> f64 {
        self.top().round() + self.window().start as f64 * ROW_HEIGHT - self.offset().round()
    }

    fn offset(self) -> f64 {
        self.offset.clamp(0.0, self.last_offset())
    }

    fn length(self) -> f64 {
        self.count as f64 * ROW_HEIGHT
    }

    fn last_offset(self) -> f64 {
        (self.length() - self.view).max(0.0)
    }

    fn scale(self) -> f64 {
        if self.is_scaled() { self.last_offset() / (MAX_TRACK_HEIGHT - self.view) } else { 1.0 }
    }
}

#[cfg(test)]
mod tests {
    use wasm_bindgen_test::wasm_bindgen_test;

    use super::*;

    fn list(count: usize) -> ScrollModel {
        ScrollModel { count, view: 500.0, offset: 0.0 }
    }

    /// How far below the top of the view a row is drawn.
    fn seen_at(scroll: ScrollModel, row: usize) -> f64 {
        assert!(scroll.window().contains(&row));
        scroll.window_top() + (row - scroll.window().start) as f64 * ROW_HEIGHT - scroll.top().round()
    }

    #[wasm_bindgen_test]
    fn the_end_of_the_track_shows_row_ten_million() {
        let mut scroll = list(10_000_000);
        scroll.move_to_top(scroll.track() - scroll.view - 0.5);
        assert_eq!(seen_at(scroll, 9_999_999), scroll.view - ROW_HEIGHT);
    }

    #[wasm_bindgen_test]
    fn a_row_that_is_selected_before_the_list_is_measured_leaves_the_first_in_view() {
        let mut scroll = ScrollModel { view: 0.0, ..list(100) };
        scroll.reveal(1);
        scroll.view = 500.0;
        scroll.reveal(1);
        assert_eq!(seen_at(scroll, 0), 0.0);
    }

    #[wasm_bindgen_test]
    fn a_revealed_row_is_wholly_in_view_in_lists_of_any_length() {
        for count in [1, 30, 166_667, 10_000_000] {
            let mut scroll = list(count);
            for row in [count - 1, 0, count / 2, count / 3, count * 2 / 3] {
                scroll.reveal(row);
                assert!((0.0..=scroll.view - ROW_HEIGHT).contains(&seen_at(scroll, row)), "row {row} of {count}");
            }
        }
    }
}
