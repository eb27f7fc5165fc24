//! Share links: a small saved capture in the fragment of a URL, which browsers never send to a server.

use std::io::{Read, Write};

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use flate2::Compression;
use flate2::read::DeflateDecoder;
use flate2::write::DeflateEncoder;

/// Followed by the link's version, `=` and the data.
pub const PREFIX: &str = "#capture";
const VERSION: u32 = 1;
/// Mail and chat programs break longer links.
const LONGEST_FRAGMENT: usize = 16_000;
/// A link is a stranger's input, and a few kilobytes can inflate a thousandfold.
pub const LARGEST_CAPTURE: usize = 2 << 20;

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum LinkError {
    #[error("A newer version of Modloupe made this link. Update Modloupe to open it.")]
    Newer,
    #[error("This link is damaged or cut short. Ask for it again, or for the capture as a file.")]
    Damaged,
    #[error("This link holds more than a link may. Ask for the capture as a file.")]
    TooLarge,
}

/// The fragment, from its `#` on, or `None` if the capture is too large for a link.
pub fn encode(saved: &[u8]) -> Option<String> {
    let mut packer = DeflateEncoder::new(Vec::new(), Compression::best());
    packer.write_all(Some(saved).filter(|saved| saved.len() <= LARGEST_CAPTURE)?).ok()?;
    let fragment = format!("{PREFIX}{VERSION}={}", URL_SAFE_NO_PAD.encode(packer.finish().ok()?));
    (fragment.len() <= LONGEST_FRAGMENT).then_some(fragment)
}

/// The saved capture in a fragment. Its own checksum is still to be checked.
pub fn decode(fragment: &str) -> Result<Vec<u8>, LinkError> {
    let (version, data) =
        fragment.strip_prefix(PREFIX).and_then(|rest| rest.split_once('=')).ok_or(LinkError::Damaged)?;
    match version.parse::<u32>() {
        Ok(VERSION) if fragment.len() > LONGEST_FRAGMENT => return Err(LinkError::TooLarge),
        Ok(VERSION) => {}
        Ok(version) if version > VERSION => return Err(LinkError::Newer),
        _ => return Err(LinkError::Damaged),
    }
    // A link at the end of a sentence often takes the punctuation along.
    let packed = URL_SAFE_NO_PAD.decode(data.trim_end_matches(['.', ',', ')', '>'])).map_err(|_| LinkError::Damaged)?;
    let mut saved = Vec::new();
    let unpacker = DeflateDecoder::new(packed.as_slice());
    match unpacker.take(LARGEST_CAPTURE as u64 + 1).read_to_end(&mut saved) {
        Ok(len) if len > LARGEST_CAPTURE => Err(LinkError::TooLarge),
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
        assert_eq!(encode(&crate::protocol::samples::random_bytes(&mut rng, LONGEST_FRAGMENT)), None);
        let mut packer = DeflateEncoder::new(Vec::new(), Compression::default());
        packer.write_all(&vec![0; LARGEST_CAPTURE + 1]).unwrap();
        let bomb = format!("#capture1={}", URL_SAFE_NO_PAD.encode(packer.finish().unwrap()));
        assert_eq!(decode(&bomb), Err(LinkError::TooLarge));
    }
}
