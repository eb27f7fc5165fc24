//! Response PDUs.

use super::field::{DecodeError, FieldKind, FieldReader, FieldWriter, Spans};
use super::file_record::{read_list, write_list};
use super::request::read_diagnostics;
use super::{DataBlock, ExceptionCode, FileData, Function, Request, Table};

/// The MEI type of "Read Device Identification" (section 6.21).
pub const READ_DEVICE_ID: u8 = 14;

/// A response PDU. An exception is an answer like any other.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Response<'a> {
    /// Functions 1 to 4.
    Read {
        table: Table,
        data: &'a [u8],
    },
    WriteCoil {
        address: u16,
        value: u16,
    },
    WriteRegister {
        address: u16,
        value: &'a [u8; 2],
    },
    ExceptionStatus(u8),
    Diagnostics {
        sub_function: u16,
        data: &'a [u8],
    },
    EventCounter {
        status: u16,
        event_count: u16,
    },
    EventLog {
        status: u16,
        event_count: u16,
        message_count: u16,
        events: &'a [u8],
    },
    WriteCoils {
        address: u16,
        quantity: u16,
    },
    WriteRegisters {
        address: u16,
        quantity: u16,
    },
    /// The id, the run indicator and further data, whose lengths are the device's own.
    ServerId(&'a [u8]),
    /// Each record's reference type and data.
    ReadFileRecord(Vec<(u8, &'a [u8])>),
    WriteFileRecord(Vec<FileData<'a>>),
    MaskWriteRegister {
        address: u16,
        and_mask: u16,
        or_mask: u16,
    },
    ReadWriteRegisters {
        data: &'a [u8],
    },
    FifoQueue {
        count: u16,
        data: &'a [u8],
    },
    Identification(Identification<'a>),
    Encapsulated {
        mei_type: u8,
        data: &'a [u8],
    },
    Vendor {
        function: Function,
        data: &'a [u8],
    },
    Exception {
        function: Function,
        code: ExceptionCode,
    },
}

/// The reply to function 43/14.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Identification<'a> {
    pub code: u8,
    pub conformity: u8,
    pub more_follows: u8,
    pub next_object: u8,
    /// Each object's id and value.
    pub objects: Vec<(u8, &'a [u8])>,
}

impl<'a> Response<'a> {
    #[inline]
    pub fn decode(pdu: &'a [u8]) -> Result<Self, DecodeError> {
        // Nearly every reply is to a read, and this is faster than reading its fields one by one.
        if let [function, count, data @ ..] = pdu
            && usize::from(*count) == data.len()
            && let Some(table) = Table::read_by(Function(*function))
        {
            return Ok(Self::Read { table, data });
        }
        Self::decode_with_spans(pdu, None)
    }

    pub(super) fn decode_with_spans(pdu: &'a [u8], spans: Option<&mut Spans>) -> Result<Self, DecodeError> {
        FieldReader::new(pdu, spans).read_all(Self::read)
    }

    fn read(pdu: &mut FieldReader<'a, '_>) -> Result<Self, DecodeError> {
        let first = pdu.u8(FieldKind::Function)?;
        let function = Function::from_wire(first);
        if first & Function::EXCEPTION_BIT != 0 {
            return Ok(Self::Exception { function, code: ExceptionCode(pdu.u8(FieldKind::Exception)?) });
        }
        if let Some(table) = Table::read_by(function) {
            let field = if table.holds_bits() { FieldKind::Bits } else { FieldKind::Registers };
            return Ok(Self::Read { table, data: pdu.counted(field)? });
        }
        Ok(match function {
            Function::WRITE_COIL => {
                Self::WriteCoil { address: pdu.u16(FieldKind::Address)?, value: pdu.u16(FieldKind::CoilValue)? }
            }
            Function::WRITE_REGISTER => {
                Self::WriteRegister { address: pdu.u16(FieldKind::Address)?, value: pdu.register()? }
            }
            Function::READ_EXCEPTION_STATUS => Self::ExceptionStatus(pdu.u8(FieldKind::ExceptionStatus)?),
            Function::DIAGNOSTICS => {
                let (sub_function, data) = read_diagnostics(pdu)?;
                Self::Diagnostics { sub_function, data }
            }
            Function::GET_EVENT_COUNTER => {
                Self::EventCounter { status: pdu.u16(FieldKind::Status)?, event_count: pdu.u16(FieldKind::EventCount)? }
            }
            Function::GET_EVENT_LOG => read_event_log(pdu)?,
            Function::WRITE_COILS => {
                Self::WriteCoils { address: pdu.u16(FieldKind::Address)?, quantity: pdu.u16(FieldKind::Quantity)? }
            }
            Function::WRITE_REGISTERS => {
                Self::WriteRegisters { address: pdu.u16(FieldKind::Address)?, quantity: pdu.u16(FieldKind::Quantity)? }
            }
            Function::REPORT_SERVER_ID => Self::ServerId(read_server_id(pdu)?),
            Function::READ_FILE_RECORD => Self::ReadFileRecord(read_list(pdu, read_record)?),
            Function::WRITE_FILE_RECORD => Self::WriteFileRecord(read_list(pdu, FileData::read)?),
            Function::MASK_WRITE_REGISTER => Self::MaskWriteRegister {
                address: pdu.u16(FieldKind::Address)?,
                and_mask: pdu.u16(FieldKind::AndMask)?,
                or_mask: pdu.u16(FieldKind::OrMask)?,
            },
            Function::READ_WRITE_REGISTERS => Self::ReadWriteRegisters { data: pdu.counted(FieldKind::Registers)? },
            Function::READ_FIFO_QUEUE => read_fifo_queue(pdu)?,
            Function::ENCAPSULATED => match pdu.u8(FieldKind::MeiType)? {
                READ_DEVICE_ID => Self::Identification(Identification::read(pdu)?),
                mei_type => Self::Encapsulated { mei_type, data: pdu.rest(FieldKind::Data)? },
            },
            _ => Self::Vendor { function, data: pdu.rest(FieldKind::Data)? },
        })
    }

    /// The PDU. It may pass `MAX_PDU_LEN`, which is the caller's to check.
    pub fn encode(&self) -> Vec<u8> {
        let mut pdu = FieldWriter(vec![self.function().0]);
        match *self {
            Self::Read { data, .. } | Self::ServerId(data) | Self::ReadWriteRegisters { data } => pdu.counted(data),
            Self::WriteCoil { address, value } => pdu.words(&[address, value]),
            Self::WriteRegister { address, value } => pdu.words(&[address]).bytes(value),
            Self::ExceptionStatus(status) => pdu.bytes(&[status]),
            Self::Diagnostics { sub_function, data } => pdu.words(&[sub_function]).bytes(data),
            Self::EventCounter { status, event_count } => pdu.words(&[status, event_count]),
            Self::EventLog { status, event_count, message_count, events } => pdu.counted_with(|log| {
                log.words(&[status, event_count, message_count]).bytes(events);
            }),
            Self::WriteCoils { address, quantity } | Self::WriteRegisters { address, quantity } => {
                pdu.words(&[address, quantity])
            }
            Self::ReadFileRecord(ref records) => write_list(&mut pdu, records, |&(reference_type, data), list| {
                list.counted(&[&[reference_type], data].concat());
            }),
            Self::WriteFileRecord(ref records) => write_list(&mut pdu, records, FileData::write),
            Self::MaskWriteRegister { address, and_mask, or_mask } => pdu.words(&[address, and_mask, or_mask]),
            Self::FifoQueue { count, data } => {
                pdu.words(&[u16::try_from(data.len() + 2).unwrap_or(u16::MAX), count]).bytes(data)
            }
            Self::Identification(ref identification) => identification.write(&mut pdu),
            Self::Encapsulated { mei_type, data } => pdu.bytes(&[mei_type]).bytes(data),
            Self::Vendor { data, .. } => pdu.bytes(data),
            Self::Exception { function, code } => return vec![function.0 | Function::EXCEPTION_BIT, code.0],
        };
        pdu.0
    }

    pub fn function(&self) -> Function {
        match self {
            Self::Read { table, .. } => table.read_function(),
            Self::WriteCoil { .. } => Function::WRITE_COIL,
            Self::WriteRegister { .. } => Function::WRITE_REGISTER,
            Self::ExceptionStatus(_) => Function::READ_EXCEPTION_STATUS,
            Self::Diagnostics { .. } => Function::DIAGNOSTICS,
            Self::EventCounter { .. } => Function::GET_EVENT_COUNTER,
            Self::EventLog { .. } => Function::GET_EVENT_LOG,
            Self::WriteCoils { .. } => Function::WRITE_COILS,
            Self::WriteRegisters { .. } => Function::WRITE_REGISTERS,
            Self::ServerId(_) => Function::REPORT_SERVER_ID,
            Self::ReadFileRecord(_) => Function::READ_FILE_RECORD,
            Self::WriteFileRecord(_) => Function::WRITE_FILE_RECORD,
            Self::MaskWriteRegister { .. } => Function::MASK_WRITE_REGISTER,
            Self::ReadWriteRegisters { .. } => Function::READ_WRITE_REGISTERS,
            Self::FifoQueue { .. } => Function::READ_FIFO_QUEUE,
            Self::Identification(_) | Self::Encapsulated { .. } => Function::ENCAPSULATED,
            Self::Vendor { function, .. } | Self::Exception { function, .. } => *function,
        }
    }

    /// Whether this can be the reply to `request`: the same function, the size asked for, and the
    /// same values wherever a reply repeats them. An exception fits any request with its function.
    pub fn answers(&self, request: &Request<'_>) -> bool {
        if self.function() != request.function() {
            return false;
        }
        match (self, request) {
            (Self::Read { .. } | Self::ReadWriteRegisters { .. }, _) => self.values(request).is_some(),
            (Self::WriteCoil { address, value }, Request::WriteCoil { address: a, value: v }) => {
                (address, value) == (a, v)
            }
            (Self::WriteRegister { address, value }, Request::WriteRegister { address: a, value: v }) => {
                (address, value) == (a, v)
            }
            (Self::WriteCoils { address, quantity } | Self::WriteRegisters { address, quantity }, _) => {
                request.writes().is_some_and(|asked| (asked.address, asked.quantity) == (*address, *quantity))
            }
            (Self::Diagnostics { sub_function, data }, Request::Diagnostics { sub_function: asked, data: sent }) => {
                sub_function == asked && (*asked != 0 || data == sent)
            }
            (Self::ReadFileRecord(records), Request::ReadFileRecord(ranges)) => {
                records.iter().map(|(_, data)| data.len()).eq(ranges.iter().map(|range| usize::from(range.length) * 2))
            }
            (Self::WriteFileRecord(records), Request::WriteFileRecord(sent)) => records == sent,
            (Self::MaskWriteRegister { .. }, _) => self.encode() == request.encode(),
            (Self::Identification(_), _) => matches!(request, Request::ReadIdentification { .. }),
            (Self::Encapsulated { mei_type, .. }, _) => {
                matches!(request, Request::Encapsulated { mei_type: asked, .. } if asked == mei_type)
            }
            _ => true,
        }
    }

    /// The values read, at the addresses that `request` asked for. `None` if the sizes disagree.
    pub fn values(&self, request: &Request<'_>) -> Option<DataBlock<'a>> {
        match *self {
            Self::Read { data, .. } | Self::ReadWriteRegisters { data } if self.function() == request.function() => {
                DataBlock::new(request.reads()?, data)
            }
            _ => None,
        }
    }
}

/// Section 6.10.
fn read_event_log<'a>(pdu: &mut FieldReader<'a, '_>) -> Result<Response<'a>, DecodeError> {
    const COUNTERS_LEN: usize = 6;
    let count = usize::from(pdu.u8(FieldKind::ByteCount)?);
    let end = pdu.offset() + count;
    let log = Response::EventLog {
        status: pdu.u16(FieldKind::Status)?,
        event_count: pdu.u16(FieldKind::EventCount)?,
        message_count: pdu.u16(FieldKind::MessageCount)?,
        events: pdu.bytes(FieldKind::Events, count.saturating_sub(COUNTERS_LEN))?,
    };
    pdu.ends_at(end).map(|()| log)
}

/// Section 6.13. The id's length is not on the wire, so the run indicator is taken to be the first
/// byte after the id's first that is 0x00 or 0xFF.
fn read_server_id<'a>(pdu: &mut FieldReader<'a, '_>) -> Result<&'a [u8], DecodeError> {
    let count = usize::from(pdu.u8(FieldKind::ByteCount)?);
    let Some(data) = pdu.peek().get(..count) else { return pdu.bytes(FieldKind::ServerData, count) };
    match data.iter().skip(1).position(|byte| matches!(byte, 0x00 | 0xFF)) {
        Some(after_first) => {
            pdu.bytes(FieldKind::ServerId, after_first + 1)?;
            pdu.u8(FieldKind::RunIndicator)?;
            pdu.bytes(FieldKind::ServerData, count - after_first - 2)?
        }
        None => pdu.bytes(FieldKind::ServerId, count)?,
    };
    Ok(data)
}

/// Section 6.14. A record's count includes its reference type.
fn read_record<'a>(pdu: &mut FieldReader<'a, '_>) -> Result<(u8, &'a [u8]), DecodeError> {
    let count = usize::from(pdu.u8(FieldKind::RecordByteCount)?);
    let end = pdu.offset() + count;
    let record = (pdu.u8(FieldKind::ReferenceType)?, pdu.bytes(FieldKind::RecordData, count.saturating_sub(1))?);
    pdu.ends_at(end).map(|()| record)
}

/// Section 6.18. The byte count has two bytes here, and includes the FIFO count.
fn read_fifo_queue<'a>(pdu: &mut FieldReader<'a, '_>) -> Result<Response<'a>, DecodeError> {
    let count = usize::from(pdu.u16(FieldKind::ByteCount)?);
    let end = pdu.offset() + count;
    let queue = Response::FifoQueue {
        count: pdu.u16(FieldKind::FifoCount)?,
        data: pdu.bytes(FieldKind::FifoValues, count.saturating_sub(2))?,
    };
    pdu.ends_at(end).map(|()| queue)
}

impl<'a> Identification<'a> {
    fn read(pdu: &mut FieldReader<'a, '_>) -> Result<Self, DecodeError> {
        let mut identification = Self {
            code: pdu.u8(FieldKind::IdCode)?,
            conformity: pdu.u8(FieldKind::Conformity)?,
            more_follows: pdu.u8(FieldKind::MoreFollows)?,
            next_object: pdu.u8(FieldKind::NextObject)?,
            objects: Vec::new(),
        };
        for _ in 0..pdu.u8(FieldKind::ObjectCount)? {
            let id = pdu.u8(FieldKind::ObjectId)?;
            let length = pdu.u8(FieldKind::ObjectLength)?;
            identification.objects.push((id, pdu.bytes(FieldKind::ObjectValue(id), length.into())?));
        }
        Ok(identification)
    }

    fn write<'w>(&self, pdu: &'w mut FieldWriter) -> &'w mut FieldWriter {
        let count = u8::try_from(self.objects.len()).unwrap_or(u8::MAX);
        pdu.bytes(&[READ_DEVICE_ID, self.code, self.conformity, self.more_follows, self.next_object, count]);
        self.objects.iter().fold(pdu, |pdu, &(id, value)| pdu.bytes(&[id]).counted(value))
    }
}
