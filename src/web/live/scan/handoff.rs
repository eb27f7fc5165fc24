//! From something that a scan found to polling it.

use yew::prelude::*;

use crate::bus::LineSettings;
use crate::protocol::{Access, UnitId};
use crate::web::live::context::{Live, use_live};
use crate::web::live::settings::{Device, MOST_DEVICES, Settings};
use crate::web::port::{Hookup, Request};

/// Ends any scan, and goes on with these line settings.
pub fn retune(live: &Live, line: LineSettings) {
    live.port.send(Request::StopScan);
    if let Some((hookup, _)) = live.state.connection.filter(|(hookup, _)| hookup.line != line) {
        live.edit(|settings, line| settings.line = line).emit(line);
        live.port.send(Request::Connect(Hookup { line, ..hookup }));
    }
}

/// A callback that starts polling a unit at some line settings.
#[hook]
pub fn use_poll() -> Callback<(LineSettings, UnitId, Access)> {
    let (live, awaited) = (use_live(), use_state(|| None));
    // The worker's setup is made from the settings, so polling waits until they have changed.
    let has_arrived = awaited.as_ref() == Some(&*live.settings);
    use_effect_with(has_arrived, {
        let (live, awaited) = (live.clone(), awaited.setter());
        move |has_arrived| {
            if *has_arrived && live.prepared.complete {
                live.port.send(Request::Configure(live.prepared.setup.clone()));
                live.port.send(Request::SetPolling(true));
            }
            if *has_arrived {
                awaited.set(None);
            }
        }
    });
    Callback::from(move |(line, unit, access)| {
        retune(&live, line);
        let mut settings = Settings { line, ..Settings::clone(&live.settings) };
        include(&mut settings.devices, unit, access);
        awaited.set(Some(settings.clone()));
        live.edit(|settings, changed| *settings = changed).emit(settings);
    })
}

/// A map is never moved to the unit, which may be another kind of device: its values would look right
/// and be wrong. A unit that has a map already is polled by it.
fn include(devices: &mut Vec<Device>, unit: UnitId, Access { table, address, quantity }: Access) {
    let mut found = Device { table, address: Some(address.into()), ..Device::new(unit.0.into()) };
    found.count = Some(quantity.min(found.room()).into());
    let (is_untouched, has_room) = (*devices == Settings::default().devices, devices.len() < MOST_DEVICES);
    match devices.iter_mut().find(|device| is_untouched || device.unit == found.unit) {
        Some(device) if device.map.is_none() => *device = found,
        None if has_room => devices.push(found),
        _ => {}
    }
}
