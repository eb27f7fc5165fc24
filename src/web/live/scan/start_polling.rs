//! Starts polling a unit or a range that a scan has found.

use yew::prelude::*;

use crate::live::LineSettings;
use crate::protocol::{AddressRange, UnitId};
use crate::web::live::context::{LiveContext, use_live};
use crate::web::live::settings::{DeviceSettings, LiveSettings, MAX_DEVICES};
use crate::web::port::{PortRequest, SerialPortConfig};

/// Stops any scan, and reconnects if the port has other line settings.
pub fn reconnect_with(live: &LiveContext, line: LineSettings) {
    live.port.send(PortRequest::StopScan);
    if let Some((config, _)) = live.state.connection.filter(|(config, _)| config.line != line) {
        live.edit(|settings, line| settings.line = line).emit(line);
        live.port.send(PortRequest::Connect(SerialPortConfig { line, ..config }));
    }
}

/// A callback that starts polling a unit at some line settings.
#[hook]
pub fn use_start_polling() -> Callback<(LineSettings, UnitId, AddressRange)> {
    let (live, awaited) = (use_live(), use_state(|| None));
    // The worker's setup is made from the settings, so polling waits until they have changed.
    let has_arrived = awaited.as_ref() == Some(&*live.settings);
    use_effect_with(has_arrived, {
        let (live, awaited) = (live.clone(), awaited.setter());
        move |has_arrived| {
            if *has_arrived && live.resolved.complete {
                live.port.send(PortRequest::Configure(live.resolved.setup.clone()));
                live.port.send(PortRequest::SetPolling(true));
            }
            if *has_arrived {
                awaited.set(None);
            }
        }
    });
    Callback::from(move |(line, unit, access)| {
        reconnect_with(&live, line);
        let mut settings = LiveSettings { line, ..LiveSettings::clone(&live.settings) };
        add_to_devices(&mut settings.devices, unit, access);
        awaited.set(Some(settings.clone()));
        live.edit(|settings, changed| *settings = changed).emit(settings);
    })
}

/// Another unit's map is never given to this unit. It may be another kind of device, and its values would look
/// right but be wrong. A unit that already has a map keeps it.
fn add_to_devices(
    devices: &mut Vec<DeviceSettings>,
    unit: UnitId,
    AddressRange { table, address, quantity }: AddressRange,
) {
    let mut found = DeviceSettings { table, address: Some(address.into()), ..DeviceSettings::new(unit.0.into()) };
    found.count = Some(quantity.min(found.max_count()).into());
    let (is_untouched, has_room) = (*devices == LiveSettings::default().devices, devices.len() < MAX_DEVICES);
    match devices.iter_mut().find(|device| is_untouched || device.unit == found.unit) {
        Some(device) if device.map.is_none() => *device = found,
        None if has_room => devices.push(found),
        _ => {}
    }
}
