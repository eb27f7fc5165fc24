//! Small values that the browser keeps between visits, as `{"version": N, "value": ...}`.

use gloo::utils::window;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use wasm_bindgen_futures::JsFuture;
use web_sys::{Storage, StorageEvent};

/// Other sites under the same host share the storage.
const PREFIX: &str = "modloupe.";

/// One entry in `localStorage`. Raise `version` when older releases could misread the value.
#[derive(Clone, Copy)]
pub struct StorageEntry<'a> {
    pub key: &'a str,
    pub version: u32,
    /// What is kept there, for messages: "your maps".
    pub contents: &'static str,
}

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum StorageError {
    #[error("A newer version of Modloupe stored {0} in this browser. Update Modloupe to use or change them.")]
    Newer(&'static str),
    #[error("This browser's copy of {0} is damaged and was not loaded.")]
    Damaged(&'static str),
    #[error("This browser would not keep {0}: its storage is full or switched off.")]
    Refused(&'static str),
}

#[derive(Serialize, Deserialize)]
struct Versioned<T> {
    version: u32,
    value: T,
}

#[derive(Deserialize)]
struct VersionOnly {
    version: u32,
}

impl StorageEntry<'_> {
    /// `None` if nothing has been stored.
    pub fn load<T: DeserializeOwned>(self) -> Result<Option<T>, StorageError> {
        let Some(text) = self.read()? else { return Ok(None) };
        let stored: Versioned<T> = serde_json::from_str(&text).map_err(|_| StorageError::Damaged(self.contents))?;
        Ok(Some(stored.value))
    }

    /// Never overwrites what a newer version stored.
    pub fn save<T: Serialize>(self, value: &T) -> Result<(), StorageError> {
        self.read()?;
        let text = serde_json::to_string(&Versioned { version: self.version, value }).ok();
        let saved = text.and_then(|text| local_storage()?.set_item(&self.full_key(), &text).ok());
        saved.ok_or(StorageError::Refused(self.contents))
    }

    pub fn remove(self) {
        if let Some(storage) = local_storage() {
            storage.remove_item(&self.full_key()).unwrap_or_default();
        }
    }

    fn read(self) -> Result<Option<String>, StorageError> {
        let text = local_storage().and_then(|storage| storage.get_item(&self.full_key()).ok()?);
        match text.as_deref().map(serde_json::from_str) {
            Some(Ok(VersionOnly { version })) if version > self.version => Err(StorageError::Newer(self.contents)),
            _ => Ok(text),
        }
    }

    fn full_key(self) -> String {
        format!("{PREFIX}{}", self.key)
    }
}

/// The key of every entry that holds something.
pub fn keys() -> Vec<String> {
    let Some(storage) = local_storage() else { return Vec::new() };
    (0..storage.length().unwrap_or(0)).filter_map(|index| own_key(&storage.key(index).ok()??)).collect()
}

/// The key of the entry that another tab has changed.
pub fn key_of(event: &StorageEvent) -> Option<String> {
    own_key(&event.key()?)
}

/// Asks the browser not to delete the site's data when disk space is short. The browser may ask the user, and
/// may refuse. Nothing else depends on its answer.
pub async fn request_persistence() {
    let manager = window().navigator().storage();
    // Only secure contexts have it.
    if manager.is_undefined() {
        return;
    }
    if let Ok(request) = manager.persist() {
        let _ = JsFuture::from(request).await;
    }
}

fn own_key(full_key: &str) -> Option<String> {
    full_key.strip_prefix(PREFIX).map(str::to_owned)
}

fn local_storage() -> Option<Storage> {
    window().local_storage().ok()?
}

#[cfg(test)]
mod tests {
    use wasm_bindgen_test::wasm_bindgen_test;

    use super::*;

    fn entry_holding(key: &'static str, text: &str) -> StorageEntry<'static> {
        let entry = StorageEntry { key, version: 1, contents: "the numbers" };
        local_storage().unwrap().set_item(&entry.full_key(), text).unwrap();
        entry
    }

    #[wasm_bindgen_test]
    fn a_value_of_the_first_version_loads_and_can_be_replaced() {
        let entry = entry_holding("test-first", r#"{"version":1,"value":[1,2]}"#);
        assert_eq!(entry.load(), Ok(Some(vec![1, 2])));
        entry.save(&[3]).unwrap();
        assert_eq!(entry.load(), Ok(Some(vec![3])));
    }

    #[wasm_bindgen_test]
    fn what_a_newer_version_stored_is_neither_read_nor_overwritten() {
        let entry = entry_holding("test-newer", r#"{"version":2,"value":7}"#);
        assert_eq!(entry.load::<u8>(), Err(StorageError::Newer("the numbers")));
        assert_eq!(entry.save(&8), Err(StorageError::Newer("the numbers")));
        assert_eq!(StorageEntry { version: 2, ..entry }.load(), Ok(Some(7)));
    }

    #[wasm_bindgen_test]
    fn a_damaged_value_is_reported() {
        assert_eq!(entry_holding("test-damaged", "{").load::<u8>(), Err(StorageError::Damaged("the numbers")));
    }
}
