//! The contexts that a component's ancestors provide.

use yew::prelude::*;

/// A context that is always there, because the shell or the tab provides it to everything inside.
#[hook]
pub fn use_provided<T: Clone + PartialEq + 'static>() -> T {
    wasm_bindgen::UnwrapThrowExt::expect_throw(use_context(), "an ancestor provides this context")
}
