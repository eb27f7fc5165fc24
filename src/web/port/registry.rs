//! The adapters that the user has granted, and recognising one when it is plugged back in.

use wasm_bindgen_futures::JsFuture;
use web_sys::{Serial, SerialPort};

use super::adapter::{open_error, usb_ids};
use super::messages::{OpenError, PortInfo};
use crate::live::{PortId, PortSearch};

struct KnownPort {
    info: PortInfo,
    port: SerialPort,
    present: bool,
    /// Adapters of the same make that were plugged in together with this one.
    twins: Vec<PortId>,
}

pub struct PortRegistry {
    serial: Option<Serial>,
    /// One entry for each time that an adapter was plugged in. Chromium makes a new port object each time.
    /// Firefox uses the old object again for whatever gets the same device name, which may be another adapter.
    known: Vec<KnownPort>,
}

impl PortRegistry {
    /// `None` in a browser that has no Web Serial.
    pub fn new(serial: Option<Serial>) -> Self {
        Self { serial, known: Vec::new() }
    }

    pub fn has_serial(&self) -> bool {
        self.serial.is_some()
    }

    /// Asks the browser for the granted adapters, and returns them in the browser's order.
    pub async fn refresh(&mut self) -> Result<Vec<PortInfo>, OpenError> {
        let Some(serial) = &self.serial else { return Ok(Vec::new()) };
        let ports = JsFuture::from(serial.get_ports()).await.map_err(|error| open_error(&error))?.to_vec();
        for known in &mut self.known {
            known.present &= ports.contains(&known.port);
        }
        for port in &ports {
            if self.info_of(port).is_none() {
                let id = PortId::Adapter(u32::try_from(self.known.len() + 1).unwrap_or(u32::MAX));
                let info = PortInfo { id, usb: usb_ids(port) };
                self.known.push(KnownPort { info, port: port.clone(), present: true, twins: Vec::new() });
            }
        }
        let present = self.present();
        for known in self.known.iter_mut().filter(|known| known.present) {
            for other in present.iter().filter(|other| other.usb == known.info.usb && other.id != known.info.id) {
                if !known.twins.contains(&other.id) {
                    known.twins.push(other.id);
                }
            }
        }
        Ok(ports.iter().filter_map(|port| self.info_of(port).cloned()).collect())
    }

    fn info_of(&self, port: &SerialPort) -> Option<&PortInfo> {
        self.known.iter().find(|known| known.present && known.port == *port).map(|known| &known.info)
    }

    pub fn present(&self) -> Vec<PortInfo> {
        self.known.iter().filter(|known| known.present).map(|known| known.info.clone()).collect()
    }

    pub fn port(&self, id: PortId) -> Option<&SerialPort> {
        self.known.iter().find(|known| known.present && known.info.id == id).map(|known| &known.port)
    }

    /// A page is told only an adapter's make. So a newcomer passes for the lost adapter only if no two
    /// of that make have ever been seen at once.
    pub fn search(&self, lost: PortId) -> PortSearch {
        if self.port(lost).is_some() {
            return PortSearch::Found(lost);
        }
        let Some(position) = self.known.iter().position(|known| known.info.id == lost) else {
            return PortSearch::Absent;
        };
        let usb = self.known.get(position).and_then(|known| known.info.usb);
        let alike = |known: &&KnownPort| usb.is_some() && known.info.usb == usb;
        match self.known.iter().skip(position).filter(alike).find(|known| known.present && !known.twins.contains(&lost))
        {
            None => PortSearch::Absent,
            Some(_) if self.known.iter().filter(alike).any(|known| !known.twins.is_empty()) => PortSearch::Doubtful,
            Some(newcomer) => PortSearch::Found(newcomer.info.id),
        }
    }
}
