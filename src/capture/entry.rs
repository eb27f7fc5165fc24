//! One row of a capture. Its parts are decoded when the caller asks for them.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::store::{PairLink, StoredRow};
use super::{BusId, Capture, Device, DeviceId};
use crate::chunk::{ChannelId, InputPlace, Side};
use crate::framing::Kind;
use crate::protocol::{
    AddressRange, Adu, Checksum, DataBlock, Direction, ExceptionCode, Framing, Function, Request, Response, Table,
    UnitId,
};
use crate::time::Timestamp;

/// How certain it is that a reply belongs to its request.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Pairing {
    Sure,
    /// It fits this request alone, but came after the master had moved on.
    Late,
    /// It also fits an earlier, different request that was left unanswered.
    Ambiguous,
    /// It came in answer to this request, with another unit, function, size or transaction id.
    Mismatch,
}

/// What became of a request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RequestOutcome {
    /// Its [`Entry::partner`] is the reply, which may be an exception or damaged.
    Answered,
    /// The master moved on, and no reply came.
    Unanswered,
    /// The capture ends while a reply could still come.
    Open,
    /// A broadcast, a damaged request, or the command to listen only.
    NoReplyDue,
}

/// A view of one row of a [`Capture`]: a frame, an echo, a fragment or a run of noise.
///
/// It borrows the capture and is cheap to copy. Nothing is cached, so each call decodes what it needs. Methods that
/// return addresses or values return `None` when a bad checksum or an uncertain pairing puts them in doubt.
#[derive(Clone, Copy)]
pub struct Entry<'a> {
    capture: &'a Capture,
    index: usize,
    row: StoredRow<'a>,
}

impl<'a> Entry<'a> {
    #[inline]
    pub(super) fn new(capture: &'a Capture, index: usize, row: StoredRow<'a>) -> Self {
        Self { capture, index, row }
    }

    pub fn index(&self) -> usize {
        self.index
    }

    pub fn kind(&self) -> Kind {
        self.row.record.kind
    }

    pub fn adu(&self) -> Adu<'a> {
        self.row.adu
    }

    /// `None` for noise.
    pub fn direction(&self) -> Option<Direction> {
        self.row.record.direction
    }

    pub fn time(&self) -> Option<Timestamp> {
        self.row.record.time()
    }

    pub fn place(&self) -> InputPlace {
        self.row.record.place()
    }

    pub fn side(&self) -> Side {
        self.row.record.side
    }

    pub fn channel(&self) -> ChannelId {
        self.row.record.channel
    }

    /// Whether look-alike characters in the source were read as hex digits.
    pub fn repaired(&self) -> bool {
        self.row.record.repaired
    }

    /// Whether the channel was interrupted just before this row.
    pub fn after_loss(&self) -> bool {
        self.row.record.after_loss
    }

    /// Whether this is a whole frame that no checksum contradicts.
    pub fn is_intact(&self) -> bool {
        self.row.is_intact()
    }

    pub fn is_broadcast(&self) -> bool {
        self.row.is_broadcast()
    }

    pub fn unit(&self) -> Option<UnitId> {
        self.direction().and(self.adu().unit())
    }

    pub fn function(&self) -> Option<Function> {
        self.direction().and(self.row.function())
    }

    pub fn exception(&self) -> Option<ExceptionCode> {
        match *self.pdu_as(Direction::Response)? {
            [function, code] if function & Function::EXCEPTION_BIT != 0 => Some(ExceptionCode(code)),
            _ => None,
        }
    }

    /// Returns the bus of the device that is asked, or that replies. For noise, it is the channel's bus.
    #[inline]
    pub fn bus(&self) -> BusId {
        let Some(state) = self.capture.channels.get(self.channel().0 as usize) else { return BusId(0) };
        self.direction().map_or(state.bus, |direction| state.bus_of(self.side(), direction))
    }

    #[inline]
    pub fn bus_name(&self) -> &'a str {
        self.capture.buses.name(self.bus())
    }

    /// Returns the device that is asked, or that replies.
    #[inline]
    pub fn device_id(&self) -> Option<DeviceId> {
        Some(DeviceId { unit: self.unit()?, bus: self.bus() })
    }

    /// The same as [`Self::device_id`], with the bus's name.
    pub fn device(&self) -> Option<Device> {
        self.device_id().map(|id| self.capture.buses.device(id))
    }

    /// Returns a reply's request, or a request's reply.
    #[inline]
    pub fn partner(&self) -> Option<Entry<'a>> {
        match self.row.record.link {
            PairLink::To(index, _) => self.capture.entry(index as usize),
            _ => None,
        }
    }

    /// Returns the partner if it is intact and the pairing is certain.
    #[inline]
    pub fn trusted_partner(&self) -> Option<Entry<'a>> {
        let is_certain = matches!(self.pairing()?, Pairing::Sure | Pairing::Late);
        self.partner().filter(|partner| is_certain && partner.is_intact())
    }

    pub fn pairing(&self) -> Option<Pairing> {
        match self.row.record.link {
            PairLink::To(_, pairing) => Some(pairing),
            _ => None,
        }
    }

    /// Returns `None` unless the row is a request.
    pub fn outcome(&self) -> Option<RequestOutcome> {
        if self.direction() != Some(Direction::Request) || self.kind() == Kind::Echo {
            return None;
        }
        Some(match self.row.record.link {
            PairLink::To(..) => RequestOutcome::Answered,
            _ if !self.row.reply_is_due() => RequestOutcome::NoReplyDue,
            PairLink::Abandoned => RequestOutcome::Unanswered,
            PairLink::None => RequestOutcome::Open,
        })
    }

    /// For a reply, returns the time from its request's last byte to its own last byte. On a serial line, that
    /// includes the time that the reply takes on the wire.
    pub fn response_time(&self) -> Option<Duration> {
        self.pdu_as(Direction::Response)?;
        self.time()?.since(self.partner()?.time()?)
    }

    /// Decodes the row itself if it is a request. For a reply, it decodes the request that it answers, if the unit and
    /// the function agree.
    #[inline]
    pub fn request(&self) -> Option<Request<'a>> {
        let pdu = match self.direction()? {
            Direction::Request => self.adu().pdu(),
            Direction::Response => {
                let request = self.partner()?;
                (self.row.same_target(request.row)).then(|| request.adu().pdu())?
            }
        };
        Request::decode(pdu).ok()
    }

    #[inline]
    pub fn response(&self) -> Option<Response<'a>> {
        Response::decode(self.pdu_as(Direction::Response)?).ok()
    }

    /// Returns the addresses that the row reads or writes. The reply to a read takes them from its request.
    pub fn access(&self) -> Option<AddressRange> {
        let stated = |table, address, quantity| Some(AddressRange { table, address, quantity });
        let requested = || self.request().and_then(|request| request.reads().or(request.writes()));
        match self.function()? {
            function if Table::read_by(function).is_some() => requested(),
            _ => match self.response() {
                Some(Response::WriteCoil { address, .. }) => stated(Table::Coil, address, 1),
                Some(Response::WriteCoils { address, quantity }) => stated(Table::Coil, address, quantity),
                Some(Response::WriteRegisters { address, quantity }) => stated(Table::Holding, address, quantity),
                Some(Response::WriteRegister { address, .. } | Response::MaskWriteRegister { address, .. }) => {
                    stated(Table::Holding, address, 1)
                }
                _ => requested(),
            },
        }
    }

    /// Returns the values that the row reads or writes, or that the reply to a single write repeats. Returns `None` if
    /// a checksum or the pairing puts the values or their addresses in doubt.
    pub fn block(&self) -> Option<DataBlock<'a>> {
        if !self.is_intact() {
            return None;
        }
        if self.direction()? == Direction::Request {
            return self.request()?.written();
        }
        match self.response()? {
            Response::WriteCoil { .. } | Response::WriteRegister { .. } => {
                Request::decode(self.adu().pdu()).ok()?.written()
            }
            response => response.values(&Request::decode(self.trusted_partner()?.adu().pdu()).ok()?),
        }
    }

    /// Returns the contents that a reply proves the device to hold, each with the row that carries them. The values of
    /// a write that the reply accepts come first, and then the values that were read. Function 23 has both.
    pub fn confirmed_contents(self) -> impl Iterator<Item = (Entry<'a>, DataBlock<'a>)> {
        let is_reply = self.direction() == Some(Direction::Response) && self.is_intact();
        let accepts = is_reply && self.function().is_some_and(Function::writes) && self.exception().is_none();
        let write = accepts.then(|| self.trusted_partner()).flatten();
        let read = (is_reply && !self.repeats_write()).then_some(self);
        [write, read].into_iter().flatten().filter_map(|row| Some((row, row.block()?)))
    }

    /// Whether the row is the reply to a single write, whose value it only repeats.
    pub fn repeats_write(&self) -> bool {
        self.direction() == Some(Direction::Response)
            && matches!(self.function(), Some(Function::WRITE_COIL | Function::WRITE_REGISTER))
    }

    fn pdu_as(&self, direction: Direction) -> Option<&'a [u8]> {
        (self.direction() == Some(direction)).then(|| self.adu().pdu())
    }
}

impl StoredRow<'_> {
    pub fn is_intact(&self) -> bool {
        self.record.kind == Kind::Frame && self.adu.checksum != Checksum::Bad
    }

    pub fn function(&self) -> Option<Function> {
        self.adu.pdu().first().copied().map(Function::from_wire)
    }

    /// Over TCP, unit 0 is an ordinary way to address a device.
    pub fn is_broadcast(&self) -> bool {
        self.adu.framing != Framing::Tcp && self.adu.unit() == Some(UnitId::BROADCAST)
    }

    pub fn same_target(&self, other: StoredRow<'_>) -> bool {
        self.adu.unit() == other.adu.unit() && self.function() == other.function()
    }

    /// Whether the row, read as a reply, can be the answer to `request`.
    pub fn answers(&self, request: StoredRow<'_>) -> bool {
        self.same_target(request)
            && match (Response::decode(self.adu.pdu()), Request::decode(request.adu.pdu())) {
                (Ok(response), Ok(request)) => response.answers(&request),
                (Ok(Response::Exception { .. }), _) => true,
                _ => false,
            }
    }

    /// Whether a device must reply to the row, read as a request.
    pub fn reply_is_due(&self) -> bool {
        self.is_intact()
            && !self.is_broadcast()
            && Request::decode(self.adu.pdu()).map_or(true, |request| request.expects_reply())
    }
}
