//! A row as the library, the ES module and `--format json` give it. Its keys are kept for good.

use std::net::IpAddr;
use std::ops::Range;
use std::time::Duration;

use serde::ser::{Serialize, SerializeStruct, Serializer};

use super::Analysis;
use super::details::dissection_of;
use crate::capture::Entry;
use crate::findings::{Explanation, Severity};
use crate::framing::Kind;
use crate::hex;
use crate::map::{self, Number, Quality, Reading};
use crate::protocol::{Checksum, Direction, FieldRow, Framing};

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

    /// Whether it is a whole frame or something less.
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

    /// Seconds: since the Unix epoch if the source has dates, since midnight if it has only times of
    /// day, and otherwise as the source counts them.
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
    /// unsure pairing leaves them in doubt.
    pub fn values(&self) -> Vec<Value> {
        let mut values = Vec::new();
        self.analysis.for_each_value(self.entry, |reading| values.push(Value::of(&reading)));
        values
    }

    /// The registers that the row reads or writes, each after its wire address. This needs no map. There are none
    /// in a row about bits, or where a bad checksum or an unsure pairing leaves them in doubt.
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

    /// As [`Self::registers`], for coils and discrete inputs.
    pub fn bits(&self) -> Vec<(u16, bool)> {
        let block = self.entry.block().filter(|block| block.access.table.holds_bits());
        block.iter().flat_map(|block| block.items()).map(|(address, bit)| (address, bit != 0)).collect()
    }

    /// The parts of the frame, in order. Together they cover each of its [bytes](Self::bytes) once, also if the frame
    /// is faulty or cut off. Noise has none.
    pub fn fields(&self) -> Vec<Field> {
        dissection_of(self.entry).fields.into_iter().map(Field).collect()
    }

    /// What is wrong with the row or worth knowing about it, gravest first.
    pub fn findings(&self) -> Vec<Finding> {
        self.analysis.checker().explanations(self.entry).into_iter().map(Finding).collect()
    }
}

/// Adds a key only if it applies.
fn optional<S: SerializeStruct>(
    keys: &mut S,
    key: &'static str,
    value: Option<impl Serialize>,
) -> Result<(), S::Error> {
    value.map_or(Ok(()), |value| keys.serialize_field(key, &value))
}

fn unless_empty<T>(list: Vec<T>) -> Option<Vec<T>> {
    (!list.is_empty()).then_some(list)
}

/// Takes a row's keys, those that apply, by the kind of their values.
pub(crate) trait Keys {
    type Error;

    fn number(&mut self, key: &'static str, number: Option<usize>) -> Result<(), Self::Error>;
    /// `word` has only letters.
    fn word(&mut self, key: &'static str, word: Option<&'static str>) -> Result<(), Self::Error>;
    fn hex(&mut self, key: &'static str, bytes: &[u8]) -> Result<(), Self::Error>;
    fn other(&mut self, key: &'static str, value: Option<impl Serialize>) -> Result<(), Self::Error>;
}

impl<S: SerializeStruct> Keys for S {
    type Error = S::Error;

    fn number(&mut self, key: &'static str, number: Option<usize>) -> Result<(), S::Error> {
        optional(self, key, number)
    }

    fn word(&mut self, key: &'static str, word: Option<&'static str>) -> Result<(), S::Error> {
        optional(self, key, word)
    }

    fn hex(&mut self, key: &'static str, bytes: &[u8]) -> Result<(), S::Error> {
        self.serialize_field(key, &hex::packed(bytes))
    }

    fn other(&mut self, key: &'static str, value: Option<impl Serialize>) -> Result<(), S::Error> {
        optional(self, key, value)
    }
}

impl Row<'_> {
    pub(crate) fn write_keys<K: Keys>(&self, keys: &mut K) -> Result<(), K::Error> {
        let access = self.entry.access();
        keys.number("index", Some(self.index()))?;
        keys.word("kind", Some(self.kind().key()))?;
        keys.hex("hex", self.bytes())?;
        keys.word("framing", self.framing().map(Framing::key))?;
        keys.word("direction", self.direction().map(Direction::key))?;
        keys.word("checksum", self.checksum().map(Checksum::key))?;
        keys.other("time", self.time())?;
        keys.other("host", self.host())?;
        keys.other("bus", Some(self.bus()))?;
        keys.number("transaction", self.transaction().map(usize::from))?;
        keys.number("unit", self.unit().map(usize::from))?;
        keys.number("function", self.function().map(usize::from))?;
        keys.number("exception", self.exception().map(usize::from))?;
        keys.number("address", access.map(|access| access.address.into()))?;
        keys.number("quantity", access.map(|access| access.quantity.into()))?;
        keys.number("request", self.request())?;
        keys.other("response_time", self.response_time().map(|time| time.as_nanos() as f64 / 1e9))?;
        keys.other("values", unless_empty(self.values()))?;
        keys.other("findings", unless_empty(self.findings()))
    }
}

impl Serialize for Row<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut keys = serializer.serialize_struct("Row", 19)?;
        self.write_keys(&mut keys)?;
        keys.end()
    }
}

impl std::fmt::Debug for Row<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Row {} ({}): {}", self.index(), self.kind().key(), hex::Hex::spaced(self.bytes()))
    }
}

/// One part of a frame, such as its function code or one register.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Field(FieldRow);

impl Field {
    /// Where it is in [`Row::bytes`].
    pub fn span(&self) -> Range<usize> {
        self.0.span.clone()
    }

    /// As the page shows it, such as "Function". The wording may change between releases.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// What its bytes mean, as the page shows it. The wording may change between releases.
    pub fn text(&self) -> &str {
        &self.0.value
    }

    /// For data: the wire address of the register, or of the byte's first bit, where that is known.
    pub fn address(&self) -> Option<u16> {
        self.0.address
    }
}

/// One point of a register map, as a row reads or writes it.
#[derive(Clone, Debug, PartialEq)]
pub struct Value {
    address: u16,
    name: String,
    value: map::Value,
    unit: String,
    text: String,
    quality: Option<Quality>,
}

impl Value {
    fn of(reading: &Reading<'_>) -> Self {
        let point = reading.point;
        Self {
            address: point.address,
            name: point.name.clone(),
            value: reading.value(),
            unit: point.unit.clone(),
            text: reading.text(),
            quality: reading.quality(),
        }
    }

    /// The wire address at which the value starts.
    pub fn address(&self) -> u16 {
        self.address
    }

    /// The point's name in the map.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The scaled number, also of an enum or a bit set. `None` for a string, and where the device
    /// sent "no value" or the scale is not known.
    pub fn number(&self) -> Option<f64> {
        match self.value {
            map::Value::Number(number) => Some(number.to_printable_f64()),
            _ => None,
        }
    }

    /// The unit of measure; empty if there is none.
    pub fn unit(&self) -> &str {
        &self.unit
    }

    /// As the page shows it: "25.19 °C", an enum's label, or a string.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Whether the value's own status register marks it as bad or uncertain.
    pub fn is_doubtful(&self) -> bool {
        self.quality.is_some_and(|quality| quality != Quality::Good)
    }
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut keys = serializer.serialize_struct("Value", 6)?;
        keys.serialize_field("address", &self.address)?;
        keys.serialize_field("name", &self.name)?;
        match &self.value {
            map::Value::Number(number) => match beyond_doubles(*number) {
                Some(large) => keys.serialize_field("value", &large)?,
                None => keys.serialize_field("value", number)?,
            },
            map::Value::Text(text) => keys.serialize_field("value", text)?,
            map::Value::Missing(_) => {}
        }
        optional(&mut keys, "unit", Some(&self.unit).filter(|unit| !unit.is_empty()))?;
        keys.serialize_field("text", &self.text)?;
        optional(&mut keys, "quality", self.quality)?;
        keys.end()
    }
}

/// A whole number that JavaScript can hold only as a `BigInt`, which is what an `i128` becomes.
fn beyond_doubles(number: Number) -> Option<i128> {
    number.to_whole().filter(|whole| whole.unsigned_abs() >= 1 << 53 && whole.unsigned_abs() <= u64::MAX.into())
}

/// Something that is wrong with a row, or worth knowing about it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Finding(Explanation);

impl Finding {
    /// A name that stays the same between releases, such as `bad-checksum`.
    pub fn code(&self) -> &'static str {
        self.0.code.key()
    }

    /// How much it matters.
    pub fn severity(&self) -> Severity {
        self.0.severity
    }

    /// What happened, the likely cause and what to try. The wording may change between releases.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The bytes of a request to send instead, where there is one.
    pub fn correction(&self) -> Option<&[u8]> {
        self.0.correction.as_ref().map(|correction| correction.bytes.as_slice())
    }
}

impl Serialize for Finding {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut keys = serializer.serialize_struct("Finding", 4)?;
        keys.serialize_field("code", self.code())?;
        keys.serialize_field("severity", self.severity().key())?;
        keys.serialize_field("message", self.message())?;
        optional(&mut keys, "correction", self.correction().map(hex::packed))?;
        keys.end()
    }
}
