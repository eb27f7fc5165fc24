//! The data is a script of chunks. It can ask for a right checksum or header, which no fuzzer would guess.

use crate::chunk::{ChannelId, Chunk, InputPlace, Origin, Side};
use crate::framing::{Framer, Kind, Piece};
use crate::protocol::{Checksum, Framing, UnitId, ascii_line, wrap};
use crate::time::Timestamp;

struct ScriptStep {
    bytes: Vec<u8>,
    origin: Origin,
    may_start_frame: bool,
    interrupts: bool,
}

type PieceRecord = (Kind, Framing, Checksum, Origin, Vec<u8>);

/// Every byte ends up in exactly one piece, and a file gives the same pieces however its chunks are cut.
pub fn framer(data: &[u8]) {
    let Some((&settings, script)) = data.split_first() else { return };
    let forced = framing(settings);
    let is_live = settings & 4 != 0;
    let steps = steps(script, is_live);
    let rows = run(forced, &steps, usize::MAX);
    if !is_live {
        assert_eq!(rows, run(forced, &steps, 1 + usize::from(settings >> 5)));
    }
    for step in &steps {
        let is_same_stream = |origin: &Origin| (origin.channel, origin.side) == (step.origin.channel, step.origin.side);
        let pushed: Vec<u8> =
            steps.iter().filter(|step| is_same_stream(&step.origin)).flat_map(|step| step.bytes.clone()).collect();
        let pieces: Vec<&PieceRecord> = rows.iter().filter(|(.., origin, _)| is_same_stream(origin)).collect();
        let shown: Vec<u8> = pieces.iter().flat_map(|(.., bytes)| bytes.clone()).collect();
        let has_digits = pieces.iter().any(|(kind, framing, ..)| *kind != Kind::Noise && *framing == Framing::Ascii);
        assert!(shown == pushed || (has_digits && shown.len() < pushed.len()));
    }
}

fn framing(bits: u8) -> Option<Framing> {
    [Framing::Rtu, Framing::Ascii, Framing::Tcp].into_iter().nth(usize::from(bits & 3))
}

/// Each step is a byte of flags, a length, and that many bytes.
fn steps(mut script: &[u8], is_live: bool) -> Vec<ScriptStep> {
    let mut steps = Vec::new();
    while let [flags, len, rest @ ..] = script {
        let body;
        (body, script) = rest.split_at(rest.len().min(usize::from(*len)));
        let bytes = match framing(*flags).zip(body.split_first()) {
            Some((Framing::Ascii, (unit, pdu))) => {
                ascii_line(&wrap(Framing::Ascii, 0, UnitId(*unit), pdu)).into_bytes()
            }
            Some((framing, (unit, pdu))) => wrap(framing, u16::from(*flags), UnitId(*unit), pdu),
            None => body.to_vec(),
        };
        let side = [Side::Sent, Side::Received].into_iter().nth(usize::from(flags >> 2 & 3)).unwrap_or_default();
        let place = if is_live { InputPlace::default() } else { InputPlace::at(steps.len() as u32 + 1) };
        let channel = ChannelId(u32::from(flags >> 4 & 1));
        let origin = Origin { time: Some(Timestamp(0)), channel, side, place, repaired: false };
        steps.push(ScriptStep { bytes, origin, may_start_frame: flags & 0x20 != 0, interrupts: flags >> 6 == 3 });
    }
    steps
}

fn run(forced: Option<Framing>, steps: &[ScriptStep], slice_len: usize) -> Vec<PieceRecord> {
    let (mut framer, mut rows) = (Framer::new(forced), Vec::new());
    let mut keep = |Piece { kind, adu, origin }: Piece<'_>| {
        assert!(!adu.bytes.is_empty());
        rows.push((kind, adu.framing, adu.checksum, origin, adu.bytes.to_vec()));
    };
    for step in steps {
        for (number, bytes) in step.bytes.chunks(slice_len).enumerate() {
            framer.push(
                Chunk { bytes, origin: step.origin, may_start_frame: step.may_start_frame && number == 0 },
                &mut keep,
            );
        }
        if step.interrupts {
            framer.interrupt(step.origin.channel, step.origin.side, &mut keep);
        }
    }
    framer.finish(&mut keep);
    rows
}
