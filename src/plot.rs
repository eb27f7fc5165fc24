//! The arithmetic of charts: downsampling, and choosing round tick marks for an axis.

use std::ops::{Range, RangeInclusive};

use serde::{Deserialize, Serialize};

/// The number of columns to which samples are reduced. It is about the width of a chart in pixels.
const COLUMNS: usize = 600;
/// A value whose magnitude is outside this range is shown with an exponent.
const SHOWN_WITHOUT_EXPONENT: Range<f64> = 1e-6..1e15;
/// A label that would need more decimals or more trailing zeros than this is shown with an exponent.
const MAX_LABEL_PLACES: f64 = 6.0;
/// Values that differ by less than this share of their size, or this absolute amount, differ by rounding only.
const FLAT_RELATIVE_SPAN: f64 = 1e-12;
const FLAT_ABSOLUTE_SPAN: f64 = 1e-300;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ChartSample {
    /// The nanoseconds of a `Timestamp`, or a row's number where there are no times.
    pub at: i64,
    /// `None` breaks the line: a poll failed, or the value was not valid.
    pub value: Option<f64>,
}

/// Reduces any number of samples to a few for each column of a chart: the first, last, lowest and highest sample, and
/// one gap. The line through those covers the same pixels as the line through all samples (M4 aggregation).
pub struct Downsampler {
    range: RangeInclusive<i64>,
    columns: Vec<PixelColumn>,
}

#[derive(Clone, Copy, Default)]
struct PixelColumn {
    first: Option<ChartSample>,
    last: Option<ChartSample>,
    lowest: Option<ChartSample>,
    highest: Option<ChartSample>,
    gap: Option<ChartSample>,
}

impl Downsampler {
    pub fn new(range: RangeInclusive<i64>) -> Self {
        Self { range, columns: vec![PixelColumn::default(); COLUMNS + 1] }
    }

    /// Samples may come in any order. Those outside the range are dropped.
    pub fn push(&mut self, sample: ChartSample) {
        let position = (share(sample.at, &self.range) * COLUMNS as f64) as usize;
        let Some(column) = self.columns.get_mut(position).filter(|_| self.range.contains(&sample.at)) else { return };
        let sample = ChartSample { value: sample.value.filter(|value| value.is_finite()), ..sample };
        let keep = |slot: &mut Option<ChartSample>, is_better: fn(ChartSample, ChartSample) -> bool| {
            if slot.is_none_or(|kept| is_better(sample, kept)) {
                *slot = Some(sample);
            }
        };
        keep(&mut column.first, |new, kept| new.at < kept.at);
        keep(&mut column.last, |new, kept| new.at >= kept.at);
        if sample.value.is_some() {
            keep(&mut column.lowest, |new, kept| new.value < kept.value);
            keep(&mut column.highest, |new, kept| new.value > kept.value);
        } else {
            keep(&mut column.gap, |_, _| false);
        }
    }

    /// Returns the samples that were kept, in order.
    pub fn finish(self) -> Vec<ChartSample> {
        let mut samples: Vec<ChartSample> = Vec::new();
        for PixelColumn { first, last, lowest, highest, gap } in self.columns {
            let start = samples.len();
            for sample in [first, lowest, highest, gap, last].into_iter().flatten() {
                let earlier = samples.iter().skip(start).filter(|other| other.at <= sample.at).count();
                samples.insert(start + earlier, sample);
            }
        }
        samples.dedup();
        samples
    }
}

/// Returns how far along the range `at` is, from 0 to 1. If the range is a single point, that is the middle.
pub fn share(at: i64, range: &RangeInclusive<i64>) -> f64 {
    match range.end().saturating_sub(*range.start()) {
        0 => 0.5,
        length => at.saturating_sub(*range.start()) as f64 / length as f64,
    }
}

/// Returns the smallest step that is 1, 2 or 5 times a power of ten, and at least `min_step`.
pub fn round_step(min_step: f64) -> f64 {
    let power = 10f64.powf(min_step.log10().floor());
    [1.0, 2.0, 5.0].map(|factor| factor * power).into_iter().find(|step| *step >= min_step).unwrap_or(10.0 * power)
}

/// Returns the smallest step of at least `min_step` nanoseconds that is a round time, such as 15 s or 6 h.
pub fn clock_step(min_step: i64) -> i64 {
    const SECOND: i64 = 1_000_000_000;
    const DAY: i64 = 86_400 * SECOND;
    const SECONDS: [i64; 16] = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21_600, 43_200];
    let in_units =
        |unit: i64| (round_step((min_step as f64 / unit as f64).max(1.0)).round() as i64).saturating_mul(unit);
    match SECONDS.into_iter().map(|seconds| seconds * SECOND).find(|step| *step >= min_step) {
        _ if min_step < SECOND => in_units(SECOND / 1000),
        Some(step) => step,
        None => in_units(DAY),
    }
}

/// Formats a sample's value with its significant digits only.
pub fn value_text(value: f64) -> String {
    // Most values come from an `f32`. Printed as an `f64`, they would show digits that the device never sent.
    let single = Some(value as f32).filter(|single| f64::from(*single) == value);
    let is_ordinary = value == 0.0 || SHOWN_WITHOUT_EXPONENT.contains(&value.abs());
    match single {
        Some(single) if !is_ordinary => format!("{single:e}"),
        None if !is_ordinary => format!("{value:e}"),
        Some(single) if value.fract() != 0.0 => single.to_string(),
        _ => value.to_string(),
    }
}

/// A value axis that starts and ends on a tick mark.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ValueAxis {
    /// The lowest mark, in steps from zero.
    first: f64,
    step: f64,
    steps: u8,
}

impl ValueAxis {
    pub fn covering(values: impl Iterator<Item = f64>) -> Self {
        const STEPS: f64 = 4.0;
        let bounds = values.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        let (low, high) = bounds.unwrap_or((0.0, 1.0));
        // The bounds are halved before they are subtracted, so that the difference cannot overflow. A flat line gets a
        // margin of 1 % of its value, and of at least 1.
        let size = low.abs().max(high.abs());
        let is_flat = high / 2.0 - low / 2.0 <= (size * FLAT_RELATIVE_SPAN).max(FLAT_ABSOLUTE_SPAN);
        let margin = if is_flat { (size / 100.0).max(1.0) } else { 0.0 };
        let step = round_step(high / STEPS - low / STEPS + margin / 2.0);
        let first = (low / step - margin / step).floor();
        let last = (high / step + margin / step).ceil();
        Self { first, step, steps: ((last - first) as u8).max(1) }
    }

    /// Returns how far up the axis a value is, from 0 to 1.
    pub fn share(&self, value: f64) -> f64 {
        (value / self.step - self.first) / f64::from(self.steps)
    }

    /// Returns each tick mark's position on the axis, from 0 to 1, with its label.
    pub fn marks(self) -> impl Iterator<Item = (f64, String)> {
        let places = -self.step.log10().floor();
        (0..=self.steps).map(move |count| {
            let value = (self.first + f64::from(count)) * self.step;
            let label = if value == 0.0 {
                "0".into()
            } else if (-MAX_LABEL_PLACES..=MAX_LABEL_PLACES).contains(&places) {
                format!("{value:.0$}", places.max(0.0) as usize)
            } else {
                let decimals = (value.abs().log10().floor() + places).clamp(0.0, MAX_LABEL_PLACES);
                format!("{value:.0$e}", decimals as usize)
            };
            (f64::from(count) / f64::from(self.steps), label)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn downsample(samples: impl Iterator<Item = ChartSample>, range: RangeInclusive<i64>) -> Vec<ChartSample> {
        let mut downsampler = Downsampler::new(range);
        for sample in samples {
            downsampler.push(sample);
        }
        downsampler.finish()
    }

    fn labels(values: &[f64]) -> String {
        ValueAxis::covering(values.iter().copied()).marks().map(|(_, label)| label).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn one_spike_one_dip_and_one_gap_survive_among_many_samples() {
        let value = |at| match at {
            12_345 => Some(99.0),
            12_346 => Some(-99.0),
            77_777 => None,
            _ => Some((at % 7) as f64),
        };
        let kept = downsample((0..100_000).rev().map(|at| ChartSample { at, value: value(at) }), 0..=99_999);
        assert!(kept.len() <= 4 * (COLUMNS + 1) + 1 && kept.is_sorted_by_key(|sample| sample.at));
        for at in [0, 12_345, 12_346, 77_777, 99_999] {
            assert!(kept.contains(&ChartSample { at, value: value(at) }), "{at}");
        }
    }

    #[test]
    fn a_few_samples_are_all_kept() {
        let samples: Vec<_> = (0..50).map(|at| ChartSample { at, value: Some(1.0) }).collect();
        assert_eq!(downsample(samples.iter().copied(), 0..=49), samples);
    }

    #[test]
    fn marks_are_round_and_cover_the_values() {
        assert_eq!(labels(&[25.18, 27.79]), "25 26 27 28");
        assert_eq!(labels(&[-0.03, 0.11]), "-0.05 0 0.05 0.10 0.15");
        assert_eq!(labels(&[45.5]), "44.5 45.0 45.5 46.0 46.5");
        assert_eq!(labels(&[0.0, 3e38]), "0 1e38 2e38 3e38");
    }

    #[test]
    fn any_finite_values_lie_on_their_axis() {
        let mut rng = fastrand::Rng::with_seed(6);
        let extremes = [[f64::MIN, f64::MAX], [f64::MAX; 2], [0.0, 5e-324], [1e15, 1e15 + 0.125]];
        let random = std::iter::repeat_with(|| [(); 2].map(|()| f64::from_bits(rng.u64(..))));
        for values in extremes.into_iter().chain(random.take(2000)).filter(|pair| pair.iter().all(|it| it.is_finite()))
        {
            let scale = ValueAxis::covering(values.into_iter());
            assert!(scale.steps <= 7, "{values:?}");
            assert!(values.iter().all(|value| (-0.001..=1.001).contains(&scale.share(*value))), "{values:?}");
        }
    }

    #[test]
    fn a_value_is_shown_with_its_own_digits() {
        let values = [25.19_f32.into(), 0.1, 4_294_967_040.0, 3e38_f32.into(), 1e300, -1e-50, 0.0];
        assert_eq!(values.map(value_text), ["25.19", "0.1", "4294967040", "3e38", "1e300", "-1e-50", "0"]);
    }

    #[test]
    fn time_steps_are_round_on_a_clock() {
        let seconds =
            [0.0, 0.013, 0.7, 11.0, 400.0, 50_000.0].map(|min_step| clock_step((min_step * 1e9) as i64) as f64 / 1e9);
        assert_eq!(seconds, [0.001, 0.02, 1.0, 15.0, 600.0, 86_400.0]);
    }
}
