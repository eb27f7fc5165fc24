//! One word of a filter's text.

use crate::findings::Code;
use crate::map::{DataType, Estimate, Meaning, Missing, Point, PointValue};

/// Further decimals do not make the tolerance smaller. An `f64` has fewer digits than this.
const MAX_DECIMALS: usize = 20;

pub struct SearchWord {
    text: String,
    /// If the word is a number: its value, and a tolerance of half a unit in its last digit.
    pub number: Option<(f64, f64)>,
    /// The findings whose code or title has the word.
    pub codes: Vec<Code>,
}

impl SearchWord {
    pub fn new(text: &str) -> Self {
        let places = text.split_once('.').map_or(0, |(_, fraction)| fraction.len().min(MAX_DECIMALS) as i32);
        let number = text
            .parse::<f64>()
            .ok()
            .filter(|number| number.is_finite())
            .map(|number| (number, 0.5 / 10f64.powi(places)));
        let has_word = |code: &Code| code.key().contains(text) || code.title().to_lowercase().contains(text);
        Self { text: text.to_owned(), number, codes: Code::ALL.iter().copied().filter(has_word).collect() }
    }

    /// Whether the text contains the word. A number must match a whole word: 10 is not found in "4100".
    pub fn is_in_text(&self, text: &str) -> bool {
        let text = text.to_lowercase();
        match self.number {
            Some(_) => text.split([' ', ',', ':', '\n']).any(|word| word == self.text),
            None => text.contains(&self.text),
        }
    }

    /// Whether the word can occur in the displayed value of any of these points.
    pub fn may_be_value_of(&self, points: &[&Point]) -> bool {
        let may_be_missing = |point: &Point| !point.no_value.is_empty() || point.scale_from.is_some();
        let can_show_text =
            |point: &Point| !is_plain_number(point) || point.data_type.is_text() || may_be_missing(point);
        self.number.is_some()
            || points.iter().any(|point| can_show_text(point) || point.unit.eq_ignore_ascii_case(&self.text))
            || [Missing::NotANumber, Missing::Infinite, Missing::BadBcd]
                .iter()
                .any(|reason| self.is_in_text(&reason.to_string()))
    }

    /// Whether a value with this estimate can match the word.
    pub fn may_be(&self, estimate: Estimate) -> bool {
        self.number.is_none_or(|(wanted, tolerance)| estimate.may_be_near(wanted, tolerance))
    }

    /// Whether the value matches the word. A number matches the values that round to it.
    pub fn is_in(&self, reading: &PointValue<'_>) -> bool {
        let point = reading.point;
        match (self.number, reading.number()) {
            (Some((wanted, tolerance)), Ok(number)) => (number.to_f64() - wanted).abs() <= tolerance,
            (None, Ok(_)) if is_plain_number(point) => point.unit.eq_ignore_ascii_case(&self.text),
            _ => self.is_in_text(&reading.text()),
        }
    }
}

fn is_plain_number(point: &Point) -> bool {
    point.meaning == Meaning::Number && point.data_type != DataType::Bool && point.status.is_none()
}
