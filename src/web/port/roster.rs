//! The adapters that the user has granted, and knowing one again when it is plugged back in.

use wasm_bindgen_futures::JsFuture;
use web_sys::{Serial, SerialPort};

use super::adapter::open_error;
use super::messages::{OpenError, PortId, PortInfo};

struct Known {
    info: PortInfo,
    port: SerialPort,
    present: bool,
    /// Adapters of the same make that were plugged in together with this one.
    twins: Vec<PortId>,
}

/// What has become of an adapter that was lost.
pub enum Search {
    Absent,
    Found(PortId),
    Doubtful,
}

pub struct Roster {
    serial: Option<Serial>,
    /// Every port object ever seen. The browser makes a new one each time an adapter is plugged in.
    known: Vec<Known>,
}

impl Roster {
    /// `None` in a browser that has no Web Serial.
    pub fn new(serial: Option<Serial>) -> Self {
        Self { serial, known: Vec::new() }
    }

    pub async fn refresh(&mut self) -> Result<(), OpenError> {
        let Some(serial) = &self.serial else { return Ok(()) };
        let ports = JsFuture::from(serial.get_ports()).await.map_err(|error| open_error(&error))?.to_vec();
        for port in &ports {
            if self.known.iter().all(|known| known.port != *port) {
                let info = port.get_info();
                let id = PortId::Adapter(u32::try_from(self.known.len() + 1).unwrap_or(u32::MAX));
                let info = PortInfo { id, usb: info.get_usb_vendor_id().zip(info.get_usb_product_id()) };
                self.known.push(Known { info, port: port.clone(), present: true, twins: Vec::new() });
            }
        }
        self.known.iter_mut().for_each(|known| known.present = ports.contains(&known.port));
        let present = self.present();
        for known in self.known.iter_mut().filter(|known| known.present) {
            for other in present.iter().filter(|other| other.usb == known.info.usb && other.id != known.info.id) {
                if !known.twins.contains(&other.id) {
                    known.twins.push(other.id);
                }
            }
        }
        Ok(())
    }

    pub fn present(&self) -> Vec<PortInfo> {
        self.known.iter().filter(|known| known.present).map(|known| known.info.clone()).collect()
    }

    pub fn port(&self, id: PortId) -> Option<&SerialPort> {
        self.known.iter().find(|known| known.present && known.info.id == id).map(|known| &known.port)
    }

    /// A page is told only an adapter's make. So a newcomer passes for the lost adapter only if no two
    /// of that make have ever been seen at once.
    pub fn search(&self, lost: PortId) -> Search {
        if self.port(lost).is_some() {
            return Search::Found(lost);
        }
        let Some(position) = self.known.iter().position(|known| known.info.id == lost) else { return Search::Absent };
        let usb = self.known.get(position).and_then(|known| known.info.usb);
        let alike = |known: &&Known| usb.is_some() && known.info.usb == usb;
        match self.known.iter().skip(position).filter(alike).find(|known| known.present && !known.twins.contains(&lost))
        {
            None => Search::Absent,
            Some(_) if self.known.iter().filter(alike).any(|known| !known.twins.is_empty()) => Search::Doubtful,
            Some(newcomer) => Search::Found(newcomer.info.id),
        }
    }
}
