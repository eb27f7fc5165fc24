//! The units on the line, what to poll of each, and how often.

use yew::prelude::*;

use super::context::{LiveContext, use_live};
use super::point_chooser::PointChooser;
use super::settings::{
    BROADCAST_DELAY, DeviceSettings, GUARD, INTERVAL, LiveSettings, MAX_DEVICES, PAUSE, RETRIES, SILENCE, TIMEOUT,
    TimingField,
};
use crate::live::{BusRole, DataBits, LineSettings, SerialMode, StopBits};
use crate::map::{DataType, Serial, WordOrder};
use crate::protocol::{Framing, Table, UnitId};
use crate::web::map_chooser::SettingInput;
use crate::web::port::PortRequest;
use crate::web::state::use_app;
use crate::web::store::{MapSelection, PackedMap};
use crate::web::widgets::{Button, ButtonStyle, LabelPosition, NumberInput, NumberInputProps, Select, select_of, set};
use crate::words::count;

pub const TABLES: [(Table, &str); 4] = [
    (Table::Holding, "Holding registers (3)"),
    (Table::Input, "Input registers (4)"),
    (Table::Coil, "Coils (1)"),
    (Table::Discrete, "Discrete inputs (2)"),
];

/// With more devices than this their list may scroll, so the keyboard must be able to reach it.
const DEVICES_WITHOUT_SCROLLING: usize = 2;

const ADVANCED_TIMING: [TimingField; 4] = [RETRIES, PAUSE, SILENCE, BROADCAST_DELAY];

#[component]
pub fn DeviceBar() -> Html {
    let live = use_live();
    let expanded = use_state(|| false);
    let (count, role) = (live.settings.devices.len(), live.settings.role);
    // An invalid input prevents polling, so it must be visible.
    let timing = live.settings.timing;
    let show_more = *expanded
        || ADVANCED_TIMING.iter().any(|input| input.value(timing).is_none())
        || (GUARD.value(timing).is_none() && !timing.guard_is_empty());
    let onadd = live.edit(|settings, ()| {
        let highest = settings.devices.iter().filter_map(|device| device.unit).max();
        settings
            .devices
            .push(DeviceSettings::new(highest.map_or(1, |unit| unit % u32::from(UnitId::MAX_SERIAL.0) + 1)));
    });
    let can_start = live.can_send() && live.resolved.complete && !live.state.polling;
    html! {
        <>
            <div class="toolbar live-bar">
                <div class="live-devices" tabindex={(count > DEVICES_WITHOUT_SCROLLING).then_some("0")}>{ for (0..count).map(|position| html! { <DeviceFields {position} /> }) }</div>
                <Button label="Add device" disabled={live.is_locked() || count >= MAX_DEVICES} onclick={onadd} />
                <div class="controls push">
                    if role == BusRole::Master {
                        { for [INTERVAL, TIMEOUT].iter().map(|input| timing_input(&live, input)) }
                        <Button label="More" name="More timing" pressed={show_more} onclick={set(&expanded).reform(move |()| !show_more)} />
                        <Button label="Start polling" look={if can_start { ButtonStyle::Primary } else { ButtonStyle::Plain }} disabled={!can_start}
                            onclick={live.send(|()| PortRequest::SetPolling(true))} />
                        <Button label="Stop polling" disabled={!live.state.polling} onclick={live.send(|()| PortRequest::SetPolling(false))} />
                    } else if role == BusRole::Listener {
                        { timing_input(&live, &SILENCE) }
                    }
                </div>
            </div>
            if show_more && role == BusRole::Master {
                <div class="toolbar">
                    { for ADVANCED_TIMING.iter().map(|input| timing_input(&live, input)) }
                    { guard_input(&live) }
                    <p class="muted live-hint">{ "After a timeout nothing is sent for the guard time, so that a late reply is not taken for the next one." }</p>
                </div>
            }
        </>
    }
}

fn timing_input(live: &LiveContext, input: &TimingField) -> Html {
    html! { <NumberInput ..timing_props(live, input) /> }
}

fn guard_input(live: &LiveContext) -> Html {
    let onchange = live.edit(|settings, guard: Option<u32>| {
        settings.timing.guard = guard;
        settings.timing.guard_is_invalid = guard.is_none();
    });
    let onempty = live.edit(|settings, ()| settings.timing.guard_is_invalid = false);
    let placeholder = live.settings.timing.guard_is_empty().then_some("timeout");
    html! { <NumberInput {placeholder} {onchange} {onempty} ..timing_props(live, &GUARD) /> }
}

fn timing_props(live: &LiveContext, input: &TimingField) -> NumberInputProps {
    let field = input.field;
    let is_listening = live.state.connection.is_some_and(|(config, _)| config.role == BusRole::Listener);
    yew::props!(NumberInputProps {
        label: input.label,
        value: input.value(live.settings.timing),
        min: *input.range.start(),
        max: *input.range.end(),
        disabled: live.is_locked() || is_listening,
        onchange: live.edit(move |settings, value| *field(&mut settings.timing) = value),
    })
}

fn edit_device<T: 'static>(live: &LiveContext, position: usize, change: fn(&mut DeviceSettings, T)) -> Callback<T> {
    live.edit(move |settings, value| {
        if let Some(device) = settings.devices.get_mut(position) {
            change(device, value);
        }
    })
}

#[derive(Properties, PartialEq)]
struct DeviceProps {
    position: usize,
}

#[component]
fn DeviceFields(&DeviceProps { position }: &DeviceProps) -> Html {
    let (app, live) = (use_app(), use_live());
    let choosing = use_state(|| false);
    let Some(device) = live.settings.devices.get(position) else { return Html::default() };
    let (disabled, role) = (live.is_locked(), live.settings.role);
    let map = live.resolved.maps.get(position).and_then(Option::as_ref);
    let onmap = edit_device(&live, position, |device, id: String| {
        device.map = (!id.is_empty()).then(|| MapSelection { id, settings: Vec::new() });
        device.points = None;
    });
    let points = device.points.as_ref().map_or("All points".to_owned(), |points| count(points.len(), "point"));
    let onremove = live.edit(move |settings, ()| {
        if position < settings.devices.len() {
            settings.devices.remove(position);
        }
    });
    let name = app.map_names().find(|name| device.map.as_ref().is_some_and(|map| map.id == name.id));
    let title = name.map_or("a plain range", |name| &name.title);
    let summary = device.unit.filter(|_| disabled).map(|unit| format!("Unit {unit}, {title}"));
    html! {
        <div class="controls" role="group" aria-label={format!("Device {}", position + 1)}>
            <span class="live-brief">{ for summary }</span>
            if !live.settings.maps_all_units() {
                <NumberInput label="Unit" value={device.unit} max=255 {disabled} onchange={edit_device(&live, position, |device, unit| device.unit = unit)} />
            }
            <Select label="Device map" class="live-map" {disabled} value={device.map.as_ref().map(|map| map.id.clone()).unwrap_or_default()} onchange={onmap}
                choices={app.map_choices(if role == BusRole::Listener { "None" } else { "None: a plain range" })} />
            if device.map.is_none() && role != BusRole::Listener {
                { range_fields(&live, position, device) }
            } else if role == BusRole::Master {
                <Button label={format!("{points}…")} disabled={!live.resolved.complete} onclick={set(&choosing).reform(|()| true)} />
            }
            if live.settings.devices.len() > 1 {
                <Button label="Remove" name={format!("Remove device {}", position + 1)} {disabled} onclick={onremove} />
            }
            // In a fragment of its own: if the number of children changed, Yew would rebuild the inputs above while the user types.
            <>{ for map.map(|map| match map {
                Ok(map) => html! { <>{ map_settings(&live, position, map) }{ factory_settings_button(&live, position, map) }</> },
                Err(reason) => html! { <span class="ink error live-hint" role="alert">{ reason }</span> },
            }) }</>
            if *choosing {
                <PointChooser target={position} chosen={device.points.clone()} onclose={set(&choosing).reform(|()| false)}
                    onchange={edit_device(&live, position, |device, points| device.points = points)} />
            }
        </div>
    }
}

fn range_fields(live: &LiveContext, position: usize, device: &DeviceSettings) -> Html {
    let disabled = live.is_locked();
    let types = DataType::FIXED
        .into_iter()
        .filter(|kind| kind.bits() >= 16 && kind.bits() % 16 == 0)
        .map(|kind| (kind, kind.key()));
    let orders = WordOrder::ALL.map(|order| (order, order.key()));
    html! {
        <>
            <Select {disabled} ..select_of("Table", TABLES, device.table, edit_device(live, position, |device, table| device.table = table)) />
            <NumberInput label="Wire address" value={device.address} max=65_535 {disabled}
                onchange={edit_device(live, position, |device, address| device.address = address)} />
            <NumberInput label="Count" value={device.count} min=1 max={u32::from(device.max_count())} {disabled}
                onchange={edit_device(live, position, |device, count| device.count = count)} />
            if !device.table.holds_bits() {
                <Select {disabled} ..select_of("Type", types, device.data_type, edit_device(live, position, |device, kind| device.data_type = kind)) />
                <Select {disabled} ..select_of("Order", orders, device.order, edit_device(live, position, |device, order| device.order = order)) />
            }
        </>
    }
}

fn map_settings(live: &LiveContext, position: usize, map: &PackedMap) -> Html {
    let onchange = edit_device(live, position, |device, (id, value): (String, i32)| {
        if let Some(map) = &mut device.map {
            map.settings.retain(|(other, _)| *other != id);
            map.settings.push((id, value));
        }
    });
    let inputs = map.settings.iter().map(|setting| {
        let id = setting.id.clone();
        html! { <SettingInput setting={setting.clone()} place={LabelPosition::Above} onchange={onchange.reform(move |value| (id.clone(), value))} /> }
    });
    inputs.collect()
}

/// A map's factory settings are only offered, because the device may have been configured differently.
fn factory_settings_button(live: &LiveContext, position: usize, map: &PackedMap) -> Html {
    let (unit, serial) = (map.unit, map.serial);
    let apply = move |settings: &mut LiveSettings, ()| {
        settings.line = factory_line(serial, settings.line);
        if let Some((device, unit)) = settings.devices.get_mut(position).zip(unit) {
            device.unit = Some(unit.0.into());
        }
    };
    let mut applied = LiveSettings::clone(&live.settings);
    apply(&mut applied, ());
    let parts =
        [unit.map(|unit| format!("address {unit}")), (serial != Serial::default()).then(|| applied.line.to_string())];
    let label = format!("Use factory settings: {}", parts.into_iter().flatten().collect::<Vec<_>>().join(", "));
    html! {
        if applied != *live.settings && live.state.connection.is_none() {
            <Button {label} look={ButtonStyle::Quiet} onclick={live.edit(apply)} />
        }
    }
}

fn factory_line(serial: Serial, line: LineSettings) -> LineSettings {
    LineSettings {
        baud: serial.baud.unwrap_or(line.baud),
        data_bits: serial
            .data_bits
            .map_or(line.data_bits, |bits| if bits == 7 { DataBits::Seven } else { DataBits::Eight }),
        parity: serial.parity.unwrap_or(line.parity),
        stop_bits: serial
            .stop_bits
            .map_or(line.stop_bits, |bits| if bits == 2 { StopBits::Two } else { StopBits::One }),
        mode: serial
            .framing
            .map_or(line.mode, |framing| if framing == Framing::Ascii { SerialMode::Ascii } else { SerialMode::Rtu }),
    }
}
