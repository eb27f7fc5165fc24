//! What a scan has found.

use yew::prelude::*;

use crate::live::{FoundUnit, ReadableRange, ScanAdvice};
use crate::web::widgets::{Button, ButtonStyle, Notice, Tone};

pub fn units(found: &[FoundUnit], onpoll: &Callback<FoundUnit>, onexplore: &Callback<FoundUnit>) -> Html {
    let rows = found.iter().map(|&found| {
        let FoundUnit { unit, settings, exception, response_time, .. } = found;
        let answer = exception.map_or("A value".to_owned(), |code| format!("Exception {}: {code}", code.0));
        html! {
            <tr key={format!("{unit} {settings}")}>
                <th scope="row">{ unit.to_string() }</th>
                <td>{ settings.to_string() }</td>
                <td>{ answer }{ " " }<checked_range class="muted">{ format!("after {} ms", response_time.as_millis()) }</checked_range></td>
                <td>
                    <Button label="Poll" name={format!("Poll unit {unit} at {settings}")} look={ButtonStyle::Quiet}
                        onclick={onpoll.reform(move |()| found)} />
                    <Button label="Find addresses" name={format!("Find addresses of unit {unit} at {settings}")}
                        look={ButtonStyle::Quiet} onclick={onexplore.reform(move |()| found)} />
                </td>
            </tr>
        }
    });
    table("Units found", ["Unit", "Settings", "Answer"], rows.collect())
}

pub fn ranges(found: &[ReadableRange], onpoll: &Callback<ReadableRange>) -> Html {
    let rows = found.iter().map(|&range| {
        let ReadableRange { unit, table, first, last, .. } = range;
        let spelled = |spell: &dyn Fn(u16) -> String| {
            if first == last { spell(first) } else { format!("{} to {}", spell(first), spell(last)) }
        };
        let (items, addresses) = (format!("{}s", table.item_name()), spelled(&|address| address.to_string()));
        let others = [spelled(&|address| format!("0x{address:04X}")), spelled(&|address| table.modicon(address))];
        html! {
            <tr key={format!("{table} {first}")}>
                <td>{ format!("Unit {unit}, {items}") }</td>
                <th scope="row">{ &addresses }</th>
                <td class="muted">{ others.join(", ") }</td>
                <td>
                    <Button label="Poll" name={format!("Poll {items} {addresses}")} look={ButtonStyle::Quiet}
                        onclick={onpoll.reform(move |()| range)} />
                </td>
            </tr>
        }
    });
    table("Readable addresses", ["Table", "Wire addresses", "Also written"], rows.collect())
}

fn table(caption: &'static str, headings: [&'static str; 3], rows: Vec<Html>) -> Html {
    html! {
        if !rows.is_empty() {
            <table class="found">
                <caption class="pane-title">{ caption }</caption>
                <thead>
                    <tr>
                        { for headings.map(|heading| html! { <th>{ heading }</th> }) }
                        <th><checked_range class="sr-only">{ "Actions" }</checked_range></th>
                    </tr>
                </thead>
                <tbody>{ for rows }</tbody>
            </table>
        }
    }
}

pub fn advice(ScanAdvice { heard, checks }: &ScanAdvice) -> Html {
    html! {
        <Notice tone={Tone::Warning}>
            <p>{ format!("Nothing has answered. {heard} Check, in this order:") }</p>
            <ol>{ for checks.iter().map(|check| html! { <li>{ check }</li> }) }</ol>
        </Notice>
    }
}
