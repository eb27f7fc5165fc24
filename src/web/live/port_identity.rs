//! Finds the port worker's id for the port that the user picked in the browser's chooser.
//!
//! Only the page may open the chooser, and a `SerialPort` cannot be posted to a worker. So the worker has
//! port objects of its own, and all that both sides know of a port is its USB vendor and product id.
//!
//! - If no other granted port has the same ids, the ids identify the port.
//! - Otherwise the port's position among those with its ids gives a candidate. Chromium and Firefox list ports
//!   in the same order in a page and in its workers, but the Web Serial specification does not promise it. So
//!   the candidate is tested: it must be busy while the page holds the picked port open, and free afterwards.
//!
//! No byte is sent in that test. If it fails, no other candidate is tried, because opening a port changes its
//! speed and its control signals, and the others may be on lines that the user did not mean.

use wasm_bindgen_futures::JsFuture;
use web_sys::{Serial, SerialPort};

use super::settings::LiveSettings;
use crate::live::{BusRole, LineSettings, PortAccess, PortId};
use crate::web::messaging::WorkerFailure;
use crate::web::port::{Adapter, OpenError, Port, PortRequest, SerialPortConfig, usb_ids};

/// Why the picked port was not selected, as a message for the user.
#[derive(Debug, thiserror::Error)]
pub enum IdentityError {
    #[error("{0}")]
    Open(OpenError),
    #[error(
        "The browser could not confirm which of several identical ports you chose, so none is selected. Unplug the \
         other adapters and choose it again. Or select one under Port, and listen first to check that it is on the \
         right line."
    )]
    Unconfirmed,
    #[error("No adapter was selected, because the serial port worker has stopped: {0}.")]
    Worker(#[from] WorkerFailure),
}

/// Returns the id of `picked`, which `requestPort` has just returned. It never returns another port's id.
pub async fn identify(
    serial: &Serial,
    picked: &SerialPort,
    worker: &Port,
    settings: &LiveSettings,
) -> Result<PortId, IdentityError> {
    let ids = usb_ids(picked);
    let mut in_worker = worker.ask(PortRequest::AskPorts).await?;
    in_worker.retain(|info| info.usb == ids);
    // The page lists second. If the picked port is still there now, it was there when the worker listed.
    let mut in_page = JsFuture::from(serial.get_ports()).await.map(|ports| ports.to_vec()).unwrap_or_default();
    in_page.retain(|port| usb_ids(port) == ids);

    let position = in_page.iter().position(|port| port == picked).ok_or(IdentityError::Open(OpenError::Missing))?;
    let candidate = match in_worker.get(position) {
        Some(info) if in_worker.len() == in_page.len() => info.id,
        _ => return Err(IdentityError::Unconfirmed),
    };
    if in_page.len() > 1 {
        // A listener's control signals disturb the bus least, and every adapter takes the default speed.
        let listening = LiveSettings { role: BusRole::Listener, line: LineSettings::default(), ..settings.clone() };
        confirm(picked, worker, listening.connection_to(candidate)).await?;
    }
    Ok(candidate)
}

/// Checks that the worker's `candidate` is `picked`, by the system's rule that a port is open only once at a time.
async fn confirm(picked: &SerialPort, worker: &Port, candidate: SerialPortConfig) -> Result<(), IdentityError> {
    let probe = || worker.ask(|reply| PortRequest::ProbePort(candidate, reply));
    let held = Adapter::open(picked, candidate.line, candidate.signals, PortAccess::ReadOnly).await;
    let held = held.map_err(IdentityError::Open)?;
    let while_held = probe().await;
    held.close().await;
    // Being busy is not enough, since another program could be holding another port.
    if while_held? == Err(OpenError::Unavailable) && probe().await?.is_ok() {
        Ok(())
    } else {
        Err(IdentityError::Unconfirmed)
    }
}
