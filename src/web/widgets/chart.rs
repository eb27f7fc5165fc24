//! Values over time. Series with the same unit share a lane, and all lanes share one cursor.
//!
//! Everything is placed in percent of the lane, so nothing needs measuring or redrawing on a resize.

use std::fmt::Write;
use std::ops::RangeInclusive;
use std::rc::Rc;

use yew::prelude::*;

use super::axis::{Axis, percent, pointer_share, step_by_key};
use crate::plot::{ChartSample, Downsampler, ValueAxis, share, value_text};

/// The lines are drawn in a square of this side, which is then stretched.
const SIDE: f64 = 1000.0;
/// How many classes the style sheet has for series. Each has its own colour and dashes.
const SERIES_STYLES: usize = 6;

#[derive(Clone, PartialEq)]
pub struct Series {
    pub name: AttrValue,
    pub unit: AttrValue,
    /// Any number of them: they are downsampled for drawing.
    pub samples: Rc<Vec<ChartSample>>,
}

#[derive(Properties, PartialEq)]
pub struct ChartProps {
    pub label: AttrValue,
    pub axis: Axis,
    pub series: Vec<Series>,
    /// What the axis covers. By default, all the samples.
    #[prop_or_default]
    pub range: Option<RangeInclusive<i64>>,
}

#[component]
pub fn Chart(props: &ChartProps) -> Html {
    let plot =
        use_memo((props.series.clone(), props.range.clone()), |(series, range)| Plot::new(series, range.clone()));
    let cursor = use_state_eq(|| None::<i64>);
    let frame = use_node_ref();
    let Some(last) = plot.stops.last() else {
        return html! { <p class="chart-empty muted">{ "No values to draw yet." }</p> };
    };
    let position = plot.nearest_stop(cursor.unwrap_or(*last));
    let at = plot.stops.get(position).copied().unwrap_or(*last);

    let onpointermove = {
        let (plot, cursor, frame) = (plot.clone(), cursor.setter(), frame.clone());
        Callback::from(move |event: PointerEvent| {
            let length = plot.range.end().saturating_sub(*plot.range.start()) as f64;
            cursor.set(
                pointer_share(&frame, &event).map(|share| plot.range.start().saturating_add((share * length) as i64)),
            );
        })
    };
    let onkeydown = {
        let (plot, cursor) = (plot.clone(), cursor.setter());
        move |event: KeyboardEvent| {
            if let Some(next) = step_by_key(&event, position, plot.stops.len()) {
                cursor.set(plot.stops.get(next).copied());
            }
        }
    };
    let onpointerleave = {
        let cursor = cursor.setter();
        // A finger leaves as soon as it is lifted, which is just when the values can be read.
        move |event: PointerEvent| {
            if event.pointer_type() == "mouse" {
                cursor.set(None);
            }
        }
    };

    let readings = plot.lines.iter().map(|line| format!(", {} {}", line.series.name, line.text_at(at)));
    let spoken = props.axis.label(at) + &readings.collect::<String>();
    html! {
        <figure class="chart">
            <div class="chart-frame" ref={frame} tabindex="0" role="slider" aria-label={&props.label} aria-valuemin="1"
                aria-valuemax={plot.stops.len().to_string()} aria-valuenow={(position + 1).to_string()}
                aria-valuetext={spoken} onpointerdown={&onpointermove} {onpointermove} {onpointerleave} {onkeydown}>
                { for plot.lanes.iter().map(|lane| plot.lane(lane, cursor.map(|_| at))) }
                { props.axis.view(&plot.range) }
            </div>
            <figcaption class="chart-legend">
                <span class="muted">{ props.axis.label(at) }</span>
                { for plot.lines.iter().map(|line| line.legend(at)) }
            </figcaption>
        </figure>
    }
}

/// What is computed once for a set of series.
struct Plot {
    range: RangeInclusive<i64>,
    lines: Vec<PlotLine>,
    lanes: Vec<(AttrValue, ValueAxis)>,
    /// The x positions of all samples, in order. The cursor snaps to these.
    stops: Vec<i64>,
}

struct PlotLine {
    series: Series,
    class: AttrValue,
    path: AttrValue,
}

impl Plot {
    fn new(all: &[Series], range: Option<RangeInclusive<i64>>) -> Self {
        let places = || all.iter().flat_map(|series| series.samples.iter().map(|sample| sample.at));
        let range = range.unwrap_or_else(|| places().min().unwrap_or(0)..=places().max().unwrap_or(0));
        let downsampled: Vec<Series> = all.iter().map(|series| downsample(series, &range)).collect();
        let mut plot = Self { range, lines: Vec::new(), lanes: Vec::new(), stops: Vec::new() };
        for (position, series) in downsampled.iter().enumerate() {
            let alike = downsampled.iter().filter(|other| other.unit == series.unit);
            let scale =
                ValueAxis::covering(alike.flat_map(|other| other.samples.iter().filter_map(|sample| sample.value)));
            if plot.lanes.iter().all(|(unit, _)| *unit != series.unit) {
                plot.lanes.push((series.unit.clone(), scale));
            }
            plot.stops.extend(series.samples.iter().map(|sample| sample.at));
            let (class, path) =
                (format!("series-{}", position % SERIES_STYLES), path(&series.samples, &plot.range, scale));
            plot.lines.push(PlotLine { series: series.clone(), class: class.into(), path: path.into() });
        }
        plot.stops.sort_unstable();
        plot.stops.dedup();
        plot
    }

    fn nearest_stop(&self, at: i64) -> usize {
        let after = self.stops.partition_point(|stop| *stop < at);
        let distance = |position: usize| self.stops.get(position).map_or(u64::MAX, |stop| stop.abs_diff(at));
        let before = after.saturating_sub(1);
        if distance(before) <= distance(after) { before } else { after }
    }

    fn lane(&self, (unit, scale): &(AttrValue, ValueAxis), cursor: Option<i64>) -> Html {
        let lines = || self.lines.iter().filter(|line| line.series.unit == *unit);
        let across = |at| percent(share(at, &self.range));
        let mark = |(height, label): (f64, String)| {
            let y = percent(1.0 - height);
            html! { <><line class="rule" x2="100%" y1={&y} y2={&y} /><text class="tick" x="-6" {y}>{ label }</text></> }
        };
        let dot = |line: &PlotLine| {
            let sample = line.sample_at(cursor?)?;
            let cy = percent(1.0 - scale.share(sample.value?));
            Some(html! { <circle class={classes!(&line.class)} cx={across(sample.at)} {cy} r="3.5" /> })
        };
        html! {
            <svg class="chart-lane" aria-hidden="true">
                { for scale.marks().map(mark) }
                <text y="-6">{ unit }</text>
                <svg viewBox={format!("0 0 {SIDE} {SIDE}")} preserveAspectRatio="none">
                    { for lines().map(|line| html! { <path class={classes!(&line.class)} d={&line.path} /> }) }
                </svg>
                if let Some(at) = cursor {
                    <line class="cursor" x1={across(at)} x2={across(at)} y2="100%" />
                }
                { for lines().filter_map(dot) }
            </svg>
        }
    }
}

impl PlotLine {
    /// The last sample that is not later: what was known at that time.
    fn sample_at(&self, at: i64) -> Option<ChartSample> {
        let samples = &self.series.samples;
        samples.get(samples.partition_point(|sample| sample.at <= at).checked_sub(1)?).copied()
    }

    fn text_at(&self, at: i64) -> String {
        let Some(value) = self.sample_at(at).and_then(|sample| sample.value) else { return "no value".into() };
        format!("{} {}", value_text(value), self.series.unit).trim_end().to_owned()
    }

    fn legend(&self, at: i64) -> Html {
        html! {
            <span>
                <svg class="chart-key" aria-hidden="true"><path class={classes!(&self.class)} d="M1 5h20" /></svg>
                { &self.series.name }{ " " }<strong>{ self.text_at(at) }</strong>
            </span>
        }
    }
}

fn downsample(series: &Series, range: &RangeInclusive<i64>) -> Series {
    let mut downsampler = Downsampler::new(range.clone());
    for sample in series.samples.iter() {
        downsampler.push(*sample);
    }
    Series { samples: Rc::new(downsampler.finish()), ..series.clone() }
}

/// Each run starts with a stroke of no length, so that a sample between two gaps shows as a dot.
fn path(samples: &[ChartSample], range: &RangeInclusive<i64>, scale: ValueAxis) -> String {
    let (mut path, mut is_drawing) = (String::new(), false);
    for sample in samples {
        if let Some(value) = sample.value {
            let (x, y) = (share(sample.at, range) * SIDE, (1.0 - scale.share(value)) * SIDE);
            let (command, dot) = if is_drawing { ('L', "") } else { ('M', "h0") };
            write!(path, "{command}{x:.1} {y:.0}{dot}").unwrap_or_default();
        }
        is_drawing = sample.value.is_some();
    }
    path
}
