//! The Connect button. It asks first if connecting would clear the frames and values from another port.

use yew::prelude::*;

use super::context::use_live;
use crate::live::PortId;
use crate::web::port::{PortRequest, SerialPortConfig};
use crate::web::store::{Source, use_status};
use crate::web::widgets::{Button, ButtonStyle, Dialog, set};

#[derive(Properties, PartialEq)]
pub struct ConnectButtonProps {
    /// What to connect to, or `None` while no port is selected or a setting is invalid.
    pub config: Option<SerialPortConfig>,
}

#[component]
pub fn ConnectButton(&ConnectButtonProps { config }: &ConnectButtonProps) -> Html {
    let (live, status, asking) = (use_live(), use_status(Source::Live), use_state(|| false));
    let port = config.map(|config| config.port);
    let to_simulated = port == Some(PortId::Simulated);
    // Frames that were restored after a reload have no port, but are known to be simulated or real.
    let (from_simulated, is_change) = match live.state.last_port {
        Some(last_port) => (last_port == PortId::Simulated, Some(last_port) != port),
        None => (status.simulated, status.simulated != to_simulated),
    };
    let would_clear = is_change && (live.state.has_old_values || !status.rows.is_empty());
    let onclose = set(&asking).reform(|()| false);
    let connect = config.map(|config| live.send(move |()| PortRequest::Connect(config))).unwrap_or_default();
    let answer = |same_line: bool| {
        let (worker, onclose) = (live.port.clone(), onclose.clone());
        connect.reform(move |()| {
            onclose.emit(());
            if let Some(port) = port.filter(|_| same_line) {
                worker.send(PortRequest::SameLine(port));
            }
        })
    };
    let reason = match (from_simulated, to_simulated) {
        (true, _) => "are simulated, and cannot be mixed with real ones",
        (_, true) => "are real, and cannot be mixed with simulated ones",
        _ => "came through another adapter, where the same unit may be another device",
    };
    let actions = html! {
        <>
            <Button label="Cancel" onclick={&onclose} />
            if !from_simulated && !to_simulated {
                <Button label="Same line: keep them" onclick={answer(true)} />
            }
            <Button label="Clear and connect" look={ButtonStyle::Danger} onclick={answer(false)} />
        </>
    };
    let onclick = if would_clear { set(&asking).reform(|()| true) } else { connect };
    html! {
        <>
            // One button does both, so that the keyboard's focus stays on it.
            if live.state.connection.is_some() {
                <Button label="Disconnect" onclick={live.send(|()| PortRequest::Disconnect)} />
            } else {
                <Button label="Connect" look={ButtonStyle::Primary} disabled={config.is_none()} {onclick} />
            }
            if *asking {
                <Dialog title="Clear the frames and values?" {onclose} {actions}>
                    <p>{ format!("The frames, values and trends here {reason}.") }</p>
                    <p class="muted">{ "To save them first, cancel, and see Statistics for the frames and Trends for the values." }</p>
                </Dialog>
            }
        </>
    }
}
