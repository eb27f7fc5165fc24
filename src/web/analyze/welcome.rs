//! The one-click examples, and the empty page that offers them.

use yew::prelude::*;

use crate::map::MapScope;
use crate::web::examples::Example;
use crate::web::state::{Action, App, Tab, use_app};
use crate::web::store::{MapChoice, Source};
use crate::web::widgets::{Button, Dialog, set_to};

impl Example {
    fn open(self, app: &App) {
        let maps = MapChoice::default().with(MapScope::All, self.map.to_owned());
        app.dispatch(Action::UseMaps(Source::Input, maps));
        app.dispatch(Action::SetFraming(None));
        app.dispatch(Action::SetText(self.log.into()));
    }
}

fn card(title: &'static str, description: &'static str, onclick: Callback<MouseEvent>) -> Html {
    html! {
        <button type="button" class="card" {onclick}>
            <strong>{ title }</strong><span class="muted">{ description }</span>
        </button>
    }
}

fn example_cards(app: &App, onopen: &Callback<()>) -> Html {
    let cards = Example::all().map(|example| {
        let app = app.clone();
        card(example.title, example.description, onopen.reform(move |_| example.open(&app)))
    });
    html! { <div class="cards">{ for cards }</div> }
}

#[component]
pub fn ExamplesButton() -> Html {
    let (app, open) = (use_app(), use_state(|| false));
    let close = set_to(&open, false);
    let is_own_text = !app.input.text.is_empty() && Example::all().all(|example| example.log != &*app.input.text);
    html! {
        <>
            <Button label="Examples" onclick={set_to(&open, true)} />
            if *open {
                <Dialog title="Examples" onclose={&close}>
                    if is_own_text {
                        <p class="muted">{ "An example takes the place of the text in the paste box." }</p>
                    }
                    { example_cards(&app, &close) }
                </Dialog>
            }
        </>
    }
}

/// What the tab shows while there is nothing to analyze.
#[component]
pub fn Welcome() -> Html {
    let app = use_app();
    let go = |tab| app.on(move |_| Action::ShowTab(tab));
    html! {
        <div class="welcome">
            <header class="stack">
                <h2>{ "What did these devices say, and why is it not working?" }</h2>
                <p class="muted">
                    { "Paste a frame or any tool's log above, or drop a pcap, pcapng, log or binary file of up to 1 GiB. \
                       Modloupe finds the Modbus RTU, ASCII and TCP frames, pairs them, names their values and \
                       explains the faults. Nothing leaves this browser." }
                </p>
            </header>
            <section class="stack">
                <h3 class="pane-title">{ "Try an example" }</h3>
                { example_cards(&app, &Callback::noop()) }
            </section>
            <section class="stack">
                <h3 class="pane-title">{ "Or go further" }</h3>
                <div class="cards">
                    { card("Try Live", "Poll a simulated device with no hardware, or a real one through a USB adapter", go(Tab::Live)) }
                    { card("Bring a register map", "Import your device's table, so that its values get names and units", go(Tab::Maps)) }
                    { card("Compose a frame", "Any function in any framing, with its checksum filled in", go(Tab::Build)) }
                </div>
            </section>
        </div>
    }
}
