//! Maps on their way to the port worker. The page passes them on unread, and so needs no code to read one.

use serde::{Deserialize, Serialize};

use crate::map::{RegisterMap, Serial, Setting};
use crate::protocol::UnitId;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct MapSelection {
    pub id: String,
    /// The user's values for some of the map's settings, by their ids.
    pub settings: Vec<(String, i32)>,
}

/// A map, with the little of it that the page shows.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct PackedMap {
    pub unit: Option<UnitId>,
    pub serial: Serial,
    pub settings: Vec<Setting>,
    bytes: Vec<u8>,
}

impl PackedMap {
    pub(super) fn new(map: &RegisterMap) -> Self {
        let (device_profile, bytes) = (map.device_profile(), postcard::to_allocvec(map).unwrap_or_default());
        Self { unit: device_profile.unit, serial: device_profile.serial, settings: map.settings().to_vec(), bytes }
    }

    pub fn unpack(&self) -> Option<RegisterMap> {
        postcard::from_bytes(&self.bytes).ok()
    }
}
