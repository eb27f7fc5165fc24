//! The inputs for a serial line's character format, which Live and Build share.

use yew::prelude::*;

use super::widgets::{Select, select_of};
use crate::live::{DataBits, LineSettings, Parity, StopBits};

pub const PARITIES: [(Parity, &str); 3] = [(Parity::None, "None"), (Parity::Even, "Even"), (Parity::Odd, "Odd")];

/// The selects of data bits, parity and stop bits.
pub fn character_fields(line: LineSettings, disabled: bool, onchange: &Callback<LineSettings>) -> Html {
    let data_bits = [(DataBits::Eight, "8"), (DataBits::Seven, "7")];
    let stop_bits = [(StopBits::One, "1"), (StopBits::Two, "2")];
    let on_data_bits = onchange.reform(move |data_bits| LineSettings { data_bits, ..line });
    let on_parity = onchange.reform(move |parity| LineSettings { parity, ..line });
    let on_stop_bits = onchange.reform(move |stop_bits| LineSettings { stop_bits, ..line });
    html! {
        <>
            <Select {disabled} ..select_of("Data bits", data_bits, line.data_bits, on_data_bits) />
            <Select {disabled} ..select_of("Parity", PARITIES, line.parity, on_parity) />
            <Select {disabled} ..select_of("Stop bits", stop_bits, line.stop_bits, on_stop_bits) />
        </>
    }
}
