//! Traffic and problems as two rows of bars. Choosing a bar lists its frames.

use std::ops::RangeInclusive;

use yew::prelude::*;

use super::{OverviewContext, section};
use crate::analysis::Filter;
use crate::report::{Overview, TimelineSlot, duration, timestamp};
use crate::web::widgets::{Axis, percent, pointer_share, step_by_key};
use crate::words::count;

/// The share of its row's height that the lowest bar gets, so that a single fault can be seen.
const MIN_BAR_HEIGHT: f64 = 0.12;
/// The share of the width that a bar gets at most, so that a capture of a few frames has narrow bars too.
const MAX_BAR_WIDTH: f64 = 0.04;

#[derive(Properties, PartialEq)]
pub(super) struct TimelineProps {
    pub context: OverviewContext,
}

#[component]
pub(super) fn TimelineView(TimelineProps { context }: &TimelineProps) -> Html {
    let (cursor, frame) = (use_state_eq(|| None::<usize>), use_node_ref());
    let (axis, range) = axis_of(&context.overview);
    let slots = &context.overview.timeline.slots;
    let len = slots.len();
    let position = cursor.unwrap_or(0).min(len.saturating_sub(1));
    let reading = slots.get(position).map(|slot| describe(slot, axis)).unwrap_or_default();

    let pointed = {
        let frame = frame.clone();
        move |event: &MouseEvent| {
            pointer_share(&frame, event).map(|share| ((share * len as f64) as usize).min(len.saturating_sub(1)))
        }
    };
    let onclick = {
        let (context, pointed) = (context.clone(), pointed.clone());
        move |event: MouseEvent| {
            if let Some(position) = pointed(&event) {
                open(&context, position);
            }
        }
    };
    let setter = cursor.setter();
    let onpointermove = move |event: PointerEvent| setter.set(pointed(&event));
    let setter = cursor.setter();
    let onpointerleave = move |_| setter.set(None);
    let (setter, owned) = (cursor.setter(), context.clone());
    let onkeydown = move |event: KeyboardEvent| match step_by_key(&event, position, len) {
        Some(next) => setter.set(Some(next)),
        None if event.key() == "Enter" => open(&owned, position),
        None => {}
    };

    let body = html! {
        <figure class="chart timeline">
            <div class="chart-frame" ref={frame} tabindex="0" role="slider" aria-label="Traffic over time; Enter lists the frames"
                aria-valuemin="1" aria-valuemax={len.to_string()} aria-valuenow={(position + 1).to_string()}
                aria-valuetext={reading.clone()} {onclick} {onpointermove} {onpointerleave} {onkeydown}>
                { bars("Frames", "all", slots.iter().map(|slot| slot.rows).collect(), cursor.map(|_| position)) }
                { bars("Problems", "problems", slots.iter().map(|slot| slot.problems).collect(), cursor.map(|_| position)) }
                { axis.view(&range) }
            </div>
            <figcaption class="muted">{ if cursor.is_some() { reading } else { hint(&context.overview) } }</figcaption>
        </figure>
    };
    section("Timeline", Html::default(), body)
}

fn open(context: &OverviewContext, position: usize) {
    if let Some(TimelineSlot { first_row: Some(first), last_row: Some(last), .. }) =
        context.overview.timeline.slots.get(position)
    {
        context.show_frames(Filter { rows: Some(*first..last + 1), ..Filter::default() }).emit(());
    }
}

fn axis_of(overview: &Overview) -> (Axis, RangeInclusive<i64>) {
    let slots = &overview.timeline.slots;
    let first = slots.first().copied().unwrap_or_default();
    match first.time.zip(overview.timeline.step) {
        Some((start, step)) => {
            (Axis::Time(overview.clock), timestamp(start).0..=timestamp(start + step * slots.len() as f64).0)
        }
        None => {
            let start = first.first_row.unwrap_or(0) as i64;
            (Axis::Rows, start..=start + (first.rows * slots.len()) as i64)
        }
    }
}

fn describe(slot: &TimelineSlot, axis: Axis) -> String {
    let start = slot.time.map_or(slot.first_row.unwrap_or(0) as i64, |time| timestamp(time).0);
    format!("From {}: {}, {}", axis.label(start), count(slot.rows, "frame"), count(slot.problems, "problem"))
}

fn hint(overview: &Overview) -> String {
    let rows = || count(overview.timeline.slots.first().map_or(0, |slot| slot.rows), "frame");
    format!("Each bar is {}. Choose one to list its frames.", overview.timeline.step.map_or_else(rows, duration))
}

fn bars(label: &'static str, class: &'static str, numbers: Vec<usize>, cursor: Option<usize>) -> Html {
    let (largest, width) = (numbers.iter().copied().max().unwrap_or(0) as f64, 1.0 / numbers.len() as f64);
    let bar = |(position, number): (usize, &usize)| {
        let (x, height) = ((position as f64 + 0.1) * width, (*number as f64 / largest).max(MIN_BAR_HEIGHT));
        html! { <rect x={percent(x)} y={percent(1.0 - height)} width={percent(MAX_BAR_WIDTH.min(0.8 * width))} height={percent(height)} /> }
    };
    html! {
        <svg class={classes!("bars", class)} aria-hidden="true">
            if let Some(position) = cursor {
                <rect class="chosen" x={percent(position as f64 * width)} width={percent(width)} height="100%" />
            }
            <text class="tick" x="-6" y="50%">{ label }</text>
            <line class="rule" x2="100%" y1="100%" y2="100%" />
            { for numbers.iter().enumerate().filter(|(_, number)| **number > 0).map(bar) }
        </svg>
    }
}
