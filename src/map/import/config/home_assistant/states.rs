//! The named codes that Home Assistant reads from a register, and those that it writes.

use crate::map::import::tree::Node;
use crate::map::{Label, Meaning, Point};

/// The keys under a climate register's `values`: what they all start with, and the rest of each.
pub type StateKeys = (&'static str, &'static [&'static str]);

pub const HVAC_MODES: StateKeys = ("state_", &["off", "heat", "cool", "heat_cool", "auto", "dry", "fan_only"]);
pub const HVAC_ACTIONS: StateKeys =
    ("action_", &["cooling", "defrosting", "drying", "fan", "heating", "idle", "off", "preheating"]);
#[rustfmt::skip]
pub const FAN_MODES: StateKeys = ("state_", &[
    "fan_on", "fan_off", "fan_auto", "fan_low", "fan_medium", "fan_high", "fan_top", "fan_middle", "fan_focus",
    "fan_diffuse",
]);
pub const SWING_MODES: StateKeys = ("swing_mode_state_", &["on", "off", "horizontal", "vertical", "both"]);

#[derive(Default)]
pub struct States {
    /// Every code that may be read or written.
    codes: Vec<Label>,
    /// The codes that are written.
    commands: Vec<i128>,
}

impl States {
    /// Reads keys such as `state_fan_low: 1` and `state_heat: [2, 3]`. The first code of each is the one written.
    pub fn of(values: &Node, (prefix, names): StateKeys) -> Self {
        let mut states = Self::default();
        for name in names {
            let (codes, text) = (values.integers(&format!("{prefix}{name}")), name.replace('_', " "));
            if let Some((first, others)) = codes.split_first() {
                states.add_command(*first, &text);
                states.add_readings(others, &text);
            }
        }
        states
    }

    pub fn add_command(&mut self, code: i64, name: &str) {
        self.commands.push(code.into());
        self.add_readings(&[code], name);
    }

    pub fn add_readings(&mut self, codes: &[i64], name: &str) {
        self.codes.extend(codes.iter().map(|code| Label::new(*code, name)));
    }

    pub fn has(&self, code: i64) -> bool {
        self.codes.iter().any(|label| label.value == code)
    }

    /// Returns a code that has two names, if there is one.
    pub fn ambiguous_code(&self) -> Option<i64> {
        let mut codes: Vec<_> = self.codes.iter().collect();
        crate::sort::by_key(&mut codes, |label| label.value);
        let pair = codes.array_windows().find(|[left, right]| left.value == right.value && left.text != right.text);
        pair.map(|[left, _]| left.value)
    }

    /// Sets the point's labels. It gets write values only if some codes must not be written.
    pub fn apply(self, point: &mut Point) {
        if point.permission.can_write() && self.codes.iter().any(|label| !self.commands.contains(&label.value.into())) {
            point.write_values = self.commands;
        }
        point.meaning = Meaning::Enum(self.codes);
    }
}
