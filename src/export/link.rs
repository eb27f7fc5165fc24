//! Share links: a small saved capture in the fragment of a URL, which browsers never send to a server.

use std::io::{Read, Write};

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use flate2::Compression;
use flate2::read::DeflateDecoder;
use flate2::write::DeflateEncoder;

/// How a link's fragment starts. The link's version, `=` and the data follow it.
pub const PREFIX: &str = "#capture";
const VERSION: u32 = 1;
/// Mail and chat programs break longer links.
const MAX_FRAGMENT_LEN: usize = 16_000;
/// A link can come from anyone, and a few kilobytes can inflate to a thousand times their size.
pub const MAX_CAPTURE_LEN: usize = 2 << 20;

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum LinkError {
    #[error("A newer version of Modloupe made this link. Update Modloupe to open it.")]
    Newer,
    #[error("This link is damaged or cut short. Ask for it again, or for the capture as a file.")]
    Damaged,
    #[error("This link holds more than a link may. Ask for the capture as a file.")]
    TooLarge,
}

/// Returns the fragment, starting with its `#`, or `None` if the capture is too large for a link.
pub fn encode(saved: &[u8]) -> Option<String> {
    if saved.len() > MAX_CAPTURE_LEN {
        return None;
    }
    let mut compressor = DeflateEncoder::new(Vec::new(), Compression::best());
    compressor.write_all(saved).ok()?;
    let fragment = format!("{PREFIX}{VERSION}={}", URL_SAFE_NO_PAD.encode(compressor.finish().ok()?));
    (fragment.len() <= MAX_FRAGMENT_LEN).then_some(fragment)
}

/// Returns the saved capture in a fragment. The capture's own checksum has not been checked yet.
pub fn decode(fragment: &str) -> Result<Vec<u8>, LinkError> {
    let (version, data) =
        fragment.strip_prefix(PREFIX).and_then(|rest| rest.split_once('=')).ok_or(LinkError::Damaged)?;
    match version.parse::<u32>() {
        Ok(VERSION) if fragment.len() > MAX_FRAGMENT_LEN => return Err(LinkError::TooLarge),
        Ok(VERSION) => {}
        Ok(version) if version > VERSION => return Err(LinkError::Newer),
        _ => return Err(LinkError::Damaged),
    }
    // A link that is copied from the end of a sentence often includes the punctuation.
    let compressed =
        URL_SAFE_NO_PAD.decode(data.trim_end_matches(['.', ',', ')', '>'])).map_err(|_| LinkError::Damaged)?;
    let mut saved = Vec::new();
    let decompressor = DeflateDecoder::new(compressed.as_slice());
    match decompressor.take(MAX_CAPTURE_LEN as u64 + 1).read_to_end(&mut saved) {
        Ok(len) if len > MAX_CAPTURE_LEN => Err(LinkError::TooLarge),
        Ok(_) if crate::saved::is_saved(&saved) => Ok(saved),
        _ => Err(LinkError::Damaged),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SAMPLE: &str = include_str!("../../tests/cases/formats/link-1.txt");
    const SAVED: &[u8] = include_bytes!("../../tests/cases/formats/capture-1.modloupe");

    #[test]
    fn a_link_carries_its_capture() {
        assert_eq!(decode(SAMPLE.trim_end()).as_deref(), Ok(SAVED));
        assert_eq!(decode(&(encode(SAVED).unwrap() + ").")).as_deref(), Ok(SAVED));
    }

    #[test]
    fn cut_off_and_newer_links_are_told_apart() {
        assert_eq!(decode(SAMPLE.get(..100).unwrap()), Err(LinkError::Damaged));
        assert_eq!(decode("#capture"), Err(LinkError::Damaged));
        assert_eq!(decode("#capture2=AAAA"), Err(LinkError::Newer));
    }

    #[test]
    fn sizes_are_bounded_both_ways() {
        let mut rng = fastrand::Rng::with_seed(1);
        assert_eq!(encode(&crate::protocol::samples::random_bytes(&mut rng, MAX_FRAGMENT_LEN)), None);
        let mut compressor = DeflateEncoder::new(Vec::new(), Compression::default());
        compressor.write_all(&vec![0; MAX_CAPTURE_LEN + 1]).unwrap();
        let bomb = format!("#capture1={}", URL_SAFE_NO_PAD.encode(compressor.finish().unwrap()));
        assert_eq!(decode(&bomb), Err(LinkError::TooLarge));
    }
}
