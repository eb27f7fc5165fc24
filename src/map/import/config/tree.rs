//! One tree for YAML, JSON and TOML, so that the importers read them all alike.

use std::rc::Rc;

use crate::map::import::{Reason, number};

/// How deep a configuration may nest. Real ones stay under 20.
pub const MAX_DEPTH: usize = 64;

/// A value and its line. Cloning shares the contents.
#[derive(Clone, Default)]
pub struct Node {
    /// From 1. JSON's parser gives none.
    pub line: Option<usize>,
    pub value: Value,
}

#[derive(Clone, Default)]
pub enum Value {
    #[default]
    Null,
    /// Any scalar, as text.
    Text(Rc<str>),
    /// Something defined outside the file, such as `!secret unit`.
    Elsewhere(Rc<str>),
    List(Rc<[Node]>),
    Map(Rc<[Entry]>),
}

pub type Entry = (Rc<str>, Node);

impl Node {
    pub fn entries(&self) -> &[Entry] {
        if let Value::Map(entries) = &self.value { entries } else { &[] }
    }

    /// A list's items. Anything else but null stands for a list of one, as these formats allow.
    pub fn items(&self) -> &[Self] {
        match &self.value {
            Value::List(items) => items,
            Value::Null => &[],
            _ => std::slice::from_ref(self),
        }
    }

    /// The last value given for a key, unless it is null.
    pub fn get(&self, key: &str) -> Option<&Self> {
        let (_, node) = self.entries().iter().rfind(|(name, _)| **name == *key)?;
        (!matches!(node.value, Value::Null)).then_some(node)
    }

    pub fn has(&self, key: &str) -> bool {
        self.get(key).is_some()
    }

    /// The first of these keys that is present, or else the first.
    pub fn either<'k>(&self, keys: &[&'k str]) -> &'k str {
        keys.iter().find(|key| self.has(key)).or(keys.first()).copied().unwrap_or_default()
    }

    pub fn list(&self, key: &str) -> &[Self] {
        self.get(key).map_or(&[], Self::items)
    }

    pub fn as_text(&self) -> Option<&str> {
        if let Value::Text(text) = &self.value { Some(text) } else { None }
    }

    pub fn as_elsewhere(&self) -> Option<&str> {
        if let Value::Elsewhere(source) = &self.value { Some(source) } else { None }
    }

    /// A key's text or, failing that, where it is defined. For names, which no value depends on.
    pub fn label(&self, key: &str) -> Option<&str> {
        let node = self.get(key)?;
        node.as_text().or_else(|| node.as_elsewhere()).filter(|label| !label.is_empty())
    }

    /// A key's text. A key that is present but unreadable is an error: its default would be a guess.
    pub fn text(&self, key: &str) -> Result<Option<&str>, Reason> {
        match self.get(key).map(|node| &node.value) {
            None => Ok(None),
            Some(Value::Text(text)) => Ok(Some(text.trim())),
            Some(Value::Elsewhere(source)) => Err(format!("its {key} is {source}, which is not in this file")),
            Some(_) => Err(format!("its {key} is not a single value")),
        }
    }

    /// A key's value, as `read` understands its text in lower case.
    pub fn parsed<T>(&self, key: &str, read: impl FnOnce(&str) -> Option<T>) -> Result<Option<T>, Reason> {
        let Some(text) = self.text(key)? else { return Ok(None) };
        read(&text.to_ascii_lowercase()).map(Some).ok_or_else(|| not_understood(key, text))
    }

    pub fn integer<T: TryFrom<i128>>(&self, key: &str) -> Result<Option<T>, Reason> {
        self.parsed(key, |text| T::try_from(number::integer(text)?).ok())
    }

    pub fn number(&self, key: &str) -> Result<Option<f64>, Reason> {
        self.parsed(key, number::real)
    }

    pub fn is_on(&self, key: &str) -> Result<bool, Reason> {
        let flag = self.parsed(key, |text| match text {
            "true" | "yes" | "on" | "1" => Some(true),
            "false" | "no" | "off" | "0" => Some(false),
            _ => None,
        });
        Ok(flag?.unwrap_or(false))
    }

    pub fn address(&self, key: &str) -> Result<u16, Reason> {
        let address: i128 = self.integer(key)?.ok_or_else(|| format!("it has no {key}"))?;
        u16::try_from(address).map_err(|_| format!("its {key} {address} is not between 0 and 65535"))
    }

    /// The values directly inside a list or a mapping.
    pub fn children(&self) -> impl Iterator<Item = &Self> {
        let items = if let Value::List(items) = &self.value { &**items } else { &[] };
        items.iter().chain(self.entries().iter().map(|(_, node)| node))
    }

    /// This node and all below it, in the file's order.
    pub fn descendants(&self) -> Vec<&Self> {
        let mut found = vec![self];
        found.extend(self.children().flat_map(Self::descendants));
        found
    }
}

pub fn not_understood(key: &str, text: &str) -> Reason {
    format!("its {key} \"{text}\" is not understood")
}
