mod events;
mod filters;
mod map_aids;
mod values;

use super::*;
use crate::capture::tests::capture_of;
use crate::capture::{Device, MAX_EVENTS};
use crate::chunk::{Bus, EventKind, Medium, Origin};
use crate::hex::bytes;
use crate::map::{self, library};
use crate::protocol::{Function, UnitId, wrap};
use crate::saved::PieceSink;

/// See [`capture_of`] for the lines.
pub fn analysis_of(map: Option<RegisterMap>, lines: &[&str]) -> Analysis {
    let mut analysis = Analysis::new(None, map.map(Maps::for_all).unwrap_or_default());
    capture_of(lines).entries().for_each(|entry| analysis.push_piece(entry.piece()));
    analysis.finish();
    analysis
}

fn sensor() -> Analysis {
    analysis_of(
        library::get("owen-pvt110"),
        &[
            "10 03 08CA 0002",
            "10 03 04 7ED0 41C9",
            "10 03 0898 0002",
            "10 03 04 E87B 419B",
            "10 03 08CA 0002",
            "10 03 04 4800 41DE",
            "10 06 14F0 0002",
            "10 86 03",
        ],
    )
}

/// Pushes each line as a chunk of its bus, or as a timeout, from the line with that number.
fn pushed(maps: Maps, lines: &[(u32, &str, &str)]) -> Analysis {
    let (mut analysis, mut channels) = (Analysis::new(None, maps), std::collections::HashMap::new());
    for &(line, bus, text) in lines {
        let bus = Bus { name: bus.into(), medium: Medium::Unknown };
        let channel = *channels.entry(bus.clone()).or_insert_with(|| analysis.open(Channel::Line(bus)));
        let origin = Origin { channel, place: InputPlace::at(line), ..Origin::default() };
        if text == "timeout" {
            analysis.event(Event::new(EventKind::Timeout, origin));
        } else {
            let body = bytes(text);
            let frame = wrap(Framing::Rtu, 0, UnitId(body[0]), &body[1..]);
            analysis.push(Chunk { bytes: &frame, origin, may_start_frame: true });
        }
    }
    analysis.finish();
    analysis
}
