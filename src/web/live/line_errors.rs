//! The counts of a port's line errors. A count of 0 is shown only where the browser is known to report that error.

use crate::live::{Parity, TrafficMeter};
use js_sys::{Array, Reflect};
use wasm_bindgen::{JsCast, JsValue};

/// Which line errors the browser passes on. Web Serial has no way to ask, so this goes by Chromium's source
/// (`serial_io_handler_win.cc` and `serial_io_handler_posix.cc`).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ErrorReporting {
    /// Chromium on Windows.
    All,
    /// Chromium on Linux, macOS and ChromeOS.
    ParityAndBreaks,
    Unknown,
}

impl ErrorReporting {
    pub fn of_this_browser() -> Self {
        let get = |object: &JsValue, key: &str| Reflect::get(object, &key.into()).unwrap_or_default();
        let agent = get(&gloo::utils::window().navigator(), "userAgentData");
        let brands = get(&agent, "brands").dyn_into::<Array>().unwrap_or_default();
        let is_chromium = brands.iter().any(|brand| get(&brand, "brand") == "Chromium");
        match get(&agent, "platform").as_string().as_deref() {
            Some("Windows") if is_chromium => Self::All,
            Some("Linux" | "macOS" | "Chrome OS" | "Chromium OS") if is_chromium => Self::ParityAndBreaks,
            _ => Self::Unknown,
        }
    }

    /// Returns the name of each kind of error, with its count or the reason why there is none.
    pub fn figures(self, meter: TrafficMeter, parity: Parity) -> [(&'static str, String); 4] {
        let (no_parity_or_break, no_framing_or_overrun) = match self {
            Self::All => ("0", "0"),
            Self::ParityAndBreaks => ("0", "Not reported"),
            Self::Unknown => ("Unknown", "Unknown"),
        };
        let no_parity_error = if parity == Parity::None { "No parity" } else { no_parity_or_break };
        let figure = |count: u64, if_none: &str| if count > 0 { count.to_string() } else { if_none.to_owned() };
        [
            ("Parity errors", figure(meter.parity_errors, no_parity_error)),
            ("Framing errors", figure(meter.framing_errors, no_framing_or_overrun)),
            ("Breaks", figure(meter.breaks, no_parity_or_break)),
            ("Overruns", figure(meter.overruns, no_framing_or_overrun)),
        ]
    }
}

#[cfg(test)]
mod tests {
    use wasm_bindgen_test::wasm_bindgen_test;

    use super::*;

    #[wasm_bindgen_test]
    fn a_zero_is_shown_only_for_errors_that_would_be_reported() {
        let shown = |reporting: ErrorReporting, meter, parity| reporting.figures(meter, parity).map(|(_, text)| text);
        let none = TrafficMeter::default();
        assert_eq!(shown(ErrorReporting::All, none, Parity::Even), ["0"; 4]);
        assert_eq!(shown(ErrorReporting::All, none, Parity::None), ["No parity", "0", "0", "0"]);
        assert_eq!(
            shown(ErrorReporting::ParityAndBreaks, none, Parity::Odd),
            ["0", "Not reported", "0", "Not reported"]
        );
        let some = TrafficMeter { framing_errors: 3, ..none };
        assert_eq!(shown(ErrorReporting::Unknown, some, Parity::Odd), ["Unknown", "3", "Unknown", "Unknown"]);
    }
}
