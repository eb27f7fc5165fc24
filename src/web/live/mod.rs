//! The Live tab. It draws what the port worker reports, and hands that worker's traffic to the store.

mod changeover;
mod connection;
mod context;
mod devices;
mod keep_alive;
mod line_errors;
mod notices;
mod points;
mod port_choice;
mod port_identity;
mod scan;
mod settings;
mod setup;
mod simulate;
mod statistics;
mod traffic;
mod trends;
mod values;
mod workbench;
mod write;
mod write_form;

use std::rc::Rc;

use yew::prelude::*;

use self::connection::ConnectionBar;
pub use self::connection::character_fields;
use self::context::Live;
use self::devices::DeviceBar;
use self::keep_alive::use_keep_alive;
use self::settings::{SLOT, Settings};
use self::setup::use_prepared;
use self::traffic::LiveTraffic;
use self::workbench::Workbench;
use super::link::{use_death, use_events};
use super::port::{Event, Port, PortState, Request};
use super::state::{Action, use_app};
use super::store::{self, use_store};
use super::widgets::{Button, Notice, Tone};

/// Nothing of a worker that has died stays on the page, where it could pass for being up to date.
#[component]
pub fn LiveTab() -> Html {
    let port = use_memo((), |()| Port::default());
    let (settings, death) = (use_remembered_settings(), use_state(|| None));
    let setter = death.setter();
    use_death(&port, move |dead| setter.set(Some(dead)));
    let Some(dead) = (*death).clone() else { return html! { <Running port={(*port).clone()} {settings} /> } };
    let restart = move |()| {
        port.restart();
        death.set(None);
    };
    html! {
        <Notice tone={Tone::Error}>
            { format!("The port's program has stopped: {dead}. The port is closed, and nothing is being sent. ") }
            <Button label="Restart it" onclick={restart} />
        </Notice>
    }
}

#[hook]
fn use_remembered_settings() -> UseReducerHandle<Settings> {
    let app = use_app();
    let loaded = use_memo((), |()| SLOT.load::<Settings>());
    let settings = use_reducer(|| loaded.as_ref().as_ref().ok().cloned().flatten().unwrap_or_default());
    let is_first = use_mut_ref(|| true);
    use_effect_with((*settings).clone(), move |settings| match (is_first.replace(false), &*loaded) {
        (true, loaded) => app.report(loaded.as_ref().map(drop)),
        (false, Ok(_)) => app.report(SLOT.save(settings)),
        // The user has been told once.
        (false, Err(_)) => SLOT.save(settings).unwrap_or_default(),
    });
    settings
}

#[derive(Properties, PartialEq)]
struct RunningProps {
    port: Port,
    settings: UseReducerHandle<Settings>,
}

#[component]
fn Running(RunningProps { port, settings }: &RunningProps) -> Html {
    let (state, store) = (use_state(Rc::<PortState>::default), use_store());
    let setter = state.setter();
    use_events(port, move |event| match event {
        Event::State(state) => setter.set(Rc::new(state)),
        Event::Traffic(batch) => store.send(store::Request::Live(batch)),
    });
    let app = use_app();
    use_effect_with(state.is_simulated(), move |simulated| app.dispatch(Action::SetSimulated(*simulated)));
    let prepared = use_prepared(settings);
    use_effect_with((port.clone(), prepared.setup.clone()), |(port, setup)| {
        port.send(Request::Configure(setup.clone()))
    });
    let live = Live { port: port.clone(), state: (*state).clone(), settings: settings.clone(), prepared };
    use_keep_alive(&live);
    html! {
        <ContextProvider<Live> context={live}>
            <ConnectionBar />
            <DeviceBar />
            <Workbench />
            <LiveTraffic />
        </ContextProvider<Live>>
    }
}
