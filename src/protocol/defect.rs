//! The rules that a PDU can break while still decoding, and what its structure says about its direction.

use super::{AddressRange, COIL_OFF, COIL_ON, Direction, FileRange, Function, Request, Response};

/// Function 23 writes fewer registers than function 16 does (section 6.17).
const READ_WRITE_LIMIT: u16 = 121;
/// Section 6.18.
const FIFO_LIMIT: u16 = 31;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Defect {
    /// Zero, or more than `limit`.
    Quantity {
        quantity: u16,
        limit: u16,
    },
    /// The quantity calls for `expected` data bytes.
    ByteCount {
        expected: usize,
        actual: usize,
    },
    /// Register data with an odd number of bytes.
    HalfRegister {
        actual: usize,
    },
    /// A read reply with no data, or a file request with no records.
    Empty,
    /// The range runs past address 65535.
    AddressOverflow(AddressRange),
    CoilValue(u16),
    ReferenceType(u8),
    /// A device identification code other than 1 to 4.
    IdentificationCode(u8),
}

impl Request<'_> {
    /// The first rule that the request breaks.
    pub fn defect(&self) -> Option<Defect> {
        match *self {
            Self::Read(access) => range_defect(access, access.table.read_limit()),
            Self::WriteCoil { value, .. } => coil_defect(value),
            Self::WriteCoils { data, .. } | Self::WriteRegisters { data, .. } => {
                let access = self.writes()?;
                range_defect(access, access.table.write_limit()).or(count_defect(access.byte_count(), data))
            }
            Self::ReadWriteRegisters { data, .. } => {
                let (read, written) = (self.reads()?, self.writes()?);
                range_defect(read, read.table.read_limit())
                    .or(range_defect(written, READ_WRITE_LIMIT))
                    .or(count_defect(written.byte_count(), data))
            }
            Self::ReadFileRecord(ref ranges) => file_defect(ranges.iter().map(|range| range.reference_type)),
            Self::WriteFileRecord(ref records) => file_defect(records.iter().map(|record| record.range.reference_type)),
            Self::ReadIdentification { code, .. } => identification_defect(code),
            _ => None,
        }
    }
}

impl Response<'_> {
    /// The first rule that the reply breaks.
    pub fn defect(&self) -> Option<Defect> {
        match *self {
            Self::Read { data: [], .. } | Self::ReadWriteRegisters { data: [] } => Some(Defect::Empty),
            Self::Read { table, .. } if table.holds_bits() => None,
            Self::Read { data, .. } | Self::ReadWriteRegisters { data } => {
                (data.len() % 2 == 1).then_some(Defect::HalfRegister { actual: data.len() })
            }
            Self::WriteCoil { value, .. } => coil_defect(value),
            Self::WriteCoils { quantity, .. } => quantity_defect(quantity, super::Table::Coil.write_limit()),
            Self::WriteRegisters { quantity, .. } => quantity_defect(quantity, super::Table::Holding.write_limit()),
            Self::ReadFileRecord(ref records) => file_defect(records.iter().map(|(reference_type, _)| *reference_type)),
            Self::WriteFileRecord(ref records) => file_defect(records.iter().map(|record| record.range.reference_type)),
            Self::FifoQueue { count, .. } if count > FIFO_LIMIT => {
                Some(Defect::Quantity { quantity: count, limit: FIFO_LIMIT })
            }
            Self::FifoQueue { count, data } => count_defect(usize::from(count) * 2, data),
            Self::Identification(ref identification) => identification_defect(identification.code),
            _ => None,
        }
    }
}

fn quantity_defect(quantity: u16, limit: u16) -> Option<Defect> {
    (!(1..=limit).contains(&quantity)).then_some(Defect::Quantity { quantity, limit })
}

fn range_defect(access: AddressRange, limit: u16) -> Option<Defect> {
    quantity_defect(access.quantity, limit).or((access.end() > 0x1_0000).then_some(Defect::AddressOverflow(access)))
}

fn count_defect(expected: usize, data: &[u8]) -> Option<Defect> {
    (data.len() != expected).then_some(Defect::ByteCount { expected, actual: data.len() })
}

fn coil_defect(value: u16) -> Option<Defect> {
    (!matches!(value, COIL_ON | COIL_OFF)).then_some(Defect::CoilValue(value))
}

fn identification_defect(code: u8) -> Option<Defect> {
    (!(1..=4).contains(&code)).then_some(Defect::IdentificationCode(code))
}

fn file_defect(mut reference_types: impl ExactSizeIterator<Item = u8>) -> Option<Defect> {
    if reference_types.len() == 0 {
        return Some(Defect::Empty);
    }
    reference_types.find(|found| *found != FileRange::REFERENCE_TYPE).map(Defect::ReferenceType)
}

/// How valid a PDU is in one direction, worst first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Validity {
    /// Its length is wrong for its function.
    Broken,
    /// It decodes, with a [`Defect`].
    Defective,
    /// It decodes and keeps the rules. A vendor's function is valid with any data.
    Valid,
}

pub fn validity(direction: Direction, pdu: &[u8]) -> Validity {
    let defect = match (direction, pdu.first()) {
        (Direction::Request, Some(first)) if first & Function::EXCEPTION_BIT != 0 => return Validity::Broken,
        (Direction::Request, _) => Request::decode(pdu).map(|request| request.defect()),
        (Direction::Response, _) => Response::decode(pdu).map(|response| response.defect()),
    };
    match defect {
        Ok(None) => Validity::Valid,
        Ok(Some(_)) => Validity::Defective,
        Err(_) => Validity::Broken,
    }
}

/// The direction in which a PDU is more valid. `None` where both are equal, as for a single write and
/// its response.
pub fn direction_of(pdu: &[u8]) -> Option<Direction> {
    match validity(Direction::Request, pdu).cmp(&validity(Direction::Response, pdu)) {
        std::cmp::Ordering::Greater => Some(Direction::Request),
        std::cmp::Ordering::Less => Some(Direction::Response),
        std::cmp::Ordering::Equal => None,
    }
}
