//! Dividing the bytes between two frames into damaged frames, fragments and noise.

use super::cursor::{Alignment, PieceMatch, ScanCursor};
use super::{Kind, damage};
use crate::protocol::{Adu, Checksum, Framing, is_stray_byte};

/// Noise from before a gap makes the guesses in it less likely. At most this many bytes of it count.
const MAX_EARLIER_NOISE: usize = 256;

#[derive(Clone, Copy)]
pub struct GapPart {
    pub matched: PieceMatch,
    /// Only its structure suggests a frame. Neither a checksum nor a known unit supports that.
    pub is_guess: bool,
}

/// Fills `parts` with all of the gap but at most its last `kept` bytes. Returns the alignment after the parts.
pub fn split_gap(gap: ScanCursor<'_>, kept: usize, parts: &mut Vec<GapPart>) -> Alignment {
    let mut history = *gap.history;
    let mut offset = 0;
    let mut alignment = gap.alignment;
    let mut noise = gap.noise;
    // The evidence for and against the gap being Modbus at all, in bytes.
    let mut explained = 0;
    let mut unexplained = gap.noise.min(MAX_EARLIER_NOISE);
    while let Some(&byte) = gap.bytes.get(offset).filter(|_| offset + kept < gap.bytes.len()) {
        let mut cursor = ScanCursor { noise, history: &history, ..gap.after(offset) };
        cursor.alignment = if cursor.starts_line() { Alignment::Boundary } else { alignment };
        let Some(part) = damage::part_at(&cursor) else {
            add_noise(parts, &cursor);
            let weight = usize::from(!is_stray_byte(byte));
            offset += 1;
            alignment = cursor.alignment.past(byte);
            noise = noise.saturating_add(weight);
            unexplained += weight;
            continue;
        };
        if let (Some(bytes), Kind::Frame, false) =
            (gap.after(offset).bytes.get(..part.matched.len), part.matched.kind, part.is_guess)
        {
            history.learn(Adu { framing: part.matched.framing, bytes, checksum: part.matched.checksum });
            noise = 0;
        }
        offset += part.matched.len;
        alignment = Alignment::Boundary;
        explained += part.matched.len;
        parts.push(part);
    }
    // Among enough random lines, some have the structure of a frame by chance.
    if unexplained > explained {
        for part in parts.iter_mut().filter(|part| part.is_guess) {
            part.matched = noise_match(part.matched.framing, part.matched.len);
        }
    }
    alignment
}

/// Noise is kept apart by line, so that each piece has its own time and place.
fn add_noise(parts: &mut Vec<GapPart>, cursor: &ScanCursor<'_>) {
    match parts.last_mut() {
        Some(last) if last.matched.kind == Kind::Noise && !cursor.starts_line() => last.matched.len += 1,
        _ => parts
            .push(GapPart { matched: noise_match(cursor.history.framing.unwrap_or(Framing::Rtu), 1), is_guess: false }),
    }
}

fn noise_match(framing: Framing, len: usize) -> PieceMatch {
    PieceMatch { kind: Kind::Noise, ..PieceMatch::frame(framing, Checksum::None, len) }
}
