//! Turns any file into chunks. The first bytes tell what kind of file it is, and its name does not matter.

use super::gzip::{Gzip, is_gzip};
use super::packets::CaptureFile;
use super::summary::MAX_INPUT_LEN;
use super::text::{ExplainLine, TextReader, looks_like_text};
use super::{InputError, InputFormat, ReadSummary, foreign};
use crate::chunk::{Chunk, ChunkSink, Origin};
use crate::framing::Detector;
use crate::words::count;

/// A file's kind is judged by this many bytes.
const HEAD_LEN: usize = 4096;
const GZIP_MAGIC_LEN: usize = 3;

/// Reads one input of any supported kind.
///
/// Call [`feed`](Self::feed) with each block, and then [`finish`](Self::finish), always with the same sink. The
/// result does not depend on how the input is cut into blocks. Damaged or unknown contents are no error: the summary
/// describes them. Only an input that is too large is refused.
pub struct InputReader {
    len: u64,
    limit: u64,
    compression: Compression,
    contents: ContentReader,
}

enum Compression {
    /// The first bytes, too few to tell.
    Unknown(Vec<u8>),
    Plain,
    Gzip(Box<Gzip>),
}

enum ContentReader {
    /// The first bytes, too few to tell, and the reader to use if they are text.
    Unknown(Vec<u8>, Box<TextReader>),
    Text(Box<TextReader>),
    Capture(Box<CaptureFile>),
    Raw {
        len: u64,
    },
    Foreign {
        likeness: &'static str,
    },
}

impl InputReader {
    pub fn new() -> Self {
        Self::with_limit(MAX_INPUT_LEN)
    }

    pub(super) fn with_limit(limit: u64) -> Self {
        Self {
            len: 0,
            limit,
            compression: Compression::Unknown(Vec::new()),
            contents: ContentReader::Unknown(Vec::new(), Box::new(TextReader::new())),
        }
    }

    /// Returns a reader that tells `explain` about every line, if the input is text. See [`TextReader::explaining`].
    pub fn explaining(explain: ExplainLine) -> Self {
        Self { contents: ContentReader::Unknown(Vec::new(), Box::new(TextReader::explaining(explain))), ..Self::new() }
    }

    /// Whether the input can still turn out to be text.
    pub fn may_be_text(&self) -> bool {
        matches!(self.contents, ContentReader::Unknown(..) | ContentReader::Text(_))
    }

    /// Reads the next block, of any size.
    pub fn feed(&mut self, bytes: &[u8], sink: &mut dyn ChunkSink) -> Result<(), InputError> {
        self.len += bytes.len() as u64;
        if self.len > self.limit { Err(InputError::TooLarge) } else { self.unpack(bytes, sink) }
    }

    pub fn finish(mut self, sink: &mut dyn ChunkSink) -> Result<ReadSummary, InputError> {
        let gzipped = matches!(self.compression, Compression::Gzip(_));
        let remark = match self.compression {
            Compression::Gzip(gzip) => gzip.finish(&mut |bytes| self.contents.feed(bytes, sink))?,
            Compression::Plain => None,
            Compression::Unknown(head) => {
                self.contents.feed(&head, sink);
                None
            }
        };
        let mut summary = self.contents.finish(sink);
        summary.remarks.splice(..0, remark);
        Ok(ReadSummary { gzipped, ..summary })
    }

    fn unpack(&mut self, bytes: &[u8], sink: &mut dyn ChunkSink) -> Result<(), InputError> {
        match &mut self.compression {
            Compression::Gzip(gzip) => gzip.feed(bytes, &mut |bytes| self.contents.feed(bytes, sink))?,
            Compression::Plain => self.contents.feed(bytes, sink),
            Compression::Unknown(head) => {
                let Some((head, rest)) = fill(head, GZIP_MAGIC_LEN, bytes) else { return Ok(()) };
                self.compression = if is_gzip(&head) {
                    Compression::Gzip(Box::new(Gzip::new(self.limit)))
                } else {
                    Compression::Plain
                };
                self.unpack(&head, sink)?;
                self.unpack(rest, sink)?;
            }
        }
        Ok(())
    }
}

/// Adds to `head`. Once it has `len` bytes, returns it and the rest of `bytes`.
fn fill<'a>(head: &mut Vec<u8>, len: usize, bytes: &'a [u8]) -> Option<(Vec<u8>, &'a [u8])> {
    let (taken, rest) = bytes.split_at(bytes.len().min(len - head.len()));
    head.extend_from_slice(taken);
    (head.len() == len).then(|| (std::mem::take(head), rest))
}

impl ContentReader {
    /// Tells the kind from the first bytes, and reads them.
    fn start(head: &[u8], text: Box<TextReader>, sink: &mut dyn ChunkSink) -> Self {
        let mut contents = match (CaptureFile::recognise(head), foreign::describe(head)) {
            (Some(capture), _) => Self::Capture(Box::new(capture)),
            _ if is_binary_traffic(head) => Self::Raw { len: 0 },
            (_, Some(likeness)) => Self::Foreign { likeness },
            _ if looks_like_text(head) => Self::Text(text),
            _ => Self::Raw { len: 0 },
        };
        contents.feed(head, sink);
        contents
    }

    fn feed(&mut self, bytes: &[u8], sink: &mut dyn ChunkSink) {
        match self {
            Self::Unknown(head, text) => {
                if let Some((head, rest)) = fill(head, HEAD_LEN, bytes) {
                    *self = Self::start(&head, std::mem::take(text), sink);
                    self.feed(rest, sink);
                }
            }
            Self::Text(text) => text.feed(bytes, sink),
            Self::Capture(capture) => capture.feed(bytes, sink),
            Self::Raw { len } => {
                *len += bytes.len() as u64;
                sink.push(Chunk { bytes, origin: Origin::default(), may_start_frame: false });
            }
            Self::Foreign { .. } => {}
        }
    }

    fn finish(self, sink: &mut dyn ChunkSink) -> ReadSummary {
        let binary = |likeness| ReadSummary { format: InputFormat::Binary, likeness, ..ReadSummary::default() };
        match self {
            Self::Unknown(head, _) if head.is_empty() => ReadSummary::default(),
            Self::Unknown(head, text) => Self::start(&head, text, sink).finish(sink),
            Self::Text(text) => {
                let text = text.finish(sink);
                let (remarks, likeness) = (text.remarks.clone(), format!("{} of text", count(text.lines, "line")));
                ReadSummary { format: InputFormat::Text, gzipped: false, remarks, likeness, text: Some(text) }
            }
            Self::Capture(capture) => capture.finish(sink),
            Self::Raw { len } => binary(format!(
                "{} of binary data (if it is from a serial line, check the baud rate and the parity)",
                count(len, "byte")
            )),
            Self::Foreign { likeness } => binary(likeness.into()),
        }
    }
}

/// Replies full of text can make a recording of a line look like text.
fn is_binary_traffic(head: &[u8]) -> bool {
    let mut detector = Detector::default();
    detector.push(Chunk { bytes: head, origin: Origin::default(), may_start_frame: false });
    detector.finish();
    detector.is_mostly_binary_frames()
}
