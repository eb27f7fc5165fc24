//! Seeded random traffic for the tests of every module.

use fastrand::Rng;

use super::{
    AddressRange, COIL_OFF, COIL_ON, ExceptionCode, FileData, FileRange, Function, Identification, Request, Response,
    Table,
};

pub fn random_bytes(rng: &mut Rng, len: usize) -> Vec<u8> {
    (0..len).map(|_| rng.u8(..)).collect()
}

pub fn public_functions() -> Vec<Function> {
    (0..128).map(Function).filter(|function| function.is_public()).collect()
}

/// The PDUs of a request and its reply, mixed as on a real line: mostly short register reads.
pub fn typical_exchange(rng: &mut Rng) -> (Vec<u8>, Vec<u8>) {
    let function = match rng.u8(..20) {
        0..=12 => Function(rng.u8(3..=4)),
        13..=17 => Function([1, 2, 5, 6, 15, 16][rng.usize(..6)]),
        _ => rng.choice(public_functions()).unwrap(),
    };
    let (request, response) = exchange(rng, function);
    if rng.u8(..20) == 0 {
        return (request, Response::Exception { function, code: ExceptionCode(rng.u8(1..=4)) }.encode());
    }
    (request, response)
}

/// The PDUs of a valid request with this function, and of a reply that answers it.
pub fn exchange(rng: &mut Rng, function: Function) -> (Vec<u8>, Vec<u8>) {
    let pool = random_bytes(rng, 250);
    let (request, response) = messages(rng, function, &pool);
    (request.encode(), response.encode())
}

/// As [`exchange`], with data borrowed from `pool`, which has at least 250 bytes.
pub fn messages<'a>(rng: &mut Rng, function: Function, pool: &'a [u8]) -> (Request<'a>, Response<'a>) {
    let address = rng.u16(..60_000);
    let (a, b) = (rng.u16(..), rng.u16(..));
    let mut size = |limit: u16| if rng.u8(..8) == 0 { rng.u16(1..=limit) } else { rng.u16(1..=limit.min(20)) };
    let registers = |quantity: u16| &pool[..usize::from(quantity) * 2];
    let file = |length| FileRange { reference_type: 6, file: a.max(1), record: b % 10_000, length };
    if let Some(table) = Table::read_by(function) {
        let access = AddressRange { table, address, quantity: size(table.read_limit()) };
        return (Request::Read(access), Response::Read { table, data: &pool[..access.byte_count()] });
    }
    match function.0 {
        5 => {
            let value = if a % 2 == 0 { COIL_ON } else { COIL_OFF };
            (Request::WriteCoil { address, value }, Response::WriteCoil { address, value })
        }
        6 => {
            let value = pool.first_chunk().unwrap();
            (Request::WriteRegister { address, value }, Response::WriteRegister { address, value })
        }
        7 => (Request::ReadExceptionStatus, Response::ExceptionStatus(pool[0])),
        8 => {
            let sub_function = [0, 1, 2, 3, 10, 11, 12, 13, 14, 15, 16, 17, 18, 20][usize::from(a) % 14];
            let sent = if sub_function == 0 { registers(1) } else { &[0, 0] };
            let data = if matches!(sub_function, 2 | 11..=18) { registers(1) } else { sent };
            (Request::Diagnostics { sub_function, data: sent }, Response::Diagnostics { sub_function, data })
        }
        11 => (Request::GetEventCounter, Response::EventCounter { status: 0, event_count: a }),
        12 => {
            let events = &pool[..usize::from(size(64))];
            (Request::GetEventLog, Response::EventLog { status: 0xFFFF, event_count: a, message_count: b, events })
        }
        15 => {
            let quantity = size(1968);
            let data = &pool[..Table::Coil.byte_count(quantity)];
            (Request::WriteCoils { address, quantity, data }, Response::WriteCoils { address, quantity })
        }
        16 => {
            let quantity = size(123);
            (
                Request::WriteRegisters { address, quantity, data: registers(quantity) },
                Response::WriteRegisters { address, quantity },
            )
        }
        17 => (Request::ReportServerId, Response::ServerId(registers(size(30)))),
        20 => {
            let lengths: Vec<u16> = (0..size(3)).map(|_| size(30)).collect();
            (
                Request::ReadFileRecord(lengths.iter().map(|length| file(*length)).collect()),
                Response::ReadFileRecord(lengths.iter().map(|length| (6, registers(*length))).collect()),
            )
        }
        21 => {
            let lengths: Vec<u16> = (0..size(3)).map(|_| size(30)).collect();
            let records: Vec<_> =
                lengths.iter().map(|length| FileData { range: file(*length), data: registers(*length) }).collect();
            (Request::WriteFileRecord(records.clone()), Response::WriteFileRecord(records))
        }
        22 => (
            Request::MaskWriteRegister { address, and_mask: a, or_mask: b },
            Response::MaskWriteRegister { address, and_mask: a, or_mask: b },
        ),
        23 => {
            let (read_quantity, write_quantity) = (size(125), size(121));
            let data = registers(write_quantity);
            (
                Request::ReadWriteRegisters {
                    read_address: address,
                    read_quantity,
                    write_address: a % 60_000,
                    write_quantity,
                    data,
                },
                Response::ReadWriteRegisters { data: registers(read_quantity) },
            )
        }
        24 => {
            let count = size(31);
            (Request::ReadFifoQueue { address }, Response::FifoQueue { count, data: registers(count) })
        }
        43 => {
            let objects = (0..size(5) as u8).map(|id| (id, registers(size(20)))).collect();
            (
                Request::ReadIdentification { code: 2, object: 0 },
                Response::Identification(Identification {
                    code: 2,
                    conformity: 0x82,
                    more_follows: 0,
                    next_object: 0,
                    objects,
                }),
            )
        }
        _ => (
            Request::Vendor { function, data: registers(size(20)) },
            Response::Vendor { function, data: registers(size(20)) },
        ),
    }
}
