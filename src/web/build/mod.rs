//! The Build tab: compose a frame, copy it or send it.

mod calculators;
mod editor;
mod preview;
mod send;

use yew::prelude::*;

use self::calculators::{ChecksumCalculator, TimingCalculator};
use self::editor::Editor;
use self::preview::Preview;
use super::state::{Action, use_app};
use super::widgets::{Tone, set};
use crate::compose::FrameDraft;
use crate::protocol::Adu;

#[component]
pub fn BuildTab() -> Html {
    let draft = use_draft();
    let composed = draft.compose();
    let problems = composed.as_ref().err().cloned().unwrap_or_default();
    html! {
        <div class="split build">
            <Editor draft={(*draft).clone()} {problems} onchange={set(&draft)} />
            <section class="pane preview" aria-label="Composed frame">
                if let Ok(frame) = composed {
                    <Preview {frame} />
                } else {
                    <p class="empty">{ "The frame appears here when the marked inputs are corrected." }</p>
                }
            </section>
            <div class="pane">
                <ChecksumCalculator />
                <TimingCalculator />
            </div>
        </div>
    }
}

/// The draft, which a frame from another tab replaces.
#[hook]
fn use_draft() -> UseStateHandle<FrameDraft> {
    let (app, draft) = (use_app(), use_state(FrameDraft::default));
    let setter = draft.setter();
    use_effect_with(app.handover.clone(), move |handover| {
        let Some(frame) = handover else { return };
        let adu = Adu { framing: frame.framing, bytes: &frame.bytes, checksum: frame.checksum };
        match FrameDraft::of_frame(adu, frame.direction) {
            Some(opened) => setter.set(opened),
            None => app.dispatch(Action::Notify(Tone::Error, "That frame is too short or too long to edit.".into())),
        }
        app.dispatch(Action::HandoverTaken);
    });
    draft
}
