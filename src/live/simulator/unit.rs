//! One simulated unit: which requests it takes, and what it answers.
//!
//! It checks in the order of section 4.5: the function (exception 1), the counts (3), the addresses (2),
//! and then the values (3).

use std::time::Duration;

use super::diagnostics::SerialDiagnostics;
use super::memory::addresses;
use super::values::SimulatedValues;
use crate::live::LineSettings;
use crate::map::{Gaps, Point, RegisterMap};
use crate::protocol::{
    AddressRange, DataBlock, Defect, ExceptionCode, Function, Identification, RESTART, Request, Response, Table, UnitId,
};
use crate::time::Timestamp;

const VENDOR: &str = "Modloupe simulator";
/// Leaves room in a reply for the other identification objects.
const MAX_NAME_LEN: usize = 100;

type UnitResult<T = Vec<u8>> = Result<T, ExceptionCode>;

fn require(holds: bool, otherwise: ExceptionCode) -> UnitResult<()> {
    if holds { Ok(()) } else { Err(otherwise) }
}

fn millis(millis: Option<u32>) -> Duration {
    Duration::from_millis(millis.unwrap_or_default().into())
}

/// How a frame's unit id relates to one simulated unit.
#[derive(Clone, Copy)]
pub struct UnitAddressing {
    pub is_addressed: bool,
    pub is_broadcast: bool,
}

pub struct SimulatedUnit {
    unit: UnitId,
    map: RegisterMap,
    values: SimulatedValues,
    /// Registers that hold a scale, which a map need not list as points.
    scales: Vec<AddressRange>,
    diagnostics: SerialDiagnostics,
    started: Timestamp,
    age: Duration,
    /// It ignores all requests until then.
    busy_until: Timestamp,
}

impl SimulatedUnit {
    pub fn new(unit: UnitId, map: RegisterMap, line: Option<LineSettings>, now: Timestamp) -> Self {
        let mut scales: Vec<_> = map.points().iter().filter_map(|point| map.scale_registers(point)).collect();
        scales.dedup();
        let (values, diagnostics) = (SimulatedValues::new(map.clone(), unit, line), SerialDiagnostics::default());
        Self { unit, map, values, scales, diagnostics, started: now, age: Duration::ZERO, busy_until: now }
    }

    pub fn id(&self) -> UnitId {
        self.unit
    }

    pub fn also_answers(&self, unit: UnitId) -> bool {
        self.map.device_profile().also_answers.contains(&unit)
    }

    /// Half of the longest response time that the map gives.
    pub fn response_delay(&self) -> Duration {
        millis(self.map.device_profile().reply_ms) / 2
    }

    pub fn note_damaged_frame(&mut self) {
        self.diagnostics.note_damaged_frame();
    }

    /// Takes any frame on the bus, and returns the response's PDU if one is due.
    pub fn handle(&mut self, now: Timestamp, pdu: &[u8], addressing: UnitAddressing) -> Option<Vec<u8>> {
        self.diagnostics.note_frame();
        let function = pdu.first().filter(|first| *first & Function::EXCEPTION_BIT == 0).copied().map(Function)?;
        let request = Request::decode(pdu).ok();
        let is_broadcast = addressing.is_broadcast && request.as_ref().is_some_and(|request| !request.only_reads());
        let was_listen_only = self.diagnostics.listens_only;
        let is_restart = matches!(request, Some(Request::Diagnostics { sub_function: RESTART, .. }));
        if !(addressing.is_addressed || is_broadcast) || now < self.busy_until || (was_listen_only && !is_restart) {
            return None;
        }
        self.age = now.since(self.started).unwrap_or_default();
        self.diagnostics.note_request(is_broadcast);
        let answer = require(self.map.device_profile().supports(function), ExceptionCode::ILLEGAL_FUNCTION)
            .and_then(|()| self.answer(&request.ok_or(ExceptionCode::ILLEGAL_VALUE)?));
        let replies = !is_broadcast && !was_listen_only && !self.diagnostics.listens_only;
        self.diagnostics.note_outcome(function, answer.is_err(), replies);
        let device_profile = self.map.device_profile();
        self.busy_until = match device_profile.pause_ms {
            _ if is_broadcast => now + millis(device_profile.broadcast_ms),
            Some(_) => now + self.response_delay() + millis(device_profile.pause_ms),
            None => now,
        };
        replies.then(|| answer.unwrap_or_else(|code| Response::Exception { function, code }.encode()))
    }

    fn answer(&mut self, request: &Request<'_>) -> UnitResult {
        self.check_counts(request)?;
        let function = request.function();
        request.reads().map_or(Ok(()), |access| self.check_readable(access, function))?;
        if let Some(block) = request.written().filter(|_| !self.is_coil_command(request)) {
            self.write(block, function)?;
        }
        Ok(match *request {
            Request::Read(access) => Response::Read { table: access.table, data: &self.read(access) }.encode(),
            Request::ReadWriteRegisters { read_address: address, read_quantity: quantity, .. } => {
                let data = &self.read(AddressRange { table: Table::Holding, address, quantity });
                Response::ReadWriteRegisters { data }.encode()
            }
            Request::WriteCoil { address, value } if self.is_coil_command(request) => {
                self.obey_coil(address, value).map(|()| request.encode())?
            }
            Request::WriteCoil { .. } | Request::WriteRegister { .. } => request.encode(),
            Request::WriteCoils { address, quantity, .. } => Response::WriteCoils { address, quantity }.encode(),
            Request::WriteRegisters { address, quantity, .. } => {
                Response::WriteRegisters { address, quantity }.encode()
            }
            Request::MaskWriteRegister { address, and_mask, or_mask } => {
                self.mask(address, and_mask, or_mask).map(|()| request.encode())?
            }
            Request::ReadExceptionStatus => Response::ExceptionStatus(0).encode(),
            Request::Diagnostics { sub_function, data }
                if self.map.device_profile().supports_diagnostic(sub_function) =>
            {
                Response::Diagnostics { sub_function, data: &self.diagnostics.run(sub_function, data)? }.encode()
            }
            Request::GetEventCounter => self.diagnostics.event_counter(),
            Request::GetEventLog => self.diagnostics.event_log(),
            Request::ReportServerId => {
                const RUNNING: u8 = 0xFF;
                let text = format!("{} ({VENDOR})", self.product());
                Response::ServerId(&[&[self.unit.0, RUNNING], text.as_bytes()].concat()).encode()
            }
            Request::ReadIdentification { code, object } => self.identification(code, object)?,
            // A map describes no files and no queues.
            Request::ReadFileRecord(_) | Request::WriteFileRecord(_) | Request::ReadFifoQueue { .. } => {
                return Err(ExceptionCode::ILLEGAL_ADDRESS);
            }
            // Nor does it say what a vendor's function answers, so that is only acknowledged.
            Request::Vendor { .. } if self.map.device_profile().vendor_function(function).is_some() => request.encode(),
            Request::Diagnostics { .. } | Request::Encapsulated { .. } | Request::Vendor { .. } => {
                return Err(ExceptionCode::ILLEGAL_FUNCTION);
            }
        })
    }

    fn check_counts(&self, request: &Request<'_>) -> UnitResult<()> {
        let device_profile = self.map.device_profile();
        let fits = request.reads().is_none_or(|access| access.quantity <= device_profile.read_limit(access.table))
            && request.writes().is_none_or(|access| access.quantity <= device_profile.write_limit(access.table));
        require(fits, ExceptionCode::ILLEGAL_VALUE)?;
        match request.defect() {
            None => Ok(()),
            Some(Defect::CoilValue(_)) if self.is_coil_command(request) => Ok(()),
            Some(Defect::AddressOverflow(_)) => Err(ExceptionCode::ILLEGAL_ADDRESS),
            Some(_) => Err(ExceptionCode::ILLEGAL_VALUE),
        }
    }

    /// A gap reads as zero only where the map says that reads may cross gaps.
    fn check_readable(&self, access: AddressRange, function: Function) -> UnitResult<()> {
        let is_readable = |address| {
            let mut points = self.map.touching(AddressRange { address, quantity: 1, ..access }).peekable();
            if points.peek().is_some() {
                return points.any(|point| point.permission.can_read() && self.map.allows(point, function));
            }
            let aliases = self.map.layout().aliases(access.table);
            let holds_scale = |scale: &AddressRange| aliases.contains(&scale.table) && scale.contains(address);
            self.map.covers(access.table, address)
                || self.is_group_filler(access.table, address)
                || self.scales.iter().any(holds_scale)
        };
        let exists = match self.map.device_profile().gaps {
            Gaps::Allowed => addresses(access).any(is_readable),
            Gaps::Refused | Gaps::Unknown => addresses(access).all(is_readable),
        };
        require(exists && self.map.reserved_in(access).is_none(), ExceptionCode::ILLEGAL_ADDRESS)
    }

    /// Whether an address is in a write group, and no point has it.
    fn is_group_filler(&self, table: Table, address: u16) -> bool {
        let access = AddressRange { table, address, quantity: 1 };
        self.map.definition().write_groups_in(access).next().is_some() && self.map.touching(access).next().is_none()
    }

    fn read(&mut self, access: AddressRange) -> Vec<u8> {
        self.values.read(access, self.age)
    }

    /// Every address must be a writable point's or its status's, and no number or write group may be written
    /// in part.
    fn write(&mut self, block: DataBlock<'_>, function: Function) -> UnitResult<()> {
        let access = block.access;
        let points: Vec<&Point> = self.map.touching(access).filter(|point| point.permission.can_write()).collect();
        let is_alike = |point: &Point| point.table.holds_bits() == access.table.holds_bits();
        let is_writable = |address| {
            let mut own = self.map.touching(AddressRange { address, quantity: 1, ..access });
            own.any(|point| point.permission.can_write())
                || self.is_group_filler(access.table, address)
                || points.iter().any(|point| is_alike(point) && point.extent().contains(address))
        };
        let is_whole = |point: &&Point| {
            let inside = access.contains(point.address) && point.access().end() <= access.end();
            inside || !is_alike(point) || point.data_type.is_text()
        };
        let mut groups = self.map.definition().write_groups_in(access);
        require(
            groups.all(|group| access.contains(group.first) && access.contains(group.last)),
            ExceptionCode::ILLEGAL_ADDRESS,
        )?;
        require(addresses(access).all(is_writable) && points.iter().all(is_whole), ExceptionCode::ILLEGAL_ADDRESS)?;
        require(points.iter().all(|point| self.map.allows(point, function)), ExceptionCode::ILLEGAL_FUNCTION)?;
        self.values.write(block)
    }

    fn mask(&mut self, address: u16, and_mask: u16, or_mask: u16) -> UnitResult<()> {
        let access = AddressRange { table: Table::Holding, address, quantity: 1 };
        let current = DataBlock { access, bytes: &self.read(access) }.get(address).unwrap_or_default();
        let bytes = &((current & and_mask) | (or_mask & !and_mask)).to_be_bytes();
        self.write(DataBlock { access, bytes }, Function::MASK_WRITE_REGISTER)
    }

    fn is_coil_command(&self, request: &Request<'_>) -> bool {
        matches!(*request, Request::WriteCoil { address, value } if self.map.coil_command(address, value).is_some())
    }

    /// Of the commands that a map can name, only a toggle can be recognised by its name.
    fn obey_coil(&mut self, address: u16, value: u16) -> UnitResult<()> {
        if !self.map.coil_command(address, value).is_some_and(|(_, name)| name.eq_ignore_ascii_case("toggle")) {
            return Ok(());
        }
        let access = AddressRange { table: Table::Coil, address, quantity: 1 };
        let bytes = &[u8::from(self.read(access) == [0])];
        self.write(DataBlock { access, bytes }, Function::WRITE_COIL)
    }

    fn product(&self) -> &str {
        let name = self.map.device_profile().identifies_as.first().map_or(self.map.name(), String::as_str);
        name.get(..name.floor_char_boundary(MAX_NAME_LEN)).unwrap_or_default()
    }

    /// The three basic objects, as a stream or one by one (section 6.21).
    fn identification(&self, code: u8, object: u8) -> UnitResult {
        const ONE_OBJECT: u8 = 4;
        const BASIC_BOTH_WAYS: u8 = 0x81;
        let all = (0..).zip([VENDOR, self.product(), env!("CARGO_PKG_VERSION")].map(str::as_bytes));
        let objects: Vec<_> = match code {
            ONE_OBJECT => all.filter(|(id, _)| *id == object).collect(),
            _ => all.filter(|(id, _)| *id >= object || object > 2).collect(),
        };
        require(!objects.is_empty(), ExceptionCode::ILLEGAL_ADDRESS)?;
        let reply = Identification { code, conformity: BASIC_BOTH_WAYS, more_follows: 0, next_object: 0, objects };
        Ok(Response::Identification(reply).encode())
    }
}
