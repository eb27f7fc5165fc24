//! The picked registers as every type and byte order at once.

use std::ops::Range;
use std::rc::Rc;

use yew::prelude::*;

use super::highlight::Highlight;
use crate::analysis::RowDetails;
use crate::map::{PointForm, WordOrder};
use crate::protocol::FieldRow;
use crate::web::lazy_screen::PointProposal;
use crate::web::lazy_screen::lazy_screen;
use crate::web::store::{InspectorRow, Source, StoreRequest, use_stored};
use crate::web::widgets::{Button, ButtonStyle, set, set_to};

/// The most registers that a number takes.
const MAX_NUMBER_REGISTERS: usize = 4;

#[derive(Properties, PartialEq)]
pub struct DataInspectorProps {
    pub source: Source,
    pub details: Rc<RowDetails>,
    pub highlight: Highlight,
}

/// The registers to read.
struct Registers {
    /// Offsets into the frame.
    span: Range<usize>,
    /// The wire address of the first, where it is known.
    address: Option<u16>,
    title: String,
}

impl Registers {
    /// One register alone is taken as the start of a value, so that a single tap shows the wider types too.
    fn picked(fields: &[FieldRow], highlight: &Highlight) -> Option<Self> {
        let picked = highlight.picked_fields()?;
        let start = picked.clone().find(|field| fields.get(*field).is_some_and(|field| field.is_register))?;
        let is_single = picked.start() == picked.end();
        let most = if is_single { MAX_NUMBER_REGISTERS } else { picked.end() - start + 1 };
        let run: Vec<_> = fields.iter().skip(start).take(most).take_while(|field| field.is_register).collect();
        let (first, last) = (run.first()?, run.last()?);
        let title = match run.len() {
            1 => first.name.clone(),
            _ if is_single => format!("From {} on", first.name.to_lowercase()),
            _ => format!("{} to {}", first.name, last.name.to_lowercase()),
        };
        Some(Self { span: first.span.start..last.span.end, address: first.address, title })
    }
}

#[component]
pub fn DataInspector(props: &DataInspectorProps) -> Html {
    let DataInspectorProps { details, highlight, .. } = props;
    let fields = &details.dissection.fields;
    let registers = Registers::picked(fields, highlight);
    let bytes = registers.as_ref().and_then(|registers| details.bytes.get(registers.span.clone())).unwrap_or_default();
    let answer =
        use_stored(bytes.to_vec(), |bytes, reply| StoreRequest::DataInspector { registers: bytes.clone(), reply });
    let proposal = use_state(|| None);
    let Some(registers) = registers else {
        let has_registers = fields.iter().any(|field| field.is_register);
        let hint = "Select registers among the bytes or fields to see them as every type and byte order.";
        return html! { if has_registers { <p class="lens-hint muted">{ hint }</p> } };
    };
    let rows = answer.iter().flat_map(|rows| rows.iter()).map(|row| view_row(props, &registers, row, &set(&proposal)));
    let close = highlight.clone();
    html! {
        <div class="lens" tabindex="0" role="group" aria-label="Selected registers" onmouseleave={highlight.on_leave()}>
            <div class="cluster">
                <h3 class="pane-title">{ &registers.title }</h3>
                <span class="push muted">{ registers.address.map(|_| "Choose the value that looks right to make it a point.") }</span>
                <Button label="Close" look={ButtonStyle::Quiet} onclick={move |()| close.clear()} />
            </div>
            <table aria-label="Every type and byte order">
                <thead><tr><th>{ "Type" }</th>{ for WordOrder::ALL.map(|order| html! { <th>{ order.key() }</th> }) }</tr></thead>
                <tbody>{ for rows }</tbody>
            </table>
            if let Some(proposed) = (*proposal).clone() {
                { make_point(proposed, set_to(&proposal, None)) }
            }
        </div>
    }
}

fn make_point(proposal: PointProposal, onclose: Callback<()>) -> Html {
    lazy_screen(move |screens| (screens.make_point)(proposal.clone(), onclose.clone()))
}

fn view_row(
    props: &DataInspectorProps,
    registers: &Registers,
    row: &InspectorRow,
    propose: &Callback<Option<PointProposal>>,
) -> Html {
    let start = registers.span.start;
    let span = start..start + 2 * usize::from(row.data_type.registers());
    let cells = WordOrder::ALL.into_iter().zip(&row.values).map(|(order, value)| {
        let button = proposal(props, registers, row, order, value.as_ref()).map(|proposal| {
            let name = format!("{}: make a point, {} {order}", value.as_deref().unwrap_or_default(), row.label);
            let onclick = propose.reform(move |()| Some(proposal.clone()));
            html! { <Button label={value.clone().unwrap_or_default()} {name} look={ButtonStyle::Quiet} {onclick} /> }
        });
        html! { <td class="mono">{ button.unwrap_or_else(|| value.iter().collect()) }</td> }
    });
    html! {
        <tr onmouseenter={props.highlight.on_enter(span)}><th scope="row" class="muted">{ &row.label }</th>{ for cells }</tr>
    }
}

/// `None` where it is not known whose registers these are.
fn proposal(
    props: &DataInspectorProps,
    registers: &Registers,
    row: &InspectorRow,
    order: WordOrder,
    value: Option<&String>,
) -> Option<PointProposal> {
    let blank = PointForm::new(props.details.table?, registers.address?, row.data_type);
    let form = PointForm { order, encoding: row.encoding.clone(), ..blank };
    Some(PointProposal {
        source: props.source,
        device: props.details.device.clone()?,
        form,
        value: Some(value?.clone()),
    })
}
