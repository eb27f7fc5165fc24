//! What an entry's filters and lambdas do to its value, as far as a scale and an offset can say it.

use crate::map::import::config::tree::Node;
use crate::map::import::{Reason, number};

/// Filters that pick or smooth values, and leave their meaning alone.
const NEUTRAL_FILTERS: [&str; 20] = [
    "clamp",
    "debounce",
    "delayed_off",
    "delayed_on",
    "delayed_on_off",
    "delta",
    "exponential_moving_average",
    "filter_out",
    "heartbeat",
    "max",
    "median",
    "min",
    "quantile",
    "round",
    "settle",
    "skip_initial",
    "sliding_window_moving_average",
    "throttle",
    "throttle_average",
    "timeout",
];

/// `x * scale + offset`
#[derive(Clone, Copy)]
pub struct Linear {
    pub scale: f64,
    pub offset: f64,
}

impl Linear {
    pub const IDENTITY: Self = Self { scale: 1.0, offset: 0.0 };

    pub fn times(scale: f64) -> Self {
        Self { scale, offset: 0.0 }
    }

    fn plus(offset: f64) -> Self {
        Self { scale: 1.0, offset }
    }

    pub fn then(self, next: Self) -> Self {
        Self {
            scale: number::tidy(self.scale * next.scale),
            offset: number::tidy(self.offset * next.scale + next.offset),
        }
    }

    /// The entry's lambda, then its filters in order.
    pub fn of(entry: &Node) -> Result<Self, Reason> {
        let start = entry.label("lambda").map_or(Ok(Self::IDENTITY), lambda)?;
        entry.list("filters").iter().try_fold(start, |so_far, filter| Ok(so_far.then(Self::of_filter(filter)?)))
    }

    fn of_filter(filter: &Node) -> Result<Self, Reason> {
        let named = filter.entries().first().map(|(name, _)| &**name);
        match named.or_else(|| filter.as_text()).or_else(|| filter.as_elsewhere()).unwrap_or_default() {
            "multiply" => Ok(Self::times(filter.number("multiply")?.unwrap_or(1.0))),
            "offset" => Ok(Self::plus(filter.number("offset")?.unwrap_or(0.0))),
            "lambda" => lambda(filter.label("lambda").unwrap_or_default()),
            name if NEUTRAL_FILTERS.contains(&name) => Ok(Self::IDENTITY),
            name => calibration(filter).ok_or_else(|| format!("its filter {name} cannot be carried over")),
        }
    }
}

/// `calibrate_linear` through two points.
fn calibration(filter: &Node) -> Option<Linear> {
    let settings = filter.get("calibrate_linear")?;
    let pair = |point: &Node| {
        let (from, to) = point.as_text()?.split_once("->")?;
        number::real(from).zip(number::real(to))
    };
    let [first, second] = settings.get("datapoints").unwrap_or(settings).items() else { return None };
    let ((x1, y1), (x2, y2)) = (pair(first)?, pair(second)?);
    Some(Linear::plus(-x1).then(Linear::times((y2 - y1) / (x2 - x1))).then(Linear::plus(y1)))
}

/// Recognises `return x;` and `return x * 0.1;` by their text.
fn lambda(code: &str) -> Result<Linear, Reason> {
    let step = |code: &str| {
        let rest = code.trim().strip_prefix("return")?.strip_suffix(';')?.trim().strip_prefix('x')?.trim();
        if rest.is_empty() {
            return Some(Linear::IDENTITY);
        }
        let (sign, operand) = rest.split_at_checked(1)?;
        let operand = number::real(operand.trim_end_matches('f')).filter(|_| !operand.contains('x'))?;
        match sign {
            "*" => Some(Linear::times(operand)),
            "/" => Some(Linear::times(1.0 / operand)),
            "+" => Some(Linear::plus(operand)),
            "-" => Some(Linear::plus(-operand)),
            _ => None,
        }
    };
    step(code).ok_or_else(|| "its lambda cannot be carried over".to_owned())
}
