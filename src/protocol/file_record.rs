//! The sub-requests of functions 20 and 21 (sections 6.14 and 6.15).

use super::field::{DecodeError, FieldKind, FieldReader, FieldWriter};

/// A run of records in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FileRange {
    pub reference_type: u8,
    pub file: u16,
    pub record: u16,
    /// In registers.
    pub length: u16,
}

impl FileRange {
    /// The only reference type that the specification allows.
    pub const REFERENCE_TYPE: u8 = 6;

    pub(super) fn read(pdu: &mut FieldReader<'_, '_>) -> Result<Self, DecodeError> {
        Ok(Self {
            reference_type: pdu.u8(FieldKind::ReferenceType)?,
            file: pdu.u16(FieldKind::FileNumber)?,
            record: pdu.u16(FieldKind::RecordNumber)?,
            length: pdu.u16(FieldKind::RecordLength)?,
        })
    }

    pub(super) fn write(&self, pdu: &mut FieldWriter) {
        pdu.bytes(&[self.reference_type]).words(&[self.file, self.record, self.length]);
    }
}

/// Records being written, with their contents.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FileData<'a> {
    pub range: FileRange,
    pub data: &'a [u8],
}

impl<'a> FileData<'a> {
    pub(super) fn read(pdu: &mut FieldReader<'a, '_>) -> Result<Self, DecodeError> {
        let range = FileRange::read(pdu)?;
        let data = pdu.bytes(FieldKind::RecordData, usize::from(range.length) * 2)?;
        Ok(Self { range, data })
    }

    pub(super) fn write(&self, pdu: &mut FieldWriter) {
        self.range.write(pdu);
        pdu.bytes(self.data);
    }
}

/// Reads a byte count, then items until it is used up.
pub(super) fn read_list<'a, T>(
    pdu: &mut FieldReader<'a, '_>,
    read_item: impl Fn(&mut FieldReader<'a, '_>) -> Result<T, DecodeError>,
) -> Result<Vec<T>, DecodeError> {
    let count = pdu.u8(FieldKind::ByteCount)?;
    let end = pdu.offset() + usize::from(count);
    let mut items = Vec::new();
    while pdu.offset() < end {
        items.push(read_item(pdu)?);
    }
    pdu.ends_at(end).map(|()| items)
}

pub(super) fn write_list<'w, T>(
    pdu: &'w mut FieldWriter,
    items: &[T],
    write_item: impl Fn(&T, &mut FieldWriter),
) -> &'w mut FieldWriter {
    pdu.counted_with(|list| items.iter().for_each(|item| write_item(item, list)))
}
