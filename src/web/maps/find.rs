//! Finding the registers behind the number on a device's display.

use yew::prelude::*;

use super::make_point::MakePoint;
use super::traffic::{NO_TRAFFIC, use_traffic};
use crate::analysis::ValueSearchResult;
use crate::capture::Device;
use crate::map::aids::ValueMatch;
use crate::web::lazy_screen::PointProposal;
use crate::web::state::{Action, use_app};
use crate::web::store::{MapAid, StoreRequest, Tool, use_status, use_stored};
use crate::web::widgets::{Button, ButtonStyle, Dialog, Notice, TextInput, Tone, set};

#[derive(Properties, PartialEq)]
pub struct FindDialogProps {
    pub onclose: Callback<()>,
}

#[component]
pub fn FindDialog(FindDialogProps { onclose }: &FindDialogProps) -> Html {
    let (app, (source, source_select)) = (use_app(), use_traffic());
    let (typed, proposal, round) = (use_state(String::new), use_state(|| None), use_state(|| 0_u32));
    let has_traffic = !use_status(source).rows.is_empty();
    let found = use_stored((source, (*typed).clone(), *round), |(source, typed, _), reply| {
        StoreRequest::Tool(Tool::MapAid(*source, MapAid::Find(typed.clone(), reply)))
    });
    let row = |hit: &ValueMatch<Device>| {
        let (form, row, close) = (&hit.form, hit.row, onclose.clone());
        let proposed = PointProposal { source, device: hit.device.clone(), form: form.clone(), value: None };
        let show = app.on(move |()| {
            close.emit(());
            Action::ShowRow(source, row)
        });
        html! {
            <tr>
                <td>{ hit.device.to_string() }</td>
                <td>{ format!("{} {}", form.table, form.address) }</td>
                <td class="mono">{ &hit.type_text }</td>
                <td class="mono">{ if form.scale.is_empty() { "1" } else { &form.scale } }</td>
                <td class="mono">{ &hit.value }</td>
                <td class="frame"><Button label={format!("#{row}")} name={format!("Show frame {row}")} look={ButtonStyle::Quiet} onclick={show} /></td>
                <td><Button label="Make a point" look={ButtonStyle::Quiet} onclick={set(&proposal).reform(move |()| Some(proposed.clone()))} /></td>
            </tr>
        }
    };
    let results = match found.as_deref() {
        _ if !has_traffic => html! { <p>{ NO_TRAFFIC }</p> },
        Some(Ok(found)) if !typed.trim().is_empty() => results(found, found.hits.iter().map(row).collect()),
        Some(Err(reason)) if !typed.trim().is_empty() => html! { <Notice tone={Tone::Info}>{ reason }</Notice> },
        _ => {
            html! { <p class="muted">{ "Type the number that the device shows, with all its decimals. You get the registers, types, byte orders and scales that yield it, the likeliest first." }</p> }
        }
    };
    let again = {
        let next = round.wrapping_add(1);
        set(&round).reform(move |()| next)
    };
    html! {
        <>
            <Dialog title="Find a value" class="find-value" {onclose}>
                <div class="controls">
                    <TextInput label="Value on the display" placeholder="25.19" value={(*typed).clone()} onchange={set(&typed)} onenter={&again} />
                    { source_select }
                    <Button label="Search again" onclick={again} />
                </div>
                { results }
            </Dialog>
            if let Some(proposed) = (*proposal).clone() {
                <MakePoint proposal={proposed} onclose={set(&proposal).reform(|()| None)} />
            }
        </>
    }
}

fn results(found: &ValueSearchResult, rows: Html) -> Html {
    let headings = ["Device", "Address", "Type", "Scale", "Value"].map(|heading| html! { <th>{ heading }</th> });
    html! {
        <>
            if let Some(row) = found.stopped_at {
                <Notice tone={Tone::Info}>{ format!("The capture is long, so only the frames from #{row} on were searched.") }</Notice>
            }
            if found.hits.is_empty() {
                <p role="status">{ "No register yields that. It may not have been polled, may have changed since, or may need an offset or a scale that is no power of ten." }</p>
            } else {
                <div class="results">
                    <table aria-label="Registers that yield the value">
                        <thead><tr>{ for headings }<th class="frame">{ "Frame" }</th><th><span class="sr-only">{ "Action" }</span></th></tr></thead>
                        <tbody>{ rows }</tbody>
                    </table>
                </div>
            }
        </>
    }
}
