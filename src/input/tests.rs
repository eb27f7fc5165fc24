//! The reader as a whole: telling kinds of file apart, gzip, and the limit.

use std::io::Write;

use fastrand::Rng;
use flate2::Compression;
use flate2::write::GzEncoder;

use super::*;
use crate::analysis::Analysis;
use crate::framing::Kind;
use crate::hex::{Hex, bytes};
use crate::map::Maps;
use crate::protocol::samples::random_bytes;
use crate::protocol::{Framing, UnitId, wrap};

const EXCHANGE: [&str; 2] = ["010300000001840A", "0103020007F986"];

pub fn analyse(file: &[u8], block_len: usize) -> (Analysis, ReadSummary) {
    let (mut reader, mut analysis) = (InputReader::new(), Analysis::new(None, Maps::default()));
    file.chunks(block_len).for_each(|block| reader.feed(block, &mut analysis).unwrap());
    let summary = reader.finish(&mut analysis).unwrap();
    analysis.finish();
    (analysis, summary)
}

/// Each row's hex, after its kind unless it is a frame. The file is read whole, and in small blocks.
pub fn read(file: &[u8]) -> (Vec<String>, ReadSummary) {
    let [whole, in_blocks] = [usize::MAX, 7].map(|block_len| {
        let (analysis, summary) = analyse(file, block_len);
        let rows = analysis.capture().entries().map(|row| match (row.kind(), Hex::packed(row.adu().bytes)) {
            (Kind::Frame, hex) => hex.to_string(),
            (kind, hex) => format!("{} {hex}", kind.key()),
        });
        (rows.collect::<Vec<_>>(), summary)
    });
    assert_eq!(whole, in_blocks);
    whole
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn text_and_raw_bytes_are_told_apart_packed_or_not() {
    for (file, format) in
        [(EXCHANGE.join("\n").into_bytes(), InputFormat::Text), (bytes(&EXCHANGE.concat()), InputFormat::Binary)]
    {
        let two_members = [gzip(&file[..9]), gzip(&file[9..])].concat();
        for (file, gzipped) in [(gzip(&file), true), (two_members, true), (file, false)] {
            let (rows, summary) = read(&file);
            assert_eq!(rows, EXCHANGE);
            assert_eq!((summary.format, summary.gzipped, summary.remarks), (format, gzipped, vec![]));
        }
    }
}

#[test]
fn raw_replies_full_of_text_are_not_text() {
    let reply = wrap(Framing::Rtu, 0, UnitId(65), &[&[3, 200][..], &[b'x'; 200]].concat());
    let (rows, summary) = read(&reply.repeat(30));
    assert_eq!((rows.len(), summary.format), (30, InputFormat::Binary));
}

#[test]
fn cut_off_gzip_gives_what_there_is_and_says_so() {
    let mut rng = Rng::with_seed(1);
    let frames =
        (0..8000).map(|_| wrap(Framing::Rtu, 0, UnitId(1), &[&[3, 4][..], &random_bytes(&mut rng, 4)].concat()));
    let packed = gzip(&frames.collect::<Vec<_>>().concat());
    let (rows, summary) = read(&packed[..packed.len() / 2]);
    assert!((3500..4500).contains(&rows.len()), "{}", rows.len());
    assert!(summary.remarks[0].starts_with("The gzip data is cut off"), "{summary:?}");
}

#[test]
fn a_gzip_bomb_is_refused_before_any_of_it_is_read() {
    let member = gzip(&bytes(&EXCHANGE.concat()).repeat(1 << 14));
    let (mut reader, mut analysis) = (InputReader::with_limit(1 << 23), Analysis::new(None, Maps::default()));
    assert_eq!(reader.feed(&member.repeat(100), &mut analysis), Err(InputError::UnpacksTooLarge));
    assert_eq!(analysis.capture().indices(), 0..0);
}

#[test]
fn input_past_the_limit_is_refused() {
    assert_eq!(InputError::check_len(1 << 30), Ok(()));
    assert_eq!(InputError::check_len((1 << 30) + 1), Err(InputError::TooLarge));
    let (mut reader, mut analysis) = (InputReader::with_limit(100), Analysis::new(None, Maps::default()));
    assert_eq!(reader.feed(&[0; 100], &mut analysis), Ok(()));
    assert_eq!(reader.feed(&[0], &mut analysis), Err(InputError::TooLarge));
}

#[test]
fn input_without_modbus_says_what_it_looks_like() {
    let noise = random_bytes(&mut Rng::with_seed(2), 5000);
    let cases: [(&[u8], &str); 7] = [
        (b"", "is empty"),
        (b"Dear all,\nsee below.\n", "2 lines of text"),
        (b"%PDF-1.7\n", "a PDF document"),
        (b"\x89PNG\r\n\x1A\n\0\0\0\x0DIHDR", "a PNG image"),
        (b"PK\x03\x04\x14\0\0\0", "a zip archive"),
        (&gzip(&gzip(b"twice")), "gzip data inside gzip data"),
        (&noise, "5,000 bytes of binary data"),
    ];
    for (file, likeness) in cases {
        let (analysis, summary) = analyse(file, 100);
        let message = summary.no_modbus();
        assert!(!analysis.has_modbus() && message.contains(likeness) && message.contains("pcapng"), "{message}");
    }
}
