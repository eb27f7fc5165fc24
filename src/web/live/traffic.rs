//! The frames on the line, or a way to try Live while there are none.

use yew::prelude::*;

use super::context::use_live;
use super::settings::DeviceSettings;
use crate::live::{BusRole, PortId};
use crate::web::examples::example_map;
use crate::web::frames::FrameView;
use crate::web::port::PortRequest;
use crate::web::store::{MapSelection, Source, use_status};
use crate::web::widgets::Button;

#[component]
pub fn LiveTraffic() -> Html {
    let (live, status) = (use_live(), use_status(Source::Live));
    html! {
        <section class="live-traffic" aria-label="Traffic">
            if live.state.connection.is_some() || live.state.has_old_values || !status.rows.is_empty() {
                <FrameView source={Source::Live} />
            } else {
                <GettingStarted />
            }
        </section>
    }
}

#[component]
fn GettingStarted() -> Html {
    let live = use_live();
    let wanted = use_state(|| false);
    // Polling starts only when the example map has been loaded.
    use_effect_with((*wanted && live.resolved.complete, live.clone()), {
        let wanted = wanted.setter();
        move |(ready, live)| {
            if *ready {
                wanted.set(false);
                live.port.send(PortRequest::Configure(live.resolved.setup.clone()));
                live.port.send(PortRequest::Connect(live.settings.connection_to(PortId::Simulated)));
                live.port.send(PortRequest::SetPolling(true));
            }
        }
    });
    let onclick = {
        let settings = live.settings.clone();
        move |()| {
            let sample = example_map().map(|id| MapSelection { id: id.to_owned(), settings: Vec::new() });
            settings.dispatch(Box::new(|settings| {
                if let [device @ DeviceSettings { map: None, .. }] = settings.devices.as_mut_slice() {
                    device.map = sample;
                }
            }));
            wanted.set(true);
        }
    };
    let first_step = match live.settings.role {
        BusRole::Master => "Choose a USB-RS485 adapter, set the line as the device has it, connect and start polling.",
        BusRole::Listener => {
            "Choose a USB-RS485 adapter, set the line as its master has it, and connect. Nothing will be sent."
        }
        BusRole::Device => {
            "Choose a USB-RS485 adapter and a map, and connect. A master on the line will then get simulated values."
        }
    };
    html! {
        <div class="empty stack">
            <p>{ first_step }</p>
            <p><Button label="Try it with no hardware" disabled={!live.resolved.complete || live.settings.line_problem().is_some()} {onclick} /></p>
        </div>
    }
}
