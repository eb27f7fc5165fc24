//! A row as the library, the ES module and `--format json` present it. Later releases keep these methods and keys.

mod field;
mod finding;
mod json;
mod value;

use std::net::IpAddr;
use std::time::Duration;

pub use self::field::Field;
pub use self::finding::Finding;
pub(crate) use self::json::JsonKeyWriter;
pub use self::value::Value;
use super::Analysis;
use super::details::dissection_of;
use crate::capture::Entry;
use crate::framing::Kind;
use crate::hex;
use crate::protocol::{Checksum, Direction, Framing};

/// One frame, echo, fragment or run of noise. It serializes to the JSON that the command prints.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    analysis: &'a Analysis,
    entry: Entry<'a>,
}

impl Analysis {
    pub fn row<'a>(&'a self, entry: Entry<'a>) -> Row<'a> {
        Row { analysis: self, entry }
    }
}

impl<'a> Row<'a> {
    /// The row's number, from 0 in wire order.
    pub fn index(&self) -> usize {
        self.entry.index()
    }

    /// Whether it is a whole frame, an echo, a fragment or noise.
    pub fn kind(&self) -> Kind {
        self.entry.kind()
    }

    /// The bytes, checksum included. For ASCII these are the decoded bytes, not the characters.
    pub fn bytes(&self) -> &'a [u8] {
        self.entry.adu().bytes
    }

    /// `None` for noise.
    pub fn framing(&self) -> Option<Framing> {
        self.direction().map(|_| self.entry.adu().framing)
    }

    /// `None` for noise.
    pub fn direction(&self) -> Option<Direction> {
        self.entry.direction()
    }

    /// `None` for noise.
    pub fn checksum(&self) -> Option<Checksum> {
        self.direction().map(|_| self.entry.adu().checksum)
    }

    /// The time in seconds. It counts from the Unix epoch if the source has dates, from midnight if it has only times
    /// of day, and otherwise from the source's own start.
    pub fn time(&self) -> Option<f64> {
        self.entry.time().map(|time| time.seconds())
    }

    /// The device's address, in a packet capture.
    pub fn host(&self) -> Option<IpAddr> {
        self.analysis.capture().buses().host(self.entry.device_id()?.bus)
    }

    /// The name of the bus, such as `192.0.2.7:502` or `COM3`. It is `default` where the input names none. A device
    /// is a bus together with a [unit](Self::unit).
    pub fn bus(&self) -> &'a str {
        self.entry.bus_name()
    }

    /// The transaction id of a Modbus/TCP frame.
    pub fn transaction(&self) -> Option<u16> {
        self.direction().and(self.entry.adu().transaction_id())
    }

    /// The unit id.
    pub fn unit(&self) -> Option<u8> {
        self.entry.unit().map(|unit| unit.0)
    }

    /// The function code, without the exception bit.
    pub fn function(&self) -> Option<u8> {
        self.entry.function().map(|function| function.0)
    }

    /// The code of an exception reply.
    pub fn exception(&self) -> Option<u8> {
        self.entry.exception().map(|code| code.0)
    }

    /// The first wire address. A read reply takes it from its request.
    pub fn address(&self) -> Option<u16> {
        self.entry.access().map(|access| access.address)
    }

    /// The number of registers or bits. A read reply takes it from its request.
    pub fn quantity(&self) -> Option<u16> {
        self.entry.access().map(|access| access.quantity)
    }

    /// On a reply, the index of the request that it answers.
    pub fn request(&self) -> Option<usize> {
        self.entry.partner().filter(|_| self.direction() == Some(Direction::Response)).map(|request| request.index())
    }

    /// On a reply, how long after its request it came.
    pub fn response_time(&self) -> Option<Duration> {
        self.entry.response_time()
    }

    /// The map's points that the row reads or writes. There are none where a bad checksum or an
    /// uncertain pairing leaves them in doubt.
    pub fn values(&self) -> Vec<Value> {
        let mut values = Vec::new();
        self.analysis.for_each_value(self.entry, |reading| values.push(Value::of(&reading)));
        values
    }

    /// The registers that the row reads or writes, each with its wire address. This needs no map. There are none
    /// in a row about bits, or where a bad checksum or an uncertain pairing leaves them in doubt.
    ///
    /// ```
    /// let decoded = modloupe::decode("10 03 08 CA 00 02 E5 14\n10 03 04 7E D0 41 C9 12 E5", &modloupe::Options::new())?;
    /// assert_eq!(decoded.row(1).unwrap().registers(), [(2250, 0x7ED0), (2251, 0x41C9)]);
    /// # Ok::<(), modloupe::Error>(())
    /// ```
    pub fn registers(&self) -> Vec<(u16, u16)> {
        let block = self.entry.block().filter(|block| !block.access.table.holds_bits());
        block.iter().flat_map(|block| block.items()).collect()
    }

    /// Like [`Self::registers`], for coils and discrete inputs.
    pub fn bits(&self) -> Vec<(u16, bool)> {
        let block = self.entry.block().filter(|block| block.access.table.holds_bits());
        block.iter().flat_map(|block| block.items()).map(|(address, bit)| (address, bit != 0)).collect()
    }

    /// The parts of the frame, in order. Together they cover each of its [bytes](Self::bytes) once, also if the frame
    /// is faulty or cut off. Noise has none.
    pub fn fields(&self) -> Vec<Field> {
        dissection_of(self.entry).fields.into_iter().map(Field).collect()
    }

    /// What is wrong with the row or worth knowing about it, the most severe first.
    pub fn findings(&self) -> Vec<Finding> {
        self.analysis.checker().explanations(self.entry).into_iter().map(Finding).collect()
    }
}

impl std::fmt::Debug for Row<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Row {} ({}): {}", self.index(), self.kind().key(), hex::Hex::spaced(self.bytes()))
    }
}
