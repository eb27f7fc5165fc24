//! Dividing the bytes between two frames into damaged frames, fragments and noise.

use super::spot::{Cut, Footing, Spot};
use super::{Kind, damage};
use crate::protocol::{Adu, Checksum, Framing, is_stray_byte};

/// Noise from before a gap counts against the guesses in it, up to this much.
const MOST_EARLIER_NOISE: usize = 256;

#[derive(Clone, Copy)]
pub struct Part {
    pub cut: Cut,
    /// Neither a checksum nor a known unit speaks for it, only its shape.
    pub is_guess: bool,
}

/// Fills `parts` with all of the gap but at most its last `kept` bytes. Returns the footing after them.
pub fn explain(gap: Spot<'_>, kept: usize, parts: &mut Vec<Part>) -> Footing {
    let mut habits = *gap.habits;
    let (mut offset, mut footing, mut noise) = (0, gap.footing, gap.noise);
    // What speaks for and against the gap being Modbus at all, in bytes.
    let (mut explained, mut unexplained) = (0, gap.noise.min(MOST_EARLIER_NOISE));
    while let Some(&byte) = gap.bytes.get(offset).filter(|_| offset + kept < gap.bytes.len()) {
        let mut spot = Spot { noise, habits: &habits, ..gap.after(offset) };
        spot.footing = if spot.starts_line() { Footing::Boundary } else { footing };
        let Some(part) = damage::part_at(&spot) else {
            add_noise(parts, &spot);
            let weight = usize::from(!is_stray_byte(byte));
            (offset, footing) = (offset + 1, spot.footing.past(byte));
            (noise, unexplained) = (noise.saturating_add(weight), unexplained + weight);
            continue;
        };
        if let (Some(bytes), Kind::Frame, false) =
            (gap.after(offset).bytes.get(..part.cut.len), part.cut.kind, part.is_guess)
        {
            habits.learn(Adu { framing: part.cut.framing, bytes, checksum: part.cut.checksum });
            noise = 0;
        }
        (offset, footing, explained) = (offset + part.cut.len, Footing::Boundary, explained + part.cut.len);
        parts.push(part);
    }
    // Among enough random lines, some have the shape of a frame.
    if unexplained > explained {
        for part in parts.iter_mut().filter(|part| part.is_guess) {
            part.cut = noise_cut(part.cut.framing, part.cut.len);
        }
    }
    footing
}

/// Noise is kept apart by line, so that each piece has its own time and place.
fn add_noise(parts: &mut Vec<Part>, spot: &Spot<'_>) {
    match parts.last_mut() {
        Some(last) if last.cut.kind == Kind::Noise && !spot.starts_line() => last.cut.len += 1,
        _ => parts.push(Part { cut: noise_cut(spot.habits.framing.unwrap_or(Framing::Rtu), 1), is_guess: false }),
    }
}

fn noise_cut(framing: Framing, len: usize) -> Cut {
    Cut { kind: Kind::Noise, ..Cut::frame(framing, Checksum::None, len) }
}
