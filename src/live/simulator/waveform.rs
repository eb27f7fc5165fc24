//! Plausible values for a point, judged by its unit, its range and its name.

use std::f64::consts::TAU;
use std::time::Duration;

use crate::map::{DataType, Meaning, Point};

/// A measurement's usual value and how far it varies, by unit.
const USUAL: [(&[&str], f64, f64); 14] = [
    (&["V"], 230.0, 3.0),
    (&["A"], 5.0, 1.0),
    (&["mA"], 12.0, 3.0),
    (&["W", "VA"], 1100.0, 200.0),
    (&["var"], 250.0, 60.0),
    (&["kW", "kVA", "kvar"], 4.0, 0.8),
    (&["Hz"], 50.0, 0.1),
    (&["°C", "C", "℃"], 23.0, 2.0),
    (&["°F"], 73.0, 4.0),
    (&["K"], 296.0, 2.0),
    (&["°"], 15.0, 4.0),
    (&["bar"], 2.5, 0.3),
    (&["hPa", "mbar"], 1013.0, 4.0),
    (&["rpm"], 1450.0, 30.0),
];

/// Points with these words in their names stay at zero, unless they have a unit and so are quantities.
const QUIET: &[&str] = &["alarm", "error", "fault", "warning", "status", "state", "command", "reset"];
const CORRECTIONS: &[&str] = &["correction", "offset"];
pub const VERSIONS: &[&str] = &["version", "firmware", "revision"];
const LOWER: &[&str] = &["lower", "lowest", "min", "minimum"];
const UPPER: &[&str] = &["upper", "highest", "max", "maximum"];
/// Points with these words in their names are not measured, and stay the same.
const STEADY: &[&str] =
    &["serial", "model", "type", "id", "address", "range", "limit", "rated", "setpoint", "bits", "baud"];
const TOTALS: &[&str] = &["totalizer", "counter", "energy", "uptime"];

/// How a value changes over time.
#[derive(Clone, Copy, PartialEq)]
pub enum Waveform {
    Steady(f64),
    Wave {
        centre: f64,
        swing: f64,
    },
    /// Starts here and grows.
    Total(f64),
    /// Steps between zero and one.
    Switch,
    /// One after another of this many low bits is set.
    Walk(u8),
}

impl Waveform {
    /// `seed`, from 0 to 1, keeps points from all changing in the same way.
    pub fn at(self, time: Duration, seed: f64) -> f64 {
        // The numbers only make a chart look lively: a period of 20 to 60 s, a ripple, and totals that grow by 7% an hour.
        let turns = time.as_secs_f64() / (20.0 + 40.0 * seed) + seed * 7.0;
        match self {
            Self::Steady(value) => value,
            Self::Wave { centre, swing } => {
                centre + swing * (0.8 * (turns * TAU).sin() + 0.2 * (turns * TAU * 5.3).sin())
            }
            Self::Total(start) => start * (1.0 + seed + time.as_secs_f64() * 2e-5),
            Self::Switch => (turns * 2.0).floor() % 2.0,
            Self::Walk(bits) => ((turns * 4.0).floor() % f64::from(bits.max(1))).exp2(),
        }
    }

    /// The least and the greatest value that the point must be able to hold.
    pub fn ends(self) -> [f64; 2] {
        match self {
            Self::Steady(value) => [value; 2],
            Self::Wave { centre, swing } => [centre - swing, centre + swing],
            Self::Total(start) => [start, start * 4.0],
            Self::Switch | Self::Walk(_) => [0.0, 1.0],
        }
    }
}

/// Whether the point's name has one of these words in it.
pub fn is_called(point: &Point, words: &[&str]) -> bool {
    let mut own = point.name.split(|letter: char| !letter.is_alphanumeric());
    own.any(|word| words.iter().any(|wanted| word.eq_ignore_ascii_case(wanted)))
}

/// Waveforms that might suit the point, the most plausible first. The caller takes the first that fits.
pub fn candidates(point: &Point, has_battery: bool) -> Vec<Waveform> {
    let usual = usual(point, has_battery);
    let is_steady = [STEADY, VERSIONS, LOWER, UPPER].iter().any(|words| is_called(point, words));
    // A writable value with a status is an input that a master may override, not a setting.
    let moves = (!point.permission.can_write() || point.status.is_some()) && !is_steady;
    let quiet = (is_called(point, QUIET) && point.unit.is_empty())
        || is_called(point, CORRECTIONS)
        || !point.permission.can_read();
    let mut waveforms = match &point.meaning {
        Meaning::Enum(labels) if point.is_closed_enum() => {
            labels.iter().map(|label| Waveform::Steady(label.value as f64 * point.scale + point.offset)).collect()
        }
        _ if quiet => vec![Waveform::Steady(0.0)],
        _ if is_called(point, VERSIONS) => vec![Waveform::Steady(1.0)],
        Meaning::Bits(names) if moves => vec![Waveform::Walk(names.len().min(8) as u8)],
        _ if point.data_type == DataType::Bool && moves => vec![Waveform::Switch],
        Meaning::Bits(_) => vec![Waveform::Steady(0.0)],
        _ if point.data_type == DataType::Bool => vec![Waveform::Steady(0.0)],
        _ if moves && (is_called(point, TOTALS) || point.unit.ends_with("Wh")) => {
            [1000.0, 10.0].map(Waveform::Total).to_vec()
        }
        _ if moves => Vec::new(),
        _ => extreme(point, usual).map(Waveform::Steady).into_iter().collect(),
    };
    let shaped =
        |(centre, swing)| if moves { Waveform::Wave { centre, swing } } else { Waveform::Steady(rounded(centre)) };
    waveforms.extend(usual.into_iter().chain(bands(point)).map(shaped));
    waveforms.extend([point.min, point.max, Some(0.0), Some(1.0)].into_iter().flatten().map(Waveform::Steady));
    waveforms
}

/// Centres and swings: the middle of the range, then guesses of every size.
fn bands(point: &Point) -> impl Iterator<Item = (f64, f64)> {
    let scaled = |raw: i64| raw as f64 * point.scale + point.offset;
    let range = point.min.zip(point.max).or(point.raw_range.map(|(min, max)| (scaled(min), scaled(max))));
    let middle = range.map(|(min, max)| (min / 2.0 + max / 2.0, (max / 10.0 - min / 10.0).abs()));
    let beside = [point.min.map(|min| (min + 10.0, 2.0)), point.max.map(|max| (max - 10.0, 2.0))];
    let guesses = [50.0, 5.0, 0.5, 0.05, 0.005, 500.0, 5e3, 5e4, -50.0].map(|centre: f64| (centre, centre.abs() / 5.0));
    let near_offset = (scaled(100), (point.scale * 20.0).abs());
    middle.into_iter().chain(guesses).chain(beside.into_iter().flatten()).chain([near_offset])
}

fn usual(point: &Point, has_battery: bool) -> Option<(f64, f64)> {
    match point.unit.as_str() {
        "V" if is_called(point, &["pv"]) => Some((36.0, 2.0)),
        "V" if has_battery && !is_called(point, &["ac", "grid", "mains"]) => Some((13.2, 0.3)),
        _ if is_called(point, &["thd"]) => Some((3.0, 0.5)),
        "" if is_called(point, &["factor", "pf"]) => Some((0.95, 0.03)),
        unit => USUAL.iter().find(|(units, ..)| units.contains(&unit)).map(|(_, centre, swing)| (*centre, *swing)),
    }
}

/// Keeps a pair of limits in order, on either side of the usual value.
fn extreme(point: &Point, usual: Option<(f64, f64)>) -> Option<f64> {
    let (centre, swing) = usual.unwrap_or((50.0, 25.0));
    let low = is_called(point, LOWER).then_some(centre - 2.0 * swing);
    low.or(is_called(point, UPPER).then_some(centre + 2.0 * swing))
}

/// People choose round settings.
fn rounded(value: f64) -> f64 {
    if value.abs() < 2.0 { value } else { value.round() }
}
