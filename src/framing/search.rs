//! Whether a frame with a valid checksum or header starts at a position, in any framing.

use super::cursor::{Decision, PieceMatch, ScanCursor, StreamSource, Undecided};
use super::{ascii, mbap, rtu};
use crate::protocol::Framing;

pub fn frame_at(cursor: &ScanCursor<'_>) -> Decision<Option<PieceMatch>> {
    // One Modbus/TCP header in 65,536 passes for an RTU frame, so on a known connection it goes first.
    if cursor.history.framing == Some(Framing::Tcp)
        && let Some(matched) = mbap::familiar_frame(cursor)?
    {
        return Ok(Some(matched));
    }
    let verdict = any_frame(cursor);
    let reach = match verdict {
        Ok(None) => return verdict,
        Ok(Some(matched)) => matched.len,
        Err(Undecided) => cursor.bytes.len(),
    };
    if is_overtaken(cursor, reach) { Ok(None) } else { verdict }
}

fn any_frame(cursor: &ScanCursor<'_>) -> Decision<Option<PieceMatch>> {
    let allows = |framing| cursor.history.allows(framing);
    if allows(Framing::Ascii)
        && let Some(matched) = ascii::frame(cursor)?
    {
        return Ok(Some(matched));
    }
    if allows(Framing::Rtu)
        && let Some(matched) = rtu::frame(cursor)?
    {
        return Ok(Some(matched));
    }
    if allows(Framing::Tcp)
        && let Some(matched) = mbap::frame(cursor)?
    {
        return Ok(Some(matched));
    }
    if allows(Framing::Rtu) && cursor.source == StreamSource::File { rtu::whole_line(cursor) } else { Ok(None) }
}

/// A stray byte or a cut-off frame can announce a length that would delay a live port's frames. Returns whether
/// a whole frame lies within `reach` and starts at a likely place, so that the announced one is given up.
fn is_overtaken(cursor: &ScanCursor<'_>, reach: usize) -> bool {
    let frame_at = |offset: usize| {
        matches!(rtu::frame(&cursor.after(offset)), Ok(Some(matched)) if offset + matched.len <= reach)
            && cursor.history.allows(Framing::Rtu)
    };
    let strays = cursor.strays();
    let may_follow_strays = strays > 0 && (cursor.knows_unit_at(strays) || !cursor.knows_unit_at(0));
    (may_follow_strays && frame_at(strays))
        || (cursor.source != StreamSource::File && cursor.line_breaks(reach).any(frame_at))
}
