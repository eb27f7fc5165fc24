//! The frames on the line, or a way to try Live while there are none.

use yew::prelude::*;

use super::context::use_live;
use super::settings::Device;
use crate::web::analyze::{Traffic, example_map};
use crate::web::port::{PortId, Request, Role};
use crate::web::store::{MapWish, Source, use_status};
use crate::web::widgets::Button;

#[component]
pub fn LiveTraffic() -> Html {
    let (live, status) = (use_live(), use_status(Source::Live));
    html! {
        <section class="live-traffic" aria-label="Traffic">
            if live.state.connection.is_some() || live.state.has_old_values || !status.rows.is_empty() {
                <Traffic source={Source::Live} />
            } else {
                <Invitation />
            }
        </section>
    }
}

#[component]
fn Invitation() -> Html {
    let live = use_live();
    let wanted = use_state(|| false);
    // The click has to wait for the map to arrive.
    use_effect_with((*wanted && live.prepared.complete, live.clone()), {
        let wanted = wanted.setter();
        move |(ready, live)| {
            if *ready {
                wanted.set(false);
                live.port.send(Request::Configure(live.prepared.setup.clone()));
                live.port.send(Request::Connect(live.settings.connection_to(PortId::Simulated)));
                live.port.send(Request::SetPolling(true));
            }
        }
    });
    let onclick = {
        let settings = live.settings.clone();
        move |()| {
            let sample = example_map().map(|id| MapWish { id: id.to_owned(), settings: Vec::new() });
            settings.dispatch(Box::new(|settings| {
                if let [device @ Device { map: None, .. }] = settings.devices.as_mut_slice() {
                    device.map = sample;
                }
            }));
            wanted.set(true);
        }
    };
    let first_step = match live.settings.role {
        Role::Master => "Choose a USB-RS485 adapter, set the line as the device has it, connect and start polling.",
        Role::Listener => {
            "Choose a USB-RS485 adapter, set the line as its master has it, and connect. Nothing will be sent."
        }
        Role::Device => {
            "Choose a USB-RS485 adapter and a map, and connect. A master on the line will then get simulated values."
        }
    };
    html! {
        <div class="empty stack">
            <p>{ first_step }</p>
            <p><Button label="Try it with no hardware" disabled={!live.prepared.complete || live.settings.line_problem().is_some()} {onclick} /></p>
        </div>
    }
}
