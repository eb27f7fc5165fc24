//! A client joined to scripted devices, on a virtual clock.

mod faults;
mod polling;
mod scales;
mod writing;

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use super::Client;
use crate::hex;
use crate::live::{BusNode, LineSettings, PollSchedule, PollTarget, PolledValue, SerialMode, Timing, UnitRequest};
use crate::map::{DataType, Definition, Permission, Point, RegisterMap};
use crate::protocol::{Adu, ExceptionCode, Request, Response, Table, UnitId};
use crate::time::Timestamp;

pub const fn millis(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

/// A writable holding register named after its address.
pub fn point(address: u16) -> Point {
    Point {
        permission: Permission::ReadWrite,
        ..Point::new(format!("P{address}"), Table::Holding, address, DataType::U16)
    }
}

pub fn definition(points: impl IntoIterator<Item = Point>) -> Definition {
    Definition { name: "Test".to_owned(), points: points.into_iter().collect(), ..Definition::default() }
}

pub fn target(unit: u8, definition: Definition) -> PollTarget {
    PollTarget { unit: UnitId(unit), map: RegisterMap::new(definition).unwrap(), points: None }
}

pub fn request_in(mode: SerialMode, wire: &[u8]) -> UnitRequest {
    let frame = match mode {
        SerialMode::Rtu => wire.to_vec(),
        SerialMode::Ascii => hex::bytes(str::from_utf8(&wire[1..]).unwrap()),
    };
    let adu = Adu::verified(mode.framing(), &frame);
    UnitRequest { unit: adu.unit().unwrap(), pdu: adu.pdu().to_vec() }
}

pub type Registers = BTreeMap<u16, u16>;

pub struct TestLine {
    pub client: Client,
    pub now: Timestamp,
    /// Every unit has these holding registers, and refuses all others.
    pub registers: Registers,
    /// Lets the device change its registers by itself.
    pub before_request: Box<dyn FnMut(&mut Registers)>,
    pub ignores: fn(&UnitRequest) -> bool,
    /// Writes are confirmed, and then forgotten.
    pub forgetful: bool,
    /// Writes are carried out, and then answered with this.
    pub write_exception: Option<ExceptionCode>,
    pub echo: bool,
    pub delay: Duration,
    pub sent: Vec<(Timestamp, UnitRequest)>,
    arriving: VecDeque<(Timestamp, Vec<u8>)>,
}

impl TestLine {
    /// Connected, with a timeout of 100 ms. The registers hold their own addresses.
    pub fn new(targets: &[PollTarget], registers: impl IntoIterator<Item = u16>) -> Self {
        let (mut client, now) = (Client::default(), Timestamp::from_millis(1_800_000_000_000.0));
        client.configure(Timing { timeout: millis(100), ..Timing::default() }, PollSchedule::default(), targets);
        client.connect(now, LineSettings::default());
        let registers = registers.into_iter().map(|address| (address, address)).collect();
        let (sent, arriving) = Default::default();
        Self {
            client,
            now,
            registers,
            before_request: Box::new(|_| {}),
            ignores: |_| false,
            forgetful: false,
            write_exception: None,
            echo: false,
            delay: millis(20),
            sent,
            arriving,
        }
    }

    pub fn polling(targets: &[PollTarget], registers: impl IntoIterator<Item = u16>) -> Self {
        let mut line = Self::new(targets, registers);
        line.client.set_polling(true);
        line
    }

    /// Lets time pass, and returns the requests that were sent in it.
    pub fn run(&mut self, duration: Duration) -> Vec<UnitRequest> {
        let (end, before) = (self.now + duration, self.sent.len());
        while self.now < end {
            if let Some((_, bytes)) = self.arriving.pop_front_if(|(arrival, _)| *arrival <= self.now) {
                self.client.handle_bytes(self.now, &bytes);
            }
            if let Some(frame) = self.client.poll_transmit(self.now) {
                self.carry(frame);
            }
            let next = [self.client.poll_timeout(), self.arriving.front().map(|(arrival, _)| *arrival)];
            let next = next.into_iter().flatten().fold(end, Timestamp::min);
            assert!(next > self.now, "the client would spin");
            self.now = next;
        }
        self.sent[before..].iter().map(|(_, query)| query.clone()).collect()
    }

    /// The address and quantity of each read in that time.
    pub fn reads(&mut self, duration: Duration) -> Vec<(u16, u16)> {
        let accesses = self.run(duration).into_iter().filter_map(|query| query.decoded()?.reads());
        accesses.map(|access| (access.address, access.quantity)).collect()
    }

    pub fn rows(&self) -> Vec<PolledValue> {
        self.client.poller().values(self.now, "", usize::MAX).0
    }

    /// Each row's text, with "?" after one that is stale.
    pub fn shown(&self) -> Vec<String> {
        let text = |row: PolledValue| row.latest.unwrap_or_default().0 + if row.stale { "?" } else { "" };
        self.rows().into_iter().map(text).collect()
    }

    fn carry(&mut self, frame: Vec<u8>) {
        let query = request_in(SerialMode::Rtu, &frame);
        (self.before_request)(&mut self.registers);
        if self.echo {
            self.arriving.push_back((self.now + millis(10), frame));
        }
        if let Some(reply) = self.serve(&query).filter(|_| query.unit != UnitId::BROADCAST) {
            self.arriving.push_back((self.now + self.delay, SerialMode::Rtu.encode(query.unit, &reply)));
        }
        self.sent.push((self.now, query));
    }

    fn serve(&mut self, query: &UnitRequest) -> Option<Vec<u8>> {
        let request = query.decoded().filter(|_| !(self.ignores)(query))?;
        let access = request.reads().or(request.writes())?;
        let held = (access.address..).take(access.quantity.into()).map(|address| self.registers.get(&address));
        let Some(held) = held.map(|word| word.map(|word| word.to_be_bytes())).collect::<Option<Vec<_>>>() else {
            return Some(
                Response::Exception { function: request.function(), code: ExceptionCode::ILLEGAL_ADDRESS }.encode(),
            );
        };
        self.registers.extend(request.written().filter(|_| !self.forgetful).iter().flat_map(|block| block.items()));
        Some(match request {
            Request::Read(_) => Response::Read { table: access.table, data: &held.concat() }.encode(),
            _ if let Some(code) = self.write_exception => {
                Response::Exception { function: request.function(), code }.encode()
            }
            _ => query.pdu[..5].to_vec(),
        })
    }
}
