//! JSON with comments and trailing commas, as Wiren Board's driver accepts it.

use std::fmt;

use serde::de::{Deserialize, DeserializeSeed, Deserializer, Error, MapAccess, SeqAccess, Visitor};

use super::node::{MAX_DEPTH, Node, NodeValue};
use crate::map::import::outcome::ImportError;

pub fn parse(text: &str) -> Result<Node, ImportError> {
    json5::from_str(text).map_err(|error| {
        let line = error.position().map_or(1, |position| position.line + 1);
        let cause = error.code().map_or_else(|| error.to_string(), |code| code.to_string());
        ImportError::syntax("JSON", line, &cause)
    })
}

/// Returns the keys and texts of a JSON object that has nothing else in it.
pub fn texts(text: &str) -> Option<Vec<(String, String)>> {
    let object = parse(text).ok()?;
    object.entries().iter().map(|(key, value)| Some((key.to_string(), value.as_text()?.to_owned()))).collect()
}

impl<'de> Deserialize<'de> for Node {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Level(0).deserialize(deserializer)
    }
}

/// Reads a value at this depth. The parser sets no limit of its own.
#[derive(Clone, Copy)]
struct Level(usize);

impl<'de> DeserializeSeed<'de> for Level {
    type Value = Node;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Node, D::Error> {
        if self.0 > MAX_DEPTH {
            return Err(D::Error::custom(format_args!("it nests more than {MAX_DEPTH} levels deep")));
        }
        Ok(Node::new(None, deserializer.deserialize_any(self)?))
    }
}

impl<'de> Visitor<'de> for Level {
    type Value = NodeValue;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value")
    }

    fn visit_unit<E: Error>(self) -> Result<NodeValue, E> {
        Ok(NodeValue::Null)
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<NodeValue, E> {
        Ok(NodeValue::Text(text.into()))
    }

    fn visit_bool<E: Error>(self, flag: bool) -> Result<NodeValue, E> {
        self.visit_str(&flag.to_string())
    }

    fn visit_i64<E: Error>(self, number: i64) -> Result<NodeValue, E> {
        self.visit_str(&number.to_string())
    }

    fn visit_u64<E: Error>(self, number: u64) -> Result<NodeValue, E> {
        self.visit_str(&number.to_string())
    }

    fn visit_f64<E: Error>(self, number: f64) -> Result<NodeValue, E> {
        self.visit_str(&number.to_string())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<NodeValue, A::Error> {
        let items = std::iter::from_fn(|| list.next_element_seed(Self(self.0 + 1)).transpose());
        items.collect::<Result<_, _>>().map(NodeValue::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<NodeValue, A::Error> {
        let mut entries = Vec::new();
        while let Some(key) = map.next_key::<String>()? {
            entries.push((key.into(), map.next_value_seed(Self(self.0 + 1))?));
        }
        Ok(NodeValue::Map(entries.into()))
    }
}
