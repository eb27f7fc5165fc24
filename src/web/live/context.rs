//! What the parts of the Live tab share.

use std::rc::Rc;

use gloo::timers::callback::Interval;
use gloo::utils::document;
use yew::prelude::*;

use super::settings::LiveSettings;
use super::setup::ResolvedSetup;
use crate::live::{BusRole, PortPresence};
use crate::web::context::use_provided;
use crate::web::port::{Port, PortRequest, PortState};
use crate::web::state::{Tab, use_app};
use crate::web::widgets::Tone;

pub type SettingsEdit = Box<dyn FnOnce(&mut LiveSettings)>;

impl Reducible for LiveSettings {
    type Action = SettingsEdit;

    fn reduce(self: Rc<Self>, change: SettingsEdit) -> Rc<Self> {
        let mut settings = Rc::unwrap_or_clone(self);
        change(&mut settings);
        Rc::new(settings)
    }
}

/// The context of every component on the Live tab.
///
/// The port worker owns the connection. Components change it only by sending requests, and see the result in
/// `state`. The page owns `settings`, and sends the worker a new setup whenever they change.
#[derive(Clone, PartialEq)]
pub struct LiveContext {
    pub port: Port,
    pub state: Rc<PortState>,
    pub settings: UseReducerHandle<LiveSettings>,
    pub resolved: Rc<ResolvedSetup>,
}

impl LiveContext {
    /// A callback that sends the worker the request made from its argument.
    pub fn send<T: 'static>(&self, request: impl Fn(T) -> PortRequest + 'static) -> Callback<T> {
        let port = self.port.clone();
        Callback::from(move |argument| port.send(request(argument)))
    }

    /// A callback that changes the settings.
    pub fn edit<T: 'static>(&self, change: impl Fn(&mut LiveSettings, T) + Copy + 'static) -> Callback<T> {
        let settings = self.settings.dispatcher();
        Callback::from(move |value| settings.dispatch(Box::new(move |settings| change(settings, value))))
    }

    /// Connected as the master, with the adapter in place and no scan under way.
    pub fn can_send(&self) -> bool {
        let ready = |presence| matches!(presence, PortPresence::Plugged | PortPresence::Returned);
        !self.state.scanning
            && self.state.connection.is_some_and(|(config, presence)| config.role == BusRole::Master && ready(presence))
    }

    /// A write uses the timing settings, so they must be valid.
    pub fn can_write(&self) -> bool {
        self.state.writing_allowed && self.settings.timing_and_schedule().is_some()
    }

    /// The connection's state in one word, or `None` without a connection.
    pub fn status(&self) -> Option<(Tone, &'static str)> {
        let (config, presence) = self.state.connection?;
        Some(match config.role {
            _ if matches!(presence, PortPresence::Unplugged | PortPresence::Doubtful) => (Tone::Error, "Unplugged"),
            _ if self.state.scanning => (Tone::Ok, "Scanning"),
            _ if self.state.polling => (Tone::Ok, "Polling"),
            BusRole::Listener => (Tone::Ok, "Listening"),
            BusRole::Device => (Tone::Warning, "Answering"),
            BusRole::Master => (Tone::Ok, "Connected"),
        })
    }

    /// Polling, scanning, listening or answering, even if it waits for an unplugged adapter.
    pub fn is_running(&self) -> bool {
        self.state.polling
            || self.state.scanning
            || self.state.connection.is_some_and(|(config, _)| config.role != BusRole::Master)
    }

    /// Units and timing cannot be edited while they are in use, because each keystroke would take effect on the line.
    pub fn is_locked(&self) -> bool {
        self.state.polling
            || self.state.scanning
            || self.state.connection.is_some_and(|(config, _)| config.role == BusRole::Device)
    }
}

#[hook]
pub fn use_live() -> LiveContext {
    use_provided()
}

/// Returns a counter that increases every `millis` while the Live tab is visible. Use it in the key of a question
/// to the worker, to have the answer refreshed.
#[hook]
pub fn use_tick(millis: u32) -> u32 {
    let (tick, redraw) = (use_mut_ref(|| 0_u32), use_force_update());
    let counter = tick.clone();
    let app = use_app();
    use_effect_with(app.tab == Tab::Live, move |shown| {
        let advance = move || {
            if !document().hidden() {
                counter.replace_with(|tick| tick.wrapping_add(1));
                redraw.force_update();
            }
        };
        let timer = shown.then(|| {
            advance();
            Interval::new(millis, advance)
        });
        move || drop(timer)
    });
    *tick.borrow()
}
