//! The horizontal axis of a chart, and moving a cursor along it.

use std::ops::{Range, RangeInclusive};

use web_sys::Element;
use yew::prelude::*;

use crate::plot::{clock_step, round_step, share};
use crate::time::{Clock, Timestamp};
use crate::web::time_text::{clock_time, date_and_time};

/// More labels than this would collide on a phone.
const MAX_TICKS: i64 = 4;
const NANOS_PER_DAY: i64 = 86_400 * Timestamp::NANOS_PER_SECOND;

/// What a sample's `at` counts.
#[derive(Clone, Copy, PartialEq)]
pub enum Axis {
    Time(Clock),
    /// Row numbers, for traffic with no times.
    Rows,
}

impl Axis {
    /// The full text of a position on the axis.
    pub fn label(self, at: i64) -> String {
        match self {
            Self::Time(clock) => date_and_time(Timestamp(at), clock),
            Self::Rows => format!("row {at}"),
        }
    }

    /// The ticks under a chart.
    pub fn view(self, range: &RangeInclusive<i64>) -> Html {
        let length = range.end().saturating_sub(*range.start());
        let min_step = length / MAX_TICKS + 1;
        let step = if self == Self::Rows { round_step(min_step as f64).round() as i64 } else { clock_step(min_step) };
        let first = range.start().checked_add(range.start().wrapping_neg().rem_euclid(step));
        let places = std::iter::successors(first, |at| at.checked_add(step)).take_while(|at| range.contains(at));
        let mark = |at| {
            let x = percent(share(at, range));
            html! { <><line class="rule" x1={&x} x2={&x} y2="4" /><text {x} y="16">{ self.mark(at, step, length) }</text></> }
        };
        html! { <svg class="chart-axis" aria-hidden="true">{ for places.map(mark) }</svg> }
    }

    /// A tick's text, with no more digits than the step needs.
    fn mark(self, at: i64, step: i64, length: i64) -> String {
        let part = |text: String, range: Range<usize>| text.get(range).unwrap_or(&text).to_owned();
        match self {
            Self::Rows => self.label(at),
            Self::Time(Clock::Elapsed) => format!("{} s", Timestamp(at).seconds()),
            Self::Time(Clock::Utc | Clock::Wall) if length > NANOS_PER_DAY => part(self.label(at), 5..16),
            Self::Time(clock) if step >= Timestamp::NANOS_PER_SECOND => part(clock_time(Timestamp(at), clock), 0..8),
            Self::Time(clock) => clock_time(Timestamp(at), clock),
        }
    }
}

/// A fraction from 0 to 1 as an SVG length.
pub fn percent(share: f64) -> AttrValue {
    format!("{:.2}%", share * 100.0).into()
}

/// How far across an element the pointer is, from 0 to 1.
pub fn pointer_share(node: &NodeRef, event: &MouseEvent) -> Option<f64> {
    let bounds = node.cast::<Element>()?.get_bounding_client_rect();
    Some(((event.client_x() - bounds.left()) / bounds.width()).clamp(0.0, 1.0))
}

/// Returns the new position of a cursor with `count` positions, if the key is one that moves a slider. The key's
/// default action is then prevented.
pub fn step_by_key(event: &KeyboardEvent, position: usize, count: usize) -> Option<usize> {
    let (last, page) = (count.checked_sub(1)?, count.div_ceil(10));
    let next = match event.key().as_str() {
        "ArrowLeft" | "ArrowDown" => position.saturating_sub(1),
        "ArrowRight" | "ArrowUp" => position + 1,
        "PageDown" => position.saturating_sub(page),
        "PageUp" => position + page,
        "Home" => 0,
        "End" => last,
        _ => return None,
    };
    event.prevent_default();
    Some(next.min(last))
}
