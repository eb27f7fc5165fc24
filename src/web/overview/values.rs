//! The latest values, and the history of the one that is chosen.

use std::rc::Rc;

use yew::prelude::*;

use super::{OverviewContext, remark, section, table};
use crate::report::{HistoryTarget, LatestValue, ValueHistory};
use crate::web::store::{CaptureVersion, OverviewRequest, Source, StoreRequest, Tool, use_stored};
use crate::web::widgets::{Axis, Button, ButtonStyle, Chart, LabelPosition, Series, TextInput};

#[derive(Properties, PartialEq)]
pub(super) struct LatestValuesProps {
    pub context: OverviewContext,
    pub version: CaptureVersion,
    pub search: AttrValue,
    pub onsearch: Callback<String>,
}

#[component]
pub(super) fn LatestValues(LatestValuesProps { context, version, search, onsearch }: &LatestValuesProps) -> Html {
    let chosen = use_state(|| None::<HistoryTarget>);
    let overview = &context.overview;
    let rows = overview.values.chunk_by(|a, b| a.device == b.device).map(|values| {
        let device = values.first().map(|value| value.device.to_string());
        html! {
            <>
                <tr><th class="device" colspan="5" scope="colgroup">{ device }</th></tr>
                { for values.iter().map(|value| row(context, *version, value, &chosen)) }
            </>
        }
    });
    let body = html! {
        if !overview.values.is_empty() {
            { table("Latest values", &["Address", "Name", "Value", "Frame", "Chart"], rows.collect()) }
            { context.rest(overview.omitted.values, "value") }
        } else if search.is_empty() {
            { remark("No reply has values that can be trusted.") }
        } else {
            { remark("No value has such a name or address.") }
        }
    };
    let finder = html! {
        <TextInput label="Find a value" placeholder="Name or address" place={LabelPosition::Hidden} value={search} onchange={onsearch} />
    };
    section("Latest values", finder, body)
}

fn row(
    context: &OverviewContext,
    version: CaptureVersion,
    value: &LatestValue,
    chosen: &UseStateHandle<Option<HistoryTarget>>,
) -> Html {
    let subject = HistoryTarget::of(value);
    let is_open = chosen.as_ref() == Some(&subject);
    let (setter, next) = (chosen.setter(), (!is_open).then(|| subject.clone()));
    let spellings = value.table.other_spellings(value.address);
    html! {
        <>
            <tr>
                <td class="address" title={spellings}><span class="muted">{ value.table.key() }{ " " }</span>{ value.address }</td>
                <th scope="row">{ value.name.clone() }</th>
                <td>{ &value.text }if value.written { { " " }<span class="badge">{ "as written" }</span> }</td>
                { context.when(value.row, value.time) }
                <td class="number">
                    if value.number.is_some() || !value.unit.is_empty() {
                        <Button label="History" name={format!("History of {}", subject.title())} look={ButtonStyle::Quiet}
                            pressed={is_open} onclick={move |()| setter.set(next.clone())} />
                    }
                </td>
            </tr>
            if is_open {
                <tr><td colspan="5"><HistoryChart source={context.source} {version} {subject} /></td></tr>
            }
        </>
    }
}

#[derive(Properties, Clone, PartialEq)]
struct HistoryProps {
    source: Source,
    version: CaptureVersion,
    subject: HistoryTarget,
}

#[component]
fn HistoryChart(props: &HistoryProps) -> Html {
    let history: Option<Rc<ValueHistory>> = use_stored(props.clone(), |props, reply| {
        StoreRequest::Tool(Tool::Overview(
            props.source,
            OverviewRequest::History { subject: props.subject.clone(), reply },
        ))
    });
    let Some(history) = history else { return remark("Gathering the values…") };
    let name = AttrValue::from(history.subject.title());
    let series = Series { name: name.clone(), unit: history.unit.clone().into(), samples: history.samples.clone() };
    html! { <Chart label={format!("{name} over time")} axis={history.clock.map_or(Axis::Rows, Axis::Time)} series={vec![series]} /> }
}
