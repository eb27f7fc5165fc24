//! Drafting a map from traffic.

use std::cell::Cell;

use wasm_bindgen_futures::spawn_local;
use yew::prelude::*;

use super::messages::MapText;
use super::service::use_service;
use super::traffic::{NO_TRAFFIC, use_traffic};
use crate::capture::Device;
use crate::web::state::{Action, MapAction};
use crate::web::store::{DraftProgress, MapAid, Source, Store, StoreRequest, Tool, use_status, use_store};
use crate::web::widgets::{Button, ButtonStyle, Checkbox, Dialog, Notice, Select, Tone, select_of, set};

#[derive(Properties, PartialEq)]
pub struct DraftDialogProps {
    pub onclose: Callback<()>,
}

#[component]
pub fn DraftDialog(DraftDialogProps { onclose }: &DraftDialogProps) -> Html {
    let (service, store, (source, source_select)) = (use_service(), use_store(), use_traffic());
    let (chosen, is_to_use, failure) = (use_state(|| None), use_state(|| true), use_state(|| None));
    let (is_busy, is_open) = (use_state(|| false), use_memo((), |()| Cell::new(true)));
    use_effect_with((), {
        let is_open = is_open.clone();
        move |()| move || is_open.set(false)
    });
    let status = use_status(source);
    let devices = &status.inventory.devices;
    let Some(device) = chosen.as_ref().filter(|device| devices.contains(device)).or(devices.first()).cloned() else {
        return html! { <Dialog title="Draft a map from traffic" {onclose}>{ source_select }<p>{ NO_TRAFFIC }</p></Dialog> };
    };
    let draft = {
        let (onclose, failure, is_busy, is_to_use) = (onclose.clone(), failure.setter(), is_busy.setter(), *is_to_use);
        let scope = service.app.views[source].maps.scope_for(&device, &status.inventory);
        let use_it = service.app.on(move |id| Action::Maps(MapAction::Use { id, source, scope: scope.clone() }));
        let device = device.clone();
        let done = if is_to_use { use_it } else { Callback::noop() };
        move |()| {
            let (service, store, onclose, failure, is_busy, done) =
                (service.clone(), store.clone(), onclose.clone(), failure.clone(), is_busy.clone(), done.clone());
            let (is_open, device) = (is_open.clone(), device.clone());
            is_busy.set(true);
            spawn_local(async move {
                match survey(&store, source, &device, &is_open).await {
                    _ if !is_open.get() => {}
                    Ok(survey) => {
                        service.add(&device.title(), MapText::Draft(device.unit, survey), done);
                        onclose.emit(());
                    }
                    Err(reason) => failure.set(Some(reason)),
                }
                is_busy.set(false);
            });
        }
    };
    let actions = html! { <Button label={if *is_busy { "Drafting…" } else { "Draft the map" }} look={ButtonStyle::Primary} disabled={*is_busy} onclick={draft} /> };
    let options = devices.iter().map(|device| (device.clone(), device.to_string()));
    html! {
        <Dialog title="Draft a map from traffic" {onclose} {actions}>
            <p>{ "You get a point for every address that was polled or written, with its likely type and byte order. Each is marked as a guess: check it against the device before you trust it." }</p>
            <div class="controls">
                { source_select }
                <Select ..select_of("Device", options, device, set(&chosen).reform(Some)) />
            </div>
            <Checkbox label="Use it for this device's traffic" checked={*is_to_use} onchange={set(&is_to_use)} />
            if let Some(failure) = &*failure {
                <Notice tone={Tone::Error}>{ failure }</Notice>
            }
        </Dialog>
    }
}

/// The encoded `Survey` of a device. It is given up once it is no longer wanted.
async fn survey(store: &Store, source: Source, device: &Device, is_wanted: &Cell<bool>) -> Result<Vec<u8>, String> {
    let mut so_far = DraftProgress::default();
    while !so_far.is_done && is_wanted.get() {
        let answer = store
            .ask(|reply| StoreRequest::Tool(Tool::MapAid(source, MapAid::Survey(device.clone(), so_far, reply))))
            .await;
        so_far = answer.map_err(|dead| format!("The decoder has stopped: {dead}."))?;
    }
    if !so_far.has_addresses {
        return Err(format!("The traffic has no read or write that {device} took, so there is nothing to draft."));
    }
    Ok(so_far.survey)
}
