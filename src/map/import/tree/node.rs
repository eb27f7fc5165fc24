//! A value of a configuration, which remembers whether an importer has read it.

use std::cell::Cell;
use std::rc::Rc;

use crate::map::import::number;
use crate::map::import::outcome::{Reason, excerpt};

/// A note names at most this many keys of one entry.
const MAX_UNKNOWN_KEYS: usize = 5;
/// How deep a configuration may nest. Real ones stay under 20.
pub const MAX_DEPTH: usize = 64;

/// A value and its line. Cloning shares the contents.
///
/// Looking up a key with [`Self::get`], or with a method that is built on it, marks the key as read.
/// [`Self::take_unknown_keys`] then lists the keys that were never read, and those whose value was not understood.
/// So an importer cannot drop a key in silence, even one that it knows in another kind of entry.
#[derive(Clone, Default)]
pub struct Node {
    /// From 1. JSON's parser gives none.
    pub line: Option<usize>,
    pub value: NodeValue,
    usage: Cell<KeyUsage>,
}

/// What an importer has made of the key that a node stands under.
#[derive(Clone, Copy, Default, PartialEq)]
enum KeyUsage {
    #[default]
    Unread,
    /// The key was looked up. Any keys inside its value are judged one by one.
    Read,
    /// The key and everything inside its value are accounted for.
    Accepted,
    NotUnderstood,
}

#[derive(Clone, Default)]
pub enum NodeValue {
    #[default]
    Null,
    /// Any scalar, as text.
    Text(Rc<str>),
    /// Something defined outside the file, such as `!secret unit`.
    Elsewhere(Rc<str>),
    List(Rc<[Node]>),
    Map(Rc<[MapEntry]>),
}

pub type MapEntry = (Rc<str>, Node);

impl Node {
    pub fn new(line: Option<usize>, value: NodeValue) -> Self {
        Self { line, value, usage: Cell::default() }
    }

    pub fn entries(&self) -> &[MapEntry] {
        if let NodeValue::Map(entries) = &self.value { entries } else { &[] }
    }

    /// A list's items. Anything else but null stands for a list of one, as these formats allow.
    pub fn items(&self) -> &[Self] {
        match &self.value {
            NodeValue::List(items) => items,
            NodeValue::Null => &[],
            _ => std::slice::from_ref(self),
        }
    }

    /// Returns the last value given for a key, unless it is null, and marks the key as read.
    pub fn get(&self, key: &str) -> Option<&Self> {
        self.mark(key, KeyUsage::Read);
        self.peek(key)
    }

    /// Whether the key has a value. This does not count as reading it.
    pub fn has(&self, key: &str) -> bool {
        self.peek(key).is_some()
    }

    fn peek(&self, key: &str) -> Option<&Self> {
        let (_, node) = self.entries().iter().rfind(|(name, _)| **name == *key)?;
        (!matches!(node.value, NodeValue::Null)).then_some(node)
    }

    fn mark(&self, key: &str, usage: KeyUsage) {
        for (_, node) in self.entries().iter().filter(|(name, _)| **name == *key) {
            if usage != KeyUsage::Read || node.usage.get() == KeyUsage::Unread {
                node.usage.set(usage);
            }
        }
    }

    /// Marks keys as accounted for, with everything inside them: the caller has dealt with them, or they have no
    /// effect on this entry.
    pub fn accept(&self, keys: &[&str]) {
        for key in keys {
            self.mark(key, KeyUsage::Accepted);
        }
    }

    /// Marks a key's value as not understood.
    pub fn reject(&self, key: &str) {
        self.mark(key, KeyUsage::NotUnderstood);
    }

    /// Forgets what was read. An alias or a subdevice lets several entries share their nodes.
    pub fn forget_reads(&self) {
        for child in self.children() {
            let was_read = child.usage.take() != KeyUsage::Unread;
            if was_read || matches!(self.value, NodeValue::List(_)) {
                child.forget_reads();
            }
        }
    }

    /// Returns a clause for each key whose value was not understood, and for each that was neither read nor is in
    /// one of the `harmless` lists. These name a nested key by its path, as in `verify.delay`. What was read is
    /// forgotten.
    pub fn take_unknown_keys(&self, harmless: &[&[&str]]) -> Vec<Reason> {
        let mut reasons = Vec::new();
        self.find_unknown_keys("", harmless, &mut reasons);
        reasons
    }

    fn find_unknown_keys(&self, prefix: &str, harmless: &[&[&str]], reasons: &mut Vec<Reason>) {
        for (key, node) in self.items().iter().flat_map(Self::entries) {
            let path = format!("{prefix}{}", excerpt(key, 60));
            let is_harmless = harmless.iter().any(|keys| keys.contains(&path.as_str()));
            let reason = match node.usage.take() {
                KeyUsage::NotUnderstood => match node.as_text() {
                    Some(text) => not_understood(&path, &excerpt(text, 60)),
                    None => format!("its {path} is not understood"),
                },
                KeyUsage::Unread if !is_harmless => format!("its key {path} is not understood"),
                KeyUsage::Read if !is_harmless => {
                    node.find_unknown_keys(&format!("{path}."), harmless, reasons);
                    continue;
                }
                KeyUsage::Unread | KeyUsage::Read | KeyUsage::Accepted => continue,
            };
            if reasons.len() < MAX_UNKNOWN_KEYS && !reasons.contains(&reason) {
                reasons.push(reason);
            }
        }
    }

    /// The first of these keys that is present, or else the first.
    pub fn either<'k>(&self, keys: &[&'k str]) -> &'k str {
        keys.iter().find(|key| self.has(key)).or(keys.first()).copied().unwrap_or_default()
    }

    pub fn list(&self, key: &str) -> &[Self] {
        self.get(key).map_or(&[], Self::items)
    }

    pub fn as_text(&self) -> Option<&str> {
        if let NodeValue::Text(text) = &self.value { Some(text) } else { None }
    }

    pub fn as_elsewhere(&self) -> Option<&str> {
        if let NodeValue::Elsewhere(source) = &self.value { Some(source) } else { None }
    }

    /// A key's text or, failing that, where it is defined. For names, which no value depends on.
    pub fn label(&self, key: &str) -> Option<&str> {
        let node = self.get(key)?;
        node.as_text().or_else(|| node.as_elsewhere()).filter(|label| !label.is_empty())
    }

    /// Returns a key's text. A value from another file is an error. A list or a mapping is marked as not
    /// understood, and counts as absent.
    pub fn text(&self, key: &str) -> Result<Option<&str>, Reason> {
        match self.get(key).map(|node| &node.value) {
            None => Ok(None),
            Some(NodeValue::Text(text)) => Ok(Some(text.trim())),
            Some(NodeValue::Elsewhere(source)) => Err(format!("its {key} is {source}, which is not in this file")),
            Some(_) => {
                self.reject(key);
                Ok(None)
            }
        }
    }

    /// Returns a key's value, as `read` understands its text in lower case. A value that `read` does not understand
    /// is marked so, and counts as absent.
    pub fn parsed<T>(&self, key: &str, read: impl FnOnce(&str) -> Option<T>) -> Result<Option<T>, Reason> {
        let Some(text) = self.text(key)? else { return Ok(None) };
        let value = read(&text.to_ascii_lowercase());
        if value.is_none() {
            self.reject(key);
        }
        Ok(value)
    }

    /// Returns a key's whole numbers, of which there may be one or a list. If any is not understood, the key is
    /// marked so.
    pub fn integers<T: TryFrom<i128>>(&self, key: &str) -> Vec<T> {
        let items = self.list(key);
        let numbers: Vec<T> =
            items.iter().filter_map(|item| number::integer(item.as_text()?)?.try_into().ok()).collect();
        if numbers.len() < items.len() {
            self.reject(key);
        }
        numbers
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

    /// Returns an address. There is no point without one, so a value that is not understood is an error.
    pub fn address(&self, key: &str) -> Result<u16, Reason> {
        let text = self.text(key)?.ok_or_else(|| format!("it has no {key}"))?;
        let address = number::integer(text).ok_or_else(|| not_understood(key, text))?;
        u16::try_from(address).map_err(|_| format!("its {key} {address} is not between 0 and 65535"))
    }

    /// The values directly inside a list or a mapping.
    pub fn children(&self) -> impl Iterator<Item = &Self> {
        let items = if let NodeValue::List(items) = &self.value { &**items } else { &[] };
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
