//! What the parts of the Live tab share.

use std::rc::Rc;

use gloo::timers::callback::Interval;
use gloo::utils::document;
use yew::prelude::*;

use super::settings::Settings;
use super::setup::Prepared;
use crate::web::port::{Port, PortState, Presence, Request, Role};
use crate::web::state::{Tab, use_app, use_provided};
use crate::web::widgets::Tone;

pub type Change = Box<dyn FnOnce(&mut Settings)>;

impl Reducible for Settings {
    type Action = Change;

    fn reduce(self: Rc<Self>, change: Change) -> Rc<Self> {
        let mut settings = Rc::unwrap_or_clone(self);
        change(&mut settings);
        Rc::new(settings)
    }
}

#[derive(Clone, PartialEq)]
pub struct Live {
    pub port: Port,
    pub state: Rc<PortState>,
    pub settings: UseReducerHandle<Settings>,
    pub prepared: Rc<Prepared>,
}

impl Live {
    /// A callback that sends the worker the request made from its argument.
    pub fn send<T: 'static>(&self, request: impl Fn(T) -> Request + 'static) -> Callback<T> {
        let port = self.port.clone();
        Callback::from(move |argument| port.send(request(argument)))
    }

    /// A callback that changes the settings.
    pub fn edit<T: 'static>(&self, change: impl Fn(&mut Settings, T) + Copy + 'static) -> Callback<T> {
        let settings = self.settings.dispatcher();
        Callback::from(move |value| settings.dispatch(Box::new(move |settings| change(settings, value))))
    }

    /// Connected as the master, with the adapter in place and no scan under way.
    pub fn can_ask(&self) -> bool {
        let ready = |presence| matches!(presence, Presence::Plugged | Presence::Returned);
        !self.state.scanning
            && self.state.connection.is_some_and(|(hookup, presence)| hookup.role == Role::Master && ready(presence))
    }

    /// A write goes by the timeout and the other times, so they must be in order.
    pub fn can_write(&self) -> bool {
        self.state.writing_allowed && self.settings.pace().is_some()
    }

    /// The connection's state in one word, or `None` without a connection.
    pub fn status(&self) -> Option<(Tone, &'static str)> {
        let (hookup, presence) = self.state.connection?;
        Some(match hookup.role {
            _ if matches!(presence, Presence::Unplugged | Presence::Doubtful) => (Tone::Error, "Unplugged"),
            _ if self.state.scanning => (Tone::Ok, "Scanning"),
            _ if self.state.polling => (Tone::Ok, "Polling"),
            Role::Listener => (Tone::Ok, "Listening"),
            Role::Device => (Tone::Warning, "Answering"),
            Role::Master => (Tone::Ok, "Connected"),
        })
    }

    /// Polling, scanning, listening or answering, even if it waits for an unplugged adapter.
    pub fn is_running(&self) -> bool {
        self.state.polling
            || self.state.scanning
            || self.state.connection.is_some_and(|(hookup, _)| hookup.role != Role::Master)
    }

    /// Units and times are fixed while they are in use, since each keystroke would go out on the line.
    pub fn is_locked(&self) -> bool {
        self.state.polling
            || self.state.scanning
            || self.state.connection.is_some_and(|(hookup, _)| hookup.role == Role::Device)
    }
}

#[hook]
pub fn use_live() -> Live {
    use_provided()
}

/// A number that grows every so often while the tab can be seen: a key for asking the worker again.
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
