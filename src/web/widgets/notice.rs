//! A message with a tone.

use yew::prelude::*;

use super::{Button, ButtonStyle};
use crate::findings::Severity;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tone {
    Error,
    Warning,
    Info,
    Ok,
}

impl From<Severity> for Tone {
    fn from(severity: Severity) -> Self {
        match severity {
            Severity::Error => Self::Error,
            Severity::Warning => Self::Warning,
            Severity::Info => Self::Info,
        }
    }
}

impl Tone {
    /// The CSS class that colours a `notice`, a `badge` or `ink`.
    pub fn class(self) -> &'static str {
        match self {
            Self::Error => "error",
            Self::Warning => "warning",
            Self::Info => "info",
            Self::Ok => "ok",
        }
    }

    /// The word that is shown with the colour, so that colour is never the only signal.
    pub fn word(self) -> &'static str {
        match self {
            Self::Error => "Error",
            Self::Warning => "Warning",
            Self::Info => "Note",
            Self::Ok => "Done",
        }
    }
}

#[derive(Properties, PartialEq)]
pub struct NoticeProps {
    pub tone: Tone,
    pub children: Html,
    #[prop_or_default]
    pub ondismiss: Option<Callback<()>>,
}

#[component]
pub fn Notice(props: &NoticeProps) -> Html {
    let role = if props.tone == Tone::Error { "alert" } else { "status" };
    html! {
        <div class={classes!("notice", props.tone.class())} {role}>
            <span class="mark">{ props.tone.word() }</span>
            <div class="body">{ props.children.clone() }</div>
            if let Some(ondismiss) = &props.ondismiss {
                <Button label="Dismiss" look={ButtonStyle::Quiet} onclick={ondismiss} />
            }
        </div>
    }
}
