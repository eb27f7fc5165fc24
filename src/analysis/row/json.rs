//! The keys of a row's JSON object. This one list serves both serde and the fast writer in `export::json`.

use serde::ser::{Serialize, SerializeStruct, Serializer};

use super::Row;
use crate::hex;
use crate::protocol::{Checksum, Direction, Framing};
use crate::with_json::WithJson;

/// The number of keys that [`Row::write_keys`] can write.
const MAX_KEYS: usize = 19;

/// Writes the key only if it has a value.
pub(super) fn serialize_if_some<S: SerializeStruct>(
    keys: &mut S,
    key: &'static str,
    value: Option<impl Serialize>,
) -> Result<(), S::Error> {
    value.map_or(Ok(()), |value| keys.serialize_field(key, &value))
}

fn unless_empty<T>(list: Vec<T>) -> Option<Vec<T>> {
    (!list.is_empty()).then_some(list)
}

/// Writes the keys of a row's object, with one method for each type of value. A key whose value is `None` is left out.
pub(crate) trait JsonKeyWriter {
    type Error;

    fn number(&mut self, key: &'static str, number: Option<usize>) -> Result<(), Self::Error>;
    /// `word` has only letters, so it needs no escaping.
    fn word(&mut self, key: &'static str, word: Option<&'static str>) -> Result<(), Self::Error>;
    fn hex(&mut self, key: &'static str, bytes: &[u8]) -> Result<(), Self::Error>;
    fn repeated<T: Serialize>(&mut self, key: &'static str, value: Option<&WithJson<T>>) -> Result<(), Self::Error>;
    fn other(&mut self, key: &'static str, value: Option<impl Serialize>) -> Result<(), Self::Error>;
}

impl<S: SerializeStruct> JsonKeyWriter for S {
    type Error = S::Error;

    fn number(&mut self, key: &'static str, number: Option<usize>) -> Result<(), S::Error> {
        serialize_if_some(self, key, number)
    }

    fn word(&mut self, key: &'static str, word: Option<&'static str>) -> Result<(), S::Error> {
        serialize_if_some(self, key, word)
    }

    fn hex(&mut self, key: &'static str, bytes: &[u8]) -> Result<(), S::Error> {
        self.serialize_field(key, &hex::packed(bytes))
    }

    fn repeated<T: Serialize>(&mut self, key: &'static str, value: Option<&WithJson<T>>) -> Result<(), S::Error> {
        serialize_if_some(self, key, value.map(WithJson::value))
    }

    fn other(&mut self, key: &'static str, value: Option<impl Serialize>) -> Result<(), S::Error> {
        serialize_if_some(self, key, value)
    }
}

impl Row<'_> {
    pub(crate) fn write_keys<K: JsonKeyWriter>(&self, keys: &mut K) -> Result<(), K::Error> {
        let access = self.entry.access();
        let bus = self.analysis.capture().buses().get(self.entry.bus());
        keys.number("index", Some(self.index()))?;
        keys.word("kind", Some(self.kind().key()))?;
        keys.hex("hex", self.bytes())?;
        keys.word("framing", self.framing().map(Framing::key))?;
        keys.word("direction", self.direction().map(Direction::key))?;
        keys.word("checksum", self.checksum().map(Checksum::key))?;
        keys.other("time", self.time())?;
        keys.repeated("host", self.entry.unit().and(bus).and_then(|bus| bus.host.as_ref()))?;
        keys.repeated("bus", bus.map(|bus| &bus.name))?;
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
        let mut keys = serializer.serialize_struct("Row", MAX_KEYS)?;
        self.write_keys(&mut keys)?;
        keys.end()
    }
}
