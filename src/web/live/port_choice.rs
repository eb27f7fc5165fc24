//! Which port Connect opens: the Port list, and the button for the browser's own chooser.

use wasm_bindgen::JsValue;
use wasm_bindgen_futures::{JsFuture, spawn_local};
use yew::prelude::*;

use super::context::{LiveContext, use_live};
use super::port_identity::identify;
use crate::live::PortId;
use crate::web::browser::{error_name, error_text};
use crate::web::port::{OpenError, PortInfo, serial};
use crate::web::state::{Action, App, use_app};
use crate::web::widgets::{Button, Select, Tone, select_of};

/// The makers of the usual USB-to-serial chips, by USB vendor id.
const VENDORS: [(u16, &str); 4] = [(0x0403, "FTDI"), (0x067B, "Prolific"), (0x10C4, "Silicon Labs"), (0x1A86, "WCH")];

#[derive(Clone, Default, PartialEq)]
pub enum PortChoice {
    /// The user has not chosen yet.
    #[default]
    Default,
    /// The port that was picked in the browser's chooser is being identified.
    Identifying,
    /// That failed, for this reason.
    Failed(AttrValue),
    Chosen(PortId),
}

impl PortChoice {
    /// The selected port. Of several granted ports none is selected by default, because the browser's order
    /// changes from one start to the next.
    pub fn port(&self, granted: &[PortInfo]) -> Option<PortId> {
        match (self, granted) {
            (Self::Chosen(port), _) => Some(*port),
            (Self::Default, []) => Some(PortId::Simulated),
            (Self::Default, [only]) => Some(only.id),
            (Self::Default | Self::Identifying | Self::Failed(_), _) => None,
        }
    }
}

#[derive(Properties, PartialEq)]
pub struct PortFieldsProps {
    pub port: Option<PortId>,
    pub disabled: bool,
    pub onchange: Callback<PortChoice>,
}

#[component]
pub fn PortFields(PortFieldsProps { port, disabled, onchange }: &PortFieldsProps) -> Html {
    let (app, live) = (use_app(), use_live());
    let granted = live.state.ports.as_deref().unwrap_or_default();
    let mut listed: Vec<_> = granted.iter().map(|info| Some(info.id)).chain([Some(PortId::Simulated)]).collect();
    if !listed.contains(port) {
        listed.insert(0, *port);
    }
    let options = listed.into_iter().map(|port| (port, port_name(port, granted)));
    let onselect = {
        let onchange = onchange.clone();
        Callback::from(move |port: Option<PortId>| {
            if let Some(port) = port {
                onchange.emit(PortChoice::Chosen(port));
            }
        })
    };
    let onchoose = {
        let (live, onchange) = (live.clone(), onchange.clone());
        move |()| choose_adapter(app.clone(), live.clone(), onchange.clone())
    };
    let has_serial = serial().is_some() && !live.state.lacks_serial;
    html! {
        <>
            if live.state.ports.is_some() {
                <Select disabled={*disabled} ..select_of("Port", options, *port, onselect) />
            }
            <Button label="Choose adapter" disabled={*disabled || !has_serial} onclick={onchoose} />
        </>
    }
}

/// The port's text in the Port list.
pub fn port_name(port: Option<PortId>, granted: &[PortInfo]) -> String {
    let number = match port {
        None => return "None selected".to_owned(),
        Some(PortId::Simulated) => return "Simulated device".to_owned(),
        Some(PortId::Adapter(number)) => number,
    };
    match granted.iter().find(|info| Some(info.id) == port).map(|info| info.usb) {
        None => "Unplugged adapter".to_owned(),
        Some(None) => format!("Serial port {number}"),
        Some(Some((vendor, product))) => {
            let maker = VENDORS.iter().find(|(id, _)| *id == vendor).map_or("USB", |(_, name)| name);
            format!("Adapter {number} ({maker} {vendor:04X}:{product:04X})")
        }
    }
}

/// Opens the browser's own chooser. If the user cancels it, the selection stays as it was.
fn choose_adapter(app: App, live: LiveContext, onchange: Callback<PortChoice>) {
    let Some(serial) = serial() else { return };
    let chooser = JsFuture::from(serial.request_port());
    spawn_local(async move {
        let picked = match chooser.await {
            Ok(picked) => picked,
            Err(error) => return app.dispatch(chooser_notice(&error)),
        };
        onchange.emit(PortChoice::Identifying);
        onchange.emit(match identify(&serial, &picked, &live.port, &live.settings).await {
            Ok(port) => PortChoice::Chosen(port),
            Err(error) => PortChoice::Failed(error.to_string().into()),
        });
    });
}

fn chooser_notice(error: &JsValue) -> Action {
    let cancelled = "No adapter was chosen. If yours was not listed, check its cable and its driver.";
    match error_name(error).as_str() {
        "NotFoundError" => Action::Notify(Tone::Info, cancelled.to_owned()),
        "SecurityError" => Action::Notify(Tone::Error, OpenError::Forbidden.to_string()),
        _ => Action::Notify(Tone::Error, format!("The browser could not list its ports: {}", error_text(error))),
    }
}
