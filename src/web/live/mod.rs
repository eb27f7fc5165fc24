//! The Live tab. It draws what the port worker reports, and hands that worker's traffic to the store.

mod connect_button;
mod connection_bar;
mod context;
mod device_bar;
mod keep_alive;
mod line_errors;
mod notices;
mod panes;
mod point_chooser;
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
mod write;
mod write_form;

use std::rc::Rc;

use yew::prelude::*;

use self::connection_bar::ConnectionBar;
use self::context::LiveContext;
use self::device_bar::DeviceBar;
use self::keep_alive::use_keep_alive;
use self::panes::LivePanes;
use self::settings::{LiveSettings, STORED_SETTINGS};
use self::setup::use_resolved_setup;
use self::traffic::LiveTraffic;
use super::messaging::{use_events, use_worker_failure};
use super::port::{Port, PortEvent, PortRequest, PortState};
use super::state::{Action, use_app};
use super::store::{self, use_store};
use super::widgets::{Button, Notice, Tone};

/// If the port worker fails, its values are removed from the page, so that nobody takes them for current ones.
#[component]
pub fn LiveTab() -> Html {
    let port = use_memo((), |()| Port::default());
    let (settings, failure_state) = (use_remembered_settings(), use_state(|| None));
    let setter = failure_state.setter();
    use_worker_failure(&port, move |failure| setter.set(Some(failure)));
    let Some(failure) = (*failure_state).clone() else {
        return html! { <LiveContents port={(*port).clone()} {settings} /> };
    };
    let restart = move |()| {
        port.restart();
        failure_state.set(None);
    };
    html! {
        <Notice tone={Tone::Error}>
            { format!("The serial port worker has stopped: {failure}. The port is closed, and nothing is being sent. ") }
            <Button label="Restart it" onclick={restart} />
        </Notice>
    }
}

#[hook]
fn use_remembered_settings() -> UseReducerHandle<LiveSettings> {
    let app = use_app();
    let loaded = use_memo((), |()| STORED_SETTINGS.load::<LiveSettings>());
    let settings = use_reducer(|| loaded.as_ref().as_ref().ok().cloned().flatten().unwrap_or_default());
    let is_first = use_mut_ref(|| true);
    use_effect_with((*settings).clone(), move |settings| match (is_first.replace(false), &*loaded) {
        (true, loaded) => app.report(loaded.as_ref().map(drop)),
        (false, Ok(_)) => app.report(STORED_SETTINGS.save(settings)),
        // The error was already reported when loading failed.
        (false, Err(_)) => STORED_SETTINGS.save(settings).unwrap_or_default(),
    });
    settings
}

#[derive(Properties, PartialEq)]
struct LiveContentsProps {
    port: Port,
    settings: UseReducerHandle<LiveSettings>,
}

#[component]
fn LiveContents(LiveContentsProps { port, settings }: &LiveContentsProps) -> Html {
    let (state, store) = (use_state(Rc::<PortState>::default), use_store());
    let setter = state.setter();
    use_events(port, move |event| match event {
        PortEvent::State(state) => setter.set(Rc::new(state)),
        PortEvent::Traffic(batch) => store.send(store::StoreRequest::Live(batch)),
    });
    let app = use_app();
    use_effect_with(state.is_simulated(), move |simulated| app.dispatch(Action::SetSimulated(*simulated)));
    let resolved = use_resolved_setup(settings);
    use_effect_with((port.clone(), resolved.setup.clone()), |(port, setup)| {
        port.send(PortRequest::Configure(setup.clone()))
    });
    let live = LiveContext { port: port.clone(), state: (*state).clone(), settings: settings.clone(), resolved };
    use_keep_alive(&live);
    html! {
        <ContextProvider<LiveContext> context={live}>
            <ConnectionBar />
            <DeviceBar />
            <LivePanes />
            <LiveTraffic />
        </ContextProvider<LiveContext>>
    }
}
