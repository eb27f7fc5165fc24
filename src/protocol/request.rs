//! Request PDUs.

use super::field::{DecodeError, FieldKind, FieldReader, FieldWriter, Spans};
use super::file_record::{read_list, write_list};
use super::response::READ_DEVICE_ID;
use super::{AddressRange, DataBlock, FileData, FileRange, Function, Table};

/// The two values that function 5 may carry (section 6.5).
pub const COIL_ON: u16 = 0xFF00;
pub const COIL_OFF: u16 = 0x0000;
/// The diagnostic "Restart Communications Option" (section 6.8.1).
pub const RESTART: u16 = 1;

/// A request PDU. Values that break the protocol's rules are kept; see [`Request::defect`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Request<'a> {
    /// Functions 1 to 4.
    Read(AddressRange),
    WriteCoil {
        address: u16,
        value: u16,
    },
    WriteRegister {
        address: u16,
        value: &'a [u8; 2],
    },
    ReadExceptionStatus,
    Diagnostics {
        sub_function: u16,
        data: &'a [u8],
    },
    GetEventCounter,
    GetEventLog,
    WriteCoils {
        address: u16,
        quantity: u16,
        data: &'a [u8],
    },
    WriteRegisters {
        address: u16,
        quantity: u16,
        data: &'a [u8],
    },
    ReportServerId,
    ReadFileRecord(Vec<FileRange>),
    WriteFileRecord(Vec<FileData<'a>>),
    MaskWriteRegister {
        address: u16,
        and_mask: u16,
        or_mask: u16,
    },
    ReadWriteRegisters {
        read_address: u16,
        read_quantity: u16,
        write_address: u16,
        write_quantity: u16,
        data: &'a [u8],
    },
    ReadFifoQueue {
        address: u16,
    },
    ReadIdentification {
        code: u8,
        object: u8,
    },
    /// Function 43 with any other MEI type, such as CANopen's 13.
    Encapsulated {
        mei_type: u8,
        data: &'a [u8],
    },
    Vendor {
        function: Function,
        data: &'a [u8],
    },
}

impl<'a> Request<'a> {
    #[inline]
    pub fn decode(pdu: &'a [u8]) -> Result<Self, DecodeError> {
        // Nearly every request is a valid read, and this is faster than reading its fields one by one.
        if let [function, a0, a1, q0, q1] = *pdu
            && let Some(table) = Table::read_by(Function(function))
        {
            let (address, quantity) = (u16::from_be_bytes([a0, a1]), u16::from_be_bytes([q0, q1]));
            return Ok(Self::Read(AddressRange { table, address, quantity }));
        }
        Self::decode_with_spans(pdu, None)
    }

    pub(super) fn decode_with_spans(pdu: &'a [u8], spans: Option<&mut Spans>) -> Result<Self, DecodeError> {
        FieldReader::new(pdu, spans).read_all(Self::read)
    }

    fn read(pdu: &mut FieldReader<'a, '_>) -> Result<Self, DecodeError> {
        let function = Function(pdu.u8(FieldKind::Function)?);
        if let Some(table) = Table::read_by(function) {
            return Ok(Self::Read(AddressRange {
                table,
                address: pdu.u16(FieldKind::Address)?,
                quantity: pdu.u16(FieldKind::Quantity)?,
            }));
        }
        Ok(match function {
            Function::WRITE_COIL => {
                Self::WriteCoil { address: pdu.u16(FieldKind::Address)?, value: pdu.u16(FieldKind::CoilValue)? }
            }
            Function::WRITE_REGISTER => {
                Self::WriteRegister { address: pdu.u16(FieldKind::Address)?, value: pdu.register()? }
            }
            Function::READ_EXCEPTION_STATUS => Self::ReadExceptionStatus,
            Function::DIAGNOSTICS => {
                let (sub_function, data) = read_diagnostics(pdu)?;
                Self::Diagnostics { sub_function, data }
            }
            Function::GET_EVENT_COUNTER => Self::GetEventCounter,
            Function::GET_EVENT_LOG => Self::GetEventLog,
            Function::WRITE_COILS => Self::WriteCoils {
                address: pdu.u16(FieldKind::Address)?,
                quantity: pdu.u16(FieldKind::Quantity)?,
                data: pdu.counted(FieldKind::Bits)?,
            },
            Function::WRITE_REGISTERS => Self::WriteRegisters {
                address: pdu.u16(FieldKind::Address)?,
                quantity: pdu.u16(FieldKind::Quantity)?,
                data: pdu.counted(FieldKind::Registers)?,
            },
            Function::REPORT_SERVER_ID => Self::ReportServerId,
            Function::READ_FILE_RECORD => Self::ReadFileRecord(read_list(pdu, FileRange::read)?),
            Function::WRITE_FILE_RECORD => Self::WriteFileRecord(read_list(pdu, FileData::read)?),
            Function::MASK_WRITE_REGISTER => Self::MaskWriteRegister {
                address: pdu.u16(FieldKind::Address)?,
                and_mask: pdu.u16(FieldKind::AndMask)?,
                or_mask: pdu.u16(FieldKind::OrMask)?,
            },
            Function::READ_WRITE_REGISTERS => Self::ReadWriteRegisters {
                read_address: pdu.u16(FieldKind::ReadAddress)?,
                read_quantity: pdu.u16(FieldKind::ReadQuantity)?,
                write_address: pdu.u16(FieldKind::WriteAddress)?,
                write_quantity: pdu.u16(FieldKind::WriteQuantity)?,
                data: pdu.counted(FieldKind::Registers)?,
            },
            Function::READ_FIFO_QUEUE => Self::ReadFifoQueue { address: pdu.u16(FieldKind::Address)? },
            Function::ENCAPSULATED => match pdu.u8(FieldKind::MeiType)? {
                READ_DEVICE_ID => {
                    Self::ReadIdentification { code: pdu.u8(FieldKind::IdCode)?, object: pdu.u8(FieldKind::ObjectId)? }
                }
                mei_type => Self::Encapsulated { mei_type, data: pdu.rest(FieldKind::Data)? },
            },
            _ => Self::Vendor { function, data: pdu.rest(FieldKind::Data)? },
        })
    }

    /// The PDU. It may pass `MAX_PDU_LEN`, which is the caller's to check.
    pub fn encode(&self) -> Vec<u8> {
        let mut pdu = FieldWriter(vec![self.function().0]);
        match *self {
            Self::Read(access) => pdu.words(&[access.address, access.quantity]),
            Self::WriteCoil { address, value } => pdu.words(&[address, value]),
            Self::WriteRegister { address, value } => pdu.words(&[address]).bytes(value),
            Self::ReadExceptionStatus | Self::GetEventCounter | Self::GetEventLog | Self::ReportServerId => &mut pdu,
            Self::Diagnostics { sub_function, data } => pdu.words(&[sub_function]).bytes(data),
            Self::WriteCoils { address, quantity, data } | Self::WriteRegisters { address, quantity, data } => {
                pdu.words(&[address, quantity]).counted(data)
            }
            Self::ReadFileRecord(ref ranges) => write_list(&mut pdu, ranges, FileRange::write),
            Self::WriteFileRecord(ref records) => write_list(&mut pdu, records, FileData::write),
            Self::MaskWriteRegister { address, and_mask, or_mask } => pdu.words(&[address, and_mask, or_mask]),
            Self::ReadWriteRegisters { read_address, read_quantity, write_address, write_quantity, data } => {
                pdu.words(&[read_address, read_quantity, write_address, write_quantity]).counted(data)
            }
            Self::ReadFifoQueue { address } => pdu.words(&[address]),
            Self::ReadIdentification { code, object } => pdu.bytes(&[READ_DEVICE_ID, code, object]),
            Self::Encapsulated { mei_type, data } => pdu.bytes(&[mei_type]).bytes(data),
            Self::Vendor { data, .. } => pdu.bytes(data),
        };
        pdu.0
    }

    pub fn function(&self) -> Function {
        match self {
            Self::Read(access) => access.table.read_function(),
            Self::WriteCoil { .. } => Function::WRITE_COIL,
            Self::WriteRegister { .. } => Function::WRITE_REGISTER,
            Self::ReadExceptionStatus => Function::READ_EXCEPTION_STATUS,
            Self::Diagnostics { .. } => Function::DIAGNOSTICS,
            Self::GetEventCounter => Function::GET_EVENT_COUNTER,
            Self::GetEventLog => Function::GET_EVENT_LOG,
            Self::WriteCoils { .. } => Function::WRITE_COILS,
            Self::WriteRegisters { .. } => Function::WRITE_REGISTERS,
            Self::ReportServerId => Function::REPORT_SERVER_ID,
            Self::ReadFileRecord(_) => Function::READ_FILE_RECORD,
            Self::WriteFileRecord(_) => Function::WRITE_FILE_RECORD,
            Self::MaskWriteRegister { .. } => Function::MASK_WRITE_REGISTER,
            Self::ReadWriteRegisters { .. } => Function::READ_WRITE_REGISTERS,
            Self::ReadFifoQueue { .. } => Function::READ_FIFO_QUEUE,
            Self::ReadIdentification { .. } | Self::Encapsulated { .. } => Function::ENCAPSULATED,
            Self::Vendor { function, .. } => *function,
        }
    }

    /// The addresses that the reply will carry.
    pub fn reads(&self) -> Option<AddressRange> {
        match *self {
            Self::Read(access) => Some(access),
            Self::ReadWriteRegisters { read_address: address, read_quantity: quantity, .. } => {
                Some(AddressRange { table: Table::Holding, address, quantity })
            }
            _ => None,
        }
    }

    /// The addresses that the request changes.
    pub fn writes(&self) -> Option<AddressRange> {
        let (table, address, quantity) = match *self {
            Self::WriteCoil { address, .. } => (Table::Coil, address, 1),
            Self::WriteCoils { address, quantity, .. } => (Table::Coil, address, quantity),
            Self::WriteRegister { address, .. } | Self::MaskWriteRegister { address, .. } => {
                (Table::Holding, address, 1)
            }
            Self::WriteRegisters { address, quantity, .. }
            | Self::ReadWriteRegisters { write_address: address, write_quantity: quantity, .. } => {
                (Table::Holding, address, quantity)
            }
            _ => return None,
        };
        Some(AddressRange { table, address, quantity })
    }

    /// The values being written, where the request states them plainly and its counts agree.
    pub fn written(&self) -> Option<DataBlock<'a>> {
        let bytes: &[u8] = match *self {
            Self::WriteCoil { value: COIL_ON, .. } => &[1],
            Self::WriteCoil { value: COIL_OFF, .. } => &[0],
            Self::WriteRegister { value, .. } => value,
            Self::WriteCoils { data, .. }
            | Self::WriteRegisters { data, .. }
            | Self::ReadWriteRegisters { data, .. } => data,
            _ => return None,
        };
        DataBlock::new(self.writes()?, bytes)
    }

    /// Whether the specification promises that the device stays as it is. A vendor's function
    /// promises nothing.
    pub fn only_reads(&self) -> bool {
        match self {
            Self::Diagnostics { sub_function, .. } => matches!(sub_function, 0 | 2 | 11..=18),
            Self::Read(_)
            | Self::ReadExceptionStatus
            | Self::GetEventCounter
            | Self::GetEventLog
            | Self::ReportServerId
            | Self::ReadFileRecord(_)
            | Self::ReadFifoQueue { .. }
            | Self::ReadIdentification { .. } => true,
            _ => false,
        }
    }

    /// False for "Force Listen Only Mode", the one request that no device answers.
    pub fn expects_reply(&self) -> bool {
        !matches!(self, Self::Diagnostics { sub_function: 4, .. })
    }
}

/// Function 8 looks the same in both directions (section 6.8).
pub(super) fn read_diagnostics<'a>(pdu: &mut FieldReader<'a, '_>) -> Result<(u16, &'a [u8]), DecodeError> {
    let sub_function = pdu.u16(FieldKind::SubFunction)?;
    let field = FieldKind::DiagnosticData(sub_function);
    let data = if super::length::has_one_data_word(sub_function) { pdu.bytes(field, 2)? } else { pdu.rest(field)? };
    Ok((sub_function, data))
}
