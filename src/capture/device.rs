//! Buses, and the devices on them.

use std::fmt;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::chunk::{Bus, Medium};
use crate::protocol::{Framing, UnitId};
use crate::with_json::WithJson;

/// A unit on a bus. Maps, values, scale registers and statistics all belong to one device.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Device {
    /// In a packet capture, the IP address that is also in the bus's name.
    pub host: Option<IpAddr>,
    pub bus: Arc<str>,
    pub unit: UnitId,
}

impl Device {
    /// Returns the displayed name with a capital letter, for a title or the start of a sentence.
    pub fn title(&self) -> String {
        self.to_string().replacen('u', "U", 1)
    }

    /// Returns the bus's name, or `None` if the source gave it none.
    pub fn named_bus(&self) -> Option<&str> {
        Some(&*self.bus).filter(|name| *name != Bus::DEFAULT_NAME)
    }
}

/// "unit 1", "unit 1 at COM3" or "unit 1 at 192.0.2.7:502".
impl fmt::Display for Device {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "unit {}", self.unit)?;
        self.named_bus().map_or(Ok(()), |bus| write!(f, " at {bus}"))
    }
}

/// A bus's number within one capture.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BusId(pub u32);

/// A [`Device`] within one capture, as a key that is quick to copy, compare and hash.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct DeviceId {
    pub bus: BusId,
    pub unit: UnitId,
}

/// The buses of a capture. Each has a different name.
#[derive(Default)]
pub struct Buses {
    list: Vec<BusRecord>,
    by_name: FxHashMap<Arc<str>, BusId>,
}

pub struct BusRecord {
    pub name: WithJson<Arc<str>>,
    pub host: Option<WithJson<IpAddr>>,
    /// The medium that the source states.
    medium: Medium,
    has_tcp_frames: bool,
    has_serial_frames: bool,
}

impl Buses {
    pub(super) fn add(&mut self, bus: &Bus) -> BusId {
        self.find_or_add(&bus.name, bus.medium, None)
    }

    pub(super) fn add_server(&mut self, address: SocketAddr) -> BusId {
        self.find_or_add(&address.to_string(), Medium::Network, Some(address.ip()))
    }

    fn find_or_add(&mut self, name: &str, medium: Medium, host: Option<IpAddr>) -> BusId {
        if let Some(id) = self.find(name) {
            if let Some(known) = self.list.get_mut(id.0 as usize) {
                if known.host.is_none() {
                    known.host = host.map(WithJson::new);
                }
                if known.medium == Medium::Unknown {
                    known.medium = medium;
                }
            }
            return id;
        }
        let id = BusId(self.list.len() as u32);
        let name = Arc::<str>::from(name);
        self.by_name.insert(name.clone(), id);
        self.list.push(BusRecord {
            name: WithJson::new(name),
            host: host.map(WithJson::new),
            medium,
            has_tcp_frames: false,
            has_serial_frames: false,
        });
        id
    }

    /// Notes that the bus carried an intact frame.
    pub(super) fn note_frame(&mut self, id: BusId, framing: Framing) {
        if let Some(bus) = self.list.get_mut(id.0 as usize) {
            bus.has_tcp_frames |= framing == Framing::Tcp;
            bus.has_serial_frames |= framing != Framing::Tcp;
        }
    }

    pub fn find(&self, name: &str) -> Option<BusId> {
        self.by_name.get(name).copied()
    }

    #[inline]
    pub fn name(&self, id: BusId) -> &str {
        self.get(id).map_or(Bus::DEFAULT_NAME, |bus| bus.name.value())
    }

    #[inline]
    pub fn host(&self, id: BusId) -> Option<IpAddr> {
        self.get(id)?.host.as_ref().map(|host| *host.value())
    }

    /// Returns the medium that the source states. If it states none, a bus with only Modbus/TCP frames is a network.
    /// RTU and ASCII frames prove nothing, since they travel over networks too.
    pub fn medium(&self, id: BusId) -> Medium {
        match self.get(id) {
            Some(BusRecord { medium: Medium::Unknown, has_tcp_frames: true, has_serial_frames: false, .. }) => {
                Medium::Network
            }
            Some(bus) => bus.medium,
            None => Medium::Unknown,
        }
    }

    /// Returns the names of the buses that carried an intact frame, in the order in which they were first seen.
    pub fn names_in_use(&self) -> impl Iterator<Item = &str> {
        self.list.iter().filter(|bus| bus.has_tcp_frames || bus.has_serial_frames).map(|bus| &**bus.name.value())
    }

    /// Whether there is any bus besides the unnamed one, which always exists.
    pub fn has_named_bus(&self) -> bool {
        self.list.len() > 1
    }

    pub fn device(&self, id: DeviceId) -> Device {
        let bus = self.get(id.bus).map_or_else(|| Bus::DEFAULT_NAME.into(), |bus| bus.name.value().clone());
        Device { host: self.host(id.bus), bus, unit: id.unit }
    }

    /// Returns `None` if the capture does not have the device's bus.
    pub fn device_id(&self, device: &Device) -> Option<DeviceId> {
        Some(DeviceId { bus: self.find(&device.bus)?, unit: device.unit })
    }

    #[inline]
    pub fn get(&self, id: BusId) -> Option<&BusRecord> {
        debug_assert!((id.0 as usize) < self.list.len(), "the id is another capture's");
        self.list.get(id.0 as usize)
    }
}
