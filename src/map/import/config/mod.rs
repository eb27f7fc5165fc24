//! Other programs' configurations. Their addresses are wire addresses.

mod common;
mod esphome;
mod home_assistant;
mod telegraf;
#[cfg(test)]
pub mod tests;
mod unknown_keys;
mod wiren_board;

use super::choices::Choices;
use super::collector::Collector;
use super::outcome::ImportError;
use super::tree::{toml, yaml};

#[derive(Clone, Copy)]
pub enum ConfigFormat {
    Modloupe,
    Yaml,
    WirenBoard,
    Telegraf,
}

impl ConfigFormat {
    /// Looks for a few typical lines and does not parse, so that a file with a syntax error is still reported as its
    /// own format.
    pub fn detect(text: &str) -> Option<Self> {
        const SURELY_YAML: [&str; 5] =
            ["esphome:", "modbus_controller:", "sensors:", "- platform: modbus", "- platform: modbus_controller"];
        const YAML_KEYS: &str = "modbus platform address register name packages sensors switches";
        let lines = || text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
        let has_key = |keys: &str, separator: char, value_starts: &[char]| {
            let mut pairs = lines().filter_map(|line| line.trim_start_matches(['-', ' ', '{']).split_once(separator));
            pairs.any(|(key, value)| {
                let value_fits = value_starts.is_empty() || value.trim_start().starts_with(value_starts);
                value_fits && keys.split(' ').any(|known| known == key.trim())
            })
        };
        let first = lines().find(|line| !line.starts_with("//"))?;
        // A title such as `modbus: RTU 9600` or `address: 1` may stand above a table.
        let is_all_keys = || lines().take(50).filter(|line| line.contains(':')).count() * 2 > lines().take(50).count();
        if first.starts_with('{') || first.starts_with("/*") {
            Some(Self::WirenBoard)
        } else if first.split_once('=').is_some_and(|(key, _)| key.trim() == "version") {
            Some(Self::Modloupe)
        } else if lines().any(|line| SURELY_YAML.contains(&line)) {
            Some(Self::Yaml)
        } else if lines().any(|line| line.starts_with("[[inputs."))
            || has_key("holding_registers input_registers discrete_inputs coils", '=', &['['])
        {
            Some(Self::Telegraf)
        } else if has_key("name holding input discrete coil", '=', &['[', '"']) {
            Some(Self::Modloupe)
        } else {
            (has_key(YAML_KEYS, ':', &[]) && is_all_keys()).then_some(Self::Yaml)
        }
    }

    /// Returns the name of what it found.
    pub fn import(self, text: &str, choices: &Choices, collector: &mut Collector) -> Result<&'static str, ImportError> {
        match self {
            Self::Modloupe => {
                collector.adopt(&crate::map::parse(text)?);
                Ok("a Modloupe map")
            }
            Self::WirenBoard => wiren_board::import(text, choices.slot, collector).map(|()| "a Wiren Board template"),
            Self::Telegraf => {
                telegraf::import(&toml::parse(&with_plain_spaces(text))?, collector);
                Ok("a Telegraf configuration")
            }
            Self::Yaml => {
                let documents = yaml::parse(&with_plain_spaces(text))?;
                if esphome::recognizes(&documents) {
                    esphome::import(&documents, collector);
                    Ok("an ESPHome configuration")
                } else {
                    home_assistant::import(&documents, collector);
                    Ok("a Home Assistant configuration")
                }
            }
        }
    }
}

/// Text copied from a web page has no-break spaces, which neither YAML nor TOML takes for spaces.
fn with_plain_spaces(text: &str) -> String {
    text.replace('\u{A0}', " ")
}
