//! Unpacking gzip as it arrives, up to the limit.

use std::io::Write;

use flate2::write::MultiGzDecoder;

use super::InputError;

/// Real traffic is compressed by less than this ratio. Data with a higher one may be a decompression bomb, so its
/// size is measured before it is read. That takes a fraction of the time, and no memory.
const SUSPICIOUS_RATIO: u64 = 64;
/// The packed bytes that the ratio is first judged by.
const SAMPLE_LEN: usize = 1 << 14;

/// Whether a file that starts like this is gzip with deflate, its only method.
pub fn is_gzip(head: &[u8]) -> bool {
    head.starts_with(&[0x1F, 0x8B, 0x08])
}

pub struct Gzip {
    inflater: Inflater,
    /// While the data is only being measured: all of it so far.
    held: Option<Vec<u8>>,
}

impl Gzip {
    pub fn new(limit: u64) -> Self {
        Self { inflater: Inflater::new(limit), held: Some(Vec::new()) }
    }

    pub fn feed(&mut self, packed: &[u8], out: &mut dyn FnMut(&[u8])) -> Result<(), InputError> {
        for sample in packed.chunks(SAMPLE_LEN) {
            let Some(held) = &mut self.held else {
                self.inflater.feed(sample, out)?;
                continue;
            };
            held.extend_from_slice(sample);
            self.inflater.feed(sample, &mut |_| {})?;
            if held.len() >= SAMPLE_LEN && self.inflater.len / SUSPICIOUS_RATIO < held.len() as u64 {
                self.start_reading(out)?;
            }
        }
        Ok(())
    }

    /// Returns a remark if the data is cut off or damaged.
    pub fn finish(mut self, out: &mut dyn FnMut(&[u8])) -> Result<Option<String>, InputError> {
        self.start_reading(out)?;
        let mut inflater = self.inflater;
        let is_whole = inflater.decoder.try_finish().is_ok();
        inflater.pass_on(out)?;
        let fault = if inflater.is_damaged { "damaged" } else { "cut off or damaged" };
        let len = inflater.len;
        Ok((inflater.is_damaged || !is_whole).then(|| format!("The gzip data is {fault} after {len} unpacked bytes.")))
    }

    fn start_reading(&mut self, out: &mut dyn FnMut(&[u8])) -> Result<(), InputError> {
        let Some(held) = self.held.take() else { return Ok(()) };
        self.inflater = Inflater::new(self.inflater.limit);
        self.inflater.feed(&held, out)
    }
}

struct Inflater {
    decoder: MultiGzDecoder<Vec<u8>>,
    /// The bytes unpacked.
    len: u64,
    limit: u64,
    is_damaged: bool,
}

impl Inflater {
    fn new(limit: u64) -> Self {
        Self { decoder: MultiGzDecoder::new(Vec::new()), len: 0, limit, is_damaged: false }
    }

    fn feed(&mut self, mut packed: &[u8], out: &mut dyn FnMut(&[u8])) -> Result<(), InputError> {
        // Each write unpacks no more than the decoder's own small buffer holds.
        while !packed.is_empty() && !self.is_damaged {
            match self.decoder.write(packed) {
                Ok(0) | Err(_) => self.is_damaged = true,
                Ok(taken) => packed = packed.get(taken..).unwrap_or_default(),
            }
            self.pass_on(out)?;
        }
        Ok(())
    }

    fn pass_on(&mut self, out: &mut dyn FnMut(&[u8])) -> Result<(), InputError> {
        let unpacked = self.decoder.get_mut();
        self.len += unpacked.len() as u64;
        if self.len > self.limit {
            return Err(InputError::UnpacksTooLarge);
        }
        out(unpacked);
        unpacked.clear();
        Ok(())
    }
}
