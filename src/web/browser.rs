//! Small services of the browser.

use gloo::timers::callback::Timeout;
use gloo::utils::{document, window};
use js_sys::{Array, Uint8Array};
use wasm_bindgen::{JsCast, JsValue};
use web_sys::{
    Blob, BlobPropertyBag, HtmlAnchorElement, HtmlElement, ScrollIntoViewOptions, ScrollLogicalPosition, Url,
};
use yew::NodeRef;

/// How long a download's URL stays valid. The browser may first ask where to save.
const DOWNLOAD_LIFETIME_MS: u32 = 120_000;

/// The message of a thrown value.
pub fn error_text(error: &JsValue) -> String {
    let message = error.dyn_ref::<js_sys::Error>().map(|error| error.message().into());
    message.or_else(|| error.as_string()).unwrap_or_else(|| "the browser gave no reason".to_owned())
}

/// The kind of a thrown value, such as "NetworkError"; empty if it has none.
pub fn error_name(error: &JsValue) -> String {
    js_sys::Reflect::get(error, &"name".into()).ok().and_then(|name| name.as_string()).unwrap_or_default()
}

/// Offers bytes as a file to save.
pub fn download(file_name: &str, media_type: &str, bytes: &[u8]) -> Result<(), String> {
    let options = BlobPropertyBag::new();
    options.set_type(media_type);
    let blob = Blob::new_with_u8_array_sequence_and_options(&Array::of1(&Uint8Array::from(bytes)), &options);
    download_blob(file_name, &blob.map_err(|error| cannot_save(file_name, &error))?)
}

/// [`download`] for what a worker has already made into a `Blob`.
pub fn download_blob(file_name: &str, blob: &Blob) -> Result<(), String> {
    let failed = |error| cannot_save(file_name, &error);
    let url = Url::create_object_url_with_blob(blob).map_err(failed)?;
    let anchor: HtmlAnchorElement = document().create_element("a").map_err(failed)?.unchecked_into();
    anchor.set_href(&url);
    anchor.set_download(file_name);
    anchor.click();
    Timeout::new(DOWNLOAD_LIFETIME_MS, move || Url::revoke_object_url(&url).unwrap_or_default()).forget();
    Ok(())
}

fn cannot_save(file_name: &str, error: &JsValue) -> String {
    format!("{file_name} could not be saved: {}.", error_text(error))
}

/// Puts text on the clipboard.
pub async fn copy(text: &str) -> Result<(), String> {
    let clipboard = window().navigator().clipboard();
    if clipboard.is_undefined() {
        return Err("Browsers allow copying only on HTTPS pages. Select the text and copy it yourself.".to_owned());
    }
    let written = wasm_bindgen_futures::JsFuture::from(clipboard.write_text(text)).await;
    written.map(drop).map_err(|error| format!("The browser refused to copy: {}", error_text(&error)))
}

/// Sets one style property. The content security policy forbids `style` attributes, but not this.
pub fn set_style(node: &NodeRef, property: &str, value: &str) {
    if let Some(element) = node.cast::<HtmlElement>() {
        element.style().set_property(property, value).unwrap_or_default();
    }
}

/// Moves the keyboard's focus to the first element that a CSS selector matches, if any.
pub fn focus(selector: &str) {
    if let Ok(Some(element)) = document().query_selector(selector) {
        element.unchecked_into::<HtmlElement>().focus().unwrap_or_default();
    }
}

/// Scrolls no more than it takes to show the element with this id.
pub fn scroll_into_view(id: &str) {
    let options = ScrollIntoViewOptions::new();
    options.set_block(ScrollLogicalPosition::Nearest);
    if let Some(element) = document().get_element_by_id(id) {
        element.scroll_into_view_with_scroll_into_view_options(&options);
    }
}
