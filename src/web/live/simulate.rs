//! The panel for answering as simulated devices.

use yew::prelude::*;

use super::context::use_live;
use crate::live::SimulatorActivity;
use crate::web::widgets::{Notice, Tone};

#[derive(Properties, PartialEq)]
pub struct SimulatePanelProps {
    /// `None` while not answering.
    pub activity: Option<SimulatorActivity>,
}

#[component]
pub fn SimulatePanel(props: &SimulatePanelProps) -> Html {
    let line = use_live().settings.line;
    let Some(activity) = props.activity else {
        return html! {
            <p class="empty">
                { "Connect, and each unit above answers on the line as its map describes, with made-up values. \
                   Give them addresses that no real device on the line has." }
            </p>
        };
    };
    let SimulatorActivity { replies, exceptions, for_others, unreadable } = activity;
    let counts = [
        ("Replies", replies),
        ("Of those, exceptions", exceptions),
        ("Frames of other units", for_others),
        ("Unreadable", unreadable),
    ];
    let counts = counts.map(|(name, count)| html! { <div><dt>{ name }</dt><dd>{ count }</dd></div> });
    let hint = match activity {
        SimulatorActivity { replies: 1.., .. } => None,
        SimulatorActivity { for_others: 1.., .. } => {
            Some("The master has asked only for other units. Check the address.".into())
        }
        SimulatorActivity { unreadable: 1.., .. } => {
            Some(format!("Only garbage has come. Check that the master is set to {line}, and try swapping A and B."))
        }
        _ => Some(format!("Waiting for a master's request at {line}.")),
    };
    html! {
        <section aria-label="Simulated devices">
            <dl class="live-meter padded">{ for counts }</dl>
            { for hint.map(|hint| html! { <Notice tone={Tone::Info}>{ hint }</Notice> }) }
        </section>
    }
}
