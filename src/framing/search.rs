//! Whether a frame that proves itself starts at a position, in any framing.

use super::spot::{Cut, Source, Spot, Undecided, Verdict};
use super::{ascii, mbap, rtu};
use crate::protocol::Framing;

pub fn frame_at(spot: &Spot<'_>) -> Verdict<Option<Cut>> {
    // One Modbus/TCP header in 65,536 passes for an RTU frame, so on a known connection it goes first.
    if spot.habits.framing == Some(Framing::Tcp)
        && let Some(cut) = mbap::familiar_frame(spot)?
    {
        return Ok(Some(cut));
    }
    let verdict = any_frame(spot);
    let reach = match verdict {
        Ok(None) => return verdict,
        Ok(Some(cut)) => cut.len,
        Err(Undecided) => spot.bytes.len(),
    };
    if is_overtaken(spot, reach) { Ok(None) } else { verdict }
}

fn any_frame(spot: &Spot<'_>) -> Verdict<Option<Cut>> {
    let allows = |framing| spot.habits.allows(framing);
    if allows(Framing::Ascii)
        && let Some(cut) = ascii::frame(spot)?
    {
        return Ok(Some(cut));
    }
    if allows(Framing::Rtu)
        && let Some(cut) = rtu::frame(spot)?
    {
        return Ok(Some(cut));
    }
    if allows(Framing::Tcp)
        && let Some(cut) = mbap::frame(spot)?
    {
        return Ok(Some(cut));
    }
    if allows(Framing::Rtu) && spot.source == Source::File { rtu::whole_line(spot) } else { Ok(None) }
}

/// A stray byte or a cut-off frame can announce a length that keeps a port waiting. It is given up
/// as soon as a frame is complete within `reach`, where a frame is to be expected.
fn is_overtaken(spot: &Spot<'_>, reach: usize) -> bool {
    let frame_at = |offset: usize| {
        matches!(rtu::frame(&spot.after(offset)), Ok(Some(cut)) if offset + cut.len <= reach)
            && spot.habits.allows(Framing::Rtu)
    };
    let strays = spot.strays();
    strays > 0 && (spot.knows_unit_at(strays) || !spot.knows_unit_at(0)) && frame_at(strays)
        || spot.source != Source::File && spot.line_breaks(reach).any(frame_at)
}
