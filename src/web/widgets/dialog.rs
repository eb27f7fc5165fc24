//! A modal dialog.

use web_sys::HtmlDialogElement;
use yew::prelude::*;

use super::{Button, ButtonStyle, use_id};

#[derive(Properties, PartialEq)]
pub struct DialogProps {
    pub title: AttrValue,
    /// The user pressed Escape or Close. The dialog goes when its owner stops drawing it.
    pub onclose: Callback<()>,
    pub children: Html,
    /// The buttons along the bottom.
    #[prop_or_default]
    pub actions: Option<Html>,
    /// `wide` for tables.
    #[prop_or_default]
    pub class: Classes,
}

#[component]
pub fn Dialog(props: &DialogProps) -> Html {
    let (id, node) = (use_id(), use_node_ref());
    use_effect_with(node.clone(), |node| {
        let dialog = node.cast::<HtmlDialogElement>().filter(|dialog| dialog.show_modal().is_ok());
        // Closing returns the focus to where it was. Only removing the element would not.
        move || {
            if let Some(dialog) = dialog {
                dialog.close();
            }
        }
    });
    html! {
        <dialog ref={node} class={props.class.clone()} aria-labelledby={&id} oncancel={props.onclose.reform(|_| ())}>
            <div class="head">
                <h2 id={&id}>{ &props.title }</h2>
                <Button label="Close" look={ButtonStyle::Quiet} onclick={&props.onclose} />
            </div>
            <div class="body stack padded">{ props.children.clone() }</div>
            if let Some(actions) = &props.actions {
                <div class="actions cluster">{ actions.clone() }</div>
            }
        </dialog>
    }
}
