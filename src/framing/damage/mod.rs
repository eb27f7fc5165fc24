//! What can be made of bytes that do not prove themselves a frame. These are read once the gap that
//! they lie in is known, so nothing here waits for more.

mod mbap;
mod rtu;

use super::gap::Part;
use super::spot::{Cut, Footing, Spot};
use crate::protocol::{Adu, Framing};

/// The likeliest reading of the bytes that start here, unless they are noise.
pub fn part_at(spot: &Spot<'_>) -> Option<Part> {
    if spot.footing == Footing::Adrift && spot.is_deep_in_noise() {
        return None;
    }
    let attempt = |framing, read: fn(&Spot<'_>) -> Option<Part>| spot.habits.allows(framing).then(|| read(spot))?;
    let as_tcp = || attempt(Framing::Tcp, mbap::part);
    let clearly_rtu = || attempt(Framing::Rtu, rtu::clear_part);
    let likeliest = match spot.habits.framing {
        Some(Framing::Tcp) => as_tcp().or_else(clearly_rtu),
        _ => clearly_rtu().or_else(as_tcp),
    };
    likeliest.or_else(|| attempt(Framing::Rtu, rtu::vague_part)).or_else(|| forced_line(spot))
}

/// Whoever names the framing wants to see each line read that way.
fn forced_line(spot: &Spot<'_>) -> Option<Part> {
    let framing = spot.habits.forced?;
    let line = line(spot, super::mbap::MAX_LEN)?;
    let adu = Adu::verified(framing, line);
    let is_long_enough = line.len() > framing.header_len() + framing.checksum_len();
    is_long_enough.then_some(Part { cut: Cut::frame(framing, adu.checksum, line.len()), is_guess: false })
}

fn line<'a>(spot: &Spot<'a>, limit: usize) -> Option<&'a [u8]> {
    spot.line(limit).ok()?
}

fn breaks_at(spot: &Spot<'_>, len: usize) -> bool {
    spot.breaks_at(len) == Ok(true)
}

/// How far a frame of `full_len` bytes gets if it is cut off: to the end of the gap, or to the first
/// line that `starts_anew`. `None` if it gets to its end, unless that is in the middle of a later line.
fn cut_off_len(spot: &Spot<'_>, full_len: usize, starts_anew: impl Fn(&Spot<'_>) -> bool) -> Option<usize> {
    let restart = spot.line_breaks(full_len).find(|offset| starts_anew(&spot.after(*offset)));
    let gap_end = Some(spot.bytes.len()).filter(|len| *len < full_len);
    restart.or(gap_end).or_else(|| spot.line_breaks(full_len).last())
}
