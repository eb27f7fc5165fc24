use fastrand::Rng;

use super::*;

/// Mostly small numbers, which make likely functions, counts and lengths.
fn for_seeded_input(rounds: usize, check: fn(&[u8])) {
    let mut rng = Rng::with_seed(1);
    for _ in 0..rounds {
        let data: Vec<u8> =
            (0..rng.usize(..300)).map(|_| if rng.u8(..4) == 0 { rng.u8(..) } else { rng.u8(..8) }).collect();
        check(&data);
    }
}

#[test]
fn the_framer_keeps_its_promises() {
    for_seeded_input(400, framer);
}

#[test]
fn reassembly_keeps_its_promises() {
    for_seeded_input(1000, reassembly);
}

#[test]
fn the_decoder_keeps_its_promises() {
    for_seeded_input(100, pdu);
}

#[test]
fn the_readers_keep_their_promises() {
    for_seeded_input(100, file);
    for_seeded_input(30, |data| text(crate::hex::Hex::spaced(data).to_string().replace("00 ", "\n").as_bytes()));
}
