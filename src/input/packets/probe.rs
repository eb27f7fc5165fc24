//! Looks for Modbus in a flow whose protocol is not known yet, and keeps its bytes in the meantime.

use super::reassembly::StreamItem;
use crate::chunk::{Chunk, Origin};
use crate::framing::Detector;

/// This many bytes are kept, to be shown if a frame is found. It is many times the length of a converter's greeting, or
/// of the end of a frame at the start of a capture.
const MAX_KEPT_LEN: usize = 8192;
/// After that many bytes of another protocol, only packets up to this length are examined. It is enough for two frames,
/// and skips most of the bytes of a capture.
const MAX_LATE_PACKET_LEN: usize = 600;

#[derive(Default)]
pub struct ModbusProbe {
    pub detector: Detector,
    bytes: Vec<u8>,
    /// The length and origin of each part of `bytes`. An empty part is a break.
    parts: Vec<(usize, Origin)>,
    /// Some bytes were dropped, and will not be shown.
    pub has_skipped: bool,
}

impl ModbusProbe {
    pub fn take(&mut self, item: StreamItem<'_>) {
        let (bytes, origin) = match item {
            StreamItem::Bytes(bytes, origin) => (bytes, origin),
            StreamItem::Loss(origin) | StreamItem::Break(origin) => (&[][..], origin),
        };
        if self.bytes.len().max(self.parts.len()) > MAX_KEPT_LEN {
            self.bytes.clear();
            self.parts.clear();
            self.has_skipped = true;
        }
        if self.detector.len() > MAX_KEPT_LEN && bytes.len() > MAX_LATE_PACKET_LEN {
            self.has_skipped = true;
            self.parts.push((0, origin));
            return;
        }
        self.bytes.extend_from_slice(bytes);
        self.parts.push((bytes.len(), origin));
        self.detector.push(Chunk { bytes, origin, may_start_frame: true });
    }

    /// Returns what was kept, in order.
    pub fn items(&self) -> impl Iterator<Item = StreamItem<'_>> {
        let mut rest = self.bytes.as_slice();
        self.parts.iter().filter_map(move |&(len, origin)| {
            let bytes = rest.split_off(..len)?;
            Some(if bytes.is_empty() { StreamItem::Break(origin) } else { StreamItem::Bytes(bytes, origin) })
        })
    }
}
