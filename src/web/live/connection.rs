//! Choosing a port and its settings, and connecting.

use wasm_bindgen_futures::{JsFuture, spawn_local};
use yew::prelude::*;

use super::changeover::ConnectButton;
use super::context::{Live, use_live};
use super::settings::BAUD_RANGE;
use crate::bus::{DataBits, LineSettings, Mode, Parity, StopBits};
use crate::web::browser::{error_name, error_text};
use crate::web::port::{OpenError, PortId, PortInfo, Presence, Request, Role, serial};
use crate::web::state::{Action, App, use_app};
use crate::web::widgets::{Button, Checkbox, NumberInput, Select, Tone, select_of, set};

const ROLES: [(Role, &str); 3] =
    [(Role::Master, "Master"), (Role::Listener, "Listen only"), (Role::Device, "Answer as the device")];
pub const PARITIES: [(Parity, &str); 3] = [(Parity::None, "None"), (Parity::Even, "Even"), (Parity::Odd, "Odd")];

/// The makers of the usual USB-to-serial chips, by USB vendor id.
const VENDORS: [(u16, &str); 4] = [(0x0403, "FTDI"), (0x067B, "Prolific"), (0x10C4, "Silicon Labs"), (0x1A86, "WCH")];

#[component]
pub fn ConnectionBar() -> Html {
    let (app, live) = (use_app(), use_live());
    let (picked, granted) = (use_state(|| None), use_state(|| None));
    let ports = live.state.ports.as_deref().unwrap_or_default();
    let connection = live.state.connection.map(|(hookup, _)| hookup);
    let port = connection.map_or_else(|| chosen_port(ports, *picked, *granted), |hookup| hookup.port);
    // So that the same port stays chosen after disconnecting.
    use_effect_with(connection, {
        let picked = picked.setter();
        move |connection| connection.iter().for_each(|hookup| picked.set(Some(hookup.port)))
    });
    let mut choices: Vec<_> = ports.iter().map(|info| (info.id, port_name(info))).collect();
    if port != PortId::Simulated && ports.iter().all(|info| info.id != port) {
        choices.push((port, "Unplugged adapter".to_owned()));
    }
    choices.push((PortId::Simulated, "Simulated device".to_owned()));
    let name = choices.iter().find(|(id, _)| *id == port).map(|(_, name)| name);
    let brief = name.zip(connection).map(|(name, hookup)| format!("{name}\n{}", hookup.line));
    let onchoose = {
        let (live, picked) = (live.clone(), picked.setter());
        move |()| {
            let (picked, granted) = (picked.clone(), granted.setter());
            choose_adapter(app.clone(), live.clone(), move |usb| {
                picked.set(None);
                granted.set(usb);
            });
        }
    };
    let (busy, settings) = (connection.is_some(), &live.settings);
    let hookup = settings.connection_to(port);
    let unready = live.state.ports.is_none()
        || settings.line_problem().is_some()
        || (hookup.role == Role::Device && !live.prepared.complete);
    html! {
        <div class="toolbar live-bar">
            <span class="live-brief">{ for brief }</span>
            if live.state.ports.is_some() {
                <Select disabled={busy} ..select_of("Port", choices, port, set(&picked).reform(Some)) />
            }
            <Button label="Choose adapter" disabled={busy || serial().is_none()} onclick={onchoose} />
            <LineFields />
            <Select disabled={busy} ..select_of("Act as", ROLES, settings.role, live.edit(|settings, role| settings.role = role)) />
            <ConnectButton {hookup} {unready} />
            { status(&live) }
            if settings.role == Role::Master {
                <div class="push"><WritingSwitch /></div>
            }
        </div>
    }
}

#[component]
pub fn WritingSwitch() -> Html {
    let live = use_live();
    html! {
        <Checkbox label="Allow writing" checked={live.state.writing_allowed} disabled={!live.can_ask()}
            onchange={live.send(Request::AllowWriting)} />
    }
}

#[component]
fn LineFields() -> Html {
    let live = use_live();
    let (line, disabled) = (live.settings.line, live.state.connection.is_some());
    let typing = use_state(|| false);
    let usual = Some(line.baud).filter(|baud| !*typing && LineSettings::BAUD_RATES.contains(baud));
    let bauds = LineSettings::BAUD_RATES
        .map(|baud| (Some(baud), baud.to_string()))
        .into_iter()
        .chain([(None, "Other".to_owned())]);
    let set_baud = live.edit(|settings, baud: Option<u32>| settings.line.baud = baud.unwrap_or(0));
    let onbaud = set_baud.reform(move |baud: Option<u32>| {
        typing.set(baud.is_none());
        baud.or(Some(line.baud))
    });
    let modes = [(Mode::Rtu, "RTU"), (Mode::Ascii, "ASCII")];
    html! {
        <>
            <Select {disabled} ..select_of("Baud rate", bauds, usual, onbaud) />
            if usual.is_none() {
                <NumberInput label="Other rate" {disabled} value={Some(line.baud).filter(|baud| BAUD_RANGE.contains(baud))}
                    min={*BAUD_RANGE.start()} max={*BAUD_RANGE.end()} onchange={set_baud} />
            }
            { character_fields(line, disabled, &live.edit(|settings, line| settings.line = line)) }
            <Select {disabled} ..select_of("Framing", modes, line.mode, live.edit(|settings, mode| settings.line.mode = mode)) />
        </>
    }
}

/// The selects of data bits, parity and stop bits.
pub fn character_fields(line: LineSettings, disabled: bool, onchange: &Callback<LineSettings>) -> Html {
    let data_bits = [(DataBits::Eight, "8"), (DataBits::Seven, "7")];
    let stop_bits = [(StopBits::One, "1"), (StopBits::Two, "2")];
    let on_data_bits = onchange.reform(move |data_bits| LineSettings { data_bits, ..line });
    let on_parity = onchange.reform(move |parity| LineSettings { parity, ..line });
    let on_stop_bits = onchange.reform(move |stop_bits| LineSettings { stop_bits, ..line });
    html! {
        <>
            <Select {disabled} ..select_of("Data bits", data_bits, line.data_bits, on_data_bits) />
            <Select {disabled} ..select_of("Parity", PARITIES, line.parity, on_parity) />
            <Select {disabled} ..select_of("Stop bits", stop_bits, line.stop_bits, on_stop_bits) />
        </>
    }
}

/// The user's pick, or else the newest adapter of the make just granted, or else the first.
fn chosen_port(ports: &[PortInfo], picked: Option<PortId>, granted: Option<(u16, u16)>) -> PortId {
    let just_granted = ports.iter().rfind(|info| granted.is_some() && info.usb == granted);
    picked.or(just_granted.or(ports.first()).map(|info| info.id)).unwrap_or(PortId::Simulated)
}

fn port_name(info: &PortInfo) -> String {
    let PortId::Adapter(number) = info.id else { return String::new() };
    let Some((vendor, product)) = info.usb else { return format!("Serial port {number}") };
    let maker = VENDORS.iter().find(|(id, _)| *id == vendor).map_or("USB", |(_, name)| name);
    format!("Adapter {number} ({maker} {vendor:04X}:{product:04X})")
}

/// Opens the browser's own chooser, which only the page may do.
fn choose_adapter(app: App, live: Live, ongranted: impl FnOnce(Option<(u16, u16)>) + 'static) {
    let Some(serial) = serial() else { return };
    let chooser = JsFuture::from(serial.request_port());
    spawn_local(async move {
        let error = match chooser.await {
            Ok(port) => {
                ongranted(port.get_info().get_usb_vendor_id().zip(port.get_info().get_usb_product_id()));
                return live.port.send(Request::ListPorts);
            }
            Err(error) => error,
        };
        let (tone, text) = match error_name(&error).as_str() {
            "NotFoundError" => (
                Tone::Info,
                "No adapter was chosen. If yours was not listed, check its cable and its driver.".to_owned(),
            ),
            "SecurityError" => (Tone::Error, OpenError::Forbidden.to_string()),
            _ => (Tone::Error, format!("The browser would not offer its ports: {}", error_text(&error))),
        };
        app.dispatch(Action::Notify(tone, text));
    });
}

fn status(live: &Live) -> Html {
    let (tone, text) = match live.state.connection {
        None => {
            return html! { <span class="live-status muted" role="status">{ live.settings.line_problem().unwrap_or("Not connected") }</span> };
        }
        Some((_, Presence::Unplugged | Presence::Doubtful)) => (Tone::Error, "Unplugged"),
        _ if live.state.scanning => (Tone::Ok, "Scanning"),
        _ if live.state.polling => (Tone::Ok, "Polling"),
        Some((hookup, _)) if hookup.role == Role::Listener => (Tone::Ok, "Listening"),
        Some((hookup, _)) if hookup.role == Role::Device => (Tone::Warning, "Answering"),
        Some(_) => (Tone::Ok, "Connected"),
    };
    html! { <span class="live-status" role="status"><span class={classes!("badge", tone.class())}>{ text }</span></span> }
}
