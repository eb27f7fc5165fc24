//! Checksums of any bytes, and the pauses of a serial line.

use std::time::Duration;

use yew::prelude::*;

use crate::compose::Checksums;
use crate::hex::Hex;
use crate::live::LineSettings;
use crate::web::line_fields::character_fields;
use crate::web::widgets::{NumberInput, TextInput, set};
use crate::words::count;

const MAX_BAUD: u32 = 12_000_000;
const MAX_RTU_FRAME_LEN: usize = 256;

#[component]
pub fn ChecksumCalculator() -> Html {
    let text = use_state(String::new);
    let sums = Checksums::of(&text);
    let problem = sums.as_ref().err().map(|reason| AttrValue::from(reason.clone()));
    html! {
        <section class="stack padded calculator" aria-label="Checksums">
            <h2 class="pane-title">{ "Checksums" }</h2>
            <div class="controls">
                <TextInput label="Bytes in hex" value={(*text).clone()} onchange={set(&text)} {problem}
                    placeholder="01 03 00 00 00 0A" class="wide" />
            </div>
            if let Some(Checksums { len, crc, lrc, remark }) = sums.ok().filter(|sums| sums.len > 0) {
                { results([
                    ("CRC on the wire", Hex::spaced(&crc.to_le_bytes()).to_string()),
                    ("CRC as a number", format!("0x{crc:04X}")),
                    ("LRC", format!("{lrc:02X}")),
                    ("Length", count(len, "byte")),
                ]) }
                <p role="status">{ remark }</p>
            }
        </section>
    }
}

#[component]
pub fn TimingCalculator() -> Html {
    let line = use_state(LineSettings::default);
    let baud = use_state(|| Some(line.baud));
    html! {
        <section class="stack padded calculator" aria-label="Line timing">
            <h2 class="pane-title">{ "Line timing" }</h2>
            <div class="controls">
                <NumberInput label="Baud" value={*baud} onchange={set(&baud)} min={1} max={MAX_BAUD} />
                { character_fields(*line, false, &set(&line)) }
            </div>
            { baud.map(|baud| times(LineSettings { baud, ..*line })) }
            <p class="muted">{ "The pauses count at least 11 bits a character, and are fixed above 19200 baud." }</p>
        </section>
    }
}

fn times(line: LineSettings) -> Html {
    let millis = |time: Duration| {
        let micros = (time.as_nanos() + 500) / 1000;
        format!("{}.{:03} ms", micros / 1000, micros % 1000)
    };
    results([
        ("t3.5, between frames", millis(line.t3_5())),
        ("t1.5, inside a frame", millis(line.t1_5())),
        ("One character", millis(line.wire_time(1))),
        ("Longest RTU frame", millis(line.wire_time(MAX_RTU_FRAME_LEN))),
    ])
}

fn results(rows: [(&'static str, String); 4]) -> Html {
    let rows = rows.map(|(name, value)| html! { <div><dt class="muted">{ name }</dt><dd>{ value }</dd></div> });
    html! { <dl class="results">{ for rows }</dl> }
}
