//! Choosing a port and its settings, and connecting.

use yew::prelude::*;

use super::connect_button::ConnectButton;
use super::context::{LiveContext, use_live};
use super::port_choice::{PortChoice, PortFields, port_name};
use super::settings::{BAUD_RANGE, SignalLevel};
use crate::live::{BusRole, LineSettings, SerialMode};
use crate::web::line_fields::character_fields;
use crate::web::port::PortRequest;
use crate::web::widgets::{Button, Checkbox, Notice, NumberInput, Select, Tone, select_of, set, set_to};

const ROLES: [(BusRole, &str); 3] =
    [(BusRole::Master, "Master"), (BusRole::Listener, "Listen only"), (BusRole::Device, "Answer as the device")];
const SIGNAL_LEVELS: [(SignalLevel, &str); 3] =
    [(SignalLevel::Auto, "Automatic"), (SignalLevel::High, "High"), (SignalLevel::Low, "Low")];

#[component]
pub fn ConnectionBar() -> Html {
    let live = use_live();
    let settings = &live.settings;
    let choice = use_state(PortChoice::default);
    // A remembered level could explain a dead line, so it starts in view.
    let shows_signals = use_state(|| settings.rts != SignalLevel::Auto || settings.dtr != SignalLevel::Auto);
    let granted = live.state.ports.as_deref().unwrap_or_default();
    let connection = live.state.connection.map(|(config, _)| config);
    let connected_port = connection.map(|config| config.port);
    let port = connected_port.or_else(|| choice.port(granted));
    // The same port stays selected after disconnecting.
    let setter = choice.setter();
    use_effect_with(connected_port, move |connected_port| {
        if let Some(port) = connected_port {
            setter.set(PortChoice::Chosen(*port));
        }
    });
    let summary = connection.map(|config| format!("{}\n{}", port_name(port, granted), config.line));
    let is_connected = connection.is_some();
    let is_ready = live.state.ports.is_some()
        && settings.line_problem().is_none()
        && (settings.role != BusRole::Device || live.resolved.complete);
    let config = port.filter(|_| is_ready).map(|port| settings.connection_to(port));
    let onrole = live.edit(|settings, role| settings.role = role);
    html! {
        <>
            <div class="toolbar live-bar">
                <span class="live-brief">{ for summary }</span>
                <PortFields {port} disabled={is_connected || *choice == PortChoice::Identifying} onchange={set(&choice)} />
                <LineFields />
                <Button label="RTS, DTR" pressed={*shows_signals} disabled={is_connected} onclick={set_to(&shows_signals, !*shows_signals)} />
                <Select disabled={is_connected} ..select_of("Act as", ROLES, settings.role, onrole) />
                <ConnectButton {config} />
                { status(&live, &choice, port.is_some()) }
                if settings.role == BusRole::Master {
                    <div class="push"><WritingSwitch /></div>
                }
            </div>
            if *shows_signals && !is_connected {
                { signal_fields(&live) }
            }
            if let PortChoice::Failed(reason) = &*choice {
                <div class="notices"><Notice tone={Tone::Error}>{ reason }</Notice></div>
            }
        </>
    }
}

fn signal_fields(live: &LiveContext) -> Html {
    let hint = "For converters that take power from these signals or are switched by them. \
                Automatic is high, except that RTS is low while listening.";
    html! {
        <div class="toolbar">
            <Select ..select_of("RTS", SIGNAL_LEVELS, live.settings.rts, live.edit(|settings, rts| settings.rts = rts)) />
            <Select ..select_of("DTR", SIGNAL_LEVELS, live.settings.dtr, live.edit(|settings, dtr| settings.dtr = dtr)) />
            <p class="muted live-hint">{ hint }</p>
        </div>
    }
}

#[component]
pub fn WritingSwitch() -> Html {
    let live = use_live();
    html! {
        <Checkbox label="Allow writing" checked={live.state.writing_allowed} disabled={!live.can_send()}
            onchange={live.send(PortRequest::AllowWriting)} />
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
    let modes = [(SerialMode::Rtu, "RTU"), (SerialMode::Ascii, "ASCII")];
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

fn status(live: &LiveContext, choice: &PortChoice, has_port: bool) -> Html {
    if let Some((tone, text)) = live.status() {
        return html! { <span class="live-status" role="status"><span class={classes!("badge", tone.class())}>{ text }</span></span> };
    }
    let text = match choice {
        PortChoice::Identifying => "Checking…",
        _ if !has_port => "Choose a port.",
        _ => live.settings.line_problem().unwrap_or("Not connected"),
    };
    html! { <span class="live-status muted" role="status">{ text }</span> }
}
