//! A value that many rows share, kept together with its JSON so that it is formatted only once.

use serde::Serialize;

pub struct WithJson<T> {
    value: T,
    json: Box<[u8]>,
}

impl<T: Serialize> WithJson<T> {
    pub fn new(value: T) -> Self {
        // Only a map with unusual keys can fail to serialize.
        Self { json: serde_json::to_vec(&value).unwrap_or_default().into(), value }
    }

    pub fn value(&self) -> &T {
        &self.value
    }

    pub fn json(&self) -> &[u8] {
        &self.json
    }
}
