//! Reading a PDU field by field, with each field's span as a by-product.

use std::fmt;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::words::count;

/// What a run of bytes is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FieldKind {
    TransactionId,
    ProtocolId,
    Length,
    Unit,
    Function,
    Exception,
    Address,
    ReadAddress,
    WriteAddress,
    Quantity,
    ReadQuantity,
    WriteQuantity,
    ByteCount,
    /// Packed coils or discrete inputs.
    Bits,
    Registers,
    CoilValue,
    AndMask,
    OrMask,
    ExceptionStatus,
    SubFunction,
    DiagnosticData(u16),
    Status,
    EventCount,
    MessageCount,
    Events,
    ServerId,
    RunIndicator,
    ServerData,
    ReferenceType,
    FileNumber,
    RecordNumber,
    RecordLength,
    RecordByteCount,
    RecordData,
    FifoCount,
    FifoValues,
    MeiType,
    IdCode,
    Conformity,
    MoreFollows,
    NextObject,
    ObjectCount,
    ObjectId,
    ObjectLength,
    ObjectValue(u8),
    /// Bytes with no public meaning.
    Data,
    Checksum,
    /// What is left when decoding stops.
    Undecoded,
}

/// The family of a field, by which the page colours its bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum FieldRole {
    Header,
    Unit,
    Function,
    Address,
    Count,
    Data,
    Checksum,
    /// An exception code, a bad checksum or header, or undecoded bytes.
    Fault,
}

/// Where and why decoding stopped. Offsets count from the PDU's function byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecodeError {
    /// The bytes end inside a field.
    Short { field: FieldKind, offset: usize, needed: usize, available: usize },
    /// Bytes are left after the last field.
    Surplus { offset: usize, count: usize },
}

impl DecodeError {
    pub fn offset(self) -> usize {
        match self {
            Self::Short { offset, .. } | Self::Surplus { offset, .. } => offset,
        }
    }
}

impl fmt::Display for DecodeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Short { field, needed, available, .. } => write!(
                f,
                "the field \"{}\" takes {}, but the frame has {available} left",
                field.name(),
                count(needed, "byte"),
            ),
            Self::Surplus { count: surplus, .. } => {
                write!(f, "the frame has {} more than its function and counts call for", count(surplus, "byte"))
            }
        }
    }
}

pub type Spans = Vec<(FieldKind, Range<usize>)>;

/// A cursor over a PDU. It records spans only when given a place for them, so that plain decoding
/// allocates nothing.
pub struct FieldReader<'a, 's> {
    rest: &'a [u8],
    offset: usize,
    spans: Option<&'s mut Spans>,
}

impl<'a, 's> FieldReader<'a, 's> {
    pub fn new(bytes: &'a [u8], spans: Option<&'s mut Spans>) -> Self {
        Self { rest: bytes, offset: 0, spans }
    }

    /// Reads all the bytes with `decode`, which must leave none over.
    #[inline]
    pub fn read_all<T>(mut self, decode: impl FnOnce(&mut Self) -> Result<T, DecodeError>) -> Result<T, DecodeError> {
        let decoded = decode(&mut self)?;
        match self.rest.len() {
            0 => Ok(decoded),
            count => Err(DecodeError::Surplus { offset: self.offset, count }),
        }
    }

    pub fn peek(&self) -> &'a [u8] {
        self.rest
    }

    pub fn offset(&self) -> usize {
        self.offset
    }

    #[inline]
    pub fn bytes(&mut self, field: FieldKind, needed: usize) -> Result<&'a [u8], DecodeError> {
        let Some((taken, rest)) = self.rest.split_at_checked(needed) else {
            return Err(self.cut_short(field, needed));
        };
        self.record(field, needed);
        self.offset += needed;
        self.rest = rest;
        Ok(taken)
    }

    #[inline]
    fn array<const N: usize>(&mut self, field: FieldKind) -> Result<&'a [u8; N], DecodeError> {
        let Some((taken, rest)) = self.rest.split_first_chunk() else { return Err(self.cut_short(field, N)) };
        self.record(field, N);
        self.offset += N;
        self.rest = rest;
        Ok(taken)
    }

    #[inline]
    pub fn u8(&mut self, field: FieldKind) -> Result<u8, DecodeError> {
        self.array(field).map(|[byte]| *byte)
    }

    #[inline]
    pub fn u16(&mut self, field: FieldKind) -> Result<u16, DecodeError> {
        self.array(field).map(|bytes| u16::from_be_bytes(*bytes))
    }

    /// One register's contents, left as bytes so that they can stand for a block of one.
    pub fn register(&mut self) -> Result<&'a [u8; 2], DecodeError> {
        self.array(FieldKind::Registers)
    }

    /// A byte count and the bytes that it announces.
    #[inline]
    pub fn counted(&mut self, field: FieldKind) -> Result<&'a [u8], DecodeError> {
        let count = self.u8(FieldKind::ByteCount)?;
        self.bytes(field, count.into())
    }

    pub fn rest(&mut self, field: FieldKind) -> Result<&'a [u8], DecodeError> {
        self.bytes(field, self.rest.len())
    }

    /// Fails if the fields read so far ran past `end`, which a byte count announced.
    pub fn ends_at(&self, end: usize) -> Result<(), DecodeError> {
        match self.offset.saturating_sub(end) {
            0 => Ok(()),
            count => Err(DecodeError::Surplus { offset: end, count }),
        }
    }

    /// Records the whole items of a list that is cut off, since those can still be shown.
    #[cold]
    fn cut_short(&mut self, field: FieldKind, needed: usize) -> DecodeError {
        let available = self.rest.len();
        if let Some(item_len) = field.item_len() {
            self.record(field, available - available % item_len);
        }
        DecodeError::Short { field, offset: self.offset, needed, available }
    }

    #[inline(always)]
    fn record(&mut self, field: FieldKind, len: usize) {
        if let Some(spans) = &mut self.spans {
            add_span(spans, field, self.offset..self.offset + len);
        }
    }
}

#[inline(never)]
fn add_span(spans: &mut Spans, field: FieldKind, span: Range<usize>) {
    if !span.is_empty() {
        spans.push((field, span));
    }
}

/// The number in a field of one or two bytes.
#[inline]
pub fn big_endian(bytes: &[u8]) -> u16 {
    bytes.iter().fold(0, |number, byte| number << 8 | u16::from(*byte))
}

/// The encoding counterpart of [`FieldReader`].
pub struct FieldWriter(pub Vec<u8>);

impl FieldWriter {
    pub fn bytes(&mut self, bytes: &[u8]) -> &mut Self {
        self.0.extend_from_slice(bytes);
        self
    }

    pub fn words(&mut self, words: &[u16]) -> &mut Self {
        self.0.extend(words.iter().flat_map(|word| word.to_be_bytes()));
        self
    }

    /// More than 255 bytes fit no frame; callers check the PDU against `MAX_PDU_LEN`.
    pub fn counted(&mut self, bytes: &[u8]) -> &mut Self {
        self.bytes(&[u8::try_from(bytes.len()).unwrap_or(u8::MAX)]).bytes(bytes)
    }

    /// A byte count, then whatever `write` adds.
    pub fn counted_with(&mut self, write: impl FnOnce(&mut Self)) -> &mut Self {
        let mut inner = Self(Vec::new());
        write(&mut inner);
        self.counted(&inner.0)
    }
}
